"""The effective Q of a random medium: that of a crystal whose cell is a large periodic sample."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import (
    advance_progress,
    parallel_for,
    progress_bar,
    single_threaded_blas,
    thread_count,
)
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory
from spectralgossip.lattices.correctors import PeriodicGraph
from spectralgossip.lattices.disorder import Disorder
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.lattices.percolation import require_infinite_cluster, sample_side

DEFAULT_SEEDS = range(8)

# The residual of the corrector. Q is a minimum, so its error goes as the square of this.
_TOLERANCE = 1e-5
# By dimension, the steps of conjugate gradients that cost as much as a sparse factorisation.
_MOST_STEPS = {1: 20, 2: 80, 3: 1000}

_lock = threading.Lock()


class Homogenized(NamedTuple):
    """Means over periodic samples, and their standard errors. These are NaN for one sample."""

    covariance: Floats
    covariance_error: Floats
    density: float
    density_error: float


def homogenized(
    lattice: Lattice,
    disorder: Disorder,
    side: int | None = None,
    seeds: Sequence[int] = DEFAULT_SEEDS,
) -> Homogenized:
    """The effective Q and the infinite cluster's density. It is solved once in a process."""
    require_infinite_cluster(lattice, disorder)
    with _lock:  # Threads that want the same medium wait for the first.
        return _homogenized(lattice, disorder, side or sample_side(lattice), tuple(seeds))


def solving_bytes(lattice: Lattice, side: int, samples: int) -> int:
    """Roughly the memory that solving the samples takes, one on each thread."""
    at_each_cell = 100 * len(lattice.bonds) + lattice.sites * (500 + 32 * lattice.sites)
    return int(min(thread_count(), samples) * at_each_cell * side**lattice.dim)


@lru_cache(maxsize=256)
def _homogenized(
    lattice: Lattice, disorder: Disorder, side: int, seeds: tuple[int, ...]
) -> Homogenized:
    remedy = "use fewer workers, a smaller size, or a lattice with fewer and shorter bonds"
    require_memory(solving_bytes(lattice, side, len(seeds)), "solving the medium", remedy)
    cells = (side,) * lattice.dim
    covariances, densities = np.empty((len(seeds), lattice.dim, lattice.dim)), np.empty(len(seeds))
    clean_inverse = _inverse_laplacian(lattice, cells)
    # A filter may split the box into sublattices, and the largest cluster then fills one of them.
    _, sublattice = _largest_cluster(Medium(lattice, Disorder(), 0).graph(cells))

    def solve(which: int) -> None:
        cluster, sites = _largest_cluster(Medium(lattice, disorder, seeds[which]).graph(cells))

        def precondition(residual: Floats) -> Floats:
            whole = np.zeros((lattice.sites, *cells))
            whole.reshape(-1)[sites] = residual
            return clean_inverse(whole).reshape(-1)[sites]

        covariances[which] = cluster.covariance(_corrector(cluster, precondition))
        densities[which] = len(sites) / len(sublattice)
        advance_progress()

    with progress_bar(len(seeds), "sample"), single_threaded_blas():
        parallel_for(solve, range(len(seeds)))
    density, density_error = map(float, _mean_and_error(densities))
    return Homogenized(*_mean_and_error(covariances), density, density_error)


def _mean_and_error(samples: Floats) -> tuple[Any, Any]:
    mean, count = samples.mean(axis=0), len(samples)
    return mean, samples.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else mean * np.nan


def _largest_cluster(graph: PeriodicGraph) -> tuple[PeriodicGraph, Any]:
    """The largest cluster as a graph of its own, and which of the sites it has."""
    _, labels = scipy.sparse.csgraph.connected_components(graph.links(), directed=False)
    is_member = labels == np.bincount(labels).argmax()
    numbers, is_inner = np.cumsum(is_member) - 1, is_member[graph.sources]
    sources, targets, weights, offsets = (column[is_inner] for column in graph[1:])
    sites = np.flatnonzero(is_member)
    return PeriodicGraph(len(sites), numbers[sources], numbers[targets], weights, offsets), sites


def _corrector(cluster: PeriodicGraph, precondition: Callable[[Floats], Floats]) -> Floats:
    """The harmonic positions, over (site, axis).

    Conjugate gradients are quick while the medium resembles the clean lattice. Near the percolation
    threshold, or at a high contrast, they stall or are too coarse, and the matrix is factorised.
    """
    linalg, matrix, dim = scipy.sparse.linalg, cluster.laplacian(), cluster.offsets.shape[1]
    positions = np.zeros((cluster.size, dim))
    drifts, uncorrected = cluster.drifts(positions), cluster.covariance(positions).diagonal()
    options = {
        "M": linalg.LinearOperator(matrix.shape, precondition, dtype=float),
        "rtol": _TOLERANCE,
        "atol": 1e-14 * np.linalg.norm(cluster.weights),  # A drift below this is mere rounding.
        "maxiter": _MOST_STEPS[dim],
    }
    for axis in range(dim):
        positions[:, axis], has_stalled = linalg.cg(matrix, drifts[:, axis], **options)
        if has_stalled:
            break
    if has_stalled or (cluster.covariance(positions).diagonal() < _TOLERANCE * uncorrected).any():
        return _corrector_by_factorising(cluster, uncorrected)
    return positions


