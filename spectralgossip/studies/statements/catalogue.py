"""The statements: for each, what is measured on which iteration, and what it should tend to."""

import math
from dataclasses import dataclass, replace

from ...continuum.norms import is_square_integrable
from ...continuum.profiles import has_epd_density
from ...continuum.solutions import rate_constant
from ...polynomials.recurrences import Recurrence
from ..predictions import second_order_constant, simple_constant
from . import assumptions, quantities
from .iterations import LONGEST_RUN, Iteration
from .quantities import Quantity


@dataclass(frozen=True)
class Statement:
    """That `quantity` tends to `limit`, or stays bounded if that is None.

    A limit of NaN stands for a finite one that has no formula here. If `provided` grows without
    bound, the statement fails whatever `quantity` does. A quantity of None is not defined.
    """

    name: str
    iteration: Iteration
    quantity: Quantity | None
    limit: float | None
    unmet: list[str]
    is_open: bool = False
    provided: Quantity | None = None


def statements_about(given: Iteration) -> list[Statement]:
    """Every statement, for the iteration that the user gave."""
    return [*_simple_gossip(given), *_limits(given), *_rates(given), *_polynomials(given)]


def _simple_gossip(given: Iteration) -> list[Statement]:
    lattice = given.lattice
    simple = Iteration(lattice, "simple")
    return [
        Statement("theorem_1", simple, quantities.HEAT_WEAK_ERROR, 0, []),
        Statement("theorem_2", simple, quantities.HEAT_ERROR, 0, assumptions.of_walk(lattice)),
        Statement("simple_rate", simple, quantities.SIMPLE_SQ_NORM, simple_constant(lattice), []),
    ]


def _limits(given: Iteration) -> list[Statement]:
    unmet, mass, sinc = (
        assumptions.of_theorems(given),
        quantities.TOTAL_VARIATION,
        quantities.SINC_ERROR,
    )
    weak = Statement("theorem_3", given, quantities.EPD_WEAK_ERROR, 0, unmet, provided=mass)
    plain = quantities.EPD_ERROR if has_epd_density(given.alpha, given.lattice.dim) else None
    general, other = _other_parameters(given), _other_recurrence(given)
    return [
        weak,
        Statement("theorem_3_bounded", given, mass, None, unmet),
        replace(weak, name="assumptions", is_open=True),
        Statement("theorem_4", given, sinc, 0, unmet),
        Statement("remark_1", given, plain, 0, assumptions.of_remark_1(given), is_open=True),
        Statement("remark_2", general, sinc, 0, assumptions.of_theorems(general)),
        Statement("remark_3", other, sinc, 0, assumptions.of_remark_3(other), is_open=True),
    ]


def _rates(given: Iteration) -> list[Statement]:
    lattice, alpha, norm = given.lattice, given.alpha, quantities.SQ_NORM
    bare = rate_constant(lattice, alpha) if is_square_integrable(alpha, lattice.dim) else math.nan
    with_factor = second_order_constant(lattice, alpha, given.at(LONGEST_RUN).polynomial)
    return [
        Statement("corollary_1", given, norm, bare, assumptions.of_theorems(given)),
        Statement("corollary_1_factor", given, norm, with_factor, assumptions.of_rate(given)),
    ]


def _polynomials(given: Iteration) -> list[Statement]:
    unmet = assumptions.of_algorithm(given)
    return [
        Statement("proposition_3_limit", given, quantities.MEHLER_HEINE_ERROR, 0, unmet),
        Statement("proposition_3_bound", _default(given), quantities.ENVELOPE, None, []),
    ]


def _default(given: Iteration) -> Iteration:
    return Iteration(given.lattice, "jacobi", given.lattice.dim / 2, 0.0)


def _other_parameters(given: Iteration) -> Iteration:
    """The user's (α, β) for Remark 2, or another pair if they are the theorem's own."""
    jacobi = replace(given, algorithm="jacobi")
    return (
        replace(jacobi, alpha=given.alpha + 0.5, beta=0.5) if jacobi == _default(given) else jacobi
    )


def _other_recurrence(given: Iteration) -> Iteration:
    """The user's recurrence for Remark 3, or else one that is not Jacobi's."""
    if isinstance(given.algorithm, Recurrence):
        return given
    return replace(given, algorithm=Recurrence("power_damping", _power_damping))


def _power_damping(n: int, alpha: float) -> tuple[float, float, float]:
    """c_n = (n/(n+1))^(2α+1), with a share of each round spent at rest, which breaks a period."""
    c = (n / (n + 1)) ** (2 * alpha + 1) if n else 0.0
    rest = 1 / (n + 2)
    return 1 + c - rest, rest, c
