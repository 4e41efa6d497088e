"""Edge lists: a row for each edge, with or without a header and further columns."""

import dataclasses
import itertools
import re
from collections import defaultdict
from functools import partial

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.networks.edge_list import WEIGHT_NAME, EdgeList, as_labels, check_size
from spectralgossip.readers.guessing.edge_checks import check_columns, check_labels, refuse_matrix
from spectralgossip.readers.guessing.edge_columns import (
    Ends,
    chosen_columns,
    column_name,
    find_ends,
    names_ends,
    without_titles,
    without_units,
)
from spectralgossip.readers.input_file import PRINTED_ATTRIBUTES, Format, InputFile
from spectralgossip.readers.records import with_attributes
from spectralgossip.readers.tables import TextTable

_WEIGHT_NAMES = ("weight", "weights", "w")
_LIKE_A_WEIGHT = re.compile(
    r"connected|linked|adjacent|exists|active|status|in[ _]service"
    r"|(?!.*(fail|loss|drop|error|outage|fault)).*(prob(?!e|lem)|weight|quality|reliab).*"
)
_MAYBE_WEIGHT = re.compile(rf"p|value|count|strength|freq(uency)?|{_LIKE_A_WEIGHT.pattern}")
_NOTHING = re.compile(r"0+([.,]0*)? ?%|false", re.IGNORECASE)
_SOMETHING = re.compile(r"[0-9.,]+ ?%|true", re.IGNORECASE)
_PRINTED_ITEM = re.compile(r"'([^']*)': (?:np\.\w+\()?([^,})]+)")
_MOST_ATTRIBUTES = 1000


def read(source: InputFile) -> EdgeList:
    """The graph of an edge list. Integer labels are sorted; others come as they first appear.

    >>> read(InputFile("'a.csv'", b"u,v\\n007,NA\\nNA,#3")).nodes.tolist()
    ['007', 'NA', '#3']
    """
    table, ends, weight = _locate_edges(source)
    table, declared = _without_counts(without_units(table, ends), ends)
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
        weight = _weight_column(table, ends) if weight is None else weight
        reading = f"{links.reading}, weights in {column_name(table, weight)}"
        return dataclasses.replace(links, weights=_floats(table, weight), reading=reading)
    if weight is not None:
        return links.without_zeros(_floats(table, weight), f"column {column_name(table, weight)}")
    return _without_absent_links(links, table, ends, is_settled=bool(source.columns))


def edges_of_columns(table: TextTable, ends: Ends) -> EdgeList:
    """The graph with a pair for each row, and with the other columns as its attributes."""
    first, second = table.labels(ends[0]), table.labels(ends[1])
    if first.dtype == object or second.dtype == object:
        texts = (end if end.dtype == object else map(str, end.tolist()) for end in (first, second))
        index: dict[str, int] = defaultdict(itertools.count().__next__)
        cells = itertools.chain.from_iterable(zip(*texts, strict=True))
        pairs = np.fromiter(map(index.__getitem__, cells), int).reshape(-1, 2).T
        if "" in index:
            raise _no_edge(table, int((pairs == index[""]).any(axis=0).argmax()))
        nodes = as_labels(list(index))
    else:
        nodes, pairs = _sorted_integers(np.stack([first, second]))
    check_size(len(nodes), len(first))
    advice = ""
    if not table.titles and np.isin(pairs, pairs[:, 0]).sum() == 2:
        advice = f" If line {table.line_numbers[0]} is a header or a title, start it with '# '."
    elif ends == (0, 1) and _width(table) > 2 and not (table.titles or _share_a_node(*pairs)):
        advice = " If the first column is an id or a time, give columns as '1,2'."
    if ends == (0, 1) and _width(table) > 2 and not names_ends(table.header or ()):
        advice += " If the rows are positions, and no edges, give join_within instead."
    further = (at for at in range(min(_width(table), _MOST_ATTRIBUTES)) if at not in ends)
    names = {(table.titles[at] if table.titles else "") or str(at): at for at in further}
    return EdgeList(
        nodes,
        pairs[0],
        pairs[1],
        advice=advice,
        reading=f"columns {column_name(table, ends[0])} and {column_name(table, ends[1])}",
        attributes={key: partial(_floats, table, at, quoted(key)) for key, at in names.items()},
    )


