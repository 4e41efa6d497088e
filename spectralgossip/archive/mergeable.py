"""The plan of a merge: the joint labels, and whether the archives fill them.

Only the layout is judged here. What the values mean, and so where they are known to be 0, is for a
subclass of `MergePlan` to say, such as that in `spectralgossip.studies.merging`.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.digests import describe_point
from spectralgossip.archive.encoding import decode
from spectralgossip.archive.schema import LATTICE_NAME, is_site_dim, is_space_dim
from spectralgossip.archive.selection import has_numeric_labels

# Inputs that each have one of these gain it as a dimension. Samples stand between the two groups.
_BEFORE_SAMPLES, _AFTER_SAMPLES = ("lattice", "seed"), ("n", "alpha", "beta")


@dataclass(frozen=True, eq=False)
class MergeInput:
    """An archive or a dataset as it is stored, and its `name` as it stands in messages."""

    name: str
    stored: xr.Dataset

    @cached_property
    def labels(self) -> xr.Dataset:
        """The coordinates and the attributes, as they were saved."""
        return decode(self.stored.drop_vars(list(self.stored.data_vars)))

    @cached_property
    def variables(self) -> dict[Hashable, xr.Variable]:
        """The data variables as they are stored, and the coordinates as they were saved."""
        return {**self.stored.data_vars.variables, **self.labels.coords.variables}


class MergePlan:
    """Archives that have been checked to fit together.

    Attributes:
        sources: The archives.
        axes: The merged labels of each dimension on which the archives may differ. Samples that
            have no labels are numbered.
        positions: For each source, where its labels stand in the `axes`.
    """

    joined_attributes: ClassVar[tuple[str, ...]] = ()
    """The attributes that `joint_attributes` rebuilds. The others are kept where they agree."""

    def __init__(self, sources: Sequence[MergeInput]) -> None:
        self.sources = sources
        for source in sources:
            self.check_source(source)
            self.check_alike(sources[0], source)
        labels = self._labels_to_join()
        self.axes = {dim: _union(each) for dim, each in labels.items()}
        self.positions = {
            source: {dim: pd.Index(self.axes[dim]).get_indexer(labels[dim][at]) for dim in labels}
            for at, source in enumerate(sources)
        }
        for source in sources:
            self._check_layout(source)

    def check_source(self, source: MergeInput) -> None:
        """Refuse an archive that can't be merged with any other."""
        for dim in source.stored.dims:
            needs_numbers = dim in _AFTER_SAMPLES or is_site_dim(dim)
            if needs_numbers and not has_numeric_labels(source.stored, dim):
                raise InputError(
                    f"{dim} in {source.name} is not a sorted list of numbers: make it one, and "
                    "save the dataset again."
                )

    def check_alike(self, first: MergeInput, other: MergeInput) -> None:
        """Refuse two archives that differ in their variables or in their units."""
        names = [list(each.stored.data_vars) for each in (first, other)]
        if set(names[0]) != set(names[1]):
            remedy = "choose shared ones with --fields"
            raise difference_error(first, other, "variables", names, remedy)
        for name in filter(other.variables.__contains__, first.variables):
            units = [str(each.variables[name].attrs.get("units", "")) for each in (first, other)]
            if all(units) and units[0] != units[1]:
                remedy = "convert one of them"
                raise difference_error(first, other, f"units of {name}", units, remedy)

    def labels_of(self, source: MergeInput, dim: Hashable) -> np.ndarray | None:
        """A source's labels along `dim`, of which a scalar has one. None if it has none."""
        labels = source.labels.variables.get(dim)
        return None if labels is None or labels.dims not in ((), (dim,)) else labels.values.ravel()

    def depends_on(self, name: Hashable, dim: Hashable) -> bool:
        """Whether a data variable gains a dimension that is a scalar in every source."""
        return True

    @property
    def ragged_dims(self) -> set[Hashable]:
        """The dimensions along which a source may end early. Its values are NaN from there on."""
        return set()

    def dims_of(self, name: Hashable) -> tuple[Hashable, ...]:
        """The dimensions of a merged variable or coordinate."""
        variants = [each.variables[name].dims for each in self.sources if name in each.variables]
        longest = max(variants, key=len)
        dims = list(longest)
        for dim in self.axes:
            if any(dim in source.stored.dims for source in self.sources):
                is_needed = any(dim in each for each in variants)
            else:
                is_data = name in self.sources[0].stored.data_vars
                is_needed = is_data and self.depends_on(name, dim)
            if is_needed and dim not in dims:
                later = (at for at, each in enumerate(dims) if _rank(each) > _rank(dim))
                dims.insert(next(later, len(dims)), dim)
        return tuple(dims)

    def check_complete(self, name: Hashable) -> None:
        """Refuse a variable that has a slice, or some sites of one, that no source knows."""
        joined = self.axes.keys() - self.ragged_dims
        dims = [dim for dim in self.dims_of(name) if dim in joined and not is_site_dim(dim)]
        grid = xr.Dataset(coords={dim: self.axes[dim] for dim in dims})
        held = xr.DataArray(np.zeros([grid.sizes[dim] for dim in dims], bool), grid.coords, dims)
        known = held.copy()
        for source in self.sources:
            own = {dim: self.positions[source][dim] for dim in dims}
            held[own] = True
            if self.missing_sites(source, name):
                is_zero = self.is_zero_where_missing(source, name, grid.isel(own))
                known[own] = known[own] | is_zero
            else:
                known[own] = True
        if not held.all():
            every = " has ".join(f"every {dim}" for dim in dims)
            raise InputError(
                f"no archive holds {name}{_first_gap(held)}: add one that does, so that {every}."
            )
        if not known.all():
            raise InputError(
                f"{name}{_first_gap(known)} is not known outside its archive's smaller window: "
                "crop them all with --radius, or leave it out with --fields."
            )

    def missing_sites(self, source: MergeInput, name: Hashable) -> dict[Hashable, np.ndarray]:
        """The labels that a variable lacks in this source, along each site axis that lacks any."""
        return {
            dim: np.delete(self.axes[dim], self.positions[source][dim])
            for dim in filter(is_site_dim, self.dims_of(name))
            if len(self.positions[source][dim]) < len(self.axes[dim])
        }

    def is_zero_where_missing(
        self, source: MergeInput, name: Hashable, grid: xr.Dataset
    ) -> xr.DataArray | bool:
        """For each slice of `grid`, whether a variable is known to be 0 at its `missing_sites`."""
        return False

    def check_padding(self, source: MergeInput, name: Hashable) -> None:
        """Refuse to pad a variable, for a reason that takes reading its values."""

    def joint_attributes(self, holder: xr.Dataset | xr.DataArray) -> dict[str, Any]:
        """The merged `joined_attributes` of the first source, or of one of its variables."""
        return {}

    def lost_attributes(self, source: MergeInput, merged: xr.Dataset) -> dict[str, Any]:
        """What the source's `joined_attributes` say and the merged ones don't."""
        return {}

    @cached_property
    def coordinate_names(self) -> list[Hashable]:
        """The sources' coordinates, apart from the `axes` and the names of the lattices."""
        names = {name: None for source in self.sources for name in source.labels.coords}
        if self.labels_of(self.sources[0], "lattice") is not None:
            names.pop(LATTICE_NAME, None)
        return [name for name in names if name not in self.axes]

    def _labels_to_join(self) -> dict[Hashable, list[np.ndarray]]:
        """Each source's labels, along each dimension that is joined or padded."""
        sources, joined = self.sources, {}
        dims = {dim: None for each in sources for it in each.variables.values() for dim in it.dims}
        for dim in dict.fromkeys([*dims, *_BEFORE_SAMPLES, *_AFTER_SAMPLES]):
            labels = [self.labels_of(source, dim) for source in sources]
            known = [each for each in labels if each is not None]
            if len(known) < len(sources) or (is_space_dim(dim) and not is_site_dim(dim)):
                continue
            has_dim = [dim in source.stored.dims for source in sources]
            is_sorted = any(has_dim) and (dim in _AFTER_SAMPLES or is_site_dim(dim))
            if is_sorted or len(set(has_dim)) > 1 or _differ(known):
                _check_labels(sources, dim, known)
                joined[dim] = known
        if any(_differ(each) for dim, each in joined.items() if not is_site_dim(dim)):
            return joined
        # With nothing else to join along, shards of samples without labels follow one another.
        variables = sources[0].stored.data_vars.values()
        dims_of_largest = max((each.dims for each in variables), key=len, default=())
        ours = {*_AFTER_SAMPLES, *sources[0].labels.coords.keys() & _BEFORE_SAMPLES}
        dim = next((dim for dim in dims_of_largest if dim not in ours), None)
        has_no_labels = (dim in it.stored.dims and dim not in it.labels.coords for it in sources)
        if not is_space_dim(dim) and all(has_no_labels):
            ends = np.cumsum([source.stored.sizes[dim] for source in sources])
            joined[dim] = np.split(np.arange(ends[-1]), ends[:-1])
        return joined

    def _check_layout(self, other: MergeInput) -> None:
        """Refuse a source whose dimensions, or whose labels that are not joined, are not shared."""
        first = self.sources[0]
        for name in [*first.stored.data_vars, *self.coordinate_names]:
            merged, pair = self.dims_of(name), [each.variables.get(name) for each in (first, other)]
            one, another = pair
            expected = tuple(d for d in merged if d in other.stored.dims or d not in self.axes)
            if one is None or another is None or another.dims != expected:
                most = max(self.sources, key=lambda it: getattr(it.variables.get(name), "ndim", -1))
                dims = [getattr(each.variables.get(name), "dims", None) for each in (most, other)]
                remedy = "select both in the same way"
                raise difference_error(most, other, f"dimensions of {name}", dims, remedy)
            is_fixed = name in other.labels.coords and self.axes.keys().isdisjoint(merged)
            # One lattice may be spelled in several ways, which `labels_of` sees through.
            is_compared = name == "lattice" and self.labels_of(other, name) is not None
            if is_fixed and not is_compared and not one.equals(another):
                values = [one.values.tolist(), another.values.tolist()]
                raise difference_error(first, other, f"values of {name}", values)
            if name in other.labels.coords and any(map(is_site_dim, merged)):
                raise InputError(f"the coordinate {name} of {other.name} can't be merged: drop it.")
        for dim, size in first.stored.sizes.items():
            if dim not in self.axes and (found := other.stored.sizes.get(dim, size)) != size:
                raise difference_error(first, other, f"sizes of {dim}", [size, found])


