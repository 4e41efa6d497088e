"""The one reader of tables: filters, edge lists and values, as people and programs save them."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.limits import MAX_LINE_LENGTH
from spectralgossip._base.numbers import TO_ASCII, parse_number
from spectralgossip._base.paths import PathLike, quoted_path
from spectralgossip._base.resources import require_memory
from spectralgossip.networks.edge_list import plain_integers
from spectralgossip.readers.guessing.table_layout import (
    COMMENT_MARKS,
    SAMPLE_LINES,
    WHITESPACE,
    HeaderTest,
    Row,
    find_layout,
    is_comment,
    looks_like_number,
    normalised_names,
    regularised,
    split_line,
    split_lines,
    tidy_row,
)
from spectralgossip.readers.text import read_text

_BYTES_PER_CELL = 120
_PLAIN_NUMBERS = re.compile(r"[-+.eE0-9]*")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_NUMBERED = re.compile(r"[#%] ([0-9]+)[,;|\t] *([^,;|\t]*[^\W0-9][^,;|\t]*)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class TextTable:
    """Rows of text cells. Nothing is converted, so ``007`` and ``NA`` stay what they are.

    >>> table = parse_table("a;0,5\\n\\nb;2", "'values.csv'")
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
    line_numbers: Sequence[int] | NDArray[np.integer] = field(repr=False)
    """The line on which each row starts, from 1."""
    skipped: dict[int, Row] = field(repr=False)
    """The lines above the header that are no comments, by their numbers."""

    @property
    def header(self) -> Row | None:
        """The column names, in lower case."""
        return normalised_names(self.titles) or None

    def select(self, rows: Sequence[int]) -> "TextTable":
        """The table of these rows alone."""
        own, numbers = list(self.rows), [int(self.line_numbers[row]) for row in rows]
        chosen = [own[row] for row in rows]
        return TextTable(self.source, self.delimiter, self.titles, chosen, numbers, self.skipped)

    def from_row(self, start: int) -> "TextTable":
        """The table without the rows above this one."""
        return self.select(range(start, len(self.rows))) if start else self

    def where(self, row: int) -> str:
        """The file and line of a row, to begin a message with."""
        return f"{self.source}, line {self.line_numbers[row]}"

    def cells(self, index: int) -> list[str]:
        """One cell of each row, empty where a row is too short."""
        return [row[index] if index < len(row) else "" for row in self.rows]

    def widths(self) -> NDArray[np.integer]:
        """The number of cells in each row."""
        return np.fromiter(map(len, self.rows), int, len(self.rows))

    def count(self, cell: str) -> int:
        """How many of the cells are this one."""
        return sum(row.count(cell) for row in self.rows)

    def labels(self, index: int) -> NDArray[Any]:
        """A column as integers if that changes the spelling of none, and else as strings."""
        cells = self.cells(index)
        integers = plain_integers(cells)
        return np.array(cells, dtype=object) if integers is None else integers

    def numbers(self, index: int) -> Floats:
        """A column as `as_numbers` reads it, for a look at what it holds."""
        return as_numbers(self.cells(index))

    def column(self, index: int) -> list[str]:
        """One cell of each row. A missing or empty cell is refused."""
        cells = self.cells(index)
        if "" in cells:
            names = self.header or ()
            name = quoted(names[index]) if index < len(names) else index + 1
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
        text = "".join(cells)
        if not text.isascii():
            cells = [cell.translate(TO_ASCII) for cell in cells]
        if "," not in text and not self._may_have_thousands_points(cells):
            return cells
        self._check_no_thousands(cells)
        return [
            cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell
            for cell in cells
        ]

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
        for index in np.flatnonzero(widths > width).tolist():
            hint = " Write decimals with a point." if self.delimiter == "," else ""
            raise InputError(
                f"{self.where(index)}: the row has {widths[index]} cells, and the table {width} "
                f"columns. Remove the extra cells, or name their columns.{hint}"
            )

    def _shows_decimal(self, mark: str) -> bool:
        """Whether any column has a number in which this mark can only be the decimal one."""
        cells = itertools.chain.from_iterable(self.rows)
        return any(_is_decimal(cell, mark) for cell in cells if mark in cell)

    def _may_have_thousands_points(self, cells: list[str]) -> bool:
        """Whether a column such as ``1.234``, ``987`` may be in a table of decimal commas."""
        pointed = [cell for cell in cells if "." in cell] if self.delimiter != "," else []
        is_doubtful = bool(pointed) and all(map(_MAYBE_THOUSANDS.fullmatch, pointed))
        is_mixed = self.delimiter == ";" and len(pointed) < len(cells)
        return is_doubtful and (
            self._shows_decimal(",") or (is_mixed and not self._shows_decimal("."))
        )

    def _check_no_thousands(self, cells: list[str]) -> None:
        has_points = any("." in cell for cell in cells)
        commas_are_decimal = (
            any(_is_decimal(cell, ",") for cell in cells)
            or not any("," in cell for cell in cells)
            or (self.delimiter == ";" and not has_points and not self._shows_decimal("."))
        )
        doubtful_mark = "." if commas_are_decimal else ","
        for index, cell in enumerate(cells):
            if doubtful_mark in cell and _MAYBE_THOUSANDS.fullmatch(cell):
                raise InputError(
                    f"{self.where(index)}: {quoted(cell)} is ambiguous, as its {doubtful_mark!r} "
                    "may mark decimals or thousands. Use decimal points throughout, and no "
                    "thousands separators."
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


def _is_decimal(cell: str, mark: str) -> bool:
    """Whether a cell is a number with this one mark, which can't be that of thousands."""
    number = cell.translate(TO_ASCII)
    marks = [character for character in number if character in ".,"]
    return marks == [mark] and looks_like_number(number) and not _MAYBE_THOUSANDS.fullmatch(number)


def _never(names: Row) -> bool:
    return False


def read_table(path: PathLike, is_header: HeaderTest = _never) -> TextTable:
    """Read a delimited text file, as `parse_table` does."""
    return parse_table(read_text(path), quoted_path(path), is_header)


def parse_table(text: str, source: str, is_header: HeaderTest = _never) -> TextTable:
    """Split text into rows, at commas, semicolons, tabs, bars or whitespace.

    `is_header` is given a line's cells in lower case, and says whether they are the column names.
    Lines above the header are titles. They are skipped, as are blank lines and comments.

    >>> table = parse_table("Readings\\nValue, NODE\\n1.5, a,\\n", "'a.csv'", lambda n: "node" in n)
    >>> table.header, table.rows, table.line_numbers
    (('value', 'node'), [('1.5', 'a')], [3])
    """
    lines = regularised(_checked_lines(text, source))
    delimiter, titles, start = find_layout(lines, is_header, source)
    above = enumerate(lines[: max(start - 1, 0)], 1)
    skipped = {at: split_line(line, delimiter) for at, line in above if _is_filled(line)}
    lines[:start] = [line if is_comment(line) and not titles else "" for line in lines[:start]]
    rows = split_lines(lines, delimiter, source)
    if any(mark in text for mark in COMMENT_MARKS):
        _blank_unspaced_comments(rows, lines, source)
        _restore_marked_labels(rows, lines, delimiter, source)
    if '" ' in text or ' "' in text:
        _restore_quoted_spaces(rows, lines, delimiter)
    return _table(source, delimiter, titles, rows, skipped)


def table_of_rows(
    cells: Iterable[Sequence[str]], source: str, is_header: HeaderTest = _never
) -> TextTable:
    """The table of rows that are already split, such as those of a DataFrame or an array.

    >>> table = table_of_rows([["Node", "x"], [], ["a, b", ""]], "it", lambda n: "node" in n)
    >>> table.header, table.rows, table.where(0)
    (('node', 'x'), [('a, b',)], 'it, line 3')
    """
    rows = list(map(tidy_row, cells))
    for at, row in enumerate(rows[:SAMPLE_LINES]):
        if is_header(normalised_names(row)):
            skipped = {line: title for line, title in enumerate(rows[:at], 1) if title}
            rows[: at + 1] = [()] * (at + 1)
            return _table(source, ",", row, rows, skipped)
    return _table(source, ",", (), rows, {})


def _table(
    source: str, delimiter: str, titles: Row, rows: list[Row], skipped: dict[int, Row]
) -> TextTable:
    """`rows` has an item for each line, which is empty if the line holds no data."""
    if titles and titles in rows:
        # Files that were joined repeat their header.
        rows = [() if row == titles else row for row in rows]
    line_numbers = list(itertools.compress(itertools.count(1), rows))
    if not line_numbers:
        raise InputError(f"{source} has no rows of data: add them below the header.")
    return TextTable(source, delimiter, titles, list(filter(None, rows)), line_numbers, skipped)


def _is_filled(line: str) -> bool:
    return bool(line) and not is_comment(line)


def _checked_lines(text: str, source: str) -> list[str]:
    cells = sum(map(text.count, "\n\t,; "))
    require_memory(3 * len(text) + _BYTES_PER_CELL * cells, f"reading {source}", "use less data")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{source} has a line of more than {MAX_LINE_LENGTH:,} characters: a table needs a "
            "line for each row."
        )
    return lines


