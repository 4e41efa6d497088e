"""``flows``: acceleration that survives lost, late and noisy messages.

With the penalty ρ_ij = p W_ij, long waves travel with a damping that falls as 1/p. So p grows in
step with n, as in the EPD equation, until the slowest mode is damped about critically. On a slow
network p then oscillates a few times about that value, since a damping that varies at the mode's
own frequency drains it faster still.

A node goes on adding to the flow of a link that is silent. That keeps the iteration stable, but on
a dead link the other end would never match it. So after an unusually long silence the node moves
that flow back to the last value that both ends agreed on, and the rest of the network settles
without the link. If the link returns, it carries on from there.

Both ends of a link must have one penalty. Degree weights differ at the two ends, so with them every
link gets the same: the weight 1 / (1 + the largest degree) stands for W_ij.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from spectralgossip._base.weak_cache import weak_cache
from spectralgossip.algorithms.base import Advice, Algorithm, Requirements, Setting
from spectralgossip.algorithms.messages import Arcs, Array, Inbox, array_namespace
from spectralgossip.faults.base import Effect

if TYPE_CHECKING:
    from spectralgossip.networks.network import Network

# Short waves lose 2(1 − θ) in a round, and must die as fast as the longest. In noise they must die
# faster, since each message feeds them.
_LOSS_OF_SHORT_WAVES = 0.35
_MOST_RELAXATION, _MOST_IN_NOISE, _LEAST_RELAXATION = 0.99, 0.85, 0.8
# s·p ends at this multiple of the time T of `share_and_time`: a little above critical damping.
_CAP = 1.07
# Until then it swings about _MIDDLE by ±_SWING. These, and the period and the end of the swings,
# are in units of T. Swings gain nothing if T is only a few rounds.
_MIDDLE, _SWING, _PERIOD, _END_OF_SWINGS = 1.02, 0.15, 4, 12
_SHORTEST_TIME_TO_SWING = 10
# A link is quiet once the node's links have each been heard so many times, on average, without it.
# It is not quite 4, so that no count of messages equals it and rounding can't tip the comparison.
_PATIENCE = 4.0001
# A node with one link left may be on a chain, which must wait for the other. It lets go slowly.
_SLOW_RELEASE = 0.2


class FlowsStep(NamedTuple):
    """The parameters of one round."""

    penalty_scale: float
    """p."""
    relaxation: float
    """θ."""
    even_weight: float
    """The weight that all links have in the place of W_ij, or 0 if each has its own."""


class FlowsState(NamedTuple):
    """Two arrays on nodes, and then four on arcs."""

    x: Array
    initial: Array
    flows: Array
    agreed: Array
    """The flow on which both ends last agreed."""
    silence: Array
    """How often the node's links have been heard, on average, since this one was."""
    is_new: Array
    """1 until the neighbour is first heard, and then 0."""


class _FlowsAdvice(Advice):
    rank = 0
    safe_faults = frozenset(
        {Effect.DROPS_BOTH_WAYS, Effect.DROPS_ONE_WAY, Effect.DELAYS, "noise", "bits"}
    )

    def mixing_time(self, setting: Setting) -> float:
        return 1 + share_and_time(setting)[1]

    def span_needed(self, setting: Setting, values: Array) -> float:
        at_rest = largest_resting_message(setting, values, _CAP)
        return max(super().span_needed(setting, values), at_rest)


