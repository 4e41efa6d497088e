"""A run on a network: what is measured in each round, when it is over, and how it ended."""

import array
import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats

OUTCOMES = ("converged", "finished", "tolerance not met", "agreed on a wrong value", "diverged")
"""How a run can end, from the best to the worst."""

DEFAULT_TOLERANCE = 1e-6

_DIVERGED = 2.0
_HOPELESS = 1e12
# Once the bias passes the tolerance by so many times the disagreement, no drift will undo it.
_BEYOND_REPAIR = 10
_AGREED = 1e-2
_LEAST_GAIN = 0.9
_COLUMNS = 6


class Run(NamedTuple):
    """The last values, and the measures after 0, 1, … rounds, relative to the first RMS error."""

    values: Floats
    error: Floats
    max_error: Floats
    bias: Floats
    """The distance of the nodes' mean from the true one."""
    disagreement: Floats
    """The spread of the nodes about their own mean."""
    messages: Floats
    """The messages sent so far."""
    judged_error: Floats
    """What must meet a tolerance: the largest of the signals' errors, each relative to its own
    first one. For signals that are pooled it is `error`."""
    may_go_wrong: bool = False
    """Whether the algorithm can lose the mean for good."""
    has_stalled: bool = False
    is_cut_off: bool = False
    """Whether a message of the last round was beyond the span of the quantisation."""

    @property
    def has_diverged(self) -> bool:
        """Whether it ended more than twice as far from the mean as it began."""
        return bool(self.judged_error[-1] > _DIVERGED)

    def rounds_to(self, tolerance: float) -> float:
        """The first n at which the error is within the tolerance, or NaN."""
        met = self.judged_error <= tolerance
        return float(met.argmax()) if met.any() else math.nan

    def outcome(self, tolerance: float | None) -> str:
        """One of the `OUTCOMES`."""
        if tolerance is not None and self.judged_error[-1] <= tolerance:
            return "converged"
        bias, disagreement = self.bias[-1], self.disagreement[-1]
        is_wrong = _is_wrong(bias, disagreement, tolerance or DEFAULT_TOLERANCE)
        if self.may_go_wrong and is_wrong and disagreement < _AGREED:
            return "agreed on a wrong value"
        if self.has_diverged:
            return "diverged"
        return "finished" if tolerance is None else "tolerance not met"


def _is_wrong(bias: Any, disagreement: Any, tolerance: float) -> Any:
    return bias > tolerance + _BEYOND_REPAIR * disagreement


class StallRule(NamedTuple):
    """A run stalls if an error `below` this level hardly falls in so many `rounds`."""

    rounds: int
    below: float


class RoundStatistics(NamedTuple):
    """What a round's measures come from, if an engine has found it along the way."""

    means: Any
    """The mean of each signal."""
    squares: Floats
    """The sum of the squares of each signal."""
    largest: float


