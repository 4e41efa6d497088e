"""In the table of a filter or a crystal: the header, and the columns of offsets and weights."""

import re

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.readers.guessing.table_layout import Row
from spectralgossip.readers.tables import TextTable

_WEIGHT_NAMES = {"weight", "weights", "w"}
_OFFSET_NAME = re.compile(r"v[ _-]?([0-9]{1,3})|v")
_NUMBER_START = re.compile(r"[-−+]?[.,]?[0-9]")
_END_NAMES = ({"from", "source"}, {"to", "target"})
COLUMNS_ADVICE = (
    "name the columns v1, …, vd and weight (v and weight in one dimension), and for a crystal "
    "also from and to"
)


def is_filter_header(names: Row) -> bool:
    """Whether the names include a weight and a coordinate of the offset."""
    return not _WEIGHT_NAMES.isdisjoint(names) and any(map(_OFFSET_NAME.fullmatch, names))


def end_columns(table: TextTable) -> list[int]:
    """The positions of a crystal's from and to. A filter has neither."""
    names = table.header
    found = [[at for at, name in enumerate(names) if name in end] for end in _END_NAMES]
    if all(len(each) == 1 for each in found):
        return [each[0] for each in found]
    # A filter's table may have a column of remarks that is called "source" or "from".
    lone = (table.cells(at) for at, name in enumerate(names) if name in ("from", "to"))
    if all(found) or any(all(map(_NUMBER_START.match, cells)) for cells in lone):
        raise _repeated_or_skipped(table)
    return []


def _repeated_or_skipped(table: TextTable) -> InputError:
    header = quoted(", ".join(table.header))
    return InputError(f"{table.source} repeats or skips a column in {header}: {COLUMNS_ADVICE}.")


def named_columns(table: TextTable, ends: list[int]) -> list[int]:
    """The positions of the `ends`, v1, …, vd and the weight."""
    names = table.header
    table.check_width(len(names))
    axes = sorted(
        (int(match[1] or 1), position)
        for position, name in enumerate(names)
        if (match := _OFFSET_NAME.fullmatch(name))
    )
    weights = [position for position, name in enumerate(names) if name in _WEIGHT_NAMES]
    if len(weights) > 1 or [axis for axis, _ in axes] != list(range(1, len(axes) + 1)):
        raise _repeated_or_skipped(table)
    positions = ends + [position for _, position in axes] + weights
    _warn_of_unused_numbers(table, positions)
    return positions


def _warn_of_unused_numbers(table: TextTable, used: list[int]) -> None:
    """Warn of an ignored column of numbers, which may be an axis with a misspelt name."""
    for position, name in enumerate(table.header):
        if name and position not in used and all(map(_NUMBER_START.match, table.cells(position))):
            warn(
                f"{table.source}: the column {quoted(name)} was ignored. If it counts, "
                f"{COLUMNS_ADVICE}."
            )


def unnamed_columns(table: TextTable) -> list[int]:
    """The positions of v1, …, vd and the weight in a table without a header: all, in order."""
    first = table.rows[0]
    if len(first) < 2 or not all(map(_NUMBER_START.match, first)):
        raise InputError(
            f"{table.where(0)}: {quoted(', '.join(first))} is not a filter's header, and none "
            f"follows: {COLUMNS_ADVICE}."
        )
    table.check_width(len(first))
    return list(range(len(first)))
