"""What nodes see of each other in a round.

An array of values has a row for each node: all the nodes of a simulation, or the one node of a
device. The code here needs only the operators of the array API, so it serves both.
"""

import sys
from typing import Any, Protocol, TypeAlias

Array: TypeAlias = Any
"""An array of any library that follows the array API."""


class Arcs(Protocol):
    """The arcs of the nodes, one to each neighbour. An array on arcs has a row for each.

    Node i keeps what it knows of its neighbour j in the row of the arc (i, j). What it sends to j,
    and what it hears from j, are in that row too.
    """

    @property
    def weights(self) -> Array:
        """W_ij on each arc, in a shape that broadcasts against values on arcs."""

    @property
    def outgoing(self) -> Array:
        """1 on each arc along which the node sends and else 0, in the shape of the weights."""

    def spread(self, on_nodes: Array) -> Array:
        """Each node's row, repeated on each of its arcs."""

    def total(self, on_arcs: Array) -> Array:
        """For each node, the sum over its arcs."""


class Inbox:
    """What a channel has delivered in one round."""

    arcs: Arcs
    messages: Array
    """On each arc, what the neighbour sent. It means nothing where that was not `heard`."""
    heard: Array
    """On each arc, 1 if a message came and else 0, in the shape of the weights."""

    def pull(self, x: Array, a: float, onto: Array | None = None, keep: float = 1.0) -> Array:
        """keep·onto + a Σ_j W_ij (m_j − x_i) over the j heard, for nodes that have sent x.

        On perfect links that is keep·onto + a (W x − x). The result may take the place of `onto`,
        which may be x itself. An engine overrides this with a product that forms no messages.
        """
        differences = self.messages - self.arcs.spread(x)
        change = a * self.arcs.total(self.heard * self.arcs.weights * differences)
        return change if onto is None else keep * onto + change


def array_namespace(x: Array) -> Any:
    """The functions of the library that an array belongs to."""
    if hasattr(x, "__array_namespace__"):
        return x.__array_namespace__()
    # PyTorch names no namespace, and a tensor may be of a user's own subclass.
    return sys.modules["torch" if hasattr(x, "requires_grad") else type(x).__module__.split(".")[0]]


def append_signal(x: Array, column: Array) -> Array:
    """The signals x, which run along the last axis, with one more after them."""
    return array_namespace(x).concat((x, column), axis=-1)
