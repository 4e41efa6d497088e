"""From offsets and weights as users give them to an exact, valid filter."""

from collections.abc import Collection
from fractions import Fraction

import numpy as np

from ..inputs.exceptions import InputError
from ..inputs.limits import MAX_DIMENSION, MAX_FILTER_SIZE, MAX_OFFSET
from ..inputs.parameters import check_count, check_number, format_number
from .moments import Offset, Weights, second_moments
from .rounding import mend_rounding

# A float stands for a fraction with a denominator up to this, if they agree to a few ulps.
_FLOAT_DENOMINATOR = 10**6
_FLOAT_TOLERANCE = 1e-15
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
    _check_spans(weights)
    return mend_rounding(weights)


def add_weight(weights: dict[Offset, Fraction], key: object, value: object) -> None:
    """Check one offset and its weight, and add them to those gathered so far.

    >>> weights = {}
    >>> add_weight(weights, "1,0", 0.1)
    >>> weights
    {(1, 0): Fraction(1, 10)}
    """
    offset = _check_offset(key)
    _check_fits(offset, weights)
    weights[offset] = _check_weight(value, offset)


def check_filter_size(size: int) -> None:
    """Refuse a filter with too many offsets, before they are parsed.

    >>> check_filter_size(10**6)
    Traceback (most recent call last):
    spectralgossip.inputs.exceptions.InputError: the filter has 1,000,000 offsets: ...
    """
    if size > MAX_FILTER_SIZE:
        raise InputError(f"the filter has {size:,} offsets: use at most {MAX_FILTER_SIZE:,}.")


def format_offset(offset: Offset) -> str:
    """An offset as it stands in a filter's text.

    >>> format_offset((1, -1))
    '1,-1'
    """
    return ",".join(map(str, offset))


def _check_offset(key: object) -> Offset:
    if isinstance(key, str):
        key = key.strip().removeprefix("(").removesuffix(")").removesuffix(",").split(",")
    steps = key if isinstance(key, tuple | list) else (key,)
    if not 1 <= len(steps) <= MAX_DIMENSION:
        raise InputError(
            f"an offset has {len(steps):,} coordinates: the dimension must be from 1 to "
            f"{MAX_DIMENSION}."
        )
    return tuple(check_count(step, "an offset", -MAX_OFFSET, MAX_OFFSET) for step in steps)


def _check_fits(offset: Offset, earlier: Weights) -> None:
    if offset in earlier:
        raise InputError(
            f"the offset ({format_offset(offset)}) is repeated: list it once, with its full weight."
        )
    first = next(iter(earlier), offset)
    if len(first) != len(offset):
        raise InputError(
            f"the offsets ({format_offset(first)}) and ({format_offset(offset)}) differ in "
            "dimension: give each the same number of coordinates."
        )


def _check_weight(value: object, offset: Offset) -> Fraction:
    what = f"the weight at ({format_offset(offset)})"
    number = check_number(value, what)
    if number < 0:
        raise InputError(f"{what} is negative, {format_number(number)}: weights must be 0 or more.")
    if number > 1e100:
        raise InputError(f"{what} is {format_number(number)}: the weights must sum to 1.")
    return _fraction_meant(number) if isinstance(number, float) else Fraction(number)


def _fraction_meant(number: float) -> Fraction:
    """The simple fraction that a float stands for, or else its shortest decimal."""
    nearest = Fraction(number).limit_denominator(_FLOAT_DENOMINATOR)
    return nearest if abs(nearest - number) <= _FLOAT_TOLERANCE * number else Fraction(repr(number))


def _check_spans(weights: Weights) -> None:
    eigenvalues = np.linalg.eigvalsh(np.array(second_moments(weights), dtype=float))
    if eigenvalues[0] <= _SINGULAR * max(eigenvalues[-1], float(max(weights.values()))):
        raise InputError(
            "the filter's covariance Q is singular: its offsets don't spread in every direction "
            f"of Z^{len(eigenvalues)}. Add offsets that do, or use fewer dimensions."
        )
