"""The two things that a fault can act on: which messages arrive, and the numbers in them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats


class Delivery(ABC):
    """Which messages of a batch arrive, and when. At first they all do, at once.

    In a round every edge is active once. On Poisson clocks the batch is a run of exchanges, in
    which an edge may be active any number of times.
    """

    times: Floats | None = None
    """On Poisson clocks, the time of each exchange. In a round it is None."""
    edges: np.ndarray
    """The index of each active edge."""
    message_shape: tuple[int, ...]
    """The shape of an array with an entry for each message."""
    node_shape: tuple[int, ...]
    """The shape of an array with an entry for each time that a node takes part."""

    @abstractmethod
    def for_messages(self, on_arcs: float | Floats) -> float | Floats:
        """For each message, the value of the arc on which it is heard. A number stays one."""

    def for_edges(self, on_edges: Any) -> Any:
        """For each of the active `edges`, its value. A number stays one."""
        return on_edges[self.edges] if isinstance(on_edges, np.ndarray) else on_edges

    @abstractmethod
    def drop_messages(self, is_lost: np.ndarray) -> None:
        """Lose single messages, given a mask of the `message_shape`."""

    @abstractmethod
    def drop_edges(self, is_down: np.ndarray) -> None:
        """Lose both messages of some edges, given a mask over the active `edges`."""

    @abstractmethod
    def silence_nodes(self, is_silent: np.ndarray) -> None:
        """Let some nodes neither send nor hear, given a mask of the `node_shape`."""

    def delay_messages(self, rounds: np.ndarray, longest: int) -> None:
        """Hold each message up by so many `rounds`: in no batch by more than `longest`."""
        raise NotImplementedError("only rounds can delay a message")


class Levels(NamedTuple):
    """The numbers that a quantised message can hold: lowest + k · step, for k = 0, …, top."""

    lowest: float
    step: float
    top: float


def quantised(values: Any, levels: Levels, offsets: Any) -> Any:
    """The values on the levels, with k = ⌊(value − lowest) / step + offset⌋.

    An offset of 1/2 gives the nearest level. Numba compiles this too, for single numbers.

    >>> quantised(np.array([-9, -0.1, 1.9, 2.1]), Levels(-3, 2, 3), 0.5)
    array([-3., -1.,  1.,  3.])
    """
    k = np.floor((values - levels.lowest) / levels.step + offsets)
    return levels.lowest + levels.step * np.minimum(np.maximum(k, 0.0), levels.top)


@dataclass
class Distortion:
    """What becomes of the numbers in a batch: m arrives as factor · quantised(m) + error.

    A sender knows how its own message was quantised, but not the factor or the error.
    """

    shape: tuple[int, ...]
    """The shape of an array with an entry for each number that is received."""
    sent_shape: tuple[int, ...]
    """That for the numbers sent. It is smaller where all neighbours get the same message."""
    factors: Floats | None = None
    errors: Floats | None = None
    levels: Levels | None = None
    offsets: Floats | None = None

    def multiply(self, factors: Floats) -> None:
        """Multiply the numbers by an array of the `shape`."""
        self.factors = factors if self.factors is None else self.factors * factors

    def add(self, errors: Floats) -> None:
        """Add an array of the `shape` to the numbers."""
        self.errors = errors if self.errors is None else self.errors + errors

    def quantise(self, levels: Levels, offsets: Floats) -> None:
        """Have the senders round their numbers, with `offsets` of the `sent_shape`."""
        self.levels, self.offsets = levels, offsets
