"""One output to be made: what it holds and costs, and the folder of the work towards it."""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from spectralgossip import __version__
from spectralgossip._base.paths import cleaning_up, is_folder, reporting_failure, size_on_disk
from spectralgossip.archive.destinations import format_of, locked, partial_folder
from spectralgossip.studies.study import Splittable, Study

RECIPE = "recipe"
"""The attribute that holds a recipe's text."""

_PROGRAM_BYTES = 200 * 10**6
# What is on disk at the end, in units of the result: the parts, and the output.
_DISK_OF_A_SWEEP = {"zarr": 2, "netcdf": 2, "csv": 8}


@dataclass(frozen=True, eq=False)
class Job:
    """A study with checked arguments, and the file that it goes to."""

    study: Study
    path: Path
    compress: bool = True
    attrs: Mapping[str, Any] = field(default_factory=dict)
    may_split: bool = True
    topology: str | None = None
    """The lattice or the network, as a recipe wrote it."""

    @cached_property
    def work_key(self) -> str:
        """Equal for jobs that compute the same values, and so may take up each other's parts."""
        return _fingerprint(__version__, self.study.kind, self.study.arguments)

    @cached_property
    def output_key(self) -> str:
        """Equal for jobs that write the same dataset, though their recipes may differ elsewhere."""
        attrs = {name: value for name, value in self.attrs.items() if name != RECIPE}
        return _fingerprint(self.work_key, self.compress, attrs)

    @cached_property
    def in_parts(self) -> Splittable | None:
        """The study, if it is too large or too long to be computed whole."""
        study = self.study
        is_split = isinstance(study, Splittable) and self.may_split and not study.is_quick
        return cast(Splittable, study) if is_split else None

    @property
    def disk_bytes(self) -> int:
        """Roughly the most that its values take on disk while it runs, if nothing compresses."""
        form = format_of(self.path)
        copies = _DISK_OF_A_SWEEP[form] if self.in_parts or form == "csv" else 1
        return copies * self.study.result_bytes

    @property
    def memory_bytes(self) -> int:
        """Roughly the peak memory of a process that runs it."""
        parts = self.in_parts
        return _PROGRAM_BYTES + (parts.part_bytes if parts else self.study.memory_bytes)

    def require_resources(self) -> None:
        """Refuse a job of which even one part does not fit in memory, or would never end."""
        if self.in_parts:
            self.in_parts.require_resources_in_parts()
        else:
            self.study.require_resources()


def _fingerprint(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:24]


# ``OUTPUT.partial/``: the work towards an output.
#
# Only the names below are ever removed from it, and the folder itself once it is empty.

_RECEIPT = "spectralgossip.finished"
_SCRATCH = "spectralgossip-scratch"
_PARTS = "spectralgossip-parts-"


class Workspace:
    """The folder beside a job's output. The parts of other parameters stay apart in it."""

    def __init__(self, job: Job) -> None:
        self._job, self.folder = job, partial_folder(job.path)
        self.parts = self.folder / f"{_PARTS}{job.work_key}"
        self.scratch = self.folder / _SCRATCH

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the lock on the output, with an empty folder for temporary files."""
        with locked(self._job.path), cleaning_up(self._tidy):
            shutil.rmtree(self.scratch, ignore_errors=True)
            with reporting_failure(self.folder):
                self.scratch.mkdir(exist_ok=True)
            yield

    def saved_bytes(self) -> int:
        """The size of the job's finished parts."""
        return size_on_disk(self.parts) if is_folder(self.parts) else 0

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
