"""Measure each statement of the paper at n = 1, 2, 4, ..., and print a verdict on it.

A statement holds, fails, or is inconclusive if the measurements can't tell. Where something else
decides, such as a recurrence's damping, a line under the table says so. The exit status is 1 only
if a statement fails although the input meets its assumptions.

Examples:
  spectralgossip verify --lattice triangular
  spectralgossip verify --lattice square --alpha 1 --beta 1 --json
  spectralgossip verify --lattice '-1:1/4 0:1/2 1:1/4' -o verdicts.csv
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectralgossip._base.arguments import Numbers
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import Algorithm, Setting
from spectralgossip.algorithms.polynomial.recurrence import (
    RecurrenceLike,
    recurrence_attributes,
)
from spectralgossip.archive.schema import build_dataset
from spectralgossip.engines.stability import warn_if_unstable
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.lattice_study import LatticeStudy
from spectralgossip.studies.study import Arguments
from spectralgossip.studies.verify.obstructions import may_be_transient
from spectralgossip.studies.verify.quantities import LONGEST_RUN, SHARP_ERROR, Iteration, Quantity
from spectralgossip.studies.verify.statements import SHARP_RATE, Statement, statements_about
from spectralgossip.studies.verify.verdicts import (
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    explodes,
    keeps_near,
    stays_bounded,
    tends_to_zero,
    trend,
)

if TYPE_CHECKING:
    import xarray as xr

_ROUNDS = 2 ** np.arange(LONGEST_RUN.bit_length())
_EXACT = 1e-12
"""An error that is below this at every n is only rounding, whatever is known against it."""
_CLOSE = 0.01
"""This near to its limit, a value may linger while two small corrections cancel."""

_RESULT_BYTES = 10_000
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
    "reason": "what decided the verdict, where the sequence alone did not",
    "effective_alpha": "alpha that the iteration's damping tends to",
}


@fill_docstring
def verify(
    lattice: LatticeLike,
    *,
    alpha: float | None = None,
    beta: Numbers = 0.0,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    start: int = 0,
    disorder: None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Test each statement of Berthier and Li's paper numerically, on this lattice and iteration.

    Each statement's quantity is measured at n = 1, 2, 4, …, up to 8192 or until it costs too much,
    and the sequence is judged. A verdict is evidence, and no proof. It is never ``"holds"`` if
    something is known against the statement, such as a damping that does not match α.

    Args:
        lattice: $lattice
        alpha: The first Jacobi parameter: one number above -1. By default it is half the dimension.
        beta: $betas
        algorithm: $lattice_algorithm The attribute ``algorithm`` names it.
        recurrence: $recurrence It takes the place of `algorithm`.
        start: $start
        disorder: $no_disorder
        workers: $workers
        progress: $progress

    Returns:
        A Dataset whose variables are all over ``statement``.

        - ``verdict`` is ``"holds"``, ``"fails"``, or ``"inconclusive"`` if the measurements can't
          tell. ``reason`` says what decided it, where the sequence alone did not.
        - ``sequence``, which is also over n, is the ``quantity`` on the ``iteration``. Its last
          value is ``measured``, at n = ``rounds``, and NaN follows.
        - ``predicted`` is its limit, or infinity if the claim is that it stays bounded.
        - ``trend`` is p in |measured − predicted| ∝ n^p, or with no finite limit in measured ∝ n^p.
        - ``assumptions_met`` says whether the statement covers this input, ``unmet`` why not, and
          ``is_open`` whether the paper leaves it unproved.
        - ``effective_alpha`` is the α that the iteration's damping tends to, or NaN.

    Raises:
        InputError: If an argument is invalid, `alpha` is several numbers, or the algorithm can't
            run on an infinite lattice.

    Example:
        >>> import spectralgossip as sg
        >>> row = sg.verify("line").sel(statement="theorem_2")
        >>> row.verdict.item(), row.unmet.item()
        ('fails', 'aperiodic')
    """
    return Verify.call(**locals())


