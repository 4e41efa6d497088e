"""From offsets and weights as users give them to an exact, valid filter.

The entries are checked, then rounded weights are mended. All arithmetic is in fractions.
"""

import math
import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from spectralgossip._base.arguments import check_count, check_number, format_number
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.limits import (
    MAX_DIMENSION,
    MAX_FILTER_SIZE,
    MAX_OFFSET,
    MAX_WEIGHT_DIGITS,
)

Offset = tuple[int, ...]
Weights = Mapping[Offset, Fraction]

_LARGEST_DENOMINATOR = 10**MAX_WEIGHT_DIGITS

# Errors below this are floating-point noise, and are mended silently.
NOISE = 1e-13
# A centred filter whose sum is this near 1 is normalised, however its weights are written.
_ALWAYS_NEAR = Fraction(1, 1000)
# A sum further from 1 than this is never put down to rounding. It admits 0.13 for each of 8.
_NEVER_NEAR = Fraction(1, 20)
# A float stands for a fraction with a denominator up to this, if they agree to the tolerance.
_FLOAT_DENOMINATOR = 10**6
_FLOAT_TOLERANCE = 1e-15
_SINGLE_DENOMINATOR = 1000  # The same for float32, which has only seven digits.
# Below this share of the largest, an eigenvalue of Q is lost to rounding.
_SINGULAR = 1e-13


def check_weights(entries: Collection[tuple[object, object]]) -> Weights:
    """A centred filter of sum 1, sorted by offset and without zeros, from (offset, weight) pairs.

    >>> check_weights([(1, 1 / 3), (0, "1/3"), (-1, Fraction(1, 3)), (2, 0)])
    {(-1,): Fraction(1, 3), (0,): Fraction(1, 3), (1,): Fraction(1, 3)}
    """
    check_filter_size(len(entries))
    given: dict[Offset, Fraction] = {}
    for key, value in entries:
        add_weight(given, key, value)
    weights = {offset: given[offset] for offset in sorted(given) if given[offset]}
    if not weights:
        raise InputError("the filter has no positive weight: give weights that sum to 1.")
    check_spans(second_moments(weights), max(weights.values()))
    return _correct_rounding(weights)


def check_filter_size(size: int) -> None:
    """Refuse a filter with too many offsets, before they are parsed."""
    if size > MAX_FILTER_SIZE:
        raise InputError(f"the filter has {size:,} offsets: use at most {MAX_FILTER_SIZE:,}.")


def add_weight(weights: dict[Offset, Fraction], key: object, value: object) -> None:
    """Check one offset and its weight, and add them to those gathered so far."""
    offset = check_offset(key)
    if offset in weights:
        raise InputError(
            f"the offset ({format_offset(offset)}) is repeated: list it once, with its full weight."
        )
    check_same_dimension(next(iter(weights), offset), offset)
    weights[offset] = check_weight(value, f"the weight at ({format_offset(offset)})")


def check_same_dimension(first: Offset, offset: Offset) -> None:
    """Refuse an offset that has more or fewer coordinates than the first."""
    if len(first) != len(offset):
        raise InputError(
            f"the offsets ({format_offset(first)}) and ({format_offset(offset)}) differ in "
            "dimension: give each the same number of coordinates."
        )


def check_offset(key: object) -> Offset:
    """An offset, from a number, a sequence or text."""
    if isinstance(key, str):
        key = key.strip().removeprefix("(").removesuffix(")").removesuffix(",").split(",")
    steps = key if isinstance(key, tuple | list) else (key,)
    if not 1 <= len(steps) <= MAX_DIMENSION:
        raise InputError(
            f"an offset has {len(steps):,} coordinates: the dimension must be from 1 to "
            f"{MAX_DIMENSION}."
        )
    return tuple(check_count(step, "an offset", -MAX_OFFSET, MAX_OFFSET) for step in steps)


def check_weight(value: object, what: str) -> Fraction:
    """The fraction that a weight stands for. `what` names it in a refusal."""
    number = check_number(value, what)
    if number < 0:
        raise InputError(f"{what} is negative, {format_number(number)}: weights must be 0 or more.")
    if number > 1e100:
        raise InputError(f"{what} is {format_number(number)}: the weights must sum to 1.")
    if isinstance(value, np.float32) and round(number, 6) != number:
        # Single precision can tell only fractions with short denominators apart.
        nearest = Fraction(number).limit_denominator(_SINGLE_DENOMINATOR)
        number = nearest if np.float32(float(nearest)) == value else number
    return _fraction_meant(number) if isinstance(number, float) else Fraction(number)


