"""Signs that the rows of a table are not the edges that they seem to be."""

import itertools
import re
import unicodedata

import numpy as np

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.numbers import TO_ASCII
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.guessing.edge_columns import Ends, is_clear_header, names_ends
from spectralgossip.readers.guessing.leading_ids import SAMPLE, follows_id_or_time
from spectralgossip.readers.guessing.matrix_tables import counts_from_zero, is_counted
from spectralgossip.readers.guessing.table_layout import (
    COMMENT_MARKS,
    WHITESPACE,
    looks_like_number,
)
from spectralgossip.readers.tables import TextTable

_REMARK = re.compile(r"\s[#%]\s.*")
_MISSING = re.compile(r"#?N/?A|NaN|null|none|#[A-Z/0]+[!?]", re.IGNORECASE)
_ZEROS = {"0", "0.0"}
_BITS = {*_ZEROS, "1", "1.0"}
_TOTALS = ("total", "totals", "sum", "grand total")
_MOST_FURTHER = 10  # Columns after the ends that are searched for nodes; it bounds the work.


def check_columns(table: TextTable, ends: Ends, links: EdgeList) -> None:
    """Warn if the ends may be in other columns."""
    if table.header:
        _warn_of_doubtful_header(table, ends, links)
        _warn_of_long_rows(table)
    else:
        _warn_of_further_nodes(table, max(ends) + 1, links)
        warn_of_column_numbers(table, "an edge", 3)
    if 0 in ends and len(table.titles) < 3:
        _warn_of_row_numbers(table)


def check_labels(table: TextTable, links: EdgeList) -> None:
    """Warn of labels that may be titles, comments, gaps, or other spellings of one node."""
    warn_of_total(table)
    if links.nodes.dtype.kind == "i":
        return
    labels: list[str] = links.nodes.tolist()
    _refuse_brackets(table, links, labels)
    _warn_of_stray_rows(table, links, labels)
    # A look at all the labels as one text rules out most checks, which are slow on large files.
    text = "\n" + "\n".join(labels)
    if any(mark in text for mark in COMMENT_MARKS):
        _warn_of_comments(table, set(labels))
    if re.search(r"\n[-−–+.,0-9]", text) and not all(map(str.isdigit, labels)):
        _warn_of_broken_numbers(table, set(labels))
    if not text.isascii() or ".0" in text or text not in (text.lower(), text.upper()):
        _warn_of_similar_labels(labels, table.source)


def advice_if_disconnected(table: TextTable, ends: Ends, pairs: np.ndarray) -> str:
    """What else the table may mean, for the message if its graph turns out to be disconnected."""
    advice = ""
    if not table.titles and np.isin(pairs, pairs[:, 0]).sum() == 2:
        advice = f" If line {table.line_numbers[0]} is a header or a title, start it with '# '."
    elif ends == (0, 1) and table.width() > 2 and not (table.titles or np.isin(*pairs).any()):
        advice = " If the first column is an id or a time, give columns as '1,2'."
    if ends == (0, 1) and table.width() > 2 and not names_ends(table.header):
        advice += " If the rows are positions, and no edges, give join_within instead."
    return advice


def refuse_matrix(table: TextTable) -> None:
    """Refuse a table that has a matrix's entries where the ends of the edges should be."""
    rows, titles = table.rows[:SAMPLE], table.titles
    if len(rows) < 3 or len(rows[-1]) < 3 or is_clear_header(table.header):
        return
    entries = [cell for row in rows for cell in row[1:]]
    seconds = [cell for row in rows for cell in row[1:2]]
    is_binary = 4 * sum(cell in _BITS for cell in entries) >= 3 * len(entries)
    is_sparse = 2 * sum(cell in _ZEROS for cell in entries) > len(entries)
    has_zero_ends = 3 * sum(cell in _ZEROS for cell in seconds) > len(seconds)
    has_binary_ends = 4 * sum(cell in _BITS for cell in seconds) >= 3 * len(seconds)
    is_wide = len(rows[-1]) > 3 and (
        (is_binary and has_binary_ends) or (is_sparse and has_zero_ends)
    )
    is_pair = is_binary and {cell for row in rows for cell in row[:2]} <= _BITS
    names = set(itertools.filterfalse(looks_like_number, (titles or rows[0])[1:]))
    is_labelled = len(names & {row[0] for row in rows}) > 2 and any(map(looks_like_number, seconds))
    is_named = names_ends(table.header) and not is_counted(titles[1:3])
    if is_labelled or ((is_wide or is_pair) and not is_named):
        raise InputError(
            f"{table.source} looks like a matrix, but is neither a square of numbers nor an "
            "incidence matrix: give each node a row and a column, with a number in each cell or, "
            "if its rows are edges, give columns as '0,1'."
        )


