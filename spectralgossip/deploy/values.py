"""A node's value as one flat row of floats, and the `Form` that gives the value back."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.algorithms.messages import Array, array_namespace

Value: TypeAlias = Any
"""A number, an array of any library, or a mapping of those."""

_NUMPY_FLOATS = frozenset(map(np.dtype, (np.float64, np.float32, np.float16)))


class ArrayForm(NamedTuple):
    """The shape of a number or an array, the type of its entries, and its class."""

    shape: tuple[int, ...]
    dtype: Any
    kind: type

    @property
    def layout(self) -> object:
        """What is equal, and quick to compare, for values that lie alike in their rows."""
        return self

    def restore(self, row: Array) -> Value:
        """The value of this form that has the row's numbers. It may share their memory."""
        if self.kind is np.ndarray and self.shape:
            return row.reshape(self.shape).astype(self.dtype, copy=False)
        xp = array_namespace(row)
        array = xp.reshape(xp.asarray(row, dtype=self.dtype), self.shape)
        if self.kind is float:
            return array.tolist()
        if hasattr(array, "as_subclass") and type(array) is not self.kind:
            array = array.as_subclass(self.kind)
        return array if self.shape else array[()]

    def __str__(self) -> str:
        return f"{dtype_name(self.dtype)} {self.shape}"


class MappingForm(NamedTuple):
    """The form of each floating entry, in the order in which they lie in the row."""

    entries: dict[Hashable, ArrayForm]
    others: dict[Hashable, Any]
    """The mapping, with None for those entries. The rest are passed through."""

    @property
    def layout(self) -> object:
        """What is equal, and quick to compare, for values that lie alike in their rows."""
        return self.entries

    def parts(self, row: Array) -> Iterator[tuple[Hashable, Array]]:
        """The key of each floating entry, and its part of the row."""
        stop = 0
        for key, form in self.entries.items():
            start, stop = stop, stop + math.prod(form.shape)
            yield key, row[:, start:stop]

    def restore(self, row: Array) -> dict[Hashable, Any]:
        """The mapping of this form that has the row's numbers. It may share their memory."""
        mapping = copy.copy(self.others)
        for key, part in self.parts(row):
            mapping[key] = self.entries[key].restore(part)
        return mapping


Form: TypeAlias = ArrayForm | MappingForm


def flattened(value: Value, dtype: str) -> tuple[Array, Form]:
    """The value as an array of shape (1, size), which may share its memory, and its form.

    Integers become floats of this `dtype`, except in a mapping.

    >>> flattened({"w": np.eye(2), "b": 5.0, "count": 3}, "float64")[0]
    array([[5., 1., 0., 0., 1.]])
    """
    if type(value) is np.ndarray and value.dtype in _NUMPY_FLOATS and value.size:
        return value.reshape(1, -1), ArrayForm(value.shape, value.dtype, np.ndarray)
    if isinstance(value, Mapping):
        return _flattened_mapping(value)
    array = _real_array(value, "a node's value")
    if not math.prod(array.shape):
        raise InputError(f"a node's value must be one or more real numbers, not {quoted(value)}.")
    xp = array_namespace(array)
    if not _is_floating(array):
        dtype = "float64" if _is_python_number(value) else dtype
        array = xp.asarray(array, dtype=getattr(xp, dtype, xp.float32))
    return xp.reshape(array, (1, -1)), _form_of(value, array)


def _flattened_mapping(value: Mapping[Hashable, Any]) -> tuple[Array, MappingForm]:
    """The entries lie in the order of their keys' text, which all nodes then share."""
    arrays, entries = {}, {}
    others = copy.copy(value) if isinstance(value, dict) else dict(value)
    for key in sorted(value, key=str):
        array = _real_array(value[key], f"the entry {key!r} of a node's value")
        if _is_floating(array):
            arrays[key], entries[key], others[key] = array, _form_of(value[key], array), None
    if not any(math.prod(form.shape) for form in entries.values()):
        raise InputError(
            "a node's value is a mapping with no floats, and its integer entries are only passed "
            "through: make floats of those that are to be averaged."
        )
    places = {(array_namespace(array), array.device): key for key, array in arrays.items()}
    if len(places) > 1:
        first, second, *_ = map(quoted, places.values())
        raise InputError(
            f"the entries {first} and {second} of a node's value are of two libraries, or on two "
            "devices: give them one."
        )
    ((xp, _),) = places
    row = xp.concat([xp.reshape(array, (-1,)) for array in arrays.values()])
    return xp.reshape(row, (1, -1)), MappingForm(entries, others)


def _real_array(value: Any, what: str) -> Array:
    """An array of floats, integers or booleans, with no history of gradients."""
    if is_masked(value):
        raise InputError(f"{what} has masked entries: fill them first.")
    if "sparse" in str(getattr(value, "layout", "")):
        raise InputError(f"{what} is a sparse tensor: give its to_dense().")
    try:
        array = detached(value) if hasattr(value, "__dlpack__") else np.asarray(value)
        if isinstance(array, np.ndarray):
            is_huge_integer = array.dtype == object and isinstance(value, int)
            array = np.asarray(array, float if is_huge_integer else array.dtype.newbyteorder("="))
        is_real = _is_floating(array) or any(word in str(array.dtype) for word in ("int", "bool"))
    except (TypeError, ValueError, RuntimeError):
        is_real = False
    if not is_real:
        is_several = isinstance(value, list | tuple | Iterator)
        hint = " Give several arrays as one mapping, such as a state_dict." if is_several else ""
        raise InputError(f"{what} must be one or more real numbers, not {quoted(value)}.{hint}")
    return array


def _form_of(value: Any, array: Array) -> ArrayForm:
    kind = float if _is_python_number(value) else type(array)
    return ArrayForm(tuple(array.shape), array.dtype, kind)


def _is_python_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, np.generic)


def _is_floating(array: Array) -> bool:
    return "float" in str(array.dtype)


def detached(value: Any) -> Any:
    """A tensor without its history of gradients. Anything else stays as it is."""
    return value.detach() if hasattr(value, "requires_grad") else value


def is_masked(value: Any) -> bool:
    """Whether an array, or one of a list's rows, has masked entries, which a conversion unmasks."""
    return any(map(np.ma.is_masked, value if isinstance(value, list | tuple) else [value]))


def require_finite(row: Array, form: Form) -> None:
    """Refuse a value that has NaN or infinity."""
    xp, what = array_namespace(row), "a node's value"
    if xp.all(xp.isfinite(row)):
        return
    if isinstance(form, MappingForm):
        key = next(key for key, part in form.parts(row) if not xp.all(xp.isfinite(part)))
        what = f"the entry {key!r} of {what}"
    raise InputError(f"{what} is NaN or infinite, which would reach every node: mend it.")


def dtype_name(dtype: Any) -> str:
    """The name of a type of any library, such as ``float32``."""
    return str(getattr(dtype, "__name__", dtype)).rpartition(".")[2]


def description(form: Form, *, with_types: bool = True) -> list[str]:
    """A phrase for each array of a form."""
    if isinstance(form, ArrayForm):
        return [str(form) if with_types else f"the shape {form.shape}"]
    return [
        f"{description(each, with_types=with_types)[0]} under the key {str(key)!r}"
        for key, each in form.entries.items()
    ]


def first_difference(one: list[str], other: list[str]) -> tuple[str, str] | None:
    """The first phrases in which two descriptions differ, if any do."""
    pairs = itertools.zip_longest(one, other, fillvalue="no further entry")
    return next((pair for pair in pairs if pair[0] != pair[1]), None)
