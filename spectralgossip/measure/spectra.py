"""The power spectrum of a field: its squared Fourier transform, averaged over shells."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import Box
from spectralgossip.archive.schema import is_site_dim
from spectralgossip.continuum.solutions import CovarianceLike
from spectralgossip.measure.fields import LatticeField, check_field, is_on_nodes, quadratic_form
from spectralgossip.measure.sums import shell_means

_BYTES_PER_SITE = 64  # A slice, its complex transform, and their temporary copies.


@fill_docstring
def power_spectrum(
    field: xr.DataArray,
    bins: int | ArrayLike | None = None,
    *,
    covariance: CovarianceLike | None = None,
) -> xr.DataArray:
    """Average |x̂(ξ)|², the squared Fourier transform of a field, over shells of ‖ξ‖.

    Here x̂(ξ) = Σ x(y) exp(−i⟨ξ, y⟩), with no factor in front, at the frequencies ξ in [−π, π)^d of
    the box that the field covers. So a unit mass at one site has the power 1 throughout, and white
    noise of variance 1 has about the number of sites. On a crystal y is a site's true position, in
    cells. The result does not depend on an origin.

    Args:
        field: A variable over consecutive sites of a lattice or a crystal, or any DataArray over
            ``v``, or ``v1``, ``v2``, …. It may be lazy, and is read a few whole slices at a time.
        bins: A number of equal shells from 0 to the largest wavenumber, or their edges. By default
            the shells are centred on the multiples of 2π over the box's shortest side.
        covariance: A Q, as a matrix or a Lattice, to make the wavenumber √⟨ξ, Qξ⟩. The continuum
            limits depend on ξ only through that. By default it is the Euclidean ‖ξ‖.

    Returns:
        A DataArray over the field's other dimensions and ``wavenumber``, the middle of each shell,
        in radians per cell. An empty shell is NaN, and so is all of a slice that has a NaN.

    Raises:
        InputError: If `field` is not one real variable over consecutive sites, or if `bins` or
            `covariance` is invalid.

    Example:
        >>> import spectralgossip as sg
        >>> x = sg.evolve("line", [1] + 7 * [0], 1, algorithm="simple", periodic=True)
        >>> sg.measure.power_spectrum(x).values.round(9).tolist()  # cos² ξ
        [[1.0, 0.5, 0.0, 0.5, 1.0]]
    """
    data = check_field(field)
    if is_on_nodes(data):
        raise InputError(
            "a network has no Fourier transform: give a field on a lattice, such as one from "
            "evolve with periodic=True."
        )
    return shell_means(data, partial(_Power, covariance=covariance), bins, "wavenumber")


class _Power(LatticeField):
    """|x̂|² as a field, whose positions are the frequencies."""

    quantity = "squared Fourier transform of the {}"
    distance_name = "wavenumber, in radians per cell"

    def __init__(self, data: xr.DataArray, covariance: CovarianceLike | None) -> None:
        if covariance is None:
            covariance = np.eye(sum(map(is_site_dim, {*data.coords, *data.dims})))
        super().__init__(data, None, covariance, whole=True)
        self._sites = self.positions
        steps = [np.unique(np.diff(each[0]).round(6)) for each in self._sites]
        for axis, step in zip(self.axes, steps, strict=True):
            if step.tolist() not in ([], [1], [-1]):
                raise InputError(f"the field's {axis!r} skips sites or is not sorted: give a box.")
        sides = [each.shape[1] for each in self._sites]
        size = len(self._sites[0]) * int(np.prod(sides))
        require_memory(_BYTES_PER_SITE * size, "the transform", "select a smaller box")
        self.positions = [
            2 * np.pi * step.sum() * np.fft.fftfreq(side)[np.newaxis]
            for step, side in zip(steps, sides, strict=True)
        ]

    @property
    def spacing(self) -> float:
        """The longest step from a frequency to the next along an axis."""
        steps = [abs(each[0, 1]) if each.size > 1 else 0.0 for each in self.positions]
        return float(np.sqrt(self.sq_distance(list(np.diag(steps))).max())) or 1.0

    def sq_distance(self, grids: list[Floats]) -> Floats:
        return quadratic_form(self.covariance, grids)

    def blocks(self, group: Box) -> Iterator[tuple[Box, Floats]]:
        for box, values in super().blocks(group):
            transform = scipy.fft.fftn(values, axes=range(2, values.ndim))
            if values.shape[1] > 1:
                # Each site of the cell has the phase of its position in the first cell.
                angles = [y[:, :1] * xi for y, xi in zip(self._sites, self.positions, strict=True)]
                transform *= np.exp(-1j * sum(self.grids(angles)))
            yield box, np.abs(transform.sum(axis=1, keepdims=True)) ** 2
