"""Handles of NetCDF files: safe from threads, and tied to the file that was first opened."""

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
from spectralgossip.archive.damage import FileIdentity, ReplacedArchiveError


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
def hdf5_lock() -> Iterator[None]:
    """Hold the lock on netCDF4 and h5py. The block must not wait for another thread."""
    with deferred_interrupts(), _LOCK:
        yield


@contextmanager
def kept_open(opener: Callable[..., Any], path: Path, *arguments: Any) -> Iterator[Any]:
    """Open and close a temporary file under `hdf5_lock`, but leave the lock free in between."""
    file = None
    try:
        with hdf5_lock():
            file = opener(path, *arguments)
        yield file
    finally:
        if file is not None:
            with hdf5_lock():
                release_file_locks(path)
                file.close()


def release_file_locks(path: Path) -> None:
    """Release the locks that HDF5 has taken on a temporary file of ours, before it is closed.

    A child that any thread forks shares the file's descriptor, and so its lock, which closing then
    does not release. The file could not be opened again until that child had ended or had started
    its program. netCDF4 neither opens without a lock nor shows its descriptor, so we look for it.
    """
    with suppress(ImportError, OSError):
        import fcntl

        ours = path.stat()
        for entry in Path("/dev/fd").iterdir():
            with suppress(OSError):
                if os.path.samestat(os.fstat(int(entry.name)), ours):
                    fcntl.flock(int(entry.name), fcntl.LOCK_UN)


def store_for_reading(path: Path) -> xr.backends.NetCDF4DataStore:
    """Open the file that is at `path` now. Left to itself, xarray might reuse an older handle."""
    while True:
        with suppress(ReplacedArchiveError), hdf5_lock(), _explaining_failure(path):
            identity = FileIdentity.of(path.resolve())
            manager = xr.backends.CachingFileManager(
                _open_unchanged, identity, mode="r", lock=_LOCK
            )
            return xr.backends.NetCDF4DataStore(manager, mode="r", lock=_LOCK)


def _open_unchanged(identity: FileIdentity, mode: str) -> Any:
    """Open a file unless it has changed. xarray calls this again after a close or a pickling."""
    identity.require_unchanged()
    file = netCDF4.Dataset(identity.archive)
    try:
        identity.require_unchanged()
    except BaseException:
        file.close()
        raise
    return file


def store_for_writing(path: Path, mode: str, group: str | None) -> xr.backends.NetCDF4DataStore:
    """Open a file to write. Dask's worker processes each open and close it under a shared lock."""
    is_shared = locks.get_dask_scheduler() in ("distributed", "multiprocessing")
    lock = locks.combine_locks([_LOCK, locks.get_write_lock(str(path))]) if is_shared else _LOCK
    with hdf5_lock(), _explaining_failure(path, shown=path.absolute().parent):
        store: xr.backends.NetCDF4DataStore = xr.backends.NetCDF4DataStore.open(
            str(path.resolve()), mode, group=group, lock=lock, autoclose=is_shared
        )
    return store


@contextmanager
def _explaining_failure(path: Path, shown: Path | None = None) -> Iterator[None]:
    """Look for the cause of a failure to open a file, since HDF5 gives one error for them all."""
    try:
        yield
    except OSError:
        explain_open_failure(path, shown)
        is_locking = os.environ.get("HDF5_USE_FILE_LOCKING") not in ("FALSE", "0")
        # HDF5 itself does without a lock where the system has no such call.
        if is_locking and _locking_error(path) not in (None, errno.ENOSYS):
            raise InputError(
                f"NetCDF can't lock {quoted_path(shown or path)}, whose file system has no locks: "
                "set the environment variable HDF5_USE_FILE_LOCKING=FALSE, and start again."
            ) from None
        raise


def explain_open_failure(path: Path, shown: Path | None = None) -> None:
    """Raise a clear error if a lock or the path, and not damage, kept a file from opening."""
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
    """Try to take HDF5's read lock on a file, and return the error's number if that fails."""
    with suppress(ImportError, OSError), path.open("rb") as file:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno
    return None
