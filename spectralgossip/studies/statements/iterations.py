"""The iterations that the statements are measured on, each at n = 1, 2, 4, …"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...lattices.filters import Lattice
from ...polynomials.recurrences import Algorithm, name_of
from ..snapshots import Snapshot
from .quantities import Quantity
from .verdicts import EXPLODED

LONGEST_RUN = 2**13
_EARLIEST_LATE = 32
_OPERATIONS_PER_MEASUREMENT = {1: 10**8, 2: 2 * 10**8, 3: 4 * 10**8}
_OPERATIONS_IN_HIGH_DIMENSION = 10**9


@dataclass(frozen=True)
class Iteration:
    """An algorithm and its parameters, on a lattice."""

    lattice: Lattice
    algorithm: Algorithm
    alpha: float = 0.0
    beta: float = 0.0

    def __str__(self) -> str:
        if self.algorithm == "simple":
            return "simple"
        beta = f", {self.beta:g}" if self.algorithm == "jacobi" else ""
        return f"{name_of(self.algorithm)}({self.alpha:g}{beta})"

    def at(self, n: int, workers: int = 1) -> Snapshot:
        """The iterate after n rounds."""
        return Snapshot(self.lattice, self.algorithm, n, self.alpha, self.beta, workers)

    def measure(self, quantities: Iterable[Quantity], workers: int) -> dict[Quantity, list[float]]:
        """Each quantity at n = 1, 2, 4, …, until it explodes or costs too much.

        The cost is counted, not timed, so that every machine reaches the same verdicts.
        """
        series: dict[Quantity, list[float]] = {quantity: [] for quantity in quantities}
        budget = _OPERATIONS_PER_MEASUREMENT.get(self.lattice.dim, _OPERATIONS_IN_HIGH_DIMENSION)
        active, n = list(series), 1
        while active and n <= LONGEST_RUN:
            snapshot = self.at(n, workers)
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
        if n < max(_EARLIEST_LATE, 4 * max(lattice.reach) ** 2 / lattice.masses.min()):
            return False
        if self.algorithm == "simple":
            return True
        powers = [2 * self.alpha - (lattice.dim - 1)]
        if lattice.period == 2 and self.algorithm == "jacobi":
            powers.append(2 * (self.alpha - self.beta))
        has_decayed = all(power * math.log(n) >= math.log(30) for power in powers if power > 0)
        return has_decayed and n >= 8 * (self.alpha + 1)

    @property
    def may_explode(self) -> bool:
        """Whether the symbol leaves [−1, 1]: a slight asymmetry shows only after any finite run."""
        return self.algorithm != "simple" and not self.lattice.is_symmetric

    def is_swelling(self, n: int) -> bool:
        """Whether π_n may still grow exponentially inside [−1, 1], as it first does if β > α."""
        excess = self.beta - self.alpha
        return self.algorithm == "jacobi" and excess > 0 and n < (8 + excess) * (self.beta + 1)
