"""The record of a run on a network: its errors and messages after each round."""

import array
import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip.engines.stopping import StoppingRule, outcome_of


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
    may_lose_mean: bool = False
    """Whether the algorithm can lose the mean for good."""
    has_stalled: bool = False
    is_cut_off: bool = False
    """Whether a message of the last round was beyond the span of the quantisation."""

    def rounds_to(self, tolerance: float) -> float:
        """The first n at which the error is within the tolerance, or NaN."""
        met = self.judged_error <= tolerance
        return float(met.argmax()) if met.any() else math.nan

    def outcome(self, tolerance: float | None) -> str:
        """One of the `OUTCOMES`."""
        last = self.judged_error[-1], self.bias[-1], self.disagreement[-1]
        return outcome_of(*last, tolerance, may_lose_mean=self.may_lose_mean)


def moving_means(values: Floats, count: int) -> Floats:
    """The mean of the values (nodes, rounds) at n = 0, …, count. The last column stays."""
    return values.mean(axis=0).take(np.arange(count + 1), mode="clip")


def moving_run(values: Floats, estimates: Floats, messages: Floats) -> Run:
    """The run with these estimates (n, nodes) of a moving mean. It keeps them all, as its values.

    The nodes may agree at first, so the measures are in the values' own units. Whether it has
    diverged is judged against the range of the values.
    """
    deviations = estimates - moving_means(values, len(estimates) - 1)[:, None]
    largest = np.abs(deviations).max(axis=1)
    unit = np.where(largest > 0, largest, 1)  # So that no square overflows or underflows.
    deviations /= unit[:, None]
    bias, disagreement = unit * np.abs(deviations.mean(axis=1)), unit * deviations.std(axis=1)
    error = np.hypot(bias, disagreement)
    error[np.isnan(error)] = np.inf
    judged = error / (np.ptp(values) or np.abs(values).max() or 1)
    return Run(estimates, error, largest, bias, disagreement, messages, judged)


class RoundStatistics(NamedTuple):
    """The sums from which a round's measures follow, where an engine has formed them anyway."""

    means: Any
    """The mean of each signal."""
    squares: Floats
    """The sum of the squares of each signal."""
    largest: float
    """The largest size of any value."""


class RunRecorder:
    """The measures of a run so far, taken from the nodes' deviations from the true mean.

    Each signal is judged on its own scale, unless they are `pooled`, as samples of one noise are.

    error² = bias² + disagreement². That gives the disagreement without a pass over the nodes, but
    only while the bias is under half the error: beyond that the difference loses digits.
    """

    def __init__(self, shape: tuple[int, ...], stopping: StoppingRule, *, pooled: bool) -> None:
        self._stopping, self._is_pooled = stopping, pooled or shape[1] == 1
        self._averaging, self._size = np.full(shape[0], 1 / shape[0]), math.prod(shape)
        # On a small network a round takes microseconds, and BLAS has less overhead than NumPy.
        self._dot, self._argmax_abs = scipy.linalg.blas.ddot, scipy.linalg.blas.idamax
        self._rows, self._judged_errors = array.array("d"), array.array("d")
        self._first_error, self._first_squares = 1.0, np.empty(0)
        self.is_over = False

    def add(self, x: Floats, messages: Any, sums: RoundStatistics | None = None) -> None:
        """Measure one round, of shape (nodes, signals)."""
        dot = self._dot
        if sums is None:
            flat = x.ravel()
            means = dot(self._averaging, flat) if x.shape[1] == 1 else self._averaging @ x
            square, largest = dot(flat, flat), abs(flat[self._argmax_abs(flat)])
        else:
            means, square, largest = sums.means, float(sums.squares.sum()), sums.largest
        judged = error = math.sqrt(square / self._size)
        bias = abs(means) if type(means) is float else math.sqrt(dot(means, means) / len(means))
        if bias < error / 2:
            disagreement = math.sqrt((error - bias) * (error + bias))
        else:
            rest = (x - means).ravel()
            disagreement = math.sqrt(dot(rest, rest) / self._size)
        if not self._rows:
            self._first_error = error or 1.0
        if not self._is_pooled:
            squares = np.einsum("ij,ij->j", x, x) if sums is None else sums.squares
            judged = float(self._worst_signal_error(squares[None])[0])
        first = self._first_error
        self._rows.extend((error, largest, bias, disagreement, messages))
        self._judged_errors.append(judged / first)
        is_final = self._stopping.is_final(judged / first, bias / first, disagreement / first)
        self.is_over = is_final or self._stopping.stalls(self._judged_errors)

    def add_block(self, block: Floats, messages: Any) -> int:
        """Measure several rounds, up to the one that ends the run. Give how many were taken."""
        if len(block) == 1:
            self.add(block[0], messages[0])
            return 1
        flat, means = block.reshape(len(block), -1), self._averaging @ block
        error, bias = (np.sqrt(np.vecdot(each, each) / each.shape[1]) for each in (flat, means))
        disagreement = np.sqrt((error - bias) * (error + bias))
        if (is_biased := ~(bias < error / 2)).any():
            rest = (block[is_biased] - means[is_biased, None]).reshape(-1, self._size)
            disagreement[is_biased] = np.sqrt(np.vecdot(rest, rest) / self._size)
        if not self._rows:
            self._first_error = float(error[0]) or 1.0
        judged, first = error, self._first_error
        if not self._is_pooled:
            judged = self._worst_signal_error(np.einsum("nij,nij->nj", block, block))
        is_final = self._stopping.is_final(judged / first, bias / first, disagreement / first)
        taken = int(is_final.argmax()) + 1 if is_final.any() else len(block)
        largest = np.maximum(flat.max(axis=1), -flat.min(axis=1))
        rows = np.column_stack([error, largest, bias, disagreement, messages])
        self._rows.frombytes(rows[:taken].tobytes())
        self._judged_errors.frombytes((judged[:taken] / first).tobytes())
        self.is_over = is_final.any() or self._stopping.stalls(self._judged_errors)
        return taken

    def _worst_signal_error(self, squares: Floats) -> Floats:
        """For each row of sums of squares, the worst signal's error, on the pooled scale."""
        if not self._rows:
            # A signal that is constant at the start has no scale of its own.
            self._first_squares = np.where(squares[0] > 0, squares[0], squares[0].mean() or 1)
        return self._first_error * np.sqrt((squares / self._first_squares).max(axis=1))

    def finish(self, values: Floats) -> Run:
        """The run that has ended with these values. An error that overflowed is infinite."""
        judged = np.array(self._judged_errors)
        columns = np.array(self._rows).reshape(len(judged), -1).T
        error, max_error, bias, disagreement, judged = (
            np.where(np.isnan(each), np.inf, each)
            for each in (*columns[:-1] / self._first_error, judged)
        )
        return Run(
            values=values,
            error=error,
            max_error=max_error,
            bias=bias,
            disagreement=disagreement,
            messages=columns[-1].copy(),
            judged_error=judged,
            may_lose_mean=self._stopping.may_lose_mean,
            has_stalled=self._stopping.has_stalled,
        )
