"""Path averaging: a message is routed towards a random node, and all on its way take their mean.

It follows Bénézit, Dimakis, Thiran and Vetterli, "Order-optimal consensus through randomized path
averaging" (2010). A source and a target are drawn uniformly. The message hops to the neighbour
nearest the target, the first on a tie, for as long as that is nearer than where it is. The sum goes
out and the mean comes back, so a hop costs one exchange. A hop that fails is tried again, up
to 16 times in all, and then the path ends there. A dead link is no part of any route.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.errors import InputError
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    LinkRates,
    MessageDistortion,
)
from spectralgossip.algorithms.base import Advice, Setting, State
from spectralgossip.networks.arcs import arcs_of

TRIES = 16
ROUTE_STREAM = 31
"""With the seed, it names the random stream of the routes."""

_LENGTH, _TARGET, _NEXT, _FAILED = range(4)


class RoutingTable(NamedTuple):
    """Where each node is, and its arcs: those from `first[v]` to `first[v + 1]`."""

    positions: tuple[Floats, ...]
    """An array for each axis. The compiler knows a tuple's length, and unrolls a loop over it."""
    first: Integers
    neighbours: Integers
    success: Floats
    """The probability that a hop along each arc succeeds. It is empty if all do."""


def _distance(positions: tuple[Floats, ...], v: int, target: int) -> float:
    """The squared distance. The target itself is nearer than a node in the same place."""
    total = 0.0
    for along in positions:
        total += (along[v] - along[target]) ** 2
    return -1.0 if v == target else total


def _next_arc(chart: RoutingTable, v: int, target: int) -> int:
    """The arc from v to its neighbour nearest the target, or −1 if none is nearer than v."""
    target = np.uint32(target)  # type: ignore[assignment]  # It spares a test for a negative index.
    best, least = -1, _distance(chart.positions, v, target)
    for arc in range(chart.first[v], chart.first[v + 1]):
        distance = _distance(chart.positions, chart.neighbours[arc], target)
        best = arc if distance < least else best
        least = min(distance, least)
    return best


def _meet(state: State, exchange: Exchange, wire: MessageDistortion) -> None:
    x, path, route, chart, random = state
    while route[_NEXT] < 0:
        path[0], route[_TARGET] = int(random.random() * len(x)), int(random.random() * len(x))
        route[_LENGTH], route[_NEXT] = 1, _next_arc(chart, path[0], route[_TARGET])
    arc = route[_NEXT]
    if not len(chart.success) or random.random() < chart.success[arc]:
        path[route[_LENGTH]] = chart.neighbours[arc]
        route[_LENGTH] += 1
        route[_NEXT], route[_FAILED] = _next_arc(chart, chart.neighbours[arc], route[_TARGET]), 0
    elif route[_FAILED] + 1 < TRIES:
        route[_FAILED] += 1
    else:
        route[_NEXT], route[_FAILED] = -1, 0
    if route[_NEXT] < 0:
        total = 0.0
        for k in range(route[_LENGTH]):
            total += x[path[k], 0]
        for k in range(route[_LENGTH]):
            x[path[k], 0] = total / route[_LENGTH]


class _GeographicAdvice(Advice):
    def is_safe(self, setting: Setting) -> bool:
        return True


@dataclass(frozen=True)
class Geographic(AsynchronousAlgorithm):
    """Each ring of any clock is one hop of the one message that is under way."""

    name = "geographic"
    label = "path averaging"
    on_exchange = staticmethod(_meet)
    uses_time = False
    picks_its_links = True
    requirements = replace(
        AsynchronousAlgorithm.requirements,
        needs_positions=True,
        cannot_bear={
            **AsynchronousAlgorithm.requirements.cannot_bear,
            "burst": "its hops are taken to fail independently",
            "message_loss": "the mean must come back along the whole path",
            "noise": "its messages carry exact counts and addresses",
            "bits": "its messages carry sums, counts and addresses",
        },
    )
    advice = _GeographicAdvice()

    def unsupported_reason(self, setting: Setting) -> str | None:
        if unsupported_reason := super().unsupported_reason(setting):
            return unsupported_reason
        positions = setting.network.positions
        assert positions is not None
        if (positions == positions[0]).all():
            return "routes by the nodes' positions, which are all the same: use 'flows'"
        return None

    def starter(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        network = setting.network
        assert network.positions is not None
        arcs, rates = (
            arcs_of(network),
            LinkRates.of(setting, seed).success(network.edge_count),
        )
        success = np.empty(2 * len(rates))
        success[arcs.of_edges] = success[arcs.opposite[arcs.of_edges]] = rates
        is_live = success > 0
        if not is_live.any():
            raise InputError("every link always fails: give some of them a rate below 1.")
        # A power of two changes no comparison, and keeps the squares in range.
        exponent = np.frexp(np.abs(network.positions).max())[1]
        chart = RoutingTable(
            tuple(np.ldexp(along, -exponent) for along in network.positions.T),
            np.append(0, np.bincount(arcs.nodes[is_live], minlength=len(network)).cumsum()).astype(
                np.uint32
            ),
            arcs.neighbours[is_live].astype(np.uint32),
            success[is_live] if rates.min() < 1 else np.empty(0),
        )
        # Each signal draws the same routes, from a generator of its own.
        return lambda x: (
            x[:, None].copy(),
            np.empty(len(x), np.uint32),
            np.array([0, 0, -1, 0]),
            chart,
            np.random.default_rng([seed, ROUTE_STREAM]),
        )


GEOGRAPHIC = Geographic()