def _corrector_by_factorising(cluster: PeriodicGraph, uncorrected: Floats) -> Floats:
    """The same, checked for rounding. `uncorrected` is the diagonal of Q with no corrector."""
    positions = np.zeros((cluster.size, len(uncorrected)))
    matrix = cluster.laplacian()[1:, 1:].tocsc()
    with suppress(RuntimeError):  # Rounding may have made the matrix singular.
        factors = scipy.sparse.linalg.splu(
            matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        positions[1:] = factors.solve(cluster.drifts(positions)[1:])
        # Q changes at this rate as the positions are scaled, which is 0 at its minimum.
        slope = (positions * cluster.drifts(positions)).mean(axis=0)
        allowed = 0.01 * cluster.covariance(positions).diagonal() + 1e-14 * uncorrected
        if (abs(slope) <= allowed).all():
            return positions
    raise InputError(
        "the effective Q is lost to rounding, since it hangs on bonds that are too weak beside the "
        "strongest: keep them within a factor of 1e10."
    )


def _inverse_laplacian(lattice: Lattice, cells: tuple[int, ...]) -> Callable[[Floats], Floats]:
    """Nearly (I − W)⁻¹ on the clean periodic box, by FFT, for values over (site, cells)."""
    shares = [*map(scipy.fft.fftfreq, cells[:-1]), scipy.fft.rfftfreq(cells[-1])]
    xi = 2 * np.pi * np.stack(np.meshgrid(*shares, indexing="ij"), axis=-1)
    symbol = lattice.symbol(xi).reshape(*xi.shape[:-1], lattice.sites, lattice.sites)
    # This is well below every eigenvalue but the mean's, which it keeps from being 0.
    shift = max(np.linalg.eigvalsh(lattice.covariance)[0] / max(cells) ** 2, 1e-14)
    inverse = np.linalg.inv((1 + shift) * np.eye(lattice.sites) - symbol)
    inverse = np.ascontiguousarray(np.moveaxis(inverse, (-2, -1), (0, 1)))
    axes = range(1, 1 + len(cells))

    def apply(values: Floats) -> Floats:
        transform = scipy.fft.rfftn(values, axes=axes)
        return scipy.fft.irfftn((inverse * transform).sum(axis=1), cells, axes)

    return apply


class EffectiveLattice(Lattice):
    """A random medium as its continuum limits see it: the lattice, with the effective Q.

    The medium is solved when Q is first needed, unless Q is given. A copy that is sent to another
    process takes the solution along.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.lattices.disorder import Conductance
    >>> halved = Disorder(conductance=Conductance("choice", (0.5,)))
    >>> effective = EffectiveLattice(lattice("line"), halved)
    >>> effective.covariance.tolist(), effective.period
    ([[0.5]], 1)
    """

    clean: Lattice
    disorder: Disorder
    _given: Floats | None

    def __init__(
        self, clean: Lattice, disorder: Disorder, covariance: Floats | None = None
    ) -> None:
        shared = {name: vars(clean)[name] for name in ("_bonds", "_built_in", "name")}
        vars(self).update(shared, clean=clean, disorder=disorder, _given=covariance)

    @cached_property
    def solution(self) -> Homogenized:
        """What `homogenize` gives by default."""
        return homogenized(self.clean, self.disorder)

    @cached_property
    def exact_covariance(self) -> tuple[tuple[Fraction, ...], ...]:
        if self.disorder.is_clean:
            return self.clean.exact_covariance
        covariance = self.solution.covariance if self._given is None else self._given
        return tuple(tuple(map(Fraction, row)) for row in covariance)

    @cached_property
    def period(self) -> int:
        """A site that has lost some of a bond keeps that weight, which ends any period."""
        return self.clean.period if self.disorder.is_clean else 1

    def __hash__(self) -> int:
        return hash((self.clean, self.disorder))

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, EffectiveLattice) and self.disorder == other.disorder
        return is_alike and super().__eq__(other)

    def __reduce__(self) -> tuple[Any, ...]:
        known = {name: vars(self)[name] for name in vars(self).keys() & {"solution"}}
        return EffectiveLattice, (self.clean, self.disorder, self._given), known
