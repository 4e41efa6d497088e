"""Continuized gossip: Nesterov's acceleration on Poisson clocks, with the gap and without."""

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
from spectralgossip.faults.faulty_network import FaultyNetwork
from spectralgossip.networks.laplacian import gap_and_resistance
from spectralgossip.networks.spectra.unweighted import laplacian_gap, laplacian_gap_upper_bound

DAMPING = 14
"""The k of `ContinuizedEPD`, found by measuring. With 3 it takes over twice as long."""
SQUARED_SPEED = 0.45
"""Its c² on perfect links. A network with a bridge allows 1/2 at most."""

# Both diverge unless they are told how often each link's exchanges fail, as they are for these.
_FAILURES_AT_KNOWN_RATES = frozenset({"link_failure", "sleep", "dead"})
_REFUSALS = {
    **AsynchronousAlgorithm.requirements.fault_refusals,
    "burst": "its momentum builds up during an outage",
    "message_loss": "a push that only one end takes can make it diverge",
}


class Nodes(NamedTuple):
    """Each node's x and z just after its last exchange, and the time τ of that."""

    x: Floats
    z: Floats
    last_time: Floats


def _at_rest(x: Floats) -> Nodes:
    return Nodes(x.copy(), x.copy(), np.zeros(len(x)))


def _drift(nodes: Nodes, v: int, decay: float) -> float:
    """How far x_v has moved towards z_v, once their difference has shrunk by the factor `decay`."""
    return (nodes.x[v] - nodes.z[v]) * (1 - decay) / 2


def _exchange(
    nodes: Nodes,
    exchange: Exchange,
    distortion: MessageDistortion,
    decay_i: float,
    decay_j: float,
    gamma: float,
) -> None:
    i, j = exchange.i, exchange.j
    drift_i, drift_j = _drift(nodes, i, decay_i), _drift(nodes, j, decay_j)
    d_i, d_j = transmit(distortion, exchange.row, nodes.x[i] - drift_i, nodes.x[j] - drift_j)
    _update_node(nodes, i, exchange.time, drift_i, d_i if exchange.i_hears else 0.0, gamma)
    _update_node(nodes, j, exchange.time, drift_j, d_j if exchange.j_hears else 0.0, gamma)


def _update_node(nodes: Nodes, v: int, time: float, drift: float, d: float, gamma: float) -> None:
    nodes.x[v] += d / 2 - drift
    nodes.z[v] += gamma * d + drift
    nodes.last_time[v] = time


class ContinuizedState(NamedTuple):
    """The nodes, and the constants η and γ."""

    nodes: Nodes
    eta: float
    gamma: float


def _decay(state: ContinuizedState, v: int, time: float) -> float:
    return math.exp(2 * state.eta * (state.nodes.last_time[v] - time))


def _on_exchange(
    state: ContinuizedState, exchange: Exchange, distortion: MessageDistortion
) -> None:
    decay_i = _decay(state, exchange.i, exchange.time)
    decay_j = _decay(state, exchange.j, exchange.time)
    _exchange(state.nodes, exchange, distortion, decay_i, decay_j, state.gamma)


def _read_estimates(state: ContinuizedState, time: float, estimates: Floats) -> None:
    for v in range(len(estimates)):
        estimates[v] = state.nodes.x[v] - _drift(state.nodes, v, _decay(state, v, time))


class _ContinuizedAdvice(Advice):
    rank = 3

    def mixing_time(self, setting: Setting) -> float:
        """1 / η, with the largest R that there can be."""
        return math.sqrt(2 / laplacian_gap(setting.network))

    def least_mixing_time(self, setting: Setting) -> float:
        return math.sqrt(2 / laplacian_gap_upper_bound(setting.network))


