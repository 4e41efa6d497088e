"""Poisson clocks: when each edge rings, who hears it, and what becomes of the numbers sent.

Each kind of draw has a random stream of its own. So a seed gives every algorithm the same rings and
faults, however the run is cut into batches.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled
from spectralgossip.algorithms.asynchronous.base import LinkRates, MessageDistortion
from spectralgossip.algorithms.base import Setting
from spectralgossip.faults.faults import Faults
from spectralgossip.faults.link_rates import edge_rates
from spectralgossip.networks.arcs import arcs_of

RINGS_AT_ONCE = 2**16
"""About the most rings in a batch. Their arrays stay in cache, and Ctrl-C waits for no more."""

_COUNTS, _EDGES, _TIMES, _DOWN, _LOST, _ASLEEP, _NOISE, _DITHER = range(8)
_STREAM = 30
_SEEN, _WAS_DOWN, _BURST = range(3)
_NO_ROWS = np.empty((0, 2))


class Activations(NamedTuple):
    """The rings of consecutive ticks that someone hears, in the order of time."""

    stops: Integers
    """For each tick, the number of rings up to its end."""
    edges: NDArray[np.uint32]
    pairs: NDArray[np.uint32]
    """The nodes i < j of each ring."""
    times: Floats
    """It is empty if they were not asked for."""
    hears: NDArray[np.bool_]
    """Whether i hears, and whether j does. It is empty if both always do."""


class PoissonClocks:
    """A clock of rate 1 on each edge. Time passes in ticks, which hold a batch of rings at most.

    Unless they come `with_links`, the rings are only counted: they name no edge, and none fails.
    """

    def __init__(self, setting: Setting, seed: int, *, with_times: bool, with_links: bool) -> None:
        edges = arcs_of(setting.network).edges
        self._pairs = np.column_stack([edges.row, edges.col]).astype(np.uint32)
        self.ticks_in_unit = 2 ** max(0, math.ceil(math.log2(edges.nnz / RINGS_AT_ONCE)))
        self._streams = [_stream(seed, kind) for kind in range(_NOISE)]
        self._rates = LinkRates.of(setting, seed) if with_links else LinkRates()
        self._with_links = with_links
        self._is_faulty = any(np.any(rate) for rate in self._rates)
        self._has_bursts = setting.faults.burst is not None
        self._with_times = with_times or self._has_bursts
        if self._has_bursts:
            self._links = np.zeros((edges.nnz, 3))
            self._links[:, _SEEN] = -np.inf
            self._links[:, _BURST] = edge_rates(setting.faults, "burst", setting.network)
        self._tick = 0

    def ring(self, ticks: int) -> tuple[Activations, Integers]:
        """The rings of the next ticks, and the number of messages sent up to the end of each."""
        counts = self._streams[_COUNTS].poisson(len(self._pairs) / self.ticks_in_unit, ticks)
        stops = counts.cumsum()
        blank = np.empty if self._with_links else np.zeros
        edges, pairs = blank(stops[-1], np.uint32), blank((stops[-1], 2), np.uint32)
        if self._with_links:
            compiled(_pick)(self._streams[_EDGES].random(len(edges)), self._pairs, edges, pairs)
        times = self._times(counts) if self._with_times else np.empty(0)
        hears, messages = np.empty((0, 2), bool), 2 * stops
        self._tick += ticks
        if self._is_faulty:
            hears, messages = self._heard(edges, times, stops)
            kept = np.flatnonzero(hears[:, 0] | hears[:, 1])
            stops, edges = kept.searchsorted(stops), edges[kept]
            pairs, hears = pairs.take(kept, axis=0), hears.take(kept, axis=0)
            times = times[kept] if self._with_times else times
        return Activations(stops, edges, pairs, times, hears), messages

    def _times(self, counts: Integers) -> Floats:
        times = self._streams[_TIMES].standard_exponential(counts.sum() + len(counts))
        compiled(_spread)(times, counts, self._tick, 1 / self.ticks_in_unit)
        return times[: -len(counts)]

    def _heard(
        self, edges: NDArray[np.uint32], times: Floats, stops: Integers
    ) -> tuple[NDArray[np.bool_], Integers]:
        down, lost, asleep = (
            rate[edges] if isinstance(rate, np.ndarray) else rate for rate in self._rates
        )
        hears, messages = np.ones((len(edges), 2), bool), 2 * stops
        if np.any(self._rates.lost):
            hears = self._streams[_LOST].random(hears.shape) >= lost
        if np.any(self._rates.down):
            draws = self._streams[_DOWN].random(len(edges))
            if self._has_bursts:
                down = np.full(len(edges), down)
                compiled(_outages)(self._links, edges, times, draws, down)
            hears[np.flatnonzero(draws < down)] = False
        if self._rates.asleep:
            sleepers = np.flatnonzero(self._streams[_ASLEEP].random(hears.size) < asleep) // 2
            hears[sleepers] = False
            messages -= sleepers.searchsorted(stops)
        return hears, messages


def _stream(seed: int, kind: int, signal: int = 0) -> np.random.Generator:
    """Drawing is a good part of the cost, so this is NumPy's quickest generator."""
    return np.random.Generator(np.random.SFC64([seed, _STREAM, kind, signal]))


