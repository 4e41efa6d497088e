"""Whether a table is an incidence matrix, and whether its edges are its columns or its rows."""

import re
from collections.abc import Iterator

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import warn
from spectralgossip.readers.guessing.matrix_tables import Block, blocks_of, is_counted
from spectralgossip.readers.guessing.table_layout import SAMPLE_LINES, looks_like_number
from spectralgossip.readers.tables import TextTable, as_numbers

_EDGE_NAME = re.compile(
    r"(e|edge|l|link|line|arc|branch)[ _]?[0-9]+|.+(-|->|_to_).+", re.IGNORECASE | re.DOTALL
)


def is_incidence(table: TextTable) -> bool:
    """Whether the table has only 0, 1 and −1, with two entries for each edge."""
    if table.titles or len(table.rows) < 3:
        return False
    opening = table.rows[:SAMPLE_LINES]
    # A quick look below any titles rules out most tables.
    cells = [cell for row in (*opening[5:], table.rows[-1]) for cell in row[1:] if cell]
    is_possible = max(map(len, opening)) > 2 and np.isin(as_numbers(cells), (-1, 0, 1)).all()
    return bool(is_possible) and any(len(block.entries) > 2 for block, _ in _matrices(table))


def find_incidence(table: TextTable, *, may_warn: bool) -> tuple[Block, str] | None:
    """The likeliest matrix with a row for each node, and "column" or "row" for an edge's place."""
    readings = list(_matrices(table))
    named = [reading for reading in readings if _has_edge_names(reading[0])]
    if not readings:
        return None
    block, line = (named or readings)[0]
    is_cycle = _has_two_in_each_column(block.entries.T)
    if is_cycle and may_warn and not named:
        warn(
            f"{table.source} was read with a {line} for each edge, and its edges could as well "
            "be its nodes. Name the edges e1, e2, …, or give the format 'incidence'."
        )
    return block, line


def _has_edge_names(block: Block) -> bool:
    """Whether the columns, and not the rows, have names such as ``e1`` or ``a-b``."""
    top, side = (bool(names) and all(map(_EDGE_NAME.fullmatch, names)) for names in block[1:])
    return top and not side


def _matrices(table: TextTable) -> Iterator[tuple[Block, str]]:
    """Each reading that has a row for each node, and "column" or "row" for an edge's place."""
    for entries, top, side in blocks_of(table):
        are_names = (
            is_counted(names) or not all(map(looks_like_number, names)) or len(names) > 3
            for names in filter(None, (top, side))
        )
        if all(are_names) and np.isin(entries, (-1, 0, 1)).all():
            if _has_two_in_each_column(entries):
                yield Block(entries, top, side), "column"
            if _has_two_in_each_column(entries.T):
                yield Block(entries.T, side, top), "row"


def _has_two_in_each_column(entries: Floats) -> bool:
    return bool((np.count_nonzero(entries, axis=0) == 2).all())
