"""Checking a dataset from a lattice, and choosing the field, n and α to draw."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip.archive.schema import is_site_dim, stated
from spectralgossip.inputs.exceptions import InputError, quoted
from spectralgossip.inputs.parameters import check_number
from spectralgossip.lattices.specs import lattice

_MAKERS = {"fields": "simulate"}
_AXES = {"v": "lattice sites", "xi": "frequencies"}


def as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """`data` as a dataset. A DataArray's attributes, and so its kind, become the dataset's."""
    if isinstance(data, xr.DataArray):
        name = "value" if data.name is None or data.name in data.coords else data.name
        return data.to_dataset(name=name, promote_attrs=True)
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"can't draw a {type(data).__name__}: give a dataset from simulate or load."
        )
    return data


def kind_of(ds: xr.Dataset) -> str:
    """The attribute ``kind`` or, where arithmetic or selection has dropped it, what `ds` shows."""
    if (kind := stated(ds, "kind")) is not None:
        return kind
    if free_axes(ds, "xi"):
        return "multipliers"
    if "statement" in ds.coords:
        return "verify"
    if not free_axes(ds):
        for kind, ending in (("rates", "_sq_norm"), ("errors", ("_sq_error", "_max_error"))):
            if any(str(name).endswith(ending) for name in ds.data_vars):
                return kind
    return "fields"


def as_kind(data: xr.Dataset | xr.DataArray, kind: str, coords: Iterable[str]) -> xr.Dataset:
    """`data`, checked to be of this `kind`, to have `coords`, and to be of one lattice and β."""
    ds, maker = as_dataset(data), _MAKERS.get(kind, kind)
    if (found := kind_of(ds)) != kind:
        raise InputError(
            f"this picture needs a dataset of kind {kind!r}, not {quoted(found)}: "
            f"make one with {maker}, or draw this one with overview."
        )
    drawn = {"n", "alpha", "statement", *free_axes(ds), *free_axes(ds, "xi")}
    for dim, size in ds.sizes.items():
        if size == 0:
            raise InputError(f"nothing is left along {quoted(dim)}: select values that exist.")
        if dim in drawn:
            continue
        if size > 1:
            raise InputError(
                f"a picture shows one {dim}, not {size}: choose it with isel({dim}=0)."
            )
        ds = ds.squeeze(dim)
    for name in ("lattice", *coords):
        if name not in ds.coords:
            raise InputError(
                f"this picture needs the coordinate {name!r}: give a dataset from {maker}, "
                "and keep it."
            )
    return ds.assign_attrs(kind=kind)


def as_fields(data: xr.Dataset | xr.DataArray, kind: str = "fields") -> xr.Dataset:
    """The variables of `data` that lie over sites or, for ``multipliers``, over frequencies."""
    prefix = "xi" if kind == "multipliers" else "v"
    ds = as_dataset(data)
    if list(ds.data_vars) == ["symbol"]:  # It is the multiplier of one round.
        ds = ds.drop_vars("n", errors="ignore").assign_coords(n=1)
    ds = as_kind(ds, kind, ["n"])
    axes = free_axes(ds, prefix)
    names = [name for name, array in ds.data_vars.items() if set(axes) <= set(array.dims)]
    if not (axes and names and set(axes) <= set(ds.coords)):
        raise InputError(
            f"this picture needs values over {_AXES[prefix]}: give a dataset from "
            f"{_MAKERS.get(kind, kind)}, and keep at least one axis of them."
        )
    if prefix == "v" and any(ds[name].dtype.kind not in "biuf" for name in names):
        raise InputError("this picture needs real numbers: draw a real part, or a modulus.")
    return ds.drop_vars([name for name in ds.data_vars if name not in names])


def free_axes(data: xr.Dataset | xr.DataArray, prefix: str = "v") -> list[str]:
    """The dimensions of a site, or of a frequency, that no selection has fixed, in their order."""
    names = [str(dim) for dim in data.dims if str(dim).startswith(prefix)]
    axes = [name for name in names if is_site_dim("v" + name.removeprefix(prefix))]
    return sorted(axes, key=lambda name: (len(name), name))


def choose_field(ds: xr.Dataset, field: Hashable | None) -> Hashable:
    """`field` if `ds` has it. By default the Jacobi iterate, or else the first variable."""
    if field is None:
        return "jacobi" if "jacobi" in ds.data_vars else next(iter(ds.data_vars))
    if not isinstance(field, Hashable):
        raise InputError(f"field is a {type(field).__name__}: give a name, such as 'jacobi'.")
    if field not in ds.data_vars:
        raise InputError(
            f"the dataset has no field {quoted(field)}: compute it, "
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


def drawn_alphas(field: xr.DataArray, most: int) -> list[float | None]:
    """Up to `most` of the α of `field`, or None alone if it has no such dimension."""
    return spread_out(field.alpha, most) if "alpha" in field.dims else [None]


def spread_out(values: Any, most: int) -> list[Any]:
    """At most `most` of the sorted `values`, evenly spaced by rank, the largest among them.

    >>> spread_out(range(1, 102), 3), spread_out([2, 1], 3)
    ([1, 51, 101], [1, 2])
    """
    ordered = np.unique(np.asarray(values))
    ranks = np.linspace(len(ordered) - 1, 0, min(most, len(ordered))).round().astype(int)
    return ordered[ranks[::-1]].tolist()
