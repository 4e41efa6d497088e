"""The loop on Poisson clocks: it applies an algorithm's compiled rule to batches of exchanges.

The estimates are read at each whole time n, by when there have been about n exchanges per edge.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled
from spectralgossip._base.context import parallel_for
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
)
from spectralgossip.algorithms.base import Setting
from spectralgossip.engines.clocks import BATCH_SIZE, Activations, PoissonClocks, draw_distortion

# Blocks start with about so many exchanges and then double, so a short run does little in vain.
_FIRST_BLOCK = 2**9
# The most numbers in a block of estimates, which then takes 16 MB.
_MOST_ESTIMATES = 2**21
# With fewer exchanges in a batch, handing the signals to threads costs more than it saves.
_LEAST_FOR_THREADS = 2**14


def estimate_blocks(
    algorithm: AsynchronousAlgorithm,
    setting: Setting,
    x: Floats,
    seed: int,
    count: int,
    later_values: Floats | tuple[()] = (),
) -> Iterator[tuple[Floats, Integers]]:
    """The estimates at n = 0, 1, …, count, and the messages sent by then, in blocks of several n.

    x has the shape (nodes, signals), and a block's estimates (n, nodes, signals). All signals share
    the activations and what is lost. The nodes' own values become ``later_values[n]`` at time n.
    """
    yield x[None], np.zeros(1, np.int64)
    if not count:
        return
    (nodes, signals), edges = x.shape, setting.network.edge_count
    clocks = PoissonClocks(
        setting, seed, with_times=algorithm.uses_time, with_links=not algorithm.picks_its_links
    )
    states = list(map(algorithm.initialiser(setting, seed), x.T))
    faults = [clocks.distorting_faults(signal) for signal in range(signals)]
    loop = _compiled_loop(type(algorithm).on_exchange, type(algorithm).read_estimates)

    def run_signal(batch: Activations, n: int, estimates: Floats, signal: int) -> None:
        distortion = draw_distortion(faults[signal], len(batch.edges))
        loop(states[signal], batch, distortion, n, estimates[signal])

    longest_block = max(1, min(BATCH_SIZE // edges, _MOST_ESTIMATES // x.size))
    n, sent = 0, 0
    while n < count:
        units = min(max(n, _FIRST_BLOCK // edges, 1), longest_block, count - n)
        if n < len(later_values):
            states, units = list(map(algorithm.with_new_values, states, later_values[n].T)), 1
        estimates = np.empty((signals, units, nodes))
        # Where a unit of time has several ticks, a block is one unit, and is read after the last.
        for ticks_left in reversed(range(clocks.ticks_per_unit)):
            batch, messages = clocks.advance(units)
            messages += sent
            sent = messages[-1]
            wanted = np.empty((signals, 0, nodes)) if ticks_left else estimates
            is_small = signals == 1 or len(batch.edges) < _LEAST_FOR_THREADS
            task = partial(run_signal, batch, n, wanted)
            parallel_for(task, range(signals), workers=1 if is_small else 0)
        yield estimates.transpose(1, 2, 0), messages
        n += units


@cache
def _compiled_loop(
    on_exchange: Callable[..., None], read_estimates: Callable[..., None]
) -> Callable[..., Any]:
    """The loop of one rule. As arguments, its two functions would defeat Numba's cache."""

    def loop(
        state: Any, batch: Activations, distortion: MessageDistortion, n: int, estimates: Floats
    ) -> None:
        stops, edges, pairs, times, hears = batch
        start = 0
        for tick in range(len(stops)):
            for k in range(start, stops[tick]):
                time = times[k] if len(times) else 0.0
                i_hears, j_hears = (hears[k, 0], hears[k, 1]) if len(hears) else (True, True)
                exchange = Exchange(time, edges[k], pairs[k, 0], pairs[k, 1], i_hears, j_hears, k)
                on_exchange(state, exchange, distortion)
            start = stops[tick]
            if len(estimates):
                read_estimates(state, n + tick + 1.0, estimates[tick])

    return compiled(loop)
