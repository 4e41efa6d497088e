"""Whether archives belong together, and together know every value of the merged one."""

from collections import ChainMap
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.polynomial.recurrence import (
    Recurrence,
    join_recurrences,
    recurrences_in,
)
from spectralgossip.archive.blocks import read_blocks
from spectralgossip.archive.digests import describe_point
from spectralgossip.archive.encoding import decode
from spectralgossip.archive.schema import LATTICE_NAME, is_site_dim, site_dims, text_attribute
from spectralgossip.archive.selection import has_numeric_labels
from spectralgossip.continuum.solutions import has_epd_density
from spectralgossip.lattices.boxes import INFINITE
from spectralgossip.lattices.windows import spread
from spectralgossip.readers.lattices import lattice

_JOINED_DIMS = ("n", "alpha")
_DEFINING_ATTRIBUTES = {"kind": "kinds", "algorithm": "algorithms", "boundary": "boundaries"}
_RECORDS_OF_A_START = ("x0", "x0_sha256", "x0_box")
_ROUNDING_OF_A_TOTAL = 1e-9

Axes = Mapping[Hashable, np.ndarray]


@dataclass(frozen=True)
class MergeInput:
    """An open archive as it is stored, and its `name` as it stands in messages."""

    name: str
    stored: xr.Dataset

    @cached_property
    def labels(self) -> xr.Dataset:
        """The coordinates and the attributes, as they were saved."""
        return decode(self.stored.drop_vars(list(self.stored.data_vars)))

    @cached_property
    def recurrences(self) -> dict[str, Recurrence]:
        """The recurrences that it keeps, by name."""
        try:
            return recurrences_in(self.stored)
        except InputError as error:
            raise InputError(f"in {self.name}, {error}") from error

    @cached_property
    def start_box(self) -> np.ndarray | None:
        """For each axis, the first and the last site of x_0, if it is known and no wall is met."""
        stored, dim = self.stored, lattice(self.stored).dim
        if stored.attrs.get("kind") == "fields":
            return np.zeros((dim, 2), int)
        if (text_attribute(stored, "kind"), text_attribute(stored, "boundary")) != (
            "evolve",
            INFINITE,
        ):
            return None
        attrs = ChainMap(stored.attrs, *(each.attrs for each in stored.data_vars.values()))
        try:
            if "x0" in attrs:
                entries = str(attrs["x0"]).split()
                sites = np.array([entry.partition(":")[0].split(",") for entry in entries], int)
            else:
                firsts, sizes = np.reshape(attrs["x0_box"], (2, -1))
                sites = np.array([firsts, firsts + sizes - 1], int)
            # On a crystal the first number is the site within the cell.
            return np.column_stack([sites.min(axis=0), sites.max(axis=0)])[-dim:].reshape(dim, 2)
        except (KeyError, TypeError, ValueError, OverflowError):
            return None

    def has_results_of(self, algorithm: str) -> bool:
        """Whether some of its variables come from this algorithm."""
        return text_attribute(self.stored, "algorithm") == algorithm or any(
            f"{name}_".startswith(f"{algorithm}_") for name in self.stored.data_vars
        )

    def is_iterate(self, name: Hashable) -> bool:
        """Whether a field is an algorithm's x_n, which n rounds carry only so far."""
        if name in self.recurrences:
            return True
        algorithm = ALGORITHMS.get(str(name)) or ALGORITHMS.get(str(name).replace("_", "-"))
        if algorithm and not algorithm.requirements.needs_spectrum:
            return True
        # The first release kept no recurrences, and marked their iterates by this phrase alone.
        return self.stored[name].attrs.get("long_name") == f"iterate of the recurrence {name}"

    def is_padded(self, name: Hashable, axes: Axes) -> bool:
        """Whether the variable has values here, on fewer sites than the merged archive has."""
        variable = self.stored.variables[name]
        return variable.size > 0 and any(
            is_site_dim(dim) and size < len(axes[dim]) for dim, size in variable.sizes.items()
        )


def joint_axes(sources: Sequence[MergeInput]) -> Axes:
    """The labels of n, α and the sites in the merged archive, if the sources can be merged."""
    for source in sources:
        _check_mergeable(source)
        _check_alike(sources[0], source)
    _check_same_start(sources)
    dims = [dim for dim in sources[0].stored.indexes if _may_differ(dim)]
    return {dim: reduce(np.union1d, [each.stored[dim].values for each in sources]) for dim in dims}


