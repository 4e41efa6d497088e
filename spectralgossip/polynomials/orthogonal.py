"""From a family of orthogonal polynomials on [−1, 1] to the rounds of an iteration."""

from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.polynomials.base import Steps


class Bounds(NamedTuple):
    """The interval [λ_min, λ₂] that holds every eigenvalue but 1, where λ₂ = 1 − gap."""

    lowest: float
    gap: float

    @property
    def half_width(self) -> float:
        """(λ₂ − λ_min) / 2."""
        return max(0.0, (1 - self.gap - self.lowest) / 2)

    @property
    def centre(self) -> float:
        """(λ₂ + λ_min) / 2."""
        return 1 - self.gap - self.half_width


class Monic(NamedTuple):
    """The three-term recurrence of polynomials whose leading coefficient is 1.

    p_{n+1}(t) = (t − shifts_n) p_n(t) − couplings_n p_{n−1}(t), with couplings_0 = 0.
    """

    shifts: Floats
    couplings: Floats


def monic_of_steps(steps: Steps) -> Monic:
    """The polynomials of an iteration, each divided by its leading coefficient."""
    return Monic(-steps.b / steps.a, steps.c / (steps.a * np.roll(steps.a, 1)))


def monic_of_reflections(reflections: Floats, count: int) -> Monic:
    """The orthogonal polynomials of a measure, from its reflection coefficients on the circle.

    These are Geronimus's relations. Coefficients that are not given are 0, and with none at all
    the polynomials are Chebyshev's.
    """
    known = reflections[: 2 * count]
    padded = np.hstack([0, 0, -1, known, np.zeros(2 * count - len(known))])
    # These are the reflection coefficients of index 2n − 3, 2n − 2, 2n − 1 and 2n.
    third, second, last, this = (padded[start::2][:count] for start in range(4))
    shifts = ((1 - last) * this - (1 + last) * second) / 2
    couplings = (1 - third) * (1 - second**2) * (1 + last) / 4
    return Monic(shifts, couplings)


def mapped_steps(monic: Monic, bounds: Bounds) -> Steps:
    """The iteration with P_n(λ) = p_n(t(λ)) / p_n(t(1)), where t maps the bounds onto [−1, 1].

    p_n(t(1)) would overflow, so only the ratios of its successive values are formed.
    """
    distances = bounds.gap + bounds.half_width * (1 - monic.shifts)
    couplings = bounds.half_width**2 * monic.couplings
    a, previous = np.empty(len(distances)), 0.0
    for n, (distance, coupling) in enumerate(zip(distances, couplings, strict=True)):
        a[n] = previous = 1 / (distance - coupling * previous)
    c = couplings * a * np.roll(a, 1)
    return Steps(a, 1 - a + c, c)
