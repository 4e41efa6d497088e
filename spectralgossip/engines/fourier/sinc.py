"""A sinc-filtered solution, (u ∗ ψ)(v) = (2π)^−d ∫ û(n,ξ) exp(−i⟨ξ,v⟩) dξ over [−π,π]^d.

û is split into parts that are even or odd in each axis, so that every transform is a real cosine
or sine transform over one orthant. û(−ξ) = û(ξ) leaves the parts with an even number of odd axes,
and a diagonal Q leaves one.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import (
    BLOCK_SIZE,
    block_slices,
    parallel_for,
    single_threaded_blas,
    thread_count,
    unravel_block,
)
from spectralgossip.engines.cost import (
    BYTES_PER_BLOCK,
    BYTES_PER_QUADRATURE_NODE,
    OPERATIONS_PER_POINT,
    OPERATIONS_PER_TERM,
    TIME_OF_QUICK_BESSEL,
    TIME_OF_TABLE_TERM,
    Cost,
    operations_per_cell,
)
from spectralgossip.engines.fourier.bands import BandGrid
from spectralgossip.engines.fourier.frequencies import Axis, Block, FrequencyGrid
from spectralgossip.engines.fourier.lookup import block_evaluator, fastest_evaluator
from spectralgossip.engines.fourier.quadrature import QuadratureRule, rule_size
from spectralgossip.engines.fourier.wave_front import front_with_epd
from spectralgossip.lattices.crystals import Point
from spectralgossip.lattices.lattice import Lattice, is_even_in_each_axis
from spectralgossip.lattices.windows import Window, cell_extent
from spectralgossip.polynomials.base import Polynomial
from spectralgossip.polynomials.bessel import quick_bessel
from spectralgossip.polynomials.lookup_tables import (
    LookupTable,
    choose_size,
    nearest_cells,
    node_positions,
)

Sampler = Callable[[Sequence[Floats]], Floats]

_HEAT_DEVIATIONS = 9  # So many standard deviations out, a Gaussian is below rounding.


class RadialSolution(NamedTuple):
    """A solution u at one time, whose transform is û(ξ) = ``profile(reach · √⟨ξ, Qξ⟩)``.

    Where √⟨y, Q⁻¹y⟩ exceeds `reach`, u(y) must be below rounding.
    """

    profile: Callable[[Floats], Floats]
    reach: float

    def transform(self, covariance: Floats, xi: Sequence[Floats]) -> Floats:
        """û(ξ), for ξ given as d arrays that broadcast."""
        return self.profile(self.reach * covariance_norm(covariance, xi))


def epd_solution(n: float, alpha: float) -> RadialSolution:
    """The EPD solution at the time n."""
    return RadialSolution(partial(quick_bessel, alpha), n)


def heat_solution(n: float) -> RadialSolution:
    """The heat solution at the time n."""
    return RadialSolution(_heat_profile, _HEAT_DEVIATIONS * math.sqrt(n))


def _heat_profile(z: Floats) -> Floats:
    return np.exp((z / _HEAT_DEVIATIONS) ** 2 / -2)


def fill_sinc(
    field: Floats, lattice: Lattice, solution: RadialSolution, window: Window, shift: Point = ()
) -> None:
    """Write (u ∗ ψ)(v + shift) into `field`.

    The leading axes are transformed a block at a time, as û is sampled. The others follow, a few
    planes of constant v_1 at a time. With no shift only v_i ≥ 0 is computed, and then mirrored.
    """
    covariance, is_shifted = lattice.covariance, any(shift)
    rules = [QuadratureRule(*need) for need in _bandwidths(lattice, solution.reach, window)]
    parities = _parities(covariance)
    shape = [len(rule.nodes) for rule in rules]
    sites = _computed_sites(window, is_shifted)
    lead, rows = _count_leading(shape), sites[0]
    lines = math.prod(shape[lead:])
    transform = tabulated_transform(covariance, solution, len(parities) * math.prod(shape))
    sample_parts = _part_sampler(transform, parities)
    half_transformed = np.empty((len(parities), *map(len, sites[:lead]), lines))
    leading = [axis[np.newaxis] for axis in np.ix_(*(rule.nodes for rule in rules[:lead]))]

    def along(axis: int, values: Floats, odd: bool) -> Floats:
        if is_shifted:
            return rules[axis].shifted_transform(values, sites[axis], float(shift[axis]), odd=odd)
        return rules[axis].transform(values, sites[axis], odd=odd)

    def transform_block(part: slice) -> None:
        indices = unravel_block(part, shape[lead:], new_axes=lead)
        others = [rule.nodes[index] for rule, index in zip(rules[lead:], indices, strict=True)]
        parts = sample_parts([*leading, *others])
        for target, values, parity in zip(half_transformed, parts, parities, strict=True):
            for axis in reversed(range(lead)):
                values = np.moveaxis(along(axis, values, parity[axis]), -1, 0)
            target[..., part] = values

    def transform_planes(part: slice) -> None:
        planes = np.zeros((part.stop - part.start, *window.shape[1:]))
        for source, parity in zip(half_transformed, parities, strict=True):
            values = source[part].reshape(-1, *source.shape[1:-1], *shape[lead:])
            for axis in range(1, len(rules)):
                values = np.moveaxis(values, 1, -1)
                if axis >= lead:
                    values = along(axis, values, parity[axis])
                if not is_shifted:
                    values = _unfolded(values, parity[axis])
            # Each pair of odd axes brings a factor i² = −1.
            (np.subtract if sum(parity) % 4 else np.add)(planes, values, out=planes)
        if is_shifted:
            field[part] = planes
        else:
            window.write_mirrored(field, rows.start + part.start, planes)

    with single_threaded_blas():
        parallel_for(transform_block, block_slices(lines, math.prod(shape[:lead])))
        parallel_for(
            transform_planes, block_slices(len(rows), math.prod(half_transformed.shape[2:]))
        )


def sinc_cost(lattice: Lattice, reach: float, window: Window) -> Cost:
    """What `fill_sinc` takes beside the field, for a solution of this `reach`."""
    covariance = lattice.covariance
    shape = [sum(rule_size(*need)) for need in _bandwidths(lattice, reach, window)]
    rows, *others = sites = _computed_sites(window, lattice.sites > 1)[: _count_leading(shape)]
    parts = len(_parities(covariance))
    plane = math.prod(map(len, others)) * math.prod(shape[len(sites) :])
    values = plane * (parts * len(rows) + 4 * thread_count()) + 8 * shape[0]
    return Cost(8 * values, OPERATIONS_PER_POINT * parts * math.prod(shape))


def tabulated_transform(covariance: Floats, solution: RadialSolution, points: int) -> Sampler:
    """û(ξ), for about `points` frequencies in [−π,π]^d, given as d arrays that broadcast."""
    profile, reach = solution
    largest = reach * math.pi * math.sqrt(np.abs(covariance).sum())
    terms, cells = choose_size(largest, TIME_OF_QUICK_BESSEL, points * TIME_OF_TABLE_TERM)
    if reach == 0 or terms * cells >= points:
        return partial(solution.transform, covariance)
    table = LookupTable(profile(node_positions(terms, cells) * (largest / cells)))
    in_cells = partial(covariance_norm, covariance * (reach * cells / largest) ** 2)
    return lambda xi: table(*nearest_cells(in_cells(xi)))


def covariance_norm(covariance: Floats, xi: Sequence[Floats]) -> Floats:
    """√⟨ξ, Qξ⟩, for ξ given as d arrays that broadcast. Only one term involves the first."""
    factor = np.linalg.cholesky(covariance)
    first, *others = (
        sum(factor[j, i] * xi[j] for j in range(len(xi) - 1, i - 1, -1) if factor[j, i])
        for i in range(len(xi))
    )
    return np.sqrt(first**2 + sum(other**2 for other in others))


def _bandwidths(lattice: Lattice, reach: float, window: Window) -> list[tuple[float, int]]:
    """Along each axis, the integrand's fastest wave and the farthest site."""
    supports = reach * np.sqrt(np.diag(lattice.covariance)) + cell_extent(lattice)
    return [(float(u) + radius, radius) for u, radius in zip(supports, window.radii, strict=True)]


