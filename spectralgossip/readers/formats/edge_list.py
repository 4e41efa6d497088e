"""Edge lists: a row for each edge, with or without a header and further columns."""

import dataclasses
import itertools
import re
from collections import defaultdict
from functools import partial

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.networks.edge_list import (
    EdgeList,
    Indices,
    Labels,
    as_labels,
    check_size,
    plain_integers,
)
from spectralgossip.readers.guessing.edge_checks import (
    advice_if_disconnected,
    check_columns,
    check_labels,
    refuse_matrix,
)
from spectralgossip.readers.guessing.edge_columns import (
    Ends,
    chosen_columns,
    column_name,
    find_ends,
    without_counts,
    without_titles,
    without_units,
)
from spectralgossip.readers.guessing.edge_weights import find_weight_column, without_absent_links
from spectralgossip.readers.input_file import PRINTED_ATTRIBUTES, Format, InputFile
from spectralgossip.readers.records import with_attributes
from spectralgossip.readers.tables import TextTable

_PRINTED_ITEM = re.compile(r"'([^']*)': (?:np\.\w+\()?([^,})]+)")
_MOST_ATTRIBUTES = 1000  # Each attribute costs an object, and one row may have 10^5 cells.


def read(source: InputFile) -> EdgeList:
    """The graph of an edge list. Integer labels are sorted; others come as they first appear.

    >>> read(InputFile("'a.csv'", b"u,v\\n007,NA\\nNA,#3")).nodes.tolist()
    ['007', 'NA', '#3']
    """
    table, ends, weight = _locate_edges(source)
    table, declared = without_counts(without_units(table, ends), ends)
    links = edges_of_columns(table, ends)
    check_labels(table, links)
    if not (source.columns or source.format):
        check_columns(table, ends, links)
    if declared not in (None, len(links.nodes), len(links.sources)):
        warn(
            f"{source.name} starts with the count {declared:,}, and has {len(links.nodes):,} nodes "
            f"in {len(links.sources):,} edges: add what is missing, or remove the count."
        )
    if weight is None and "{'" in source.text and PRINTED_ATTRIBUTES.search(source.text):
        return _with_printed_attributes(links, table, source)
    if source.with_weights:
        weight = find_weight_column(table, ends) if weight is None else weight
        links = dataclasses.replace(links, weights=_floats(table, weight))
        return links.read_as(links.reading, f"weights in {column_name(table, weight)}")
    if weight is not None:
        return links.without_zeros(_floats(table, weight), f"column {column_name(table, weight)}")
    return without_absent_links(links, table, ends, are_columns_given=bool(source.columns))


def edges_of_columns(table: TextTable, ends: Ends) -> EdgeList:
    """The graph with a pair for each row, and with the other columns as its attributes."""
    cells = list(itertools.chain.from_iterable(zip(*map(table.cells, ends), strict=True)))
    if "" in cells:
        raise InputError(
            f"{table.cite(cells.index('') // 2)} is not an edge. Give both of its nodes, with the "
            "same separator as in the other rows, or remove it. For lists of neighbours, give the "
            "format 'neighbours'."
        )
    nodes, indices = _distinct_labels(cells)
    check_size(len(nodes), len(table.rows))
    pairs = indices.reshape(-1, 2).T
    further = (at for at in range(min(table.width(), _MOST_ATTRIBUTES)) if at not in ends)
    names = {(table.titles[at] if table.titles else "") or str(at): at for at in further}
    return EdgeList(
        nodes,
        pairs[0],
        pairs[1],
        advice=advice_if_disconnected(table, ends, pairs),
        reading=f"columns {column_name(table, ends[0])} and {column_name(table, ends[1])}",
        attributes={key: partial(_floats, table, at, quoted(key)) for key, at in names.items()},
    )


def _distinct_labels(cells: list[str]) -> tuple[Labels, Indices]:
    """The nodes that the cells name, and the index of each cell's node."""
    if (integers := plain_integers(cells)) is not None:
        return np.unique(integers, return_inverse=True)
    index: dict[str, int] = defaultdict(itertools.count().__next__)
    indices = np.fromiter(map(index.__getitem__, cells), int)
    return as_labels(list(index)), indices


def _locate_edges(source: InputFile) -> tuple[TextTable, Ends, int | None]:
    """The rows below any header, the columns of the ends, and that of the weight if it is named."""
    if not source.columns:
        table = without_titles(source.table)
        if not source.format:
            refuse_matrix(table)
        counts = sum(len(row) == 1 for row in table.opening(2))
        return table, find_ends(table.from_row(counts)), None
    if len(source.columns) not in (2, 3):
        raise InputError(
            f"columns is {quoted(list(source.columns))}: name the two ends of the edges, and "
            "perhaps the weight."
        )
    table, (first, second, *weight) = chosen_columns(source.table, source.columns)
    return table, (first, second), weight[0] if weight else None


def _floats(table: TextTable, column: int, what: str = "the weight") -> Floats:
    if table.delimiter == ",":
        table.check_width(table.width())
    return table.float_column(column, what)


def _with_printed_attributes(links: EdgeList, table: TextTable, source: InputFile) -> EdgeList:
    """The graph with the attributes that NetworkX prints after an edge, as ``{'weight': 0.5}``."""
    lines = source.text.split("\n")
    printed = (lines[number - 1].partition("{")[2] for number in table.line_numbers)
    edges = [dict(_PRINTED_ITEM.findall(text)) for text in printed]
    links = with_attributes(links, edges)
    if source.with_weights:
        return dataclasses.replace(links, weights=links.attribute("weight"))
    is_present = [edge.get("weight") not in ("0", "0.0") for edge in edges]
    return links.without_zeros(np.array(is_present, dtype=float), "'weight'")


FORMAT = Format("edge list", lambda source: True, read, has_columns=True)
