"""Checks of the arguments that many calls share: n, alpha, beta, radius and workers."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.arrays import Floats, Integers, check_real_array
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.limits import (
    MAX_EXPONENT,
    MAX_LIST_LENGTH,
    MAX_RADIUS,
    MAX_ROUNDS,
    MAX_WORKERS,
)
from spectralgossip._base.numbers import check_list_length, parse_list, parse_number
from spectralgossip._base.resources import core_quotas

Number: TypeAlias = float | Fraction | np.integer[Any] | np.floating[Any] | str
"""One number, or its text, such as ``"3/4"``."""

Numbers: TypeAlias = Number | Iterable[Number] | ArrayLike
"""One number, a sequence or an array of them, or a list's text, such as ``"1,5,10:100:10"``."""

# An exponent that is this close to a fraction with such a denominator becomes that fraction, so
# that results can be selected by α. Such fractions are at least 1e-8 apart, far above the distance.
_SNAP_DENOMINATOR = 10**4
_SNAP_DISTANCE = 1e-12
_LARGEST_COUNT = 2**63 - 1
# Text such as 0,75 was probably meant as one number, with a decimal comma.
_QUARTER_WITH_A_COMMA = re.compile(r"\s*-?[0-9],[27]5\s*")


def check_rounds(n: object) -> Integers:
    """Numbers of rounds, sorted and without repeats, from a number, a sequence or a list's text.

    >>> check_rounds([50, 15, 50.0]).tolist(), check_rounds("0:20:10").tolist()
    ([15, 50], [0, 10, 20])
    """
    values = _as_list(n, "n", MAX_ROUNDS, whole=True)
    rounds = {check_count(value, "n", maximum=MAX_ROUNDS) for value in values}
    return np.array(sorted(rounds), dtype=np.int64)


def check_alphas(alpha: object, default: float) -> Floats:
    """Values of α, each as `check_exponent` gives it, sorted and without repeats.

    >>> check_alphas([1, 0.1 * 3, "3/4"], 1.0).tolist(), check_alphas(None, 1.5).tolist()
    ([0.3, 0.75, 1.0], [1.5])
    """
    if isinstance(alpha, str) and _QUARTER_WITH_A_COMMA.fullmatch(alpha):
        warn(f"alpha {quoted(alpha)} was read as two values: for one, write a decimal point.")
    values = _as_list(default if alpha is None else alpha, "alpha", MAX_EXPONENT)
    return np.array(sorted({check_exponent(value, "alpha") for value in values}))


def check_betas(beta: object) -> float | Floats:
    """One β, or from a sequence or a list's text several, sorted and without repeats.

    >>> check_betas("1/2"), check_betas([0.5]).tolist(), check_betas("1,0").tolist()
    (0.5, [0.5], [0.0, 1.0])
    """
    if not _is_several(beta):
        return check_exponent(beta, "beta")
    if isinstance(beta, str) and _QUARTER_WITH_A_COMMA.fullmatch(beta):
        warn(f"beta {quoted(beta)} was read as two values: for one, write a decimal point.")
    values = _as_list(beta, "beta", MAX_EXPONENT)
    return np.array(sorted({check_exponent(value, "beta") for value in values}))


def check_seeds(
    seed: Any, *, most: int = MAX_LIST_LENGTH, may_repeat: bool = False
) -> int | Integers:
    """One seed, or from a sequence or a list's text several, sorted and without repeats.

    >>> check_seeds("7"), check_seeds("3:5").tolist()
    (7, [3, 4, 5])
    """
    if not _is_several(seed):
        return check_count(seed, "seed")
    if isinstance(seed, str):
        seed = parse_list(seed, "seed", _LARGEST_COUNT, whole=True)
    values = list(itertools.islice(seed, most + 1))
    if not 0 < len(values) <= most:
        raise InputError(f"seed is empty or too long: give from 1 to {most:,} seeds.")
    seeds, counts = np.unique([check_count(each, "seed") for each in values], return_counts=True)
    if counts.max() > 1 and not may_repeat:
        raise InputError(
            f"seed {seeds[counts.argmax()]} is repeated, and would give the same sample twice: "
            "give each seed once."
        )
    return seeds.astype(np.int64)


def check_dtype(dtype: Any) -> str:
    """The name of the type in which a result is stored.

    >>> check_dtype(np.float32)
    'float32'
    """
    with suppress(TypeError, ValueError, SyntaxError):
        if (name := np.dtype(dtype).name) in ("float64", "float32"):
            return name
    raise InputError(f"dtype must be 'float64' or 'float32', not {quoted(dtype)}.")


