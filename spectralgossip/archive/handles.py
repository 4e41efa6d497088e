"""Open NetCDF files, which threads use in turn, and which never stand for a later file."""

import errno
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from xarray.backends import locks

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import quoted_path
from spectralgossip.archive.blocks import deferred_interrupts
from spectralgossip.archive.damage import ReplacedArchiveError, Stamp


class _ReentrantLock(threading.local):
    """xarray's lock on HDF5, which the thread that holds it may take again.

    Neither HDF5 nor NetCDF is safe from threads. Before 2026.12, xarray takes its lock only for
    values, and not while it reads or writes what describes them.
    """

    depth = 0

    def acquire(self, blocking: bool = True) -> bool:
        if not self.depth and not locks.HDF5_LOCK.acquire(blocking):
            return False
        self.depth += 1
        return True

    def release(self) -> None:
        self.depth -= 1
        if not self.depth:
            locks.HDF5_LOCK.release()

    def locked(self) -> bool:
        return bool(locks.HDF5_LOCK.locked())

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *error: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "_LOCK"


_LOCK: Any = _ReentrantLock()


@contextmanager
def turn() -> Iterator[None]:
    """The sole use of netCDF4 and h5py. The block must not wait for another thread."""
    with deferred_interrupts(), _LOCK:
        yield


@contextmanager
def kept_open(opener: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    """A file that is opened in one `turn` and closed in another, so that threads go on between."""
    file = None
    try:
        with turn():
            file = opener(*arguments)
        yield file
    finally:
        if file is not None:
            with turn():
                file.close()


def store_for_reading(path: Path) -> xr.backends.NetCDF4DataStore:
    """The file that is at `path` now. xarray would share the handle of an earlier one."""
    while True:
        with suppress(ReplacedArchiveError), turn(), _naming_obstacles(path):
            stamp = Stamp.of(path.resolve())
            manager = xr.backends.CachingFileManager(_open_same, stamp, mode="r", lock=_LOCK)
            return xr.backends.NetCDF4DataStore(manager, mode="r", lock=_LOCK)


def _open_same(stamp: Stamp, mode: str) -> Any:
    """Open a file, as xarray does again if it was closed, or has gone to another process."""
    stamp.require_same()
    file = netCDF4.Dataset(stamp.archive)
    try:
        stamp.require_same()
    except BaseException:
        file.close()
        raise
    return file


def store_for_writing(path: Path, mode: str, group: str | None) -> xr.backends.NetCDF4DataStore:
    """A file to write. If Dask works in other processes, each opens and closes it in its turn."""
    is_shared = locks.get_dask_scheduler() in ("distributed", "multiprocessing")
    lock = locks.combine_locks([_LOCK, locks.get_write_lock(str(path))]) if is_shared else _LOCK
    with turn(), _naming_obstacles(path, shown=path.absolute().parent):
        store: xr.backends.NetCDF4DataStore = xr.backends.NetCDF4DataStore.open(
            str(path.resolve()), mode, group=group, lock=lock, autoclose=is_shared
        )
    return store


@contextmanager
def _naming_obstacles(path: Path, shown: Path | None = None) -> Iterator[None]:
    """HDF5 gives one error for all that keeps it from opening a file, so look for the cause."""
    try:
        yield
    except OSError:
        refuse_obstacles(path, shown)
        is_locking = os.environ.get("HDF5_USE_FILE_LOCKING") not in ("FALSE", "0")
        # HDF5 itself does without a lock where the system has no such call.
        if is_locking and _locking_error(path) not in (None, errno.ENOSYS):
            raise InputError(
                f"NetCDF can't lock {quoted_path(shown or path)}, whose file system has no locks: "
                "set the environment variable HDF5_USE_FILE_LOCKING=FALSE, and start again."
            ) from None
        raise


def refuse_obstacles(path: Path, shown: Path | None = None) -> None:
    """Name what has kept a file from being opened, if that need not be damage."""
    if _locking_error(path) == errno.EWOULDBLOCK:
        raise InputError(
            f"{quoted_path(path)} is open for writing in this or another program: "
            "close it there, or wait until that has ended."
        )
    if sys.platform == "win32" and not str(path.resolve()).isascii():
        raise InputError(
            f"NetCDF can't open {quoted_path((shown or path).resolve())}, which on Windows may be "
            "because the path is not ASCII: use a path that is, or a .zarr store."
        )


def _locking_error(path: Path) -> int | None:
    """The number of the error in taking the lock that HDF5 takes for reading, if there is one."""
    with suppress(ImportError, OSError), path.open("rb") as file:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno
    return None
