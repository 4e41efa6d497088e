"""The picture that suits each kind of dataset."""

from collections.abc import Callable

import xarray as xr
from matplotlib.figure import Figure

from spectralgossip.inputs.exceptions import InputError, quoted
from spectralgossip.plots import layouts
from spectralgossip.plots.network_layouts import network_overview
from spectralgossip.plots.selection import as_dataset, kind_of

_LAYOUTS: dict[str, Callable[..., Figure]] = {
    "fields": layouts.fields_overview,
    "multipliers": layouts.multipliers_overview,
    "evolve": layouts.evolve_overview,
    "rates": layouts.rates_overview,
    "errors": layouts.errors_overview,
    "verify": layouts.verify_overview,
    "average": network_overview,
    "compare": network_overview,
    "coefficients": network_overview,
}


def overview(ds: xr.Dataset | xr.DataArray, *, figure: Figure | None = None) -> Figure:
    """Draw any dataset of ours, in the panels that suit its attribute ``kind``.

    Fields are drawn against their limits, with a column for each iteration. Of many n or α, the
    first, the middle and the last are drawn. An empty `figure` is resized and used if it is given.

    >>> import spectralgossip as sg
    >>> figure = sg.plots.overview(sg.simulate("lazy-line", n=30))
    >>> [ax.get_title() for ax in figure.axes]
    ['Simple gossip, n = 30', 'Jacobi iteration, α = 1/2, n = 30']
    """
    ds = as_dataset(ds)
    if (kind := kind_of(ds)) not in _LAYOUTS:
        raise InputError(
            f"there is no picture for the kind {quoted(kind)}: give one of {', '.join(_LAYOUTS)}."
        )
    return _LAYOUTS[kind](ds, figure=figure)
