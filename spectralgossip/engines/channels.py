"""Channels: what becomes of the messages of a round, on a network's arcs.

`deliver` takes what the nodes send, and gives the channel itself as their `Inbox`.
"""

from typing import NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import Algorithm, Setting
from spectralgossip.algorithms.messages import Inbox
from spectralgossip.faults.base import Effect
from spectralgossip.faults.batches import Delivery, Distortion, quantised
from spectralgossip.faults.faulty_network import FaultyNetwork
from spectralgossip.faults.link_failure import LinkFailure
from spectralgossip.networks.arcs import NetworkArcs

# What crosses a weaker link is lost in the rounding of W x − x, so differences are formed instead.
WEAK_LINK = 1e-5


class RunConditions(NamedTuple):
    """How often the algorithm starts afresh, and the seed of the faults."""

    restart: int | None = None
    seed: int = 0

    def channel(self, algorithm: Algorithm, setting: Setting) -> "PerfectChannel | FaultyChannel":
        """A channel for one run."""
        kind = PerfectChannel if has_plain_links(setting) else FaultyChannel
        return kind(setting, self.seed, on_arcs=algorithm.requirements.sends_on_arcs)


def has_plain_links(setting: Setting) -> bool:
    """Whether the links are perfect, or are those of a symmetric W and fail at one rate."""
    faults = setting.faults
    return not faults.active or (
        faults.active == (LinkFailure.name,)
        and isinstance(faults.link_failure, float)
        and setting.network.is_symmetric
    )


def plain_link_failure(setting: Setting, seed: int) -> LinkFailure | None:
    """The one fault that plain links can have, ready for a run, or None if they are perfect."""
    if not setting.faults.link_failure:
        return None
    return LinkFailure(FaultyNetwork(setting.network, setting.faults), seed)


class _Channel(Inbox):
    arcs: NetworkArcs
    _on_arcs: bool
    sent_count = 0
    """The messages that have been sent so far, whether they arrived or not."""
    is_cut_off = False
    """Whether a message of the last round was beyond the span of the quantisation."""

    def _sources(self) -> np.ndarray:
        """For each arc, the row of the sent array that holds its incoming message."""
        return self.arcs.opposite if self._on_arcs else self.arcs.neighbours


class PerfectChannel(_Channel):
    """Links that are perfect, or fail at one rate. Messages are formed only if they are read."""

    def __init__(self, setting: Setting, seed: int, *, on_arcs: bool) -> None:
        self._on_arcs, self._failure = on_arcs, plain_link_failure(setting, seed)
        self._failed = np.empty(0, int)

    def deliver(self, arcs: NetworkArcs, sent: Floats) -> Inbox:
        self.arcs, self._sent = arcs, sent
        if self._failure:
            self._failed = self._failure.failed_edges()
        self.sent_count += arcs.message_count
        return self

    @property
    def messages(self) -> Floats:
        return self._sent.take(self._sources(), axis=0)

    @property
    def heard(self) -> Floats:
        heard = self.arcs.outgoing.take(self.arcs.opposite, axis=0)
        failed = self.arcs.of_edges[self._failed]
        heard[failed] = heard[self.arcs.opposite[failed]] = 0
        return heard

    def pull(self, x: Floats, a: float, onto: Floats | None = None, keep: float = 1.0) -> Floats:
        if self.arcs.least_weight < WEAK_LINK:
            return super().pull(x, a, onto, keep)
        change = self.arcs.change @ x
        if self._failed.size:
            self._undo_failed_exchanges(x, change)
        if onto is None:
            return change if a == 1 else a * change
        flat = onto.ravel()
        if keep != 1:
            scipy.linalg.blas.dscal(keep, flat)
        scipy.linalg.blas.daxpy(change.ravel(), flat, flat.size, a)
        return onto if onto.flags.c_contiguous else flat.reshape(onto.shape)

    def _undo_failed_exchanges(self, x: Floats, change: Floats) -> None:
        """Take what would have crossed the failed links out of `change`, which is W x − x."""
        edges, failed = self.arcs.edges, self._failed
        first, second, weights = edges.row[failed], edges.col[failed], edges.data[failed]
        for signal, its_change in zip(x.T, change.T, strict=True):
            undelivered = weights * (signal[second] - signal[first])
            np.subtract.at(its_change, first, undelivered)
            np.add.at(its_change, second, undelivered)


