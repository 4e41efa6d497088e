"""Checking that a dataset from a network holds what a picture needs."""

from collections.abc import Iterable

import xarray as xr

from spectralgossip.inputs.exceptions import InputError


def require(ds: xr.Dataset, names: Iterable[str], maker: str) -> None:
    """Refuse a dataset that lacks one of these variables, dimensions or attributes."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"can't draw a {type(ds).__name__}: give a dataset from {maker}.")
    for name in names:
        if name not in ds.data_vars and name not in ds.dims and name not in ds.attrs:
            raise InputError(f"this picture needs {name!r}: give a whole dataset from {maker}.")


def has_positions(ds: xr.Dataset) -> bool:
    """Whether there are values on nodes, and some of these nodes have a known position."""
    has_values = "x" in ds.data_vars and "node" in ds.dims and "position1" in ds.coords
    return has_values and bool(ds.position1.notnull().any())
