"""Lists of neighbours: each row has a node, and then the nodes that it is joined to."""

import re

from spectralgossip.networks.edge_list import Links
from spectralgossip.readers.input_file import Format, Source
from spectralgossip.readers.records import Records

_ROW = re.compile(r"[ \t]*[^\s:,;]+:([ \t][^:]*)?")


def recognises(source: Source) -> bool:
    """Whether a colon follows each first node. Nothing else tells these rows from edges."""
    if source.columns or source.join_within or not _ROW.fullmatch(source.first_line("#%")):
        return False
    return all(row[0].endswith(":") for row in source.table.rows)


def read(source: Source) -> Links:
    """A colon may follow the first node of a row."""
    graph = Records()
    for first, *others in source.table.rows:
        node = first.removesuffix(":")
        graph.nodes.setdefault(node, {})
        for other in others:
            if other not in ("", ":"):
                graph.add_edge(node, other, directed=None)
    return graph.links()


FORMAT = Format("lists of neighbours", recognises, read, (".adjlist",))
