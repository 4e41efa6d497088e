"""Writing a result that may not fit in memory: first its parts, then the archive from them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.paths import quoted_path, reporting_failure
from spectralgossip.archive.blocks import chunk_shape, shape_of
from spectralgossip.archive.chunks import CompressedBlock
from spectralgossip.archive.destinations import Destination, format_of
from spectralgossip.archive.digests import slice_dims, values_per_digest
from spectralgossip.archive.encoding import encode
from spectralgossip.archive.writing import Contents, placeholder, write_archive
from spectralgossip.studies.study import Partition, Splittable
from spectralgossip.sweeps.clusters import Executor
from spectralgossip.sweeps.parts import Part


def _plan_parts(
    partition: Partition, variable: xr.Variable, folder: Path, threads: int, *, is_zarr: bool
) -> list[Part]:
    """The parts of a variable, in C order."""
    boxes = partition.boxes()
    part_shape, usual_chunks = shape_of(boxes[0]), chunk_shape(variable.sizes)
    # NetCDF gets the chunks that `save` would choose, if no chunk then straddles two parts.
    is_aligned = all(
        side == size or side % chunk == 0
        for side, chunk, size in zip(part_shape, usual_chunks, partition.shape, strict=True)
    )
    chunks = usual_chunks if is_aligned and not is_zarr else partition.chunks
    slice_size = values_per_digest(variable)
    if math.prod(part_shape[len(slice_dims(variable)) :]) != slice_size:
        slice_size = 0  # The parts are slabs of a slice, which is digested on assembly.
    return [
        Part(partition.name, partition.task(box), box, chunks, slice_size, folder, threads)
        for box in boxes
    ]


def stream(
    study: Splittable,
    attrs: Mapping[str, Any],
    folder: Path,
    to: Destination,
    origin: Mapping[str, Any],
    executor: Executor,
    report: Callable[[str], None],
) -> None:
    """Make the parts that `folder` lacks, then write the archive from them all."""
    path, is_zarr = Path(to.path), format_of(to.path) == "zarr"
    skeleton = study.label_parts({each.name: placeholder(each.shape) for each in study.partitions})
    skeleton.attrs.update(attrs)
    stored = encode(skeleton)
    parts_of = {
        each.name: _plan_parts(
            each, stored.variables[each.name], folder, executor.threads_per_part, is_zarr=is_zarr
        )
        for each in study.partitions
    }
    with reporting_failure(path):
        folder.mkdir(exist_ok=True)
        total = sum(map(len, parts_of.values()))
        missing = [part for parts in parts_of.values() for part in parts if not part.is_done()]
        if done := total - len(missing):
            report(f"resuming {quoted_path(path)}: {done:,} of {total:,} parts are done")
        with progress_bar(len(missing), "part"):
            executor.make(missing)
    with progress_bar(total, "part"):
        blocks = {name: (parts[0].chunks, _load_each(parts)) for name, parts in parts_of.items()}
        write_archive(Contents(stored, origin, compressed=blocks), to)


def _load_each(parts: Sequence[Part]) -> Iterator[CompressedBlock]:
    for part in parts:
        yield part.load()
        advance_progress()
