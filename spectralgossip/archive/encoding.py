"""A dataset in the form that a file and the CF conventions allow, and back again.

Whatever `encode` changes, it records as JSON in the attribute ``spectralgossip_encoding`` of that
variable, or of the dataset, so that `decode` can undo it. Neither touches a file.
"""

import json
from collections.abc import Callable, Container, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.json_data import to_json_data
from spectralgossip.archive.schema import (
    COMPLEX_DIM,
    PROVENANCE,
    default_history,
    default_long_name,
    format_attributes,
)

DURATIONS = xr.coders.CFTimedeltaCoder(decode_via_units=False)
"""Reads as durations only what was saved as such, and not numbers with ``units="seconds"``."""

NOTES_ATTRIBUTE = "spectralgossip_encoding"
"""The attribute that records what `encode` has changed."""

_TITLE = "Derived from results of spectralgossip"

# Readers act on these attributes: they would mask, rescale or regroup the values.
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


def encode(ds: xr.Dataset) -> xr.Dataset:
    """`ds` with real values, monotonic coordinates, and attributes that a file can hold."""
    _refuse_stacked(ds)
    if (
        any(NOTES_ATTRIBUTE in part.attrs for part in ds.variables.values())
        or NOTES_ATTRIBUTE in ds.attrs
    ):
        try:
            ds = decode(ds)  # An archive that plain xarray has opened.
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"the attribute {NOTES_ATTRIBUTE!r} does not fit the dataset: remove it, or "
                "open the archive with spectralgossip.load."
            ) from error
    _refuse_lossy_items(ds)
    variables = {name: _encode_variable(name, ds.variables[name]) for name in ds.data_vars}
    coords = {}
    for name in ds.coords:
        if _is_unsorted(ds, name):
            auxiliary = _unused_name(f"{name}_label", ds.variables)
            coords[auxiliary] = _encode_variable(name, ds.variables[name], labels_of=name)
        else:
            coords[str(name)] = _encode_variable(name, ds.variables[name])
    defaults = {"title": _TITLE, **format_attributes()}
    return xr.Dataset(variables, coords, _with_notes(ds.attrs, defaults, {}))


def decode(stored: xr.Dataset) -> xr.Dataset:
    """The inverse of `encode`. Real values that have not been read yet stay unread."""
    variables = dict(_decode_variable(name, stored.variables[name]) for name in stored.data_vars)
    coords = dict(_decode_variable(name, stored.variables[name]) for name in stored.coords)
    history = default_history(stored.attrs.get("spectralgossip_version"))
    attrs = _without_notes(stored.attrs, {"title": _TITLE, "history": history})
    return xr.Dataset(variables, coords, attrs)


def as_pairs(values: Any) -> Any:
    """A view of complex values as their real and imaginary parts, along a new last axis."""
    return values[..., np.newaxis].view(values.real.dtype)


def with_plain_text(variable: xr.Variable) -> xr.Variable:
    """A variable from a file, with its text as a NumPy string array, not as objects."""
    if variable.dtype.kind != "O":
        return variable
    return xr.Variable(variable.dims, variable.values.astype(str), variable.attrs)


def _refuse_stacked(ds: xr.Dataset) -> None:
    for name, index in ds.xindexes.items():
        if isinstance(index, xr.indexes.PandasMultiIndex):
            raise InputError(
                f"the stacked dimension {quoted(name)} can't be saved: "
                f"call unstack() or reset_index({quoted(name)}) first."
            )


def _refuse_lossy_items(ds: xr.Dataset) -> None:
    """Refuse what a file would store, but give back as something else."""
    for name, variable in ds.variables.items():
        if "since" in str(variable.attrs.get("units")):
            raise InputError(
                f"the units of {quoted(name)} have 'since' in them, which makes NetCDF readers "
                "turn its values into dates: reword them, or use datetime64 values."
            )
        if name in ds.coords and name not in ds.dims and " " in str(name):
            raise InputError(
                f"the coordinate {quoted(name)} can't be saved with a space in its name: rename it."
            )
        if variable.dtype.kind == "c" and COMPLEX_DIM in ds.dims:
            raise InputError(
                f"complex values can't be saved beside a dimension {COMPLEX_DIM!r}: rename it."
            )


