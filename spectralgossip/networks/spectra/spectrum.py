"""The eigenvalues of W other than 1: their bounds, their distribution σ, and its dimension."""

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

MOST_SOLVED_NODES = 10**4
"""The largest network whose eigenvalues are all computed on request: in a minute or two."""

_MOST_CHEAP_NODES = 2000
_MOST_EXACT_NODES = 256
_PROBED_ENTRIES = 2**16
_MOST_PROBES = 32
_FIRST_STEPS = 300
_STEP_GROWTH = 1.12
_MOST_STEPS = 30_000
_MOST_EXTRA_STEPS = 3000
_MOST_WORK = 5 * 10**8
_LEAST_GAP = 1e-15
_SMALL_WEIGHT = 1e-8
_RISK = 1e-9


class Spectrum:
    """Every eigenvalue of a small or narrow W. Of any other, what a seeded Lanczos process shows.

    The process goes only as far as each question needs, and no answer depends on their order.

    The matrix is symmetric, and `fixed` is its eigenvector for 1, by default the constants. One
    that `is_leaky` loses mass, and has no such eigenvalue. The others may be known already, as
    ascending `eigenvalues`, or have a `closed_form`, which then only saves their computation.
    """

    def __init__(
        self,
        matrix: csr_array,
        *,
        eigenvalues: Floats | None = None,
        closed_form: Callable[[], Floats | None] | None = None,
        fixed: Floats | None = None,
        is_leaky: bool = False,
    ) -> None:
        self.matrix, self.size, self.fixed, self.is_leaky = matrix, matrix.shape[0], fixed, is_leaky
        self._given, self._closed_form = eigenvalues, closed_form

    @cached_property
    def _eigenvalues(self) -> Floats | None:
        """All eigenvalues below 1 if W is small or narrow. Every other answer then uses them."""
        if self._given is not None:
            return self._given
        if self.size <= _MOST_EXACT_NODES:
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
        known = self._eigenvalues if closed is None else closed
        if known is None and self.size <= _MOST_CHEAP_NODES:
            with single_threaded_blas():
                return self._below_one(all_eigenvalues(self.matrix))
        return known

    @cached_property
    def eigenvalues(self) -> Floats | None:
        """All eigenvalues below 1, ascending. None if W is too large, and has no closed form."""
        if self.cheap_eigenvalues is not None or self.size > MOST_SOLVED_NODES:
            return self.cheap_eigenvalues
        return self._below_one(all_eigenvalues(self.matrix))

    def _below_one(self, eigenvalues: Floats) -> Floats:
        return eigenvalues if self.is_leaky else eigenvalues[:-1]

    @cached_property
    def _lanczos(self) -> Lanczos:
        if self.size > LARGE_NETWORK and self.fixed is None and not self.is_leaky:
            return CompiledLanczos(self.matrix)
        probes = min(max(1, _PROBED_ENTRIES // self.size), _MOST_PROBES)
        return Lanczos(self.matrix, probes, self.fixed, is_leaky=self.is_leaky)

    @cached_property
    def bounds(self) -> Bounds:
        """The gap, and a lower bound on λ_min: one that is too high makes iterations diverge."""
        if self._eigenvalues is not None:
            lowest, gap = float(self._eigenvalues[0]), 1 - float(self._eigenvalues[-1])
        else:
            gap, steps = self._gap_and_steps
            lowest = self._lower_bound(steps)
        if gap < _LEAST_GAP:
            raise InputError(
                f"the network's gap is too small to tell from 0: {self._remedy_for_no_gap()}."
            )
        return Bounds(max(lowest, 2 * float(self.matrix.diagonal().min()) - 1), gap)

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
        """Rules for σ, with ascending points. Their mean is the estimate. They need no gap."""
        return self._measures

    @cached_property
    def _measures(self) -> list[SpectralMeasure]:
        if self._eigenvalues is not None:
            rules = [
                (self._eigenvalues, np.full_like(self._eigenvalues, 1 / len(self._eigenvalues)))
            ]
        else:
            rules = [ritz_rule(each)[:2] for each in self._lanczos.tridiagonals(_FIRST_STEPS)]
        return [SpectralMeasure.of_eigenvalues(*rule) for rule in rules]

    def ritz_values(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """One probe's ascending Ritz values, with their weights and their residuals."""
        return ritz_rule(self._lanczos.tridiagonals(steps)[0])

    def known_moments(self, wanted: int) -> int:
        """How many of so many `chebyshev_moments` can be had."""
        return min(wanted, 2 * self._affordable_steps(wanted // 2 + 1))

    def chebyshev_moments(self, count: int, first: int | None = None) -> Floats:
        """∫ T_k dσ, with the bounds mapped onto [−1, 1], for k below `count` or as far as known.

        The `first` of them can be had alone, and are the same to the last bit.
        """
        model, probe = self._model(self._affordable_steps(count // 2 + 1))
        count = self.known_moments(count) if first is None else first
        steps = (count + 1) // 2
        shifted = model - self.bounds.centre * eye_array(len(probe))
        mapped = csr_array(shifted / self.bounds.half_width)
        products, current, previous = np.empty((steps, 2)), probe, mapped @ probe
        for k in range(steps):
            current, previous = 2 * (mapped @ current) - previous, current
            products[k] = np.einsum("i,i", previous, previous), np.einsum("i,i", previous, current)
        # T_2k = 2 T_k² − T_0, and T_2k+1 = 2 T_k T_k+1 − T_1.
        return (2 * products - products[0]).ravel()[:count] / products[0, 0]

    def _affordable_steps(self, wanted: int) -> int:
        """As many as take seconds, if that is a fair part of them. Else those that the gap took."""
        wanted = min(wanted, _MOST_STEPS)
        if self._eigenvalues is not None:
            return wanted
        affordable = min(wanted, _MOST_EXTRA_STEPS, _MOST_WORK // self.size)
        known = min(wanted, self._gap_and_steps[1])
        return max(known, affordable if 4 * affordable >= wanted else 0)

    def _model(self, steps: int) -> tuple[csr_array, Floats]:
        """A small matrix and a vector whose spectral measure has the probes' first moments."""
        if self._eigenvalues is not None:
            return csr_array(diags_array(self._eigenvalues)), np.ones_like(self._eigenvalues)
        blocks = [
            diags_array([below[:-1], diagonal, below[:-1]], offsets=[-1, 0, 1])
            for diagonal, below in self._lanczos.tridiagonals(steps)
        ]
        model = block_diag(blocks, format="csr")
        probe = np.zeros(model.shape[0])
        probe[:: blocks[0].shape[0]] = 1
        return model, probe

    @cached_property
    def _gap_and_steps(self) -> tuple[float, int]:
        """Go on until the highest Ritz value stands still."""
        accuracy = 1e-3 if self.size > LARGE_NETWORK else 1e-9
        steps, gap = _FIRST_STEPS, self._ritz_gap(round(_FIRST_STEPS / _STEP_GROWTH))
        while steps <= _MOST_STEPS:
            before, gap = gap, self._ritz_gap(steps)
            if before - gap <= accuracy * gap + _LEAST_GAP:
                return gap, steps
            is_first = steps == _FIRST_STEPS and not self.is_leaky
            if is_first and (exact := narrow_gap(self.matrix, self.fixed)):
                return exact, steps
            steps = round(steps * _STEP_GROWTH)
        warn(
            f"the gap has not settled after {_MOST_STEPS:,} products, and is below {gap:.3g}: "
            "the algorithms that use it still converge, but more slowly."
        )
        return gap, round(steps / _STEP_GROWTH)

    def _ritz_gap(self, steps: int) -> float:
        return 1 - max(ritz_value(each, -1)[0] for each in self._lanczos.tridiagonals(steps))

    def _lower_bound(self, steps: int) -> float:
        """The lowest Ritz value, less its residual if it has converged.

        If not, less the margin that a random probe misses with probability 1e-9 (Kuczyński and
        Woźniakowski, 1992).
        """
        pairs = [ritz_value(each, 0) for each in self._lanczos.tridiagonals(steps)]
        lowest, residual = (min(column) for column in zip(*pairs, strict=True))
        if residual <= _RISK:
            return lowest - residual
        share = (math.log(1.648 * math.sqrt(self.size) / _RISK) / (2 * steps - 1)) ** 2
        return lowest - (1 - lowest) * share / (1 - share)


LARGEST_DIMENSION = 20.0
"""Stands for no power law at all, as on a complete graph."""

_LEAST_SHARE = 0.003
_LEAST_EIGENVALUES = 4
_WINDOW_RATIO = 16
_POINTS = 40
_SAME = 1e-11


class PowerLaw(NamedTuple):
    """share ≈ factor · E^(dimension/2), fitted for E in the window."""

    dimension: float
    factor: float
    window: tuple[float, float]


def fit_power_law(spectrum: Spectrum) -> PowerLaw:
    """Least squares on logarithmic axes, over the shares from 0.3% to 4.8%.

    On a small network the window starts at the fourth eigenvalue, and ends by the median.
    """
    least = min(max(_LEAST_SHARE, _LEAST_EIGENVALUES / spectrum.size), 1 / 8)
    shares = np.geomspace(least, min(_WINDOW_RATIO * least, 1 / 2), _POINTS)
    distances = _distances_at(spectrum, shares)
    slope = np.polyfit(np.log(shares), np.log(distances), 1)[0]
    dimension = 2 / max(float(slope), 2 / LARGEST_DIMENSION)
    factor = np.exp(np.mean(np.log(shares) - dimension / 2 * np.log(distances)))
    return PowerLaw(dimension, float(factor), (float(distances[0]), float(distances[-1])))


def spectral_curve(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """Distances E from 1, and the share of the eigenvalues that are within each."""
    shares = np.geomspace(max(1 / spectrum.size, _LEAST_SHARE / 2), 1, _POINTS)
    return _distances_at(spectrum, shares), shares


def _distances_at(spectrum: Spectrum, shares: Floats) -> Floats:
    """The quantiles of 1 − λ. Half of an atom's weight counts as nearer than the atom.

    They come from the true eigenvalues if possible, since a probe follows the order of the nodes.
    """
    if (known := spectrum.cheap_eigenvalues) is not None:
        rules = [_atoms(known, np.full_like(known, 1 / len(known)))]
    else:
        rules = [_atoms(each.eigenvalues, each.weights) for each in spectrum.measures()]
    grid = np.unique(np.hstack([nodes for nodes, _ in rules]))
    within = np.mean([np.interp(grid, x, np.cumsum(w) - w / 2) for x, w in rules], axis=0)
    return np.exp(np.interp(shares, within, grid))


def _atoms(eigenvalues: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The ascending log(1 − λ), and their weights. Those that only rounding parts are merged."""
    distances = np.maximum(1 - eigenvalues[::-1], np.finfo(float).eps)
    is_apart = np.diff(distances) > np.minimum(_SAME, distances[1:] / 100)
    starts = np.flatnonzero(np.hstack([True, is_apart]))
    return np.log(distances[starts]), np.add.reduceat(weights[::-1], starts)
