"""How every picture treats n, α, β and samples, of which a dataset has more than it can show.

A picture that has a panel or a curve for each case first calls `narrow`, and then `each_case`. A
single map shows an `example`, and a single curve the mean of an `ensemble`. Nothing here reads a
value before the rest is cut away. Each coordinate that was cut records its former length, from
which the labels say what is left out.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip.archive.blocks import box_shape
from spectralgossip.archive.schema import text_attribute
from spectralgossip.archive.selection import as_index
from spectralgossip.plots.datasets import Data, sample_dims
from spectralgossip.readers.lattices import lattice

PARAMETERS = ("alpha", "beta")
AXES = ("n", *PARAMETERS)
"""The dimensions that a curve can be drawn against."""
# Where each n, α, β or sample gets a panel or a curve of its own, this many are drawn.
MOST_DRAWN = 3
_WHOLE_LENGTH = "whole_length"
# More samples would hardly move a mean on the page, and each may be a chunk of an archive to read.
_MOST_AVERAGED = 100


def keep(ds: xr.Dataset, dim: Hashable, positions: Any) -> xr.Dataset:
    """`ds` at these positions along `dim`, whose coordinate then records its `whole_length`."""
    if dim in ds.indexes and ds.indexes[dim].nlevels > 1:
        ds = ds.reset_index(dim)  # Stacked samples are known by their positions.
    labels = ds[dim].variable.to_base_variable().copy(deep=False)
    labels.attrs = {_WHOLE_LENGTH: labels.size} | labels.attrs
    index = as_index(np.sort(positions)) if np.ndim(positions) else positions
    return ds.assign_coords({dim: labels}).isel({dim: index})


def whole_length(ds: Data, dim: Hashable) -> int:
    """How many labels `dim` had before any were cut away. It is 0 if there is no such thing."""
    if dim not in ds.coords:
        return int(ds.sizes.get(dim, 0))
    return int(ds.coords[dim].attrs.get(_WHOLE_LENGTH, ds.coords[dim].size))


def chosen_samples(ds: Data) -> list[Hashable]:
    """The dimensions of samples along which one has been chosen."""
    scalars = (name for name, each in ds.coords.items() if not each.ndim)
    marked = (name for name in scalars if _WHOLE_LENGTH in ds.coords[name].attrs)
    return [name for name in marked if name not in AXES]


def varying(ds: xr.Dataset, dims: Sequence[Hashable]) -> list[Hashable]:
    """Those of `dims` along which some variable has several values."""
    return [dim for dim in dims if any(each.sizes.get(dim, 1) > 1 for each in ds.values())]


def narrow(ds: xr.Dataset, dims: Sequence[Hashable], most: int = MOST_DRAWN) -> xr.Dataset:
    """`ds` with `most` values along one of `dims`, or with two along each if several vary.

    Of a parameter they are evenly spaced, and include the paper's own α = d/2 and β = 0, or the
    nearest. Of samples they are the first.

    >>> import spectralgossip as sg
    >>> narrow(sg.rates("square", 9, alpha="3/4:3:1/4"), ["alpha"]).alpha.values.tolist()
    [1.0, 1.75, 3.0]
    """
    dims = varying(ds, dims)
    count = most if len(dims) == 1 else min(most, 2)
    for dim in dims:
        ds = keep(ds, dim, _drawn_positions(ds, dim, count))
    return ds


def _drawn_positions(ds: xr.Dataset, dim: Hashable, count: int) -> list[int]:
    if dim not in AXES:
        return list(range(min(count, ds.sizes[dim])))
    order = np.argsort(ds[dim].values)
    ranks = np.array(evenly_spaced(range(order.size), count))
    if dim in PARAMETERS:
        rank = np.abs(ds[dim].values[order] - _usual_value(ds, dim)).argmin()
        ranks[np.abs(ranks - rank).argmin()] = rank
    return list(order[ranks])


def evenly_spaced(values: ArrayLike, most: int) -> list[Any]:
    """At most `most` of the sorted `values`, evenly spaced by rank, the largest among them.

    >>> evenly_spaced(range(1, 102), 3), evenly_spaced([2, 1], 3)
    ([1, 51, 101], [1, 2])
    """
    ordered = np.unique(np.asarray(values))
    ranks = np.linspace(len(ordered) - 1, 0, min(most, len(ordered))).round().astype(int)
    return ordered[ranks[::-1]].tolist()


def _usual_value(ds: xr.Dataset, dim: Hashable) -> float:
    """The largest n, or the α = d/2 and β = 0 of Berthier and Li's theorems."""
    if dim != "alpha":
        return float(ds.n.max()) if dim == "n" else 0
    if "lattice" in ds.coords:
        return lattice(ds).dim / 2
    return float(text_attribute(ds, "spectral_dimension") or 2) / 2


def at_one(ds: xr.Dataset, dim: str, wanted: float | None = None) -> xr.Dataset:
    """`ds` at the `wanted` n, α or β, if it has such. By default, the nearest to the usual one."""
    if dim not in ds.coords:
        return ds
    values = np.atleast_1d(ds[dim].values)
    target = _usual_value(ds, dim) if wanted is None else float(check_number(wanted, dim))
    nearest = np.abs(values - target).argmin()
    if wanted is not None and not abs(values[nearest] - target) <= 1e-12:
        raise InputError(
            f"the dataset has no {dim} = {wanted}: the nearest that it has is {values[nearest]}."
        )
    return keep(ds, dim, nearest) if dim in ds.dims else ds


def each_case(ds: xr.Dataset, dims: Sequence[Hashable]) -> Iterator[xr.Dataset]:
    """`ds` at each combination of labels along those of `dims` that vary. Parameters rise."""
    if not (dims := varying(ds, dims)):
        yield ds
        return
    dim, *others = dims
    for position in np.argsort(ds[dim].values) if dim in AXES else range(ds.sizes[dim]):
        yield from each_case(keep(ds, dim, position), others)


def example(ds: xr.Dataset) -> xr.Dataset:
    """The first sample of `ds`."""
    return next(each_case(ds, sample_dims(ds)))


def ensemble(ds: xr.Dataset) -> xr.Dataset:
    """The first samples of `ds`, as many as a mean needs."""
    dims = sample_dims(ds)
    counts = box_shape([ds.sizes[dim] for dim in dims], _MOST_AVERAGED)
    for dim, count in zip(dims, counts, strict=True):
        ds = keep(ds, dim, np.arange(count))
    return ds


class Spread(NamedTuple):
    """The least, a middle and the greatest value of the samples, and a legend's words for them.

    Without samples, all three are the values themselves, and there are no words.
    """

    low: Floats
    middle: Floats
    high: Floats
    note: str = ""


def spread_of(values: xr.DataArray, dims: Sequence[Hashable]) -> Spread:
    """The spread of `values` along those of the samples' `dims` that they have."""
    if not (dims := [dim for dim in dims if dim in values.dims]):
        return Spread(plain := values.values, plain, plain)
    count = math.prod(values.sizes[dim] for dim in dims)
    whole = math.prod(whole_length(values, dim) for dim in dims)
    share = f"{count:,}" if count == whole else f"{count:,} of {whole:,}"
    note = f"mean and range of {share} {'seeds' if dims == ['seed'] else 'samples'}"
    values = values.compute().astype(float)
    low, mean, high = (values.reduce(each, dims).values for each in (np.min, np.mean, np.max))
    return Spread(low, mean, high, note)
