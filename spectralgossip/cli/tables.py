"""Results on standard output: aligned for people, or as JSON for programs."""

import json
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import click

from spectralgossip._base.json_data import to_json_data


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], *, as_json: bool = False
) -> None:
    """Print aligned columns, numbers to the right; or in JSON a list with an object for each row.

    A cell that does not apply is None.

    >>> print_table(["field", "n", "peak"], [["simple", 4, 0.375], ["epd", 100, None]])
    field     n   peak
    simple    4  0.375
    epd     100      -
    """
    rows = list(rows)
    if as_json:
        print_json([dict(zip(header, row, strict=True)) for row in rows])
        return
    columns = [_aligned(column) for column in zip(header, *rows, strict=True)]
    for line in zip(*columns, strict=True):
        click.echo("  ".join(line).rstrip())


def print_json(value: Any) -> None:
    """Print strictly valid JSON: NaN and the infinities become null, and arrays become lists.

    >>> print_json({"peak": float("nan")})
    {
      "peak": null
    }
    """
    click.echo(json.dumps(to_json_data(value, _null_unless_finite), indent=2, allow_nan=False))


def format_cell(value: Any) -> str:
    """A value on one line: floats to six digits, and control characters escaped.

    >>> format_cell(1 / 3), format_cell(None)
    ('0.333333', '-')
    """
    if value is None:
        return "-"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)[1:-1]


def _aligned(column: Sequence[Any]) -> list[str]:
    cells = [format_cell(value) for value in column]
    width = max(map(len, cells))
    is_numeric = all(value is None or isinstance(value, Real) for value in column[1:])
    return [cell.rjust(width) if is_numeric else cell.ljust(width) for cell in cells]


def _null_unless_finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
