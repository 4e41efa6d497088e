"""Writing a result that may not fit in memory: first its parts, then the archive from them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import collecting_warnings, warn
from spectralgossip._base.paths import quoted_path, reporting_failure
from spectralgossip.archive.blocks import (
    Box,
    box_shape,
    chunk_shape,
    placeholder,
    shape_of,
    zarr_chunk_shape,
)
from spectralgossip.archive.chunks import CompressedBlock
from spectralgossip.archive.destinations import Destination, format_of
from spectralgossip.archive.digests import slice_dims, values_per_digest
from spectralgossip.archive.encoding import as_pairs, encode
from spectralgossip.archive.writing import Contents, write_archive
from spectralgossip.studies.parts import Splittable, Task
from spectralgossip.sweeps.clusters import Executor
from spectralgossip.sweeps.parts import Compression, Part

_NUMBER = re.compile(r"\d[\d.,e+-]*")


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
    with collecting_warnings() as early:
        layout, tasks = study.cut()
    _warn_once(early)
    compression = {}
    for name in map(str, layout.data_vars):
        variable, first = layout.variables[name], next(each for each in tasks if name in each.boxes)
        if study.ragged not in variable.dims and (found := _compression(name, variable, first, to)):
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
    _warn_once([each for part in parts for each in part.warnings() if each not in early])
    with progress_bar(sum(len(task.boxes) for task in tasks), "part"):
        layout, readers, compressed = _assembled(layout, parts, study.ragged)
        stored = encode(study.completed(layout).assign_attrs(attrs))
        write_archive(Contents(stored, origin, readers, compressed), to)


def _warn_once(messages: Sequence[str]) -> None:
    """Issue the parts' warnings. Of those that differ only in their numbers, the first will do."""
    alike = defaultdict(list)
    for message in dict.fromkeys(messages):
        alike[_NUMBER.sub("", message)].append(message)
    for first, *others in alike.values():
        warn(
            f"{first} That is in one part of the result, and others are alike." if others else first
        )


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


def _assembled(
    layout: xr.Dataset, parts: Sequence[Part], ragged: str | None
) -> tuple[xr.Dataset, dict[str, Any], dict[str, Any]]:
    """The layout with all values but the floats, and for those the `Contents` that give them."""
    variables, readers, compressed = {}, {}, {}
    for name in map(str, layout.data_vars):
        variable, own = layout.variables[name], [part for part in parts if name in part.task.boxes]
        values = variable.data
        if name in own[0].compression:
            own.sort(key=lambda part: [side.start for side in part.task.boxes[name]])
            compressed[name] = (own[0].compression[name].chunks, _load_each(own, name))
        elif variable.dtype.kind in "fc":
            readers[name] = plain = _PlainParts(own, name)
            values = placeholder(plain.shape, variable.dtype)
        else:
            values = _PlainParts(own, name)(tuple(map(slice, variable.shape)))
        variables[name] = xr.Variable(variable.dims, values, variable.attrs)
    coords = dict(layout.coords.variables)
    if ragged:
        length = max(each.sizes.get(ragged, 0) for each in variables.values())
        coords[ragged] = xr.Variable(ragged, np.arange(length), coords[ragged].attrs)
    return xr.Dataset(variables, coords, layout.attrs), readers, compressed


def _load_each(parts: Sequence[Part], name: str) -> Iterator[CompressedBlock]:
    for part in parts:
        yield part.load_compressed(name)
        advance_progress()


class _PlainParts:
    """Gives the values in any box of a variable, as they are stored, from its plain files."""

    def __init__(self, parts: Sequence[Part], name: str) -> None:
        self._files = []
        for part in parts:
            self._files.append(part.intact_file(name))
            advance_progress()
        self._starts = np.array([_corner(part.task.boxes[name]) for part in parts])
        arrays = (np.load(file, mmap_mode="r") for file in self._files)
        shapes, dtypes = zip(*((each.shape, each.dtype) for each in arrays), strict=True)
        self._stops, self._dtype = self._starts + shapes, np.result_type(*set(dtypes))
        self.shape = tuple(self._stops.max(axis=0).tolist())

    def __call__(self, box: Box) -> np.ndarray:
        box, pair = box[: len(self.shape)], box[len(self.shape) :]
        start, stop = _corner(box), [side.stop for side in box]
        low, high = np.maximum(self._starts, start), np.minimum(self._stops, stop)
        overlaps = (high - low).clip(0).prod(axis=1)
        values = np.empty(stop - start, self._dtype)
        if overlaps.sum() < values.size:
            values[...] = np.nan  # Beyond the end of a ragged part.
        for at in np.flatnonzero(overlaps):
            within = _between(low[at], high[at], self._starts[at])
            values[_between(low[at], high[at], start)] = np.load(self._files[at], "r")[within]
        return as_pairs(values)[..., *pair] if pair else values


def _corner(box: Box) -> np.ndarray:
    return np.array([side.start or 0 for side in box], int)


def _between(low: np.ndarray, high: np.ndarray, origin: np.ndarray) -> Box:
    return tuple(map(slice, low - origin, high - origin))
