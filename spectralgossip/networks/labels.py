"""Node labels: kept as they were given, and found again by value or by their text."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs.exceptions import quoted

Labels = NDArray[Any]

LABEL_NAME = re.compile(r"(node|vertex|sensor)s?[ _-]?(id|name|label)?|id|label|name", re.I)
"""The name of a column or a coordinate that holds the nodes' labels."""

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WIDEST_FIXED_TEXT = 64


def as_labels(items: Sequence[Hashable]) -> Labels:
    """A flat array of integers, or of text, or else of the objects themselves.

    >>> as_labels([3, 1]).dtype, as_labels([(0, 1), (1, 1)]).shape
    (dtype('int64'), (2,))
    """
    if all(_is_integer(item) for item in items):
        return np.array(items, dtype=np.int64)
    if all(isinstance(item, str) and len(item) <= _WIDEST_FIXED_TEXT for item in items):
        return np.array(items, dtype=str)
    return np.fromiter(items, dtype=object, count=len(items))


def _is_integer(item: Any) -> bool:
    is_whole = isinstance(item, int | np.integer) and not isinstance(item, bool)
    return is_whole and abs(int(item)) < 2**63


def labels_from_text(texts: Sequence[str]) -> Labels:
    """A file's labels: integers if that changes the spelling of none, else text.

    >>> labels_from_text(["7", "10"]).tolist(), labels_from_text(["007", "10"]).tolist()
    ([7, 10], ['007', '10'])
    """
    if all(map(_PLAIN_INTEGER.fullmatch, texts)):
        return np.array(list(map(int, texts)), dtype=np.int64)
    return as_labels(texts)


def spelling(label: Hashable) -> str:
    """A label's text. An accented letter is the same, be it one character or two.

    >>> spelling("u\\u0308") == spelling("ü")
    True
    """
    return unicodedata.normalize("NFC", str(label))


def node_finder(nodes: Labels) -> Callable[[Hashable], int | None]:
    """A function from a label to its index. Text stands for the label that is written so.

    >>> find = node_finder(as_labels([5, (0, 1)]))
    >>> find(5), find("5"), find("(0, 1)"), find("05")
    (0, 0, 1, None)
    """
    items = nodes.tolist()
    indices = {spelling(label): index for index, label in enumerate(items)}
    indices.update(zip(items, range(len(items)), strict=True))
    return lambda label: indices[label] if label in indices else indices.get(spelling(label))


def quoted_node(nodes: Labels, index: Any) -> str:
    """A node's label as it stands in a message."""
    return quoted(nodes.item(int(index)))