def _blank_unspaced_comments(rows: list[Row], lines: list[str], source: str) -> None:
    """Tell ``#comment`` from a row whose label starts with the mark: a row has the table's width.

    Two cases are doubtful: ``#3`` on a line that doesn't fit, and a word such as ``#tag`` that
    fits, in a table with no sign of such labels.
    """
    marked = [
        at for at, line in enumerate(lines) if line.lstrip()[:1] in COMMENT_MARKS and rows[at]
    ]
    if not marked:
        return
    widths = Counter(map(len, filter(None, rows)))
    plain_widths = widths - Counter(len(rows[at]) for at in marked)
    numbered = {at for at in marked if rows[at][0][1:2].isdigit()}
    for at in marked:
        if len(rows[at]) not in (plain_widths or widths):
            rows[at] = ()
    if dropped := [at for at in numbered if not rows[at]]:
        _warn_of_doubt(source, lines, min(dropped), "a comment")
    if plain_widths and (words := [at for at in marked if rows[at] and at not in numbered]):
        labels = [cell for row in rows for cell in row if cell.startswith(COMMENT_MARKS)]
        if len(labels) == len(words) == len(set(labels)):
            _warn_of_doubt(source, lines, words[0], "data")


def _restore_marked_labels(rows: list[Row], lines: list[str], delimiter: str, source: str) -> None:
    """A line such as ``# 4,b`` is a row, and no comment, if ``# 4`` is a label in another row."""
    if delimiter == WHITESPACE:
        return
    marked = {(cell, len(row)) for row in rows for cell in row[:2] if cell[1:] and cell[0] in "#%"}
    in_quotes = False
    for at, line in enumerate(lines if marked else ()):
        if in_quotes or not is_comment(line):
            in_quotes ^= line.count('"') % 2 == 1
        elif (row := split_line(line, delimiter)) and (row[0], len(row)) in marked:
            rows[at] = row
    numbered = {at: found for at, line in enumerate(lines) if (found := _NUMBERED.match(line))}
    labels = {cell for row in rows for cell in row[:2]} if numbered else set()
    for at, found in numbered.items():
        if not rows[at] and found[2] in labels and found[1] not in labels:
            warn(
                f"{source}, line {at + 1}: {quoted(lines[at])} was read as a comment. If it starts "
                "with a label, quote the label; if not, start it with '## '."
            )
            return


def _restore_quoted_spaces(rows: list[Row], lines: list[str], delimiter: str) -> None:
    """Spaces inside quotes belong to a label, unless it is a number or all its column has them."""
    padded: dict[tuple[int, int], str] = {}
    for at, line in enumerate(lines):
        if rows[at] and any(cell != cell.strip() for cell in _QUOTED.findall(line)):
            # No text holds a zero byte, so it can stand between the spaces and the trimming.
            guarded = split_line(_QUOTED.sub('"\0\\1\0"', line), delimiter)
            for column, (cell, bare) in enumerate(zip(guarded, rows[at], strict=False)):
                cell = cell.replace("\0", "")
                if bare and cell != bare == cell.strip() and not looks_like_number(bare):
                    padded[at, column] = cell
    counts, filled = Counter(column for _, column in padded), sum(map(bool, rows))
    for (at, column), cell in padded.items():
        if counts[column] < filled:
            rows[at] = (*rows[at][:column], cell, *rows[at][column + 1 :])


def _warn_of_doubt(source: str, lines: list[str], index: int, reading: str) -> None:
    warn(
        f"{source}, line {index + 1}: {quoted(lines[index])} was read as {reading}. If it is a "
        "comment, put a space after its mark; if it starts with a label, quote the label."
    )
