"""A graph as a reader or a generator gives it, before it has gossip weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError
from ..inputs.limits import MAX_EDGES, MAX_NODES
from ..inputs.memory import require_memory
from ..inputs.parameters import format_number
from .labels import Labels

Indices = NDArray[np.integer]

_BYTES_PER_NODE = 100
_BYTES_PER_EDGE = 150


@dataclass(frozen=True)
class Links:
    """Nodes, and pairs of their indices. Pairs may repeat, go both ways, or be self-loops."""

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


def check_size(nodes: int, edges: int) -> None:
    """Refuse a network that is empty or too large, before it is built.

    >>> check_size(10**12, 2 * 10**12)
    Traceback (most recent call last):
    spectralgossip.inputs.exceptions.InputError: the network has 1000000000000 nodes, and ...
    """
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
