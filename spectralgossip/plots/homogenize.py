"""The picture of `homogenize`: the entries of the effective Q, beside the clean lattice's."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectralgossip.plots.canvas import finish_panel
from spectralgossip.plots.datasets import require_contents
from spectralgossip.plots.layouts import Picture, side_by_side
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.style import BLUES, GREY, PALE_ORANGE
from spectralgossip.readers.lattices import lattice

_BAR_WIDTH = 0.3


def _draw_entries(ds: xr.Dataset, *, ax: Axes) -> None:
    require_contents(
        ds, ["covariance", "covariance_error", "density", "axis", "axis2"], "homogenize"
    )
    clean = lattice(ds).covariance
    entries = np.triu_indices(len(clean))
    effective, errors = (ds[name].values[entries] for name in ("covariance", "covariance_error"))
    places, bar = np.arange(len(effective)), partial(ax.bar, width=_BAR_WIDTH)
    bars: list[Any] = [
        bar(places - _BAR_WIDTH / 2, clean[entries], color=PALE_ORANGE, label="clean lattice"),
        bar(places + _BAR_WIDTH / 2, effective, yerr=errors, color=BLUES[1], label="effective"),
    ]
    ax.bar_label(bars[1], [f"{value:z.4f}" for value in effective], padding=2, fontsize="small")
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.set_xticks(places, [f"Q{'₁₂₃'[i]}{'₁₂₃'[j]}" for i, j in zip(*entries, strict=True)])
    ax.set_xlim(-0.6, len(places) - 0.4)
    ax.margins(y=0.3)
    add_legend(ax, bars, loc="upper center", ncols=2)
    title = f"The infinite cluster has {float(ds['density']):.1%} of the sites"
    finish_panel(ax, title, "", "covariance")


HOMOGENIZE = Picture(partial(side_by_side, [_draw_entries]), row_height=3.3, least_width=6.2)
