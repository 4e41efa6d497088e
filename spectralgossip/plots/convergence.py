"""How the error falls on a network, from `average` or `compare`, with its spread over seeds."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import unknown_name_error
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.plots.canvas import axes_or_new, label_panel, matplotlib_lock
from spectralgossip.plots.datasets import require_contents
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.outer import Spread
from spectralgossip.plots.style import (
    BLUES,
    GREY,
    ORANGE,
    OTHER_COLOURS,
    draw_band,
    draw_line,
    draw_spreads,
    style_lines,
)
from spectralgossip.plots.typesetting import escape_text

_FIELDS = {
    "error": "error, relative to the first",
    "max_error": "error of the worst node",
    "bias": "bias: error of the nodes' mean",
    "disagreement": "disagreement among the nodes",
}
# The curves that go with a single algorithm's error.
_COMPANIONS: dict[str, dict[str, Any]] = {
    "max_error": {"label": "its worst node", "color": GREY, "linewidth": 0.7},
    "bias": {"label": "bias", "color": "black", "linewidth": 1, "linestyle": "--"},
    "disagreement": {"label": "disagreement", "color": "black", "linewidth": 1, "linestyle": ":"},
}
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
_OTHER_MARKS = "os^vDPX*<>hp"
_OTHER_DASHES = ("-", "--", "-.", ":")
_CLOCK_LABELS = {
    "poisson": "exchanges per edge n",
    "rounds and poisson": "rounds, or exchanges per edge, n",
}
# Errors are clipped to this range, since a logarithmic axis can show neither 0 nor infinity.
_ROUNDING, _HUGE = 1e-17, 1e17
# A smaller bias may be rounding alone.
_LEAST_BIAS = 1e-10
# An error of this many times the first has diverged, and leaves the picture.
_CEILING = 10


@matplotlib_lock()
@fill_docstring
def error_curves(
    ds: xr.Dataset,
    field: str = "error",
    *,
    against: str = "n",
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw the relative error ‖x_n − mean‖ / ‖x_0 − mean‖ of gossip on a network.

    A single algorithm's error comes with its worst node's and, if the nodes miss the mean, with its
    bias and disagreement. Several seeds give their median, in a band from the least to the
    greatest. A curve that diverges leaves the picture at 10. Grey rules mark the tolerances.

    A seed that has stopped keeps its last value. The nodes count as missing the mean if a run ends
    with a bias above the tolerance and a tenth of its error. On Poisson clocks, n counts exchanges
    per edge.

    Args:
        ds: A dataset from `average` or `compare`.
        field: What to draw: ``error``, ``max_error``, ``bias`` or ``disagreement``.
        against: The horizontal axis: ``n`` or ``messages``.
        ax: $ax
        **style: Properties of Matplotlib's Line2D for the algorithms' lines, such as color.

    Returns:
        A line for each algorithm, and then those that come with a single algorithm's error.

    Raises:
        InputError: If `field` or `against` is unknown, or the dataset lacks it.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.error_curves(sg.compare("ring:30", algorithms=["chebyshev", "fitted"]))
        >>> [line.get_label() for line in lines]
        ['chebyshev', 'fitted']
    """
    for role, name, known in (("field", field, _FIELDS), ("axis", against, ("n", "messages"))):
        if name not in tuple(known):
            raise unknown_name_error(role, name, known)
    require_contents(ds, [field, "n", against], "average or compare")
    ax = axes_or_new(ax)
    names = np.atleast_1d(ds["algorithm"].values if "algorithm" in ds.coords else field).tolist()
    runs = [ds.isel(algorithm=k, missing_dims="ignore") for k in range(len(names))]
    spreads = [_seed_quantiles(run[field]) for run in runs]

    lines = []
    for name, run, spread in zip(names, runs, spreads, strict=True):
        label = escape_text(name)
        if "diverged" in np.ravel(run.get("outcome", "")).tolist():
            label += " (diverges)"
        defaults = {"label": label, "is_result": True, **_algorithm_style(name, names)}
        lines.append(draw_line(ax, _abscissa(run, against), spread.middle, **defaults))
    style_lines(lines, style)
    note = draw_spreads(ax, lines, spreads)
    if field == "error" and len(runs) == 1:
        for name, defaults in _COMPANIONS.items():
            if name in ds and (name == "max_error" or has_bias(ds)):
                median = _seed_quantiles(runs[0][name]).middle
                lines.append(draw_line(ax, _abscissa(runs[0], against), median, **defaults))

    clock = _CLOCK_LABELS.get(ds.attrs.get("clock", ""), "rounds n")
    is_absolute = field == "error" and "true_mean" in ds
    measure = "error, in the values' units" if is_absolute else _FIELDS[field]
    label_panel(ax, "", clock if against == "n" else "messages sent", measure)
    _set_scales(ax, ds, lines, is_logarithmic=len(names) > 1)
    add_legend(
        ax,
        lines,
        loc="lower left" if len(names) > 1 else "best",
        handlelength=3,
        note=note,
        frameon=True,
        edgecolor="none",
        framealpha=0.7,
    )
    return lines


