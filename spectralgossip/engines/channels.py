"""Channels: what becomes of the messages on a network's arcs.

A channel is its own inbox. Each fault draws from a stream of its own, so that a seed gives the
same faults to every algorithm, and adding one fault leaves the others as they were.
"""

from typing import NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import Algorithm, Setting
from spectralgossip.algorithms.messages import Inbox
from spectralgossip.faults.faults import Faults
from spectralgossip.faults.link_rates import arc_rates, down_rates, edge_rates
from spectralgossip.networks.arcs import NetworkArcs

_STREAMS = {"link_failure": 1, "message_loss": 4, "delay": 5, "sleep": 6, "noise": 7, "bits": 8}
# What crosses a weaker link is lost in the rounding of W x − x, so differences are formed instead.
_WEAK = 1e-5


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
    is_plain = isinstance(faults.link_failure, float) and {"link_failure"} >= {*faults.active}
    return is_plain and (setting.network.is_symmetric or not faults.active)


def random_stream(kind: str, seed: int) -> np.random.Generator:
    """What one kind of fault is drawn from."""
    return np.random.default_rng([seed, _STREAMS[kind]])


def failed_edges(random: np.random.Generator, count: int, rate: float) -> np.ndarray:
    """Those of so many edges that are down in a round, each with this probability."""
    return random.choice(count, random.binomial(count, rate), replace=False, shuffle=False)


class _Channel(Inbox):
    arcs: NetworkArcs
    sent_count = 0
    """The messages that have been sent so far, whether they came or not."""
    is_cut_off = False
    """Whether a message of the last round was beyond the span of the quantisation."""

    def __init__(self, setting: Setting, seed: int, *, on_arcs: bool) -> None:
        self._faults, self._on_arcs = setting.faults, on_arcs
        self._random = {
            kind: random_stream(kind, seed) for kind in _STREAMS if kind in setting.faults.active
        }

    def _sources(self) -> np.ndarray:
        """For each arc, the row of what was sent that it hears."""
        return self.arcs.opposite if self._on_arcs else self.arcs.neighbours

    def _failed(self, rate: float) -> np.ndarray:
        """The edges that are down in this round, each with this probability."""
        if not rate:
            return np.empty(0, int)
        return failed_edges(self._random["link_failure"], self.arcs.edges.nnz, rate)


class PerfectChannel(_Channel):
    """Links that are perfect, or fail at one rate. Messages are formed only if they are read."""

    def deliver(self, arcs: NetworkArcs, sent: Floats) -> Inbox:
        self.arcs, self._sent = arcs, sent
        self._down = self._failed(self._faults.link_failure)  # type: ignore[arg-type]
        self.sent_count += arcs.message_count
        return self

    @property
    def messages(self) -> Floats:
        return self._sent.take(self._sources(), axis=0)

    @property
    def heard(self) -> Floats:
        heard = self.arcs.outgoing.take(self.arcs.opposite, axis=0)
        down = self.arcs.of_edges[self._down]
        heard[down] = heard[self.arcs.opposite[down]] = 0
        return heard

    def pull(self, x: Floats, a: float, onto: Floats | None = None, keep: float = 1.0) -> Floats:
        if self.arcs.least_weight < _WEAK:
            return super().pull(x, a, onto, keep)
        change = self.arcs.change @ x
        if self._down.size:
            self._take_back(x, change)
        if onto is None:
            return change if a == 1 else a * change
        flat = onto.ravel()
        if keep != 1:
            scipy.linalg.blas.dscal(keep, flat)
        scipy.linalg.blas.daxpy(change.ravel(), flat, flat.size, a)
        return onto if onto.flags.c_contiguous else flat.reshape(onto.shape)

    def _take_back(self, x: Floats, change: Floats) -> None:
        """Undo the exchanges on the links that are down, whose weights so stay at home."""
        edges, down = self.arcs.edges, self._down
        first, second, weights = edges.row[down], edges.col[down], edges.data[down]
        for signal, its_change in zip(x.T, change.T, strict=True):
            undelivered = weights * (signal[second] - signal[first])
            np.subtract.at(its_change, first, undelivered)
            np.add.at(its_change, second, undelivered)


