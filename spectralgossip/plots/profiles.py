"""Iterates against their limits, along a line of sites or of frequencies."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.archive.schema import BAND
from spectralgossip.plots.canvas import (
    axes_or_new,
    finish_panel,
    is_narrow,
    mark_undefined,
    matplotlib_lock,
)
from spectralgossip.plots.colours import spike_level
from spectralgossip.plots.crystals import is_crystal, sites_along_row, sum_over_sites
from spectralgossip.plots.datasets import Data, as_fields, free_axes, sample_dims, with_variables
from spectralgossip.plots.labels import (
    axis_label,
    case_line,
    cut_labels,
    cut_title,
    field_label,
    field_title,
    fixed_label,
    power_label,
)
from spectralgossip.plots.legends import add_legend, belongs_below
from spectralgossip.plots.outer import Spread, ensemble, evenly_spaced, example, spread_of
from spectralgossip.plots.selection import (
    choose_field,
    crop,
    cut_at,
    defined_limits,
    near_origin,
    scaling_of,
)
from spectralgossip.plots.style import (
    BLUES,
    LIMIT_STYLE,
    PALE_ORANGE,
    SERIES_STYLES,
    draw_band,
    draw_line,
    draw_marks,
    draw_spreads,
    style_lines,
)
from spectralgossip.readers.lattices import lattice
from spectralgossip.studies.disordered import medium_variables

# The share of the values' range that is left free above them, for two rows of a legend.
_ROOM_FOR_LEGEND = 0.28
_TIGHT_LEGEND: dict[str, Any] = {
    "borderaxespad": 0,
    "columnspacing": 1.2,
    "handletextpad": 0.4,
    "handlelength": 1.4,
}
_LIMIT_STYLES: dict[str, dict[str, Any]] = {
    "epd_sinc": {"color": PALE_ORANGE, "linewidth": 3.5, "zorder": 1},
    "limit": LIMIT_STYLE | {"color": "black", "linewidth": 1.0, "linestyle": "-"},
    "epd_refined": LIMIT_STYLE | {"linewidth": 0.9, "linestyle": (0, (4, 1)), "zorder": 1.5},
}


@matplotlib_lock()
@fill_docstring
def profile(
    ds: Data,
    field: str | None = None,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw a field along the first axis, through the origin, with those of its limits in `ds`.

    The limit of simple gossip is ``heat``. Those of an iterate with inertia are ``epd_sinc``,
    ``epd_refined`` and ``epd``. An iteration's own ``limit`` comes first. On a crystal, every site
    in that row of cells is drawn, and a flat band's spike may be left off the scale.

    Samples give their mean, in a band from the least to the greatest. Of more than 100, the first
    100 are read. Of several β, the nearest to 0 is drawn.

    Args:
        ds: A dataset from `simulate`, or one of its variables.
        field: $drawn_field
        n: $drawn_n
        alpha: $drawn_alpha
        ax: $ax
        **style: $line_style

    Returns:
        The field's line, and then a line for each limit.

    Raises:
        InputError: If the dataset is of another kind, or lacks the field, the n or the α.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.profile(sg.simulate("lazy-line", n=50))
        >>> [line.get_label() for line in lines]
        ['Jacobi iteration', 'sinc-filtered EPD', 'EPD solution']
    """
    ds = as_fields(ds)
    name = choose_field(ds, field)
    cut = _profile_cut(ds, name, n, alpha)
    (dim,) = free_axes(cut)

    ax = axes_or_new(ax)
    spread = spread_of(cut[name], samples := sample_dims(cut))
    lines = [draw_marks(ax, cut[dim], spread.middle, field_label(ds, name), SERIES_STYLES[-1])]
    style_lines(lines, style)
    for limit in defined_limits(cut, name):
        defaults = _LIMIT_STYLES.get(limit, LIMIT_STYLE)
        values = spread_of(cut[limit], samples).middle
        lines.append(draw_line(ax, cut[dim], values, label=field_label(ds, limit), **defaults))
    label_profile(ax, cut, name)
    _fit_under_legend(ax, lines, [spread], may_spike=is_crystal(ds))
    return lines