@dataclass(frozen=True)
class Flows(Algorithm):
    """``flows``: relaxed ADMM with a growing penalty, which keeps the mean whatever is lost.

    Node i keeps f_ij, all that it believes it has received from its neighbour j. With the penalty
    ρ_ij = p_n W_ij and the relaxation θ, a round is::

        m_ij = x_i − f_ij / ρ_ij                  (the message to j)
        d_ij = θ (ρ_ij (m_ji − x_i) − f_ij)       (0 if m_ji is lost)
        f_ij ← f_ij + d_ij − ρ_ij Σ_k d_ik / (1 + Σ_k ρ_ik)
        x_i  = x⁰_i + Σ_j f_ij

    Each message gives the sender's present state, so it makes up for all that were lost. At rest
    f_ij = −f_ji, and the mean is exact. With a constant p it is the R-ADMM of Bastianello, Carli,
    Schenato and Todescato, "Asynchronous distributed optimization over lossy networks via relaxed
    ADMM" (2021), for the least Σ (x_i − x⁰_i)². Here p grows with n, up to about 1 / √gap.

    If a node's own value x⁰_i changes, its estimate changes by as much and the flows go on from
    where they are. So the estimates follow a moving mean, and a drift that all share costs nothing.

    Use it when messages are lost, late or noisy, or when the values move, where it is usually the
    default. It needs the gap, and links that work both ways. If W has negative entries, ρ follows
    max-degree weights instead.
    """

    name = "flows"
    requirements = Requirements(
        needs_spectrum=True,
        sends_on_arcs=True,
        can_restart=False,
        follows_moving_mean=True,
        needs_symmetry=False,
    )
    advice = _FlowsAdvice()
    step_type = FlowsStep
    asynchronous_variant = "spectralgossip.algorithms.asynchronous.flows:ASYNCHRONOUS_FLOWS"

    def schedule(self, setting: Setting, count: int) -> Iterator[FlowsStep]:
        network, (share, time) = penalty_network(setting), share_and_time(setting)
        cap = _CAP * time
        is_reweighted = network is not setting.network
        weight = share * len(network) / network.edge_count / 2 if is_reweighted else 0.0
        most = _MOST_IN_NOISE if setting.faults.distorts else _MOST_RELAXATION
        relaxation = max(_LEAST_RELAXATION, min(most, 1 - _LOSS_OF_SHORT_WAVES / cap))
        return (FlowsStep(_growth(n, time) / share, relaxation, weight) for n in range(count))

    def settling_rounds(self, setting: Setting) -> int:
        return math.ceil(_END_OF_SWINGS * share_and_time(setting)[1]) + 1

    def start(self, x: Array, arcs: Arcs) -> FlowsState:
        flows = 0.0 * arcs.spread(x)
        return FlowsState(x, 1.0 * x, flows, 1.0 * flows, 0.0 * arcs.outgoing, 1.0 * arcs.outgoing)

    def with_new_values(self, state: FlowsState, x: Array) -> FlowsState:
        return state._replace(x=state.x + (x - state.initial), initial=x)

    def send(self, state: FlowsState, step: FlowsStep, arcs: Arcs) -> Array:
        return arcs.spread(state.x) - state.flows / _penalty(step, arcs)

    def update(self, state: FlowsState, step: FlowsStep, inbox: Inbox) -> FlowsState:
        x, initial, flows, agreed, silence, is_new = state
        arcs, heard, xp = inbox.arcs, inbox.heard, array_namespace(x)
        penalty, unheard = _penalty(step, arcs), 1 - heard
        pull = penalty * (inbox.messages - arcs.spread(x))
        agreed = xp.where(heard > 0, (pull + flows) / 2, agreed)
        change = step.relaxation * heard * (pull - flows)
        silence, is_new = unheard * silence, unheard * is_new
        if xp.any(unheard > 0):
            silence = silence + unheard * arcs.spread(arcs.total(heard) / arcs.total(arcs.outgoing))
            release = _release(silence, is_new, step.penalty_scale, arcs)
            change = change + release * (agreed - flows)
        shift = arcs.total(change) / (1 + arcs.total(penalty))
        flows = flows + change - penalty * arcs.spread(shift)
        return FlowsState(initial + arcs.total(flows), initial, flows, agreed, silence, is_new)


FLOWS = Flows()


def penalty_network(setting: Setting) -> Network:
    """The network with the symmetric, non-negative W that the penalties follow."""
    network = setting.network
    is_suited = network.weights != "degree" and not network.is_signed
    return network if is_suited else _evenly_weighted(network)


@weak_cache
def _evenly_weighted(network: Network) -> Network:
    return network.reweighted("max-degree")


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


def _penalty(step: FlowsStep, arcs: Arcs) -> Array:
    """ρ_ij on each arc."""
    if step.even_weight:
        return step.penalty_scale * step.even_weight * arcs.outgoing
    return step.penalty_scale * arcs.weights


def _release(silence: Array, is_new: Array, p: float, arcs: Arcs) -> Array:
    """On each arc, how far its flow moves back to the agreed one in this round, from 0 to 1."""
    xp, ones = array_namespace(silence), arcs.outgoing
    is_quiet = xp.where(silence > _PATIENCE, ones, 0.0 * ones)
    has_detour = arcs.spread(arcs.total(ones - is_quiet)) + 2 * is_new >= 2
    return xp.where(has_detour, is_quiet, min(1.0, _SLOW_RELEASE / p) * is_quiet)
