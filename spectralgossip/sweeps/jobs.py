"""A `Job` is one output to be made. Its `Workspace` is the folder of its unfinished work."""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from spectralgossip import __version__
from spectralgossip._base.json_data import to_json_data
from spectralgossip._base.paths import cleaning_up, is_folder, reporting_failure, size_on_disk
from spectralgossip.archive.destinations import format_of, locked, partial_folder
from spectralgossip.studies.parts import Splittable
from spectralgossip.studies.study import Study

RECIPE = "recipe"
"""The attribute that holds a recipe's text."""

# What a process takes once it has imported NumPy, SciPy and xarray, with some room to spare.
_PROGRAM_BYTES = 200 * 10**6
# The most that is on disk, as a multiple of the result's size: the parts and the output together.
# A number takes several times its 8 bytes as a row of CSV.
_DISK_OF_A_SWEEP = {"zarr": 2, "netcdf": 2, "csv": 8}


@dataclass(frozen=True, eq=False)
class Job:
    """A study with checked arguments, and the file that it goes to.

    Attributes:
        study: What is computed.
        path: The output.
        compress: Whether the archive is compressed.
        attrs: Attributes to add to the dataset, such as a recipe's title.
        may_split: False if the caller needs the whole result in memory.
        topology: The lattice or the network, as a recipe wrote it.
    """

    study: Study
    path: Path
    compress: bool = True
    attrs: Mapping[str, Any] = field(default_factory=dict)
    may_split: bool = True
    topology: str | None = None

    @cached_property
    def values_key(self) -> str:
        """Equal for jobs that compute the same values, and so may take up each other's parts."""
        return _fingerprint(__version__, self.study.kind, self.study.arguments)

    @cached_property
    def output_key(self) -> str:
        """Equal for jobs that write the same dataset, though their recipes may differ elsewhere."""
        attrs = {name: value for name, value in self.attrs.items() if name != RECIPE}
        return _fingerprint(self.values_key, self.compress, attrs)

    @cached_property
    def in_parts(self) -> Splittable | None:
        """The study, if it is too large or too long to be computed whole."""
        study = self.study
        if isinstance(study, Splittable) and self.may_split and study.has_parts:
            return None if study.is_quick else study
        return None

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
    text = json.dumps(to_json_data(facts), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


# The names in a workspace. Nothing else is ever removed from it: it may be a user's.
_RECEIPT = "spectralgossip.finished"
_SCRATCH = "spectralgossip-scratch"
_PARTS = "spectralgossip-parts-"


class Workspace:
    """The folder ``OUTPUT.partial/``, which holds the unfinished work towards a job's output.

    It has a folder of parts for each set of parameters, a folder of temporary files, and perhaps a
    *receipt*: a file which says that the output is finished, though the command that wrote it still
    had other work to do. The folder itself is removed once it is empty.
    """

    def __init__(self, job: Job) -> None:
        self._job, self.folder = job, partial_folder(job.path)
        self.parts = self.folder / f"{_PARTS}{job.values_key}"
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
        """Remove all parts, once the output is written, and write or remove the receipt."""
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
        """Remove the temporary files, and the folder of parts unless one of them is done."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        if not any(self.parts.glob("*.done")):
            shutil.rmtree(self.parts, ignore_errors=True)
