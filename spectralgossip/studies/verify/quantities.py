"""The quantities in the paper's statements, and the iterations that they are measured on."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import ANALYSED_ROUNDS, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.continuum.front import SHARP_POWER
from spectralgossip.continuum.solutions import epd_transform, heat_transform
from spectralgossip.engines.cost import OPERATIONS_TO_START_A_ROUND
from spectralgossip.engines.fourier.sinc import sinc_sq_error_cost
from spectralgossip.engines.stability import instability
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.polynomials.bessel import normalised_bessel
from spectralgossip.polynomials.coefficient_limits import CoefficientLimits
from spectralgossip.studies.errors import Snapshot
from spectralgossip.studies.verify.verdicts import EXPLODED

LONGEST_RUN: int = ANALYSED_ROUNDS - 1
"""The largest n that is measured."""

_EARLIEST_LATE = 32  # No smaller n counts as past the transients.
# For each dimension, what one measurement may cost. It trades the largest n against a verdict
# within seconds, and higher dimensions need more to reach a useful n at all.
_OPERATIONS_PER_MEASUREMENT = {1: 10**8, 2: 2 * 10**8, 3: 4 * 10**8}
_OPERATIONS_IN_HIGH_DIMENSION = 10**9
_WAVE_NUMBERS = np.array([0.5, 1.0, 2.0, 4.0])  # Of test functions about as wide as the limit.
_MEHLER_HEINE_POINTS = np.linspace(0, 10, 101)
_ANGLES_PER_ROUND = 8  # That is 16 samples to a wave of P_n, which miss a crest by at most 2%.


class Quantity(NamedTuple):
    """A number that is measured on an iterate, and the operations that this takes."""

    formula: str
    measure: Callable[[Snapshot], float]
    cost: Callable[[Snapshot], int]


def _weak_error(x: Snapshot, *, is_heat: bool) -> float:
    """The largest |Σ x_n(v) φ(v/s) − ∫ u(1,y) φ(y) dy| over the plane waves φ = exp(i⟨k,y⟩).

    The scale s is √n for heat, and n for EPD. The sum is P_n(ω̂(k/s)), the integral û(1,k).
    """
    covariance = x.lattice.covariance
    waves = _test_waves(covariance)
    distance, shares = _bands(x, waves / (math.sqrt(x.n) if is_heat else x.n))
    if is_heat:
        sums, limit = (1 - 2 * distance) ** x.n, partial(heat_transform)
    else:
        sums = x.polynomial.sample(distance.ravel()).reshape(distance.shape)
        limit = partial(epd_transform, alpha=x.alpha)
    points = waves[:, 0] if x.lattice.dim == 1 else waves
    return float(np.abs((sums * shares).sum(axis=1) - limit(1, points, covariance)).max())


def _bands(x: Snapshot, waves: Floats) -> tuple[Any, Any]:
    """(1 − λ)/2 for each eigenvalue λ of W on each plane wave, and its share in the sum.

    The waves are taken at the sites' true positions.
    """
    bonds, sites = x.lattice.bond_arrays, x.lattice.sites
    half_phases = waves @ bonds.vectors.T / 2
    terms = -1j * np.sin(half_phases) * np.exp(1j * half_phases) * bonds.masses
    if sites == 1:
        return terms.sum(axis=1, keepdims=True), 1.0
    matrices = np.tile(np.eye(sites, dtype=complex) / 2, (len(waves), 1, 1))
    entries: Any = (slice(None), bonds.targets, bonds.sources)
    np.add.at(matrices, entries, terms - bonds.masses / 2)
    distance, vectors = np.linalg.eigh(matrices)
    return distance, vectors.sum(axis=1) * vectors[:, x.start].conj()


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


def _heat_volume(x: Snapshot) -> float:
    """The number of sites that the heat solution covers, up to a constant."""
    return float(x.n) ** (x.lattice.dim / 2)


def _epd_volume(x: Snapshot) -> float:
    """The number of sites that the EPD solution covers, up to a constant."""
    return float(x.n) ** x.lattice.dim


def _cost_of_rounds(x: Snapshot) -> int:
    return OPERATIONS_TO_START_A_ROUND * x.n


def _cost_of_sites(x: Snapshot) -> int:
    return x.field_operations()


HEAT_WEAK_ERROR = Quantity(
    "simple - heat on test functions", partial(_weak_error, is_heat=True), _cost_of_rounds
)
EPD_WEAK_ERROR = Quantity(
    "x - epd on test functions", partial(_weak_error, is_heat=False), _cost_of_rounds
)
TOTAL_VARIATION = Quantity("sum |x|", Snapshot.total_variation, _cost_of_sites)
HEAT_ERROR = Quantity(
    "n^(d/2) max |simple - heat|", lambda x: _heat_volume(x) * x.heat_max_error(), _cost_of_sites
)
SINC_ERROR = Quantity(
    "n^d sum (x - epd_sinc)^2",
    lambda x: _epd_volume(x) * x.epd_sinc_sq_error,
    lambda x: sinc_sq_error_cost(x.polynomial, x.lattice).operations,
)
SHARP_ERROR = Quantity(
    "n^(d+2/3) sum (x - epd_sinc)^2",
    lambda x: x.n**SHARP_POWER * SINC_ERROR.measure(x),
    SINC_ERROR.cost,
)
EPD_ERROR = Quantity(
    "n^d sum (x - epd)^2", lambda x: _epd_volume(x) * x.epd_sq_error(), _cost_of_sites
)
SQ_NORM = Quantity("n^d sum x^2", lambda x: _epd_volume(x) * x.sq_norm(), _cost_of_sites)
SIMPLE_SQ_NORM = Quantity(
    "n^(d/2) sum simple^2", lambda x: _heat_volume(x) * x.sq_norm(), _cost_of_sites
)
MEHLER_HEINE_ERROR: Quantity = Quantity(
    "max |pi_n - Bessel limit|", _mehler_heine_error, _cost_of_rounds
)
ENVELOPE: Quantity = Quantity(
    "max |pi_n| (n theta)^((d+1)/2)", _envelope, lambda x: 20 * _ANGLES_PER_ROUND * x.n**2
)


@dataclass(frozen=True)
class Iteration:
    """An algorithm and its parameters, on a lattice, from a mass on the site `start`."""

    lattice: Lattice
    algorithm: PolynomialAlgorithm
    alpha: float = 0.0
    beta: float = 0.0
    start: int = 0
    tends_to_heat: bool = False
    """Whether it is the simple gossip of Theorems 1 and 2. Any other is compared with EPD."""

    def __str__(self) -> str:
        requirements, used = self.algorithm.requirements, []
        if requirements.uses_alpha:
            used.append(self.alpha)
        if requirements.uses_beta:
            used.append(self.beta)
        parameters = ", ".join(f"{value:g}" for value in used)
        return f"{self.algorithm.name}({parameters})" if used else self.algorithm.name

    @property
    def longest_run(self) -> int:
        """The largest n that may be measured. A table of coefficients may end early."""
        return min(LONGEST_RUN, self.algorithm.rounds or LONGEST_RUN)

    @property
    def is_custom(self) -> bool:
        """Whether it is neither of the paper's two iterations, so that no theorem covers it."""
        return not (self.tends_to_heat or self.algorithm == JACOBI)

    @property
    def damping(self) -> float:
        """2α + 1, which the statements need n(1 − c_n) to tend to."""
        return 2 * self.alpha + 1

    @cached_property
    def limits(self) -> CoefficientLimits:
        """Where its coefficients tend."""
        return self.algorithm.coefficient_limits(Setting(self.alpha, self.beta))

    @cached_property
    def is_unstable(self) -> bool:
        """Whether its limits show that it grows at an eigenvalue of the lattice."""
        return bool(instability(self.algorithm, Setting(self.alpha, self.beta), self.lattice))

    @property
    def effective_alpha(self) -> float:
        """The α of the EPD equation that it discretises, or NaN if it shows none."""
        if self.is_custom:
            return self.limits.alpha
        return math.nan if self.tends_to_heat else self.alpha

    def at(self, n: int) -> Snapshot:
        """The iterate after n rounds."""
        return Snapshot(self.lattice, self.algorithm, n, self.alpha, self.beta, self.start)

    def measure(self, quantities: Iterable[Quantity]) -> dict[Quantity, list[float]]:
        """Each quantity at n = 1, 2, 4, …, until it explodes or costs too much.

        The cost is counted, not timed, so that every machine reaches the same verdicts.
        """
        series: dict[Quantity, list[float]] = {quantity: [] for quantity in quantities}
        budget = _OPERATIONS_PER_MEASUREMENT.get(self.lattice.dim, _OPERATIONS_IN_HIGH_DIMENSION)
        active, n = list(series), 1
        while active and n <= self.longest_run:
            snapshot = self.at(n)
            active = [q for q in active if q.cost(snapshot) <= budget]
            with np.errstate(over="ignore", invalid="ignore"):
                for quantity in active:
                    value = quantity.measure(snapshot)
                    series[quantity].append(math.inf if math.isnan(value) else value)
            active, n = [q for q in active if series[q][-1] < EXPLODED], 2 * n
        return series

    def is_late(self, n: int) -> bool:
        """Whether n is past the transients, during which a true limit can look like a false one.

        The rarest step must have been taken across the filter's width; n must be well above α;
        and a power of n that is about to change sign must have had time to fall 30-fold.
        """
        lattice = self.lattice
        width = max(lattice.reach) * lattice.sites ** (1 / lattice.dim)
        if n < max(_EARLIEST_LATE, 4 * width**2 / lattice.bond_arrays.masses.min()):
            return False
        if self.tends_to_heat:
            return True
        powers = [2 * self.alpha - (lattice.dim - 1)]
        if lattice.period == 2 and self.algorithm == JACOBI:
            powers.append(2 * (self.alpha - self.beta))
        has_decayed = all(power * math.log(n) >= math.log(30) for power in powers if power > 0)
        return has_decayed and n >= 8 * (self.alpha + 1)

    def may_still_grow(self, n: int) -> bool:
        """Whether π_n may still grow exponentially inside [−1, 1], as it first does if β > α."""
        excess = self.beta - self.alpha
        return self.algorithm == JACOBI and excess > 0 and n < (8 + excess) * (self.beta + 1)
