"""The heat and EPD solutions at any real (t, y), their Fourier transforms, and their norms."""

import math
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_exponent
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.polynomials.bessel import normalised_bessel

_ASYMMETRY = 1e-12  # Relative to Q's largest entry. Less is put down to rounding.
_BYTES_PER_VALUE = 48  # The result, and about five temporary arrays.
# A few roundings go into ⟨y, Q⁻¹y⟩/t², so a point this near to the front counts as on it.
_ON_THE_ELLIPSOID = 16 * np.finfo(float).eps


class _HasCovariance(Protocol):
    @property
    def covariance(self) -> Floats: ...


CovarianceLike: TypeAlias = ArrayLike | _HasCovariance
"""Q as a matrix, a number in one dimension, or a `Lattice`."""


@fill_docstring
def heat_density(t: ArrayLike, y: ArrayLike, covariance: CovarianceLike) -> Floats:
    """The Gaussian that simple gossip tends to.

    It is the solution of the heat equation u_t = ½ ∇·(Q∇u) from a unit mass at 0, for t > 0:

        u(t, y) = exp(−⟨y, Q⁻¹y⟩ / 2t) / ((2πt)^(d/2) √det Q).

    Args:
        t: $times
        y: $points
        covariance: $covariance

    Returns:
        u(t, y), in the broadcast shape. A single time and point give a single number.

    Raises:
        InputError: If a time is not positive, Q is not symmetric and positive definite, the
            shapes don't fit, or the result overflows.

    Example:
        >>> import spectralgossip as sg
        >>> sg.continuum.heat_density(1, [0, 1], covariance=1).round(4).tolist()
        [0.3989, 0.242]
    """
    covariance = check_covariance(covariance)
    with np.errstate(over="ignore", invalid="ignore"):
        times, sq_distance = _radial_coordinates(t, y, covariance)
        return finite_result(heat_profile(times, sq_distance, covariance))


@fill_docstring
def epd_density(
    t: ArrayLike, y: ArrayLike, covariance: CovarianceLike, alpha: float | None = None
) -> Floats:
    """The solution of the Euler–Poisson–Darboux equation, which the Jacobi iteration tends to.

    The equation is u_tt + (2α+1)/t · u_t = ∇·(Q∇u), from a unit mass at 0 (Berthier and Li). For
    t > 0 and α > d/2 − 1,

        u(t, y) = Γ(α+1) / (π^(d/2) Γ(α+1−d/2) √det Q) · t^(−2α) (t² − ⟨y, Q⁻¹y⟩)₊^(α−d/2).

    On the ellipsoid ⟨y, Q⁻¹y⟩ = t², to within rounding, it is the plateau if α = d/2, and 0
    otherwise.

    Args:
        t: $times
        y: $points
        covariance: $covariance
        alpha: $epd_alpha

    Returns:
        u(t, y), in the broadcast shape. A single time and point give a single number.

    Raises:
        InputError: If t ≤ 0, α ≤ d/2 − 1, Q is not symmetric and positive definite, the
            shapes don't fit, or the result overflows.

    Example:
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
        return finite_result(epd_profile(times, depth, covariance, alpha))


@fill_docstring
def heat_transform(t: ArrayLike, xi: ArrayLike, covariance: CovarianceLike) -> Floats:
    """The Fourier transform of `heat_density`, for t ≥ 0:

        û(t, ξ) = exp(−t ⟨ξ, Qξ⟩ / 2).

    Args:
        t: $times
        xi: $frequencies
        covariance: $covariance

    Returns:
        û(t, ξ), in the broadcast shape. A single time and point give a single number.

    Raises:
        InputError: If a time is negative, Q is not symmetric and positive definite, the
            shapes don't fit, or the result overflows.

    Example:
        >>> import spectralgossip as sg
        >>> float(sg.continuum.heat_transform(4, [1, 0], sg.lattice("square")).round(4))
        0.3679
    """
    with np.errstate(over="ignore", invalid="ignore"):
        times, norm = _radial_frequencies(t, xi, check_covariance(covariance))
        return finite_result(np.exp(times * norm**2 / -2))


@fill_docstring
def epd_transform(
    t: ArrayLike, xi: ArrayLike, covariance: CovarianceLike, alpha: float | None = None
) -> Floats:
    """The Fourier transform of the Euler–Poisson–Darboux solution (Berthier and Li).

    It exists for t ≥ 0 and every α > −1, also where the solution has no density:

        û(t, ξ) = Γ(α+1) (2/z)^α J_α(z),    z = t √⟨ξ, Qξ⟩.

    Args:
        t: $times
        xi: $frequencies
        covariance: $covariance
        alpha: $epd_alpha

    Returns:
        û(t, ξ), in the broadcast shape. A single time and point give a single number.

    Raises:
        InputError: If t < 0, α ≤ −1, Q is not symmetric and positive definite, the
            shapes don't fit, or the result overflows.

    Example:
        >>> import spectralgossip as sg
        >>> sg.continuum.epd_transform(1, [0, np.pi / 2], covariance=1).round(4).tolist()
        [1.0, 0.6366]
    """
    covariance = check_covariance(covariance)
    alpha = check_alpha(alpha, len(covariance))
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        z = np.multiply(*_radial_frequencies(t, xi, covariance))
        return finite_result(normalised_bessel(alpha, z.ravel()).reshape(z.shape))


@fill_docstring
def rate_constant(covariance: CovarianceLike, alpha: float | None = None) -> float:
    """The constant in the Jacobi iteration's rate, Σ x_n² ≈ K(α) / n^d.

    K(α) = ∫ u(1, y)² dy is the squared norm of the EPD solution, as in Corollary 1 of Berthier and
    Li. For α > (d − 1)/2,

        K(α) = Γ(α+1)² Γ(2α−d+1) / (π^(d/2) Γ(α+1−d/2)² Γ(2α+1−d/2) √det Q).

    K(d/2) is one over the volume of the ellipsoid. `rates` adds the factor of a periodic filter or
    a sublattice.

    Args:
        covariance: $covariance
        alpha: $epd_alpha

    Returns:
        K(α).

    Raises:
        InputError: If α ≤ (d − 1)/2, Q is not symmetric and positive definite, or K overflows.

    Example:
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
        return float(finite_result(np.exp(log_epd_sq_norm(covariance, alpha))))


