"""`distance`: the radial coordinate of a dataset's sites."""

import numpy as np
import xarray as xr

from ..archive.schema import site_dims
from ..inputs.exceptions import InputError, quoted
from ..lattices.ellipsoid import Ellipsoid
from ..lattices.specs import lattice


def distance(ds: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """√⟨v, Q⁻¹v⟩ over the sites of `ds`. The wave front after n rounds is at the distance n.

    >>> import spectralgossip as sg
    >>> ds = sg.simulate("square", 10, fields="jacobi")
    >>> float(sg.distance(ds).sel(v1=5, v2=5))
    10.0
    """
    if not isinstance(ds, xr.Dataset | xr.DataArray):
        raise InputError(f"distance takes a dataset from simulate, not {quoted(ds)}.")
    ours = lattice(ds)
    names = site_dims(ours.dim)
    if missing := [name for name in names if name not in ds.coords]:
        raise InputError(
            f"the dataset has no coordinate {missing[0]!r}: distance needs the sites, as "
            "simulate gives them."
        )
    sites = xr.broadcast(*(ds[name] for name in names))
    values = np.sqrt(Ellipsoid(ours).sq_distance([site.values for site in sites]))
    attrs = {"long_name": "distance from the origin, in the metric of the covariance"}
    return xr.DataArray(values, sites[0].coords, sites[0].dims, name="distance", attrs=attrs)
