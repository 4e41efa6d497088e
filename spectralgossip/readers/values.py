"""The values to be averaged, from a file or an object, matched to a network's nodes."""

from __future__ import annotations

import functools
import hashlib
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.paths import PathLike
from spectralgossip.networks.edge_list import (
    LABEL_NAME,
    Labels,
    as_labels,
    node_finder,
    quoted_node,
)
from spectralgossip.networks.network import Network
from spectralgossip.readers.guessing.table_layout import Row, looks_like_number
from spectralgossip.readers.tables import TextTable, read_table

ValuesLike: TypeAlias = PathLike | Mapping[Any, ArrayLike] | ArrayLike
"""A file, a mapping from labels, or an array, labelled or not."""


def rows_of_nodes(
    network: Network,
    labels: Sequence[Hashable],
    where: Callable[[int], str],
    source: str,
    partial: bool,
) -> Integers:
    """The row that has each node's label. Rows for nodes of a dropped component are left out.

    Messages begin with ``where(row)`` or, if no row is at fault, with `source`. If `partial`,
    nodes may be missing, and have the row −1.
    """
    find, find_dropped = node_finder(network.nodes), node_finder(network.dropped)
    rows = np.full(len(network), -1)
    for row, label in enumerate(labels):
        node = find(label)
        if node is None and find_dropped(label) is None:
            raise InputError(
                f"{where(row)}: the network has no node {quoted(label)}. Correct the label, or "
                f"remove it; the nodes have labels such as {quoted_node(network.nodes, 0)}."
            )
        if node is not None:
            if rows[node] >= 0:
                raise InputError(f"{where(row)}: node {quoted(label)} is repeated. Keep one value.")
            rows[node] = row
    if not partial and (missing := np.flatnonzero(rows < 0)).size:
        others = f" and {missing.size - 1:,} more" if missing.size > 1 else ""
        raise InputError(
            f"{source}: a value is missing for node {quoted_node(network.nodes, missing[0])}"
            f"{others}. Give one for each node."
        )
    return rows


_DATE = re.compile(r"[0-9]{1,4}([./])[0-9]{1,2}\1[0-9]{1,4}")
_IDENTIFIER = re.compile(r"(node[ _-]?)?(id|label|name)")
_SEPARATORS = re.compile(r'[,;|"\s]+')


@dataclass(frozen=True)
class ValueTable:
    """A file's values in the order of the nodes, and what it takes to write a table like it."""

    table: TextTable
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


def read_values(path: PathLike, network: Network, partial: bool = False) -> ValueTable:
    """Read a table with a row for each node. Columns of text are ignored, with a warning."""
    labels = {str(label) for nodes in (network.nodes, network.dropped) for label in nodes.tolist()}
    folded = {label.casefold() for label in labels}
    table = read_table(path, functools.partial(_is_header, folded))
    top = table.titles or table.rows[0]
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
    try:
        cells = table.column(label_column)
        rows = rows_of_nodes(network, cells, table.where, table.source, partial)
    except InputError as error:
        if not any(
            set(map(str, network.nodes.tolist())) <= set(row) for row in (top, table.titles)
        ):
            raise
        raise InputError(
            f"{table.source} has a column for each node, and needs a row for each: transpose it, "
            "and call the labels' column 'node' if it has a header."
        ) from error
    columns = _signal_columns(table, max(width, 2), label_column)
    used = table.select(rows[rows >= 0].tolist())
    array = np.zeros((len(network), len(columns)))
    array[rows >= 0] = np.column_stack([used.float_column(at, "the value") for at in columns])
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


def _without_titles(table: TextTable, labels: set[str]) -> TextTable:
    """Drop the first rows if they have words where values should be, or no label at all."""
    for at, row in enumerate(table.rows):
        is_data = row[0] and len(row) > 1 and all(map(looks_like_number, row[1:]))
        if is_data or row[0] in labels or (row[0] and len(row) == 2 and row[1] in labels):
            rest = table.from_row(at)
            above = table.rows[at - 1] if at else ()
            return replace(rest, titles=above) if len(above) == len(row) else rest
    return table


