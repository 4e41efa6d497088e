"""Whether a table holds positions, and which columns are the labels and the coordinates."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from spectralgossip._base.errors import warn
from spectralgossip.networks.edge_list import LABEL_NAME, plain_integers
from spectralgossip.readers.guessing.edge_checks import warn_of_column_numbers
from spectralgossip.readers.guessing.edge_columns import (
    MOST_TITLES,
    chosen_columns,
    column_name,
    names_ends,
    without_titles,
)
from spectralgossip.readers.guessing.table_layout import (
    SAMPLE_LINES,
    Row,
    looks_like_number,
    normalised_names,
)
from spectralgossip.readers.tables import TextTable, as_numbers

PositionColumns = tuple[TextTable, int | None, list[int]]
"""The rows below the header, the column of the labels if any, and those of the coordinates."""

_AXES = (
    ("x", "y", "z"),
    ("easting", "northing"),
    ("longitude", "latitude"),
    *((name, "lat") for name in ("lon", "lng", "long")),
)
_FILLER = re.compile(r"[(\[].*|coord(inate)?|pos(ition)?|[ _](k?m|deg)$|[\W_]")


def holds_positions(table: TextTable) -> bool:
    """Whether the table has coordinates where the ends of edges should be."""
    if table.titles:
        return False
    opening = table.rows[:SAMPLE_LINES]
    at = next((at for at, row in enumerate(opening[:MOST_TITLES]) if _axes(row)), -1)
    header, rows = normalised_names(opening[at]) if at >= 0 else (), opening[at + 1 :]
    if len(rows) < 2 or any(len(row) < 2 for row in rows):
        return False
    firsts, seconds = ([row[end] for row in rows] for end in (0, 1))
    is_distinct = len(set(firsts)) == len(rows)
    if not header:
        numbers = as_numbers(seconds)
        is_apart = is_distinct and set(firsts).isdisjoint(seconds) and len(rows) > len(rows[-1]) + 1
        return is_apart and bool(np.isfinite(numbers).all() and len(set(numbers % 1)) > 2)
    axes = _axes(header)
    has_units = not any(map(looks_like_number, rows[0]))
    cells = [row[axis] for row in rows[has_units:] for axis in axes[:2] if axis < len(row)]
    is_matrix = set(firsts) <= set(opening[at]) or len(rows) == len(header) == len(axes)
    if is_matrix or names_ends(header) or not all(map(looks_like_number, cells)):
        return False
    # Whole numbers under x and y alone are as likely to be the ends of edges.
    return not all(map(str.isdecimal, cells)) if 0 in axes else is_distinct


def is_longitude(title: str) -> bool:
    """Whether a column's title is that of a longitude, so that distances are in degrees."""
    return _FILLER.sub("", title.lower()).startswith("lo")


def _axes(header: Row) -> list[int]:
    """The columns with the names of coordinates."""
    stems = [_FILLER.sub("", name.lower()) for name in header[:100]]
    for names in _AXES:
        if set(names[:2]) <= set(stems):
            return [stems.index(name) for name in names if name in stems]
    return []


def find_position_columns(table: TextTable) -> PositionColumns:
    """The columns by their names in a header, or else all of them, after a first one of labels."""
    for at, row in enumerate(table.opening(MOST_TITLES)):
        if axes := _axes(row):
            table = table.below_header(at)
            others = [column for column in range(len(row)) if column not in axes]
            named = [column for column in others if LABEL_NAME.fullmatch(row[column])]
            worded = (column for column in others[:20] if np.isnan(table.numbers(column)).all())
            likely = itertools.chain([0] if 0 in others else [], worded)
            labels = (column for column in likely if _is_label(table, column))
            return table, _label_among(table, named, labels), axes
    table = without_titles(table)
    warn_of_column_numbers(table, "a point", 2)
    columns = list(range(table.widths().max()))
    has_label = len(columns) > 1 and _is_label(table, 0)
    has_label = has_label and bool(len(columns) > 2 or np.isnan(table.numbers(0)).any())
    is_count = has_label and not (np.diff(np.nan_to_num(table.numbers(0))) != 1).any()
    is_doubtful = has_label and plain_integers(table.cells(0)) is not None and not is_count
    if table.titles or is_doubtful or len(columns) - has_label > 3:
        names = ", ".join(column_name(table, column) for column in columns[has_label:][:20])
        warn(
            f"{table.source}: the columns {names} were read as the coordinates. To choose, name "
            "them x, y and z in a header, or give columns."
        )
    return table, 0 if has_label else None, columns[has_label:]


def _label_among(table: TextTable, named: list[int], distinct: Iterator[int]) -> int | None:
    """The first column that is named like a label. Unlike an id, a ``name`` may repeat."""
    if not named:
        return next(distinct, None)
    has_repeats = len(set(table.cells(named[0]))) < len(table.rows)
    if not (has_repeats and table.titles[named[0]].lower() == "name"):
        return named[0]
    others = itertools.chain(named[1:], (column for column in distinct if table.titles[column]))
    if (label := next(others, None)) is None:
        return named[0]
    warn(
        f"{table.source}: the names repeat, so the column {column_name(table, label)} was read as "
        "the labels. To choose, name the label and the coordinates with columns."
    )
    return label


def chosen_position_columns(table: TextTable, chosen: Sequence[str | int]) -> PositionColumns:
    """The user's columns are the coordinates, after the label if the first is one."""
    table, columns = chosen_columns(table, chosen)
    first, axes = columns[0], _axes(table.titles)
    is_word = bool(np.isnan(table.numbers(first)[1:]).any())
    is_named = first < len(table.titles) and LABEL_NAME.fullmatch(table.titles[first])
    is_id = len(columns) > 2 and first not in axes and _is_label(table, first)
    if len(columns) > 1 and (is_word or is_named or is_id):
        return table, first, columns[1:]
    return table, 0 if 0 not in (*columns, *axes) and _is_label(table, 0) else None, columns


def _is_label(table: TextTable, column: int) -> bool:
    """Whether a column has words or whole numbers that all differ."""
    cells = table.cells(column)[1:]
    has_fractions = any(looks_like_number(cell) and not cell.isdecimal() for cell in cells)
    return not has_fractions and len({*cells, table.cells(column)[0]}) > len(cells)
