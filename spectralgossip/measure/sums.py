"""Sums over the sites of a field: its moments, and its means over shells."""

import math
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_count
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import Box
from spectralgossip.continuum.solutions import CovarianceLike
from spectralgossip.measure.fields import (
    Field,
    Place,
    check_field,
    each_lattice,
    on_each_lattice,
    placing,
)
from spectralgossip.measure.origins import Origin

_ROUNDING = 1e-13  # A mass below this share of √(sites · Σ x²) is the rounding error of 0.
BYTES_PER_SHELL = 64  # Its edge, its three sums, and their temporary copies.


@fill_docstring
def moments(
    field: xr.DataArray, *, origin: Origin = None, covariance: CovarianceLike | None = None
) -> xr.Dataset:
    """Measure the mass of a field x, where it lies, and how far it has spread.

    Below, y is the site's position in cells, as Q is, less that of the origin: v, or v + p_site on
    a crystal. On a network it is the node's position, and without positions there are only
    ``mass`` and ``sq_norm``. The sums are over the sites that the field has, and skip NaN.

    Args:
        field: $measured_field
        origin: $origin
        covariance: Accepted as in the other measurements. Moments don't depend on it.

    Returns:
        A Dataset over the field's other dimensions. Without mass, the last two of these are NaN.

        - ``mass`` = Σ x and ``sq_norm`` = Σ x².
        - ``centre`` = Σ x y / mass, also over ``axis``.
        - ``covariance`` = Σ x (y − centre)(y − centre)ᵀ / mass, also over ``axis`` and ``axis2``.

    Raises:
        InputError: If `field` is not one real variable over sites or nodes, or is empty, or if
            `origin` is not one of its sites or nodes.

    Warns:
        GossipWarning: If a field on a torus records that it began at one site, and that is not the
            origin. Elsewhere ``centre`` shows where it is.

    Example:
        >>> import spectralgossip as sg
        >>> found = sg.measure.moments(sg.simulate("square", [10, 20]).simple)
        >>> abs(found.covariance.sel(n=20)).values.round(9).tolist()
        [[10.0, 0.0], [0.0, 10.0]]
    """
    data = check_field(field)
    return on_each_lattice(data, placing(data, origin, covariance, is_radial=False), _moments)


