"""Gossip algorithms in Fourier space, and their heat and Euler–Poisson–Darboux limits.

After Berthier and Li, *Acceleration of Gossip Algorithms through the Euler–Poisson–Darboux
Equation*. The public names are listed in ``__init__.pyi``, and each is imported on first use.
"""

from spectralgossip._base.loading import lazy_names

__version__ = "0.3.0"

# A node that runs apart loads neither SciPy nor xarray.
__getattr__, __dir__, __all__ = lazy_names(
    __name__, __file__, light=["deploy", "InputError", "GossipWarning"]
)
