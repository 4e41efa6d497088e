"""`verify`: each statement of the paper, measured on one lattice."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ..archive.schema import build_dataset
from ..inputs.exceptions import warn
from ..polynomials.recurrences import Recurrence, name_of
from .measurement_plan import MeasurementPlan, plan_verification
from .progress import progress_bar
from .statements.catalogue import Statement, statements_about
from .statements.findings import Finding, judge
from .statements.iterations import Iteration
from .statements.quantities import Quantity

if TYPE_CHECKING:
    import xarray as xr

_LONG_NAMES = {
    "verdict": "holds, fails or inconclusive",
    "quantity": "what is measured",
    "rounds": "largest number of rounds measured",
    "measured": "value at the largest number of rounds",
    "predicted": "predicted limit, or infinity where only a bound is claimed",
    "trend": "power of n in the distance from the limit, or in a bounded quantity",
    "iteration": "iteration measured, with its alpha and beta",
    "is_open": "whether the paper leaves the statement open",
    "assumptions_met": "whether the input meets the statement's assumptions",
    "unmet": "assumptions that the input does not meet",
}


def verify(
    lattice: Any,
    *,
    alpha: float | None = None,
    beta: float = 0.0,
    recurrence: Recurrence | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Measure each statement of the paper at n = 1, 2, 4, …, and judge it. All is over `statement`.

    - ``verdict`` is ``"holds"``, ``"fails"``, or ``"inconclusive"`` if the limit is too slow to
      see. It is evidence, and no proof.
    - ``measured`` is the ``quantity``, on the ``iteration``, at n = ``rounds``.
    - ``predicted`` is its limit, or infinity if the claim is that it stays bounded.
    - ``trend`` is p in |measured − predicted| ∝ n^p, or in measured ∝ n^p without a finite limit.
    - ``assumptions_met`` says whether the statement covers this input, ``unmet`` why not, and
      ``is_open`` whether the paper leaves it unproved.

    `alpha` is one number. A `recurrence` takes Jacobi's place. The other arguments are those of
    `simulate`.

    >>> import spectralgossip as sg
    >>> row = sg.verify("line").sel(statement="theorem_2")
    >>> row.verdict.item(), row.unmet.item()
    ('fails', 'aperiodic')
    """
    plan = plan_verification(
        lattice, alpha=alpha, beta=beta, recurrence=recurrence, workers=workers
    )
    return run_verification(plan, progress=progress)


def run_verification(plan: MeasurementPlan, *, progress: bool = False) -> xr.Dataset:
    """The dataset of `verify`, from checked arguments."""
    given = Iteration(plan.lattice, plan.algorithm, float(plan.alphas[0]), plan.beta)
    statements = statements_about(given)
    findings = _findings(statements, plan.workers, progress)
    gaps = [
        statement.name
        for statement, found in zip(statements, findings, strict=True)
        if math.isnan(found.predicted) or math.isnan(found.trend)
    ]
    if gaps:
        warn(
            f"{', '.join(gaps)}: NaN stands where nothing is defined or predicted for this input, "
            "or where it costs too much to measure."
        )
    rows = [_row(*pair) for pair in zip(statements, findings, strict=True)]
    names = np.array([statement.name for statement in statements])
    return build_dataset(
        "verify",
        {
            name: ("statement", np.array([row[name] for row in rows]), long_name)
            for name, long_name in _LONG_NAMES.items()
        },
        {"statement": ("statement", names, "statement of the paper"), "alpha": given.alpha},
        lattice=plan.lattice,
        beta=plan.beta,
        title="The statements of Berthier and Li, measured",
        attrs={"algorithm": name_of(plan.algorithm)},
    )


def _findings(statements: list[Statement], workers: int, progress: bool) -> list[Finding]:
    """Statements about one iteration share its iterates."""
    wanted: dict[Iteration, list[Quantity]] = defaultdict(list)
    for statement in statements:
        wanted[statement.iteration] += filter(None, (statement.quantity, statement.provided))
    series = {}
    with progress_bar(len(wanted), progress, unit="iteration") as advance:
        for iteration, quantities in wanted.items():
            series[iteration] = iteration.measure(quantities, workers)
            advance(1)
    return [judge(statement, series[statement.iteration]) for statement in statements]


def _row(statement: Statement, finding: Finding) -> dict[str, Any]:
    return {
        **finding._asdict(),
        "iteration": str(statement.iteration),
        "is_open": statement.is_open,
        "assumptions_met": not statement.unmet,
        "unmet": ", ".join(statement.unmet),
    }
