"""A field over a plane of sites, with the ellipse that its limit predicts."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from spectralgossip.inputs.exceptions import InputError
from spectralgossip.plots.colours import colour_by_value
from spectralgossip.plots.cuts import central_cut, crop, cut_ellipsoid, cut_label
from spectralgossip.plots.limits import BALLISTIC, parameters_label, scaling_of
from spectralgossip.plots.selection import as_fields, at_alpha, at_rounds, choose_field, free_axes
from spectralgossip.plots.style import ORANGE, axes_or_new, axis_label

_MOST_PIXELS = 1001
_PIXELS_IN_A_STRIP = 128


def site_map(
    ds: xr.Dataset | xr.DataArray,
    field: str | None = None,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
) -> AxesImage:
    """Draw a field over the first two axes; in three or more dimensions, the central slice.

    With |v|² = ⟨v,Q⁻¹v⟩, the dashed ellipse is the EPD solution's front |v| = n or, for ``simple``
    and ``heat``, two standard deviations, |v| = 2√n. Positive values are blue, negative ones red.
    The defaults are ``jacobi``, the largest n, and the α nearest to d/2.

    >>> import spectralgossip as sg
    >>> image = sg.plots.site_map(sg.simulate("triangular", n=30))
    >>> image.axes.get_title()
    'Jacobi iteration, α = 1, n = 30'
    """
    ds = as_fields(ds)
    name = choose_field(ds, field)
    if len(free_axes(ds)) < 2:
        raise InputError("a map needs two axes of sites, and this dataset has one: use profile.")
    cut = central_cut(at_alpha(at_rounds(ds[[name]], n), alpha), 2)
    rounds, scaling = cut.n.item(), scaling_of(name)
    # One window for all fields, so that maps side by side show which has spread further.
    cut = crop(cut, max(BALLISTIC.extent * rounds, 3 * rounds**0.5))

    ax = axes_or_new(ax)
    image = draw_plane(ax, cut, name)
    _draw_ellipse(ax, cut, scaling.edge * rounds**scaling.exponent, scaling.edge_label)
    return image


def draw_plane(ax: Axes, cut: xr.Dataset, name: Hashable) -> AxesImage:
    """Draw and label the variable `name` of a `cut` over two axes of sites, at one n and α."""
    across, up = free_axes(cut)
    plane = as_pixels(cut[name], across, up)
    extent = (*_edges(plane[across]), *_edges(plane[up]))
    image = ax.imshow(plane.values.astype(float), origin="lower", extent=extent)
    colour_by_value(ax, image, plane.values, "value")
    ax.set_autoscale_on(False)
    ax.locator_params(integer=True, nbins=5, min_n_ticks=1)
    ax.set_title(f"{parameters_label(plane)}, n = {cut.n.item()}", fontsize="medium")
    ax.set(xlabel=f"site {axis_label(across)}{cut_label(cut)}", ylabel=f"site {axis_label(up)}")
    return image


def as_pixels(plane: xr.DataArray, across: str, up: str) -> xr.DataArray:
    """`plane` in memory, over ascending (`up`, `across`), in no more points than a picture shows.

    A larger one is averaged over blocks, a strip at a time. Sampling it would alias its ripples.
    """
    blocks = {dim: math.ceil(plane.sizes[dim] / _MOST_PIXELS) for dim in (across, up)}
    width = blocks[across] * _PIXELS_IN_A_STRIP
    strips = [
        plane.isel({across: slice(start, start + width)}).coarsen(blocks, boundary="trim").mean()
        for start in range(0, plane.sizes[across] - blocks[across] + 1, width)
    ]
    return xr.concat(strips, across).compute().transpose(up, across).sortby([up, across])


def _edges(centres: xr.DataArray) -> tuple[float, float]:
    first, last = centres.values[[0, -1]]
    half = (last - first) / (centres.size - 1) / 2 if centres.size > 1 else 0.5
    return first - half, last + half


def _draw_ellipse(ax: Axes, cut: xr.Dataset, radius: float, label: str) -> None:
    centre, shape = cut_ellipsoid(cut, radius)
    angles = np.linspace(0, 2 * np.pi, 361)
    across, up = centre[:, None] + shape @ np.array([np.cos(angles), np.sin(angles)])
    ax.plot(across, up, color=ORANGE, linewidth=1.4, dashes=(3, 1.6), label=label)
    ax.legend(
        loc="upper left", fontsize="small", frameon=False, borderaxespad=0.1, handlelength=1.6
    )
