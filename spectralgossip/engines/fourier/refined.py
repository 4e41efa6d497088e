"""The refined EPD limit: Hilb's form of π_n at the lattice's own angle θ(ξ) = arccos ω̂(ξ).

It is periodic in ξ, and so is inverted as an iterate is. It is no polynomial of ω̂, but it is
analytic away from ω̂ = −1, so the bound of `wave_front` holds for shifts that stay clear of there.
"""

import math
from functools import cache, lru_cache, partial

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip.engines.cost import (
    OPERATIONS_PER_POINT,
    TIME_OF_BESSEL,
    TIME_OF_TABLE_TERM,
    Cost,
)
from spectralgossip.engines.fourier.frequencies import Angles
from spectralgossip.engines.fourier.transforms import Transform, choose_transform, inverse_transform
from spectralgossip.engines.fourier.wave_front import LOG_TAIL
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Window
from spectralgossip.polynomials.bessel import normalised_bessel
from spectralgossip.polynomials.hilb import hilb_amplitude, shifted_degree
from spectralgossip.polynomials.lookup_tables import LookupTable, choose_size, node_positions

_LARGEST_EXPONENT = 100  # Beyond it Hilb's amplitude may overflow where the Bessel factor is 0.
_SHIFTS = np.geomspace(1e-9, 20, 240)[:, np.newaxis]  # The t of `wave_front`, down to a tiny gap's.
# The search for the least of ω̂ tries this many frequencies for each of its waves along an axis,
# and sums at most `_MOST_TERMS` terms in all.
_TRIALS_TO_A_WAVE = 100
_MOST_TERMS = 2**20
_LARGEST_TABLE = 2**22  # Entries, which take 32 MiB.


def refined_unsupported_reason(lattice: Lattice, alpha: float, beta: float) -> str | None:
    """Why the field does not exist here, as the end of a sentence."""
    if lattice.sites > 1:
        return "needs one site a cell, since a crystal has several bands: use epd_sinc"
    if not lattice.is_symmetric:
        return "needs a symmetric filter, whose symbol is real: use epd_sinc"
    if lattice.period != 1:
        return (
            "needs a filter of period 1, since Hilb's form is infinite where the symbol is -1: "
            "use a lazy lattice, or epd_sinc"
        )
    if max(alpha, beta) > _LARGEST_EXPONENT:
        return (
            f"leaves the range of float64 for alpha or beta above {_LARGEST_EXPONENT}: use epd_sinc"
        )
    return None


def fill_refined(
    field: Floats, lattice: Lattice, n: int, alpha: float, beta: float, window: Window
) -> None:
    """Write the inverse transform of Λ_α(Nθ) E(θ) into a `field` of zeros."""
    inner, transform = _plan(lattice, n, alpha, beta, window)
    if not inner.rows:
        return
    phase, points = math.pi * shifted_degree(n, alpha, beta), math.prod(transform.shape)
    terms, cells = choose_size(phase, TIME_OF_BESSEL, points * TIME_OF_TABLE_TERM)
    table = None
    if terms * cells < min(points, _LARGEST_TABLE):
        table = LookupTable(
            normalised_bessel(alpha, node_positions(terms, cells) * (phase / cells))
        )

    def multiplier(angles: Angles) -> Floats:
        index, offset = angles.locate(cells)
        share = (index + offset) / cells
        waves = table(index, offset) if table else normalised_bessel(alpha, phase * share)
        return waves * hilb_amplitude(math.pi * share, alpha, beta)

    target = field[window.index_of(inner)]

    def store(which: int, first: int, planes: Floats) -> None:
        if not np.isfinite(planes).all():
            raise InputError("epd_refined overflows float64: use a smaller beta, or epd_sinc.")
        inner.write_mirrored(target, first, planes)

    inverse_transform(transform, [multiplier], inner.folded_rows, store)


def refined_cost(lattice: Lattice, n: int, alpha: float, beta: float, window: Window) -> Cost:
    """What `fill_refined` takes beside the field."""
    inner, transform = _plan(lattice, n, alpha, beta, window)
    return Cost(transform.memory(inner), 3 * OPERATIONS_PER_POINT * math.prod(transform.shape))


def _plan(
    lattice: Lattice, n: int, alpha: float, beta: float, window: Window
) -> tuple[Window, Transform]:
    front = cache(
        partial(_front, shifted_degree(n, alpha, beta), alpha, beta, _gap_above_minus_one(lattice))
    )
    inner = window.within(front(lattice))
    return inner, choose_transform(lattice, front, inner)


def _front(
    degree: float, alpha: float, beta: float, gap: float, lattice: Lattice
) -> tuple[int, ...]:
    """Radii beyond which the field is lost to rounding, if the symbol stays `gap` above −1."""
    # E(θ) is below (π/2)^(α+½) / cos(θ/2)^(β+½), and cos²(θ/2) stays above a quarter of the gap.
    log_amplitude = (alpha + 1) * math.log(math.pi / 2) + (beta + 1) / 2 * math.log(4 / gap)
    log_sites = sum(math.log(2 * degree * reach + 1) for reach in lattice.reach)
    radii = []
    for steps, reach in zip(lattice.offsets.T, lattice.reach, strict=True):
        t = _SHIFTS / reach
        is_clear = 2 * np.sinh(t * steps / 2) ** 2 @ lattice.masses <= gap / 2
        growth = np.arcsinh(np.sqrt(np.sinh(t * steps) ** 2 @ lattice.masses))
        fronts = (degree * growth + log_amplitude + log_sites - LOG_TAIL) / t[:, 0]
        radii.append(math.ceil(fronts[is_clear].min()))
    return tuple(radii)


@lru_cache(maxsize=16)
def _gap_above_minus_one(lattice: Lattice) -> float:
    """1 + min ω̂, by a descent from the least of many trials."""
    count = math.prod(_TRIALS_TO_A_WAVE * reach for reach in lattice.reach)
    count = min(count, _MOST_TERMS // len(lattice.offsets))
    trials = np.random.default_rng(0).uniform(-np.pi, np.pi, (count, lattice.dim))
    offsets, masses = lattice.offsets, lattice.masses

    def log_gap(xi: Floats) -> float:
        return math.log(2 * masses @ np.cos(offsets @ xi / 2) ** 2 + np.finfo(float).eps)

    return math.exp(scipy.optimize.minimize(log_gap, trials[lattice.symbol(trials).argmin()]).fun)
