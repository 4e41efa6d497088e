"""The iterates from a user's own initial values."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from spectralgossip.plots.cuts import central_cut
from spectralgossip.plots.limits import field_label
from spectralgossip.plots.maps import draw_plane
from spectralgossip.plots.marks import draw_marks
from spectralgossip.plots.profiles import label_profile
from spectralgossip.plots.selection import as_fields, at_alpha, at_rounds, choose_field, free_axes
from spectralgossip.plots.style import SERIES_STYLES, axes_or_new


def evolved_values(
    ds: xr.Dataset | xr.DataArray,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
) -> Line2D | AxesImage:
    """Draw x_n from `evolve` on all its sites: marks in one dimension, and else a map.

    In three or more dimensions the map is the slice nearest to 0. The defaults are the largest n,
    and the α nearest to d/2.

    >>> import spectralgossip as sg
    >>> line = sg.plots.evolved_values(sg.evolve("lazy-line", [1, 0, 3], n=[0, 8]))
    >>> line.axes.get_title()
    'Jacobi iteration, α = 1/2, n = 8'
    """
    ds = as_fields(ds, "evolve")
    name = choose_field(ds, None)
    cut = central_cut(at_alpha(at_rounds(ds, n), alpha), 2)
    ax = axes_or_new(ax)
    dim, *others = free_axes(cut)
    if others:
        return draw_plane(ax, cut, name)
    line = draw_marks(ax, cut[dim], cut[name], field_label(name), SERIES_STYLES[-1])
    label_profile(ax, cut, name)
    return line
