"""Where an iteration's coefficients tend, and so which EPD equation it discretises.

If a_n → 2s and c_n = 1 − (2α+1)/n + o(1/n), the iterate tends to the EPD solution with that α, the
*effective* one, and with the covariance sQ. The limits are extrapolated from the coefficients,
which tell apart dampings that no affordable iterate could.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.polynomials.base import Steps

# Eleven windows, each √2 times as long as the last, span five doublings of n. A window of fewer
# than eight terms can't average out a ripple.
_MOST_WINDOWS, _SHORTEST_WINDOW = 11, 8
_FITS_PER_MODEL = 3  # Each model is fitted on this many runs of windows. Their spread is its error.
_ROUNDING_OF_A_COEFFICIENT = 1e-14
_ROUNDING_OF_THE_DAMPING = 1e-10  # That of a coefficient, times the 10⁴ rounds that are read.
_SAFETY_FACTOR = 30  # A limit is ruled out only at this multiple of the estimate's error.
_LARGEST_SMOOTH_JUMP = 0.01  # Coefficients that jump by more from round to round show no limit.


class Estimate(NamedTuple):
    """An extrapolated limit, and a bound on its error."""

    value: float
    error: float

    def rules_out(self, target: float) -> bool:
        """Whether the limit can't be `target`. The margin allows for errors of order 1/log n."""
        return abs(self.value - target) > _SAFETY_FACTOR * self.error

    def agrees_with(self, target: float, resolution: float) -> bool:
        """Whether `target` is within the error, which is below the relative `resolution`."""
        return abs(self.value - target) <= self.error <= resolution * max(1, abs(target))


