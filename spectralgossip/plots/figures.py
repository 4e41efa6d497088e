"""`overview`: a dataset's panels, arranged in one figure."""

import pkgutil
from itertools import chain

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralgossip._base.arguments import Number, check_number
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.plots.datasets import (
    Data,
    as_dataset,
    kind_of,
)
from spectralgossip.plots.labels import add_title
from spectralgossip.plots.layouts import Picture
from spectralgossip.plots.style import (
    figure_of,
    matplotlib_lock,
    new_figure,
    rc_or_default,
)
from spectralgossip.studies import STUDIES

_PANEL_WIDTH = 3.6
_LEAST_PANEL_WIDTH = 3.0
_LEAST_PANEL_SHARE = 0.7
_WIDTH_RANGE = (2, 100)


@matplotlib_lock()
def overview(
    ds: Data, *, figure: Figure | None = None, ax: Axes | None = None, width: Number | None = None
) -> Figure:
    """Draw any dataset of ours, in the picture of the study that made it.

    Fields are drawn against their limits, with a column for each iteration. Of many n or α, the
    first, the middle and the last are drawn. An empty `figure` is resized and used if it is given.
    With `ax`, only the main panel is drawn, there. `width` is in inches: the panels are stacked to
    fit it. By default it is that of the user's ``figure.figsize``, or else what the panels need.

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
    picture.main_panel(ds, ax=ax)
    return figure_of(ax)


def _picture_of(kind: str) -> Picture:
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
    rows = picture.rows(ds)
    if len(rows[0]) == 1:
        rows = [[panel for (panel,) in rows]]
    natural = max(_PANEL_WIDTH * len(rows[0]) + picture.extra_width, picture.least_width)
    inches = (
        rc_or_default("figure.figsize", [natural])[0]
        if width is None
        else float(check_number(width, "width"))
    )
    if width is not None and not _WIDTH_RANGE[0] <= inches <= _WIDTH_RANGE[1]:
        raise InputError(
            f"width is {width}: give inches, from {_WIDTH_RANGE[0]} to {_WIDTH_RANGE[1]}."
        )
    least = max(_LEAST_PANEL_WIDTH, _LEAST_PANEL_SHARE * natural / len(rows[0]))
    if (columns := max(1, int(inches / least))) < len(rows[0]):
        panels = list(dict.fromkeys(chain(*rows)))
        rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    figure = new_figure() if figure is None else figure
    figure.set_size_inches(inches, picture.row_height * len(rows) + 0.5)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    grid = figure.add_gridspec(len(rows), len(rows[0]))
    axes = {}
    for i, row in enumerate(rows):
        for j, panel in enumerate(row):
            if panel not in axes:
                axes[panel] = figure.add_subplot(
                    grid[i : i + sum(panel in each for each in rows), j]
                )
    for panel, ax in axes.items():
        panel(ax=ax)
    add_title(figure, ds)
    return figure
