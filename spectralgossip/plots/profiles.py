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
from spectralgossip.plots.outer import Spread, ensemble, example, spread_of
from spectralgossip.plots.selection import (
    choose_field,
    crop,
    cut_at,
    defined_limits,
    evenly_spaced,
    near_origin,
    scaling_of,
)
from spectralgossip.plots.style import (
    BLUES,
    LIMIT_STYLE,
    PALE_ORANGE,
    SERIES_STYLES,
    axes_or_new,
    draw_band,
    draw_line,
    draw_marks,
    draw_spreads,
    finish_panel,
    fit_under_legend,
    matplotlib_lock,
    style_lines,
)
from spectralgossip.readers.lattices import lattice
from spectralgossip.studies.disordered import medium_variables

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
    in that row of cells is drawn, and a flat
    band's spike may be left off the scale.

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
    lines = [draw_marks(ax, cut[dim], spread.mean, field_label(ds, name), SERIES_STYLES[-1])]
    style_lines(lines, style)
    for limit in defined_limits(cut, name):
        defaults = _LIMIT_STYLES.get(limit, LIMIT_STYLE)
        values = spread_of(cut[limit], samples).mean
        lines.append(draw_line(ax, cut[dim], values, label=field_label(ds, limit), **defaults))
    label_profile(ax, cut, name)
    _finish_profiles(ax, ds, lines, [spread])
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
        lines.append(draw_marks(ax, sites, spreads[-1].mean, f"n = {n}", defaults))
    style_lines(lines, style)
    if limits := defined_limits(cut, name):
        # The iteration's own, or else the plain solution, which is the same for every n.
        limit = "limit" if "limit" in limits else limits[-1]
        scaled = spread_of(cut[limit], samples).mean * width**dimension
        lines.append(draw_line(ax, sites, scaled, label=field_label(ds, limit), **LIMIT_STYLE))
    finish_panel(
        ax,
        f"{field_title(cut, name)}, rescaled{case_line(cut)}",
        f"{across} / {power_label('n', exponent)}{fixed_label(cut)}",
        f"{power_label('n', exponent * dimension)} × value",
    )
    _finish_profiles(ax, ds, lines, spreads)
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
    iterates = len(lines)
    for limit in defined_limits(cut, name):
        lines.append(draw(cut[limit].real, ls="--", label=field_label(ds, limit), **LIMIT_STYLE))
    finish_panel(ax, cut_title(cut, name), cut_labels(cut)[0], "multiplier")
    fit_under_legend(ax, lines, iterates=iterates)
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


def _finish_profiles(ax: Axes, ds: xr.Dataset, lines: list[Line2D], spreads: list[Spread]) -> None:
    """Add the bands of the iterates, which are the first `lines`, and the legend.

    On a crystal, a flat band's spike is left out of view.
    """
    heights = np.concatenate([spread.mean for spread in spreads]).astype(float)
    fit_under_legend(
        ax,
        lines,
        iterates=len(spreads),
        ceiling=spike_level(heights) if is_crystal(ds) else np.inf,
        bands=[edge for spread in spreads for edge in (spread.low, spread.high)],
        note=draw_spreads(ax, lines[: len(spreads)], spreads),
    )
