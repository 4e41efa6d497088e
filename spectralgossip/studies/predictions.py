"""The constants of the sharp rates, with the factors that periods and sublattices add.

Σ x_n² is the mean of |P_n(ω̂)|². The continuum's constant comes from the peak at ξ = 0. The symbol
is 1 at k frequencies, where k is the sublattice index, and of modulus 1 at kp, where p is the
period. Each of these adds a copy of the peak, unless P_n dies out there.
"""

import math

import numpy as np

from ..continuum.norms import is_square_integrable, log_epd_sq_norm, log_heat_sq_norm
from ..lattices.filters import Lattice
from ..polynomials.base import Polynomial
from ..polynomials.jacobi import JacobiPolynomial

_ROUNDING = 1e-9


def simple_constant(lattice: Lattice) -> float:
    """The limit of n^(d/2) Σ x_n² for simple gossip."""
    peaks = lattice.sublattice_index * lattice.period
    return peaks * math.exp(log_heat_sq_norm(lattice.covariance))


def why_unpredicted(lattice: Lattice, alpha: float, polynomial: Polynomial) -> str | None:
    """Why n^d Σ x_n² has no known limit, or None if it has. `polynomial` is of the largest n."""
    if not lattice.is_symmetric:
        return "on an asymmetric filter, where it may grow exponentially"
    if not is_square_integrable(alpha, lattice.dim):
        least = (lattice.dim - 1) / 2
        return f"for alpha <= {least:g}, where the EPD solution is not square-integrable"
    if lattice.period == 2 and _growth_at_minus_one(polynomial) > 0:
        return "on a periodic filter where |P_n(-1)| grows, as it does for beta > alpha"
    return None


def second_order_constant(lattice: Lattice, alpha: float, polynomial: Polynomial) -> float:
    """The limit of n^d Σ x_n², or NaN if `why_unpredicted` has a reason."""
    if why_unpredicted(lattice, alpha, polynomial):
        return math.nan
    is_mirrored = lattice.period == 2 and _growth_at_minus_one(polynomial) == 0
    peaks = lattice.sublattice_index * (2 if is_mirrored else 1)
    return peaks * math.exp(log_epd_sq_norm(lattice.covariance, alpha))


def _growth_at_minus_one(polynomial: Polynomial) -> float:
    """Negative if |P_n(−1)| is below 1, zero if it is 1, and positive if it is above."""
    if isinstance(polynomial, JacobiPolynomial):
        return polynomial.beta - polynomial.alpha
    if not polynomial.steps.b.any():
        return 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        excess = abs(float(polynomial.sample(np.zeros(1), far=True)[0])) - 1
    if math.isnan(excess):
        return math.inf
    return 0.0 if abs(excess) <= _ROUNDING else excess
