"""Iterates in a box: through the eigenvectors of W where they are known, and else round by round.

This and `real_space.NetworkEngine` are the one way in which P_n(W) is applied on perfect links.
Both give ``engine.iterates(setting, x0, degrees)``, for an x0 with any leading batch axes.

A box whose W is not the lattice's own needs only to give that `matrix`, and to say that it has no
transform.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory, require_time
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.engines.cost import OPERATIONS_PER_SAMPLED_ROUND, OPERATIONS_TO_START_A_ROUND
from spectralgossip.engines.eigenbases import Eigenbasis, eigenbasis_of
from spectralgossip.engines.real_space import NetworkEngine, Pull, as_columns, recurrence_iterates
from spectralgossip.lattices.boxes import ABSORBING, Box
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
_MEANS_DISTANCE = 1e-20  # Far below the least gap that is accepted, and above a squared rounding.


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


def _projection_on_mean(distance: Floats, far: NDArray[np.bool_]) -> Floats:
    """The limit of a P_n that converges: 1 at the eigenvalue 1, and 0 at the others."""
    return ((distance < _MEANS_DISTANCE) & ~far).astype(np.float64)


class BoxEngine:
    """Runs one algorithm in one box.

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
            cause, change = ("disorder", "disorder") if box.medium else ("filter", "box's size")
            raise InputError(
                f"{name} needs a gap, and this box has none, since the {cause} leaves it in "
                f"{pieces:,} separate pieces: change the {change}, or {remedy}."
            )
        network = Network(np.arange(box.size), box.matrix, f"{box.boundary} box", "given")
        known = self.eigenvalues
        if known is not None and not is_leaky:
            known = known[:-1]  # A `Spectrum` leaves out the mean's eigenvalue, 1.
        vars(network)["spectrum"] = Spectrum(box.matrix, eigenvalues=known, is_leaky=is_leaky)
        return network

    @cached_property
    def eigenvalues(self) -> Floats | None:
        """The eigenvalues of W in ascending order, or None if they would be slow to find."""
        box = self.box
        if not box.has_transform and box.size > _MOST_SITES_OF_A_QUICK_SPECTRUM:
            return None
        values = self.eigenbasis.eigenvalues()
        # An eigenvalue of −1 stays exact, since the shift register never damps it.
        return np.sort(np.where(values < _ROUNDING - 1, -1, values), axis=None)

    def _require_matrix(self) -> None:
        require_memory(_BYTES_PER_ENTRY * self.box.entries, "the box's matrix", "give a smaller x0")

    def _operations_in_real_space(self, n: int, samples: int = 1) -> int:
        each = 2 * self.box.entries + 4 * self.box.size
        return n * (samples * each + OPERATIONS_TO_START_A_ROUND)

    def uses_eigenbasis(self, n: int) -> bool:
        """Whether to go through the eigenvectors. A small W is diagonalised if n is large."""
        box = self.box
        if not self._is_polynomial or box.has_transform:
            return self._is_polynomial
        is_small = box.lattice.is_symmetric and box.size <= _MOST_DIAGONALISED_SITES
        # Diagonalising takes about size³/2 operations, and a million to start.
        return is_small and box.size**3 // 2 + 10**6 < self._operations_in_real_space(n)

    def require_resources(self, setting: Setting, n: int, samples: int = 1) -> None:
        """Refuse a box whose matrix does not fit in memory, or a run that would never end."""
        box, algorithm = self.box, self.algorithm
        if not self.uses_eigenbasis(n):
            self._require_matrix()
            operations = self._operations_in_real_space(n, samples)
            require_time(operations, "the iteration", "give a smaller n")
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

    @cached_property
    def eigenbasis(self) -> Eigenbasis:
        """The eigenvectors of W."""
        return eigenbasis_of(self.box)

    @cached_property
    def pull(self) -> Pull:
        """W − I."""
        return Pull.of(self.box.matrix)

    @property
    def keeps_mean(self) -> bool:
        """Whether W is symmetric, and loses no mass."""
        return self.box.boundary != ABSORBING and self.box.lattice.is_symmetric

    def iterates(self, setting: Setting, x0: Floats, degrees: Sequence[int]) -> Iterator[Floats]:
        """x_n for each of the ascending `degrees`, from an x0 whose last axes are the box's.

        Each is valid until the next is asked for.
        """
        if not self.uses_eigenbasis(degrees[-1]):
            return self._in_real_space(setting, x0, degrees)
        basis = self.eigenbasis
        spectrum = basis.forward(x0)
        return (
            basis.backward(basis.times_polynomial(each, spectrum)) if each.degree else x0
            for each in self.polynomials(setting, degrees)
        )

    def _in_real_space(
        self, setting: Setting, x0: Floats, degrees: Sequence[int]
    ) -> Iterator[Floats]:
        algorithm, x = self.algorithm, as_columns(x0, self.box.size)
        # A mean that W keeps is set aside, since inertia would let its rounding drift.
        means = x.mean(axis=0) if self.keeps_mean else 0.0
        x -= means
        if isinstance(algorithm, PolynomialAlgorithm):
            steps = algorithm.steps(setting, degrees[-1])
            chosen = recurrence_iterates(self.pull, steps, x, degrees)
        else:
            engine = NetworkEngine(setting.network, algorithm, self._seed)
            chosen = (each.T for each in engine.iterates(setting, x.T, degrees))
        return ((each + means).T.reshape(x0.shape) for each in chosen)

    def polynomials(self, setting: Setting, degrees: Sequence[int]) -> Iterator[Polynomial]:
        """P_n for each of the ascending `degrees`, in the form that is fastest in `eigenbasis`."""
        algorithm = self.algorithm
        assert isinstance(algorithm, PolynomialAlgorithm)
        settled = self._converged_round(algorithm, setting, degrees[-1])
        early = [n for n in degrees if n < settled]
        family = algorithm.polynomials(setting, early) if early else []
        while family:
            # Each polynomial leaves the list here, and its cosine series is freed with it.
            yield self._fastest_form(family.pop(0))
        yield from (_Untabulated(n, _projection_on_mean) for n in degrees[len(early) :])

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
        values = self.eigenvalues
        values = np.sort(self.eigenbasis.eigenvalues()) if values is None else values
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
        if n == 0 or polynomial.has_closed_form or not box.lattice.is_symmetric:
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


def _require_sampling(n: int, points: int) -> None:
    require_time(OPERATIONS_PER_SAMPLED_ROUND * n * points, "one slice", "give a smaller n")
