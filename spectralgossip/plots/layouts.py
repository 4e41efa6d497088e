"""Whole figures, laid out from single panels."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from spectralgossip.plots.limits import BALLISTIC, DIFFUSIVE, scaling_of
from spectralgossip.plots.maps import site_map
from spectralgossip.plots.profiles import profile, rescaled_profiles
from spectralgossip.plots.selection import as_fields, free_sites, spread_out
from spectralgossip.plots.style import literal, number_label

_MOST_ALPHAS = 3
_PANEL_WIDTH = 3.6
_PANEL_HEIGHT = 2.9
_LEAST_WIDTH = 8.6


def overview(ds: xr.Dataset | xr.DataArray, *, figure: Figure | None = None) -> Figure:
    """Draw the iterates in a dataset of fields against their limits, a column for each iteration.

    The top row shows the largest n: a `profile` in one dimension, else a `site_map`. The row below
    shows `rescaled_profiles`, or under the maps of a single n its `profile`. Of many n or α, the
    first, the middle and the last are drawn. An empty `figure` is resized and used if it is given.

    >>> import spectralgossip as sg
    >>> figure = sg.plots.overview(sg.simulate("lazy-line", n=30))
    >>> [ax.get_title() for ax in figure.axes]
    ['Simple gossip, n = 30', 'Jacobi iteration, α = 1/2, n = 30']
    """
    ds = as_fields(ds)
    columns, panels = _columns(ds), _panels(ds)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    height, width = (len(panels), len(columns)) if len(columns) > 1 else (1, len(panels))
    figure.set_size_inches(max(_PANEL_WIDTH * width, _LEAST_WIDTH), _PANEL_HEIGHT * height + 0.5)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    axes = iter(figure.subplots(height, width, squeeze=False).flat)
    for draw in panels:
        for field, alpha in columns:
            draw(ds, field, alpha=alpha, ax=next(axes))
    figure.suptitle(_title(ds), fontweight="bold")
    return figure


def _columns(ds: xr.Dataset) -> list[tuple[Any, float | None]]:
    """The (field, α) to draw: each iterate, or where there is none, a limit in its place."""
    columns: list[tuple[Any, float | None]] = []
    for scaling in (DIFFUSIVE, BALLISTIC):
        iterates = [
            name
            for name in ds.data_vars
            if scaling_of(name) is scaling and name not in scaling.limits
        ]
        names = iterates or [name for name in scaling.limits if name in ds][:1]
        for name in names:
            alphas = [None]
            if "alpha" in ds[name].dims:
                alphas = spread_out(ds.alpha, max(1, _MOST_ALPHAS // len(names)))
            columns += [(name, alpha) for alpha in alphas]
    return columns


def _panels(ds: xr.Dataset) -> list[Callable[..., Any]]:
    """The function that draws each row."""
    several_rounds = (ds.n.values > 0).sum() > 1
    if len(free_sites(ds)) == 1:
        return [profile, rescaled_profiles] if several_rounds else [profile]
    return [site_map, rescaled_profiles if several_rounds else profile]


def _title(ds: xr.Dataset) -> str:
    spec = str(ds.lattice.item())
    is_name = spec[0].isalpha()
    title = f"Gossip on the {spec} lattice" if is_name else f"Gossip with the filter {spec}"
    beta = ds.beta.item() if "beta" in ds.coords else 0
    return literal(title) + (f", β = {number_label(beta)}" if beta else "")
