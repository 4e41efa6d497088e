"""What all our pictures share: colours, lines, marks and bands.

Our choices are defaults. The user's Matplotlib style wins over them, and a panel's keyword
arguments over both.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from spectralgossip._base.errors import InputError
from spectralgossip.plots.outer import Spread

Style = Mapping[str, Any]
"""Properties of a Matplotlib artist, by name."""

# Iterates are blue, darker as n grows, and limits are orange.
BLUES = ("#a3c6e3", "#4b94c7", "#0b3668")
ORANGE = "#ee7a16"
PALE_ORANGE = "#f9cf9f"
GREY = "#7f7f7f"
# For further algorithms, and for a result that is drawn over another. None is grey or orange.
OTHER_COLOURS = ("#c0392b", "#17becf", "#1b7837", "#e377c2", "#5e3c99", "#a8a818", "#8c564b")

# A shade and a marker for each of up to three series, so that they differ in grey too.
SERIES_STYLES = tuple(zip(BLUES, "s^o", strict=True))
LIMIT_STYLE: dict[str, Any] = {"color": ORANGE, "linewidth": 1.5, "zorder": 3}


# More marks, and longer bands, are rasterized, so that a PDF or an SVG stays small.
MOST_VECTOR_MARKS = 5000
_MOST_POINTS_IN_A_BAND = 2000


def is_customised(key: str) -> bool:
    """Whether the user's style has changed this one of Matplotlib's settings."""
    return bool(rcParams[key] != rcParamsDefault[key])  # type: ignore[index, unused-ignore]


def rc_or_default(key: str, default: Any) -> Any:
    """One of Matplotlib's settings if the user has changed it, and otherwise `default`."""
    return rcParams[key] if is_customised(key) else default  # type: ignore[index, unused-ignore]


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
    band = ax.fill_between(x, low, high, color=line.get_color(), alpha=opacity, linewidth=0)
    band.set_rasterized(len(x) > _MOST_POINTS_IN_A_BAND)
    return band


def draw_spreads(ax: Axes, lines: Sequence[Line2D], spreads: Sequence[Spread]) -> str:
    """Shade the range of the samples along each line that has some, and return the words for it."""
    for line, spread in zip(lines, spreads, strict=True):
        if spread.note and spread.low.size == 1:
            ax.vlines(line.get_xdata(), spread.low, spread.high, color=line.get_color(), alpha=0.4)
        elif spread.note:
            draw_band(ax, line, spread.low, spread.high, opacity=0.2)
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
    taken, own = set(map(colour_of, earlier)), list(dict.fromkeys(map(colour_of, lines)))
    free = (colour for colour in OTHER_COLOURS if colour not in (*taken, *own))
    changed = dict(zip((colour for colour in own if colour in taken), free, strict=False))
    for line in lines:
        line.set_color(changed.get(colour_of(line), line.get_color()))


def colour_of(artist: Artist) -> str | None:
    """The colour of a line, in a form that can be compared."""
    return to_hex(artist.get_color()) if isinstance(artist, Line2D) else None


def draw_marks(
    ax: Axes, sites: xr.DataArray, values: Any, label: str, style: tuple[str, str]
) -> Line2D:
    """Draw a mark for each site. A line through values that oscillate would fill the panel."""
    colour, marker = style
    # Marks shrink as they crowd: they have the full size up to 60 sites, and the least from 300.
    size = np.clip(38 / np.sqrt(sites.size), 2.2, 5.0)
    marks = {"marker": marker, "markersize": size, "markeredgewidth": 0, "linestyle": "none"}
    line = draw_line(ax, sites, values, color=colour, label=label, **marks)
    line.set_rasterized(sites.size > MOST_VECTOR_MARKS)
    return line