def has_epd_density(alpha: float, dim: int) -> bool:
    """Whether the EPD solution is a function. For smaller α it is singular on the ellipsoid."""
    return alpha > dim / 2 - 1


def is_square_integrable(alpha: float, dim: int) -> bool:
    """Whether the EPD solution has a finite L² norm."""
    return alpha > (dim - 1) / 2


def heat_profile(t: float | Floats, sq_distance: Floats, covariance: Floats) -> Floats:
    """The Gaussian density of covariance tQ, where ⟨y, Q⁻¹y⟩ is `sq_distance`."""
    log_peak = -len(covariance) / 2 * np.log(2 * np.pi * t) - log_root_determinant(covariance)
    return np.exp(sq_distance / (-2 * t)) * np.exp(log_peak)


def epd_profile(t: float | Floats, depth: Floats, covariance: Floats, alpha: float) -> Floats:
    """The EPD density where 1 − ⟨y, Q⁻¹y⟩/t² is `depth`, for α > d/2 − 1.

    On the ellipsoid, where the depth is 0, it is the plateau if α = d/2, and 0 otherwise.
    """
    dim = len(covariance)
    exponent = alpha - dim / 2
    log_constant = math.lgamma(alpha + 1) - math.lgamma(exponent + 1) - dim / 2 * math.log(math.pi)
    centre = np.exp(log_constant - log_root_determinant(covariance) - dim * np.log(t))
    if exponent == 0:
        return (depth >= 0) * centre
    return np.power(depth, exponent, out=np.zeros_like(depth), where=depth > 0) * centre


def log_epd_sq_norm(covariance: Floats, alpha: float) -> float:
    """The logarithm of `rate_constant`, K(α), for α > (d − 1)/2."""
    dim = len(covariance)
    return (
        2 * (math.lgamma(alpha + 1) - math.lgamma(alpha + 1 - dim / 2))
        + (math.lgamma(2 * alpha - (dim - 1)) - math.lgamma(2 * alpha + 1 - dim / 2))
        - dim / 2 * math.log(math.pi)
        - log_root_determinant(covariance)
    )


def log_heat_sq_norm(covariance: Floats) -> float:
    """The logarithm of the heat solution's squared norm at t = 1, (4π)^(−d/2) / √det Q."""
    return -len(covariance) / 2 * math.log(4 * math.pi) - log_root_determinant(covariance)


def log_root_determinant(covariance: Floats) -> float:
    """log √det Q."""
    return float(np.linalg.slogdet(covariance)[1]) / 2


def check_covariance(covariance: CovarianceLike) -> Floats:
    """Q as a matrix, from a matrix, a number, or anything that has a `covariance`."""
    if isinstance(covariance, str):
        raise InputError(f"covariance is text: give a matrix, or sg.lattice({quoted(covariance)}).")
    given = check_real_array(getattr(covariance, "covariance", covariance), "covariance")
    matrix = np.atleast_2d(given)
    if matrix.shape != (len(matrix),) * 2 or not matrix.size:
        raise InputError(
            f"covariance has the shape {given.shape}: give a square matrix, a number or a Lattice."
        )
    if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
        raise InputError("covariance is not symmetric: give Q with Q[i, j] = Q[j, i].")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "covariance is not positive definite: give Q with eigenvalues above 0."
        ) from None
    return matrix


def check_alpha(alpha: float | None, dim: int) -> float:
    """One α. None is half the dimension."""
    return check_exponent(dim / 2 if alpha is None else alpha, "alpha")


def check_times(t: ArrayLike) -> Floats:
    """An array of times, none of them negative."""
    times = check_real_array(t, "t")
    if (times < 0).any():
        raise InputError(f"t must be non-negative, not {times.min():g}.")
    return times


def check_points(points: ArrayLike, name: str, dim: int, times: Floats) -> Floats:
    """Points of R^d along the last axis, whose other axes broadcast against `times`."""
    array = check_real_array(points, name)
    if dim == 1:
        array = array[..., np.newaxis]
    if array.shape[-1:] != (dim,):
        raise InputError(
            f"{name} has the shape {array.shape}: its last axis must have length {dim}, the "
            "covariance's dimension."
        )
    try:
        shape = np.broadcast_shapes(times.shape, array.shape[:-1])
    except ValueError:
        raise InputError(
            f"t has the shape {times.shape} and the points {array.shape[:-1]}, which do not "
            "broadcast: add an axis to t, as in t[:, None]."
        ) from None
    require_memory(_BYTES_PER_VALUE * math.prod(shape), "the result", "give fewer times or points")
    return array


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


def finite_result(values: Any) -> Floats:
    """Return the values, as a number if they have no axes. Refuse them if any has overflowed."""
    if not np.isfinite(values).all():
        raise InputError("the result overflows float64: rescale the arguments towards 1.")
    return values[()]
