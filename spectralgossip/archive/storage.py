"""Saving, loading and converting archives."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import deferred_interrupts
from spectralgossip.archive.csv_tables import export_csv
from spectralgossip.archive.damage import reporting_damage
from spectralgossip.archive.destinations import (
    Destination,
    format_of,
    require_disk_space,
    require_extra,
)
from spectralgossip.archive.encoding import decode, encode
from spectralgossip.archive.leftovers import without_leftovers
from spectralgossip.archive.reading import (
    begin_verifying,
    open_any,
    open_archive,
    open_stored,
    raise_if_damaged,
    with_values,
)
from spectralgossip.archive.requests import requested_chunks, with_requested_types
from spectralgossip.archive.schema import FORMAT_VERSION, read_provenance
from spectralgossip.archive.selection import Selection
from spectralgossip.archive.verification import (
    TOKEN_KEY,
    ExpectedDigests,
    VerifiedArray,
    is_corrupt,
    raise_if_corrupt,
)
from spectralgossip.archive.writing import Contents, write_archive

_UNNAMED = "result"


def save(
    ds: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    overwrite: bool = False,
    compress: bool = True,
) -> Path:
    """Write a dataset as an archive, with digests by which damage is later found.

    Sliced and derived datasets are welcome, and their attributes are kept. Only a ``seed``, a ``Q``
    or a name that `xarray.concat` has handed on from another dataset gives way to the coordinates.
    The file appears whole or not at all.

    A data variable's ``encoding`` may choose its chunks, as ``chunksizes`` or ``chunks`` in either
    format, and its ``dtype``. Floats are rounded to float32, and any other change of type must keep
    every value. What a reader left there is no such choice: its chunks hold only while they fit
    the variable, and its type never changes a value. Other keys are passed over.

    Args:
        ds: A Dataset, or a DataArray, which becomes a dataset of one variable, called ``result``
            if it has no name. Its values may be Dask arrays.
        path: Where to write. The archive is NetCDF-4 and follows the CF conventions, or is Zarr if
            the name ends in ``.zarr``. A name that ends in ``.csv`` gets a table in long form
            instead, which `load` does not read.
        overwrite: Replace a file that is already there.
        compress: Compress the values, without loss. ``False`` is faster, and the file is larger.

    Returns:
        The path that was written, with ``~`` expanded.

    Raises:
        InputError: If the path exists and `overwrite` is false, or can't be written; if a name or
            an attribute can't be stored; if values don't fit the ``dtype`` asked for; or if `load`
            found that the values differ from their digests, which new digests would hide.

    Warns:
        GossipWarning: If an ``encoding`` is not obeyed, with the reason.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.simulate("line", n=[2, 4]).assign_attrs(checked=True)
        >>> sg.load(sg.save(ds, "line.nc")).identical(ds)
        True
    """
    return save_with_origin(as_dataset(ds), Destination(path, overwrite, compress), {})


def save_with_origin(ds: xr.Dataset, to: Destination, origin: Mapping[str, Any]) -> Path:
    """Save a dataset, with `origin`, the command or recipe that made it, as its provenance."""
    if format_of(to.path) == "csv":
        return export_csv(ds, to.check(), overwrite=to.overwrite, scratch=to.scratch)
    raise_if_corrupt(ds)
    stored, chunks = encode(with_requested_types(ds)), requested_chunks(ds)
    # Lazy values are verified only as they are written.
    last_check = partial(raise_if_corrupt, ds)
    return write_archive(Contents(stored, origin, chunks=chunks, last_check=last_check), to)


def load(path: PathLike, *, lazy: bool = False, verify: bool = True) -> xr.Dataset:
    """Read an archive, as the dataset that was saved.

    Args:
        path: A NetCDF file or a Zarr store that `save` or a command wrote, in this or an earlier
            release.
        lazy: Give the values as Dask arrays, which are read when they are computed. The file then
            stays open until the dataset is closed. By default all is read, and the file is closed.
        verify: Compare what is read with the archive's digests, if it has any. ``False`` takes the
            values as they are.

    Returns:
        The Dataset, with the variables, dimensions, coordinates and attributes that were saved.

    Raises:
        InputError: If the file is missing, is not an archive, is too damaged to read, has a newer
            format, or does not fit in memory; or if it needs Dask or Zarr, and that is missing.

    Warns:
        GossipWarning: If values differ from their digests. `save` then refuses those values.

    Example:
        >>> import spectralgossip as sg
        >>> path = sg.save(sg.simulate("line", n=2, fields="simple"), "line.nc")
        >>> sg.load("line.nc").simple.values.round(12)
        array([[0.25, 0.  , 0.5 , 0.  , 0.25]])
    """
    if lazy:
        require_extra("lazy=True", "dask")
    with reporting_damage(path), ExitStack() as stack:
        stored = stack.enter_context(open_stored(path))
        if not lazy:
            what = f"the archive {quoted_path(path)}"
            require_memory(stored.nbytes, what, "load it with lazy=True")
            with deferred_interrupts():
                stored.load()
        expected, archive_token = begin_verifying(path, stored) if verify else ({}, None)
        if lazy:
            ds = decode(with_values(stored, _dask_arrays(path, stored, expected)))
            ds.set_close(stored.close)
            stack.pop_all()
        else:
            for each in expected.values():
                each.verify((slice(None),) * each.variable.ndim, each.variable.values)
            ds = decode(stored)
    for name in ds.variables if archive_token else expected:
        token = archive_token or expected[str(name)].token
        if name in ds.variables and (lazy or is_corrupt(token)):
            ds.variables[name].encoding[TOKEN_KEY] = token
    return ds


def load_any(path: PathLike) -> xr.Dataset:
    """Read an archive as `load` does, or else a dataset that another program wrote."""
    with reporting_damage(path), open_any(check_path(path))[0] as opened:
        if "spectralgossip_version" not in opened.attrs:
            require_memory(opened.nbytes, f"the dataset {quoted_path(path)}", "split it")
            with deferred_interrupts():
                return opened.load()
    return load(path)


def _dask_arrays(
    path: PathLike, stored: xr.Dataset, expected: Mapping[str, ExpectedDigests]
) -> dict[str, Any]:
    return {
        str(name): VerifiedArray(path, variable, expected.get(str(name))).to_dask()
        for name, variable in stored.data_vars.variables.items()
    }


def as_dataset(ds: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """What a user gives to be saved, as a Dataset."""
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name=_UNNAMED if ds.name is None or ds.name in ds.coords else ds.name)
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"can't save a {type(ds).__name__}: give a Dataset or a DataArray, then the path."
        )
    version = ds.attrs.get("format_version", FORMAT_VERSION)
    is_whole = isinstance(version, int | np.integer) and not isinstance(version, bool)
    if not is_whole or version > FORMAT_VERSION:
        raise InputError("the attribute 'format_version' is the archive's own: rename yours.")
    return without_leftovers(ds)


def convert_archive(
    source: PathLike,
    to: Destination,
    selection: Selection | None = None,
    origin: Mapping[str, Any] | None = None,
    *,
    verify: bool = True,
) -> Path:
    """Copy an archive to NetCDF, Zarr or CSV, in blocks. With `verify`, a change is refused."""
    with open_archive(source, verify=False) as stored:
        part = (selection or Selection()).apply(stored)
        require_disk_space(to.least_bytes(part.nbytes), to.path, "select less")
        if verify:
            raise_if_damaged(source, stored, list(part.data_vars))
        origin = {**(origin or {}), "sources": [read_provenance(stored.attrs)]}
        return write_archive(Contents(part, origin), to)
