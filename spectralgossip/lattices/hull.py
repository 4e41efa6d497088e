"""The convex hull of an iterate's support: n times that of the filter's."""

from functools import lru_cache

import numpy as np

from ..inputs.arrays import Floats
from .filters import Lattice
from .windows import Window

# A site is either on a facet or at least 1/|integer normal| from it, which is far above this.
_RELATIVE_SLACK = 1e-12


class Hull:
    """Where each line of a window's sites, along the last axis, enters and leaves the hull."""

    def __init__(self, lattice: Lattice, n: int, window: Window) -> None:
        *leading, last = window.axes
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
        """Set to exactly 0 what is outside. `planes` follow the first `skipped` of the window."""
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
    """A row (normal, offset) for each half-space ⟨normal, v⟩ + offset ≤ 0 of the filter's hull."""
    if lattice.dim == 1:
        return frozenset({(1, -float(lattice.offsets.max())), (-1, float(lattice.offsets.min()))})
    from scipy.spatial import ConvexHull

    return frozenset(map(tuple, ConvexHull(lattice.offsets).equations.tolist()))
