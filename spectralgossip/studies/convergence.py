"""`errors`: how far the iterates are from their continuum limits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..continuum.profiles import has_epd_density
from ..inputs.exceptions import warn
from ..inputs.memory import require_memory, require_time
from ..polynomials.recurrences import Algorithm, Recurrence
from .budget import working_cost
from .measurement_plan import MeasurementPlan, plan_measurement
from .progress import progress_bar
from .simulation_plan import warn_if_asymmetric
from .snapshots import Snapshot

if TYPE_CHECKING:
    import xarray as xr

_OPERATIONS_PER_SAMPLE = 10


def errors(
    lattice: Any,
    n: Any,
    *,
    alpha: Any = None,
    beta: float = 0.0,
    recurrence: Recurrence | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """The distances of the iterates from their limits, over all of Z^d, with no power of n.

    - ``epd_sinc_sq_error`` = Σ (x_n − u(n,·) ∗ ψ)², over (n, alpha). Theorem 4: it is o(n^−d).
    - ``epd_sq_error`` = Σ (x_n − u(n,·))², over (n, alpha): Remark 1's sum. It is NaN, with a
      warning, for α ≤ d/2 − 1, where u has no density.
    - ``heat_max_error`` = sup |x_n − heat| for simple gossip, over n. Theorem 2: it is o(n^(−d/2)).

    A `recurrence` takes Jacobi's place. The other arguments are those of `simulate`.

    >>> import spectralgossip as sg
    >>> ds = sg.errors("triangular", n=[10, 100])
    >>> (ds.epd_sinc_sq_error * ds.n**2).sel(alpha=1).values.round(6).tolist()
    [0.054893, 0.010234]
    """
    plan = plan_measurement(
        lattice, n, alpha=alpha, beta=beta, recurrence=recurrence, workers=workers
    )
    return measure_errors(plan, progress=progress)


def measure_errors(plan: MeasurementPlan, *, progress: bool = False) -> xr.Dataset:
    """The dataset of `errors`, from checked arguments."""
    _require_resources(plan)
    warn_if_asymmetric(plan.lattice, plan.algorithm)
    has_density = np.array([has_epd_density(alpha, plan.lattice.dim) for alpha in plan.alphas])
    if not has_density.all():
        warn(
            f"epd_sq_error is NaN for alpha <= {plan.lattice.dim / 2 - 1:g}, where the EPD "
            "solution has no density: use epd_sinc_sq_error there."
        )
    filtered, plain = np.zeros((2, len(plan.rounds), len(plan.alphas)))
    heat = np.empty(len(plan.rounds))
    with progress_bar(filtered.size, progress) as advance:
        for row, n in enumerate(plan.rounds):
            heat[row] = _snapshot(plan, "simple", n, 0.0).heat_max_error()
            for column, alpha in enumerate(plan.alphas):
                snapshot = _snapshot(plan, plan.algorithm, n, alpha)
                filtered[row, column] = snapshot.epd_sinc_sq_error()
                if has_density[column]:
                    plain[row, column] = snapshot.epd_sq_error()
                advance(1)
    plan.refuse_overflow(np.maximum(filtered, plain))
    plain[:, ~has_density] = np.nan
    variables = {
        "epd_sinc_sq_error": (filtered, "squared distance from the sinc-filtered EPD solution"),
        "epd_sq_error": (plain, "squared distance from the EPD solution"),
        "heat_max_error": (heat, "largest distance of simple gossip from the heat solution"),
    }
    return plan.label("errors", "Distances of gossip iterates from their limits", variables)


def _snapshot(plan: MeasurementPlan, algorithm: Algorithm, n: int, alpha: float) -> Snapshot:
    return Snapshot(plan.lattice, algorithm, int(n), float(alpha), plan.beta, plan.workers)


def _require_resources(plan: MeasurementPlan) -> None:
    """Refuse a job that does not fit in memory, or that would never end.

    The default iteration stands in for the one asked for, whose reach takes work to find.
    """
    require_memory(32 * len(plan.rounds) * len(plan.alphas), "the result", "give fewer n or alpha")
    n = int(plan.rounds[-1])
    typical = Snapshot(plan.lattice, "jacobi", n, plan.lattice.dim / 2, 0.0, plan.workers)
    memory, operations = typical.quadrature_cost()
    fields = typical.plan.result_bytes + working_cost(typical.plan)[0]
    what = f"measuring the errors at n = {n:,}"
    require_memory(max(memory, fields), what, "give a smaller n")
    if isinstance(plan.algorithm, Recurrence):
        operations += _OPERATIONS_PER_SAMPLE * n * n
    require_time(operations, what, "give a smaller n")
