"""The exact mass, mean and second moments of a filter."""

import math
import operator
from collections.abc import Mapping
from fractions import Fraction

from ..inputs.exceptions import InputError
from ..inputs.limits import MAX_WEIGHT_DIGITS

Offset = tuple[int, ...]
Weights = Mapping[Offset, Fraction]

_LARGEST_DENOMINATOR = 10**MAX_WEIGHT_DIGITS


def mass_and_mean(weights: Weights) -> tuple[Fraction, list[Fraction]]:
    """Σ ω(v) and Σ ω(v) v.

    >>> mass_and_mean({(-1,): Fraction(1, 4), (1,): Fraction(3, 4)})
    (Fraction(1, 1), [Fraction(1, 2)])
    """
    numerators, denominator = _over_common_denominator(weights)
    axes = zip(*weights, strict=True)
    mean = [Fraction(sum(map(operator.mul, numerators, axis)), denominator) for axis in axes]
    return Fraction(sum(numerators), denominator), mean


def second_moments(weights: Weights) -> tuple[tuple[Fraction, ...], ...]:
    """Σ ω(v) v vᵀ.

    >>> second_moments({(-1,): Fraction(2, 3), (2,): Fraction(1, 3)})
    ((Fraction(2, 1),),)
    """
    numerators, denominator = _over_common_denominator(weights)
    axes = list(zip(*weights, strict=True))
    weighted = [list(map(operator.mul, numerators, axis)) for axis in axes]
    return tuple(
        tuple(Fraction(sum(map(operator.mul, row, axis)), denominator) for axis in axes)
        for row in weighted
    )


def mirrored(offset: Offset) -> Offset:
    """The opposite offset, −v.

    >>> mirrored((1, -2))
    (-1, 2)
    """
    return tuple(-step for step in offset)


def _over_common_denominator(weights: Weights) -> tuple[list[int], int]:
    common = 1
    for weight in weights.values():
        common = math.lcm(common, weight.denominator)
        if common > _LARGEST_DENOMINATOR:
            raise InputError(
                f"the weights' common denominator has more than {MAX_WEIGHT_DIGITS} digits: "
                "write them as decimals of ordinary length."
            )
    return [
        weight.numerator * (common // weight.denominator) for weight in weights.values()
    ], common
