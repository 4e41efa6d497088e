"""A field of any size, read as blocks of slices, with the true position of each site."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.blocks import Box, box_shape, read_values, tile
from spectralgossip.archive.schema import SITE, START, field_dims, is_site_dim
from spectralgossip.lattices.windows import Ellipsoid
from spectralgossip.studies.disordered import effective_lattice
from spectralgossip.studies.lattice_study import start_of

Result = TypeVar("Result", xr.Dataset, xr.DataArray)

_BLOCK_VALUES = 2**22  # 34 MB of floats, beside which a measurement makes several temporaries.
# Names a dimension of length 1 that gives every field the layout of a crystal's.
_ABSENT = "an absent dimension"


def check_variable(data: object, name: str) -> xr.DataArray:
    """One variable of real numbers. A dataset that has no other will do."""
    if isinstance(data, xr.Dataset):
        if len(data) != 1:
            choices = ", ".join(f"ds[{key!r}]" for key in data) or "ds.jacobi"
            raise InputError(f"{name} is a whole dataset: give one variable, such as {choices}.")
        data = next(iter(data.values()))
    if not isinstance(data, xr.DataArray):
        raise InputError(f"{name} must be a variable of a dataset, not {quoted(data)}.")
    if data.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {data.dtype.name} values: give real numbers.")
    return data


def check_field(data: object) -> xr.DataArray:
    """A variable over the sites of a lattice or the nodes of a network, or over some of them."""
    field = check_variable(data, "the field")
    if not (is_on_nodes(field) or any(map(is_site_dim, field.coords))):
        raise InputError(
            "the field has neither sites v nor nodes among its coordinates: give a variable from "
            "simulate or evolve."
        )
    if not field.size:
        raise InputError("the field is empty: select at least one value along each dimension.")
    return field


def on_each_lattice(field: xr.DataArray, measure: Callable[["Field"], Result]) -> Result:
    """The measurement, taken apart for each lattice and starting site that a merged field has."""
    if merged_dims := _merged_dims(field):
        dim = merged_dims[0]
        parts = [on_each_lattice(field.isel({dim: k}), measure) for k in range(field.sizes[dim])]
        along = {name: each for name, each in field.coords.items() if dim in each.dims}
        joined = xr.concat([part.drop_vars(along) for part in parts], dim, join="exact")
        order = [each for each in field.dims if each in joined.dims]
        return joined.assign_coords(along).transpose(*order, ...)
    return measure(_with_positions(field))


def each_lattice(field: xr.DataArray) -> Iterator["Field"]:
    """The parts that `on_each_lattice` measures."""
    dims = _merged_dims(field)
    for index in np.ndindex(*(field.sizes[dim] for dim in dims)):
        yield _with_positions(field.isel(dict(zip(dims, index, strict=True))))


def is_on_nodes(field: xr.DataArray) -> bool:
    """Whether a field is on a network, and not on a lattice."""
    return "node" in field.dims


def _with_positions(field: xr.DataArray) -> "Field":
    return NetworkField(field) if is_on_nodes(field) else LatticeField(field)


def _merged_dims(field: xr.DataArray) -> list[Hashable]:
    labels = [field.coords[name] for name in ("lattice", START) if name in field.coords]
    return [dim for dim in field.dims if any(dim in label.dims for label in labels)]


class SliceStack:
    """A variable as a stack of slices over the dimensions `inner`, read a block at a time.

    A name in `inner` that is no dimension, since one value of it was selected, has the length 1.
    """

    def __init__(
        self, data: xr.DataArray, inner: Sequence[Hashable], *, whole: bool = False
    ) -> None:
        """With `whole`, no slice is cut."""
        self.data, self.inner = data, list(inner)
        self.outer = [dim for dim in data.dims if dim not in inner]
        self.shape = tuple(data.sizes[dim] for dim in self.outer)
        self._inner_shape = tuple(data.sizes.get(dim, 1) for dim in inner)
        # A block holds whole chunks of a lazy array, so that none is computed twice.
        chunks = data.variable.chunksizes
        unit = [max(chunks.get(dim, [1])) for dim in self.outer]
        unit += self._inner_shape if whole else [max(chunks.get(dim, [1])) for dim in inner]
        self._edges = box_shape(self.shape + self._inner_shape, _BLOCK_VALUES, unit)

    def groups(self) -> Iterator[Box]:
        """The boxes of outer indices whose slices are read together."""
        return tile(self.shape, self._edges[: len(self.outer)])

    def blocks(self, group: Box) -> Iterator[tuple[Box, Floats]]:
        """A group's blocks: each one's box of inner indices, and values over (slice, *inner)."""
        dims = self.outer + self.inner
        for box in tile(self._inner_shape, self._edges[len(self.outer) :]):
            where = dict(zip(dims, group + box, strict=True))
            part = self.data.variable.isel(where, missing_dims="ignore")
            values = xr.Variable(part.dims, read_values(part)).set_dims(dims).values
            yield box, values.reshape(-1, *values.shape[len(group) :]).astype(float, copy=False)

    def collect(self, reduce: Callable[[Box], Floats], length: int) -> Floats:
        """The rows of `length` numbers that `reduce` gives for each group, over (*outer, row)."""
        rows = np.empty((*self.shape, length))
        for group in self.groups():
            rows[group] = reduce(group).reshape(rows[group].shape)
        return rows

    def label(
        self, variables: Mapping[str, tuple[Sequence[str], Floats, str]], **coords: Any
    ) -> xr.Dataset:
        """A dataset of results, each given as (dims after the outer ones, values, long name)."""
        kept = {
            name: each.variable
            for name, each in self.data.coords.items()
            if name not in self.inner and set(each.dims) <= set(self.outer)
        }
        if taken := [name for name in (*variables, *coords) if name in (*kept, *self.outer)]:
            raise InputError(f"the result needs the name {taken[0]!r}: rename yours first.")
        labelled = {
            name: ((*self.outer, *dims), values, {"long_name": text})
            for name, (dims, values, text) in variables.items()
        }
        return xr.Dataset(labelled, kept | coords)


class Field(SliceStack, ABC):
    """A field with the position of each site. Its blocks are over (slice, site, v_1, …, v_d)."""

    axes: Sequence[str]
    positions: list[Floats]
    """For each axis, the coordinate along it, over (site of the cell, v)."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """About how far apart neighbours are."""

    @abstractmethod
    def _sq_distance(self, grids: list[Floats]) -> Floats: ...

    @property
    def farthest(self) -> float:
        """The largest distance of a site, which is that of a corner."""
        ends = [np.column_stack([each.min(axis=1), each.max(axis=1)]) for each in self.positions]
        return float(self._distances(ends).max())

    def positions_in(self, box: Box) -> list[Floats]:
        """The `positions` of a block."""
        return [each[box[0], part] for each, part in zip(self.positions, box[1:], strict=True)]

    def distances_in(self, box: Box) -> Floats:
        """The distance of each site of a block from the origin."""
        return self._distances(self.positions_in(box))

    def _distances(self, positions: list[Floats]) -> Floats:
        axes = range(1, len(positions) + 1)
        grids = [
            np.expand_dims(each, [other for other in axes if other != axis])
            for axis, each in zip(axes, positions, strict=True)
        ]
        return np.sqrt(self._sq_distance(grids))


class LatticeField(Field):
    """A field on one lattice. Positions are v + p_site − p_start, and distances √⟨y, Q⁻¹y⟩."""

    def __init__(self, data: xr.DataArray) -> None:
        self.lattice = lattice = effective_lattice(data)
        for name in field_dims(lattice):
            if name not in data.coords or data[name].dims not in ((), (name,)):
                raise InputError(
                    f"the field has no coordinate {name!r} of its own: keep each axis of the "
                    "sites, or select along it without drop=True."
                )
            if data[name].dtype.kind not in "iuf":
                raise InputError(f"the field's {name!r} holds no numbers: restore its labels.")
        self.axes = field_dims(lattice)[-lattice.dim :]
        is_crystal = lattice.sites > 1
        super().__init__(data, [SITE if is_crystal else _ABSENT, *self.axes])
        sites = np.atleast_1d(data[SITE]) if is_crystal else np.zeros(1)
        if not np.isin(sites, range(lattice.sites)).all():
            raise InputError(f"the sites are not 0 to {lattice.sites - 1}: restore their labels.")
        shifts = lattice.positions[sites.astype(int)] - lattice.positions[start_of(data)]
        self.positions = [
            np.add.outer(shift, np.atleast_1d(data[name]))
            for shift, name in zip(shifts.T, self.axes, strict=True)
        ]

    @property
    def spacing(self) -> float:
        """The longest step from a cell to the next along an axis, as a distance."""
        return math.sqrt(np.linalg.inv(self.lattice.covariance).diagonal().max())

    def _sq_distance(self, grids: list[Floats]) -> Floats:
        return Ellipsoid(self.lattice).sq_distance(grids)


class NetworkField(Field):
    """A field on nodes, as a crystal of a single cell. Distances are Euclidean."""

    def __init__(self, data: xr.DataArray) -> None:
        names = (f"position{axis}" for axis in itertools.count(1))
        self.axes = list(itertools.takewhile(data.coords.__contains__, names))
        self.positions = [data[name].values.astype(float).reshape(-1, 1) for name in self.axes]
        if not np.isfinite(self.positions).all():
            raise InputError("some nodes have no position: select the others, with dropna.")
        super().__init__(data, ["node", *(f"{_ABSENT} {name}" for name in self.axes)])

    @property
    def spacing(self) -> float:
        """The spacing that the nodes would have if they lay on a regular grid."""
        return float(np.ptp(self.positions) or 1) / len(self.positions[0]) ** (1 / len(self.axes))

    def _sq_distance(self, grids: list[Floats]) -> Floats:
        if not grids:
            raise InputError("the nodes have no positions: give them to sg.network.")
        return np.sum([grid**2 for grid in np.broadcast_arrays(*grids)], axis=0)
