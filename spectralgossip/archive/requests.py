"""The chunks and the type that a user asks for in a variable's ``encoding``.

xarray's readers fill an encoding too, and it outlives selections and joins. Such a leftover
describes the old file, and is no request.
"""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.archive.chunks import Shape

_KEYS_OF_READERS = frozenset({"source", "original_shape", "preferred_chunks"})


def requested_chunks(ds: xr.Dataset) -> dict[str, Shape]:
    """The shape of the stored chunks, for each data variable that asks for one that can be had."""
    chunks = {str(name): _chunks_of(name, ds.variables[name]) for name in ds.data_vars}
    return {name: edges for name, edges in chunks.items() if edges}


def with_requested_types(ds: xr.Dataset) -> xr.Dataset:
    """`ds`, with each data variable in the type that it asks for. Lazy values stay lazy."""
    converted = {}
    for name, variable in ds.data_vars.variables.items():
        if (dtype := _type_of(name, variable)) != variable.dtype:
            converted[name] = xr.apply_ufunc(
                partial(_converted, name=name, dtype=dtype),
                variable,
                dask="parallelized",
                output_dtypes=[dtype],
                keep_attrs=True,
            )
    return ds.assign(converted)


def _chunks_of(name: Hashable, variable: xr.Variable) -> Shape | None:
    encoding, shape = variable.encoding, variable.shape
    of_old_file = encoding.get("preferred_chunks", {})
    given = [encoding[key] for key in ("chunksizes", "chunks") if encoding.get(key) is not None]
    given = [tuple(np.ravel(np.array(edges, object))) for edges in given]
    chosen = [edges for edges in given if edges != tuple(of_old_file.values())]
    is_as_read = tuple(of_old_file) == variable.dims and encoding.get("original_shape") in (
        None,
        shape,
    )
    if not (chosen or (given and is_as_read)) or not variable.size:
        return None
    edges = (chosen or given)[0]
    if variable.dtype.kind in "OSTU":
        reason = "it holds text"
    elif len(edges) != variable.ndim:
        reason = f"it has {variable.ndim} dimensions"
    elif not all(isinstance(edge, int | np.integer) and (edge > 0 or edge == -1) for edge in edges):
        reason = "each size must be a positive whole number, or -1 for all"
    else:
        sides = zip(edges, shape, strict=True)
        fitted = tuple(size if edge == -1 else min(int(edge), size) for edge, size in sides)
        return (*fitted, 2) if variable.dtype.kind == "c" else fitted
    if chosen:
        warn(f"{quoted(name)} is not saved in its encoding's chunks, {quoted(edges)}: {reason}.")
    return None


def _type_of(name: Hashable, variable: xr.Variable) -> np.dtype:
    encoding, own = variable.encoding, variable.dtype
    if (given := encoding.get("dtype")) is None:
        return own
    try:
        dtype = np.dtype(given)
    except (TypeError, ValueError):
        warn(f"{quoted(name)} is saved as {own}: its encoding's {quoted(given)} is not a type.")
        return own
    if isinstance(given, np.dtype) and not _KEYS_OF_READERS.isdisjoint(encoding):
        if not (dtype.kind == own.kind == "f" and dtype.itemsize < own.itemsize):
            return own
        reason = f"that is left from a file. To round it, set encoding['dtype'] = '{dtype}'"
    elif dtype == own:
        return own
    elif {"scale_factor", "add_offset"} & encoding.keys():
        reason = "an archive does not pack values by a scale and an offset"
    elif not {own.kind, dtype.kind} <= set("biuf") and not own.kind == dtype.kind == "c":
        reason = "only real numbers change their kind"
    elif dtype.kind in "fc" and np.finfo(dtype).bits not in (32, 64):
        reason = "NetCDF has only float32 and float64"
    else:
        return dtype.newbyteorder("=")
    warn(f"{quoted(name)} is saved as {own}, and not as its encoding's {dtype}: {reason}.")
    return own


def _converted(values: np.ndarray, name: Hashable, dtype: np.dtype) -> np.ndarray:
    """The values in another type. Floats may be rounded, and all else must stay exact."""
    with np.errstate(all="ignore"):
        converted = values.astype(dtype)
    if values.dtype.kind in "fc" and dtype.kind in "fc":
        fits = np.isfinite(converted) == np.isfinite(values)
    else:
        fits = converted == values
    if not fits.all():
        raise InputError(
            f"{quoted(name)} has values that don't fit {dtype}, such as {values[~fits][0]}: "
            "change the dtype in its encoding."
        )
    return converted
