"""Where an iteration's coefficients tend, and so which equation it discretises.

`equation` and `verify` both rest on this one analysis. It extrapolates the inertia m = c + e, the
step s = a − e and e itself, which tell apart dampings that no affordable iterate could.
`LimitEquation` says what each kind of limit means.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.polynomials.base import Steps
from spectralgossip.polynomials.limit_equation import LimitEquation, least_stable_eigenvalue

# Eleven windows, each √2 times as long as the last, span five doublings of n. A window of fewer
# than eight terms can't average out a ripple.
_MOST_WINDOWS, _SHORTEST_WINDOW = 11, 8
_FEWEST_ROUNDS = 128  # Fewer say nothing of the rounds to come.
_FITS_PER_MODEL = 3  # Each model is fitted on this many runs of windows. Their spread is its error.
_ROUNDING_OF_A_COEFFICIENT = 1e-14
_ROUNDING_OF_THE_DAMPING = 1e-10  # That of a coefficient, times the 10⁴ rounds that are read.
_ROUNDING_OF_A_RIPPLE = 2e-15  # That of a second difference of coefficients.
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

    def is_positive(self, resolution: float) -> bool:
        """Whether the limit is positive, and known to the relative `resolution`."""
        return self.rules_out(0) and self.error <= resolution * self.value

    @property
    def simplest(self) -> float:
        """A simple fraction that is within the error, or else the value. NaN stays NaN."""
        if not math.isfinite(self.value):
            return math.nan
        fraction = float(Fraction(self.value).limit_denominator(100))
        return fraction if abs(fraction - self.value) <= self.error else self.value


class CoefficientLimits:
    """The limits of an iteration's coefficients as n grows.

    They are read from `steps`, or if that is given from `far`, which holds the rounds 0, `stride`,
    2·`stride`, …. If they come from a table (`is_table`), they may have been rounded, so the
    tolerances are wider.
    """

    def __init__(
        self, steps: Steps, *, is_table: bool = False, far: Steps | None = None, stride: int = 1
    ) -> None:
        self.steps, self._samples = steps, steps if far is None else far
        self._n, self._stride = stride * np.arange(float(len(self._samples.a))), stride
        self._resolution, self._ripple = (1e-2, 0.05) if is_table else (1e-4, 1e-6)
        self._friction = -np.log(np.maximum(self._samples.inertia, np.finfo(float).tiny))

    @cached_property
    def equation(self) -> LimitEquation:
        """The equation that the iterates tend to, and the eigenvalues that they can bear.

        >>> m = np.arange(1000) / np.arange(3, 1003)
        >>> str(CoefficientLimits(Steps(1 + m, 0 * m, 0 * m, m)).equation)
        'u_tt + (3/t) u_t = 0.5 div(Q grad u) + 0.5 div(Q grad u_t)'
        """
        if not self.is_smooth:
            return LimitEquation()
        deficit = self._limit_of(1 - self._samples.inertia)
        drag = self._limit_of(self._samples.e)
        limits = (self.step_size, deficit, drag)
        if not all(each.agrees_with(each.value, self._resolution) for each in limits):
            return LimitEquation()
        step, lost, e = (each.simplest if each.rules_out(0) else 0.0 for each in limits)
        found = LimitEquation(stable_from=least_stable_eigenvalue(1 - lost, step, e))
        if not self.step_size.is_positive(self._resolution):
            return found
        if deficit.is_positive(self._resolution) and lost < 2:
            return found.as_heat(step / lost)
        if self.has_damping(self.damping.value):
            damping = self.damping.simplest if self.damping.rules_out(0) else 0.0
            return found.as_wave(damping, step, e) if damping > -1 else found
        power = self._power_of_deficit()
        return found if lost or math.isnan(power) else found.as_superdiffusion(power)

    def _limit_of(self, values: Floats, rounding: float = _ROUNDING_OF_A_COEFFICIENT) -> Estimate:
        return extrapolate(values, rounding, self._stride)

    def _power_of_deficit(self) -> float:
        """The p of 1 − m ∼ γ / n^p, if there is one between 0 and 1. Otherwise NaN."""
        deficits, places = 1 - self._samples.inertia, np.arange(len(self._n)) / len(self._n)
        with np.errstate(all="ignore"):
            slopes = -np.gradient(np.log(deficits)) / np.gradient(np.log(places))
        power = self._limit_of(np.where(np.isfinite(slopes), slopes, 0), _ROUNDING_OF_THE_DAMPING)
        is_below_one = power.value < 1 and power.rules_out(1)
        if not (power.is_positive(10 * self._resolution) and is_below_one):
            return math.nan
        factor = self._limit_of(places**power.value * deficits / deficits[-1], power.error)
        return power.simplest if factor.is_positive(10 * self._resolution) else math.nan

    @cached_property
    def step_size(self) -> Estimate:
        """The limit of s_n = a_n − e_n: twice the squared speed."""
        return self._limit_of(self._samples.step_size)

    @cached_property
    def friction(self) -> Estimate:
        """The limit of −log m_n."""
        return self._limit_of(self._friction)

    @cached_property
    def damping(self) -> Estimate:
        """The limit of −n log m_n, which is that of n(1 − m_n): twice the effective α, plus 1."""
        rounding = max(_ROUNDING_OF_THE_DAMPING, np.finfo(float).eps * self._n[-1])
        return self._limit_of(self._n * self._friction, rounding)

    @property
    def alpha(self) -> float:
        """The effective α of `equation`, as it was extrapolated."""
        return (self.damping.value - 1) / 2 if self.equation.is_hyperbolic else math.nan

    @property
    def has_unit_speed(self) -> bool:
        """Whether s_n → 2."""
        return self.step_size.agrees_with(2, self._resolution)

    def has_damping(self, damping: float) -> bool:
        """Whether n(1 − m_n) tends to `damping`."""
        return not self.friction.rules_out(0) and self.damping.agrees_with(
            damping, self._resolution
        )

    def mismatch(self, damping: float) -> str | None:
        """Which of s_n → 2 and n(1 − m_n) → `damping` is ruled out, in words; or else None."""
        if self._roughness[-1] > _LARGEST_SMOOTH_JUMP * self._stride * len(self._n):
            return None
        inertia, step = ("c + e", "a - e") if self.steps.has_e else ("c", "a")
        if self.friction.rules_out(0):
            return f"{inertia} tends to {math.exp(-self.friction.value):.12g}, not to 1"
        if self.step_size.rules_out(2):
            return f"{step} tends to {self.step_size.value:.12g}, not to 2"
        if self.damping.rules_out(damping):
            digits = max(0, -math.floor(math.log10(self.damping.error)) - 1)
            found = round((self.damping.value - 1) / 2, digits) + 0.0
            return f"the effective alpha is {found:.10g}, not {(damping - 1) / 2:g}"
        if self.equation.regime == "superdiffusive":
            return "the limit is superdiffusive"
        return None

    def drifts_from(self, damping: float) -> bool:
        """Whether n(1 − m_n) moves away from `damping`, and no slower as n grows."""
        gaps = _window_means(self._n * self._friction)[-3:] - damping
        steps = np.diff(np.abs(gaps))
        return bool(len(gaps) == 3 and steps[1] >= steps[0] > _ROUNDING_OF_THE_DAMPING)

    @property
    def is_smooth(self) -> bool:
        """Whether the coefficients ripple by o(1/n). Larger ripples make a wave resonate."""
        earlier, later = self._roughness
        return later <= max(self._ripple, 0.9 * earlier, _ROUNDING_OF_A_RIPPLE * self._n[-1])

    @property
    def is_stable(self) -> bool:
        """Whether the late rounds have s, c, e ≥ 0, b ≥ e and m ≤ 1, so that no wave grows."""
        late = Steps(*(each[len(each) // 2 :] for each in self._samples))
        margins = [late.step_size, late.b - late.e, late.c, late.e, 1 - late.inertia]
        return bool(np.min(margins) >= -_ROUNDING_OF_A_COEFFICIENT)

    @property
    def has_parity(self) -> bool:
        """Whether every b_n and e_n is 0, so that P_n(−λ) = ±P_n(λ)."""
        return bool(np.abs([self.steps.b, self.steps.e]).max() <= _ROUNDING_OF_A_COEFFICIENT)

    @property
    def damps_minus_one(self) -> bool:
        """Whether P_n(−1) → 0, for α > 0. It does if n² (b_n − e_n) keeps above some ε > 0."""
        steps, n = self.steps, np.arange(float(len(self.steps.a)))
        rest, noise = n**2 * (steps.b - steps.e), _ROUNDING_OF_A_COEFFICIENT * len(n) ** 2
        means, limit = _window_means(rest)[-3:], extrapolate(rest, noise)
        grows = len(means) == 3 and (np.diff([noise, *means]) > 0).all()
        return bool(grows or (limit.value > 0 and limit.rules_out(0)))

    @cached_property
    def _roughness(self) -> tuple[float, float]:
        """The largest n |second difference| of a_n, c_n or e_n, in the last two doublings."""
        count, samples = len(self._n), self._samples
        if count < _FEWEST_ROUNDS:
            return 0.0, math.inf
        jumps = self._n[2:] * np.abs(np.diff([samples.a, samples.c, samples.e], 2)).max(axis=0)
        return float(jumps[count // 4 : count // 2].max()), float(jumps[count // 2 :].max())


def extrapolate(values: Floats, rounding: float, stride: int = 1) -> Estimate:
    """The limit of a sequence, whose terms are rounded by about `rounding`, and `stride` apart.

    Smooth means over windows [m/2, m] remove its ripples, and keep each power of n. Several models
    of the remainder are then fitted, each on three runs of windows, and the steadiest one is taken.

    >>> n = np.arange(1, 5000)
    >>> limit = extrapolate(3 + 5 / n**0.7 + (-1) ** n / n, 1e-10)
    >>> limit.agrees_with(3, 1e-4), limit.rules_out(3.01)
    (True, True)
    """
    means = _window_means(values)
    with np.errstate(all="ignore"):
        runs = [rule @ means for rule in _linear_rules(len(values), stride)] + list(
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


@lru_cache(maxsize=4)
def _linear_rules(count: int, stride: int) -> list[Floats]:
    """Weights over (run, window) that cancel a series in 1/n, in 1/√n, or in 1/n and 1/log n."""
    windows, n = _windows(count), np.maximum(np.arange(count), 2.0)
    models = [[(step * j, 0) for j in range(terms)] for step in (1, 0.5) for terms in range(1, 9)]
    models += [list(product(range(i), range(j))) for i, j in product((2, 3), repeat=2)]
    terms = {term for model in models for term in model}
    means = {(i, j): windows @ ((count / n) ** i * np.log(stride * n) ** -j) for i, j in terms}
    rules = []
    for model in (model for model in models if len(model) + _FITS_PER_MODEL - 1 <= len(windows)):
        rule = np.zeros((_FITS_PER_MODEL, len(windows)))
        basis = np.array([means[term] for term in model])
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
        # The means of a slow oscillation slow down too, as they move away from its centre.
        if abs(means[-1] - column[-1]) < abs(means[-2] - column[-1]):
            yield column[-_FITS_PER_MODEL:]
