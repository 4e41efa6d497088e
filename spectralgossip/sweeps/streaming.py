"""Writing a result that may not fit in memory: first its parts, then the archive from them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.paths import quoted_path, reporting_failure
from spectralgossip.archive.blocks import Box, box_shape, chunk_shape, shape_of, zarr_chunk_shape
from spectralgossip.archive.chunks import CompressedBlock
from spectralgossip.archive.destinations import Destination, format_of
from spectralgossip.archive.digests import slice_dims, values_per_digest
from spectralgossip.archive.encoding import as_pairs, encode
from spectralgossip.archive.writing import Contents, write_archive
from spectralgossip.studies.parts import Splittable, Task, widened_for
from spectralgossip.sweeps.clusters import Executor
from spectralgossip.sweeps.parts import Compression, Part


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
    layout, tasks = study.cut()
    compression = {}
    for name in map(str, layout.data_vars):
        first = next(task for task in tasks if name in task.boxes)
        if found := _compression(name, layout.variables[name], first, to):
            compression[name] = found
    parts = [
        Part(task, number, compression, folder, executor.threads_per_part)
        for number, task in enumerate(tasks)
    ]
    with reporting_failure(Path(to.path)):
        folder.mkdir(exist_ok=True)
        missing = [part for part in parts if not part.is_done()]
        if done := len(parts) - len(missing):
            report(f"resuming {quoted_path(to.path)}: {done:,} of {len(parts):,} parts are done")
        with progress_bar(len(missing), "part"):
            executor.make(missing)
    with progress_bar(sum(len(task.boxes) for task in tasks), "part"):
        write_archive(_contents(layout.assign_attrs(attrs), parts, origin), to)


def _compression(
    name: str, variable: xr.Variable, first: Task, to: Destination
) -> Compression | None:
    """How the parts of a variable are compressed, or None if the archive can't take them so."""
    shape, is_zarr = shape_of(first.boxes[name]), format_of(to.path) == "zarr"
    is_in_c_order = shape == box_shape(variable.shape, math.prod(shape))
    if not (to.compress and is_in_c_order and variable.ndim and variable.dtype.kind == "f"):
        return None
    # The chunks are those that `save` would choose, if none of them then straddles two parts.
    chunks = (zarr_chunk_shape if is_zarr else chunk_shape)(variable.sizes)
    is_aligned = all(
        side == size or side % chunk == 0
        for side, chunk, size in zip(shape, chunks, variable.shape, strict=True)
    )
    if name in first.chunks and (is_zarr or not is_aligned):
        chunks = first.chunks[name]
    elif not is_aligned:
        return None
    slice_size = values_per_digest(variable)
    if math.prod(shape[len(slice_dims(variable)) :]) != slice_size:
        slice_size = 0  # The parts are slabs of a slice, which is digested on assembly.
    return Compression(chunks, variable.dtype, slice_size)


def _contents(layout: xr.Dataset, parts: Sequence[Part], origin: Mapping[str, Any]) -> Contents:
    """What goes into the archive. Floats are read from the parts only as they are written."""
    compressed, readers = {}, {}
    for name in map(str, layout.data_vars):
        own, variable = [part for part in parts if name in part.task.boxes], layout.variables[name]
        if name in own[0].compression:
            own.sort(key=lambda part: [side.start for side in part.task.boxes[name]])
            compressed[name] = (own[0].compression[name].chunks, _load_each(own, name))
        elif variable.dtype.kind in "fc":
            readers[name] = _reader(own, name)
        else:
            whole = tuple(slice(0, size) for size in variable.shape)
            layout[name] = (variable.dims, _reader(own, name)(whole), variable.attrs)
    return Contents(encode(layout), origin, readers, compressed)


def _load_each(parts: Sequence[Part], name: str) -> Iterator[CompressedBlock]:
    for part in parts:
        yield part.load_compressed(name)
        advance_progress()


def _reader(parts: Sequence[Part], name: str) -> Callable[[Box], np.ndarray]:
    """What gives the values in any box of a variable, as they are stored, from its plain parts."""
    boxes = [part.task.boxes[name] for part in parts]
    starts, stops = (
        np.array([[getattr(side, end) for side in box] for box in boxes], int)
        for end in ("start", "stop")
    )

    @cache
    def file(number: int) -> Path:
        advance_progress()
        return parts[number].intact_file(name)

    def read(box: Box) -> np.ndarray:
        box, pair = box[: starts.shape[1]], box[starts.shape[1] :]
        corner = np.array([side.start for side in box], int)
        low, high = np.maximum(starts, corner), np.minimum(stops, corner + shape_of(box))
        values = None
        for number in np.flatnonzero((low < high).all(axis=1)).tolist():
            within = map(slice, low[number] - starts[number], high[number] - starts[number])
            piece = np.load(file(number), mmap_mode="r").reshape(shape_of(boxes[number]))[
                *within, ...
            ]
            values = np.zeros(shape_of(box), piece.dtype) if values is None else values
            values = widened_for(values, piece)
            values[*map(slice, low[number] - corner, high[number] - corner), ...] = piece
        assert values is not None
        return as_pairs(values)[..., *pair] if pair else values

    return read
