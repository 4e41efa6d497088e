"""What an algorithm on Poisson clocks is: a rule for what two neighbours do when they meet.

Each edge has a clock that rings at the rate 1. A rule is a pair of plain functions, `on_exchange`
and `read`, on the state of one signal. The engine compiles them, with the functions that they call,
so they keep to what Numba knows and make no arrays. Nothing here imports Numba.

The state starts with an array that has a row for each node. If there is one with a row for each
edge, it comes last. The engine fetches those rows from memory ahead of time.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import Algorithm, Requirements, Setting, State
from spectralgossip.faults.link_rates import arc_rates, down_rates
from spectralgossip.networks.arcs import arcs_of


class MessageDistortion(NamedTuple):
    """What the links do to the numbers of a run of exchanges. An empty array does nothing."""

    noise: Floats
    """What is added to the messages of i and of j, with a row for each exchange."""
    rounding: Floats
    """The u of those messages, which are sent as lowest + step · ⌊(m − lowest) / step + u⌋."""
    lowest: float
    step: float
    top: float
    """The number of the highest level."""


class Exchange(NamedTuple):
    """A ring of the clock of the edge between i < j, which at least one of the two hears."""

    time: float
    edge: int
    i: int
    j: int
    i_hears: bool
    j_hears: bool
    row: int
    """Its row in the `MessageDistortion`."""


def transmit(wire: MessageDistortion, row: int, of_i: float, of_j: float) -> tuple[float, float]:
    """By how much the other's message, as it arrives, exceeds a node's own: for i, and for j.

    A node knows how its own message was rounded, so rounding alone leaves the two opposite.
    """
    if len(wire.rounding):
        of_i = quantised(wire, of_i, wire.rounding[row, 0])
        of_j = quantised(wire, of_j, wire.rounding[row, 1])
    if len(wire.noise):
        return of_j + wire.noise[row, 1] - of_i, of_i + wire.noise[row, 0] - of_j
    return of_j - of_i, of_i - of_j


def quantised(wire: MessageDistortion, value: float, u: float) -> float:
    """The level that stands for a value."""
    level = np.floor((value - wire.lowest) / wire.step + u)
    return wire.lowest + wire.step * min(max(level, 0.0), wire.top)


def read_values(state: State, time: float, estimates: Floats) -> None:
    """The estimates are the first column of the first array."""
    nodes = state[0]
    for v in range(len(nodes)):
        estimates[v] = nodes[v, 0]


class AsynchronousAlgorithm(Algorithm):
    """Two neighbours act when the clock of their edge rings: about once in a unit of time."""

    requirements = Requirements(
        clock="poisson",
        can_restart=False,
        needs_symmetry=False,
        cannot_bear={"delay": "an exchange takes no time"},
    )

    on_exchange: ClassVar[Callable[..., None]]
    """Given the state, an `Exchange` and the `MessageDistortion`, change the state."""
    read: ClassVar[Callable[..., None]] = staticmethod(read_values)
    """Given the state, a time and an array, fill that with the estimates."""
    uses_time: ClassVar[bool] = True
    """Whether `on_exchange` reads the time of an exchange, which is otherwise not drawn."""
    picks_its_links: ClassVar[bool] = False
    """Whether a ring only grants it an exchange, and it draws the link and the failure itself."""

    @abstractmethod
    def starter(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        """The function that gives the state of one signal. What all of them share is made once."""


class LinkRates(NamedTuple):
    """The probabilities of faults, as numbers or as arrays over the edges (i, j), i < j."""

    down: float | Floats = 0.0
    lost: float | Floats = 0.0
    """Of the message for i and of the message for j, in two columns."""
    asleep: float = 0.0

    @classmethod
    def of(cls, setting: Setting, seed: int) -> LinkRates:
        """The seed picks the links that are dead."""
        faults, network = setting.faults, setting.network
        lost = arc_rates(faults, "message_loss", network)
        if isinstance(lost, np.ndarray):
            arcs, lost = arcs_of(network), lost.ravel()
            lost = np.column_stack([lost[arcs.of_edges], lost[arcs.opposite[arcs.of_edges]]])
        return cls(down_rates(faults, network, seed), lost, faults.sleep)

    def success(self, edges: int) -> Floats:
        """For each edge, the probability that a ring reaches the end that hears it less often."""
        lost = self.lost.max(axis=1) if isinstance(self.lost, np.ndarray) else self.lost
        return np.broadcast_to((1 - self.down) * (1 - lost) * (1 - self.asleep) ** 2, edges)
