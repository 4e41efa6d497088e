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
    """``chebyshev``: the least worst-case error for eigenvalues anywhere in [λ_min, λ₂]. ::

        x_n = T_n(φ(W)) x_0 / T_n(φ(1)),    where φ maps [λ_min, λ₂] onto [−1, 1]

    T_n is the Chebyshev polynomial. It is the Chebyshev semi-iterative method of Golub and Varga
    (1961), known in decentralised optimisation as Chebyshev acceleration or accelerated gossip.
    It needs about 1 / √gap rounds.

    Use it when you need a bound that holds from any values, or know only the two eigenvalues.
    """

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
    """``shift-register``: one round of simple gossip, and then a constant inertia. ::

        x_{n+1} = w W x_n + (1 − w) x_{n−1},    w = 2 / (1 + √(1 − ρ²))

    ρ is the largest magnitude of an eigenvalue of W other than 1. It is from Liu and Morse,
    "Accelerated linear iterations for distributed averaging" (2011). Decentralised optimisation
    calls it FastMix, and it is also Polyak's heavy ball, or second-order Richardson iteration.

    Use it when the coefficients must be the same in every round. It needs about 1 / √gap rounds.
    """

    name = "shift-register"
    requirements = replace(PolynomialAlgorithm.requirements, needs_spectrum=True)

    def steps(self, setting: Setting, count: int) -> Steps:
        gap = _absolute_gap(setting)
        a = np.full(count, 2 / (1 + math.sqrt(gap * (2 - gap))))
        a[:1] = 1
        return Steps(a, np.zeros(count), a - 1)

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        gap = _absolute_gap(setting)
        bounds, tilt = Bounds(gap - 1, gap), math.sqrt(gap * (2 - gap))
        return [DampedChebyshev(n, bounds, tilt, partial(self.steps, setting)) for n in degrees]


def _absolute_gap(setting: Setting) -> float:
    """1 − ρ, the absolute spectral gap."""
    lowest, gap = setting.network.spectrum.bounds
    return min(gap, 1 + lowest)


CHEBYSHEV, SHIFT_REGISTER = Chebyshev(), ShiftRegister()


def chebyshev_rounds(bounds: Bounds, tolerance: float) -> int:
    """The rounds in which ``chebyshev`` is sure to meet the tolerance, short of rounding."""
    # The floors keep the rate positive and finite in float64.
    rate = math.acosh(1 + max(bounds.gap / max(bounds.half_width, 1e-16), 1e-15))
    return max(1, math.ceil(math.acosh(1 / min(max(tolerance, 1e-16), 1)) / rate))
