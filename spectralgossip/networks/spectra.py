"""The eigenvalues of W other than 1: their bounds, and their distribution σ."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError, warn
from .lanczos import Lanczos, gauss_rule, ritz_value
from .narrow import narrow_gap

_MOST_EXACT_NODES = 256
_PROBED_ENTRIES = 2**16
_MOST_PROBES = 32
_FIRST_STEPS = 300
_STEP_GROWTH = 1.12
_MOST_STEPS = 30_000
_LARGE_NETWORK = 10**5
_LEAST_GAP = 1e-15
_RISK = 1e-9


class Bounds(NamedTuple):
    """The interval [λ_min, λ₂], where λ₂ = 1 − gap."""

    lowest: float
    gap: float

    @property
    def half_width(self) -> float:
        """(λ₂ − λ_min) / 2."""
        return max(0.0, (1 - self.gap - self.lowest) / 2)

    @property
    def centre(self) -> float:
        """(λ₂ + λ_min) / 2."""
        return 1 - self.gap - self.half_width


class Spectrum:
    """Every eigenvalue of a small W. Of any other, what one seeded Lanczos process shows.

    The process goes only as far as each question needs, and no answer depends on their order.
    """

    def __init__(self, matrix: csr_array) -> None:
        self.matrix, self.size = matrix, matrix.shape[0]
        self._is_exact = self.size <= _MOST_EXACT_NODES

    @cached_property
    def _eigenvalues(self) -> Floats:
        return np.linalg.eigvalsh(self.matrix.toarray())[:-1].astype(float)

    @cached_property
    def _lanczos(self) -> Lanczos:
        return Lanczos(self.matrix, min(max(1, _PROBED_ENTRIES // self.size), _MOST_PROBES))

    @cached_property
    def bounds(self) -> Bounds:
        """The gap, and a lower bound on λ_min: one that is too high makes iterations diverge."""
        if self._is_exact:
            lowest, gap = float(self._eigenvalues[0]), 1 - float(self._eigenvalues[-1])
        else:
            gap, steps = self._gap_and_steps
            lowest = self._lower_bound(steps)
        if gap < _LEAST_GAP:
            raise InputError(
                "the network's gap is too small to tell from 0: raise the weights of the weakest "
                "links, or remove them and keep the largest component."
            )
        return Bounds(max(lowest, 2 * float(self.matrix.diagonal().min()) - 1), gap)

    def quadratures(self) -> list[tuple[Floats, Floats]]:
        """Rules for σ, with ascending nodes. Their mean is the estimate. They need no gap."""
        if self._is_exact:
            return [(self._eigenvalues, np.full(self.size - 1, 1 / (self.size - 1)))]
        return [gauss_rule(each) for each in self._lanczos.tridiagonals(_FIRST_STEPS)]

    def chebyshev_moments(self, count: int) -> Floats:
        """∫ T_k dσ, with the bounds mapped onto [−1, 1], for k below `count` or as far as known."""
        if self._is_exact:
            model, probe = diags_array(self._eigenvalues), np.ones(self.size - 1)
        else:
            steps = min(count // 2 + 1, 2 * self._gap_and_steps[1])
            model, probe = self._tridiagonal_model(steps)
            count = min(count, 2 * steps)
        shifted = model - self.bounds.centre * diags_array(np.ones(len(probe)))
        mapped = csr_array(shifted / self.bounds.half_width)
        moments, current, previous = np.empty(count), probe, mapped @ probe
        for k in range(count):
            moments[k] = np.einsum("i,i", probe, current)
            current, previous = 2 * (mapped @ current) - previous, current
        return moments / moments[0]

    def _tridiagonal_model(self, steps: int) -> tuple[csr_array, Floats]:
        """A small matrix and a vector whose spectral measure has the probes' first moments."""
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
        accuracy = 1e-3 if self.size > _LARGE_NETWORK else 1e-9
        steps, gap = _FIRST_STEPS, self._ritz_gap(round(_FIRST_STEPS / _STEP_GROWTH))
        while steps <= _MOST_STEPS:
            before, gap = gap, self._ritz_gap(steps)
            if before - gap <= accuracy * gap + _LEAST_GAP:
                return gap, steps
            if steps == _FIRST_STEPS and (exact := narrow_gap(self.matrix)):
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
