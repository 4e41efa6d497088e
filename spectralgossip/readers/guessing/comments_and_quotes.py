"""Whether a line that starts with ``#`` is a comment, and whether quoted spaces are padding.

Each function corrects `rows` in place. It has a row for each line, empty if that has no data.
"""

import re
from collections import Counter

from spectralgossip._base.errors import quoted, warn
from spectralgossip.readers.guessing.table_layout import (
    COMMENT_MARKS,
    WHITESPACE,
    Row,
    is_comment,
    looks_like_number,
    split_line,
)

_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_NUMBERED_ROW = re.compile(r"[#%] ([0-9]+)[,;|\t] *([^,;|\t]*[^\W0-9][^,;|\t]*)")


def drop_unspaced_comments(rows: list[Row], lines: list[str], source: str) -> None:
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


def restore_marked_labels(rows: list[Row], lines: list[str], delimiter: str, source: str) -> None:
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
    numbered = {at: found for at, line in enumerate(lines) if (found := _NUMBERED_ROW.match(line))}
    labels = {cell for row in rows for cell in row[:2]} if numbered else set()
    for at, found in numbered.items():
        if not rows[at] and found[2] in labels and found[1] not in labels:
            warn(
                f"{source}, line {at + 1}: {quoted(lines[at])} was read as a comment. If it starts "
                "with a label, quote the label; if not, start it with '## '."
            )
            return


def restore_quoted_spaces(rows: list[Row], lines: list[str], delimiter: str) -> None:
    """Give the labels in `rows` the spaces that they have inside their quotes in `lines`."""
    untrimmed = {}
    for at, line in enumerate(lines):
        if rows[at] and any(cell != cell.strip() for cell in _QUOTED.findall(line)):
            # No text holds a zero byte, so it can stand between the spaces and the trimming.
            guarded = split_line(_QUOTED.sub('"\0\\1\0"', line), delimiter)
            untrimmed[at] = tuple(cell.replace("\0", "") for cell in guarded)
    restore_spaces(rows, untrimmed)


def restore_spaces(rows: list[Row], untrimmed: dict[int, Row]) -> None:
    """Spaces around a label belong to it, unless it is a number or all its column has them."""
    padded: dict[tuple[int, int], str] = {}
    for at, cells in untrimmed.items():
        for column, (cell, bare) in enumerate(zip(cells, rows[at], strict=False)):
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
