"""Whole figures for the results on networks."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from spectralgossip.plots.network_curves import coefficient_curves, error_curves
from spectralgossip.plots.network_nodes import node_map
from spectralgossip.plots.network_selection import has_positions, require
from spectralgossip.plots.network_spectra import spectral_measure
from spectralgossip.plots.style import literal, sized_figure


def network_overview(ds: xr.Dataset, *, figure: Figure | None = None) -> Figure:
    """Draw a dataset from `average`, `compare` or `coefficients`.

    `error_curves` has beside it, for ``average``, the `node_map` if positions are known, and for
    ``compare`` the `spectral_measure`. An empty `figure` is resized and used if it is given.

    >>> import spectralgossip as sg
    >>> figure = network_overview(sg.coefficients("ring:30", 20))
    >>> figure.get_suptitle()
    'fitted on ring:30 (30 nodes)'
    """
    require(ds, ["network", "node_count"], "average, compare or coefficients")
    panels = _panels(ds)
    figure = sized_figure(figure, 3.6 * len(panels) + 2.6, 4.0)
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False).flat, strict=True):
        draw(ds, ax=ax)
    figure.suptitle(_title(ds), fontweight="bold")
    return figure


def _panels(ds: xr.Dataset) -> list[Callable[..., Any]]:
    if ds.attrs.get("kind") == "coefficients":
        return [coefficient_curves]
    if ds.attrs.get("kind") == "compare":
        return [error_curves, spectral_measure]
    return [error_curves, node_map] if has_positions(ds) else [error_curves]


def _title(ds: xr.Dataset) -> str:
    is_one = "algorithm" in ds.coords and ds.algorithm.size == 1
    subject = literal(ds.algorithm.item()) if is_one else "Gossip"
    facts = [f"{ds.attrs['node_count']:,} nodes"]
    if ds.attrs.get("link_failure"):
        facts.append(f"{100 * ds.attrs['link_failure']:g}% of links down")
    if "restart" in ds.attrs:
        facts.append(f"restarts every {ds.attrs['restart']}")
    gap = "\n" if len(facts) > 1 else " "
    return f"{subject} on {literal(ds.attrs['network'], 32)}{gap}({', '.join(facts)})"
