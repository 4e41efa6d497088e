"""Pictures of a plane: a field with its predicted ellipse, and a multiplier."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.image import AxesImage

from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.archive.schema import SITE
from spectralgossip.plots.canvas import axes_or_new, label_panel, matplotlib_lock
from spectralgossip.plots.colours import colour_by_value, colour_scale, spike_level
from spectralgossip.plots.crystals import (
    cells_to_page,
    is_crystal,
    nearest_site_image,
    sum_over_sites,
    wave_vectors,
)
from spectralgossip.plots.datasets import Data, as_fields, free_axes, with_variables
from spectralgossip.plots.labels import cut_labels, cut_title
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.outer import example
from spectralgossip.plots.selection import (
    BALLISTIC,
    choose_field,
    crop,
    cut_at,
    cut_ellipsoid,
    scaling_of,
)
from spectralgossip.plots.style import ORANGE, Style, draw_line
from spectralgossip.studies.disordered import medium_variables

# Along an axis, a panel in print has about this many pixels. A crystal's cell needs a few of them.
_MOST_PIXELS = 1001
_MOST_CRYSTAL_CELLS = 201
# A large plane is read in strips of this width, so that it is never in memory whole.
_PIXELS_IN_A_STRIP = 128

_FRONT_STYLE: dict[str, Any] = {"color": ORANGE, "linewidth": 1.4, "dashes": (3, 1.6)}


@matplotlib_lock()
@fill_docstring
def site_map(
    ds: Data,
    field: str | None = None,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> AxesImage:
    """Draw a field over the first two axes; in three or more dimensions, its central slice.

    With ‖v‖² = ⟨v,Q⁻¹v⟩, the dashed ellipse is the EPD solution's front ‖v‖ = n or, for ``simple``
    and ``heat``, two standard deviations, ‖v‖ = 2√n. Positive values are blue, and negative ones
    red. A crystal's sites are at their Cartesian positions, and a pixel shows the nearest. Of
    several samples the first is drawn, and of several β the nearest to 0.

    The colours saturate on the top 0.5% of the sites that show or, on a crystal, above twice their
    85th percentile, so that a flat band's spike does not set the scale. Values of one sign within a
    factor of two get the whole range of blues. Beyond 1001 sites along an axis, or 201 cells of a
    crystal, a pixel is the mean of a block.

    Args:
        ds: A dataset from `simulate`, or one of its variables.
        field: $drawn_field
        n: $drawn_n
        alpha: $drawn_alpha
        ax: $ax
        **style: $map_style

    Returns:
        The image.

    Raises:
        InputError: If the dataset is of another kind, has only one axis of sites, or lacks the
            field, the n or the α.

    Example:
        >>> import spectralgossip as sg
        >>> image = sg.plots.site_map(sg.simulate("triangular", n=30))
        >>> image.axes.get_title()
        'Jacobi iteration, α = 1, n = 30'
    """
    ds = as_fields(ds)
    name = choose_field(ds, field)
    if len(free_axes(ds)) < 2:
        raise InputError("a map needs two axes of sites, and this dataset has one: use profile.")
    cut = cut_at(example(with_variables(ds, [name])), n, alpha, 2)
    if name in medium_variables(cut):
        return draw_site_image(axes_or_new(ax), cut, name, style)
    rounds, scaling = cut.n.item(), scaling_of(ds, name)
    # All fields have the same window, so that maps side by side show which has spread further.
    extent = max(BALLISTIC.extent * rounds, 3 * rounds**0.5)
    cut = crop(cut, extent)

    ax = axes_or_new(ax)
    image = draw_site_image(ax, cut, name, style)
    centre, shape = cut_ellipsoid(cut, scaling.front * rounds**scaling.exponent)
    angles = np.linspace(0, 2 * np.pi, 361)
    edge = centre + np.column_stack([np.cos(angles), np.sin(angles)]) @ shape.T
    across, up = (cells_to_page(cut, edge) if is_crystal(cut) else edge).T
    front = draw_line(ax, across, up, label=scaling.front_label, **_FRONT_STYLE)
    add_legend(ax, [front], loc="upper left", borderaxespad=0.1, handlelength=1.6)
    if is_crystal(cut):
        # The cells make a slanted window, whose far corners show nothing.
        centre, shape = cut_ellipsoid(cut, extent)
        middle, rim = cells_to_page(cut, np.array([centre, centre + shape[:, 0]]))
        half, (left, right, bottom, top) = np.linalg.norm(rim - middle) + 1, image.get_extent()
        if left < middle[0] < right and bottom < middle[1] < top:
            ax.set_xlim(max(left, middle[0] - half), min(right, middle[0] + half))
            ax.set_ylim(max(bottom, middle[1] - half), min(top, middle[1] + half))
    return image


def draw_site_image(ax: Axes, cut: xr.Dataset, name: Hashable, style: Style) -> AxesImage:
    """Draw and label the variable `name` of a `cut` over two axes of sites, at one n and α."""
    across, up = free_axes(cut)
    if is_crystal(cut):
        field = cut[name] if SITE in cut.dims else cut[name].expand_dims(SITE)
        plane = _block_means(field, across, up, _MOST_CRYSTAL_CELLS)
        pixels, extent = nearest_site_image(plane)
        scale = colour_scale(pixels, spike_level(pixels))
    else:
        plane = _block_means(cut[name], across, up)
        pixels, scale = plane.values.astype(float), None
        extent = (*_edges(plane[across]), *_edges(plane[up]))
    image = ax.imshow(pixels, origin="lower", extent=extent)
    colour_by_value(ax, image, pixels, "value", style, scale=scale)
    ax.grid(visible=False)
    ax.set_autoscale_on(False)
    ax.locator_params(integer=True, nbins=5, min_n_ticks=1)
    label_panel(ax, cut_title(cut, name), *cut_labels(cut))
    return image


def multiplier_map(ds: xr.Dataset, field: str, *, ax: Axes) -> QuadMesh:
    """Draw the real part of a field at the largest n, over the first two axes of frequencies."""
    cut = sum_over_sites(cut_at(example(with_variables(ds, [field])), None, None, 2))
    across, up = free_axes(cut)
    plane = _block_means(cut[field], across, up)
    values = plane.values.real
    places = wave_vectors(plane) if is_crystal(cut) else (plane[across], plane[up])
    shading: Any = "gouraud" if is_crystal(cut) else "nearest"
    mesh = ax.pcolormesh(*places, values, shading=shading, rasterized=True)
    colour_by_value(ax, mesh, values, "real part" if plane.dtype.kind == "c" else "multiplier", {})
    label_panel(ax, cut_title(cut, field), *cut_labels(cut))
    if is_crystal(cut):
        ax.set_aspect("equal")
    else:
        ax.set_box_aspect(1)
    return mesh


def _block_means(
    plane: xr.DataArray, across: str, up: str, most: int = _MOST_PIXELS
) -> xr.DataArray:
    """`plane` in memory, over ascending (`up`, `across`), in no more points than a picture shows.

    A larger one is averaged over blocks, a strip at a time. Sampling it would alias its ripples.
    """
    blocks = {dim: math.ceil(plane.sizes[dim] / most) for dim in (across, up)}
    width = blocks[across] * _PIXELS_IN_A_STRIP
    strips = [
        plane.isel({across: slice(start, start + width)}).coarsen(blocks, boundary="trim").mean()
        for start in range(0, plane.sizes[across] - blocks[across] + 1, width)
    ]
    return xr.concat(strips, across).compute().transpose(..., up, across).sortby([up, across])


def _edges(centres: xr.DataArray) -> tuple[float, float]:
    """The outer edges of the first and the last of the pixels with these evenly spaced centres."""
    first, last = centres.values[[0, -1]]
    half = (last - first) / (centres.size - 1) / 2 if centres.size > 1 else 0.5
    return first - half, last + half
