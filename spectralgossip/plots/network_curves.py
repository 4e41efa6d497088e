"""Curves against the number of rounds: errors, and coefficients."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip.plots.network_selection import require
from spectralgossip.plots.style import BLUES, GREY, ORANGE, axes_or_new, literal

# Lines of a like shade differ in their dashes, so that they can be told apart in grey.
STYLES: dict[str, dict[str, Any]] = {
    "simple": {"color": "#8c8c8c"},
    "shift-register": {"color": "#b07cc6", "linestyle": "-."},
    "jacobi": {"color": BLUES[1], "linestyle": "--"},
    "jacobi-gap": {"color": BLUES[2]},
    "chebyshev": {"color": "#3a9d5d", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
    "fitted": {"color": ORANGE, "linewidth": 2.8},
    "optimal": {"color": "black", "linestyle": ":"},
}
_OWN_COLOURS = ("#c0392b", "#8c564b", "#17becf", "#bcbd22")


def error_curves(ds: xr.Dataset, *, ax: Axes | None = None) -> list[Line2D]:
    """Draw ‖x_n − mean‖ / ‖x_0 − mean‖ against n, from `average` or `compare`.

    For one algorithm the worst node's error is drawn too. For several, n is on a logarithmic
    axis. Grey rules mark the tolerances.

    >>> import spectralgossip as sg
    >>> lines = error_curves(sg.compare("ring:30", algorithms=["chebyshev", "fitted"]))
    >>> [line.get_label() for line in lines]
    ['chebyshev', 'fitted']
    """
    require(ds, ["error", "n"], "average or compare")
    ax = axes_or_new(ax)
    names = np.atleast_1d(ds["algorithm"].values if "algorithm" in ds.coords else "error").tolist()
    errors = ds.error.transpose(..., "n").values.reshape(len(names), -1)
    colours = itertools.cycle(_OWN_COLOURS)
    lines = []
    for name, error in zip(names, errors, strict=True):
        style = STYLES.get(name) or {"color": next(colours)}
        lines += ax.plot(ds.n, _drawable(error), label=literal(name), **style)
    if "max_error" in ds and ds.max_error.ndim == 1:
        worst = _drawable(ds.max_error.values)
        lines += ax.plot(ds.n, worst, color=GREY, linewidth=0.7, label="its worst node")
    _label_errors(ax, ds, lines, is_comparison=len(names) > 1)
    return lines


def _drawable(error: np.ndarray) -> np.ndarray:
    """An error of 0 is drawn at the level of rounding."""
    return np.clip(error, 1e-17, 1e17)


def _label_errors(ax: Axes, ds: xr.Dataset, lines: list[Line2D], *, is_comparison: bool) -> None:
    ax.set(yscale="log", xlabel="rounds n", ylabel="error, relative to the first")
    tolerances = np.ravel(ds.coords.get("tolerance", ds.attrs.get("tolerance", [])))
    for tolerance in tolerances:
        ax.axhline(tolerance, color="0.85", linewidth=0.8, zorder=0)
    if is_comparison and ds.n.max() > 1:
        ax.set(xscale="log", xlim=(1, ds.n.max().item()))
    else:
        ax.locator_params(axis="x", integer=True)
    # The curves start at 1. If one diverges, there is more room above them than below.
    bottom, top = ax.get_ylim()
    has_risen = top > max(100, 1 / bottom)
    ax.legend(
        handles=lines,
        loc="upper left" if has_risen else "lower left",
        fontsize="small",
        frameon=False,
        handlelength=3,
    )


def coefficient_curves(ds: xr.Dataset, *, ax: Axes | None = None) -> list[Line2D]:
    """Draw a_n, b_n and c_n in x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1}, from `coefficients`.

    >>> import spectralgossip as sg
    >>> [line.get_label() for line in coefficient_curves(sg.coefficients("ring:30", 20))]
    ['a', 'b', 'c']
    """
    require(ds, ["a", "b", "c", "n"], "coefficients")
    ax = axes_or_new(ax)
    marker = "." if ds.n.size <= 100 else ""
    lines = [
        ax.plot(ds.n, ds[name], marker=marker, color=colour, linestyle=dashes, label=name)[0]
        for name, colour, dashes in [
            ("a", BLUES[2], "-"),
            ("b", BLUES[1], "--"),
            ("c", ORANGE, "-"),
        ]
    ]
    ax.set(xlabel="round n", ylabel="coefficient")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return lines
