"""The Jacobi iteration's formulas, for users: their input is checked."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.exceptions import InputError
from ..inputs.limits import MAX_ROUNDS
from ..inputs.memory import require_time
from ..inputs.parameters import check_count, check_exponent
from ..inputs.real_arrays import check_real_array
from .bessel import normalised_bessel
from .jacobi import JacobiPolynomial, jacobi_steps
from .recurrences import Steps

_OPERATIONS_PER_ROUND = 6


def jacobi_polynomial(n: int, x: ArrayLike, alpha: float, beta: float = 0.0) -> Any:
    """π_n(x) = P_n^(α,β)(x) / P_n^(α,β)(1), at any real x. Each point costs O(n).

    >>> import spectralgossip as sg
    >>> sg.polynomials.jacobi_polynomial(2, [-1, 0, 1], alpha=1).round(4).tolist()
    [0.3333, -0.1667, 1.0]
    """
    n, points = check_count(n, "n", maximum=MAX_ROUNDS), check_real_array(x, "x")
    polynomial = JacobiPolynomial(n, check_exponent(alpha, "alpha"), check_exponent(beta, "beta"))
    require_time(_OPERATIONS_PER_ROUND * n * points.size, "the polynomial", "give fewer points")
    with np.errstate(over="ignore", invalid="ignore"):
        values = polynomial.sample_ends((1 - np.abs(points.ravel())) / 2, points.ravel() < 0)
    if not np.isfinite(values).all():
        raise InputError(
            f"the polynomial overflows float64 at n = {n}: use a smaller n or beta, and x "
            "in [-1, 1]."
        )
    return values.reshape(points.shape)[()]


def jacobi_coefficients(n: int, alpha: float, beta: float = 0.0) -> Steps:
    """The arrays (a, b, c) in π_{k+1}(x) = (a_k x + b_k) π_k(x) − c_k π_{k−1}(x), for k < n.

    With s = 2k + α + β and D = (k+1+α+β)(k+1+α):

        a_k = (s+1)(s+2) / 2D,    b_k = (s+1)(α²−β²) / 2Ds,    c_k = k(k+β)(s+2) / Ds.

    >>> import spectralgossip as sg
    >>> a, b, c = sg.polynomials.jacobi_coefficients(2, alpha=1)
    >>> a.round(4).tolist(), c.round(4).tolist()
    ([0.75, 1.1111], [0.0, 0.1852])
    """
    n = check_count(n, "n", maximum=MAX_ROUNDS)
    return jacobi_steps(n, check_exponent(alpha, "alpha"), check_exponent(beta, "beta"))


def mehler_heine(z: ArrayLike, alpha: float) -> Any:
    """Γ(α+1) (2/z)^α J_α(z), the limit of π_n(1 − z²/2n²) for every β. It is 1 at z = 0.

    >>> import spectralgossip as sg
    >>> bool(np.isclose(sg.polynomials.mehler_heine(2, alpha=0.5), np.sin(2) / 2))
    True
    """
    points = check_real_array(z, "z")
    values = normalised_bessel(check_exponent(alpha, "alpha"), points.ravel())
    return values.reshape(points.shape)[()]
