"""Sets of lattice sites: a window, the hull of an iterate, and the ellipsoid of its limit."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip.lattices.crystals import Point
from spectralgossip.lattices.lattice import Lattice

# A site is either on a facet or at least 1/|integer normal| from it, which is far above this.
_RELATIVE_SLACK = 1e-12
# Depths in the ellipsoid below this are computed exactly: floats would have lost four digits.
_EXACT_BELOW = 1e-4


@dataclass(frozen=True)
class Window:
    """A box of sites around the origin, or a slab of such a box.

    Attributes:
        radii: The box is |v_i| ≤ ``radii[i]``.
        rows: The values of the first coordinate, v_1, that the window holds.
    """

    radii: tuple[int, ...]
    rows: range

    @classmethod
    def centred(cls, radii: tuple[int, ...]) -> "Window":
        """The whole box."""
        return cls(radii, range(-radii[0], radii[0] + 1))

    def slab(self, part: slice) -> "Window":
        """The sites at these positions along the first axis."""
        return replace(self, rows=self.rows[part])

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field on the window."""
        return (len(self.rows), *(2 * radius + 1 for radius in self.radii[1:]))

    @property
    def size(self) -> int:
        """The number of sites."""
        return math.prod(self.shape)

    @property
    def axes(self) -> list[Integers]:
        """The coordinates along each axis."""
        others = (np.arange(-radius, radius + 1, dtype=np.int64) for radius in self.radii[1:])
        return [np.arange(self.rows.start, self.rows.stop, dtype=np.int64), *others]

    @property
    def folded_rows(self) -> range:
        """The values that |v_1| takes in the window."""
        rows = self.rows
        if not rows:
            return range(0)
        return range(max(rows[0], -rows[-1], 0), max(-rows[0], rows[-1]) + 1)

    def within(self, radii: tuple[int, ...]) -> "Window":
        """The sites that are also within ±`radii`. There may be none."""
        common = tuple(map(min, self.radii, radii))
        start = max(self.rows.start, -common[0])
        return Window(common, range(start, max(start, min(self.rows.stop, common[0] + 1))))

    def index_of(self, inner: "Window") -> tuple[slice, ...]:
        """Where the sites of `inner` lie in a field on this window."""
        start = max(inner.rows.start - self.rows.start, 0)
        margins = zip(self.radii[1:], inner.radii[1:], strict=True)
        others = (slice(outer - radius, outer + radius + 1) for outer, radius in margins)
        return (slice(start, start + len(inner.rows)), *others)

    def write_mirrored(self, field: Floats, first: int, planes: Floats) -> None:
        """Store x(v) = x(−v) in `field`, given the `planes` v_1 = first, first + 1, … ≥ 0."""
        if first == 0 and planes.ndim > 1:
            planes[0] = (planes[0] + np.flip(planes[0])) / 2
        for start, source in ((first, planes), (1 - first - len(planes), np.flip(planes))):
            low, high = max(start, self.rows.start), min(start + len(planes), self.rows.stop)
            if low < high:
                target = slice(low - self.rows.start, high - self.rows.start)
                field[target] = source[low - start : high - start]

    def writer_from(self, held: "Window") -> Callable[[Floats, Floats], None]:
        """A function ``write(field, values)``, which copies from the window `held` into this one.

        If `held` is the half v_1 ≥ 0 of a box, x(−v) = x(v) gives the other half.
        """
        inner = self.within(held.radii)
        is_half = held.rows.start == 0
        rows = inner.folded_rows if is_half else inner.rows
        source, target = held.index_of(Window(inner.radii, rows)), self.index_of(inner)

        def write(field: Floats, values: Floats) -> None:
            if not is_half:
                field[target] = values[source]
            elif rows:
                inner.write_mirrored(field[target], rows.start, values[source])

        return write


def shift_of(lattice: Lattice, site: int, start: int) -> Point:
    """p_site − p_start: the site of the cell v lies at v plus this, as seen from the start."""
    positions = lattice.exact_positions
    return tuple(map(operator.sub, positions[site], positions[start]))


def shifted(cells: Sequence[Any], shift: Point) -> Sequence[Any]:
    """v + shift, for v given as d arrays."""
    return [v + float(by) for v, by in zip(cells, shift, strict=True)] if any(shift) else cells


@lru_cache(maxsize=16)
def cell_extent(lattice: Lattice) -> tuple[float, ...]:
    """The largest distance between two sites of a cell, along each axis."""
    return tuple(np.ptp(lattice.positions, axis=0).tolist())


def support(lattice: Lattice, n: int) -> tuple[int, ...]:
    """Radii that hold every cell which n rounds can reach. A large cell takes many to cross."""
    axes = zip(lattice.reach, _longest_steps(lattice), cell_extent(lattice), strict=True)
    return tuple(min(n * reach, math.ceil(n * step + slack)) for reach, step, slack in axes)


