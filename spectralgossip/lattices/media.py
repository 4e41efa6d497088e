"""A `Medium`: one draw of a disorder on a lattice, infinite or repeated in a periodic box.

Each bond and each site is drawn from a hash of the seed, of its place in the cell, and of the cell.
So no draw is stored, any part of the medium can be had by itself, and all parts agree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled
from spectralgossip._base.context import block_slices, parallel_for
from spectralgossip.lattices.correctors import PeriodicGraph
from spectralgossip.lattices.crystals import Bond, one_way
from spectralgossip.lattices.disorder import Disorder
from spectralgossip.lattices.lattice import Lattice

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Hashes = NDArray[np.uint64]

# The independent streams of a medium. Stored results depend on these numbers and on `_split_mix`.
_BONDS, _SITES, _CONDUCTANCES = range(3)
# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIXER, _SECOND_MIXER = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@dataclass(frozen=True)
class Medium:
    """A lattice whose bonds each have a random factor. What a bond loses stays at its two sites.

    >>> from spectralgossip import lattice
    >>> medium = Medium(lattice("line"), Disorder(bonds=0.5), seed=3)
    >>> whole, part = medium.factors([np.arange(-9, 9)]), medium.factors([np.arange(4, 9)])
    >>> whole.shape, bool((whole[:, -5:] == part).all())
    ((1, 18), True)
    """

    lattice: Lattice
    disorder: Disorder
    seed: int
    attempt: int = 0
    """Which of the seed's independent draws it is."""

    @cached_property
    def bonds(self) -> list[Bond]:
        """The bonds of a cell, each one way."""
        return one_way(self.lattice.bonds)

    @property
    def dtype(self) -> type:
        """The type of `factors`: one byte if each is 0 or 1."""
        return np.float64 if self.disorder.conductance else np.uint8

    def factors(self, axes: Sequence[Integers], *, periodic: bool = False) -> NDArray[Any]:
        """The factor of each of the `bonds` that leave these cells, over (bond, cells).

        If `periodic`, the cells are a box from 0, whose opposite faces are joined.
        """
        factors: NDArray[Any] = np.empty((len(self.bonds), *map(len, axes)), self.dtype)
        disorder = self.disorder

        def draw(task: tuple[int, slice]) -> None:
            index, rows = task
            source, target, offset = self.bonds[index]
            cells, block = [axes[0][rows], *axes[1:]], factors[index, rows]
            if law := disorder.conductance:
                block[...] = law.quantiles(_shares(self._hashes(_CONDUCTANCES, index, cells)))
            else:
                block[...] = 1
            if disorder.bonds < 1:
                block *= self._are_kept(_BONDS, index, cells, disorder.bonds)
            if disorder.sites < 1:
                ends = [v + step for v, step in zip(cells, offset, strict=True)]
                if periodic:
                    ends = [v % len(axis) for v, axis in zip(ends, axes, strict=True)]
                block *= self._are_kept(_SITES, source, cells, disorder.sites)
                block *= self._are_kept(_SITES, target, ends, disorder.sites)

        parts = block_slices(len(axes[0]), math.prod(factors.shape[2:]))
        tasks = [(index, rows) for index in range(len(self.bonds)) for rows in parts]
        parallel_for(draw, tasks, workers=1 if len(parts) < 2 else 0)
        return factors

    def graph(self, cells: Sequence[int]) -> PeriodicGraph:
        """The periodic sample with so many cells along each axis. Its sites go by (site, cells)."""
        factors = self.factors(list(map(np.arange, cells)), periodic=True)
        index = np.arange(self.lattice.sites * math.prod(cells)).reshape(-1, *cells)
        every_axis = tuple(range(len(cells)))
        is_kept = factors > 0
        which = np.nonzero(is_kept.reshape(len(factors), -1))[0]
        sources = index[[a for a, _, _ in self.bonds]]
        targets = np.array(
            [np.roll(index[b], np.negative(o), every_axis) for _, b, o in self.bonds]
        )
        weights = np.array([self.lattice.bonds[bond] for bond in self.bonds])[which]
        offsets = np.array([offset for _, _, offset in self.bonds], dtype=float)[which]
        return PeriodicGraph(
            index.size, sources[is_kept], targets[is_kept], weights * factors[is_kept], offsets
        )

    def matrix(self, cells: Sequence[int]) -> csr_array:
        """The W of `graph`, which is symmetric and stochastic."""
        graph = self.graph(cells)
        return scipy.sparse.csr_array(scipy.sparse.identity(graph.size) - graph.laplacian())

    def _are_kept(
        self, stream: int, index: int, cells: Sequence[Integers], probability: float
    ) -> NDArray[np.bool_]:
        return self._hashes(stream, index, cells) < np.uint64(int(probability * 2**64))

    def _hashes(self, stream: int, index: int, cells: Sequence[Integers]) -> Hashes:
        """64 random bits for each cell, for the site or the bond with this `index`."""
        states = np.zeros(1, np.uint64)
        for counters in map(
            np.asarray, [[self.seed], [self.attempt], [3 * index + stream], *cells]
        ):
            outputs = np.empty((len(states), len(counters)), np.uint64)
            compiled(_split_mix)(states, counters.astype(np.uint64), outputs)
            states = outputs.ravel()
        return states.reshape(*map(len, cells))


def _split_mix(states: Hashes, counters: Hashes, outputs: Hashes) -> None:
    """Write the outputs numbered `counters` of the SplitMix64 generator from each of `states`."""
    for row in range(len(states)):
        for column in range(len(counters)):
            bits = states[row] + (counters[column] + np.uint64(1)) * _GOLDEN
            bits = (bits ^ bits >> np.uint64(30)) * _FIRST_MIXER
            bits = (bits ^ bits >> np.uint64(27)) * _SECOND_MIXER
            outputs[row, column] = bits ^ bits >> np.uint64(31)


def _shares(hashes: Hashes) -> Floats:
    """Uniform numbers strictly between 0 and 1."""
    return ((hashes >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