@dataclass(frozen=True)
class Continuized(AsynchronousAlgorithm):
    """Nesterov's acceleration on Poisson clocks, tuned to the network's gap.

    A node holds its estimate x and a second value z. Between its exchanges x + z stays, and x − z
    shrinks by the factor M = exp(−2η (t − τ)), where τ is the time of its last one. At an exchange,
    with d = x_j − x_i::

        x_i += d / 2,   z_i += γ d,   and the opposite at j.

    Here η = √(μ / 2R) and γ = 1 / √(2μR). μ is the gap of the Laplacian whose weights are the rates
    of successful exchanges, and R is the largest effective resistance between two neighbours.
    Too small an R diverges, and too large a one costs little. On a large network it is estimated
    from random currents (Spielman and Srivastava, 2011), or else bounded by 1 / the least rate.

    It is also called accelerated randomized gossip, and is from Even, Berthier, Bach, Flammarion,
    Hendrikx, Gaillard, Massoulié and Taylor, "Continuized accelerations of deterministic and
    stochastic gradient descents, and of gossip algorithms" (2021). Use it where an exchange
    succeeds or fails as a whole, at a known rate.
    """

    name = "continuized"
    requirements = replace(
        AsynchronousAlgorithm.requirements,
        needs_spectrum=True,
        supported_faults=_FAILURES_AT_KNOWN_RATES | {"noise", "bits"},
        fault_refusals=_REFUSALS,
    )
    advice = _ContinuizedAdvice()
    on_exchange = staticmethod(_on_exchange)
    read_estimates = staticmethod(_read_estimates)

    def initialiser(self, setting: Setting, seed: int) -> Callable[[Floats], ContinuizedState]:
        rates = FaultyNetwork(setting.network, setting.faults).success_rates(seed)
        gap, resistance = gap_and_resistance(setting.network, rates)
        eta, gamma = math.sqrt(gap / (2 * resistance)), 1 / math.sqrt(2 * gap * resistance)
        return lambda x: ContinuizedState(_at_rest(x), eta, gamma)


class EPDState(NamedTuple):
    """The nodes, and the constant c²."""

    nodes: Nodes
    squared_speed: float


def _epd_decay(state: EPDState, v: int, time: float) -> float:
    return (state.nodes.last_time[v] / time) ** DAMPING


def _epd_on_exchange(state: EPDState, exchange: Exchange, distortion: MessageDistortion) -> None:
    decay_i = _epd_decay(state, exchange.i, exchange.time)
    decay_j = _epd_decay(state, exchange.j, exchange.time)
    gamma = 2 * state.squared_speed / DAMPING * exchange.time
    _exchange(state.nodes, exchange, distortion, decay_i, decay_j, gamma)


def _epd_read_estimates(state: EPDState, time: float, estimates: Floats) -> None:
    for v in range(len(estimates)):
        estimates[v] = state.nodes.x[v] - _drift(state.nodes, v, _epd_decay(state, v, time))


class _ContinuizedEPDAdvice(Advice):
    def mixing_time(self, setting: Setting) -> float:
        return 2 * (1 + _ContinuizedAdvice().mixing_time(setting))

    def least_mixing_time(self, setting: Setting) -> float:
        return 2 * (1 + _ContinuizedAdvice().least_mixing_time(setting))


@dataclass(frozen=True)
class ContinuizedEPD(AsynchronousAlgorithm):
    """Continuized gossip that needs no gap: the Poisson clocks' counterpart of ``jacobi``.

    A node holds its estimate x and a second value z. Between its exchanges x + z stays, and x − z
    shrinks by the factor M = (τ / t)^k, where τ is the time of its last one. At an exchange, with
    d = x_j − x_i and γ = 2c² t / k::

        x_i += d / 2,   z_i += γ d,   and the opposite at j.

    On long waves its mean solves the EPD equation x_tt + (k + 1) x_t / t = −c² L x. It takes
    k = 14, and for c² 0.45 times the rate of successful exchanges on the worst link that is not
    dead. The exchange is that of Even and others (2021). The constants are empirical, and have no
    proof. Use it where nothing is known of the network but how often exchanges fail.
    """

    name = "continuized-epd"
    requirements = replace(
        AsynchronousAlgorithm.requirements,
        supported_faults=_FAILURES_AT_KNOWN_RATES | {"bits"},
        fault_refusals={**_REFUSALS, "noise": "its growing steps amplify that without bound"},
    )
    advice = _ContinuizedEPDAdvice()
    on_exchange = staticmethod(_epd_on_exchange)
    read_estimates = staticmethod(_epd_read_estimates)

    def initialiser(self, setting: Setting, seed: int) -> Callable[[Floats], EPDState]:
        rates = FaultyNetwork(setting.network, setting.faults).success_rates(seed)
        squared_speed = SQUARED_SPEED * float(rates.min(initial=1.0, where=rates > 0))
        return lambda x: EPDState(_at_rest(x), squared_speed)


CONTINUIZED = Continuized()
CONTINUIZED_EPD = ContinuizedEPD()
