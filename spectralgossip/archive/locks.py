"""The lock that a sweep holds on its output, in the folder ``OUTPUT.partial/``."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spectralgossip.inputs.exceptions import InputError
from spectralgossip.inputs.paths import follow_links, quoted_path, reporting_failure

_LOCK = "spectralgossip.lock"


def partial_folder(output: Path) -> Path:
    """The folder of the work towards `output`.

    >>> partial_folder(Path("run.nc")).name
    'run.nc.partial'
    """
    return Path(f"{follow_links(output)}.partial")


@contextmanager
def locked(output: Path) -> Iterator[None]:
    """Keep every other command away from `output`. The lock ends with this process.

    The folder is made for it, and removed afterwards if it is empty.

    >>> with locked(Path("run.nc")):
    ...     Path("run.nc.partial").exists()
    True
    >>> Path("run.nc.partial").exists()
    False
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
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
        # Windows can't remove the lock's file while it is held.
        with suppress(OSError):
            folder.rmdir()


def require_unlocked(output: Path) -> None:
    """Refuse an output that a sweep is writing. The lock file of one that was killed is no bar.

    >>> with locked(Path("run.nc")):
    ...     require_unlocked(Path("run.nc"))
    Traceback (most recent call last):
    spectralgossip.inputs.exceptions.InputError: another command is writing 'run.nc': ...
    """
    if os.path.exists(partial_folder(output) / _LOCK):  # noqa: PTH110 (never raises)
        with locked(output):
            pass
