"""The fundamental solutions as functions of the radial coordinate alone."""

import math

import numpy as np

from ..inputs.arrays import Floats


def log_root_determinant(covariance: Floats) -> float:
    """log √det Q."""
    return float(np.linalg.slogdet(covariance)[1]) / 2


def has_epd_density(alpha: float, dim: int) -> bool:
    """Whether the EPD solution is a function, and not a measure on the ellipsoid or worse."""
    return alpha > dim / 2 - 1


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
