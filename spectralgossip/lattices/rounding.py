"""Weights that miss a sum of 1, or a mean of 0: mended if rounding explains it, else refused."""

import operator
from fractions import Fraction

import numpy as np

from ..inputs.exceptions import InputError, warn
from ..inputs.parameters import format_number
from .integer_algebra import solve_exactly
from .moments import Offset, Weights, mass_and_mean, mirrored, second_moments

# Errors below this are floating-point noise, and are mended silently.
_NOISE = 1e-13
# A centred filter whose sum is this near 1 is normalised, however its weights are written.
_ALWAYS_NEAR = Fraction(1, 1000)
# No sum further from 1 is put down to rounding. 0.13 eight times is within it.
_NEVER_NEAR = Fraction(1, 20)


def mend_rounding(weights: Weights) -> Weights:
    """Weights that sum to exactly 1 and have a mean of exactly 0. Q must not be singular.

    Rounding explains a miss if such a filter lies within less than one unit of the last
    decimal of every weight. So 0.667 at −1 and 0.333 at 2 is mended; 0.501 and 0.499 at ±1 is not.

    >>> mend_rounding({(-1,): Fraction("0.49999999999999994"), (1,): Fraction(1, 2)})
    {(-1,): Fraction(1, 2), (1,): Fraction(1, 2)}
    """
    mass, mean = mass_and_mean(weights)
    if mass == 1 and not any(mean):
        return weights
    units = _last_decimal_units(weights)
    nearly_normalised = abs(mass - 1) < _ALWAYS_NEAR and not any(mean)
    if not nearly_normalised and not _rounding_explains(units, mass, mean):
        raise _refusal(mass, mean)
    mended = _normalised(_centred(_symmetrised(weights, units)))
    if min(mended.values()) <= 0:
        raise _refusal(mass, mean)
    change = max(abs(mended[offset] - weight) for offset, weight in weights.items())
    if change > _NOISE:
        drift, centred = (" and drift slightly", " and centred") if any(mean) else ("", "")
        warn(
            f"the weights sum to {format_number(mass)}{drift}, as rounded weights do: they were "
            f"normalised{centred}, which moved none by more than {float(change):.2g}. "
            "Write fractions such as 1/6 to be exact."
        )
    return mended


def _last_decimal_units(weights: Weights) -> dict[Offset, float]:
    """How far off each weight may be. One like 0.5 is as precise as the most precise other."""
    places = {offset: _decimal_places(weight) for offset, weight in weights.items()}
    finest = max(places.values())
    if finest < 2:
        return dict.fromkeys(weights, _NOISE)
    return {
        offset: max(10.0 ** -(count if count >= 2 else finest), _NOISE)
        for offset, count in places.items()
    }


def _decimal_places(weight: Fraction) -> int:
    """The length of the decimal expansion, up to that of a float."""
    return next((count for count in range(17) if 10**count % weight.denominator == 0), 17)


def _rounding_explains(units: dict[Offset, float], mass: Fraction, mean: list[Fraction]) -> bool:
    """Whether the least-squares correction, measured in `units`, is below 1 everywhere."""
    if abs(mass - 1) > _NEVER_NEAR:
        return False
    effects = np.array([(1, *offset) for offset in units]).T * np.array(list(units.values()))
    misses = np.array([mass - 1, *mean], dtype=float)
    correction = np.linalg.lstsq(effects, misses, rcond=1e-15)[0]
    reached = np.allclose(effects @ correction, misses, rtol=1e-6, atol=_NOISE)
    return bool(reached and np.abs(correction).max() < 0.999)


def _symmetrised(weights: Weights, units: dict[Offset, float]) -> Weights:
    """The even part, if opposite weights differ only in how they were rounded."""
    even = {}
    for offset, weight in weights.items():
        other = mirrored(offset)
        if other not in weights:
            return weights
        if abs(weight - weights[other]) > 1.001 * max(units[offset], units[other]):
            return weights
        even[offset] = (weight + weights[other]) / 2
    return even


def _centred(weights: Weights) -> Weights:
    """ω(v) (1 − ⟨t, v⟩), with the tilt t that cancels the mean."""
    _, mean = mass_and_mean(weights)
    if not any(mean):
        return weights
    tilt = solve_exactly(second_moments(weights), mean)
    return {
        offset: weight * (1 - sum(map(operator.mul, tilt, offset)))
        for offset, weight in weights.items()
    }


def _normalised(weights: Weights) -> Weights:
    mass, _ = mass_and_mean(weights)
    return {offset: weight / mass for offset, weight in weights.items()} if mass else weights


def _refusal(mass: Fraction, mean: list[Fraction]) -> InputError:
    if abs(mass - 1) > _NOISE:
        return InputError(
            f"the weights sum to {format_number(mass)}, not 1: divide each by their sum, or "
            "write them as fractions such as 1/6."
        )
    drift = ", ".join(f"{float(step):.6g}" for step in mean)
    return InputError(
        f"the filter has a drift: its mean offset is ({drift}), and must be 0. Centre it, for "
        "instance by giving v and -v the same weight."
    )
