"""The position and the width of a field's wave front, from a fit of the Airy profile."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import Box
from spectralgossip.continuum.front import airy_integral
from spectralgossip.continuum.solutions import CovarianceLike
from spectralgossip.measure.fields import (
    Field,
    LatticeField,
    check_field,
    is_on_nodes,
    on_each_lattice,
    placing,
)
from spectralgossip.measure.origins import Origin
from spectralgossip.measure.sums import BYTES_PER_SHELL, Shells

# The least thickness of a shell, as a distance: that of the front at n = 1, (1/8)^(1/3).
_THICKNESS = 0.5
# The part of the profile that is fitted, in widths ahead of the front. It holds the first crest.
_FITTED = (-3.0, 3.0)
# The profile's table, which leaves a margin around that part for the fit to move in.
_TABULATED = np.linspace(-8, 6, 281)
_FEWEST_SHELLS = 6  # Twice the number of fitted parameters: height, position and width.
_MOST_PASSES = 12  # A bound for noisy data, on which the window may never settle.
_ROUNDING = 1e-13  # A smaller share of a number may be rounding error.
_NOT_FOUND = (math.nan, math.nan)


@fill_docstring
def front(
    field: xr.DataArray, *, origin: Origin = None, covariance: CovarianceLike | None = None
) -> xr.Dataset:
    """Find the position N and the width w of a field's wave front.

    They come from a least-squares fit of A·F_γ((r − N)/w) to the field's means over thin shells,
    within three widths of the front. Here r = √⟨y, Q⁻¹y⟩, F is `continuum.front_profile`, and
    γ = α − d/2, or 0 if the field has no α. The Jacobi iterate has N ≈ n + (α+β+1)/2 and
    w ≈ (Nκ/8)^(1/3). Where w depends on the direction, the result is about its mean; a line of
    sites gives its own.

    A width below the spacing of the sites, as for ``epd`` or on ``line``, says only that the edge
    is sharp. Simple gossip has no front, and the fit then merely describes the flank of its bell.

    Args:
        field: A variable over the sites of a lattice, such as one from `simulate`. It may be
            sliced or lazy, and is read a block at a time. One over nodes with positions needs
            a `covariance`.
        origin: $origin
        covariance: $measured_covariance

    Returns:
        A Dataset of ``position`` and ``width``, as distances r, over the field's other dimensions.

    Raises:
        InputError: If `field` is not one real variable over sites or is empty, or if `origin` or
            `covariance` does not fit it.

    Warns:
        GossipWarning: If some slices hold no front, as at n = 0, for α ≤ d/2 − 1 or in too small a
            window. Their results are NaN. Also if the field records that it began at one site, and
            that is not the origin.

    Example:
        >>> import spectralgossip as sg
        >>> found = sg.measure.front(sg.simulate("lazy-line", 8000, fields="jacobi").jacobi)
        >>> round(found.position.item()), round(found.width.item())
        (8001, 10)
    """
    data = check_field(field)
    if is_on_nodes(data) and covariance is None:
        raise InputError(
            "a network has no Q to measure a front by: give a covariance, or use radial_profile."
        )
    found = on_each_lattice(data, placing(data, origin, covariance), _front)
    if missing := int(found.position.isnull().sum()):
        warn(
            f"no front was found in {missing:,} of {found.position.size:,} slices, which are NaN: "
            "it needs alpha > d/2 - 1, several sites behind it, and some ahead."
        )
    return found


def _front(field: Field) -> xr.Dataset:
    farthest, dim = field.farthest, len(field.axes)
    # A large cell may be wider than the front, so the shells follow its sites.
    sites, longest_step = 1, math.inf
    if isinstance(field, LatticeField) and (lattice := field.lattice):
        steps = field.sq_distance(list(lattice.bond_arrays.vectors.T))
        sites, longest_step = lattice.sites, math.sqrt(steps.max())
    thickness = max(_THICKNESS, field.spacing / sites ** (1 / dim) / 4)
    require_memory(
        BYTES_PER_SHELL * int(farthest / thickness), "the shells", "check origin and covariance"
    )
    shells = Shells(field, thickness * np.arange(farthest // thickness + 2))
    gammas = _labels_by_slice(field, "alpha", dim / 2) - dim / 2
    with np.errstate(invalid="ignore"):
        reaches = _labels_by_slice(field, "n", math.inf) * longest_step
    ahead = field.spacing * np.arange(1, _FEWEST_SHELLS)

    def fit_slice(x: Floats, r: Floats, counts: Floats, gamma: float, reach: float) -> Floats:
        r, x, counts = (each[np.isfinite(x)] for each in (r, x, counts))
        if len(r) > 1 and r[-1] >= reach * (1 - _ROUNDING):
            # The sites end where n rounds do, which on the line is at the front. Beyond, x is 0.
            r, x = np.append(r, r[-1] + ahead), np.pad(x, (0, len(ahead)))
            counts = np.pad(counts, (0, len(ahead)), "edge")
        return np.array(_fit(r, x, counts, float(gamma)))

    def fit(group: Box) -> Floats:
        labels = np.ravel(gammas[group]), np.ravel(reaches[group])
        return np.array(list(map(fit_slice, *shells.means(group), *labels)))

    fitted = field.collect(fit, 2)
    return field.label(
        {
            "position": ((), fitted[..., 0], "distance of the wave front"),
            "width": ((), fitted[..., 1], "width of the wave front"),
        }
    )


def _labels_by_slice(field: Field, name: str, default: float) -> Floats:
    """A coordinate's value for each slice."""
    label = (
        field.data.coords[name].variable if name in field.data.coords else xr.Variable((), default)
    )
    return label.set_dims(dict(zip(field.outer, field.shape, strict=True))).values.astype(float)


