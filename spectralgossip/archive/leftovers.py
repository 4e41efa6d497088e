"""What `xarray.concat` leaves of its first dataset in a selection of another one.

It hands the first one's attributes on to all, while coordinates follow each dataset. So where the
two contradict each other, the coordinate is right.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError
from spectralgossip.archive.schema import DISORDER, LATTICE_NAME, Q_OF, medium_digest
from spectralgossip.lattices.names import names_in
from spectralgossip.readers.lattices import lattice
from spectralgossip.readers.networks import is_generator

_FACTS_OF_A_NETWORK = (
    *("node_count", "edge_count", "network_sha256", "gap", "lowest_eigenvalue"),
    *("spectral_dimension", "power_law_factor", "power_law_window"),
    *("spectrum_distances", "spectrum_shares"),
)


def without_leftovers(ds: xr.Dataset) -> xr.Dataset:
    """`ds` with the ``seed``, ``Q`` and ``network`` of its scalar coordinates, and no stray name.

    >>> import spectralgossip as sg
    >>> joined = xr.concat([sg.rates("line", 2), sg.rates("lazy-line", 2)], "lattice")
    >>> joined.isel(lattice=1).Q, without_leftovers(joined.isel(lattice=1)).Q
    ([1.0], [0.5])
    """
    ds = ds.copy()
    scalars = {name: each.values.item() for name, each in ds.coords.items() if not each.dims}
    owner = ds[DISORDER].attrs.get(Q_OF) if {DISORDER, "lattice"} <= scalars.keys() else None
    for attrs in (ds.attrs, *(each.attrs for each in ds.data_vars.variables.values())):
        if "kind" in attrs:  # A saved DataArray has our attributes on its variable.
            _correct(attrs, scalars, owner)
    has_name = "lattice" in scalars and scalars.get(LATTICE_NAME)
    return ds.drop_vars(LATTICE_NAME) if has_name and names_in(ds.coords) == [""] else ds


def _correct(attrs: dict[Any, Any], scalars: dict[Any, Any], owner: str | None) -> None:
    """`owner` is the digest of the random medium, if any, whose effective Q the `attrs` hold."""
    if "seed" in attrs and isinstance(scalars.get("seed"), int):
        attrs["seed"] = scalars["seed"]
    is_effective = "Q_error" in attrs or DISORDER in scalars
    if "Q" in attrs and "lattice" in scalars and not is_effective:
        with suppress(InputError, TypeError):  # The label, or Q, may be a user's own.
            own = lattice(xr.Dataset(coords={"lattice": scalars["lattice"]})).covariance.ravel()
            given = np.ravel(attrs["Q"])
            if given.size != own.size or not np.allclose(given, own, rtol=1e-12, atol=1e-14):
                attrs["Q"] = own.tolist()
    if owner and owner != medium_digest(scalars):
        for key in ("Q", "Q_error", "density"):
            attrs.pop(key, None)
    name = scalars.get("network")
    if is_generator(name) and attrs.get("network", name) != name:
        attrs["network"] = name
        for key in _FACTS_OF_A_NETWORK:
            attrs.pop(key, None)
