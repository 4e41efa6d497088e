"""One iterate at one n, and its distances from the continuum limits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..continuum.profiles import heat_profile
from ..fourier.lookup import is_tabulable
from ..fourier.plancherel import node_counts, sinc_sq_error
from ..fourier.wave_front import wave_front
from ..inputs.arrays import Floats
from ..lattices.filters import Lattice
from ..lattices.windows import Window
from ..polynomials.base import Polynomial
from ..polynomials.recurrences import Algorithm
from .budget import working_cost
from .fields import compute_field
from .iterations import polynomials_of
from .simulation_plan import SimulationPlan

_OPERATIONS_PER_NODE = 60
_OPERATIONS_PER_TERM = 5
_BYTES_PER_NODE = 200
_BYTES_PER_BLOCK = 400


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The iterate x_n of one algorithm. Its values are computed once, when first needed."""

    lattice: Lattice
    algorithm: Algorithm
    n: int
    alpha: float
    beta: float
    workers: int

    @cached_property
    def polynomial(self) -> Polynomial:
        """P_n."""
        return polynomials_of(self.algorithm, [self.n], self.alpha, self.beta)[0]

    @cached_property
    def plan(self) -> SimulationPlan:
        """x_n and its limit on the sites that it reaches, or on the half of them with v_1 ≥ 0."""
        return self._plan_on(wave_front(self.polynomial, self.lattice))

    def field_operations(self) -> int:
        """Roughly what a sum or a supremum over the sites costs."""
        return working_cost(self.plan)[1] + _OPERATIONS_PER_NODE * self.plan.window.size

    def quadrature_cost(self) -> tuple[int, int]:
        """Roughly the bytes and the operations of `epd_sinc_sq_error`."""
        counts = node_counts(self.polynomial, self.lattice)
        has_table = self.lattice.is_symmetric and is_tabulable(self.polynomial)
        terms = len(self.lattice.offsets) + (0 if has_table else self.n)
        nodes = math.prod(counts)
        memory = _BYTES_PER_NODE * max(counts) + _BYTES_PER_BLOCK * (nodes >> 15)
        return memory, nodes * (_OPERATIONS_PER_NODE + _OPERATIONS_PER_TERM * terms)

    def total_variation(self) -> float:
        """Σ |x_n|."""
        return self._total(np.abs(self._values))

    def sq_norm(self) -> float:
        """Σ x_n²."""
        return self._total_of_squares(self._values.copy())

    def epd_sinc_sq_error(self) -> float:
        """Σ (x_n − u(n,·) ∗ ψ)² over all of Z^d."""
        if self.n == 0:
            return 0.0
        return sinc_sq_error(self.polynomial, self.lattice, self.alpha, self.workers)

    def epd_sq_error(self) -> float:
        """Σ (x_n − u(n,·))². It is NaN where u has no density."""
        values, gap = self._values, _field(self.plan, "epd")
        gap -= values
        return self._total_of_squares(gap)

    def heat_max_error(self) -> float:
        """sup |x_n − heat|. The window grows until the Gaussian outside it is below the result."""
        plan, values = self.plan, self._values
        while True:
            gap = _field(plan, "heat")
            gap -= values
            largest = float(np.abs(gap, out=gap).max())
            if self.n == 0 or self._heat_beyond(plan.window.radii) <= largest:
                return largest
            plan = self._plan_on(tuple(radius + radius // 4 + 1 for radius in plan.window.radii))
            plan.require_memory()
            values = _field(plan, self.algorithm)

    @cached_property
    def _values(self) -> Floats:
        return _field(self.plan, self.algorithm)

    def _plan_on(self, radii: tuple[int, ...]) -> SimulationPlan:
        window = Window.centred(radii)
        return SimulationPlan(
            lattice=self.lattice,
            rounds=np.array([self.n]),
            alphas=np.array([self.alpha]),
            beta=self.beta,
            fields=(self.algorithm, "heat" if self.algorithm == "simple" else "epd"),
            window=replace(window, rows=range(radii[0] + 1))
            if self.lattice.is_symmetric
            else window,
            engine="auto",
            workers=self.workers,
        )

    def _heat_beyond(self, radii: tuple[int, ...]) -> float:
        covariance = self.lattice.covariance
        nearest = ((np.array(radii) + 1.0) ** 2 / covariance.diagonal()).min()
        return float(heat_profile(self.n, nearest, covariance))

    def _total_of_squares(self, values: Floats) -> float:
        with np.errstate(over="ignore"):
            return self._total(np.square(values, out=values))

    def _total(self, terms: Floats) -> float:
        """The sum over Z^d. For a symmetric filter each plane v_1 > 0 stands for two."""
        return float(terms.sum()) + (float(terms[1:].sum()) if self.lattice.is_symmetric else 0.0)


def _field(plan: SimulationPlan, field: Algorithm) -> Floats:
    return compute_field(plan, field, lambda count: None).reshape(plan.window.shape)
