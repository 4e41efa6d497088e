"""What a result of `evolve` records of its x_0, read back to recompute, merge or measure it."""

from __future__ import annotations

import json
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.schema import SITE, site_dims, text_attribute
from spectralgossip.studies.disordered import medium_variables
from spectralgossip.studies.initial_values import (
    DIGEST,
    ENTRIES,
    LONE_SAMPLE,
    digest_of,
    is_random_start,
)
from spectralgossip.studies.network_study import cannot_recompute_error

if TYPE_CHECKING:
    import xarray as xr

X0_ATTRIBUTES = ("x0", DIGEST, "x0_box")
"""The attributes that tell one x_0 from another."""

_FIRST_SLICE = "slice at n = 0"


def recorded_entries(attrs: Mapping[Any, Any]) -> list[tuple[str, float]]:
    """The places and the values of a result's x_0, if its attributes hold them as text."""
    text = attrs.get("x0")
    if not (isinstance(text, str) and ENTRIES.fullmatch(text)):
        return []
    return [(at, float(value)) for at, value in (each.rsplit(":", 1) for each in text.split())]


def recorded_bounds(ds: xr.Dataset, dim: int) -> np.ndarray | None:
    """For each of a lattice's axes, the first and the last site of x_0. None if it is unknown."""
    attrs = ChainMap(ds.attrs, *(each.attrs for each in ds.data_vars.values()))
    try:
        if "x0_box" in attrs:
            firsts, sizes = np.reshape(attrs["x0_box"], (2, -1))
            sites = np.array([firsts, firsts + sizes - 1], int)
        else:
            sites = np.array([at.split(",") for at, _ in recorded_entries(attrs)], int)
        # On a crystal the first number is the site within the cell.
        return np.column_stack([sites.min(axis=0), sites.max(axis=0)])[-dim:].reshape(dim, 2)
    except (TypeError, ValueError, OverflowError):
        return None


def with_first_slice(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with its slice at n = 0 as a coordinate, which a selection then takes along."""
    for field in ds.data_vars.values():
        if "n" in field.indexes and 0 in field.indexes["n"]:
            first = field.sel(n=0).isel(alpha=0, beta=0, missing_dims="ignore")
            return ds.assign_coords({_FIRST_SLICE: first.variable})
    return ds


def recorded_x0(ds: xr.Dataset) -> Any:
    """The x_0 of one sample of `with_first_slice`: its text, or the values that have its digest."""
    if "x0" in ds.attrs:
        if is_random_start(ds.attrs["x0"]) and "seed" not in ds.coords:
            raise cannot_recompute_error("its seed")
        return ds.attrs["x0"]
    digest = ds[DIGEST].item() if DIGEST in ds.coords else ds.attrs.get(DIGEST)
    if _FIRST_SLICE in ds.coords:
        x0 = _within(ds[_FIRST_SLICE], ds.attrs.get("x0_box", []))
        if x0 is not None and digest_of(x0.values, "float64") == digest:
            return x0
    raise cannot_recompute_error("its x0, in an attribute or in a whole slice at n = 0")


def _within(field: xr.DataArray, box: Sequence[int]) -> xr.DataArray | None:
    """The part of a field in an ``x0_box``. None if it has lost one of the box's axes."""
    firsts, sizes = np.reshape(box, (2, -1))
    dims = (SITE, *site_dims(len(firsts) - 1)) if SITE in field.coords else site_dims(len(firsts))
    for dim, least, size in zip(dims, firsts, sizes, strict=True):
        if dim not in field.indexes:
            return None
        field = field.isel({dim: (field[dim].values >= least) & (field[dim].values < least + size)})
    return field


def as_batch_of_one(ds: xr.Dataset) -> xr.Dataset:
    """The result from a lone sample, laid out as it would be among others."""
    import xarray as xr

    try:
        record = json.loads(str(text_attribute(ds, LONE_SAMPLE)))
        sample = xr.DataArray.from_dict(record | {"dims": list(map(str, record["dims"]))})
    except (KeyError, TypeError, ValueError):
        raise InputError(f"the attribute {LONE_SAMPLE} gives no plain labels: remove it.") from None
    taken = {*ds.variables, *(["seed"] if text_attribute(ds, "seed") else [])}
    if clashes := taken & {*sample.dims, *sample.coords}:
        name = quoted(min(map(str, clashes)))
        raise InputError(f"the sample of x0 has {name}, and so has its result: rename it in x0.")
    fields = ds.drop_vars(medium_variables(ds)).expand_dims(sample.dims)
    batch = ds.assign(fields.transpose("seed", ..., missing_dims="ignore").data_vars.variables)
    batch = batch.assign_coords({**sample.coords, DIGEST: sample.drop_attrs(deep=False)}).copy()
    for attrs in (batch.attrs, *(each.attrs for each in batch.data_vars.variables.values())):
        if attrs.keys() & X0_ATTRIBUTES:
            for key in (*X0_ATTRIBUTES, LONE_SAMPLE):
                attrs.pop(key, None)
            attrs.update(sample.attrs)
    return batch
