"""What all our pictures share: colours, axes, and the way that text and numbers are written."""

from fractions import Fraction
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralgossip.inputs.exceptions import InputError

# Iterates are blue, darker as n grows, and limits are orange.
BLUES = ("#a3c6e3", "#4b94c7", "#0b3668")
ORANGE = "#ee7a16"
PALE_ORANGE = "#f9cf9f"
GREY = "#7f7f7f"

# A shade and a marker for each of up to three series, so that they differ in grey too.
SERIES_STYLES = tuple(zip(BLUES, "s^o", strict=True))
LIMIT_STYLE: dict[str, Any] = {"color": ORANGE, "linewidth": 1.5, "zorder": 3}

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or else the axes of a new pyplot figure."""
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(f"ax is a {type(ax).__name__}: give one Axes, such as axes[0].")
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def sized_figure(figure: Figure | None, width: float, height: float) -> Figure:
    """`figure`, or else a new pyplot figure, at this size in inches and ready for panels."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    return figure


def mark_undefined(ax: Axes) -> None:
    """Say why a panel is empty: its field is NaN throughout."""
    ax.text(0.5, 0.5, "not defined", ha="center", va="center", transform=ax.transAxes)


def finish_panel(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    """Label a panel of curves, and open its frame."""
    ax.set_title(title, fontsize="medium")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)


def literal(text: object, width: int = 60) -> str:
    """A user's text, cut to `width`, so that Matplotlib does not take it for a formula.

    >>> print(literal("from $1 to $2"))
    from \\$1 to \\$2
    """
    text = str(text)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def number_label(value: float) -> str:
    """A parameter as people write it.

    >>> number_label(0.75), number_label(2.0), number_label(-0.123)
    ('3/4', '2', '−0.123')
    """
    fraction = Fraction(value).limit_denominator(8)
    return (str(fraction) if float(fraction) == value else f"{value:.6g}").replace("-", "−")


def axis_label(dim: str) -> str:
    """A dimension's name with its number lowered.

    >>> axis_label("v2"), axis_label("xi")
    ('v₂', 'ξ')
    """
    return dim.replace("xi", "ξ").translate(_SUBSCRIPTS)


def power_label(base: str, exponent: float) -> str:
    """`base` to a whole or half-integer power.

    >>> power_label("n", 1), power_label("n", 2), power_label("n", 0.5), power_label("n", 1.5)
    ('n', 'n²', '√n', '√n³')
    """
    root, whole = ("", int(exponent)) if exponent % 1 == 0 else ("√", int(2 * exponent))
    return root + base + (str(whole).translate(_SUPERSCRIPTS) if whole != 1 else "")
