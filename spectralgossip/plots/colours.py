"""The colours of a map, and its colour bar."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize

from spectralgossip.inputs.arrays import Floats
from spectralgossip.plots.style import mark_undefined

_DIVERGING = colormaps["RdBu"]
_SEQUENTIAL = ListedColormap(_DIVERGING(np.linspace(0.5, 1, 256)))
_INVISIBLE = 0.01
_SATURATED = 0.005
_ROUNDING = 1e-12


def colour_by_value(ax: Axes, image: ScalarMappable, values: Floats, label: str) -> None:
    """Colour the `image` of `values` blue where positive and red where negative, with a bar."""
    finite = values[np.isfinite(values)].astype(float)
    colours, norm = _colour_scale(finite)
    image.set_cmap(colours)
    image.set_norm(norm)
    if finite.size == 0:
        mark_undefined(ax)
    else:
        _draw_colour_bar(ax, image, finite, label)


def _draw_colour_bar(ax: Axes, image: ScalarMappable, values: Floats, label: str) -> None:
    bottom, top = image.get_clim()
    is_saturated = values.max() > top, values.min() < min(bottom, -top)
    extend = {(True, True): "both", (True, False): "max", (False, True): "min"}
    bar = ax.figure.colorbar(
        image,
        cax=ax.inset_axes((1.03, 0.0, 0.04, 0.88)),
        extend=extend.get(is_saturated, "neither"),
    )
    bar.set_label(label, fontsize="small", labelpad=2)
    bar.ax.set_ylim(max(bottom, min(values.min(), 0)), top)
    bar.ax.locator_params(axis="y", nbins=4)
    bar.ax.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    bar.ax.tick_params(labelsize="small")
    bar.ax.yaxis.get_offset_text().set_fontsize("small")


def _colour_scale(values: Floats) -> tuple[Colormap, Normalize]:
    """White at 0. The few largest values saturate, lest a spike leave all the rest pale.

    Values of one sign that lie close together, as near consensus, get the whole range of blues.
    """
    sizes = np.abs(values)
    if not sizes.any():
        return _SEQUENTIAL, Normalize(0, 1)
    if _ROUNDING * sizes.min() < np.ptp(values) < sizes.min():
        return _SEQUENTIAL, Normalize(values.min(), values.max())
    visible = sizes[sizes >= _INVISIBLE * sizes.max()]
    top = np.quantile(visible, 1 - _SATURATED, method="higher")
    if values.min() < -_INVISIBLE * top:
        return _DIVERGING, Normalize(-top, top)
    return _SEQUENTIAL, Normalize(0, top)
