"""A panel's legend: among the data, or under the panel where there is no room for it."""

from collections.abc import Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from spectralgossip.plots.canvas import figure_of, is_narrow
from spectralgossip.plots.style import colour_of, is_customised, rc_or_default
from spectralgossip.plots.typesetting import use_fallback_fonts

# Under a panel, the room that its ticks and its axis label take, as a multiple of the font's size.
_AXIS_DEPTH = 3.6
_BELOW = "legend-below"  # Marks such a legend.
_LEGEND_MARGIN = 0.2  # In inches.


def add_legend(
    ax: Axes, handles: Sequence[Artist], *, note: str = "", below: bool = False, **placing: Any
) -> Legend:
    """Add a legend of `handles` under a `note`, after the entries of an earlier panel on `ax`.

    At a column's width there is no free room among the data, so it stands `below` the panel.
    """
    before = ax.get_legend()
    named = {text.get_text() for text in before.get_texts()} if before else set()
    earlier = [line for line in ax.lines if line.get_label() in named]
    entries = {(each.get_label(), colour_of(each)): each for each in [*earlier, *handles]}
    placing["frameon"] = rc_or_default("legend.frameon", placing.get("frameon", False))
    placing["loc"] = rc_or_default("legend.loc", placing.get("loc", "best"))
    if is_below := belongs_below(ax, below) and "bbox_to_anchor" not in placing:
        depth = _AXIS_DEPTH * rcParams["font.size"] / 72
        anchor = ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans)
        placing |= {"loc": "upper center", "ncols": 1, "borderaxespad": 0}
        placing |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    size = rc_or_default("legend.fontsize", "small")
    placing |= {"title": note or None, "title_fontsize": size, "alignment": "left"}
    legend = ax.legend(handles=list(entries.values()), fontsize=size, **placing)
    use_fallback_fonts(legend)
    legend.set_gid(_BELOW if is_below else None)
    if figure_of(ax).get_layout_engine() is None and is_below:
        _raise_panel(ax, height_below(legend) - height_below(before))
    return legend


def belongs_below(ax: Axes, is_asked: bool = False) -> bool:
    """Whether the legend of `ax` stands under it."""
    return (is_asked or is_narrow(ax)) and not is_customised("legend.loc")


def height_below(legend: Legend | None) -> float:
    """The inches that a legend takes below its panel."""
    if legend is None or legend.get_gid() != _BELOW:
        return 0.0
    return legend.get_window_extent().height / legend.figure.dpi + _LEGEND_MARGIN


def _raise_panel(ax: Axes, inches: float) -> None:
    """Lift the bottom of a panel to make room under it, which no layout engine will do here."""
    left, bottom, width, height = ax.get_position(original=True).bounds
    lift = min(inches * ax.figure.dpi / ax.figure.bbox.height, height / 2)
    ax.set_position((left, bottom + lift, width, height - lift))