def moving_estimates(ds: xr.Dataset, *, ax: Axes) -> None:
    """Draw a moving mean, in a band from the least estimate to the greatest, over any seeds too."""
    others = [dim for dim in ds.x.dims if dim != "n"]
    line = draw_line(ax, ds.n, ds.true_mean, color=BLUES[2], label="true mean")
    band = draw_band(ax, line, ds.x.min(others).values, ds.x.max(others).values, opacity=0.25)
    band.set_label("range of the estimates")
    label_panel(ax, "", _CLOCK_LABELS.get(ds.attrs.get("clock", ""), "rounds n"), "value")
    add_legend(ax, [line, band], loc="best")


def has_bias(ds: xr.Dataset) -> bool:
    """Whether a run that has not diverged ends with a bias above the tolerance and error / 10."""
    if not {"error", "bias", "disagreement"} <= set(ds.data_vars) or "n" not in ds.dims:
        return False
    bias, error = (_forward_filled(ds[name])[:, -1] for name in ("bias", "error"))
    least = max(_LEAST_BIAS, min(_tolerances(ds), default=0))
    return bool(((bias > least) & (bias > error / 10) & (error < _CEILING)).any())


def _algorithm_style(name: str, names: list[str]) -> dict[str, Any]:
    """The look of one algorithm's line among `names`. A registered one always has the same."""
    rank = [*dict.fromkeys([*ALGORITHMS, *names])].index(name)
    if (later := rank - len(_ALGORITHM_STYLES)) < 0:
        return _ALGORITHM_STYLES[rank]
    choices = {"color": OTHER_COLOURS, "linestyle": _OTHER_DASHES, "marker": _OTHER_MARKS}
    marks = {"markevery": (0.03 * (later % 4), 0.12), "markersize": 4.5, "linewidth": 1.2}
    return {key: each[later % len(each)] for key, each in choices.items()} | marks


def _tolerances(ds: xr.Dataset) -> Floats:
    return np.ravel(ds.coords.get("tolerance", ds.attrs.get("tolerance", [])))


def _forward_filled(values: xr.DataArray) -> Floats:
    """A row over n for each run. A run that has stopped keeps its last value."""
    rows = values.transpose(..., "n").values.reshape(-1, values.sizes["n"])
    last = np.maximum.accumulate(np.where(np.isnan(rows), 0, np.arange(rows.shape[1])), axis=1)
    return np.take_along_axis(rows, last, axis=1)


def _seed_quantiles(values: xr.DataArray) -> Spread:
    """The least, the median and the greatest value at each n, until the last seed has stopped."""
    # An error of 0 is drawn at the level of rounding.
    spread = np.quantile(_forward_filled(values).clip(_ROUNDING, _HUGE), [0, 0.5, 1], axis=0)
    is_running = values.notnull().any([dim for dim in values.dims if dim != "n"]).values
    low, median, high = np.where(is_running, spread, np.nan)
    seeds = values.sizes.get("seed", 1)
    return Spread(low, median, high, f"median and range of {seeds} seeds" if seeds > 1 else "")


def _abscissa(run: xr.Dataset, against: str) -> Floats:
    """The rounds, or at each round the most messages that any seed has sent."""
    return run.n.values if against == "n" else _forward_filled(run[against]).max(axis=0)


def _set_scales(ax: Axes, ds: xr.Dataset, lines: list[Line2D], *, is_logarithmic: bool) -> None:
    """Show what lies between the tolerances and the ceiling, however far a curve goes beyond."""
    ax.set_yscale("log")
    tolerances = _tolerances(ds)
    for tolerance in tolerances:
        ax.axhline(tolerance, color="0.85", linewidth=0.8, zorder=0)
    steps = np.concatenate([line.get_xdata() for line in lines])
    if is_logarithmic and np.unique(steps := steps[steps > 0]).size > 1:
        ax.set(xscale="log", xlim=(steps.min(), steps.max()))
    else:
        ax.locator_params(axis="x", integer=True, nbins=6)
    ax.set_autoscaley_on(True)
    bottom, top = ax.get_ylim()
    lowest = ax.dataLim.minposy
    floor = tolerances.min() / 100 if tolerances.size and tolerances.min() > 0 else 0
    highest = max(2 * np.nan_to_num(line.get_ydata())[0] for line in lines)
    if "true_mean" in ds:  # The errors are in the values' units, so no level means divergence.
        highest = top
    bottom, top = max(bottom, lowest / 3, floor), min(top, max(_CEILING, highest))
    if bottom < top:
        ax.set_ylim(bottom, top)
