"""Which format a path asks for. Nothing here imports xarray."""

import importlib.util
from pathlib import Path
from typing import Literal

from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.paths import PathLike, check_output, check_path

Format = Literal["netcdf", "zarr", "csv"]

_BY_ENDING: dict[str, Format] = {".zarr": "zarr", ".csv": "csv"}


def format_of(path: PathLike) -> Format:
    """Zarr or CSV if the name ends that way, and else NetCDF.

    >>> format_of("run.nc"), format_of("run.zarr/"), format_of("RUN.CSV")
    ('netcdf', 'zarr', 'csv')
    """
    return _BY_ENDING.get(check_path(path).suffix.lower(), "netcdf")


def check_destination(path: PathLike, *, overwrite: bool) -> Path:
    """The path, once it is known that a result can be written there in the format that it names.

    >>> check_destination("run.csv", overwrite=False).name
    'run.csv'
    """
    return check_output(path, overwrite=overwrite)


def require_extra(what: str, *modules: str) -> None:
    """Refuse `what` unless these modules of the ``distributed`` extra are installed.

    >>> require_extra("lazy=True", "no_dask")
    Traceback (most recent call last):
    spectralgossip.inputs.exceptions.InputError: lazy=True needs no_dask: pip install ...
    """
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise InputError(f"{what} needs {module}: pip install 'spectralgossip[distributed]'.")
