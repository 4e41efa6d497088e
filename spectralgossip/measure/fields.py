"""A field on a lattice or a network, with the position and the distance of each site."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.blocks import Box
from spectralgossip.archive.schema import DISORDER, SITE, START, is_site_dim, site_dims
from spectralgossip.continuum.solutions import CovarianceLike, check_covariance
from spectralgossip.lattices.windows import Ellipsoid
from spectralgossip.measure.origins import (
    Origin,
    check_site,
    node_index,
    recorded_start,
    torus_sides,
    warn_of_other_start,
)
from spectralgossip.measure.stacks import SliceStack, check_variable
from spectralgossip.studies.disordered import effective_lattice
from spectralgossip.studies.lattice_study import start_of

Result = TypeVar("Result", xr.Dataset, xr.DataArray)
Place = Callable[[xr.DataArray], "Field"]
"""A function that gives the field on one lattice its positions and its distance."""

# Names a dimension of length 1 that gives every field the layout of a crystal's.
_ABSENT = "an absent dimension"


def check_field(data: object) -> xr.DataArray:
    """A variable over the sites of a lattice or the nodes of a network, or over some of them."""
    field = check_variable(data, "the field")
    if not (is_on_nodes(field) or any(map(is_site_dim, [*field.coords, *field.dims]))):
        raise InputError(
            "the field has neither sites v nor nodes among its coordinates: give a variable from "
            "simulate or evolve."
        )
    if not field.size:
        raise InputError("the field is empty: select at least one value along each dimension.")
    return field


def on_each_lattice(
    field: xr.DataArray, place: Place, measure: Callable[["Field"], Result]
) -> Result:
    """The measurement, taken apart for each lattice, medium and start that a merged field has."""
    if merged_dims := _merged_dims(field):
        dim = merged_dims[0]
        parts = [
            on_each_lattice(field.isel({dim: k}), place, measure) for k in range(field.sizes[dim])
        ]
        along = {name: each for name, each in field.coords.items() if dim in each.dims}
        joined = xr.concat([part.drop_vars(along) for part in parts], dim, join="exact")
        order = [each for each in field.dims if each in joined.dims]
        return joined.assign_coords(along).transpose(*order, ...)
    return measure(place(field))


def each_lattice(field: xr.DataArray, place: Place) -> Iterator["Field"]:
    """The parts that `on_each_lattice` measures."""
    dims = _merged_dims(field)
    for index in np.ndindex(*(field.sizes[dim] for dim in dims)):
        yield place(field.isel(dict(zip(dims, index, strict=True))))


def is_on_nodes(field: xr.DataArray) -> bool:
    """Whether a field is on a network, and not on a lattice."""
    return "node" in field.dims


def placing(
    field: xr.DataArray,
    origin: Origin,
    covariance: CovarianceLike | None,
    *,
    is_radial: bool = True,
) -> Place:
    """How to place `field` about `origin`. It warns if the field began elsewhere.

    A measurement that is not radial needs no Q, and is right about any origin except on a torus.
    """

    def place(part: xr.DataArray) -> Field:
        if is_on_nodes(part):
            return NetworkField(part, origin, covariance)
        return LatticeField(part, origin, covariance)

    is_bare = not is_on_nodes(field) and "lattice" not in field.coords
    if is_radial and is_bare and origin is None and covariance is None:
        raise InputError(
            "the field has no coordinate 'lattice' to take Q from: give its covariance, or an "
            "origin to measure in cells from there."
        )
    if (start := recorded_start(field.attrs)) is not None:
        first = next(each_lattice(field, place))
        is_torus = torus_sides(field, first.axes) is not None
        if (is_radial or is_torus) and not first.has_origin_at(start):
            warn_of_other_start(start, origin)
    return place


def quadratic_form(matrix: Floats, grids: Sequence[Floats]) -> Floats:
    """⟨y, matrix y⟩ for a positive matrix, and y given as d arrays that broadcast."""
    rows = np.linalg.cholesky(matrix).T
    squares = (sum(m * y for m, y in zip(row, grids, strict=True) if m) ** 2 for row in rows)
    return np.asarray(sum(squares))


def _merged_dims(field: xr.DataArray) -> list[Hashable]:
    labels = [field.coords[name] for name in ("lattice", START, DISORDER) if name in field.coords]
    return [dim for dim in field.dims if any(dim in label.dims for label in labels)]


class Field(SliceStack, ABC):
    """A field with the position of each site. Its blocks are over (slice, site, v_1, …, v_d)."""

    quantity = "{}"
    """What its values are, for the long name of the variable."""
    distance_name = "distance from the start"
    axes: list[str]
    positions: list[Floats]
    """For each axis, the coordinate along it from the origin, over (site of the cell, v)."""
    covariance: Floats
    """The Q of the distance √⟨y, Q⁻¹y⟩."""
    periods: Floats | None
    """The sides of the torus round which distances wrap."""

    def _place(
        self, positions: list[Floats], origin: Origin, covariance: CovarianceLike | None
    ) -> None:
        """Keep the `positions` about an origin, within half a period of it, and any Q."""
        dim = len(self.axes)
        self.covariance = np.eye(dim) if covariance is None else check_covariance(covariance)
        if (size := len(self.covariance)) != dim:
            raise InputError(
                f"covariance is {size} × {size}, and the field's positions have {dim} "
                "coordinates: give a row and a column for each."
            )
        self.positions = positions
        self.periods = None if origin is None else torus_sides(self.data, self.axes)
        if self.periods is not None:
            self.positions = [
                (y + side / 2) % side - side / 2
                for y, side in zip(positions, self.periods, strict=True)
            ]

    @property
    def spacing(self) -> float:
        """The longest step of 1 along an axis, as a distance."""
        return math.sqrt(np.linalg.inv(self.covariance).diagonal().max())

    @abstractmethod
    def has_origin_at(self, place: str) -> bool:
        """Whether the site or the node with this text is the origin."""

    @property
    def farthest(self) -> float:
        """The largest distance of a site. Unless distances wrap, that is a corner's."""
        if self.periods is not None:
            return float(self._distances(self.positions).max())
        ends = [np.column_stack([each.min(axis=1), each.max(axis=1)]) for each in self.positions]
        return float(self._distances(ends).max())

    def positions_in(self, box: Box) -> list[Floats]:
        """The `positions` of a block."""
        return [each[box[0], part] for each, part in zip(self.positions, box[1:], strict=True)]

    def distances_in(self, box: Box) -> Floats:
        """The distance of each site of a block from the origin."""
        return self._distances(self.positions_in(box))

    @staticmethod
    def grids(positions: list[Floats]) -> list[Floats]:
        """Arrays like `positions`, shaped to broadcast over (site, v_1, …, v_d)."""
        axes = range(1, len(positions) + 1)
        return [
            np.expand_dims(each, [other for other in axes if other != axis])
            for axis, each in zip(axes, positions, strict=True)
        ]

    def _distances(self, positions: list[Floats]) -> Floats:
        if not positions:
            raise InputError("the nodes have no positions: give them to sg.network.")
        grids = self.grids(positions)
        squares = (
            self.sq_distance([y + step for y, step in zip(grids, shift, strict=True)])
            for shift in self._images()
        )
        return np.sqrt(reduce(np.minimum, squares))

    def _images(self) -> Floats:
        """The shifts by whole periods that may bring a site nearer, as they can if Q is slanted."""
        if self.periods is None or np.count_nonzero(q := self.covariance) == len(q):
            return np.zeros((1, len(self.axes)))
        corners = np.array(list(itertools.product(*np.outer(self.periods, [-0.5, 0.5]))))
        # No nearest image is further than a corner, and an ellipsoid of radius r is r √Q_ii wide.
        widths = np.sqrt(self.sq_distance(list(corners.T)).max() * q.diagonal())
        turns = (range(-k, k + 1) for k in (widths / self.periods + 0.5).astype(int))
        return np.array(list(itertools.product(*turns))) * self.periods

    def sq_distance(self, grids: list[Floats]) -> Floats:
        """⟨y, Q⁻¹y⟩, for y given as d arrays that broadcast."""
        return quadratic_form(np.linalg.inv(self.covariance).astype(float), grids)


