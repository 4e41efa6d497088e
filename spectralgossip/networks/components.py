"""Connected components. Only a connected network has a common average."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..inputs.exceptions import InputError
from .labels import quoted_node
from .links import Links


def largest_component_of(links: Links) -> tuple[int, NDArray[np.bool_]]:
    """The number of components, and which nodes are in the largest."""
    size = len(links.nodes)
    present = np.ones(len(links.sources), bool) if links.weights is None else links.weights != 0
    pairs = (links.sources[present], links.targets[present])
    graph = coo_array((present[present], pairs), shape=(size, size))
    count, component = connected_components(graph, directed=False)
    kept = component == np.bincount(component).argmax()
    if kept.sum() < 2:
        raise InputError(
            f"the network has no edge between two nodes, and so {count:,} components: give one "
            "with edges."
        )
    return count, kept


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