def warn_of_total(table: TextTable) -> None:
    """Warn if the last row may hold the sums of the columns, as in a spreadsheet."""
    if _ends_in_total(table) and table.count(table.rows[-1][0]) == 1:
        warn(
            f"{table.cite(-1)} was read as an edge or a node, like the rows above it. If it is a "
            "total, start it with '# '."
        )


def _ends_in_total(table: TextTable) -> bool:
    return table.rows[-1][0].lower().rstrip(":") in _TOTALS


def warn_of_column_numbers(table: TextTable, what: str, fewest: int) -> None:
    """Warn if the first row may be the ``0,1,2`` that pandas writes above unnamed columns.

    `what` is what a row stands for, and has a measured number if it has `fewest` cells or more.
    """
    first, rest = table.rows[0], table.rows[1:SAMPLE]
    is_numbering = len(first) >= fewest and counts_from_zero(first)
    if is_numbering and len(rest) > 3 and not any(row[-1].isdecimal() for row in rest):
        warn(
            f"{table.cite(0)} was read as {what}. If it only numbers the columns, remove it; if "
            "not, give columns."
        )


def _refuse_brackets(table: TextTable, links: EdgeList, labels: list[str]) -> None:
    """Refuse printed tuples or lists, such as ``(1, 2)``, which were split at their commas."""
    firsts = (labels[source] for source in links.sources)
    if all(label[0] in "([" and not set(label) & set(")]") for label in firsts):
        raise InputError(
            f"{table.where(0)}: the label {quoted(labels[0])} has a bracket that is never "
            "closed. Remove the brackets around each edge, or quote labels that have commas."
        )


def _warn_of_doubtful_header(table: TextTable, ends: Ends, links: EdgeList) -> None:
    """Warn if the header, or a title above it, names a node and so may be an edge."""

    def names_a_node(row: tuple[str, ...]) -> bool:
        return len(row) == len(table.titles) and any(_is_node(row[end], links) for end in ends)

    # An empty first cell stands above row numbers, and is in no edge.
    if table.titles[0] and names_a_node(table.titles):
        warn(
            f"{table.source}: {quoted(', '.join(table.titles))} was read as the header, but a node "
            "has one of these names. If it is an edge, add a header such as 'from,to' above it."
        )
    for line, row in table.skipped.items():
        if names_a_node(row):
            warn(
                f"{table.source}, line {line}: {quoted(', '.join(row))} was read as a title. If it "
                "is an edge, move the header above it."
            )
            return


def _is_node(cell: str, links: EdgeList) -> bool:
    if links.nodes.dtype.kind == "i":
        return cell.isdecimal() and len(cell) < 19 and int(cell) in links.nodes
    return cell in links.nodes


def _warn_of_long_rows(table: TextTable) -> None:
    """Warn of a row longer than the header, as an unquoted separator in a label makes it."""
    is_long = table.widths() > len(table.titles)
    if is_long.all():
        rows = table.rows[:SAMPLE]
        if all(looks_like_number(row[-1]) for row in rows) and not follows_id_or_time(rows):
            return
    if is_long.any():
        warn(
            f"{table.where(int(is_long.argmax()))}: the row has more cells than the header, and "
            "the last were ignored. Quote labels that have spaces or commas, or name every column."
        )


def _warn_of_row_numbers(table: TextTable) -> None:
    """Warn if the first column counts the rows, and so may be an index before the two ends."""
    start = int(table.rows[0][0] == "1")
    is_count = all(row[0] == str(at) and len(row) > 2 for at, row in enumerate(table.rows, start))
    if not is_count:
        return
    seconds, thirds = table.cells(1), table.cells(2)
    is_simple = len(set(thirds)) > 2 and all(map(str.__ne__, seconds, thirds))
    if len(set(seconds).intersection(thirds)) > (0 if is_simple else 1):
        warn(
            f"{table.source}: the first column counts the rows, and was read as one end of the "
            "edges. To choose, give columns, as in '0,1' or '1,2'."
        )


