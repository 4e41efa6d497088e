"""A block of numbers in a table, with or without names above it and beside it."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.readers.guessing.table_layout import WHITESPACE, Row, looks_like_number
from spectralgossip.readers.tables import TextTable, as_numbers

_MOST_TITLES = 4  # Each further title costs four more attempts to read the whole table.
_WORDS = {"": "0", "-": "0", "false": "0", "true": "1"}
_MISSING = ("na", "nan", "n/a")
_ON_THE_DIAGONAL = (*_MISSING, "x")


class Block(NamedTuple):
    """The numbers, and the names of their columns and rows, which are empty if there are none."""

    entries: Floats
    top: Row
    side: Row


def blocks_of(table: TextTable) -> Iterator[Block]:
    """Each way to read the table as a block, with names on both sides first and on none last."""
    last = table.rows[-1]
    if np.isnan(_entries([last[1:]], len(last) - 1, _ON_THE_DIAGONAL)).any():
        return
    rows = [table.titles, *table.rows] if table.titles else list(table.rows)
    for start in range(min(_MOST_TITLES, len(rows) - 2) + 1):
        for has_top, has_side in itertools.product((True, False), repeat=2):
            if block := _block(rows[start:], has_top, has_side):
                yield block
        # A title may have many words, but is a header if it has one for each column.
        excess = len(rows[start]) - len(last)
        is_header = excess in (-1, 0) or (excess > 0 and table.delimiter != WHITESPACE)
        if is_header or (len(rows[start]) > 1 and any(map(looks_like_number, rows[start][:2]))):
            return


def is_counted(names: Sequence[str]) -> bool:
    """Whether names only count from 0 or 1, as ``0, 1, 2`` and ``V1, V2, V3`` do."""
    if not names or names[0][-1:] not in ("0", "1"):
        return False
    stem, start = names[0][:-1], int(names[0][-1])
    return all(name == f"{stem}{at}" for at, name in enumerate(names, start))


def counts_from_zero(names: Row) -> bool:
    """Whether names are the ``0, 1, 2`` that pandas gives to columns that have none."""
    return is_counted(names) and names[0] == "0"


def _block(rows: Sequence[Row], has_top: bool, has_side: bool) -> Block | None:
    """The rows as a block with names above or beside it, or None if they can't be read so."""
    top, body = (rows[0], rows[1:]) if has_top else ((), rows)
    widths = {len(row) - has_side for row in body}
    width = max(*widths, len(top) - has_side)
    # Empty cells at the end of a row are lost, so only names can vouch for a short row.
    if (len(widths) > 1 and not (has_top and has_side)) or (has_top and len(top) < width):
        return None
    if not (has_top or body[0][0]):
        return None
    # A few long rows among many short ones must not be padded to a huge matrix.
    if width < 2 or len(body) * width > 10**5 + 100 * sum(map(len, body)):
        return None
    top, side = top[len(top) - width :], tuple(row[0] for row in body) if has_side else ()
    if any("" in names or len(set(names)) < len(names) for names in (top, side)):
        return None
    zeros = _MISSING if top and set(top) == set(side) else ()
    entries = _entries([row[has_side:] for row in body], width, zeros)
    for at in np.flatnonzero(np.isnan(entries.diagonal())).tolist():
        if body[at][at + has_side].lower() in _ON_THE_DIAGONAL:
            entries[at, at] = 0
    return Block(entries, top, side) if np.isfinite(entries).all() else None


def _entries(rows: Sequence[Row], width: int, zeros: Row) -> Floats:
    """The cells as a matrix. Blanks, dashes and the words in `zeros` are 0, and text is NaN."""
    cells = [cell for row in rows for cell in row + ("",) * (width - len(row))]
    words = _WORDS | dict.fromkeys(zeros, "0")
    meant = {cell: words.get(cell.lower(), cell) for cell in set(cells)}
    return as_numbers(list(map(meant.__getitem__, cells))).reshape(len(rows), width)
