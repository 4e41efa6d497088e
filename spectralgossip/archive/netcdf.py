"""Encoded datasets to and from NetCDF-4 files."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from spectralgossip.archive.chunks import chunk_shape
from spectralgossip.archive.interrupts import deferred_interrupts
from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.paths import quoted_path

_SIGNATURES = (b"\x89HDF", b"CDF")


def write_netcdf(stored: xr.Dataset, path: Path, *, compress: bool) -> None:
    """Write an encoded dataset straight to `path`.

    >>> write_netcdf(xr.Dataset({"x": ("n", [1.0, 0.5])}), Path("x.nc"), compress=True)
    >>> Path("x.nc").read_bytes()[1:4]
    b'HDF'
    """
    encoding = {
        name: _settings(variable, is_coordinate=name in stored.coords, compress=compress)
        for name, variable in stored.variables.items()
    }
    # Dask computes and writes on other threads, perhaps for hours: that must stay interruptible.
    is_lazy = any(variable.chunks for variable in stored.variables.values())
    with nullcontext() if is_lazy else deferred_interrupts():
        stored.to_netcdf(path, engine="netcdf4", format="NETCDF4", encoding=encoding)


def open_netcdf(path: Path, *, lazy: bool = False) -> xr.Dataset:
    """Open a file, and read its values only on demand: through Dask if `lazy`.

    >>> write_netcdf(xr.Dataset({"x": ("n", [1.0, 0.5])}), Path("x.nc"), compress=True)
    >>> with open_netcdf(Path("x.nc")) as stored:
    ...     stored.x.shape
    (2,)
    """
    _check_signature(path)
    return xr.open_dataset(path.resolve(), engine="netcdf4", chunks={} if lazy else None)


def _settings(variable: xr.Variable, *, is_coordinate: bool, compress: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {"_FillValue": None} if is_coordinate else {}
    is_text = variable.dtype.kind in "SU"
    if is_text:
        settings["dtype"] = "S1"
    if compress and variable.size > 1:
        settings |= {"zlib": True, "complevel": 1, "shuffle": True}
        if not is_text:
            settings["chunksizes"] = chunk_shape(variable.sizes)
    return settings


def _check_signature(path: Path) -> None:
    if not path.exists():
        raise InputError(f"there is no file {quoted_path(path)}: check the name and the folder.")
    if not path.is_file():
        raise InputError(f"{quoted_path(path)} is not a file: give the path of an archive.")
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise InputError(
            f"can't read {quoted_path(path)} ({error.strerror}): check its permissions."
        ) from error
    if not start.startswith(_SIGNATURES):
        raise InputError(
            f"{quoted_path(path)} is {'not a NetCDF file' if start else 'empty'}: "
            "give an archive that spectralgossip wrote."
        )