def _fit(r: Floats, x: Floats, counts: Floats, gamma: float) -> tuple[float, float]:
    """Fit N and w. The window of the fit depends on them, so it is repeated until that settles."""
    position, width = _first_guess(r, x, gamma)
    if math.isnan(position):
        return _NOT_FOUND
    profile = _profile(gamma)
    windows: list[slice] = []
    while len(windows) < _MOST_PASSES:
        low, middle, high = np.searchsorted(r, position + width * np.insert(_FITTED, 1, 0))
        half = _FEWEST_SHELLS // 2
        window = slice(max(0, min(low, middle - half)), max(high, middle + half))
        if window in windows:
            break
        windows.append(window)
        position, width = _refine(profile, r[window], x[window], counts[window], position, width)
    return (position, width) if r[0] < position < r[-1] else _NOT_FOUND


def _first_guess(r: Floats, x: Floats, gamma: float) -> tuple[float, float]:
    """Guess N and w from the outermost shell that is about as high as a front there would be."""
    if len(r) < _FEWEST_SHELLS or not gamma > -1:
        return _NOT_FOUND
    # The weight r passes over the spike that a flat band leaves at the start.
    peak = np.abs(x * r).argmax()
    last = peak
    for _ in range(3):
        width = max(np.cbrt(r[last] / 8), _THICKNESS)
        share = min(1, (2 * width / max(r[last], width)) ** gamma) / 4
        if share < _ROUNDING or not x[peak]:
            return _NOT_FOUND
        last = np.flatnonzero(np.abs(x) >= share * abs(x[peak]))[-1]
    if last == len(r) - 1 or not r[last]:
        return _NOT_FOUND
    return float(r[last] + r[last + 1]) / 2, float(max(width, r[last + 1] - r[last]))


def _refine(
    profile: Callable[[Floats], Floats],
    r: Floats,
    x: Floats,
    counts: Floats,
    position: float,
    width: float,
) -> tuple[float, float]:
    """One least-squares fit of N and w. The height is linear, and is solved for directly."""
    weights = np.sqrt(counts)
    target = weights * x / (np.abs(x).max() or 1)

    def moved(step: Floats) -> tuple[float, float]:
        return position + width * float(step[0]), width * math.exp(step[1])

    def residuals(step: Floats) -> Floats:
        radius, scale = moved(step)
        model = weights * profile((r - radius) / scale)
        return model * (model @ target) / (model @ model or 1) - target

    return moved(scipy.optimize.least_squares(residuals, [0, 0], bounds=([-3, -1], [3, 1])).x)


@lru_cache(maxsize=64)
def _profile(gamma: float) -> Callable[[Floats], Floats]:
    """F_γ from a table. Behind the table it is the EPD solution's power, and ahead of it 0."""
    first, last = _TABULATED[[0, -1]]
    spline = scipy.interpolate.CubicSpline(_TABULATED, airy_integral(_TABULATED, gamma))
    return lambda s: spline(np.clip(s, first, last)) * np.maximum(s / first, 1) ** gamma
