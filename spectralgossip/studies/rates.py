"""Measure the sum of x_n^2 over the whole lattice, beside its sharp rate (Corollary 1).

With neither --output nor --plot, or with --json, print a row for each n and alpha.

Examples:
  spectralgossip rates --lattice triangular --n 10,100,1000
  spectralgossip rates --lattice square --n 1:500 --alpha 3/4,1,3/2 -o rates.csv
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from spectralgossip._base.arguments import Numbers
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import progress_bar
from spectralgossip._base.errors import warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.continuum.solutions import (
    is_square_integrable,
    log_epd_sq_norm,
    log_heat_sq_norm,
)
from spectralgossip.engines.cost import BYTES_PER_POLYNOMIAL
from spectralgossip.engines.fields import variable_name
from spectralgossip.engines.fourier.norms import squared_norms
from spectralgossip.engines.medium_fields import medium_sq_norms
from spectralgossip.engines.stability import instability
from spectralgossip.lattices.disorder import DisorderLike
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.percolation import rooted_medium
from spectralgossip.polynomials.base import Polynomial
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.lattice_study import (
    LatticeStudy,
    iterate_name,
)

if TYPE_CHECKING:
    import xarray as xr


@fill_docstring
def rates(
    lattice: LatticeLike,
    n: Numbers,
    *,
    alpha: Numbers | None = None,
    beta: Numbers = 0.0,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    start: int = 0,
    disorder: DisorderLike | None = None,
    seed: Numbers = 0,
    lazy: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """How well gossip averages: Σ x_n² from a unit mass, beside its sharp asymptotic rate.

    The sum is over all of Z^d, and is also the variance that is left of unit white noise. Let k be
    the lattice's sublattice index, p its period, and K(α) `continuum.rate_constant`. The rates are
    those of Berthier and Li's Corollary 1, with factors for k and p::

        Jacobi:  k K(α) / n^d, doubled if p = 2 and β = α;
        simple:  kp (4πn)^(−d/2) / √det Q.

    On a crystal the sums are over all its sites, and the rates are divided by their number in a
    cell. Another iteration with momentum is compared with Jacobi's rate.

    With a `disorder` the sums are over any ``seed`` too. The rates are then a conjecture: those of
    the effective Q, divided by the density of the infinite cluster. `simulate` has the details.

    Args:
        lattice: $lattice
        n: $n
        alpha: $alpha
        beta: $betas
        algorithm: $lattice_algorithm Its name replaces ``jacobi`` in the variables' names.
        recurrence: $recurrence It takes the place of `algorithm`.
        start: $start
        disorder: $disorder
        seed: $medium_seed
        lazy: $lazy
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with these variables.

        - ``jacobi_sq_norm`` and ``jacobi_predicted``, over (n, alpha): the sum and its rate.
        - ``simple_sq_norm`` and ``simple_predicted``, over n: the same for simple gossip. With
          ``algorithm="simple"`` these are the only two.

        A rate is NaN, with a warning, at n = 0. The first is also NaN for α ≤ (d − 1)/2, on an
        asymmetric filter, if p = 2 and β > α, and for an iteration without momentum. An
        iteration with the coefficient e gets the rate of its own `equation`, if that is an EPD one.

    Raises:
        InputError: If an argument is invalid, the algorithm can't run on an infinite lattice, a
            value overflows float64, or the work does not fit in memory or would never end.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.rates("triangular", n=[10, 100, 1000])
        >>> (ds.jacobi_sq_norm / ds.jacobi_predicted).sel(alpha=1).values.round(4).tolist()
        [0.8742, 0.9861, 0.9986]
    """
    return Rates.call(**locals())


class Rates(LatticeStudy):
    """The checked arguments of `rates`."""

    picture = "spectralgossip.plots.layouts:RATES"
    without_beta = ("simple_sq_norm", "simple_predicted")

    @property
    def block_memory_bytes(self) -> int:
        return BYTES_PER_POLYNOMIAL * len(self.n) * (len(self.alpha) + 1) + self.medium_cost.bytes

    def require_block_resources(self) -> None:
        self.medium_cost.require("following the wave", "give a smaller n, or fewer alpha")
        require_memory(self.block_memory_bytes, "the result", "give fewer n or alpha")

    def compute_block(self) -> xr.Dataset:
        lattice, algorithm = self.effective or self.lattice, self.algorithm
        self.warn_if_unstable(algorithm)
        # Simple gossip is always measured, so as the algorithm it adds nothing.
        alphas = [] if algorithm == SIMPLE else self.alpha.tolist()
        families = [self.polynomials(algorithm, alpha) for alpha in alphas]
        simple = [self.polynomials(SIMPLE, 0.0)] if self.needs("simple_sq_norm") else []
        norms = self._squared_norms([*families, *simple])
        density = self.effective.solution.density if self.effective else 1

        name = variable_name(algorithm)
        cases = [
            self._prediction(lattice, alpha, family[-1])
            for alpha, family in zip(alphas, families, strict=True)
        ]
        for reason in filter(None, dict.fromkeys(reason for _, reason in cases)):
            warn(f"{name}_predicted is NaN: no rate is known {reason}.")
        if self.n[0] == 0:
            warn("the predictions are NaN at n = 0, where an asymptotic rate says nothing.")
        n = np.where(self.n > 0, self.n, np.nan)
        variables = {}
        if cases:
            predicted = np.outer(n**-lattice.dim, [constant for constant, _ in cases])
            variables = _norm_variables(algorithm, norms[:, : len(cases)], predicted / density)
        if simple:
            predicted = n ** (-lattice.dim / 2) * simple_constant(lattice)
            variables |= _norm_variables(SIMPLE, norms[:, -1], predicted / density)
        return self.label_series("Squared norms of gossip iterates, and their rates", variables)

    def _prediction(
        self, lattice: Lattice, alpha: float, polynomial: Polynomial
    ) -> tuple[float, str | None]:
        """The limit of n^d Σ x_n²; or NaN, and why none is known."""
        speed_squared, setting = 1.0, Setting(alpha, self.beta)
        if polynomial.has_only_steps and polynomial.steps.has_e:
            own = self.algorithm.limit_equation(setting)
            if not own.is_hyperbolic or instability(self.algorithm, setting, lattice):
                return math.nan, "for an iteration with e that is unstable, or has no EPD limit"
            alpha, speed_squared = own.effective_alpha, own.speed_squared
        case = (lattice, self.algorithm, alpha, polynomial)
        constant = second_order_constant(*case) / speed_squared ** (lattice.dim / 2)
        return constant, _why_no_rate(*case)

    def _squared_norms(self, families: list[list[Polynomial]]) -> Floats:
        """Σ x_n², over (n, family)."""
        if self.disorder:
            medium = rooted_medium(self.lattice, self.disorder, self.seed, self.start)
            iterations = [family[-1].steps for family in families]
            return medium_sq_norms(medium, iterations, self.n.tolist(), self.start)
        with progress_bar(len(self.n) * len(families)):
            return squared_norms(self.lattice, families, self.start).T


def _norm_variables(
    algorithm: PolynomialAlgorithm, norms: Floats, predicted: Floats
) -> dict[str, tuple[Floats, str]]:
    name, long_name = variable_name(algorithm), f"squared norm of the {iterate_name(algorithm)}"
    return {
        f"{name}_sq_norm": (norms.copy(), long_name),
        f"{name}_predicted": (predicted, f"predicted {long_name}"),
    }


def simple_constant(lattice: Lattice) -> float:
    """The limit of n^(d/2) Σ x_n² for simple gossip.

    Σ x_n² is the mean of |P_n(ω̂)|², and the continuum's constant comes from the peak at ξ = 0.
    The symbol is 1 at k frequencies, where k is the sublattice index, and of modulus 1 at kp, where
    p is the period. Each of these adds a copy of the peak, unless P_n dies out there.
    """
    peaks = lattice.sublattice_index * lattice.period
    return peaks * math.exp(log_heat_sq_norm(lattice.covariance)) / lattice.sites


def _why_no_rate(
    lattice: Lattice, algorithm: PolynomialAlgorithm, alpha: float, polynomial: Polynomial
) -> str | None:
    """Why n^d Σ x_n² has no known limit, or None if it has. `polynomial` is of the largest n."""
    if algorithm.is_first_order:
        return "for an iteration without momentum, other than simple gossip"
    if not lattice.is_symmetric:
        return "on an asymmetric filter, where it may grow exponentially"
    if not is_square_integrable(alpha, lattice.dim):
        least = (lattice.dim - 1) / 2
        return f"for alpha <= {least:g}, where the EPD solution is not square-integrable"
    if lattice.period == 2 and polynomial.growth_at_minus_one > 0:
        return "on a periodic filter where |P_n(-1)| grows, as it does for beta > alpha"
    return None


def second_order_constant(
    lattice: Lattice, algorithm: PolynomialAlgorithm, alpha: float, polynomial: Polynomial
) -> float:
    """The limit of n^d Σ x_n², or NaN if `_why_no_rate` has a reason."""
    if _why_no_rate(lattice, algorithm, alpha, polynomial):
        return math.nan
    is_mirrored = lattice.period == 2 and polynomial.growth_at_minus_one == 0
    peaks = lattice.sublattice_index * (2 if is_mirrored else 1)
    return peaks * math.exp(log_epd_sq_norm(lattice.covariance, alpha)) / lattice.sites
