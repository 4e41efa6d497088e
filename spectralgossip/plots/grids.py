"""A figure as a grid of panels, under the lattice's name."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from spectralgossip.plots.style import literal, number_label, sized_figure

Panel = Callable[..., Any]
"""Draws itself when it is called with ``ax=``."""

_PANEL_WIDTH = 3.6
_PANEL_HEIGHT = 2.9
_LEAST_WIDTH = 8.6


def draw_grid(
    ds: xr.Dataset, rows: Sequence[Sequence[Panel]], figure: Figure | None, *, height: float = 1.0
) -> Figure:
    """Draw `rows` of panels, each `height` times as tall as usual. One column is laid as a row."""
    if len(rows[0]) == 1:
        rows = [[panel for (panel,) in rows]]
    width = max(_PANEL_WIDTH * len(rows[0]), _LEAST_WIDTH)
    figure = sized_figure(figure, width, _PANEL_HEIGHT * height * len(rows) + 0.5)
    axes = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    for ax, panel in zip(axes.flat, (panel for row in rows for panel in row), strict=True):
        panel(ax=ax)
    figure.suptitle(_title(ds), fontweight="bold")
    return figure


def _title(ds: xr.Dataset) -> str:
    spec = str(ds.lattice.item())
    is_name = spec[0].isalpha()
    title = f"Gossip on the {spec} lattice" if is_name else f"Gossip with the filter {spec}"
    beta = ds.beta.item() if "beta" in ds.coords else 0
    return literal(title) + (f", β = {number_label(beta)}" if beta else "")
