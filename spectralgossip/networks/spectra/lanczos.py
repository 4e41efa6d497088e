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

_EXHAUSTED = 1e-11
_ROUNDING = 1e-15

# Threads that share a network take turns to go on. A lock kept in the process could not be pickled.
_locks: weakref.WeakKeyDictionary[object, "threading.Lock"] = weakref.WeakKeyDictionary()


class Lanczos:
    """Independent runs from seeded Gaussian probes, kept orthogonal to the eigenvector of 1.

    That is the vector `fixed`, by default the constants. A matrix that `is_leaky` has none.

    Only two vectors a probe are stored. They lose their orthogonality, which repeats some Ritz
    values, but spoils neither the extreme ones nor the moments of the spectral measure.
    """

    def __init__(
        self, matrix: csr_array, probes: int, fixed: Floats | None = None, *, is_leaky: bool = False
    ) -> None:
        self._matrix, self._is_leaky = matrix, is_leaky
        # Where all weights are very small, so is every step of the process.
        self._exhausted = np.clip(1e-3 * (1 - matrix.diagonal().min()), _ROUNDING, _EXHAUSTED)
        self._fixed = None if fixed is None else fixed / np.linalg.norm(fixed)
        self._current = np.random.default_rng(20220221).standard_normal((matrix.shape[0], probes))
        self._previous = np.zeros_like(self._current)
        self._diagonal: list[Floats] = []
        self._below: list[Floats] = []
        self._norms = self._normalise(self._current)

    def tridiagonals(self, steps: int) -> list[Tridiagonal]:
        """Each probe's matrix after so many steps, or fewer if they exhaust the spectrum."""
        with _locks.setdefault(self, threading.Lock()), closing(self._steps()) as further:
            while len(self._diagonal) < steps and self._norms.min() > self._exhausted:
                diagonal, self._norms = next(further)
                self._diagonal.append(diagonal)
                self._below.append(self._norms)
            diagonals, belows = (np.array(rows[:steps]).T for rows in (self._diagonal, self._below))
        return list(zip(diagonals, belows, strict=True))

    def _steps(self) -> Generator[tuple[Floats, Floats]]:
        """Go on from the stored vectors. Give each step's entries on the diagonal and below it."""
        while True:
            current, scratch = self._current, self._previous
            following = self._matrix @ current
            following -= np.multiply(scratch, self._norms, out=scratch)
            diagonal = np.einsum("ij,ij->j", following, current)
            following -= np.multiply(current, diagonal, out=scratch)
            self._previous, self._current = current, following
            yield diagonal, self._normalise(following)

    def _normalise(self, vectors: Floats) -> Floats:
        if self._fixed is not None:
            vectors -= np.outer(self._fixed, np.einsum("i,ij->j", self._fixed, vectors))
        elif not self._is_leaky:
            vectors -= np.einsum("ij->j", vectors) / len(vectors)
        norms = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
        vectors *= 1 / np.maximum(norms, self._exhausted)
        return norms


class CompiledLanczos(Lanczos):
    """One probe of a large W that keeps the constants. A step is two threaded passes over memory.

    The vectors are never divided by their lengths, which would take a third pass. The process runs
    on W − I, summed from differences across the links, and so needs no diagonal.
    """

    def __init__(self, matrix: csr_array) -> None:
        super().__init__(matrix, probes=1)
        self._rows = CsrArrays.of(csr_array(matrix - diags_array(matrix.diagonal())))
        self._length = self._length_before = 1.0
        self._total = 0.0

    def _steps(self) -> Generator[tuple[Floats, Floats]]:
        rows, multiply = self._rows, compiled(_multiply)
        subtract = compiled(_subtract, reorders_sums=True)
        with ThreadPool() as crew:
            while True:
                current, other, length = self._current[:, 0], self._previous[:, 0], self._length
                back = length / self._length_before
                tasks = rows.tasks(multiply, rows, current, other, 1 / length, back)
                inner, total = map(sum, zip(*crew.results(tasks), strict=True))
                share = inner / length**2
                mean = (total - share * self._total) / len(current)
                # The last blocks are still in the cache.
                tasks = rows.tasks(subtract, current, other, share, mean)[::-1]
                square, self._total = map(sum, zip(*crew.results(tasks), strict=True))
                self._previous, self._current = self._current, self._previous
                self._length_before, self._length = length, math.sqrt(square)
                yield np.array([1 + inner / length]), np.array([self._length])


def _multiply(
    start: int,
    stop: int,
    rows: CsrArrays,
    current: Floats,
    other: Floats,
    scale: float,
    back: float,
) -> tuple[float, float]:
    """Make `other` scale·(W − I)·current − back·other. Give its product with `current`, and sum."""
    starts, columns, weights = rows
    inner = total = 0.0
    for i in range(start, stop):
        own, pull = current[i], 0.0
        for k in range(starts[i], starts[i + 1]):
            pull += weights[k] * (current[columns[k]] - own)
        other[i] = value = scale * pull - back * other[i]
        inner += value * own
        total += value
    return inner, total


def _subtract(
    start: int, stop: int, current: Floats, other: Floats, share: float, mean: float
) -> tuple[float, float]:
    """Take share·current + mean from `other`. Give the sum of its squares, and its sum."""
    square = total = 0.0
    for i in range(start, stop):
        other[i] = value = other[i] - (share * current[i] + mean)
        square += value * value
        total += value
    return square, total
