"""Directed networks: strong connectivity, and the warning that directions are being ignored."""

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.edge_list import (
    EdgeList,
    disconnected_error,
    largest_component_of,
    quoted_node,
)
from spectralgossip.networks.weights import adjacency_matrix


def connected_part(graph: EdgeList, *, directed: bool, may_drop: bool) -> NDArray[np.bool_]:
    """A mask of the largest connected component, or strongly connected one if `directed`.

    A graph with other components is refused, unless `may_drop` is set.
    """
    count, kept = largest_component_of(graph)
    if count > 1 and not may_drop:
        raise disconnected_error(graph, count, kept)
    if not directed:
        return kept
    count, component = scipy.sparse.csgraph.connected_components(
        adjacency_matrix(graph), connection="strong"
    )
    kept = component == np.bincount(component).argmax()
    if kept.sum() < 2:
        raise InputError(
            "the directed network is not strongly connected: no node can be reached again from "
            "itself, so it has no common average. Add arcs that lead back, or leave out directed."
        )
    if count > 1 and not may_drop:
        raise InputError(
            f"the directed network is not strongly connected, so it has no common average: node "
            f"{quoted_node(graph.nodes, kept.argmin())} can't both reach and be reached from the "
            f"largest of its {count:,} components, which has {kept.sum():,} of the {len(kept):,} "
            "nodes. Add arcs, or keep the largest with --largest-component "
            "(largest_component=True in Python)."
        )
    return kept


def warn_of_one_way_edges(graph: EdgeList) -> None:
    """Warn if the graph has one-way edges, since it is being read as undirected."""
    if not _has_directions(graph):
        return
    arcs = adjacency_matrix(graph)
    one_way = (arcs > arcs.T).tocoo()
    if one_way.nnz:
        source, target = (quoted_node(graph.nodes, end[0]) for end in one_way.coords)
        warn(
            f"the network has one-way edges ({one_way.nnz:,}, such as {source} to {target}), which "
            "are taken to go both ways: keep their direction with --directed (directed=True in "
            "Python)."
        )


def _has_directions(graph: EdgeList) -> bool:
    """Whether the source declares directions, or is a matrix with entries in both triangles.

    A plain list of edges has none, and a triangular matrix only stores each edge once.
    """
    if graph.is_directed is not None:
        return graph.is_directed
    above, below = graph.sources < graph.targets, graph.sources > graph.targets
    return bool(graph.is_matrix and above.any() and below.any())
