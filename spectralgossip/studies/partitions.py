"""One field of `simulate`, cut into parts: several slices each, or a slab of a very large one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import (
    BLOCK_VALUES,
    CHUNK_VALUES,
    Box,
    box_shape,
    chunk_shape,
    tile,
)
from spectralgossip.archive.schema import field_dims, site_dims
from spectralgossip.engines.cost import OPERATIONS_PER_SECOND, OPERATIONS_TO_START_A_SLICE
from spectralgossip.engines.fields import ALPHAS_PER_GRID, FieldSpec, require_resources, uses_alpha
from spectralgossip.studies.outer import stored_as
from spectralgossip.studies.parts import MOST_PARTS, Task

# A slice is a field at one n and α, and a slab is a range of its rows. Each slab goes over all the
# frequencies again, so slabs are larger than other parts.
_SLAB_VALUES = 2 * BLOCK_VALUES
# A part of small slices is stored as one chunk, which must be read whole to get any of them.
_VALUES_OF_SMALL_SLICES = 2**18
# An allowance for the copies that labelling and writing make of each coordinate.
_COPIES_OF_A_COORDINATE = 3


@dataclass(frozen=True)
class FieldPartition:
    """A field cut into boxes of `part_shape`. Each is several slices, or a slab of one slice.

    `chunks` is a shape for storage, of which each box holds a whole number.

    >>> from spectralgossip.studies.simulate import Simulate
    >>> partition = Simulate.of(lattice="cubic", n=400).partitions[0]
    >>> partition.part_shape, partition.chunks, partition.count
    ((1, 1, 52, 801, 801), (1, 1, 26, 26, 25), 16)
    """

    field: FieldSpec
    part_shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @classmethod
    def of(cls, field: FieldSpec) -> FieldPartition:
        """Divide a field into parts that fit in memory, and take about a second if they can."""
        window, dims = field.window, field_dims(field.lattice)
        sizes: dict[Any, int] = dict(zip(dims, field.shape[-len(dims) :], strict=True))
        leading, size = (1,) * (len(field.shape) - len(dims)), math.prod(sizes.values())
        if size > _SLAB_VALUES:
            # Parts follow one another in C order, so a slab of a crystal is of one site only.
            single = (1,) * (len(field.shape) - field.lattice.dim)
            chunks = chunk_shape({dim: sizes[dim] for dim in site_dims(field.lattice.dim)})
            if window.size <= _SLAB_VALUES:
                return cls(field, box_shape(field.shape, _SLAB_VALUES), single + chunks)
            rows = max(1, _SLAB_VALUES // math.prod(window.shape[1:]))
            height = min(chunks[0], rows)
            part_shape = (*single, rows - rows % height, *window.shape[1:])
            return cls(field, part_shape, (*single, height, *chunks[1:]))
        is_small = size <= CHUNK_VALUES
        fitting = (_VALUES_OF_SMALL_SLICES if is_small else BLOCK_VALUES) // size
        part_shape = box_shape(field.shape, size * max(1, min(fitting, _slices_per_part(field))))
        return cls(field, part_shape, part_shape if is_small else leading + chunk_shape(sizes))

    @property
    def name(self) -> str:
        """The field's variable."""
        return self.field.name

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the whole field."""
        return self.field.shape

    @property
    def count(self) -> int:
        """The number of parts."""
        sides = zip(self.shape, self.part_shape, strict=True)
        return math.prod(-(-size // side) for size, side in sides)

    def boxes(self) -> list[Box]:
        """Where each part lies in the field, in C order."""
        return list(tile(self.shape, self.part_shape))

    def part(self, box: Box) -> FieldSpec:
        """The part of the field in a box."""
        field = self.field
        alphas = field.alphas[box[1] if uses_alpha(field.source) else slice(1)]
        window = field.window.slab(box[-field.lattice.dim])
        sites = field.sites[box[-field.lattice.dim - 1]] if field.lattice.sites > 1 else None
        rounds = field.rounds[box[0]]
        return replace(field, rounds=rounds, alphas=alphas, window=window, chosen_sites=sites)

    def tasks(self, dtype: str) -> list[Task]:
        """The work for each part, whose values are to have the type `dtype`."""
        chunks = {self.name: self.chunks}
        return [
            Task({self.name: box}, partial(_compute, self.part(box), dtype), chunks)
            for box in self.boxes()
        ]

    def costliest(self) -> FieldSpec:
        """The part that costs most: a box of the full size, with the largest n."""
        last = slice(self.shape[0] - self.part_shape[0], self.shape[0])
        return self.part((last, *(slice(0, side) for side in self.part_shape[1:])))


def require_feasible(partitions: Sequence[FieldPartition], blocks: int) -> None:
    """Refuse a sweep with too many parts, or with one that is too large or would never end.

    The `partitions` are those of one among so many `blocks`.
    """
    if blocks * sum(partition.count for partition in partitions) > MOST_PARTS:
        raise InputError(
            f"the sweep has more than {MOST_PARTS:,} parts: give a smaller radius, or fewer n, "
            "alpha or fields."
        )
    labels = 8 * _COPIES_OF_A_COORDINATE * sum(partitions[0].shape)
    require_memory(labels, "listing the sites", "give a smaller radius")
    for partition in partitions:
        require_resources([partition.costliest()])


def slice_operations(field: FieldSpec) -> int:
    """Roughly the most operations that one slice takes, if it is computed alone."""
    return _last_slice(field).cost().operations + OPERATIONS_TO_START_A_SLICE


def _slices_per_part(field: FieldSpec) -> int:
    """How many slices should share a part, if memory allows: about a second's work."""
    if _last_slice(field).method == "stencil":
        # The stencil passes through every n on its way, and starts from 0 again in each part.
        return field.slices
    sharing = min(ALPHAS_PER_GRID, field.slices // len(field.rounds))
    return max(sharing, OPERATIONS_PER_SECOND // slice_operations(field))


def _last_slice(field: FieldSpec) -> FieldSpec:
    """The field at its largest n and one α."""
    return replace(field, rounds=field.rounds[-1:], alphas=field.alphas[:1])


def _compute(part: FieldSpec, dtype: str) -> dict[str, np.ndarray]:
    return {part.name: stored_as(part.compute(), dtype, part.name)}
