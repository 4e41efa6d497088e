"""``one-peer``: the exact mean of N values in ⌈log₂ N⌉ rounds of one message a node."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from spectralgossip.algorithms.base import Algorithm, Requirements, Setting
from spectralgossip.algorithms.messages import Arcs, Array, Inbox


class OnePeerStep(NamedTuple):
    """A binary digit of N − 1, and the shares that the message has in the two next means."""

    digit: int
    share_with_own: float
    share_without_own: float


class OnePeerState(NamedTuple):
    """A node's two means."""

    with_own: Array
    """I: that of the k + 1 nodes up to itself."""
    without_own: Array
    """J: that of the k nodes before it."""


@dataclass(frozen=True)
class OnePeer(Algorithm):
    """``one-peer``: the exact mean in ⌈log₂ N⌉ rounds, with one message from each node in each.

    Node i holds I, the mean of the k + 1 nodes up to itself, and J, that of the k before it. For
    each binary digit of N − 1 it hears a message m from one earlier node::

        digit 1:  m is its I,   I ← (I + m) / 2,   J ← (k J + (k + 1) m) / (2k + 1)
        digit 0:  m is its J,   J ← (J + m) / 2,   I ← ((k + 1) I + k m) / (2k + 1)

    Then k becomes 2k + digit. Further rounds change nothing. It is CECA, from Ding, Jin, Ying, Yuan
    and Yin, "DSGD-CECA: Decentralized SGD with communication-optimal exact consensus algorithm"
    (2023). If N is a power of 2, it is gossip on the one-peer exponential graph.

    Use it where any node can reach any other. It is the default on the network ``one-peer:N``, and
    runs on no other.
    """

    name = "one-peer"
    requirements = Requirements(runs_directed=True, runs_changing=True, can_restart=False)
    step_type = OnePeerStep

    def unsupported_reason(self, setting: Setting) -> str | None:
        if setting.network is not None and setting.network.default_algorithm != self.name:
            return "needs each round's peer to be the right one: give a network such as one-peer:64"
        return super().unsupported_reason(setting)

    def schedule(self, setting: Setting, count: int) -> Iterator[OnePeerStep]:
        k, steps = 0, []
        for digit in map(int, format(len(setting.network) - 1, "b")):
            share = (k + digit) / (2 * k + 1)
            steps.append(OnePeerStep(1, 0.5, share) if digit else OnePeerStep(0, share, 0.5))
            k = 2 * k + digit
        return itertools.islice(itertools.cycle(steps), count)

    def settling_rounds(self, setting: Setting) -> int:
        """A cycle, and then its first step, which leaves equal values of I as they are."""
        return len(setting.network.matrices) + 1

    def start(self, x: Array, arcs: Arcs) -> OnePeerState:
        return OnePeerState(x, x)

    def send(self, state: OnePeerState, step: OnePeerStep, arcs: Arcs) -> Array:
        return state.with_own if step.digit else state.without_own

    def estimate(self, state: OnePeerState) -> Array:
        return state.with_own

    def update(self, state: OnePeerState, step: OnePeerStep, inbox: Inbox) -> OnePeerState:
        """The peer's weight is 1/2. A node that hears nothing uses its own message instead."""
        sent = self.send(state, step, inbox.arcs)
        message = sent + inbox.pull(sent, 2.0)
        return OnePeerState(
            state.with_own + step.share_with_own * (message - state.with_own),
            state.without_own + step.share_without_own * (message - state.without_own),
        )


ONE_PEER = OnePeer()
