"""Grids of frequencies, and the angle θ(ξ) = arccos ω̂(ξ) on them, to full accuracy.

Rounding ω̂ near ±1 would cost n²ε, so it is never formed. For a symmetric filter

    sin²(θ/2) = Σ ω(v) sin²(⟨ξ,v⟩/2),      cos²(θ/2) = Σ ω(v) cos²(⟨ξ,v⟩/2),

and both come from sines and cosines along each axis. On a line, a filter of many offsets would
make that cost the square of its reach, so all but the heaviest of them form a `Tail`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.context import block_slices, single_threaded_blas, unravel_block
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.polynomials.lookup_tables import nearest_cells

Block = tuple[slice, slice]
"""Rows and columns of a `Grid`."""

FAR_BEYOND = 0.8
"""Where sin²(θ/2) exceeds this, θ is measured from π.

The arcsine is still well conditioned here, and a value above ½ spares many blocks a second pass.
"""

# Up to this cosine of the angle between two vectors, expanding a square loses at most two bits.
_MOST_CORRELATION = 0.6
# So many of the heaviest offsets stay out of a tail.
_HEAVY_OFFSETS = 24
# With this many nodes for each step of the reach, so many terms of Taylor's series reach rounding.
_NODES_PER_STEP, _TAYLOR_TERMS = 4, 17
# A sum that is this many times less than the tail's mass would lose three bits by the series.
_MOST_CANCELLATION = 8


@dataclass(frozen=True)
class Axis:
    """The frequencies 2π·numerators/denominator. Whole numerators are reduced exactly."""

    numerators: Floats
    denominator: float

    @classmethod
    def periodic(cls, length: int, *, half: bool = False) -> "Axis":
        """The frequencies of an FFT of this length, or of a real one."""
        return cls(np.arange(float(length // 2 + 1 if half else length)), length)

    @classmethod
    def midpoints(cls, count: int, up_to: float = 1) -> "Axis":
        """The centres of `count` equal parts of [0, up_to·π]: the frequencies of a DCT-II."""
        return cls(np.arange(1.0, 2 * count, 2), 4 * count / up_to)

    @classmethod
    def of(cls, xi: Floats) -> "Axis":
        """Any frequencies."""
        return cls(xi, 2 * math.pi)

    def __len__(self) -> int:
        return len(self.numerators)

    def half_phases(self, steps: Integers, part: slice | Integers = slice(None)) -> Any:
        """exp(i·step·ξ/2) over (step, ξ). Its two parts are each accurate near their zeros."""
        numerators = steps[:, np.newaxis] * self.numerators[part]
        quarters = np.rint(numerators * (2 / self.denominator))
        rest = (numerators - quarters * (self.denominator / 2)) * (math.pi / self.denominator)
        return np.exp(1j * rest) * np.array([1, 1j, -1, -1j])[quarters.astype(np.intp) & 3]


def real_axes(lengths: Sequence[int]) -> list[Axis]:
    """The frequencies of `rfftn` on a box of these lengths."""
    *whole, last = lengths
    return [*map(Axis.periodic, whole), Axis.periodic(last, half=True)]


class Angles:
    """θ on a block of frequencies: `distance` is sin²(θ/2), or cos²(θ/2) where `far`.

    `far` is None if no point is far.
    """

    def __init__(self, distance: Floats, far: NDArray[np.bool_] | None) -> None:
        self.distance, self.far = distance, far
        self._half_angle: Floats | None = None

    def locate(self, cells: int) -> tuple[NDArray[np.intp], Floats]:
        """The cell and the offset of each θ in a table over [0, π]."""
        if self._half_angle is None:
            root = np.sqrt(self.distance)
            self._half_angle = np.arcsin(root, out=root)
        index, offset = nearest_cells(self._half_angle * (2 * cells / math.pi))
        if self.far is not None:
            np.subtract(cells, index, out=index, where=self.far)
            np.negative(offset, out=offset, where=self.far)
        return index, offset


class Grid:
    """A product of axes, seen as a matrix. One axis runs along each row, and the rest across.

    The phase of each of the `offsets` is a column times a row, and many offsets share their row.
    """

    _point_size = 1
    """The values that a block holds for each frequency."""

    def __init__(self, axes: Sequence[Axis], along: int, offsets: Integers) -> None:
        self._along = axes[along]
        self._across = [axis for index, axis in enumerate(axes) if index != along]
        self.shape = (math.prod(map(len, self._across)), len(self._along))
        self._others = [steps for index, steps in enumerate(offsets.T) if index != along]
        self._steps, self._step_of = np.unique(offsets[:, along], return_inverse=True)

    def blocks(self) -> list[Block]:
        """Whole rows, a few at a time; or parts of the only row."""
        rows, columns = self.shape
        if not self._across:
            size = max(4, self._point_size, len(self._steps))
            return [(slice(0, 1), part) for part in block_slices(columns, size)]
        return [
            (part, slice(0, columns)) for part in block_slices(rows, columns * self._point_size)
        ]

    def phases(self, block: Block) -> tuple[Any, Any]:
        """exp(i⟨ξ,v⟩/2) on a block: a factor over (offset, row), and one over (step, column)."""
        rows, columns = block
        across = np.ones((len(self._step_of), rows.stop - rows.start), dtype=complex)
        if not self._across:
            return across, self._along.half_phases(self._steps, columns)
        indices = unravel_block(rows, [len(axis) for axis in self._across])
        for index, (moved, step_of, table) in zip(indices, self._across_tables, strict=True):
            across[moved] *= table.take(index, axis=1)[step_of]
        return across, self._along_table[:, columns]

    @cached_property
    def _along_table(self) -> Any:
        return self._along.half_phases(self._steps)

    @cached_property
    def _across_tables(self) -> list[tuple[Any, Any, Any]]:
        """For each axis, the offsets that move along it, and their rows in a table of phases."""
        tables = []
        for axis, steps in zip(self._across, self._others, strict=True):
            moved = np.flatnonzero(steps)
            distinct, step_of = np.unique(steps[moved], return_inverse=True)
            tables.append((moved, step_of, axis.half_phases(distinct)))
        return tables


class Tail:
    """The many light offsets of a filter on a line, whose sum costs no more for a longer reach.

    Σ ω(v) exp(ivξ) is expanded in a Taylor series about evenly spaced nodes, with one FFT for each
    term. That errs by ε times the tail's mass, which is negligible except at the few frequencies
    where ω̂ is very near ±1. There the offsets are summed one by one.
    """

    def __init__(self, steps: Integers, masses: Floats, axis: Axis) -> None:
        self._steps, self._masses, self._axis, self._mass = steps, masses, axis, masses.sum()
        self._nodes = 1 << int(_NODES_PER_STEP * np.abs(steps).max()).bit_length()
        terms = np.zeros((_TAYLOR_TERMS, self._nodes), dtype=complex)
        term = masses.astype(complex)
        for power, row in enumerate(terms, start=1):
            row[steps] = term
            term = term * steps * (2j * math.pi / (self._nodes * power))
        self._series = scipy.fft.ifft(terms, norm="forward", overwrite_x=True)[::-1]

    def share(self, columns: slice, rest: Floats, sign: int) -> Any:
        """Σ ω(v) (1 − sign·exp(ivξ))/2 in these columns, where the other offsets give `rest`."""
        scaled, denominator = self._axis.numerators[columns] * self._nodes, self._axis.denominator
        nearest = np.rint(scaled / denominator)
        series = self._series.take((nearest % self._nodes).astype(np.intp), axis=1)
        waves = np.polyval(series, (scaled - nearest * denominator) / denominator)
        share = (self._mass - sign * waves) / 2
        inexact = np.flatnonzero(_MOST_CANCELLATION * (rest + share.real) < self._mass)
        for part in block_slices(len(inexact), len(self._steps)):
            phases = self._axis.half_phases(self._steps, columns.start + inexact[part])
            halves = -1j * phases.imag if sign > 0 else phases.real
            share[inexact[part]] = np.multiply((halves * phases).T, self._masses, order="C").sum(
                axis=1
            )
        return share


class FrequencyGrid(Grid):
    """A grid of frequencies for a filter, which has a single band."""

    def __init__(self, lattice: Lattice, axes: Sequence[Axis], *, along: int = 0) -> None:
        self._is_symmetric = lattice.is_symmetric
        offsets, masses = lattice.offsets, lattice.masses
        if lattice.is_symmetric:
            # The offsets are sorted, and v and −v add the same terms.
            offsets = offsets[len(offsets) // 2 :]
            masses = masses[len(masses) // 2 :] * (1 + offsets.any(axis=1))
        self._tail = None
        # The tail's FFTs cost about as much as this many terms of the plain sum.
        cost_of_tail = _TAYLOR_TERMS * _NODES_PER_STEP * lattice.reach[0]
        if lattice.dim == 1 and (len(masses) - 2 * _HEAVY_OFFSETS) * len(axes[0]) > cost_of_tail:
            light, heavy = np.split(masses.argsort(kind="stable"), [-_HEAVY_OFFSETS])
            self._tail = Tail(offsets[light, 0], masses[light], axes[0])
            offsets, masses = offsets[heavy], masses[heavy]
        order = offsets[:, along].argsort(kind="stable")
        super().__init__(axes, along, offsets[order])
        self._roots = np.sqrt(masses[order])[:, np.newaxis]
        self._starts = self._step_of.searchsorted(np.arange(len(self._steps)))

    def angles(self, block: Block) -> Angles:
        """θ on a block. For an asymmetric filter it is arccos |ω̂|."""
        if not self._is_symmetric:
            distance = self.distance(block)
            loss = np.clip(4 * (distance.real - np.abs(distance) ** 2), 0, 1)  # 1 − |ω̂|²
            return Angles(loss / (2 + 2 * np.sqrt(1 - loss)), None)
        across, along = self.phases(block)

        def from_end(sign: int) -> Floats:
            total = self._sum_of_squares(across if sign > 0 else 1j * across, along)
            if self._tail:
                total += self._tail.share(block[1], total[0], sign).real
            return total

        distance = from_end(1)
        if distance.max() <= FAR_BEYOND:
            return Angles(distance, None)
        far = distance > FAR_BEYOND
        np.copyto(distance, from_end(-1), where=far)
        return Angles(distance, far)

    def distance(self, block: Block) -> Any:
        """(1 − ω̂)/2 on a block, for an asymmetric filter: a complex number."""
        across, along = self.phases(block)
        total = np.zeros((across.shape[1], along.shape[1]), dtype=complex)
        for column, step in zip(across * self._roots, self._step_of, strict=True):
            phase = column[:, np.newaxis] * along[step]
            total += -1j * phase.imag * phase
        if self._tail:
            total += self._tail.share(block[1], total[0].real, 1)
        return total

    def _sum_of_squares(self, across: Any, along: Any) -> Floats:
        """Σ ω(v) Im(across·along)², in a few passes over the block however many the offsets.

        Each sine is p·cos + q·sin, with p and q a column, and cos and sin the row of its step. The
        sum for a step is |p|² cos² + 2⟨p,q⟩ cos·sin + |q|² sin², and all such are one matrix
        product. Where p and q are nearly parallel the terms would cancel. With q = t·p + r and r
        orthogonal to p, the sum is then taken as |p|² (cos + t·sin)² + |r|² sin².
        """
        p, q = across.imag * self._roots, across.real * self._roots
        cos, sin = along.real, along.imag
        pp, pq, qq = np.add.reduceat([p * p, p * q, q * q], self._starts, axis=1)
        is_parallel = (pq**2 > _MOST_CORRELATION**2 * pp * qq).any(axis=1) & (self._steps != 0)
        mixed = []
        for step in is_parallel.nonzero()[0]:
            t = np.divide(pq[step], pp[step], out=np.zeros(pp.shape[1]), where=pp[step] > 0)
            root, own = np.sqrt(pp[step]), self._step_of == step
            mixed.append((np.array([root, root * t]).T, np.array([cos[step], sin[step]])))
            pp[step], pq[step], qq[step] = 0, 0, ((q[own] - t * p[own]) ** 2).sum(axis=0)
        terms = [(qq, sin, sin)]
        terms += [term for term in [(pp, cos, cos), (2 * pq, cos, sin)] if term[0].any()]
        columns = np.concatenate([column for column, _, _ in terms])
        with single_threaded_blas():
            total = columns.T @ np.concatenate([first * second for _, first, second in terms])
            for column, row in mixed:
                sine = column @ row
                sine *= sine
                total += sine
        return total
