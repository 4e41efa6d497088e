"""A polynomial algorithm on degree weights, with the division that gives the plain mean.

The random walk D⁻¹A tends to the mean weighted by degree. So the nodes run the algorithm on two
signals, x/d and 1/d, and divide one by the other. With inertia the second can pass through 0 in
early rounds: while it is below half of its limit, a node keeps the estimate that it had.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from spectralgossip.algorithms.base import (
    Algorithm,
    PolynomialAlgorithm,
    PolynomialStep,
    Requirements,
    Setting,
    State,
)
from spectralgossip.algorithms.messages import Arcs, Array, Inbox, append_signal, array_namespace

_LEAST_SHARE = 1 / 2
_TRIED_ROUNDS = 8
_UNDAMPED = 1 - 1e-6


@dataclass(frozen=True)
class RatioConsensus(Algorithm):
    """Its state is the estimate, and then that of `rule` for both signals."""

    rule: PolynomialAlgorithm

    name = "divided"
    requirements = Requirements(needs_symmetry=False)

    def schedule(self, setting: Setting, count: int) -> Iterator[tuple[float, float, float]]:
        """The rule's (a, c), and the denominator above which a node divides."""
        network, share = setting.network, 1.0
        if self._swings(setting):
            # This much laziness brings the eigenvalue −1 as near to 0 as λ₂ is.
            share = 2 / (2 + network.gap)
            setting = replace(setting, network=network.lazier(share))
        limit = len(network) / (2 * network.edge_count)
        floor = 0.0 if self.rule.is_first_order else _LEAST_SHARE * limit
        return ((share * a, c, floor) for a, c in self.rule.schedule(setting, count))

    def _swings(self, setting: Setting) -> bool:
        """Whether the rule never damps λ = −1, on a network that is nearly bipartite."""
        value, change = 1.0, 0.0
        for a, c in self.rule.schedule(
            setting, min(_TRIED_ROUNDS, self.rule.rounds or _TRIED_ROUNDS)
        ):
            change = c * change - 2 * a * value
            value += change
            if abs(value) < _UNDAMPED:
                return False
        return setting.network.spectrum.bounds.lowest < -_UNDAMPED

    def start(self, x: Array, arcs: Arcs) -> State:
        pair = append_signal(x, array_namespace(x).ones_like(x[..., :1])) / arcs.total(
            arcs.outgoing
        )
        return x, self.rule.start(pair, arcs)

    def restarted(self, state: State, arcs: Arcs) -> State:
        """The two signals go on, since the estimates don't have the right mean."""
        return state[0], self.rule.restarted(state[1], arcs)

    def send(self, state: State, step: tuple[float, float, float], arcs: Arcs) -> Array:
        return self.rule.send(state[1], PolynomialStep(*step[:2]), arcs)

    def estimate(self, state: State) -> Array:
        return state[0]

    def update(self, state: State, step: tuple[float, float, float], inbox: Inbox) -> State:
        rest = self.rule.update(state[1], PolynomialStep(*step[:2]), inbox)
        pair, xp = self.rule.estimate(rest), array_namespace(state[0])
        below = pair[..., -1:]
        # A denominator that is not a number must show in the estimate.
        waits = below <= step[2]
        ratio = pair[..., :-1] / xp.where(waits, xp.ones_like(below), below)
        return xp.where(waits, state[0], ratio), rest


def with_ratio_consensus(algorithm: Algorithm, setting: Setting) -> Algorithm:
    """The algorithm as the nodes of this network run it."""
    if isinstance(algorithm, PolynomialAlgorithm) and setting.network.weights == "degree":
        return RatioConsensus(algorithm)
    return algorithm