def joint_recurrences(sources: Sequence[MergeInput]) -> dict[str, Recurrence]:
    """Each recurrence that all the sources keep, over all their n and α.

    Two of one name that differ are refused, unless no results of theirs are being merged.
    """
    joint: dict[str, Recurrence] = {}
    for name in dict.fromkeys(name for source in sources for name in source.recurrences):
        first, *others = (source for source in sources if name in source.recurrences)
        found: Recurrence | None = first.recurrences[name]
        for other in others:
            found = found and join_recurrences(found, other.recurrences[name])
            if not found and other.has_results_of(name):
                raise InputError(
                    f"{other.name} and an earlier archive have different recurrences, both called "
                    f"{name!r}: keep them apart, or leave it out with --fields."
                )
        if found and len(others) + 1 == len(sources):
            joint[name] = found
    return joint


def check_complete(sources: Sequence[MergeInput], name: Hashable, axes: Axes) -> None:
    """Refuse a variable that has a slice, or some sites of one, that no source knows."""
    dims = [dim for dim in sources[0].stored[name].dims if dim in _JOINED_DIMS]
    grid = xr.Dataset(coords={dim: axes[dim] for dim in dims})
    held = known = xr.DataArray(False)
    for source in sources:
        holds = xr.DataArray(True)
        for dim in dims:
            holds = holds & grid[dim].isin(source.stored[dim].values)
        held, known = held | holds, known | (holds & _knows_every_site(source, name, grid, axes))
    if not held.all():
        raise InputError(
            f"no archive holds {name}{_first_gap(held)}: add one that does, so that every n has "
            "every alpha."
        )
    if not known.all():
        raise InputError(
            f"{name}{_first_gap(known)} is not known outside its archive's smaller window: crop "
            "them all with --radius, or leave it out with --fields."
        )


def refuse_derived_padding(
    sources: Sequence[MergeInput], axes: Axes, is_derived: Callable[[xr.Dataset], bool]
) -> None:
    """Refuse to pad a field with zeros if arithmetic has made it something else.

    An x_0 that is kept only as a digest can't be evolved afresh. But rounds keep its total, and
    arithmetic that moves the zeros changes the total by more in a wider window.
    """
    for source, name in product(sources, sources[0].stored.data_vars):
        if not source.is_padded(name, axes):
            continue
        if text_attribute(source.stored, "x0_sha256"):
            fault = "has another total than in the others" * (not _share_a_total(sources, name))
        else:
            fault = "differs from a fresh computation" * is_derived(decode(source.stored[[name]]))
        if fault:
            raise InputError(
                f"{name} in {source.name} {fault}, so it is not known outside its window: crop "
                "them all with --radius, or leave it out with --fields."
            )


def _share_a_total(sources: Sequence[MergeInput], name: Hashable) -> bool:
    """Whether the variable's last slice has the same sum in all the sources."""
    sums, sizes = np.zeros((2, len(sources)))
    for at, source in enumerate(sources):
        last = dict.fromkeys(_JOINED_DIMS, -1)
        for _, values in read_blocks(
            source.stored[name].variable.isel(last, missing_dims="ignore")
        ):
            sums[at] += values.sum(dtype=float)
            sizes[at] += np.abs(values).sum(dtype=float)
    return bool(np.ptp(sums) <= _ROUNDING_OF_A_TOTAL * sizes.max())


def _may_differ(dim: Hashable) -> bool:
    return dim in _JOINED_DIMS or is_site_dim(dim)


def _check_mergeable(source: MergeInput) -> None:
    stored = source.stored
    if "lattice" not in stored.coords or set(_JOINED_DIMS).isdisjoint(stored.dims):
        raise InputError(
            f"{source.name} does not hold results on a lattice, along n or alpha: "
            "only those can be merged."
        )
    for dim in filter(_may_differ, stored.dims):
        if not has_numeric_labels(stored, dim):
            raise InputError(
                f"{dim} in {source.name} is not a sorted list of numbers: make it one, and save "
                "the dataset again."
            )
    for name, variable in stored.data_vars.items():
        if variable.dtype.kind != "f":
            raise InputError(f"{name} in {source.name} is not a float: leave it out with --fields.")


