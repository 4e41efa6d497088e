"""The Jacobi iteration's polynomial, π_n = P_n^(α,β) / P_n^(α,β)(1)."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from spectralgossip._base.arguments import check_count, check_exponent
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip._base.resources import require_time
from spectralgossip.polynomials.asymptotic import is_asymptotic, jacobi_asymptotic
from spectralgossip.polynomials.base import Polynomial, Steps, values_near_end
from spectralgossip.polynomials.bessel import normalised_bessel

# SciPy's `eval_jacobi` is quickest for a small degree. Beyond these bounds it loses digits near the
# ends of [−1, 1], or its value at 1 nears overflow.
_LARGEST_SCIPY_DEGREE = 128
_LARGEST_SCIPY_ALPHA = 200

# The cosine series is solved this many terms at a time: enough to hide Python's share, and few
# enough that little is thrown away when it has to be rescaled.
_TERMS_PER_SOLVE = 4096
_RESCALE_ABOVE = 1e200  # It leaves room below the largest float for the next term.
_OPERATIONS_PER_ROUND = 6  # The passes over the points in one round of `values_near_end`.


def jacobi_polynomial(n: int, x: ArrayLike, alpha: float, beta: float = 0.0) -> Floats:
    """The polynomial π_n of the Jacobi iteration, for which x_n = π_n(W) x_0.

    It is the Jacobi polynomial, scaled to be 1 at 1: π_n(x) = P_n^(α,β)(x) / P_n^(α,β)(1)
    (Berthier, Bach and Gaillard, 2020). Each point costs O(n), and keeps its digits near ±1.

    Args:
        n: The degree, which is the number of rounds.
        x: Real points, of any shape. They may lie outside [−1, 1].
        alpha: The first Jacobi parameter, above -1.
        beta: The second Jacobi parameter, above -1.

    Returns:
        π_n(x), with the shape of `x`.

    Raises:
        InputError: If an argument is out of range, a value overflows float64, or the work would
            never end.

    Example:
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


class JacobiCoefficients(NamedTuple):
    """The result of `jacobi_coefficients`."""

    a: Floats
    b: Floats
    c: Floats

    def first(self, count: int) -> "JacobiCoefficients":
        """The first `count` rounds."""
        return JacobiCoefficients(self.a[:count], self.b[:count], self.c[:count])


def jacobi_coefficients(n: int, alpha: float, beta: float = 0.0) -> JacobiCoefficients:
    """The coefficients of the Jacobi iteration, x_{k+1} = a_k W x_k + b_k x_k − c_k x_{k−1}.

    They come from the three-term recurrence of the Jacobi polynomials (Szegő, equation 4.5.1). With
    s = 2k + α + β and D = (k+1+α+β)(k+1+α)::

        a_k = (s+1)(s+2) / 2D,    b_k = (s+1)(α²−β²) / 2Ds,    c_k = k(k+β)(s+2) / Ds.

    Args:
        n: The number of rounds.
        alpha: The first Jacobi parameter, above -1.
        beta: The second Jacobi parameter, above -1.

    Returns:
        A named tuple ``(a, b, c)`` of arrays over k = 0, …, n − 1, with a + b − c = 1 and c_0 = 0.

    Raises:
        InputError: If an argument is out of range.

    Example:
        >>> import spectralgossip as sg
        >>> a, b, c = sg.polynomials.jacobi_coefficients(2, alpha=1)
        >>> a.round(4).tolist(), c.round(4).tolist()
        ([0.75, 1.1111], [0.0, 0.1852])
    """
    n = check_count(n, "n", maximum=MAX_ROUNDS)
    steps = jacobi_steps(n, check_exponent(alpha, "alpha"), check_exponent(beta, "beta"))
    return JacobiCoefficients(*steps)


def mehler_heine(z: ArrayLike, alpha: float) -> Floats:
    """The limit of π_n near 1, which is also the Fourier transform of the EPD solution.

    By the Mehler–Heine formula (Szegő, Theorem 8.1.1), for every β::

        π_n(1 − z²/2n²) → Γ(α+1) (2/z)^α J_α(z).

    Args:
        z: Real points, of any shape.
        alpha: The order of the Bessel function, above -1.

    Returns:
        The limit, with the shape of `z`. It is even in z, and 1 at z = 0.

    Raises:
        InputError: If `z` is not real and finite, or `alpha` is out of range.

    Example:
        >>> import spectralgossip as sg
        >>> bool(np.isclose(sg.polynomials.mehler_heine(2, alpha=0.5), np.sin(2) / 2))
        True
    """
    points = check_real_array(z, "z")
    values = normalised_bessel(check_exponent(alpha, "alpha"), points.ravel())
    return values.reshape(points.shape)[()]


def jacobi_steps(count: int, alpha: float, beta: float) -> Steps:
    """The coefficients of the Jacobi iteration's first `count` rounds."""
    # The sums are built from α + 1 and β + 1, so that they keep their digits near α, β = −1.
    shifted_sum = (alpha + 1) + (beta + 1)
    n = np.arange(1.0, count)
    s = 2 * (n - 1) + shifted_sum
    denominator = (n - 1 + shifted_sum) * (n + 1 + alpha)
    a = (s + 1) * (s + 2) / (2 * denominator)
    b = (s + 1) * (alpha - beta) * (alpha + beta) / (2 * denominator * s)
    c = n * (n + beta) * (s + 2) / (denominator * s)
    first = (shifted_sum / (2 * (alpha + 1)), (alpha - beta) / (2 * (alpha + 1)), 0.0)
    return Steps(*(np.append(x, rest)[:count] for x, rest in zip(first, (a, b, c), strict=True)))