def _fraction_meant(number: float) -> Fraction:
    """The simple fraction that a float stands for, or else its shortest decimal."""
    nearest = Fraction(number).limit_denominator(_FLOAT_DENOMINATOR)
    return nearest if abs(nearest - number) <= _FLOAT_TOLERANCE * number else Fraction(repr(number))


def check_spans(covariance: Sequence[Sequence[Fraction]], heaviest: Fraction) -> None:
    """Refuse a Q that is singular, or that is mere rounding beside the largest weight."""
    eigenvalues = np.linalg.eigvalsh(np.array(covariance, dtype=float))
    if eigenvalues[0] <= _SINGULAR * max(eigenvalues[-1], float(heaviest)):
        raise InputError(
            "the filter's covariance Q is singular: its offsets don't spread in every direction "
            f"of Z^{len(eigenvalues)}. Add offsets that do, or use fewer dimensions."
        )


def _correct_rounding(weights: Weights) -> Weights:
    """Weights that sum to exactly 1 and have a mean of exactly 0. Q must not be singular.

    Rounding explains a miss if such a filter lies within less than one unit of the last
    decimal of every weight. So 0.667 at −1 and 0.333 at 2 is mended; 0.501 and 0.499 at ±1 is not.

    >>> _correct_rounding({(-1,): Fraction("0.49999999999999994"), (1,): Fraction(1, 2)})
    {(-1,): Fraction(1, 2), (1,): Fraction(1, 2)}
    """
    mass, mean = _mass_and_mean(weights)
    if mass == 1 and not any(mean):
        return weights
    units = _last_decimal_units(weights)
    nearly_normalised = abs(mass - 1) < _ALWAYS_NEAR and not any(mean)
    if not nearly_normalised and not _rounding_explains(units, mass, mean):
        raise _invalid_filter_error(mass, mean)
    mended = _normalised(_centred(_symmetrised(weights, units)))
    if min(mended.values()) <= 0:
        raise _invalid_filter_error(mass, mean)
    change = max(abs(mended[offset] - weight) for offset, weight in weights.items())
    if change > NOISE:
        drift, centred = (" and drift slightly", " and centred") if any(mean) else ("", "")
        warn(
            f"the weights sum to {format_number(mass)}{drift}, as rounded weights do: they were "
            f"normalised{centred}, which moved none by more than {float(change):.2g}. "
            "Write fractions such as 1/6 to be exact."
        )
    return mended


def _last_decimal_units(weights: Weights) -> dict[Offset, float]:
    """The unit of each weight's last decimal. A short one, as 0.5 beside 0.167, counts as 0.500."""
    places = {offset: _decimal_places(weight) for offset, weight in weights.items()}
    finest = max(places.values())
    if finest < 2:
        return dict.fromkeys(weights, NOISE)
    return {
        offset: max(10.0 ** -(count if count >= 2 else finest), NOISE)
        for offset, count in places.items()
    }


def _decimal_places(weight: Fraction) -> int:
    """The number of decimals that the weight has, or 17 if it has more."""
    return next((count for count in range(17) if 10**count % weight.denominator == 0), 17)


def _rounding_explains(units: dict[Offset, float], mass: Fraction, mean: list[Fraction]) -> bool:
    """Whether the least-squares correction moves every weight by less than its unit."""
    if abs(mass - 1) > _NEVER_NEAR:
        return False
    effects = np.array([(1, *offset) for offset in units]).T * np.array(list(units.values()))
    misses = np.array([mass - 1, *mean], dtype=float)
    correction = np.linalg.lstsq(effects, misses, rcond=1e-15)[0]
    reached = np.allclose(effects @ correction, misses, rtol=1e-6, atol=NOISE)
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
    _, mean = _mass_and_mean(weights)
    if not any(mean):
        return weights
    tilt = _solve_exactly(second_moments(weights), mean)
    return {
        offset: weight * (1 - sum(map(operator.mul, tilt, offset)))
        for offset, weight in weights.items()
    }


