"""A graph before it has gossip weights: its node labels, its edges and its components."""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arguments import format_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, unknown_name_error, warn
from spectralgossip._base.limits import MAX_EDGES, MAX_NODES
from spectralgossip._base.resources import require_memory

Labels = NDArray[Any]
Indices = NDArray[np.integer]

LABEL_NAME = re.compile(r"(node|vertex|sensor)s?[ _-]?(id|name|label)?|id|label|name", re.I)
"""The name of a column or a coordinate that holds the nodes' labels."""

WEIGHT_NAME = re.compile(
    r"((edge|link|connection|contact|delivery|reception|success)[ _.-]?)?"
    r"(weights?|probability|proba?)( ?[(\[].*)?|w|wt|prr|pdr"
    r"|(packet[ _])?(delivery|reception|success)[ _](ratio|rate)",
    re.I,
)
"""The name of a column or an attribute in which 0 means that there is no link."""

# Up to 18 digits always fit in 64 bits.
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# NumPy pads all strings to the longest, so longer labels are kept as Python objects.
_WIDEST_FIXED_TEXT = 64

# Rough peaks of memory while W is built from a list of edges.
_BYTES_PER_NODE = 100
_BYTES_PER_EDGE = 150


@dataclass(frozen=True)
class EdgeList:
    """A graph as node labels, and pairs (source, target) of indices into them.

    The pairs are as the source lists them, so they may repeat, go both ways, or be self-loops.
    """

    nodes: Labels
    sources: Indices
    targets: Indices
    weights: Floats | None = None
    """A number for each pair. Readers look for them only if the user asks for given weights."""
    positions: Floats | None = None
    """A row for each node, with NaN where it is not known."""
    is_matrix: bool = False
    """Whether the pairs are a matrix's entries, so that one that is left out means 0."""
    advice: str = ""
    """What else to check in the source if the graph turns out to be disconnected."""
    reading: str = ""
    """How a file was read, such as ``edge list, columns 'from' and 'to'``."""
    is_directed: bool | None = None
    """What the source declares, or None if it says nothing. A pair goes from source to target."""
    attributes: Mapping[str, Callable[[], Floats]] = field(default_factory=dict)
    """The further columns, or attributes of the edges. Each is read only when it is called."""
    later_rounds: tuple["EdgeList", ...] = ()
    """The graphs that follow this one, if its file holds a network that changes."""

    def attribute(self, name: str) -> Floats:
        """The values of a column or an attribute, one for each pair. Its name's case is ignored."""
        if not self.attributes:
            raise InputError(
                f"the network has no column {quoted(name)}, nor any other beside its edges: add "
                "it to the file, under a header."
            )
        for known in (name, *self.attributes):
            if known in self.attributes and known.casefold() == name.strip().casefold():
                return self.attributes[known]()
        raise unknown_name_error("column", name, self.attributes)

    def read_as(self, *phrases: str | None) -> "EdgeList":
        """The graph whose `reading` lists these phrases, apart from any that are empty."""
        return dataclasses.replace(self, reading=", ".join(filter(None, phrases)))

    def take(self, pairs: np.ndarray) -> "EdgeList":
        """The graph of the pairs that this mask, or these indices, select."""
        return dataclasses.replace(
            self,
            sources=self.sources[pairs],
            targets=self.targets[pairs],
            weights=None if self.weights is None else self.weights[pairs],
            attributes={
                name: partial(_taken, read, pairs) for name, read in self.attributes.items()
            },
        )

    def is_zero(self, weights: Floats) -> NDArray[np.bool_]:
        """Which pairs of two different nodes have the weight 0."""
        return (weights == 0) & (self.sources != self.targets)

    def without_zeros(self, weights: Floats, name: str) -> "EdgeList":
        """The graph without the pairs whose weight, which the source calls `name`, is 0."""
        is_zero = self.is_zero(weights)
        if not is_zero.any():
            return self
        if is_zero.all():
            warn(f"{name} is 0 for every link, and was ignored: fill it in, or remove it.")
            return self
        kept = dataclasses.replace(
            self.take(~is_zero), advice=f" Links whose {name} is 0 were left out."
        )
        return kept.read_as(self.reading, f"without {is_zero.sum():,} where {name} is 0")

    def both_ways(self, is_two_way: NDArray[np.bool_] | None = None) -> "EdgeList":
        """The graph with the reverse of each pair added, or of those that `is_two_way` marks."""
        is_edge = self.sources != self.targets
        reversed_pairs = np.flatnonzero(is_edge if is_two_way is None else is_edge & is_two_way)
        return dataclasses.replace(
            self.take(np.hstack([np.arange(len(is_edge)), reversed_pairs])),
            sources=np.hstack([self.sources, self.targets[reversed_pairs]]),
            targets=np.hstack([self.targets, self.sources[reversed_pairs]]),
        )


def _taken(read: Callable[[], Floats], pairs: np.ndarray) -> Floats:
    return read()[pairs]