def peaks_at_one(alpha: float, beta: float) -> bool:
    """Whether |π_n| ≤ π_n(1) = 1 on all of [−1, 1]."""
    return alpha >= max(beta, -0.5)


class JacobiPolynomial(Polynomial):
    """π_n, from SciPy's `eval_jacobi` for small n, and from recurrences where that loses digits."""

    has_quick_series = True
    direct_method = "scipy.special.eval_jacobi"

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

    def __call__(self, eigenvalues: Any) -> Any:
        """π_n at an array of λ: by SciPy if they are real, and else by the recurrence."""
        if np.iscomplexobj(eigenvalues):
            return super().__call__(eigenvalues)
        unnormalised = partial(scipy.special.eval_jacobi, self.degree, self.alpha, self.beta)
        return unnormalised(eigenvalues) / unnormalised(1.0)

    @property
    def is_tabulable(self) -> bool:
        """Always: where π_n is large, the table is filled by sampling, and not by FFT."""
        return True

    @property
    def growth_at_minus_one(self) -> float:
        """β − α, since |π_n(−1)| grows as n^(β−α)."""
        return self.beta - self.alpha

    def has_asymptotic_form(self, degree: int) -> bool:
        """Whether the degree is large enough, beside α and β, for `jacobi_asymptotic`."""
        return is_asymptotic(degree, self.alpha, self.beta)

    def sample_asymptotic(self, distance: Floats, far: NDArray[np.bool_] | None) -> Floats:
        """π_n by `jacobi_asymptotic`."""
        return jacobi_asymptotic(self.degree, self.alpha, self.beta, distance, far)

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
        values = scipy.special.eval_jacobi(n, alpha, beta, rounded)
        if n:
            # One Taylor term takes back the rounding of λ, which is known exactly.
            derived = scipy.special.eval_jacobi(n - 1, alpha + 1, beta + 1, rounded)
            values += (n + alpha + beta + 1) / 2 * derived * ((1 - rounded) - 2 * distance)
        at_one = scipy.special.eval_jacobi(n, self.alpha, self.beta, 1.0)
        return values / (at_one * (-1) ** (n * far))

    @property
    def log_bound(self) -> float:
        """If max(α, β) ≥ −½, |π_n| is largest at an end of [−1, 1] (Szegő, Theorem 7.32.1)."""
        if self.peaks_at_one:
            return 0.0
        if self.beta < -0.5:
            return super().log_bound
        n, p, q = self.degree, self.alpha + 1, self.beta + 1
        growth = float(scipy.special.gammaln(n + q) - scipy.special.gammaln(n + p))
        return growth + math.lgamma(p) - math.lgamma(q)

    def _cosine_series(self) -> Floats:
        if self._uses_scipy:
            return super()._cosine_series()
        return jacobi_cosine_series(self.degree, self.alpha, self.beta)


def jacobi_cosine_series(n: int, alpha: float, beta: float) -> Floats:
    """f_0, …, f_n in π_n(cos θ) = Σ f_|k| exp(ikθ), in O(n). Entries that overflow are infinite.

    With g = α + β + 1, Jacobi's differential equation gives a recurrence that runs downwards from
    f_{n+1} = 0 and f_n = (n+g)_n / (4ⁿ (α+1)_n):

        (n−k+1)(n+k−1+g) f_{k−1} = 2(α−β) k f_k + (n+k+1)(n−k−1+g) f_{k+1}

    Multiplying its factors out would lose digits.
    """
    series, log2_scale = _unnormalised_series(n, alpha, beta)
    if peaks_at_one(alpha, beta):
        series /= 2 * series.sum() - series[0]
        return series
    # Here π_n(1) = 1 is a small difference of large terms, so the formula for f_n sets the scale.
    j = np.arange(n)
    ratios = (n - 1 + j + ((alpha + 1) + (beta + 1))) / (4 * (j + (alpha + 1)))
    fraction, whole = math.modf(math.fsum(np.log2(ratios)))
    with np.errstate(over="ignore"):
        return np.ldexp(series * 2**fraction, int(whole) + log2_scale)


def _unnormalised_series(n: int, alpha: float, beta: float) -> tuple[Floats, int]:
    """f_k / (f_n·2^p) for k = 0, …, n, and that p.

    For large α the values span more than a float's range. So they are found a stretch at a time,
    and rescaled by a power of two between stretches.
    """
    values = np.zeros(n + 2)  # values[i] is f_{n+1−i}
    values[1] = 1.0
    done, log2_scale = 2, 0
    pending: list[tuple[int, int, int]] = []
    while done < n + 2:
        stretch = _next_terms(values[done - 2 : done], n + 2 - done, n, alpha, beta)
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


def _next_terms(last_two: Floats, top: int, n: int, alpha: float, beta: float) -> Floats:
    """f_{top−1}, f_{top−2}, … from (f_{top+1}, f_top), up to the first that needs rescaling."""
    shifted_sum = (alpha + 1) + (beta + 1)
    k = np.arange(top, max(top - _TERMS_PER_SOLVE, 0), -1.0)
    # The recurrence is a banded triangular system, which BLAS solves.
    band = np.zeros((3, len(k) + 2), order="F")
    band[0, :2] = 1
    band[0, 2:] = (n - k + 1) * (n + k - 2 + shifted_sum)
    band[1, 1:-1] = -2 * (alpha - beta) * k
    band[2, :-2] = -(n + k + 1) * (n - k - 2 + shifted_sum)
    known = np.zeros(len(k) + 2)
    known[:2] = last_two
    stretch = scipy.linalg.blas.dtbsv(2, band, known, lower=1)[2:]
    large = np.abs(stretch) > _RESCALE_ABOVE
    return stretch[: large.argmax() + 1] if large.any() else stretch
