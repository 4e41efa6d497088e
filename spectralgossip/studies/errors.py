"""Measure how far the iterates are from their limits (Theorems 2 and 4, and Remark 1).

With neither --output nor --plot, or with --json, print a row for each n and alpha.

Examples:
  spectralgossip errors --lattice triangular --n 10,100,1000
  spectralgossip errors --lattice lazy-line --n 100:1000:100 --alpha 1/2,1 -o errors.nc
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spectralgossip._base.arguments import Numbers
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.continuum.front import SHARP_POWER, sharp_constant
from spectralgossip.continuum.solutions import has_epd_density, heat_profile
from spectralgossip.engines.continuum_limits import EPD, HEAT
from spectralgossip.engines.cost import OPERATIONS_PER_POINT, OPERATIONS_PER_SAMPLED_ROUND, Cost
from spectralgossip.engines.fields import FieldSpec, require_resources
from spectralgossip.engines.fourier.sinc import sinc_sq_error, sinc_sq_error_cost
from spectralgossip.engines.fourier.wave_front import front_with_epd, wave_front
from spectralgossip.engines.medium_fields import medium_errors
from spectralgossip.lattices.disorder import DisorderLike
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.percolation import rooted_medium
from spectralgossip.lattices.windows import Window
from spectralgossip.polynomials.base import Polynomial
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.lattice_study import (
    LatticeStudy,
    warn_if_asymmetric,
)

if TYPE_CHECKING:
    import xarray as xr


@fill_docstring
def errors(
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
    """How far the iterates from a unit mass are from their continuum limits, over all of Z^d.

    With u the EPD solution and ψ the sinc filter, Berthier and Li prove that Σ (x_n − u(n,·) ∗ ψ)²
    is o(n^−d) (Theorem 4), and that simple gossip is within o(n^(−d/2)) of the heat solution
    (Theorem 2). The distances here are not multiplied by any power of n. On a crystal of m sites a
    cell, each limit is taken at the sites' positions, and divided by m.

    With a `disorder` the distances are over any ``seed`` too. Each limit then has the effective Q,
    is divided by the infinite cluster's density on that cluster, and is 0 off it. No sharp rate is
    known there. `simulate` has the details.

    Args:
        lattice: $lattice
        n: $n
        alpha: $alpha
        beta: $betas
        algorithm: $lattice_algorithm The attribute ``algorithm`` names it.
        recurrence: $recurrence It takes the place of `algorithm`.
        start: $start
        disorder: $disorder
        seed: $medium_seed
        lazy: $lazy
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with these variables.

        - ``epd_sinc_sq_error``, over (n, alpha): Σ (x_n − u(n,·) ∗ ψ)².
        - ``epd_sinc_predicted``, over (n, alpha): its sharp rate C n^(−d−2/3), which is measured
          and not proved. C = d K(d/2) |Ai′(0)| ⟨κ^(1/3)⟩, with κ as in `continuum.front_density`.
          It is known for the Jacobi iteration at α = d/2, on most lattices of one site a cell, and
          is NaN elsewhere.
        - ``epd_sq_error``, over (n, alpha): Σ (x_n − u(n,·))², the sum of Remark 1. It is NaN, with
          a warning, for α ≤ d/2 − 1, where u has no density.
        - ``heat_max_error``, over n: sup |x_n − heat| for simple gossip.

    Raises:
        InputError: If an argument is invalid, the algorithm can't run on an infinite lattice, a
            value overflows float64, or the work does not fit in memory or would never end.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.errors("triangular", n=[10, 100])
        >>> (ds.epd_sinc_sq_error * ds.n**2).sel(alpha=1).values.round(6).tolist()
        [0.054893, 0.010234]
        >>> round((ds.epd_sinc_sq_error / ds.epd_sinc_predicted).sel(n=100).item(), 3)
        0.973
    """
    return Errors.call(**locals())


class Errors(LatticeStudy):
    """The checked arguments of `errors`."""

    picture = "spectralgossip.plots.layouts:ERRORS"
    without_beta = ("heat_max_error",)

    @property
    def block_memory_bytes(self) -> int:
        return 2 * self.block_bytes + self._cost.bytes

    @cached_property
    def _cost(self) -> Cost:
        """An estimate from the default iteration, since another's front takes work to find."""
        if self.disorder:  # The limits and the cluster take about as much again as the waves.
            return Cost(2 * self.medium_cost.bytes, self.medium_cost.operations)
        n = int(self.n[-1])
        typical = Snapshot(self.lattice, JACOBI, n, self.lattice.dim / 2, 0.0)
        memory, operations = sinc_sq_error_cost(typical.polynomial, self.lattice)
        if self.algorithm not in (JACOBI, SIMPLE):  # It may have to be sampled round by round.
            operations += OPERATIONS_PER_SAMPLED_ROUND * n * n
        fields = 2 * typical.field.result_bytes + typical.field.cost().bytes
        return Cost(max(memory, fields), operations)

    def require_block_resources(self) -> None:
        require_memory(2 * self.block_bytes, "the result", "give fewer n or alpha")
        self._cost.require(f"measuring the errors at n = {self.n[-1]:,}", "give a smaller n")

    def compute_block(self) -> xr.Dataset:
        lattice = self.lattice
        warn_if_asymmetric(lattice, self.algorithm)
        self.warn_if_unstable(self.algorithm)
        has_density = np.array([has_epd_density(alpha, lattice.dim) for alpha in self.alpha])
        if not has_density.all():
            warn(
                f"epd_sq_error is NaN for alpha <= {lattice.dim / 2 - 1:g}, where the EPD "
                "solution has no density: use epd_sinc_sq_error there."
            )
        filtered, plain, heat = self._distances(has_density)
        overflows = np.argwhere(~np.isfinite(np.maximum(filtered, plain)))
        if overflows.size:
            row, column = overflows[0]
            raise InputError(
                f"{self.algorithm.name} overflows float64 at n = {self.n[row]}, alpha = "
                f"{self.alpha[column]:g}, beta = {self.beta:g}: use a smaller n or beta."
            )
        plain[:, ~has_density] = np.nan
        is_clean = not self.disorder or self.disorder.is_clean
        constants = [
            sharp_rate(lattice, self.algorithm, alpha, self.beta)[0] if is_clean else math.nan
            for alpha in self.alpha
        ]
        decay = np.where(self.n > 0, self.n, np.nan) ** -(lattice.dim + SHARP_POWER)
        variables = {
            "epd_sinc_sq_error": (filtered, "squared distance from the sinc-filtered EPD solution"),
            "epd_sq_error": (plain, "squared distance from the EPD solution"),
            "heat_max_error": (heat, "largest distance of simple gossip from the heat solution"),
            "epd_sinc_predicted": (np.outer(decay, constants), "predicted epd_sinc_sq_error"),
        }
        return self.label_series("Distances of gossip iterates from their limits", variables)

    def _distances(self, has_density: np.ndarray) -> tuple[Floats, Floats, Floats]:
        """From u ∗ ψ and from u, over (n, α); and that of simple gossip from heat, over n."""
        lattice, alphas = self.lattice, self.alpha.tolist()
        if effective := self.effective:
            medium = rooted_medium(lattice, effective.disorder, self.seed, self.start)
            runs = [*((self.algorithm, alpha) for alpha in alphas), (SIMPLE, 0.0)]
            steps = [self.polynomials(*run)[-1].steps for run in runs]
            return medium_errors(medium, effective, steps, alphas, self.n.tolist(), self.start)
        filtered, plain = np.zeros((2, len(self.n), len(self.alpha)))
        heat = np.empty(len(self.n))
        with progress_bar(filtered.size):
            for row, n in enumerate(self.n.tolist()):
                if self.needs("heat_max_error"):
                    snapshot = Snapshot(lattice, SIMPLE, n, 0.0, self.beta, self.start)
                    heat[row] = snapshot.heat_max_error()
                for column, alpha in enumerate(alphas):
                    snapshot = Snapshot(lattice, self.algorithm, n, alpha, self.beta, self.start)
                    filtered[row, column] = snapshot.epd_sinc_sq_error
                    if has_density[column]:
                        plain[row, column] = snapshot.epd_sq_error()
                    advance_progress()
        return filtered, plain, heat


