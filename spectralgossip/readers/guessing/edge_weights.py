"""Which column of an edge list is the weight, and whether a 0 in it means that there is no edge."""

import re

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.edge_list import WEIGHT_NAME, EdgeList
from spectralgossip.readers.guessing.edge_columns import Ends, column_name
from spectralgossip.readers.tables import TextTable

_WEIGHT_NAMES = ("weight", "weights", "w")
_LIKE_A_WEIGHT = re.compile(
    r"connected|linked|adjacent|exists|active|status|in[ _]service"
    r"|(?!.*(fail|loss|drop|error|outage|fault)).*(prob(?!e|lem)|weight|quality|reliab).*"
)
_MAYBE_WEIGHT = re.compile(rf"p|value|count|strength|freq(uency)?|{_LIKE_A_WEIGHT.pattern}")
_ZERO_OR_FALSE = re.compile(r"0+([.,]0*)? ?%|false", re.IGNORECASE)
_PERCENTAGE_OR_TRUE = re.compile(r"[0-9.,]+ ?%|true", re.IGNORECASE)


def find_weight_column(table: TextTable, ends: Ends) -> int:
    """The column that is named as the weight, or else the one that follows the ends."""
    names = table.header
    others = [at for at in range(0 if names else max(ends), table.width()) if at not in ends]
    columns = [names.index(name) for name in _WEIGHT_NAMES if name in names] or others
    if not columns or (names and len(columns) > 1):
        raise InputError(
            f"{table.source} has no column that is clearly the weight: name one 'weight', give it "
            "third in columns, or use Metropolis weights."
        )
    return columns[0]


def without_absent_links(
    links: EdgeList, table: TextTable, ends: Ends, *, are_columns_given: bool
) -> EdgeList:
    """The graph without the rows of weight 0, with a warning if that may be some other number."""
    others = [at for at in range(table.width()) if at not in ends]
    header = table.header
    named = [at for at in others if header and WEIGHT_NAME.fullmatch(header[at])]
    # Row numbers, an id or a time may stand before the ends of a table that has a header.
    others = [at for at in others if at > min(ends) or not header]
    if header and len(others) > 1:
        others = [at for at in others if _LIKE_A_WEIGHT.fullmatch(header[at])][:1]
    if not named and (are_columns_given or len(others) != 1 or others[0] < max(ends)):
        return links
    column = (named or others)[0]
    weights, name = _as_weights(table, column), f"column {column_name(table, column)}"
    is_zero = links.is_zero(weights)
    if not is_zero.any() or not (named or weights.any()):
        return links
    has_every_pair = _lists_every_pair(len(weights), len(links.nodes))
    known = weights[~np.isnan(weights)]
    is_probability = bool(((known >= 0) & (known <= 1)).all() and (known % 1).any())
    is_weight = named or (
        has_every_pair and (not header or _MAYBE_WEIGHT.fullmatch(header[column]))
    )
    if (is_weight or (is_probability and not header)) and np.isnan(weights).any():
        warn(
            f"{table.where(int(np.isnan(weights).argmax()))}: the row has no number in {name}, and "
            "was read as a link, while rows with 0 there were left out. Write 0 for the missing "
            "number if it is no link, and else its weight."
        )
    if is_weight:
        return links.without_zeros(weights, name)
    is_time = bool((weights[1:] >= weights[:-1]).all()) and not is_probability
    if has_every_pair or (_MAYBE_WEIGHT.fullmatch(header[column]) if header else not is_time):
        is_absent = is_probability and not header
        warn(
            f"{table.where(int(is_zero.argmax()))}: rows with 0 in {name} were "
            f"{'left out' if is_absent else 'read as links'}. Give columns as '{ends[0]},{ends[1]},"
            f"{column}' if that is a weight, or as '{ends[0]},{ends[1]}' if each row is a link."
        )
        return links.without_zeros(weights, name) if is_absent else links
    return links


def _as_weights(table: TextTable, column: int) -> Floats:
    """A column's numbers, in which a percentage or a truth value counts as 0 or 1."""
    numbers = table.numbers(column)
    if not np.isnan(numbers).any():
        return numbers
    cells = table.cells(column)
    meant = {cell: 1.0 for cell in set(cells) if _PERCENTAGE_OR_TRUE.fullmatch(cell)}
    meant |= {cell: 0.0 for cell in set(cells) if _ZERO_OR_FALSE.fullmatch(cell)}
    return np.array(list(map(meant.get, cells, numbers))) if meant else numbers


def _lists_every_pair(rows: int, nodes: int) -> bool:
    """Whether there is a row for each pair of nodes, one way or both, with or without loops."""
    counts = (nodes * (nodes + loops) // ways for loops in (-1, 0, 1) for ways in (1, 2))
    return nodes > 3 and rows in counts
