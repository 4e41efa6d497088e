"""Boxes of an array, so that one of any size can be handled a little at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from spectralgossip.archive.interrupts import deferred_interrupts

if TYPE_CHECKING:
    import xarray as xr

Box = tuple[slice, ...]
Blocks = Iterable[tuple[Box, Any]]
"""All the values of a variable, as boxes that follow one another in C order."""

BLOCK_VALUES = 2**24


def box_shape(shape: Sequence[int], most: int, unit: Sequence[int] = ()) -> tuple[int, ...]:
    """The largest box of at most `most` values that is filled from the last axis first.

    Its edges are multiples of those of `unit`, so it is never smaller than that. Without a `unit`,
    such boxes follow one another in C order.

    >>> box_shape((10, 3, 40), 100), box_shape((10, 3, 40), 100, unit=(1, 2, 8))
    ((1, 2, 40), (1, 2, 40))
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
    """The boxes with these `edges` that cover an array, in C order. The last ones may be smaller.

    >>> list(tile((5,), (3,)))
    [(slice(0, 3, None),), (slice(3, 5, None),)]
    """
    cuts = (
        [slice(start, min(start + edge, size)) for start in range(0, size, edge)]
        for size, edge in zip(shape, edges, strict=True)
    )
    return itertools.product(*cuts)


def shape_of(box: Box) -> tuple[int, ...]:
    """The shape of the values in a box.

    >>> shape_of((slice(3, 5), slice(0, 7)))
    (2, 7)
    """
    return tuple(part.stop - part.start for part in box)


def read_blocks(variable: xr.Variable) -> Blocks:
    """The values of a variable in memory or in a file, at most `BLOCK_VALUES` at a time.

    >>> import xarray as xr
    >>> list(read_blocks(xr.Variable("n", [1.0, 0.5])))
    [((slice(0, 2, None),), array([1. , 0.5]))]
    """
    for box in tile(variable.shape, box_shape(variable.shape, BLOCK_VALUES)):
        yield box, read_values(variable[box])


def read_values(variable: xr.Variable) -> Any:
    """The values of a variable, read from its file in a way that Ctrl-C can't hang.

    >>> import xarray as xr
    >>> read_values(xr.Variable("n", [1.0, 0.5]))
    array([1. , 0.5])
    """
    with deferred_interrupts():
        return variable.values
