"""The colour scale of a map, and its bar."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.image import AxesImage

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip.plots.canvas import mark_undefined
from spectralgossip.plots.style import Style, apply_style, rc_or_default
from spectralgossip.plots.typesetting import use_fallback_fonts

DIVERGING = colormaps["RdBu"]
_SEQUENTIAL = ListedColormap(DIVERGING(np.linspace(0.5, 1, 256)))
# A value below this share of the largest looks white.
_INVISIBLE = 0.01
# This share of the visible values lies above the scale, so that a few peaks don't pale the rest.
_SATURATED = 0.005
# Values that differ by less than this, relatively, count as equal.
_ROUNDING = 1e-12


def colour_by_value(
    ax: Axes,
    image: AxesImage | Collection,
    values: Floats,
    label: str,
    style: Style,
    *,
    scale: tuple[Colormap, Normalize] | None = None,
) -> None:
    """Colour the `image` of `values`, and add a bar. The user's `style` wins over the `scale`.

    By default positive values are blue, and negative ones red.
    """
    finite = values[np.isfinite(values)].astype(float)
    colours, norm = scale or colour_scale(finite)
    rest: dict[str, Any] = {key: value for key, value in style.items() if value is not None}
    limits = rest.pop("vmin", None), rest.pop("vmax", None)
    label = rest.pop("label", label)
    is_default_scale = limits == (None, None) and "norm" not in rest
    if isinstance(rest.get("norm"), Normalize) and limits != (None, None):
        raise InputError("a norm has limits of its own: give vmin and vmax to it, not beside it.")
    if limits[0] is None and limits[1] is not None and norm.vmin == -(norm.vmax or 0):
        norm = Normalize(-abs(limits[1]), limits[1])  # The scale stays symmetric about 0.
    apply_style(image, {"cmap": rc_or_default("image.cmap", colours), "norm": norm} | rest)
    apply_style(image, {"clim": limits})
    if finite.size == 0:
        mark_undefined(ax)
        return
    image.autoscale_None()
    bottom, top = image.get_clim()
    is_saturated = (
        finite.max() > top,
        finite.min() < (min(bottom, -top) if is_default_scale else bottom),
    )
    # An arrow marks each end of the bar that some values exceed.
    extend = {(True, True): "both", (True, False): "max", (False, True): "min"}
    bar = ax.figure.colorbar(
        image,
        cax=ax.inset_axes((1.03, 0.0, 0.04, 0.88)),
        extend=extend.get(is_saturated, "neither"),
    )
    bar.set_label(label, fontsize=rc_or_default("axes.labelsize", "small"), labelpad=2)
    use_fallback_fonts(bar.ax.yaxis.label)
    if is_default_scale:
        bar.ax.set_ylim(max(bottom, min(finite.min(), 0)), top)
    if type(image.norm) is Normalize:
        bar.ax.locator_params(axis="y", nbins=4)
        bar.ax.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    bar.ax.tick_params(labelsize=(size := rc_or_default("ytick.labelsize", "small")))
    bar.ax.yaxis.get_offset_text().set_fontsize(size)


def colour_scale(values: Floats, ceiling: float = np.inf) -> tuple[Colormap, Normalize]:
    """A scale that is white at 0. The largest values saturate, and all above the `ceiling`.

    Values of one sign that lie close together, as near consensus, get the whole range of blues.
    """
    values = values[np.isfinite(values)]
    sizes = np.abs(values)
    if not sizes.any():
        return _SEQUENTIAL, Normalize(0, 1)
    if _ROUNDING * sizes.min() < np.ptp(values) < sizes.min():
        return _SEQUENTIAL, Normalize(values.min(), values.max())
    top = min(_visible_quantile(values, 1 - _SATURATED), ceiling)
    if values.min() < -_INVISIBLE * top:
        return DIVERGING, Normalize(-top, top)
    return _SEQUENTIAL, Normalize(0, top)


def spike_level(values: Floats) -> float:
    """The size above which `values` count as a spike, such as a flat band leaves at the start.

    It is twice the 85th percentile of the visible values.
    """
    return 2 * _visible_quantile(values[np.isfinite(values)], 0.85) or np.inf


def _visible_quantile(values: Floats, share: float) -> float:
    """A quantile of the sizes of those `values` that are large enough to be seen."""
    sizes = np.abs(values)
    visible = sizes[sizes >= _INVISIBLE * sizes.max(initial=0)]
    return float(np.quantile(visible, share, method="higher")) if visible.size else 0.0
