"""Curves against n, α or β from `rates`, `errors` and `noise`, with their predictions."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from spectralgossip._base.errors import InputError, unknown_name_error
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.plots.canvas import axes_or_new, finish_panel, mark_undefined, matplotlib_lock
from spectralgossip.plots.datasets import Data, as_measurements, sample_dims
from spectralgossip.plots.labels import SYMBOLS, field_title, omissions, power_label
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.outer import (
    AXES,
    MOST_DRAWN,
    Spread,
    each_case,
    narrow,
    spread_of,
    varying,
)
from spectralgossip.plots.selection import DIFFUSIVE, choose_field, scaling_of
from spectralgossip.plots.style import (
    GREY,
    LIMIT_STYLE,
    OTHER_COLOURS,
    SERIES_STYLES,
    Style,
    draw_line,
    draw_spreads,
    style_lines,
)
from spectralgossip.plots.typesetting import escape_text
from spectralgossip.readers.lattices import lattice

_NORM, _PREDICTED = "_sq_norm", "_predicted"
_PREDICTED_STYLE: dict[str, Any] = LIMIT_STYLE | {"linestyle": "--", "linewidth": 1.2}
# Two parameters that both vary give four curves.
_FOUR_STYLES = (*SERIES_STYLES, ("#1b7837", "D"))
_FOUR_GREYS = (("#bbbbbb", "X"), ("#a0a0a0", "P"), ("#555555", "v"), (GREY, "D"))
# More marks than this would merge into a thick line.
_MARKS_ALONG_A_CURVE = 24
# A legend with a longer entry is too wide for a free corner of its panel.
_LONGEST_ENTRY = 28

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
    ds: Data,
    *,
    ratio: bool = False,
    against: str | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw the squared norm Σ x_n² against n, with its predicted rate, on logarithmic axes.

    There is a curve for simple gossip, and for up to three α or β, with d/2 and 0 among them. The
    legend says if some are left out: to choose them, select them first. Seeds give their mean, in a
    band from the least to the greatest. The round n = 0 is left out, and against α or β so is an
    algorithm that does not depend on it.

    Args:
        ds: A dataset from `rates`.
        ratio: Draw each norm divided by its prediction, which should tend to 1.
        against: $against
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

    chart = _Chart(ds, against, ax)
    for name, cut, label, defaults in chart.cases([(name + _NORM, name) for name in names]):
        norm, predicted = cut[name], cut.get(name.removesuffix(_NORM) + _PREDICTED, np.nan)
        chart.draw(norm / predicted if ratio else norm, label, defaults)
        if not ratio:
            chart.draw_prediction(predicted, "predicted rate")
    if not ratio:
        return chart.finish("Squared norm", "Σ xₙ²", style)
    chart.predictions.append(chart.ax.axhline(1, label="predicted rate", **_PREDICTED_STYLE))
    return chart.finish("Measured over predicted", "Σ xₙ² / predicted rate", style, scale="linear")


@matplotlib_lock()
@fill_docstring
def limit_errors(
    ds: Data,
    field: str | None = None,
    *,
    against: str | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw an iterate's distance from its limit, times the power of n under which it should vanish.

    In d dimensions that power is nᵈ for the sums of squares, and √nᵈ for ``heat_max_error``. The
    sharp rate is drawn too where it is known. The curves are chosen, and seeds are drawn,
    as in `rate_curves`.

    Args:
        ds: A dataset from `errors`.
        field: ``epd_sinc_sq_error`` (Theorem 4 of Berthier and Li), ``epd_sq_error`` (their
            Remark 1) or ``heat_max_error`` (their Theorem 2). By default it is the first of these
            that `ds` holds.
        against: $against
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

    chart = _Chart(ds, against, ax)
    for _, cut, label, defaults in chart.cases([(name, algorithm)]):
        scale = cut.n.astype(float) ** power
        chart.draw(cut[name] * scale, label, defaults)
        predicted = cut.get(name.removesuffix("_sq_error") + _PREDICTED, np.nan)
        chart.draw_prediction(predicted * scale, "sharp rate, not proved")
    return chart.finish(statement, f"{power_label('n', power)} {formula}", style)


def noise_curves(ds: xr.Dataset, ending: str, *, against: str, ax: Axes) -> list[Line2D]:
    """Draw the variables of `noise` with this `ending`."""
    variables = [
        (name, name.removesuffix(ending)) for name in map(str, ds) if name.endswith(ending)
    ]
    chart = _Chart(ds, against, ax)
    for name, cut, label, defaults in chart.cases(variables):
        chart.draw(cut[name], label, defaults)
    title, measure = _NOISES[ending]
    if ending != "_variance" and "link_failure" in ds.coords:
        title = escape_text(f"{100 * ds.link_failure.item():g}% of links down in each round")
    return chart.finish(title, measure, {})


def scanned_axes(ds: xr.Dataset) -> list[str]:
    """What to draw `ds` against: n if it has several, and each parameter that it scans.

    Beside several n, a parameter counts as scanned if it has more values than can have a curve.
    """
    most = MOST_DRAWN if ds.sizes["n"] > 1 else 1
    axes = [str(dim) for dim in varying(ds, AXES) if dim == "n" or ds.sizes[dim] > most]
    return axes or ["n"]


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


def _scale_rounds(ax: Axes) -> None:
    """Make the axis of n logarithmic, with a handful of whole numbers as its ticks."""
    ax.set_xscale("log")
    first, last = ax.dataLim.intervalx
    if last < 5 * first:
        ax.set_xticks(np.unique(np.linspace(first, last, 4).round()))
    elif last <= 100 * first:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(NullFormatter())


class _Chart:
    """A panel of curves against one of n, α and β, for a few values of the other two."""

    def __init__(self, ds: xr.Dataset, against: str | None, ax: Axes | None) -> None:
        self.against = against = scanned_axes(ds)[0] if against is None else against
        if against not in (known := tuple(dim for dim in AXES if dim in ds.dims)):
            raise unknown_name_error("axis", against, known)
        self.ax, self._ds, self._samples = axes_or_new(ax), ds.sortby(against), sample_dims(ds)
        self.predictions: list[Line2D] = []
        self._lines: list[Line2D] = []
        self._spreads: list[Spread] = []
        self._omissions = ""

    def cases(
        self, variables: Sequence[tuple[str, str]]
    ) -> Iterator[tuple[str, xr.Dataset, str, tuple[str, str]]]:
        """For each (variable, its algorithm) and each curve: the variable, a cut, a label, a style.

        The first algorithm with inertia is blue, the first without grey, and others are coloured.
        """
        # One that does not depend on the axis would only squeeze those that do.
        variables = [
            each for each in variables if self.against in self._ds[each[0]].dims
        ] or variables
        drawn = self._ds[[name for name, _ in variables]]
        others = varying(drawn, [dim for dim in AXES if dim != self.against])
        ds = narrow(self._ds, others)
        ds = ds.squeeze([dim for dim in AXES if ds.sizes.get(dim) == 1 and dim != self.against])
        self._omissions = omissions(ds, others)
        colours, seen = itertools.cycle(OTHER_COLOURS), set()
        for name, algorithm in variables:
            dims = [dim for dim in others if dim in ds[name].dims]
            cuts, scaling = list(each_case(ds, dims)), scaling_of(ds, algorithm)
            blues = _FOUR_STYLES[: max(len(cuts), len(SERIES_STYLES))]
            styles = list(_FOUR_GREYS if scaling is DIFFUSIVE else blues)
            if scaling in seen:
                colour = next(colours)
                styles = [(colour, marker) for _, marker in styles]
            seen.add(scaling)
            for cut, style in zip(cuts, styles[-len(cuts) :], strict=True):
                # A distance depends on the limit's α, even if the algorithm has none.
                yield name, cut, field_title(cut, algorithm, also=dims), style

    def draw(self, values: xr.DataArray, label: str, style: tuple[str, str]) -> None:
        """Draw a line with marks, which are spread evenly along the axis where they crowd."""
        colour, marker = style
        x = self._ds[self.against]
        spread = spread_of(values.broadcast_like(x), self._samples)
        line = draw_line(self.ax, x, spread.middle, color=colour, markersize=4.5, linewidth=1)
        line.set(label=label, marker=marker if self.against in values.dims else "none")
        if x.size > _MARKS_ALONG_A_CURVE and self.against == "n":
            places = np.geomspace(x[0].item(), x[-1].item(), _MARKS_ALONG_A_CURVE).round()
            line.set_markevery(np.unique(np.searchsorted(x, places)).tolist())
        elif self.against != "n":
            line.set_markevery(max(1, x.size // _MARKS_ALONG_A_CURVE))
        self._lines.append(line)
        self._spreads.append(spread)

    def draw_prediction(self, values: Any, label: str) -> None:
        """Draw a dashed line where `values` are known, or a dash if they are at only one place."""
        x = self._ds[self.against]
        mean = spread_of(xr.DataArray(values).broadcast_like(x), self._samples).middle
        if known := np.isfinite(mean).sum():
            marks: Style = {"marker": "_", "markersize": 12} if known == 1 else {}
            line = draw_line(self.ax, x, mean, label=label, **marks, **_PREDICTED_STYLE)
            self.predictions.append(line)

    def finish(self, title: str, ylabel: str, style: Style, *, scale: str = "log") -> list[Line2D]:
        """Style the curves, add their bands, the labels and the legend, and return them."""
        ax, lines = self.ax, self._lines
        style_lines(lines, style)
        notes = [draw_spreads(ax, lines, self._spreads), self._omissions]
        if self.against != "n" and self._ds.n.size == 1:
            title += f", n = {self._ds.n.item()}"
        finish_panel(ax, title, SYMBOLS.get(self.against, "rounds n"), ylabel)
        entries = [*lines, *self.predictions]
        if not (visible := [each for each in entries if (np.asarray(each.get_ydata()) > 0).any()]):
            mark_undefined(ax)
            return lines
        if self.against == "n":
            _scale_rounds(ax)
        if scale == "log":
            ax.set_yscale("log", nonpositive="mask")
        is_wide = any(len(str(line.get_label())) > _LONGEST_ENTRY for line in lines)
        note = "\n".join(filter(None, notes))
        add_legend(ax, visible, note=note, below=is_wide or self.against != "n")
        return lines
