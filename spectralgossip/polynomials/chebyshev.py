"""The polynomials of the classical accelerations, in closed form, at a cost free of n."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.orthogonal import Bounds


class DampedChebyshev(Polynomial):
    """T_n(t) + tilt·t·U_{n−1}(t), divided by its value at λ = 1. t maps the bounds onto [−1, 1].

    With no tilt it is the Chebyshev iteration. On [−ρ, ρ], with the tilt √(1 − ρ²), it is the shift
    register. `steps` maps a number of rounds to their coefficients, and is called only on demand.

    >>> polynomial = DampedChebyshev(2, Bounds(lowest=-0.5, gap=0.5), 0.0, steps=None)
    >>> (7 * polynomial.sample(np.array([0, 0.25, 0.5]))).round(12).tolist()
    [7.0, 1.0, -1.0]
    """

    has_closed_form = True

    def __init__(
        self, degree: int, bounds: Bounds, tilt: float, steps: Callable[[int], Steps]
    ) -> None:
        self.degree, self._bounds, self._tilt, self._steps = int(degree), bounds, tilt, steps

    @cached_property
    def steps(self) -> Steps:  # type: ignore[override]
        """The rounds, computed only if they are asked for."""
        return self._steps(self.degree)

    def sample(self, distance: Any, far: bool = False) -> Any:
        """P_n at a flat array of real points."""
        lowest, gap = self._bounds
        # An interval of one point is widened by so little that P_n there is 0 to rounding.
        width = max(2 * self._bounds.half_width, 1e-30)
        below_top = (2 - 2 * distance if far else 2 * distance) - gap
        above_bottom = (2 * distance if far else 2 - 2 * distance) - (1 + lowest)
        at_one = np.array([-gap / width])
        growth = float(_hyperbolic_angle(at_one)[0])
        values = self._scaled_numerator(np.minimum(below_top, above_bottom) / width, growth)
        if self.degree % 2:
            values[above_bottom < below_top] *= -1
        return values / self._scaled_numerator(at_one, growth)

    def _scaled_numerator(self, depth: Floats, growth: float) -> Floats:
        """The numerator at t = 1 − 2·depth, divided by exp(n·growth) so that it can't overflow."""
        n, tilt, values = self.degree, self._tilt * (1 - 2 * depth), np.empty_like(depth)
        inside = depth >= 0
        angle = 2 * np.arcsin(np.sqrt(np.clip(depth[inside], 1e-200, 0.5)))
        waves = np.cos(n * angle)
        if self._tilt:
            waves += tilt[inside] * np.sin(n * angle) / np.sin(angle)
        values[inside] = waves * math.exp(-n * growth)
        angle = _hyperbolic_angle(depth[~inside])
        rest = -np.expm1(-2 * n * angle) / 2
        sums = 1 - rest + tilt[~inside] * rest / np.sinh(angle)
        values[~inside] = np.exp(n * (angle - growth)) * sums
        return values


def _hyperbolic_angle(depth: Floats) -> Floats:
    return 2 * np.arcsinh(np.sqrt(-depth))
