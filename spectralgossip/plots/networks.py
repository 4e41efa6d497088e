"""Results on networks: coefficients against n, values at the nodes, and the spectrum."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, unknown_name_error
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.networks.network import Network
from spectralgossip.plots.canvas import axes_or_new, label_panel, matplotlib_lock
from spectralgossip.plots.colours import DIVERGING, colour_by_value
from spectralgossip.plots.datasets import require_contents
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.style import (
    BLUES,
    MOST_VECTOR_MARKS,
    ORANGE,
    Style,
    apply_style,
    draw_line,
    style_lines,
)
from spectralgossip.plots.typesetting import escape_text
from spectralgossip.studies.network_study import spectrum_attributes

# The nodes' marks share this area, in square points, so that they shrink as they crowd.
_INKED_AREA = 20_000


def has_positions(ds: xr.Dataset | xr.DataArray) -> bool:
    """Whether `ds` is over nodes, of which some have a known position."""
    return "node" in ds.dims and "position1" in ds.coords and bool(ds.position1.notnull().any())


@matplotlib_lock()
@fill_docstring
def coefficient_curves(ds: xr.Dataset, *, ax: Axes | None = None, **style: Any) -> list[Line2D]:
    """Draw the coefficients of x_{n+1} = a W x_n + b x_n − c x_{n−1} − e W x_{n−1}, against n.

    Args:
        ds: A dataset from `coefficients`.
        ax: $ax
        **style: Properties of Matplotlib's Line2D for all the lines, such as linewidth.

    Returns:
        The lines of a, b, c and any e.

    Raises:
        InputError: If the dataset lacks one of the coefficients.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.coefficient_curves(sg.coefficients("ring:30", 20))
        >>> [line.get_label() for line in lines]
        ['a', 'b', 'c']
    """
    require_contents(ds, ["a", "b", "c", "n"], "coefficients")
    ax = axes_or_new(ax)
    marker = "." if ds.n.size <= 100 else ""
    lines = []
    looks = [("a", BLUES[2], "-"), ("b", BLUES[1], "--"), ("c", ORANGE, "-"), ("e", ORANGE, ":")]
    for name, colour, dashes in looks[: 4 if "e" in ds else 3]:
        defaults = {"marker": marker, "color": colour, "linestyle": dashes}
        lines.append(draw_line(ax, ds.n, ds[name], is_result=True, label=name, **defaults))
    style_lines(lines, style)
    label_panel(ax, "", "round n", "coefficient")
    ax.locator_params(axis="x", integer=True)
    add_legend(ax, lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return lines


@matplotlib_lock()
@fill_docstring
def node_map(
    ds: xr.Dataset, *, signal: Hashable | None = None, ax: Axes | None = None, **style: Any
) -> PathCollection:
    """Draw the last values of a run, less their mean, at the nodes' positions.

    Values above the mean are blue, and those below it red. Positions with one coordinate give a
    graph, and those with more than two are projected onto the first two. Of several seeds, the
    first is drawn.

    Args:
        ds: A dataset from `average`, on a network whose nodes have positions.
        signal: The label of the signal to draw, if there are several. By default it is the first.
        ax: $ax
        **style: Properties of Matplotlib's PathCollection. $map_style

    Returns:
        The points, one for each node that has a position.

    Raises:
        InputError: If the dataset has no values or no positions, or lacks the signal.

    Example:
        >>> import spectralgossip as sg
        >>> points = sg.plots.node_map(sg.average("grid:3x4", range(12), n=2))
        >>> points.get_offsets().shape
        (12, 2)
    """
    require_contents(ds, ["x", "node"], "average")
    if not has_positions(ds):
        raise InputError(
            "the network's nodes have no positions: give them attributes such as x and y in "
            "GraphML, GML or NetworkX, or use error_curves."
        )
    ds = ds.isel(n=-1) if "n" in ds.x.dims else ds
    title = f"seed {ds.seed.values[0]}, last values, " if "seed" in ds.x.dims else "last values, "
    values = ds.x.isel(seed=0, missing_dims="ignore")
    return draw_nodes(axes_or_new(ax), values, title, style, signal)


def draw_nodes(
    ax: Axes, values: xr.DataArray, title: str, style: Style, signal: Hashable | None = None
) -> PathCollection:
    """Draw `values` less their mean, at the nodes' positions or else in the nodes' order.

    The `title` is continued with the signal and the mean.
    """
    values = _one_signal(values, signal).compute()
    is_placed = has_positions(values)
    across = values.position1.values if is_placed else np.arange(values.size, dtype=float)
    known, mean = np.isfinite(across), values.values.mean()
    across, deviations = across[known], (values.values - mean)[known]
    if is_placed and "position2" in values.coords:
        points = _scatter_in_plane(ax, across, values.position2.values[known], deviations, style)
    else:
        points = ax.scatter(across, deviations, s=8, color=BLUES[1])
        ax.set(ylabel="value − mean")
        apply_style(points, style)
    points.set_rasterized(len(across) > MOST_VECTOR_MARKS)
    unknown = f" ({(~known).sum():,} nodes have none)" if not known.all() else ""
    name = f"signal {escape_text(values.signal.item(), 24)}, " if "signal" in values.coords else ""
    label = f"position{unknown}" if is_placed else "node, in the network's order"
    label_panel(ax, f"{title}{name}mean {mean:.6g}", label, ax.get_ylabel())
    return points


def _one_signal(values: xr.DataArray, signal: Hashable | None) -> xr.DataArray:
    if "signal" not in values.dims:
        return values
    names = list(map(str, values.signal.values.tolist()))
    if signal is not None and str(signal) not in names:
        raise unknown_name_error("signal", signal, names)
    return values.isel(signal=0 if signal is None else names.index(str(signal)))


def _scatter_in_plane(
    ax: Axes, across: Floats, up: Floats, deviations: Floats, style: Style
) -> PathCollection:
    top = np.abs(deviations[np.isfinite(deviations)]).max(initial=0) or 1
    size = float(np.clip(_INKED_AREA / len(across), 0.3, 60))
    points = ax.scatter(across, up, size, deviations)
    points.set(edgecolor="0.6", linewidth=0.3 if size > 10 else 0)
    ax.set_aspect("equal", adjustable="datalim")
    scale = DIVERGING, Normalize(-top, top)
    colour_by_value(ax, points, deviations, "value − mean", style, scale=scale)
    return points


@matplotlib_lock()
@fill_docstring
def spectral_measure(ds: xr.Dataset | Network, *, ax: Axes | None = None, **style: Any) -> Line2D:
    """Draw the share of W's eigenvalues that lie within E of 1, on logarithmic axes.

    Beside it is the fitted multiple of E^(d/2), whose d is the spectral dimension. The window of
    the fit is shaded, and a dotted line marks the spectral gap.

    Args:
        ds: A dataset from `compare`, or a `Network`.
        ax: $ax
        **style: $line_style

    Returns:
        The line of the eigenvalues' share.

    Raises:
        InputError: If the dataset does not record the spectrum.

    Example:
        >>> import spectralgossip as sg
        >>> sg.plots.spectral_measure(sg.network("torus:16x16")).axes.get_xscale()
        'log'
    """
    if isinstance(ds, Network):
        ds = xr.Dataset(attrs=spectrum_attributes(ds))
    needed = ["spectrum_distances", "spectrum_shares", "spectral_dimension", "power_law_window"]
    require_contents(ds, [*needed, "power_law_factor", "gap"], "compare")
    distances, shares, dimension, window = (np.array(ds.attrs[name]) for name in needed)
    ax = axes_or_new(ax)
    ax.set(xscale="log", yscale="log")
    line = draw_line(ax, distances, shares, marker=".", color=BLUES[2], label="eigenvalues of W")
    apply_style(line, style)
    law = ds.attrs["power_law_factor"] * distances ** (dimension / 2)
    label = f"power law, dimension {dimension:.2f}"
    # A steep law would stretch the axis far beyond the shares.
    is_near = (shares.min() / 2 <= law) & (law <= 2)
    entries = [
        line,
        draw_line(ax, distances[is_near], law[is_near], ls="--", color=ORANGE, label=label),
        ax.axvspan(*window, color="#fdeedd", zorder=0, linewidth=0, label="window of the fit"),
        ax.axvline(ds.attrs["gap"], color="0.5", linestyle=":", label=f"gap {ds.attrs['gap']:.2g}"),
    ]
    label_panel(ax, "", "distance E from 1", "share of eigenvalues within E")
    add_legend(ax, entries, loc="lower right", frameon=True, framealpha=0.6, edgecolor="none")
    return line