def _parities(covariance: Floats) -> list[tuple[bool, ...]]:
    """For each part of û, whether it is odd in each axis."""
    dim = len(covariance)
    if np.count_nonzero(covariance) == dim:
        return [(False,) * dim]
    choices = itertools.product((False, True), repeat=dim - 1)
    return [(sum(others) % 2 == 1, *others) for others in choices]


def _computed_sites(window: Window, is_shifted: bool) -> list[range]:
    """The v_i that are computed along each axis."""
    if is_shifted:
        return [window.rows, *(range(-radius, radius + 1) for radius in window.radii[1:])]
    return [window.folded_rows, *(range(radius + 1) for radius in window.radii[1:])]


def _count_leading(shape: Sequence[int]) -> int:
    """How many axes are transformed first: the first, and any more that fit in a block."""
    return 1 + sum(math.prod(shape[: i + 1]) <= BLOCK_SIZE for i in range(1, len(shape) - 1))


def _part_sampler(transform: Sampler, parities: Sequence[tuple[bool, ...]]) -> Sampler:
    """A part is the mean of û over the signs (+, s_2, …, s_d) of ξ, times those of its odd axes."""
    signs = [[1 - 2 * odd for odd in parity[1:]] for parity in parities]
    products = [np.prod(np.power(signs, parity[1:]), axis=1) for parity in parities]
    mixing = np.array(products) / len(signs)

    def sample(xi: Sequence[Floats]) -> Floats:
        first, *others = xi
        values = np.empty((len(signs), *np.broadcast_shapes(*(axis.shape for axis in xi))))
        for target, sign in zip(values, signs, strict=True):
            mirrored = list(map(np.multiply, sign, others))
            for part in block_slices(first.shape[1]):
                target[:, part] = transform([first[:, part], *mirrored])
        return np.tensordot(mixing, values, axes=1) if len(signs) > 1 else values

    return sample


