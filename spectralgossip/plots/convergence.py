"""How the error falls on a network, from `average` or `compare`, with its spread over seeds."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import unknown_name_error
from spectralgossip.plots.datasets import require_contents
from spectralgossip.plots.style import (
    GREY,
    add_legend,
    algorithm_styles,
    axes_or_new,
    draw_line,
    label_panel,
    matplotlib_lock,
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
_CLOCK_LABELS = {
    "poisson": "exchanges per edge n",
    "rounds and poisson": "rounds, or exchanges per edge, n",
}
_ROUNDING, _HUGE = 1e-17, 1e17
_LEAST_BIAS = 1e-10
_CEILING = 10
_MOST_POINTS_IN_A_BAND = 2000


@matplotlib_lock()
def error_curves(
    ds: xr.Dataset,
    field: str = "error",
    *,
    against: str = "n",
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw ‖x_n − mean‖ / ‖x_0 − mean‖ against n or ``messages``, from `average` or `compare`.

    `field` may also be ``bias``, ``disagreement`` or ``max_error``. One algorithm's error comes
    with its worst node's and, if the mean is lost, with its bias and disagreement. Several seeds
    give their median, in a band from the least to the greatest. A curve that diverges leaves the
    picture at 10. Grey rules mark the tolerances.

    >>> import spectralgossip as sg
    >>> lines = error_curves(sg.compare("ring:30", algorithms=["chebyshev", "fitted"]))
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

    lines, results = [], []
    for name, run, defaults in zip(names, runs, algorithm_styles(names), strict=True):
        results.append(_seed_quantiles(run[field]))
        label = escape_text(name) + " (diverges)" * (
            "diverged" in np.ravel(run.get("outcome", "")).tolist()
        )
        lines.append(
            draw_line(ax, _abscissa(run, against), results[-1][1], label=label, **defaults)
        )
    style_lines(lines, style)
    if ds.sizes.get("seed", 1) > 1:
        for line, (low, _, high) in zip(lines, results, strict=True):
            shade: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
            band = ax.fill_between(line.get_xdata(), low, high, **shade)
            band.set_rasterized(low.size > _MOST_POINTS_IN_A_BAND)
    if field == "error" and len(names) == 1:
        for name, defaults in _COMPANIONS.items():
            if name in ds and (name == "max_error" or has_bias(ds)):
                lines.append(
                    draw_line(
                        ax,
                        _abscissa(runs[0], against),
                        _seed_quantiles(runs[0][name])[1],
                        **defaults,
                    )
                )

    clock = _CLOCK_LABELS.get(ds.attrs.get("clock", ""), "rounds n")
    label_panel(ax, "", clock if against == "n" else "messages sent", _FIELDS[field])
    _set_scales(ax, ds, lines, is_logarithmic=len(names) > 1)
    seeds = f"median and range of {ds.sizes['seed']} seeds" if ds.sizes.get("seed", 1) > 1 else None
    corner = "lower left" if len(names) > 1 else "best"
    add_legend(
        ax,
        lines,
        loc=corner,
        handlelength=3,
        title=seeds,
        title_fontsize="small",
        alignment="left",
        frameon=True,
        edgecolor="none",
        framealpha=0.7,
    )
    return lines


def has_bias(ds: xr.Dataset) -> bool:
    """Whether a visible run ends with a bias above the tolerance and a tenth of its error."""
    if not {"error", "bias", "disagreement"} <= set(ds.data_vars) or "n" not in ds.dims:
        return False
    bias, error = (_forward_filled(ds[name])[:, -1] for name in ("bias", "error"))
    least = max(_LEAST_BIAS, min(_tolerances(ds), default=0))
    return bool(((bias > least) & (bias > error / 10) & (error < _CEILING)).any())


def _tolerances(ds: xr.Dataset) -> Floats:
    return np.ravel(ds.coords.get("tolerance", ds.attrs.get("tolerance", [])))


def _forward_filled(values: xr.DataArray) -> Floats:
    """A row for each run, which keeps its last value once it has stopped."""
    rows = values.transpose(..., "n").values.reshape(-1, values.sizes["n"])
    last = np.maximum.accumulate(np.where(np.isnan(rows), 0, np.arange(rows.shape[1])), axis=1)
    return np.take_along_axis(rows, last, axis=1)


def _seed_quantiles(values: xr.DataArray) -> Floats:
    """The least, the median and the greatest value at each n, until the last seed has stopped."""
    # An error of 0 is drawn at the level of rounding.
    spread = np.quantile(_forward_filled(values).clip(_ROUNDING, _HUGE), [0, 0.5, 1], axis=0)
    is_running = values.notnull().any([dim for dim in values.dims if dim != "n"]).values
    return np.where(is_running, spread, np.nan)


def _abscissa(run: xr.Dataset, against: str) -> Floats:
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
    bottom, top = max(bottom, lowest / 3, floor), min(top, max(_CEILING, highest))
    if bottom < top:
        ax.set_ylim(bottom, top)
