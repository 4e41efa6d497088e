"""What all our pictures share: colours, axes, and the way that text and numbers are written."""

from fractions import Fraction

from matplotlib.axes import Axes

# Iterates are blue, darker as n grows, and limits are orange.
BLUES = ("#a3c6e3", "#4b94c7", "#0b3668")
ORANGE = "#ee7a16"
PALE_ORANGE = "#f9cf9f"

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or else the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def mark_undefined(ax: Axes) -> None:
    """Say why a panel is empty: its field is NaN throughout."""
    ax.text(0.5, 0.5, "not defined", ha="center", va="center", transform=ax.transAxes)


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

    >>> axis_label("v2")
    'v₂'
    """
    return dim.translate(_SUBSCRIPTS)


def power_label(base: str, exponent: float) -> str:
    """`base` to a whole or half-integer power.

    >>> power_label("n", 1), power_label("n", 2), power_label("n", 0.5), power_label("n", 1.5)
    ('n', 'n²', '√n', '√n³')
    """
    root, whole = ("", int(exponent)) if exponent % 1 == 0 else ("√", int(2 * exponent))
    return root + base + (str(whole).translate(_SUPERSCRIPTS) if whole != 1 else "")