class RunRecorder:
    """The measures of a run so far, taken from the nodes' deviations from the true mean.

    Each signal is judged on its own scale, unless they are `pooled`, as samples of one noise are.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        tolerance: float | None,
        stall: StallRule | None,
        *,
        may_go_wrong: bool,
        pooled: bool,
    ) -> None:
        self._tolerance, self._stall, self._may_go_wrong = tolerance, stall, may_go_wrong
        self._shares, self._size = np.full(shape[0], 1 / shape[0]), math.prod(shape)
        self._dot, self._largest = scipy.linalg.blas.ddot, scipy.linalg.blas.idamax
        self._rows = array.array("d")
        self._is_pooled, self._first_squares = pooled or shape[1] == 1, np.empty(0)
        self._first, self._count, self._level = 1.0, 0, math.inf
        self._next_look = stall.rounds if stall else math.inf
        self.is_over = self._has_stalled = False

    def add(self, x: Floats, messages: Any, sums: RoundStatistics | None = None) -> int:
        """Measure one round, of shape (nodes, signals)."""
        dot = self._dot
        if sums is None:
            flat = x.ravel()
            means = dot(self._shares, flat) if x.shape[1] == 1 else self._shares @ x
            square, largest = dot(flat, flat), abs(flat[self._largest(flat)])
        else:
            means, square, largest = sums.means, float(sums.squares.sum()), sums.largest
        judged = error = math.sqrt(square / self._size)
        bias = abs(means) if type(means) is float else math.sqrt(dot(means, means) / len(means))
        if bias < error / 2:
            disagreement = math.sqrt((error - bias) * (error + bias))
        else:
            rest = (x - means).ravel()
            disagreement = math.sqrt(dot(rest, rest) / self._size)
        if not self._count:
            self._first = error or self._first
        if not self._is_pooled:
            squares = np.einsum("ij,ij->j", x, x) if sums is None else sums.squares
            judged = float(self._of_worst_signal(squares[None])[0])
        self._rows.extend((error, largest, bias, disagreement, messages, judged))
        self._count += 1
        self.is_over = self._ends(judged, bias, disagreement) or self._stalls()
        return 1

    def add_block(self, block: Floats, messages: Any) -> int:
        """Measure several rounds, up to the one that ends the run. Give how many were taken."""
        if len(block) == 1:
            return self.add(block[0], messages[0])
        flat, means = block.reshape(len(block), -1), self._shares @ block
        error, bias = (np.sqrt(np.vecdot(each, each) / each.shape[1]) for each in (flat, means))
        disagreement = np.sqrt((error - bias) * (error + bias))
        if (is_biased := ~(bias < error / 2)).any():
            rest = (block[is_biased] - means[is_biased, None]).reshape(-1, self._size)
            disagreement[is_biased] = np.sqrt(np.vecdot(rest, rest) / self._size)
        if not self._count:
            self._first = float(error[0]) or self._first
        judged = error
        if not self._is_pooled:
            judged = self._of_worst_signal(np.einsum("nij,nij->nj", block, block))
        ends = self._ends(judged, bias, disagreement)
        taken = int(ends.argmax()) + 1 if ends.any() else len(block)
        worst = np.maximum(flat.max(axis=1), -flat.min(axis=1))
        rows = np.column_stack([error, worst, bias, disagreement, messages, judged])
        self._rows.frombytes(rows[:taken].tobytes())
        self._count += taken
        self.is_over = ends.any() or self._stalls()
        return taken

    def _of_worst_signal(self, squares: Floats) -> Floats:
        """For each row of sums of squares, the worst signal's error, on the pooled scale."""
        if not self._count:
            # A signal that starts even has no scale of its own.
            self._first_squares = np.where(squares[0] > 0, squares[0], squares[0].mean() or 1)
        return self._first * np.sqrt((squares / self._first_squares).max(axis=1))

    def _ends(self, error: Any, bias: Any, disagreement: Any) -> Any:
        first, tolerance = self._first, self._tolerance
        ends = (error / first > _HOPELESS) | (error != error)
        if tolerance is not None:
            ends |= error / first <= tolerance
            if self._may_go_wrong:
                has_agreed = disagreement / first <= min(tolerance, _AGREED / 2)
                ends |= has_agreed & _is_wrong(bias / first, disagreement / first, tolerance)
        return ends

    def _stalls(self) -> bool:
        """Compare the mean error of the latest stretch of rounds with that of the one before."""
        if self._stall is None or self._count < self._next_look:
            return False
        rounds, below = self._stall
        before, self._level = (
            self._level,
            float(np.mean(self._rows[-1 : -_COLUMNS * rounds : -_COLUMNS])),
        )
        self._next_look = self._count + rounds
        self._has_stalled = _LEAST_GAIN * before <= self._level < below * self._first
        return self._has_stalled

    def run(self, values: Floats) -> Run:
        """The run that has ended with these values."""
        *measures, messages, judged = np.array(self._rows).reshape(-1, _COLUMNS).T
        error, worst, bias, disagreement, judged = (
            np.where(np.isnan(each), np.inf, each) / self._first for each in (*measures, judged)
        )
        facts = self._may_go_wrong, self._has_stalled
        return Run(values, error, worst, bias, disagreement, messages.copy(), judged, *facts)
