"""What a panel is drawn on: figures and axes, their labels, and the lock that guards them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import get_backend
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from spectralgossip._base.errors import InputError
from spectralgossip.plots.style import is_customised, rc_or_default
from spectralgossip.plots.typesetting import use_fallback_fonts

# A journal's column is about 3.4 inches wide, and its page about 7.
_NARROW_INCHES = 4.1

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


def is_narrow(ax: Axes) -> bool:
    """Whether `ax` is in a figure of about the width of a journal's column."""
    return bool(ax.figure.bbox.width / ax.figure.dpi < _NARROW_INCHES)


def is_leftmost(ax: Axes) -> bool:
    """Whether `ax` is the first panel of its row, which labels the axis that they share."""
    return (place := ax.get_subplotspec()) is None or place.is_first_col()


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
