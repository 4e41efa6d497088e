"""Iterates against their limits, along a line of sites."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spectralgossip.inputs.exceptions import InputError
from spectralgossip.lattices.specs import lattice
from spectralgossip.plots.cuts import central_cut, crop, cut_label
from spectralgossip.plots.limits import field_label, parameters_label, scaling_of
from spectralgossip.plots.selection import (
    as_fields,
    at_alpha,
    at_rounds,
    choose_field,
    free_sites,
    spread_out,
)
from spectralgossip.plots.style import (
    BLUES,
    ORANGE,
    PALE_ORANGE,
    axes_or_new,
    axis_label,
    mark_undefined,
    power_label,
)

_ROUND_STYLES = tuple(zip(BLUES, "s^o", strict=True))
_LIMIT_STYLE: dict[str, Any] = {"color": ORANGE, "linewidth": 1.5, "zorder": 3}
_FILTERED_STYLE: dict[str, Any] = {"color": PALE_ORANGE, "linewidth": 3.5, "zorder": 1}
_MOST_VECTOR_POINTS = 5000
_ROOM_FOR_LEGEND = 0.28


def profile(
    ds: xr.Dataset | xr.DataArray,
    field: str | None = None,
    *,
    n: int | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
) -> list[Line2D]:
    """Draw a field along the first axis, through the origin, with those of its limits in `ds`.

    The limit of ``simple`` is ``heat``; those of other iterates are ``epd_sinc`` and ``epd``. The
    defaults are ``jacobi``, the largest n, and the α nearest to d/2.

    >>> import spectralgossip as sg
    >>> lines = sg.plots.profile(sg.simulate("lazy-line", n=50))
    >>> [line.get_label() for line in lines]
    ['Jacobi iteration', 'sinc-filtered EPD', 'EPD solution']
    """
    ds = as_fields(ds)
    name = choose_field(ds, field)
    cut = _line_at(at_alpha(ds, alpha), name, n)
    (dim,) = free_sites(cut)

    ax = axes_or_new(ax)
    lines = [_draw_iterate(ax, cut[dim], cut[name], field_label(name), _ROUND_STYLES[-1])]
    for limit in _limits(cut, name):
        style = _FILTERED_STYLE if limit == "epd_sinc" else _LIMIT_STYLE
        lines += ax.plot(cut[dim], cut[limit], label=field_label(limit), **style)
    ax.set_title(f"{parameters_label(cut[name])}, n = {cut.n.item()}", fontsize="medium")
    ax.set(xlabel=f"site {axis_label(dim)}{cut_label(cut)}", ylabel="value")
    ax.locator_params(axis="x", integer=True, nbins=6, min_n_ticks=1)
    _fit_view(ax, lines, iterates=1)
    _decorate(ax, lines)
    return lines


def rescaled_profiles(
    ds: xr.Dataset | xr.DataArray,
    field: str | None = None,
    *,
    alpha: float | None = None,
    ax: Axes | None = None,
) -> list[Line2D]:
    """Draw a field along the first axis for up to three n, scaled to fall on their common limit.

    That is nᵈ xₙ against v/n or, for ``simple`` and ``heat``, √nᵈ xₙ against v/√n. To choose the
    n, select them first.

    >>> import spectralgossip as sg
    >>> lines = sg.plots.rescaled_profiles(sg.simulate("triangular", n=[10, 40]), "simple")
    >>> [line.get_label() for line in lines]
    ['n = 10', 'n = 40', 'heat solution']
    """
    ds = at_alpha(as_fields(ds), alpha)
    name = choose_field(ds, field)
    rounds = spread_out(ds.n.values[ds.n.values > 0], len(_ROUND_STYLES))
    if not rounds:
        raise InputError("n = 0 can't be rescaled: simulate a larger n, or use profile.")
    exponent, dimension = scaling_of(name).exponent, lattice(ds).dim
    dim = free_sites(ds)[0]

    ax = axes_or_new(ax)
    lines = []
    for n, style in zip(rounds, _ROUND_STYLES[-len(rounds) :], strict=True):
        cut, width = _line_at(ds, name, n), float(n) ** exponent
        sites, scaled = cut[dim] / width, cut * width**dimension
        lines.append(_draw_iterate(ax, sites, scaled[name], f"n = {n}", style))
    for limit in _limits(cut, name)[-1:]:
        lines += ax.plot(sites, scaled[limit], label=field_label(limit), **_LIMIT_STYLE)
    ax.set_title(f"{parameters_label(cut[name])}, rescaled", fontsize="medium")
    ax.set_xlabel(f"{axis_label(dim)} / {power_label('n', exponent)}{cut_label(cut)}")
    ax.set_ylabel(f"{power_label('n', exponent * dimension)} × value")
    _fit_view(ax, lines, iterates=len(rounds))
    _decorate(ax, lines)
    return lines


def _line_at(ds: xr.Dataset, name: Hashable, n: int | None) -> xr.Dataset:
    """`ds` at one n along its first axis, as far as the field `name` has spread."""
    cut = central_cut(at_rounds(ds, n), 1)
    scaling = scaling_of(name)
    return crop(cut, scaling.extent * cut.n.item() ** scaling.exponent)


def _limits(cut: xr.Dataset, name: Hashable) -> list[str]:
    """The limits of the field `name` that `cut` holds, and that are defined."""
    return [
        limit
        for limit in scaling_of(name).limits
        if limit != name and limit in cut and cut[limit].notnull().any()
    ]


def _draw_iterate(
    ax: Axes, sites: xr.DataArray, values: xr.DataArray, label: str, style: tuple[str, str]
) -> Line2D:
    """A mark for each site, smaller where they crowd. Lines would blot out an oscillation."""
    colour, marker = style
    (line,) = ax.plot(sites, values, marker, color=colour, label=label, markeredgewidth=0)
    line.set_markersize(np.clip(38 / np.sqrt(sites.size), 2.2, 5.0))
    line.set_rasterized(sites.size > _MOST_VECTOR_POINTS)
    return line


def _fit_view(ax: Axes, lines: list[Line2D], *, iterates: int) -> None:
    """Show the iterates whole, and their limits, which may be unbounded, to twice as far."""
    low, high = _span(lines[:iterates])
    low, high = np.clip(_span(lines), low - (high - low), high + (high - low))
    if high > low:
        ax.set_ylim(low - 0.04 * (high - low), high + _ROOM_FOR_LEGEND * (high - low))
    if all(np.isnan(line.get_ydata()).all() for line in lines):
        mark_undefined(ax)


def _span(lines: list[Line2D]) -> tuple[float, float]:
    values = np.concatenate([line.get_ydata() for line in lines])
    values = values[np.isfinite(values)]
    return values.min(initial=0), values.max(initial=0)


def _decorate(ax: Axes, lines: list[Line2D]) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.ticklabel_format(axis="y", scilimits=(-6, 6), useMathText=True)
    legend = ax.legend(
        handles=lines,
        loc="upper center",
        ncols=2,
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
        handletextpad=0.4,
        handlelength=1.4,
    )
    for handle in legend.get_lines():
        handle.set_markersize(5)
