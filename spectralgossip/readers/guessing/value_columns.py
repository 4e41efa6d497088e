"""In a table of values: the header, the column of the nodes' labels, and those of the signals."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.networks.edge_list import LABEL_NAME
from spectralgossip.readers.guessing.table_layout import (
    Row,
    looks_like_number,
)
from spectralgossip.readers.tables import TextTable

_DATE = re.compile(r"[0-9]{1,4}([./])[0-9]{1,2}\1[0-9]{1,4}")
_IDENTIFIER = re.compile(r"(node[ _-]?)?(id|label|name)")
_SEPARATORS = re.compile(r'[,;|"\s]+')


def is_values_header(labels: set[str], names: Row) -> bool:
    """A header starts with a name such as ``node``, or has neither a number nor a node in it."""
    if len(names) < 2 or names[0] in labels:
        return False
    words = [word for name in names for word in _SEPARATORS.split(name)]
    has_number = any(map(looks_like_number, words))
    if LABEL_NAME.fullmatch(names[0]):
        return " ".join(words[:2]) not in labels
    return labels.isdisjoint(names) and not has_number


def below_titles(table: TextTable, labels: set[str]) -> TextTable:
    """Drop the first rows if they have words where values should be, or no label at all."""
    for at, row in enumerate(table.rows):
        is_data = row[0] and len(row) > 1 and all(map(looks_like_number, row[1:]))
        if is_data or row[0] in labels or (row[0] and len(row) == 2 and row[1] in labels):
            rest = table.from_row(at)
            above = table.rows[at - 1] if at else ()
            return replace(rest, titles=above) if len(above) == len(row) else rest
    return table


def find_label_column(table: TextTable, width: int, labels: set[str]) -> int:
    """Of the columns named like ``node``, or else of all, the first that has most labels.

    A ``name`` may only describe a node, so it counts as such a column only if it has a label.
    """
    named = [
        at
        for at, name in enumerate(table.header)
        if LABEL_NAME.fullmatch(name) and (name != "name" or labels.intersection(table.cells(at)))
    ]
    named.sort(key=lambda at: "node" not in table.titles[at].casefold())
    columns = list(range(width))
    if table.header and (table.header[0] == "value" or (width > 2 and not table.header[0])):
        # Values, and the row numbers that pandas and R write, are the last to be taken.
        columns.append(columns.pop(0))
    matches = {at: len(labels.intersection(table.cells(at))) for at in columns}
    best = max(named or columns, key=matches.__getitem__)
    if not named and best != columns[0] and 2 * matches[columns[0]] > len(table.rows):
        warn(
            f"{table.source}: column {best + 1} was read as the nodes' labels, as column "
            f"{columns[0] + 1} has only some of them. Name the right one 'node'."
        )
    if table.header and "node" not in table.titles[best].casefold():
        _warn_of_other_label_column(
            table, best, [at for at in columns if matches[at] == len(table.rows)]
        )
    return best


def _warn_of_other_label_column(table: TextTable, chosen: int, candidates: list[int]) -> None:
    """Warn if another column has all the labels too, in another order, as row numbers may."""
    for other in candidates:
        differs = chosen in candidates and table.cells(other) != table.cells(chosen)
        if differs and not table.titles[other].casefold().startswith("value"):
            warn(
                f"{table.source}: column {chosen + 1} was read as the nodes' labels, but column "
                f"{other + 1} has them too, in another order. Name the right one 'node'."
            )
            return


def find_signal_columns(table: TextTable, width: int, label_column: int) -> list[int]:
    """The columns to average. Those of text or of further labels are left out, with a warning."""
    others = [column for column in range(width) if column != label_column]
    if not table.header:
        return others
    # An unnamed first column is the row number that pandas and R write.
    named = [column for column in others if column or table.titles[0]] or others
    numeric = [at for at in named if any(map(_is_value, table.cells(at)))]
    columns = [at for at in numeric if not _IDENTIFIER.fullmatch(table.header[at])]
    columns = columns or numeric or named
    if ignored := [table.titles[at] for at in named if at not in columns and any(table.cells(at))]:
        warn(
            f"{table.source}: the column {quoted(ignored[0])} holds text or labels, and is not "
            "averaged."
        )
    names = [table.titles[column] for column in columns if table.titles[column]]
    if len(set(names)) < len(names):
        raise InputError(
            f"{table.source}: the header {quoted(', '.join(table.titles))} has two columns of the "
            "same name. Rename one, and keep the header to one row."
        )
    return columns


def _is_value(cell: str) -> bool:
    return looks_like_number(cell) and not _DATE.fullmatch(cell)


def _label_name(names: Iterable[Hashable]) -> Hashable | None:
    """``node`` or, failing that, the first name such as ``id`` or ``sensor``."""
    alike = [name for name in names if LABEL_NAME.fullmatch(str(name))]
    return min(alike, key=lambda name: "node" not in str(name).lower(), default=None)


def nodes_first(array: Any) -> Any:
    """A DataArray with the nodes along its first dimension, whose coordinate has their labels."""
    if "node" in array.coords and array["node"].ndim == 1:
        array = array.swap_dims({array["node"].dims[0]: "node"})
    name = _label_name(array.dims)
    is_clear = name == "node" or (name is not None and array.dims[0] not in array.coords)
    return array.transpose(name, ...) if is_clear else array


def indexed_by_node(table: Any) -> Any:
    """A DataFrame that has its labels in a column, as `read_csv` leaves them, indexed by these."""
    has_row_numbers = table.index.name is None and table.index.dtype.kind in "iu"
    if not has_row_numbers or not hasattr(table, "columns"):
        return table
    if (name := _label_name(table.columns)) is not None:
        return table.set_index(name)
    index = table.index.tolist()
    for name, column in table.select_dtypes("integer").items():
        if (cells := column.tolist()) != index and set(cells) == set(index):
            warn(
                f"the values' index was read as the nodes' labels, but the column {quoted(name)} "
                "has them too, in another order. Name the right one 'node'."
            )
            break
    return table
