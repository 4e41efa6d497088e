"""A filter in a file: a table with the columns ``v1, …, vd, weight``, or a filter's text."""

import re
from fractions import Fraction

from ..inputs.cells import Row, is_comment
from ..inputs.exceptions import InputError, quoted, warn
from ..inputs.limits import MAX_FILTER_BYTES
from ..inputs.numbers import parse_number
from ..inputs.paths import PathLike, quoted_path
from ..inputs.tables import Table, parse_table
from ..inputs.text import read_text
from .filter_text import is_filter_text, parse_filter
from .filters import Lattice
from .moments import Offset
from .weights import add_weight, check_filter_size

_WEIGHT_NAMES = {"weight", "weights", "w"}
_OFFSET_NAME = re.compile(r"v[ _-]?([0-9]{1,3})|v")
_NUMBER_START = re.compile(r"[-−+]?[.,]?[0-9]")
_COLUMNS = "name the columns v1, …, vd and weight (v and weight in one dimension)"


def read_filter(path: PathLike) -> Lattice:
    """The lattice in a filter file. Without a header, the last column is the weight.

    >>> from pathlib import Path
    >>> _ = Path("filter.csv").write_text("Weight;V\\n0,5;-1\\n1/2;1\\n")
    >>> read_filter("filter.csv").spec
    '-1:1/2 1:1/2'
    """
    text, source = read_text(path, max_bytes=MAX_FILTER_BYTES), quoted_path(path)
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    if lines and all(map(is_filter_text, lines)):
        return parse_filter(" ".join(lines))
    weights = _table_weights(parse_table(text, source, _is_header))
    try:
        return Lattice(weights)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _is_header(names: Row) -> bool:
    return not _WEIGHT_NAMES.isdisjoint(names) and any(map(_OFFSET_NAME.fullmatch, names))


def _table_weights(table: Table) -> dict[Offset, Fraction]:
    check_filter_size(len(table.rows))
    positions = _named_columns(table, table.header) if table.header else _unnamed_columns(table)
    columns = [table.number_column(position) for position in positions]
    weights: dict[Offset, Fraction] = {}
    for index, (*offset, weight) in enumerate(zip(*columns, strict=True)):
        try:
            add_weight(weights, offset, _parse_weight(weight))
        except InputError as error:
            raise InputError(f"{table.where(index)}: {error}") from None
    return weights


def _parse_weight(cell: str) -> Fraction:
    return parse_number(cell.removesuffix("%"), "the weight") / (100 if cell.endswith("%") else 1)


def _named_columns(table: Table, names: Row) -> list[int]:
    """The positions of v1, …, vd and the weight."""
    table.check_width(len(names))
    axes = sorted(
        (int(match[1] or 1), position)
        for position, name in enumerate(names)
        if (match := _OFFSET_NAME.fullmatch(name))
    )
    weights = [position for position, name in enumerate(names) if name in _WEIGHT_NAMES]
    if len(weights) > 1 or [axis for axis, _ in axes] != list(range(1, len(axes) + 1)):
        raise InputError(
            f"{table.source} repeats or skips a column in {quoted(', '.join(names))}: {_COLUMNS}."
        )
    positions = [position for _, position in axes] + weights
    _warn_of_unused_numbers(table, names, positions)
    return positions


def _warn_of_unused_numbers(table: Table, names: Row, used: list[int]) -> None:
    """A column of notes is ordinary. One of numbers may be an axis with a misspelt name."""
    for position, name in enumerate(names):
        cells = (row[position] if position < len(row) else "" for row in table.rows)
        if name and position not in used and all(map(_NUMBER_START.match, cells)):
            warn(
                f"{table.source}: the column {quoted(name)} was ignored. If it counts, {_COLUMNS}."
            )


def _unnamed_columns(table: Table) -> list[int]:
    first = table.rows[0]
    if len(first) < 2 or not all(map(_NUMBER_START.match, first)):
        raise InputError(
            f"{table.where(0)}: {quoted(', '.join(first))} is not a filter's header, and none "
            f"follows: {_COLUMNS}."
        )
    table.check_width(len(first))
    return list(range(len(first)))
