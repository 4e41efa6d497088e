"""One part of a large result, kept on disk until the archive is assembled.

A part has a file for each of its variables. That holds compressed chunks and digests, which the
archive takes over as they are, or else the plain values. It counts as done once a marker with its
checksum stands beside it. The checksum is compared when the file is read, so a part that a crash or
a power cut has spoilt is computed again.
"""

import io
import itertools
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from spectralgossip import __version__
from spectralgossip._base.context import call_context
from spectralgossip._base.errors import InputError, collecting_warnings
from spectralgossip._base.paths import exists, quoted_path
from spectralgossip.archive.chunks import CompressedBlock, Shape, compress_block
from spectralgossip.archive.digests import SliceDigests
from spectralgossip.studies.parts import Task

_LENGTH = np.dtype("<i8")


class Compression(NamedTuple):
    """How a variable's parts are compressed, so that the archive can take them as they are.

    Attributes:
        chunks: The shape of the archive's chunks.
        dtype: The type of the values.
        slice_size: How many values a digest covers, or 0 if a part holds no whole slices.
    """

    chunks: Shape
    dtype: np.dtype
    slice_size: int


@dataclass(frozen=True)
class Part:
    """A task, and where its values are kept. Any process that sees `folder` can make it.

    A compressed file holds the number of its pieces, their lengths, and then the pieces: first the
    digests, and then each chunk. A plain file is in NumPy's format.

    Attributes:
        task: Computes the values.
        number: Its place among the result's tasks.
        compression: For each variable that is not kept plain, how it is compressed.
        folder: Where its files are kept.
        threads: How many threads compute and compress it.
        version: The release that planned the part. A worker must have the same.
    """

    task: Task
    number: int
    compression: Mapping[str, Compression]
    folder: Path
    threads: int
    version: str = __version__

    def is_done(self) -> bool:
        """Whether it has been written to the end."""
        return all(exists(self._marker(name)) for name in self.task.boxes)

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
        with call_context(self.threads):
            with collecting_warnings() as messages:
                computed = self._compute()
            if messages:
                self._warnings_file.write_text(json.dumps(messages))
            for name, values in computed.items():
                is_compressed = name in self.compression
                self._save(name, self._compressed(name, values) if is_compressed else _npy(values))

    def warnings(self) -> list[str]:
        """What the computation warned of, in whichever process and command it ran."""
        with suppress(OSError, ValueError):
            return list(json.loads(self._warnings_file.read_text()))
        return []

    def intact_file(self, name: str) -> Path:
        """The file of a variable, which is made again unless it has its checksum."""
        file = self._file(name)
        with suppress(OSError, ValueError):  # An empty file can't be mapped.
            if self._checksum(name, [np.memmap(file, mode="r")]) == self._marker(name).read_bytes():
                return file
        self.make()
        return file

    def load_compressed(self, name: str) -> CompressedBlock:
        """The chunks of a variable that has a `compression`."""
        data = self.intact_file(name).read_bytes()
        lengths = np.frombuffer(data, _LENGTH, 1 + np.frombuffer(data, _LENGTH, 1)[0])
        ends = itertools.accumulate(lengths[1:].tolist(), initial=lengths.nbytes)
        digests, *pieces = (data[start:stop] for start, stop in itertools.pairwise(ends))
        chunks, dtype, _ = self.compression[name]
        return CompressedBlock(self.task.boxes[name], chunks, dtype, pieces, digests)

    def _compute(self) -> dict[str, np.ndarray]:
        return self.task.values()

    def _compressed(self, name: str, values: np.ndarray) -> list[bytes]:
        chunks, _, slice_size = self.compression[name]
        digests = SliceDigests(slice_size)
        add_to_digests = digests.add if slice_size else lambda values: None
        block = compress_block(self.task.boxes[name], values, chunks, add_to_digests)
        pieces = [digests.table.tobytes(), *block.pieces]
        return [np.array([len(pieces), *map(len, pieces)], _LENGTH).tobytes(), *pieces]

    def _save(self, name: str, pieces: list[Any]) -> None:
        with self._file(name).open("wb") as file:
            file.writelines(pieces)
        self._marker(name).write_bytes(self._checksum(name, pieces))

    def _checksum(self, name: str, pieces: list[Any]) -> bytes:
        """It covers the part's place too, so that no other part's files can pass for its own."""
        place = (name, self.task.boxes[name], self.compression.get(name))
        checksum = isal_zlib.crc32(repr(place).encode())
        for piece in pieces:
            checksum = isal_zlib.crc32(piece, checksum)
        return b"%08x\n" % checksum

    def _file(self, name: str) -> Path:
        # A variable's name may be a user's, and unfit for a file.
        stem = f"{self.number}-{list(self.task.boxes).index(name)}"
        return self.folder / f"{stem}.{'chunks' if name in self.compression else 'npy'}"

    @property
    def _warnings_file(self) -> Path:
        return self.folder / f"{self.number}.warnings"

    def _marker(self, name: str) -> Path:
        return Path(f"{self._file(name)}.done")


def _npy(values: np.ndarray) -> list[Any]:
    """The bytes that `numpy.save` would write, without a copy of contiguous values."""
    header, values = io.BytesIO(), np.asarray(values, order="C")
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(values))
    return [header.getvalue(), values.reshape(-1).view(np.uint8)]
