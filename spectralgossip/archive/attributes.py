"""Attributes in the few types that a file can hold, and back again."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spectralgossip.inputs.exceptions import InputError, quoted

# Readers act on these: they would mask, rescale or regroup the values.
_RESERVED = frozenset(
    {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
    | {"coordinates", "dtype", "_Encoding", "least_significant_digit", "_ARRAY_DIMENSIONS"}
)

_RESTORE: dict[str, Callable[[Any], Any]] = {
    "list": lambda value: np.atleast_1d(value).tolist(),
    "json": json.loads,
    "json tuple": lambda text: tuple(json.loads(text)),
    "json array": lambda text: np.array(json.loads(text)),
}


def encode_attributes(attrs: Mapping[Any, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """`attrs` as text and numbers, and the form in which each changed one is stored.

    >>> encode_attributes({"Q": [1.0], "checked": True, "by": "me"})
    ({'Q': [1.0], 'checked': 'true', 'by': 'me'}, {'Q': 'list', 'checked': 'json'})
    """
    stored, forms = {}, {}
    for name, value in attrs.items():
        if not isinstance(name, str) or name in _RESERVED:
            raise InputError(
                f"an attribute can't be saved under the name {quoted(name)}, which is not text or "
                "has a meaning of its own in NetCDF: rename it."
            )
        if _is_native(value):
            stored[name] = value
        elif _is_list_of_numbers(value):
            stored[name], forms[name] = value, "list"
        else:
            stored[name], forms[name] = _as_json(name, value)
    return stored, forms


def decode_attributes(stored: Mapping[Any, Any], forms: Mapping[str, str]) -> dict[str, Any]:
    """The inverse of `encode_attributes`.

    >>> decode_attributes({"Q": 1.0, "checked": "true"}, {"Q": "list", "checked": "json"})
    {'Q': [1.0], 'checked': True}
    """
    attrs = {}
    for name, value in stored.items():
        if name in forms:
            attrs[name] = _restored(value, forms[name])
        else:
            attrs[name] = value.item() if isinstance(value, np.int64 | np.float64) else value
    return attrs


def _restored(value: Any, form: str) -> Any:
    """A value that another program has replaced, and that no longer has its `form`, stays as is."""
    if form == "list" and isinstance(value, str):
        return value
    try:
        return _RESTORE[form](value)
    except (TypeError, ValueError):
        return value


def _is_native(value: Any) -> bool:
    """Whether a file gives `value` back as it was."""
    if isinstance(value, str):
        return value.replace("\n", "").isprintable()
    if isinstance(value, np.ndarray) and (value.ndim != 1 or value.size < 2):
        return False
    if not isinstance(value, int | float | np.number | np.ndarray):
        return False
    dtype = np.asarray(value).dtype
    return dtype.kind in "iu" or dtype in (np.float32, np.float64)


def _is_list_of_numbers(value: Any) -> bool:
    return (
        isinstance(value, list)
        and {type(item) for item in value} in ({int}, {float})
        and all(isinstance(item, float) or abs(item) < 2**63 for item in value)
    )


def _as_json(name: str, value: Any) -> tuple[str, str]:
    form = "json"
    if isinstance(value, tuple):
        value, form = list(value), "json tuple"
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        value, form = value.tolist(), "json array"
    return json.dumps(_plain(name, value)), form


def _plain(name: str, value: Any) -> Any:
    """`value` in the types that JSON gives back unchanged."""
    if isinstance(value, np.bool_ | np.number):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_plain(name, item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _plain(name, item) for key, item in value.items()}
    raise InputError(
        f"the attribute {quoted(name)} holds {quoted(value)}, which can't be saved: use text, "
        "numbers, booleans, None, lists, or dictionaries with text keys."
    )
