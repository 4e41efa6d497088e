"""What all our pictures share: lines, axes, labels and legends.

Our choices are defaults. The user's Matplotlib style wins over them, and a panel's keyword
arguments over both.
"""

import itertools
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import get_backend, rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.plots.outer import Spread
from spectralgossip.plots.typesetting import use_fallback_fonts

Style = Mapping[str, Any]
"""Properties of a Matplotlib artist, by name."""

# Iterates are blue, darker as n grows, and limits are orange.
BLUES = ("#a3c6e3", "#4b94c7", "#0b3668")
ORANGE = "#ee7a16"
PALE_ORANGE = "#f9cf9f"
GREY = "#7f7f7f"

# A shade and a marker for each of up to three series, so that they differ in grey too.
SERIES_STYLES = tuple(zip(BLUES, "s^o", strict=True))
LIMIT_STYLE: dict[str, Any] = {"color": ORANGE, "linewidth": 1.5, "zorder": 3}

# The lines of algorithms, in the order of their registry. Like shades differ in their dashes.
_ALGORITHM_STYLES: tuple[dict[str, Any], ...] = (
    {"color": "#8c8c8c"},
    {"color": "#b07cc6", "linestyle": "-."},
    {"color": BLUES[1], "linestyle": "--"},
    {"color": BLUES[2]},
    {"color": "#3a9d5d", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    {"color": ORANGE, "linewidth": 2.8},
    {"color": "black", "linestyle": ":"},
)
# Later algorithms differ in their marks too, so that any two can be told apart in grey.
OTHER_COLOURS = (
    "#c0392b",
    "#17becf",
    "#8c564b",
    "#666666",
    "#e377c2",
    "#1b7837",
    "#a8a818",
    "#5e3c99",
    "#d95f02",
)
# For a result that is drawn over another. None is near simple gossip's grey or a limit's orange.
_OVERLAY_COLOURS = (
    "#c0392b",
    "#1b7837",
    "#e377c2",
    "#17becf",
    "#5e3c99",
    "#a8a818",
    "#8c564b",
    "#000000",
)
_OTHER_MARKS = "os^vDPX*<>hp"
_OTHER_DASHES = ("-", "--", "-.", ":")

# A journal's column is about 3.4 inches wide, and its page about 7.
_NARROW_INCHES = 4.1
# Under a panel, the room that its ticks and its axis label take, as a multiple of the font's size.
_AXIS_DEPTH = 3.6
_BELOW = "legend-below"  # Marks such a legend.
_LEGEND_MARGIN = 0.2  # In inches.
# The share of the values' range that is left free above them, for two rows of a legend.
_ROOM_FOR_LEGEND = 0.28
# More marks than this are rasterized, so that a PDF or an SVG stays small.
MOST_VECTOR_MARKS = 5000


_lock = threading.RLock()


@contextmanager
def matplotlib_lock() -> Iterator[None]:
    """Let one thread draw at a time: all share Matplotlib's settings and its parser of formulas."""
    with _lock:
        yield


class _NotebookFigure(Figure):
    """A figure that a notebook shows once.

    A notebook shows a cell's value, and then every figure that is still open in pyplot.
    """

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        hide_from_notebook(self)
        return {}


def new_figure() -> Figure:
    """An empty figure of pyplot's, which a notebook shows once even if it is a cell's value."""
    import matplotlib.pyplot as plt

    return plt.figure(FigureClass=_NotebookFigure, layout="constrained")


def hide_from_notebook(figure: Figure) -> None:
    """Keep a notebook from showing `figure` at the end of the cell."""
    if figure.canvas.manager is not None and "inline" in get_backend():
        import matplotlib.pyplot as plt

        plt.close(figure)


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or else the axes of a new pyplot figure."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(f"ax is a {type(ax).__name__}: give one Axes, such as axes[0].")
    return new_figure().add_subplot()


def is_customised(key: str) -> bool:
    """Whether the user's style has changed this one of Matplotlib's settings."""
    return bool(rcParams[key] != rcParamsDefault[key])  # type: ignore[index, unused-ignore]


def rc_or_default(key: str, default: Any) -> Any:
    """One of Matplotlib's settings if the user has changed it, and otherwise `default`."""
    return rcParams[key] if is_customised(key) else default  # type: ignore[index, unused-ignore]


def is_narrow(ax: Axes) -> bool:
    """Whether `ax` is in a figure of about the width of a journal's column."""
    return bool(ax.figure.bbox.width / ax.figure.dpi < _NARROW_INCHES)


def draw_line(ax: Axes, x: Any, y: Any, *, is_result: bool = False, **defaults: Any) -> Line2D:
    """Draw a line with the properties `defaults`, except those that the user's style sets.

    Under the user's own cycle of colours, a result takes the next colour, and a limit is neutral.
    An orange line counts as a limit unless `is_result`.
    """
    for key in ("linewidth", "markersize"):
        defaults[key] = rc_or_default(f"lines.{key}", defaults.get(key))
    if is_customised("axes.prop_cycle"):
        neutral = {ORANGE: rcParams["text.color"], PALE_ORANGE: "0.75"}
        if defaults.get("color") in neutral and not is_result:
            defaults["color"] = neutral[defaults["color"]]
        else:
            cycled = rcParams["axes.prop_cycle"].keys
            defaults = {
                key: value
                for key, value in defaults.items()
                if key not in cycled or value == "none"
            }
    return ax.plot(x, y, **{key: value for key, value in defaults.items() if value is not None})[0]


def draw_band(ax: Axes, line: Line2D, low: Any, high: Any, opacity: float) -> Artist:
    """Shade the range from `low` to `high` along `line`, in its colour."""
    x: Any = line.get_xdata()
    return ax.fill_between(x, low, high, color=line.get_color(), alpha=opacity, linewidth=0)


def draw_spreads(ax: Axes, lines: Sequence[Line2D], spreads: Sequence[Spread]) -> str:
    """Shade the range of the samples along each line that has some, and return the words for it."""
    for line, spread in zip(lines, spreads, strict=True):
        if spread.note and spread.low.size == 1:
            ax.vlines(line.get_xdata(), spread.low, spread.high, color=line.get_color(), alpha=0.4)
        elif spread.note:
            band = draw_band(ax, line, spread.low, spread.high, opacity=0.2)
            band.set_rasterized(spread.low.size > MOST_VECTOR_MARKS)
    return max((spread.note for spread in spreads), default="")


def apply_style(artist: Artist, style: Style) -> None:
    """Give `artist` the properties that the user has passed to a panel."""
    try:
        artist.set(**style)
    except (AttributeError, TypeError, ValueError) as error:
        kind, cause = type(artist).__name__, str(error).splitlines()[0][:160].rstrip(".")
        raise InputError(f"{cause}: give properties of Matplotlib's {kind}.") from None


def style_lines(lines: Sequence[Line2D], style: Style) -> None:
    """Apply the user's `style` to each line. With several, its label is a prefix to their own.

    A colour that an earlier panel has used on the same axes first gives way to a new one.
    """
    _avoid_earlier_colours(lines)
    for line in lines:
        is_shared = "label" in style and len(lines) > 1
        label = {"label": f"{style['label']}: {line.get_label()}"} if is_shared else {}
        apply_style(line, {**style, **label})


def _avoid_earlier_colours(lines: Sequence[Line2D]) -> None:
    if not lines or (ax := lines[0].axes) is None:
        return
    earlier = itertools.takewhile(lambda line: line is not lines[0], ax.lines)
    taken, own = set(map(_colour_of, earlier)), list(dict.fromkeys(map(_colour_of, lines)))
    free = (colour for colour in _OVERLAY_COLOURS if colour not in (*taken, *own))
    changed = dict(zip((colour for colour in own if colour in taken), free, strict=False))
    for line in lines:
        line.set_color(changed.get(_colour_of(line), line.get_color()))


def _colour_of(artist: Artist) -> str | None:
    return to_hex(artist.get_color()) if isinstance(artist, Line2D) else None


def algorithm_styles(names: Iterable[str]) -> list[dict[str, Any]]:
    """The arguments of `draw_line` for each algorithm. A registered one always gets the same."""
    names = list(names)
    order = list(dict.fromkeys([*ALGORITHMS, *names]))
    return [_algorithm_style(order.index(name)) | {"is_result": True} for name in names]


def _algorithm_style(rank: int) -> dict[str, Any]:
    if (later := rank - len(_ALGORITHM_STYLES)) < 0:
        return _ALGORITHM_STYLES[rank]
    choices = {"color": OTHER_COLOURS, "linestyle": _OTHER_DASHES, "marker": _OTHER_MARKS}
    marks = {"markevery": (0.03 * (later % 4), 0.12), "markersize": 4.5, "linewidth": 1.2}
    return {key: each[later % len(each)] for key, each in choices.items()} | marks


def add_legend(
    ax: Axes, handles: Sequence[Artist], *, note: str = "", below: bool = False, **placing: Any
) -> Legend:
    """Add a legend of `handles` under a `note`, after the entries of an earlier panel on `ax`.

    At a column's width there is no free room among the data, so it stands `below` the panel.
    """
    before = ax.get_legend()
    named = {text.get_text() for text in before.get_texts()} if before else set()
    earlier = [line for line in ax.lines if line.get_label() in named]
    entries = {(each.get_label(), _colour_of(each)): each for each in [*earlier, *handles]}
    placing["frameon"] = rc_or_default("legend.frameon", placing.get("frameon", False))
    placing["loc"] = rc_or_default("legend.loc", placing.get("loc", "best"))
    if is_below := _belongs_below(ax, below) and "bbox_to_anchor" not in placing:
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


def _belongs_below(ax: Axes, is_asked: bool = False) -> bool:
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


def mark_undefined(ax: Axes) -> None:
    """Say why a panel is empty: its field is NaN throughout."""
    ax.text(0.5, 0.5, "not defined", ha="center", va="center", transform=ax.transAxes)


def label_panel(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    """Give a panel its title and the labels of its axes."""
    ax.set_title(title, fontsize=rc_or_default("axes.titlesize", "medium"))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
        use_fallback_fonts(text)


def finish_panel(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    """Label a panel of curves. Hide its top and right spines unless the user styles them."""
    label_panel(ax, title, xlabel, ylabel)
    if not (
        is_customised("xtick.top")
        or is_customised("ytick.right")
        or is_customised("axes.edgecolor")
    ):
        ax.spines[["top", "right"]].set_visible(False)


def draw_marks(
    ax: Axes, sites: xr.DataArray, values: xr.DataArray, label: str, style: tuple[str, str]
) -> Line2D:
    """Draw a mark for each site. A line through values that oscillate would fill the panel."""
    colour, marker = style
    # Marks shrink as they crowd: they have the full size up to 60 sites, and the least from 300.
    size = np.clip(38 / np.sqrt(sites.size), 2.2, 5.0)
    marks = {"marker": marker, "markersize": size, "markeredgewidth": 0, "linestyle": "none"}
    line = draw_line(ax, sites, values, color=colour, label=label, **marks)
    line.set_rasterized(sites.size > MOST_VECTOR_MARKS)
    return line


def fit_under_legend(
    ax: Axes,
    lines: list[Line2D],
    *,
    iterates: int,
    ceiling: float = np.inf,
    bands: Sequence[Any] = (),
    note: str = "",
) -> None:
    """Set the vertical range for `lines`, and add their legend in the room above them.

    The first `iterates` lines and the edges of their `bands` set the range, without their values
    above `ceiling`. The other lines are limits, which may be unbounded, so they can at most
    triple it.
    """
    columns = 1 if is_narrow(ax) else 2
    rows = len(lines) / columns + bool(note)
    room = 0.04 if _belongs_below(ax) else _ROOM_FOR_LEGEND * max(1, rows / 2)
    curves = [line.get_ydata() for line in lines]
    low, high = _value_range([*curves[:iterates], *bands], ceiling)
    widest = _value_range([*curves, *bands], ceiling)
    low, high = np.clip(widest, low - (high - low), high + (high - low))
    if not ax.get_autoscaley_on() and ax.get_legend():
        # A panel that was drawn here before stays in view.
        low, high = min(low, ax.dataLim.ymin), max(high, min(ax.dataLim.ymax, ax.get_ylim()[1]))
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + room * (high - low))
    heights = np.concatenate([line.get_ydata() for line in lines[:iterates]]).astype(float)
    if hidden := np.count_nonzero(np.abs(heights) > ceiling):
        spike = f"{hidden} in a spike,\noff the scale"
        ax.text(1, 0.8, spike, size="x-small", ha="right", va="top", transform=ax.transAxes)
    if all(np.isnan(line.get_ydata()).all() for line in lines):
        mark_undefined(ax)
    ax.ticklabel_format(axis="y", scilimits=(-6, 6), useMathText=True)
    legend = add_legend(
        ax,
        lines,
        note=note,
        loc="upper center",
        ncols=columns,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.4,
        handlelength=1.4,
    )
    for handle in legend.get_lines():
        handle.set_markersize(5)


def _value_range(curves: list[Any], ceiling: float) -> tuple[float, float]:
    """The least and greatest of 0 and the finite values of `curves`, up to `ceiling` in size."""
    values = np.concatenate(curves).astype(float)
    values = values[np.isfinite(values) & (np.abs(values) <= ceiling)]
    return values.min(initial=0), values.max(initial=0)


def figure_of(drawn: object) -> Figure:
    """The whole figure that holds an artist, or the first of a list of them."""
    found = drawn[0] if isinstance(drawn, list | tuple) and drawn else drawn
    found = getattr(found, "figure", None)
    if isinstance(found, SubFigure):
        found = found.get_figure(root=True)
    if not isinstance(found, Figure):
        raise InputError(
            f"can't save a {type(drawn).__name__} as a picture: give a figure, or what a "
            "function of sg.plots returns, then the path."
        )
    return found
