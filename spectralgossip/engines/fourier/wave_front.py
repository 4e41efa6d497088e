"""How far an iterate reaches, to within rounding. It sizes the grid.

Move the contour of x_n(v) = (2π)^−d ∫ P_n(ω̂(ξ)) exp(−i⟨ξ,v⟩) dξ by it along axis i:

    |x_n(v)| ≤ exp(−t |v_i|) · sup_ξ |P_n(ω̂(ξ ± it e_i))|,      for every t > 0.

For simple gossip the supremum is at most (Σ ω(v) exp(±t v_i))ⁿ. For any other polynomial and a
symmetric filter, ω̂(ξ ± it e_i) is a mean of points on ellipses with foci ±1 and minor half-axes
sinh(t v_i). The support function of each is √(sinh²(t v_i) + cos²φ), so by Jensen's inequality
the mean lies in the ellipse with sinh²η = Σ ω(v) sinh²(t v_i). There Bernstein's inequality gives
|P_n| ≤ exp(nη) · max over [−1, 1].

On a crystal the steps are the bonds' vectors, and the largest sum over one site's bonds counts,
since another band may outrun the first. The numerical range of W then lies in the ellipse, which
costs a factor 1 + √2, by the theorem of Crouzeix and Palencia.
"""

import math
from functools import lru_cache

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import cell_extent, support
from spectralgossip.polynomials.base import Polynomial

LOG_TAIL = math.log(1e-15)
"""Values below this share of the peak are lost to rounding."""
# The bound holds for every t, so the best of these is taken. They are divided by the longest step.
_SHIFTS = np.geomspace(1e-4, 20, 120)[:, np.newaxis]


def wave_front(polynomial: Polynomial, lattice: Lattice) -> tuple[int, ...]:
    """Radii in cells beyond which the iterate from any site is below 1e-15 of its peak."""
    if not (lattice.is_symmetric or polynomial.is_diffusive):
        return support(lattice, polynomial.degree)
    return front_of_degree(
        lattice, polynomial.degree, polynomial.log_bound, is_diffusive=polynomial.is_diffusive
    )


def front_with_epd(polynomial: Polynomial, lattice: Lattice) -> tuple[int, ...]:
    """Radii that hold the iterate and also the EPD solution, which outruns a diffusive iterate."""
    if not lattice.is_symmetric:
        return support(lattice, polynomial.degree)
    return front_of_degree(lattice, polynomial.degree, polynomial.log_bound, is_diffusive=False)


def front_of_degree(
    lattice: Lattice, n: int, log_bound: float = 0.0, *, is_diffusive: bool
) -> tuple[int, ...]:
    """The wave front of any P_n with log |P_n| ≤ `log_bound` on [−1, 1].

    The filter must be symmetric, unless the polynomial is diffusive.
    """
    sites = lattice.sites
    limits = support(lattice, n)
    # The mass is 1, so the peak is at least one over the number of sites.
    log_sites = sum(math.log(2 * limit + 1) for limit in limits)
    log_decay = log_bound + log_sites - LOG_TAIL
    if sites > 1:
        log_decay += math.log(sites * (1 + math.sqrt(2)))
    growth, shifts = _growth(lattice, is_diffusive)
    fronts = ((n * growth + log_decay) / shifts).min(axis=1) + cell_extent(lattice)
    return tuple(map(math.ceil, map(min, fronts.tolist(), limits)))


@lru_cache(maxsize=32)
def _growth(lattice: Lattice, is_diffusive: bool) -> tuple[Floats, Floats]:
    """The bound's logarithm for one round, and its t, over (axis, t)."""
    bonds, sites, growths, shifts = lattice.bond_arrays, lattice.sites, [], []
    for vectors in bonds.vectors.T:
        steps, inverse = np.unique(vectors, return_inverse=True)
        masses = np.bincount(inverse * sites + bonds.sources, bonds.masses, len(steps) * sites)
        masses, t = masses.reshape(-1, sites), _SHIFTS / np.abs(steps).max()
        if is_diffusive:
            growth = np.log(np.maximum(np.exp(t * steps) @ masses, np.exp(-t * steps) @ masses))
        else:
            growth = np.arcsinh(np.sqrt(np.sinh(t * steps) ** 2 @ masses))
        growths.append(growth.max(axis=1))
        shifts.append(t[:, 0])
    return np.array(growths), np.array(shifts)
