"""A table of positions: a row for each node, with its coordinates and perhaps its label."""

import numpy as np

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.networks.edge_list import EdgeList, labels_from_text
from spectralgossip.readers.guessing.edge_checks import warn_of_total
from spectralgossip.readers.guessing.edge_columns import column_name, without_units
from spectralgossip.readers.guessing.position_columns import (
    chosen_position_columns,
    find_position_columns,
    holds_positions,
    is_longitude,
)
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.points import edges_of_points


def recognises(source: InputFile) -> bool:
    """Whether the user joins points, or the table has coordinates where edges should be."""
    return bool(source.join_within) or (not source.columns and holds_positions(source.table))


def read(source: InputFile) -> EdgeList:
    """Join the points that lie within the user's distance, in the units of the table."""
    if source.join_within is None:
        raise InputError(
            f"{source.name} holds positions, and no edges: join the points that lie within a "
            "distance with --join-within (join_within in Python) or, if its rows are edges, name "
            "their ends with columns."
        )
    if source.columns:
        table, label, axes = chosen_position_columns(source.table, source.columns)
    else:
        table, label, axes = find_position_columns(source.table)
    table = without_units(table, (axes[0], axes[-1]))
    if table.delimiter == "," and table.titles:
        table.check_width(len(table.titles))
    warn_of_total(table)
    points = np.column_stack([table.float_column(axis, "the coordinate") for axis in axes])
    nodes = None
    if label is not None:
        labels, seen = table.column(label), dict[str, int]()
        for at, name in enumerate(labels):
            if seen.setdefault(name, at) != at:
                raise InputError(
                    f"{table.where(at)}: {quoted(name)} has a position already. Give each node one "
                    "row, or name the label and the coordinates with columns."
                )
        nodes = labels_from_text(labels)
    links = edges_of_points(points, source.join_within, nodes)
    names = ", ".join(column_name(table, axis) for axis in axes)
    unit = " degrees" if table.titles and is_longitude(names) else ""
    return links.read_as(f"columns {names}", links.reading + unit)


FORMAT = Format("table of positions", recognises, read, has_columns=True)
