"""A network's spectral measure, against the power law that gives its spectral dimension."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip.networks.graphs import Network
from spectralgossip.plots.network_selection import require
from spectralgossip.plots.style import BLUES, ORANGE, PALE_ORANGE, axes_or_new
from spectralgossip.studies.network_labels import spectrum_attributes

_NEEDED = ("spectrum_distances", "spectrum_shares", "spectral_dimension", "power_law_window")


def spectral_measure(ds: xr.Dataset | Network, *, ax: Axes | None = None) -> Line2D:
    """Draw the share of eigenvalues within E of 1, and the fitted multiple of E^(d/2).

    `ds` is a dataset from `compare`, or a `Network`. The window of the fit is shaded.

    >>> import spectralgossip as sg
    >>> spectral_measure(sg.network("torus:16x16")).axes.get_xscale()
    'log'
    """
    if isinstance(ds, Network):
        ds = xr.Dataset(attrs=spectrum_attributes(ds))
    require(ds, [*_NEEDED, "power_law_factor", "gap"], "compare")
    distances, shares, dimension, window = (np.array(ds.attrs[name]) for name in _NEEDED)
    ax = axes_or_new(ax)
    (line,) = ax.loglog(distances, shares, ".-", color=BLUES[2], label="eigenvalues of W")
    law = ds.attrs["power_law_factor"] * distances ** (dimension / 2)
    label = f"power law, dimension {dimension:.2f}"
    # A steep law would stretch the axis far beyond the shares.
    is_near = (shares.min() / 2 <= law) & (law <= 2)
    ax.plot(distances[is_near], law[is_near], "--", color=ORANGE, label=label)
    ax.axvspan(*window, color=PALE_ORANGE, alpha=0.35, linewidth=0, label="window of the fit")
    ax.axvline(ds.attrs["gap"], color="0.5", linestyle=":", label=f"gap {ds.attrs['gap']:.2g}")
    ax.set(xlabel="distance E from 1", ylabel="share of eigenvalues within E")
    ax.legend(loc="lower right", fontsize="small", framealpha=0.6, edgecolor="none")
    return line
