"""`overview`: a dataset's panels, arranged in one figure."""

import pkgutil
from itertools import chain

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralgossip._base.arguments import Number
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.plots.canvas import figure_of, matplotlib_lock, new_figure
from spectralgossip.plots.datasets import Data, as_dataset, kind_of
from spectralgossip.plots.files import check_within
from spectralgossip.plots.labels import add_title
from spectralgossip.plots.layouts import Picture, Rows, in_rows
from spectralgossip.plots.legends import height_below
from spectralgossip.plots.style import rc_or_default
from spectralgossip.studies import STUDIES

# In inches: a panel's usual width, and the least at which its title and legend still fit.
_PANEL_WIDTH = 3.6
_LEAST_PANEL_WIDTH = 3.0
# Panels are stacked sooner than squeezed below this share of their usual width.
_LEAST_PANEL_SHARE = 0.7
_MOST_IN_A_ROW = 4  # When a single column is laid on its side.
_WIDTH_RANGE = (2, 100)
_TITLE_HEIGHT = 0.5


@matplotlib_lock()
def overview(
    ds: Data, *, figure: Figure | None = None, ax: Axes | None = None, width: Number | None = None
) -> Figure:
    """Draw any dataset of this package, in the picture of the study that made it.

    Fields are drawn against their limits, with a column for each iteration. Of many n, α or β
    about three are drawn, with α = d/2 and β = 0 among them, and the title or the legend says how
    many α and β are left out. A scan over α or β by `rates`, `errors` or `noise` is also drawn
    against them. Samples show as maps of the first few, and as curves of their mean in a band. Only
    the values that are drawn are read. The manual's page on pictures describes each kind.

    Args:
        ds: A dataset from any study or archive, or one of its variables.
        figure: An empty figure to resize and draw in. By default a new one is made.
        ax: Axes on which to draw the main panel alone, in place of a whole figure.
        width: The figure's width in inches, from 2 to 100. The panels are stacked to fit it. By
            default it is that of your ``figure.figsize`` if you have set that, or else what the
            panels need.

    Returns:
        The figure.

    Raises:
        InputError: If the dataset is of no known kind or lacks what its picture needs, or if both
            `figure` and `ax` are given.

    Example:
        >>> import spectralgossip as sg
        >>> figure = sg.plots.overview(sg.simulate("lazy-line", n=30))
        >>> [ax.get_title() for ax in figure.axes]
        ['Simple gossip, n = 30', 'Jacobi iteration, α = 1/2, n = 30']
    """
    ds = as_dataset(ds)
    picture = _picture_of(kind_of(ds))
    if not isinstance(figure, Figure | None):
        raise InputError(f"figure is a {type(figure).__name__}: give a Figure, or an Axes as ax.")
    if ax is None:
        return _draw_whole(ds, picture, figure, width)
    if figure is not None:
        raise InputError("figure and ax both say where to draw: give only one.")
    if picture.main_panel is None:
        picture.rows(picture.narrowed(ds))[0][0](ax=ax)
    else:
        picture.main_panel(ds, ax=ax)
    return figure_of(ax)


def _picture_of(kind: str) -> Picture:
    """The picture that the study of this `kind` names."""
    try:
        study = STUDIES.find(kind)
    except InputError:
        raise InputError(
            f"there is no picture for the kind {quoted(kind)}: "
            f"give a dataset from one of {', '.join(STUDIES)}."
        ) from None
    picture: Picture = pkgutil.resolve_name(study.picture)
    return picture


def _draw_whole(
    ds: xr.Dataset, picture: Picture, figure: Figure | None, width: Number | None
) -> Figure:
    ds = picture.narrowed(ds)
    rows, inches = _fit_to_width(picture.rows(ds), picture, width)
    figure = new_figure() if figure is None else figure
    figure.set_size_inches(inches, picture.row_height * len(rows) + _TITLE_HEIGHT)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    grid = figure.add_gridspec(len(rows), len(rows[0]))
    axes = {}
    for i, row in enumerate(rows):
        for j, panel in enumerate(row):
            if panel not in axes:
                rows_spanned = sum(panel in each for each in rows)
                axes[panel] = figure.add_subplot(grid[i : i + rows_spanned, j])
    for panel, ax in axes.items():
        panel(ax=ax)
    legends = sum(max(height_below(axes[panel].get_legend()) for panel in row) for row in rows)
    figure.set_figheight(figure.get_figheight() + legends)
    add_title(figure, ds)
    return figure


def _fit_to_width(rows: Rows, picture: Picture, width: Number | None) -> tuple[Rows, float]:
    """The panels, in more rows if theirs are too wide, and the figure's width in inches."""
    if len(rows[0]) == 1:
        rows = in_rows([panel for (panel,) in rows], _MOST_IN_A_ROW)
    natural = max(_PANEL_WIDTH * len(rows[0]) + picture.extra_width, picture.least_width)
    if width is None:
        inches = rc_or_default("figure.figsize", [natural])[0]
    else:
        inches = check_within(width, "width", "inches", *_WIDTH_RANGE)
    least = max(_LEAST_PANEL_WIDTH, _LEAST_PANEL_SHARE * natural / len(rows[0]))
    if (columns := max(1, int(inches / least))) < len(rows[0]):
        rows = in_rows(list(dict.fromkeys(chain(*rows))), columns)
    return rows, inches
