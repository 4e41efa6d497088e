"""Lists of neighbours: each row has a node, and then the nodes that it is joined to."""

import re

from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_ROW = re.compile(r"[ \t]*[^\s:,;]+:([ \t][^:]*)?")


def recognises(source: InputFile) -> bool:
    """Whether a colon follows each first node. Nothing else tells these rows from edges."""
    if source.columns or source.join_within or not _ROW.fullmatch(source.first_line("#%")):
        return False
    return all(row[0].endswith(":") for row in source.table.rows)


def read(source: InputFile) -> EdgeList:
    """A colon may follow the first node of a row."""
    graph = GraphBuilder()
    for first, *others in source.table.rows:
        node = first.removesuffix(":")
        graph.nodes.setdefault(node, {})
        for other in others:
            if other not in ("", ":"):
                graph.add_edge(node, other, directed=None)
    return graph.edge_list()


FORMAT = Format("lists of neighbours", recognises, read, (".adjlist",))
