"""The `Network`, a finite graph with its gossip matrix, and `network`, which makes one."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, eye_array, sparray, spmatrix

from spectralgossip._base.arguments import Number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, unknown_name
from spectralgossip._base.html_repr import html_summary
from spectralgossip._base.limits import MAX_NESTING
from spectralgossip._base.paths import PathLike, check_path
from spectralgossip.networks.directed import connected_part, warn_of_one_way_edges
from spectralgossip.networks.edge_list import Labels, Links, quoted_node, restricted
from spectralgossip.networks.generators import GENERATORS, Generated, generated
from spectralgossip.networks.spectra.spectrum import PowerLaw, Spectrum, fit_power_law
from spectralgossip.networks.time_varying import gap_of_cycle, is_cycle, on_common_nodes, union
from spectralgossip.networks.weights import (
    WEIGHTS,
    arcs_of,
    directed_matrix,
    gossip_matrix,
    matrix_of_a_round,
    warn_of_replaced_weights,
)
from spectralgossip.readers.network_files import Columns, read_network

if TYPE_CHECKING:
    import networkx as nx

OneNetwork: TypeAlias = "Network | PathLike | nx.Graph | sparray | spmatrix | ArrayLike"
NetworkLike: TypeAlias = "OneNetwork | Sequence[OneNetwork]"
"""Whatever `network` takes."""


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
    links: Links | None = None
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
        return arcs_of(_links_of(self))

    def reweighted(self, weights: str) -> Network:
        """The same edges with another rule for W. The network is fixed and undirected."""
        return replace(self, matrix=gossip_matrix(_links_of(self), weights), weights=weights)

    def lazier(self, share: float) -> Network:
        """The network with share·W + (1 − share)·I in the place of W."""
        return replace(self, matrix=share * self.matrix + (1 - share) * eye_array(len(self)))

    def link_values(self, column: str) -> csr_array:
        """The numbers in a column of its file, or in an attribute of its graph's edges.

        Entry (i, j) is that of the arc from i to j, and is stored even if it is 0. An undirected
        edge that is listed once has its number both ways.
        """
        links = self.links or _links_of(self)
        size, is_edge = len(self), links.sources != links.targets
        values = links.attribute(column)[is_edge]
        sources, targets = (end[is_edge].astype(np.int64) for end in (links.sources, links.targets))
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
            return Spectrum(gossip_matrix(_links_of(self), "metropolis"))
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


_CHANGING = "changing:"
_CHANGING_AGAIN = re.compile(rf"^(?:\s*{_CHANGING})*", re.IGNORECASE)
_DIRECTED_WEIGHTS = "out-degree"
_WORD = re.compile(r"[A-Za-z][A-Za-z-]*")
_GENERATOR = re.compile(r"\s*[A-Za-z][A-Za-z -]+:(?![/\\])")


def network(
    spec: NetworkLike,
    *,
    weights: str = "metropolis",
    largest_component: bool = False,
    directed: bool = False,
    format: str | None = None,
    columns: Columns | None = None,
    join_within: Number | None = None,
) -> Network:
    """The network that `spec` describes, with its gossip matrix W.

    `spec` is one of:

    - a file. `format` names its format, and `columns` those of the two ends and the weight, by
      header or by position from 0. `join_within` joins the points of a table of positions;
    - a generator: ``ring:100``, ``path:100``, ``grid:32x32``, ``torus:64x64``, ``complete:20``,
      ``star:20``, ``hypercube:6``, ``exponential:64``, ``one-peer:100``,
      ``percolation:64x64,p=0.7,seed=0``, ``geometric:1000,radius=0.07,seed=0`` or
      ``regular:1000,degree=3,seed=0``;
    - a NumPy or SciPy matrix, whose non-zero entries are the edges, or a NetworkX graph;
    - a list of those, or text such as ``changing:odd.csv+even.csv``, for a network that goes
      through them in turn, one a round;
    - a `Network`, which keeps its weights unless ``"max-degree"`` or ``"degree"`` is asked for.

    On an edge, W_ij is 1 / (1 + max(deg i, deg j)) for ``"metropolis"``, 1 / (the largest degree)
    for ``"max-degree"``, 1 / deg i for ``"degree"``, and the source's own number for ``"given"``.
    The rest of each row is on the diagonal. With `directed`, entry (i, j) of a matrix is an arc
    from i to j. A network in which some node can't reach another is refused, unless
    `largest_component` is set.

    >>> network("torus:64x64")
    <Network 'torus:64x64': 4,096 nodes, 8,192 edges, metropolis weights>
    >>> network([[0, 1, 0], [1, 0, 1], [0, 1, 0]], weights="max-degree").matrix.toarray()
    array([[0.5, 0.5, 0. ],
           [0.5, 0. , 0.5],
           [0. , 0.5, 0.5]])
    >>> network([[0, 1, 0], [0, 0, 1], [1, 0, 0]], directed=True)
    <Network 'matrix': 3 nodes, 3 arcs, out-degree weights>
    """
    if isinstance(weights, str) and weights == _DIRECTED_WEIGHTS:
        weights, directed = "metropolis", True
    if not isinstance(weights, str) or weights not in WEIGHTS:
        raise unknown_name("weights", weights, WEIGHTS)
    if not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed is True or False, not {quoted(directed)}.")
    options = {"format": format, "columns": columns, "join_within": join_within}
    is_kept = isinstance(spec, Network) and weights in (spec.weights, "metropolis", "given")
    is_reread = any(value is not None for value in options.values())
    if isinstance(spec, Network) and is_kept and directed <= spec.is_directed and not is_reread:
        return spec
    name, source = _source(
        spec, with_weights=weights == "given", directed=directed, options=options
    )
    directed = bool(
        directed or source.algorithm or (isinstance(spec, Network) and spec.is_directed)
    )
    is_changing = len(source.graphs) > 1 or source.algorithm is not None
    _check_weights(weights, directed=directed, is_changing=is_changing)
    links = union(source.graphs) if is_changing else source.graphs[0]
    for graph in source.graphs:
        # A given matrix is W itself, whose symmetry is checked.
        if not directed and not (weights == "given" and graph.is_matrix):
            warn_of_one_way_edges(graph)
    kept = connected_part(links, directed=directed, may_drop=largest_component)
    whole = restricted(links, kept)
    whole.nodes.flags.writeable = False
    graphs = [restricted(graph, kept) for graph in source.graphs] if is_changing else [whole]
    if is_changing:
        matrices = [matrix_of_a_round(graph, weights, directed=directed) for graph in graphs]
        matrix = csr_array(sum(matrices[1:], matrices[0]) / len(matrices)).sorted_indices()
    else:
        matrices = [matrix := directed_matrix(whole) if directed else gossip_matrix(whole, weights)]
    if weights == "metropolis" and not directed:
        for graph, its_matrix in zip(graphs, matrices, strict=True):
            warn_of_replaced_weights(graph, its_matrix)
    made = Network(
        whole.nodes,
        matrix,
        name,
        _DIRECTED_WEIGHTS if directed and weights != "given" else weights,
        whole.positions,
        links.nodes[~kept],
        directed or (is_changing and any((each != each.T).nnz for each in matrices)),
        tuple(matrices) if is_changing else (),
        source.algorithm,
        source.graphs[0].reading,
        whole if whole.attributes and not whole.is_matrix else None,
        source.laplacian,
    )
    if isinstance(spec, Network):
        return replace(made, dropped=spec.dropped, reading=spec.reading, links=spec.links)
    return made


def _check_weights(weights: str, *, directed: bool, is_changing: bool) -> None:
    if directed and weights != "metropolis" and not (is_changing and weights == "given"):
        raise InputError(
            f"a directed network can't have {weights} weights, since each node shares its value "
            "equally among its arcs: leave out weights."
        )
    if is_changing and weights == "degree":
        raise InputError(
            "a changing network can't have degree weights, since they would lose the mean when "
            "the degrees change: use Metropolis weights."
        )


def _links_of(made: Network, matrix: csr_array | None = None) -> Links:
    """The arcs of a network, or of one of its phases, with their weights."""
    entries = (made.matrix if matrix is None else matrix).tocoo()
    return Links(made.nodes, entries.col, entries.row, entries.data, made.positions)


def _source(
    spec: Any, *, with_weights: bool, directed: bool, options: dict[str, Any], depth: int = 0
) -> tuple[str, Generated]:
    """The name and the graphs of whatever `network` takes."""
    is_text = isinstance(spec, str) and _names_a_generator(spec)
    if is_text and parts_of(spec):
        if not all(parts_of(spec)):
            raise InputError(
                f"{quoted(spec)} lacks a network: write it like {_CHANGING}odd.csv+even.csv."
            )
        spec = parts_of(spec)
    if is_cycle(spec):
        if depth > MAX_NESTING:
            raise InputError("the lists of networks are nested too deeply: give one flat list.")
        read = partial(
            _source, with_weights=with_weights, directed=directed, options=options, depth=depth + 1
        )
        names, sources = zip(*map(read, spec), strict=True)
        graphs = on_common_nodes([graph for source in sources for graph in source.graphs])
        name = _CHANGING + "+".join(names) if is_text else f"cycle of {len(graphs)}"
        return name, Generated(graphs)
    if not is_text and not isinstance(spec, Network):
        if isinstance(spec, str) and _WORD.fullmatch(spec) and not os.path.lexists(spec):
            raise InputError(
                f"the file {quoted(spec)} does not exist: check its path, or give a generator with "
                "a size, such as grid:32x32."
            )
        links = read_network(spec, with_weights=with_weights, directed=directed, **options)
        if isinstance(spec, str | os.PathLike):
            name = (_CHANGING if links.later_rounds else "") + check_path(spec).name
            return name, Generated([links, *links.later_rounds])
        is_graph = hasattr(spec, "number_of_edges")
        return str(spec.name or "graph") if is_graph else "matrix", Generated([links])
    for option in (option for option, value in options.items() if value is not None):
        raise InputError(f"{option} says how to read a file, and this is none: leave it out.")
    if isinstance(spec, Network):
        graphs = [_links_of(spec, matrix) for matrix in spec.matrices]
        return spec.name, Generated(graphs, spec.laplacian, spec.default_algorithm)
    source = generated(spec)
    if directed and not source.algorithm:
        source = source._replace(graphs=[graph.both_ways() for graph in source.graphs])
    return spec.strip(), source


def parts_of(text: str) -> list[str]:
    """The files or generators in text such as ``changing:odd.csv+even.csv``. Other text has none.

    >>> parts_of("changing:odd.csv + ring:4"), parts_of("ring:4")
    (['odd.csv', 'ring:4'], [])
    """
    if not text.strip().lower().startswith(_CHANGING):
        return []
    # A cycle within a cycle only adds its rounds, so no part needs to be one.
    return [_CHANGING_AGAIN.sub("", part).strip() for part in text.split("+")]


def is_generator(spec: object) -> bool:
    """Whether `spec` is the text of one of our generators, such as ``ring:100``."""
    if isinstance(spec, str) and parts_of(spec):
        return all(map(is_generator, parts_of(spec)))
    is_known = isinstance(spec, str) and spec.partition(":")[0].strip().lower() in GENERATORS
    return is_known and _names_a_generator(str(spec))


def _names_a_generator(text: str) -> bool:
    looks_so = parts_of(text) or _GENERATOR.match(text) or text.strip().lower() in GENERATORS
    return bool(looks_so) and not os.path.isfile(check_path(text))  # noqa: PTH113 (never raises)
