"""A variable of any size, read as blocks of slices."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.blocks import Box, box_shape, read_values, tile

_BLOCK_VALUES = 2**22  # 34 MB of floats, beside which a measurement makes several temporaries.


def check_variable(data: object, name: str) -> xr.DataArray:
    """One variable of real numbers. A dataset that has no other will do."""
    if isinstance(data, xr.Dataset):
        if len(data) != 1:
            choices = ", ".join(f"ds[{key!r}]" for key in data) or "ds.jacobi"
            raise InputError(f"{name} is a whole dataset: give one variable, such as {choices}.")
        (variable,) = data.values()
        data = variable.assign_attrs(data.attrs | variable.attrs)
    if not isinstance(data, xr.DataArray):
        raise InputError(f"{name} must be a variable of a dataset, not {quoted(data)}.")
    if data.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {data.dtype.name} values: give real numbers.")
    return data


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