class CoefficientLimits:
    """The limits of an iteration's coefficients as n grows.

    If they come from a table (`is_table`), they may have been rounded, so the tolerances are wider.
    """

    def __init__(self, steps: Steps, *, is_table: bool = False) -> None:
        self._steps, self._n = steps, np.arange(float(len(steps.a)))
        self._resolution, self._ripple = (1e-2, 0.05) if is_table else (1e-4, 1e-6)
        self._friction = -np.log(np.maximum(steps.c, np.finfo(float).tiny))

    @cached_property
    def a(self) -> Estimate:
        """The limit of a_n."""
        return extrapolate(self._steps.a, _ROUNDING_OF_A_COEFFICIENT)

    @cached_property
    def friction(self) -> Estimate:
        """The limit of −log c_n."""
        return extrapolate(self._friction, _ROUNDING_OF_A_COEFFICIENT)

    @cached_property
    def damping(self) -> Estimate:
        """The limit of −n log c_n, which is that of n(1 − c_n): twice the effective α, plus 1."""
        return extrapolate(self._n * self._friction, _ROUNDING_OF_THE_DAMPING)

    @property
    def alpha(self) -> float:
        """The effective α, or NaN if the damping shows no limit."""
        return (self.damping.value - 1) / 2 if self.has_damping(self.damping.value) else math.nan

    @property
    def has_unit_speed(self) -> bool:
        """Whether a_n → 2."""
        return self.a.agrees_with(2, self._resolution)

    def has_damping(self, damping: float) -> bool:
        """Whether n(1 − c_n) tends to `damping`."""
        return not self.friction.rules_out(0) and self.damping.agrees_with(
            damping, self._resolution
        )

    def mismatch(self, damping: float) -> str | None:
        """Which of a_n → 2 and n(1 − c_n) → `damping` is ruled out, in words; or else None."""
        if self._roughness[-1] > _LARGEST_SMOOTH_JUMP * len(self._n):
            return None
        if self.friction.rules_out(0):
            return f"c tends to {math.exp(-self.friction.value):.12g}, not to 1"
        if self.a.rules_out(2):
            return f"a tends to {self.a.value:.12g}, not to 2"
        if self.damping.rules_out(damping):
            digits = max(0, -math.floor(math.log10(self.damping.error)) - 1)
            found = round((self.damping.value - 1) / 2, digits) + 0.0
            return f"the effective alpha is {found:.10g}, not {(damping - 1) / 2:g}"
        return None

    def drifts_from(self, damping: float) -> bool:
        """Whether n(1 − c_n) moves away from `damping`, and no slower as n grows."""
        gaps = _window_means(self._n * self._friction)[-3:] - damping
        steps = np.diff(np.abs(gaps))
        return bool(len(gaps) == 3 and steps[1] >= steps[0] > _ROUNDING_OF_THE_DAMPING)

    @property
    def is_smooth(self) -> bool:
        """Whether the coefficients ripple by o(1/n). Larger ripples make a wave resonate."""
        earlier, later = self._roughness
        return later <= max(self._ripple, 0.9 * earlier)

    @property
    def is_stable(self) -> bool:
        """Whether the late rounds have b_n ≥ 0 and 0 ≤ c_n ≤ 1, so that no wave grows in them."""
        a, b, c = (each[len(each) // 2 :] for each in self._steps)
        return bool(min(a.min(), b.min(), c.min(), 1 - c.max()) >= -_ROUNDING_OF_A_COEFFICIENT)

    @property
    def has_parity(self) -> bool:
        """Whether every b_n is 0, so that P_n(−λ) = ±P_n(λ)."""
        return bool(np.abs(self._steps.b).max() <= _ROUNDING_OF_A_COEFFICIENT)

    @property
    def damps_minus_one(self) -> bool:
        """Whether P_n(−1) → 0, for α > 0. It does if n² b_n stays above a positive number."""
        rest, noise = self._n**2 * self._steps.b, _ROUNDING_OF_A_COEFFICIENT * len(self._n) ** 2
        means, limit = _window_means(rest)[-3:], extrapolate(rest, noise)
        grows = len(means) == 3 and (np.diff([noise, *means]) > 0).all()
        return bool(grows or (limit.value > 0 and limit.rules_out(0)))

    @cached_property
    def _roughness(self) -> tuple[float, float]:
        """The largest n |second difference| of a_n or c_n, in each of the last two doublings."""
        count = len(self._n)
        if count < 4 * _SHORTEST_WINDOW:
            return 0.0, math.inf
        jumps = self._n[2:] * np.abs(np.diff([self._steps.a, self._steps.c], 2)).max(axis=0)
        return float(jumps[count // 4 : count // 2].max()), float(jumps[count // 2 :].max())


def extrapolate(values: Floats, rounding: float) -> Estimate:
    """The limit of a sequence, whose terms are rounded by about `rounding`.

    Smooth means over windows [m/2, m] remove its ripples, and keep each power of n. Several models
    of the remainder are then fitted, each on three runs of windows, and the steadiest one is taken.

    >>> n = np.arange(1, 5000)
    >>> limit = extrapolate(3 + 5 / n**0.7 + (-1) ** n / n, 1e-10)
    >>> limit.agrees_with(3, 1e-4), limit.rules_out(3.01)
    (True, True)
    """
    means = _window_means(values)
    with np.errstate(all="ignore"):
        runs = [rule @ means for rule in _linear_rules(len(values))] + list(
            _shanks_transforms(means)
        )
        found = [(float(np.ptp(run)), float(run[-1])) for run in runs if np.isfinite(run).all()]
    spread, value = min(found, default=(math.inf, math.nan))
    return Estimate(value, 10 * spread + rounding * max(1, abs(value)))


def _window_means(values: Floats) -> Floats:
    return _windows(len(values)) @ values


@lru_cache(maxsize=2)
def _windows(count: int) -> Floats:
    """Weights over (window, n). The windows grow by √2, up to the last term."""
    ends = (count - 1) / math.sqrt(2) ** np.arange(_MOST_WINDOWS)[::-1, np.newaxis]
    place = 2 * np.arange(count) / ends[ends[:, 0] >= 2 * _SHORTEST_WINDOW] - 1
    weights = np.clip(place * (1 - place), 0, None) ** 8
    return weights / weights.sum(axis=1, keepdims=True)


@lru_cache(maxsize=2)
def _linear_rules(count: int) -> list[Floats]:
    """Weights over (run, window) that cancel a series in 1/n, in 1/√n, or in 1/n and 1/log n."""
    windows, n = _windows(count), np.maximum(np.arange(count), 2.0)
    models = [[(step * j, 0) for j in range(terms)] for step in (1, 0.5) for terms in range(1, 9)]
    models += [list(product(range(i), range(j))) for i, j in product((2, 3), repeat=2)]
    terms = {term for model in models for term in model}
    means = {(i, j): windows @ ((count / n) ** i * np.log(n) ** -j) for i, j in terms}
    rules = []
    for model in (model for model in models if len(model) + _FITS_PER_MODEL - 1 <= len(windows)):
        rule, basis = (
            np.zeros((_FITS_PER_MODEL, len(windows))),
            np.array([means[term] for term in model]),
        )
        for row, first in zip(rule[::-1], range(len(windows) - len(model), -1, -1), strict=False):
            run = slice(first, first + len(model))
            row[run] = np.linalg.solve(basis[:, run], np.eye(len(model))[0])
        rules.append(rule)
    return rules


def _shanks_transforms(means: Floats) -> Iterator[Floats]:
    """Wynn's ε-algorithm, which cancels any few powers of n, if the means are slowing down."""
    steps = np.abs(np.diff(means[-4:]))
    if not (steps[1:] < steps[:-1]).all():
        return
    previous, column = np.zeros(len(means) + 1), means
    while len(column) >= _FITS_PER_MODEL + 2:
        for _ in range(2):
            previous, column = column, previous[1:-1] + 1 / np.diff(column)
        yield column[-_FITS_PER_MODEL:]
