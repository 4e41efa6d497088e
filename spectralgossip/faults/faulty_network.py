"""`Faults` on one network: their values on each link, and what follows from all of them."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect, Fault
from spectralgossip.faults.dead_links import DeadLinks
from spectralgossip.faults.faults import Faults
from spectralgossip.networks.arcs import NetworkArcs, arcs_of
from spectralgossip.networks.edge_list import Indices, node_finder, quoted_node
from spectralgossip.networks.network import Network


class FaultyNetwork:
    """A network with its faults.

    >>> from spectralgossip import network
    >>> faults = Faults(message_loss={(0, 1): 0.5, (1, 2): 0.1, (2, 1): 0.2})
    >>> FaultyNetwork(network("path:3"), faults).on_arcs("message_loss").tolist()
    [0.5, 0.5, 0.2, 0.1]
    """

    def __init__(self, network: Network, faults: Faults) -> None:
        self._network, self.faults = network, faults

    @cached_property
    def arcs(self) -> NetworkArcs:
        """The network's arcs, which number its edges too."""
        return arcs_of(self._network)

    @property
    def edge_count(self) -> int:
        """The number of pairs of nodes with a link in either direction."""
        return int(self.arcs.edges.nnz)

    def start(
        self,
        seed: int = 0,
        clock: str = "rounds",
        signal: int = 0,
        effects: Iterable[Effect] = Effect,
    ) -> list[Fault[Any]]:
        """The active faults with one of these effects, each ready for a new run."""
        kinds = (FAULTS[name] for name in self.faults.active)
        return [kind(self, seed, clock, signal) for kind in kinds if kind.effect in effects]

    def checked_names(self) -> tuple[str, ...]:
        """The names of the faults in force, once they are found to suit the network.

        A link whose own rate of failure or loss is 1 counts as ``dead``.
        """
        for fault in self.start():
            fault.check_network()
        names = set(self.faults.active)
        if (is_cut := self.cut_edges()).any():
            names.add(DeadLinks.name)
            self._require_connected(~is_cut)
        return tuple(name for name in FAULTS if name in names)

    def on_arcs(self, key: str) -> float | Floats:
        """A key's one number, or its number for what i hears from j on each arc (i, j).

        A link that is given one way has that number both ways. One that is left out has 0.
        """
        given = getattr(self.faults, key)
        if isinstance(given, str):
            sources, targets, numbers = self._from_column(key, given)
        elif isinstance(given, Mapping):
            sources, targets, numbers = self._from_mapping(key, given)
        else:
            return float(given or 0)
        arcs, size = self.arcs, len(self._network)
        known = arcs.nodes * size + arcs.neighbours
        wanted = targets.astype(np.intp) * size + sources
        at = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        is_link = known[at] == wanted
        if isinstance(given, Mapping) and not is_link.all():
            link = self._link_text(sources[is_link.argmin()], targets[is_link.argmin()])
            raise InputError(f"{key} names {link}, which the network does not have: remove it.")
        values = np.zeros(len(known))
        values[arcs.opposite[at[is_link]]] = numbers[is_link]
        values[at[is_link]] = numbers[is_link]
        return values

    def on_edges(self, key: str) -> float | Floats:
        """A key's one number, or its number on each edge, which must be the same both ways."""
        values = self.on_arcs(key)
        if isinstance(values, float):
            return values
        arcs = self.arcs
        differs = values != values[arcs.opposite]
        if differs.any():
            link = self._link_text(arcs.nodes[differs.argmax()], arcs.neighbours[differs.argmax()])
            raise InputError(
                f"{key} has two values for {link}, and a link fails both ways at once: give one, "
                "or use message_loss."
            )
        return values[arcs.of_edges]

    def cut_edges(self) -> np.ndarray:
        """Whether each edge is sure never to carry a message, one way or both."""
        is_cut = np.zeros(self.edge_count, bool)
        for fault in self.start():
            is_cut |= self._worse_direction(np.logical_or, fault.always_drops())
        return is_cut

    def success_rates(self, seed: int) -> Floats:
        """For each edge, the probability that a message gets through in its worse direction."""
        rates = np.ones(self.edge_count)
        for fault in self.start(seed):
            rates *= self._worse_direction(np.minimum, fault.success_rate())
        return rates

    def slowdown(self) -> float:
        """Roughly the rounds that it takes to get one message across the worst link that works."""
        faults = self.start()
        rates = (fault.success_rate() for fault in faults)
        worst = math.prod(np.min(each, initial=1, where=np.greater(each, 0)) for each in rates)
        return float((1 + sum(fault.mean_delay() for fault in faults)) / worst)

    def outage_length(self) -> float:
        """The mean length of an outage, in rounds, on the link where that is longest."""
        return max((fault.outage_length() for fault in self.start()), default=0.0)

    def spanning_tree(self, costs: Floats) -> np.ndarray:
        """Whether each edge is in the minimum spanning tree, given their positive costs."""
        edges = self.arcs.edges
        graph = scipy.sparse.csr_array((costs, (edges.row, edges.col)), shape=edges.shape)
        tree = scipy.sparse.csr_array(scipy.sparse.csgraph.minimum_spanning_tree(graph))
        return np.asarray((tree + tree.T)[edges.row, edges.col] != 0)

    def _worse_direction(self, worse: np.ufunc, on_arcs: Any) -> Any:
        """For each edge, the `worse` of the values on its two arcs. A single value stays one."""
        if np.ndim(on_arcs) == 0:
            return on_arcs
        return worse(on_arcs, on_arcs[self.arcs.opposite])[self.arcs.of_edges]

    def _require_connected(self, works: np.ndarray) -> None:
        edges = self.arcs.edges
        entries = np.ones(works.sum()), (edges.row[works], edges.col[works])
        graph = scipy.sparse.csr_array(entries, shape=edges.shape)
        count, component = scipy.sparse.csgraph.connected_components(graph, directed=False)
        if count > 1:
            is_outside = component != np.bincount(component).argmax()
            node = quoted_node(self._network.nodes, is_outside.argmax())
            raise InputError(
                f"the links whose rate is 1 cut the network into {count:,} parts, which have no "
                f"common average: node {node} is outside the largest. Let one of the links to it "
                "work."
            )

    def _from_mapping(self, key: str, given: Mapping) -> tuple[Indices, Indices, Floats]:
        """The sources, targets and numbers. Links of a dropped component are left out."""
        network = self._network
        find, find_dropped = node_finder(network.nodes), node_finder(network.dropped)
        for link in given:
            for label in link:
                if find(label) is None and find_dropped(label) is None:
                    raise InputError(
                        f"{key} names the node {quoted(label)}, which the network does not have: "
                        f"its nodes have labels such as {quoted_node(network.nodes, 0)}."
                    )
        rows = [(find(u), find(v), number) for (u, v), number in given.items()]
        sources, targets, numbers = np.reshape([row for row in rows if None not in row], (-1, 3)).T
        return sources.astype(np.intp), targets.astype(np.intp), numbers

    def _from_column(self, key: str, column: str) -> tuple[Indices, Indices, Floats]:
        """The sources, targets and numbers in a column of the network's file."""
        entries = scipy.sparse.coo_array(self._network.link_values(column))
        sources, targets, numbers = entries.row, entries.col, entries.data
        extremes = (numbers.argmin(), numbers.argmax()) if numbers.size else ()
        for at in extremes:
            link = self._link_text(sources[at], targets[at])
            where = f"{key}, in the column {quoted(column)} of {link},"
            if not np.isfinite(numbers[at]):
                raise InputError(f"{where} is missing or not finite: fill it in.")
            FAULTS[key].check_on_link(numbers[at], where)
        return sources, targets, numbers

    def _link_text(self, source: object, target: object) -> str:
        labels = self._network.nodes
        return f"the link ({quoted_node(labels, source)}, {quoted_node(labels, target)})"
