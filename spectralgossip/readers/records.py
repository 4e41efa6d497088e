"""`GraphBuilder`, which collects the nodes and edges that a parser finds into an `EdgeList`."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from spectralgossip._base.arguments import check_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.networks.edge_list import (
    WEIGHT_NAME,
    EdgeList,
    Indices,
    Labels,
    check_size,
    labels_from_text,
)

Attributes = Mapping[Any, Any]

_NO_ATTRIBUTES: Attributes = {}
_POSITION_NAMES = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"))


class GraphBuilder:
    """A graph under construction: nodes by the file's ids, and edges, each with named attributes.

    An edge of weight or probability 0 is left out, unless `keeps_zeros` is set. Where the format
    has a `default_weight`, that is the weight of an edge that gives none.

    >>> builder = GraphBuilder()
    >>> builder.add_edge("a", "b", {"km": "2.5"})
    >>> graph = builder.edge_list()
    >>> graph.nodes.tolist(), graph.attribute("km").tolist()
    (['a', 'b'], [2.5])
    """

    def __init__(self, *, keeps_zeros: bool = False, default_weight: float | None = None) -> None:
        self._keeps_zeros, self._default_weight = keeps_zeros, default_weight
        self.nodes: dict[str, Attributes] = {}
        self.groups: set[str] = set()
        """Nodes that hold others. They count only if they have an edge of their own."""
        self._ends: list[str] = []  # The source and then the target of each edge.
        self._edges: list[Attributes] = []
        self._directed: list[bool | None] = []

    @property
    def edge_count(self) -> int:
        """The number of edges so far."""
        return len(self._edges)

    def add_node(self, name: str | None, attributes: Attributes = _NO_ATTRIBUTES) -> None:
        """Declare a node, which must be new."""
        if name is None:
            raise ValueError("a node has no id")
        if name in self.nodes:
            raise ValueError(f"two nodes have the id {quoted(name)}")
        self.nodes[name] = attributes

    def add_edge(
        self,
        source: str | None,
        target: str | None,
        attributes: Attributes = _NO_ATTRIBUTES,
        directed: bool | None = False,
    ) -> None:
        """Add an edge. `directed` is None if the format doesn't say."""
        if source is None or target is None:
            raise ValueError("an edge lacks an end")
        self._ends += (source, target)
        self._edges.append(attributes)
        self._directed.append(directed)

    def resolve_ends(self, aliases: Mapping[Any, str]) -> None:
        """Where an edge ends at no node's id, take the end for one of these other names."""
        self._ends = [end if end in self.nodes else aliases.get(end, end) for end in self._ends]

    def require_declared_ends(self) -> None:
        """Refuse an edge to a node that was never declared."""
        for end in self._ends:
            if end not in self.nodes:
                raise ValueError(f"an edge ends at {quoted(end)}, which is not a node")

    def edge_list(self, *label_keys: str) -> EdgeList:
        """The finished graph.

        Each node is labelled by the first of the attributes `label_keys` that it has. If some node
        has none, or two have the same label, all are labelled by their ids.
        """
        linked = dict.fromkeys(self._ends)
        kept = (name for name in self.nodes if name in linked or name not in self.groups)
        index = {name: at for at, name in enumerate(dict.fromkeys([*kept, *linked]))}
        check_size(len(index), self.edge_count)
        nodes = [self.nodes.get(name, {}) for name in index]
        labels = [str(next((node[key] for key in label_keys if key in node), "")) for node in nodes]
        if "" in labels or len(set(labels)) < len(labels):
            labels = list(index)
        ends = np.fromiter(map(index.__getitem__, self._ends), int, len(self._ends))
        return self._edge_list(labels_from_text(labels), ends, positions_of(nodes))

    def numbered_edge_list(self, count: int | None = None) -> EdgeList:
        """The finished graph, on the nodes 1 … count, or else on the numbers that its edges use."""
        numbers = np.array(list(map(int, self._ends)), dtype=np.int64)
        if count is None:
            nodes, ends = np.unique(numbers, return_inverse=True)
            check_size(len(nodes), self.edge_count)
            return self._edge_list(nodes, ends, None)
        check_size(count, self.edge_count)
        outside = numbers[(numbers < 1) | (numbers > count)]
        if outside.size:
            raise ValueError(f"an edge ends at {outside[0]}, and the nodes are 1 to {count}")
        return self._edge_list(np.arange(1, count + 1), numbers - 1, None)

    def _edge_list(self, nodes: Labels, ends: Indices, positions: Floats | None) -> EdgeList:
        graph = EdgeList(nodes, ends[::2], ends[1::2], positions=positions)
        graph = with_attributes(graph, self._edges)
        directed, kinds = np.array(self._directed, dtype=bool), set(self._directed)
        name = next(filter(WEIGHT_NAME.fullmatch, graph.attributes), None)
        if self._default_weight is not None:
            spellings = [key for key in graph.attributes if key.lower() == "weight"]
            default = dict.fromkeys(spellings or ["weight"], self._default_weight)
            graph = with_attributes(graph, [{**default, **edge} for edge in self._edges])
        if name and not self._keeps_zeros:
            weights = np.array([_float_or_nan(edge.get(name)) for edge in self._edges])
            directed = directed[~graph.is_zero(weights)]
            graph = graph.without_zeros(weights, quoted(name))
        if len(kinds) > 1:
            # A graph with both edges and arcs is directed, with two arcs for each edge.
            return dataclasses.replace(graph.both_ways(~directed), is_directed=True)
        return dataclasses.replace(graph, is_directed=next(iter(kinds), None))


