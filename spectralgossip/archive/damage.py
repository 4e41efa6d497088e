"""The libraries' failures to read or write an archive, as errors that a user can act on."""

import errno
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, quoted_path

_LIBRARY_ERRORS = (RuntimeError, TypeError, ValueError, AttributeError)
READ_ERRORS = (*_LIBRARY_ERRORS, OSError, LookupError, EOFError, ArithmeticError, zlib.error)


class DamagedArchiveError(InputError):
    """An archive that is not as it was written."""


class ReplacedArchiveError(InputError):
    """An archive that is no longer the one that was opened."""


class FileIdentity(NamedTuple):
    """What tells an archive from a later one at the same path.

    Attributes:
        part: For a Zarr store, the file inside it that stands for the whole.
        status: The inode, the size and the time of the last change.
    """

    archive: Path
    part: str
    status: tuple[int, int, int]

    @classmethod
    def of(cls, archive: Path, part: str = "") -> "FileIdentity":
        """The identity of what is at that path now."""
        found = (archive / part).stat()
        return cls(archive, part, (found.st_ino, found.st_size, found.st_mtime_ns))

    def require_unchanged(self) -> None:
        """Refuse to go on reading if the file has changed, since that would mix two archives."""
        with suppress(FileNotFoundError):
            if self == self.of(self.archive, self.part):
                return
        raise ReplacedArchiveError(
            f"{quoted_path(self.archive)} has been replaced, changed or removed since it was "
            "opened: load it again."
        )


def damage_error(path: PathLike, cause: str) -> DamagedArchiveError:
    """The error for an archive that can't be trusted."""
    return DamagedArchiveError(
        f"{quoted_path(path)} is truncated or damaged ({cause}): copy it or make it again."
    )


@contextmanager
def reporting_damage(path: PathLike) -> Iterator[None]:
    """Report a failure inside the block as damage to the archive that it reads."""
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
        if isinstance(error, OSError) and error.errno in (errno.ENAMETOOLONG, errno.ELOOP):
            raise InputError(
                f"can't read {quoted_path(path)} ({_cause(error)}): check the name and the folder."
            ) from error
        raise damage_error(path, _cause(error)) from error


@contextmanager
def reporting_write_errors(path: PathLike) -> Iterator[None]:
    """Turn a library's error in writing, inside the block, into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except _LIBRARY_ERRORS as error:
        is_disk = any(sign in str(error) for sign in ("HDF error", "errno = "))
        remedy = "check that the disk has room" if is_disk else "rename or convert that item"
        raise InputError(f"can't write {quoted_path(path)} ({_cause(error)}): {remedy}.") from error


def _cause(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
