"""Encoded datasets to and from NetCDF-4 files. `zarr_store` has the same functions for Zarr."""

import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends.common import ArrayWriter

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import quoted_path
from spectralgossip.archive.blocks import Blocks, chunk_shape, write_uninterrupted
from spectralgossip.archive.chunks import CompressedBlock, Shape, chunk_offsets
from spectralgossip.archive.damage import DamagedArchiveError, damage_error
from spectralgossip.archive.destinations import DIGESTS_GROUP, format_of, refuse_backslash
from spectralgossip.archive.encoding import DURATIONS
from spectralgossip.archive.handles import (
    explain_open_failure,
    hdf5_lock,
    kept_open,
    store_for_reading,
    store_for_writing,
)
from spectralgossip.archive.probe import failure_to_open

_SIGNATURES = (b"\x89HDF", b"CDF")
_COMPRESSION: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True}


def write(stored: xr.Dataset, path: Path, chunks: Mapping[str, Shape], *, compress: bool) -> None:
    """Write an encoded dataset straight to `path`. Some variables may have chosen `chunks`."""
    encoding = {
        name: _settings(variable, is_coordinate=name in stored.coords, compress=compress)
        for name, variable in stored.variables.items()
    }
    for name in chunks.keys() & encoding.keys():
        encoding[name]["chunksizes"] = chunks[name]
    # xarray would compute lazy text under our lock, for which Dask's threads may be waiting.
    stored = stored.copy()
    for variable in stored.variables.values():
        if variable.chunks and variable.dtype.kind not in "biuf":
            variable.load()
    with kept_open(store_for_writing, path, "w", None) as store:
        write_uninterrupted(stored, partial(_dump, stored, store, encoding))


def _dump(stored: xr.Dataset, store: Any, encoding: dict[Any, Any], *, compute: bool) -> Any:
    """Write the values that are in memory. Unless `compute`, return a Dask task for the others."""
    writer = ArrayWriter()
    with hdf5_lock():
        stored.dump_to_store(store, writer=writer, encoding=encoding)
        if store.autoclose:
            store.close()
    if compute:
        return None
    import dask

    return dask.delayed(list)([writer.sync(compute=False)])


def add_compressed(
    path: Path, name: str, variable: xr.Variable, chunks: Shape, blocks: Iterable[CompressedBlock]
) -> None:
    """Add floats that are compressed already. `variable` gives all but the values."""
    # Only h5py can store a chunk as it is. It loads slowly, and most archives are too small for it.
    import h5py

    with _new_variable(path, name, variable, chunksizes=chunks, **_COMPRESSION):
        pass
    with kept_open(h5py.File, path, "r+") as file:
        for block in blocks:
            with hdf5_lock():
                _write_chunks(file, name, chunks, block)


def _write_chunks(file: Any, name: str, chunks: Shape, block: CompressedBlock) -> None:
    # NetCDF normalises names, and stores apart a variable that has the name of a dimension.
    name = unicodedata.normalize("NFC", name)
    target = file.get(f"_nc4_non_coord_{name}", file[name]).id
    for corner, piece in zip(chunk_offsets(block.box, chunks), block.pieces, strict=True):
        target.write_direct_chunk(corner, piece)


def add_uncompressed(
    path: Path, name: str, variable: xr.Variable, chunks: Shape, blocks: Blocks, *, is_chunked: bool
) -> None:
    """Add floats without compression, in one block unless `is_chunked`."""
    with _new_variable(path, name, variable, chunksizes=chunks if is_chunked else None) as target:
        for box, values in blocks:
            with hdf5_lock():
                target[box] = values


@contextmanager
def _new_variable(path: Path, name: str, variable: xr.Variable, **settings: Any) -> Iterator[Any]:
    with kept_open(netCDF4.Dataset, path, "a") as file:
        with hdf5_lock():
            for dim, size in variable.sizes.items():
                if dim not in file.dimensions:
                    file.createDimension(str(dim), size)
            dims, dtype = tuple(map(str, variable.dims)), variable.dtype.newbyteorder("=")
            file.set_fill_off()  # Every value is written, so none need be written first as NaN.
            target = file.createVariable(name, dtype, dims, fill_value=np.nan, **settings)
            target.setncatts(variable.attrs)
            target.set_auto_maskandscale(False)
            # xarray has listed on the file the coordinates that no variable had claimed yet.
            if orphans := set(getattr(file, "coordinates", "").split()):
                file.delncattr("coordinates")
                if orphans := orphans - set(variable.attrs.get("coordinates", "").split()):
                    file.setncattr("coordinates", " ".join(sorted(orphans)))
        yield target


def finish(path: Path, digests: xr.Dataset) -> None:
    """Add the digests, in a group that other readers pass over."""
    with kept_open(store_for_writing, path, "a", DIGESTS_GROUP) as store:
        _dump(digests, store, {}, compute=True)


def require_openable(path: Path) -> None:
    """Refuse a file that is not NetCDF, or on which the library would hang or crash."""
    _check_signature(path)
    refuse_backslash(path)
    # The library can't open a path that this refuses, and the file is not to blame for that.
    str(path.resolve()).encode(sys.getfilesystemencoding())
    if cause := failure_to_open(path.resolve()):
        explain_open_failure(path)
        raise damage_error(path, cause)


def open_dataset(path: Path) -> tuple[xr.Dataset, Callable[[], xr.Dataset | None]]:
    """Open a file lazily. Returns its dataset, and a function that reads its digests, if any."""
    with hdf5_lock():
        store = store_for_reading(path)
        try:
            # Given by name, an engine is first looked for among all the installed packages.
            stored = xr.open_dataset(
                store, engine=xr.backends.StoreBackendEntrypoint, decode_timedelta=DURATIONS
            )
            return stored, partial(_read_digests, store)
        except BaseException:
            store.close()
            raise


def _read_digests(store: xr.backends.NetCDF4DataStore) -> xr.Dataset | None:
    with hdf5_lock():
        if (group := store.ds.groups.get(DIGESTS_GROUP)) is None:
            return None
        group.set_auto_maskandscale(False)
        tables = {
            name: (table.dimensions, table[...], vars(table))
            for name, table in group.variables.items()
        }
        return xr.Dataset(tables, attrs=vars(group))


def _settings(variable: xr.Variable, *, is_coordinate: bool, compress: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {"_FillValue": None} if is_coordinate else {}
    is_text = variable.dtype.kind in "SU"
    if is_text:
        settings["dtype"] = "S1"
    if compress and variable.size > 1:
        settings |= _COMPRESSION
        if not is_text:
            settings["chunksizes"] = chunk_shape(variable.sizes)
    return settings


def _check_signature(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{quoted_path(path)} is not a file: give the path of an archive.")
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise InputError(
            f"can't read {quoted_path(path)} ({error.strerror}): check its permissions."
        ) from error
    if start.startswith(_SIGNATURES):
        return
    if format_of(path) == "csv":
        raise InputError(
            f"{quoted_path(path)} is a table, not an archive: read it with pandas.read_csv, or "
            "save the results as .nc or .zarr."
        )
    raise DamagedArchiveError(
        f"{quoted_path(path)} is {'not a NetCDF file' if start else 'empty'}: "
        "give an archive that spectralgossip wrote."
    )
