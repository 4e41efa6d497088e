"""Iterates in a box: through the eigenvectors of W where they are known, and else round by round.

In the eigenvectors' basis P_n(W) is a multiplier, so that the only cost which can grow with n is
that of P_n itself at each eigenvalue.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import (
    block_slices,
    parallel_for,
    single_threaded_blas,
    thread_count,
)
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory, require_time
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting, State
from spectralgossip.algorithms.messages import Inbox
from spectralgossip.engines.channels import RunConditions
from spectralgossip.engines.cost import OPERATIONS_PER_SAMPLED_ROUND, OPERATIONS_TO_START_A_ROUND
from spectralgossip.engines.fourier.bands import band_values
from spectralgossip.engines.fourier.frequencies import Angles, Axis, Block, FrequencyGrid
from spectralgossip.engines.fourier.iterates import apply_on_torus
from spectralgossip.engines.fourier.lookup import fastest_evaluator
from spectralgossip.engines.rounds import iterates, rounds
from spectralgossip.lattices.boxes import ABSORBING, PERIODIC, Box
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.base import Polynomial

_MOST_DIAGONALISED_SITES = 4096  # The dense eigenvectors then take 128 MiB, and about 10 seconds.
_MOST_SITES_OF_A_QUICK_SPECTRUM = 1024  # Up to here W is diagonalised just for its eigenvalues.
_BYTES_PER_ENTRY = 80  # An entry of the sparse W, with the copies that are made to build it.
# With more eigenvalues than this for each round, a table of π_n is quicker than its closed form.
_POINTS_PER_ROUND_OF_A_TABLE = 16
# Chebyshev's polynomial is below `_SETTLED` after a little less than this, divided by √gap.
_ROUNDS_TO_SETTLE = 40
_SETTLED = 1e-20  # Far enough below rounding to cover the eigenvalues that are not probed.
_PROBES = 48  # So many eigenvalues are tried at each end of the spectrum, and between the ends.
_ROUNDING = 1e-14


class Eigenbasis(NamedTuple):
    """The eigenvalues of W, as a `Polynomial` takes them, and the change of basis.

    `forward` takes values on the sites to their components along the eigenvectors, and `backward`
    undoes that.
    """

    distance: Floats
    far: NDArray[np.bool_]
    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]

    @property
    def eigenvalues(self) -> Floats:
        """The points λ."""
        return np.where(self.far, 2 * self.distance - 1, 1 - 2 * self.distance)


class _Untabulated(Polynomial):
    """A polynomial that is to be sampled at each eigenvalue, and never tabulated."""

    def __init__(self, degree: int, at_ends: Callable[[Floats, NDArray[np.bool_]], Floats]) -> None:
        self.degree, self._at_ends = degree, at_ends

    @property
    def is_tabulable(self) -> bool:
        return False

    def sample(self, distance: Floats, far: bool = False) -> Floats:
        return self._at_ends(distance, np.full(distance.shape, far))

    def sample_ends(self, distance: Floats, far: NDArray[np.bool_]) -> Floats:
        return self._at_ends(distance, far)


class BoxEngine(Inbox):
    """Runs one algorithm in one box.

    Round by round, it also serves the loop of `rounds` as its topology, channel and inbox.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.algorithms.polynomial.simple import SIMPLE
    >>> engine = BoxEngine(Box(lattice("line"), (3,), "absorbing"), SIMPLE)
    >>> [x.round(9).tolist() for x in engine.iterates(Setting(), np.array([0, 4.0, 0]), [1])]
    [[2.0, 0.0, 2.0]]
    """

    def __init__(self, box: Box, algorithm: Algorithm, seed: int = 0) -> None:
        self.box, self.algorithm, self._seed = box, algorithm, seed
        self._is_polynomial = isinstance(algorithm, PolynomialAlgorithm)

    @cached_property
    def network(self) -> Network | None:
        """The box as a network, if the algorithm needs one. It has the exact spectrum if known."""
        box, name = self.box, self.algorithm.name
        if self._is_polynomial and not self.algorithm.requirements.needs_spectrum:
            return None
        is_leaky, remedy = box.boundary == ABSORBING, "use 'jacobi' or 'simple'"
        if not box.lattice.is_symmetric:
            raise InputError(f"{name} needs a symmetric filter, with real eigenvalues: {remedy}.")
        if is_leaky and not self._is_polynomial:
            raise InputError(
                f"{name} seeks the mean, which an absorbing box does not keep: use a reflecting "
                "box, or 'chebyshev'."
            )
        if box.size == 1:
            raise InputError(f"{name} needs two sites or more: give a larger x0, or {remedy}.")
        self._require_matrix()
        pieces, _ = scipy.sparse.csgraph.connected_components(box.matrix, directed=False)
        if pieces > 1 and not is_leaky:
            raise InputError(
                f"{name} needs a gap, and this box has none, since the filter leaves it in "
                f"{pieces:,} separate pieces: change the box's size, or {remedy}."
            )
        network = Network(np.arange(box.size), box.matrix, f"{box.boundary} box", "given")
        known = self._eigenvalues
        if known is not None and not is_leaky:
            known = known[:-1]  # A `Spectrum` leaves out the mean's eigenvalue, 1.
        vars(network)["spectrum"] = Spectrum(box.matrix, eigenvalues=known, is_leaky=is_leaky)
        return network

    @cached_property
    def _eigenvalues(self) -> Floats | None:
        """The eigenvalues of W in ascending order, or None if they would be slow to find."""
        box = self.box
        if box.boundary == PERIODIC:
            values = band_values(box.lattice, list(map(Axis.periodic, box.cells)))
        elif box.has_transform or box.size <= _MOST_SITES_OF_A_QUICK_SPECTRUM:
            values = self._eigenbasis.eigenvalues
        else:
            return None
        # An eigenvalue of −1 stays exact, since the shift register never damps it.
        return np.sort(np.where(values < _ROUNDING - 1, -1, values), axis=None)

    def _require_matrix(self) -> None:
        require_memory(_BYTES_PER_ENTRY * self.box.entries, "the box's matrix", "give a smaller x0")

    def _operations_in_real_space(self, n: int) -> int:
        return n * (2 * self.box.entries + 4 * self.box.size + OPERATIONS_TO_START_A_ROUND)

    def _uses_eigenbasis(self, n: int) -> bool:
        """Whether to go through the eigenvectors. A small W is diagonalised if n is large."""
        box = self.box
        if not self._is_polynomial or box.has_transform:
            return self._is_polynomial
        is_small = box.lattice.is_symmetric and box.size <= _MOST_DIAGONALISED_SITES
        # Diagonalising takes about size³/2 operations, and a million to start.
        return is_small and box.size**3 // 2 + 10**6 < self._operations_in_real_space(n)

    def require_resources(self, setting: Setting, n: int) -> None:
        """Refuse a box whose matrix does not fit in memory, or a run that would never end."""
        box, algorithm = self.box, self.algorithm
        if not self._uses_eigenbasis(n):
            self._require_matrix()
            require_time(self._operations_in_real_space(n), "the iteration", "give a smaller n")
            return
        if not box.has_transform:
            require_memory(32 * box.size**2, "the box's eigenvectors", "give a smaller n or x0")
        assert isinstance(algorithm, PolynomialAlgorithm)
        if algorithm.requirements.needs_spectrum:
            return
        (first,) = algorithm.polynomials(setting, [0])
        is_quick = first.has_closed_form or (
            box.lattice.is_symmetric and (first.peaks_at_one or first.has_asymptotic_form(n))
        )
        if not is_quick:
            has_table = first.has_only_steps and box.lattice.is_symmetric
            _require_sampling(n, min(n, box.size) if has_table else box.size)

    def iterates(self, setting: Setting, x0: Floats, degrees: Sequence[int]) -> Iterator[Floats]:
        """x_n for each of the ascending `degrees`. Each is valid until the next is asked for."""
        algorithm, last = self.algorithm, degrees[-1]
        if not self._uses_eigenbasis(last):
            # A mean that W keeps is set aside, since inertia would let its rounding drift.
            keeps_mean = self.box.boundary != ABSORBING and self.box.lattice.is_symmetric
            mean = x0.mean() if keeps_mean else 0.0
            x, wanted = x0.reshape(-1, 1) - mean, set(degrees)
            if self._is_polynomial:
                every = rounds(algorithm, self, self, x, algorithm.schedule(setting, last))
            else:
                every = iterates(algorithm, setting, x, RunConditions(seed=self._seed), last)
            yield from (x.reshape(x0.shape) + mean for n, x in enumerate(every) if n in wanted)
            return
        assert isinstance(algorithm, PolynomialAlgorithm)
        settled = self._converged_round(algorithm, setting, last)
        early = [n for n in degrees if n < settled]
        family = algorithm.polynomials(setting, early) if early else []
        while family:
            # Each polynomial leaves the list here, and its cosine series is freed with it.
            polynomial = family.pop(0)
            yield self._apply(self._fastest_form(polynomial), x0) if polynomial.degree else x0
        limit = 0.0 if self.box.boundary == ABSORBING else x0.mean()
        yield from (np.broadcast_to(limit, x0.shape) for _ in degrees[len(early) :])

    def _converged_round(
        self, algorithm: PolynomialAlgorithm, setting: Setting, last: int
    ) -> float:
        """A round from which the iterate equals its limit to rounding, or infinity.

        An algorithm that knows the gap converges exponentially, and most slowly near the ends of
        the spectrum. So even with no closed form, the work stops growing with n.
        """
        if (
            not algorithm.requirements.needs_spectrum
            or not algorithm.polynomials(setting, [1])[0].has_only_steps
        ):
            return math.inf
        values = self._eigenvalues
        values = self._eigenbasis.eigenvalues if values is None else values
        values = values if self.box.boundary == ABSORBING else values[:-1]
        spread = values[:: max(1, len(values) // _PROBES)]
        probes = np.concatenate([values[:_PROBES], spread, values[-_PROBES:]])
        n = math.ceil(_ROUNDS_TO_SETTLE / math.sqrt(setting.network.gap))
        while n < last:
            (polynomial,) = algorithm.polynomials(setting, [n])
            if np.abs(polynomial.sample((1 - probes) / 2)).max() < _SETTLED:
                return n
            n *= 2
        return math.inf

    def _fastest_form(self, polynomial: Polynomial) -> Polynomial:
        """The polynomial itself if a table of it pays, and else a form that is sampled."""
        box, n = self.box, polynomial.degree
        if polynomial.has_closed_form or not box.lattice.is_symmetric:
            return polynomial
        table_pays = polynomial.peaks_at_one and box.size > _POINTS_PER_ROUND_OF_A_TABLE * n
        if polynomial.has_asymptotic_form(n) and not table_pays:
            return _Untabulated(n, polynomial.sample_asymptotic)
        # A table errs in proportion to its largest value, which the box may not come near.
        if polynomial.peaks_at_one:
            return polynomial
        if polynomial.has_only_steps:
            if box.size > 2 * n and polynomial.is_tabulable:
                return polynomial
            _require_sampling(n, box.size)
        return _Untabulated(n, polynomial.sample_ends)

    def _apply(self, polynomial: Polynomial, x0: Floats) -> Floats:
        """P_n(W) x_0, through the eigenbasis."""
        if self.box.boundary == PERIODIC:
            return apply_on_torus(polynomial, self.box.lattice, x0)
        basis = self._eigenbasis
        multiplier = fastest_evaluator(polynomial, self.box.lattice, self.box.size)
        spectrum = np.ascontiguousarray(basis.forward(x0))
        flat, distance, far = spectrum.ravel(), basis.distance.ravel(), basis.far.ravel()

        def multiply(part: slice) -> None:
            flat[part] *= multiplier(Angles(distance[part], far[part]))

        parallel_for(multiply, block_slices(len(flat), size_of_item=4))
        return basis.backward(spectrum).reshape(x0.shape)

    @cached_property
    def _eigenbasis(self) -> Eigenbasis:
        """The eigenbasis of a reflecting or absorbing box."""
        return (
            _trigonometric_basis(self.box) if self.box.has_transform else _computed_basis(self.box)
        )

    def in_round(self, n: int, state: State) -> tuple[BoxEngine, State]:
        """A box is the same in every round."""
        return self, state

    def deliver(self, arcs: object, sent: Floats) -> Inbox:
        """Every message arrives."""
        return self

    def pull(self, x: Floats, a: float, onto: Floats | None = None, keep: float = 1.0) -> Floats:
        """keep·onto + a (W x − x). The rows of W need not sum to 1 here."""
        change: Floats = self.box.matrix @ x
        change -= x
        change *= a
        if onto is not None:
            change += keep * onto
        return change


def _require_sampling(n: int, points: int) -> None:
    require_time(OPERATIONS_PER_SAMPLED_ROUND * n * points, "one slice", "give a smaller n")


def _trigonometric_basis(box: Box) -> Eigenbasis:
    """The cosines of DCT-II, at ξ = πk/L; or the sines of DST-I, at ξ = π(k+1)/(L+1)."""
    if box.boundary == ABSORBING:
        forward, backward, kind, first = scipy.fft.dstn, scipy.fft.idstn, 1, 1
    else:
        forward, backward, kind, first = scipy.fft.dctn, scipy.fft.idctn, 2, 0
    axes = [Axis(np.arange(float(size)) + first, 2 * (size + first)) for size in box.cells]
    grid = FrequencyGrid(box.lattice, axes, along=len(axes) - 1)
    distance, far = np.empty(grid.shape), np.zeros(grid.shape, bool)

    def fill(block: Block) -> None:
        angles = grid.angles(block)
        distance[block], far[block] = angles.distance, False if angles.far is None else angles.far

    parallel_for(fill, grid.blocks())
    return Eigenbasis(
        distance,
        far,
        partial(forward, type=kind, workers=thread_count()),
        partial(backward, type=kind, workers=thread_count(), overwrite_x=True),
    )


def _computed_basis(box: Box) -> Eigenbasis:
    """The eigenbasis of a small, symmetric W.

    A solver's eigenvalue errs by ε, which P_n would magnify by n² near ±1. With s its sign and φ
    its eigenvector, 1 − |λ| = Σ_{i<j} W_ij (φ_i − s φ_j)² + Σ_i (loss_i + (1 − s) W_ii) φ_i² has
    no such error.
    """
    matrix = box.matrix
    with single_threaded_blas():
        eigenvalues, vectors = np.linalg.eigh(matrix.toarray())
    far, edges = eigenvalues < 0, scipy.sparse.triu(matrix, k=1, format="coo")
    loss = 1 - matrix.sum(axis=1)
    loss[loss < _ROUNDING] = 0
    from_end = (loss @ vectors**2) + 2 * far * (matrix.diagonal() @ vectors**2)
    for part in block_slices(edges.nnz, box.size):
        differences = vectors[edges.row[part]] - np.where(far, -1, 1) * vectors[edges.col[part]]
        from_end += edges.data[part] @ differences**2
    # What is left of an eigenvalue that is exactly ±1 is the square of a rounding error.
    from_end[from_end < 1e-22] = 0
    return Eigenbasis(from_end / 2, far, lambda x: x.ravel() @ vectors, lambda y: vectors @ y)
