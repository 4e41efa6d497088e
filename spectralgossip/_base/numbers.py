"""Numbers and lists of numbers from text. They are parsed exactly, and never evaluated."""

import decimal
import itertools
import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.limits import (
    MAX_LIST_LENGTH,
    MAX_NUMBER_LENGTH,
    MAX_POWER_OF_TEN,
    MAX_WRITTEN_POWER,
)

TO_ASCII = str.maketrans("−–‐‑‒﹣－＋⁄∕／．０１２３４５６７８９", "-------+///.0123456789")
"""Turns word processors' minus signs, dashes and slashes, and full-width digits, into ASCII."""

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?P<power>[+-]?[0-9]+))?")
_LARGEST = 10**MAX_POWER_OF_TEN
_FACTOR_SIGNS = ("*", "x", "X", "×")
# Exact powers of a factor grow without bound. So they are computed to 60 digits and rounded to 40,
# which is still exact for every short decimal.
_WORKING, _KEPT = decimal.Context(prec=60), decimal.Context(prec=40)


def parse_number(text: str, what: str) -> Fraction:
    """The exact value of a whole number, a decimal or a fraction. `what` names it in errors."""
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(
            f"{what} has {len(text):,} characters: write it in at most {MAX_NUMBER_LENGTH:,}."
        )
    above, slash, below = text.translate(TO_ASCII).partition("/")
    value = _parse_decimal(above, text, what)
    if slash:
        divisor = _parse_decimal(below, text, what)
        if not divisor:
            raise InputError(f"{what} is {quoted(text)}, which divides by zero: correct it.")
        value /= divisor
    if abs(value.numerator) > _LARGEST * value.denominator:
        raise _out_of_range(text, what)
    return value


def parse_list(
    text: str, what: str, maximum: float = math.inf, *, whole: bool = False
) -> list[int | Fraction]:
    """Numbers and ranges, separated by commas.

    A range is ``start:end``, ``start:end:step`` or ``start:end:*factor``, and includes its end if
    a step lands on it. With `whole`, the values of a geometric range are rounded to whole numbers,
    without repeats. A range that passes `maximum` is refused before it is built.

    >>> [str(value) for value in parse_list("0:20:10, 1/2:1:1/4, 7", "alpha")]
    ['0', '10', '20', '1/2', '3/4', '1', '7']
    >>> parse_list("1:20:*1.5", "n", whole=True)
    [1, 2, 3, 5, 8, 11, 17]
    """
    check_list_length(text.count(",") + 1, what)
    if re.search(r"[0-9],0[0-9]{2}(?![0-9.])", text):
        raise InputError(
            f"{what} is {quoted(text)}, but a comma separates values: write 1000 for 1,000."
        )
    items = text.strip().removesuffix(",").split(",")
    ranges = [_parse_range(item, what, whole) for item in items]
    check_list_length(sum(each.length for each in ranges), what)
    largest = max(each.largest for each in ranges)
    if largest > maximum:
        raise InputError(f"{what} must be at most {maximum:,}, not {float(largest):.15g}.")
    return [value for each in ranges for value in each.values]


def check_list_length(length: int, what: str) -> None:
    """Refuse a list that is too long, before it is built."""
    if length > MAX_LIST_LENGTH:
        raise InputError(
            f"{what} has more than {MAX_LIST_LENGTH:,} values: use a shorter range or larger steps."
        )


class _Range(NamedTuple):
    """What is known of a range before it is built, and its values, which are made on demand."""

    length: int
    largest: int | Fraction
    values: Iterable[int | Fraction]


def _parse_range(item: str, what: str, whole: bool) -> _Range:
    parts = [part.strip() for part in item.split(":", 3)]
    if len(parts) == 1:
        number = parse_number(item, what)
        return _Range(1, number, [number.numerator if number.denominator == 1 else number])
    subject = f"{what} has the range {quoted(item)}"
    if len(parts) > 3 or not all(parts) or parts[1].startswith(_FACTOR_SIGNS):
        raise InputError(
            f"{subject}: write start:end, start:end:step or start:end:*factor, such as 0:200:10 "
            "or 1:1000:*2."
        )
    start, end = (parse_number(part, what) for part in parts[:2])
    step = parts[2] if len(parts) == 3 else "1"
    if step.startswith(_FACTOR_SIGNS):
        factor = parse_number(step[1:], f"{what} has a range whose factor")
        return _geometric_range(start, end, factor, subject, whole)
    return _arithmetic_range(start, end, parse_number(step, what), subject)


def _arithmetic_range(start: Fraction, end: Fraction, step: Fraction, subject: str) -> _Range:
    if not step or (end - start) * step < 0:
        raise InputError(
            f"{subject}, whose step never leads to its end: write start:end:step, such as 0:200:10."
        )
    steps = (end - start) // step
    scale = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * scale), int(step * scale)
    numerators = range(first, first + (steps + 1) * stride, stride)
    values = numerators if scale == 1 else (Fraction(each, scale) for each in numerators)
    return _Range(steps + 1, max(start, start + steps * step), values)


def _geometric_range(
    start: Fraction, end: Fraction, factor: Fraction, subject: str, whole: bool
) -> _Range:
    if start <= 0:
        raise InputError(
            f"{subject}, but a factor needs a start above 0: list 0 apart, as in 0,1:1000:*2."
        )
    if factor <= 1 or end < start:
        raise InputError(
            f"{subject}, which does not grow: go from the smaller end to the larger by a factor "
            "above 1, as in 1:1000:*2."
        )
    # A value just above the end still counts if it is rounded down to it.
    bound = math.floor(end) + Fraction(1, 2) - Fraction(1, 10**20) if whole else end
    first, ratio, span = (
        _WORKING.divide(number.numerator, number.denominator)
        for number in (start, factor, max(bound / start, Fraction(1)))
    )
    growth = max(_WORKING.ln(ratio), decimal.Decimal("1e-60"))
    steps = int(_KEPT.divide(_WORKING.ln(span), growth))

    def value(power: int) -> int | Fraction:
        number = _KEPT.multiply(first, _WORKING.power(ratio, power))
        return int(number.to_integral_value(decimal.ROUND_HALF_UP)) if whole else Fraction(number)

    if steps >= MAX_LIST_LENGTH:
        raise InputError(
            f"{subject}, which has more than {MAX_LIST_LENGTH:,} values: use a larger factor."
        )
    distinct = (number for number, _ in itertools.groupby(map(value, range(steps + 1))))
    return _Range(steps + 1, value(steps), distinct)


def _parse_decimal(part: str, text: str, what: str) -> Fraction:
    match = _DECIMAL.fullmatch(part.strip())
    if not match:
        raise InputError(
            f"{what} is {quoted(text)}, which is not a number: write it like 2, 0.75, 3/4 or 1e-3."
        )
    if abs(int(match["power"] or 0)) > MAX_WRITTEN_POWER:
        raise _out_of_range(text, what)
    return Fraction(match[0])


def _out_of_range(text: str, what: str) -> InputError:
    return InputError(
        f"{what} is {quoted(text)}, which is out of range: keep its magnitude between "
        f"1e-{MAX_POWER_OF_TEN} and 1e{MAX_POWER_OF_TEN}."
    )
