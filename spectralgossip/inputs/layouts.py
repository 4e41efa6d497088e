"""How a table is laid out, judged from a sample: its delimiter, and where its header is."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .cells import WHITESPACE, Row, is_comment, split_line
from .exceptions import InputError

HeaderTest = Callable[[Row], bool]

_SEPARATORS = ("\t", ";", "|", ",")
_DELIMITERS = (*_SEPARATORS, WHITESPACE)
_SAMPLE_LINES = 50
_SAMPLE_WIDTH = 2000
_DECLARATION = re.compile(r'"?sep=([^\w"])"?[,;\s]*', re.IGNORECASE)
_NO_WORDS = re.compile(r'[-−+.,;|/"\seE0-9]*')
_ROW_NUMBERS = re.compile(r'".*"\n"1"([ \t;,]).*\n"2"\1')
_UNNAMED = re.compile(r'^"?Unnamed: 0"?(?=[\t;,])')
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_SPACED_DECIMAL_COMMAS = re.compile(r"[^,\s]+(\s+[^,\s]+)*(\s+[-−+]?[0-9]+,[0-9]+)+")


class Layout(NamedTuple):
    """The delimiter, the column names if there are any, and the index of the first data line."""

    delimiter: str
    titles: Row
    start: int


def regularised(lines: list[str]) -> list[str]:
    """The lines without a separator that ends them all, and with no name above row numbers.

    R leaves out that cell, and pandas calls it ``Unnamed: 0`` once it has read the table back.

    >>> regularised(["1,2;", "2,3;"])
    ['1,2', '2,3']
    >>> regularised(['"x"', '"1" 5', '"2" 7'])
    ['"" "x"', '"1" 5', '"2" 7']
    """
    if _DECLARATION.fullmatch(lines[0]):
        return lines
    for mark in ";,":
        if all(line.endswith(mark) for line in lines if line and not is_comment(line)):
            lines = [line.rstrip(mark) for line in lines]
    numbered = _ROW_NUMBERS.match("\n".join(lines[:3]))
    if numbered:
        names, first = (split_line(line, numbered[1]) for line in lines[:2])
        if len(first) == len(names) + 1:
            return [f'""{numbered[1]}{lines[0]}', *lines[1:]]
    return [_UNNAMED.sub("", lines[0]), *lines[1:]]


def find_layout(lines: Sequence[str], is_header: HeaderTest, source: str) -> Layout:
    """Excel's ``sep=`` line decides the delimiter; else the header does; else the rows do.

    >>> find_layout(["My nodes", "Node;Value", "a;0,5"], lambda names: "node" in names, "'a.csv'")
    Layout(delimiter=';', titles=('Node', 'Value'), start=2)
    """
    declaration = _DECLARATION.fullmatch(lines[0])
    start = 1 if declaration else 0
    delimiters = (declaration[1],) if declaration else _DELIMITERS
    filled = (
        index
        for index in range(start, len(lines))
        if lines[index].strip(' \t,;|"') and not is_comment(lines[index])
    )
    sample = list(itertools.islice(filled, _SAMPLE_LINES))
    if not sample:
        raise InputError(f"{source} is empty: it should hold a table.")
    rows = [lines[index][:_SAMPLE_WIDTH] for index in sample]
    for position, index in enumerate(sample):
        if _NO_WORDS.fullmatch(lines[index]):
            break
        found = _read_header(lines[index], delimiters, is_header)
        if found and _heads(rows[position + 1 :], *found, is_header):
            return Layout(*found, index + 1)
    delimiter = declaration[1] if declaration else _sniff(rows, source)
    # NumPy's savetxt, among others, writes the header as the last comment above the rows.
    found = _read_header(lines[sample[0] - 1], _DELIMITERS, is_header) if sample[0] else None
    fits = found and any(len(found[1]) == len(split_line(row, delimiter)) for row in rows)
    return Layout(delimiter, found[1] if found and fits else (), sample[0])


def _read_header(
    line: str, delimiters: Iterable[str], is_header: HeaderTest
) -> tuple[str, Row] | None:
    for delimiter in delimiters:
        cells = split_line(line.lstrip("#% "), delimiter)
        if (len(cells) > 1 or delimiter == WHITESPACE) and is_header(folded(cells)):
            return delimiter, cells
    return None


def folded(titles: Row) -> Row:
    """Column names as they are compared: in lower case, and with single spaces.

    >>> folded(("Node  ID", "T"))
    ('node id', 't')
    """
    return tuple(" ".join(title.casefold().split()) for title in titles)


def _heads(rows: list[str], delimiter: str, names: Row, is_header: HeaderTest) -> bool:
    """Whether the rows fit under this header. If not, it is a title that uses the same words."""
    if rows and _read_header(rows[0], _DELIMITERS, is_header):
        return False
    split = sum(len(split_line(row, delimiter)) > 1 for row in rows)
    return len(names) == 1 or delimiter != WHITESPACE or 2 * split >= len(rows)


def _sniff(sample: list[str], source: str) -> str:
    """The separator that splits most lines, or whitespace where none splits half of them."""
    counts = {each: sum(_splits(line, each) for line in sample) for each in _SEPARATORS}
    most = max(counts.values())
    best = [separator for separator, count in counts.items() if count == most]
    if 2 * most <= len(sample):
        return WHITESPACE
    if "\t" in best:
        aligned = _is_rectangular(sample, WHITESPACE) and not _is_rectangular(sample, "\t")
        return WHITESPACE if aligned else "\t"
    if best == [","]:
        _check_commas_separate(sample, source)
    return best[0] if len(best) == 1 else _break_tie(sample, best, source)


def _splits(line: str, separator: str) -> bool:
    if separator == "," and any(len(split_line(line, other)) > 1 for other in ";\t|"):
        line = _DECIMAL_COMMA.sub(".", line)
    return len(split_line(line, separator)) > 1


def _is_rectangular(sample: list[str], delimiter: str) -> bool:
    return len({len(split_line(line, delimiter)) for line in sample}) == 1


def _check_commas_separate(sample: list[str], source: str) -> None:
    if all(_SPACED_DECIMAL_COMMAS.fullmatch(line.strip()) for line in sample if "," in line):
        raise InputError(
            f"{source} is ambiguous: its commas may separate columns, or be decimal commas in "
            "columns that spaces separate. Add a header, or a first line such as 'sep=,'."
        )


def _break_tie(sample: list[str], candidates: list[str], source: str) -> str:
    import clevercsv  # Slow to import, and most files never get here.

    dialect = clevercsv.Detector().detect("\n".join(sample), delimiters=candidates)
    if dialect is None or dialect.delimiter not in candidates:
        raise InputError(
            f"{source} is ambiguous: {' or '.join(map(repr, candidates))} may separate its "
            f"columns. Add a header, or a first line such as 'sep={candidates[0]}'."
        )
    return str(dialect.delimiter)
