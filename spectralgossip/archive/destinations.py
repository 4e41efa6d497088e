"""Where a result goes, in which format, and under which lock."""

import importlib.util
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import (
    PathLike,
    check_output,
    check_output_folder,
    check_path,
    cleaning_up,
    exists,
    follow_links,
    quoted_path,
    reporting_failure,
)
from spectralgossip._base.resources import format_bytes

Format = Literal["netcdf", "zarr", "csv"]

DIGESTS_GROUP = "spectralgossip_digests"

_LOCK = "spectralgossip.lock"
# A generous compression ratio, so that the check of disk space refuses only hopeless writes.
_BEST_COMPRESSION = 250
_ZARR_METADATA = (".zgroup", ".zarray", ".zattrs", ".zmetadata")
_FILE_MANAGER_FILES = (".DS_Store", "Thumbs.db", "desktop.ini", ".directory")
_BY_ENDING: dict[str, Format] = {".zarr": "zarr", ".csv": "csv"}


@dataclass(frozen=True)
class Destination:
    """Where and how to write a result.

    Attributes:
        scratch: The folder for temporary files, given by a sweep that holds the output's lock.
            By default they go beside `path`.
    """

    path: PathLike
    overwrite: bool = False
    compress: bool = True
    scratch: Path | None = None

    def check(self) -> Path:
        """Check that a result can be written here, and return the path."""
        has_lock = self.scratch is not None
        return check_destination(self.path, overwrite=self.overwrite, has_lock=has_lock)

    def least_bytes(self, in_memory: int) -> int:
        """The least that values of this size can take on disk, whatever they are."""
        if format_of(self.path) == "csv":
            return in_memory // 2
        return in_memory // _BEST_COMPRESSION if self.compress else in_memory

    @contextmanager
    def temporary_folder(self) -> Iterator[Path]:
        """A folder on the same disk, for as long as the block lasts."""
        parent = self.scratch or check_path(self.path).parent
        folder = tempfile.TemporaryDirectory(prefix=".partial-", dir=parent)
        with cleaning_up(folder.cleanup):
            yield Path(folder.name)


def format_of(path: PathLike) -> Format:
    """Zarr or CSV if the name ends that way, and else NetCDF."""
    return _BY_ENDING.get(check_path(path).suffix.lower(), "netcdf")


def check_destination(path: PathLike, *, overwrite: bool, has_lock: bool = False) -> Path:
    """Check that a result can be written at `path`, in the format that it names, and return it.

    A path that a sweep is writing is refused, unless the caller is that sweep and `has_lock`.
    """
    if not has_lock:
        _require_unlocked(check_path(path))
    if format_of(path) == "netcdf":
        refuse_backslash(check_path(path))
    if format_of(path) != "zarr":
        return check_output(path, overwrite=overwrite)
    require_extra("a Zarr archive", "zarr")
    folder = check_path(path)
    if overwrite and folder.is_dir() and not _holds_only_an_archive(folder):
        raise InputError(
            f"the folder {quoted_path(path)} holds files that are not part of a spectralgossip "
            "archive, so it is not replaced: choose another name, or remove it yourself."
        )
    return check_output_folder(path, overwrite=overwrite)


def refuse_backslash(path: Path) -> None:
    """Refuse a path that NetCDF would take for another, as it reads a backslash as a slash."""
    if any("\\" in name for name in follow_links(path).parts[1:]):
        raise InputError(
            f"NetCDF can't use {quoted_path(follow_links(path))}, which has a backslash in a name: "
            "rename that, or write / between folders."
        )


def require_disk_space(n_bytes: int, path: PathLike, remedy: str) -> None:
    """Refuse to write `path` if that takes more than its disk has free, and say what would help."""
    folder = next(parent for parent in follow_links(check_path(path)).parents if exists(parent))
    if n_bytes > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"writing {quoted_path(path)} needs {format_bytes(n_bytes)} of disk space, and "
            f"{format_bytes(free)} is free: {remedy}, or write to a larger disk."
        )


def require_extra(what: str, *modules: str) -> None:
    """Refuse `what` unless these modules of the ``distributed`` extra are installed."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise InputError(
                f"{what} needs {module}: install the extra spectralgossip[distributed], with "
                "pip install '.[distributed]' in a clone."
            )


def is_file_manager_file(name: str) -> bool:
    """Whether a file of this name is one that a file manager leaves in folders."""
    return name in _FILE_MANAGER_FILES or name.startswith("._")


def _holds_only_an_archive(folder: Path) -> bool:
    entries = [entry for entry in folder.iterdir() if not is_file_manager_file(entry.name)]
    return not entries or (
        (folder / DIGESTS_GROUP).is_dir()
        and all(
            entry.name in _ZARR_METADATA or any((entry / name).exists() for name in _ZARR_METADATA)
            for entry in entries
        )
    )


def partial_folder(output: Path) -> Path:
    """The folder that holds the lock and the finished parts while `output` is being written."""
    return Path(f"{follow_links(output)}.partial")


@contextmanager
def locked(output: Path) -> Iterator[None]:
    """Keep every other command away from `output`. The lock ends with this process.

    The folder is made for it, and removed afterwards if it is empty.
    """
    import filelock

    folder = partial_folder(output)
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    with reporting_failure(folder):
        folder.mkdir(exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"another command is writing {quoted_path(output)}: wait for it, stop it, or "
                "choose another name."
            ) from None

    def release() -> None:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
        # Windows can't remove the lock's file while it is held.
        with suppress(OSError):
            folder.rmdir()

    with cleaning_up(release):
        yield


def _require_unlocked(output: Path) -> None:
    """Refuse an output that a sweep is writing. The lock file of one that was killed is ignored."""
    if os.path.exists(partial_folder(output) / _LOCK):  # noqa: PTH110 (never raises)
        with locked(output):
            pass
