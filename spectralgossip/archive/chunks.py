"""Blocks of floats as compressed chunks, whose bytes are the same in NetCDF and in Zarr.

A chunk is shuffled, so that the first bytes of all its values come first, and is then compressed in
zlib's format. The libraries would do that on one core. Here it is done on all of them, and by
ISA-L, which is several times as fast as zlib itself.
"""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from isal import isal_zlib

from spectralgossip._base.context import block_slices, parallel_for
from spectralgossip.archive.blocks import Box, shape_of, tile

Shape = tuple[int, ...]

# In a chunk of this many values, each of their bytes is worth a compressor of its own.
_SMALLEST_PLANE_APART = 2**15
_SHARE_WORTH_CODING = 0.9
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"  # RFC 1950, and an empty block of RFC 1951.


@dataclass(frozen=True)
class CompressedBlock:
    """The values in a box, which holds a whole number of chunks unless the array ends in it.

    Attributes:
        pieces: The bytes of each chunk, in C order.
        digests: The digests of its slices, concatenated. Empty if it holds only part of a slice.
    """

    box: Box
    chunks: Shape
    dtype: np.dtype
    pieces: Sequence[bytes]
    digests: bytes = b""

    def values(self) -> np.ndarray:
        """Decompress the block."""
        values = np.zeros(shape_of(self.box), self.dtype)
        places = list(tile(values.shape, self.chunks))
        zeros = _compressed_zeros(self.dtype.itemsize * math.prod(self.chunks))

        def decompress(batch: slice) -> None:
            for place, piece in zip(places[batch], self.pieces[batch], strict=True):
                if piece != zeros:
                    planes = np.frombuffer(isal_zlib.decompress(piece), np.uint8)
                    chunk = np.stack(list(planes.reshape(self.dtype.itemsize, -1)), axis=-1)
                    chunk = chunk.view(self.dtype).reshape(self.chunks)
                    values[place] = chunk[tuple(map(slice, shape_of(place)))]

        parallel_for(decompress, block_slices(len(places), math.prod(self.chunks)))
        return values


def compress_block(
    box: Box, values: np.ndarray, chunks: Shape, on_values: Callable[[np.ndarray], None]
) -> CompressedBlock:
    """Compress the `values` of a box on all threads, one of which also calls `on_values`.

    >>> values = np.eye(5)
    >>> compressed = compress_block((slice(0, 5), slice(0, 5)), values, (2, 3), print)
    [[1. 0. 0. 0. 0.] ...
    >>> len(compressed.pieces), bool((compressed.values() == values).all())
    (6, True)
    """
    places = list(tile(values.shape, chunks))
    pieces = [b""] * len(places)

    def compress(batch: slice) -> None:
        pieces[batch] = [_compressed(values[place], chunks) for place in places[batch]]

    tasks = [partial(compress, batch) for batch in block_slices(len(places), math.prod(chunks))]
    parallel_for(lambda task: task(), [partial(on_values, values), *tasks])
    return CompressedBlock(box, chunks, values.dtype, pieces)


def chunk_offsets(box: Box, chunks: Shape) -> Iterator[Shape]:
    """Where each chunk of a box starts in the whole array, in C order."""
    for place in tile(shape_of(box), chunks):
        yield tuple(outer.start + inner.start for outer, inner in zip(box, place, strict=True))


def uncompressed_chunks(values: np.ndarray, chunks: Shape) -> Iterator[bytes]:
    """The bytes of each chunk without compression, in C order."""
    return (_padded(values[place], chunks).tobytes() for place in tile(values.shape, chunks))


def _compressed(values: np.ndarray, chunks: Shape) -> bytes:
    # Most of a field lies beyond its front. The bits are tested, so that −0.0 is kept.
    if not values.view(f"u{values.itemsize}").max():
        return _compressed_zeros(values.itemsize * math.prod(chunks))
    planes = _padded(values, chunks).view(np.uint8).reshape(-1, values.itemsize).T
    planes = np.ascontiguousarray(planes)
    if planes.shape[1] < _SMALLEST_PLANE_APART:
        return isal_zlib.compress(planes.data, 1)
    checksum = isal_zlib.adler32(planes.data).to_bytes(4, "big")
    return b"".join([_ZLIB_HEADER, *map(_deflated, planes), _LAST_BLOCK, checksum])


def _deflated(plane: np.ndarray) -> bytes:
    """One byte of every value, as blocks of a deflate stream.

    The low bytes of random values hardly shrink. ISA-L would code them all the same, and a reader
    would then take far longer over them than over a plain copy.
    """
    coder = isal_zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
    coded = coder.compress(plane.data) + coder.flush(isal_zlib.Z_FULL_FLUSH)
    if len(coded) < _SHARE_WORTH_CODING * len(plane):
        return coded
    copier = zlib.compressobj(0, wbits=-zlib.MAX_WBITS)
    return copier.compress(plane.data) + copier.flush(zlib.Z_FULL_FLUSH)


def _padded(values: np.ndarray, chunks: Shape) -> np.ndarray:
    """A chunk at the end of an array is stored whole, with padding that is never read."""
    if values.shape == chunks:
        return np.ascontiguousarray(values)
    whole = np.zeros(chunks, values.dtype)
    whole[tuple(map(slice, values.shape))] = values
    return whole


@lru_cache(maxsize=64)
def _compressed_zeros(n_bytes: int) -> bytes:
    return zlib.compress(bytes(n_bytes))
