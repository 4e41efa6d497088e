"""The stencil engine: an iteration on a lattice, round by round in real space.

The box of sites is kept flat, so that each offset of the filter is one contiguous shift. It grows
with the iterate, and for a symmetric filter only its half v_1 ≥ 0 is kept. A crystal has a whole
box for each site of its cell, one after the other.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices
from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting, State
from spectralgossip.algorithms.messages import Inbox
from spectralgossip.engines.cost import OPERATIONS_TO_START_A_ROUND
from spectralgossip.engines.rounds import rounds
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Window, support
from spectralgossip.polynomials.base import Steps

# Widening the box copies the state, so it is widened for at least this many rounds at a time.
_LEAST_ROUNDS_IN_A_BOX = 8


def stencil_box(lattice: Lattice, n: int, window: Window) -> Window:
    """A box whose edge can't be felt in `window` within n rounds."""
    return Window.centred(
        tuple(
            min(whole, (n * reach + radius) // 2 + reach)
            for whole, reach, radius in zip(
                support(lattice, n), lattice.reach, window.radii, strict=True
            )
        )
    )


def stencil_cost(lattice: Lattice, n: int, box: Window) -> tuple[int, int]:
    """The bytes and the operations that n rounds take."""
    sites = lattice.sites
    memory = (16 if keeps_half(lattice) else 32) * sites * box.size
    operations = box.size * (len(lattice.bonds) + 6 * sites) * min(sites, 2)
    return memory, n * operations // 4 + n * (sites - 1) * OPERATIONS_TO_START_A_ROUND


def keeps_half(lattice: Lattice) -> bool:
    """Whether x(−v) = x(v), so that only the half v_1 ≥ 0 is computed."""
    return lattice.is_symmetric and lattice.sites == 1


def stencil_iterates(
    lattice: Lattice, steps: Steps, box: Window, start: int = 0
) -> Iterator[tuple[Window, Floats]]:
    """The pairs (window, x_n) for n = 0, 1, …, from a unit mass on the site `start`.

    The window holds the part of `box` that x_n has reached, or if `keeps_half` its half v_1 ≥ 0.
    The array is valid until the next is asked for. On a crystal its first axis is the site.
    """
    count = len(steps.a)
    algorithm = (_WithInertia if steps.c.any() or steps.has_e else _WithoutInertia)(steps)
    growing = _GrowingBox(lattice, box, count)
    first = growing.box.zeros()
    growing.box.sites(first)[start] = 1.0
    for x in rounds(algorithm, growing, _Perfect(), first, algorithm.schedule(Setting(), count)):
        values = growing.box.sites(x)
        yield growing.box.window, values if lattice.sites > 1 else values[0]


@dataclass
class _WithInertia(PolynomialAlgorithm):
    """The algorithm of a table of coefficients."""

    table: Steps

    def steps(self, setting: Setting, count: int) -> Steps:
        return self.table.first(count)


class _WithoutInertia(_WithInertia):
    is_first_order = True


class _Box(Inbox):
    """A box of sites on which no message is lost. Its flat arrays have margins of zeros."""

    def __init__(self, lattice: Lattice, radii: tuple[int, ...]) -> None:
        self._is_half = keeps_half(lattice)
        self.window = Window(radii, range(0 if self._is_half else -radii[0], radii[0] + 1))
        self._shape = (lattice.sites, *self.window.shape)
        strides = np.array([math.prod(self._shape[axis + 2 :]) for axis in range(len(radii))])
        sources, targets, offsets, masses, _ = lattice.bond_arrays
        self._margin = margin = max(1, int(np.abs(offsets @ strides).max()))
        self._length = length = self.window.size + 2 * margin
        shifts = offsets @ strides + (targets - sources) * length
        shifts_by_site: list[dict[float, list[int]]] = [
            defaultdict(list) for _ in range(lattice.sites)
        ]
        for site, mass, shift in zip(targets, masses.tolist(), shifts.tolist(), strict=True):
            shifts_by_site[site][mass].append(shift)
        self._origin = margin + int(np.dot((0 if self._is_half else radii[0], *radii[1:]), strides))
        start = self._origin if self._is_half else margin
        self._parts = [
            (slice(first + part.start, first + part.stop), shifts_by_mass)
            for first, shifts_by_mass in zip(itertools.count(start, length), shifts_by_site)
            for part in block_slices(margin + self.window.size - start, size_of_item=2)
        ]
        self._spare: Floats | None = None

    def zeros(self) -> Floats:
        return np.zeros(self._shape[0] * self._length)

    def sites(self, flat: Floats) -> Floats:
        """A view of a flat array, over the sites of a cell and then the window."""
        return flat.reshape(-1, self._length)[:, self._margin : -self._margin].reshape(self._shape)

    def taken_from(self, smaller: "_Box", flat: Floats) -> Floats:
        """An array on a smaller box, as one on this box."""
        result = self.zeros()
        self.sites(result)[:, *self.window.index_of(smaller.window)] = smaller.sites(flat)
        return self._mirrored(result)

    def pull(self, x: Floats, a: float, onto: Floats | None = None, keep: float = 1.0) -> Floats:
        """keep·onto + a (ω∗x − x), a block at a time so that it stays in cache.

        Offsets of equal weight share one product. Summing differences from the centre keeps the
        mass from drifting. If `onto` is x itself, the sum is (keep − a) x + a ω∗x instead, which
        keeps the digits of the far tails.
        """
        result = source = self.zeros() if onto is None else onto
        if is_onto_x := onto is x:
            result, self._spare = self.zeros() if self._spare is None else self._spare, x
        for part, shifts_by_mass in self._parts:
            target = np.multiply(source[part], keep - a if is_onto_x else keep, out=result[part])
            for mass, shifts in shifts_by_mass.items():
                total = x[part] * (0 if is_onto_x else -len(shifts))
                for shift in shifts:
                    total += x[part.start - shift : part.stop - shift]
                total *= a * mass
                target += total
        return self._mirrored(result)

    def _mirrored(self, flat: Floats) -> Floats:
        """Fill in what lies before the origin, from x(−v) = x(v)."""
        if self._is_half:
            flat[: self._origin] = flat[2 * self._origin : self._origin : -1]
        return flat


class _GrowingBox:
    """The lattice as a topology: a box that is widened, several rounds ahead, up to a limit."""

    def __init__(self, lattice: Lattice, limit: Window, count: int) -> None:
        self._lattice, self._limit, self._count = lattice, limit, count
        self.box, self._reached = _Box(lattice, (0,) * lattice.dim), 0

    def in_round(self, n: int, state: State) -> tuple[_Box, State]:
        if n >= self._reached:
            self._reached = min(n + 1 + max(_LEAST_ROUNDS_IN_A_BOX, (n + 1) // 16), self._count)
            radii = self._limit.within(support(self._lattice, self._reached)).radii
            if radii != self.box.window.radii:
                old, self.box = self.box, _Box(self._lattice, radii)
                state = state._make(self.box.taken_from(old, each) for each in state)
        return self.box, state


class _Perfect:
    """The channel on which every message arrives."""

    def deliver(self, arcs: _Box, sent: Floats) -> Inbox:
        return arcs