def sharp_rate(
    lattice: Lattice, algorithm: PolynomialAlgorithm, alpha: float, beta: float
) -> tuple[float, list[str]]:
    """C in Σ (x_n − u∗ψ)² ~ C n^(−d−2/3); or else NaN, and the conditions that are not met.

    With period 2, the waves near λ = −1 add n^(2β − 2α − d), which must be smaller.
    """
    conditions = {
        "one site a cell": lattice.sites == 1,
        "symmetric": lattice.is_symmetric,
        "all of Z^d": lattice.sublattice_index == 1,
        "Jacobi": algorithm == JACOBI,
        "alpha = d/2": alpha == lattice.dim / 2,
        "aperiodic or beta < alpha - 1/3": lattice.period == 1 or beta < alpha - 1 / 3 - 1e-12,
    }
    if unmet := [name for name, is_met in conditions.items() if not is_met]:
        return math.nan, unmet
    constant = sharp_constant(lattice)
    return (constant, []) if constant else (math.nan, ["dispersion"])


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The iterate x_n of one algorithm. Its values are computed once, when first needed."""

    lattice: Lattice
    algorithm: PolynomialAlgorithm
    n: int
    alpha: float
    beta: float
    start: int = 0

    @cached_property
    def polynomial(self) -> Polynomial:
        """P_n."""
        return self.algorithm.polynomials(Setting(self.alpha, self.beta), [self.n])[0]

    @cached_property
    def field(self) -> FieldSpec:
        """x_n on the sites that it reaches, or on the half of them with v_1 ≥ 0."""
        return self._field_on(wave_front(self.polynomial, self.lattice))

    def field_operations(self) -> int:
        """Roughly what a sum or a supremum over the sites costs."""
        sites = self.lattice.sites * self.field.window.size
        return self.field.cost().operations + OPERATIONS_PER_POINT * sites

    def total_variation(self) -> float:
        """Σ |x_n|."""
        return self._total(np.abs(self._values))

    def sq_norm(self) -> float:
        """Σ x_n²."""
        return self._total_of_squares(self._values.copy())

    @cached_property
    def epd_sinc_sq_error(self) -> float:
        """Σ (x_n − u(n,·) ∗ ψ)² over all of Z^d."""
        if self.n == 0:
            return 0.0
        return sinc_sq_error(self.polynomial, self.lattice, self.alpha, self.start)

    def epd_sq_error(self) -> float:
        """Σ (x_n − u(n,·))². It is NaN where u has no density."""
        if self.polynomial.is_diffusive:
            field = self._field_on(front_with_epd(self.polynomial, self.lattice))
            values = _only_slice(field)
        else:
            field, values = self.field, self._values
        gap = _only_slice(replace(field, source=EPD))
        gap -= values
        return self._total_of_squares(gap)

    def heat_max_error(self) -> float:
        """sup |x_n − heat|. The window grows until the Gaussian outside it is below the result."""
        field, values = self.field, self._values
        while True:
            gap = _only_slice(replace(field, source=HEAT))
            gap -= values
            largest = float(np.abs(gap, out=gap).max())
            if self.n == 0 or self._heat_beyond(field.window.radii) <= largest:
                return largest
            field = self._field_on(tuple(radius + radius // 4 + 1 for radius in field.window.radii))
            require_resources([field, replace(field, source=HEAT)])
            values = _only_slice(field)

    @cached_property
    def _values(self) -> Floats:
        return _only_slice(self.field)

    @property
    def _is_even(self) -> bool:
        """Whether x(−v) = x(v). On a crystal that is not so."""
        return self.lattice.is_symmetric and self.lattice.sites == 1

    def _field_on(self, radii: tuple[int, ...]) -> FieldSpec:
        window = Window.centred(radii)
        if self._is_even:
            window = replace(window, rows=range(radii[0] + 1))
        rounds, alphas = np.array([self.n]), np.array([self.alpha])
        return FieldSpec(
            self.algorithm, self.lattice, rounds, alphas, self.beta, window, start=self.start
        )

    def _heat_beyond(self, radii: tuple[int, ...]) -> float:
        """A bound on the heat solution outside a window of these radii."""
        lattice = self.lattice
        shifts = np.abs(lattice.positions - lattice.positions[self.start]).max(axis=0)
        gaps = np.maximum(np.array(radii) + 1 - shifts, 0)
        nearest = (gaps**2 / lattice.covariance.diagonal()).min()
        return float(heat_profile(self.n, nearest, lattice.covariance)) / lattice.sites

    def _total_of_squares(self, values: Floats) -> float:
        with np.errstate(over="ignore"):
            return self._total(np.square(values, out=values))

    def _total(self, terms: Floats) -> float:
        """The sum over Z^d. If x is even, each plane v_1 > 0 stands for two."""
        return float(terms.sum()) + (float(terms[:, 1:].sum()) if self._is_even else 0.0)


def _only_slice(field: FieldSpec) -> Floats:
    """Its values, over (site of the cell, v). They are not counted as a unit of work."""
    with progress_bar(1):
        return field.compute().reshape(-1, *field.window.shape)
