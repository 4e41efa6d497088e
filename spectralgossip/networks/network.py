"""The `Network`: a finite graph with its gossip matrix."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.html_repr import html_summary
from spectralgossip.networks.edge_list import EdgeList, Labels, quoted_node
from spectralgossip.networks.spectra.spectrum import PowerLaw, Spectrum, fit_power_law
from spectralgossip.networks.time_varying import gap_of_cycle
from spectralgossip.networks.weights import adjacency_matrix, gossip_matrix

# A singular value that is nearer to 1 than this can't be told from it.
_LEAST_SINGULAR_GAP = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected network, and the matrix W of one round of simple gossip on it, x ← W x.

    Make one with `network`, and not with this class. Every call that takes a network's file or
    text also takes a `Network`. That saves time, since its spectrum is measured when first needed,
    and then kept. It can't be changed, and ``len`` gives its number of nodes.

    Example:
        >>> import spectralgossip as sg
        >>> ring = sg.network("ring:4")
        >>> ring
        <Network 'ring:4': 4 nodes, 4 edges, metropolis weights>
        >>> len(ring), ring.nodes.tolist(), round(ring.gap, 6)
        (4, [0, 1, 2, 3], 0.666667)
    """

    nodes: Labels
    """The nodes' labels, as an array in the order of the rows of `matrix`."""
    matrix: csr_array
    """W, a SciPy CSR array. Entry (i, j) is the weight that i gives to j's value.

    Usually it is symmetric, and its rows and columns sum to 1. With degree weights only its rows
    do, and on a directed network only its columns, unless its weights are given. On a changing
    network it is the mean of the matrices of the cycle. Only given weights can be negative.
    """
    name: str
    """Its name in tables and plots: the generator's text, the file's name or the graph's own."""
    weights: str
    """The rule behind W: ``metropolis``, ``max-degree``, ``degree``, ``given`` or ``out-degree``.

    The last is that of a directed network without given weights.
    """
    positions: Floats | None = None
    """A row of coordinates for each node, with NaN where they are not known. None if none is."""
    dropped: Labels = field(default_factory=lambda: np.array([]))
    """The labels of the nodes that ``largest_component=True`` left out. Otherwise it is empty."""
    is_directed: bool = False
    """Whether its edges are arcs, which carry messages one way."""
    phases: tuple[csr_array, ...] = ()
    """If it changes, the W of each round of its cycle. Their rows and columns sum to 1."""
    default_algorithm: str | None = None
    """The algorithm that this topology was designed for, if there is one."""
    reading: str = ""
    """How its file was read, such as ``edge list, columns 'from' and 'to'``. Empty without one."""
    links: EdgeList | None = None
    """The edges as the source lists them, if they have further columns for `link_values`."""
    laplacian: Callable[[], Floats] | None = None
    """A function that gives all eigenvalues of D − A, if its generator knows a closed form."""

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        size = f"{len(self):,} nodes, {self.edge_count:,} {'arcs' if self.is_directed else 'edges'}"
        if self.phases:
            size += f" in a cycle of {len(self.phases)}"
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
        """Its name, its weights and its `digest`, as plain data that identifies it."""
        return {"name": self.name, "weights": self.weights, "sha256": self.digest}

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of its labels, W and positions."""
        digest = hashlib.sha256()

        def add(array: np.ndarray, dtype: str) -> None:
            digest.update(np.ascontiguousarray(array, dtype).data)

        if self.nodes.dtype.kind == "i":
            add(self.nodes, "<i8")
        else:
            digest.update(repr(self.nodes.tolist()).encode())
        add(self.matrix.indptr, "<i4")
        add(self.matrix.indices, "<i4")
        add(self.matrix.data, "<f8")
        if self.positions is not None:
            add(self.positions, "<f8")
        for phase in self.phases:
            add(phase.indices, "<i4")
            add(phase.data, "<f8")
        if self.is_directed:
            digest.update(b"directed")
        return digest.hexdigest()

    @cached_property
    def edge_count(self) -> int:
        """The number of edges or, on a directed network, of arcs.

        Self-loops don't count. On a changing network, an edge counts once however many rounds
        have it.

        Example:
            >>> import spectralgossip as sg
            >>> sg.network("complete:5").edge_count
            10
        """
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

    @property
    def is_doubly_stochastic(self) -> bool:
        """Whether the rows and columns of each round's W sum to 1, so that it keeps the mean."""
        return bool(self.phases) or self.weights not in ("degree", "out-degree")

    @property
    def has_one_way_weights(self) -> bool:
        """Whether it is fixed and directed, with a given W that simple gossip multiplies by."""
        return self.is_directed and not self.phases and self.weights == "given"

    @cached_property
    def is_signed(self) -> bool:
        """Whether W has a negative entry, as optimal weights often do."""
        return bool(self.matrix.data.min() < 0)

    @cached_property
    def adjacency(self) -> csr_array:
        """The matrix whose entry (i, j) is True if node i sends to another node j."""
        return adjacency_matrix(edge_list_of(self))

    def reweighted(self, weights: str) -> Network:
        """The same edges with another rule for W. The network must be fixed and undirected."""
        return replace(self, matrix=gossip_matrix(edge_list_of(self), weights), weights=weights)

    def lazier(self, share: float) -> Network:
        """The network with share·W + (1 − share)·I in the place of W."""
        return replace(self, matrix=share * self.matrix + (1 - share) * eye_array(len(self)))

    def link_values(self, column: str) -> csr_array:
        """The numbers in a column of its file, or in an attribute of its graph's edges.

        Entry (i, j) is that of the arc from i to j, and is stored even if it is 0. An undirected
        edge that is listed once has its number both ways.
        """
        graph = self.links or edge_list_of(self)
        size, is_edge = len(self), graph.sources != graph.targets
        values = graph.attribute(column)[is_edge]
        sources, targets = (end[is_edge].astype(np.int64) for end in (graph.sources, graph.targets))
        listed = sources * size + targets
        keys = listed if self.is_directed else np.hstack([listed, targets * size + sources])
        arcs, first, arc_of_key = np.unique(keys, return_index=True, return_inverse=True)
        arc_values = values[first % len(values)]
        if (
            differs := ~np.isclose(arc_values[arc_of_key[: len(values)]], values, equal_nan=True)
        ).any():
            ends = (quoted_node(self.nodes, end[differs.argmax()]) for end in (sources, targets))
            raise InputError(
                f"the edge from {' to '.join(ends)} is listed twice, with different numbers for "
                f"{quoted(column)}: give it one."
            )
        return csr_array((arc_values, np.divmod(arcs, size)), shape=(size, size))

    @cached_property
    def spectrum(self) -> Spectrum:
        """The eigenvalues of W other than the mean's, which is 1, as far as they are known.

        ``spectrum.bounds`` has the ``gap``, and ``lowest``, a lower bound on the least eigenvalue.
        ``spectrum.eigenvalues`` has all N − 1 in ascending order. It is None on a network of more
        than 10⁴ nodes, unless they have a closed form. Each is computed when first asked for.

        A directed or changing network has those of its edges with Metropolis weights instead.

        Example:
            >>> import spectralgossip as sg
            >>> sg.network("ring:4").spectrum.eigenvalues.round(3).tolist()
            [-0.333, 0.333, 0.333]
        """
        if self.is_directed or self.phases:
            return Spectrum(gossip_matrix(edge_list_of(self), "metropolis"))
        closed_form = None if self.laplacian is None else self._closed_form
        if self.weights != "degree":
            return Spectrum(self.matrix, closed_form=closed_form)
        # D⁻¹A has the eigenvalues of the symmetric D^(−1/2) A D^(−1/2).
        similar = csr_array(self.matrix.multiply(self.matrix.T).sqrt())
        roots = np.sqrt(np.diff(self.adjacency.indptr))
        return Spectrum(similar, closed_form=closed_form, stationary=roots)

    def _closed_form(self) -> Floats | None:
        """The eigenvalues below 1, ascending, if one weight w on all edges makes W = I − w L."""
        entries = self.matrix.tocoo()
        weights = entries.data[entries.row != entries.col]
        if self.laplacian is None or weights.min() != weights.max():
            return None
        return 1 - weights[0] * np.sort(self.laplacian())[:0:-1]

    @cached_property
    def gap(self) -> float:
        """The spectral gap 1 − λ₂, where λ₂ is the largest eigenvalue after 1 in the `spectrum`.

        Simple gossip needs of the order of 1 / gap rounds, and accelerated gossip 1 / √gap. On a
        changing network the gap is per round: a cycle of k simple rounds leaves at most
        (1 − gap)^k of the error. Likewise, on a directed network with given weights it is 1 minus
        the second singular value of W. Any other directed network has the gap of its edges taken
        both ways, with Metropolis weights.

        Raises:
            InputError: If the gap is too small to tell from 0 in double precision.

        Example:
            >>> import spectralgossip as sg
            >>> round(sg.network("star:10").gap, 6)
            0.1
        """
        if self.phases or self.has_one_way_weights:
            return gap_of_cycle(self.matrices)
        return self.spectrum.bounds.gap

    @property
    def is_contracting(self) -> bool:
        """Whether its `gap` is above 0. That of a permutation, for one, is not."""
        return self.gap > _LEAST_SINGULAR_GAP

    @property
    def limiting_gap(self) -> float:
        """The gap from which to judge how long a run may take, whatever its algorithm."""
        of_edges = self.spectrum.bounds.gap
        is_own = self.has_one_way_weights and self.is_contracting
        return min(of_edges, self.gap) if is_own else of_edges

    @cached_property
    def power_law(self) -> PowerLaw:
        """The fit behind `spectral_dimension`: a named tuple (dimension, factor, window).

        The share of the eigenvalues within E of 1 is about factor · E^(dimension/2), for E between
        the two ends of the window. The fit is by least squares on logarithmic axes, over the shares
        from 0.3% to 4.8%, or over larger ones on a small network.

        Example:
            >>> import spectralgossip as sg
            >>> dimension, factor, (low, high) = sg.network("ring:200").power_law
            >>> round(dimension), round(factor * high ** (dimension / 2), 1)
            (1, 0.3)
        """
        return fit_power_law(self.spectrum)

    @property
    def spectral_dimension(self) -> float:
        """The d for which the share of eigenvalues within E of 1 grows most nearly as E^(d/2).

        It is near d on a large grid of d dimensions, and the Jacobi iteration takes α = d/2 from it
        (Berthier, Bach and Gaillard, 2020). It is at most 20, which stands for no power law at all,
        as on a complete graph. `power_law` has the whole fit.

        Example:
            >>> import spectralgossip as sg
            >>> round(sg.network("ring:200").spectral_dimension)
            1
        """
        return self.power_law.dimension


def edge_list_of(network: Network, matrix: csr_array | None = None) -> EdgeList:
    """The arcs of a network, or of the `matrix` of one of its phases, with their weights."""
    entries = (network.matrix if matrix is None else matrix).tocoo()
    return EdgeList(network.nodes, entries.col, entries.row, entries.data, network.positions)
