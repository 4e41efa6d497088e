"""The values to be averaged, from a file or an object, matched to a network's nodes."""

from __future__ import annotations

import functools
import hashlib
import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import PathLike
from spectralgossip.networks.edge_list import (
    Labels,
    as_labels,
    node_finder,
    quoted_node,
)
from spectralgossip.networks.network import Network
from spectralgossip.readers.guessing.value_columns import (
    below_titles,
    find_label_column,
    find_signal_columns,
    indexed_by_node,
    is_values_header,
    nodes_first,
)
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


@dataclass(frozen=True)
class ValueTable:
    """A file's values in the order of the nodes, and its layout, for writing results alike."""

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
    table = read_table(path, functools.partial(is_values_header, folded))
    top = table.titles or table.rows[0]
    if not table.header:
        table = below_titles(table, labels)
    width = len(table.titles) or len(table.rows[0])
    if max(map(len, table.rows)) < 2:
        raise InputError(
            f"{table.source} has one column: put each node's label beside its value, since values "
            "are matched by label."
        )
    table.check_width(max(width, 2))
    label_column = find_label_column(table, width, labels)
    try:
        cells = table.column(label_column)
        rows = rows_of_nodes(network, cells, table.where, table.source, partial)
    except InputError as error:
        nodes = set(map(str, network.nodes.tolist()))
        if not (nodes <= set(top) or nodes <= set(table.titles)):
            raise
        raise InputError(
            f"{table.source} has a column for each node, and needs a row for each: transpose it, "
            "and call the labels' column 'node' if it has a header."
        ) from error
    columns = find_signal_columns(table, max(width, 2), label_column)
    used = table.select(rows[rows >= 0])
    array = np.zeros((len(network), len(columns)))
    array[rows >= 0] = np.column_stack([used.float_column(at, "the value") for at in columns])
    return ValueTable(table, columns, label_column, rows, array)


class Signals(NamedTuple):
    """Values of shape (nodes, signals), in the order of the nodes."""

    array: Floats
    names: Labels | None
    """The signals' labels, or None for one signal with no dimension of its own."""
    table: ValueTable | None = None
    """The file that they came from."""

    def describe(self) -> dict[str, object]:
        """The signals' labels and a digest of the values, as plain data for an archive."""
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
    labels, data, names = _labels_and_data(values)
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


def _labels_and_data(values: Any) -> tuple[list[Hashable] | None, Any, Labels | None]:
    """The nodes' labels, the data and the signals' labels. A plain array has no labels."""
    if hasattr(values, "data_vars"):
        if "x" not in values.data_vars:
            raise InputError("the values are a dataset without 'x': choose one of its variables.")
        values = values["x"]
    if hasattr(values, "dims"):
        values = nodes_first(values)
        axes = [values[dim].values if dim in values.coords else None for dim in values.dims]
        nodes, names, *_ = (*axes, None, None)
        return None if nodes is None else nodes.tolist(), values.values, names
    if hasattr(values, "to_numpy") and hasattr(values, "index"):
        values = indexed_by_node(values)
        names = values.columns.to_numpy() if hasattr(values, "columns") else None
        return list(values.index), values.to_numpy(), names
    if isinstance(values, Mapping):
        return list(values), list(values.values()), None
    return None, values, None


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
    """`data` as floats, with NaN for masked entries, or None if it is not real numbers."""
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