class FaultyChannel(_Channel):
    """Links with any faults. A message is quantised, sent, perhaps lost, delayed, and distorted."""

    def __init__(self, setting: Setting, seed: int, *, on_arcs: bool) -> None:
        network = FaultyNetwork(setting.network, setting.faults)
        self._on_arcs, self._edges = on_arcs, np.arange(network.edge_count)
        self._faults = network.start(seed)
        self._delay_line: _DelayLine | None = None

    def deliver(self, arcs: NetworkArcs, sent: Floats) -> Inbox:
        self.arcs = arcs
        sources = self._sources()
        delivery = _RoundDelivery(arcs, self._edges)
        distortion = Distortion((len(sources), sent.shape[1]), sent.shape)
        for fault in self._faults:
            fault.apply(distortion if fault.effect is Effect.DISTORTS else delivery)

        self._quantised = None
        if distortion.levels is not None:
            self.is_cut_off = bool(np.abs(sent).max() > -distortion.levels.lowest)
            self._quantised = sent = quantised(sent, distortion.levels, distortion.offsets)
        self.sent_count += int(np.count_nonzero(delivery.is_sent))
        if delivery.longest_delay:
            if self._delay_line is None:
                self._delay_line = _DelayLine(delivery.longest_delay, sent.shape, sources)
            is_heard, self.messages = self._delay_line.advance(sent, delivery)
        else:
            is_heard = delivery.is_sent & delivery.gets_through & delivery.is_listening
            self.messages = sent.take(sources, axis=0)
        if distortion.factors is not None:
            self.messages *= distortion.factors
        if distortion.errors is not None:
            self.messages += distortion.errors
        self.heard = is_heard[:, None].astype(float)
        return self

    def pull(self, x: Floats, a: float, onto: Floats | None = None, keep: float = 1.0) -> Floats:
        """A node compares what it hears with what it sent, so that quantisation keeps the mean."""
        return super().pull(x if self._quantised is None else self._quantised, a, onto, keep)


class _RoundDelivery(Delivery):
    """The messages of one round. Each array has, for the arc (i, j), the message from j to i."""

    def __init__(self, arcs: NetworkArcs, edges: np.ndarray) -> None:
        self._arcs, self.edges = arcs, edges
        self.message_shape, self.node_shape = arcs.nodes.shape, arcs.matrix.shape[:1]
        self.is_sent = arcs.weights[:, 0] != 0
        self.gets_through = np.ones(self.message_shape, bool)
        self.is_listening = np.ones(self.message_shape, bool)
        self.delays: int | np.ndarray = 0
        self.longest_delay = 0

    def for_messages(self, on_arcs: float | Floats) -> float | Floats:
        return on_arcs

    def drop_messages(self, is_lost: np.ndarray) -> None:
        self.gets_through &= ~is_lost

    def drop_edges(self, is_down: np.ndarray) -> None:
        self.drop_messages(is_down[self._arcs.edge_of])

    def silence_nodes(self, is_silent: np.ndarray) -> None:
        self.is_sent &= ~is_silent[self._arcs.neighbours]
        self.is_listening &= ~is_silent[self._arcs.nodes]

    def delay_messages(self, rounds: np.ndarray, longest: int) -> None:
        self.delays = self.delays + rounds
        self.longest_delay += longest


class _DelayLine:
    """The messages under way. Of those that arrive together on an arc, only the newest counts."""

    def __init__(self, longest: int, shape: tuple[int, ...], sources: np.ndarray) -> None:
        self._sources, self._round = sources, 0
        # Both are ring buffers over the rounds. `_due` has, for each coming round and each arc, the
        # round in which the newest message that then arrives was sent, or −1 if there is none.
        self._sent = np.zeros((longest + 1, *shape))
        self._due = np.full((longest + 1, len(sources)), -1, np.int32)
        self._newest_heard = np.full(len(sources), -1, np.int32)

    def advance(self, sent: Floats, delivery: _RoundDelivery) -> tuple[np.ndarray, Floats]:
        """Take a round's messages. Give the arcs that hear a newer one than before, and those."""
        n, length = self._round, len(self._due)
        self._round += 1
        self._sent[n % length] = sent
        arcs = np.flatnonzero(delivery.is_sent & delivery.gets_through)
        self._due[(n + np.take(delivery.delays, arcs)) % length, arcs] = n
        sent_in = self._due[n % length]
        is_new = (sent_in > self._newest_heard) & delivery.is_listening
        np.copyto(self._newest_heard, sent_in, where=is_new)
        rows = self._sent.reshape(-1, sent.shape[1])
        messages = rows.take(sent_in % length * np.intp(len(sent)) + self._sources, axis=0)
        sent_in[:] = -1
        return is_new, messages
