"""The part of an archive that a user asks for."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import (
    check_alphas,
    check_betas,
    check_radius,
    check_rounds,
    check_seeds,
)
from spectralgossip._base.errors import InputError, unknown_name_error
from spectralgossip.archive.schema import is_site_dim

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Selection:
    """Variables, values of n, α, β and seed, and the sites within a radius. None keeps all."""

    fields: str | None = None
    n: Any = None
    alpha: Any = None
    radius: Any = None
    beta: Any = None
    seed: Any = None

    def apply(self, ds: xr.Dataset) -> xr.Dataset:
        """That part of `ds`, with its values still unread."""
        if self.fields is not None:
            ds = _keep_variables(ds, [name.strip() for name in self.fields.split(",")])
        if self.n is not None:
            ds = _keep_labels(ds, "n", check_rounds(self.n))
        if self.alpha is not None:
            ds = _keep_labels(ds, "alpha", check_alphas(self.alpha, 0))
        if self.beta is not None:
            ds = _keep_labels(ds, "beta", np.atleast_1d(check_betas(self.beta)))
        if self.seed is not None:
            ds = _keep_labels(ds, "seed", np.atleast_1d(check_seeds(self.seed)))
        if (radius := check_radius(self.radius)) is not None:
            sites = list(filter(is_site_dim, ds.dims))
            if not sites or not all(has_numeric_labels(ds, dim) for dim in sites):
                raise InputError("the archive has no sorted lattice sites: leave out the radius.")
            ds = ds.isel({dim: as_index(np.flatnonzero(abs(ds[dim]) <= radius)) for dim in sites})
        return ds


def has_numeric_labels(stored: xr.Dataset, dim: Hashable) -> bool:
    """Whether numbers label this dimension of an archive, in which they are always sorted."""
    return dim in stored.indexes and stored[dim].dtype.kind in "iuf"


def as_index(positions: np.ndarray) -> slice | np.ndarray:
    """Positions as a slice if they follow one another, which a file reads far faster."""
    if len(positions) and (np.diff(positions) == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def _keep_variables(ds: xr.Dataset, names: list[str]) -> xr.Dataset:
    for name in names:
        if name not in ds.data_vars:
            raise unknown_name_error("variable", name, map(str, ds.data_vars))
    return ds.drop_vars([name for name in ds.data_vars if name not in names])


def _keep_labels(ds: xr.Dataset, dim: str, wanted: np.ndarray) -> xr.Dataset:
    if not has_numeric_labels(ds, dim) or not ds.sizes[dim]:
        raise InputError(f"the archive has no sorted list of {dim} to choose from: leave it out.")
    labels = ds[dim].values
    if len(missing := np.setdiff1d(wanted, labels)):
        nearest = labels[np.abs(labels - missing[0]).argmin()]
        raise InputError(f"the archive has no {dim} = {missing[0]}: the nearest is {nearest}.")
    return ds.isel({dim: as_index(np.flatnonzero(np.isin(labels, wanted)))})