def with_attributes(graph: EdgeList, edges: Sequence[Attributes]) -> EdgeList:
    """The graph with attributes: `edges` has a mapping from name to value for each pair."""
    names = dict.fromkeys(itertools.chain.from_iterable(edges))
    read = {key: partial(edge_numbers, graph, edges, key) for key in names if isinstance(key, str)}
    return dataclasses.replace(graph, attributes=read)


def edge_numbers(graph: EdgeList, edges: Sequence[Attributes], name: str) -> Floats:
    """The attribute `name` of each edge, which must be a finite number."""
    values = [edge.get(name) for edge in edges]
    numbers = np.array([_float_or_nan(value) for value in values])
    for at in np.flatnonzero(~np.isfinite(numbers)):
        source, target = (graph.nodes.item(end[at]) for end in (graph.sources, graph.targets))
        edge = f"the edge from {quoted(source)} to {quoted(target)}"
        if values[at] is None:
            remedy = ", or use Metropolis weights" if name == "weight" else ""
            raise InputError(f"{edge} has no {quoted(name)}: give it one{remedy}.")
        # This reads a fraction such as 1/3, and refuses what is no finite number.
        numbers[at] = float(check_number(values[at], f"the {name} of {edge}"))
    return numbers


def _float_or_nan(value: object) -> float:
    if isinstance(value, str | float | int) and not isinstance(value, bool):
        with contextlib.suppress(ValueError, OverflowError):
            return float(value)
    return math.nan


def positions_of(nodes: Sequence[Attributes]) -> Floats | None:
    """A row of two coordinates for each node, or None if no node has any."""
    positions = np.array([_position(attributes) for attributes in nodes])
    positions[~np.isfinite(positions).all(axis=1)] = np.nan
    return None if np.isnan(positions).all() else positions


def _position(attributes: Attributes) -> tuple[float, float]:
    """The first two numbers of ``pos``, or a pair of attributes such as longitude and latitude."""
    if not attributes:
        return np.nan, np.nan
    graphics = attributes.get("graphics")
    merged = {**graphics, **attributes} if isinstance(graphics, Mapping) else attributes
    named = {str(name).lower(): value for name, value in merged.items()}
    pairs = ([named[x], named[y]] for x, y in _POSITION_NAMES if x in named and y in named)
    pair = named.get("pos", next(pairs, ()))
    try:
        x, y, *_ = pair.rstrip("!").split(",") if isinstance(pair, str) else pair
        return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return np.nan, np.nan
