"""The loop on Poisson clocks: it applies an algorithm's compiled rule to batches of rings.

The estimates are read at each whole time n, by when there have been about n exchanges per edge.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled, prefetch
from spectralgossip._base.context import parallel_for
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
)
from spectralgossip.algorithms.base import Setting, State
from spectralgossip.engines.clocks import RINGS_AT_ONCE, Activations, Distortion, PoissonClocks

_FIRST_RINGS = 2**9
_MOST_ESTIMATES = 2**21
_THREADED_RINGS = 2**14
_LOOK_AHEAD = 16
_CACHED_NODES = 2**14


def readings(
    algorithm: AsynchronousAlgorithm, setting: Setting, x: Floats, seed: int, count: int
) -> Iterator[tuple[Floats, Integers]]:
    """The estimates at n = 0, 1, …, count, and the messages sent by then, in blocks of several n.

    x has the shape (nodes, signals), and a block's estimates (n, nodes, signals). All signals share
    the rings and what is lost.
    """
    yield x[None], np.zeros(1, np.int64)
    if not count:
        return
    (nodes, signals), edges = x.shape, setting.network.edge_count
    clocks = PoissonClocks(
        setting, seed, with_times=algorithm.uses_time, with_links=not algorithm.picks_its_links
    )
    states = list(map(algorithm.starter(setting, seed), x.T))
    distortions = [Distortion(setting.faults, seed, signal) for signal in range(signals)]
    loop = _loop(type(algorithm).on_exchange, type(algorithm).read)

    def play(rings: Activations, n: int, estimates: Floats, signal: int) -> None:
        wire = distortions[signal].wire(len(rings.edges))
        loop(states[signal], rings, wire, n, estimates[signal])

    # Blocks start short, so that a run which soon meets its tolerance does little in vain.
    longest = max(1, min(RINGS_AT_ONCE // edges, _MOST_ESTIMATES // x.size))
    n, sent = 0, 0
    while n < count:
        units = min(max(n, _FIRST_RINGS // edges, 1), longest, count - n)
        estimates = np.empty((signals, units, nodes))
        for ticks_left in reversed(range(clocks.ticks_in_unit)):
            rings, messages = clocks.ring(units)
            messages += sent
            sent = messages[-1]
            wanted = np.empty((signals, 0, nodes)) if ticks_left else estimates
            is_brief = signals == 1 or len(rings.edges) < _THREADED_RINGS
            parallel_for(partial(play, rings, n, wanted), range(signals), workers=int(is_brief))
        yield estimates.transpose(1, 2, 0), messages
        n += units


@cache
def _loop(on_exchange: Callable[..., None], read: Callable[..., None]) -> Callable[..., Any]:
    """The compiled loop of a rule. As arguments, its functions would defeat Numba's cache."""

    def loop(
        state: State, rings: Activations, wire: MessageDistortion, n: int, estimates: Floats
    ) -> None:
        stops, edges, pairs, times, hears = rings
        start, is_large = 0, len(state[0]) > _CACHED_NODES
        for tick in range(len(stops)):
            for k in range(start, stops[tick]):
                # On a large network the wait for memory would take longer than the rule.
                ahead = k + _LOOK_AHEAD
                if is_large and ahead < len(edges):
                    prefetch(state[0], pairs[ahead, 0])
                    prefetch(state[0], pairs[ahead, 1])
                    if len(state) > 1:
                        prefetch(state[-1], edges[ahead])
                time = times[k] if len(times) else 0.0
                i_hears, j_hears = (hears[k, 0], hears[k, 1]) if len(hears) else (True, True)
                exchange = Exchange(time, edges[k], pairs[k, 0], pairs[k, 1], i_hears, j_hears, k)
                on_exchange(state, exchange, wire)
            start = stops[tick]
            if len(estimates):
                read(state, n + tick + 1.0, estimates[tick])

    return compiled(loop)
