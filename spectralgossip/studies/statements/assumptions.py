"""Which of a statement's assumptions an input does not meet. Verdicts never depend on these."""

from ...continuum.norms import is_square_integrable
from ...lattices.filters import Lattice
from ...polynomials.recurrences import Recurrence, tabulate
from .iterations import LONGEST_RUN, Iteration

_COEFFICIENT_TOLERANCE = 0.02


def of_walk(lattice: Lattice) -> list[str]:
    """The local theorems need a walk that is aperiodic, and reaches all of Z^d."""
    return _unmet({"aperiodic": lattice.period == 1, "all of Z^d": lattice.sublattice_index == 1})


def of_filter(lattice: Lattice) -> list[str]:
    """The second-order theorems also need a symmetric filter."""
    return _unmet({"symmetric": lattice.is_symmetric}) + of_walk(lattice)


def of_algorithm(iteration: Iteration) -> list[str]:
    """The theorems are proved for the Jacobi iteration."""
    return _unmet({"Jacobi": iteration.algorithm == "jacobi"})


def of_theorems(iteration: Iteration) -> list[str]:
    """Theorems 3 and 4 and Corollary 1, with the parameters that Remark 2 allows."""
    order = _unmet({"beta <= alpha": _is_ordered(iteration)})
    others = of_algorithm(iteration) + _of_alpha(iteration) + order
    return of_filter(iteration.lattice) + others


def of_remark_1(iteration: Iteration) -> list[str]:
    """Remark 1 speaks of the plateau alone."""
    is_plateau = iteration.alpha == iteration.lattice.dim / 2
    return of_theorems(iteration) + _unmet({"alpha = d/2": is_plateau})


def of_remark_3(iteration: Iteration) -> list[str]:
    """a_n → 2 and n(1 − c_n) → 2α + 1, as far as one late round shows."""
    assert isinstance(iteration.algorithm, Recurrence)
    a, _, c = (row[-1] for row in tabulate(iteration.algorithm, LONGEST_RUN + 1, iteration.alpha))
    damping = 2 * iteration.alpha + 1
    # Coefficients that are smooth in 1/n are still this far from their limits.
    slack = _COEFFICIENT_TOLERANCE + 4 * (damping + 1) ** 2 / LONGEST_RUN
    limits = {
        "a -> 2": abs(a - 2) <= slack,
        "n(1 - c) -> 2 alpha + 1": abs(LONGEST_RUN * (1 - c) - damping) <= slack,
    }
    return of_filter(iteration.lattice) + _of_alpha(iteration) + _unmet(limits)


def of_rate(iteration: Iteration) -> list[str]:
    """The rate with its factor allows a sublattice, and a period unless β > α."""
    lattice = iteration.lattice
    conditions = {
        "symmetric": lattice.is_symmetric,
        "beta <= alpha": _is_ordered(iteration) or lattice.period == 1,
    }
    return _unmet(conditions) + of_algorithm(iteration) + _of_alpha(iteration)


def _is_ordered(iteration: Iteration) -> bool:
    return iteration.algorithm != "jacobi" or iteration.beta <= iteration.alpha


def _of_alpha(iteration: Iteration) -> list[str]:
    return _unmet({"alpha > (d-1)/2": is_square_integrable(iteration.alpha, iteration.lattice.dim)})


def _unmet(conditions: dict[str, bool]) -> list[str]:
    return [name for name, is_met in conditions.items() if not is_met]
