"""Λ_α(z) = Γ(α+1) (2/z)^α J_α(z): the limit of π_n near 1, and the EPD solution's transform."""

import math

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats

_SERIES_TERMS = 30  # Where the power series is used, its terms are below rounding by then.
_LARGEST_BESSEL_ORDER = 150  # Beyond it J_α underflows where Λ_α does not.
_POISSON_NODES = 48  # The midpoint rule on a Gaussian-like weight has then converged to rounding.
# From this multiple of α, three terms of Hankel's modulus and phase give J_α to rounding.
_HANKEL_FROM = 300


def normalised_bessel(alpha: float, z: Floats) -> Floats:
    """Λ_α(z), for every α > −1 and real z. Λ_α(0) = 1.

    The factors overflow and underflow long before their product does, and SciPy's `hyp0f1` is NaN
    for small z from α ≈ 101. So each range of (α, z) has its own formula.
    """
    z = np.abs(z)
    if alpha > _LARGEST_BESSEL_ORDER:
        return _poisson_integral(alpha, z)
    values = np.empty_like(z)
    small = z < math.sqrt(8 * max(alpha + 1, 0.5))
    values[small] = _power_series(alpha, z[small])
    large = z[~small]
    factor = np.exp(math.lgamma(alpha + 1) + alpha * np.log(2 / large))
    values[~small] = factor * scipy.special.jv(alpha, large)
    return values


def quick_bessel(alpha: float, z: Floats) -> Floats:
    """Λ_α(z), for z ≥ 0. For large z it is one cosine, several times quicker than SciPy's J_α.

    Its phase errs by as much as rounding z does.
    """
    if alpha > _LARGEST_BESSEL_ORDER:
        return normalised_bessel(alpha, z)
    least, mu = _HANKEL_FROM * max(1.0, alpha), 4 * alpha**2
    large = np.maximum(z, least)
    inverse = 1 / (large * large)
    phases = (mu - 1) * np.array([1 / 8, (mu - 25) / 384, (mu * (mu - 114) + 1073) / 5120])
    moduli = np.array([1, (mu - 1) / 8, 3 * (mu - 1) * (mu - 9) / 128])
    values = np.cos(large + (horner(phases, inverse) / large - (alpha / 2 + 0.25) * math.pi))
    values *= np.sqrt(horner(moduli, inverse) / math.pi)
    values *= np.exp(math.lgamma(alpha + 1) + (alpha + 0.5) * np.log(2 / large))
    small = z < least
    values[small] = normalised_bessel(alpha, z[small])
    return values


def horner(coefficients: Floats, x: Floats) -> Floats:
    """Σ coefficients[k] x^k, with no temporary arrays."""
    total = np.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient
    return total


def _power_series(alpha: float, z: Floats) -> Floats:
    argument, total = -(z**2) / 4, np.ones_like(z)
    for k in range(_SERIES_TERMS, 0, -1):
        total = 1 + total * argument / (k * (alpha + k))
    return total


def _poisson_integral(alpha: float, z: Floats) -> Floats:
    """The mean of cos(z sin φ) under the weight cos^{2α} φ, by the midpoint rule.

    For large α the weight is below exp(−αφ²), and Λ_α is below 1e-17 from z² = 170 α.
    """
    # The weight is below 1e-18 beyond the angle 6.5/√α.
    angles = (np.arange(_POISSON_NODES) + 0.5) * (6.5 / math.sqrt(alpha) / _POISSON_NODES)
    sines = np.sin(angles)
    weights = np.exp(alpha * np.log1p(-(sines**2)))
    values = np.zeros_like(z)
    visible = ~(z > math.sqrt(170 * alpha))
    near = z[visible]
    total = sum(weight * np.cos(near * sine) for weight, sine in zip(weights, sines, strict=True))
    values[visible] = total / weights.sum()
    return values
