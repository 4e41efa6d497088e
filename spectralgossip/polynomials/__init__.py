"""The polynomials of gossip iterations, on plain arrays.

`jacobi_polynomial` is the paper's π_n, `jacobi_coefficients` its recurrence, `mehler_heine` its
limit near 1, and `hilb_form` its approximation on the whole interval.
"""

from spectralgossip._base.loading import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
