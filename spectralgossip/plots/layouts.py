"""Whole figures for the results on lattices, laid out from single panels."""

from functools import partial
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralgossip.plots.decay import as_measurements, error_fields, limit_errors, rate_curves
from spectralgossip.plots.evolution import evolved_values
from spectralgossip.plots.frequencies import multiplier_curves, multiplier_map
from spectralgossip.plots.grids import Panel, draw_grid
from spectralgossip.plots.limits import BALLISTIC, DIFFUSIVE, scaling_of
from spectralgossip.plots.maps import site_map
from spectralgossip.plots.profiles import profile, rescaled_profiles
from spectralgossip.plots.selection import (
    as_fields,
    as_kind,
    choose_field,
    drawn_alphas,
    free_axes,
    spread_out,
)
from spectralgossip.plots.verdicts import verdict_chart

MOST_DRAWN = 3
"""A figure shows no more values of n, or of α, than this."""


def fields_overview(ds: xr.Dataset, *, figure: Figure | None) -> Figure:
    """The largest n on top, as a profile or a map. Below, several n rescaled, or one's profile."""
    ds = as_fields(ds)
    several_rounds = (ds.n.values > 0).sum() > 1
    panels: list[Panel] = [profile] if len(free_axes(ds)) == 1 else [site_map, profile]
    if several_rounds:
        panels = [panels[0], rescaled_profiles]
    return draw_grid(ds, _for_each_iteration(ds, panels), figure)


def fields_panel(ds: xr.Dataset, *, ax: Axes) -> None:
    """The largest n alone: a profile in one dimension, and else a map."""
    (profile if len(free_axes(ds)) < 2 else site_map)(ds, ax=ax)


def multipliers_overview(ds: xr.Dataset, *, figure: Figure | None) -> Figure:
    """A row of curves for each n; in two or more dimensions the largest n, under its maps."""
    ds = as_fields(ds, "multipliers")
    panels: list[Panel] = [multiplier_map, multiplier_curves]
    if len(free_axes(ds, "xi")) == 1:
        rounds = spread_out(ds.n, MOST_DRAWN)
        panels = [partial(multiplier_curves, n=n) for n in rounds]
    iterations = ds.drop_vars("symbol", errors="ignore")
    return draw_grid(ds, _for_each_iteration(iterations or ds, panels), figure)


def evolve_overview(ds: xr.Dataset, *, figure: Figure | None) -> Figure:
    """A row for each α, and a column for each n."""
    ds = as_fields(ds, "evolve")
    rows = [
        [partial(evolved_values, ds, n=n, alpha=alpha) for n in spread_out(ds.n, MOST_DRAWN)]
        for alpha in drawn_alphas(ds[choose_field(ds, None)], MOST_DRAWN)
    ]
    return draw_grid(ds, rows, figure)


def rates_overview(ds: xr.Dataset, *, figure: Figure | None) -> Figure:
    """The norms beside their predictions and, if there are any, their ratios to them."""
    ds = as_measurements(ds, "rates")
    is_predicted = any(
        str(name).endswith("_predicted") and ds[name].notnull().any() for name in ds.data_vars
    )
    ratios = [False, True] if is_predicted else [False]
    return draw_grid(ds, [[partial(rate_curves, ds, ratio=r) for r in ratios]], figure, height=1.2)


def errors_overview(ds: xr.Dataset, *, figure: Figure | None) -> Figure:
    """A panel for each distance."""
    ds = as_measurements(ds, "errors")
    panels = [partial(limit_errors, ds, field) for field in error_fields(ds)]
    return draw_grid(ds, [panels], figure, height=1.2)


def verify_overview(ds: xr.Dataset, *, figure: Figure | None) -> Figure:
    """One chart of all the statements."""
    ds = as_kind(ds, "verify", ["statement"])
    return draw_grid(ds, [[partial(verdict_chart, ds)]], figure, height=1.7)


def _for_each_iteration(ds: xr.Dataset, panels: list[Panel]) -> list[list[Panel]]:
    """A row for each of `panels`, with a column for each iteration."""
    columns = _columns(ds)
    return [[partial(draw, ds, name, alpha=alpha) for name, alpha in columns] for draw in panels]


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
            alphas = drawn_alphas(ds[name], max(1, MOST_DRAWN // len(names)))
            columns += [(name, alpha) for alpha in alphas]
    return columns
