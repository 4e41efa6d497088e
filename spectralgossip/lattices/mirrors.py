"""Mirror symmetries of a filter, each of which halves the work of a transform."""

from functools import lru_cache

from ..inputs.limits import MAX_OFFSET
from .filters import Lattice


@lru_cache(maxsize=16)
def is_even_in_each_axis(lattice: Lattice) -> bool:
    """Whether changing the sign of any one coordinate leaves the filter as it is."""
    weights = lattice.exact_weights
    return all(
        weights.get((*offset[:axis], -offset[axis], *offset[axis + 1 :])) == mass
        for offset, mass in weights.items()
        for axis in range(lattice.dim)
    )


@lru_cache(maxsize=16)
def mirror_slope(lattice: Lattice) -> int | None:
    """The whole m, if any, for which (v_1, v_2) → (−v_1, v_2 − m v_1) keeps a plane filter.

    It is 1 for the triangular lattice. Such a mirror keeps Q too, which leaves one candidate.
    """
    if lattice.dim != 2 or not lattice.is_symmetric:
        return None
    (variance, covariance), _ = lattice.exact_covariance
    slope, weights = round(2 * covariance / variance), lattice.exact_weights
    is_kept = all(weights.get((-v1, v2 - slope * v1)) == mass for (v1, v2), mass in weights.items())
    return slope if is_kept and _fits(lattice, slope) else None


@lru_cache(maxsize=16)
def straightened(lattice: Lattice, slope: int) -> Lattice:
    """The filter in the coordinates (v_1, 2 v_2 − slope·v_1), where its mirror is an axis."""
    weights = lattice.exact_weights.items()
    return Lattice({(v1, 2 * v2 - slope * v1): mass for (v1, v2), mass in weights})


def _fits(lattice: Lattice, slope: int) -> bool:
    """Whether the straightened filter's offsets are within the limit."""
    return 2 * lattice.reach[1] + abs(slope) * lattice.reach[0] <= MAX_OFFSET
