"""Links that are down in both directions: afresh in each round, or in long outages."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled
from spectralgossip._base.errors import InputError
from spectralgossip.faults.base import Effect, Fault, check_range
from spectralgossip.faults.batches import Delivery

if TYPE_CHECKING:
    from spectralgossip.faults.faults import Faults

_LONGEST_OUTAGE = 10**9


class LinkFailure(Fault[Delivery]):
    """Each link is down with this probability, in each round or exchange."""

    name = "link_failure"
    label = "failing links"
    effect = Effect.DROPS_BOTH_WAYS
    is_per_link = True
    streams = {"rounds": 1, "poisson": 3}

    @cached_property
    def rates(self) -> float | Floats:
        """The share of the time for which each edge is down."""
        return self.network.on_edges(self.name)

    def check_network(self) -> None:
        self.network.on_edges(self.name)

    def apply(self, batch: Delivery) -> None:
        if self.network.faults.burst:
            return  # `LongOutages` then draws the failures.
        if self.clock == "rounds" and isinstance(self.rates, float):
            is_down = np.zeros(len(batch.edges), bool)
            is_down[self.failed_edges()] = True
        else:
            is_down = self.random.random(len(batch.edges)) < batch.for_edges(self.rates)
        batch.drop_edges(is_down)

    def failed_edges(self) -> Integers:
        """The edges that are down in the next round, where all fail at one rate.

        It takes a draw for each failure rather than for each edge.
        """
        edges = self.network.edge_count
        failures = self.random.binomial(edges, self.rates)
        return self.random.choice(edges, failures, replace=False, shuffle=False)

    def success_rate(self) -> float | Floats:
        return 1 - self.network.on_arcs(self.name)


class LongOutages(Fault[Delivery]):
    """A link that fails stays down for this many rounds on average (the Gilbert–Elliott model).

    With q for `link_failure`, each link is a Markov chain that comes up at the rate 1 / burst and
    goes down at the rate q / (burst (1 − q)). So it is down for the share q of the time.
    """

    name = "burst"
    label = "long outages"
    effect = Effect.DROPS_BOTH_WAYS
    default = None
    is_per_link = True
    streams = LinkFailure.streams

    _was_down: np.ndarray | None = None

    @classmethod
    def check(cls, key: str, value: Any) -> float:
        return cls.check_on_link(value, key)

    @classmethod
    def check_on_link(cls, value: Any, name: str) -> float:
        rule = "a number of rounds: it must be 1 to 1e9"
        return check_range(value, name, lambda rounds: 1 <= rounds <= _LONGEST_OUTAGE, rule)

    @classmethod
    def check_combination(cls, faults: Faults) -> None:
        if faults.burst is not None and not faults.link_failure:
            raise InputError(
                "burst is the length of an outage, and no link fails: set link_failure too."
            )
        if isinstance(faults.burst, float) and isinstance(faults.link_failure, float):
            _check_outages(np.array([faults.link_failure]), np.array([faults.burst]))

    def check_network(self) -> None:
        has_outages = self._lengths > 0
        _check_outages(self._shares[has_outages], self._lengths[has_outages])

    @cached_property
    def _shares(self) -> Floats:
        return np.full(self.network.edge_count, self.network.on_edges(LinkFailure.name))

    @cached_property
    def _lengths(self) -> Floats:
        """The mean outage of each edge. It is 0 on one that fails afresh each time."""
        return np.full(self.network.edge_count, self.network.on_edges(self.name))

    def apply(self, batch: Delivery) -> None:
        draws = self.random.random(len(batch.edges))
        if batch.times is None:
            self._was_down = is_down = draws < self._chances_in_next_round()
        else:
            if self._was_down is None:
                self._was_down = np.zeros(self.network.edge_count, bool)
                self._last_seen = np.full(self.network.edge_count, -np.inf)
            is_down = np.empty(len(draws), bool)
            chains = self._shares, self._lengths, self._was_down, self._last_seen
            compiled(_advance_chains)(*chains, batch.edges, batch.times, draws, is_down)
        batch.drop_edges(is_down)

    def _chances_in_next_round(self) -> Floats:
        """The probability that each edge is down, given whether it was."""
        shares, lengths = self._shares, self._lengths
        if self._was_down is None:
            return shares
        with np.errstate(divide="ignore", invalid="ignore"):
            recovery = 1 / lengths
            chances = np.where(self._was_down, 1 - recovery, recovery * (shares / (1 - shares)))
        return np.where((lengths > 0) & (shares < 1), chances, shares)

    def outage_length(self) -> float:
        return float(self._lengths.max())


def _advance_chains(
    shares: Floats,
    lengths: Floats,
    was_down: np.ndarray,
    last_seen: Floats,
    edges: Integers,
    times: Floats,
    draws: Floats,
    is_down: np.ndarray,
) -> None:
    """Fill `is_down` for each exchange, from its edge's state when that was last active."""
    for k in range(len(edges)):
        edge = edges[k]
        chance = share = shares[edge]
        if share < 1:
            memory = math.exp((last_seen[edge] - times[k]) / (lengths[edge] * (1 - share)))
            chance = share + (was_down[edge] - share) * memory
        is_down[k] = was_down[edge] = draws[k] < chance
        last_seen[edge] = times[k]


def _check_outages(shares: Floats, lengths: Floats) -> None:
    """Refuse outages that are too short to fill their share of the time, on any link."""
    # The margin lets burst be exactly q / (1 − q), however that was rounded.
    is_short = (shares < 1) & (lengths * (1 - shares) < shares * (1 - 1e-12))
    if is_short.any():
        share, length = shares[is_short][0], lengths[is_short][0]
        raise InputError(
            f"outages of {length:g} rounds are too short to keep a link down for the share "
            f"{share:g} of the time: set burst to at least {share / (1 - share):.6g}."
        )
