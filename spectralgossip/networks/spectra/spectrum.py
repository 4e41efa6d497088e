"""The eigenvalues of W other than 1: their bounds, their spectral measure σ, and its dimension."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import single_threaded_blas
from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.csr import LARGE_NETWORK
from spectralgossip.networks.spectra.eigensolvers import (
    all_eigenvalues,
    band_eigenvalues,
    narrow_band,
    narrow_gap,
    ritz_rule,
    ritz_value,
)
from spectralgossip.networks.spectra.lanczos import CompiledLanczos, Lanczos
from spectralgossip.polynomials.orthogonal import Bounds
from spectralgossip.polynomials.spectral_measure import SpectralMeasure

MAX_SOLVED_NODES = 10**4
"""The largest network whose eigenvalues are all computed on request: in a minute or two."""

# A dense solver takes milliseconds up to the first size, and about a second at the second.
_MAX_ALWAYS_SOLVED_NODES = 256
_MAX_CHEAP_NODES = 2000

# One probe's estimate of σ is off by about 1/√N, so a smaller network gets more probes, up to this
# many entries in all.
_PROBE_ENTRIES = 2**16
_MAX_PROBES = 32

# The Lanczos process starts with enough steps for a smooth picture of σ. While the gap still moves
# it goes on by 12% at a time, so that few steps are wasted, until a limit that bounds the wait.
_FIRST_STEPS = 300
_STEP_GROWTH = 1.12
_MAX_STEPS = 30_000
# Steps that only give more moments should take seconds: these bound them, and nodes × steps.
_MAX_MOMENT_STEPS = 3000
_MAX_MOMENT_WORK = 5 * 10**8

# Eigenvalues near 1 are rounded by about this much, so a smaller gap can't be measured.
_LEAST_GAP = 1e-15
# If every weight is below this, the refusal blames their scale, and not a bottleneck.
_SMALL_WEIGHT = 1e-8
# A Ritz value with a residual below this has converged.
_CONVERGED_RESIDUAL = 1e-9
# The accepted probability that the lower bound on λ_min is too high.
_FAILURE_PROBABILITY = 1e-9


class Spectrum:
    """The eigenvalues of a symmetric gossip matrix, exact or estimated.

    A small or narrowly banded matrix is solved exactly. For any other, a seeded Lanczos process
    runs as far as each question needs. No answer depends on the order of the questions.

    Args:
        matrix: W, which is symmetric.
        eigenvalues: All eigenvalues below 1, ascending, if they are known already.
        closed_form: A function that gives those, or None. It only saves their computation.
        stationary: W's eigenvector for the eigenvalue 1, by default the constants.
        is_leaky: Whether W loses mass, as at an absorbing wall, and so has no eigenvalue 1.
    """

    def __init__(
        self,
        matrix: csr_array,
        *,
        eigenvalues: Floats | None = None,
        closed_form: Callable[[], Floats | None] | None = None,
        stationary: Floats | None = None,
        is_leaky: bool = False,
    ) -> None:
        self.matrix = matrix
        self.size = matrix.shape[0]
        self.stationary = stationary
        self.is_leaky = is_leaky
        self._given, self._closed_form = eigenvalues, closed_form

    @cached_property
    def _exact_eigenvalues(self) -> Floats | None:
        """All eigenvalues below 1 if W is small or narrow, else None. All answers then use them."""
        if self._given is not None:
            return self._given
        if self.size <= _MAX_ALWAYS_SOLVED_NODES:
            with single_threaded_blas():
                return self._below_one(np.linalg.eigvalsh(self.matrix.toarray()).astype(float))
        if (band := narrow_band(self.matrix)) is None:
            return None
        closed = self._closed_form() if self._closed_form else None
        return self._below_one(band_eigenvalues(band)) if closed is None else closed

    @cached_property
    def cheap_eigenvalues(self) -> Floats | None:
        """All eigenvalues below 1, ascending, if finding them takes about a second or less."""
        closed = self._closed_form() if self._closed_form else None
        known = self._exact_eigenvalues if closed is None else closed
        if known is None and self.size <= _MAX_CHEAP_NODES:
            with single_threaded_blas():
                return self._below_one(all_eigenvalues(self.matrix))
        return known

    @cached_property
    def eigenvalues(self) -> Floats | None:
        """All eigenvalues below 1, ascending. None if W is too large, and has no closed form."""
        if self.cheap_eigenvalues is not None or self.size > MAX_SOLVED_NODES:
            return self.cheap_eigenvalues
        return self._below_one(all_eigenvalues(self.matrix))

    def _below_one(self, eigenvalues: Floats) -> Floats:
        return eigenvalues if self.is_leaky else eigenvalues[:-1]

    @cached_property
    def _lanczos(self) -> Lanczos:
        return self.lanczos(min(max(1, _PROBE_ENTRIES // self.size), _MAX_PROBES))

    def lanczos(self, probes: int) -> Lanczos:
        """A new Lanczos process on W, from this many seeded probes."""
        has_unit_sums = self.stationary is None and not self.is_leaky
        if probes == 1 and self.size > LARGE_NETWORK and has_unit_sums:
            return CompiledLanczos(self.matrix)
        return Lanczos(self.matrix, probes, self.stationary, is_leaky=self.is_leaky)

    @cached_property
    def bounds(self) -> Bounds:
        """The gap, and a lower bound on λ_min: one that is too high makes iterations diverge."""
        if self._exact_eigenvalues is not None:
            lowest, gap = float(self._exact_eigenvalues[0]), 1 - float(self._exact_eigenvalues[-1])
        else:
            gap, steps = self._gap_and_steps
            lowest = self._lower_bound(steps)
        if gap < _LEAST_GAP:
            raise InputError(
                f"the network's gap is too small to tell from 0: {self._remedy_for_no_gap()}."
            )
        return Bounds(max(lowest, self._gershgorin_bound()), gap)

    def _gershgorin_bound(self) -> float:
        """The least W_ii − Σ |W_ij| over j ≠ i, for rows that sum to 1 at most."""
        diagonal = self.matrix.diagonal()
        if self.matrix.data.min(initial=0) < 0:
            diagonal = np.maximum(diagonal, 0) + self.matrix.minimum(0).sum(axis=1)
        return 2 * float(diagonal.min()) - 1

    def _remedy_for_no_gap(self) -> str:
        entries = self.matrix.tocoo()
        largest = entries.data[entries.row != entries.col].max()
        if largest < _SMALL_WEIGHT:
            return (
                f"all its weights are very small, at most {largest:.3g}, so that next to nothing "
                "moves in a round. Multiply them by one factor, or use Metropolis weights"
            )
        return (
            "raise the weights of the weakest links, or remove them and keep the largest component"
        )

    def measures(self) -> list[SpectralMeasure]:
        """Quadrature rules with ascending points, whose mean estimates σ.

        There is one for each probe, or a single exact one. They don't wait for the gap to settle.
        """
        return self._measures

    @cached_property
    def _measures(self) -> list[SpectralMeasure]:
        if self._exact_eigenvalues is not None:
            rules = [_equally_weighted(self._exact_eigenvalues)]
        else:
            rules = [ritz_rule(each)[:2] for each in self._lanczos.tridiagonals(_FIRST_STEPS)]
        return [SpectralMeasure.of_eigenvalues(*rule) for rule in rules]

    def ritz_values(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """One probe's ascending Ritz values, with their weights and their residuals."""
        return ritz_rule(self._lanczos.tridiagonals(steps)[0])

    def known_moments(self, wanted: int) -> int:
        """How many of the first `wanted` Chebyshev moments `chebyshev_moments` will give."""
        return min(wanted, 2 * self._affordable_steps(wanted // 2 + 1))

    def chebyshev_moments(self, count: int, first: int | None = None) -> Floats:
        """The moments ∫ T_k dσ for k below `known_moments(count)`, with the bounds mapped to ±1.

        With `first`, only that many of them are computed, and they are the same to the last bit.
        """
        surrogate, probe = self._surrogate(self._affordable_steps(count // 2 + 1))
        count = self.known_moments(count) if first is None else first
        steps = (count + 1) // 2
        shifted = surrogate - self.bounds.centre * eye_array(len(probe))
        mapped = csr_array(shifted / self.bounds.half_width)
        products, current, previous = np.empty((steps, 2)), probe, mapped @ probe
        for k in range(steps):
            current, previous = 2 * (mapped @ current) - previous, current
            products[k] = np.einsum("i,i", previous, previous), np.einsum("i,i", previous, current)
        # T_2k = 2 T_k² − T_0, and T_2k+1 = 2 T_k T_k+1 − T_1.
        return (2 * products - products[0]).ravel()[:count] / products[0, 0]

    def _affordable_steps(self, wanted: int) -> int:
        """How many of the `wanted` Lanczos steps to take for the moments.

        Those that the gap took are free. More are taken only if a few seconds' work gives at least
        a quarter of those wanted.
        """
        wanted = min(wanted, _MAX_STEPS)
        if self._exact_eigenvalues is not None:
            return wanted
        affordable = min(wanted, _MAX_MOMENT_STEPS, _MAX_MOMENT_WORK // self.size)
        known = min(wanted, self._gap_and_steps[1])
        return max(known, affordable if 4 * affordable >= wanted else 0)

    def _surrogate(self, steps: int) -> tuple[csr_array, Floats]:
        """A small matrix and a vector whose spectral measure has the probes' first moments."""
        if self._exact_eigenvalues is not None:
            return csr_array(diags_array(self._exact_eigenvalues)), np.ones_like(
                self._exact_eigenvalues
            )
        blocks = [
            diags_array([below[:-1], diagonal, below[:-1]], offsets=[-1, 0, 1])
            for diagonal, below in self._lanczos.tridiagonals(steps)
        ]
        surrogate = block_diag(blocks, format="csr")
        probe = np.zeros(surrogate.shape[0])
        probe[:: blocks[0].shape[0]] = 1
        return surrogate, probe

    @property
    def gap_accuracy(self) -> float:
        """The relative error at which an estimate of the gap counts as settled."""
        # On a large network each step is costly, and three digits are enough for any algorithm.
        return 1e-3 if self.size > LARGE_NETWORK else 1e-9

    @cached_property
    def _gap_and_steps(self) -> tuple[float, int]:
        """The gap, and the Lanczos steps after which the highest Ritz value stopped moving."""
        steps, gap = _FIRST_STEPS, self._ritz_gap(round(_FIRST_STEPS / _STEP_GROWTH))
        while steps <= _MAX_STEPS:
            before, gap = gap, self._ritz_gap(steps)
            if before - gap <= self.gap_accuracy * gap + _LEAST_GAP:
                return gap, steps
            is_first = steps == _FIRST_STEPS and not self.is_leaky
            if is_first and (exact := narrow_gap(self.matrix, self.stationary)):
                return exact, steps
            steps = round(steps * _STEP_GROWTH)
        warn(
            f"the gap has not settled after {_MAX_STEPS:,} products, and is below {gap:.3g}: "
            "the algorithms that use it still converge, but more slowly."
        )
        return gap, round(steps / _STEP_GROWTH)

    def _ritz_gap(self, steps: int) -> float:
        return 1 - max(ritz_value(each, -1)[0] for each in self._lanczos.tridiagonals(steps))

    def _lower_bound(self, steps: int) -> float:
        """A lower bound on λ_min: the lowest Ritz value, less a margin.

        If it has converged, the margin is its residual. If not, it is the bound on the error of
        Lanczos from a random start, whose constant is 1.648 (Kuczyński and Woźniakowski, 1992).
        """
        pairs = [ritz_value(each, 0) for each in self._lanczos.tridiagonals(steps)]
        lowest, residual = (min(column) for column in zip(*pairs, strict=True))
        if residual <= _CONVERGED_RESIDUAL:
            return lowest - residual
        logarithm = math.log(1.648 * math.sqrt(self.size) / _FAILURE_PROBABILITY)
        relative_error = (logarithm / (2 * steps - 1)) ** 2
        return lowest - (1 - lowest) * relative_error / (1 - relative_error)


LARGEST_DIMENSION = 20.0
"""The largest spectral dimension reported. It stands for no power law, as on a complete graph."""

# The power law holds near 1, but the very first eigenvalues show the network's finite size. So the
# fit starts a little way in, and spans a ratio of shares that is wide enough to give a slope.
_LEAST_SHARE = 0.003
_LEAST_EIGENVALUES = 4
_WINDOW_RATIO = 16
_POINTS = 40
# Eigenvalues or Ritz values that are closer than this are copies of one.
_SAME_EIGENVALUE = 1e-11


class PowerLaw(NamedTuple):
    """The share of the eigenvalues within E of 1 is about factor · E^(dimension/2) in `window`."""

    dimension: float
    factor: float
    window: tuple[float, float]


def fit_power_law(spectrum: Spectrum) -> PowerLaw:
    """Least squares on logarithmic axes, over the shares from 0.3% to 4.8%.

    On a small network the window starts at the fourth eigenvalue, and ends by the median.
    """
    least = min(max(_LEAST_SHARE, _LEAST_EIGENVALUES / spectrum.size), 1 / 8)
    shares = np.geomspace(least, min(_WINDOW_RATIO * least, 1 / 2), _POINTS)
    distances = _distance_quantiles(spectrum, shares)
    slope = np.polyfit(np.log(shares), np.log(distances), 1)[0]
    dimension = 2 / max(float(slope), 2 / LARGEST_DIMENSION)
    factor = np.exp(np.mean(np.log(shares) - dimension / 2 * np.log(distances)))
    return PowerLaw(dimension, float(factor), (float(distances[0]), float(distances[-1])))


def spectral_curve(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """Distances E from 1, and the share of the eigenvalues that are within each."""
    shares = np.geomspace(max(1 / spectrum.size, _LEAST_SHARE / 2), 1, _POINTS)
    return _distance_quantiles(spectrum, shares), shares


def _distance_quantiles(spectrum: Spectrum, shares: Floats) -> Floats:
    """The quantiles of 1 − λ at these shares. Half of an atom's weight counts as below it.

    They come from the true eigenvalues if those are cheap, since an estimate from a probe depends
    on the order of the nodes.
    """
    if (known := spectrum.cheap_eigenvalues) is not None:
        rules = [_atoms(*_equally_weighted(known))]
    else:
        rules = [_atoms(each.eigenvalues, each.weights) for each in spectrum.measures()]
    grid = np.unique(np.hstack([nodes for nodes, _ in rules]))
    within = np.mean([np.interp(grid, x, np.cumsum(w) - w / 2) for x, w in rules], axis=0)
    return np.exp(np.interp(shares, within, grid))


def _equally_weighted(eigenvalues: Floats) -> tuple[Floats, Floats]:
    return eigenvalues, np.full_like(eigenvalues, 1 / len(eigenvalues))


def _atoms(eigenvalues: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct log(1 − λ), ascending, and their weights. Copies within rounding are merged."""
    distances = np.maximum(1 - eigenvalues[::-1], np.finfo(float).eps)
    is_apart = np.diff(distances) > np.minimum(_SAME_EIGENVALUE, distances[1:] / 100)
    starts = np.flatnonzero(np.hstack([True, is_apart]))
    return np.log(distances[starts]), np.add.reduceat(weights[::-1], starts)
