"""A network as its algorithms see it: each edge as two arcs, in the order of the entries of W."""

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
    """The arcs (i, j) of a symmetric W, sorted by i and then j. Each array is built on first use.

    >>> from spectralgossip import network
    >>> arcs = NetworkArcs(network("path:3").matrix)
    >>> arcs.nodes.tolist(), arcs.neighbours.tolist(), arcs.opposite.tolist()
    ([0, 1, 1, 2], [1, 0, 2, 1], [1, 0, 3, 2])
    """

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix

    def in_round(self, n: int, state: _State) -> tuple[NetworkArcs, _State]:
        """This network is the same in every round."""
        return self, state

    @cached_property
    def change(self) -> csr_array:
        """W − I."""
        return scipy.sparse.csr_array(self.matrix - scipy.sparse.eye_array(self.matrix.shape[0]))

    @cached_property
    def edges(self) -> coo_array:
        """The entries of W with i < j."""
        return scipy.sparse.triu(self.matrix, k=1, format="coo")

    @cached_property
    def _between(self) -> csr_array:
        """W without its diagonal."""
        return scipy.sparse.csr_array(self.edges + self.edges.T).sorted_indices()

    @cached_property
    def nodes(self) -> Indices:
        """The i of each arc."""
        return self._between.tocoo().row.astype(np.intp)

    @cached_property
    def neighbours(self) -> Indices:
        """The j of each arc."""
        return self._between.indices.astype(np.intp)

    @cached_property
    def weights(self) -> Floats:
        """W_ij, as a column."""
        return self._between.data[:, None]

    @cached_property
    def outgoing(self) -> Floats:
        """1 where i sends to j and else 0, as a column."""
        return np.ones_like(self.weights)

    @cached_property
    def message_count(self) -> int:
        """The messages of one round."""
        return int(np.count_nonzero(self.matrix.data) - np.count_nonzero(self.matrix.diagonal()))

    @cached_property
    def least_weight(self) -> float:
        """The smallest W_ij on a link."""
        entries = self.matrix.tocoo(copy=False)
        return float(
            entries.data.min(initial=1.0, where=(entries.row != entries.col) & (entries.data > 0))
        )

    @cached_property
    def opposite(self) -> Indices:
        """Where the arc (j, i) is."""
        return np.argsort(self.neighbours, kind="stable")

    @cached_property
    def of_edges(self) -> Indices:
        """Where the arc of each of the `edges` is."""
        return np.flatnonzero(self.nodes < self.neighbours)

    @cached_property
    def edge_of(self) -> Indices:
        """Which of the `edges` each arc belongs to."""
        edge = np.empty_like(self.opposite)
        edge[self.of_edges] = edge[self.opposite[self.of_edges]] = np.arange(len(self.of_edges))
        return edge

    @cached_property
    def _summing(self) -> csr_array:
        count, starts = self._between.nnz, self._between.indptr
        entries = np.ones(count), np.arange(count, dtype=starts.dtype), starts
        return scipy.sparse.csr_array(entries, shape=(len(starts) - 1, count))

    def spread(self, on_nodes: Floats) -> Floats:
        """Each node's row, repeated on each of its arcs."""
        return on_nodes.take(self.nodes, axis=0)

    def total(self, on_arcs: Floats) -> Floats:
        """For each node, the sum over its arcs."""
        return self._summing @ on_arcs


class _Phase(NetworkArcs):
    """One matrix on the arcs of a larger network. Node i hears j where W_ij is not 0."""

    def __init__(self, whole: NetworkArcs, matrix: csr_array) -> None:
        super().__init__(matrix)
        for name in ("edges", "nodes", "neighbours", "opposite", "of_edges", "edge_of", "_summing"):
            setattr(self, name, getattr(whole, name))

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.matrix[self.nodes, self.neighbours], float).reshape(-1, 1)

    @cached_property
    def outgoing(self) -> Floats:
        return (self.weights[self.opposite] != 0).astype(float)


class CyclingArcs(NetworkArcs):
    """The arcs that any of several matrices uses, either way. The matrices take turns."""

    def __init__(self, matrices: tuple[csr_array, ...]) -> None:
        used = sum((abs(matrix) for matrix in matrices[1:]), abs(matrices[0]))
        super().__init__(scipy.sparse.csr_array(used + used.T).sorted_indices())
        self.phases = [_Phase(self, matrix) for matrix in matrices]

    def in_round(self, n: int, state: _State) -> tuple[NetworkArcs, _State]:
        return self.phases[n % len(self.phases)], state


def arcs_of(network: Network) -> NetworkArcs:
    """The arcs of any network: fixed or changing, directed or not."""
    return NetworkArcs(network.matrix) if network.is_symmetric else CyclingArcs(network.matrices)
