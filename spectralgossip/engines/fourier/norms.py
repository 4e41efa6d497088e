"""Σ_v x_n(v)², for many n at once, with no iterate: by Plancherel it is ∫ P_n(cos θ)² dσ(θ).

The spectral measure σ is the law of θ(ξ) for a uniform ξ. A grid beyond twice the wave front
integrates P_n(cos θ)² exactly. One streamed pass moves the weight of each of its frequencies onto
the nodes of its cell of θ, as the transpose of a table look-up. That leaves O(n) nodes, which serve
every smaller n and every α, and are accurate cell by cell.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import Item, advance_progress, block_slices, parallel_for
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_time
from spectralgossip.engines.cost import (
    OPERATIONS_PER_BINNED_FREQUENCY,
    TIME_OF_MOMENT,
    TIME_OF_OWN_TABLE,
    TIME_OF_SQUARED_ROUND,
    Cost,
    operations_per_cell,
)
from spectralgossip.engines.fourier.bands import BandGrid
from spectralgossip.engines.fourier.frequencies import Angles, Axis, Block, FrequencyGrid
from spectralgossip.engines.fourier.lookup import Multiplier, fastest_evaluator
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.engines.stencil import keeps_half, stencil_cost, stencil_iterates
from spectralgossip.lattices.lattice import (
    Lattice,
    is_even_in_each_axis,
    mirror_slope,
    sheared_to_mirror,
)
from spectralgossip.lattices.windows import Window, support
from spectralgossip.polynomials.base import Polynomial, from_nearer_end
from spectralgossip.polynomials.lookup_tables import choose_size, node_positions, node_weights
from spectralgossip.polynomials.spectral_measure import SpectralMeasure

Family = Sequence[Polynomial]
"""One iteration's polynomials, in ascending degree."""

# The grid is cut into a fixed number of shares, so that the sums do not depend on the threads.
_SHARES = 16
_FEWEST_NODES_FOR_THREADS = 2000  # With fewer, the threads would mostly wait for Python's lock.


def spectral_measure(
    lattice: Lattice, widest: Polynomial, cost_of_node: float, start: int | None = 0
) -> SpectralMeasure:
    """A quadrature rule for σ, exact for the square of any P_n within the front of `widest`.

    `cost_of_node` is the nanoseconds that the caller will spend on each node. On a crystal each
    band counts by its share of the site `start`, or equally if that is None.
    """
    grid = _plancherel_grid(lattice, widest)
    points, all_blocks = math.prod(grid.shape), grid.blocks()
    count = points * lattice.sites
    terms, cells = choose_size(2 * math.pi * widest.degree, cost_of_node, count * TIME_OF_MOMENT)

    def atoms(block: Block) -> tuple[Angles, Floats]:
        """The angles on a block, and the share of its frequency that each has."""
        if isinstance(grid, FrequencyGrid):
            angles = grid.angles(block)
        else:
            bands = grid.bands(block)
            angles = bands.angles
            if start is not None:
                return angles, bands.shares(start).ravel()
        return angles, np.full(angles.distance.size, 1 / lattice.sites)

    if count <= terms * cells:
        angles, weights = zip(*map(atoms, all_blocks), strict=True)
        distance = np.concatenate([each.distance for each in angles], axis=None)
        sides = [np.zeros(a.distance.shape, bool) if a.far is None else a.far for a in angles]
        far = np.concatenate(sides, axis=None)
        return SpectralMeasure(distance, far, np.concatenate(weights) / points)

    shares = np.zeros((min(_SHARES, len(all_blocks)), terms, cells + 1))

    def accumulate(share: int) -> None:
        for block in all_blocks[share::_SHARES]:
            angles, power = atoms(block)
            index, offset = (array.ravel() for array in angles.locate(cells))
            for moment in shares[share]:
                moment += np.bincount(index, power, cells + 1)
                power *= offset

    parallel_for(accumulate, range(len(shares)))
    moments = shares.sum(axis=0) / points
    occupied = moments[0] > 0
    distance, far = from_nearer_end(node_positions(terms, cells)[:, occupied], cells)
    return SpectralMeasure(
        distance.ravel(), far.ravel(), node_weights(moments[:, occupied]).ravel()
    )


def _split(measure: SpectralMeasure) -> list[SpectralMeasure]:
    """The measure in parts that fit in cache, each measured from one end of [−1, 1]."""
    distance, far, weights = measure
    sides = [(distance[side], far[side], weights[side]) for side in (~far, far)]
    return [
        SpectralMeasure(points[part], ends[part], masses[part])
        for points, ends, masses in sides
        for part in block_slices(len(points), size_of_item=4)
    ]


