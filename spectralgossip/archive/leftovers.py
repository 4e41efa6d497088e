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
    scalars = {name: each.compute() for name, each in ds.coords.variables.items() if not each.dims}
    for holder in (ds, *ds.data_vars.variables.values()):
        if "kind" in holder.attrs:  # A saved DataArray has our attributes on its variable.
            _correct(holder.attrs, scalars)
    has_name = {"lattice", LATTICE_NAME} <= scalars.keys() and scalars[LATTICE_NAME].item()
    return ds.drop_vars(LATTICE_NAME) if has_name and names_in(scalars) == [""] else ds


def _correct(attrs: dict[Any, Any], scalars: dict[Any, xr.Variable]) -> None:
    if "seed" in attrs and "seed" in scalars and scalars["seed"].dtype.kind in "iu":
        attrs["seed"] = scalars["seed"].item()
    if "Q" in attrs and "lattice" in scalars and "Q_error" not in attrs and DISORDER not in scalars:
        with suppress(InputError, TypeError):  # The label, or Q, may be a user's own.
            own = lattice(xr.Dataset(coords=scalars)).covariance.ravel()
            if np.size(attrs["Q"]) != own.size or not np.allclose(
                np.ravel(attrs["Q"]), own, 1e-12, 1e-14
            ):
                attrs["Q"] = own.tolist()
    owner = scalars[DISORDER].attrs.get(Q_OF) if DISORDER in scalars else None
    if owner and "lattice" in scalars and owner != medium_digest(scalars):
        for key in ("Q", "Q_error", "density"):
            attrs.pop(key, None)
    name = scalars["network"].item() if "network" in scalars else None
    if is_generator(name) and attrs.get("network", name) != name:
        attrs["network"] = name
        for key in _FACTS_OF_A_NETWORK:
            attrs.pop(key, None)
