"""How every picture treats α, β and samples, of which a dataset has more than it can show.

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

from spectralgossip.archive.blocks import box_shape
from spectralgossip.archive.selection import as_index
from spectralgossip.plots.datasets import Data, sample_dims
from spectralgossip.plots.selection import MOST_DRAWN, central_alpha, evenly_spaced

PARAMETERS = ("alpha", "beta")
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
    return [name for name in marked if name not in ("n", *PARAMETERS)]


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
    if dim not in ("n", *PARAMETERS):
        return list(range(min(count, ds.sizes[dim])))
    order = np.argsort(ds[dim].values)
    ranks = np.array(evenly_spaced(range(order.size), count))
    if dim in PARAMETERS:
        centre = central_alpha(ds) if dim == "alpha" else 0
        rank = np.abs(ds[dim].values[order] - centre).argmin()
        ranks[np.abs(ranks - rank).argmin()] = rank
    return list(order[ranks])


def each_case(ds: xr.Dataset, dims: Sequence[Hashable]) -> Iterator[xr.Dataset]:
    """`ds` at each combination of labels along those of `dims` that vary. Parameters rise."""
    if not (dims := varying(ds, dims)):
        yield ds
        return
    dim, *others = dims
    is_parameter = dim in ("n", *PARAMETERS)
    for position in np.argsort(ds[dim].values) if is_parameter else range(ds.sizes[dim]):
        yield from each_case(keep(ds, dim, position), others)


def at_one_beta(ds: xr.Dataset) -> xr.Dataset:
    """`ds` at the β nearest to 0, if it has several."""
    return keep(ds, "beta", np.abs(ds.beta.values).argmin()) if "beta" in ds.dims else ds


def example(ds: xr.Dataset) -> xr.Dataset:
    """The first sample of `ds`, at one β."""
    return next(each_case(at_one_beta(ds), sample_dims(ds)))


def ensemble(ds: xr.Dataset) -> xr.Dataset:
    """The first samples of `ds`, as many as a mean needs, at one β."""
    dims = sample_dims(ds)
    counts = box_shape([ds.sizes[dim] for dim in dims], _MOST_AVERAGED)
    for dim, count in zip(dims, counts, strict=True):
        ds = keep(ds, dim, np.arange(count))
    return at_one_beta(ds)


class Spread(NamedTuple):
    """The mean, the least and the greatest of the samples, and a legend's words for them.

    Without samples, all three are the values themselves, and there are no words.
    """

    mean: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray
    note: str


def spread_of(values: xr.DataArray, dims: Sequence[Hashable]) -> Spread:
    """The spread of `values` along those of the samples' `dims` that they have."""
    if not (dims := [dim for dim in dims if dim in values.dims]):
        return Spread(values, values, values, "")
    count = math.prod(values.sizes[dim] for dim in dims)
    whole = math.prod(whole_length(values, dim) for dim in dims)
    share = f"{count:,}" if count == whole else f"{count:,} of {whole:,}"
    note = f"mean and range of {share} {'seeds' if dims == ['seed'] else 'samples'}"
    values = values.compute().astype(float)
    mean, low, high = (values.reduce(each, dims) for each in (np.mean, np.min, np.max))
    return Spread(mean, low, high, note)
