"""Edges that go one way: which nodes can all reach each other, and when to point them out."""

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
    """The largest set of nodes that can all reach each other. Unless `may_drop`, it must be all."""
    count, kept = largest_component_of(graph)
    if count > 1 and not may_drop:
        raise disconnected_error(graph, count, kept)
    if not directed:
        return kept
    count, part = scipy.sparse.csgraph.connected_components(
        adjacency_matrix(graph), connection="strong"
    )
    kept = part == np.bincount(part).argmax()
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
    """Point out that a source with directions is being read without them.

    A plain list of edges has none, and a triangular matrix stores each edge once.
    """
    if not graph.is_directed:
        is_square = (graph.sources < graph.targets).any() and (graph.sources > graph.targets).any()
        if not (graph.is_matrix and is_square) or graph.is_directed is False:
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
