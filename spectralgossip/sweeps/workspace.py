"""``OUTPUT.partial/``: the work towards an output.

Only the names below are ever removed from it, and the folder itself once it is empty.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..archive.locks import locked, partial_folder
from ..inputs.paths import reporting_failure, size_on_disk
from .jobs import Job

_RECEIPT = "spectralgossip.finished"
_SCRATCH = "spectralgossip-scratch"
_PARTS = "spectralgossip-parts-"


class Workspace:
    """The folder beside a job's output. The parts of other parameters stay apart in it.

    >>> from spectralgossip.sweeps.catalogue import STUDIES
    >>> job = Job("rates", STUDIES["rates"].check(lattice="line", n=4), Path("line.nc"))
    >>> with Workspace(job).claimed():
    ...     Workspace(job).scratch.exists()
    True
    >>> Workspace(job).folder.exists()
    False
    """

    def __init__(self, job: Job) -> None:
        self._job, self.folder = job, partial_folder(job.path)
        self.parts = self.folder / f"{_PARTS}{job.work_key}"
        self.scratch = self.folder / _SCRATCH

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the lock on the output, with an empty folder for temporary files."""
        with locked(self._job.path):
            try:
                shutil.rmtree(self.scratch, ignore_errors=True)
                with reporting_failure(self.folder):
                    self.scratch.mkdir(exist_ok=True)
                yield
            finally:
                self._tidy()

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
        return f"{self._job.output_key} {self._job.path.stat().st_mtime_ns}\n".encode()

    def _tidy(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        if not any(self.parts.glob("*.done")):
            shutil.rmtree(self.parts, ignore_errors=True)
