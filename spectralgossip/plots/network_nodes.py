"""Values on a network's nodes, at their positions."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from spectralgossip.inputs.exceptions import InputError, unknown_name
from spectralgossip.plots.network_selection import has_positions, require
from spectralgossip.plots.style import BLUES, axes_or_new, literal

_INKED_AREA = 20_000
_MOST_VECTOR_MARKERS = 5000


def node_map(
    ds: xr.Dataset, *, signal: Hashable | None = None, ax: Axes | None = None
) -> PathCollection:
    """Draw x_n − mean from `average` at the nodes' positions, for one signal: by default the first.

    Values above the mean are blue, and those below it red. Positions with one coordinate give a
    graph, and those with more than two are projected onto the first two.

    >>> import spectralgossip as sg
    >>> points = node_map(sg.average("grid:3x4", range(12), n=2))
    >>> points.get_offsets().shape
    (12, 2)
    """
    require(ds, ["x", "node"], "average")
    if not has_positions(ds):
        raise InputError(
            "the network's nodes have no positions: give them attributes such as x and y in "
            "GraphML, GML or NetworkX, or use error_curves."
        )
    values = _one_signal(ds.x, signal)
    known = ds.position1.notnull().values
    mean = values.values.mean()
    deviations, across = (values.values - mean)[known], ds.position1.values[known]
    ax = axes_or_new(ax)
    if "position2" in ds.coords:
        points = _draw_plane(ax, across, ds.position2.values[known], deviations)
    else:
        points = ax.scatter(across, deviations, s=8, color=BLUES[1])
        ax.set(ylabel="value − mean")
    points.set_rasterized(len(across) > _MOST_VECTOR_MARKERS)
    unknown = f" ({(~known).sum():,} nodes have none)" if not known.all() else ""
    name = f"signal {literal(values.signal.item(), 24)}: " if "signal" in values.coords else ""
    ax.set_xlabel(f"position{unknown}")
    ax.set_title(f"{name}last values, mean {mean:.6g}", fontsize="medium")
    return points


def _one_signal(values: xr.DataArray, signal: Hashable | None) -> xr.DataArray:
    if "signal" not in values.dims:
        return values
    names = list(map(str, values.signal.values.tolist()))
    if signal is not None and str(signal) not in names:
        raise unknown_name("signal", signal, names)
    return values.isel(signal=0 if signal is None else names.index(str(signal)))


def _draw_plane(
    ax: Axes, across: np.ndarray, up: np.ndarray, deviations: np.ndarray
) -> PathCollection:
    top = np.abs(deviations[np.isfinite(deviations)]).max(initial=0) or 1
    size = float(np.clip(_INKED_AREA / len(across), 0.3, 60))
    points = ax.scatter(across, up, size, deviations, cmap="RdBu", vmin=-top, vmax=top)
    points.set(edgecolor="0.6", linewidth=0.3 if size > 10 else 0)
    ax.set_aspect("equal", adjustable="datalim")
    bar = ax.figure.colorbar(points, ax=ax, label="value − mean")
    bar.ax.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    return points
