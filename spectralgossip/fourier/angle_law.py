"""The law σ of θ(ξ) for a uniform ξ, as a quadrature rule in one variable.

A grid beyond twice the wave front integrates P_n(cos θ)² exactly. One streamed pass moves the
weight of each of its frequencies onto the nodes of its cell of θ, as the transpose of a table
look-up. That leaves O(n) nodes, which serve every smaller n and every α, and are accurate cell by
cell.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs.arrays import Floats
from ..inputs.memory import require_time
from ..inputs.threads import blocks, run_each
from ..lattices.filters import Lattice
from ..lattices.mirrors import is_even_in_each_axis, mirror_slope, straightened
from ..polynomials.base import Polynomial, from_nearer_end
from ..polynomials.piecewise import choose_size, node_positions, node_weights
from .frequencies import Axis, FrequencyGrid
from .wave_front import wave_front

_COST_OF_MOMENT = 3.0
_OPERATIONS_PER_FREQUENCY = 100
# The grid is cut into a fixed number of shares, so that the sums do not depend on the threads.
_SHARES = 16


class Nodes(NamedTuple):
    """A cache-sized part of the rule, at one end of [−1, 1], as a `Polynomial` takes points."""

    distance: Floats
    far: bool
    weights: Floats


def spectral_rule(
    lattice: Lattice, widest: Polynomial, cost_of_node: float, workers: int
) -> list[Nodes]:
    """A rule for σ that integrates the square of `widest`, and of anything that it outruns.

    `cost_of_node` is the nanoseconds that the caller will spend on each node.
    """
    grid = _plancherel_grid(lattice, widest)
    points, all_blocks = math.prod(grid.shape), grid.blocks()
    terms, cells = choose_size(2 * math.pi * widest.degree, cost_of_node, points * _COST_OF_MOMENT)
    if points <= terms * cells:
        rule = []
        for angles in map(grid.angles, all_blocks):
            weights = np.full(angles.distance.shape, 1 / points)
            far = np.zeros(weights.shape, dtype=bool) if angles.far is None else angles.far
            rule += _split(angles.distance, far, weights)
        return rule

    shares = np.zeros((min(_SHARES, len(all_blocks)), terms, cells + 1))

    def accumulate(share: int) -> None:
        for block in all_blocks[share::_SHARES]:
            index, offset = (array.ravel() for array in grid.angles(block).locate(cells))
            power = np.ones_like(offset)
            for moment in shares[share]:
                moment += np.bincount(index, power, cells + 1)
                power *= offset

    run_each(accumulate, range(len(shares)), workers)
    moments = shares.sum(axis=0) / points
    occupied = moments[0] > 0
    distance, far = from_nearer_end(node_positions(terms, cells)[:, occupied], cells)
    return _split(distance, far, node_weights(moments[:, occupied]))


def _split(distance: Floats, far: NDArray[np.bool_], weights: Floats) -> list[Nodes]:
    sides = [(distance[far == side], side, weights[far == side]) for side in (False, True)]
    return [
        Nodes(points[part], side, masses[part])
        for points, side, masses in sides
        for part in blocks(len(points), size_of_item=4)
    ]


def _plancherel_grid(lattice: Lattice, widest: Polynomial) -> FrequencyGrid:
    """Midpoints on which the mean of a square is its integral, without their mirror images."""
    slope = mirror_slope(lattice)
    if slope:
        lattice = straightened(lattice, slope)
    others = 0.5 if slope else 1 if is_even_in_each_axis(lattice) else 2
    spans = [1, *[others] * (lattice.dim - 1)]
    fronts = wave_front(widest, lattice)
    counts = [math.ceil((front + 1) * span) for front, span in zip(fronts, spans, strict=True)]
    require_time(_OPERATIONS_PER_FREQUENCY * math.prod(counts), "the sum", "give a smaller n")
    return FrequencyGrid(lattice, list(map(Axis.midpoints, counts, spans)))
