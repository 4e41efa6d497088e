"""Poisson clocks: when each edge is activated, who hears it, and how the numbers are distorted.

Each kind of draw has a random stream of its own. So a seed gives every algorithm the same
activations and faults, however the run is cut into batches.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled
from spectralgossip._base.errors import InputError
from spectralgossip.algorithms.asynchronous.base import MessageDistortion
from spectralgossip.algorithms.base import Setting
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect, Fault, poisson_stream
from spectralgossip.faults.batches import Delivery, Distortion, Levels
from spectralgossip.faults.faulty_network import FaultyNetwork
from spectralgossip.networks.arcs import NetworkArcs

BATCH_SIZE = 2**16
"""About the most activations in a batch. Its arrays stay in cache, and Ctrl-C waits for no more."""

_DROPS = (Effect.DROPS_BOTH_WAYS, Effect.DROPS_ONE_WAY)
_EFFECTS = (*_DROPS, Effect.DISTORTS)


class Activations(NamedTuple):
    """The activations of consecutive ticks in which a message arrives, in the order of time."""

    stops: Integers
    """For each tick, the number of activations up to its end."""
    edges: NDArray[np.uint32]
    pairs: NDArray[np.uint32]
    """The nodes i < j of each edge."""
    times: Floats
    """It is empty if the times were not drawn."""
    hears: NDArray[np.bool_]
    """Whether i hears, and whether j does. It is empty if both always do."""


class PoissonClocks:
    """A clock of rate 1 on each edge. Time passes in ticks, each of which fits in a batch.

    Without `with_links` the activations are only counted: they name no edge, and none fails.
    """

    def __init__(self, setting: Setting, seed: int, *, with_times: bool, with_links: bool) -> None:
        for name in setting.faults.active:
            if FAULTS[name].effect not in _EFFECTS:
                raise InputError(f"Poisson clocks can't apply {FAULTS[name].label}: use rounds.")
        self._network, self._seed = FaultyNetwork(setting.network, setting.faults), seed
        edges = self._network.arcs.edges
        self._pairs = np.column_stack([edges.row, edges.col]).astype(np.uint32)
        self.ticks_per_unit = 2 ** max(0, math.ceil(math.log2(edges.nnz / BATCH_SIZE)))
        self._count_stream, self._edge_stream, self._time_stream = (
            poisson_stream(seed, stream) for stream in range(3)
        )
        self._drops = self._network.start(seed, "poisson", effects=_DROPS) if with_links else []
        self._with_links, self._with_times = with_links, with_times or bool(self._drops)
        self._tick = 0

    def advance(self, ticks: int) -> tuple[Activations, Integers]:
        """The activations of the next ticks, and the messages sent up to the end of each."""
        counts = self._count_stream.poisson(len(self._pairs) / self.ticks_per_unit, ticks)
        stops = counts.cumsum()
        if self._with_links:
            edges = (self._edge_stream.random(stops[-1]) * len(self._pairs)).astype(np.uint32)
        else:
            edges = np.zeros(stops[-1], np.uint32)
        times = self._times(counts) if self._with_times else np.empty(0)
        hears, messages = np.empty((0, 2), bool), 2 * stops
        self._tick += ticks
        if self._drops:
            delivery = _ExchangeDelivery(self._network.arcs, edges, times)
            for fault in self._drops:
                fault.apply(delivery)
            messages -= (np.flatnonzero(delivery.is_silent) // 2).searchsorted(stops)
            kept = np.flatnonzero(delivery.hears[:, 0] | delivery.hears[:, 1])
            stops, edges, times = kept.searchsorted(stops), edges[kept], times[kept]
            hears = delivery.hears.take(kept, axis=0)
        return Activations(stops, edges, self._pairs.take(edges, axis=0), times, hears), messages

    def distorting_faults(self, signal: int) -> list[Fault[Distortion]]:
        """The faults that distort one signal's messages. Each signal has draws of its own."""
        return self._network.start(self._seed, "poisson", signal, effects=[Effect.DISTORTS])

    def _times(self, counts: Integers) -> Floats:
        times = self._time_stream.standard_exponential(counts.sum() + len(counts))
        compiled(_waits_to_times)(times, counts, self._tick, 1 / self.ticks_per_unit)
        return times[: -len(counts)]


def _waits_to_times(waits: Floats, counts: Integers, first_tick: int, tick_length: float) -> None:
    """Turn count + 1 exponential waits for each tick into its count times, in place.

    Stretched to fill the tick, the waits end at sorted uniform times, as in a Poisson process.
    """
    start = 0
    for tick, count in enumerate(counts):
        own, total = waits[start + tick : start + tick + count + 1], 0.0
        for k in range(count + 1):
            total += own[k]
            own[k] = total
        begin, stretch = (first_tick + tick) * tick_length, tick_length / total
        for k in range(count):
            waits[start + k] = begin + stretch * own[k]
        start += count


class _ExchangeDelivery(Delivery):
    """The messages of some exchanges. Each array has a row for each, and columns for i and j."""

    def __init__(self, arcs: NetworkArcs, edges: NDArray[np.uint32], times: Floats) -> None:
        self._arcs, self.edges, self.times = arcs, edges, times
        self.message_shape = self.node_shape = (len(edges), 2)
        self.hears = np.ones(self.message_shape, bool)
        self.is_silent = np.zeros(self.node_shape, bool)

    def for_messages(self, on_arcs: float | Floats) -> float | Floats:
        if not isinstance(on_arcs, np.ndarray):
            return on_arcs
        of_i = self._arcs.of_edges[self.edges]
        return np.column_stack([on_arcs[of_i], on_arcs[self._arcs.opposite[of_i]]])

    def drop_messages(self, is_lost: np.ndarray) -> None:
        self.hears &= ~is_lost

    def drop_edges(self, is_down: np.ndarray) -> None:
        self.hears[np.flatnonzero(is_down)] = False

    def silence_nodes(self, is_silent: np.ndarray) -> None:
        self.is_silent |= is_silent
        self.drop_edges(is_silent[:, 0] | is_silent[:, 1])


def draw_distortion(faults: Sequence[Fault[Distortion]], exchanges: int) -> MessageDistortion:
    """What these faults do to the numbers of the next exchanges, in a form that Numba takes."""
    drawn = Distortion((exchanges, 2), (exchanges, 2))
    for fault in faults:
        fault.apply(drawn)
    factors, errors, offsets = (
        np.empty((0, 2)) if each is None else np.asarray(each, float)
        for each in (drawn.factors, drawn.errors, drawn.offsets)
    )
    return MessageDistortion(factors, errors, offsets, drawn.levels or Levels(0.0, 0.0, 0.0))
