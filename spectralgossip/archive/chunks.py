"""The shape of the blocks in which a variable is stored."""

import math
from collections.abc import Hashable, Mapping

from spectralgossip.archive.blocks import box_shape
from spectralgossip.archive.schema import COMPLEX_DIM, PARAMETER_DIMS

CHUNK_VALUES = 128**2
_SMALLEST_SLICE = 64


def chunk_shape(sizes: Mapping[Hashable, int]) -> tuple[int, ...]:
    """One (n, α) and about 128² sites. Slices too small to compress alone share a chunk.

    >>> chunk_shape({"n": 3, "alpha": 3, "v1": 1024, "v2": 1024})
    (1, 1, 128, 128)
    >>> chunk_shape({"n": 1000, "alpha": 3})
    (1000, 3)
    """
    shared = [dim for dim in sizes if dim not in PARAMETER_DIMS]
    if math.prod(sizes[dim] for dim in shared) < _SMALLEST_SLICE:
        shared = list(sizes)
    edges = dict.fromkeys(sizes, 1)
    room = float(CHUNK_VALUES)
    for done, dim in enumerate(sorted(shared, key=sizes.__getitem__)):
        fair_edge = max(1.0, room ** (1 / (len(shared) - done)))
        pieces = 1 if dim == COMPLEX_DIM else max(1, round(sizes[dim] / fair_edge))
        edges[dim] = math.ceil(sizes[dim] / pieces)
        room /= edges[dim]
    return tuple(edges.values())


def zarr_chunk_shape(sizes: Mapping[Hashable, int]) -> tuple[int, ...]:
    """As `chunk_shape`. But here each chunk is a file, so any slices that fit share one.

    >>> zarr_chunk_shape({"n": 1000, "alpha": 3, "v": 101})
    (54, 3, 101)
    """
    in_slice = math.prod(size for dim, size in sizes.items() if dim not in PARAMETER_DIMS)
    if in_slice <= CHUNK_VALUES or 0 in sizes.values():
        return box_shape(list(sizes.values()), CHUNK_VALUES)
    return chunk_shape(sizes)
