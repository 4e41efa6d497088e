"""Connected components. Only a connected network has a common average."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..inputs.exceptions import InputError
from .labels import quoted_node
from .links import Indices, Links


def largest_component_of(links: Links) -> tuple[int, NDArray[np.bool_]]:
    """The number of components, and which nodes are in the largest."""
    size = len(links.nodes)
    present = np.ones(len(links.sources), bool) if links.weights is None else links.weights != 0
    count, kept = _largest_component(size, links.sources[present], links.targets[present])
    if kept.sum() < 2:
        raise InputError(
            f"the network has no edge between two nodes, and so {count:,} components: give one "
            "with edges."
        )
    return count, kept


def _largest_component(
    size: int, sources: Indices, targets: Indices
) -> tuple[int, NDArray[np.bool_]]:
    if size > 2 * len(sources) > 0:
        # A few bytes can declare millions of nodes without an edge. They need no search.
        linked, ends = np.unique(np.hstack([sources, targets]), return_inverse=True)
        count, largest = _largest_component(len(linked), *ends.reshape(2, -1))
        kept = np.zeros(size, bool)
        kept[linked[largest]] = True
        return count + size - len(linked), kept
    if not len(sources):
        return size, np.zeros(size, bool)
    graph = coo_array((np.ones(len(sources), bool), (sources, targets)), shape=(size, size))
    count, component = connected_components(graph, directed=False)
    return count, component == np.bincount(component).argmax()


def restricted(links: Links, kept: NDArray[np.bool_]) -> Links:
    """The graph on the nodes that are kept."""
    if kept.all():
        return links
    index = np.cumsum(kept) - 1
    inside = kept[links.sources] & kept[links.targets]
    return dataclasses.replace(
        links,
        nodes=links.nodes[kept],
        sources=index[links.sources[inside]],
        targets=index[links.targets[inside]],
        weights=None if links.weights is None else links.weights[inside],
        positions=None if links.positions is None else links.positions[kept],
    )


def disconnected(links: Links, count: int, kept: NDArray[np.bool_]) -> InputError:
    """The refusal of a network in several pieces."""
    return InputError(
        f"the network is disconnected, with {count:,} components, so it has no common average: "
        f"node {quoted_node(links.nodes, kept.argmin())} is outside the largest, which has "
        f"{kept.sum():,} of the {len(kept):,} nodes. Connect them, or keep the largest with "
        f"--largest-component (largest_component=True in Python).{links.advice}"
    )
