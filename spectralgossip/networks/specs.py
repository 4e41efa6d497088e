"""From any way of saying which network is meant, to the `Network`."""

import os
import re
from typing import Any

from ..inputs.exceptions import unknown_name
from ..inputs.paths import check_path
from .components import disconnected, largest_component_of, restricted
from .generators import GENERATORS, generated_links
from .graph_files import read_links
from .graphs import Network
from .links import Links
from .objects import links_of_array, links_of_entries, links_of_graph
from .weights import WEIGHTS, gossip_matrix

_GENERATOR = re.compile(r"\s*[A-Za-z][A-Za-z -]+:(?![/\\])")


def network(spec: Any, *, weights: str = "metropolis", largest_component: bool = False) -> Network:
    """The network that `spec` describes, with its gossip matrix W.

    `spec` is one of:

    - a file, gzipped or not: an edge list, Matrix Market, GraphML or GML;
    - a generator: ``ring:100``, ``path:100``, ``grid:32x32``, ``torus:64x64``,
      ``percolation:64x64,p=0.7,seed=0``, ``geometric:1000,radius=0.07,seed=0`` or
      ``regular:1000,degree=3,seed=0``;
    - a NumPy or SciPy matrix, whose non-zero entries are the edges, or a NetworkX graph;
    - a `Network`, which keeps its weights unless ``"max-degree"`` is asked for.

    On an edge, W_ij is 1 / (1 + max(deg i, deg j)) for ``"metropolis"``, 1 / (the largest degree)
    for ``"max-degree"``, and the source's own number for ``"given"``. The rest of each row is on
    the diagonal. A disconnected network is refused, unless `largest_component` is set.

    >>> network("torus:64x64")
    <Network 'torus:64x64': 4,096 nodes, 8,192 edges, metropolis weights>
    >>> network([[0, 1, 0], [1, 0, 1], [0, 1, 0]], weights="max-degree").matrix.toarray()
    array([[0.5, 0.5, 0. ],
           [0.5, 0. , 0.5],
           [0. , 0.5, 0.5]])
    """
    if not isinstance(weights, str) or weights not in WEIGHTS:
        raise unknown_name("weights", weights, WEIGHTS)
    if isinstance(spec, Network):
        return _with_max_degree(spec) if weights == "max-degree" != spec.weights else spec
    name, links = _named_links(spec, with_weights=weights == "given")
    count, kept = largest_component_of(links)
    if count > 1 and not largest_component:
        raise disconnected(links, count, kept)
    whole = restricted(links, kept)
    whole.nodes.flags.writeable = False
    matrix = gossip_matrix(whole, weights)
    return Network(whole.nodes, matrix, name, weights, whole.positions, links.nodes[~kept])


def _with_max_degree(old: Network) -> Network:
    links = links_of_entries(old.matrix.tocoo(), old.nodes, with_weights=False)
    matrix = gossip_matrix(links, "max-degree")
    return Network(old.nodes, matrix, old.name, "max-degree", old.positions, old.dropped)


def _named_links(spec: Any, *, with_weights: bool) -> tuple[str, Links]:
    if isinstance(spec, str) and _names_a_generator(spec):
        return spec.strip(), generated_links(spec)
    if isinstance(spec, str | os.PathLike):
        return check_path(spec).name, read_links(spec, with_weights=with_weights)
    if hasattr(type(spec), "number_of_edges"):
        return str(spec.name or "graph"), links_of_graph(spec, with_weights=with_weights)
    return "matrix", links_of_array(spec, with_weights=with_weights)


def _names_a_generator(text: str) -> bool:
    looks_so = bool(_GENERATOR.match(text)) or text.strip().lower() in GENERATORS
    return looks_so and not os.path.isfile(check_path(text))  # noqa: PTH113 (never raises)