def _plancherel_grid(lattice: Lattice, widest: Polynomial) -> FrequencyGrid | BandGrid:
    """Midpoints on which the mean of a square is its integral, without their mirror images."""
    slope = mirror_slope(lattice)
    if slope:
        lattice = sheared_to_mirror(lattice, slope)
        others = 0.5
    else:
        others = 1 if is_even_in_each_axis(lattice) else 2
    # The frequencies along each axis go from 0 to this multiple of π.
    spans = [1, *[others] * (lattice.dim - 1)]
    fronts = wave_front(widest, lattice)
    counts = [math.ceil((front + 1) * span) for front, span in zip(fronts, spans, strict=True)]
    at_each = max(OPERATIONS_PER_BINNED_FREQUENCY, operations_per_cell(lattice.sites))
    require_time(at_each * math.prod(counts), "the sum", "give a smaller n")
    axes = list(map(Axis.midpoints, counts, spans))
    return BandGrid(lattice, axes) if lattice.sites > 1 else FrequencyGrid(lattice, axes)


def squared_norms(lattice: Lattice, families: Sequence[Family], start: int = 0) -> Floats:
    """Σ x_n² over (family, member). Each finished sum is reported through `advance_progress`."""
    norms = np.empty((len(families), len(families[0])))
    spectral = []
    for row, family in zip(norms, families, strict=True):
        if family[-1].is_diffusive or (lattice.is_symmetric and family[-1].is_tabulable):
            spectral.append((row, family))
        else:
            row[:] = _in_real_space(lattice, family, start)
            advance_progress(len(family))
    if spectral:
        # Simple gossip's front is within that of any other polynomial of its degree.
        largest = [family[-1] for _, family in spectral]
        widest = max(largest, key=lambda p: (not p.is_diffusive, p.log_bound))
        by_recurrence = widest.degree * TIME_OF_SQUARED_ROUND
        by_tables = norms.shape[1] * TIME_OF_OWN_TABLE
        cost_of_node = len(spectral) * min(by_recurrence, by_tables)
        rule = _split(spectral_measure(lattice, widest, cost_of_node, start))
        count = sum(len(nodes.weights) for nodes in rule)
        require_time(int(count * cost_of_node), "the sum", "give fewer n or alpha")
        for row, family in spectral:
            if by_recurrence < by_tables:
                row[:] = _total(partial(_by_recurrence, family), rule)
            else:
                multipliers = (
                    fastest_evaluator(polynomial, lattice, count) for polynomial in family
                )
                row[:] = [_total(partial(_by_table, m), rule) for m in multipliers]
            advance_progress(len(family))
    if not np.isfinite(norms).all():
        raise InputError("the sum of squares overflows float64: use a smaller n or beta.")
    return norms


def _total(integrate: Callable[[SpectralMeasure], Floats], rule: list[SpectralMeasure]) -> Floats:
    """Sum over the parts of the rule, in an order that does not depend on the threads."""
    sums: dict[int, Floats] = {}

    def integrate_part(index: int) -> None:
        sums[index] = integrate(rule[index])

    is_small = sum(len(nodes.weights) for nodes in rule) < _FEWEST_NODES_FOR_THREADS
    parallel_for(integrate_part, range(len(rule)), workers=1 if is_small else 0)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.sum([sums[index] for index in range(len(rule))], axis=0)


def _by_recurrence(family: Family, nodes: SpectralMeasure) -> Floats:
    history = family[-1].history(nodes.distance, bool(nodes.far[0]))
    return np.array([_weighted_square(values, nodes) for values in _members(family, history)])


def _by_table(multiplier: Multiplier, nodes: SpectralMeasure) -> Floats:
    far = nodes.far if nodes.far[0] else None
    return _weighted_square(multiplier(Angles(nodes.distance, far)), nodes)


def _weighted_square(values: Floats, nodes: SpectralMeasure) -> Floats:
    return np.einsum("i,i", values * values, nodes.weights)


def _in_real_space(lattice: Lattice, family: Family, start: int) -> list[float]:
    n = family[-1].degree
    box = Window.centred(support(lattice, n))
    Cost(*stencil_cost(lattice, n, box)).require("the iteration", "give a smaller n")
    with np.errstate(over="ignore", invalid="ignore"):
        iterates = _members(family, stencil_iterates(lattice, family[-1].steps, box, start))
        return [_square_sum(x, is_half=keeps_half(lattice)) for _, x in iterates]


def _square_sum(values: Floats, *, is_half: bool) -> float:
    """Of the half v_1 ≥ 0 of a symmetric iterate, each plane v_1 > 0 stands for two."""
    return float(np.vdot(values, values) + (np.vdot(values[1:], values[1:]) if is_half else 0))


def _members(family: Family, history: Iterable[Item]) -> Iterable[Item]:
    """Of the values after 0, 1, … rounds, those of the family's degrees."""
    degrees = {polynomial.degree for polynomial in family}
    return (values for n, values in enumerate(history) if n in degrees)