def _is_unsorted(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether `name` labels a dimension with numbers that are not strictly monotonic."""
    variable = ds.variables[name]
    if variable.dims != (name,) or variable.dtype.kind not in "iuf":
        return False
    before, after = variable.values[:-1], variable.values[1:]
    return not ((before < after).all() or (before > after).all())


def _unused_name(name: str, taken: Container[Hashable]) -> str:
    return _unused_name(name + "_", taken) if name in taken else name


def _encode_variable(name: Hashable, variable: xr.Variable, **notes: Any) -> xr.Variable:
    dims, data = variable.dims, variable.data
    if variable.dtype.kind == "c":
        dims, data = (*dims, COMPLEX_DIM), as_pairs(data)
        notes["complex"] = True
    elif variable.dtype.kind in "OT":
        data = _as_text_or_numbers(name, variable.values)
    defaults = {"long_name": default_long_name(str(name))}
    return xr.Variable(dims, data, _with_notes(variable.attrs, defaults, notes))


def _as_text_or_numbers(name: Hashable, values: np.ndarray) -> np.ndarray:
    items = values.ravel().tolist()
    if items and all(isinstance(item, int | float | np.number) for item in items):
        numbers = np.array(items)
        pairs = zip(items, numbers.tolist(), strict=True)
        if numbers.dtype != object and all(a == b for a, b in pairs if isinstance(a, int)):
            return numbers.reshape(values.shape)
    if not all(isinstance(item, str) for item in items):
        warn(f"{quoted(name)} holds values that fit no one type of NetCDF: saved as text.")
    return np.array([str(item) for item in items], dtype=str).reshape(values.shape)


def _decode_variable(name: Hashable, variable: xr.Variable) -> tuple[Hashable, xr.Variable]:
    notes = _notes_in(variable.attrs)
    name = notes.get("labels_of", name)
    attrs = _without_notes(variable.attrs, {"long_name": default_long_name(str(name))})
    if notes.get("complex") and COMPLEX_DIM in variable.dims:
        variable = xr.apply_ufunc(
            _join_parts,
            variable,
            input_core_dims=[[COMPLEX_DIM]],
            dask="parallelized",
            output_dtypes=[np.result_type(variable.dtype, np.complex64)],
        )
    decoded = with_plain_text(variable.to_base_variable()).drop_encoding()
    decoded.attrs = attrs
    return name, decoded


def _join_parts(parts: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(parts).view(np.result_type(parts.dtype, np.complex64))[..., 0]


def _with_notes(
    attrs: Mapping[Any, Any], defaults: Mapping[str, Any], notes: Mapping[str, Any]
) -> dict[str, Any]:
    """`attrs` as they are stored: with the `defaults` that they lack, and a note of all changes."""
    stored, forms = _encode_attributes(attrs)
    added = {name: value for name, value in defaults.items() if name not in stored}
    changes = {**notes, "forms": forms, "added": list(added)}
    if changes := {key: value for key, value in changes.items() if value}:
        stored[NOTES_ATTRIBUTE] = json.dumps(changes)
    return {**added, **stored}


def _notes_in(stored: Mapping[Any, Any]) -> dict[str, Any]:
    return json.loads(stored.get(NOTES_ATTRIBUTE, "{}"))


def _without_notes(stored: Mapping[Any, Any], editable: Mapping[str, str]) -> dict[str, Any]:
    """The inverse of `_with_notes`.

    A default that was added is removed again, unless it is `editable` and has been edited since.
    """
    notes = _notes_in(stored)
    edited = {name for name, default in editable.items() if str(stored.get(name)) != default}
    ours = {NOTES_ATTRIBUTE, PROVENANCE, *notes.get("added", ())} - edited
    given = {name: value for name, value in stored.items() if name not in ours}
    return _decode_attributes(given, notes.get("forms", {}))


def _encode_attributes(attrs: Mapping[Any, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """`attrs` as text and numbers, and the form in which each changed one is stored."""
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


def _decode_attributes(stored: Mapping[Any, Any], forms: Mapping[str, str]) -> dict[str, Any]:
    """The inverse of `_encode_attributes`."""
    attrs = {}
    for name, value in stored.items():
        if name in forms:
            attrs[name] = _restored(value, forms[name])
        else:
            attrs[name] = value.item() if isinstance(value, np.int64 | np.float64) else value
    return attrs


def _restored(value: Any, form: str) -> Any:
    """Undo a value's stored `form`. One that another program has replaced is left as it is."""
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
    return json.dumps(to_json_data(value, partial(_require_lossless, name))), form


def _require_lossless(name: str, value: Any) -> Any:
    """Refuse an item of the attribute `name` that JSON would not give back unchanged."""
    if isinstance(value, np.bool_ | np.number):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str | list):
        return value
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return value
    raise InputError(
        f"the attribute {quoted(name)} holds {quoted(value)}, which can't be saved: use text, "
        "numbers, booleans, None, lists, or dictionaries with text keys."
    )
