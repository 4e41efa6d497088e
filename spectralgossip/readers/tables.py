"""The one reader of tables: filters, edge lists and values, as people and programs save them."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.limits import MAX_LINE_LENGTH
from spectralgossip._base.numbers import TO_ASCII, parse_number
from spectralgossip._base.paths import PathLike, quoted_path
from spectralgossip._base.resources import require_memory
from spectralgossip.readers.guessing.comments_and_quotes import (
    drop_unspaced_comments,
    restore_marked_labels,
    restore_quoted_spaces,
    restore_spaces,
)
from spectralgossip.readers.guessing.decimal_marks import with_decimal_points
from spectralgossip.readers.guessing.table_layout import (
    COMMENT_MARKS,
    SAMPLE_LINES,
    HeaderTest,
    Row,
    find_layout,
    is_comment,
    looks_like_number,
    normalised_names,
    split_line,
    split_lines,
    tidy_row,
    without_export_quirks,
)
from spectralgossip.readers.text import read_text

_BYTES_PER_CELL = 120  # About what Python takes for a short string and its share of a row.
_PLAIN_NUMBERS = re.compile(r"[-+.eE0-9]*")


@dataclass(frozen=True)
class TextTable:
    """Rows of text cells. Nothing is converted, so ``007`` and ``NA`` stay what they are.

    >>> table = parse_table("a;0,5\\n\\nb;2", "'values.csv'", lambda names: False)
    >>> table.column(0), table.number_column(1), table.where(1)
    (['a', 'b'], ['0.5', '2'], "'values.csv', line 3")
    """

    source: str
    """The file's name as it stands in messages."""
    delimiter: str
    titles: Row
    """The column names as they were written. Empty if there is no header."""
    rows: Sequence[Row] = field(repr=False)
    """Never blank, and without empty cells at the end. They may differ in length."""
    line_numbers: Integers = field(repr=False)
    """The line on which each row starts, from 1."""
    skipped: dict[int, Row] = field(repr=False)
    """The lines above the header that are no comments, by their numbers."""

    @cached_property
    def header(self) -> Row:
        """The column names, in lower case."""
        return normalised_names(self.titles)

    def select(self, rows: Integers) -> "TextTable":
        """The table of these rows alone."""
        numbers = self.line_numbers[rows]
        return replace(self, rows=[self.rows[row] for row in rows], line_numbers=numbers)

    def from_row(self, start: int) -> "TextTable":
        """The table without the rows above this one."""
        return replace(self, rows=self.rows[start:], line_numbers=self.line_numbers[start:])

    def below_header(self, row: int) -> "TextTable":
        """The rows below this one, with its cells as their titles."""
        return replace(self.from_row(row + 1), titles=self.rows[row])

    def where(self, row: int) -> str:
        """The file and line of a row, to begin a message with."""
        return f"{self.source}, line {self.line_numbers[row]}"

    def cite(self, row: int) -> str:
        """The file and line of a row, and then its text, to begin a message with."""
        return f"{self.where(row)}: {quoted(self.delimiter.join(self.rows[row]))}"

    def opening(self, count: int) -> Sequence[Row]:
        """The first rows, among which titles may be. The last row is never one of them."""
        return self.rows[: min(count, len(self.rows) - 1)]

    def cells(self, index: int) -> list[str]:
        """One cell of each row, empty where a row is too short."""
        return [row[index] if index < len(row) else "" for row in self.rows]

    def widths(self) -> Integers:
        """The number of cells in each row."""
        return np.fromiter(map(len, self.rows), int, len(self.rows))

    def width(self) -> int:
        """The number of columns: that of the header, or else that of the longest row."""
        return len(self.titles) or max(map(len, self.rows))

    def count(self, cell: str) -> int:
        """How many of the cells are this one."""
        return sum(row.count(cell) for row in self.rows)

    def numbers(self, index: int) -> Floats:
        """A column as floats, with NaN for a cell that is no number. No cell is refused."""
        return as_numbers(self.cells(index))

    def column(self, index: int) -> list[str]:
        """One cell of each row. A missing or empty cell is refused."""
        cells = self.cells(index)
        if "" in cells:
            name = quoted(self.header[index]) if index < len(self.header) else index + 1
            raise InputError(
                f"{self.where(cells.index(''))}: column {name} has no value. Fill it in, or "
                "remove the row."
            )
        return cells

    def number_column(self, index: int) -> list[str]:
        """A column with decimal points for decimal commas, and ASCII signs, ready to be parsed.

        A cell such as ``1,234`` is refused, unless the table shows that its comma is decimal.
        """
        cells = self.column(index)
        if not "".join(cells).isascii():
            cells = [cell.translate(TO_ASCII) for cell in cells]
        return with_decimal_points(cells, self.rows, self.delimiter, self.where)

    def float_column(self, index: int, what: str) -> Floats:
        """A column of finite numbers. `what` names one of them in the refusal of another cell."""
        cells = self.number_column(index)
        if _PLAIN_NUMBERS.fullmatch("".join(cells)):
            with contextlib.suppress(ValueError):
                numbers = np.array(list(map(float, cells)))
                if np.isfinite(numbers).all():
                    return numbers
        named = ((cell, f"{self.where(row)}: {what}") for row, cell in enumerate(cells))
        return np.array([float(parse_number(*each)) for each in named])

    def check_width(self, width: int) -> None:
        """Refuse a row with more than `width` cells."""
        widths = self.widths()
        if (widths > width).any():
            index = int((widths > width).argmax())
            hint = " Write decimals with a point." if self.delimiter == "," else ""
            raise InputError(
                f"{self.where(index)}: the row has {widths[index]} cells, and the table {width} "
                f"columns. Remove the extra cells, or name their columns.{hint}"
            )


