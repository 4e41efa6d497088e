"""Where the edges are in a table: below which titles and header, and in which two columns.

A header and an edge can look alike. What tells them apart is that, in a connected network, at least
one end of an edge is also in another row, while a header's names are in none.
"""

import dataclasses
import itertools
import re
import string
from collections.abc import Iterator, Sequence

import numpy as np

from spectralgossip._base.errors import InputError, quoted, unknown_name_error, warn
from spectralgossip.readers.guessing.leading_ids import (
    SAMPLE,
    follows_id_or_time,
    follows_two_columns,
    has_fractions,
    is_beyond_doubt,
    is_simple,
    labels_in,
    may_follow_id_or_time,
    overlap,
)
from spectralgossip.readers.guessing.matrix_tables import counts_from_zero
from spectralgossip.readers.guessing.table_layout import (
    SAMPLE_LINES,
    WHITESPACE,
    Row,
    looks_like_number,
    normalised_names,
)
from spectralgossip.readers.tables import TextTable

Ends = tuple[int, int]

# What is dropped from a name before it is compared, so that "From Node" is "from".
_FILLER = re.compile(r"[\W_]|node|vertex|name|label|bus|ids?\b")
_CLEAR_PAIRS = tuple(
    itertools.product(
        ("source", "src", "from", "origin"), ("target", "dst", "dest", "destination", "to", "tgt")
    )
)
_LIKELY_PAIRS = (
    *(("u", "v"), ("i", "j"), ("start", "end"), ("tail", "head"), ("parent", "child")),
    *(("init", "term"), ("sender", "receiver"), ("sender", "recipient"), ("tx", "rx")),
    *(("von", "nach"), ("de", "vers"), ("van", "naar"), ("origen", "destino")),
)
_SHORT_PAIRS = (("a", "b"), ("f", "t"), ("0", "1"), ("1", "2"))
# The last character of the first end's name, and that of the second, as in "node1" and "node2".
_ENDINGS = {"1": "2", "a": "b", "u": "v", "i": "j"}
# Columns such as "from_date" and "to_date" come in pairs too, and are no nodes.
_NO_NODE = re.compile(
    r"date|time|year|day|valid|port|l(at|on|ng)(\b|itude|gitude)|\b(x|y|z|km|kv)\b"
)
_EDGE_ID_OR_TIME = re.compile(
    r"(edge|link|line|branch|arc|row)[ _.]?(id|no|nr|number|index|name)?\.?|t|day|year|step"
    r"|(date|time).*"
)
_ANY_ID = re.compile(r"(u|f|object)?[ _.]?(id|no|nr|number|index|name)?\.?|#")
_UNIT_OR_DASH = re.compile(r"[-–—]*|\[.*\]|\(.*\)")
_ARROW = re.compile(r"<?(-+|[–—→←↔])>?")
MOST_TITLES = 10
"""The most rows above a table that are taken for titles. More are likelier to be data."""


def is_clear_header(names: Row) -> bool:
    """Whether the cells name the two ends in words, such as from and to, that are rarely nodes."""
    return bool(_clear_ends(names))


def column_name(table: TextTable, column: int) -> str:
    """A column as it stands in a message: its title, or else its position from 0."""
    title = table.titles[column] if column < len(table.titles) else ""
    return quoted(title) if title else str(column)


def without_titles(table: TextTable, ends: Sequence[int] = (0, 1)) -> TextTable:
    """The table without any title among its rows, and with its header if it seems to have one."""
    if table.delimiter == WHITESPACE and len(table.titles) > table.widths().max():
        # A sentence with "from" and "to" in it has more words than the rows have cells.
        table = dataclasses.replace(table, titles=())
    if table.titles:
        return table
    if _numbers_the_columns(table):
        return table.below_header(0)
    opening = table.opening(MOST_TITLES)
    isolated = list(itertools.takewhile(lambda row: _is_isolated(row, table, ends), opening))
    for at, row in enumerate(isolated):
        rest = table.from_row(at + 1)
        is_header = len(row) > 1 and (
            any(_likely_ends(normalised_names(row))) or _is_above_numbers(row, rest)
        )
        if is_header and not _is_spelt_like_nodes(row, rest):
            fits = len(row) in (len(rest.rows[0]), len(rest.rows[-1]))
            return dataclasses.replace(rest, titles=row if fits else ())
    return table.from_row(len(list(itertools.takewhile(lambda row: len(row) == 1, isolated))))


def _numbers_the_columns(table: TextTable) -> bool:
    """Whether the first row is what pandas writes for columns that have no names.

    That is ``,0,1`` above its row numbers. Without them it is ``0,1``, which counts above words.
    """
    first, below = table.rows[0], table.rows[1:SAMPLE]
    if not first[0]:
        return len(first) > 2 and bool(below) and counts_from_zero(first[1:])
    are_words = not any(map(looks_like_number, labels_in(below, 0, 1)))
    return len(first) > 1 and len(below) > 1 and counts_from_zero(first) and are_words


