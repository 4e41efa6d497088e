"""A `Box`: finitely many cells of a lattice, and what becomes of a step that would leave them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy

from spectralgossip._base.arrays import Integers
from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip.lattices.lattice import Lattice, is_even_in_each_axis
from spectralgossip.lattices.media import Medium

if TYPE_CHECKING:
    from scipy.sparse import csr_array

INFINITE, PERIODIC, REFLECTING, ABSORBING = BOUNDARIES = (
    "infinite",
    "periodic",
    "reflecting",
    "absorbing",
)


def check_boundary(boundary: object, periodic: object) -> str:
    """The boundary condition that the arguments ``boundary`` and ``periodic`` ask for."""
    if not isinstance(periodic, bool | np.bool_):
        raise InputError(f"periodic must be True or False, not {quoted(periodic)}.")
    if boundary is None:
        return PERIODIC if periodic else INFINITE
    name = boundary.strip().lower() if isinstance(boundary, str) else None
    if name is None or name not in BOUNDARIES:
        raise unknown_name_error("boundary", boundary, BOUNDARIES)
    if periodic and name != PERIODIC:
        raise InputError(f"periodic contradicts the boundary {name!r}: give only the boundary.")
    return name


def require_periodic(boundary: str) -> None:
    """Refuse a random medium in any but a periodic box."""
    if boundary != PERIODIC:
        raise InputError(
            f"here disorder needs a periodic box, and the boundary is {boundary}: make it "
            "periodic, or use simulate for a unit mass on the infinite medium."
        )


@dataclass(frozen=True)
class Box:
    """A finite lattice: the cells 0 ≤ v_i < ``cells[i]``, with a `boundary` condition.

    >>> from spectralgossip import lattice
    >>> Box(lattice("line"), (3,), "reflecting").matrix.toarray()
    array([[0.5, 0.5, 0. ],
           [0.5, 0. , 0.5],
           [0. , 0.5, 0.5]])
    """

    lattice: Lattice
    cells: tuple[int, ...]
    boundary: str
    medium: Medium | None = None
    """In a periodic box, the random medium that weakens its bonds."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of values on it: the `cells`, after a crystal's sites."""
        return (self.lattice.sites, *self.cells) if self.lattice.sites > 1 else self.cells

    @property
    def size(self) -> int:
        """The number of its sites."""
        return math.prod(self.cells) * self.lattice.sites

    @property
    def entries(self) -> int:
        """An upper bound on the number of non-zero entries of W."""
        return math.prod(self.cells) * len(self.lattice.bonds)

    @property
    def has_transform(self) -> bool:
        """Whether plane waves, cosines or sines are the eigenvectors of W."""
        if self.boundary == PERIODIC:
            return self.medium is None
        if self.lattice.sites > 1:
            return False
        is_short = max(self.lattice.reach) == 1
        return is_even_in_each_axis(self.lattice) and (is_short or self.boundary == REFLECTING)

    @cached_property
    def matrix(self) -> csr_array:
        """W, on the sites in the order of x_0. Column j says where the mass of site j goes."""
        if self.medium:
            return self.medium.matrix(self.cells)
        count = math.prod(self.cells)
        every, rows, columns, weights = np.arange(count), [], [], []
        for (source, target, offset), weight in self.lattice.bonds.items():
            reached, is_inside = self._moved(offset)
            kept = is_inside if self.boundary == ABSORBING else slice(None)
            left = every + source * count
            rows.append(np.where(is_inside, reached + target * count, left)[kept])
            columns.append(left[kept])
            weights.append(np.full(len(rows[-1]), weight))
        places = (np.concatenate(rows), np.concatenate(columns))
        return scipy.sparse.csr_array((np.concatenate(weights), places), shape=(self.size,) * 2)

    def _moved(self, offset: tuple[int, ...]) -> tuple[Integers, np.ndarray]:
        """For each cell, the cell to which this step leads, and whether that is in the box."""
        reached, is_inside = np.zeros((), np.int64), np.ones((), bool)
        for step, length in zip(offset, self.cells, strict=True):
            to = np.arange(length) + step
            if self.boundary == PERIODIC:
                to %= length
            elif self.boundary == REFLECTING and self.has_transform:
                to = np.minimum(to % (2 * length), (-1 - to) % (2 * length))
            reached = np.add.outer(reached * length, to)
            is_inside = np.logical_and.outer(is_inside, (to >= 0) & (to < length))
        return reached.ravel(), is_inside.ravel()
