"""The exact mean of N values in ⌈log₂ N⌉ rounds of one message a node (Ding et al., 2023).

Node i holds I, the mean of the k + 1 nodes up to itself, and J, that of the k before it. For each
binary digit of N − 1, it hears one of the two from an earlier node, and k becomes 2k + digit.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from spectralgossip.algorithms.base import Algorithm, Requirements, Setting, State
from spectralgossip.algorithms.messages import Arcs, Array, Inbox

Step = tuple[int, float, float]
"""The digit, and the shares that the message has in the next I and in the next J."""


@dataclass(frozen=True)
class OnePeer(Algorithm):
    """Its state is I and J. After the last digit it starts again, which changes nothing."""

    name = "one-peer"
    requirements = Requirements(runs_directed=True, runs_changing=True, can_restart=False)

    def unsupported_reason(self, setting: Setting) -> str | None:
        if setting.network is not None and setting.network.default_algorithm != self.name:
            return "needs each round's peer to be the right one: give a network such as one-peer:64"
        return super().unsupported_reason(setting)

    def schedule(self, setting: Setting, count: int) -> Iterator[Step]:
        k, steps = 0, []
        for digit in map(int, format(len(setting.network) - 1, "b")):
            share = (k + digit) / (2 * k + 1)
            steps.append((digit, 0.5, share) if digit else (digit, share, 0.5))
            k = 2 * k + digit
        return itertools.islice(itertools.cycle(steps), count)

    def start(self, x: Array, arcs: Arcs) -> State:
        return x, x

    def send(self, state: State, step: Step, arcs: Arcs) -> Array:
        return state[0] if step[0] else state[1]

    def estimate(self, state: State) -> Array:
        return state[0]

    def update(self, state: State, step: Step, inbox: Inbox) -> State:
        """The peer's weight is 1/2. A node that hears nothing uses its own message instead."""
        (with_own, before), sent = state, self.send(state, step, inbox.arcs)
        message = sent + inbox.pull(sent, 2.0)
        return with_own + step[1] * (message - with_own), before + step[2] * (message - before)


ONE_PEER = OnePeer()
