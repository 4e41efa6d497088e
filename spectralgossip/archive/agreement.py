"""Whether two computations of the same slices agree, to within what rounding can explain."""

import numpy as np

RELATIVE_TOLERANCE = 1e-9
"""Of the largest magnitude in a slice."""

# Rounding noise is relative to a field's peak, at most about 1, which a window may leave out.
_NOISE_OF_A_FIELD = 1e-14


def disagreements(first: np.ndarray, second: np.ndarray, leading: int) -> np.ndarray:
    """For each slice, chosen by the `leading` axes, whether the two arrays differ. NaN equals NaN.

    >>> disagreements(np.array([[1, 0], [1, 0]]), np.array([[1, 1e-12], [1, 1e-6]]), 1)
    array([False,  True])
    """
    within = tuple(range(leading, first.ndim))
    peak = np.abs(first).max(axis=within, keepdims=True, initial=0, where=np.isfinite(first))
    tolerance = RELATIVE_TOLERANCE * peak + (_NOISE_OF_A_FIELD if within else 0)
    with np.errstate(invalid="ignore"):
        agree = (np.abs(first - second) <= tolerance) | (first == second)
    return ~(agree | (np.isnan(first) & np.isnan(second))).all(axis=within)
