"""Curves of any numeric variable, for a study that has no picture of its own."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip.plots.canvas import axes_or_new, finish_panel, mark_undefined
from spectralgossip.plots.labels import SYMBOLS, value_label
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.outer import evenly_spaced, spread_of
from spectralgossip.plots.style import draw_spreads
from spectralgossip.plots.typesetting import escape_text

# What one panel can show and stay legible: curves, marks on a curve, and names along an axis.
_MOST_CURVES = 9
_MOST_MARKS = 50
_MOST_TICKS = 24
# On a linear axis, values this much smaller than the largest can't be told from 0.
_LOG_SCALE_RATIO = 30


def numeric_variables(ds: xr.Dataset) -> list[Hashable]:
    """The variables that hold numbers, without single numbers unless there is nothing else."""
    names = [name for name, each in ds.data_vars.items() if each.dtype.kind in "iufc" and each.size]
    if not names:
        raise InputError("this dataset holds no numbers to draw: keep a numeric variable.")
    return [name for name in names if ds[name].ndim] or names


def variable_curves(ds: xr.Dataset, name: Hashable, *, ax: Axes) -> list[Line2D]:
    """Draw a numeric variable against n or else another of its dimensions.

    There is a curve for each value of its other dimensions, or for evenly spaced ones if they are
    many, and seeds give a mean in a band. A complex variable is drawn as its modulus. An axis is
    logarithmic where its values are positive and span a wide range.
    """
    values = ds[name]
    title, ylabel = escape_text(values.attrs.get("long_name", ""), 45), escape_text(values.name, 30)
    if values.dtype.kind == "c":
        values, ylabel = abs(values), f"|{ylabel}|"
    if not values.ndim:
        values = values.expand_dims("n" if "n" in values.coords else {"": [""]})
    along, *others = sorted(
        values.dims, key=lambda dim: (values.sizes[dim] == 1, dim == "seed", dim != "n")
    )
    is_numeric = values[along].dtype.kind in "iuf"
    values = values.sortby(values[along]) if is_numeric else values
    x: Any = values[along].values if is_numeric else np.arange(values.sizes[along])

    ax = axes_or_new(ax)
    seeds = ["seed"] if is_numeric and along != "seed" and values.sizes.get("seed", 1) > 1 else []
    varying = [dim for dim in others if values.sizes[dim] > 1 and dim not in seeds]
    values = values.squeeze([dim for dim in others if values.sizes[dim] == 1])
    most = max(2, math.floor(_MOST_CURVES ** (1 / max(1, len(varying)))))
    places = [evenly_spaced(range(values.sizes[dim]), most) for dim in varying]
    dashes = "-" if is_numeric else ""
    size = 0 if is_numeric and x.size > _MOST_MARKS else 4
    lines, spreads = [], []
    for place, marker in zip(itertools.product(*places), itertools.cycle("os^Dv")):
        at = dict(zip(varying, place, strict=True))
        label = ", ".join(_value_label(dim, values[dim].values[k]) for dim, k in at.items())
        spreads.append(spread_of(values.isel(at), seeds))
        lines += ax.plot(x, spreads[-1].middle, marker + dashes, ms=size, label=label or ylabel)
    notes = [draw_spreads(ax, lines, spreads)]
    xlabel = "rounds n" if along == "n" else escape_text(SYMBOLS.get(along, along))
    finish_panel(ax, title, xlabel, ylabel)
    y = np.concatenate([line.get_ydata() for line in lines])
    if not np.isfinite(y).any():
        mark_undefined(ax)
    elif _needs_log_scale(y):
        ax.set_yscale("log", nonpositive="mask")
    if not is_numeric:
        ticks = evenly_spaced(x, _MOST_TICKS)
        names = [escape_text(text, 20) for text in values[along].values[ticks]]
        ax.set_xticks(ticks, names, rotation=30, ha="right")
    elif _needs_log_scale(x) and (_needs_log_scale(y) or np.median(x) < x.max() / 4):
        # This suits a power law, or geometric steps. To show 0, the axis starts out linear.
        ax.set_xscale("symlog", linthresh=x[x > 0].min(), linscale=0.3)
        ax.set_xlim(0.8 * x.min(), 1.2 * x.max())
    else:
        ax.locator_params(axis="x", integer=x.dtype.kind != "f")
    if len(lines) < (count := math.prod(values.sizes[dim] for dim in varying)):
        notes.append(f"{len(lines)} of {count} curves")
    if varying or seeds:
        add_legend(ax, lines, note="\n".join(filter(None, notes)), frameon=True, edgecolor="none")
    return lines


def _value_label(dim: Hashable, value: object) -> str:
    return escape_text(value, 24) if isinstance(value, str) else value_label(dim, value)


def _needs_log_scale(values: Floats) -> bool:
    """Whether no value is negative, and the positive ones span a wide range."""
    positive = values[np.isfinite(values) & (values > 0)]
    is_signed = (values < 0).any()
    return bool(
        positive.size and not is_signed and positive.max() >= _LOG_SCALE_RATIO * positive.min()
    )
