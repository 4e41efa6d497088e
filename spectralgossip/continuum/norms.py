"""The squared L² norms of the fundamental solutions at t = 1, as logarithms."""

import math

from ..inputs.arrays import Floats
from .profiles import log_root_determinant


def is_square_integrable(alpha: float, dim: int) -> bool:
    """Whether the EPD solution has a finite L² norm."""
    return alpha > (dim - 1) / 2


def log_epd_sq_norm(covariance: Floats, alpha: float) -> float:
    """log K(α), for α > (d − 1)/2."""
    dim = len(covariance)
    return (
        2 * (math.lgamma(alpha + 1) - math.lgamma(alpha + 1 - dim / 2))
        + (math.lgamma(2 * alpha - (dim - 1)) - math.lgamma(2 * alpha + 1 - dim / 2))
        - dim / 2 * math.log(math.pi)
        - log_root_determinant(covariance)
    )


def log_heat_sq_norm(covariance: Floats) -> float:
    """The logarithm of (4π)^(−d/2) / √det Q."""
    return -len(covariance) / 2 * math.log(4 * math.pi) - log_root_determinant(covariance)
