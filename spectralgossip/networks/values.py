"""The values to be averaged, matched to a network's nodes."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError, quoted, warn
from .graphs import Network
from .labels import LABEL_NAME, Labels, as_labels, quoted_node
from .matching import rows_of_nodes
from .value_files import ValueTable, read_values


class Signals(NamedTuple):
    """Values of shape (nodes, signals), in the order of the nodes."""

    array: Floats
    names: Labels | None
    """The signals' labels, or None for one signal with no dimension of its own."""


def signals_on(network: Network, values: Any) -> Signals:
    """Values from a file, a mapping or a labelled array, by label; or a plain array, in order.

    >>> from spectralgossip import network
    >>> signals_on(network("path:3"), {2: 7, "0": 5, 1: 6}).array.ravel()
    array([5., 6., 7.])
    """
    if isinstance(values, str | os.PathLike):
        values = read_values(values, network)
    if isinstance(values, ValueTable):
        titles = values.signal_names
        return Signals(values.array, as_labels(titles) if len(titles) > 1 else None)
    labels, data, names = _parts(values)
    array = _as_floats(data, lambda row: _node_of_row(network, labels, row))
    if labels is not None:
        array = array[rows_of_nodes(network, labels, lambda row: "the values", "the values")]
    if array.ndim not in (1, 2) or len(array) != len(network) or not array.size:
        raise InputError(
            f"the values have the shape {array.shape}, and the network has {len(network):,} "
            "nodes: give an array of shape (nodes,) or (nodes, signals), a mapping, or a file."
        )
    _check_finite(network, array)
    if array.ndim == 1:
        return Signals(array[:, None], None)
    return Signals(array, np.arange(array.shape[1]) if names is None else as_labels(names))


def _parts(values: Any) -> tuple[list[Hashable] | None, Any, list[Hashable] | None]:
    """The nodes' labels, the data and the signals' labels, of xarray's and pandas's types too."""
    if hasattr(values, "data_vars"):
        if "x" not in values.data_vars:
            raise InputError("the values are a dataset without 'x': choose one of its variables.")
        values = values["x"]
    if hasattr(values, "dims"):
        values = _nodes_first(values)
        axes = [
            values[dim].values.tolist() if dim in values.coords else None for dim in values.dims
        ]
        nodes, names, *_ = (*axes, None, None)
        return nodes, values.values, names
    if hasattr(values, "to_numpy") and hasattr(values, "index"):
        values = _indexed_by_node(values)
        names = list(values.columns) if hasattr(values, "columns") else None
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
