"""The picture of `equation`: P_n beside its limit on long waves, and its size over [−1, 1]."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms.base import Setting
from spectralgossip.plots.canvas import finish_panel
from spectralgossip.plots.datasets import require_contents
from spectralgossip.plots.layouts import CURVES, Panel, Picture, Rows, side_by_side
from spectralgossip.plots.legends import add_legend
from spectralgossip.plots.style import BLUES, GREY, LIMIT_STYLE, PALE_ORANGE, draw_line
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.bessel import normalised_bessel
from spectralgossip.studies.lattice_study import algorithms_in

_ROUNDS = (16, 64, 256)
_SIZES = (1e-6, 1e4)  # The range of |P_n| that is shown.


def _steps(ds: xr.Dataset) -> list[Steps]:
    """The coefficients up to each of the rounds that are drawn."""
    require_contents(ds, ["stable_from", "least_eigenvalue"], "equation")
    algorithm = algorithms_in(ds).get(ds.attrs.get("algorithm", ""))
    if algorithm is None or ds.stable_from.size > 1 or not {"alpha", "beta"} <= set(ds.coords):
        raise InputError("the picture needs one whole result of equation: select one, or make it.")
    setting = Setting(ds.alpha.item(), ds.beta.item())
    rounds = sorted({min(n, algorithm.analysed_rounds) for n in _ROUNDS})
    return [algorithm.steps(setting, n) for n in rounds]


def _draw_long_waves(ds: xr.Dataset, *, ax: Axes) -> None:
    """P_n(1 − k²/2) against k times the iterate's width, which is c·n or √V_n."""
    is_wave = not math.isnan(speed := math.sqrt(ds.speed_squared.item()))
    z = np.linspace(0, 15 if is_wave else 4, 301)
    for steps, colour in zip(_steps(ds), BLUES, strict=False):
        n = len(steps.a)
        if (sq_width := (speed * n) ** 2 if is_wave else steps.variances()[-1]) > 0:
            near = z[z**2 <= 2 * sq_width]
            with np.errstate(over="ignore", invalid="ignore"):
                values = Polynomial(steps).sample(near**2 / (4 * sq_width))
            draw_line(ax, near, values, color=colour, label=f"n = {n}")
    limit = normalised_bessel(ds.effective_alpha.item(), z) if is_wave else np.exp(-(z**2) / 2)
    draw_line(ax, z, limit, label="limit", **LIMIT_STYLE)
    ax.set_ylim(min(limit.min(), 0) - 0.2, limit.max() + 0.1)
    add_legend(ax, ax.get_legend_handles_labels()[0], below=True)
    scale = "speed · n" if is_wave else "√Vₙ"
    finish_panel(
        ax, f"Long waves: {ds.attrs['regime'].replace('epd', 'EPD')}", f"{scale} · √⟨ξ, Qξ⟩", "Pₙ"
    )


def _draw_stability(ds: xr.Dataset, *, ax: Axes) -> None:
    """The crests of |P_n|, over the lattice's range of eigenvalues and the bound of stability."""
    eigenvalues = np.linspace(-1, 1, 8000).reshape(-1, 50)
    for steps, colour in zip(_steps(ds), BLUES, strict=False):
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = np.nan_to_num(abs(Polynomial(steps)(eigenvalues)), nan=np.inf).max(axis=1)
        sizes = sizes.clip(_SIZES[0] / 10, _SIZES[1] * 10)
        draw_line(ax, eigenvalues.mean(axis=1), sizes, color=colour, label=f"n = {len(steps.a)}")
    if not math.isnan(least := ds.least_eigenvalue.item()):
        ax.axvspan(least, 1, color=PALE_ORANGE, alpha=0.3, linewidth=0, label="the lattice")
    if (bound := ds.stable_from.item()) >= -1:
        ax.axvline(bound, color=GREY, linestyle="--", label="stable from")
    ax.set(yscale="log", xlim=(-1.03, 1.03), ylim=_SIZES)
    add_legend(ax, ax.get_legend_handles_labels()[0], below=True)
    finish_panel(ax, "Stability", "eigenvalue λ", "crests of |Pₙ(λ)|")


def _numbers_that_apply(ds: xr.Dataset) -> xr.Dataset:
    """Those of several α, β or lattices, which are drawn as curves."""
    return ds[[name for name, each in ds.items() if np.isfinite(each).any()]].astype(float)


def _rows(ds: xr.Dataset) -> Rows:
    if ds.sizes:
        return CURVES.rows(_numbers_that_apply(ds))
    has_limit = ds.attrs.get("regime", "unknown") != "unknown"
    is_whole = has_limit and {"speed_squared", "effective_alpha"} <= set(ds.data_vars)
    panels: list[Panel] = [_draw_long_waves, _draw_stability] if is_whole else [_draw_stability]
    return side_by_side(panels, ds)


EQUATION = Picture(_rows, _draw_stability, row_height=3.5, extra_width=1.4, least_width=6.2)
