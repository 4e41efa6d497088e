"""A user's x_0, as values on a box of sites."""

from typing import Any

import numpy as np

from ..archive.schema import site_dims
from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError, quoted, warn
from ..inputs.real_arrays import check_real_array

_LARGEST_SITE = 2**52


def check_initial_values(x0: Any, dim: int) -> tuple[Floats, list[int]]:
    """The values with their sites ascending, and the first site along each axis.

    An axis with no coordinate is centred: its entry ``size // 2`` is the site 0.
    """
    if hasattr(x0, "data_vars"):
        raise InputError("x0 is a Dataset: pick one of its variables, such as ds.jacobi.")
    is_labelled = hasattr(x0, "dims") and hasattr(x0, "coords")
    if is_labelled:
        x0 = _in_axis_order(x0, dim)
    elif any(list(labels) != list(range(len(labels))) for labels in getattr(x0, "axes", ())):
        warn(
            "the index of x0 is ignored, and its values are centred on 0: to make it the sites, "
            "pass xarray.DataArray(x0)."
        )
    values = check_real_array(x0, "x0")
    if values.ndim != dim:
        raise InputError(
            f"x0 has the dimensions {x0.dims if is_labelled else values.shape}, and the lattice is "
            f"{dim}-D: give exactly one axis for each of the lattice's."
        )
    if not values.size:
        raise InputError(f"x0 has the shape {values.shape}: give at least one value.")
    firsts = [-(size // 2) for size in values.shape]
    for axis, name in enumerate(x0.dims if is_labelled else ()):
        if name in x0.coords:
            sites = _check_sites(x0.coords[name].values, name)
            values, firsts[axis] = values.take(np.argsort(sites), axis), int(sites.min())
    return values, firsts


def _in_axis_order(x0: Any, dim: int) -> Any:
    """Dimensions named as our sites go by name, and any other of length 1 is then dropped."""
    names = site_dims(dim)
    if set(names) <= set(x0.dims):
        single = [name for name, size in x0.sizes.items() if size == 1 and name not in names]
        return x0.squeeze(single).transpose(..., *names)
    for name, expected in zip(x0.dims, names, strict=False):
        if name in names and name != expected:
            raise InputError(
                f"x0 has the dimension {name!r} in the place of {expected!r}: name its dimensions "
                f"{', '.join(names)}."
            )
    return x0


def _check_sites(labels: Any, name: object) -> Floats:
    what = f"the coordinate {quoted(name)} of x0"
    sites = check_real_array(labels, what)
    if (sites != np.rint(sites)).any() or np.abs(sites).max() > _LARGEST_SITE:
        raise InputError(f"{what} must hold whole numbers below 2^52: they are lattice sites.")
    if (np.diff(np.sort(sites)) != 1).any():
        raise InputError(
            f"{what} skips or repeats a site: give consecutive integers, with 0 at empty sites."
        )
    return sites
