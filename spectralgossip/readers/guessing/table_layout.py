"""How a table is laid out: its delimiter, its first row, and the cells of each line."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from spectralgossip._base.errors import InputError

Row = tuple[str, ...]
HeaderTest = Callable[[Row], bool]

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""

COMMENT_MARKS = ("#", "%")

GUARD = "'"
FORMULA = re.compile(r"'*[=+\-@]")
"""Text that starts like this is written after the guard, so that no spreadsheet evaluates it."""

_FENCE = re.compile(r"```\w*\s*")
_NUMBER = re.compile(r"[-−–+]?[.,]?[0-9][0-9.,/]*([eE][-−+]?[0-9]+)?")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')

_SEPARATORS = ("\t", ";", "|", ",")
_DELIMITERS = (*_SEPARATORS, WHITESPACE)
SAMPLE_LINES = 50
"""The lines that are searched for a header, and from which the delimiter is told."""

_SAMPLE_WIDTH = 2000  # Characters of each: the start of a wide row shows its delimiter.
_DECLARATION = re.compile(r'"?sep=([^\w"])"?[,;\s]*', re.IGNORECASE)
_NO_WORDS = re.compile(r'[-−+.,;|/"\seE0-9]*')
_ROW_NUMBERS = re.compile(r'".*"\n"1"([ \t;,]).*\n"2"\1')
_UNNAMED = re.compile(r'^"?Unnamed: 0"?(?=[\t;,])')
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_SPACED_DECIMAL_COMMAS = re.compile(r"[^,\s]+(\s+[^,\s]+)*(\s+[-−+]?[0-9]+,[0-9]+)+")


def is_comment(line: str) -> bool:
    """Whether a line is a comment, whatever the table. ``#3`` and ``#tag`` may be labels.

    The code fence around a table pasted from Markdown counts as a comment.

    >>> is_comment("# nodes: 5"), is_comment("%%MatrixMarket"), is_comment("#3,4")
    (True, True, False)
    """
    start = line.lstrip()
    if start.startswith(COMMENT_MARKS):
        return not start[1:].lstrip("_")[:1].isalnum()
    return start.startswith("`") and bool(_FENCE.fullmatch(start))


def looks_like_number(cell: str) -> bool:
    """Whether a cell is meant as a number, however its decimals are marked."""
    return bool(_NUMBER.fullmatch(cell))


def split_line(line: str, delimiter: str) -> Row:
    """One line's cells, without padding, quotes, guards, or empty cells at the end.

    >>> split_line(' 007 ; "a;b" ;;', ";"), split_line('"New York"  NA', WHITESPACE)
    (('007', 'a;b'), ('New York', 'NA'))
    """
    if delimiter == WHITESPACE:
        return tidy_row([bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)])
    try:
        return tidy_row(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        # A cell longer than the csv module allows.
        return tidy_row(line.split(delimiter))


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
        return list(map(tidy_row, rows))
    return [row if row and row[-1] else tidy_row(row) for row in rows]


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
            rows.append(tidy_row(cells))
            rows += [()] * (reader.line_num - len(rows))
    except csv.Error:
        raise InputError(
            f"{source}, line {len(rows) + 1}: a quotation mark is never closed, or a cell is too "
            "long. Close the quote, or remove it."
        ) from None
    return rows


def tidy_row(cells: Sequence[str]) -> Row:
    """The cells without padding, guards against formulas, or empty cells at the end."""
    tidy = [cell.strip() for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tuple([cell[1:] if cell[:1] == GUARD and FORMULA.match(cell) else cell for cell in tidy])


class Layout(NamedTuple):
    """The delimiter, the column names if there are any, and the index of the first data line."""

    delimiter: str
    titles: Row
    start: int


def without_export_quirks(lines: list[str]) -> list[str]:
    """The lines without a separator that ends them all, and with no name above row numbers.

    R leaves out that cell, and pandas calls it ``Unnamed: 0`` once it has read the table back.

    >>> without_export_quirks(["1,2;", "2,3;"])
    ['1,2', '2,3']
    >>> without_export_quirks(['"x"', '"1" 5', '"2" 7'])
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
    sample = list(itertools.islice(filled, SAMPLE_LINES))
    if not sample:
        raise InputError(f"{source} is empty: it should hold a table.")
    rows = [lines[index][:_SAMPLE_WIDTH] for index in sample]
    for position, index in enumerate(sample):
        if _NO_WORDS.fullmatch(lines[index]):
            break
        found = _read_header(lines[index], delimiters, is_header)
        if found and _fit_under_header(rows[position + 1 :], *found, is_header):
            return Layout(*found, index + 1)
    delimiter = declaration[1] if declaration else _guess_delimiter(rows, source)
    # NumPy's savetxt, among others, writes the header as the last comment above the rows.
    found = _read_header(lines[sample[0] - 1], _DELIMITERS, is_header) if sample[0] else None
    fits = found and any(len(found[1]) == len(split_line(row, delimiter)) for row in rows)
    return Layout(delimiter, found[1] if found and fits else (), sample[0])


