"""Values along a line of sites or frequencies, with their legend above them."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip.plots.style import mark_undefined

_MOST_VECTOR_POINTS = 5000
_ROOM_FOR_LEGEND = 0.28


def draw_marks(
    ax: Axes, sites: xr.DataArray, values: xr.DataArray, label: str, style: tuple[str, str]
) -> Line2D:
    """A mark for each site, smaller where they crowd. Lines would blot out an oscillation."""
    colour, marker = style
    (line,) = ax.plot(sites, values, marker, color=colour, label=label, markeredgewidth=0)
    line.set_markersize(np.clip(38 / np.sqrt(sites.size), 2.2, 5.0))
    line.set_rasterized(sites.size > _MOST_VECTOR_POINTS)
    return line


def fit_under_legend(ax: Axes, lines: list[Line2D], *, iterates: int) -> None:
    """Show the iterates whole, and their limits, which may be unbounded, to twice as far."""
    low, high = _span(lines[:iterates])
    low, high = np.clip(_span(lines), low - (high - low), high + (high - low))
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + _ROOM_FOR_LEGEND * (high - low))
    if all(np.isnan(line.get_ydata()).all() for line in lines):
        mark_undefined(ax)
    _decorate(ax, lines)


def _span(lines: list[Line2D]) -> tuple[float, float]:
    values = np.concatenate([line.get_ydata() for line in lines]).astype(float)
    values = values[np.isfinite(values)]
    return values.min(initial=0), values.max(initial=0)


def _decorate(ax: Axes, lines: list[Line2D]) -> None:
    ax.ticklabel_format(axis="y", scilimits=(-6, 6), useMathText=True)
    legend = ax.legend(
        handles=lines,
        loc="upper center",
        ncols=2,
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.4,
        handlelength=1.4,
    )
    for handle in legend.get_lines():
        handle.set_markersize(5)