def _share_a_node(sources: np.ndarray, targets: np.ndarray) -> bool:
    return bool(np.isin(sources, targets, kind="table").any())


def _sorted_integers(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, and each label's index. Labels that lie close together need no sort."""
    lowest = labels.min()
    if labels.max() - lowest > 4 * labels.size:
        nodes, indices = np.unique(labels, return_inverse=True)
        return nodes, indices.reshape(labels.shape)
    labels = labels - lowest
    is_used = np.zeros(labels.max() + 1, bool)
    is_used[labels] = True
    return np.flatnonzero(is_used) + lowest, (np.cumsum(is_used) - 1)[labels]


def _no_edge(table: TextTable, at: int) -> InputError:
    return InputError(
        f"{table.where(at)}: {quoted(table.delimiter.join(table.rows[at]))} is not an edge. Give "
        "both of its nodes, with the same separator as in the other rows, or remove it. For lists "
        "of neighbours, give the format 'neighbours'."
    )


def _locate_edges(source: InputFile) -> tuple[TextTable, Ends, int | None]:
    """The rows below any header, the columns of the ends, and that of the weight if it is named."""
    if not source.columns:
        table = without_titles(source.table)
        if not source.format:
            refuse_matrix(table)
        counts = sum(len(row) == 1 for row in table.rows[: min(2, len(table.rows) - 1)])
        return table, find_ends(table.from_row(counts)), None
    if len(source.columns) not in (2, 3):
        raise InputError(
            f"columns is {quoted(list(source.columns))}: name the two ends of the edges, and "
            "perhaps the weight."
        )
    table, (first, second, *weight) = chosen_columns(source.table, source.columns)
    return table, (first, second), weight[0] if weight else None


def _without_counts(table: TextTable, ends: Ends) -> tuple[TextTable, int | None]:
    """The table without the counts of nodes or edges above its rows, and a count to be checked."""
    if table.titles or len(table.rows) < 2:
        return table, None
    opening = table.rows[: min(2, len(table.rows) - 1)]
    counts = list(itertools.takewhile(lambda row: len(row) == 1 and _is_count(row[0]), opening))
    if counts:
        return table.from_row(len(counts)), int(counts[0][0])
    row, rest = table.rows[0], len(table.rows) - 1
    if len(row) <= 3 and str(rest) in row and all(map(_is_count, row)) and rest > 1:
        below = table.from_row(1)
        nodes = str(len(edges_of_columns(below, ends).nodes))
        if row in ((nodes, str(rest)), (nodes, nodes, str(rest))):
            if len(row) == len(below.rows[0]) and row[0] != row[1]:
                warn(
                    f"{table.where(0)}: {quoted(table.delimiter.join(row))} was taken for the "
                    "counts of nodes and edges, and not read as an edge. If it is the counts, "
                    "start it with '# '; if it is an edge, add a header such as 'from,to'."
                )
            return below, None
    return table, None


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 12


def _width(table: TextTable) -> int:
    return len(table.titles) or int(table.widths().max())


def _floats(table: TextTable, column: int, what: str = "the weight") -> Floats:
    if table.delimiter == ",":
        table.check_width(_width(table))
    return table.float_column(column, what)


def _weight_column(table: TextTable, ends: Ends) -> int:
    names = table.header or ()
    others = [at for at in range(0 if names else max(ends), _width(table)) if at not in ends]
    columns = [names.index(name) for name in _WEIGHT_NAMES if name in names] or others
    if not columns or (names and len(columns) > 1):
        raise InputError(
            f"{table.source} has no column that is clearly the weight: name one 'weight', give it "
            "third in columns, or use Metropolis weights."
        )
    return columns[0]


def _without_absent_links(
    links: EdgeList, table: TextTable, ends: Ends, *, is_settled: bool
) -> EdgeList:
    """The graph without the rows of weight 0, with a warning if that may be some other number."""
    others = [at for at in range(_width(table)) if at not in ends]
    header = table.header or ()
    named = [at for at in others if header and WEIGHT_NAME.fullmatch(header[at])]
    # Row numbers, an id or a time may stand before the ends of a table that has a header.
    others = [at for at in others if at > min(ends) or not header]
    if header and len(others) > 1:
        others = [at for at in others if _LIKE_A_WEIGHT.fullmatch(header[at])][:1]
    if not named and (is_settled or len(others) != 1 or others[0] < max(ends)):
        return links
    column = (named or others)[0]
    weights, name = _presences(table, column), f"column {column_name(table, column)}"
    is_zero = links.is_zero(weights)
    if not is_zero.any() or not (named or weights.any()):
        return links
    size = len(links.nodes)
    has_every_pair = size > 3 and len(weights) in (
        size * (size + k) // m for k in (-1, 0, 1) for m in (1, 2)
    )
    known = weights[~np.isnan(weights)]
    is_share = bool(((known >= 0) & (known <= 1)).all() and (known % 1).any())
    is_weight = named or (
        has_every_pair and (not header or _MAYBE_WEIGHT.fullmatch(header[column]))
    )
    if (is_weight or (is_share and not header)) and np.isnan(weights).any():
        warn(
            f"{table.where(int(np.isnan(weights).argmax()))}: the row has no number in {name}, and "
            "was read as a link, while rows with 0 there were left out. Write 0 for the missing "
            "number if it is no link, and else its weight."
        )
    if is_weight:
        return links.without_zeros(weights, name)
    is_time = bool((weights[1:] >= weights[:-1]).all()) and not is_share
    if has_every_pair or (_MAYBE_WEIGHT.fullmatch(header[column]) if header else not is_time):
        is_absent = is_share and not header
        warn(
            f"{table.where(int(is_zero.argmax()))}: rows with 0 in {name} were "
            f"{'left out' if is_absent else 'read as links'}. Give columns as '{ends[0]},{ends[1]},"
            f"{column}' if that is a weight, or as '{ends[0]},{ends[1]}' if each row is a link."
        )
        return links.without_zeros(weights, name) if is_absent else links
    return links


def _presences(table: TextTable, column: int) -> Floats:
    """A column's numbers, in which a percentage or a truth value counts as 0 or 1."""
    numbers = table.numbers(column)
    if not np.isnan(numbers).any():
        return numbers
    cells = table.cells(column)
    meant = {cell: 1.0 for cell in set(cells) if _SOMETHING.fullmatch(cell)}
    meant |= {cell: 0.0 for cell in set(cells) if _NOTHING.fullmatch(cell)}
    return np.array(list(map(meant.get, cells, numbers))) if meant else numbers


def _with_printed_attributes(links: EdgeList, table: TextTable, source: InputFile) -> EdgeList:
    """NetworkX writes ``{'weight': 0.5, …}`` after an edge."""
    lines = source.text.split("\n")
    printed = (lines[number - 1].partition("{")[2] for number in table.line_numbers)
    edges = [dict(_PRINTED_ITEM.findall(text)) for text in printed]
    links = with_attributes(links, edges)
    if source.with_weights:
        return dataclasses.replace(links, weights=links.attribute("weight"))
    is_present = [edge.get("weight") not in ("0", "0.0") for edge in edges]
    return links.without_zeros(np.array(is_present, dtype=float), "'weight'")


FORMAT = Format("edge list", lambda source: True, read, has_columns=True)
