"""Whether a table is an adjacency matrix, and whether its first row and column are names."""

import re

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import warn
from spectralgossip.readers.guessing.matrix_tables import Block, blocks_of, is_counted
from spectralgossip.readers.guessing.table_layout import looks_like_number
from spectralgossip.readers.tables import TextTable

_SMALL = 4  # A table of up to this many columns is a usual list of edges.
_MOST_EXTRA_ROWS = 6  # Room for the titles and the header above a square.


def is_adjacency(table: TextTable) -> bool:
    """Whether the table is square, and has the names or the entries of a matrix."""
    widest = max(map(len, table.rows[:_MOST_EXTRA_ROWS]))
    if table.titles or len(table.rows) > widest + _MOST_EXTRA_ROWS:
        return False
    return any(map(_is_likely_adjacency, _squares(table)))


def find_square(table: TextTable) -> Block | None:
    """The likeliest way to read the table as a square of numbers, if there is any."""
    squares = _squares(table)
    if not squares:
        return None
    block, *others = list(filter(_is_likely_adjacency, squares)) or squares[-1:]
    if others and not (others[-1].top or others[-1].side or is_counted(block.side or block.top)):
        # The first row and column of a symmetric matrix are alike, as names would be.
        bare = others[-1].entries
        if len(bare) > len(block.entries) and np.array_equal(bare, bare.T) and not bare.trace():
            return others[-1]
    return block


def _squares(table: TextTable) -> list[Block]:
    return [each for each in blocks_of(table) if len(set(each.entries.shape)) == 1]


def _is_likely_adjacency(block: Block) -> bool:
    """Whether a square block has the names or the entries of an adjacency matrix."""
    entries, top, side = block
    if top and side:
        if set(top) == set(side) or list(map(_as_in_r, side)) == list(top):
            # A hub's list of neighbours, above its leaves, looks like names around empty cells.
            return bool(entries.any()) and (len(top) > 2 or not all(map(looks_like_number, top)))
        # Other names on the two sides are those of edges, or of a second kind of node.
        is_unnamed = is_counted(top) and re.fullmatch(r"[VX]?[01]|(Var|col\w*)[01]", top[0])
        has_no_loops = not entries.diagonal().any()
        is_alike = (is_counted(side) or has_no_loops) and np.array_equal(entries, entries.T)
        return len(top) > 2 and bool(is_unnamed or is_alike) and _has_matrix_entries(entries)
    names = top or side
    if any(map(looks_like_number, names)) and not all(map(str.isdecimal, names)):
        return False
    is_numbered = bool(names) and names[0].isdecimal()
    is_plain = np.isin(entries, (0, 1)).all() and not entries.trace()
    if is_numbered and not (is_counted(names) or is_plain or np.array_equal(entries, entries.T)):
        return False
    return (len(entries) > 2 or bool((entries % 1).all())) and _has_matrix_entries(entries)


def _as_in_r(name: str) -> str:
    """The name that R gives a column: it starts with a letter, and has no spaces or signs."""
    return re.sub(r"^(?=\d)", "X", re.sub(r"[^\w.]", ".", name))


def _has_matrix_entries(entries: Floats) -> bool:
    """Whether the numbers are those of a matrix, sooner than of edges with further columns."""
    ends, is_symmetric = entries[:, :2], np.array_equal(entries, entries.T)
    has_no_loops = not entries.diagonal().any() or not entries.sum(axis=1).any()
    # Labels such as 1.2 are no weights: one of them is in both columns of the ends.
    is_chain = (ends > 1).all() and not is_symmetric and np.isin(ends[:, 0], ends[:, 1]).any()
    has_fractions = (ends % 1).any() and not is_chain
    if np.isin(ends, (0, 1)).all() or has_fractions or (is_symmetric and has_no_loops):
        return True
    is_sparse = 3 * np.count_nonzero(ends) < 2 * ends.size
    return len(entries) > _SMALL and bool(is_symmetric or has_no_loops or is_sparse)


def warn_of_other_readings(table: TextTable, block: Block) -> None:
    """Warn if an asymmetric matrix could as well be an incidence matrix or a list of edges."""
    entries, top, side = block
    is_link = entries != 0
    if np.array_equal(is_link, is_link.T) or not is_link.diagonal().any():
        return
    is_named = bool(top) and set(top) == set(side) and not is_counted(top)
    is_incidence = np.isin(entries, (-1, 0, 1)).all() and (is_link.sum(axis=0) == 2).all()
    is_list = len(entries) <= _SMALL and (entries[:, :2] > 1).any()
    if not is_named and (is_incidence or is_list):
        warn(
            f"{table.source} was read as an adjacency matrix, though it is not symmetric. To "
            f"choose, give the format 'adjacency' or '{'incidence' if is_incidence else 'edges'}'."
        )
