"""Flows: acceleration that survives lost, late and noisy messages.

Node i keeps f_ij, what it believes that it has received from its neighbour j in all, and holds
x_i = x⁰_i + Σ_j f_ij. No message is owed to anyone: each tells the neighbour how things stand, and
so makes up for all that were lost. At rest f_ij = −f_ji, and the mean is exact.

It is relaxed ADMM for the least Σ (x_i − x⁰_i)² under consensus, with a penalty ρ_ij = p W_ij. Long
waves then travel, with a damping that falls as 1/p. So p grows in step with n, as the EPD equation
asks, until the slowest mode is damped about critically. On a slow network p then swings a few times
about that value, since a damping that varies at the mode's own pace drains it faster still.

A node goes on booking flows to a neighbour that is silent. That keeps the iteration stable, but
what it books to a dead link would never be made good. So after an unusually long silence it takes
the link back to the last flow that both ends agreed on, and the rest of the network settles without
it. If the link returns, it carries on from there.

Both ends of a link must have one penalty. Degree weights differ at the two ends, so with them every
link gets the same: the weight 1 / (1 + the largest degree) stands for W_ij.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from spectralgossip.algorithms.base import Advice, Algorithm, Requirements, Setting, State
from spectralgossip.algorithms.messages import Arcs, Array, Inbox, array_namespace

if TYPE_CHECKING:
    from spectralgossip.networks.network import Network

# Short waves lose 2(1 − θ) in a round, and must die as fast as the longest. In noise they must die
# faster, since each message feeds them.
_LOSS_OF_SHORT_WAVES = 0.35
_MOST_RELAXATION, _MOST_IN_NOISE, _LEAST_RELAXATION = 0.99, 0.85, 0.8
_CAP = 1.07
# The swings' period and end are in units of the time T. They gain nothing if T is a few rounds.
_MIDDLE, _SWING, _PERIOD, _END_OF_SWINGS = 1.02, 0.15, 4, 12
_SHORTEST_TIME_TO_SWING = 10
# A link is quiet once the node's links have each been heard so many times, on average, without it.
# No count of messages gives this number exactly, so rounding decides nothing.
_PATIENCE = 4.0001
# A node with one link left may be on a chain, which must wait for the other. It lets go slowly.
_SLOW_RELEASE = 0.2

Step = tuple[float, float, float]
"""p; the relaxation θ; and the weight that all links have in the place of W_ij, or else 0."""

_evenly_weighted: weakref.WeakKeyDictionary[Network, Network] = weakref.WeakKeyDictionary()


class _FlowsAdvice(Advice):
    rank = 0

    def is_safe(self, setting: Setting) -> bool:
        return True

    def mixing_time(self, setting: Setting) -> float:
        return 1 + share_and_time(setting)[1]

    def span_needed(self, setting: Setting, values: Array) -> float:
        at_rest = largest_resting_message(setting, values, _CAP)
        return max(super().span_needed(setting, values), at_rest)


@dataclass(frozen=True)
class Flows(Algorithm):
    """Relaxed ADMM with a growing penalty.

    The state is x and x⁰, and on each arc: the flow, the flow that was last agreed, the length of
    the silence, and 1 until the neighbour is first heard.
    """

    name = "flows"
    requirements = Requirements(
        needs_spectrum=True, sends_on_arcs=True, can_restart=False, needs_symmetry=False
    )
    advice = _FlowsAdvice()
    asynchronous_variant = "spectralgossip.algorithms.asynchronous.flows:FLOWS_PER_EVENT"

    def schedule(self, setting: Setting, count: int) -> Iterator[Step]:
        network, (share, time) = penalty_network(setting), share_and_time(setting)
        cap = _CAP * time
        weight = (
            0.0 if network is setting.network else share * len(network) / network.edge_count / 2
        )
        most = _MOST_IN_NOISE if setting.faults.distorts else _MOST_RELAXATION
        relaxation = max(_LEAST_RELAXATION, min(most, 1 - _LOSS_OF_SHORT_WAVES / cap))
        return ((_growth(n, time) / share, relaxation, weight) for n in range(count))

    def start(self, x: Array, arcs: Arcs) -> State:
        flows = 0.0 * arcs.spread(x)
        return x, 1.0 * x, flows, 1.0 * flows, 0.0 * arcs.outgoing, 1.0 * arcs.outgoing

    def send(self, state: State, step: Step, arcs: Arcs) -> Array:
        return arcs.spread(state[0]) - state[2] / _penalty(step, arcs)

    def estimate(self, state: State) -> Array:
        return state[0]

    def update(self, state: State, step: Step, inbox: Inbox) -> State:
        x, first, flows, agreed, silence, is_new = state
        arcs, heard, xp = inbox.arcs, inbox.heard, array_namespace(x)
        p, relaxation, _ = step
        penalty, unheard = _penalty(step, arcs), 1 - heard
        pull = penalty * (inbox.messages - arcs.spread(x))
        agreed = xp.where(heard > 0, (pull + flows) / 2, agreed)
        change = relaxation * heard * (pull - flows)
        silence, is_new = unheard * silence, unheard * is_new
        if xp.any(unheard > 0):
            silence = silence + unheard * arcs.spread(arcs.total(heard) / arcs.total(arcs.outgoing))
            change = change + _release(silence, is_new, p, arcs) * (agreed - flows)
        shift = arcs.total(change) / (1 + arcs.total(penalty))
        flows = flows + change - penalty * arcs.spread(shift)
        return first + arcs.total(flows), first, flows, agreed, silence, is_new


FLOWS = Flows()


def penalty_network(setting: Setting) -> Network:
    """The network with the symmetric W that the penalties follow."""
    network = setting.network
    if network.weights == "degree" and network not in _evenly_weighted:
        _evenly_weighted[network] = network.reweighted("max-degree")
    return _evenly_weighted.get(network, network)


def share_and_time(setting: Setting) -> tuple[float, float]:
    """s, the mean of 1 − W_ii, and the time T for which p = T / s damps the slowest mode best."""
    network = penalty_network(setting)
    share = 1 - float(network.matrix.diagonal().mean())
    return share, math.sqrt(share / (2 * network.gap))


def largest_resting_message(setting: Setting, values: Array, cap: float) -> float:
    """The largest |mean − f_ij / ρ_ij| once the values are even, if p ends at cap · T / s."""
    from spectralgossip.networks.potentials import steepest_drop  # It imports SciPy.

    share, time = share_and_time(setting)
    drops = steepest_drop(penalty_network(setting), values)
    return float((abs(values.mean(axis=0)) + drops * share / (cap * time)).max())


def _growth(n: int, time: float) -> float:
    """s·p in round n."""
    if time < _SHORTEST_TIME_TO_SWING or n >= _END_OF_SWINGS * time:
        return min(n + 1, _CAP * time)
    return min(2 * (n + 1), time * (_MIDDLE + _SWING * math.sin(math.tau * n / (_PERIOD * time))))


def _penalty(step: Step, arcs: Arcs) -> Array:
    p, _, weight = step
    return p * weight * arcs.outgoing if weight else p * arcs.weights


def _release(silence: Array, is_new: Array, p: float, arcs: Arcs) -> Array:
    """On each arc, the share of the way back to the agreed flow that is gone in this round."""
    xp, ones = array_namespace(silence), arcs.outgoing
    is_quiet = xp.where(silence > _PATIENCE, ones, 0.0 * ones)
    has_detour = arcs.spread(arcs.total(ones - is_quiet)) + 2 * is_new >= 2
    return xp.where(has_detour, is_quiet, min(1.0, _SLOW_RELEASE / p) * is_quiet)
