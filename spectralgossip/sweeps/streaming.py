"""A result written part by part, and assembled at the end.

A part is a file of compressed chunks and digests, which the archive takes over as they are. It
counts once a marker with its checksum stands beside it. The checksum is compared when the part is
read, so a part that a crash or a power cut has spoilt is computed again.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from isal import isal_zlib

from spectralgossip import __version__
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import advance_progress, call_context, progress_bar
from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import exists, quoted_path, reporting_failure
from spectralgossip.archive.blocks import Box, chunk_shape, shape_of
from spectralgossip.archive.chunks import CompressedBlock, Shape, compress_block
from spectralgossip.archive.destinations import Destination, format_of
from spectralgossip.archive.digests import SliceDigests, slice_dims, values_per_digest
from spectralgossip.archive.encoding import encode
from spectralgossip.archive.writing import Contents, placeholder, write_archive
from spectralgossip.studies.study import Partition, Splittable
from spectralgossip.sweeps.clusters import Executor

_LENGTH = np.dtype("<i8")


@dataclass(frozen=True)
class Part:
    """A box of one variable, and where it is kept. Any process that sees `folder` can make it.

    `slice_size` is how many values a digest covers, or 0 if the box does not hold whole ones. Its
    file has the number of its pieces, their lengths, and the pieces: the digests, then each chunk.
    """

    name: str
    task: Callable[[], Floats]
    box: Box
    chunks: Shape
    slice_size: int
    folder: Path
    threads: int
    version: str = __version__

    def is_done(self) -> bool:
        """Whether it has been written to the end."""
        return exists(self._file(".done"))

    def make(self) -> None:
        """Compute it, and keep it."""
        if self.version != __version__:
            raise InputError(
                f"a worker has spectralgossip {__version__}, not {self.version}: install the same "
                "release everywhere."
            )
        if not self.folder.is_dir():
            raise InputError(
                f"a worker can't see the folder {quoted_path(self.folder)}: write to a file "
                "system that all the workers share."
            )
        self._keep(self._pack())

    def packed(self) -> CompressedBlock:
        """Its chunks: those that were kept if they are intact, and else new ones."""
        with suppress(OSError):
            data = self._file(".chunks").read_bytes()
            if self._checksum(data) == self._file(".done").read_bytes():
                lengths = np.frombuffer(data, _LENGTH, 1 + np.frombuffer(data, _LENGTH, 1)[0])
                ends = itertools.accumulate(lengths[1:].tolist(), initial=lengths.nbytes)
                digests, *pieces = (data[start:stop] for start, stop in itertools.pairwise(ends))
                return CompressedBlock(self.box, self.chunks, np.dtype(np.float64), pieces, digests)
        packed = self._pack()
        self._keep(packed)
        return packed

    def _compute(self) -> Floats:
        return self.task()

    def _pack(self) -> CompressedBlock:
        digests = SliceDigests(self.slice_size)
        meanwhile = digests.add if self.slice_size else lambda values: None
        with call_context(self.threads):
            packed = compress_block(self.box, self._compute(), self.chunks, meanwhile)
        return replace(packed, digests=digests.table.tobytes())

    def _keep(self, packed: CompressedBlock) -> None:
        pieces = [packed.digests, *packed.pieces]
        data = b"".join([np.array([len(pieces), *map(len, pieces)], _LENGTH).tobytes(), *pieces])
        self._file(".chunks").write_bytes(data)
        self._file(".done").write_bytes(self._checksum(data))

    def _checksum(self, data: bytes) -> bytes:
        """It covers the part's place too, so that no other part's files can pass for its own."""
        place = repr((self.name, self.box, self.chunks)).encode()
        return b"%08x\n" % isal_zlib.crc32(data, isal_zlib.crc32(place))

    def _file(self, ending: str) -> Path:
        corner = "-".join(str(part.start) for part in self.box)
        return self.folder / f"{self.name}-{corner}{ending}"


def _stage(
    cut: Partition, variable: xr.Variable, folder: Path, threads: int, *, is_zarr: bool
) -> list[Part]:
    """The parts of a variable, in C order."""
    boxes, usual = cut.boxes(), chunk_shape(variable.sizes)
    edges = shape_of(boxes[0])
    axes = zip(edges, usual, cut.shape, strict=True)
    fits = all(edge == size or edge % chunk == 0 for edge, chunk, size in axes)
    chunks = usual if fits and not is_zarr else cut.chunks
    leading, size = len(slice_dims(variable)), values_per_digest(variable)
    is_whole = math.prod(edges[leading:]) == size
    return [
        Part(cut.name, cut.task(box), box, chunks, size * is_whole, folder, threads)
        for box in boxes
    ]


def stream(
    study: Splittable,
    attrs: Mapping[str, Any],
    folder: Path,
    to: Destination,
    origin: Mapping[str, Any],
    workforce: Executor,
    report: Callable[[str], None],
) -> None:
    """Make the parts that `folder` lacks, then write the archive from them all."""
    path, is_zarr = Path(to.path), format_of(to.path) == "zarr"
    outline = study.label_parts({cut.name: placeholder(cut.shape) for cut in study.cuts})
    outline.attrs.update(attrs)
    stored = encode(outline)
    staged = {
        cut.name: _stage(
            cut, stored.variables[cut.name], folder, workforce.threads, is_zarr=is_zarr
        )
        for cut in study.cuts
    }
    with reporting_failure(path):
        folder.mkdir(exist_ok=True)
        total = sum(map(len, staged.values()))
        missing = [part for parts in staged.values() for part in parts if not part.is_done()]
        if done := total - len(missing):
            report(f"resuming {quoted_path(path)}: {done:,} of {total:,} parts are done")
        with progress_bar(len(missing), "part"):
            workforce.make(missing)
    with progress_bar(total, "part"):
        packed = {name: (parts[0].chunks, _packed(parts)) for name, parts in staged.items()}
        write_archive(Contents(stored, origin, compressed=packed), to)


def _packed(parts: Sequence[Part]) -> Iterator[CompressedBlock]:
    for part in parts:
        yield part.packed()
        advance_progress()
