"""The many errors of xarray, netCDF4 and Zarr, as one line."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.paths import PathLike, quoted_path

_LIBRARY_ERRORS = (RuntimeError, TypeError, ValueError, AttributeError)
READ_ERRORS = (*_LIBRARY_ERRORS, OSError, LookupError, EOFError, ArithmeticError, zlib.error)


class DamagedArchiveError(InputError):
    """An archive that is not as it was written."""


def damaged(path: PathLike, cause: str) -> DamagedArchiveError:
    """The error for an archive that can't be trusted.

    >>> print(damaged("run.nc", "no end"))
    'run.nc' is truncated or damaged (no end): copy it or make it again.
    """
    return DamagedArchiveError(
        f"{quoted_path(path)} is truncated or damaged ({cause}): copy it or make it again."
    )


@contextmanager
def reporting_damage(path: PathLike) -> Iterator[None]:
    """Report a failure inside the block as damage to the archive that it reads.

    >>> with reporting_damage("run.nc"):
    ...     raise RuntimeError("HDF error")
    Traceback (most recent call last):
    spectralgossip.archive.damage.DamagedArchiveError: 'run.nc' is truncated or damaged ...
    """
    try:
        yield
    except (InputError, BrokenPipeError):
        raise
    except PermissionError as error:
        raise InputError(
            f"can't read {quoted_path(path)} ({_cause(error)}): check its permissions."
        ) from error
    except UnicodeEncodeError as error:
        raise InputError(
            f"NetCDF can't open {quoted_path(path)}, whose path is not in {error.encoding}: "
            "rename it, or move it."
        ) from error
    except READ_ERRORS as error:
        raise damaged(path, _cause(error)) from error


@contextmanager
def reporting_refusal(path: PathLike) -> Iterator[None]:
    """Report a library's refusal to write inside the block.

    >>> with reporting_refusal("run.nc"):
    ...     raise RuntimeError("HDF error")
    Traceback (most recent call last):
    spectralgossip.inputs.exceptions.InputError: can't write 'run.nc' (HDF error): check that ...
    """
    try:
        yield
    except InputError:
        raise
    except _LIBRARY_ERRORS as error:
        is_disk = "HDF error" in str(error)
        remedy = "check that the disk has room" if is_disk else "rename or convert that item"
        raise InputError(f"can't write {quoted_path(path)} ({_cause(error)}): {remedy}.") from error


def _cause(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
