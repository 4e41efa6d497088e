"""Running an algorithm on a network, and measuring its error after each round."""

import array
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot, idamax

from ..inputs.arrays import Floats
from ..inputs.threads import single_threaded_blas
from .algorithms import Method, Setting
from .exchanges import exchange_over
from .rounds import local_rounds, optimal_rounds

_DIVERGED = 2.0
_HOPELESS = 1e12


class Conditions(NamedTuple):
    """How often the algorithm starts afresh, and how its links fail."""

    restart: int | None = None
    link_failure: float = 0.0
    seed: int = 0


class Run(NamedTuple):
    """The last values, and the errors after 0, 1, … rounds, relative to the first RMS error."""

    values: Floats
    error: Floats
    max_error: Floats

    @property
    def has_diverged(self) -> bool:
        """Whether it ended more than twice as far from the mean as it began."""
        return bool(self.error[-1] > _DIVERGED)

    def rounds_to(self, tolerance: float) -> float:
        """The first n at which the error is within the tolerance, or NaN."""
        met = self.error <= tolerance
        return float(met.argmax()) if met.any() else math.nan


def iterate(
    method: Method,
    setting: Setting,
    values: Floats,
    conditions: Conditions,
    *,
    limit: int,
    tolerance: float | None = None,
    advance: Callable[[int], None] = lambda count: None,
) -> Run:
    """Run from `values`, of shape (nodes, signals), until the limit, the tolerance or divergence.

    The iterate is the deviation from the mean, so that rounding errors shrink with it.
    """
    means, deviations, unit = _centred(values)
    flat = deviations.reshape(-1)
    rounds = _rounds(method, setting, deviations, conditions, limit)
    errors, worst = array.array("d"), array.array("d")
    # Threads cost more than they gain in sums that memory limits.
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        for _ in itertools.chain([None], rounds):
            error = math.sqrt(ddot(flat, flat) / flat.size)
            errors.append(error if math.isfinite(error) else math.inf)
            worst.append(abs(flat[idamax(flat)]))
            relative = errors[-1] / (errors[0] or 1)
            if relative > _HOPELESS or (tolerance is not None and relative <= tolerance):
                break
            advance(1)
        deviations *= unit
        deviations += means
    first = errors[0] or 1
    return Run(deviations, np.array(errors) / first, np.array(worst) / first)


def _centred(values: Floats) -> tuple[Floats, Floats, float]:
    """The means, and the deviations from them in a unit whose square can't overflow."""
    unit = math.ldexp(0.5, math.frexp(max(values.max(), -values.min()))[1])
    deviations = np.divide(values, unit, order="C")
    means = np.zeros(values.shape[1])
    # The second pass removes the rounding of the first, which no gossip could.
    for _ in range(2):
        rest = deviations.mean(axis=0)
        deviations -= rest
        means += rest
    return means * unit, deviations, unit


def _rounds(
    method: Method, setting: Setting, deviations: Floats, conditions: Conditions, limit: int
) -> Iterator[None]:
    exchange = exchange_over(setting.network.matrix, conditions.link_failure, conditions.seed)
    start = functools.partial(optimal_rounds, deviations, exchange)
    if method.steps is not None:
        steps = functools.cache(functools.partial(method.steps, setting))
        start = functools.partial(local_rounds, deviations, exchange, steps)
    period = conditions.restart or max(limit, 1)
    for done in range(0, limit, period):
        yield from start(min(period, limit - done))