def _warn_of_further_nodes(table: TextTable, used: int, links: EdgeList) -> None:
    """Warn of nodes in later columns, as in lists of neighbours or rows like ``a knows b``."""
    widths = table.widths()
    if widths.max() <= used:
        return
    rows = table.rows[:SAMPLE]
    further = [cell for row in rows for cell in row[used : used + _MOST_FURTHER]]
    is_ragged = widths.min() < widths.max()
    # A number that is also a node is most likely a weight, unless it follows a word: 1 knows 2.
    if not is_ragged and any(looks_like_number(row[used - 1]) for row in rows):
        further = [cell for cell in further if not looks_like_number(cell)]
    others = set(further).intersection(map(str, links.nodes.tolist())) if further else set()
    if is_ragged and (others or table.delimiter == WHITESPACE):
        warn(
            f"{table.where(int((widths != widths[0]).argmax()))}: the rows differ in length, and "
            "the first two cells of each were read as an edge. Fill in blank cells, quote labels "
            "that have spaces, give columns as '0,1', or give the format 'neighbours' for lists of "
            "neighbours, or 'dimacs' for lines such as 'e 1 2'."
        )
    elif len(links.nodes) == 2 and len(set(further)) > 2:
        warn(
            f"{table.source}: the first two columns were read as the ends of the edges, and give "
            "the same edge in every row. To choose, give columns, as in '0,2'."
        )
    elif others:
        warn(
            f"{table.source}: the first two columns were read as the ends of the edges, but the "
            f"node {quoted(min(others))} is in another too. To choose, give columns, as in '0,2'."
        )


def _warn_of_comments(table: TextTable, labels: set[str]) -> None:
    """Warn of labels that may hold a comment, as in the rows ``#1 2`` and ``1,2 # old``."""
    odd = [label for label in labels if not label.isdigit()]
    struck = {label for label in odd if label.startswith(COMMENT_MARKS) and label[1:] in labels}
    if len(struck) < len(odd) or not struck.isdisjoint(table.cells(1)):
        struck = set()
    spaced = filter(_REMARK.search, odd)
    remarked = {label for label in spaced if _REMARK.sub("", label).rstrip() in labels}
    remedy = "If it holds a comment, put that on a line of its own that starts with '# '."
    _warn_of_labels(table, struck | remarked, remedy)


def _warn_of_broken_numbers(table: TextTable, labels: set[str]) -> None:
    """Among numbered nodes, warn of ``4 5``, which may be two cells, and of ``NaN``."""
    odd = {label for label in labels if not label.isdigit() or label != (label.lstrip("0") or "0")}
    if len(odd) < len(labels) and all(map(_MISSING.fullmatch, odd)):
        _warn_of_labels(table, odd, "If it stands for a missing one, correct or remove the row.")
    joined = {
        label
        for label in odd
        if len(cells := label.split()) > 1
        and all(map(looks_like_number, cells))
        and any(cell in labels for cell in cells)
    }
    _warn_of_labels(table, joined, "If it is several cells, use one separator throughout.")


def _warn_of_labels(table: TextTable, doubtful: set[str], remedy: str) -> None:
    if doubtful:
        at = next(at for at, row in enumerate(table.rows) if doubtful.intersection(row))
        label = min(doubtful.intersection(table.rows[at]))
        warn(f"{table.where(at)}: {quoted(label)} was read as a node. {remedy}")


def _warn_of_stray_rows(table: TextTable, links: EdgeList, labels: list[str]) -> None:
    """Among numbered nodes, warn of a first or last row that may be a title or a total."""
    words = set(itertools.islice(itertools.filterfalse(looks_like_number, labels), 5))
    counts = np.bincount(np.hstack([links.sources, links.targets]))
    for at in (0, len(links.sources) - 1):
        ends = (links.sources[at], links.targets[at])
        unique = {labels[end] for end in ends if counts[end] == 1}
        is_warned_as_total = at > 0 and _ends_in_total(table)
        if words and words <= unique and len(links.sources) > 2 and not is_warned_as_total:
            warn(
                f"{table.cite(at)} was read as an edge. If it is a title or a count, start it "
                "with '# '."
            )


def _warn_of_similar_labels(labels: list[str], source: str) -> None:
    """Warn of labels that differ only in case, in Unicode spelling or in a last ".0"."""
    seen: dict[str, str] = {}
    for label in labels:
        plain = (
            label if label.isascii() else unicodedata.normalize("NFKC", label.translate(TO_ASCII))
        )
        earlier = seen.setdefault(plain.casefold().removesuffix(".0"), label)
        if earlier != label and len(earlier + label) > 2:
            warn(
                f"{source}: {quoted(earlier)} and {quoted(label)} were read as two nodes. If "
                "they are one, spell them alike."
            )
            return
