"""The rates of `Faults` on each link of a network, and the links that are dead."""

from collections.abc import Mapping

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.faults.faults import KINDS, Faults, check_outages, check_range
from spectralgossip.networks.arcs import NetworkArcs, arcs_of
from spectralgossip.networks.edge_list import Indices, node_finder, quoted_node
from spectralgossip.networks.network import Network

_STREAM_OF_THE_DEAD = 3


def arc_rates(faults: Faults, key: str, network: Network) -> float | Floats:
    """A key's one number, or its number for what i hears from j on each arc (i, j).

    A link that is given one way has that number both ways. One that is left out has 0.

    >>> from spectralgossip import network
    >>> faults = Faults(message_loss={(0, 1): 0.5, (1, 2): 0.1, (2, 1): 0.2})
    >>> arc_rates(faults, "message_loss", network("path:3")).tolist()
    [0.5, 0.5, 0.2, 0.1]
    """
    given = getattr(faults, key)
    if not isinstance(given, str | Mapping):
        return float(given or 0)
    arcs, size = arcs_of(network), len(network)
    sources, targets, numbers = (
        _column(given, key, network) if isinstance(given, str) else _mapping(given, key, network)
    )
    known, wanted = arcs.nodes * size + arcs.neighbours, targets.astype(np.intp) * size + sources
    at = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    is_link = known[at] == wanted
    for pair in () if isinstance(given, str) else np.flatnonzero(~is_link)[:1]:
        link = _link(network, sources[pair], targets[pair])
        raise InputError(f"{key} names {link}, which the network does not have: remove it.")
    rates = np.zeros(len(known))
    rates[arcs.opposite[at[is_link]]] = numbers[is_link]
    rates[at[is_link]] = numbers[is_link]
    return rates


def edge_rates(faults: Faults, key: str, network: Network) -> float | Floats:
    """A key's one number, or its number on each of the arcs' `edges`."""
    rates = arc_rates(faults, key, network)
    if isinstance(rates, float):
        return rates
    arcs = arcs_of(network)
    for arc in np.flatnonzero(rates != rates[arcs.opposite])[:1]:
        raise InputError(
            f"{key} has two values for {_link(network, arcs.nodes[arc], arcs.neighbours[arc])}, "
            "and a link fails both ways at once: give one, or use message_loss."
        )
    return rates[arcs.of_edges]


def down_rates(faults: Faults, network: Network, seed: int) -> float | Floats:
    """`link_failure`, with 1 on the edges that are dead in the run of this seed."""
    failure = edge_rates(faults, "link_failure", network)
    if not faults.dead:
        return failure
    arcs, dead = arcs_of(network), edge_rates(faults, "dead", network)
    draws = np.random.default_rng([seed, _STREAM_OF_THE_DEAD]).random(arcs.edges.nnz)
    is_dead = draws < dead
    # A lightest spanning tree takes dead links only where it must, and these are spared.
    cost = 1 + is_dead * (1 + draws) + 3 * _is_cut(faults, network, arcs)
    edges = arcs.edges
    graph = scipy.sparse.csr_array((cost, (edges.row, edges.col)), shape=edges.shape)
    tree = scipy.sparse.csr_array(scipy.sparse.csgraph.minimum_spanning_tree(graph))
    is_needed = (tree + tree.T)[edges.row, edges.col] != 0
    return np.where(is_dead & ~is_needed, 1.0, failure)


def kinds_on(faults: Faults, network: Network) -> tuple[str, ...]:
    """The keys of the faults that are in force. It refuses rates that don't suit the network."""
    rates = {key: arc_rates(faults, key, network) for key in ("message_loss", "dead")}
    failure, burst = (edge_rates(faults, key, network) for key in ("link_failure", "burst"))
    check_outages(np.where(np.greater(burst, 0), failure, 0), burst)
    kinds = set(faults.active)
    if any(np.any(np.equal(each, 1)) for each in (failure, *rates.values())):
        kinds.add("dead")
        _require_connected(faults, network)
    return tuple(kind for kind in KINDS if kind in kinds)


def slowdown(faults: Faults, network: Network) -> float:
    """Roughly the rounds that it takes to get one message across the worst link that works."""
    failure, loss = (arc_rates(faults, key, network) for key in ("link_failure", "message_loss"))
    worst = (np.max(each, initial=0, where=np.less(each, 1)) for each in (failure, loss))
    through = np.prod([1 - rate for rate in worst]) * (1 - faults.sleep) ** 2
    return float((1 + faults.delay / 2) / through)


def _is_cut(faults: Faults, network: Network, arcs: NetworkArcs) -> np.ndarray:
    """Whether each edge is sure never to carry a message, one way or both."""
    is_cut = np.zeros(len(arcs.nodes), bool)
    for key in ("link_failure", "message_loss", "dead"):
        is_cut |= np.equal(arc_rates(faults, key, network), 1)
    return (is_cut | is_cut[arcs.opposite])[arcs.of_edges]


def _require_connected(faults: Faults, network: Network) -> None:
    arcs = arcs_of(network)
    edges, works = arcs.edges, ~_is_cut(faults, network, arcs)
    entries = np.ones(works.sum()), (edges.row[works], edges.col[works])
    graph = scipy.sparse.csr_array(entries, shape=edges.shape)
    count, part = scipy.sparse.csgraph.connected_components(graph, directed=False)
    if count > 1:
        outside = quoted_node(network.nodes, (part != np.bincount(part).argmax()).argmax())
        raise InputError(
            f"the links whose rate is 1 cut the network into {count:,} parts, which have no common "
            f"average: node {outside} is outside the largest. Let one of the links to it work."
        )


def _mapping(given: Mapping, key: str, network: Network) -> tuple[Indices, Indices, Floats]:
    """The sources, targets and numbers. Links of a dropped component are left out."""
    find, find_dropped = node_finder(network.nodes), node_finder(network.dropped)
    for label in (label for link in given for label in link):
        if find(label) is None and find_dropped(label) is None:
            raise InputError(
                f"{key} names the node {quoted(label)}, which the network does not have: its "
                f"nodes have labels such as {quoted_node(network.nodes, 0)}."
            )
    rows = [(find(u), find(v), number) for (u, v), number in given.items()]
    sources, targets, numbers = np.reshape([row for row in rows if None not in row], (-1, 3)).T
    return sources.astype(np.intp), targets.astype(np.intp), numbers


def _column(name: str, key: str, network: Network) -> tuple[Indices, Indices, Floats]:
    entries = scipy.sparse.coo_array(network.link_values(name))
    sources, targets, numbers = entries.row, entries.col, entries.data
    for at in (numbers.argmin(), numbers.argmax()) if numbers.size else ():
        where = (
            f"{key}, in the column {quoted(name)} of {_link(network, sources[at], targets[at])},"
        )
        if not np.isfinite(numbers[at]):
            raise InputError(f"{where} is missing or not finite: fill it in.")
        check_range(key, numbers[at], where, is_of_one_link=True)
    return sources, targets, numbers


def _link(network: Network, source: object, target: object) -> str:
    return f"the link ({quoted_node(network.nodes, source)}, {quoted_node(network.nodes, target)})"
