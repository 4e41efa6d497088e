"""The quantities that the statements speak of, each at one n, and what each costs."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...continuum.solutions import epd_transform, heat_transform
from ...inputs.arrays import Floats
from ...polynomials.bessel import normalised_bessel
from ..snapshots import Snapshot

_WAVE_NUMBERS = np.array([0.5, 1.0, 2.0, 4.0])
_MEHLER_HEINE_POINTS = np.linspace(0, 10, 101)
_ANGLES_PER_ROUND = 8


class Quantity(NamedTuple):
    """A number that is measured on an iterate, and the operations that this takes."""

    formula: str
    measure: Callable[[Snapshot], float]
    cost: Callable[[Snapshot], int]


def _weak_error(x: Snapshot) -> float:
    """The largest |Σ x_n(v) φ(v/s) − ∫ u(1,y) φ(y) dy| over the plane waves φ = exp(i⟨k,y⟩).

    The scale s is √n for simple gossip, and else n. The sum is P_n(ω̂(k/s)), the integral û(1,k).
    """
    covariance, is_simple = x.lattice.covariance, x.algorithm == "simple"
    waves = _test_waves(covariance)
    half_phases = waves @ x.lattice.offsets.T / (2 * (math.sqrt(x.n) if is_simple else x.n))
    distance = (-1j * np.sin(half_phases) * np.exp(1j * half_phases)) @ x.lattice.masses
    if is_simple:
        sums, limit = (1 - 2 * distance) ** x.n, partial(heat_transform)
    else:
        sums, limit = x.polynomial.sample(distance), partial(epd_transform, alpha=x.alpha)
    points = waves[:, 0] if x.lattice.dim == 1 else waves
    return float(np.abs(sums - limit(1, points, covariance)).max())


def _test_waves(covariance: Floats) -> Floats:
    """Wave vectors along the axes and two diagonals, in the coordinates where Q is the identity."""
    dim = len(covariance)
    directions = np.vstack([np.eye(dim), np.ones(dim), (-1.0) ** np.arange(dim)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    waves = np.multiply.outer(_WAVE_NUMBERS, directions).reshape(-1, dim)
    return waves @ np.linalg.inv(np.linalg.cholesky(covariance))


def _mehler_heine_error(x: Snapshot) -> float:
    """The largest |P_n(1 − z²/2n²) − Γ(α+1) (2/z)^α J_α(z)| over 0 ≤ z ≤ 10."""
    z = _MEHLER_HEINE_POINTS
    values = x.polynomial.sample((z / (2 * x.n)) ** 2)
    return float(np.abs(values - normalised_bessel(x.alpha, z)).max())


def _envelope(x: Snapshot) -> float:
    """The largest |P_n(λ)| (n arccos |λ|)^(α+1/2) over [−1, 1]."""
    count = _ANGLES_PER_ROUND * x.n
    steps = np.arange(count + 1.0)
    from_end = np.minimum(steps, count - steps) * (math.pi / _ANGLES_PER_ROUND)
    return float(
        (np.abs(x.polynomial.sample_angles(steps, count)) * from_end ** (x.alpha + 0.5)).max()
    )


def _scale(x: Snapshot) -> float:
    """The number of sites that the iterate covers, up to a constant."""
    return float(x.n) ** (x.lattice.dim / 2 if x.algorithm == "simple" else x.lattice.dim)


def _by_rounds(x: Snapshot) -> int:
    return 10_000 * x.n


def _by_sites(x: Snapshot) -> int:
    return x.field_operations()


HEAT_WEAK_ERROR = Quantity("simple - heat on test functions", _weak_error, _by_rounds)
EPD_WEAK_ERROR = Quantity("x - epd on test functions", _weak_error, _by_rounds)
TOTAL_VARIATION = Quantity("sum |x|", Snapshot.total_variation, _by_sites)
HEAT_ERROR = Quantity(
    "n^(d/2) max |simple - heat|", lambda x: _scale(x) * x.heat_max_error(), _by_sites
)
SINC_ERROR = Quantity(
    "n^d sum (x - epd_sinc)^2",
    lambda x: _scale(x) * x.epd_sinc_sq_error(),
    lambda x: x.quadrature_cost()[1],
)
EPD_ERROR = Quantity("n^d sum (x - epd)^2", lambda x: _scale(x) * x.epd_sq_error(), _by_sites)
SQ_NORM = Quantity("n^d sum x^2", lambda x: _scale(x) * x.sq_norm(), _by_sites)
SIMPLE_SQ_NORM = SQ_NORM._replace(formula="n^(d/2) sum simple^2")
MEHLER_HEINE_ERROR = Quantity("max |pi_n - Bessel limit|", _mehler_heine_error, _by_rounds)
ENVELOPE = Quantity(
    "max |pi_n| (n theta)^((d+1)/2)", _envelope, lambda x: 20 * _ANGLES_PER_ROUND * x.n**2
)
