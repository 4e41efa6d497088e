"""`network`: from a file, a generator's text, a matrix or a graph to a `Network`."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, sparray, spmatrix

from spectralgossip._base.arguments import Number
from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip._base.limits import MAX_NESTING
from spectralgossip._base.paths import PathLike, check_path
from spectralgossip.networks.directed import connected_part, warn_of_one_way_edges
from spectralgossip.networks.edge_list import subgraph
from spectralgossip.networks.generators import GENERATORS, GeneratedGraph, generate_graph
from spectralgossip.networks.network import Network, edge_list_of
from spectralgossip.networks.time_varying import is_graph_sequence, on_common_nodes, union
from spectralgossip.networks.weights import (
    WEIGHTS,
    check_signed_spectrum,
    directed_matrix,
    doubly_stochastic_matrix,
    gossip_matrix,
    warn_of_replaced_weights,
)
from spectralgossip.readers.graph_objects import is_pygsp_graph
from spectralgossip.readers.lattices import is_name
from spectralgossip.readers.network_files import Columns, read_network

if TYPE_CHECKING:
    import networkx as nx

OneNetwork: TypeAlias = "Network | PathLike | nx.Graph | sparray | spmatrix | ArrayLike"
NetworkLike: TypeAlias = "OneNetwork | Sequence[OneNetwork]"
"""Whatever `network` takes."""
_CHANGING = "changing:"
_CHANGING_PREFIXES = re.compile(rf"^(?:\s*{_CHANGING})*", re.IGNORECASE)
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

    - a file, such as a table of edges, a matrix or GraphML, whose content tells its format;
    - a generator: ``ring:100``, ``path:100``, ``grid:32x32``, ``torus:64x64``, ``complete:20``,
      ``star:20``, ``hypercube:6``, ``exponential:64``, ``one-peer:100``,
      ``percolation:64x64,p=0.7,seed=0``, ``geometric:1000,radius=0.07,seed=0`` or
      ``regular:1000,degree=3,seed=0``;
    - a NumPy or SciPy matrix, whose non-zero entries are the edges, or a NetworkX or PyGSP graph;
    - a list of those, or text such as ``changing:odd.csv+even.csv``, for a network that goes
      through them in turn, one a round;
    - a `Network`, which keeps its weights unless ``"max-degree"`` or ``"degree"`` is asked for.

    A round of simple gossip is x ← W x. On an edge, W_ij is given by `weights`, and the rest of
    each row is on the diagonal. A given W is symmetric, and may have negative entries if its
    eigenvalues other than the mean's lie in [−1, 1). Or it is `directed`, and doubly stochastic.

    Args:
        spec: The network, in one of the forms above.
        weights: The rule for W_ij on an edge: ``"metropolis"`` for 1 / (1 + max(deg i, deg j))
            (Xiao, Boyd and Lall, 2005), ``"max-degree"`` for 1 / (the largest degree),
            ``"degree"`` for 1 / deg i, or ``"given"`` for the source's own numbers.
            ``"out-degree"`` is the same as setting `directed`.
        largest_component: Keep only the largest part in which every node can reach every other.
            Without it, a network that has several parts is refused.
        directed: Read each pair (i, j), or entry of a matrix, as an arc from i to j. Each node
            then shares its value equally among its arcs. But with given weights a matrix is W
            itself, so its entry (i, j) is what i takes from j, and the gap is 1 minus its second
            singular value.
        format: The format of a file or a DataFrame, such as ``"edges"``, ``"adjacency"`` or
            ``"graphml"``. By default the content tells it.
        columns: In a table, the columns of the two ends and perhaps the weight, by header or by
            position from 0, as in ``"from,to"`` or ``[1, 2, 4]``. With `join_within`, they are
            those of the label and the coordinates.
        join_within: Read a table or an array as positions, and join the points that are at most
            this far apart.

    Returns:
        The `Network`. Its `nodes` are the labels, in the order of the rows of its sparse `matrix`.

    Raises:
        InputError: If `spec` can't be read, the network is not connected, or the weights don't
            suit it.

    Warns:
        GossipWarning: If a file could be read in another way. The message says how to choose.

    Example:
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
        raise unknown_name_error("weights", weights, WEIGHTS)
    if not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed is True or False, not {quoted(directed)}.")
    options = {"format": format, "columns": columns, "join_within": join_within}
    options = {option: value for option, value in options.items() if value is not None}
    if isinstance(spec, Network) and not options:
        keeps_weights = weights in (spec.weights, "metropolis", "given")
        if keeps_weights and directed <= spec.is_directed:
            return spec
    with_weights = weights == "given"
    name, source = _name_and_graphs(spec, with_weights, directed, options)
    directed = bool(
        directed or source.algorithm or (isinstance(spec, Network) and spec.is_directed)
    )
    is_changing = len(source.graphs) > 1 or source.algorithm is not None
    _check_weights(weights, directed=directed, is_changing=is_changing)
    links = union(source.graphs) if is_changing else source.graphs[0]
    for graph in source.graphs:
        # A given matrix is W itself, whose symmetry is checked.
        if not directed and not (with_weights and graph.is_matrix):
            warn_of_one_way_edges(graph)
    kept = connected_part(links, directed=directed, may_drop=largest_component)
    whole = subgraph(links, kept)
    whole.nodes.flags.writeable = False
    graphs = [subgraph(graph, kept) for graph in source.graphs] if is_changing else [whole]
    if is_changing or (directed and with_weights):
        matrices = [doubly_stochastic_matrix(graph, weights, directed=directed) for graph in graphs]
        matrix = csr_array(sum(matrices[1:], matrices[0]) / len(matrices)).sorted_indices()
    else:
        matrix = directed_matrix(whole) if directed else gossip_matrix(whole, weights)
        matrices = [matrix]
    if weights == "metropolis" and not directed:
        for graph, its_matrix in zip(graphs, matrices, strict=True):
            warn_of_replaced_weights(graph, its_matrix)
    made = Network(
        whole.nodes,
        matrix,
        name,
        _DIRECTED_WEIGHTS if directed and not with_weights else weights,
        whole.positions,
        links.nodes[~kept],
        directed or (is_changing and any((each != each.T).nnz for each in matrices)),
        tuple(matrices) if is_changing else (),
        source.algorithm,
        source.graphs[0].reading,
        whole if whole.attributes and not whole.is_matrix else None,
        source.laplacian,
    )
    if made.is_signed:
        check_signed_spectrum(whole, matrix, made.spectrum.measures()[0].eigenvalues)
    if isinstance(spec, Network):
        return replace(made, dropped=spec.dropped, reading=spec.reading, links=spec.links)
    return made


def _check_weights(weights: str, *, directed: bool, is_changing: bool) -> None:
    if directed and weights not in ("metropolis", "given"):
        raise InputError(
            f"a directed network can't have {weights} weights, since each node shares its value "
            "equally among its arcs: leave out weights, or give a doubly stochastic W."
        )
    if is_changing and weights == "degree":
        raise InputError(
            "a changing network can't have degree weights, since they would lose the mean when "
            "the degrees change: use Metropolis weights."
        )


def _name_and_graphs(
    spec: Any, with_weights: bool, directed: bool, options: dict[str, Any], depth: int = 0
) -> tuple[str, GeneratedGraph]:
    """The name and the graphs of whatever `network` takes."""
    is_text = isinstance(spec, str) and _names_a_generator(spec)
    if is_text and parts_of(spec):
        if not all(parts_of(spec)):
            raise InputError(
                f"{quoted(spec)} lacks a network: write it like {_CHANGING}odd.csv+even.csv."
            )
        spec = parts_of(spec)
    if is_graph_sequence(spec):
        if depth > MAX_NESTING:
            raise InputError("the lists of networks are nested too deeply: give one flat list.")
        read = (_name_and_graphs(part, with_weights, directed, options, depth + 1) for part in spec)
        names, sources = zip(*read, strict=True)
        graphs = on_common_nodes([graph for source in sources for graph in source.graphs])
        name = _CHANGING + "+".join(names) if is_text else f"cycle of {len(graphs)}"
        return name, GeneratedGraph(graphs)
    if not is_text and not isinstance(spec, Network):
        if isinstance(spec, str) and is_name(spec) and not os.path.lexists(spec):
            raise InputError(
                f"{quoted(spec)} is a lattice, and not a network: give it as --lattice, where the "
                "command has that, or give a generator with a size, such as grid:32x32."
            )
        if isinstance(spec, str) and _WORD.fullmatch(spec) and not os.path.lexists(spec):
            raise InputError(
                f"the file {quoted(spec)} does not exist: check its path, or give a generator with "
                "a size, such as grid:32x32."
            )
        links = read_network(spec, with_weights=with_weights, directed=directed, **options)
        if isinstance(spec, str | os.PathLike):
            name = (_CHANGING if links.later_rounds else "") + check_path(spec).name
            return name, GeneratedGraph([links, *links.later_rounds])
        if is_pygsp_graph(spec):
            return type(spec).__name__, GeneratedGraph([links])
        is_graph = hasattr(spec, "number_of_edges")
        return str(spec.name or "graph") if is_graph else "matrix", GeneratedGraph([links])
    if options:
        option = next(iter(options))
        raise InputError(f"{option} says how to read a file, and this is none: leave it out.")
    if isinstance(spec, Network):
        graphs = [edge_list_of(spec, matrix) for matrix in spec.matrices]
        return spec.name, GeneratedGraph(graphs, spec.laplacian, spec.default_algorithm)
    source = generate_graph(spec)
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
    return [_CHANGING_PREFIXES.sub("", part).strip() for part in text.split("+")]


def is_network(spec: object) -> bool:
    """Whether `spec` can only be a network. A matrix or a file may also be a lattice's filter."""
    is_graph = hasattr(spec, "number_of_edges") or is_pygsp_graph(spec)
    return isinstance(spec, Network) or is_graph or is_generator(spec)


def is_generator(spec: object) -> bool:
    """Whether `spec` is the text of one of our generators, such as ``ring:100``."""
    if isinstance(spec, str) and parts_of(spec):
        return all(map(is_generator, parts_of(spec)))
    is_known = isinstance(spec, str) and spec.partition(":")[0].strip().lower() in GENERATORS
    return is_known and _names_a_generator(str(spec))


def _names_a_generator(text: str) -> bool:
    """Whether the text has the form of a generator's, known or not, and no file has that name."""
    looks_so = parts_of(text) or _GENERATOR.match(text) or text.strip().lower() in GENERATORS
    return bool(looks_so) and not os.path.isfile(check_path(text))  # noqa: PTH113 (never raises)
