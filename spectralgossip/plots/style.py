"""What all our pictures share: lines, axes, labels and legends.

Our choices are defaults. The user's Matplotlib style wins over them, and a panel's keyword
arguments over both.
"""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import get_backend, rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS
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
_OTHER_MARKS = "os^vDPX*<>hp"
_OTHER_DASHES = ("-", "--", "-.", ":")

# A journal's column is about 3.4 inches wide, and its page about 7.
_NARROW_INCHES = 4.1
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


def apply_style(artist: Artist, style: Style) -> None:
    """Give `artist` the properties that the user has passed to a panel."""
    try:
        artist.set(**style)
    except (AttributeError, TypeError, ValueError) as error:
        kind, cause = type(artist).__name__, str(error).splitlines()[0][:160].rstrip(".")
        raise InputError(f"{cause}: give properties of Matplotlib's {kind}.") from None


def style_lines(lines: Sequence[Line2D], style: Style) -> None:
    """Apply the user's `style` to each line. With several, its label is a prefix to their own."""
    for line in lines:
        is_shared = "label" in style and len(lines) > 1
        label = {"label": f"{style['label']}: {line.get_label()}"} if is_shared else {}
        apply_style(line, {**style, **label})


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


def add_legend(ax: Axes, handles: Sequence[Artist], **placing: Any) -> Legend:
    """Add a legend of `handles`, after the entries of a panel that was drawn on `ax` before."""
    before = ax.get_legend()
    named = {text.get_text() for text in before.get_texts()} if before else set()
    earlier = [line for line in ax.lines if line.get_label() in named]
    entries = {each.get_label(): each for each in [*earlier, *handles]}
    placing["frameon"] = rc_or_default("legend.frameon", placing.get("frameon", False))
    placing["loc"] = rc_or_default("legend.loc", placing.get("loc", "best"))
    size = rc_or_default("legend.fontsize", "small")
    legend = ax.legend(handles=list(entries.values()), fontsize=size, **placing)
    use_fallback_fonts(legend)
    return legend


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
    ax: Axes, lines: list[Line2D], *, iterates: int, ceiling: float = np.inf
) -> None:
    """Set the vertical range for `lines`, and add their legend in the room above them.

    The first `iterates` lines set the range, without their values above `ceiling`. The other lines
    are limits, which may be unbounded, so they can at most triple it.
    """
    columns = 1 if is_narrow(ax) else 2
    room = _ROOM_FOR_LEGEND * max(1, len(lines) / columns / 2)
    low, high = _value_range(lines[:iterates], ceiling)
    low, high = np.clip(_value_range(lines, ceiling), low - (high - low), high + (high - low))
    if not ax.get_autoscaley_on() and ax.get_legend():
        # A panel that was drawn here before stays in view.
        low, high = min(low, ax.dataLim.ymin), max(high, min(ax.dataLim.ymax, ax.get_ylim()[1]))
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + room * (high - low))
    heights = np.concatenate([line.get_ydata() for line in lines[:iterates]]).astype(float)
    if hidden := np.count_nonzero(np.abs(heights) > ceiling):
        note = f"{hidden} in a spike,\noff the scale"
        ax.text(1, 0.8, note, size="x-small", ha="right", va="top", transform=ax.transAxes)
    if all(np.isnan(line.get_ydata()).all() for line in lines):
        mark_undefined(ax)
    ax.ticklabel_format(axis="y", scilimits=(-6, 6), useMathText=True)
    legend = add_legend(
        ax,
        lines,
        loc="upper center",
        ncols=columns,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.4,
        handlelength=1.4,
    )
    for handle in legend.get_lines():
        handle.set_markersize(5)


def _value_range(lines: list[Line2D], ceiling: float) -> tuple[float, float]:
    """The least and the greatest of 0 and the finite values of `lines`, up to `ceiling` in size."""
    values = np.concatenate([line.get_ydata() for line in lines]).astype(float)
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
