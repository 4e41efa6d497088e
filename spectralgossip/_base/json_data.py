"""Turning any value into the lists, dictionaries, numbers and text that JSON can hold."""

from collections.abc import Callable, Mapping
from typing import Any


def to_json_data(value: Any, substitute: Callable[[Any], Any] = lambda value: value) -> Any:
    """`value` as data for `json.dumps`.

    Arrays and tuples become lists, and NumPy's numbers become Python's. Keys, and objects of any
    other type, become their text.

    Args:
        value: Anything.
        substitute: Is called on the value and on each item inside it, before they are converted.
            It returns the item or what should stand for it, or raises to refuse it.

    >>> from fractions import Fraction
    >>> import numpy as np
    >>> to_json_data({1: np.arange(2), "alpha": (Fraction(1, 2), np.float32(2))})
    {'1': [0, 1], 'alpha': ['1/2', 2.0]}
    """
    value = substitute(value)
    if hasattr(value, "tolist"):
        value = substitute(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): to_json_data(item, substitute) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_data(item, substitute) for item in value]
    return value if value is None or isinstance(value, int | float | str) else str(value)
