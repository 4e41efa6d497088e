"""CSV that keeps every digit, and that a spreadsheet opens without evaluating anything."""

import re
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from .cells import FORMULA, GUARD

# Other tools' delimiters are quoted too, and so is text that would start a comment.
_NEEDS_QUOTES = re.compile(r'[,;|"\s]|^[#%]|^sep=', re.IGNORECASE)


def write_csv(stream: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table. Floats read back exactly, and None is an empty cell.

    Text that starts with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe before it, which the
    table reader takes off again.

    >>> import sys
    >>> write_csv(sys.stdout, ["node", "x"], [("=A1", 1 / 3), ("#3", -2)])
    node,x
    '=A1,0.3333333333333333
    "#3",-2
    """
    stream.write(_format_row(header))
    stream.writelines(map(_format_row, rows))


def _format_row(row: Iterable[object]) -> str:
    return ",".join(map(_format_cell, row)) + "\n"


def _format_cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, int | np.integer):
        return str(value)
    text = "" if value is None else str(value)
    if FORMULA.match(text.lstrip()):
        text = GUARD + text.lstrip()
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