def _unfolded(half: Floats, odd: bool) -> Floats:
    """Extend the last axis onto the negative sites."""
    mirror = half[..., :0:-1]
    return np.concatenate([-mirror if odd else mirror, half], axis=-1)


def sinc_sq_norm(lattice: Lattice, solution: RadialSolution) -> float:
    """Σ (u ∗ ψ)² over all of Z^d, as the mean of û² on [−π, π]^d. It is even in ξ."""
    supports = solution.reach * np.sqrt(lattice.covariance.diagonal())
    first, *others = (QuadratureRule(2 * support + 1) for support in supports)
    nodes = [np.concatenate([-rule.nodes, rule.nodes]) for rule in others]
    weights = [np.tile(rule.weights, 2) / 2 for rule in others]
    plane, total = math.prod(map(len, nodes)), 0.0
    transform = tabulated_transform(lattice.covariance, solution, len(first.nodes) * plane)
    for part in block_slices(len(first.nodes), plane):
        shares = functools.reduce(np.multiply.outer, weights, first.weights[part])
        total += float((shares * transform(np.ix_(first.nodes[part], *nodes)) ** 2).sum())
    return total


def sinc_sq_error_cost(polynomial: Polynomial, lattice: Lattice) -> Cost:
    """What `sinc_sq_error` takes."""
    needs = _integration_axes(polynomial, lattice)
    counts = [sum(rule_size(band, 0)) * len(signs) for band, signs in needs]
    has_table = lattice.is_symmetric and polynomial.is_tabulable
    terms = len(lattice.bonds) + (0 if has_table else lattice.sites * polynomial.degree)
    nodes = math.prod(counts)
    blocks = nodes * lattice.sites**2 >> 15
    memory = BYTES_PER_QUADRATURE_NODE * max(counts) + BYTES_PER_BLOCK * blocks
    return Cost(memory, nodes * (operations_per_cell(lattice.sites) + OPERATIONS_PER_TERM * terms))


