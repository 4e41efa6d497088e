"""What a simulation costs, which decides how `auto` computes it and whether it may start."""

from __future__ import annotations

import math
from functools import cache, partial
from typing import TYPE_CHECKING

from ..fourier.sinc import sinc_cost
from ..fourier.transforms import choose_transform, periodic_lengths
from ..fourier.wave_front import wave_front
from ..inputs.memory import require_memory, require_time
from ..lattices.stencil import stencil_box, stencil_cost
from ..polynomials.base import Power
from ..polynomials.jacobi import JacobiPolynomial
from ..polynomials.recurrences import Algorithm, Recurrence

if TYPE_CHECKING:
    from .simulation_plan import SimulationPlan

SHARING_A_GRID = 4
"""How many α are computed together, sharing θ(ξ). Each holds a half-transformed field."""

# The stencil's rounding grows with n. Up to here it is as accurate as the Fourier path.
_LONGEST_ACCURATE_STENCIL = 256
_LARGEST_FOURIER_DIMENSION = 4
_FEWEST_ROUNDS_OF_A_SWEEP = 12
_OPERATIONS_PER_FREQUENCY = 60
_BYTES_PER_ROUND = 200


def engine_for(plan: SimulationPlan, field: Algorithm) -> str:
    """``"tuned"``, ``"direct"`` or ``"stencil"``: how an iterate of this plan is computed."""
    if plan.engine != "auto":
        return plan.engine
    lattice, n = plan.lattice, int(plan.rounds[-1])
    if not lattice.is_symmetric and field != "simple":
        return "stencil"
    is_accurate = field == "simple" or (plan.beta < plan.alphas[0] and plan.alphas[0] >= 0)
    if n > _LONGEST_ACCURATE_STENCIL or not is_accurate:
        return "tuned"
    if lattice.dim > _LARGEST_FOURIER_DIMENSION:
        return "stencil"
    if len(plan.rounds) < _FEWEST_ROUNDS_OF_A_SWEEP:
        return "tuned"
    # One run of the stencil passes through every n, while the Fourier path starts anew for each.
    sites = (math.prod(2 * int(k) * reach + 1 for reach in lattice.reach) for k in plan.rounds)
    fourier = sum(_OPERATIONS_PER_FREQUENCY * count / 2 + 10**6 for count in sites)
    return "stencil" if _stencil_cost(plan)[1] < fourier else "tuned"


def working_cost(plan: SimulationPlan) -> tuple[int, int]:
    """The bytes needed beside the result, and the operations on its costliest slice."""
    costs = [_field_cost(plan, field) for field in plan.fields]
    return max(memory for memory, _ in costs), max(operations for _, operations in costs)


def require_resources(plan: SimulationPlan) -> None:
    """Refuse a job whose working arrays do not fit in memory, or that would never end."""
    memory, operations = working_cost(plan)
    if "epd_sinc" in plan.fields and _field_cost(plan, "epd_sinc")[0] == memory:
        remedy = "give a smaller n or radius, or leave epd_sinc out of the fields"
    else:
        remedy = "give a smaller n or radius" + ", or use the auto engine" * (plan.engine != "auto")
    require_memory(plan.result_bytes + memory, "computing the result", remedy)
    require_time(operations, "one slice", remedy)


def _field_cost(plan: SimulationPlan, field: Algorithm) -> tuple[int, int]:
    lattice, window, n = plan.lattice, plan.window, int(plan.rounds[-1])
    if field in ("heat", "epd"):
        return 0, window.size
    if field == "epd_sinc":
        memory, frequencies = sinc_cost(lattice.covariance, n, window, plan.workers)
        return memory, _OPERATIONS_PER_FREQUENCY * frequencies
    engine = engine_for(plan, field)
    if engine == "stencil":
        return _stencil_cost(plan)
    if engine == "direct":
        support = tuple(n * reach for reach in lattice.reach)
        points = math.prod(_lengths(support, plan))
        return 16 * (lattice.dim + 3) * points, points * (1 if field == "simple" else 10 * n)
    return _tuned_cost(plan, field)


def _tuned_cost(plan: SimulationPlan, field: Algorithm) -> tuple[int, int]:
    lattice, n = plan.lattice, int(plan.rounds[-1])
    typical = Power(n) if field == "simple" else JacobiPolynomial(n, 0, 0)
    front = cache(partial(wave_front, typical))
    if not lattice.is_symmetric:
        points = math.prod(_lengths(front(lattice), plan))
        return 24 * points, _OPERATIONS_PER_FREQUENCY * points
    inner = plan.window.within(front(lattice))
    transform = choose_transform(lattice, front, inner)
    first, *others = transform.shape
    halfway = transform.dtype.itemsize * len(inner.folded_rows) * math.prod(others) + 16 * first
    together = 1 if field == "simple" else min(len(plan.alphas), SHARING_A_GRID)
    operations = math.prod(transform.shape) * (_OPERATIONS_PER_FREQUENCY + 2 * len(lattice.offsets))
    if isinstance(field, Recurrence) or (field == "jacobi" and plan.beta > plan.alphas[0]):
        operations += 5 * n * n  # The polynomial may have to be sampled round by round.
    return together * (halfway + _BYTES_PER_ROUND * n), operations


def _stencil_cost(plan: SimulationPlan) -> tuple[int, int]:
    n = int(plan.rounds[-1])
    memory, operations = stencil_cost(plan.lattice, n, stencil_box(plan.lattice, n, plan.window))
    return memory * min(plan.workers, len(plan.alphas)), operations


def _lengths(front: tuple[int, ...], plan: SimulationPlan) -> list[int]:
    return periodic_lengths(front, plan.window.within(front))