def _read_header(
    line: str, delimiters: Iterable[str], is_header: HeaderTest
) -> tuple[str, Row] | None:
    """The first delimiter that splits the line into a header, and that header."""
    for delimiter in delimiters:
        cells = split_line(line.lstrip("#% "), delimiter)
        if (len(cells) > 1 or delimiter == WHITESPACE) and is_header(normalised_names(cells)):
            return delimiter, cells
    return None


def normalised_names(titles: Iterable[str]) -> Row:
    """Column names as they are compared: in lower case, and with single spaces."""
    return tuple(" ".join(title.casefold().split()) for title in titles)


def _fit_under_header(rows: list[str], delimiter: str, names: Row, is_header: HeaderTest) -> bool:
    """Whether the rows fit under this header. If not, it is a title that uses the same words."""
    if rows and _read_header(rows[0], _DELIMITERS, is_header):
        return False
    split = sum(len(split_line(row, delimiter)) > 1 for row in rows)
    return len(names) == 1 or delimiter != WHITESPACE or 2 * split >= len(rows)


def _guess_delimiter(sample: list[str], source: str) -> str:
    """The separator that splits most lines, or whitespace where none splits half of them."""
    counts = {each: sum(_has_separator(line, each) for line in sample) for each in _SEPARATORS}
    most = max(counts.values())
    best = [separator for separator, count in counts.items() if count == most]
    if 2 * most <= len(sample):
        return WHITESPACE
    if "\t" in best:
        aligned = _is_rectangular(sample, WHITESPACE) and not _is_rectangular(sample, "\t")
        return WHITESPACE if aligned else "\t"
    if best == [","]:
        joining = [each for each in _DELIMITERS if _links_rows(sample, each)]
        if joining and "," not in joining:
            return joining[0]
        _check_commas_separate(sample, source)
    return best[0] if len(best) == 1 else _break_tie(sample, best, source)


def _has_separator(line: str, separator: str) -> bool:
    if separator == "," and any(len(split_line(line, other)) > 1 for other in ";\t|"):
        line = _DECIMAL_COMMA.sub(".", line)
    return len(split_line(line, separator)) > 1


def _is_rectangular(sample: list[str], delimiter: str) -> bool:
    return len({len(split_line(line, delimiter)) for line in sample}) == 1


def _links_rows(sample: list[str], delimiter: str) -> bool:
    """Whether most rows are as long as the last, with a word in both of their first two columns."""
    rows = [split_line(line, delimiter) for line in sample]
    rows = [row for row in rows if len(row) == len(rows[-1]) > 1]
    if 4 * len(rows) < 3 * len(sample):
        return False
    shared = {row[0] for row in rows} & {row[1] for row in rows}
    return any(not cell.endswith(",") and not looks_like_number(cell) for cell in shared)


def _check_commas_separate(sample: list[str], source: str) -> None:
    if all(_SPACED_DECIMAL_COMMAS.fullmatch(line.strip()) for line in sample if "," in line):
        raise InputError(
            f"{source} is ambiguous: its commas may separate columns, or be decimal commas in "
            "columns that spaces separate. Add a header, or a first line such as 'sep=,'."
        )


def _is_unspaced(sample: list[str], delimiter: str) -> bool:
    """Whether the mark ever stands without a space after it, as punctuation would not."""
    return any(line.count(delimiter) > line.count(delimiter + " ") for line in sample)


def _leaves_whole_labels(sample: list[str], delimiter: str) -> bool:
    """Whether some labels are free of semicolons and bars, which are rarer in one than commas."""
    starts = (split_line(line, delimiter)[:2] for line in sample)
    return not all(
        set(";|") & set("".join(cells)) and not any(map(looks_like_number, cells))
        for cells in starts
    )


def _break_tie(sample: list[str], candidates: list[str], source: str) -> str:
    """The one candidate that passes a test of what networks look like, or else CleverCSV's choice.

    CleverCSV can't go first: it knows nothing of labels, and splits ``Doe,J;Ash,K`` at the commas.
    """
    for fits in (_links_rows, _is_rectangular, _is_unspaced, _leaves_whole_labels):
        if len(fitting := [each for each in candidates if fits(sample, each)]) == 1:
            return fitting[0]
    import clevercsv  # Slow to import, and most files never get here.

    dialect = clevercsv.Detector().detect("\n".join(sample), delimiters=candidates)
    if dialect is None or dialect.delimiter not in candidates:
        raise InputError(
            f"{source} is ambiguous: {' or '.join(map(repr, candidates))} may separate its "
            f"columns. Add a header, or a first line such as 'sep={candidates[0]}'."
        )
    return str(dialect.delimiter)