def sinc_sq_error(polynomial: Polynomial, lattice: Lattice, alpha: float, start: int = 0) -> float:
    """Σ (x_n − u(n,·) ∗ ψ)² over all of Z^d, as the mean of |P_n(ω̂(ξ)) − û(n,ξ)|² on [−π, π]^d.

    u ∗ ψ has infinite support, so no window of sites would do. The integrand is band-limited but
    not periodic, and takes a `QuadratureRule` along each axis. It is even, so half the nodes are
    enough, or one orthant if the filter is even in each axis. It is summed in blocks.

    On a crystal the sum is also over the m sites a, whose limits are û exp(i⟨ξ, p_a − p_start⟩)/m.
    """
    nodes, weights = [], []
    for band, signs in _integration_axes(polynomial, lattice):
        rule = QuadratureRule(band)
        nodes.append(np.outer(signs, rule.nodes).ravel())
        weights.append(np.tile(rule.weights, len(signs)) / len(signs))
    axes = [Axis.of(xi) for xi in nodes]
    grid = BandGrid(lattice, axes) if lattice.sites > 1 else FrequencyGrid(lattice, axes)
    sq_errors = _sq_error_sampler(polynomial, lattice, grid, start)
    solution = epd_solution(polynomial.degree, alpha)
    limit = tabulated_transform(lattice.covariance, solution, math.prod(grid.shape))
    parts = grid.blocks()
    sums = np.empty(len(parts))

    def integrate(which: int) -> None:
        rows, columns = parts[which]
        indices = unravel_block(rows, [len(xi) for xi in nodes[1:]])
        others = [xi[index, np.newaxis] for xi, index in zip(nodes[1:], indices, strict=True)]
        xi = [nodes[0][np.newaxis, columns], *others]
        lines = np.einsum("ij,j->i", sq_errors(parts[which], xi, limit(xi)), weights[0][columns])
        shares = (weight[index] for weight, index in zip(weights[1:], indices, strict=True))
        sums[which] = functools.reduce(np.multiply, shares, lines).sum()

    parallel_for(integrate, range(len(parts)))
    with np.errstate(over="ignore"):
        return float(sums.sum())


def _sq_error_sampler(
    polynomial: Polynomial, lattice: Lattice, grid: FrequencyGrid | BandGrid, start: int
) -> Callable[[Block, Sequence[Floats], Floats], Floats]:
    """The squared distance of the iterate's transform from its limit, given a block, ξ and û."""
    if isinstance(grid, FrequencyGrid):
        iterate = block_evaluator(polynomial, lattice, grid)
        return lambda block, xi, limit: np.abs(iterate(block) - limit) ** 2
    multiplier = fastest_evaluator(polynomial, lattice, lattice.sites * math.prod(grid.shape))

    def sq_errors(block: Block, xi: Sequence[Floats], limit: Floats) -> Floats:
        errors = np.empty((lattice.sites, *limit.shape), dtype=complex)
        grid.bands(block).apply([multiplier], start, [errors])
        errors -= limit * site_phases(lattice, xi, start)
        return (errors.real**2 + errors.imag**2).sum(axis=0)

    return sq_errors


def site_phases(lattice: Lattice, xi: Sequence[Floats], start: int) -> Any:
    """exp(i⟨ξ, p_a − p_start⟩)/m, over the m sites a and then ξ, as d arrays that broadcast."""
    shifts = (lattice.positions - lattice.positions[start]).T
    phases = (np.exp(1j * np.multiply.outer(*pair)) for pair in zip(shifts, xi, strict=True))
    return functools.reduce(np.multiply, phases, np.asarray(1 / lattice.sites))


def _integration_axes(
    polynomial: Polynomial, lattice: Lattice
) -> list[tuple[int, tuple[int, ...]]]:
    """Along each axis, the integrand's fastest wave and the signs of ξ that it needs."""
    signs = (1,) if is_even_in_each_axis(lattice) else (1, -1)
    radii = zip(front_with_epd(polynomial, lattice), cell_extent(lattice), strict=True)
    return [
        (2 * radius + math.ceil(slack), signs if axis else (1,))
        for axis, (radius, slack) in enumerate(radii)
    ]
