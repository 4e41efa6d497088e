"""A polynomial algorithm on degree weights, with the division that gives the plain mean.

The random walk D⁻¹A tends to the mean weighted by degree. So the nodes run the algorithm on two
signals, x/d and 1/d, and divide one by the other. With inertia the second can pass through 0 in
early rounds: while it is below half of its limit, a node keeps the estimate that it had.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from spectralgossip.algorithms.base import (
    Algorithm,
    PolynomialAlgorithm,
    Requirements,
    Setting,
    State,
)
from spectralgossip.algorithms.messages import Arcs, Array, Inbox, append_signal, array_namespace

# A node divides only while its denominator is above this share of the denominator's limit.
_LEAST_SHARE = 1 / 2
# A rule that has not brought |P_n(−1)| below _UNDAMPED in so many rounds is taken never to do so.
_TRIED_ROUNDS = 8
_UNDAMPED = 1 - 1e-6


class RatioStep(NamedTuple):
    """The coefficients of the polynomial rule, and the denominator above which a node divides."""

    a: float
    c: float
    floor: float


class RatioStepWithMemory(NamedTuple):
    """A `RatioStep` of a rule that has the coefficient e."""

    a: float
    c: float
    e: float
    floor: float


class RatioState(NamedTuple):
    """The estimate, and the polynomial rule's own state for the numerators and the denominator."""

    x: Array
    inner: State


@dataclass(frozen=True)
class RatioConsensus(Algorithm):
    """A polynomial `rule` that runs on x/d and on 1/d, and whose estimate is their ratio."""

    rule: PolynomialAlgorithm

    name = "divided"  # Node programs store this name.
    step_type = RatioStep
    requirements = Requirements(needs_symmetry=False)

    def schedule(self, setting: Setting, count: int) -> Iterator[RatioStep | RatioStepWithMemory]:
        network, share = setting.network, 1.0
        if self._oscillates(setting):
            # This much laziness brings the eigenvalue −1 as near to 0 as λ₂ is.
            share = 2 / (2 + network.gap)
            setting = replace(setting, network=network.lazier(share))
        limit = len(network) / (2 * network.edge_count)
        floor = 0.0 if self.rule.is_first_order else _LEAST_SHARE * limit
        return (
            RatioStepWithMemory(share * a, c + (1 - share) * e[0], share * e[0], floor)
            if e
            else RatioStep(share * a, c, floor)
            for a, c, *e in self.rule.schedule(setting, count)
        )

    def step_from(self, numbers: Sequence[float]) -> RatioStep | RatioStepWithMemory:
        return RatioStep(*numbers) if len(numbers) == 3 else RatioStepWithMemory(*numbers)

    def _oscillates(self, setting: Setting) -> bool:
        """Whether the rule never damps λ = −1, on a network that is nearly bipartite."""
        value, change = 1.0, 0.0
        count = min(_TRIED_ROUNDS, self.rule.rounds or _TRIED_ROUNDS)
        for a, c, *rest in self.rule.schedule(setting, count):
            e = sum(rest)
            change = (c - e) * change - 2 * (a - e) * value
            value += change
            if abs(value) < _UNDAMPED:
                return False
        return setting.network.spectrum.bounds.lowest < -_UNDAMPED

    def start(self, x: Array, arcs: Arcs) -> RatioState:
        ones, degrees = array_namespace(x).ones_like(x[..., :1]), arcs.total(arcs.outgoing)
        return RatioState(x, self.rule.start(append_signal(x, ones) / degrees, arcs))

    def restarted(self, state: RatioState, arcs: Arcs) -> RatioState:
        """The two signals go on, since the estimates don't have the right mean."""
        return RatioState(state.x, self.rule.restarted(state.inner, arcs))

    def send(self, state: RatioState, step: RatioStep, arcs: Arcs) -> Array:
        return self.rule.send(state.inner, self.rule.step_from(step[:-1]), arcs)

    def update(self, state: RatioState, step: RatioStep, inbox: Inbox) -> RatioState:
        inner = self.rule.update(state.inner, self.rule.step_from(step[:-1]), inbox)
        both, xp = self.rule.estimate(inner), array_namespace(state.x)
        numerators, denominator = both[..., :-1], both[..., -1:]
        # A denominator that is NaN does not wait, so that it shows in the estimate.
        waits = denominator <= step.floor
        ratio = numerators / xp.where(waits, xp.ones_like(denominator), denominator)
        return RatioState(xp.where(waits, state.x, ratio), inner)


def with_ratio_consensus(algorithm: Algorithm, setting: Setting) -> Algorithm:
    """The algorithm as the nodes of this network run it."""
    if isinstance(algorithm, PolynomialAlgorithm) and setting.network.weights == "degree":
        return RatioConsensus(algorithm)
    return algorithm
