"""What the studies want of iterates on a random medium: fields, squared norms, and errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import progress_bar
from spectralgossip._base.errors import InputError
from spectralgossip.continuum.solutions import has_epd_density
from spectralgossip.engines.continuum_limits import EPD, EPD_SINC, HEAT, ContinuumLimit
from spectralgossip.engines.cost import Cost
from spectralgossip.engines.fields import FieldSpec
from spectralgossip.engines.fourier.sinc import epd_solution, sinc_sq_norm
from spectralgossip.engines.medium_stencil import Iterate, medium_cost, medium_iterates
from spectralgossip.lattices.disorder import Disorder
from spectralgossip.lattices.homogenization import EffectiveLattice
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.lattices.percolation import (
    infinite_cluster,
    require_room_for_clusters,
    rooted_medium,
)
from spectralgossip.lattices.windows import Window, cell_extent
from spectralgossip.polynomials.base import Steps

# Beyond this many times n in the squared distance, the heat solution is lost to rounding.
_HEAT_REACH = 80


@dataclass(frozen=True, eq=False)
class MediumField(FieldSpec):
    """An algorithm's iterates on the medium of one seed."""

    disorder: Disorder = field(kw_only=True)
    seed: int = field(kw_only=True)

    @cached_property
    def method(self) -> str:
        return "stencil"

    @property
    def progress_units(self) -> int:
        return self._largest_n * len(self._alphas)

    def _stencil_cost(self) -> Cost:
        return medium_cost(self.lattice, self.disorder, self._largest_n, len(self._alphas))

    def _fill_iterates(self, slices: Floats) -> None:
        medium = rooted_medium(self.lattice, self.disorder, self.seed, self.start)
        last = [self._polynomials(alpha, [self._largest_n])[0] for alpha in self._alphas]
        every = medium_iterates(medium, [p.steps for p in last], self.rounds.tolist(), self.start)
        for row, iterates in zip(slices, every, strict=True):
            for target, (held, values) in zip(row, iterates, strict=True):
                inner, sites = self.window.within(held.radii), slice(self.sites[0], self.sites.stop)
                target[:, *self.window.index_of(inner)] = values[sites, *held.index_of(inner)]
        for column, polynomial in enumerate(last):
            if not self._is_bounded(polynomial):
                self._check_growth(slices[:, column], self.alphas[column])


class ClusterField(NamedTuple):
    """Which sites of a window are on the origin's cluster, in the medium of one seed."""

    lattice: Lattice
    disorder: Disorder
    seed: int
    start: int
    window: Window

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of its array: a crystal's sites, and the cells."""
        return (
            (self.lattice.sites, *self.window.shape)
            if self.lattice.sites > 1
            else self.window.shape
        )

    def require_resources(self) -> None:
        """Refuse a window whose clusters can't be found in memory."""
        require_room_for_clusters(Medium(self.lattice, self.disorder, self.seed), self.window)

    def compute(self) -> np.ndarray:
        """Its array."""
        medium = rooted_medium(self.lattice, self.disorder, self.seed, self.start)
        return infinite_cluster(medium, self.window, self.start).reshape(self.shape)


def medium_sq_norms(
    medium: Medium, iterations: Sequence[Steps], rounds: Sequence[int], start: int
) -> Floats:
    """Σ x_n², over (n, iteration)."""
    with progress_bar(rounds[-1] * len(iterations), "round"):
        every = medium_iterates(medium, iterations, rounds, start)
        norms = np.array([[_sq_sum(each.values) for each in iterates] for iterates in every])
    if not np.isfinite(norms).all():
        raise InputError("the sum of squares overflows float64: use a smaller n or beta.")
    return norms


def medium_errors(
    medium: Medium,
    effective: EffectiveLattice,
    iterations: Sequence[Steps],
    alphas: Sequence[float],
    rounds: Sequence[int],
    start: int,
) -> tuple[Floats, Floats, Floats]:
    """Σ (x_n − u ∗ ψ)² and Σ (x_n − u)² over (n, α), and sup |x_n − heat| over n.

    The `iterations` are one for each α, and then simple gossip. Each limit is divided by the
    density θ on the infinite cluster, and is 0 off it. Beyond the wave, u ∗ ψ has a thin tail of
    infinite extent, whose squares are summed as if the cluster had the density θ there.
    """
    density = effective.solution.density
    filtered, plain = np.zeros((2, len(rounds), len(alphas)))
    heat = np.zeros(len(rounds))

    def limit(source: ContinuumLimit, n: int, alpha: float, window: Window) -> Floats:
        spec = FieldSpec(
            source, effective, np.array([n]), np.array([alpha]), 0.0, window, start=start
        )
        with progress_bar(1):
            return spec.compute().reshape(-1, *window.shape) / density

    with progress_bar(rounds[-1] * len(iterations), "round"):
        every = medium_iterates(medium, iterations, rounds, start)
        for row, (n, (*iterates, simple)) in enumerate(zip(rounds, every, strict=True)):
            if n == 0:
                continue
            for column, (alpha, iterate) in enumerate(zip(alphas, iterates, strict=True)):
                window, x, cluster = _widened(iterate, n, medium, effective, start)
                u = limit(EPD_SINC, n, alpha, window)
                total = sinc_sq_norm(effective, epd_solution(n, alpha)) / effective.sites
                tail = total / density - density * _sq_sum(u)
                filtered[row, column] = _sq_sum(x - cluster * u) + max(tail, 0.0)
                if has_epd_density(alpha, effective.dim):
                    u = np.where(cluster, limit(EPD, n, alpha, window), 0.0)
                    plain[row, column] = _sq_sum(x - u)
            window, x, cluster = _widened(
                simple, math.sqrt(_HEAT_REACH * n), medium, effective, start
            )
            heat[row] = np.abs(x - cluster * limit(HEAT, n, 0.0, window)).max()
    return filtered, plain, heat


def _widened(
    iterate: Iterate, distance: float, medium: Medium, effective: EffectiveLattice, start: int
) -> tuple[Window, Floats, np.ndarray]:
    """A window that holds the iterate and all sites within `distance`, with x and the cluster."""
    radii = distance * np.sqrt(effective.covariance.diagonal()) + cell_extent(effective)
    window = Window.centred(tuple(map(max, iterate.window.radii, map(math.ceil, radii))))
    x = np.zeros((effective.sites, *window.shape))
    x[:, *window.index_of(iterate.window)] = iterate.values
    return window, x, infinite_cluster(medium, window, start)


def _sq_sum(values: Floats) -> float:
    axes = "sijk"[: values.ndim]
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.einsum(f"{axes},{axes}", values, values))
