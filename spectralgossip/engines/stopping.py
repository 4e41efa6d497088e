"""When a run on a network ends, and what its ending is called.

Every error here is relative to the one at n = 0. A run ends when it meets its tolerance, blows up,
agrees on a wrong value or stalls, and otherwise at its limit on the rounds.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip.algorithms.base import Algorithm, Setting
from spectralgossip.faults.faults import Faults
from spectralgossip.faults.faulty_network import FaultyNetwork
from spectralgossip.networks.network import Network

OUTCOMES = ("converged", "finished", "tolerance not met", "agreed on a wrong value", "diverged")
"""How a run can end, from the best to the worst."""

DEFAULT_TOLERANCE = 1e-6

# A run that ends with a larger error has diverged: it is clearly worse off than at its start.
_DIVERGED = 2.0
# An error may overshoot and come back, so a run is cut short only here. The rounding errors at this
# size are alone far above any usual tolerance.
_BLOWN_UP = 1e12
# The nodes count as agreeing below this disagreement.
_AGREED = 1e-2
# Once the bias passes the tolerance by so many times the disagreement, no drift will undo it.
_BEYOND_REPAIR = 10
# A stretch spans two mixing times, in which an error should fall to e⁻² of itself, far below this.
_STALLED_RATIO = 0.9
# Over fewer rounds, the mean of an error that has random faults in it is too unsteady to compare.
_SHORTEST_STRETCH = 100
# Without distortion only rounding puts a floor under the error, and that lies below this.
_ROUNDING_FLOOR = 1e-11
# On a ring or a tree a run must wait out each outage, so its limit allows for so many of them.
_OUTAGES_TO_WAIT_OUT = 100


class StallTest(NamedTuple):
    """A run stalls if its mean error over a stretch of rounds is hardly less than over the last."""

    rounds: int
    """The length of the first stretch."""
    below: float
    """Only an error below this counts as stalled."""
    growth: int = 1
    """Each stretch is so many times as long as the last. 2 suits a run of unknown speed."""


class StoppingRule:
    """Whether one run should end. Only one that `may_lose_mean` can agree on a wrong value."""

    def __init__(
        self,
        tolerance: float | None,
        stall: StallTest | None = None,
        *,
        may_lose_mean: bool = False,
    ) -> None:
        self.tolerance, self.may_lose_mean, self._stall = tolerance, may_lose_mean, stall
        self.has_stalled = False
        self._next_check = stall.rounds if stall else math.inf
        self._last_level = math.inf

    def is_final(self, error: Any, bias: Any = 0.0, disagreement: Any = 0.0) -> Any:
        """Whether a round with these measures is the last. Given arrays, it answers for each.

        >>> StoppingRule(1e-6).is_final(np.array([1, 1e-7, 1e13, np.nan])).tolist()
        [False, True, True, True]
        """
        is_final = (error > _BLOWN_UP) | (error != error)
        if self.tolerance is not None:
            is_final |= error <= self.tolerance
            if self.may_lose_mean:
                has_agreed = disagreement <= min(self.tolerance, _AGREED / 2)
                is_final |= has_agreed & _is_beyond_repair(bias, disagreement, self.tolerance)
        return is_final

    def stalls(self, errors: Sequence[float]) -> bool:
        """Whether the run has stalled, given all its errors so far."""
        if self._stall is None or len(errors) < self._next_check:
            return False
        rounds, below, growth = self._stall
        level = float(np.mean(errors[-rounds:]))
        self.has_stalled = _STALLED_RATIO * self._last_level <= level < below
        self._stall = self._stall._replace(rounds=growth * rounds)
        self._last_level, self._next_check = level, len(errors) + growth * rounds
        return self.has_stalled


def outcome_of(
    error: float, bias: float, disagreement: float, tolerance: float | None, *, may_lose_mean: bool
) -> str:
    """The one of the `OUTCOMES` for a run that ended with these measures.

    >>> outcome_of(0.1, 0.1, 1e-7, 1e-6, may_lose_mean=True)
    'agreed on a wrong value'
    """
    if tolerance is not None and error <= tolerance:
        return "converged"
    is_wrong = _is_beyond_repair(bias, disagreement, tolerance or DEFAULT_TOLERANCE)
    if may_lose_mean and is_wrong and disagreement < _AGREED:
        return "agreed on a wrong value"
    if error > _DIVERGED:
        return "diverged"
    return "finished" if tolerance is None else "tolerance not met"


def _is_beyond_repair(bias: Any, disagreement: Any, tolerance: float) -> Any:
    return bias > tolerance + _BEYOND_REPAIR * disagreement


def stall_test(algorithm: Algorithm, setting: Setting, faults: Faults) -> StallTest:
    """The test for a run under these faults. Distortion can put a floor under any error."""
    mixing_time = algorithm.advice.mixing_time(setting) or 1 / setting.network.spectrum.bounds.gap
    stretch = rounds_under_faults(max(_SHORTEST_STRETCH, 2 * mixing_time), setting.network, faults)
    return StallTest(stretch, math.inf if faults.distorts else _ROUNDING_FLOOR)


def rounds_under_faults(rounds: float, network: Network, faults: Faults) -> int:
    """The rounds to allow under faults, for what takes so many on fixed and perfect links."""
    faulty = FaultyNetwork(network, faults)
    rounds *= faulty.slowdown() * len(network.matrices)
    return min(math.ceil(rounds + _OUTAGES_TO_WAIT_OUT * faulty.outage_length()), MAX_ROUNDS)


def rounds_within_table(limit: int, algorithm: Algorithm, restart: int | None) -> int:
    """The limit, cut to the length of the algorithm's table unless restarts keep within that."""
    known = algorithm.rounds
    return limit if known is None or (restart or limit) <= known else min(limit, known)
