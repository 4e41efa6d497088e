"""From a symmetric multiplier to the iterate: x(v) = (2π)^−d ∫ P_n(ω̂(ξ)) exp(−i⟨ξ,v⟩) dξ.

The multiplier is never stored: each block of it is transformed along the first axis while it is
in cache. The other axes follow, a few planes of constant v_1 ≥ 0 at a time.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.threads import blocks, run_each
from .frequencies import Block, FrequencyGrid
from .lookup import Multiplier
from .transforms import Transform


def invert(
    transform: Transform,
    multipliers: Sequence[Multiplier],
    rows: range,
    store: Callable[[int, int, Floats], None],
    workers: int,
) -> None:
    """Call ``store(which multiplier, first v_1, planes)`` until every v_1 in `rows` is done.

    The multipliers share the grid, and θ on it.
    """
    grid = FrequencyGrid(transform.lattice, transform.axes())
    kept = slice(rows.start, rows.stop)
    if len(transform.shape) == 1:
        lines = np.empty((len(multipliers), *grid.shape))

        def evaluate_part(block: Block) -> None:
            angles = grid.angles(block)
            for line, multiplier in zip(lines, multipliers, strict=True):
                line[block] = multiplier(angles)

        run_each(evaluate_part, grid.blocks(), workers)
        for which, line in enumerate(lines):
            store(which, rows.start, transform.first_axis(line)[0, kept])
        return

    halfway: Any = np.empty((len(multipliers), len(rows), grid.shape[0]), dtype=transform.dtype)

    def start(block: Block) -> None:
        angles = grid.angles(block)
        for target, multiplier in zip(halfway, multipliers, strict=True):
            target[:, block[0]] = transform.first_axis(multiplier(angles))[:, kept].T

    def finish(item: tuple[int, slice]) -> None:
        which, part = item
        planes = halfway[which, part].reshape(-1, *transform.shape[1:])
        first = rows.start + part.start
        store(which, first, transform.other_axes(planes, first))

    run_each(start, grid.blocks(), workers)
    parts = blocks(len(rows), 2 * math.prod(transform.shape[1:]))
    run_each(finish, [(which, part) for which in range(len(halfway)) for part in parts], workers)
