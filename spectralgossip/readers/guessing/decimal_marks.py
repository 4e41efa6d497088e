"""Whether a comma or a point in a number such as ``1,234`` marks decimals or thousands."""

import re
from collections.abc import Callable, Sequence

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.numbers import TO_ASCII
from spectralgossip.readers.guessing.table_layout import Row, looks_like_number

_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def with_decimal_points(
    cells: list[str], rows: Sequence[Row], delimiter: str, where: Callable[[int], str]
) -> list[str]:
    """A column of the table `rows`, with points for its decimal commas.

    A cell whose mark may be that of thousands is refused. ``where(row)`` begins the message.
    """
    has_commas = any("," in cell for cell in cells)
    if not has_commas and not _may_have_thousands_points(cells, rows, delimiter):
        return cells
    has_points = any("." in cell for cell in cells)
    commas_are_decimal = (
        not has_commas
        or any(_is_decimal(cell, ",") for cell in cells)
        or (delimiter == ";" and not has_points and not _shows_decimal(rows, "."))
    )
    doubtful_mark = "." if commas_are_decimal else ","
    for index, cell in enumerate(cells):
        if doubtful_mark in cell and _MAYBE_THOUSANDS.fullmatch(cell):
            raise InputError(
                f"{where(index)}: {quoted(cell)} is ambiguous, as its {doubtful_mark!r} may mark "
                "decimals or thousands. Use decimal points throughout, and no thousands separators."
            )
    return [
        cell.replace(",", ".") if cell.count(",") == 1 and "." not in cell else cell
        for cell in cells
    ]


def _may_have_thousands_points(cells: list[str], rows: Sequence[Row], delimiter: str) -> bool:
    """Whether a column such as ``1.234``, ``987`` may be in a table of decimal commas."""
    pointed = [cell for cell in cells if "." in cell]
    if delimiter == "," or not pointed or not all(map(_MAYBE_THOUSANDS.fullmatch, pointed)):
        return False
    is_mixed = delimiter == ";" and len(pointed) < len(cells)
    return _shows_decimal(rows, ",") or (is_mixed and not _shows_decimal(rows, "."))


def _shows_decimal(rows: Sequence[Row], mark: str) -> bool:
    """Whether any column has a number in which this mark can only be the decimal one."""
    return any(_is_decimal(cell, mark) for row in rows for cell in row if mark in cell)


def _is_decimal(cell: str, mark: str) -> bool:
    """Whether a cell is a number with this one mark, which can't be that of thousands."""
    number = cell.translate(TO_ASCII)
    marks = [character for character in number if character in ".,"]
    return marks == [mark] and looks_like_number(number) and not _MAYBE_THOUSANDS.fullmatch(number)
