"""Saving and loading archives."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path

import xarray as xr

from spectralgossip.archive.csv_export import export_csv
from spectralgossip.archive.encoding import decode, encode
from spectralgossip.archive.formats import format_of
from spectralgossip.archive.interrupts import deferred_interrupts
from spectralgossip.archive.netcdf import open_netcdf, write_netcdf
from spectralgossip.archive.schema import FORMAT_VERSION
from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.memory import require_memory
from spectralgossip.inputs.paths import PathLike, atomic_output, check_path, quoted_path

_UNNAMED = "result"


def save(
    ds: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    overwrite: bool = False,
    compress: bool = True,
) -> Path:
    """Write `ds` as a NetCDF-4 archive that follows the CF conventions, and return its path.

    Sliced and derived datasets are welcome, and their attributes are kept. A DataArray becomes a
    dataset of one variable, called ``result`` if it has no name. The file appears whole or not at
    all, and replaces another only if `overwrite`. ``compress=False`` is faster, and larger.

    >>> import spectralgossip as sg
    >>> ds = sg.simulate("line", n=[2, 4]).assign_attrs(checked=True)
    >>> sg.load(sg.save(ds, "line.nc")).identical(ds)
    True
    """
    if format_of(path) == "csv":
        return export_csv(_as_dataset(ds), path, overwrite=overwrite)
    stored = encode(_as_dataset(ds))
    with atomic_output(path, overwrite=overwrite) as temporary, _writing(path):
        write_netcdf(stored, temporary, compress=compress)
    return check_path(path)


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read an archive into memory, as the dataset that was saved, and close the file.

    With `lazy`, the values are Dask arrays, and the file stays open until the dataset is closed.

    >>> import spectralgossip as sg
    >>> path = sg.save(sg.simulate("line", n=2, fields="simple"), "line.nc")
    >>> sg.load("line.nc").simple.values.round(12)
    array([[0.25, 0.  , 0.5 , 0.  , 0.25]])
    """
    if lazy:
        return _load_lazily(path)
    with open_archive(path) as stored:
        require_memory(stored.nbytes, f"the archive {quoted_path(path)}", "load it with lazy=True")
        with deferred_interrupts():
            stored.load()
        return decode(stored)


@contextmanager
def open_archive(path: PathLike) -> Iterator[xr.Dataset]:
    """An archive as it is stored, with its values unread. Damage met inside the block is reported.

    >>> with open_archive(save(xr.Dataset({"x": ("n", [1j, 2])}), "x.nc")) as stored:
    ...     stored.x.dims
    ('n', 'complex')
    """
    with _reading(path), _open(path, lazy=False) as stored:
        yield stored


def _load_lazily(path: PathLike) -> xr.Dataset:
    if importlib.util.find_spec("dask") is None:
        raise InputError("lazy=True needs Dask: pip install 'spectralgossip[distributed]'.")
    with _reading(path):
        stored = _open(path, lazy=True)
        ds = decode(stored)
    ds.set_close(stored.close)
    return ds


def _open(path: PathLike, *, lazy: bool) -> xr.Dataset:
    stored = open_netcdf(check_path(path), lazy=lazy)
    version = stored.attrs.get("format_version")
    is_ours = isinstance(version, Integral) and "spectralgossip_version" in stored.attrs
    if is_ours and stored.attrs["format_version"] <= FORMAT_VERSION:
        return stored
    stored.close()
    if is_ours:
        raise InputError(
            f"{quoted_path(path)} has format version {version}, newer than the "
            f"{FORMAT_VERSION} that this release reads: upgrade spectralgossip."
        )
    raise InputError(
        f"{quoted_path(path)} is a NetCDF file, but not a spectralgossip archive: "
        "read it with xarray.open_dataset."
    )


def _as_dataset(ds: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(ds, xr.DataArray):
        return ds.to_dataset(name=_UNNAMED if ds.name is None or ds.name in ds.coords else ds.name)
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"can't save a {type(ds).__name__}: give a Dataset or a DataArray, then the path."
        )
    if not isinstance(ds.attrs.get("format_version", FORMAT_VERSION), Integral):
        raise InputError("the attribute 'format_version' is the archive's own: rename yours.")
    return ds


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    """Turn the many errors of xarray and netCDF4 on writing into one line."""
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, TypeError, ValueError, AttributeError) as error:
        is_disk = "HDF error" in str(error)
        remedy = "check that the disk has room" if is_disk else "rename or convert that item"
        raise InputError(f"can't write {quoted_path(path)} ({_cause(error)}): {remedy}.") from error


@contextmanager
def _reading(path: PathLike) -> Iterator[None]:
    """Turn the many errors of xarray and netCDF4 on a damaged file into one line."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, TypeError, ValueError, AttributeError, LookupError) as error:
        raise InputError(
            f"{quoted_path(path)} is truncated or damaged ({_cause(error)}): "
            "copy it or make it again."
        ) from error


def _cause(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
