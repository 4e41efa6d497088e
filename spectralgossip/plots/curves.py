"""Curves against n from `rates`, `errors` and `noise`, with their predictions."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter

from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.plots.datasets import Data, as_measurements
from spectralgossip.plots.labels import field_title, power_label
from spectralgossip.plots.selection import (
    DIFFUSIVE,
    at_alpha,
    choose_field,
    drawn_alphas,
    scaling_of,
)
from spectralgossip.plots.style import (
    GREY,
    LIMIT_STYLE,
    OTHER_COLOURS,
    SERIES_STYLES,
    add_legend,
    axes_or_new,
    draw_line,
    finish_panel,
    mark_undefined,
    matplotlib_lock,
    style_lines,
)
from spectralgossip.plots.typesetting import escape_text
from spectralgossip.readers.lattices import lattice

_NORM, _PREDICTED = "_sq_norm", "_predicted"
_PREDICTED_STYLE: dict[str, Any] = LIMIT_STYLE | {"linestyle": "--", "linewidth": 1.2}
# More marks than this would merge into a thick line.
_MARKS_ALONG_A_CURVE = 24

# For each distance: the statement about it, its formula, the p for which it is scaled by n^(p·d),
# and the algorithm that it measures, where that is not the dataset's own.
_DISTANCES = {
    "epd_sinc_sq_error": ("Theorem 4", "Σ (xₙ − u∗ψ)²", 1.0, None),
    "epd_sq_error": ("Remark 1", "Σ (xₙ − u)²", 1.0, None),
    "heat_max_error": ("Theorem 2", "sup |xₙ − heat|", 0.5, "simple"),
}

# For each ending of a variable of `noise`: its title, and what it measures.
_NOISES = {
    "_variance": ("Unit noise in every average", "variance of a site"),
    "_mean_sq_norm": ("Failing links", "E Σ xₙ²"),
}


@matplotlib_lock()
@fill_docstring
def rate_curves(
    ds: Data, *, ratio: bool = False, ax: Axes | None = None, **style: Any
) -> list[Line2D]:
    """Draw the squared norm Σ x_n² against n, with its predicted rate, on logarithmic axes.

    There is a curve for simple gossip, and for up to three α. To choose them, select them first.

    Args:
        ds: A dataset from `rates`.
        ratio: Draw each norm divided by its prediction, which should tend to 1.
        ax: $ax
        **style: $line_style

    Returns:
        A line for each iteration and α, without those of the predictions.

    Raises:
        InputError: If the dataset is of another kind, has only n = 0, or holds no norm; or, with
            `ratio`, no prediction.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.rate_curves(sg.rates("triangular", n=[10, 100]))
        >>> [line.get_label() for line in lines]
        ['Jacobi iteration, α = 1', 'Simple gossip']
    """
    ds = as_measurements(ds, "rates")
    names = [str(name).removesuffix(_NORM) for name in ds.data_vars if str(name).endswith(_NORM)]
    if ratio:
        names = [name for name in names if name + _PREDICTED in ds]
    if not names:
        needed = f"'jacobi{_NORM}'" + (f" and 'jacobi{_PREDICTED}'" if ratio else "")
        raise InputError(f"this picture needs {needed}, or the like: keep them from rates.")

    ax = axes_or_new(ax)
    lines, predictions = [], []
    for name, cut, label, defaults in _curves_to_draw(ds, [(name + _NORM, name) for name in names]):
        norm, predicted = cut[name], cut.get(name.removesuffix(_NORM) + _PREDICTED, np.nan)
        lines.append(_draw_curve(ax, norm / predicted if ratio else norm, label, defaults))
        if not ratio and np.isfinite(predicted).any():
            predictions.append(draw_line(ax, cut.n, predicted, **_PREDICTED_STYLE))
    style_lines(lines, style)
    if ratio:
        predictions.append(ax.axhline(1, **_PREDICTED_STYLE))
        finish_panel(ax, "Measured over predicted", "rounds n", "Σ xₙ² / predicted rate")
    else:
        finish_panel(ax, "Squared norm", "rounds n", "Σ xₙ²")
    if predictions:  # They all look alike, so the legend names one.
        predictions[0].set_label("predicted rate")
    _set_scales(ax, lines + predictions[:1], is_logarithmic=not ratio)
    return lines


@matplotlib_lock()
@fill_docstring
def limit_errors(
    ds: Data, field: str | None = None, *, ax: Axes | None = None, **style: Any
) -> list[Line2D]:
    """Draw an iterate's distance from its limit, times the power of n under which it should vanish.

    In d dimensions that power is nᵈ for the sums of squares, and √nᵈ for ``heat_max_error``. The
    sharp rate is drawn too where it is known. There is a curve for up to three α. To choose them,
    select them first.

    Args:
        ds: A dataset from `errors`.
        field: ``epd_sinc_sq_error`` (Theorem 4 of Berthier and Li), ``epd_sq_error`` (their
            Remark 1) or ``heat_max_error`` (their Theorem 2). By default it is the first of these
            that `ds` holds.
        ax: $ax
        **style: $line_style

    Returns:
        A line for each α, without those of the sharp rate.

    Raises:
        InputError: If the dataset is of another kind, has only n = 0, or lacks the distance.

    Example:
        >>> import spectralgossip as sg
        >>> (line,) = sg.plots.limit_errors(sg.errors("triangular", n=[10, 100]))
        >>> line.axes.get_ylabel(), line.get_ydata().round(4).tolist()
        ('n² Σ (xₙ − u∗ψ)²', [0.0549, 0.0102])
    """
    ds = as_measurements(ds, "errors")
    name = str(choose_field(ds[error_fields(ds)], field))
    statement, formula, multiple, algorithm = _DISTANCES[name]
    power = multiple * lattice(ds).dim
    algorithm = algorithm or ds.attrs.get("algorithm", "jacobi")

    ax = axes_or_new(ax)
    lines, predictions = [], []
    for _, cut, label, defaults in _curves_to_draw(ds, [(name, algorithm)]):
        cut = cut.sortby("n")
        scale = cut.n.astype(float) ** power
        lines.append(_draw_curve(ax, cut[name] * scale, label, defaults))
        predicted = cut.get(name.removesuffix("_sq_error") + _PREDICTED, np.nan)
        if np.isfinite(predicted).any():
            marker = "_" if cut.n.size == 1 else None
            predictions.append(
                draw_line(ax, cut.n, predicted * scale, marker=marker, **_PREDICTED_STYLE)
            )
            predictions[-1].set_label("sharp rate, not proved")
    style_lines(lines, style)
    finish_panel(ax, statement, "rounds n", f"{power_label('n', power)} {formula}")
    _set_scales(ax, lines + predictions, is_logarithmic=True)
    return lines


def noise_curves(ds: Data, ending: str | None = None, *, ax: Axes | None = None) -> list[Line2D]:
    """Draw the variables of `noise` with this `ending`, by default the variances, against n."""
    ds = as_measurements(ds, "noise")
    ending = ending or noise_endings(ds)[0]
    variables = [
        (name, name.removesuffix(ending)) for name in map(str, ds) if name.endswith(ending)
    ]
    ax = axes_or_new(ax)
    lines = [
        _draw_curve(ax, cut[name], label, defaults)
        for name, cut, label, defaults in _curves_to_draw(ds, variables)
    ]
    title, measure = _NOISES[ending]
    if ending != "_variance" and "link_failure" in ds.coords:
        title = escape_text(f"{100 * ds.link_failure.item():g}% of links down in each round")
    finish_panel(ax, title, "rounds n", measure)
    _set_scales(ax, lines, is_logarithmic=True)
    return lines


def noise_endings(ds: xr.Dataset) -> list[str]:
    """The endings of the variables of `noise` that `ds` holds. There is at least one."""
    if not (endings := [end for end in _NOISES if any(str(name).endswith(end) for name in ds)]):
        raise InputError("this picture needs 'jacobi_variance', or the like: keep it from noise.")
    return endings


def error_fields(ds: xr.Dataset) -> list[str]:
    """The distances that `ds` holds. There is at least one."""
    if not (names := [name for name in _DISTANCES if name in ds]):
        raise InputError(f"this picture needs one of {', '.join(_DISTANCES)}: keep it from errors.")
    return names


def _curves_to_draw(
    ds: xr.Dataset, variables: Sequence[tuple[str, str]]
) -> Iterator[tuple[str, xr.Dataset, str, tuple[str, str]]]:
    """For each (variable, its algorithm) and each α: the variable, `ds` at α, a label and a style.

    The first algorithm with inertia is blue, the first without is grey, and others are coloured.
    """
    colours, seen = itertools.cycle(OTHER_COLOURS), set()
    for name, algorithm in variables:
        alphas, scaling = drawn_alphas(ds[name], len(SERIES_STYLES)), scaling_of(ds, algorithm)
        styles = [(GREY, marker) for marker in "PvD"] if scaling is DIFFUSIVE else SERIES_STYLES
        if scaling in seen:
            colour = next(colours)
            styles = [(colour, marker) for _, marker in styles]
        seen.add(scaling)
        for alpha, style in zip(alphas, styles[-len(alphas) :], strict=True):
            cut = at_alpha(ds, alpha)
            # A distance depends on the limit's α, even if the algorithm has none.
            yield name, cut, field_title(cut, algorithm, with_alpha=len(alphas) > 1), style


def _draw_curve(ax: Axes, values: xr.DataArray, label: str, style: tuple[str, str]) -> Line2D:
    """A line with marks, which are spread evenly along a logarithmic axis where they crowd."""
    colour, marker = style
    values = values.sortby("n")
    n = values.n.values
    marked = np.searchsorted(n, np.geomspace(n[0], n[-1], _MARKS_ALONG_A_CURVE).round())
    line = draw_line(ax, n, values, marker=marker, color=colour, markersize=4.5, linewidth=1)
    line.set_markevery(np.unique(marked).tolist() if n.size > _MARKS_ALONG_A_CURVE else None)
    line.set_label(label)
    return line


def _set_scales(ax: Axes, lines: list[Line2D], *, is_logarithmic: bool) -> None:
    """Make the axis of n logarithmic, and the other if `is_logarithmic`, and add the legend."""
    visible = [line for line in lines if (np.asarray(line.get_ydata()) > 0).any()]
    if not visible:
        mark_undefined(ax)
        return
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
    if is_logarithmic:
        ax.set_yscale("log", nonpositive="mask")
    add_legend(ax, visible)
