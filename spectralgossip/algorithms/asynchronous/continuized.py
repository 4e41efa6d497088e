"""Continuized gossip: Nesterov's acceleration on Poisson clocks, with the gap and without.

A node holds its estimate x and a second value z. Between its exchanges the two drift together:
x − z shrinks by a factor M, and x + z stays. At an exchange, with d = x_j − x_i,

    x_i += d / 2,   z_i += γ d,   and the opposite at j.

The first is from Even, Berthier, Bach, Flammarion, Hendrikx, Gaillard, Massoulié and Taylor,
"Continuized accelerations of deterministic and stochastic gradient descents, and of gossip
algorithms" (2021). Both diverge unless they are told how often each link's exchanges fail.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    LinkRates,
    MessageDistortion,
    transmit,
)
from spectralgossip.algorithms.base import Advice, Setting, State
from spectralgossip.networks.laplacian import gap_and_resistance
from spectralgossip.networks.spectra.unweighted import laplacian_gap, laplacian_gap_upper_bound

DAMPING = 14
"""The k of the gap-free one. With 3 it takes over twice as long."""
SQUARED_SPEED = 0.45
"""Its c² on perfect links. A network with a bridge allows 1/2 at most."""

_X, _Z, _LAST = range(3)
_REFUSED = {
    **AsynchronousAlgorithm.requirements.cannot_bear,
    "burst": "its momentum builds up during an outage",
    "message_loss": "a push that only one end takes can make it diverge",
}


def _drift(nodes: Floats, v: int, kept: float) -> float:
    """How far x_v moves towards z_v while their difference shrinks by the factor `kept`."""
    return (nodes[v, _X] - nodes[v, _Z]) * (1 - kept) / 2


def _exchange(
    nodes: Floats,
    exchange: Exchange,
    wire: MessageDistortion,
    kept_i: float,
    kept_j: float,
    gamma: float,
) -> None:
    i, j = exchange.i, exchange.j
    drift_i, drift_j = _drift(nodes, i, kept_i), _drift(nodes, j, kept_j)
    at_i, at_j = transmit(wire, exchange.row, nodes[i, _X] - drift_i, nodes[j, _X] - drift_j)
    _move(nodes, i, exchange.time, drift_i, at_i if exchange.i_hears else 0.0, gamma)
    _move(nodes, j, exchange.time, drift_j, at_j if exchange.j_hears else 0.0, gamma)


def _move(nodes: Floats, v: int, time: float, drift: float, d: float, gamma: float) -> None:
    nodes[v, _X] += d / 2 - drift
    nodes[v, _Z] += gamma * d + drift
    nodes[v, _LAST] = time


def _nodes(x: Floats) -> Floats:
    return np.column_stack([x, x, np.zeros(len(x))])


def _exp(z: float) -> float:
    """exp(z) for z ≤ 0. Near 0 Padé's form of degree 6 is as exact, and spares a call."""
    if z < -0.5:
        return math.exp(z)
    square = z * z
    even = 665280 + square * (75600 + square * (840 + square))
    odd = z * (332640 + square * (10080 + 42 * square))
    return (even + odd) / (even - odd)


def _meet(state: State, exchange: Exchange, wire: MessageDistortion) -> None:
    nodes, eta, gamma = state
    kept_i = _exp(2 * eta * (nodes[exchange.i, _LAST] - exchange.time))
    kept_j = _exp(2 * eta * (nodes[exchange.j, _LAST] - exchange.time))
    _exchange(nodes, exchange, wire, kept_i, kept_j, gamma)


def _read(state: State, time: float, estimates: Floats) -> None:
    nodes, eta, _ = state
    for v in range(len(nodes)):
        kept = _exp(2 * eta * (nodes[v, _LAST] - time))
        estimates[v] = nodes[v, _X] - _drift(nodes, v, kept)


class _ContinuizedAdvice(Advice):
    rank = 3

    def mixing_time(self, setting: Setting) -> float:
        """1 / η, with the largest R that there can be."""
        return math.sqrt(2 / laplacian_gap(setting.network))

    def least_mixing_time(self, setting: Setting) -> float:
        return math.sqrt(2 / laplacian_gap_upper_bound(setting.network))


@dataclass(frozen=True)
class Continuized(AsynchronousAlgorithm):
    """M = exp(−2η (t − τ)) since the node's last exchange τ; η = √(μ / 2R) and γ = 1 / √(2μR).

    μ is the gap of the Laplacian whose weights are the rates of successful exchanges, and R is the
    largest effective resistance between two neighbours.
    """

    name = "continuized"
    on_exchange, read = staticmethod(_meet), staticmethod(_read)
    requirements = replace(
        AsynchronousAlgorithm.requirements, needs_spectrum=True, cannot_bear=_REFUSED
    )
    advice = _ContinuizedAdvice()

    def starter(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        network = setting.network
        gap, resistance = gap_and_resistance(
            network, LinkRates.of(setting, seed).success(network.edge_count)
        )
        eta, gamma = math.sqrt(gap / (2 * resistance)), 1 / math.sqrt(2 * gap * resistance)
        return lambda x: (_nodes(x), eta, gamma)


def _meet_without_gap(state: State, exchange: Exchange, wire: MessageDistortion) -> None:
    nodes, squared_speed = state
    kept_i = (nodes[exchange.i, _LAST] / exchange.time) ** DAMPING
    kept_j = (nodes[exchange.j, _LAST] / exchange.time) ** DAMPING
    _exchange(nodes, exchange, wire, kept_i, kept_j, 2 * squared_speed / DAMPING * exchange.time)


def _read_without_gap(state: State, time: float, estimates: Floats) -> None:
    nodes = state[0]
    for v in range(len(nodes)):
        estimates[v] = nodes[v, _X] - _drift(nodes, v, (nodes[v, _LAST] / time) ** DAMPING)


class _ContinuizedEPDAdvice(Advice):
    def mixing_time(self, setting: Setting) -> float:
        return 2 * (1 + _ContinuizedAdvice().mixing_time(setting))

    def least_mixing_time(self, setting: Setting) -> float:
        return 2 * (1 + _ContinuizedAdvice().least_mixing_time(setting))


@dataclass(frozen=True)
class ContinuizedEPD(AsynchronousAlgorithm):
    """M = (τ / t)^k and γ = 2c² t / k, which need nothing of the network.

    On long waves its mean solves the EPD equation x_tt + (k + 1) x_t / t = −c² L x. With faults,
    c² is multiplied by the rate of successful exchanges on the worst link that is not dead.
    """

    name = "continuized-epd"
    on_exchange, read = staticmethod(_meet_without_gap), staticmethod(_read_without_gap)
    requirements = replace(
        AsynchronousAlgorithm.requirements,
        cannot_bear={
            **_REFUSED,
            "noise": "its growing steps amplify that without bound",
        },
    )
    advice = _ContinuizedEPDAdvice()

    def starter(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        rates = LinkRates.of(setting, seed).success(setting.network.edge_count)
        squared_speed = SQUARED_SPEED * float(rates.min(initial=1.0, where=rates > 0))
        return lambda x: (_nodes(x), squared_speed)


CONTINUIZED = Continuized()
CONTINUIZED_EPD = ContinuizedEPD()
