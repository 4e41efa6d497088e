"""The heat and Euler–Poisson–Darboux equations, on plain arrays. They know only Q.

`covariance` is Q: a matrix, a number in one dimension, or a `Lattice`. The last axis of a point y
or a frequency ξ has length d; in one dimension any array will do. Times broadcast against the other
axes. ``alpha=None`` is half the dimension. The names are listed in ``__init__.pyi``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
