"""The fundamental solutions at any real (t, y), their Fourier transforms, and K(α)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError
from ..polynomials.bessel import normalised_bessel
from .arguments import check_alpha, check_covariance, check_points, check_times
from .norms import is_square_integrable, log_epd_sq_norm
from .profiles import epd_profile, has_epd_density, heat_profile

_ON_THE_ELLIPSOID = 16 * np.finfo(float).eps


def heat_density(t: ArrayLike, y: ArrayLike, covariance: Any) -> Any:
    """The solution of u_t = ½ ∇·(Q∇u) from a unit mass at 0, for t > 0:

        u(t, y) = exp(−⟨y, Q⁻¹y⟩ / 2t) / ((2πt)^(d/2) √det Q).

    >>> import spectralgossip as sg
    >>> sg.continuum.heat_density(1, [0, 1], covariance=1).round(4).tolist()
    [0.3989, 0.242]
    """
    covariance = check_covariance(covariance)
    with np.errstate(over="ignore", invalid="ignore"):
        times, sq_distance = _radial_coordinates(t, y, covariance)
        return _finite(heat_profile(times, sq_distance, covariance))


def epd_density(t: ArrayLike, y: ArrayLike, covariance: Any, alpha: float | None = None) -> Any:
    """The solution of u_tt + (2α+1)/t · u_t = ∇·(Q∇u) from a unit mass at 0, for t > 0:

        u(t, y) = Γ(α+1) / (π^(d/2) Γ(α+1−d/2) √det Q) · t^(−2α) (t² − ⟨y, Q⁻¹y⟩)₊^(α−d/2).

    It needs α > d/2 − 1. On the ellipsoid ⟨y, Q⁻¹y⟩ = t², to within rounding, it is the plateau if
    α = d/2, and 0 otherwise.

    >>> import spectralgossip as sg
    >>> sg.continuum.epd_density(2, [0, 2, 2.5], covariance=1).round(12).tolist()
    [0.25, 0.25, 0.0]
    """
    covariance = check_covariance(covariance)
    dim = len(covariance)
    alpha = check_alpha(alpha, dim)
    if not has_epd_density(alpha, dim):
        raise InputError(
            f"the EPD solution has no density at alpha = {alpha:g}: give alpha > {dim / 2 - 1:g}, "
            "or use epd_transform."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        times, sq_distance = _radial_coordinates(t, y, covariance)
        depth = 1 - sq_distance / times / times
        depth = np.where(np.abs(depth) <= _ON_THE_ELLIPSOID, 0.0, depth)
        return _finite(epd_profile(times, depth, covariance, alpha))


def heat_transform(t: ArrayLike, xi: ArrayLike, covariance: Any) -> Any:
    """The Fourier transform of `heat_density`: û(t, ξ) = exp(−t ⟨ξ, Qξ⟩ / 2), for t ≥ 0.

    >>> import spectralgossip as sg
    >>> float(sg.continuum.heat_transform(4, [1, 0], sg.lattice("square")).round(4))
    0.3679
    """
    with np.errstate(over="ignore", invalid="ignore"):
        times, norm = _radial_frequencies(t, xi, check_covariance(covariance))
        return _finite(np.exp(times * norm**2 / -2))


def epd_transform(t: ArrayLike, xi: ArrayLike, covariance: Any, alpha: float | None = None) -> Any:
    """The Fourier transform of the EPD solution, for t ≥ 0 and every α > −1:

        û(t, ξ) = Γ(α+1) (2/z)^α J_α(z),    z = t √⟨ξ, Qξ⟩.

    >>> import spectralgossip as sg
    >>> sg.continuum.epd_transform(1, [0, np.pi / 2], covariance=1).round(4).tolist()
    [1.0, 0.6366]
    """
    covariance = check_covariance(covariance)
    alpha = check_alpha(alpha, len(covariance))
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        z = np.multiply(*_radial_frequencies(t, xi, covariance))
        return _finite(normalised_bessel(alpha, z.ravel()).reshape(z.shape))


def rate_constant(covariance: Any, alpha: float | None = None) -> float:
    """K(α) = ∫ u(1, y)² dy, the limit of n^d Σ x_n² in Corollary 1, for α > (d − 1)/2:

        K(α) = Γ(α+1)² Γ(2α−d+1) / (π^(d/2) Γ(α+1−d/2)² Γ(2α+1−d/2) √det Q).

    K(d/2) is one over the volume of the ellipsoid. `rates` adds the factor of a periodic filter or
    a sublattice.

    >>> import spectralgossip as sg
    >>> round(sg.continuum.rate_constant(np.eye(2)) * np.pi, 12)
    1.0
    """
    covariance = check_covariance(covariance)
    dim = len(covariance)
    alpha = check_alpha(alpha, dim)
    if not is_square_integrable(alpha, dim):
        raise InputError(
            f"the EPD solution is not square-integrable at alpha = {alpha:g}: give "
            f"alpha > {(dim - 1) / 2:g}."
        )
    with np.errstate(over="ignore"):
        return float(_finite(np.exp(log_epd_sq_norm(covariance, alpha))))


def _radial_coordinates(t: ArrayLike, y: ArrayLike, covariance: Floats) -> tuple[Floats, Floats]:
    """The times, and ⟨y, Q⁻¹y⟩."""
    times = check_times(t)
    if not times.all():
        raise InputError("at t = 0 the solution is a point mass, with no density: give t > 0.")
    points = check_points(y, "y", len(covariance), times)
    whitened = points @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    return times, (whitened**2).sum(axis=-1)


def _radial_frequencies(t: ArrayLike, xi: ArrayLike, covariance: Floats) -> tuple[Floats, Floats]:
    """The times, and √⟨ξ, Qξ⟩."""
    times = check_times(t)
    points = check_points(xi, "xi", len(covariance), times)
    return times, np.linalg.norm(points @ np.linalg.cholesky(covariance), axis=-1)


def _finite(values: Any) -> Any:
    if not np.isfinite(values).all():
        raise InputError("the result overflows float64: rescale the arguments towards 1.")
    return values[()]