def chosen_columns(table: TextTable, columns: Sequence[str | int]) -> tuple[TextTable, list[int]]:
    """The table under its header, and the positions of the columns that the user has named.

    Digits are a title if there is such a title in a header of words, and else a position.
    """
    names = titles_among(columns)
    if not names:
        table = without_titles(table, [int(each) for each in columns[:2]])
    elif not names <= set(table.header):
        opening = map(normalised_names, table.opening(SAMPLE_LINES))
        at = next((at for at, row in enumerate(opening) if names <= set(row)), None)
        table = without_titles(table) if at is None else table.below_header(at)
    found = [_position(table, column) for column in columns]
    if len(set(found)) < len(found):
        raise InputError(f"columns is {quoted(list(columns))}: name each column only once.")
    return table, found


def titles_among(columns: Sequence[str | int]) -> set[str]:
    """Those of the user's columns that can only be titles, as they are compared with a header."""
    return set(normalised_names(name for name in map(str, columns) if not name.isdecimal()))


def _position(table: TextTable, column: str | int) -> int:
    header = table.header
    if isinstance(column, str):
        name = normalised_names((column,))[0]
        if table.titles.count(column) == 1:
            return table.titles.index(column)
        if header.count(name) > 1:
            raise InputError(f"{table.source} has two columns {quoted(column)}: give a position.")
        if name in header:
            return header.index(name)
        if not (column.isdecimal() and len(column) < 10):
            if header:
                titles = (" ".join(title.split()) for title in table.titles)
                raise unknown_name_error("column", column, titles)
            raise InputError(
                f"{table.source} has no header with the column {quoted(column)}: add one, or give "
                "the columns by position from 0."
            )
    if int(column) >= (width := table.widths().max()):
        raise InputError(
            f"{table.source} has no column {column}: give positions from 0 to {width - 1}."
        )
    return int(column)


def without_units(table: TextTable, ends: Ends) -> TextTable:
    """The table without a row of units, such as ``-,-,km``, under its header."""
    row = table.rows[0]
    if not table.titles or len(table.rows) < 2 or any(map(looks_like_number, row)):
        return table
    cells = [row[end] if end < len(row) else "" for end in ends]
    is_blank = all(map(_UNIT_OR_DASH.fullmatch, cells))
    is_alike = cells[0] == cells[1] or any(_is_numeric(table.from_row(1), end) for end in ends)
    if (is_blank or is_alike) and _is_isolated(row, table, ends):
        rest = table.from_row(1)
        if _is_above_numbers(row, rest) or (is_blank and cells[0] == cells[1]):
            return rest
    return table


def without_counts(table: TextTable, ends: Ends) -> tuple[TextTable, int | None]:
    """The table without the counts of nodes or edges above its rows, and a count to be checked."""
    if table.titles:
        return table, None
    opening = table.opening(2)
    counts = list(itertools.takewhile(lambda row: len(row) == 1 and _is_count(row[0]), opening))
    if counts:
        return table.from_row(len(counts)), int(counts[0][0])
    row, rest = table.rows[0], len(table.rows) - 1
    if len(row) <= 3 and str(rest) in row and all(map(_is_count, row)) and rest > 1:
        below = table.from_row(1)
        nodes = str(len(labels_in(below.rows, *ends)))
        if row in ((nodes, str(rest)), (nodes, nodes, str(rest))):
            if len(row) == len(below.rows[0]) and row[0] != row[1]:
                warn(
                    f"{table.cite(0)} was taken for the counts of nodes and edges, and not read as "
                    "an edge. If it is the counts, start it with '# '; if it is an edge, add a "
                    "header such as 'from,to'."
                )
            return below, None
    return table, None


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 12


def find_ends(table: TextTable) -> Ends:
    """The columns of the two ends, with a warning if others could be meant."""
    sample = table.rows[:SAMPLE]
    if not table.header:
        if all(len(row) > 2 and _ARROW.fullmatch(row[1]) for row in sample):
            return 0, 2
        if follows_two_columns(sample):
            return _with_warning(table, (2, 3))
        if not follows_id_or_time(sample):
            return _with_warning(table, (0, 1)) if may_follow_id_or_time(sample) else (0, 1)
        return (1, 2) if is_beyond_doubt(sample) else _with_warning(table, (1, 2))
    if clear := _clear_ends(table.header):
        return clear[0] if len(clear) == 1 else _with_warning(table, clear[0])
    # An unnamed first column is the row number that pandas and R write.
    first = int(len(table.header) > 2 and not table.header[0])
    if len(table.header) == first + 2:
        return next(_likely_ends(table.header), (first, first + 1))
    is_id = _names_id_or_time(table.header[0], sample)
    usual = (1, 2) if first or is_id or follows_id_or_time(sample) else (0, 1)
    short = _pairs_among(table.header, _SHORT_PAIRS)
    # Names such as c1 and c2 are more often those of coefficients, so they come last.
    is_coefficient = [bool(re.fullmatch(r"[^nv][0-9]", name)) for name in table.header]
    named = {*_likely_ends(table.header), *short}
    for ends in sorted(named, key=lambda pair: (is_coefficient[pair[0]], sorted(pair))):
        is_minor = len(labels_in(sample, *ends)) < len(labels_in(sample, *usual))
        is_rival = is_minor and overlap(sample, *usual) > 0 and not set(ends) & set(usual)
        if not (is_rival or has_fractions(sample, *ends)):
            return ends
    return (
        usual if is_id and not first and follows_id_or_time(sample) else _with_warning(table, usual)
    )


