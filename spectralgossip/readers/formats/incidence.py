"""An incidence matrix saved as a table: a column for each edge, with entries at its two nodes.

The edges may also be the rows. An edge with −1 and 1 goes from the first to the second.
"""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.edge_list import EdgeList, check_size, labels_from_text
from spectralgossip.readers.guessing.matrix_tables import Block, blocks_of, is_counted
from spectralgossip.readers.guessing.table_layout import looks_like_number
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.tables import as_numbers

_EDGE_NAME = re.compile(
    r"(e|edge|l|link|line|arc|branch)[ _]?[0-9]+|.+(-|->|_to_).+", re.IGNORECASE | re.DOTALL
)


def recognises(source: InputFile) -> bool:
    """Whether the table has only 0, 1 and −1, with two entries for each edge."""
    table = source.table
    if source.columns or table.titles or len(table.rows) < 3:
        return False
    opening = table.rows[:50]
    cells = [cell for row in (*opening[5:], table.rows[-1]) for cell in row[1:] if cell]
    is_possible = max(map(len, opening)) > 2 and np.isin(as_numbers(cells), (-1, 0, 1)).all()
    return bool(is_possible) and any(len(block.entries) > 2 for block, _ in _matrices(source))


def read(source: InputFile) -> EdgeList:
    """The names of the nodes are the labels, or else 0, 1, …."""
    readings = list(_matrices(source))
    named = [each for each in readings if _has_edge_names(each[0])]
    for (entries, _, names), line in named or readings:
        is_cycle = len(set(entries.shape)) == 1 and (np.count_nonzero(entries, axis=1) == 2).all()
        if is_cycle and not (named or source.format):
            warn(
                f"{source.name} was read with a {line} for each edge, and its edges could as well "
                "be its nodes. Name the edges e1, e2, …, or give the format 'incidence'."
            )
        check_size(*entries.shape)
        edges, ends = (axis.reshape(-1, 2) for axis in np.nonzero(entries.T))
        signs = entries[ends, edges]
        ends = np.where(signs[:, :1] > signs[:, 1:], ends[:, ::-1], ends)
        return EdgeList(
            labels_from_text(names) if names else np.arange(len(entries)),
            ends[:, 0],
            ends[:, 1],
            reading=f"a {line} for each edge",
            is_directed=None if (signs < 0).any() else False,
        )
    raise InputError(
        f"{source.name} is not an incidence matrix: give each edge a column, with 1 or −1 at its "
        "two nodes and 0 elsewhere."
    )


def _has_edge_names(block: Block) -> bool:
    """Whether the columns, and not the rows, have names such as ``e1`` or ``a-b``."""
    top, side = (bool(names) and all(map(_EDGE_NAME.fullmatch, names)) for names in block[1:])
    return top and not side


def _matrices(source: InputFile) -> Iterator[tuple[Block, str]]:
    """Each reading that has a row for each node, and whether the file has its edges as columns."""
    for entries, top, side in blocks_of(source.table):
        are_names = (
            is_counted(names) or not all(map(looks_like_number, names)) or len(names) > 3
            for names in filter(None, (top, side))
        )
        if all(are_names) and np.isin(entries, (-1, 0, 1)).all():
            ways = (Block(entries, top, side), "column"), (Block(entries.T, side, top), "row")
            fit = ((np.count_nonzero(block.entries, axis=0) == 2).all() for block, _ in ways)
            yield from itertools.compress(ways, fit)


FORMAT = Format("incidence matrix", recognises, read)
