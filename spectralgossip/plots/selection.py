"""Checking a dataset of fields, and choosing the field, n and α to draw."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip.inputs.exceptions import InputError, quoted
from spectralgossip.inputs.parameters import check_number
from spectralgossip.lattices.specs import lattice

_SITE = re.compile(r"v\d*")


def as_fields(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The fields in `data`, checked to be those of one lattice and one β."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="value" if data.name is None else data.name)
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"can't draw a {type(data).__name__}: give a dataset from simulate or load."
        )
    kind = data.attrs.get("kind", "fields")
    if kind != "fields":
        raise InputError(
            f"this picture needs a dataset of kind 'fields', not {quoted(kind)}: "
            "make one with simulate or the command run."
        )
    for dim, size in data.sizes.items():
        if size == 0:
            raise InputError(f"nothing is left along {quoted(dim)}: select values that exist.")
        if dim in ("n", "alpha") or _SITE.fullmatch(str(dim)):
            continue
        if size > 1:
            raise InputError(
                f"a picture shows one {dim}, not {size}: choose it with isel({dim}=0)."
            )
        data = data.squeeze(dim)
    return _over_sites(data)


def _over_sites(ds: xr.Dataset) -> xr.Dataset:
    sites = free_sites(ds)
    names = [name for name, array in ds.data_vars.items() if set(sites) <= set(array.dims)]
    if not (sites and names and {"n", "lattice", *sites} <= set(ds.coords)):
        raise InputError(
            "this picture needs values over lattice sites, with the coordinates 'n' and "
            "'lattice': give a dataset from simulate, and keep at least one axis of sites."
        )
    return ds[names]


def free_sites(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The site dimensions that no selection has fixed, in the lattice's order."""
    names = [str(dim) for dim in data.dims if _SITE.fullmatch(str(dim))]
    return sorted(names, key=lambda name: (len(name), name))


def choose_field(ds: xr.Dataset, field: Hashable | None) -> Hashable:
    """`field` if `ds` has it. By default the Jacobi iterate, or else the first variable."""
    if field is None:
        return "jacobi" if "jacobi" in ds.data_vars else next(iter(ds.data_vars))
    if field not in list(ds.data_vars):
        raise InputError(
            f"the dataset has no field {quoted(field)}: simulate it, "
            f"or draw one of {', '.join(map(str, ds.data_vars))}."
        )
    return field


def at_rounds(ds: xr.Dataset, n: int | None) -> xr.Dataset:
    """`ds` at one n: by default the largest."""
    return _select(ds, "n", n, default=float(ds.n.max()))


def at_alpha(ds: xr.Dataset, alpha: float | None) -> xr.Dataset:
    """`ds` at one α, if it depends on α: by default the nearest to half the dimension."""
    if "alpha" not in ds.coords:
        return ds
    return _select(ds, "alpha", alpha, default=lattice(ds).dim / 2)


def _select(ds: xr.Dataset, name: str, wanted: Any, *, default: float) -> xr.Dataset:
    values = np.atleast_1d(ds[name].values)
    gaps = np.abs(values - (default if wanted is None else float(check_number(wanted, name))))
    nearest = int(gaps.argmin())
    if wanted is not None and not gaps[nearest] <= 1e-12:
        raise InputError(
            f"the dataset has no {name} = {wanted}: the nearest that it has is {values[nearest]}."
        )
    return ds.isel({name: nearest}) if name in ds.dims else ds


def spread_out(values: Any, most: int) -> list[Any]:
    """At most `most` of the sorted `values`, evenly spaced by rank, the largest among them.

    >>> spread_out(range(1, 102), 3), spread_out([2, 1], 3)
    ([1, 51, 101], [1, 2])
    """
    ordered = np.unique(np.asarray(values))
    ranks = np.linspace(len(ordered) - 1, 0, min(most, len(ordered))).round().astype(int)
    return ordered[ranks[::-1]].tolist()
