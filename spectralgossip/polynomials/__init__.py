"""The polynomials of gossip iterations, on plain arrays. Nothing here knows a lattice.

The names are listed in ``__init__.pyi``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