def _normalised(weights: Weights) -> Weights:
    mass, _ = _mass_and_mean(weights)
    return {offset: weight / mass for offset, weight in weights.items()} if mass else weights


def _invalid_filter_error(mass: Fraction, mean: list[Fraction]) -> InputError:
    if abs(mass - 1) > NOISE:
        return InputError(
            f"the weights sum to {format_number(mass)}, not 1: divide each by their sum, or "
            "write them as fractions such as 1/6."
        )
    drift = ", ".join(f"{float(step):.6g}" for step in mean)
    return InputError(
        f"the filter has a drift: its mean offset is ({drift}), and must be 0. Centre it, for "
        "instance by giving v and -v the same weight."
    )


def format_offset(offset: Offset) -> str:
    """An offset as it stands in a filter's text."""
    return ",".join(map(str, offset))


def mirrored(offset: Offset) -> Offset:
    """The opposite offset, −v."""
    return tuple(-step for step in offset)


def _mass_and_mean(weights: Weights) -> tuple[Fraction, list[Fraction]]:
    """Σ ω(v) and Σ ω(v) v."""
    numerators, denominator = over_common_denominator(weights)
    axes = zip(*weights, strict=True)
    mean = [Fraction(sum(map(operator.mul, numerators, axis)), denominator) for axis in axes]
    return Fraction(sum(numerators), denominator), mean


def second_moments(weights: Mapping[Any, Fraction]) -> tuple[tuple[Fraction, ...], ...]:
    """Σ ω(v) v vᵀ."""
    numerators, denominator = over_common_denominator(weights)
    axes = list(zip(*weights, strict=True))
    weighted = [list(map(operator.mul, numerators, axis)) for axis in axes]
    return tuple(
        tuple(Fraction(sum(map(operator.mul, row, axis)), denominator) for axis in axes)
        for row in weighted
    )


def over_common_denominator(weights: Mapping[Any, Fraction]) -> tuple[list[int], int]:
    """The numerators and their denominator, which is refused if it is too long."""
    common = 1
    for weight in weights.values():
        common = math.lcm(common, weight.denominator)
        if common > _LARGEST_DENOMINATOR:
            raise InputError(
                f"the weights' common denominator has more than {MAX_WEIGHT_DIGITS} digits: "
                "write them as decimals of ordinary length."
            )
    return [each.numerator * (common // each.denominator) for each in weights.values()], common


def _solve_exactly(
    matrix: Sequence[Sequence[Fraction]], right: Sequence[Fraction]
) -> list[Fraction]:
    """The solution of a positive definite system, by Gauss–Jordan elimination."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for axis in range(len(rows)):
        pivot = [entry / rows[axis][axis] for entry in rows[axis]]
        rows = [
            [entry - row[axis] * other for entry, other in zip(row, pivot, strict=True)]
            for row in rows
        ]
        rows[axis] = pivot
    return [row[-1] for row in rows]


def subgroup_index(vectors: Iterable[Sequence[int]], dim: int) -> int:
    """The index in Z^dim of the subgroup that `vectors` generate; 0 if they don't span.

    It is the product of the diagonal of their Hermite normal form, built a vector at a time.

    >>> subgroup_index([(1, 1), (1, -1)], 2), subgroup_index([(1, 1), (2, 2)], 2)
    (2, 0)
    """
    basis = [[0] * dim for _ in range(dim)]
    index = 0
    for vector in vectors:
        _add_to_basis(basis, list(vector))
        index = abs(math.prod(basis[axis][axis] for axis in range(dim)))
        if index == 1:
            break
    return index


def _add_to_basis(basis: list[list[int]], vector: list[int]) -> None:
    """Extend an upper triangular basis by Euclid's algorithm on each column in turn."""
    for axis, row in enumerate(basis):
        while vector[axis]:
            if row[axis]:
                vector = _reduced(vector, row, axis)
            if vector[axis]:
                row, vector = vector, row
        if row is not basis[axis]:
            # Reducing by the rows below keeps the entries from growing.
            for later in range(axis + 1, len(basis)):
                if basis[later][later]:
                    row = _reduced(row, basis[later], later)
            basis[axis] = row


def _reduced(vector: list[int], row: list[int], axis: int) -> list[int]:
    quotient = vector[axis] // row[axis]
    return [entry - quotient * other for entry, other in zip(vector, row, strict=True)]
