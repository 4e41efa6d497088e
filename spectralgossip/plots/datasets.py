"""Checking that a dataset holds what a picture needs."""

import re
from collections.abc import Hashable, Iterable

import xarray as xr

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.archive.schema import (
    BAND,
    BOND,
    DISORDER,
    PARAMETER_DIMS,
    SITE,
    START,
    is_space_dim,
    text_attribute,
)
from spectralgossip.studies.disordered import medium_variables

Data = xr.Dataset | xr.DataArray
"""One of our datasets, or one of its variables."""
# Every other kind of dataset is named after the call that makes it.
_CALL_OF_KIND = {"fields": "simulate"}
# The dimension of a site (v, v1, v2, …) or of a frequency (xi, xi1, xi2, …).
_AXIS = re.compile(r"(v|xi)\d*")
# Results that differ in one of these are no samples of one thing, so their mean would mislead.
_SETTINGS = (*PARAMETER_DIMS, DISORDER, START, "algorithm", "link_failure")


def as_dataset(data: Data) -> xr.Dataset:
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
    """The attribute ``kind``. If arithmetic has dropped it, the kind that the variables suggest."""
    if (kind := text_attribute(ds, "kind")) is not None:
        return kind
    if free_axes(ds):
        return "multipliers" if is_over_frequencies(ds) else "fields"
    if "statement" in ds.coords:
        return "verify"
    if "node" in ds.dims and "n" in ds.coords:
        return "average" if "error" in ds else "evolve"
    for kind, ending in (("rates", "_sq_norm"), ("errors", ("_sq_error", "_max_error"))):
        if any(str(name).endswith(ending) for name in ds.data_vars):
            return kind
    return "fields"


def as_kind(data: Data, kind: str, coords: Iterable[str]) -> xr.Dataset:
    """`data`, checked to be of this `kind`, to have `coords`, and to be of one lattice."""
    ds, maker = as_dataset(data), _CALL_OF_KIND.get(kind, kind)
    if (found := kind_of(ds)) != kind:
        raise InputError(
            f"this picture needs a dataset of kind {kind!r}, not {quoted(found)}: "
            f"make one with {maker}, or draw this one with overview."
        )
    places = ("node", "signal") if "node" in ds.dims else free_axes(ds)
    drawn = {"n", "alpha", "statement", SITE, BAND, BOND, *places}
    outer = ["beta", *sample_dims(ds)] if kind != "verify" else ["beta"]
    for dim, size in ds.sizes.items():
        if size == 0:
            raise InputError(f"nothing is left along {quoted(dim)}: select values that exist.")
        if dim in drawn or (dim in outer and size > 1):
            continue
        if size > 1:
            raise InputError(
                f"a picture shows one {dim}, not {size}: choose it with isel({dim}=0)."
            )
        ds = ds.squeeze(dim)
    for name in coords if "node" in ds.dims else ("lattice", *coords):
        if name not in ds.coords:
            raise InputError(
                f"this picture needs the coordinate {name!r}: give a dataset from {maker}, "
                "and keep it."
            )
    return ds.assign_attrs(kind=kind)


def sample_dims(ds: xr.Dataset) -> list[Hashable]:
    """The dimensions along which a result only repeats: ``seed``, and those of a user's batch."""
    taken = {*_SETTINGS, BOND, "statement", *(["signal"] if "node" in ds.dims else [])}
    taken.update(*(map(str, ds[name].dims) for name in _SETTINGS if name in ds.coords))
    return [dim for dim in ds.dims if dim not in taken and not is_space_dim(dim)]


def as_fields(data: Data, kind: str = "fields") -> xr.Dataset:
    """The variables of `data` that run over sites, nodes or, for ``multipliers``, frequencies."""
    ds = as_dataset(data)
    if ds.data_vars and set(ds.data_vars) <= {"symbol", "bands", *medium_variables(ds)}:
        # These have no n. The symbol is the multiplier of one round.
        ds = ds.drop_vars("n", errors="ignore").assign_coords(n=1)
    ds = as_kind(ds, kind, ["n"])
    axes = ["node"] if "node" in ds.dims else free_axes(ds)
    names = [name for name, array in ds.data_vars.items() if set(axes) <= set(array.dims)]
    if not (axes and names and set(axes) <= set(ds.coords)):
        places = "frequencies" if kind == "multipliers" else "lattice sites"
        raise InputError(
            f"this picture needs values over {places}: give a dataset from "
            f"{_CALL_OF_KIND.get(kind, kind)}, and keep at least one axis of them."
        )
    if kind != "multipliers" and any(ds[name].dtype.kind not in "biuf" for name in names):
        raise InputError("this picture needs real numbers: draw a real part, or a modulus.")
    return with_variables(ds, names)


def with_variables(ds: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """`ds` with only these variables, and without the outer dimensions that none of them has."""
    ds = ds.drop_vars(set(ds.data_vars) - set(names))
    unused = set(ds.dims).difference(*(each.dims for each in ds.values()))
    return ds.drop_dims(unused & {"beta", *sample_dims(ds)})


def free_axes(data: Data) -> list[str]:
    """The dimensions of a site, or of a frequency, that no selection has fixed, in their order."""
    axes = filter(_AXIS.fullmatch, map(str, data.dims))
    return sorted(axes, key=lambda name: (len(name), name))


def is_over_frequencies(data: Data) -> bool:
    """Whether the axes of `data` are frequencies, and not sites."""
    return any(dim.startswith("xi") for dim in free_axes(data))


def as_measurements(data: Data, kind: str) -> xr.Dataset:
    """A dataset from `rates`, `errors` or `noise`, without n = 0, which no log axis can show."""
    ds = as_kind(data, kind, ["n"])
    ds = ds if "n" in ds.dims else ds.expand_dims("n")
    if not (ds.n > 0).any():
        raise InputError("n = 0 has no place on a logarithmic axis: measure a larger n.")
    return ds.isel(n=ds.n.values > 0)


def require_contents(ds: xr.Dataset, names: Iterable[str], maker: str) -> None:
    """Refuse a dataset that lacks one of these variables, dimensions or attributes."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"can't draw a {type(ds).__name__}: give a dataset from {maker}.")
    for name in names:
        if name not in ds.data_vars and name not in ds.dims and name not in ds.attrs:
            raise InputError(f"this picture needs {name!r}: give a whole dataset from {maker}.")