def as_numbers(cells: Sequence[str]) -> Floats:
    """The cells' values: NaN for one that is no number, and infinity for one that only looks so.

    >>> as_numbers(["0,5", "1/4", "km", "1/2/2020"]).tolist()
    [0.5, 0.25, nan, inf]
    """
    values = {cell: _as_number(cell) for cell in set(cells)}
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))


def _as_number(cell: str) -> float:
    if not looks_like_number(cell):
        return np.nan
    above, _, below = cell.translate(TO_ASCII).replace(",", ".").partition("/")
    try:
        return float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        return np.inf


def read_table(path: PathLike, is_header: HeaderTest) -> TextTable:
    """Read a delimited text file, as `parse_table` does."""
    return parse_table(read_text(path), quoted_path(path), is_header)


def parse_table(text: str, source: str, is_header: HeaderTest) -> TextTable:
    """Split text into rows, at commas, semicolons, tabs, bars or whitespace.

    `is_header` is given a line's cells in lower case, and says whether they are the column names.
    Lines above the header are titles. They are skipped, as are blank lines and comments.

    >>> table = parse_table("Readings\\nValue, NODE\\n1.5, a,\\n", "'a.csv'", lambda n: "node" in n)
    >>> table.header, table.rows, table.line_numbers.tolist()
    (('value', 'node'), [('1.5', 'a')], [3])
    """
    lines = without_export_quirks(_checked_lines(text, source))
    delimiter, titles, start = find_layout(lines, is_header, source)
    above = enumerate(lines[: max(start - 1, 0)], 1)
    skipped = {at: split_line(line, delimiter) for at, line in above if _is_filled(line)}
    lines[:start] = [line if is_comment(line) and not titles else "" for line in lines[:start]]
    rows = split_lines(lines, delimiter, source)
    if any(mark in text for mark in COMMENT_MARKS):
        drop_unspaced_comments(rows, lines, source)
        restore_marked_labels(rows, lines, delimiter, source)
    if '" ' in text or ' "' in text:
        restore_quoted_spaces(rows, lines, delimiter)
    return _table(source, delimiter, titles, rows, skipped)


def table_of_rows(
    cells: Iterable[Sequence[str]],
    source: str,
    is_header: HeaderTest,
    *,
    keeps_spaces: bool = False,
) -> TextTable:
    """The table of rows that are already split, such as those of a DataFrame or an array.

    The cells are trimmed. With `keeps_spaces` they are treated as quoted cells of a file are.

    >>> table = table_of_rows([["Node", "x"], [], ["a, b", ""]], "it", lambda n: "node" in n)
    >>> table.header, table.rows, table.where(0)
    (('node', 'x'), [('a, b',)], 'it, line 3')
    """
    untrimmed = list(map(tuple, cells))
    rows = list(map(tidy_row, untrimmed))
    titles: Row = ()
    skipped: dict[int, Row] = {}
    for at, row in enumerate(rows[:SAMPLE_LINES]):
        if is_header(normalised_names(row)):
            titles = row
            skipped = {line: title for line, title in enumerate(rows[:at], 1) if title}
            rows[: at + 1] = [()] * (at + 1)
            break
    if keeps_spaces:
        restore_spaces(rows, {at: row for at, row in enumerate(untrimmed) if row != rows[at]})
    return _table(source, ",", titles, rows, skipped)


def _table(
    source: str, delimiter: str, titles: Row, rows: list[Row], skipped: dict[int, Row]
) -> TextTable:
    """`rows` has an item for each line, which is empty if the line holds no data."""
    if titles and titles in rows:
        # Files that were joined repeat their header.
        rows = [() if row == titles else row for row in rows]
    line_numbers = 1 + np.flatnonzero(list(map(bool, rows)))
    if not line_numbers.size:
        raise InputError(f"{source} has no rows of data: add them below the header.")
    return TextTable(source, delimiter, titles, list(filter(None, rows)), line_numbers, skipped)


def _is_filled(line: str) -> bool:
    return bool(line) and not is_comment(line)


def _checked_lines(text: str, source: str) -> list[str]:
    """The lines of a text, unless one is too long or their cells would not fit in memory."""
    cells = sum(map(text.count, "\n\t,; "))
    require_memory(3 * len(text) + _BYTES_PER_CELL * cells, f"reading {source}", "use less data")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{source} has a line of more than {MAX_LINE_LENGTH:,} characters: a table needs a "
            "line for each row."
        )
    return lines
