"""The largest |P_n| over the eigenvalues of W other than the mean's, and the least n for a target.

What is known of those eigenvalues is an `Enclosure`: all of them, an interval, or a disc.
"""

import bisect
import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.polynomials.base import Polynomial, Power

# So many points on a boundary make the bound exceed the true maximum by 2% at the very most.
_POINTS_PER_DEGREE = 16
_FEWEST_POINTS = 2**15
# The search follows every round at so many points, for tables of these lengths in turn.
_PROBES = 2**10
_SEARCHED_ROUNDS = (100, 1000, 10_000, 100_000)
# An eigenvalue whose size is this near to 1 is taken to be on the unit circle.
_ROUNDING = 1e-14


def response(polynomial: Polynomial, eigenvalues: Any) -> Any:
    """P_n at a flat array of real or complex numbers. Most fast forms hold only on [−1, 1]."""
    has_fast_form = np.isrealobj(eigenvalues) and (
        polynomial.has_closed_form or (abs(eigenvalues) <= 1).all()
    )
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(polynomial, Power):
            return polynomial(eigenvalues)
        if not has_fast_form:
            return Polynomial(polynomial.steps)(eigenvalues)
        sample = (
            polynomial.sample_asymptotic
            if polynomial.has_asymptotic_form(polynomial.degree)
            else polynomial.sample_ends
        )
        return sample((1 - abs(eigenvalues)) / 2, eigenvalues < 0)


class Enclosure(ABC):
    """A set that holds every eigenvalue of W other than the mean's."""

    @abstractmethod
    def points(self, count: int) -> Any:
        """About so many of its points, with those at which a polynomial tends to be largest."""

    def largest(self, polynomial: Polynomial) -> float:
        """An upper bound on |P_n| over the set.

        On an interval or a circle, P_n is a trigonometric polynomial of degree n in the angle.
        Between angles that are π/m apart it exceeds its samples by at most 1 / cos(πn/2m) (Ehlich
        and Zeller, 1964). The closed forms, λⁿ and Chebyshev's, are largest at an end.
        """
        if polynomial.has_closed_form:
            return _largest_at(polynomial, self.points(2).real)
        m = max(_POINTS_PER_DEGREE * polynomial.degree, _FEWEST_POINTS)
        excess = 1 / math.cos(math.pi * polynomial.degree / (2 * m))
        return excess * _largest_at(polynomial, self.points(m + 1))


class Eigenvalues(Enclosure):
    """The eigenvalues themselves, real or complex."""

    def __init__(self, values: Any) -> None:
        sizes = abs(values)
        self.values = np.unique(values / np.where(abs(sizes - 1) < _ROUNDING, sizes, 1))

    def points(self, count: int) -> Any:
        if len(self.values) <= count:
            return self.values
        return self.values[np.rint(Interval(0, len(self.values) - 1).points(count)).astype(int)]

    def largest(self, polynomial: Polynomial) -> float:
        return _largest_at(polynomial, self.values)


@dataclass(frozen=True)
class Interval(Enclosure):
    """Bounds on real eigenvalues."""

    low: float
    high: float

    def points(self, count: int) -> Any:
        shares = np.sin(np.linspace(0, math.pi / 2, count)) ** 2
        return (1 - shares) * self.low + shares * self.high


@dataclass(frozen=True)
class Disc(Enclosure):
    """A bound on the size of complex eigenvalues. A polynomial is largest on the disc's rim."""

    radius: float

    def points(self, count: int) -> Any:
        """The upper half of the rim is enough, as the coefficients are real."""
        return self.radius * np.exp(1j * np.linspace(0, math.pi, count))


def _largest_at(polynomial: Polynomial, points: Any) -> float:
    largest = float(abs(response(polynomial, points)).max(initial=0))
    return math.inf if math.isnan(largest) else largest


def least_rounds(
    algorithm: PolynomialAlgorithm, setting: Setting, enclosure: Enclosure, target: float
) -> int:
    """The least n whose contraction is at most the target."""

    def contraction(n: int) -> float:
        return enclosure.largest(algorithm.polynomials(setting, [n])[0])

    if algorithm.polynomials(setting, [0])[0].has_closed_form:
        # The contraction of a closed form falls in every round.
        last = MAX_ROUNDS
        n = bisect.bisect_left(range(last + 1), True, key=lambda n: contraction(n) <= target)
        if n <= last:
            return n
    else:
        # Any other may rise again, so each round is tried: at a few points, and then at all.
        distances, last = (1 - enclosure.points(_PROBES)) / 2, -1
        for count in _SEARCHED_ROUNDS:
            first, last = last + 1, min(count, algorithm.rounds or count)
            history = Polynomial(algorithm.steps(setting, last)).history(distances)
            with np.errstate(over="ignore", invalid="ignore"):
                for n, values in itertools.islice(enumerate(history), first, None):
                    if abs(values).max(initial=0) <= target and contraction(n) <= target:
                        return n
    raise _unreachable_error(algorithm, setting, enclosure, target, last)


def _unreachable_error(
    algorithm: PolynomialAlgorithm, setting: Setting, enclosure: Enclosure, target: float, n: int
) -> InputError:
    points = enclosure.points(_PROBES)
    (polynomial,) = algorithm.polynomials(setting, [n])
    sizes = np.nan_to_num(abs(response(polynomial, points)), nan=math.inf)
    worst = sizes.argmax()
    what = "W's eigenvalue" if isinstance(enclosure, Eigenvalues) else "the bound on W's spectrum,"
    can_accelerate = not (np.iscomplexobj(points) or algorithm.name == "chebyshev")
    return InputError(
        f"{algorithm.name} can't reach the contraction {target:g} within {n:,} rounds, after "
        f"which |P_n| is {sizes[worst]:.3g} at {what} {points[worst]:.6g}: "
        f"{'use chebyshev, or ' if can_accelerate else ''}give n instead."
    )
