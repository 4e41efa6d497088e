"""The picture of `survey`: for each network, bars for its error, its rounds and its messages."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectralgossip._base.errors import InputError
from spectralgossip.plots.canvas import finish_panel, is_leftmost
from spectralgossip.plots.layouts import Picture, Rows
from spectralgossip.plots.style import BLUES
from spectralgossip.plots.typesetting import escape_text

_TITLES = {
    "error": "Error",
    "rounds": "Rounds",
    "messages": "Messages in all",
    "busiest_node_messages": "Messages from\nthe busiest node",
    "effective_neighbours": "Effective neighbours",
}
_FORMATS = {"error": ".2g", "effective_neighbours": ",.1f"}
# A smaller error is rounding alone, and is drawn as 0.
_ROUNDING = 1e-13
# A fourth panel would leave no room for the networks' names.
_MOST_PANELS = 3
# Up to this many bars have a label of two lines. From twice as many, the text shrinks.
_MOST_ROOMY_BARS = 8
# On a linear axis, a bar this much shorter than the longest would vanish.
_WIDEST_LINEAR_RATIO = 100


def _survey_variables(ds: xr.Dataset) -> list[str]:
    """The variables of `ds` that get a panel. There is at least one."""
    if "network" not in ds.coords or not (names := [name for name in _TITLES if name in ds]):
        raise InputError(f"this survey has nothing to draw: keep one of {', '.join(_TITLES)}.")
    return names[:_MOST_PANELS]


def _median_seed(ds: xr.Dataset) -> xr.Dataset:
    """For each network the seed whose cost is the median, or else the next above it."""
    cost = ds[_survey_variables(ds)[0]].broadcast_like(ds["seed"])
    order = cost.variable.argsort(axis=cost.get_axis_num("seed"))
    return ds.isel(seed=order.isel(seed=ds.sizes["seed"] // 2))


def _draw_bars(ds: xr.Dataset, name: str, *, ax: Axes) -> None:
    """One variable, with the least cost in dark blue. A row's first panel names the networks."""
    seeds = ds.sizes.get("seed", 1)
    if "seed" in ds.dims:
        ds = _median_seed(ds)
    values, labels = np.ravel(ds[name]).astype(float), np.ravel(ds["network"])
    values[np.abs(values) < _ROUNDING] = 0
    is_cost, known = name != "effective_neighbours", values[values > 0]
    winner = (np.fmin if is_cost else np.fmax).reduce(values)
    colours = [BLUES[2] if value == winner else BLUES[0] for value in values]
    bars = ax.barh(np.arange(len(values)), np.nan_to_num(values), 0.7, color=colours)
    size = 9 * min(1, 2 * _MOST_ROOMY_BARS / len(values))
    texts = ["never" if is_cost else "not defined"] * len(values)
    for at in np.flatnonzero(~np.isnan(values)):
        texts[at] = format(values[at], _FORMATS.get(name, ",.0f"))
    ax.bar_label(bars, texts, padding=3, fontsize=size)
    if known.size and known.max() > _WIDEST_LINEAR_RATIO * known.min():
        ax.set_xscale("symlog", linthresh=min(1, known.min()), linscale=0.3)
    ax.margins(x=0.25)
    ticks = [escape_text(label, 28) for label in labels]
    if "best" in ds:
        between = "\n" if len(labels) <= _MOST_ROOMY_BARS else ": "
        best = map(escape_text, np.ravel(ds["best"]))
        ticks = [f"{tick}{between}{its}" for tick, its in zip(ticks, best, strict=True)]
    ax.set_yticks(
        range(len(labels)), ticks if is_leftmost(ax) else [""] * len(labels), fontsize=size
    )
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=4, integer=name != "error")
    goal = f"to an error of {ds.attrs['tolerance']:g}" if "tolerance" in ds.attrs else ""
    if name == "error" and "n" in ds.coords:
        goal = f"after round {ds.n.item():,}"
    if (faults := ds.attrs.get("faults", "none")) != "none":
        goal += f"\nwith {escape_text(faults, 40)}"
    if seeds > 1:
        goal += f"\nmedian of {seeds} seeds"
    finish_panel(ax, _TITLES[name], goal if is_cost else "", "")


def _rows(ds: xr.Dataset) -> Rows:
    return [[partial(_draw_bars, ds, name) for name in _survey_variables(ds)]]


SURVEY = Picture(_rows, row_height=3.9, least_width=0)