class Verify(LatticeStudy):
    """The checked arguments of `verify`, which takes one α and chooses its own n."""

    why_no_disorder = (
        "the paper states nothing of random media, so there is no verdict to give. "
        "Use rates and errors to test the conjecture."
    )
    picture = "spectralgossip.plots.layouts:VERIFY"

    def __init__(self, given: Arguments) -> None:
        # Remark 3 looks at the coefficients of the round after the longest run.
        given.n = LONGEST_RUN + 1
        super().__init__(given)
        if len(self.alpha) > 1:
            raise InputError(
                f"verify takes one alpha, not {len(self.alpha)}: call it once for each."
            )

    @property
    def block_bytes(self) -> int:
        return _RESULT_BYTES

    def compute_block(self) -> xr.Dataset:
        given = Iteration(self.lattice, self.algorithm, float(self.alpha[0]), self.beta, self.start)
        warn_if_unstable(self.algorithm, [Setting(given.alpha, self.beta)], self.lattice, [1])
        statements = statements_about(given)
        verdicts = _verdicts(statements)
        rows = [
            {
                **result.row(),
                "statement": statement.name,
                "iteration": str(statement.iteration),
                "is_open": statement.is_open,
                "assumptions_met": not statement.unmet,
                "unmet": ", ".join(statement.unmet),
                "effective_alpha": statement.iteration.effective_alpha,
            }
            for statement, result in zip(statements, verdicts, strict=True)
        ]
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        names = columns["statement"]
        has_nan = np.isnan(columns["predicted"]) | np.isnan(columns["trend"])
        # The sharp rate is known for few inputs, and `unmet` says why it is not for this one.
        if (incomplete := names[has_nan & (names != SHARP_RATE)]).size:
            warn(
                f"{', '.join(incomplete)}: NaN stands where nothing is defined or predicted for "
                "this input, or where it costs too much to measure."
            )
        variables = {name: ("statement", columns[name], text) for name, text in _LONG_NAMES.items()}
        sequence = ("statement", "n"), columns["sequence"], "the quantity after n rounds"
        ds = build_dataset(
            self.kind,
            {**variables, "sequence": sequence},
            {
                "statement": ("statement", names, "statement of the paper"),
                "n": _ROUNDS,
                "alpha": given.alpha,
            },
            lattice=self.lattice,
            beta=self.beta,
            start=self.start,
            title="The statements of Berthier and Li, measured",
            attrs={
                "algorithm": self.algorithm.name,
                **recurrence_attributes([self.algorithm], self.n, self.alpha),
            },
        )
        ds.variables["sequence"].attrs["csv_across"] = "n"
        return ds

    def has_failed(self, ds: xr.Dataset) -> bool:
        return bool(((ds.verdict == FAILS) & ds.assumptions_met).any())

    @classmethod
    def for_recomputing(cls, ds: xr.Dataset) -> xr.Dataset:
        # Here n is no argument: one run gives them all.
        if "n" not in ds.coords:
            return ds
        return ds.rename(n="measured_at").assign_coords(n=f"1 to {LONGEST_RUN}")

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        for stored, fresh in super().recompute(point):
            yield stored, cls.for_recomputing(fresh)


class Verdict(NamedTuple):
    """What was measured at n = 1, 2, 4, …, and what that says."""

    verdict: str
    quantity: str
    values: list[float]
    predicted: float
    trend: float = math.nan
    reason: str = ""

    def row(self) -> dict[str, Any]:
        """Its variables in the dataset."""
        return {
            **{name: value for name, value in self._asdict().items() if name != "values"},
            "rounds": 2 ** len(self.values) // 2,
            "measured": self.values[-1] if self.values else math.nan,
            "sequence": self.values + [math.nan] * (len(_ROUNDS) - len(self.values)),
        }


def judge(statement: Statement, series: Mapping[Quantity, list[float]]) -> Verdict:
    """The verdict of the measurements, unless a known obstruction overrides it."""
    result = _from_measurements(statement, series)
    if not result.values:
        return result
    obstructions = list(statement.obstructions(statement.iteration))
    decisive = [each.reason for each in obstructions if each.is_decisive]
    if decisive:
        needs_reason = result.verdict != FAILS or statement.iteration.is_custom
        return result._replace(verdict=FAILS, reason=decisive[0] if needs_reason else "")
    is_exact = result.predicted == 0 and max(result.values) < _EXACT
    if result.verdict == HOLDS and obstructions and not is_exact:
        return result._replace(verdict=INCONCLUSIVE, reason=obstructions[0].reason)
    if result.verdict == FAILS and may_be_transient(
        statement.iteration, obstructions, has_exploded=explodes(result.values)
    ):
        return result._replace(verdict=INCONCLUSIVE, reason="later rounds may yet mend it")
    return result


def _from_measurements(statement: Statement, series: Mapping[Quantity, list[float]]) -> Verdict:
    if statement.provided is not None:
        proviso = _judge_sequence(
            statement.iteration, statement.provided, None, series[statement.provided]
        )
        if proviso.verdict == FAILS:
            return proviso
    if statement.quantity is None:
        return Verdict(INCONCLUSIVE, "not defined", [], math.nan)
    values = series[statement.quantity]
    return _judge_sequence(statement.iteration, statement.quantity, statement.limit, values)


def _judge_sequence(
    iteration: Iteration, quantity: Quantity, limit: float | None, values: list[float]
) -> Verdict:
    """The verdict on one sequence. With no `limit`, the claim is that it stays bounded."""
    predicted = math.inf if limit is None else float(limit)
    if not values:
        return Verdict(INCONCLUSIVE, quantity.formula, values, predicted)
    n = 2 ** (len(values) - 1)
    is_late = iteration.is_late(n)
    deviations = [value / predicted - 1 for value in values] if 0 < predicted < math.inf else values
    if quantity is SHARP_ERROR:
        verdict = keeps_near(deviations)
    elif math.isfinite(predicted):
        is_close = predicted > 0 and abs(deviations[-1]) < _CLOSE
        verdict = tends_to_zero(deviations, is_late and not is_close)
    else:
        verdict = stays_bounded(values, is_late)
        if math.isnan(predicted) and verdict == HOLDS:
            verdict = INCONCLUSIVE
    if verdict == FAILS and iteration.may_still_grow(n):
        verdict = INCONCLUSIVE
    return Verdict(verdict, quantity.formula, values, predicted, trend(deviations))


def _verdicts(statements: list[Statement]) -> list[Verdict]:
    """Measure and judge the statements. Those about one iteration share its iterates."""
    wanted: dict[Iteration, list[Quantity]] = defaultdict(list)
    for statement in statements:
        wanted[statement.iteration] += filter(None, (statement.quantity, statement.provided))
    series = {}
    with progress_bar(len(wanted), unit="iteration"):
        for iteration, quantities in wanted.items():
            series[iteration] = iteration.measure(quantities)
            advance_progress()
    return [judge(statement, series[statement.iteration]) for statement in statements]
