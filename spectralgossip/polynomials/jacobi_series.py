"""The cosine series of π_n(cos θ) in O(n), from Jacobi's differential equation.

With g = α + β + 1, downwards from f_{n+1} = 0 and f_n = (n+g)_n / (4ⁿ (α+1)_n):

    (n−k+1)(n+k−1+g) f_{k−1} = 2(α−β) k f_k + (n+k+1)(n−k−1+g) f_{k+1}

Multiplying the factors out would lose digits. The recurrence is a banded triangular system, which
BLAS solves a stretch at a time. Between stretches the values are rescaled by a power of two,
since they span more than a float's range when α is large.
"""

import math

import numpy as np

from ..inputs.arrays import Floats

_STRETCH = 4096
_RESCALE_ABOVE = 1e200


def peaks_at_one(alpha: float, beta: float) -> bool:
    """Whether |π_n| ≤ π_n(1) = 1 on all of [−1, 1]."""
    return alpha >= max(beta, -0.5)


def jacobi_cosine_series(n: int, alpha: float, beta: float) -> Floats:
    """f_0, …, f_n in π_n(cos θ) = Σ f_|k| exp(ikθ). Entries that overflow are infinite."""
    series, log2_scale = _unnormalised(n, alpha, beta)
    if peaks_at_one(alpha, beta):
        series /= 2 * series.sum() - series[0]
        return series
    # Here π_n(1) = 1 is a small difference of large terms, and f_n is the better anchor.
    j = np.arange(n)
    ratios = (n - 1 + j + ((alpha + 1) + (beta + 1))) / (4 * (j + (alpha + 1)))
    fraction, whole = math.modf(math.fsum(np.log2(ratios)))
    with np.errstate(over="ignore"):
        return np.ldexp(series * 2**fraction, int(whole) + log2_scale)


def _unnormalised(n: int, alpha: float, beta: float) -> tuple[Floats, int]:
    """f_k / (f_n·2^p) for k = 0, …, n, and that p."""
    values = np.zeros(n + 2)  # values[i] is f_{n+1−i}
    values[1] = 1.0
    done, log2_scale = 2, 0
    pending: list[tuple[int, int, int]] = []
    while done < n + 2:
        stretch = _continue(values[done - 2 : done], n + 2 - done, n, alpha, beta)
        values[done : done + len(stretch)] = stretch
        pending.append((done - 2, done + len(stretch) - 2, log2_scale))
        done += len(stretch)
        if np.abs(stretch[-1]) > _RESCALE_ABOVE:
            shift = math.frexp(stretch[-1])[1]
            values[done - 2 : done] = np.ldexp(values[done - 2 : done], -shift)
            log2_scale += shift
    for start, stop, scale in pending:
        if scale != log2_scale:
            values[start:stop] = np.ldexp(values[start:stop], scale - log2_scale)
    return values[:0:-1].copy(), log2_scale


def _continue(last_two: Floats, top: int, n: int, alpha: float, beta: float) -> Floats:
    """f_{top−1}, f_{top−2}, … from (f_{top+1}, f_top), up to the first that needs rescaling."""
    from scipy.linalg.blas import dtbsv

    both = (alpha + 1) + (beta + 1)
    k = np.arange(top, max(top - _STRETCH, 0), -1.0)
    band = np.zeros((3, len(k) + 2), order="F")
    band[0, :2] = 1
    band[0, 2:] = (n - k + 1) * (n + k - 2 + both)
    band[1, 1:-1] = -2 * (alpha - beta) * k
    band[2, :-2] = -(n + k + 1) * (n - k - 2 + both)
    known = np.zeros(len(k) + 2)
    known[:2] = last_two
    stretch = dtbsv(2, band, known, lower=1)[2:]
    large = np.abs(stretch) > _RESCALE_ABOVE
    return stretch[: large.argmax() + 1] if large.any() else stretch
