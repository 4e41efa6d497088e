"""The paper's statements: what is measured on which iteration, its limit, and its assumptions."""

import math
from dataclasses import dataclass, replace

from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import Recurrence
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.continuum.solutions import has_epd_density, is_square_integrable, rate_constant
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.studies.errors import sharp_rate
from spectralgossip.studies.rates import second_order_constant, simple_constant
from spectralgossip.studies.verify import obstructions
from spectralgossip.studies.verify.obstructions import ObstructionFinder, no_obstructions
from spectralgossip.studies.verify.quantities import (
    ENVELOPE,
    EPD_ERROR,
    EPD_WEAK_ERROR,
    HEAT_ERROR,
    HEAT_WEAK_ERROR,
    LONGEST_RUN,
    MEHLER_HEINE_ERROR,
    SHARP_ERROR,
    SIMPLE_SQ_NORM,
    SINC_ERROR,
    SQ_NORM,
    TOTAL_VARIATION,
    Iteration,
    Quantity,
)

SHARP_RATE = "theorem_4_rate"
"""The one statement that is not the paper's."""


def _unmet_for_walk(lattice: Lattice) -> list[str]:
    """The local theorems need a walk that is aperiodic, and reaches all of Z^d."""
    return _unmet({"aperiodic": lattice.period == 1, "all of Z^d": lattice.sublattice_index == 1})


def _unmet_for_filter(lattice: Lattice) -> list[str]:
    """The second-order theorems also need a symmetric filter."""
    return _unmet({"symmetric": lattice.is_symmetric}) + _unmet_for_walk(lattice)


def _unmet_for_algorithm(iteration: Iteration) -> list[str]:
    """The theorems are proved for the Jacobi iteration."""
    return _unmet({"Jacobi": iteration.algorithm == JACOBI})


def _unmet_for_theorems(iteration: Iteration) -> list[str]:
    """Theorems 3 and 4 and Corollary 1, with the parameters that Remark 2 allows."""
    order = _unmet({"beta <= alpha": _is_ordered(iteration)})
    others = _unmet_for_algorithm(iteration) + _unmet_for_alpha(iteration) + order
    return _unmet_for_filter(iteration.lattice) + others


def _unmet_for_remark_1(iteration: Iteration) -> list[str]:
    """Remark 1 speaks of the plateau alone."""
    is_plateau = iteration.alpha == iteration.lattice.dim / 2
    return _unmet_for_theorems(iteration) + _unmet({"alpha = d/2": is_plateau})


def _unmet_for_remark_3(iteration: Iteration) -> list[str]:
    """a_n → 2 and n(1 − c_n) → 2α + 1, as far as the coefficients show."""
    unmet = _unmet_for_filter(iteration.lattice) + _unmet_for_alpha(iteration)
    if (iteration.algorithm.rounds or math.inf) <= LONGEST_RUN:
        return [*unmet, f"coefficients up to n = {LONGEST_RUN}"]
    limits = {
        "e = 0": not iteration.limits.steps.e.any(),
        "a -> 2": iteration.limits.has_unit_speed,
        "n(1 - c) -> 2 alpha + 1": iteration.limits.has_damping(iteration.damping),
    }
    return unmet + _unmet(limits)


def _unmet_for_rate(iteration: Iteration) -> list[str]:
    """The rate with its factor allows a sublattice, and a period unless β > α."""
    lattice = iteration.lattice
    conditions = {
        "symmetric": lattice.is_symmetric,
        "beta <= alpha": _is_ordered(iteration) or lattice.period == 1,
    }
    return _unmet(conditions) + _unmet_for_algorithm(iteration) + _unmet_for_alpha(iteration)


def _is_ordered(iteration: Iteration) -> bool:
    return iteration.algorithm != JACOBI or iteration.beta <= iteration.alpha


def _unmet_for_alpha(iteration: Iteration) -> list[str]:
    return _unmet({"alpha > (d-1)/2": is_square_integrable(iteration.alpha, iteration.lattice.dim)})


def _unmet(conditions: dict[str, bool]) -> list[str]:
    return [name for name, is_met in conditions.items() if not is_met]


@dataclass(frozen=True)
class Statement:
    """The claim that `quantity` tends to `limit`, or stays bounded if that is None.

    A limit of NaN stands for a finite one that has no formula here, and a quantity of None is not
    defined. If `provided` grows without bound, the statement fails whatever `quantity` does.
    `unmet` lists the assumptions that the input does not meet, and `obstructions` gives what is
    known against the statement before anything is measured.
    """

    name: str
    iteration: Iteration
    quantity: Quantity | None
    limit: float | None
    unmet: list[str]
    obstructions: ObstructionFinder = no_obstructions
    is_open: bool = False
    provided: Quantity | None = None


