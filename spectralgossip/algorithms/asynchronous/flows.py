"""`flows` on Poisson clocks: relaxed ADMM with a growing penalty, one edge at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
    transmit,
)
from spectralgossip.algorithms.base import Advice, Setting
from spectralgossip.algorithms.rounds.flows import (
    FLOWS,
    largest_resting_message,
    penalty_network,
    share_and_time,
)
from spectralgossip.networks.arcs import arcs_of

RELAXATION = 0.9
"""θ. It is the α of the EPD equation that long waves follow, and ADMM needs it below 1."""

# What the mixing time gains over that in rounds, as some edges are activated late, and each edge's
# flow must settle. It was measured on networks of many kinds.
_LAG = 2


class FlowsState(NamedTuple):
    """The state of all nodes.

    To change every f_ik at an exchange would cost a node's degree. So f_ik is stored as
    g_ik − W_ik U_i, and only U_i changes.
    """

    x: Floats
    own: Floats
    """The nodes' own values."""
    potentials: Floats
    """U_i."""
    strengths: Floats
    """s_i, the sum of W_ij over the links that i has heard."""
    stored_flows: Floats
    """g_ij and g_ji, in a row for each edge. It is NaN until that end first hears the other."""
    weights: Floats
    """W_ij on each edge."""
    mean_strength: float
    growth_time: float
    """The value of t + 1 at which p stops growing."""


def _flow(state: FlowsState, v: int, edge: int, end: int) -> float:
    """What v, which is the end 0 or 1 of the edge, has received along it."""
    stored = state.stored_flows[edge, end]
    return 0.0 if math.isnan(stored) else stored - state.weights[edge] * state.potentials[v]


def _add_flow(state: FlowsState, v: int, edge: int, end: int, p: float, d: float) -> None:
    if math.isnan(state.stored_flows[edge, end]):
        state.stored_flows[edge, end] = state.weights[edge] * state.potentials[v]
        state.strengths[v] += state.weights[edge]
    delta = d / (1 + p * state.strengths[v])
    state.stored_flows[edge, end] += d
    state.x[v] += delta
    state.potentials[v] += p * delta


def _on_exchange(state: FlowsState, exchange: Exchange, distortion: MessageDistortion) -> None:
    edge, i, j = exchange.edge, exchange.i, exchange.j
    p = min(exchange.time + 1, state.growth_time) / state.mean_strength
    rho = p * state.weights[edge]
    f_i, f_j = _flow(state, i, edge, 0), _flow(state, j, edge, 1)
    m_i, m_j = state.x[i] - f_i / rho, state.x[j] - f_j / rho
    difference_i, difference_j = transmit(distortion, exchange.row, m_i, m_j)
    # ρ (m_j − x_i) − f_ij is ρ (m_j − m_i) − 2 f_ij.
    if exchange.i_hears:
        _add_flow(state, i, edge, 0, p, RELAXATION * (rho * difference_i - 2 * f_i))
    if exchange.j_hears:
        _add_flow(state, j, edge, 1, p, RELAXATION * (rho * difference_j - 2 * f_j))


class _AsynchronousFlowsAdvice(Advice):
    rank = 0
    safe_faults = FLOWS.advice.safe_faults

    def mixing_time(self, setting: Setting) -> float:
        return _LAG + (1 + share_and_time(setting)[1])

    def span_needed(self, setting: Setting, values: Floats) -> float:
        at_rest = largest_resting_message(setting, values, 1.0)
        return max(super().span_needed(setting, values), at_rest)


@dataclass(frozen=True)
class AsynchronousFlows(AsynchronousAlgorithm):
    """Relaxed ADMM with a growing penalty, on Poisson clocks.

    Node i keeps f_ij, what it believes it has received from j, and x_i is its first value plus the
    sum of these. With s_i = Σ_j W_ij, their mean s̄, p = min(t + 1, √(s̄ / 2 gap)) / s̄ and
    θ = 0.9, an exchange is::

        m_i = x_i − f_ij / (p W_ij)                 (the message)
        d   = θ (p W_ij (m_j − x_i) − f_ij),        δ = d / (1 + p s_i)
        f_ij += d,   x_i += δ,   and f_ik −= p W_ik δ for every neighbour k.

    A node counts a link only from the first time it hears it, so one that is dead does no harm.
    While p grows, long waves follow x_tt + (2θ + 1) x_t / t = −(2θ² / s̄) (I − W) x, which is the
    EPD equation with α = θ.

    With a constant p it is from Bastianello, Carli, Schenato and Todescato, "Asynchronous
    Distributed Optimization over Lossy Networks via Relaxed ADMM" (2021), where it is called
    R-ADMM. Use it where messages can be lost or noisy: it reaches the true mean, and is told
    nothing of the faults.
    """

    name = "flows"
    requirements = replace(
        AsynchronousAlgorithm.requirements, needs_spectrum=True, follows_moving_mean=True
    )
    advice = _AsynchronousFlowsAdvice()
    on_exchange = staticmethod(_on_exchange)

    def initialiser(self, setting: Setting, seed: int) -> Callable[[Floats], FlowsState]:
        weights = arcs_of(penalty_network(setting)).edges.data
        mean_strength, growth_time = share_and_time(setting)
        return lambda x: FlowsState(
            x=x.copy(),
            own=x.copy(),
            potentials=np.zeros(len(x)),
            strengths=np.zeros(len(x)),
            stored_flows=np.full((len(weights), 2), np.nan),
            weights=weights,
            mean_strength=mean_strength,
            growth_time=growth_time,
        )

    def with_new_values(self, state: FlowsState, x: Floats) -> FlowsState:
        return state._replace(x=state.x + (x - state.own), own=x.copy())


ASYNCHRONOUS_FLOWS = AsynchronousFlows()
