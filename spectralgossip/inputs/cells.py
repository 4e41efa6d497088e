"""From lines of text to rows of cells, once the delimiter is known."""

import csv
import re
from collections.abc import Iterator, Sequence

from .exceptions import InputError

Row = tuple[str, ...]

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""

COMMENT_MARKS = ("#", "%")

GUARD = "'"
FORMULA = re.compile(r"'*[=+\-@]")
"""Text that starts so is written with the guard before it, lest a spreadsheet evaluate it."""

_FENCE = re.compile(r"```\w*\s*")
_NUMBER = re.compile(r"[-−–+]?[.,]?[0-9][0-9.,/]*([eE][-−+]?[0-9]+)?")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def is_comment(line: str) -> bool:
    """Whether a line is a comment, whatever the table. ``#3`` and ``#tag`` may be labels.

    The code fence around a table pasted from Markdown counts as a comment.

    >>> is_comment("# nodes: 5"), is_comment("%%MatrixMarket"), is_comment("#3,4")
    (True, True, False)
    """
    start = line.lstrip()
    if start.startswith(COMMENT_MARKS):
        return not start[1:2].isalnum()
    return start.startswith("`") and bool(_FENCE.fullmatch(start))


def looks_like_number(cell: str) -> bool:
    """Whether a cell is meant as a number, however its decimals are marked.

    >>> looks_like_number("−1,5e3"), looks_like_number("3rd")
    (True, False)
    """
    return bool(_NUMBER.fullmatch(cell))


def split_line(line: str, delimiter: str) -> Row:
    """One line's cells, without padding, quotes, guards, or empty cells at the end.

    >>> split_line(' 007 ; "a;b" ;;', ";"), split_line('"New York"  NA', WHITESPACE)
    (('007', 'a;b'), ('New York', 'NA'))
    """
    if delimiter == WHITESPACE:
        return _tidy([bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)])
    try:
        return _tidy(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        # A cell longer than the csv module allows.
        return _tidy(line.split(delimiter))


def split_lines(lines: Sequence[str], delimiter: str, source: str) -> list[Row]:
    """A row for each line. It is empty for a blank line, a comment, or the rest of a quoted cell.

    >>> split_lines(["a,1", "# note", '"b', 'c",2'], ",", "'nodes.csv'")
    [('a', '1'), (), ('b\\nc', '2'), ()]
    """
    text = "".join(lines)
    if '"' in text and delimiter != WHITESPACE:
        return _split_quoted(lines, delimiter, source)
    if any(mark in text for mark in (*COMMENT_MARKS, "```")):
        lines = ["" if is_comment(line) else line for line in lines]
    if '"' in text:
        return [split_line(line, delimiter) for line in lines]
    separator = None if delimiter == WHITESPACE else delimiter
    rows = [tuple(line.split(separator)) for line in lines]
    if GUARD in text or (separator and _has_padding(text.replace(separator, "_"))):
        return list(map(_tidy, rows))
    return [row if row and row[-1] else _tidy(row) for row in rows]


def _has_padding(text: str) -> bool:
    return text.split(maxsplit=1) != [text]


def _split_quoted(lines: Sequence[str], delimiter: str, source: str) -> list[Row]:
    rows: list[Row] = []

    def feed() -> Iterator[str]:
        for index, line in enumerate(lines):
            starts_row = index == len(rows)
            yield "\n" if starts_row and is_comment(line) else line + "\n"
        if len(rows) < len(lines):
            raise csv.Error

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            rows.append(_tidy(cells))
            rows += [()] * (reader.line_num - len(rows))
    except csv.Error:
        raise InputError(
            f"{source}, line {len(rows) + 1}: a quotation mark is never closed, or a cell is too "
            "long. Close the quote, or remove it."
        ) from None
    return rows


def _tidy(cells: Sequence[str]) -> Row:
    tidy = [cell.strip() for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tuple([cell[1:] if cell[:1] == GUARD and FORMULA.match(cell) else cell for cell in tidy])
