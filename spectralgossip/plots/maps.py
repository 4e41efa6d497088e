"""A field over a plane of sites, with the ellipse that its limit predicts."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.image import AxesImage

from spectralgossip.inputs.arrays import Floats
from spectralgossip.inputs.exceptions import InputError
from spectralgossip.plots.cuts import central_cut, crop, cut_ellipsoid, cut_label
from spectralgossip.plots.limits import BALLISTIC, parameters_label, scaling_of
from spectralgossip.plots.selection import as_fields, at_alpha, at_rounds, choose_field, free_sites
from spectralgossip.plots.style import ORANGE, axes_or_new, axis_label, mark_undefined

_DIVERGING = colormaps["RdBu"]
_SEQUENTIAL = ListedColormap(_DIVERGING(np.linspace(0.5, 1, 256)))
_INVISIBLE = 0.01
_SATURATED = 0.005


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
    if len(free_sites(ds)) < 2:
        raise InputError("a map needs two axes of sites, and this dataset has one: use profile.")
    cut = central_cut(at_alpha(at_rounds(ds[[name]], n), alpha), 2)
    rounds, scaling = cut.n.item(), scaling_of(name)
    # One window for all fields, so that maps side by side show which has spread further.
    cut = crop(cut, max(BALLISTIC.extent * rounds, 3 * rounds**0.5))
    across, up = free_sites(cut)

    ax = axes_or_new(ax)
    image = _draw_image(ax, cut[name].transpose(up, across).sortby([up, across]))
    _draw_ellipse(ax, cut, scaling.edge * rounds**scaling.exponent, scaling.edge_label)
    ax.set_title(f"{parameters_label(cut[name])}, n = {rounds}", fontsize="medium")
    ax.set(xlabel=f"site {axis_label(across)}{cut_label(cut)}")
    ax.set(ylabel=f"site {axis_label(up)}")
    return image


def _draw_image(ax: Axes, plane: xr.DataArray) -> AxesImage:
    values = plane.values.astype(float)
    finite = values[np.isfinite(values)]
    colours, norm = _colour_scale(finite)
    up, across = (plane[dim].values for dim in plane.dims)
    extent = (across[0] - 0.5, across[-1] + 0.5, up[0] - 0.5, up[-1] + 0.5)
    image = ax.imshow(values, cmap=colours, norm=norm, origin="lower", extent=extent)
    ax.set_autoscale_on(False)
    ax.locator_params(integer=True, nbins=5, min_n_ticks=1)
    if finite.size == 0:
        mark_undefined(ax)
    else:
        _draw_colour_bar(ax, image, finite)
    return image


def _draw_colour_bar(ax: Axes, image: AxesImage, values: Floats) -> None:
    bottom, top = image.get_clim()
    is_saturated = values.max() > top, values.min() < -top
    extend = {(True, True): "both", (True, False): "max", (False, True): "min"}
    bar = ax.figure.colorbar(
        image,
        cax=ax.inset_axes((1.03, 0.0, 0.04, 0.88)),
        extend=extend.get(is_saturated, "neither"),
    )
    bar.set_label("value", fontsize="small", labelpad=2)
    bar.ax.set_ylim(np.clip(values.min(), bottom, 0), top)
    bar.ax.locator_params(axis="y", nbins=4)
    bar.ax.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    bar.ax.tick_params(labelsize="small")
    bar.ax.yaxis.get_offset_text().set_fontsize("small")


def _colour_scale(values: Floats) -> tuple[Colormap, Normalize]:
    """White at 0. The few largest values saturate, lest a spike leave all the rest pale."""
    sizes = np.abs(values)
    if not sizes.any():
        return _SEQUENTIAL, Normalize(0, 1)
    visible = sizes[sizes >= _INVISIBLE * sizes.max()]
    top = np.quantile(visible, 1 - _SATURATED, method="higher")
    if values.min() < -_INVISIBLE * top:
        return _DIVERGING, Normalize(-top, top)
    return _SEQUENTIAL, Normalize(0, top)


def _draw_ellipse(ax: Axes, cut: xr.Dataset, radius: float, label: str) -> None:
    centre, shape = cut_ellipsoid(cut, radius)
    angles = np.linspace(0, 2 * np.pi, 361)
    across, up = centre[:, None] + shape @ np.array([np.cos(angles), np.sin(angles)])
    ax.plot(across, up, color=ORANGE, linewidth=1.4, dashes=(3, 1.6), label=label)
    ax.legend(
        loc="upper left", fontsize="small", frameon=False, borderaxespad=0.1, handlelength=1.6
    )
