"""The Lanczos process, which turns W and a random probe into a small tridiagonal matrix."""

import math
import threading
import weakref
from collections.abc import Generator
from contextlib import closing

import numpy as np
from scipy.sparse import csr_array, diags_array

from spectralgossip._base.arrays import Floats
from spectralgossip._base.compiling import compiled
from spectralgossip._base.thread_pool import ThreadPool
from spectralgossip.networks.csr import CsrArrays
from spectralgossip.networks.spectra.eigensolvers import Tridiagonal

# A new vector shorter than this is only rounding: the Krylov space is exhausted (a "breakdown").
_BREAKDOWN = 1e-11
_ROUNDING = 1e-15

# Threads that share a `Lanczos` extend it one at a time. A lock inside it could not be pickled.
_locks: weakref.WeakKeyDictionary[object, "threading.Lock"] = weakref.WeakKeyDictionary()


class Lanczos:
    """Independent runs from seeded Gaussian probes, kept orthogonal to the eigenvector of 1.

    That eigenvector is `stationary`, by default the constants. A matrix that `is_leaky` is
    substochastic, as in a box with absorbing walls, and has none.

    Only two vectors a probe are stored. They lose their orthogonality, which repeats some Ritz
    values, but spoils neither the extreme ones nor the moments of the spectral measure.
    """

    def __init__(
        self,
        matrix: csr_array,
        probes: int,
        stationary: Floats | None = None,
        *,
        is_leaky: bool = False,
    ) -> None:
        self._matrix, self._is_leaky = matrix, is_leaky
        # Where all weights are very small, so is every new vector, and the threshold must follow.
        self._breakdown = np.clip(1e-3 * (1 - matrix.diagonal().min()), _ROUNDING, _BREAKDOWN)
        self._stationary = None if stationary is None else stationary / np.linalg.norm(stationary)
        self._current = np.random.default_rng(20220221).standard_normal((matrix.shape[0], probes))
        self._previous = np.zeros_like(self._current)
        self._diagonal: list[Floats] = []
        self._below: list[Floats] = []
        self._norms = self._normalise(self._current)

    def tridiagonals(self, steps: int) -> list[Tridiagonal]:
        """Each probe's tridiagonal matrix after so many steps, or fewer after a breakdown."""
        with _locks.setdefault(self, threading.Lock()), closing(self._steps()) as further_steps:
            while len(self._diagonal) < steps and self._norms.min() > self._breakdown:
                diagonal, self._norms = next(further_steps)
                self._diagonal.append(diagonal)
                self._below.append(self._norms)
            diagonals, belows = (np.array(rows[:steps]).T for rows in (self._diagonal, self._below))
        return list(zip(diagonals, belows, strict=True))

    def _steps(self) -> Generator[tuple[Floats, Floats]]:
        """Extend the process, and yield each step's entries on the diagonal and below it."""
        while True:
            current, scratch = self._current, self._previous
            following = self._matrix @ current
            following -= np.multiply(scratch, self._norms, out=scratch)
            diagonal = np.einsum("ij,ij->j", following, current)
            following -= np.multiply(current, diagonal, out=scratch)
            self._previous, self._current = current, following
            yield diagonal, self._normalise(following)

    def _normalise(self, vectors: Floats) -> Floats:
        """Project out the eigenvector of 1, and scale to length 1, in place. Return the lengths."""
        if self._stationary is not None:
            vectors -= np.outer(self._stationary, np.einsum("i,ij->j", self._stationary, vectors))
        elif not self._is_leaky:
            vectors -= np.einsum("ij->j", vectors) / len(vectors)
        norms = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
        vectors *= 1 / np.maximum(norms, self._breakdown)
        return norms


class CompiledLanczos(Lanczos):
    """The process with one probe, compiled, for a large W whose rows and columns sum to 1.

    A step is two threaded passes over memory. The vectors are never divided by their lengths,
    which would take a third. The process runs on W − I, summed from differences across the edges,
    and so needs no diagonal.
    """

    def __init__(self, matrix: csr_array) -> None:
        super().__init__(matrix, probes=1)
        self._rows = CsrArrays.of(csr_array(matrix - diags_array(matrix.diagonal())))
        self._length = self._previous_length = 1.0
        self._total = 0.0  # The sum of the current vector's entries.

    def _steps(self) -> Generator[tuple[Floats, Floats]]:
        rows, multiply = self._rows, compiled(_multiply)
        subtract = compiled(_subtract, reorders_sums=True)
        with ThreadPool() as pool:
            while True:
                current, other, length = self._current[:, 0], self._previous[:, 0], self._length
                previous_scale = length / self._previous_length
                tasks = rows.tasks(multiply, rows, current, other, 1 / length, previous_scale)
                inner, total = map(sum, zip(*pool.results(tasks), strict=True))
                projection = inner / length**2
                mean = (total - projection * self._total) / len(current)
                # In reverse, since the last blocks are still in the cache.
                tasks = rows.tasks(subtract, current, other, projection, mean)[::-1]
                square, self._total = map(sum, zip(*pool.results(tasks), strict=True))
                self._previous, self._current = self._current, self._previous
                self._previous_length, self._length = length, math.sqrt(square)
                yield np.array([1 + inner / length]), np.array([self._length])


def _multiply(
    start: int,
    stop: int,
    rows: CsrArrays,
    current: Floats,
    other: Floats,
    scale: float,
    previous_scale: float,
) -> tuple[float, float]:
    """Set other ← scale · (W − I) current − previous_scale · other, in these rows.

    Return its inner product with `current`, and the sum of its entries.
    """
    starts, columns, weights = rows
    inner = total = 0.0
    for i in range(start, stop):
        own, change = current[i], 0.0
        for k in range(starts[i], starts[i + 1]):
            change += weights[k] * (current[columns[k]] - own)
        other[i] = value = scale * change - previous_scale * other[i]
        inner += value * own
        total += value
    return inner, total


def _subtract(
    start: int, stop: int, current: Floats, other: Floats, projection: float, mean: float
) -> tuple[float, float]:
    """Set other ← other − projection · current − mean, in these rows.

    Return the sum of its squares, and the sum of its entries.
    """
    square = total = 0.0
    for i in range(start, stop):
        other[i] = value = other[i] - (projection * current[i] + mean)
        square += value * value
        total += value
    return square, total
