"""Lines and planes through the sites, and where an ellipsoid meets them."""

import numpy as np
import xarray as xr

from spectralgossip.archive.schema import site_dims
from spectralgossip.inputs.arrays import Floats
from spectralgossip.lattices.specs import lattice
from spectralgossip.plots.selection import free_axes
from spectralgossip.plots.style import axis_label


def central_cut(ds: xr.Dataset, dimensions: int, prefix: str = "v") -> xr.Dataset:
    """`ds` over its first `dimensions` axes, with the others fixed as near to 0 as they go."""
    others = free_axes(ds, prefix)[dimensions:]
    return ds.isel({dim: np.abs(ds[dim].values).argmin() for dim in others})


def cut_label(cut: xr.Dataset, prefix: str = "v") -> str:
    """The coordinates of a site, or of a frequency, that are fixed, as the end of a label."""
    dims = site_dims(lattice(cut).dim, prefix)
    fixed = [dim for dim in dims if dim in cut.coords and dim not in cut.dims]
    places = ", ".join(f"{axis_label(dim)} = {round(cut[dim].item(), 3):.10g}" for dim in fixed)
    return f"   at {places}" if fixed else ""


def cut_ellipsoid(cut: xr.Dataset, radius: float) -> tuple[Floats, Floats]:
    """Where the ellipsoid ⟨v,Q⁻¹v⟩ ≤ radius² meets the line or plane of `cut`.

    That is ``centre + shape @ u`` for |u| ≤ 1, over the free sites; returns (centre, shape).
    """
    covariance = lattice(cut).covariance
    precision = np.linalg.inv(covariance)
    dims = site_dims(len(covariance))
    free = np.array([dim in cut.dims for dim in dims])
    point = np.array(
        [float(cut.coords.get(dim, 0)) if dim not in cut.dims else 0.0 for dim in dims]
    )
    spread = np.linalg.inv(precision[np.ix_(free, free)])
    point[free] = -spread @ (precision @ point)[free]
    remaining = max(radius**2 - point @ precision @ point, 0.0)
    return point[free], np.sqrt(remaining) * np.linalg.cholesky(spread)


def crop(cut: xr.Dataset, radius: float) -> xr.Dataset:
    """`cut` within two sites of the box around an ellipsoid, unless that would leave nothing."""
    centre, shape = cut_ellipsoid(cut, radius)
    half_widths = np.linalg.norm(shape, axis=1) + 2
    inside = {
        dim: np.abs(cut[dim].values - middle) <= half_width
        for dim, middle, half_width in zip(free_axes(cut), centre, half_widths, strict=True)
    }
    return cut.isel({dim: mask for dim, mask in inside.items() if mask.any()})
