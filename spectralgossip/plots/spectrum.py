"""The picture of `spectrum`: the bands along their path, beside the density of states."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectralgossip._base.errors import InputError
from spectralgossip.archive.schema import BAND, path_corners
from spectralgossip.plots.canvas import finish_panel, is_leftmost
from spectralgossip.plots.layouts import Picture, Rows
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.outer import spread_of
from spectralgossip.plots.style import BLUES, GREY, draw_line

_CURVES = {
    "density": ("Density of states", "density"),
    "cumulative": ("Cumulative", "share at or below"),
}
# A flat band's spike would dwarf the rest. So the axis ends at this multiple of a high percentile.
_SPIKE_RATIO = 3
_HIGH_PERCENTILE = 95


def _draw_bands(ds: xr.Dataset, *, ax: Axes) -> None:
    for band in np.atleast_2d(ds["bands"].transpose(BAND, ..., missing_dims="ignore")):
        draw_line(ax, ds["path_length"], band, color=BLUES[2])
    corners = dict(path_corners(ds))
    ticks = ds["path_length"].values[list(corners)]
    columns = [label.strip("()").replace(", ", "\n") for label in corners.values()]
    ax.set_xticks(ticks, [column.replace("-", "−") for column in columns], fontsize="small")
    ax.grid(axis="x", color=GREY, linewidth=0.5)
    ax.margins(x=0)
    _finish(ax, ds, "Bands", "wave vector ξ")


def _draw_curve(ds: xr.Dataset, name: str, *, ax: Axes) -> None:
    """A variable over the eigenvalues, which run upwards as the bands do. Seeds give a band."""
    spread = spread_of(ds[name].sortby("eigenvalue").transpose(..., "eigenvalue"), ["seed"])
    heights = np.sort(ds["eigenvalue"])
    rows = (each.reshape(-1, heights.size) for each in spread[:3])
    for low, mean, high in zip(*rows, strict=True):
        line = draw_line(ax, mean, heights, color=BLUES[2], linewidth=1, label=spread.note)
        if spread.note:
            ax.fill_betweenx(heights, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
            add_legend(ax, [line], below=True)
        elif name == "density":
            ax.fill_betweenx(heights, mean, color=BLUES[0], linewidth=0)
    if name == "density" and (positive := ds[name].values[ds[name].values > 0]).size:
        high = np.percentile(positive, _HIGH_PERCENTILE, method="lower")
        ax.set_xlim(0, 1.05 * min(positive.max(), _SPIKE_RATIO * high))
    _finish(ax, ds, *_CURVES[name])


def _finish(ax: Axes, ds: xr.Dataset, title: str, xlabel: str) -> None:
    """Label a panel, and give it the range of eigenvalues that all the panels share."""
    drawn = [ds[name].values.ravel() for name in ("bands", "eigenvalue") if name in ds]
    low, high = np.concatenate(drawn).min(), np.concatenate(drawn).max()
    if "least_eigenvalue" in ds and (least := float(ds["least_eigenvalue"].min())) < high:
        low = max(low, least)
    margin = 0.03 * (high - low or 1)
    ax.set_ylim(low - margin, high + margin)
    finish_panel(ax, title, xlabel, "eigenvalue λ" if is_leftmost(ax) else "")


def _rows(ds: xr.Dataset) -> Rows:
    panels = [partial(_draw_bands, ds)] if "bands" in ds and "path_length" in ds.dims else []
    if "eigenvalue" in ds.dims:
        panels += [partial(_draw_curve, ds, name) for name in _CURVES if name in ds]
    if not panels:
        raise InputError(
            "this spectrum has nothing to draw: keep bands along their path, or density or "
            "cumulative over several eigenvalues."
        )
    return [panels]


SPECTRUM = Picture(_rows, row_height=3.9, least_width=0)
