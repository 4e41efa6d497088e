"""METIS and Chaco: the counts of nodes and edges, and then each node's neighbours on a line.

A third number in the first line says by its digits whether a line starts with the node's size and
with its weights, and whether a weight follows each neighbour. A fourth counts the node's weights.
A comment starts with ``%`` or, in Chaco, with ``#``.
"""

import re
from functools import partial

import numpy as np

from spectralgossip.networks.edge_list import EdgeList, check_size
from spectralgossip.readers.input_file import Format, InputFile

_COUNTS = re.compile(r"([0-9]{1,12})\s+([0-9]{1,12})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")
_COMMENT = re.compile(r"^[ \t]*[%#].*\n?", re.MULTILINE)


def recognises(source: InputFile) -> bool:
    """Whether the lines agree with the counts, and list each edge at both of its ends."""
    counts = _COUNTS.fullmatch(source.first_line("%#"))
    if not counts or source.columns or source.join_within or int(counts[1]) < 3:
        return False
    # With such a name, rows of uneven length are enough, since they can't be a list of edges.
    if source.suffix in (".graph", ".metis", ".chaco"):
        widths = {len(line.split()) for line in _lines(source)} - {0}
        if len(widths) > 1 and max(widths) > 2:
            return True
    size = int(counts[1])
    if size > source.text.count("\n") or any(map(str.strip, _lines(source)[size:])):
        return False
    try:
        return len(_parse(source).sources) == 2 * int(counts[2])
    except (ValueError, OverflowError):
        return False


def read(source: InputFile) -> EdgeList:
    """The nodes are numbered from 1."""
    graph = _parse(source)
    graph = graph.take(graph.sources <= graph.targets)
    source.check_count(int(source.first_line("%#").split()[1]), len(graph.sources))
    return graph


def _lines(source: InputFile) -> list[str]:
    """The lines below the counts: one for each node, which is blank if it has no neighbour."""
    return _COMMENT.sub("", source.text).lstrip().split("\n")[1:]


def _parse(source: InputFile) -> EdgeList:
    """The graph with each edge as two pairs, one from the line of each end."""
    if not (counts := _COUNTS.fullmatch(source.first_line("%#"))):
        raise ValueError("it does not start with the counts of nodes and edges")
    size, lines = int(counts[1]), _lines(source)
    has_size, has_weights, has_edge_weights = map(int, (counts[3] or "").zfill(3))
    if any(map(str.strip, lines[size:])):
        # Blank lines beyond the count are mere spacing, and no nodes.
        lines = list(filter(str.strip, lines))
    if len(lines) < size or any(map(str.strip, lines[size:])):
        raise ValueError(f"it declares {size:,} nodes, and does not have a line for each")
    skipped, step = has_size + has_weights * int(counts[4] or 1), 1 + has_edge_weights
    rows = [line.split()[skipped:] for line in lines[:size]]
    if any(len(row) % step for row in rows):
        raise ValueError("a neighbour lacks its weight")
    cells = [cell for row in rows for cell in row]
    sources = np.repeat(np.arange(size), [len(row) // step for row in rows])
    targets = np.array(list(map(int, cells[::step])), dtype=np.int64) - 1
    if ((targets < 0) | (targets >= size)).any():
        raise ValueError(f"a neighbour is not among the nodes 1 to {size}")
    if not np.array_equal(np.sort(sources * size + targets), np.sort(targets * size + sources)):
        raise ValueError("an edge is listed at only one of its ends")
    check_size(size, len(sources) // 2)
    weights = {"weight": partial(np.asarray, np.array(cells[1::2], float))} if step > 1 else {}
    return EdgeList(np.arange(1, size + 1), sources, targets, is_directed=False, attributes=weights)


FORMAT = Format("METIS", recognises, read, (".metis",))
