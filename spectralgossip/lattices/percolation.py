"""The clusters of a medium: whether one is infinite, and which sites are on the origin's."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Integers
from spectralgossip._base.compiling import compiled
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.resources import require_memory
from spectralgossip.lattices.disorder import Disorder
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.lattices.windows import Window

SAMPLE_SITES = 2**16
"""About how many sites stand for a whole medium."""

# At the threshold a cluster spans a box about one time in three, so all of these seldom do.
_SPANNED_SAMPLES = 8
_MOST_ATTEMPTS = 1000
# Distances, in units of the longest bond.
_LEAST_SIDE = 8
_FIRST_MARGIN = 8


def sample_side(lattice: Lattice) -> int:
    """The side, in cells, of a box of about `SAMPLE_SITES` sites."""
    side = round((SAMPLE_SITES / lattice.sites) ** (1 / lattice.dim))
    return max(side, _LEAST_SIDE * max(lattice.reach))


@lru_cache(maxsize=256)
def require_infinite_cluster(lattice: Lattice, disorder: Disorder) -> None:
    """Refuse a disorder unless, in each of a few samples, one cluster touches every face."""
    if not disorder.cuts:
        return
    subject = f"{quoted(lattice.title)} with {disorder.spec} has no infinite cluster"
    if lattice.dim == 1:
        raise InputError(
            f"{subject}, since in one dimension missing bonds cut the lattice into finite pieces: "
            "use positive conductances instead."
        )
    radii = (sample_side(lattice) // 2,) * lattice.dim
    for seed in range(_SPANNED_SAMPLES):
        labels = _cluster_labels(Medium(lattice, disorder, seed), radii)
        if not set.intersection(*_on_each_face(labels, lattice)):
            raise InputError(
                f"{subject}, or is too near its percolation threshold to tell: keep more bonds "
                "or sites."
            )


@lru_cache(maxsize=256)
def rooted_medium(lattice: Lattice, disorder: Disorder, seed: int, start: int) -> Medium:
    """The seed's first draw in which the cell 0 is on the infinite cluster.

    That is, each of its sites is joined to the edge of a box of `sample_side`. If a cell is so
    large that this hardly ever happens, only the site `start` has to be.
    """
    if not disorder.cuts:
        return Medium(lattice, disorder, seed)
    # Most draws that fail do so nearby, where that is quick to see.
    distances = (_LEAST_SIDE * max(lattice.reach) // 2, sample_side(lattice) // 2)
    for sites in (range(lattice.sites), [start]):
        for attempt in range(_MOST_ATTEMPTS):
            medium = Medium(lattice, disorder, seed, attempt)
            if all(_reach_the_edge(medium, sites, distance) for distance in distances):
                return medium
    raise InputError(
        f"with {disorder.spec}, the origin was on no infinite cluster in {_MOST_ATTEMPTS:,} draws: "
        "keep more bonds or sites."
    )


def infinite_cluster(medium: Medium, window: Window, start: int) -> NDArray[np.bool_]:
    """Whether each site is on the origin's cluster, over (site of the cell, window).

    A path may leave the window, so a margin is widened until it encloses every other cluster. A
    filter that splits Z^d into sublattices has an infinite cluster on each, and all of them count.
    """
    lattice = medium.lattice
    if not medium.disorder.cuts:
        return np.ones((lattice.sites, *window.shape), bool)
    margin = _FIRST_MARGIN * max(lattice.reach)
    while True:
        box = Window.centred(tuple(radius + margin for radius in window.radii))
        labels = _cluster_labels(medium, box.radii)
        inside, own = labels[:, *box.index_of(window)], labels[start, *box.radii]
        is_open = np.zeros(labels.size, bool)
        is_open[list(set.union(*_on_each_face(labels, lattice)))] = True
        is_own = inside == own
        others = inside[~is_own]
        undecided = np.unique(others[is_open[others]])
        if len(undecided) < lattice.sublattice_index or margin > sample_side(lattice):
            return is_own | np.isin(inside, undecided) if len(undecided) else is_own
        margin *= 2


def require_room_for_clusters(medium: Medium, box: Window) -> None:
    """Refuse a box whose clusters can't be found in memory."""
    at_each_cell = 12 * medium.lattice.sites + len(medium.bonds) * (
        1 + np.dtype(medium.dtype).itemsize
    )
    remedy = "give a smaller n or radius, or a lattice with shorter bonds"
    require_memory(at_each_cell * box.size, "finding the clusters", remedy)


def _reach_the_edge(medium: Medium, sites: Sequence[int], distance: int) -> bool:
    centre = (distance,) * medium.lattice.dim
    labels = _cluster_labels(medium, centre)
    at_the_edge = set.union(*_on_each_face(labels, medium.lattice))
    return all(labels[site, *centre] in at_the_edge for site in sites)


def _on_each_face(labels: Integers, lattice: Lattice) -> list[set[int]]:
    """For each face of the box, the clusters that come within a bond's length of it."""
    return [
        set(np.unique(labels.swapaxes(0, axis)[face]).tolist())
        for axis, reach in enumerate(lattice.reach, 1)
        for face in (slice(reach), slice(-reach, None))
    ]


def _cluster_labels(medium: Medium, radii: tuple[int, ...]) -> Integers:
    """The first site of each site's cluster within a box, over (site of the cell, box)."""
    box, sites = Window.centred(radii), medium.lattice.sites
    require_room_for_clusters(medium, box)
    is_kept = medium.factors(box.axes) > 0
    for kept, (_, _, offset) in zip(is_kept, medium.bonds, strict=True):
        for axis, step in enumerate(offset):
            kept.swapaxes(0, axis)[slice(-step, None) if step > 0 else slice(-step)] = False
    strides = [math.prod(box.shape[axis + 1 :]) for axis in range(len(radii))]
    ends = [(a * box.size, b * box.size + np.dot(o, strides)) for a, b, o in medium.bonds]
    parents = np.arange(sites * box.size)
    compiled(_join_clusters)(parents, is_kept.reshape(len(ends), -1), np.array(ends))
    return parents.reshape(sites, *box.shape)


def _join_clusters(parents: Integers, is_kept: NDArray[np.bool_], ends: Integers) -> None:
    """Rem's union-find. A site's parent is an earlier site, and in the end its cluster's first."""
    for cell in range(is_kept.shape[1]):
        for bond in range(len(ends)):
            if is_kept[bond, cell]:
                one, other = cell + ends[bond, 0], cell + ends[bond, 1]
                while parents[one] != parents[other]:
                    if parents[one] < parents[other]:
                        one, other = other, one
                    above, parents[one] = parents[one], parents[other]
                    one = above
    for site in range(len(parents)):
        parents[site] = parents[parents[site]]
