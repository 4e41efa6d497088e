"""Running jobs, so that the same command takes up again where an interrupted one stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spectralgossip._base.context import call_context
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.paths import (
    PathLike,
    check_output_folder,
    check_path,
    describe_written,
    exists,
    quoted_path,
    reporting_failure,
)
from spectralgossip._base.resources import format_bytes, require_memory
from spectralgossip.archive.destinations import (
    Destination,
    check_destination,
    format_of,
    require_disk_space,
)
from spectralgossip.archive.schema import read_provenance
from spectralgossip.studies.parts import Splittable
from spectralgossip.sweeps.clusters import Executor
from spectralgossip.sweeps.jobs import Job, Workspace
from spectralgossip.sweeps.recipes import read_recipe

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class SweepRunner:
    """Checks jobs, and writes their outputs.

    Attributes:
        executor: Where parts are computed.
        overwrite: Replace outputs that exist.
        is_recipe: Create missing folders and, without `overwrite`, keep an output that the same
            job has made, in place of refusing it.
        progress: Show a progress bar.
        command: What the provenance says was run.
        report: Is called with a line of text for each step.
    """

    executor: Executor = field(default_factory=Executor)
    overwrite: bool = False
    is_recipe: bool = False
    progress: bool = False
    command: str | None = None
    report: Callable[[str], None] = lambda message: None

    def check(self, job: Job) -> None:
        """Refuse a job that could not end well. Only an output that exists is ever opened."""
        with reporting_failure(job.path):
            if self._is_up_to_date(job):
                return
            first_new = next(path for path in (job.path, *job.path.parents) if exists(path.parent))
            needed = job.disk_bytes - Workspace(job).saved_bytes()
        if self.is_recipe and first_new != job.path:
            check_output_folder(first_new, overwrite=False)
        else:
            check_destination(job.path, overwrite=self.overwrite)
        remedy = (
            f"the result is {format_bytes(job.study.result_bytes)} in memory, so give a smaller "
            "radius, or fewer seeds, n, alpha or fields"
        )
        require_disk_space(needed, job.path, remedy)
        with call_context(self.executor.threads_per_part):
            job.require_resources()
            if self._streamed(job) and (count := self.executor.processes) > 1:
                what = f"a cluster of {count:,} processes"
                require_memory(count * job.memory_bytes, what, "start fewer")

    def run_all(self, jobs: Sequence[Job]) -> None:
        """Check all the jobs, then write each, and keep no dataset."""
        for _ in self.run(jobs):
            pass

    def run(self, jobs: Sequence[Job]) -> Iterator[xr.Dataset | None]:
        """Check all the jobs, then write each, and yield its dataset if that is in memory.

        Each finished output has a receipt until the last is written, so that the same call after an
        interruption keeps it, even with `overwrite`.
        """
        for job in jobs:
            self.check(job)
        with self.executor:
            for job in jobs:
                with call_context(self.executor.local_threads, self.progress):
                    ds = self._make(job, with_receipt=len(jobs) > 1 or bool(self._streamed(job)))
                yield ds
        for workspace in map(Workspace, jobs):
            if workspace.is_finished():
                with suppress(InputError), workspace.claimed():
                    workspace.finish(with_receipt=False)

    def _make(self, job: Job, *, with_receipt: bool) -> xr.Dataset | None:
        workspace, ds = Workspace(job), None
        kept = f"kept {job.path}, which is up to date"
        # With nothing to write or to tidy, no lock is taken, and so the folder may be read-only.
        if not exists(workspace.folder) and self._is_up_to_date(job):
            self.report(kept)
            return None
        with reporting_failure(job.path):
            job.path.parent.mkdir(parents=True, exist_ok=True)
        with workspace.claimed():
            if self._is_up_to_date(job):
                self.report(kept)
            else:
                ds = self._write(job, workspace)
                self.report(describe_written(job.path))
            workspace.finish(with_receipt=with_receipt)
        return ds

    def _write(self, job: Job, workspace: Workspace) -> xr.Dataset | None:
        to = Destination(job.path, self.overwrite, job.compress, workspace.scratch)
        to.check()
        if workspace.other_parts():
            warn(
                f"{quoted_path(workspace.folder.name)} holds parts for other parameters: they are "
                "not used, and are removed once this output is finished."
            )
        origin: dict[str, Any] = {"command": self.command} if self.command else {}
        origin |= {"study": job.study.kind, "parameters": job.study.arguments}
        origin["job"] = job.output_key
        if study := self._streamed(job):
            from spectralgossip.sweeps.streaming import stream

            stream(study, job.attrs, workspace.parts, to, origin, self.executor, self.report)
            return None
        from spectralgossip.archive.storage import save_with_origin

        ds = job.study.compute()
        ds.attrs.update(job.attrs)
        save_with_origin(ds, to, origin)
        return ds

    def _streamed(self, job: Job) -> Splittable | None:
        """The study, if it is made part by part. On a cluster even a small one is."""
        study = job.study
        if self.executor.is_distributed and isinstance(study, Splittable) and study.has_parts:
            return study
        return job.in_parts

    def _is_up_to_date(self, job: Job) -> bool:
        """Whether the output exists already, and need not be made again."""
        workspace = Workspace(job)
        if workspace.is_finished():
            return True
        # A crash may also have fallen between the output's rename and its receipt.
        may_be_kept = not self.overwrite and (self.is_recipe or exists(workspace.folder))
        return may_be_kept and _was_written_by(job)


def _was_written_by(job: Job) -> bool:
    """Whether the file at the job's path is an unchanged archive that an equal job wrote."""
    if not exists(job.path) or format_of(job.path) == "csv":
        return False
    from spectralgossip.archive.reading import open_archive, read_digests

    with suppress(InputError), open_archive(job.path, verify=False) as stored:
        # A program that rewrites an archive keeps its provenance, but not its digests.
        is_as_written = read_digests(stored) is not None
        return is_as_written and read_provenance(stored.attrs).get("job") == job.output_key
    return False


