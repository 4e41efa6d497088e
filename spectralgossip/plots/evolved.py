"""The values of `evolve`, on a lattice or on a network."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.archive.schema import BOND, SITE
from spectralgossip.plots.canvas import axes_or_new, matplotlib_lock
from spectralgossip.plots.crystals import sites_along_row
from spectralgossip.plots.datasets import Data, as_fields, free_axes, with_variables
from spectralgossip.plots.labels import cut_title, field_label
from spectralgossip.plots.maps import draw_site_image
from spectralgossip.plots.networks import draw_nodes
from spectralgossip.plots.outer import example
from spectralgossip.plots.profiles import label_profile
from spectralgossip.plots.selection import choose_field, cut_at
from spectralgossip.plots.style import SERIES_STYLES, draw_marks, style_lines


@matplotlib_lock()
@fill_docstring
def evolved_values(
    ds: Data,
    field: str | None = None,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Line2D | AxesImage | PathCollection:
    """Draw x_n from `evolve` on all its sites or nodes.

    One dimension gives a mark for each site, and two give a map. In three or more, the map is the
    slice nearest to 0. On a network, x_n − mean is drawn at the nodes' positions, or else in their
    order. Of several samples the first is drawn, and of several β the nearest to 0. The field
    ``conductance`` is drawn as its mean over the bonds that leave each cell.

    Args:
        ds: The result of `evolve`.
        field: $drawn_field
        n: $drawn_n
        alpha: $drawn_alpha
        ax: $ax
        **style: Properties of the marks, such as color. $map_style

    Returns:
        The line of marks in one dimension, the image in more, or the points on a network.

    Raises:
        InputError: If the dataset is of another kind, or lacks the field, the n or the α.

    Example:
        >>> import spectralgossip as sg
        >>> line = sg.plots.evolved_values(sg.evolve("lazy-line", [1, 0, 3], n=[0, 8]))
        >>> line.axes.get_title()
        'Jacobi iteration, α = 1/2, n = 8'
    """
    ds = as_fields(ds, "evolve")
    name = choose_field(ds, field)
    cut = cut_at(example(with_variables(ds, [name])), n, alpha, 2)
    if BOND in cut[name].dims:
        cut = cut.drop_dims(SITE, errors="ignore").mean(BOND, keep_attrs=True)
    ax = axes_or_new(ax)
    if "node" in cut.dims:
        return draw_nodes(ax, cut[name], cut_title(cut, name) + "\n", style)
    dim, *others = free_axes(cut)
    if others:
        return draw_site_image(ax, cut, name, style)
    cut = sites_along_row(cut)
    line = draw_marks(ax, cut[dim], cut[name], field_label(ds, name), SERIES_STYLES[-1])
    style_lines([line], style)
    label_profile(ax, cut, name)
    return line