def _moments(field: Field) -> xr.Dataset:
    dim = len(field.axes)
    pairs = list(combinations_with_replacement(range(dim), 2))
    factors = [(), *((axis,) for axis in range(dim)), *pairs]
    # Sums about the middle of the window keep their digits, however far that is from 0.
    middle = np.array([(each.min() + each.max()) // 2 for each in field.positions])

    def add_up(group: Box) -> Floats:
        total: Any = 0.0
        for box, values in field.blocks(group):
            is_missing = np.isnan(values)
            values = np.where(is_missing, 0, values) if is_missing.any() else values
            flat = values.reshape(len(values), -1)
            ys = [y - shift for y, shift in zip(field.positions_in(box), middle, strict=True)]
            sums = [_moment(values, ys, axes) for axes in factors]
            has_values = ~is_missing.reshape(flat.shape).all(axis=1)
            total = total + np.column_stack([has_values, np.einsum("ij,ij->i", flat, flat), *sums])
        return np.where(total[:, :1] > 0, total[:, 1:], np.nan)

    with np.errstate(over="ignore", invalid="ignore"):
        sums = field.collect(add_up, 1 + len(factors))
        sq_norm, mass = sums[..., 0], sums[..., 1]
        has_mass = np.abs(mass) > _ROUNDING * np.sqrt(sq_norm * field.data.size / mass.size)
        means = sums[..., 2:] / np.where(has_mass, mass, np.nan)[..., np.newaxis]
        covariance = np.empty((*field.shape, dim, dim))
        for index, (i, j) in enumerate(pairs, start=dim):
            central = means[..., index] - means[..., i] * means[..., j]
            covariance[..., i, j] = covariance[..., j, i] = central
    return field.label(
        {
            "mass": ((), mass, "sum of the field"),
            "centre": (["axis"], means[..., :dim] + middle, "centre of mass"),
            "covariance": (["axis", "axis2"], covariance, "second moments about the centre"),
            "sq_norm": ((), sq_norm, "sum of the field's squares"),
        },
        axis=list(field.axes),
        axis2=list(field.axes),
    )


def _moment(values: Floats, positions: list[Floats], axes: tuple[int, ...]) -> Floats:
    """Σ x y_i y_j … for these axes, in each slice of a block."""
    operands: list[Any] = [part for axis in axes for part in (positions[axis], [1, 2 + axis])]
    kept = [0, 1, *sorted({2 + axis for axis in axes})]
    marginal: Any = values.sum(axis=tuple(set(range(values.ndim)) - set(kept)))
    return np.einsum(marginal, kept, *operands, [0])


@fill_docstring
def radial_profile(
    field: xr.DataArray,
    bins: int | ArrayLike | None = None,
    *,
    origin: Origin = None,
    covariance: CovarianceLike | None = None,
) -> xr.DataArray:
    """Average a field over shells around its start, or another origin.

    The distance is r = √⟨y, Q⁻¹y⟩, as in `distance`, in which the front moves by 1 in each round.
    On a network y is the node's position.

    Args:
        field: $measured_field
        bins: A number of equal shells from 0 to the farthest site, or their edges. A shell
            includes its inner edge, and the last one both. By default the shells are one cell
            thick, and centred on the multiples of that.
        origin: $origin
        covariance: $measured_covariance

    Returns:
        A DataArray over the field's other dimensions and ``radius``, the middle of each shell.
        NaN in the field is skipped, and an empty shell is NaN.

    Raises:
        InputError: If `field` is not one real variable over sites or over nodes with positions, if
            `bins` is neither a positive count nor rising edges, or if `origin` or `covariance`
            does not fit the field.

    Warns:
        GossipWarning: If the field records that it began at one site, and that is not the origin.

    Example:
        >>> import spectralgossip as sg
        >>> x = sg.simulate("triangular", 100, fields="jacobi").jacobi.sel(n=100, alpha=1)
        >>> profile = sg.measure.radial_profile(x, bins=[0, 50, 90, 110, 130])
        >>> (profile * 100**2 / sg.continuum.rate_constant(sg.lattice(x))).values.round(2).tolist()
        [0.98, 0.98, 0.52, 0.0]
    """
    data = check_field(field)
    return shell_means(data, placing(data, origin, covariance), bins, "radius")


def shell_means(data: xr.DataArray, place: Place, bins: Any, dim: str) -> xr.DataArray:
    """The means of a field over the shells that `bins` asks for, along the new dimension `dim`."""
    edges = _edges(data, place, bins)

    def profile(part: Field) -> xr.DataArray:
        count = len(edges) - 1
        require_memory(8 * count * math.prod(part.shape), "the profile", "give fewer bins")
        shells = Shells(part, edges)
        means = part.collect(lambda group: shells.means(group).values, count)
        name = str(data.name or "field")
        text = part.quantity.format(data.attrs.get("long_name", "field"))
        middles = (dim, (edges[1:] + edges[:-1]) / 2, {"long_name": part.distance_name})
        ds = part.label({name: ([dim], means, f"{text}, mean over a shell")}, **{dim: middles})
        return ds[name]

    return on_each_lattice(data, place, profile)


def _edges(field: xr.DataArray, place: Place, bins: Any) -> Floats:
    parts = each_lattice(field, place)
    farthest, spacing = np.max([(part.farthest, part.spacing) for part in parts], 0)
    if np.ndim(bins):
        edges = check_real_array(bins, "bins")
        if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise InputError("bins must be a number of shells, or two or more rising edges.")
        return edges
    count = int(farthest / spacing + 1.5) if bins is None else check_count(bins, "bins", minimum=1)
    require_memory(BYTES_PER_SHELL * count, "the profile", "give fewer bins")
    if bins is None:
        return spacing * (np.arange(count + 1) - 0.5)
    return np.linspace(0, farthest or spacing, count + 1)


class ShellMeans(NamedTuple):
    """Over (slice, shell): the mean value, the mean distance, and the number of sites."""

    values: Floats
    distances: Floats
    counts: Floats


class Shells:
    """The shells of a field between these `edges`."""

    def __init__(self, field: Field, edges: Floats) -> None:
        self._field, self._edges = field, edges.copy()
        self._edges[-1] = np.nextafter(edges[-1], np.inf)
        self._box: Box = ()

    def means(self, group: Box) -> ShellMeans:
        """The means in a group of slices. They are NaN in an empty shell."""
        slices = math.prod(part.stop - part.start for part in group)
        sums = np.zeros((3, slices, len(self._edges) + 1))
        for box, values in self._field.blocks(group):
            if box != self._box:
                self._locate(box)
            for k, row in enumerate(values.reshape(slices, -1)):
                known = ~np.isnan(row)
                if known.all():
                    sums[0, k] += self._add_up(row)
                    sums[1:, k] += self._geometry
                else:
                    terms = (np.where(known, row, 0), known * self._distance, known)
                    sums[:, k] += [self._add_up(each) for each in terms]
        values, distances, counts = sums[..., 1:-1]
        with np.errstate(invalid="ignore"):
            return ShellMeans(values / counts, distances / counts, counts)

    def _locate(self, box: Box) -> None:
        """Find the shell of each site. If a block holds whole slices, once is enough."""
        self._box, self._distance = box, self._field.distances_in(box).ravel()
        self._shell = np.searchsorted(self._edges, self._distance, side="right")
        self._geometry = [self._add_up(each) for each in (self._distance, None)]

    def _add_up(self, terms: Any) -> Any:
        return np.bincount(self._shell, terms, len(self._edges) + 1)
