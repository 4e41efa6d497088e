"""Tables of values: a column of node labels, and a column for each signal."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..inputs.arrays import Floats, Integers
from ..inputs.cells import Row, looks_like_number
from ..inputs.exceptions import InputError, quoted, warn
from ..inputs.paths import PathLike
from ..inputs.tables import Table, read_table
from .graphs import Network
from .labels import LABEL_NAME
from .matching import rows_of_nodes

_DATE = re.compile(r"[0-9]{1,4}([./])[0-9]{1,2}\1[0-9]{1,4}")
_IDENTIFIER = re.compile(r"(node[ _-]?)?(id|label|name)")
_SEPARATORS = re.compile(r'[,;|"\s]+')


@dataclass(frozen=True)
class ValueTable:
    """A file's values in the order of the nodes, and what it takes to write a table like it."""

    table: Table
    columns: list[int]
    """The columns that hold signals."""
    label_column: int
    rows: Integers
    """The row of each node."""
    array: Floats

    @property
    def header(self) -> list[str]:
        """The names of all columns: the file's own, where it has them."""
        names = list(self.table.titles) or [""] * (max(self.label_column, *self.columns) + 1)
        names[self.label_column] = names[self.label_column] or "node"
        for number, column in enumerate(self.columns, 1):
            names[column] = names[column] or (
                "value" if len(self.columns) == 1 else f"value{number}"
            )
        return names

    @property
    def signal_names(self) -> list[str]:
        """The names of the columns that hold signals."""
        header = self.header
        return [header[column] for column in self.columns]

    def rows_with(self, values: Floats) -> Iterator[list[object]]:
        """The file's rows, in its order, with other values of shape (nodes, signals)."""
        width = len(self.header)
        for node in np.argsort(self.rows):
            cells: list[object] = [*self.table.rows[self.rows[node]], *[None] * width][:width]
            for column, value in zip(self.columns, values[node].tolist(), strict=True):
                cells[column] = value
            yield cells


def read_values(path: PathLike, network: Network) -> ValueTable:
    """Read a table with a row for each node. Columns of text are ignored, with a warning."""
    labels = {str(label) for nodes in (network.nodes, network.dropped) for label in nodes.tolist()}
    folded = {label.casefold() for label in labels}
    table = read_table(path, functools.partial(_is_header, folded))
    if not table.header:
        table = _without_titles(table, labels)
    width = len(table.titles) or len(table.rows[0])
    if max(map(len, table.rows)) < 2:
        raise InputError(
            f"{table.source} has one column: put each node's label beside its value, since values "
            "are matched by label."
        )
    table.check_width(max(width, 2))
    label_column = _label_column(table, width, labels)
    rows = rows_of_nodes(network, table.column(label_column), table.where, table.source)
    columns = _signal_columns(table, max(width, 2), label_column)
    used = table.select(rows.tolist())
    array = np.column_stack([used.float_column(column, "the value") for column in columns])
    return ValueTable(table, columns, label_column, rows, array)


def _is_header(labels: set[str], names: Row) -> bool:
    """A header starts with a name such as ``node``, or has neither a number nor a node in it."""
    if len(names) < 2 or names[0] in labels:
        return False
    words = [word for name in names for word in _SEPARATORS.split(name)]
    has_number = any(map(looks_like_number, words))
    if LABEL_NAME.fullmatch(names[0]):
        return " ".join(words[:2]) not in labels
    return labels.isdisjoint(names) and not has_number


def _without_titles(table: Table, labels: set[str]) -> Table:
    """Drop the first rows if they have words where values should be, or no label at all."""
    for at, row in enumerate(table.rows):
        is_data = row[0] and len(row) > 1 and all(map(looks_like_number, row[1:]))
        if is_data or row[0] in labels or (row[0] and len(row) == 2 and row[1] in labels):
            rest = table.from_row(at)
            above = table.rows[at - 1] if at else ()
            return replace(rest, titles=above) if len(above) == len(row) else rest
    return table


def _label_column(table: Table, width: int, labels: set[str]) -> int:
    """Of the columns named like ``node``, or else of all, the first that has most labels."""
    named = [at for at, name in enumerate(table.header or ()) if LABEL_NAME.fullmatch(name)]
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
        _warn_of_rival(table, best, [at for at in columns if matches[at] == len(table.rows)])
    return best


def _warn_of_rival(table: Table, chosen: int, candidates: list[int]) -> None:
    """Row numbers and labels can be the same numbers, in different orders."""
    for other in candidates:
        differs = chosen in candidates and table.cells(other) != table.cells(chosen)
        if differs and not table.titles[other].casefold().startswith("value"):
            warn(
                f"{table.source}: column {chosen + 1} was read as the nodes' labels, but column "
                f"{other + 1} has them too, in another order. Name the right one 'node'."
            )
            return


def _signal_columns(table: Table, width: int, label_column: int) -> list[int]:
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
