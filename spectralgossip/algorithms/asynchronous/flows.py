"""`flows` on Poisson clocks: relaxed ADMM with a growing penalty, one edge at a time.

Node i keeps f_ij, what it believes it has received from j, and x_i is its first value plus the sum
of these. With s_i = Σ_j W_ij, their mean s̄, and p = min(t + 1, √(s̄ / 2 gap)) / s̄, an exchange is

    m_i = x_i − f_ij / (p W_ij)                 (the message)
    d   = θ (p W_ij (m_j − x_i) − f_ij),        δ = d / (1 + p s_i)
    f_ij += d,   x_i += δ,   and f_ik −= p W_ik δ for every neighbour k.

The last step would cost a node's degree, so f_ik is stored as g_ik − W_ik U_i, and U_i gains p δ.
A node counts a link only from the first time it hears it, so one that is dead does no harm.

While p grows, long waves follow x_tt + (2θ + 1) x_t / t = −(2θ² / s̄) (I − W) x: EPD with α = θ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
    transmit,
)
from spectralgossip.algorithms.base import Advice, Setting, State
from spectralgossip.algorithms.rounds.flows import (
    largest_resting_message,
    penalty_network,
    share_and_time,
)
from spectralgossip.networks.arcs import arcs_of

RELAXATION = 0.9
"""θ."""

# Some clocks ring late, and each edge's flow must settle. Measured on networks of many kinds.
_LAG = 2

_X, _U, _S = range(3)
_AT_I, _AT_J, _WEIGHT = range(3)


def _flow(state: State, v: int, edge: int, end: int) -> float:
    """What v has received along an edge. Its g is NaN until it first hears that edge."""
    nodes, _, _, edges = state
    g = edges[edge, end]
    return 0.0 if math.isnan(g) else g - edges[edge, _WEIGHT] * nodes[v, _U]


def _hear(state: State, v: int, edge: int, end: int, p: float, d: float) -> None:
    nodes, _, _, edges = state
    if math.isnan(edges[edge, end]):
        edges[edge, end] = edges[edge, _WEIGHT] * nodes[v, _U]
        nodes[v, _S] += edges[edge, _WEIGHT]
    delta = d / (1 + p * nodes[v, _S])
    edges[edge, end] += d
    nodes[v, _X] += delta
    nodes[v, _U] += p * delta


def _meet(state: State, exchange: Exchange, wire: MessageDistortion) -> None:
    nodes, cap, mean_strength, edges = state
    edge, i, j = exchange.edge, exchange.i, exchange.j
    p = min(exchange.time + 1, cap) / mean_strength
    rho = p * edges[edge, _WEIGHT]
    f_i, f_j = _flow(state, i, edge, _AT_I), _flow(state, j, edge, _AT_J)
    of_i, of_j = nodes[i, _X] - f_i / rho, nodes[j, _X] - f_j / rho
    at_i, at_j = transmit(wire, exchange.row, of_i, of_j)
    # ρ (m_j − x_i) − f_ij is ρ (m_j − m_i) − 2 f_ij.
    if exchange.i_hears:
        _hear(state, i, edge, _AT_I, p, RELAXATION * (rho * at_i - 2 * f_i))
    if exchange.j_hears:
        _hear(state, j, edge, _AT_J, p, RELAXATION * (rho * at_j - 2 * f_j))


class _AsynchronousFlowsAdvice(Advice):
    rank = 0

    def is_safe(self, setting: Setting) -> bool:
        return True

    def mixing_time(self, setting: Setting) -> float:
        return _LAG + (1 + share_and_time(setting)[1])

    def span_needed(self, setting: Setting, values: Floats) -> float:
        at_rest = largest_resting_message(setting, values, 1.0)
        return max(super().span_needed(setting, values), at_rest)


@dataclass(frozen=True)
class AsynchronousFlows(AsynchronousAlgorithm):
    """It reaches the true mean whatever is lost, and is told nothing of the faults."""

    name = "flows"
    requirements = replace(AsynchronousAlgorithm.requirements, needs_spectrum=True)
    advice = _AsynchronousFlowsAdvice()
    on_exchange = staticmethod(_meet)

    def starter(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        weights = arcs_of(penalty_network(setting)).edges.data
        mean_strength, cap = share_and_time(setting)

        def start(x: Floats) -> State:
            nodes, edges = np.zeros((len(x), 3)), np.full((len(weights), 3), np.nan)
            nodes[:, _X], edges[:, _WEIGHT] = x, weights
            return nodes, cap, mean_strength, edges

        return start


FLOWS_PER_EVENT = AsynchronousFlows()