def as_labels(items: Sequence[Hashable]) -> Labels:
    """A flat array of integers, or of text, or else of the objects themselves."""
    if all(_is_integer(item) for item in items):
        return np.array(items, dtype=np.int64)
    is_text = all(issubclass(kind, str) for kind in set(map(type, items)))
    if is_text and max(map(len, cast("Sequence[str]", items))) <= _WIDEST_FIXED_TEXT:
        return np.array(items, dtype=str)
    return np.fromiter(items, dtype=object, count=len(items))


def _is_integer(item: Any) -> bool:
    is_whole = isinstance(item, int | np.integer) and not isinstance(item, bool)
    return is_whole and abs(int(item)) < 2**63


def labels_from_text(texts: Sequence[str]) -> Labels:
    """A file's labels: integers if that changes the spelling of none, else text.

    >>> labels_from_text(["7", "10"]).tolist(), labels_from_text(["007", "10"]).tolist()
    ([7, 10], ['007', '10'])
    """
    integers = plain_integers(texts)
    return as_labels(texts) if integers is None else integers


def plain_integers(texts: Sequence[str]) -> Labels | None:
    """The texts as integers, or None if that would change the spelling of one."""
    if all(map(_PLAIN_INTEGER.fullmatch, texts)):
        return np.fromiter(map(int, texts), np.int64)
    return None


def normalised_label(label: Hashable) -> str:
    """A label as text, in Unicode's form NFC, so that both spellings of é compare equal."""
    return unicodedata.normalize("NFC", str(label))


def node_finder(nodes: Labels) -> Callable[[Hashable], int | None]:
    """A function from a label, or its text, to the node's index. It gives None for others.

    >>> find = node_finder(as_labels([5, (0, 1)]))
    >>> find(5), find("5"), find("(0, 1)"), find("05")
    (0, 0, 1, None)
    """
    items = nodes.tolist()
    indices = {normalised_label(label): index for index, label in enumerate(items)}
    indices.update(zip(items, range(len(items)), strict=True))
    return lambda label: (
        indices[label] if label in indices else indices.get(normalised_label(label))
    )


def quoted_node(nodes: Labels, index: Any) -> str:
    """A node's label as it stands in a message."""
    return quoted(nodes.item(int(index)))


def check_size(nodes: int, edges: int) -> None:
    """Refuse a network that is empty or too large, before it is built."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(
                f"the network has {format_number(count)} {what}, and the limit is {limit:,}: "
                "use a smaller one."
            )
    if nodes < 2:
        raise InputError("the network has fewer than two nodes: give one with at least an edge.")
    needed = _BYTES_PER_NODE * nodes + _BYTES_PER_EDGE * edges
    require_memory(needed, "the network", "use a smaller one")


def largest_component_of(graph: EdgeList) -> tuple[int, NDArray[np.bool_]]:
    """The number of connected components, and a mask of the nodes in the largest."""
    size = len(graph.nodes)
    present = np.ones(len(graph.sources), bool) if graph.weights is None else graph.weights != 0
    count, kept = _largest_component(size, graph.sources[present], graph.targets[present])
    if kept.sum() < 2:
        raise InputError(
            f"the network has no edge between two nodes, and so {count:,} components: give one "
            "with edges."
        )
    return count, kept


def _largest_component(
    size: int, sources: Indices, targets: Indices
) -> tuple[int, NDArray[np.bool_]]:
    if size > 2 * len(sources) > 0:
        # A short file can declare millions of isolated nodes. Only the others are searched.
        linked, ends = np.unique(np.hstack([sources, targets]), return_inverse=True)
        count, largest = _largest_component(len(linked), *ends.reshape(2, -1))
        kept = np.zeros(size, bool)
        kept[linked[largest]] = True
        return count + size - len(linked), kept
    if not len(sources):
        return size, np.zeros(size, bool)
    entries = np.ones(len(sources), bool), (sources, targets)
    graph = scipy.sparse.coo_array(entries, shape=(size, size))
    count, component = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return count, component == np.bincount(component).argmax()


def subgraph(graph: EdgeList, kept: NDArray[np.bool_]) -> EdgeList:
    """The subgraph induced by the nodes that the mask `kept` marks."""
    if kept.all():
        return graph
    index = np.cumsum(kept) - 1
    induced = graph.take(kept[graph.sources] & kept[graph.targets])
    return dataclasses.replace(
        induced,
        nodes=graph.nodes[kept],
        sources=index[induced.sources],
        targets=index[induced.targets],
        positions=None if graph.positions is None else graph.positions[kept],
    )


def disconnected_error(graph: EdgeList, count: int, kept: NDArray[np.bool_]) -> InputError:
    """The error for a graph of `count` components, of which `kept` marks the largest."""
    return InputError(
        f"the network is disconnected, with {count:,} components, so it has no common average: "
        f"node {quoted_node(graph.nodes, kept.argmin())} is outside the largest, which has "
        f"{kept.sum():,} of the {len(kept):,} nodes. Connect them, or keep the largest with "
        f"--largest-component (largest_component=True in Python).{graph.advice}"
    )
