"""The verdict on each statement, and the sequence of measurements that it rests on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D

from spectralgossip._base.errors import InputError, unknown_name_error
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.plots.canvas import (
    axes_or_new,
    finish_panel,
    is_narrow,
    mark_undefined,
    matplotlib_lock,
)
from spectralgossip.plots.datasets import as_kind, require_contents
from spectralgossip.plots.labels import superscript, value_label
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.outer import at_one, whole_length
from spectralgossip.plots.style import (
    BLUES,
    GREY,
    ORANGE,
    Style,
    apply_style,
    draw_line,
    style_lines,
)
from spectralgossip.plots.typesetting import escape_text

_STYLES: dict[str, dict[str, Any]] = {
    "holds": {"marker": "o", "color": BLUES[2]},
    "inconclusive": {"marker": "s", "facecolor": "white", "edgecolor": GREY},
    "fails": {"marker": "X", "color": ORANGE},
}
# Steeper trends are drawn at the edge, so that those near 0, which decide a verdict, stay apart.
_STEEPEST = 3.0
_DASHES = {"holds": "-", "inconclusive": ":", "fails": "--"}
_COLOURS = colormaps["tab20"]([*range(0, 20, 2), *range(1, 20, 2)])  # The dark ones first.
_MARKS = "os^vDPX<>"
# Values beyond this range don't stretch the axis.
_DRAWN_RANGE = (1e-10, 1e6)


@matplotlib_lock()
@fill_docstring
def verdict_chart(ds: xr.Dataset, *, ax: Axes | None = None, **style: Any) -> list[PathCollection]:
    """Draw a row for each statement of `verify`: its trend in n, its verdict, and what is unmet.

    The trend is a power of n. A limit needs a trend below 0, and a bound one of about 0 or less.
    Trends beyond ±3 are drawn at the edge. A footnote names each assumption that is not met.

    Args:
        ds: A dataset from `verify`.
        ax: $ax
        **style: Properties of Matplotlib's PathCollection for the marks, such as color or sizes.

    Returns:
        A collection of marks for each verdict that occurs: holds, inconclusive and fails.

    Raises:
        InputError: If the dataset is of another kind, or lacks a variable of `verify`.

    Example:
        >>> import spectralgossip as sg
        >>> [marks.get_label() for marks in sg.plots.verdict_chart(sg.verify("line"))]
        ['holds', 'inconclusive', 'fails']
    """
    ds = at_one(as_kind(ds, "verify", ["statement"]), "beta").compute()
    require_contents(ds, ["verdict", "trend", "predicted", "unmet", "is_open"], "verify")
    ds = ds if "statement" in ds.dims else ds.expand_dims("statement")
    rows = np.arange(ds.sizes["statement"])
    trends = np.clip(ds.trend.values, -_STEEPEST, _STEEPEST)

    ax = axes_or_new(ax)
    marks = [
        ax.scatter(trends[chosen], rows[chosen], s=55, zorder=3, label=verdict, **defaults)
        for verdict, defaults in _STYLES.items()
        if (chosen := ds.verdict.values == verdict).any()
    ]
    for each in marks:
        apply_style(each, style)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.grid(axis="y", color="0.9")
    ax.set(xlim=(-1.05 * _STEEPEST, 1.05 * _STEEPEST), ylim=(rows[-1] + 0.6, -0.6))
    names, footnotes = _statement_labels(ds)
    ax.set_yticks(rows, names)
    label = "trend: power of n"
    if not is_narrow(ax):
        margin = ax.secondary_yaxis("right")
        bounds = np.where(np.isinf(ds.predicted), " as a bound", "")
        margin.set_ticks(
            rows, [escape_text(each) for each in np.char.add(ds.verdict.values.astype(str), bounds)]
        )
        margin.tick_params(length=0)
        margin.spines["right"].set_visible(False)
        label += " in the distance from the limit, or in the value"
    finish_panel(ax, "", "\n".join([label, *footnotes]), _beta_label(ds))
    add_legend(ax, marks, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, columnspacing=0.8)
    return marks


@matplotlib_lock()
@fill_docstring
def verdict_sequences(
    ds: xr.Dataset,
    statements: str | Iterable[str] | None = None,
    *,
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw the measurements behind the verdicts of `verify`, against n.

    A line shows the distance from the limit, relative to it unless that is 0, or the value itself
    where only a bound is claimed. It is dashed if its statement fails, and dotted if that is
    inconclusive. Statements with the same measurements and verdict share a line.

    Args:
        ds: A dataset from `verify`.
        statements: The name of a statement, such as ``theorem_2``, or several. By default all are
            drawn.
        ax: $ax
        **style: Properties of Matplotlib's Line2D for all the lines, such as linewidth.

    Returns:
        A line for each distinct sequence of measurements.

    Raises:
        InputError: If the dataset is of another kind or has no ``sequence``, or a statement is
            unknown.

    Example:
        >>> import spectralgossip as sg
        >>> (line,) = sg.plots.verdict_sequences(sg.verify("line"), "theorem_2")
        >>> line.get_label(), line.get_ydata()[-1].round(3).item()
        ('theorem_2: fails', 0.399)
    """
    ds = at_one(as_kind(ds, "verify", ["statement"]), "beta").compute()
    if not {"sequence", "predicted", "verdict", "n"} <= set(ds.variables):
        raise InputError("this picture needs 'sequence': give a whole, fresh dataset from verify.")
    ds = ds.expand_dims([dim for dim in ("statement", "n") if dim not in ds.dims])
    known = ds.statement.values.tolist()
    chosen = [statements] if isinstance(statements, str) else statements
    curves: dict[tuple[str, tuple[tuple[int, float], ...]], list[str]] = {}
    for name in known if chosen is None else chosen:
        if name not in known:
            raise unknown_name_error("statement", name, known)
        row = ds.isel(statement=known.index(name))
        limit, values = row.predicted.item(), row.sequence.dropna("n")
        gaps = abs(values / limit - 1) if 0 < limit < np.inf else values
        if points := tuple(zip(gaps.n.values.tolist(), gaps.values.tolist(), strict=True)):
            curves.setdefault((row.verdict.item(), points), []).append(name)

    ax = axes_or_new(ax)
    lines = []
    for (verdict, points), names in curves.items():
        rank = known.index(names[0])  # So that a statement looks the same at every β.
        colour, marker = tuple(_COLOURS[rank % len(_COLOURS)]), _MARKS[rank % len(_MARKS)]
        label = f"{escape_text(', '.join(names), 40)}: {escape_text(verdict)}"
        defaults: Style = {
            "color": colour,
            "marker": marker,
            "linestyle": _DASHES.get(verdict, "-"),
        }
        lines.append(
            draw_line(
                ax, *np.transpose(points), label=label, markersize=3, linewidth=1.2, **defaults
            )
        )
    style_lines(lines, style)
    finish_panel(
        ax, "", "rounds n", f"{_beta_label(ds)}\ndistance from the limit, or bounded value".strip()
    )
    sizes = np.clip([size for _, points in curves for _, size in points], *_DRAWN_RANGE)
    if not sizes.size:
        mark_undefined(ax)
        return lines
    ax.set(xscale="log", ylim=(sizes.min() / 2, 2 * sizes.max()))
    ax.set_yscale("log", nonpositive="mask")
    add_legend(
        ax, lines, loc="lower right" if is_narrow(ax) else "upper left", bbox_to_anchor=(1, 1)
    )
    return lines


def _beta_label(ds: xr.Dataset) -> str:
    """The β of `ds`, if it is one of several."""
    return value_label("beta", ds.beta.item()) if whole_length(ds, "beta") > 1 else ""


def _statement_labels(ds: xr.Dataset) -> tuple[list[str], list[str]]:
    """The name of each statement, and the footnotes that the names point to."""
    unmet = dict.fromkeys(filter(None, ds.unmet.values))
    signs = {text: f" {superscript(k)}" for k, text in enumerate(unmet, 1)}
    names = [
        escape_text(name) + (" (open)" if is_open else "") + signs.get(text, "")
        for name, is_open, text in zip(
            ds.statement.values, ds.is_open, ds.unmet.values, strict=True
        )
    ]
    return names, [f"{sign} assumes {escape_text(text, 45)}" for text, sign in signs.items()]