def _check_alike(first: MergeInput, other: MergeInput) -> None:
    def refuse(what: str, one: object, another: object, remedy: str) -> InputError:
        return InputError(
            f"{first.name} and {other.name} have different {what}, {quoted(one, 100)} and "
            f"{quoted(another, 100)}: {remedy}."
        )

    one, another = first.stored, other.stored
    for key, what in _DEFINING_ATTRIBUTES.items():
        if text_attribute(one, key) != text_attribute(another, key):
            raise refuse(
                what, text_attribute(one, key), text_attribute(another, key), "keep them apart"
            )
    if lattice(one) != lattice(another):
        raise refuse("filters", lattice(one).spec, lattice(another).spec, "keep them apart")
    if set(one.data_vars) != set(another.data_vars):
        raise refuse("variables", list(one), list(another), "choose shared ones with --fields")
    one, another = (ds.drop_vars({LATTICE_NAME} & set(ds.coords)) for ds in (one, another))
    for name in dict.fromkeys([*one.variables, *another.variables]):
        dims = [ds.variables[name].dims if name in ds.variables else None for ds in (one, another)]
        if dims[0] != dims[1]:
            raise refuse(f"dimensions of {name}", dims[0], dims[1], "select both in the same way")
        units = [str(ds.variables[name].attrs.get("units", "")) for ds in (one, another)]
        if all(units) and units[0] != units[1]:
            raise refuse(f"units of {name}", units[0], units[1], "convert one of them")
    for name in one.coords:
        is_fixed = name != "lattice" and not (name in one.dims and _may_differ(name))
        is_along_joined = any(map(_may_differ, one[name].dims))
        if is_fixed and is_along_joined:
            raise InputError(f"the coordinate {name} of {first.name} can't be merged: drop it.")
        if is_fixed and not one.variables[name].equals(another.variables[name]):
            values = [ds[name].values.tolist() for ds in (one, another)]
            raise refuse(f"values of {name}", values[0], values[1], "keep them apart")


def _check_same_start(sources: Sequence[MergeInput]) -> None:
    """Refuse results from different x_0. An archive that does not record it is taken on trust."""
    starts = {
        start: source.name
        for source in sources
        if any(start := tuple(text_attribute(source.stored, key) for key in _RECORDS_OF_A_START))
    }
    if len(starts) > 1:
        first, other, *_ = starts.values()
        raise InputError(f"{first} and {other} began from different x0: keep them apart.")


def _knows_every_site(
    source: MergeInput, name: Hashable, grid: xr.Dataset, axes: Axes
) -> xr.DataArray:
    """For each slice, whether the sites that the source lacks all lie where the value is 0."""
    stored, filter_ = source.stored, lattice(source.stored)
    knows = xr.DataArray(True)
    # The EPD solution is centred on the starting site, which may lie far from its cell's others.
    slacks = spread(filter_) if name == "epd" else [0.0] * filter_.dim
    for axis, dim in enumerate(site_dims(filter_.dim)):
        if dim not in stored[name].dims:
            continue
        lacking = np.setdiff1d(axes[dim], stored[dim].values)
        if len(lacking):
            if source.start_box is None:
                return xr.DataArray(False)
            first, last = source.start_box[axis]
            nearest = np.maximum(first - lacking, lacking - last).min()
            rounds = grid["n"] if "n" in grid.coords else stored["n"]
            is_beyond = nearest > rounds * filter_.reach[axis] + (rounds > 0) * slacks[axis]
            knows = knows & is_beyond & _is_compact(source, name, grid, rounds)
    return knows


def _is_compact(
    source: MergeInput, name: Hashable, grid: xr.Dataset, rounds: xr.DataArray
) -> xr.DataArray | bool:
    """Whether the variable is 0 at the sites that n rounds can't reach."""
    stored = source.stored
    if source.is_iterate(name):
        return True
    if stored.attrs.get("kind") != "fields":
        return False
    if name in ("heat", "epd_sinc", "epd_refined"):
        return rounds == 0
    if name == "epd":
        alphas, dim = grid["alpha"] if "alpha" in grid.coords else stored.alpha, lattice(stored).dim
        return (rounds == 0) | alphas.copy(data=np.vectorize(has_epd_density)(alphas.values, dim))
    return False


def _first_gap(filled: xr.DataArray) -> str:
    position = np.unravel_index(filled.values.argmin(), filled.shape)
    point = dict(zip(filled.dims, map(int, position), strict=True))
    return describe_point(filled.coords.to_dataset(), point)
