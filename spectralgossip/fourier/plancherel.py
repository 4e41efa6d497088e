"""Theorem 4's sum over all of Z^d, as an integral:

    Σ (x_n − u ∗ ψ)² = (2π)^−d ∫ |P_n(ω̂(ξ)) − û(n,ξ)|² dξ      over [−π, π]^d.

u ∗ ψ has infinite support, so no window of sites would do. The integrand is band-limited but not
periodic, and takes a `Rule` along each axis. It is even, so half the nodes are enough, or one
orthant if the filter is even in each axis. It is summed a block at a time, and never stored.
"""

import functools
import math

import numpy as np

from ..inputs.threads import indices_in, run_each
from ..lattices.filters import Lattice
from ..lattices.mirrors import is_even_in_each_axis
from ..polynomials.base import Polynomial
from .frequencies import Axis, FrequencyGrid
from .lookup import on_blocks
from .quadrature import Rule, rule_size
from .sinc import tabulated_epd_transform
from .wave_front import wave_front


def node_counts(polynomial: Polynomial, lattice: Lattice) -> list[int]:
    """The number of nodes along each axis."""
    return [
        sum(rule_size(band, 0)) * len(signs) for band, signs in _requirements(polynomial, lattice)
    ]


def sinc_sq_error(polynomial: Polynomial, lattice: Lattice, alpha: float, workers: int) -> float:
    """Σ (x_n − u(n,·) ∗ ψ)² over all of Z^d, for the iterate of `polynomial`."""
    nodes, weights = [], []
    for band, signs in _requirements(polynomial, lattice):
        rule = Rule(band)
        nodes.append(np.outer(signs, rule.nodes).ravel())
        weights.append(np.tile(rule.weights, len(signs)) / len(signs))
    grid = FrequencyGrid(lattice, [Axis.of(xi) for xi in nodes])
    multiplier = on_blocks(polynomial, lattice, grid)
    limit = tabulated_epd_transform(
        lattice.covariance, polynomial.degree, alpha, math.prod(grid.shape)
    )
    parts = grid.blocks()
    sums = np.empty(len(parts))

    def integrate(which: int) -> None:
        rows, columns = parts[which]
        indices = indices_in(rows, [len(xi) for xi in nodes[1:]])
        others = [xi[index, np.newaxis] for xi, index in zip(nodes[1:], indices, strict=True)]
        gap = np.abs(multiplier(parts[which]) - limit([nodes[0][np.newaxis, columns], *others]))
        lines = np.einsum("ij,ij,j->i", gap, gap, weights[0][columns])
        shares = (weight[index] for weight, index in zip(weights[1:], indices, strict=True))
        sums[which] = functools.reduce(np.multiply, shares, lines).sum()

    run_each(integrate, range(len(parts)), workers)
    with np.errstate(over="ignore"):
        return float(sums.sum())


def _requirements(polynomial: Polynomial, lattice: Lattice) -> list[tuple[int, tuple[int, ...]]]:
    """Along each axis, the integrand's fastest wave and the signs of ξ that it needs."""
    signs = (1,) if is_even_in_each_axis(lattice) else (1, -1)
    return [
        (2 * radius, signs if axis else (1,))
        for axis, radius in enumerate(wave_front(polynomial, lattice))
    ]
