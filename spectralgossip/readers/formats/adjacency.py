"""A square matrix saved as a table, bare or with names, as pandas, R and spreadsheets save it."""

import dataclasses
import re

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.edge_list import EdgeList, check_size, labels_from_text
from spectralgossip.readers.graph_objects import edges_of_entries
from spectralgossip.readers.guessing.matrix_tables import Block, blocks_of, is_counted
from spectralgossip.readers.guessing.table_layout import looks_like_number
from spectralgossip.readers.input_file import Format, InputFile

_SMALL = 4  # A table of up to this many columns is a usual list of edges.
_MOST_EXTRA_ROWS = 6


def recognises(source: InputFile) -> bool:
    """Whether the table is square, and has the names or the entries of a matrix."""
    table = source.table
    if source.columns or table.titles:
        return False
    widest = max(map(len, table.rows[:_MOST_EXTRA_ROWS]))
    return len(table.rows) <= widest + _MOST_EXTRA_ROWS and any(map(_is_likely, _squares(source)))


def read(source: InputFile) -> EdgeList:
    """The rows' names are the labels, or else the columns', or else 0, 1, …."""
    squares = _squares(source)
    if not squares:
        raise InputError(
            f"{source.name} is not a square table of numbers: give each node a row and a column, "
            "with 0 where there is no edge."
        )
    block, *others = list(filter(_is_likely, squares)) or squares[-1:]
    if others and not (others[-1].top or others[-1].side or is_counted(block.side or block.top)):
        # The first row and column of a symmetric matrix are alike, as names would be.
        bare = others[-1].entries
        if len(bare) > len(block.entries) and np.array_equal(bare, bare.T) and not bare.trace():
            block = others[-1]
    entries, top, side = block
    if top and set(top) == set(side):
        places = {name: at for at, name in enumerate(top)}
        entries = entries[:, [places[name] for name in side]]
    if not source.format:
        _warn_of_other_readings(source, block._replace(entries=entries))
    names = top if not side or (is_counted(side) and top and not is_counted(top)) else side
    nodes = labels_from_text(names) if names else np.arange(len(entries))
    check_size(len(nodes), int(np.count_nonzero(entries)) // 2)
    sparse = scipy.sparse.coo_array(entries)
    links = edges_of_entries(sparse, nodes, with_weights=source.with_weights)
    where = "the header" if names is top else "the first column"
    return dataclasses.replace(links, reading=f"labels in {where}" if names else "no labels")


def _squares(source: InputFile) -> list[Block]:
    return [each for each in blocks_of(source.table) if len(set(each.entries.shape)) == 1]


def _is_likely(block: Block) -> bool:
    entries, top, side = block
    if top and side:
        if set(top) == set(side) or list(map(_as_in_r, side)) == list(top):
            # A hub's list of neighbours, above its leaves, looks like names around empty cells.
            return bool(entries.any()) and (len(top) > 2 or not all(map(looks_like_number, top)))
        # Other names on the two sides are those of edges, or of a second kind of node.
        is_unnamed = is_counted(top) and re.fullmatch(r"[VX]?[01]|(Var|col\w*)[01]", top[0])
        is_hollow = not entries.diagonal().any()
        is_alike = (is_counted(side) or is_hollow) and np.array_equal(entries, entries.T)
        return len(top) > 2 and bool(is_unnamed or is_alike) and _has_entries(entries)
    names = top or side
    if any(map(looks_like_number, names)) and not all(map(str.isdecimal, names)):
        return False
    is_numbered = bool(names) and names[0].isdecimal()
    is_plain = np.isin(entries, (0, 1)).all() and not entries.trace()
    if is_numbered and not (is_counted(names) or is_plain or np.array_equal(entries, entries.T)):
        return False
    return (len(entries) > 2 or bool((entries % 1).all())) and _has_entries(entries)


def _as_in_r(name: str) -> str:
    """The name that R gives a column: it starts with a letter, and has no spaces or signs."""
    return re.sub(r"^(?=\d)", "X", re.sub(r"[^\w.]", ".", name))


def _has_entries(entries: Floats) -> bool:
    """Whether the numbers are those of a matrix, sooner than of edges with further columns."""
    ends, is_symmetric = entries[:, :2], np.array_equal(entries, entries.T)
    is_hollow = not entries.diagonal().any() or not entries.sum(axis=1).any()
    # Labels such as 1.2 are no weights: one of them is in both columns of the ends.
    is_chain = (ends > 1).all() and not is_symmetric and np.isin(ends[:, 0], ends[:, 1]).any()
    has_fractions = (ends % 1).any() and not is_chain
    if np.isin(ends, (0, 1)).all() or has_fractions or (is_symmetric and is_hollow):
        return True
    is_sparse = 3 * np.count_nonzero(ends) < 2 * ends.size
    return len(entries) > _SMALL and bool(is_symmetric or is_hollow or is_sparse)


def _warn_of_other_readings(source: InputFile, block: Block) -> None:
    entries, top, side = block
    is_link = entries != 0
    if np.array_equal(is_link, is_link.T) or not is_link.diagonal().any():
        return
    is_named = bool(top) and set(top) == set(side) and not is_counted(top)
    is_incidence = np.isin(entries, (-1, 0, 1)).all() and (is_link.sum(axis=0) == 2).all()
    is_list = len(entries) <= _SMALL and (entries[:, :2] > 1).any()
    if not is_named and (is_incidence or is_list):
        warn(
            f"{source.name} was read as an adjacency matrix, though it is not symmetric. To "
            f"choose, give the format 'adjacency' or '{'incidence' if is_incidence else 'edges'}'."
        )


FORMAT = Format("adjacency matrix", recognises, read)
