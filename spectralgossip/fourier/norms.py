"""Σ_v x_n(v)², for many n at once, with no iterate: by Plancherel it is ∫ P_n(cos θ)² dσ(θ)."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError
from ..inputs.memory import require_memory, require_time
from ..inputs.threads import Item, run_each
from ..lattices.filters import Lattice
from ..lattices.stencil import iterate, stencil_cost
from ..lattices.windows import Window
from ..polynomials.base import Polynomial, Power
from .angle_law import Nodes, spectral_rule
from .frequencies import Angles
from .lookup import Multiplier, is_tabulable, prepare

Family = Sequence[Polynomial]
"""One iteration's polynomials, in ascending degree."""

# Rough costs at one node, in nanoseconds: a round of the recurrence, and a table of its own.
_COST_OF_ROUND = 3.0
_COST_OF_LOOK_UP = 300.0


def squared_norms(
    lattice: Lattice,
    families: Sequence[Family],
    workers: int,
    advance: Callable[[int], None] = lambda count: None,
) -> Floats:
    """Σ x_n² over (family, member). `advance` is told how many more are done."""
    norms = np.empty((len(families), len(families[0])))
    spectral = []
    for row, family in zip(norms, families, strict=True):
        if isinstance(family[-1], Power) or (lattice.is_symmetric and is_tabulable(family[-1])):
            spectral.append((row, family))
        else:
            row[:] = _in_real_space(lattice, family)
            advance(len(family))
    if spectral:
        # Simple gossip's front is within that of any other polynomial of its degree.
        largest = [family[-1] for _, family in spectral]
        widest = max(largest, key=lambda p: (not isinstance(p, Power), p.log_bound))
        by_recurrence, by_tables = widest.degree * _COST_OF_ROUND, norms.shape[1] * _COST_OF_LOOK_UP
        cost_of_node = len(spectral) * min(by_recurrence, by_tables)
        rule = spectral_rule(lattice, widest, cost_of_node, workers)
        count = sum(len(nodes.weights) for nodes in rule)
        require_time(int(count * cost_of_node), "the sum", "give fewer n or alpha")
        for row, family in spectral:
            if by_recurrence < by_tables:
                row[:] = _total(partial(_by_recurrence, family), rule, workers)
            else:
                multipliers = (prepare(polynomial, lattice, count) for polynomial in family)
                row[:] = [_total(partial(_by_table, m), rule, workers) for m in multipliers]
            advance(len(family))
    if not np.isfinite(norms).all():
        raise InputError("the sum of squares overflows float64: use a smaller n or beta.")
    return norms


def _total(integrate: "partial[Floats]", rule: list[Nodes], workers: int) -> Floats:
    """Sum over the parts of the rule, in an order that does not depend on the threads."""
    parts: dict[int, Floats] = {}
    run_each(lambda i: parts.update({i: integrate(rule[i])}), range(len(rule)), workers)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.sum([parts[i] for i in range(len(rule))], axis=0)


def _by_recurrence(family: Family, nodes: Nodes) -> Floats:
    history = family[-1].history(nodes.distance, nodes.far)
    return np.array([_weighted_square(values, nodes) for values in _members(family, history)])


def _by_table(multiplier: Multiplier, nodes: Nodes) -> Floats:
    far = np.ones(len(nodes.distance), dtype=bool) if nodes.far else None
    return _weighted_square(multiplier(Angles(nodes.distance, far)), nodes)


def _weighted_square(values: Floats, nodes: Nodes) -> Floats:
    return np.einsum("i,i", values * values, nodes.weights)


def _in_real_space(lattice: Lattice, family: Family) -> list[float]:
    n = family[-1].degree
    box = Window.centred(tuple(n * reach for reach in lattice.reach))
    memory, operations = stencil_cost(lattice, n, box)
    require_memory(memory, "the iteration", "give a smaller n")
    require_time(operations, "the iteration", "give a smaller n")
    with np.errstate(over="ignore", invalid="ignore"):
        iterates = _members(family, iterate(lattice, family[-1].steps, box))
        return [_square_sum(x, is_half=lattice.is_symmetric) for _, x in iterates]


def _square_sum(values: Floats, *, is_half: bool) -> float:
    """Of the half v_1 ≥ 0 of a symmetric iterate, each plane v_1 > 0 stands for two."""
    return float(np.vdot(values, values) + (np.vdot(values[1:], values[1:]) if is_half else 0))


def _members(family: Family, history: Iterable[Item]) -> Iterable[Item]:
    """Of the values after 0, 1, … rounds, those of the family's degrees."""
    degrees = {polynomial.degree for polynomial in family}
    return (values for n, values in enumerate(history) if n in degrees)
