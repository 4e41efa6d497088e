"""The Jacobi iteration's polynomial, π_n = P_n^(α,β) / P_n^(α,β)(1)."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import eval_jacobi, gammaln

from ..inputs.arrays import Floats
from .base import Polynomial
from .jacobi_series import jacobi_cosine_series, peaks_at_one
from .recurrences import Steps, values_near_end

_LARGEST_SCIPY_DEGREE = 128
_LARGEST_SCIPY_ALPHA = 200


def jacobi_steps(count: int, alpha: float, beta: float) -> Steps:
    """The coefficients of the Jacobi iteration's first `count` rounds."""
    # Sums are built on α + 1 and β + 1, which keep their digits near −1.
    both = (alpha + 1) + (beta + 1)
    n = np.arange(1.0, count)
    s = 2 * (n - 1) + both
    denominator = (n - 1 + both) * (n + 1 + alpha)
    a = (s + 1) * (s + 2) / (2 * denominator)
    b = (s + 1) * (alpha - beta) * (alpha + beta) / (2 * denominator * s)
    c = n * (n + beta) * (s + 2) / (denominator * s)
    first = (both / (2 * (alpha + 1)), (alpha - beta) / (2 * (alpha + 1)), 0.0)
    return Steps(*(np.append(x, rest)[:count] for x, rest in zip(first, (a, b, c), strict=True)))


class JacobiPolynomial(Polynomial):
    """π_n, from SciPy's `eval_jacobi` for small n, and from recurrences where that loses digits."""

    def __init__(self, degree: int, alpha: float, beta: float) -> None:
        self.degree, self.alpha, self.beta = int(degree), float(alpha), float(beta)
        self.peaks_at_one = peaks_at_one(alpha, beta)
        self._uses_scipy = (
            self.peaks_at_one
            and beta >= -0.5
            and degree <= _LARGEST_SCIPY_DEGREE
            and alpha <= _LARGEST_SCIPY_ALPHA
        )
        self.method = "scipy.special.eval_jacobi" if self._uses_scipy else "O(n) recurrence"
        """How the polynomial is evaluated, as the archive records it."""

    @cached_property
    def steps(self) -> Steps:  # type: ignore[override]
        """The rounds, computed only if they are asked for."""
        return jacobi_steps(self.degree, self.alpha, self.beta)

    def history(self, distance: Any, far: bool = False) -> Iterator[Any]:
        """π_0, …, π_n. Near −1 the closed form of π_{k+1}(−1) / π_k(−1) keeps the digits."""
        if not far:
            return super().history(distance)
        k = np.arange(self.degree)
        ratios = -(k + (self.beta + 1)) / (k + (self.alpha + 1))
        inertia = self.steps.c / np.roll(ratios, 1)
        return values_near_end(2 * self.steps.a, inertia, ratios, distance)

    def sample(self, distance: Any, far: bool = False) -> Any:
        """π_n at a flat array of points."""
        if not self._uses_scipy or np.iscomplexobj(distance):
            return super().sample(distance, far)
        n = self.degree
        alpha, beta = (self.beta, self.alpha) if far else (self.alpha, self.beta)
        rounded = 1 - 2 * distance
        values = eval_jacobi(n, alpha, beta, rounded)
        if n:
            # One Taylor term takes back the rounding of λ, which is known exactly.
            slope = (n + alpha + beta + 1) / 2 * eval_jacobi(n - 1, alpha + 1, beta + 1, rounded)
            values += slope * ((1 - rounded) - 2 * distance)
        return values / (eval_jacobi(n, self.alpha, self.beta, 1.0) * (-1) ** (n * far))

    @property
    def log_bound(self) -> float:
        """If max(α, β) ≥ −½, |π_n| is largest at an end of [−1, 1] (Szegő, Theorem 7.32.1)."""
        if self.peaks_at_one:
            return 0.0
        if self.beta < -0.5:
            return super().log_bound
        n, p, q = self.degree, self.alpha + 1, self.beta + 1
        return float(gammaln(n + q) - gammaln(n + p)) + math.lgamma(p) - math.lgamma(q)

    def _cosine_series(self) -> Floats:
        if self._uses_scipy:
            return super()._cosine_series()
        return jacobi_cosine_series(self.degree, self.alpha, self.beta)
