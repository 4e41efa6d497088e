"""The arcs of a network: each edge in both directions, in the order of the entries of W."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.edge_list import Indices

if TYPE_CHECKING:
    from scipy.sparse import coo_array, csr_array

    from spectralgossip.networks.network import Network

_State = TypeVar("_State")


class NetworkArcs:
    """The arcs (i, j) of a symmetric W, sorted by i and then j.

    An array "on arcs" has a row for each arc, which belongs to node i and concerns its neighbour
    j. Each array is built on first use.

    >>> from spectralgossip import network
    >>> arcs = NetworkArcs(network("path:3").matrix)
    >>> arcs.nodes.tolist(), arcs.neighbours.tolist(), arcs.opposite.tolist()
    ([0, 1, 1, 2], [1, 0, 2, 1], [1, 0, 3, 2])
    """

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix

    def in_round(self, n: int, state: _State) -> tuple[NetworkArcs, _State]:
        """The arcs of round n, and the state that goes with them. Here both are unchanged."""
        return self, state

    @cached_property
    def change(self) -> csr_array:
        """W − I, which gives the change of x in a round of simple gossip."""
        return scipy.sparse.csr_array(self.matrix - scipy.sparse.eye_array(self.matrix.shape[0]))

    @cached_property
    def edges(self) -> coo_array:
        """The entries of W with i < j: one for each edge."""
        return scipy.sparse.triu(self.matrix, k=1, format="coo")

    @cached_property
    def _off_diagonal(self) -> csr_array:
        """W without its diagonal."""
        return scipy.sparse.csr_array(self.edges + self.edges.T).sorted_indices()

    @cached_property
    def nodes(self) -> Indices:
        """The node i of each arc (i, j)."""
        return self._off_diagonal.tocoo().row.astype(np.intp)

    @cached_property
    def neighbours(self) -> Indices:
        """The neighbour j of each arc (i, j)."""
        return self._off_diagonal.indices.astype(np.intp)

    @cached_property
    def weights(self) -> Floats:
        """W_ij for each arc, as a column."""
        return self._off_diagonal.data[:, None]

    @cached_property
    def outgoing(self) -> Floats:
        """For each arc, 1 if i sends to j and else 0, as a column."""
        return np.ones_like(self.weights)

    @cached_property
    def message_count(self) -> int:
        """The number of messages in one round."""
        return int(np.count_nonzero(self.matrix.data) - np.count_nonzero(self.matrix.diagonal()))

    @cached_property
    def least_weight(self) -> float:
        """The smallest |W_ij| with i ≠ j, other than 0."""
        entries = abs(self.matrix).tocoo(copy=False)
        return float(
            entries.data.min(initial=1.0, where=(entries.row != entries.col) & (entries.data > 0))
        )

    @cached_property
    def opposite(self) -> Indices:
        """For each arc (i, j), the index of the arc (j, i)."""
        return np.argsort(self.neighbours, kind="stable")

    @cached_property
    def of_edges(self) -> Indices:
        """For each of the `edges`, the index of its arc (i, j) with i < j."""
        return np.flatnonzero(self.nodes < self.neighbours)

    @cached_property
    def edge_of(self) -> Indices:
        """For each arc, the index of its edge in `edges`."""
        edge = np.empty_like(self.opposite)
        edge[self.of_edges] = edge[self.opposite[self.of_edges]] = np.arange(len(self.of_edges))
        return edge

    @cached_property
    def _sum_by_node(self) -> csr_array:
        """The matrix that adds up the rows of each node's arcs."""
        count, starts = self._off_diagonal.nnz, self._off_diagonal.indptr
        entries = np.ones(count), np.arange(count, dtype=starts.dtype), starts
        return scipy.sparse.csr_array(entries, shape=(len(starts) - 1, count))

    def spread(self, on_nodes: Floats) -> Floats:
        """From an array on nodes to one on arcs: arc (i, j) gets the row of node i."""
        return on_nodes.take(self.nodes, axis=0)

    def total(self, on_arcs: Floats) -> Floats:
        """From an array on arcs to one on nodes: node i gets the sum over its arcs (i, j)."""
        return self._sum_by_node @ on_arcs


class _PhaseArcs(NetworkArcs):
    """One round's W, laid on the arcs of all rounds. Node i hears j where W_ij is not 0."""

    def __init__(self, union: NetworkArcs, matrix: csr_array) -> None:
        super().__init__(matrix)
        shared = "edges", "nodes", "neighbours", "opposite", "of_edges", "edge_of", "_sum_by_node"
        for name in shared:
            setattr(self, name, getattr(union, name))

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.matrix[self.nodes, self.neighbours], float).reshape(-1, 1)

    @cached_property
    def outgoing(self) -> Floats:
        return (self.weights[self.opposite] != 0).astype(float)


class CyclingArcs(NetworkArcs):
    """The arcs of a changing or directed network: those that any round's W uses, either way.

    The matrices take turns, and `in_round` gives each one's weights on these common arcs.
    """

    def __init__(self, matrices: tuple[csr_array, ...]) -> None:
        used = sum((abs(matrix) for matrix in matrices[1:]), abs(matrices[0]))
        super().__init__(scipy.sparse.csr_array(used + used.T).sorted_indices())
        self.phases = [_PhaseArcs(self, matrix) for matrix in matrices]

    def in_round(self, n: int, state: _State) -> tuple[NetworkArcs, _State]:
        return self.phases[n % len(self.phases)], state


def arcs_of(network: Network) -> NetworkArcs:
    """The arcs of any network: fixed or changing, directed or not."""
    return NetworkArcs(network.matrix) if network.is_symmetric else CyclingArcs(network.matrices)
