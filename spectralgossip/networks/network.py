"""The `Network`, a finite graph with its gossip matrix, and `network`, which makes one."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, eye_array

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.html_repr import html_summary
from spectralgossip.networks.edge_list import EdgeList, Labels, quoted_node
from spectralgossip.networks.spectra.spectrum import PowerLaw, Spectrum, fit_power_law
from spectralgossip.networks.time_varying import gap_of_cycle
from spectralgossip.networks.weights import adjacency_matrix, gossip_matrix

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected network, and the matrix of one round of simple gossip on it, x ← W x.

    Make one with `network`. Its spectrum is measured when first needed, and then kept.

    >>> import spectralgossip as sg
    >>> ring = sg.network("ring:4")
    >>> ring
    <Network 'ring:4': 4 nodes, 4 edges, metropolis weights>
    >>> ring.nodes.tolist(), round(ring.gap, 6)
    ([0, 1, 2, 3], 0.666667)
    """

    nodes: Labels
    """The labels, in the order of the rows of `matrix`."""
    matrix: csr_array
    """W, sparse and non-negative. Its entry (i, j) is the weight that i gives to j's value.

    Usually it `is_symmetric`, with rows that sum to 1. With degree weights only its rows do, and
    on a directed network only its columns. On a changing network it is the mean of the `phases`.
    """
    name: str
    weights: str
    """``metropolis``, ``max-degree``, ``degree``, ``given`` or, if directed, ``out-degree``."""
    positions: Floats | None = None
    """A row of coordinates for each node, with NaN where they are not known."""
    dropped: Labels = field(default_factory=lambda: np.array([]))
    """The labels of the nodes that were outside the largest component."""
    is_directed: bool = False
    """Whether its edges are arcs, which carry messages one way."""
    phases: tuple[csr_array, ...] = ()
    """If it changes, the W of each round of its cycle. Their rows and columns sum to 1."""
    default_algorithm: str | None = None
    """The algorithm that was made for it, if there is one."""
    reading: str = ""
    """How its file was read: the format, and the columns."""
    source_edges: EdgeList | None = None
    """The edges as the source lists them, if they have further columns for `link_values`."""
    laplacian: Callable[[], Floats] | None = None
    """Gives all eigenvalues of D − A, if its generator has a closed form for them."""

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        size = f"{len(self):,} nodes, {self.edge_count:,} {'arcs' if self.is_directed else 'edges'}"
        size += f" in a cycle of {len(self.phases)}" if self.phases else ""
        return f"<Network {quoted(self.name)}: {size}, {self.weights} weights>"

    def _repr_html_(self) -> str:
        degrees = np.diff(self.adjacency.indptr)
        facts = {
            "nodes": f"{len(self):,}",
            "arcs" if self.is_directed else "edges": f"{self.edge_count:,}",
            "degree": f"{degrees.min()} to {degrees.max()}, mean {degrees.mean():.3g}",
            "weights": self.weights,
            "rounds in a cycle": len(self.phases) or None,
            "positions": "none" if self.positions is None else f"{self.positions.shape[1]}-D",
            # The gap may take long to find, so it is shown only once it is known.
            "gap": f"{self.gap:.3g}" if "gap" in vars(self) else None,
            "read as": self.reading or None,
        }
        return html_summary(f"Network {self.name}", facts)

    def describe(self) -> dict[str, str]:
        """Plain data that tells it from any other network."""
        return {"name": self.name, "weights": self.weights, "sha256": self.digest}

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of its labels, W and positions."""
        is_numbered, matrix = self.nodes.dtype.kind == "i", self.matrix
        digest = hashlib.sha256(b"" if is_numbered else repr(self.nodes.tolist()).encode())
        for array, dtype in (
            (self.nodes if is_numbered else None, "<i8"),
            (matrix.indptr, "<i4"),
            (matrix.indices, "<i4"),
            (matrix.data, "<f8"),
            (self.positions, "<f8"),
        ):
            digest.update(b"" if array is None else np.ascontiguousarray(array, dtype).data)
        for phase in self.phases:
            for array, dtype in ((phase.indices, "<i4"), (phase.data, "<f8")):
                digest.update(np.ascontiguousarray(array, dtype).data)
        digest.update(b"directed" * self.is_directed)
        return digest.hexdigest()

    @cached_property
    def edge_count(self) -> int:
        """The number of pairs of neighbours or, if it is directed, of arcs."""
        arcs = int(self.matrix.nnz) - int(np.count_nonzero(self.matrix.diagonal()))
        return arcs if self.is_directed else arcs // 2

    @property
    def matrices(self) -> tuple[csr_array, ...]:
        """The W of each round, in turn: the `phases`, or else the one `matrix`."""
        return self.phases or (self.matrix,)

    @property
    def is_symmetric(self) -> bool:
        """Whether it has one W for all rounds, and that is symmetric."""
        return not (self.is_directed or self.phases or self.weights == "degree")

    @cached_property
    def adjacency(self) -> csr_array:
        """The matrix whose entry (i, j) is True if node i sends to another node j."""
        return adjacency_matrix(edge_list_of(self))

    def reweighted(self, weights: str) -> Network:
        """The same edges with another rule for W. The network is fixed and undirected."""
        return replace(self, matrix=gossip_matrix(edge_list_of(self), weights), weights=weights)

    def lazier(self, share: float) -> Network:
        """The network with share·W + (1 − share)·I in the place of W."""
        return replace(self, matrix=share * self.matrix + (1 - share) * eye_array(len(self)))

    def link_values(self, column: str) -> csr_array:
        """The numbers in a column of its file, or in an attribute of its graph's edges.

        Entry (i, j) is that of the arc from i to j, and is stored even if it is 0. An undirected
        edge that is listed once has its number both ways.
        """
        graph = self.source_edges or edge_list_of(self)
        size, is_edge = len(self), graph.sources != graph.targets
        values = graph.attribute(column)[is_edge]
        sources, targets = (end[is_edge].astype(np.int64) for end in (graph.sources, graph.targets))
        listed = sources * size + targets
        keys = listed if self.is_directed else np.hstack([listed, targets * size + sources])
        arcs, first, which = np.unique(keys, return_index=True, return_inverse=True)
        kept = values[first % len(values)]
        if (differs := ~np.isclose(kept[which[: len(values)]], values, equal_nan=True)).any():
            ends = (quoted_node(self.nodes, end[differs.argmax()]) for end in (sources, targets))
            raise InputError(
                f"the edge from {' to '.join(ends)} is listed twice, with different numbers for "
                f"{quoted(column)}: give it one."
            )
        return csr_array((kept, np.divmod(arcs, size)), shape=(size, size))

    @cached_property
    def spectrum(self) -> Spectrum:
        """What is known of the eigenvalues of W.

        A directed or changing network has those of its edges with Metropolis weights instead.
        """
        if self.is_directed or self.phases:
            return Spectrum(gossip_matrix(edge_list_of(self), "metropolis"))
        closed_form = None if self.laplacian is None else self._closed_form
        if self.weights != "degree":
            return Spectrum(self.matrix, closed_form=closed_form)
        # D⁻¹A has the eigenvalues of the symmetric D^(−1/2) A D^(−1/2).
        similar = csr_array(self.matrix.multiply(self.matrix.T).sqrt())
        roots = np.sqrt(np.diff(self.adjacency.indptr))
        return Spectrum(similar, closed_form=closed_form, fixed=roots)

    def _closed_form(self) -> Floats | None:
        """The eigenvalues below 1, ascending, if one weight w on all edges makes W = I − w L."""
        entries = self.matrix.tocoo()
        weights = entries.data[entries.row != entries.col]
        if self.laplacian is None or weights.min() != weights.max():
            return None
        return 1 - weights[0] * np.sort(self.laplacian())[:0:-1]

    @cached_property
    def gap(self) -> float:
        """1 − λ₂, where λ₂ is the largest eigenvalue after 1 in the `spectrum`.

        On a changing network, a cycle of k simple rounds leaves at most (1 − gap)^k of the error.
        """
        return gap_of_cycle(self.phases) if self.phases else self.spectrum.bounds.gap

    @cached_property
    def power_law(self) -> PowerLaw:
        """The fit behind `spectral_dimension`, with its window."""
        return fit_power_law(self.spectrum)

    @property
    def spectral_dimension(self) -> float:
        """The d for which the share of eigenvalues within E of 1 grows most nearly as E^(d/2)."""
        return self.power_law.dimension


def edge_list_of(made: Network, matrix: csr_array | None = None) -> EdgeList:
    """The arcs of a network, or of one of its phases, with their weights."""
    entries = (made.matrix if matrix is None else matrix).tocoo()
    return EdgeList(made.nodes, entries.col, entries.row, entries.data, made.positions)
