"""The exact mean square of a polynomial iteration under added noise, or under failing links.

At an eigenvalue λ, a round is Δ ← c Δ + s x + η and then x ← x + Δ, with the slope s = a (λ − 1)
and a disturbance η that has the mean 0 and a variance T. So X = E|x|², Y = E Δ x̄ and Z = E|Δ|²
follow a closed recursion. Carrying the change Δ, and not the previous x, keeps the digits near
λ = 1. Near −1 the same holds of (−1)ⁿ x, whose slope is −a (1 + λ) − 2b.

With a coefficient e, c Δ becomes (c + e) Δ − e p. Here p is the last round's pull (λ − 1) x + η/a,
which a node remembers with its disturbance. So the moments of p are carried too.

Where X depends on the frequency only through λ, its mean is an integral over the spectral measure,
with O(n) nodes in any dimension. Otherwise it is a mean over a grid of frequencies.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.context import block_slices, parallel_for, single_threaded_blas
from spectralgossip.engines.cost import OPERATIONS_TO_START_A_ROUND, Cost
from spectralgossip.engines.fourier.norms import spectral_measure
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.spectral_measure import SpectralMeasure

# What one round of `_mean_squares` takes at one point: operations, nanoseconds, and arrays held.
_OPERATIONS_PER_ROUND = 16
_TIME_OF_ROUND = 8.0
_WORKING_ARRAYS = 10


class _Links(NamedTuple):
    """The links of one cell, each taken in one direction only."""

    sources: Integers
    targets: Integers
    offsets: Integers
    masses: Floats


def least_cost(lattice: Lattice, n: int, iterations: int) -> Cost:
    """What n rounds cost at the least: they need about as many nodes as the wave travels sites."""
    nodes = math.ceil(n * math.sqrt(lattice.covariance.diagonal().max()))
    return Cost(0, iterations * n * (_OPERATIONS_PER_ROUND * nodes + OPERATIONS_TO_START_A_ROUND))


class SecondMoments:
    """The mean squares on one lattice, for iterations up to the degree of `polynomials`.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.polynomials.base import Power
    >>> moments = SecondMoments(lattice("line"), 0, [Power(2)])
    >>> moments.variance(Power(2).steps, np.arange(3)).round(12).tolist()
    [0.0, 1.0, 1.5]
    """

    def __init__(self, lattice: Lattice, start: int, polynomials: Sequence[Polynomial]) -> None:
        self._lattice, self._start, self._count = lattice, start, len(polynomials)
        self._n = polynomials[0].degree
        self._is_tabulable = lattice.is_symmetric and all(p.is_tabulable for p in polynomials)
        # The first is the widest of those with equal bounds, so simple gossip should come last.
        self._widest = max(polynomials, key=lambda p: p.log_bound) if self._is_tabulable else None

    def variance(self, steps: Steps, rounds: Integers) -> Floats:
        """The variance at the site `start`, when unit white noise is added to each average."""
        distance, far, weights = self._measure
        self._require_resources(len(weights), 0)
        sides = [np.flatnonzero(~far), np.flatnonzero(far)]
        parts = [side[part] for side in sides for part in block_slices(len(side), size_of_item=16)]
        totals = np.zeros((len(parts), len(rounds)))

        def integrate(which: int) -> None:
            part = parts[which]
            first, is_far = np.zeros_like(distance[part]), bool(far[part[0]])
            squares = _mean_squares(steps, distance[part], is_far, first, lambda _: 1.0)
            masses = weights[part]
            totals[which] = _means_at(rounds, squares, lambda x: np.einsum("i,i", x.real, masses))

        parallel_for(integrate, range(len(parts)))
        return totals.sum(axis=0)

    def under_failures(self, steps: Steps, rounds: Integers, failure: float) -> Floats:
        """E Σ x_n² from a unit mass, when each link is down with this probability in each round.

        On average a round applies p·I + (1 − p) W. A link's deviation from that acts as noise,
        whose variance is p(1 − p) times the mean square of the weighted difference across it.
        """
        link_variance, links = failure * (1 - failure), _links(self._lattice)
        with single_threaded_blas():
            if self._is_tabulable and _is_edge_transitive(self._lattice, links):
                distance, far, weights = self._measure
                self._require_resources(len(weights), 0)
                from_one = np.where(far, 1 - distance, distance)
                link_weights = (4 * link_variance / len(links.masses)) * from_one * weights
                mean_distance = np.where(far, failure, 0) + (1 - failure) * distance
                first = np.ones_like(distance)
                squares = _mean_squares(
                    steps, mean_distance, far, first, lambda x: (link_weights @ x) * from_one
                )
                return _means_at(rounds, squares, lambda x: weights @ x)
            distance, start, differences = self._bands
            coupling, points = _outer(differences).reshape(len(differences), -1), len(distance)
            scales = link_variance * links.masses**2 / points

            def disturbance(x: Any) -> Any:
                across = (coupling @ x.ravel().conj()).real
                return ((scales * across) @ coupling).reshape(x.shape)

            mean_distance = (1 - failure) * distance[..., np.newaxis]
            squares = _mean_squares(steps, mean_distance, False, _outer(start), disturbance)
            return _means_at(rounds, squares, lambda x: np.einsum("pii->", x).real / points)

    def _require_resources(self, points: int, arrays: int) -> None:
        """Refuse a run on too many points, given the arrays that it needs beyond the usual."""
        operations = self._count * self._n * points * (_OPERATIONS_PER_ROUND + 4 * arrays)
        memory = 16 * points * (arrays + _WORKING_ARRAYS)
        Cost(memory, operations).require("the mean square", "give a smaller n")

    @cached_property
    def _measure(self) -> SpectralMeasure:
        """A rule for the spectral measure seen from `start`. It is complex if ω is asymmetric."""
        lattice = self._lattice
        if self._widest is not None:
            cost_of_node = self._count * self._n * _TIME_OF_ROUND
            return spectral_measure(lattice, self._widest, cost_of_node, start=self._start)
        if lattice.is_symmetric:
            distance, start, _ = self._bands
            weights = np.abs(start.ravel()) ** 2 / len(distance)
        else:
            xi = self._frequencies(2 * len(lattice.offsets))
            distance = np.expm1(1j * (xi @ lattice.offsets.T)) @ (-lattice.masses / 2)
            weights = np.full(len(xi), 1 / len(xi))
        return SpectralMeasure(distance.ravel(), np.zeros(len(weights), bool), weights)

    def _frequencies(self, arrays: int) -> Floats:
        """Midpoints whose mean is the integral of a square, without their mirror images."""
        lattice = self._lattice
        fronts = tuple(self._n * reach for reach in lattice.reach)
        if self._widest is not None:
            fronts = wave_front(self._widest, lattice)
        self._require_resources(
            math.prod(2 * each + 2 for each in fronts) // 2 * lattice.sites**2, arrays
        )
        axes = [np.arange(0.5, 2 * each + 2) * (math.pi / (each + 1)) for each in fronts]
        axes[0] = axes[0][: fronts[0] + 1]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, lattice.dim)

    @cached_property
    def _bands(self) -> tuple[Floats, Any, Any]:
        """Over (frequency, band): (1 − λ)/2, the unit mass, and the difference across each link."""
        sources, targets, offsets, masses = _links(self._lattice)
        xi, sites = self._frequencies(2 * len(masses)), np.eye(self._lattice.sites)
        halves = (offsets @ xi.T / 2)[..., np.newaxis]
        if self._lattice.sites == 1:
            differences, start = 2 * np.sin(halves), np.ones((len(xi), 1))
        else:
            phases = np.exp(1j * halves)
            differences = sites[sources, None] * phases - sites[targets, None] * phases.conj()
            laplacian = np.einsum("l,lpa,lpb->pab", masses, differences, differences.conj())
            inverse = np.linalg.eigh(laplacian)[1].conj()
            differences = np.einsum("paj,lpa->lpj", inverse, differences)
            start = inverse[:, self._start]
        return np.einsum("l,lpj->pj", masses / 2, np.abs(differences) ** 2), start, differences


def _mean_squares(
    steps: Steps, distance: Any, far: Any, first: Any, disturbance: Callable[[Any], Any]
) -> Iterator[Any]:
    """X after 0, 1, … rounds, in an array that is updated in place. T is a² `disturbance`(X).

    X is a number at each eigenvalue, or else a matrix between the bands of each frequency.
    """

    def adjoint(values: Any) -> Any:
        values = values.conj() if np.iscomplexobj(values) else values
        return values.swapaxes(-1, -2) if values.ndim > 1 else values

    if steps.has_e:
        distance, far = np.where(far, 1 - distance, distance) if np.any(far) else distance, False
    pull_by_x = pull_by_change = pull_square = np.zeros_like(first)
    x, y, z, has_far = first, np.zeros_like(first), np.zeros_like(first), np.any(far)
    yield x
    for a, b, inertia, e in zip(steps.a, steps.b, steps.inertia, steps.e, strict=True):
        slope = (-2 * a) * distance
        if has_far:
            slope -= (2 * b) * far
        y *= inertia
        z *= inertia * inertia
        variance = disturbance(x)
        if steps.has_e:
            y -= e * pull_by_x
            z += e * (e * pull_square - inertia * (pull_by_change + adjoint(pull_by_change)))
            pull_square = 4 * distance * x * adjoint(distance) + variance
            pull_by_change = a * pull_square - 2 * distance * adjoint(y)
            pull_by_x = pull_by_change - 2 * distance * x
        # This is E Δ x̄ for the new Δ and the old x.
        crossed = slope * x
        crossed += y
        z += slope * adjoint(y)
        z += crossed * adjoint(slope)
        z += (a * a) * variance
        if z.ndim > 1 or np.iscomplexobj(z):
            # Any part that is not Hermitian is rounding, and would grow exponentially.
            z = (z + adjoint(z)) / 2
        np.add(crossed, z, out=y)
        x += crossed + adjoint(crossed)
        x += z
        yield x


def _means_at(rounds: Integers, squares: Iterator[Any], mean: Callable[[Any], float]) -> Floats:
    """The `mean` of the squares after each number of `rounds`."""
    wanted = set(rounds.tolist())
    return np.array([mean(x) for n, x in enumerate(squares) if n in wanted])


def _outer(vectors: Any) -> Any:
    return vectors[..., :, np.newaxis] * vectors[..., np.newaxis, :].conj()


def _links(lattice: Lattice) -> _Links:
    once = [
        (a, b, offset, mass)
        for (a, b, offset), mass in lattice.bonds.items()
        if (a, offset) > (b, tuple(-step for step in offset))
    ]
    return _Links(*map(np.array, zip(*once, strict=True)))


def _is_edge_transitive(lattice: Lattice, links: _Links) -> bool:
    """Whether a symmetry takes any link to any other, as on the cubic and triangular lattices.

    It does if their weights are equal and they are a basis, or d + 1 steps round a closed path.
    """
    offsets, masses = links.offsets, links.masses
    if lattice.sites > 1 or len(set(masses)) > 1 or len(masses) > lattice.dim + 1:
        return False
    if len(masses) == lattice.dim:
        return True
    volumes = [abs(np.linalg.det(np.delete(offsets, k, axis=0))) for k in range(len(masses))]
    return math.isclose(min(volumes), max(volumes), rel_tol=1e-12)