class LatticeField(Field):
    """A field on one lattice, or a plain array over sites. Positions are v + p_site − origin."""

    def __init__(
        self,
        data: xr.DataArray,
        origin: Origin,
        covariance: CovarianceLike | None,
        *,
        whole: bool = False,
    ) -> None:
        self.lattice = effective_lattice(data) if "lattice" in data.coords else None
        named = set(filter(is_site_dim, [*data.coords, *data.dims]))
        self._cell = np.zeros((1, len(named))) if self.lattice is None else self.lattice.positions
        self._start = 0 if self.lattice is None else start_of(data)
        count, dim = self._cell.shape
        self.axes = list(site_dims(dim))
        for name in [SITE, *self.axes] if count > 1 else self.axes:
            self._require_labels(data, name)
        super().__init__(data, [SITE if count > 1 else _ABSENT, *self.axes], whole=whole)
        sites = np.atleast_1d(data[SITE]) if count > 1 else np.zeros(1)
        if not np.isin(sites, range(count)).all():
            raise InputError(f"the sites are not 0 to {count - 1}: restore their labels.")
        self._origin = self._point(origin)
        shifts = self._cell[sites.astype(int)] - self._origin
        positions = [
            np.add.outer(shift, np.atleast_1d(data[name]))
            for shift, name in zip(shifts.T, self.axes, strict=True)
        ]
        self._place(positions, origin, covariance)
        self._ellipsoid = None
        if self.lattice is not None and covariance is None:
            self.covariance, self._ellipsoid = self.lattice.covariance, Ellipsoid(self.lattice)

    def _require_labels(self, data: xr.DataArray, name: str) -> None:
        """A plain array's axis may have no coordinate, and then counts from 0."""
        is_there = name in data.coords or (self.lattice is None and name in data.dims)
        if not is_there or data[name].dims not in ((), (name,)):
            raise InputError(
                f"the field has no coordinate {name!r} of its own: keep each axis of the "
                "sites, or select along it without drop=True."
            )
        if data[name].dtype.kind not in "iuf":
            raise InputError(f"the field's {name!r} holds no numbers: restore its labels.")

    def _point(self, origin: Origin) -> Floats:
        site, cell = check_site(origin, len(self.axes), len(self._cell), self._start)
        return self._cell[site] + cell

    def has_origin_at(self, place: str) -> bool:
        gap = self._point(place) - self._origin
        return not (gap if self.periods is None else gap % self.periods).any()

    def sq_distance(self, grids: list[Floats]) -> Floats:
        if self._ellipsoid is None:
            return super().sq_distance(grids)
        # A lattice's own Q is inverted in fractions, which keeps the digits of a skew one.
        return self._ellipsoid.sq_distance(grids)


class NetworkField(Field):
    """A field on nodes, as a crystal of a single cell."""

    def __init__(
        self, data: xr.DataArray, origin: Origin, covariance: CovarianceLike | None
    ) -> None:
        names = (f"position{axis}" for axis in itertools.count(1))
        self.axes = list(itertools.takewhile(data.coords.__contains__, names))
        positions = [data[name].values.astype(float).reshape(-1, 1) for name in self.axes]
        if not np.isfinite(positions).all():
            raise InputError("some nodes have no position: select the others, with dropna.")
        super().__init__(data, ["node", *(f"{_ABSENT} {name}" for name in self.axes)])
        if origin is not None:
            if (index := node_index(data, origin)) is None:
                raise InputError(f"the field has no node {quoted(origin)}: give a label as origin.")
            positions = [each - each[index] for each in positions]
        self._place(positions, origin, covariance)

    def has_origin_at(self, place: str) -> bool:
        index = node_index(self.data, place)
        return index is not None and not any(each[index] for each in self.positions)

    @property
    def spacing(self) -> float:
        """The spacing that the nodes would have if they lay on a regular grid."""
        count, width = len(self.positions[0]), float(np.ptp(self.positions) or 1)
        return super().spacing * width / count ** (1 / len(self.axes))
