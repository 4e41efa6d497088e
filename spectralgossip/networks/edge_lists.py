"""Edge lists: a row for each edge, with or without a header and further columns."""

import itertools
import re
import unicodedata
from collections import Counter

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.cells import WHITESPACE, looks_like_number
from ..inputs.exceptions import InputError, quoted, warn
from ..inputs.tables import Table, parse_table
from .edge_headers import is_clear_header, locate_edges
from .labels import labels_from_text
from .links import Links, check_size

_WEIGHT_NAMES = ("weight", "weights", "w")
_ATTRIBUTES = re.compile(r" \{(?:'.*)?\}$", re.MULTILINE)
_WEIGHT_ATTRIBUTE = re.compile(r"'weight':( [^,}]+)")


def parse_edge_list(text: str, source: str, *, with_weights: bool) -> Links:
    """The graph of an edge list. Integer labels are sorted; others come as they first appear.

    >>> parse_edge_list("u,v\\n007,NA\\nNA,#3", "'a.csv'", with_weights=False).nodes.tolist()
    ['007', 'NA', '#3']
    """
    text = _ATTRIBUTES.sub(_weight_only if with_weights else "", text)
    table, ends = locate_edges(parse_table(text, source, is_clear_header))
    first, second = _end_labels(table, ends)
    counts = Counter(itertools.chain.from_iterable(zip(first, second, strict=True)))
    check_size(len(counts), len(first))
    if not table.header:
        _check_shape(table, counts)
    _warn_of_stray_rows(table, list(zip(first, second, strict=True)), counts)
    nodes = labels_from_text(list(counts))
    if nodes.dtype.kind == "i":
        nodes.sort()
    else:
        _warn_of_near_twins(counts, source)
    index = {str(label): at for at, label in enumerate(nodes.tolist())}
    sources, targets = (np.array([index[label] for label in end]) for end in (first, second))
    advice = ""
    if not table.header and counts[first[0]] == counts[second[0]] == 1:
        advice = f" If line {table.line_numbers[0]} is a header or a title, start it with '# '."
    weights = _weights(table, ends) if with_weights else None
    return Links(nodes, sources, targets, weights, advice=advice)


def _weight_only(attributes: re.Match[str]) -> str:
    """NetworkX writes ``{'weight': 0.5, …}`` after an edge. Its weight becomes a third column."""
    weight = _WEIGHT_ATTRIBUTE.search(attributes[0])
    return weight[1] if weight else ""


def _end_labels(table: Table, ends: tuple[int, int]) -> tuple[list[str], list[str]]:
    for index, row in enumerate(table.rows):
        if len(row) <= max(ends) or not (row[ends[0]] and row[ends[1]]):
            raise InputError(
                f"{table.where(index)}: {quoted(table.delimiter.join(row))} is not an edge. Give "
                "both of its nodes, with the same separator as in the other rows, or remove it."
            )
    return table.column(ends[0]), table.column(ends[1])


def _check_shape(table: Table, counts: Counter[str]) -> None:
    """Without a header, a matrix or lists of neighbours could pass for edges."""
    widths = [len(row) for row in table.rows]
    is_square = set(widths) == {len(widths)} and len(widths) > 2
    is_entry = (cell == "0" or cell == "1" or "." in cell for cell in counts)
    if is_square and all(map(looks_like_number, counts)) and all(is_entry):
        raise InputError(
            f"{table.source} looks like a matrix, and not a list of edges: save it as Matrix "
            "Market or, if its rows are edges, add the header 'source,target'."
        )
    if len(set(widths)) > 1 and _has_further_nodes(table, counts):
        odd = next(at for at, width in enumerate(widths) if width != widths[0])
        warn(
            f"{table.where(odd)}: the rows differ in length, and the first two cells of each were "
            "read as an edge. Write one edge a row, and quote labels that have spaces."
        )


def _has_further_nodes(table: Table, counts: Counter[str]) -> bool:
    further = (cell for row in table.rows for cell in row[2:])
    return table.delimiter == WHITESPACE or not counts.keys().isdisjoint(further)


def _warn_of_stray_rows(table: Table, edges: list[tuple[str, str]], counts: Counter[str]) -> None:
    """Among numbered nodes, a first or last row may be a title, a total, or the two counts."""
    words = list(itertools.islice(itertools.filterfalse(looks_like_number, counts), 5))
    for at in (0, len(edges) - 1):
        unique = [label for label in edges[at] if counts[label] == 1]
        is_wordy = words and set(words) <= set(unique) and len(edges) > 2
        is_tally = (
            at == 0
            and unique
            and str(len(edges) - 1) in table.rows[0][1:]
            and edges[0][0] == str(len(counts) - len(unique))
        )
        if is_wordy or is_tally:
            warn(
                f"{table.where(at)}: {quoted(table.delimiter.join(table.rows[at]))} was read as "
                "an edge. If it is a title or a count, start it with '# '."
            )


def _warn_of_near_twins(counts: Counter[str], source: str) -> None:
    """Labels that differ only in case, in Unicode spelling or in a last ".0" may be one node."""
    seen: dict[str, str] = {}
    for label in counts:
        twin = seen.setdefault(
            unicodedata.normalize("NFKC", label).casefold().removesuffix(".0"), label
        )
        if twin != label and len(twin + label) > 2:
            warn(
                f"{source}: {quoted(twin)} and {quoted(label)} were read as two nodes. If they are "
                "one, spell them alike."
            )
            return


def _weights(table: Table, ends: tuple[int, int]) -> Floats:
    names = table.header or ()
    width = len(names) or max(map(len, table.rows))
    others = [column for column in range(width) if column not in ends]
    columns = [names.index(name) for name in _WEIGHT_NAMES if name in names] or others
    if not columns or (names and len(columns) > 1):
        raise InputError(
            f"{table.source} has no column that is clearly the weight: name one 'weight', or use "
            "Metropolis weights."
        )
    if table.delimiter == ",":
        table.check_width(width)
    return table.float_column(columns[0], "the weight")
