"""The picture that suits each kind of dataset."""

from collections.abc import Callable
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectralgossip.inputs.exceptions import InputError, quoted
from spectralgossip.plots import layouts
from spectralgossip.plots.decay import limit_errors, rate_curves
from spectralgossip.plots.evolution import evolved_values
from spectralgossip.plots.files import figure_of
from spectralgossip.plots.frequencies import multiplier_curves
from spectralgossip.plots.grids import Panel
from spectralgossip.plots.network_curves import coefficient_curves, error_curves
from spectralgossip.plots.network_layouts import network_overview
from spectralgossip.plots.selection import as_dataset, kind_of
from spectralgossip.plots.verdicts import verdict_chart


class _Picture(NamedTuple):
    whole: Callable[..., Figure]
    main_panel: Panel


_PICTURES = {
    "fields": _Picture(layouts.fields_overview, layouts.fields_panel),
    "multipliers": _Picture(layouts.multipliers_overview, multiplier_curves),
    "evolve": _Picture(layouts.evolve_overview, evolved_values),
    "rates": _Picture(layouts.rates_overview, rate_curves),
    "errors": _Picture(layouts.errors_overview, limit_errors),
    "verify": _Picture(layouts.verify_overview, verdict_chart),
    "average": _Picture(network_overview, error_curves),
    "compare": _Picture(network_overview, error_curves),
    "coefficients": _Picture(network_overview, coefficient_curves),
}


def overview(
    ds: xr.Dataset | xr.DataArray, *, figure: Figure | None = None, ax: Axes | None = None
) -> Figure:
    """Draw any dataset of ours, in the panels that suit its attribute ``kind``.

    Fields are drawn against their limits, with a column for each iteration. Of many n or α, the
    first, the middle and the last are drawn. An empty `figure` is resized and used if it is given.
    With `ax`, only the main panel is drawn, there.

    >>> import spectralgossip as sg
    >>> figure = sg.plots.overview(sg.simulate("lazy-line", n=30))
    >>> [ax.get_title() for ax in figure.axes]
    ['Simple gossip, n = 30', 'Jacobi iteration, α = 1/2, n = 30']
    """
    ds = as_dataset(ds)
    if (kind := kind_of(ds)) not in _PICTURES:
        raise InputError(
            f"there is no picture for the kind {quoted(kind)}: give one of {', '.join(_PICTURES)}."
        )
    if not isinstance(figure, Figure | None):
        raise InputError(f"figure is a {type(figure).__name__}: give a Figure, or an Axes as ax.")
    if ax is None:
        return _PICTURES[kind].whole(ds, figure=figure)
    if figure is not None:
        raise InputError("figure and ax both say where to draw: give only one.")
    _PICTURES[kind].main_panel(ds, ax=ax)
    return figure_of(ax)