@lru_cache(maxsize=16)
def _longest_steps(lattice: Lattice) -> tuple[float, ...]:
    """The longest bond along each axis."""
    return tuple(np.abs(lattice.bond_arrays.vectors).max(axis=0).tolist())


class Hull:
    """The sites that n rounds can reach at most: n times the convex hull of the lattice's steps.

    It is held as the places where each line of the window, along the last axis, enters and leaves.
    The site of the cell v lies at v + `shift`.
    """

    def __init__(self, lattice: Lattice, n: int, window: Window, shift: Point = ()) -> None:
        *leading, last = shifted(window.axes, shift)
        grids = np.ix_(*leading)
        lowest, highest = (np.full(window.shape[:-1], float(end)) for end in last[[0, -1]])
        slack = _RELATIVE_SLACK * max(lattice.reach) * (n + 1)
        for *normal, slope, offset in _facets(lattice):
            room = slack - n * offset - sum(a * v for a, v in zip(normal, grids, strict=True))
            if slope > _RELATIVE_SLACK:
                highest = np.minimum(highest, room / slope)
            elif slope < -_RELATIVE_SLACK:
                lowest = np.maximum(lowest, room / slope)
            else:
                highest = np.where(room < 0, -np.inf, highest)
        self._starts = np.asarray(np.searchsorted(last, lowest))
        self._stops = np.asarray(np.searchsorted(last, highest, side="right"))

    def clear_outside(self, planes: Floats, skipped: int = 0) -> None:
        """Set the sites outside to 0, in `planes` that start at the window's plane `skipped`."""
        if planes.ndim == 1:
            planes[: max(self._starts - skipped, 0)] = planes[max(self._stops - skipped, 0) :] = 0
            return
        part = slice(skipped, skipped + len(planes))
        for bounds, lines in (
            (self._starts[part], planes),
            (planes.shape[-1] - self._stops[part], planes[..., ::-1]),
        ):
            certain, possible = bounds.min(), bounds.max()
            lines[..., :certain] = 0
            outside = np.arange(certain, possible) < bounds[..., np.newaxis]
            np.copyto(lines[..., certain:possible], 0.0, where=outside)


@lru_cache(maxsize=16)
def _facets(lattice: Lattice) -> frozenset[tuple[float, ...]]:
    """A row (normal, offset) for each half-space ⟨normal, v⟩ + offset ≤ 0 of the steps' hull."""
    steps = lattice.bond_arrays.vectors
    if lattice.dim == 1:
        return frozenset({(1, -float(steps.max())), (-1, float(steps.min()))})
    return frozenset(map(tuple, scipy.spatial.ConvexHull(steps).equations.tolist()))


class Ellipsoid:
    """The form ⟨v, Q⁻¹v⟩, whose level sets are the EPD fronts, as Σ_i (Σ_{j≤i} M_ij v_j)² / D_i."""

    def __init__(self, lattice: Lattice) -> None:
        # Gaussian elimination in fractions: M Q Mᵀ = D.
        dim = lattice.dim
        rows = [
            [*row, *(Fraction(i == j) for j in range(dim))]
            for i, row in enumerate(lattice.exact_covariance)
        ]
        for i, pivot in enumerate(rows):
            for row in rows[i + 1 :]:
                ratio = row[i] / pivot[i]
                row[:] = [entry - ratio * other for entry, other in zip(row, pivot, strict=True)]
        self._squares = [(1 / row[i], row[dim : dim + i + 1]) for i, row in enumerate(rows)]

    def sq_distance(self, sites: Sequence[Any] | Floats) -> Floats:
        """⟨v, Q⁻¹v⟩, for v given as d arrays that broadcast."""
        total: Any = 0.0
        for weight, mix in self._squares:
            combination = sum(float(m) * v for m, v in zip(mix, sites, strict=False) if m)
            total = total + float(weight) * combination**2
        return total

    def depth(self, sites: Sequence[Any], n: int, shift: Point = ()) -> Floats:
        """1 − ⟨y, Q⁻¹y⟩/n² at y = v + shift. Near 0 it is exact, for the sites on the front."""
        depth = 1 - self.sq_distance(shifted(sites, shift)) / n**2
        close = np.nonzero(np.abs(depth) < _EXACT_BELOW)
        exact = [np.broadcast_to(v, depth.shape)[close].astype(object) for v in sites]
        if any(shift):
            exact = list(map(operator.add, exact, shift))
        terms = []
        for weight, mix in self._squares:
            scale = math.lcm(*(m.denominator for m in mix))
            combination = sum(int(m * scale) * v for m, v in zip(mix, exact, strict=False))
            terms.append((weight / scale**2, combination**2))
        common = math.lcm(*(weight.denominator for weight, _ in terms))
        total = sum(int(weight * common) * square for weight, square in terms)
        depth[close] = (common * n**2 - total) / (common * n**2)
        return depth
