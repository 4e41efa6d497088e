"""The loop in real space, for any algorithm, topology and channel, and its runs on a network."""

import itertools
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.context import advance_progress, single_threaded_blas
from spectralgossip.algorithms.asynchronous.base import AsynchronousAlgorithm
from spectralgossip.algorithms.base import Algorithm, Setting, State, Values
from spectralgossip.algorithms.messages import Array, Inbox
from spectralgossip.algorithms.rounds.ratio_consensus import with_ratio_consensus
from spectralgossip.engines.channels import FaultyChannel, PerfectChannel, RunConditions
from spectralgossip.engines.compiled_rounds import compiled_rounds, is_worth_compiling
from spectralgossip.engines.events import estimate_blocks
from spectralgossip.engines.runs import RoundStatistics, Run, RunRecorder, moving_run
from spectralgossip.engines.stopping import StallTest, StoppingRule
from spectralgossip.networks.arcs import arcs_of

# A signal 2²⁰⁰ times smaller than another adds nothing to their sum, yet its square is in range.
_NEGLIGIBLE_BITS = 200


class Topology(Protocol):
    """Who talks to whom."""

    def in_round(self, n: int, state: State) -> tuple[Any, State]:
        """The arcs of round n, and the state as it lies on them. A lattice's box grows here."""


class Channel(Protocol):
    """What becomes of the messages."""

    def deliver(self, arcs: Any, sent: Array) -> Inbox:
        """What the nodes learn in the next round, having sent this."""


def rounds(
    algorithm: Algorithm,
    topology: Topology,
    channel: Channel,
    x: Array,
    steps: Iterator[Any],
    restart: int | None = None,
    later_values: Floats | tuple[()] = (),
) -> Iterator[Array]:
    """The estimates x_0, x_1, …, with a round for each of the `steps`.

    It may change x, and each estimate is valid until the next is asked for. Every `restart` rounds
    the nodes start afresh. Their own values become ``later_values[n]`` before the round from x_n.
    """
    yield x
    state: State = Values(x)
    for n, step in enumerate(steps):
        arcs, state = topology.in_round(n, state)
        if n == 0:
            state = algorithm.start(state.x, arcs)
        elif restart and n % restart == 0:
            state = algorithm.restarted(state, arcs)
        if n < len(later_values):
            state = algorithm.with_new_values(state, later_values[n])
        inbox = channel.deliver(arcs, algorithm.send(state, step, arcs))
        state = algorithm.update(state, step, inbox)
        yield algorithm.estimate(state)


def iterates(
    algorithm: Algorithm, setting: Setting, x: Floats, conditions: RunConditions, count: int
) -> Iterator[Floats]:
    """The estimates on a network up to x_count, from an x of shape (nodes, signals)."""
    if algorithm.requirements.clock == "rounds":
        channel = conditions.channel(algorithm, setting)
        return (x for x, _, _ in _in_rounds(algorithm, setting, x, channel, conditions, count))
    return (x for block, _ in _on_clocks(algorithm, setting, x, conditions, count) for x in block)


def _in_rounds(
    algorithm: Algorithm,
    setting: Setting,
    x: Floats,
    channel: PerfectChannel | FaultyChannel,
    conditions: RunConditions,
    count: int,
) -> Iterator[tuple[Floats, int, RoundStatistics | None]]:
    """Each estimate, the messages so far, and the estimate's sums if they came at no cost."""
    algorithm = with_ratio_consensus(algorithm, setting)
    restart = conditions.restart if algorithm.requirements.can_restart else None
    steps = algorithm.schedule(setting, min(restart or count, count))
    if restart:
        steps = itertools.islice(itertools.cycle(steps), count)
    if is_worth_compiling(algorithm, setting, x.shape[1], count):
        return compiled_rounds(setting, x, steps, restart, conditions.seed)
    every = rounds(algorithm, arcs_of(setting.network), channel, x, steps, restart)
    return ((x, channel.sent_count, None) for x in every)


