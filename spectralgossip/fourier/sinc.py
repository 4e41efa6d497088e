"""The sinc-filtered EPD solution, (u ∗ ψ)(v) = (2π)^−d ∫ û(n,ξ) exp(−i⟨ξ,v⟩) dξ over [−π,π]^d.

û is split into parts that are even or odd in each axis, so that every transform is a real cosine
or sine transform over one orthant. û(−ξ) = û(ξ) leaves the parts with an even number of odd axes,
and a diagonal Q leaves one.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.threads import blocks, run_each, single_threaded_blas
from ..lattices.windows import Window
from ..polynomials.bessel import normalised_bessel
from ..polynomials.piecewise import Table, choose_size, nearest_cells, node_positions
from .quadrature import Rule, rule_size

_COST_OF_BESSEL_IN_TERMS = 400


def fill_sinc(
    field: Floats, covariance: Floats, n: int, alpha: float, window: Window, workers: int
) -> None:
    """Write u(n,·) ∗ ψ into `field`."""
    rules = [Rule(*need) for need in _bands(covariance, n, window)]
    parities = _parities(covariance)
    shape = [len(rule.nodes) for rule in rules]
    lines, rows = math.prod(shape[1:]), window.folded_rows
    transform = tabulated_epd_transform(covariance, n, alpha, len(parities) * math.prod(shape))
    halfway = np.empty((len(parities), len(rows), lines))
    # A part is the mean of û over the signs (+, s_2, …, s_d) of ξ, times those of its odd axes.
    signs = [[1 - 2 * odd for odd in parity[1:]] for parity in parities]
    mixing = np.array([np.prod(np.power(signs, parity[1:]), axis=1) for parity in parities]) / len(
        signs
    )

    def start(part: slice) -> None:
        indices = np.unravel_index(np.arange(part.start, part.stop)[:, np.newaxis], shape[1:] or 1)
        others = [rule.nodes[index] for rule, index in zip(rules[1:], indices, strict=False)]
        first = rules[0].nodes[np.newaxis]
        values = [transform([first, *map(np.multiply, sign, others)]) for sign in signs]
        parts = np.tensordot(mixing, values, axes=1) if len(values) > 1 else values
        for target, component, parity in zip(halfway, parts, parities, strict=True):
            target[:, part] = rules[0].transform(component, rows, odd=parity[0]).T

    def finish(part: slice) -> None:
        planes = np.zeros((part.stop - part.start, *window.shape[1:]))
        for source, parity in zip(halfway, parities, strict=True):
            values = source[part].reshape(-1, *shape[1:]) * (-1) ** (sum(parity) // 2)
            planes += _finish_planes(values, rules[1:], window.radii[1:], parity[1:])
        window.write_mirrored(field, rows.start + part.start, planes)

    with single_threaded_blas():
        run_each(start, blocks(lines, shape[0]), workers)
        run_each(finish, blocks(len(rows), lines), workers)


def sinc_grid_shape(covariance: Floats, n: int, window: Window) -> tuple[int, ...]:
    """The number of parts of û, then the number of nodes along each axis."""
    sizes = (sum(rule_size(*need)) for need in _bands(covariance, n, window))
    return (len(_parities(covariance)), *sizes)


def tabulated_epd_transform(
    covariance: Floats, n: int, alpha: float, points: int
) -> Callable[[Sequence[Floats]], Floats]:
    """û(n,ξ), for about `points` frequencies in [−π,π]^d, given as d arrays that broadcast."""
    largest = n * math.pi * math.sqrt(np.abs(covariance).sum())
    terms, cells = choose_size(largest, _COST_OF_BESSEL_IN_TERMS, points)
    if n == 0 or terms * cells >= points:
        return lambda xi: normalised_bessel(alpha, n * covariance_norm(covariance, xi))
    table = Table(normalised_bessel(alpha, node_positions(terms, cells) * (largest / cells)))
    in_cells = partial(covariance_norm, covariance * (n * cells / largest) ** 2)
    return lambda xi: table(*nearest_cells(in_cells(xi)))


def covariance_norm(covariance: Floats, xi: Sequence[Floats]) -> Floats:
    """√⟨ξ, Qξ⟩, for ξ given as d arrays that broadcast. Only one term involves the first."""
    factor = np.linalg.cholesky(covariance)
    first, *others = (
        sum(factor[j, i] * xi[j] for j in range(len(xi) - 1, i - 1, -1) if factor[j, i])
        for i in range(len(xi))
    )
    return np.sqrt(first**2 + sum(other**2 for other in others))


def _bands(covariance: Floats, n: int, window: Window) -> list[tuple[float, int]]:
    """Along each axis, the integrand's fastest wave and the farthest site."""
    supports = n * np.sqrt(np.diag(covariance))
    return [(float(u) + radius, radius) for u, radius in zip(supports, window.radii, strict=True)]


def _parities(covariance: Floats) -> list[tuple[bool, ...]]:
    """For each part of û, whether it is odd in each axis."""
    dim = len(covariance)
    if np.count_nonzero(covariance) == dim:
        return [(False,) * dim]
    choices = itertools.product((False, True), repeat=dim - 1)
    return [(sum(others) % 2 == 1, *others) for others in choices]


def _finish_planes(
    values: Floats, rules: Sequence[Rule], radii: Sequence[int], parity: Sequence[bool]
) -> Floats:
    """Transform every axis but the first, and unfold each onto negative sites."""
    for rule, radius, odd in zip(rules, radii, parity, strict=True):
        half = rule.transform(np.moveaxis(values, 1, -1), range(radius + 1), odd=odd)
        mirror = half[..., :0:-1]
        values = np.concatenate([-mirror if odd else mirror, half], axis=-1)
    return values
