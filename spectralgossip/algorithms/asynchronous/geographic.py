"""Path averaging: a message is routed towards a random node, and all on its way take their mean."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.errors import InputError
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
)
from spectralgossip.algorithms.base import Advice, Setting
from spectralgossip.faults.faulty_network import FaultyNetwork

TRIES = 16
"""How often a hop is tried. One that fails half the time then ends a path once in 65,536."""
ROUTE_STREAM = 31
"""With the seed, it names the random stream of the routes."""

# Its hops draw their own failures, independently, from each link's rate of success.
_INDEPENDENT_FAILURES = frozenset({"link_failure", "sleep", "dead"})
_NO_ARC = -1
_ROUTE = np.dtype([("length", int), ("target", int), ("next_arc", int), ("failures", int)])


class RoutingTable(NamedTuple):
    """Where each node is, and its arcs: those from `first[v]` to `first[v + 1]`."""

    positions: tuple[Floats, ...]
    """An array for each axis. The compiler knows a tuple's length, and unrolls a loop over it."""
    first: Integers
    neighbours: Integers
    success: Floats
    """The probability that a hop along each arc succeeds. It is empty if all do."""


class PathState(NamedTuple):
    """The nodes' values, and the one message that is under way."""

    x: Floats
    path: Integers
    """The nodes that the message has visited, at the start of the array."""
    route: np.ndarray
    """One record: the path's `length`, its `target`, its `next_arc`, and the `failures` on that."""
    table: RoutingTable
    random: np.random.Generator


def _distance(positions: tuple[Floats, ...], v: int, target: int) -> float:
    """The squared distance. The target itself is nearer than a node in the same place."""
    total = 0.0
    for along in positions:
        total += (along[v] - along[target]) ** 2
    return -1.0 if v == target else total


def _next_arc(table: RoutingTable, v: int, target: int) -> int:
    """The arc from v to its neighbour nearest the target, if that is nearer than v."""
    best, least = _NO_ARC, _distance(table.positions, v, target)
    for arc in range(table.first[v], table.first[v + 1]):
        distance = _distance(table.positions, table.neighbours[arc], target)
        best = arc if distance < least else best
        least = min(distance, least)
    return best


def _on_exchange(state: PathState, exchange: Exchange, distortion: MessageDistortion) -> None:
    """Start a path if none is under way, try one hop, and average along the path if it ends."""
    x, path, route, table, random = state.x, state.path, state.route[0], state.table, state.random
    while route.next_arc == _NO_ARC:
        path[0], route.target = int(random.random() * len(x)), int(random.random() * len(x))
        route.length, route.next_arc = 1, _next_arc(table, path[0], route.target)
    arc = route.next_arc
    if not len(table.success) or random.random() < table.success[arc]:
        path[route.length] = table.neighbours[arc]
        route.length += 1
        route.next_arc, route.failures = _next_arc(table, table.neighbours[arc], route.target), 0
    elif route.failures + 1 < TRIES:
        route.failures += 1
    else:
        route.next_arc, route.failures = _NO_ARC, 0
    if route.next_arc == _NO_ARC:
        total = 0.0
        for k in range(route.length):
            total += x[path[k]]
        for k in range(route.length):
            x[path[k]] = total / route.length


def _routing_table(setting: Setting, seed: int) -> RoutingTable:
    """The network without the links that always fail."""
    positions, faulty = setting.network.positions, FaultyNetwork(setting.network, setting.faults)
    assert positions is not None
    arcs, success = faulty.arcs, faulty.success_rates(seed)[faulty.arcs.edge_of]
    is_live = success > 0
    if not is_live.any():
        raise InputError("every link always fails: give some of them a rate below 1.")
    # Scaling by a power of two changes no comparison, and keeps the squares in range.
    exponent = np.frexp(np.abs(positions).max())[1]
    degrees = np.bincount(arcs.nodes[is_live], minlength=len(positions))
    return RoutingTable(
        positions=tuple(np.ldexp(along, -exponent) for along in positions.T),
        first=np.append(0, degrees.cumsum()).astype(np.uint32),
        neighbours=arcs.neighbours[is_live].astype(np.uint32),
        success=success[is_live] if success.min() < 1 else np.empty(0),
    )


class _GeographicAdvice(Advice):
    safe_faults = _INDEPENDENT_FAILURES


@dataclass(frozen=True)
class Geographic(AsynchronousAlgorithm):
    """Geographic gossip with path averaging: x_v ← the mean of x over a path, for each v on it.

    A source and a target are drawn uniformly. The message hops to the neighbour nearest the target,
    the first on a tie, for as long as that is nearer than where it is. The sum goes out and the
    mean comes back, so a hop costs one exchange, and one message is under way at a time. A hop that
    fails is tried up to 16 times, and then the path ends there. No route takes a dead link.

    It is from Bénézit, Dimakis, Thiran and Vetterli, "Order-optimal consensus through randomized
    path averaging" (2010). Use it where the nodes know their positions, and the network has no
    large holes.
    """

    name = "geographic"
    label = "path averaging"
    requirements = replace(
        AsynchronousAlgorithm.requirements,
        needs_positions=True,
        supported_faults=_INDEPENDENT_FAILURES,
        fault_refusals={
            **AsynchronousAlgorithm.requirements.fault_refusals,
            "burst": "its hops are taken to fail independently",
            "message_loss": "the mean must come back along the whole path",
            "noise": "its messages carry exact counts and addresses",
            "bits": "its messages carry sums, counts and addresses",
        },
    )
    advice = _GeographicAdvice()
    on_exchange = staticmethod(_on_exchange)
    uses_time = False
    picks_its_links = True

    def unsupported_reason(self, setting: Setting) -> str | None:
        if reason := super().unsupported_reason(setting):
            return reason
        positions = setting.network.positions
        assert positions is not None
        if (positions == positions[0]).all():
            return "routes by the nodes' positions, which are all the same: use 'flows'"
        return None

    def initialiser(self, setting: Setting, seed: int) -> Callable[[Floats], PathState]:
        table = _routing_table(setting, seed)
        # Each signal draws the same routes, from a generator of its own.
        return lambda x: PathState(
            x=x.copy(),
            path=np.empty(len(x), np.uint32),
            route=np.array([(0, 0, _NO_ARC, 0)], _ROUTE),
            table=table,
            random=np.random.default_rng([seed, ROUTE_STREAM]),
        )


GEOGRAPHIC = Geographic()