class FaultyChannel(_Channel):
    """Links with any faults. A message is rounded, sent, perhaps lost, delayed, and distorted."""

    def __init__(self, setting: Setting, seed: int, *, on_arcs: bool) -> None:
        super().__init__(setting, seed, on_arcs=on_arcs)
        faults, network = setting.faults, setting.network
        self._failure = edge_rates(faults, "link_failure", network)
        self._is_dead = np.equal(down_rates(faults, network, seed), 1)
        self._loss = arc_rates(faults, "message_loss", network)
        self._burst = edge_rates(faults, "burst", network)
        self._was_down: np.ndarray | None = None
        self._line: _DelayLine | None = None
        self._node_count = len(network)

    def deliver(self, arcs: NetworkArcs, sent: Floats) -> Inbox:
        self.arcs, faults, random = arcs, self._faults, self._random
        if faults.bits and faults.span:
            self.is_cut_off = bool(np.abs(sent).max() > faults.span)
            sent = quantised(faults, sent, random["bits"])
        self._sent = sent
        comes = arcs.weights[:, 0] != 0
        if faults.sleep:
            is_awake = random["sleep"].random(self._node_count) >= faults.sleep
            comes &= is_awake[arcs.neighbours]
        self.sent_count += int(np.count_nonzero(comes))
        if faults.link_failure or faults.dead:
            comes &= ~(self._down() | self._is_dead)[arcs.edge_of]
        if faults.message_loss:
            comes &= random["message_loss"].random(len(comes)) >= self._loss
        listens = is_awake[arcs.nodes] if faults.sleep else True
        if faults.delay:
            self._line = self._line or _DelayLine(faults.delay, sent.shape, self._sources())
            comes, self.messages = self._line.pass_on(sent, comes, listens, random["delay"])
        else:
            comes, self.messages = comes & listens, sent.take(self._sources(), axis=0)
        if faults.noise:
            self.messages += random["noise"].normal(0, faults.noise, self.messages.shape)
        self.heard = comes[:, None].astype(float)
        return self

    def _down(self) -> np.ndarray:
        """Whether each edge is down in this round."""
        rate, edges = self._failure, self.arcs.edges.nnz
        if not self._faults.link_failure or (isinstance(rate, float) and not self._faults.burst):
            is_down = np.zeros(edges, bool)
            is_down[self._failed(float(rate))] = True
            return is_down
        if self._was_down is not None and self._faults.burst:
            with np.errstate(divide="ignore", invalid="ignore"):
                back = np.divide(1, self._burst)
                chained = np.where(self._was_down, 1 - back, back * np.divide(rate, 1 - rate))
            rate = np.where(np.greater(self._burst, 0), chained, rate)
        self._was_down = self._random["link_failure"].random(edges) < rate
        return self._was_down

    def pull(self, x: Floats, a: float, onto: Floats | None = None, keep: float = 1.0) -> Floats:
        """A node compares what it hears with what it sent, so that rounding keeps the mean."""
        return super().pull(self._sent if self._faults.bits else x, a, onto, keep)


class _DelayLine:
    """The messages under way. Of those that come together on an arc, only the newest counts."""

    def __init__(self, delay: int, shape: tuple[int, ...], sources: np.ndarray) -> None:
        self._sources, self._n = sources, 0
        self._sent = np.zeros((delay + 1, *shape))
        # For each coming round and each arc, when the newest message that is then due was sent.
        self._due = np.full((delay + 1, len(sources)), -1, np.int32)
        self._last_used = np.full(len(sources), -1, np.int32)

    def pass_on(
        self,
        sent: Floats,
        comes: np.ndarray,
        listens: np.ndarray | bool,
        random: np.random.Generator,
    ) -> tuple[np.ndarray, Floats]:
        """Take this round's messages. Give where one newer than any before is heard, and which."""
        n, length = self._n, len(self._due)
        self._n += 1
        self._sent[n % length] = sent
        arcs = np.flatnonzero(comes)
        self._due[(n + random.integers(length, size=len(comes))[arcs]) % length, arcs] = n
        stamps = self._due[n % length]
        is_new = (stamps > self._last_used) & listens
        np.copyto(self._last_used, stamps, where=is_new)
        rows = self._sent.reshape(-1, sent.shape[1])
        messages = rows.take(stamps % length * np.intp(len(sent)) + self._sources, axis=0)
        stamps[:] = -1
        return is_new, messages


def quantised(faults: Faults, values: Floats, random: np.random.Generator) -> Floats:
    """The values on 2^bits levels from −span to span: the nearest, or with dither one of two.

    >>> quantised(Faults(bits=2, span=3), np.array([-9, -0.1, 1.9, 2.1]), np.random.default_rng())
    array([-3., -1.,  1.,  3.])
    """
    assert faults.bits and faults.span
    top = 2**faults.bits - 1
    step = 2 * faults.span / top
    offset = random.random(values.shape) if faults.dither else 0.5
    return step * np.clip(np.floor((values + faults.span) / step + offset), 0, top) - faults.span
