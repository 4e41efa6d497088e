"""One part of a large result, kept on disk until the archive is assembled.

A part is a file of compressed chunks and digests, which the archive takes over as they are. It
counts as done once a marker with its checksum stands beside it. The checksum is compared when the
part is read, so a part that a crash or a power cut has spoilt is computed again.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from isal import isal_zlib

from spectralgossip import __version__
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import call_context
from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import exists, quoted_path
from spectralgossip.archive.blocks import Box
from spectralgossip.archive.chunks import CompressedBlock, Shape, compress_block
from spectralgossip.archive.digests import SliceDigests

_LENGTH = np.dtype("<i8")


@dataclass(frozen=True)
class Part:
    """A box of one variable, and where it is kept. Any process that sees `folder` can make it.

    Its file holds the number of its pieces, their lengths, and then the pieces: first the digests,
    and then each compressed chunk.

    Attributes:
        name: The variable.
        task: Computes the values in the box.
        box: Where the part lies in the variable.
        chunks: The shape of the archive's chunks.
        slice_size: How many values a digest covers, or 0 if the box holds no whole slices.
        folder: Where its files are kept.
        threads: How many threads compute and compress it.
        version: The release that planned the part. A worker must have the same.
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
        """Compute it, and save it."""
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
        self._save(self._compress())

    def load(self) -> CompressedBlock:
        """Its chunks: those that were saved if they are intact, and else new ones."""
        with suppress(OSError):
            data = self._file(".chunks").read_bytes()
            if self._checksum(data) == self._file(".done").read_bytes():
                lengths = np.frombuffer(data, _LENGTH, 1 + np.frombuffer(data, _LENGTH, 1)[0])
                ends = itertools.accumulate(lengths[1:].tolist(), initial=lengths.nbytes)
                digests, *pieces = (data[start:stop] for start, stop in itertools.pairwise(ends))
                return CompressedBlock(self.box, self.chunks, np.dtype(np.float64), pieces, digests)
        block = self._compress()
        self._save(block)
        return block

    def _compute(self) -> Floats:
        return self.task()

    def _compress(self) -> CompressedBlock:
        digests = SliceDigests(self.slice_size)
        add_to_digests = digests.add if self.slice_size else lambda values: None
        with call_context(self.threads):
            block = compress_block(self.box, self._compute(), self.chunks, add_to_digests)
        return replace(block, digests=digests.table.tobytes())

    def _save(self, block: CompressedBlock) -> None:
        pieces = [block.digests, *block.pieces]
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