@matplotlib_lock()
@fill_docstring
def rescaled_profiles(
    ds: Data,
    field: str | None = None,
    *,
    alpha: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw a field along the first axis for up to three n, scaled to fall on their common limit.

    In d dimensions that is nᵈ xₙ against v/n or, for ``simple`` and ``heat``, √nᵈ xₙ against v/√n.
    Of more n, the first, the middle and the last are drawn. To choose others, select them first.
    Samples and β are drawn as in `profile`.

    Args:
        ds: A dataset from `simulate`, or one of its variables.
        field: $drawn_field
        alpha: $drawn_alpha
        ax: $ax
        **style: $line_style

    Returns:
        A line for each n, and then one for the limit if `ds` holds it.

    Raises:
        InputError: If the dataset is of another kind, lacks the field or the α, or has only n = 0.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.rescaled_profiles(sg.simulate("triangular", n=[10, 40]), "simple")
        >>> [line.get_label() for line in lines]
        ['n = 10', 'n = 40', 'heat solution']
    """
    ds = as_fields(ds)
    name = choose_field(ds, field)
    rounds = evenly_spaced(ds.n.values[ds.n.values > 0], len(SERIES_STYLES))
    if not rounds:
        raise InputError("n = 0 can't be rescaled: simulate a larger n, or use profile.")
    exponent, dimension = scaling_of(ds, name).exponent, lattice(ds).dim
    dim = free_axes(ds)[0]
    across = "x" if is_crystal(ds) else axis_label(dim)

    ax = axes_or_new(ax)
    lines, spreads, samples = [], [], sample_dims(ds)
    for n, defaults in zip(rounds, SERIES_STYLES[-len(rounds) :], strict=True):
        cut, width = _profile_cut(ds, name, n, alpha), float(n) ** exponent
        sites = cut[dim] / width
        spreads.append(spread_of(cut[name] * width**dimension, samples))
        lines.append(draw_marks(ax, sites, spreads[-1].middle, f"n = {n}", defaults))
    style_lines(lines, style)
    if limits := defined_limits(cut, name):
        # The iteration's own, or else the plain solution, which is the same for every n.
        limit = "limit" if "limit" in limits else limits[-1]
        scaled = spread_of(cut[limit], samples).middle * width**dimension
        lines.append(draw_line(ax, sites, scaled, label=field_label(ds, limit), **LIMIT_STYLE))
    finish_panel(
        ax,
        f"{field_title(cut, name)}, rescaled{case_line(cut)}",
        f"{across} / {power_label('n', exponent)}{fixed_label(cut)}",
        f"{power_label('n', exponent * dimension)} × value",
    )
    _fit_under_legend(ax, lines, spreads, may_spike=is_crystal(ds))
    return lines


@matplotlib_lock()
@fill_docstring
def multiplier_curves(
    ds: Data,
    field: str | None = None,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> list[Line2D]:
    """Draw a Fourier multiplier, such as π_n(ω̂(ξ)), along the first axis, with its limit.

    A complex field has a curve for each part. On a crystal the sites are summed, each with the
    phase of its position.

    Args:
        ds: A dataset from `multipliers`, or one of its variables.
        field: $drawn_field The field ``bands`` is drawn by `band_curves`.
        n: $drawn_n
        alpha: $drawn_alpha
        ax: $ax
        **style: $line_style

    Returns:
        The field's line, or those of its real and imaginary parts, and then one for each limit.

    Raises:
        InputError: If the dataset is of another kind, or lacks the field, the n or the α.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.multiplier_curves(sg.multipliers("lazy-line", n=20))
        >>> [line.get_label() for line in lines]
        ['Jacobi iteration', 'EPD solution']
    """
    ds = as_fields(ds, "multipliers")
    if field == "bands" or list(ds.data_vars) == ["bands"]:
        return band_curves(ds, ax=ax, **style)
    ds = ds.drop_vars("bands", errors="ignore")
    name = choose_field(ds, field)
    cut = sum_over_sites(cut_at(example(_with_limits(ds, name)), n, alpha, 1).compute())
    (dim,) = free_axes(cut)
    cut = cut.sortby(dim)
    values = cut[name]

    ax = axes_or_new(ax)
    is_complex = values.dtype.kind == "c"
    label = "real part" if is_complex else field_label(ds, name)
    draw = partial(draw_line, ax, cut[dim], marker="o" if cut.sizes[dim] == 1 else None)
    lines = [draw(values.real, color=BLUES[2], linewidth=1.6, label=label)]
    if is_complex:
        lines.append(draw(values.imag, color=BLUES[1], label="imaginary part"))
    style_lines(lines, style)
    parts = [spread_of(part, []) for part in (values.real, values.imag)[: len(lines)]]
    for limit in defined_limits(cut, name):
        lines.append(draw(cut[limit].real, ls="--", label=field_label(ds, limit), **LIMIT_STYLE))
    finish_panel(ax, cut_title(cut, name), cut_labels(cut)[0], "multiplier")
    _fit_under_legend(ax, lines, parts)
    return lines


@matplotlib_lock()
@fill_docstring
def band_curves(ds: Data, *, ax: Axes | None = None, **style: Any) -> list[Line2D]:
    """Draw a crystal's bands, the eigenvalues of W(ξ), along the first axis of frequencies.

    Each band is shaded over the range that it takes at the other frequencies.

    Args:
        ds: A dataset from `multipliers` on a crystal, or its variable ``bands``.
        ax: $ax
        **style: $line_style

    Returns:
        A line for each band.

    Raises:
        InputError: If the dataset is of another kind, or has no ``bands``.

    Example:
        >>> import spectralgossip as sg
        >>> lines = sg.plots.band_curves(sg.multipliers("kagome", n=1, xi=[[0, 1], [0]]))
        >>> [line.get_ydata()[0].round(9).item() for line in lines]
        [1.0, -0.5, -0.5]
    """
    ds = as_fields(ds, "multipliers")
    ds = example(ds[[choose_field(ds, "bands")]]).compute()
    ds = ds if BAND in ds.dims else ds.expand_dims(BAND)
    dim, *others = free_axes(ds)
    ds = ds.sortby(dim).transpose(BAND, ...)
    cut = near_origin(ds, others)

    ax = axes_or_new(ax)
    lines = [
        draw_line(ax, cut[dim], band, color=BLUES[2 - k % 2], label=f"band {band[BAND].item()}")
        for k, band in enumerate(cut.bands)
    ]
    style_lines(lines, style)
    for line, band in zip(lines, ds.bands, strict=True):
        draw_band(ax, line, band.min(others), band.max(others), opacity=0.18)
    finish_panel(ax, "Bands", cut_labels(cut)[0], "eigenvalue of W(ξ)")
    return lines


def label_profile(ax: Axes, cut: xr.Dataset, name: Hashable) -> None:
    """Label the variable `name` of a `cut` along one axis of sites, at one n and α."""
    finish_panel(ax, cut_title(cut, name), cut_labels(cut)[0], "value")
    ax.locator_params(axis="x", integer=True, nbins=6, min_n_ticks=1)


def _with_limits(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    """`ds` with only the field `name`, and whatever limits of it are there."""
    return with_variables(ds, [name, "limit", *scaling_of(ds, name).limits])


def _profile_cut(ds: xr.Dataset, name: Hashable, n: int | None, alpha: float | None) -> xr.Dataset:
    """`ds` at one n and α along its first axis, as far as the field `name` has spread."""
    scaling = scaling_of(ds, name)
    cut = cut_at(ensemble(_with_limits(ds, name)), n, alpha, 1)
    if name not in medium_variables(cut):
        cut = crop(cut, scaling.extent * cut.n.item() ** scaling.exponent)
    return sites_along_row(cut.compute())


def _fit_under_legend(
    ax: Axes, lines: list[Line2D], spreads: list[Spread], *, may_spike: bool = False
) -> None:
    """Add the iterates' bands, set the vertical range, and put the legend in the room above.

    The iterates are the first `lines`, and set the range, without any spike of a flat band. The
    other lines are limits, which may be unbounded, so they can at most triple it.
    """
    note = draw_spreads(ax, lines[: len(spreads)], spreads)
    heights = np.concatenate([spread.middle for spread in spreads]).astype(float)
    ceiling = spike_level(heights) if may_spike else np.inf
    edges = [edge for spread in spreads for edge in (spread.low, spread.high)]
    low, high = _value_range(edges, ceiling)
    widest = _value_range([*edges, *(line.get_ydata() for line in lines)], ceiling)
    low, high = np.clip(widest, low - (high - low), high + (high - low))
    if not ax.get_autoscaley_on() and ax.get_legend():
        # A panel that was drawn here before stays in view.
        low, high = min(low, ax.dataLim.ymin), max(high, min(ax.dataLim.ymax, ax.get_ylim()[1]))
    columns = 1 if is_narrow(ax) else 2
    rows = len(lines) / columns + bool(note)
    room = 0.04 if belongs_below(ax) else _ROOM_FOR_LEGEND * max(1, rows / 2)
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + room * (high - low))
    if hidden := np.count_nonzero(np.abs(heights) > ceiling):
        spike = f"{hidden} in a spike,\noff the scale"
        ax.text(1, 0.8, spike, size="x-small", ha="right", va="top", transform=ax.transAxes)
    if all(np.isnan(line.get_ydata()).all() for line in lines):
        mark_undefined(ax)
    ax.ticklabel_format(axis="y", scilimits=(-6, 6), useMathText=True)
    legend = add_legend(ax, lines, note=note, loc="upper center", ncols=columns, **_TIGHT_LEGEND)
    for handle in legend.get_lines():
        handle.set_markersize(5)


def _value_range(curves: list[Any], ceiling: float) -> tuple[float, float]:
    """The least and greatest of 0 and the finite values of `curves`, up to `ceiling` in size."""
    values = np.concatenate(curves).astype(float)
    values = values[np.isfinite(values) & (np.abs(values) <= ceiling)]
    return values.min(initial=0), values.max(initial=0)
