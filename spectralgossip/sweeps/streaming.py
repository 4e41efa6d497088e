"""A simulation written part by part, and assembled at the end."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..archive.blocks import Blocks
from ..archive.encoding import encode
from ..archive.formats import Destination, format_of
from ..archive.writing import Contents, placeholder, write_archive
from ..inputs.paths import quoted_path, reporting_failure
from ..studies.parts import evaluation_in_parts
from ..studies.progress import progress_bar
from ..studies.simulation import label_fields
from .clusters import Workforce
from .jobs import Job
from .staging import Part, array_folder, stage


def stream(
    job: Job,
    folder: Path,
    to: Destination,
    origin: Mapping[str, Any],
    *,
    workforce: Workforce,
    progress: bool = False,
    report: Callable[[str], None] = lambda message: None,
) -> None:
    """Make the parts that `folder` lacks, then write the archive from them all.

    >>> import spectralgossip as sg
    >>> from spectralgossip.sweeps.catalogue import STUDIES
    >>> job = Job("fields", STUDIES["fields"].check(lattice="line", n=4), Path("line.nc"))
    >>> stream(job, Path("parts"), Destination(job.path), {}, workforce=Workforce())
    >>> sg.load("line.nc").identical(sg.simulate("line", 4))
    True
    """
    is_zarr = format_of(job.path) == "zarr"
    with reporting_failure(job.path):
        # A Zarr output takes over the staged chunks as they are. Any other reads them only once.
        options = {
            "in_zarr": is_zarr or workforce.is_distributed,
            "compress": is_zarr and to.compress,
        }
        fields = {str(cut.field): stage(cut, folder, **options) for cut in job.cuts}
        total = sum(map(len, fields.values()))
        missing = [part for parts in fields.values() for part in parts if not part.is_done()]
        if done := total - len(missing):
            report(f"resuming {quoted_path(job.path)}: {done:,} of {total:,} parts are done")
        with progress_bar(len(missing), progress, "part") as advance:
            workforce.make(missing, advance)

    plan = job.cuts[0].plan
    outline = label_fields(plan, {name: placeholder(plan.shape_of(name)) for name in fields})
    outline.attrs |= evaluation_in_parts(job.cuts) | dict(job.attrs)
    arrays = {name: array_folder(folder, name) for name in fields if is_zarr}
    with progress_bar(total, progress, "part") as advance:
        blocks = {name: _blocks(parts, advance) for name, parts in fields.items()}
        write_archive(Contents(encode(outline), origin, blocks, arrays), to)


def _blocks(parts: Sequence[Part], advance: Callable[[int], None]) -> Blocks:
    for part in parts:
        yield part.box, part.values()
        advance(1)
