"""Matching labelled rows to a network's nodes: one row for each, and no other."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..inputs.arrays import Integers
from ..inputs.exceptions import InputError, quoted
from .graphs import Network
from .labels import node_finder, quoted_node


def rows_of_nodes(
    network: Network, labels: Sequence[Hashable], where: Callable[[int], str], source: str
) -> Integers:
    """The row that has each node's label. Rows for nodes of a dropped component are left out.

    Messages begin with ``where(row)`` or, if no row is at fault, with `source`.
    """
    find, find_dropped = node_finder(network.nodes), node_finder(network.dropped)
    rows = np.full(len(network), -1)
    for row, label in enumerate(labels):
        node = find(label)
        if node is None and find_dropped(label) is None:
            raise InputError(
                f"{where(row)}: the network has no node {quoted(label)}. Correct the label, or "
                f"remove it; the nodes have labels such as {quoted_node(network.nodes, 0)}."
            )
        if node is not None:
            if rows[node] >= 0:
                raise InputError(f"{where(row)}: node {quoted(label)} is repeated. Keep one value.")
            rows[node] = row
    if (missing := np.flatnonzero(rows < 0)).size:
        others = f" and {missing.size - 1:,} more" if missing.size > 1 else ""
        raise InputError(
            f"{source}: a value is missing for node {quoted_node(network.nodes, missing[0])}"
            f"{others}. Give one for each node."
        )
    return rows