def difference_error(
    first: MergeInput,
    other: MergeInput,
    what: str,
    values: Sequence[object],
    remedy: str = "keep them apart",
) -> InputError:
    """The refusal of two archives that have these two different `values` of `what`."""
    return InputError(
        f"{first.name} and {other.name} have different {what}, {quoted(values[0], 100)} and "
        f"{quoted(values[1], 100)}: {remedy}."
    )


def _rank(dim: Hashable) -> int:
    """Where a dimension stands among a variable's."""
    order = (*_BEFORE_SAMPLES, None, *_AFTER_SAMPLES)
    if dim in order:
        return order.index(dim)
    return len(order) if is_space_dim(dim) else order.index(None)


def _differ(labels: Sequence[np.ndarray]) -> bool:
    return not all(pd.Index(each).equals(pd.Index(labels[0])) for each in labels)


def _check_labels(sources: Sequence[MergeInput], dim: Hashable, labels: list[np.ndarray]) -> None:
    for source, own in zip(sources, labels, strict=True):
        if not pd.Index(own).is_unique:
            raise InputError(f"{dim} in {source.name} repeats a label: give each its own.")
        kinds = {labels[0].dtype.kind, own.dtype.kind}
        if len(kinds) > 1 and not kinds <= set("iuf"):
            types = [str(labels[0].dtype), str(own.dtype)]
            raise difference_error(sources[0], source, f"types of {dim}", types, "convert one")


def _union(labels: Sequence[np.ndarray]) -> np.ndarray:
    """The distinct labels: numbers ascending, and text in the order in which it first comes."""
    every = np.concatenate(labels)
    ascending, firsts = np.unique(every, return_index=True)
    return every[np.sort(firsts)] if every.dtype.kind in "SU" else ascending


def _first_gap(filled: xr.DataArray) -> str:
    position = np.unravel_index(filled.values.argmin(), filled.shape)
    point = dict(zip(filled.dims, map(int, position), strict=True))
    return describe_point(filled.coords.to_dataset(), point)