def _on_clocks(
    algorithm: Algorithm, setting: Setting, x: Floats, conditions: RunConditions, count: int
) -> Iterator[tuple[Floats, Integers]]:
    """The estimates and the messages so far, in blocks of several n."""
    assert isinstance(algorithm, AsynchronousAlgorithm)
    return estimate_blocks(algorithm, setting, x, conditions.seed, count)


def iterate(
    algorithm: Algorithm,
    setting: Setting,
    values: Floats,
    conditions: RunConditions,
    *,
    limit: int,
    tolerance: float | None = None,
    stall: StallTest | None = None,
    pooled: bool = False,
) -> Run:
    """Run from `values`, of shape (nodes, signals), until the limit or a `StoppingRule` ends it.

    The iterate is the deviation from the mean, so that rounding errors shrink with it. But faults
    that distort act on the true values. Each signal must meet the tolerance, unless they are
    `pooled`.
    """
    means, deviations, unit = _centred(values)
    is_centred = not setting.faults.distorts
    stopping = StoppingRule(tolerance, stall, may_lose_mean=not algorithm.advice.is_safe(setting))
    recorder = RunRecorder(values.shape, stopping, pooled=pooled)
    start = deviations if is_centred else np.array(values, order="C")

    def deviation(x: Floats) -> Floats:
        return x if is_centred else (x - means) / unit

    is_cut_off = False
    # Threads cost more than they gain in sums that memory limits.
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        if algorithm.requirements.clock == "rounds":
            channel = conditions.channel(algorithm, setting)
            for x, sent, sums in _in_rounds(algorithm, setting, start, channel, conditions, limit):
                recorder.add(deviation(x), sent, sums)
                if recorder.is_over:
                    break
                advance_progress()
            is_cut_off = channel.is_cut_off
        else:
            for block, messages in _on_clocks(algorithm, setting, start, conditions, limit):
                taken = recorder.add_block(deviation(block), messages)
                if recorder.is_over:
                    break
                advance_progress(taken)
            x = block[taken - 1].copy()
        if is_centred:
            x *= unit
            x += means
    return recorder.finish(x)._replace(is_cut_off=is_cut_off)


def follow(algorithm: Algorithm, setting: Setting, values: Floats, seed: int, count: int) -> Run:
    """Run `count` rounds on moving `values`, of shape (nodes, rounds). The last column then stays.

    x_0 is the first column. The nodes take the column n just before the round that gives x_n.
    """
    start, later = values[:, :1].copy(), values.T[1:, :, None]
    channel = RunConditions(seed=seed).channel(algorithm, setting)
    blocks: Iterator[tuple[Floats, Any]]
    if isinstance(algorithm, AsynchronousAlgorithm):
        blocks = estimate_blocks(algorithm, setting, start, seed, count, later)
    else:
        steps = algorithm.schedule(setting, count)
        every = rounds(algorithm, arcs_of(setting.network), channel, start, steps, None, later)
        blocks = ((x[None], channel.sent_count) for x in every)
    estimates, messages, n = np.empty((count + 1, len(values))), np.empty(count + 1), 0
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        for block, sent in blocks:
            estimates[n : n + len(block)], messages[n : n + len(block)] = block[..., 0], sent
            advance_progress(len(block) if n else 0)
            n += len(block)
        run = moving_run(values, estimates, messages)
    return run._replace(is_cut_off=channel.is_cut_off)


def _centred(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The means, and the deviations from them in a unit whose square can't overflow.

    A signal too small to count beside the others has a finer unit, lest its square underflow.
    """
    sizes = np.maximum(values.max(axis=0), -values.min(axis=0))
    own = np.frexp(np.where(sizes > 0, sizes, sizes.max()))[1]
    unit = np.ldexp(0.5, np.minimum(own.max(), own + _NEGLIGIBLE_BITS))
    deviations = np.divide(values, unit, order="C")
    means = np.zeros(values.shape[1])
    # The second pass removes the rounding of the first, which no gossip could.
    for _ in range(2):
        rest = deviations.mean(axis=0)
        deviations -= rest
        means += rest
    return means * unit, deviations, unit
