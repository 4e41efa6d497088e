"""A mesh for METIS: the count of elements, and then each element's nodes on a line.

Nodes that share an element are neighbours, as in METIS's nodal graph.
"""

import itertools
import math

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.networks.edge_list import EdgeList, check_size
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder


def recognises(source: InputFile) -> bool:
    """Whether a ``.mesh`` file counts its rows. Only its name tells it from weighted edges."""
    if source.suffix != ".mesh" or source.columns or source.join_within:
        return False
    counts, *elements = _rows(source) or [[""]]
    is_counted = len(counts) < 3 and counts[0] == str(len(elements))
    are_whole = all("".join(nodes).isdecimal() for nodes in elements)
    return is_counted and are_whole and any(len(nodes) > 2 for nodes in elements)


def read(source: InputFile) -> EdgeList:
    """The nodes keep their numbers."""
    counts, *elements = _rows(source) or [[""]]
    if counts[0] != str(len(elements)):
        raise ValueError(f"it does not start with the count of its {len(elements):,} elements")
    if counts[1:]:
        raise InputError(
            f"{source.name} is a METIS mesh whose first line is {quoted(' '.join(counts))}, and "
            "the second number may be a type of element or a count of weights: remove it, and "
            "any weights before the nodes of each element."
        )
    check_size(2, sum(math.comb(len(nodes), 2) for nodes in elements))
    builder = GraphBuilder()
    for nodes in elements:
        for pair in itertools.combinations(nodes, 2):
            builder.add_edge(*pair)
    return builder.numbered_edge_list()


def _rows(source: InputFile) -> list[list[str]]:
    rows = map(str.split, source.text.split("\n"))
    return [row for row in rows if row and not row[0].startswith("%")]


FORMAT = Format("METIS mesh", recognises, read)
