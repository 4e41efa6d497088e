"""Edge lists: a row for each edge, with or without a header and further columns."""

import itertools
import re
from collections import Counter

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError, quoted
from ..inputs.tables import Table, parse_table
from .edge_checks import check_edges, refuse_matrix
from .edge_headers import is_clear_header, locate_edges
from .labels import labels_from_text
from .links import Links, check_size

_WEIGHT_NAMES = ("weight", "weights", "w")
_ATTRIBUTES = re.compile(r"([ \t,;])\{(?:'.*)?\}$", re.MULTILINE)
_TWO_NUMBERINGS = re.compile(r"% ?bip\s")
_KONECT = re.compile(r"% ?a?sym\s")
_WEIGHT_ATTRIBUTE = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")


def parse_edge_list(text: str, source: str, *, with_weights: bool) -> Links:
    """The graph of an edge list. Integer labels are sorted; others come as they first appear.

    >>> parse_edge_list("u,v\\n007,NA\\nNA,#3", "'a.csv'", with_weights=False).nodes.tolist()
    ['007', 'NA', '#3']
    """
    if _TWO_NUMBERINGS.match(text):
        raise InputError(
            f"{source} is a bipartite KONECT file, whose two columns number different nodes: give "
            "each node a label of its own, and remove the line '% bip'."
        )
    if _KONECT.match(text):
        # Tabs and spaces both separate its cells, even in one row.
        text = text.replace("\t", " ")
    text = _ATTRIBUTES.sub(_weight_only if with_weights else "", text)
    table = parse_table(text, source, is_clear_header)
    refuse_matrix(table)
    table, ends = locate_edges(table)
    first, second = _end_labels(table, ends)
    counts = Counter(itertools.chain.from_iterable(zip(first, second, strict=True)))
    check_size(len(counts), len(first))
    check_edges(table, ends, counts)
    nodes = labels_from_text(list(counts))
    if nodes.dtype.kind == "i":
        nodes.sort()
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
    return attributes[1] + weight[1] if weight else ""


def _end_labels(table: Table, ends: tuple[int, int]) -> tuple[list[str], list[str]]:
    for index, row in enumerate(table.rows):
        if len(row) <= max(ends) or not (row[ends[0]] and row[ends[1]]):
            raise InputError(
                f"{table.where(index)}: {quoted(table.delimiter.join(row))} is not an edge. Give "
                "both of its nodes, with the same separator as in the other rows, or remove it."
            )
    return table.column(ends[0]), table.column(ends[1])


def _weights(table: Table, ends: tuple[int, int]) -> Floats:
    names = table.header or ()
    width = len(names) or max(map(len, table.rows))
    first = 0 if names else max(ends)
    others = [column for column in range(first, width) if column not in ends]
    columns = [names.index(name) for name in _WEIGHT_NAMES if name in names] or others
    if not columns or (names and len(columns) > 1):
        raise InputError(
            f"{table.source} has no column that is clearly the weight: name one 'weight', or use "
            "Metropolis weights."
        )
    if table.delimiter == ",":
        table.check_width(width)
    return table.float_column(columns[0], "the weight")
