"""Cutting arrays of any size into boxes, which are read and written one at a time."""

from __future__ import annotations

import itertools
import math
import signal
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip.archive.schema import COMPLEX_DIM, PARAMETER_DIMS, sample_axes

if TYPE_CHECKING:
    import xarray as xr

Box = tuple[slice, ...]
Blocks = Iterable[tuple[Box, Any]]
"""All the values of a variable, as boxes that follow one another in C order."""

BLOCK_VALUES = 2**24
"""The most values that are held in memory at once: 134 MB of float64."""

CHUNK_VALUES = 128**2
"""About how many values a file compresses together, and so reads to get any one of them."""

SAMPLE_VALUES = 2**18
"""The most values of a sample that are kept, and checked, in one piece."""

SMALLEST_SLICE = 64
"""Slices or samples of fewer values share a chunk, whose bookkeeping would outweigh them."""


def box_shape(shape: Sequence[int], most: int, unit: Sequence[int] = ()) -> tuple[int, ...]:
    """The largest box of at most `most` values that is filled from the last axis first.

    Its edges are multiples of those of `unit`, so it is never smaller than that. Without a `unit`,
    such boxes follow one another in C order.
    """
    edges = [
        max(1, min(size, edge)) for size, edge in zip(shape, unit or [1] * len(shape), strict=True)
    ]
    for axis in reversed(range(len(shape))):
        count = most
        for edge in edges:
            count //= edge
        edges[axis] = max(1, min(shape[axis], edges[axis] * max(1, count)))
        if edges[axis] < shape[axis]:
            break
    return tuple(edges)


def tile(shape: Sequence[int], edges: Sequence[int]) -> Iterator[Box]:
    """The boxes with these `edges` that cover an array, in C order. The last may be smaller."""
    cuts = (
        [slice(start, min(start + edge, size)) for start in range(0, size, edge)]
        for size, edge in zip(shape, edges, strict=True)
    )
    return itertools.product(*cuts)


def shape_of(box: Box) -> tuple[int, ...]:
    """The shape of the values in a box."""
    return tuple(part.stop - part.start for part in box)


def placeholder(shape: Sequence[int], dtype: Any = np.float64) -> np.ndarray:
    """An array of any shape that takes no memory."""
    return np.broadcast_to(np.zeros((), dtype), tuple(shape))


def chunk_shape(sizes: Mapping[Hashable, int]) -> tuple[int, ...]:
    """The shape of a NetCDF chunk: one sample, about 128² sites of one slice, or several tiny ones.

    >>> chunk_shape({"seed": 2000, "n": 21, "v1": 64, "v2": 64})
    (1, 21, 64, 64)
    >>> chunk_shape({"seed": 2000, "n": 21, "v1": 512, "v2": 512})
    (1, 1, 128, 128)
    """
    if leading := sample_axes(sizes):
        sample = dict(list(sizes.items())[leading:])
        if (count := math.prod(sample.values())) < SMALLEST_SLICE:
            return box_shape(list(sizes.values()), CHUNK_VALUES)
        edges_in_sample = tuple(sample.values()) if count <= SAMPLE_VALUES else chunk_shape(sample)
        return (1,) * leading + edges_in_sample
    shared = [dim for dim in sizes if dim not in PARAMETER_DIMS]
    if math.prod(sizes[dim] for dim in shared) < SMALLEST_SLICE:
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
    """The shape of a Zarr chunk. Each is a file, so slices or samples that fit share one."""
    shape, leading = list(sizes.values()), sample_axes(sizes)
    inner = dict(list(sizes.items())[leading:])
    if leading and math.prod(inner.values()) > SAMPLE_VALUES:
        return (1,) * leading + zarr_chunk_shape(inner)
    count = math.prod(size for dim, size in inner.items() if leading or dim not in PARAMETER_DIMS)
    if count <= CHUNK_VALUES or 0 in shape:
        return box_shape(shape, CHUNK_VALUES)
    return chunk_shape(sizes)


def aligned_blocks(
    shape: Sequence[int], chunks: Sequence[int]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The edges of blocks that follow one another in C order, and of chunks that fill them.

    The `chunks` are made thinner only where a block could not hold them.

    >>> aligned_blocks((5, 4000, 4000), (1, 125, 129))
    ((1, 2000, 4000), (1, 125, 129))
    """
    most = box_shape(shape, BLOCK_VALUES // 2)
    chunks = tuple(map(min, chunks, most))
    edges = zip(most, chunks, shape, strict=True)
    return tuple(edge if edge == size else edge - edge % unit for edge, unit, size in edges), chunks


def read_blocks(variable: xr.Variable) -> Blocks:
    """The values of a variable in memory or in a file, at most `BLOCK_VALUES` at a time."""
    for box in tile(variable.shape, box_shape(variable.shape, BLOCK_VALUES)):
        yield box, read_values(variable[box])


def read_values(variable: xr.Variable) -> Any:
    """The values of a variable, read from its file in a way that Ctrl-C can't hang."""
    with deferred_interrupts():
        return variable.values


@contextmanager
def deferred_interrupts() -> Iterator[None]:
    """Run the block to its end, and only then act on an interruption that came meanwhile.

    Python raises a signal's exception once a long read or write has returned, which is just as
    xarray is releasing its lock. The lock would stay taken, and closing the file would wait on it
    for ever.
    """
    received: list[int] = []
    # Only the main thread is ever interrupted, and only by handlers written in Python.
    is_main = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, lambda number, frame: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main and callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def write_uninterrupted(ds: xr.Dataset, write: Callable[..., Any]) -> None:
    """Call `write`, a writing method of `ds`, so that Ctrl-C can't leave a lock or a thread behind.

    Dask may work for hours, and so stays interruptible. But its running tasks are waited for, or
    they would bring back the temporary file after it is removed.
    """
    is_lazy = any(variable.chunks for variable in ds.variables.values())
    with deferred_interrupts():
        rest = write(compute=not is_lazy)
    if is_lazy:
        import dask.system

        threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        with ThreadPoolExecutor(threads) as pool:
            rest.compute(pool=pool)
