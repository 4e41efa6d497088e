"""From a statement and its measurements to a row of `verify`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .catalogue import Statement
from .quantities import ENVELOPE, MEHLER_HEINE_ERROR, Quantity
from .verdicts import FAILS, HOLDS, INCONCLUSIVE, stays_bounded, tends_to_zero, trend

_OF_POLYNOMIALS = (MEHLER_HEINE_ERROR, ENVELOPE)
_CLOSE = 0.01
"""This near to its limit, a value may linger while two small corrections cancel."""


class Finding(NamedTuple):
    """What was measured at the largest n, and what that says."""

    verdict: str
    quantity: str
    rounds: int
    measured: float
    predicted: float
    trend: float


def judge(statement: Statement, series: Mapping[Quantity, list[float]]) -> Finding:
    """The finding on a statement, given the measurements on its iteration."""
    if statement.provided is not None:
        proviso = _judge(statement, statement.provided, None, series[statement.provided])
        if proviso.verdict == FAILS:
            return proviso
    if statement.quantity is None:
        return Finding(INCONCLUSIVE, "not defined", 0, math.nan, math.nan, math.nan)
    return _judge(statement, statement.quantity, statement.limit, series[statement.quantity])


def _judge(
    statement: Statement, quantity: Quantity, limit: float | None, values: list[float]
) -> Finding:
    """With no limit to compare with, the prediction is ∞: the bound that the values stay below."""
    predicted = math.inf if limit is None else float(limit)
    if not values:
        return Finding(INCONCLUSIVE, quantity.formula, 0, math.nan, predicted, math.nan)
    n = 2 ** (len(values) - 1)
    is_late = statement.iteration.is_late(n)
    if math.isfinite(predicted):
        deviations = [value / predicted - 1 for value in values] if predicted else values
        is_close = predicted > 0 and abs(deviations[-1]) < _CLOSE
        verdict = tends_to_zero(deviations, is_late and not is_close)
    else:
        deviations, verdict = values, stays_bounded(values, is_late)
        if math.isnan(predicted) and verdict == HOLDS:
            verdict = INCONCLUSIVE
    if verdict == FAILS and statement.iteration.is_swelling(n):
        verdict = INCONCLUSIVE
    if verdict == HOLDS and statement.iteration.may_explode and quantity not in _OF_POLYNOMIALS:
        verdict = INCONCLUSIVE
    return Finding(verdict, quantity.formula, n, values[-1], predicted, trend(deviations))