@fill_docstring
def generate(
    recipe: PathLike,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Path]:
    """Make the outputs that a TOML recipe describes, and return their paths.

    Large results are written part by part, so that memory follows one part. After an interruption
    the same call goes on from the finished parts. An output that is up to date is kept, and any
    other file in the way is refused.

    Args:
        recipe: The path of the recipe. Paths inside it are relative to its folder.
        overwrite: Make every output anew, and replace the files that exist.
        workers: $workers On a cluster it is the number for each part, and by default 1.
        cluster: Compute the parts on a local Dask cluster of this many processes.
        scheduler: Compute them on the running Dask cluster that has this address, such as
            ``"tcp://127.0.0.1:8786"``.
        progress: $progress

    Returns:
        The path of each output, in the recipe's order, whether it was written or kept.

    Raises:
        InputError: The recipe is faulty, a file is in the way, or an output does not fit in memory
            or on the disk. All of that is checked before anything is computed. It is also raised if
            a file can't be written, or the cluster fails.

    Example:
        >>> import spectralgossip as sg
        >>> _ = Path("sweep.toml").write_text('''
        ... title = "A small sweep"
        ... lattice = "lazy-line"
        ... n = "10:50:10"
        ... study = ["fields", "rates"]
        ... output = "{study}.nc"
        ... ''')
        >>> [path.name for path in sg.generate("sweep.toml")]
        ['fields.nc', 'rates.nc']
        >>> sg.load("rates.nc").attrs["title"]
        'A small sweep'
    """
    executor = Executor(workers, cluster, scheduler)
    jobs = read_recipe(recipe)
    command = f"spectralgossip.generate({check_path(recipe).name!r})"
    runner = SweepRunner(executor, overwrite, is_recipe=True, progress=progress, command=command)
    runner.run_all(jobs)
    return [job.path for job in jobs]