def statements_about(given: Iteration) -> list[Statement]:
    """Every statement, for the iteration that the user gave."""
    return [*_simple_gossip(given), *_limits(given), *_rates(given), *_polynomials(given)]


def _simple_gossip(given: Iteration) -> list[Statement]:
    lattice = given.lattice
    simple = Iteration(lattice, SIMPLE, start=given.start, tends_to_heat=True)
    return [
        Statement("theorem_1", simple, HEAT_WEAK_ERROR, 0, []),
        Statement(
            "theorem_2", simple, HEAT_ERROR, 0, _unmet_for_walk(lattice), obstructions.against_heat
        ),
        Statement("simple_rate", simple, SIMPLE_SQ_NORM, simple_constant(lattice), []),
    ]


def _limits(given: Iteration) -> list[Statement]:
    unmet, mass, sinc = (_unmet_for_theorems(given), TOTAL_VARIATION, SINC_ERROR)
    weak = Statement(
        "theorem_3", given, EPD_WEAK_ERROR, 0, unmet, obstructions.against_weak_limit, provided=mass
    )
    plain = EPD_ERROR if has_epd_density(given.alpha, given.lattice.dim) else None
    general, other = _other_parameters(given), _other_recurrence(given)
    local, unfiltered = obstructions.against_local_limit, obstructions.against_unfiltered_limit
    return [
        weak,
        Statement("theorem_3_bounded", given, mass, None, unmet, obstructions.against_bounded_mass),
        replace(weak, name="assumptions", is_open=True),
        Statement("theorem_4", given, sinc, 0, unmet, local),
        _sharp_rate(given),
        Statement(
            "remark_1", given, plain, 0, _unmet_for_remark_1(given), unfiltered, is_open=True
        ),
        Statement("remark_2", general, sinc, 0, _unmet_for_theorems(general), local),
        Statement("remark_3", other, sinc, 0, _unmet_for_remark_3(other), local, is_open=True),
    ]


def _sharp_rate(given: Iteration) -> Statement:
    constant, unmet = sharp_rate(given.lattice, given.algorithm, given.alpha, given.beta)
    quantity = None if unmet else SHARP_ERROR
    return Statement(SHARP_RATE, given, quantity, constant, unmet, is_open=True)


def _rates(given: Iteration) -> list[Statement]:
    lattice, alpha, norm = given.lattice, given.alpha, SQ_NORM
    bare = rate_constant(lattice, alpha) if is_square_integrable(alpha, lattice.dim) else math.nan
    polynomial = given.at(given.longest_run).polynomial
    with_factor = second_order_constant(lattice, given.algorithm, alpha, polynomial)
    return [
        Statement(
            "corollary_1",
            given,
            norm,
            bare / lattice.sites,
            _unmet_for_theorems(given),
            obstructions.against_bare_rate,
        ),
        Statement(
            "corollary_1_factor",
            given,
            norm,
            with_factor,
            _unmet_for_rate(given),
            obstructions.against_rate,
        ),
    ]


def _polynomials(given: Iteration) -> list[Statement]:
    unmet = _unmet_for_algorithm(given)
    return [
        Statement(
            "proposition_3_limit",
            given,
            MEHLER_HEINE_ERROR,
            0,
            unmet,
            obstructions.against_bessel_limit,
        ),
        Statement("proposition_3_bound", _default(given), ENVELOPE, None, []),
    ]


def _default(given: Iteration) -> Iteration:
    return Iteration(given.lattice, JACOBI, given.lattice.dim / 2, 0.0, given.start)


def _other_parameters(given: Iteration) -> Iteration:
    """The user's (α, β) for Remark 2, or another pair if they are the theorem's own."""
    jacobi = replace(given, algorithm=JACOBI)
    return (
        replace(jacobi, alpha=given.alpha + 0.5, beta=0.5) if jacobi == _default(given) else jacobi
    )


def _other_recurrence(given: Iteration) -> Iteration:
    """The user's recurrence for Remark 3, or else one that is not Jacobi's."""
    if given.algorithm != JACOBI:
        return given
    return replace(given, algorithm=Recurrence("power_damping", _power_damping))


def _power_damping(n: int, alpha: float) -> tuple[float, float, float]:
    """c_n = (n/(n+1))^(2α+1), with a share of each round spent at rest, which breaks a period."""
    c = (n / (n + 1)) ** (2 * alpha + 1) if n else 0.0
    rest = 1 / (n + 2)
    return 1 + c - rest, rest, c
