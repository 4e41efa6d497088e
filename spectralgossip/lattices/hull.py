"""The convex hull of a filter's support. After n rounds nothing has left n times that hull."""

from collections.abc import Sequence

import numpy as np

from ..inputs.arrays import Floats, Integers
from .filters import Lattice

# Facets are at least 1/|integer normal| from the sites off them, and rounding is far below this.
_RELATIVE_SLACK = 1e-12


class Hull:
    """The half-spaces ⟨normal, v⟩ ≤ n·height that bound the support of x_n."""

    def __init__(self, lattice: Lattice) -> None:
        if lattice.dim == 1:
            self._normals = np.array([[1.0], [-1.0]])
            self._heights = np.array([lattice.offsets.max(), -lattice.offsets.min()], dtype=float)
        else:
            from scipy.spatial import ConvexHull

            facets = np.unique(ConvexHull(lattice.offsets).equations, axis=0)
            self._normals, self._heights = facets[:, :-1], -facets[:, -1]
        self._slack = _RELATIVE_SLACK * max(lattice.reach)

    def clear_outside(self, field: Floats, axes: Sequence[Integers], n: int) -> None:
        """Set `field` to exactly 0 outside the hull of x_n. `axes` are its coordinates."""
        *leading, last = axes
        grids = np.ix_(*leading)
        lowest = np.full(field.shape[:-1], -np.inf)
        highest = np.full(field.shape[:-1], np.inf)
        for normal, height in zip(self._normals, self._heights, strict=True):
            room = n * (height + self._slack) + self._slack
            room = room - sum(weight * grid for weight, grid in zip(normal, grids, strict=False))
            if normal[-1] > _RELATIVE_SLACK:
                highest = np.minimum(highest, room / normal[-1])
            elif normal[-1] < -_RELATIVE_SLACK:
                lowest = np.maximum(lowest, room / normal[-1])
            else:
                highest = np.where(room < 0, -np.inf, highest)
        # Only the ends of each line along the last axis can be outside.
        head = slice(np.searchsorted(last, lowest.max()))
        np.copyto(field[..., head], 0.0, where=last[head] < lowest[..., np.newaxis])
        tail = slice(np.searchsorted(last, highest.min(), side="right"), None)
        np.copyto(field[..., tail], 0.0, where=last[tail] > highest[..., np.newaxis])
