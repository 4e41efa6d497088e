"""The heat and Euler–Poisson–Darboux equations, and the wave front, on plain arrays.

The equations depend on a filter only through its covariance Q, given as a matrix, a number in one
dimension, or a `Lattice`. The last axis of a point y or a frequency ξ has length d; in one
dimension any array will do. Times broadcast against the other axes, and a single time and point
give a single number. ``alpha=None`` is half the dimension.
"""

from spectralgossip._base.loading import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
