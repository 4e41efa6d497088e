"""A filter written as text: ``offset:weight`` entries, separated by spaces."""

import re

from ..inputs.exceptions import InputError, quoted
from ..inputs.limits import MAX_FILTER_BYTES
from ..inputs.memory import format_bytes
from ..inputs.numbers import TO_ASCII
from .filters import Lattice
from .weights import check_filter_size

_START = re.compile(r"[\s(]*[+-]?\.?[0-9][-+0-9eE.,\s)]*:")
_PADDING = re.compile(r" (?=[,:/)])|(?<=[,:/(]) ")
# A comma between entries, as in "1:1/2, -1:1/2": it follows a weight and precedes a space.
_COMMA_AFTER_WEIGHT = re.compile(r"(: ?[^ ,:]+), ")


def is_filter_text(text: str) -> bool:
    """Whether the text starts as a filter does, with an offset and a colon.

    >>> is_filter_text("-1,0:1/4 ..."), is_filter_text("C:/filters/1.csv")
    (True, False)
    """
    return bool(_START.match(text[:500].translate(TO_ASCII)))


def parse_filter(text: str) -> Lattice:
    """The lattice of a filter's text. Semicolons and line breaks separate entries too.

    >>> parse_filter("(1): 0.5; (−1): 0.5").spec
    '-1:1/2 1:1/2'
    """
    if len(text) > MAX_FILTER_BYTES:
        raise InputError(
            f"the filter's text is longer than {format_bytes(MAX_FILTER_BYTES)}: use fewer "
            "offsets, or shorter weights."
        )
    check_filter_size(text.count(":"))
    spaced = " ".join(text.replace(";", " ").split()) + " "
    entries = _PADDING.sub("", _COMMA_AFTER_WEIGHT.sub(r"\1 ", spaced)).split()
    return Lattice([_split_entry(entry) for entry in entries])


def _split_entry(entry: str) -> tuple[str, str]:
    offset, _, weight = entry.partition(":")
    if not offset or not weight or ":" in weight:
        raise InputError(
            f"the filter has the entry {quoted(entry)}: write each as offset:weight, with spaces "
            "between them, as in '1,0:1/4 -1,0:1/4 0,1:1/4 0,-1:1/4'."
        )
    return offset, weight
