"""``OUTPUT.partial/``: the lock on an output, and the work towards it.

Only the names below are ever removed from it, and the folder itself once it is empty.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..inputs.exceptions import InputError
from ..inputs.paths import follow_links, quoted_path, reporting_failure, size_on_disk
from .jobs import Job

_LOCK = "spectralgossip.lock"
_RECEIPT = "spectralgossip.finished"
_SCRATCH = "spectralgossip-scratch"
_PARTS = "spectralgossip-parts-"


class Workspace:
    """The folder beside a job's output. The parts of other parameters stay apart in it.

    >>> from spectralgossip.sweeps.catalogue import STUDIES
    >>> job = Job("rates", STUDIES["rates"].check(lattice="line", n=4), Path("line.nc"))
    >>> with Workspace(job).claimed():
    ...     Path("line.nc.partial").exists()
    True
    >>> Path("line.nc.partial").exists()
    False
    """

    def __init__(self, job: Job) -> None:
        self._job, self._output = job, follow_links(job.path)
        self.folder = self._output.with_name(self._output.name + ".partial")
        self.parts = self.folder / f"{_PARTS}{job.work_key}"
        self.scratch = self.folder / _SCRATCH

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep every other command away from the output. The lock ends with this process."""
        import filelock

        lock = filelock.FileLock(self.folder / _LOCK, timeout=0)
        with reporting_failure(self.folder):
            self.folder.mkdir(exist_ok=True)
            try:
                lock.acquire()
            except filelock.Timeout:
                raise InputError(
                    f"another command is writing {quoted_path(self._job.path)}: wait for it, "
                    "stop it, or choose another name."
                ) from None
        try:
            shutil.rmtree(self.scratch, ignore_errors=True)
            with reporting_failure(self.folder):
                self.scratch.mkdir(exist_ok=True)
            yield
        finally:
            self._tidy()
            lock.release()
            # Windows can't remove the lock's file while it is held.
            with suppress(OSError):
                self.folder.rmdir()

    def saved_bytes(self) -> int:
        """The size of the job's finished parts."""
        return size_on_disk(self.parts) if self.parts.is_dir() else 0

    def other_parts(self) -> list[Path]:
        """The folders of parts that other parameters have left."""
        return [parts for parts in self.folder.glob(f"{_PARTS}*") if parts != self.parts]

    def is_finished(self) -> bool:
        """Whether an interrupted command has written the output that is there now."""
        try:
            return (self.folder / _RECEIPT).read_bytes() == self._receipt()
        except OSError:
            return False

    def finish(self, *, with_receipt: bool) -> None:
        """Remove all parts, once the output stands. A receipt stays until a call without one."""
        with reporting_failure(self.folder):
            if with_receipt:
                (self.folder / _RECEIPT).write_bytes(self._receipt())
            for parts in [self.parts, *self.other_parts()]:
                shutil.rmtree(parts, ignore_errors=True)
            if not with_receipt:
                (self.folder / _RECEIPT).unlink(missing_ok=True)

    def _receipt(self) -> bytes:
        return f"{self._job.output_key} {self._output.stat().st_mtime_ns}\n".encode()

    def _tidy(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        if not any(self.parts.glob("*.done")):
            shutil.rmtree(self.parts, ignore_errors=True)
        with suppress(OSError):
            (self.folder / _LOCK).unlink()