def check_numbers(values: object, name: str) -> Floats:
    """Real numbers, sorted and without repeats, from a number, a sequence or a list's text."""
    numbers = [check_number(value, name) for value in _as_list(values, name, MAX_EXPONENT)]
    return np.unique(check_real_array(numbers, name))


def check_exponent(value: object, name: str) -> float:
    """One α or β, above −1. Rounding noise is removed, so that 0.1 * 3 becomes 0.3."""
    number = check_number(value, name)
    if -1 < number <= MAX_EXPONENT:
        nearest = float(Fraction(number).limit_denominator(_SNAP_DENOMINATOR))
        number = nearest if abs(nearest - number) <= _SNAP_DISTANCE else float(number)
        if number <= -1:
            raise InputError(
                f"{name} is within {_SNAP_DISTANCE:g} of -1, which is too near to tell from it: "
                "use a larger value."
            )
    if number <= -1:
        raise InputError(f"{name} must be greater than -1, not {format_number(number)}.")
    if number > MAX_EXPONENT:
        raise InputError(f"{name} must be at most {MAX_EXPONENT:,}, not {format_number(number)}.")
    return float(number)


def check_flag(value: object, name: str) -> bool:
    """True or false. Text such as "no" is refused, as it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {quoted(value)}.")
    return bool(value)


def check_count(value: object, name: str, minimum: int = 0, maximum: int = _LARGEST_COUNT) -> int:
    """One whole number, from `minimum` to `maximum`."""
    number = value if type(value) is int else check_number(value, name)
    count = int(number)
    if count != number:
        raise InputError(f"{name} must be a whole number, not {format_number(number)}.")
    if count < minimum:
        bound = f"at least {minimum:,}" if minimum else "non-negative"
        raise InputError(f"{name} must be {bound}, not {format_number(count)}.")
    if count > maximum:
        raise InputError(f"{name} must be at most {maximum:,}, not {format_number(count)}.")
    return count


def check_radius(radius: object) -> int | None:
    """The half-width of a window of sites, or None for the whole support."""
    return None if radius is None else check_count(radius, "radius", maximum=MAX_RADIUS)


def check_workers(workers: object) -> int:
    """A number of threads. None means all the cores that the process may use."""
    if workers is not None:
        return check_count(workers, "workers", minimum=1, maximum=MAX_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, MAX_WORKERS, *core_quotas()])


def check_number(value: Any, name: str) -> int | float | Fraction:
    """One finite real number, from a Python or NumPy number, a 0-d array, or text."""
    if getattr(value, "shape", None) == () and not isinstance(value, np.generic):
        value = np.asanyarray(value)[()]
    if isinstance(value, np.float16 | np.float32):
        # The shortest decimal is what was meant, not the digits that widening would add.
        value = float(str(value))
    if isinstance(value, str | Decimal):
        return parse_number(str(value), name)
    if isinstance(value, Fraction):
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64):
        return int(value)
    if not isinstance(value, float | np.floating):
        raise InputError(f"{name} must be a single real number, not {quoted(value)}.")
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {str(value).replace('nan', 'NaN')}.")
    return float(value)


def format_number(number: int | float | Fraction) -> str:
    """A number of any size as it stands in a message."""
    if -1e300 < number < 1e300:
        return f"{float(number):.15g}"
    return f"about {'-' if number < 0 else ''}1e{round(math.log10(abs(int(number))))}"


def _is_several(value: Any) -> bool:
    """Whether it is a sequence or a list's text, though perhaps of one item."""
    if isinstance(value, str):
        return bool({",", ":"} & set(value))
    return np.iterable(value) and not isinstance(value, bytes | Mapping)


def _as_list(values: Any, name: str, maximum: int, *, whole: bool = False) -> list[Any]:
    """The items of a number, a sequence, an array or a list's text, within the length limit."""
    if isinstance(values, str):
        return parse_list(values, name, maximum, whole=whole)
    if hasattr(values, "__array__") and not isinstance(values, Mapping):
        check_list_length(int(np.size(values)), name)
        values = np.atleast_1d(np.asanyarray(values))
    elif not isinstance(values, Iterable) or isinstance(values, bytes | Mapping):
        return [values]
    items = list(itertools.islice(values, MAX_LIST_LENGTH + 1))
    check_list_length(len(items), name)
    if not items:
        raise InputError(f"{name} is empty: give at least one value.")
    return items
