"""The classical accelerations, which know only the interval that holds the eigenvalues."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.chebyshev import DampedChebyshev
from spectralgossip.polynomials.orthogonal import Bounds, mapped_steps, monic_of_reflections


@dataclass(frozen=True)
class Chebyshev(PolynomialAlgorithm):
    """T_n, with [λ_min, λ₂] mapped onto [−1, 1]."""

    name = "chebyshev"
    requirements = replace(PolynomialAlgorithm.requirements, needs_spectrum=True)

    def steps(self, setting: Setting, count: int) -> Steps:
        monic = monic_of_reflections(np.empty(0), count)
        return mapped_steps(monic, setting.network.spectrum.bounds)

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        bounds, steps = setting.network.spectrum.bounds, partial(self.steps, setting)
        return [DampedChebyshev(n, bounds, 0.0, steps) for n in degrees]


@dataclass(frozen=True)
class ShiftRegister(PolynomialAlgorithm):
    """x_{n+1} = w W x_n + (1 − w) x_{n−1} after a simple round, with w = 2 / (1 + √(1 − ρ²))."""

    name = "shift-register"
    requirements = replace(PolynomialAlgorithm.requirements, needs_spectrum=True)

    def steps(self, setting: Setting, count: int) -> Steps:
        margin = _margin(setting)
        a = np.full(count, 2 / (1 + math.sqrt(margin * (2 - margin))))
        a[:1] = 1
        return Steps(a, np.zeros(count), a - 1)

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        margin = _margin(setting)
        bounds, tilt = Bounds(margin - 1, margin), math.sqrt(margin * (2 - margin))
        return [DampedChebyshev(n, bounds, tilt, partial(self.steps, setting)) for n in degrees]


def _margin(setting: Setting) -> float:
    """1 − ρ."""
    lowest, gap = setting.network.spectrum.bounds
    return min(gap, 1 + lowest)


CHEBYSHEV, SHIFT_REGISTER = Chebyshev(), ShiftRegister()


def chebyshev_rounds(bounds: Bounds, tolerance: float) -> int:
    """The rounds in which ``chebyshev`` is sure to meet the tolerance, short of rounding."""
    rate = math.acosh(1 + max(bounds.gap / max(bounds.half_width, 1e-16), 1e-15))
    return max(1, math.ceil(math.acosh(1 / min(max(tolerance, 1e-16), 1)) / rate))