def _label_column(table: TextTable, width: int, labels: set[str]) -> int:
    """Of the columns named like ``node``, or else of all, the first that has most labels.

    A ``name`` may only describe a node, so it counts as such a column only if it has a label.
    """
    named = [
        at
        for at, name in enumerate(table.header or ())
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
        _warn_of_rival(table, best, [at for at in columns if matches[at] == len(table.rows)])
    return best


def _warn_of_rival(table: TextTable, chosen: int, candidates: list[int]) -> None:
    """Row numbers and labels can be the same numbers, in different orders."""
    for other in candidates:
        differs = chosen in candidates and table.cells(other) != table.cells(chosen)
        if differs and not table.titles[other].casefold().startswith("value"):
            warn(
                f"{table.source}: column {chosen + 1} was read as the nodes' labels, but column "
                f"{other + 1} has them too, in another order. Name the right one 'node'."
            )
            return


def _signal_columns(table: TextTable, width: int, label_column: int) -> list[int]:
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


class Signals(NamedTuple):
    """Values of shape (nodes, signals), in the order of the nodes."""

    array: Floats
    names: Labels | None
    """The signals' labels, or None for one signal with no dimension of its own."""
    table: ValueTable | None = None
    """The file that they came from."""

    def describe(self) -> dict[str, object]:
        """Plain data that tells them from any other values."""
        digest = hashlib.sha256(np.ascontiguousarray(self.array, "<f8").data).hexdigest()
        names = self.names.astype(str) if _are_times(self.names) else self.names
        return {"signals": None if names is None else names.tolist(), "sha256": digest}


def signals_on(network: Network, values: Any, *, partial: bool = False) -> Signals:
    """Values from a file, a mapping or a labelled array, by label; or a plain array, in order.

    If `partial`, a node whose label is left out has the value 0.

    >>> from spectralgossip import network
    >>> signals_on(network("path:3"), {2: 7, "0": 5, 1: 6}).array.ravel()
    array([5., 6., 7.])
    """
    if isinstance(values, str | os.PathLike):
        values = read_values(values, network, partial)
    if isinstance(values, ValueTable):
        titles = values.signal_names
        return Signals(values.array, as_labels(titles) if len(titles) > 1 else None, values)
    labels, data, names = _parts(values)
    array = _as_floats(data, lambda row: _node_of_row(network, labels, row))
    if labels is not None:
        rows = rows_of_nodes(network, labels, lambda row: "the values", "the values", partial)
        array = np.concatenate([array, np.zeros((1, *array.shape[1:]))])[rows]
    if array.ndim not in (1, 2) or len(array) != len(network) or not array.size:
        raise InputError(
            f"the values have the shape {array.shape}, and the network has {len(network):,} "
            "nodes: give an array of shape (nodes,) or (nodes, signals), a mapping, or a file."
        )
    _check_finite(network, array)
    if array.ndim == 1:
        return Signals(array[:, None], None)
    if names is None:
        return Signals(array, np.arange(array.shape[1]))
    return Signals(array, names if _are_times(names) else as_labels(names.tolist()))


def _are_times(labels: Labels | None) -> TypeGuard[Labels]:
    """Whether they are dates or durations, which `tolist` may turn into integers."""
    return labels is not None and labels.dtype.kind in "mM"


def _parts(values: Any) -> tuple[list[Hashable] | None, Any, Labels | None]:
    """The nodes' labels, the data and the signals' labels, of xarray's and pandas's types too."""
    if hasattr(values, "data_vars"):
        if "x" not in values.data_vars:
            raise InputError("the values are a dataset without 'x': choose one of its variables.")
        values = values["x"]
    if hasattr(values, "dims"):
        values = _nodes_first(values)
        axes = [values[dim].values if dim in values.coords else None for dim in values.dims]
        nodes, names, *_ = (*axes, None, None)
        return None if nodes is None else nodes.tolist(), values.values, names
    if hasattr(values, "to_numpy") and hasattr(values, "index"):
        values = _indexed_by_node(values)
        names = values.columns.to_numpy() if hasattr(values, "columns") else None
        return list(values.index), values.to_numpy(), names
    if isinstance(values, Mapping):
        return list(values), list(values.values()), None
    return None, values, None


def _label_name(names: Iterable[Hashable]) -> Hashable | None:
    """``node`` or, failing that, the first name such as ``id`` or ``sensor``."""
    alike = [name for name in names if LABEL_NAME.fullmatch(str(name))]
    return min(alike, key=lambda name: "node" not in str(name).lower(), default=None)


def _nodes_first(array: Any) -> Any:
    """A DataArray with the nodes along its first dimension, whose coordinate has their labels."""
    if "node" in array.coords and array["node"].ndim == 1:
        array = array.swap_dims({array["node"].dims[0]: "node"})
    name = _label_name(array.dims)
    is_clear = name == "node" or (name is not None and array.dims[0] not in array.coords)
    return array.transpose(name, ...) if is_clear else array


def _indexed_by_node(table: Any) -> Any:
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


def _as_floats(data: Any, node_of_row: Callable[[int], str]) -> Floats:
    array = _real_array(data)
    if array is not None:
        return array
    rows = list(data) if np.iterable(data) else []
    for index, row in enumerate(rows):
        numbers = _real_array(row)
        if numbers is None or numbers.shape != np.shape(rows[0]):
            raise InputError(
                f"the value of {node_of_row(index)} is {quoted(row)}: give each node a real "
                "number, or equally many."
            )
    raise InputError(f"{quoted(data)} is not values: give a file, a mapping or an array.")


def _real_array(data: Any) -> Floats | None:
    try:
        if np.asarray(data).dtype.kind in "cmMV":
            return None
        return np.asarray(np.ma.asarray(data, dtype=float).filled(np.nan))
    except (TypeError, ValueError, OverflowError):
        return None


def _node_of_row(network: Network, labels: list[Hashable] | None, row: int) -> str:
    if labels is not None:
        return f"node {quoted(labels[row])}"
    return f"node {quoted_node(network.nodes, row)}" if row < len(network) else f"row {row}"


def _check_finite(network: Network, array: Floats) -> None:
    finite = np.isfinite(array).reshape(len(array), -1).all(axis=1)
    if not finite.all():
        raise InputError(
            f"the value of node {quoted_node(network.nodes, finite.argmin())} is missing, NaN or "
            "infinite: give each node a finite number."
        )
