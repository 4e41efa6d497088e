"""Where the sites of a crystal lie on the page: the site a of the cell v at (v + p_a) @ basis.

A cut through a crystal of more dimensions is seen along the directions that it leaves out.
"""

import numpy as np
import scipy
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip.archive.schema import SITE, site_dims
from spectralgossip.plots.datasets import Data, free_axes
from spectralgossip.readers.lattices import lattice
from spectralgossip.studies.lattice_study import start_of

Extent = tuple[float, float, float, float]

# The pixels along the longer side of a map, about what a panel has on a screen.
_IMAGE_SIDE = 500
# An imaginary part below this is only rounding.
_ROUNDING = 1e-9


def is_crystal(data: Data) -> bool:
    """Whether `data` is about a lattice with several sites in a cell."""
    return "lattice" in data.coords and lattice(data).sites > 1


def page_geometry(cut: Data) -> tuple[Floats, Floats]:
    """On the page: a step along each free axis of `cut`, and the sites of cell 0, as rows."""
    crystal = lattice(cut)
    free = [dim in cut.dims for dim in site_dims(crystal.dim)]
    frame, triangle = np.linalg.qr(crystal.basis[free].T)
    onto_page = crystal.basis @ (frame * np.sign(np.diag(triangle)))
    return onto_page[free], crystal.positions @ onto_page


def cells_to_page(cut: Data, cells: Floats) -> Floats:
    """The positions on the page of points given in cells from the starting site, one in a row."""
    steps, places = page_geometry(cut)
    return cells @ steps + places[start_of(cut)]


def sites_along_row(cut: xr.Dataset) -> xr.Dataset:
    """A `cut` along one axis, with every site of its cells on that axis, at its position."""
    if not is_crystal(cut):
        return cut
    (dim,), (steps, places) = free_axes(cut), page_geometry(cut)
    cut = cut if SITE in cut.dims else cut.expand_dims(SITE)
    rows = [
        cut.sel({SITE: site}, drop=True).assign_coords({dim: cut[dim] * steps.item() + place})
        for site, place in zip(cut[SITE].values, places[cut[SITE].values, 0], strict=True)
    ]
    return xr.concat(rows, dim).sortby(dim)


def nearest_site_image(plane: xr.DataArray) -> tuple[Floats, Extent]:
    """An image of `plane`, over (site, up, across), in which each pixel shows the nearest site.

    Sites that share a place show their mean. So do all those of a block of cells, if the plane has
    been coarsened. Pixels far from every site are NaN.
    """
    steps, places = page_geometry(plane)
    axes = [plane[dim].values for dim in free_axes(plane)]
    strides = np.array([np.diff(axis).min() if axis.size > 1 else 1 for axis in axes])
    places = places[plane[SITE].values]
    if strides.max() != 1:
        places = np.zeros_like(places)
    places, group = np.unique(places.round(9), axis=0, return_inverse=True)
    values = [plane.values[group.ravel() == k].mean(axis=0) for k in range(len(places))]
    cells = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) @ steps
    points = np.concatenate([cells + place for place in places])

    # No point of a square cell is further than 1/√2 of its side from a corner.
    reach = 0.71 * np.linalg.norm(strides[:, None] * steps, axis=1).max()
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    counts = np.ceil(_IMAGE_SIDE * (high - low) / (high - low).max()).astype(int)
    centres = [
        a + (b - a) * (np.arange(k) + 0.5) / k for a, b, k in zip(low, high, counts, strict=True)
    ]
    pixels = np.stack(np.meshgrid(*centres), axis=-1)
    _, nearest = scipy.spatial.KDTree(points).query(pixels, distance_upper_bound=reach)
    return np.append(values, np.nan)[nearest], (low[0], high[0], low[1], high[1])


def sum_over_sites(cut: xr.Dataset) -> xr.Dataset:
    """Sum a crystal's multipliers over the sites of a cell, each with the phase of its position.

    That is Σ_a x̂(a, ξ) exp(−i⟨ξ, p_a − p_start⟩), the Fourier transform of the mass at its true
    positions about the start. It makes the limits real.
    """
    if SITE not in cut.dims:
        return cut
    crystal = lattice(cut)
    shifts = crystal.positions[cut[SITE].values] - crystal.positions[start_of(cut)]
    angles = xr.zeros_like(cut[SITE], dtype=float)
    for dim, shift in zip(site_dims(crystal.dim, "xi"), shifts.T, strict=True):
        angles = angles + cut.coords.get(dim, 0) * xr.DataArray(shift, dims=SITE)
    total = (cut * np.exp(-1j * angles)).sum(SITE, skipna=False)
    return total.map(lambda each: each.real if (abs(each.imag) < _ROUNDING).all() else each)


def wave_vectors(plane: xr.DataArray) -> Floats:
    """The Cartesian k of each frequency ξ = basis @ k of a `plane` over (up, across)."""
    crystal, dims = lattice(plane), free_axes(plane)
    free = [dim in dims for dim in site_dims(crystal.dim, "xi")]
    steps = np.linalg.cholesky(crystal.basis[free] @ crystal.basis[free].T)
    return np.tensordot(np.linalg.inv(steps), np.meshgrid(*(plane[dim] for dim in dims)), 1)