def _pick(draws: Floats, of_edges: Integers, edges: Integers, pairs: Integers) -> None:
    """Turn uniform numbers into edges, and look up their nodes."""
    for k in range(len(draws)):
        edge = edges[k] = np.uint32(draws[k] * len(of_edges))
        pairs[k, 0], pairs[k, 1] = of_edges[edge, 0], of_edges[edge, 1]


def _spread(waits: Floats, counts: Integers, first_tick: int, length: float) -> None:
    """Turn count + 1 exponential waits for each tick into the times of its rings, in place.

    Stretched to fill the tick, they end at sorted uniform times, as a Poisson clock's rings do.
    """
    start = 0
    for tick, count in enumerate(counts):
        own, times, total = waits[start + tick : start + tick + count + 1], waits[start:], 0.0
        for k in range(count + 1):
            total += own[k]
            own[k] = total
        begin, stretch = (first_tick + tick) * length, length / total
        for k in range(count):
            times[k] = begin + stretch * own[k]
        start += count


def _outages(links: Floats, edges: Integers, times: Floats, draws: Floats, down: Floats) -> None:
    """Turn `down` from the share of time q that a link is down into its chance to be so now.

    A link comes up at the rate 1 / burst, and goes down at the rate q / (burst (1 − q)).
    """
    for k in range(len(edges)):
        edge, q = edges[k], down[k]
        if q < 1:
            memory = math.exp((links[edge, _SEEN] - times[k]) / (links[edge, _BURST] * (1 - q)))
            down[k] = q + (links[edge, _WAS_DOWN] - q) * memory
        links[edge, _SEEN], links[edge, _WAS_DOWN] = times[k], draws[k] < down[k]


class Distortion:
    """The noise and the rounding of one signal's messages."""

    def __init__(self, faults: Faults, seed: int, signal: int) -> None:
        self._deviation, self._dithers = faults.noise, faults.dither
        self._top, self._lowest, self._step = 0.0, 0.0, 0.0
        if faults.bits and faults.span:
            self._top, self._lowest = 2.0**faults.bits - 1, -faults.span
            self._step = 2 * faults.span / self._top
        if self._deviation or self._dithers:
            self._noise, self._dither = (_stream(seed, kind, signal) for kind in (_NOISE, _DITHER))

    def wire(self, exchanges: int) -> MessageDistortion:
        """What happens to the numbers of the next exchanges."""
        noise, rounding, shape = _NO_ROWS, _NO_ROWS, (exchanges, 2)
        if self._deviation:
            noise = self._noise.normal(0, self._deviation, shape)
        if self._top:
            rounding = self._dither.random(shape) if self._dithers else np.full(shape, 0.5)
        return MessageDistortion(noise, rounding, self._lowest, self._step, self._top)
