"""The plan of a merge: the joint labels, and whether the archives fill them.

Only the layout is judged here. What the values mean, and so where they are known to be 0, is for a
subclass of `MergePlan` to say, such as that in `spectralgossip.studies.merging`.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.digests import describe_point
from spectralgossip.archive.encoding import decode
from spectralgossip.archive.schema import LATTICE_NAME, is_site_dim
from spectralgossip.archive.selection import has_numeric_labels


@dataclass(frozen=True)
class MergeInput:
    """An open archive as it is stored, and its `name` as it stands in messages."""

    name: str
    stored: xr.Dataset

    @cached_property
    def labels(self) -> xr.Dataset:
        """The coordinates and the attributes, as they were saved."""
        return decode(self.stored.drop_vars(list(self.stored.data_vars)))


class MergePlan:
    """Archives that have been checked to fit together.

    Attributes:
        sources: The archives.
        axes: The merged labels of each dimension on which the archives may differ.
    """

    joined_dims: ClassVar[tuple[str, ...]] = ("n", "alpha")
    """The dimensions along which slices are joined. The sites may differ too, and are padded."""

    joined_attributes: ClassVar[tuple[str, ...]] = ()
    """The attributes that `joint_attributes` rebuilds. The others are kept where they agree."""

    def __init__(self, sources: Sequence[MergeInput]) -> None:
        self.sources = sources
        for source in sources:
            self.check_source(source)
            self.check_alike(sources[0], source)
        self.axes = {
            dim: reduce(np.union1d, [source.stored[dim].values for source in sources])
            for dim in filter(self._may_differ, sources[0].stored.indexes)
        }

    def check_source(self, source: MergeInput) -> None:
        """Refuse an archive that can't be merged with any other."""
        stored = source.stored
        for dim in filter(self._may_differ, stored.dims):
            if not has_numeric_labels(stored, dim):
                raise InputError(
                    f"{dim} in {source.name} is not a sorted list of numbers: make it one, and "
                    "save the dataset again."
                )
        for name, variable in stored.data_vars.items():
            if variable.dtype.kind != "f":
                raise InputError(
                    f"{name} in {source.name} is not a float: leave it out with --fields."
                )

    def check_alike(self, first: MergeInput, other: MergeInput) -> None:
        """Refuse two archives that differ in their variables, dimensions, units or fixed labels."""

        def refusal(what: str, values: Sequence[object], remedy: str) -> InputError:
            return difference_error(first, other, what, values, remedy)

        # One lattice may go by several names, of which the first is kept.
        pair = [
            each.stored.drop_vars({LATTICE_NAME} & set(each.stored.coords))
            for each in (first, other)
        ]
        one, another = pair
        if set(one.data_vars) != set(another.data_vars):
            raise refusal(
                "variables", [list(ds) for ds in pair], "choose shared ones with --fields"
            )
        for name in dict.fromkeys([*one.variables, *another.variables]):
            dims = [ds.variables[name].dims if name in ds.variables else None for ds in pair]
            if dims[0] != dims[1]:
                raise refusal(f"dimensions of {name}", dims, "select both in the same way")
            units = [str(ds.variables[name].attrs.get("units", "")) for ds in pair]
            if all(units) and units[0] != units[1]:
                raise refusal(f"units of {name}", units, "convert one of them")
        for name in one.coords:
            # One lattice may also be spelled in several ways, so its text is not compared.
            if name == "lattice" or (name in one.dims and self._may_differ(name)):
                continue
            if any(map(self._may_differ, one[name].dims)):
                raise InputError(f"the coordinate {name} of {first.name} can't be merged: drop it.")
            if not one.variables[name].equals(another.variables[name]):
                values = [ds[name].values.tolist() for ds in pair]
                raise refusal(f"values of {name}", values, "keep them apart")

    def check_complete(self, name: Hashable) -> None:
        """Refuse a variable that has a slice, or some sites of one, that no source knows."""
        dims = [dim for dim in self.sources[0].stored[name].dims if dim in self.joined_dims]
        grid = xr.Dataset(coords={dim: self.axes[dim] for dim in dims})
        held = known = xr.DataArray(False)
        for source in self.sources:
            holds = xr.DataArray(True)
            for dim in dims:
                holds = holds & grid[dim].isin(source.stored[dim].values)
            held = held | holds
            if self.missing_sites(source, name):
                holds = holds & self.is_zero_where_missing(source, name, grid)
            known = known | holds
        if not held.all():
            every = " has ".join(f"every {dim}" for dim in self.joined_dims if dim in dims)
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
        stored = source.stored
        return {
            dim: np.setdiff1d(self.axes[dim], stored[dim].values)
            for dim, size in stored.variables[name].sizes.items()
            if is_site_dim(dim) and size < len(self.axes[dim])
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

    def _may_differ(self, dim: Hashable) -> bool:
        return dim in self.joined_dims or is_site_dim(dim)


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


def _first_gap(filled: xr.DataArray) -> str:
    position = np.unravel_index(filled.values.argmin(), filled.shape)
    point = dict(zip(filled.dims, map(int, position), strict=True))
    return describe_point(filled.coords.to_dataset(), point)
