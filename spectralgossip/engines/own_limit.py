"""The field ``limit``: the sinc-filtered solution of an iteration's own limit equation."""

import math
from collections.abc import Sequence
from typing import Any

from spectralgossip._base.arrays import Integers
from spectralgossip._base.errors import InputError
from spectralgossip.algorithms.base import ANALYSED_ROUNDS, Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import recurrence_attributes
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.engines.continuum_limits import ContinuumLimit, sinc_filtered
from spectralgossip.engines.fourier.sinc import RadialSolution, epd_solution, heat_solution
from spectralgossip.polynomials.limit_equation import LimitEquation

LIMIT_OF = "limit_of"
"""The attribute that names the iteration whose limit a dataset holds."""


class LimitSolutions:
    """An iteration's limit after n rounds, from a unit mass.

    A speed only rescales the time of the EPD solution, and a viscosity vanishes on the scale n. A
    diffusive limit is the Gaussian with the iterate's exact covariance V_n Q, where V_n = P_n′(1).
    """

    def __init__(self, algorithm: PolynomialAlgorithm) -> None:
        self.algorithm = algorithm
        self._equations: dict[Setting, LimitEquation] = {}
        self._variances: dict[Setting, list[float]] = {}

    def __call__(self, n: int, alpha: float, beta: float) -> RadialSolution:
        setting, label = Setting(alpha, beta), self.algorithm.label
        if setting not in self._equations:
            self._equations[setting] = self.algorithm.limit_equation(setting)
        equation = self._equations[setting]
        if equation.regime == "unknown":
            raise InputError(
                f"{label} has no known limit, since its coefficients are too few or settle on no "
                "equation: leave limit out of the fields."
            )
        if equation.is_hyperbolic:
            return epd_solution(n * math.sqrt(equation.speed_squared), equation.effective_alpha)
        if (variance := self._variance(setting, n)) < 0:
            raise InputError(
                f"{label} has a negative second moment at n = {n}, and so no Gaussian limit there: "
                "give a larger n."
            )
        return heat_solution(variance)

    def _variance(self, setting: Setting, n: int) -> float:
        if self.algorithm == SIMPLE:
            return n
        if (count := len(self._variances.get(setting, ()))) <= n:
            # Running ahead makes a sweep over n cost O(n) in all.
            ahead = min(2 * count, self.algorithm.rounds or 2 * count)
            self._variances[setting] = self.algorithm.steps(setting, max(n, ahead)).variances()
        return self._variances[setting][n]


def limit_of(algorithm: PolynomialAlgorithm) -> ContinuumLimit:
    """The field ``limit`` of an iteration."""
    return sinc_filtered(
        "limit",
        f"sinc-filtered limit of {algorithm.label}",
        LimitSolutions(algorithm),
        uses_alpha=algorithm.requirements.uses_alpha,
    )


LIMIT = limit_of(JACOBI)
"""It stands for the name in a list of fields, until `with_own_limit` finds the iteration."""


def with_own_limit(sources: Sequence[Any], own: Algorithm | None) -> list[Any]:
    """The fields, with `LIMIT` as the limit of the run's iteration.

    That is the call's `own`, or else the one among the fields, where simple gossip counts last. If
    there is none, it is Jacobi's.
    """
    if LIMIT not in sources:
        return list(sources)
    listed = [own] if own else [each for each in sources if isinstance(each, Algorithm)]
    chosen, *others = [each for each in listed if each != SIMPLE] or listed or [JACOBI]
    if others:
        raise InputError(
            f"limit belongs to one iteration, and the fields have {chosen.name} and "
            f"{others[0].name}: call it once for each."
        )
    if not isinstance(chosen, PolynomialAlgorithm) or chosen.requirements.needs_spectrum:
        raise InputError(
            f"{chosen.name} does not run on an infinite lattice, and so has no continuum limit: "
            "leave limit out of the fields."
        )
    return [limit_of(chosen) if each is LIMIT else each for each in sources]


def iteration_attributes(sources: Sequence[Any], rounds: Integers, alphas: Any) -> dict[str, str]:
    """The attributes that keep the fields' recurrences, and name the iteration of a limit."""
    solutions = (getattr(each, "solution", None) for each in sources)
    limited = [each.algorithm for each in solutions if isinstance(each, LimitSolutions)]
    attributes = {LIMIT_OF: limited[0].name} if limited else {}
    count = max(int(rounds[-1]), ANALYSED_ROUNDS if limited else 0)
    return attributes | recurrence_attributes([*sources, *limited], count, alphas)