def _names_id_or_time(name: str, sample: Sequence[Row]) -> bool:
    """Whether the first column is no end. A name such as ``id`` may be a node's, or an edge's."""
    if _EDGE_ID_OR_TIME.fullmatch(name):
        return overlap(sample, 1, 2) > 0 or not has_fractions(sample, 1, 2)
    is_distinct = len(labels_in(sample, 0)) == len(sample) and is_simple(sample)
    is_better = is_distinct and overlap(sample, 1, 2) > 0.75 * overlap(sample, 0, 1)
    return bool(_ANY_ID.fullmatch(name)) and (is_better or follows_id_or_time(sample))


def names_ends(header: Row) -> bool:
    """Whether two of these names are likely those of an edge's ends."""
    return is_clear_header(header) or any(_likely_ends(header))


def _with_warning(table: TextTable, ends: Ends) -> Ends:
    """`ends`, after a warning that other columns could be meant."""
    first, second = (column_name(table, end) for end in ends)
    other = "1,2" if ends == (0, 1) else "0,1"
    positions = ", or join_within if the rows are positions" if ends == (0, 1) else ""
    warn(
        f"{table.source}: the columns {first} and {second} were read as the ends of the edges"
        f"{'' if table.titles else ', and column 0 looks like an id or a time'}. To choose, give "
        f"columns, as in '{ends[0]},{ends[1]}' or '{other}'{positions}."
    )
    return ends


def _is_isolated(row: Row, table: TextTable, ends: Sequence[int]) -> bool:
    """Whether a row has words at the ends that join it to no other row."""
    cells = [row[end] for end in ends if end < len(row)] or list(row[:2])
    if all(map(looks_like_number, cells)):
        return False
    return all(table.count(cell) == row.count(cell) for cell in cells if cell)


def _is_numeric(table: TextTable, column: int) -> bool:
    last = table.rows[-1]
    is_possible = column < len(last) and looks_like_number(last[column])
    return is_possible and not np.isnan(table.numbers(column)).any()


def _is_above_numbers(row: Row, below: TextTable) -> bool:
    """Whether a row has a word above a column of numbers, and starts with no number of its own."""
    if any(map(looks_like_number, row[:2])):
        return False
    if len(below.rows) > 1 and not any(map(looks_like_number, below.rows[0])):
        # A row of units may stand between the two.
        is_units = all(map(_UNIT_OR_DASH.fullmatch, below.rows[0][:2]))
        below = below.from_row(int(is_units))
    words = (at for at, cell in enumerate(row[:50]) if not looks_like_number(cell))
    return any(_is_numeric(below, column) for column in words)


def _is_spelt_like_nodes(row: Row, below: TextTable) -> bool:
    """Whether a row such as ``n1, n2`` is spelt as other nodes are, and so is an edge."""
    stem = row[0].rstrip(string.digits)
    labels = labels_in(below.rows[:SAMPLE], 0, 1) - set(row)
    return stem != row[0] and any(label.rstrip(string.digits) == stem for label in labels)


def _clear_ends(names: Row) -> list[Ends]:
    """The columns with names such as ``from, to``, or else such as ``from_city, to_city``."""
    return _pairs_among(names, _CLEAR_PAIRS)[:1] or _qualified_pairs(names, _CLEAR_PAIRS)


def _likely_ends(names: Row) -> Iterator[Ends]:
    """The columns with names such as ``u, v``, ``node1, node2`` or ``site_a, site_b``."""
    places = {name: at for at, name in enumerate(names)}
    for first, name in enumerate(names):
        partner = name[:-1] + _ENDINGS.get(name[-1:], "\n")
        if len(name) > 1 and partner in places and not _NO_NODE.fullmatch(name[:-1].strip("_ ")):
            yield first, places[partner]
    yield from _pairs_among(names, _LIKELY_PAIRS)
    yield from _qualified_pairs(names, _LIKELY_PAIRS)


def _pairs_among(names: Row, pairs: Sequence[tuple[str, str]]) -> list[Ends]:
    stems = [_FILLER.sub("", name) for name in names]
    return [(stems.index(a), stems.index(b)) for a, b in pairs if a in stems and b in stems]


def _qualified_pairs(names: Row, pairs: Sequence[tuple[str, str]]) -> list[Ends]:
    """The columns whose names differ only in one of these pairs of words, first or last."""
    split = [tuple(re.findall(r"[^\W_]+", name)) for name in names]
    places = {words: at for at, words in enumerate(split)}
    found = []
    for at, words in enumerate(split):
        if len(words) > 1 and not _NO_NODE.search(" ".join(words).replace("airport", "")):
            partners = [(b, *words[1:]) for a, b in pairs if words[0] == a]
            partners += [(*words[:-1], b) for a, b in pairs if words[-1] == a]
            found += [(at, places[partner]) for partner in partners if partner in places]
    return found
