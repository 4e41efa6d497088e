"""What a fault is: a name, a check of its value, a random stream, and an effect on messages.

An engine hands a fault a batch of messages: those of one round, or of some exchanges on Poisson
clocks. The fault draws what happens to them, and the engine carries that out. So one class serves
both clocks. A node on a device loads these classes, so no module of a fault imports SciPy.
"""

from __future__ import annotations

import enum
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from spectralgossip._base.arguments import check_number, format_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip.faults.batches import Delivery, Distortion

if TYPE_CHECKING:
    from spectralgossip.faults.faults import Faults
    from spectralgossip.faults.faulty_network import FaultyNetwork

Batch = TypeVar("Batch", Delivery, Distortion)

# With the seed, this number sets the streams of the Poisson clocks apart from all others.
_POISSON_STREAMS = 30


class Effect(enum.Enum):
    """What a fault does to messages. Algorithms and engines list the effects that they allow."""

    DROPS_BOTH_WAYS = "drops both ways"
    """The two messages of a link are lost together."""
    DROPS_ONE_WAY = "drops one way"
    """A message is lost, though the opposite one may arrive."""
    DELAYS = "delays"
    """A message arrives in a later round."""
    DISTORTS = "distorts"
    """A message arrives with other numbers than were meant."""


AllowedFaults: TypeAlias = Set[Effect | str]
"""Effects, each of which stands for every fault that has it, and the names of single faults."""


class Fault(ABC, Generic[Batch]):
    """One kind of fault. An instance acts in one run, and may remember what it has drawn.

    A subclass sets `name`, `label` and `effect`, and writes `apply`. Unless it overrides
    `check`, its value is a probability.
    """

    name: ClassVar[str]
    """The key that switches it on, in `Faults` and in `FAULTS`."""
    label: ClassVar[str]
    """Its name in a sentence."""
    effect: ClassVar[Effect]
    default: ClassVar[object] = 0.0
    """The value that leaves it off."""
    options: ClassVar[Mapping[str, object]] = {}
    """Any further keys that it takes, with their defaults."""
    is_per_link: ClassVar[bool] = False
    """Whether each link may have a value of its own, from a mapping or a column of a file."""
    streams: ClassVar[Mapping[str, int]] = {}
    """The number of its random stream on each clock. By default that comes from its name."""

    def __init__(
        self, network: FaultyNetwork, seed: int = 0, clock: str = "rounds", signal: int = 0
    ) -> None:
        self.network, self.seed, self.clock, self.signal = network, seed, clock, signal

    @classmethod
    def is_in(cls, allowed: AllowedFaults) -> bool:
        """Whether a list has its effect, or its name."""
        return cls.effect in allowed or cls.name in allowed

    @classmethod
    def check(cls, key: str, value: Any) -> Any:
        """A user's value for one of its keys, in the usual type. A bad one is refused."""
        rule = "a probability: it must be at least 0 and below 1"
        return check_range(value, key, lambda p: 0 <= p < 1 and float(p) < 1, rule)

    @classmethod
    def check_on_link(cls, value: Any, name: str) -> float:
        """The value of one link, which messages call `name`. One link may fail always."""
        rule = "a probability: it must be from 0 to 1"
        return check_range(value, name, lambda p: 0 <= p <= 1, rule)

    @classmethod
    def check_combination(cls, faults: Faults) -> None:
        """Refuse keys that don't go together. It is called even if this fault is off."""

    def check_network(self) -> None:
        """Refuse values that don't suit the network."""

    @property
    def value(self) -> Any:
        """The value of its key, as the user gave it."""
        return getattr(self.network.faults, self.name)

    @cached_property
    def random(self) -> np.random.Generator:
        """Its own stream: a seed gives the same draws whatever the algorithm and other faults."""
        stream = self.streams.get(self.clock, zlib.crc32(self.name.encode()))
        if self.clock == "rounds":
            return np.random.default_rng([self.seed, stream])
        return poisson_stream(self.seed, stream, self.signal)

    @abstractmethod
    def apply(self, batch: Batch) -> None:
        """Act on the next batch: a `Distortion` if its effect is to distort, else a `Delivery`."""

    def success_rate(self) -> float | Floats:
        """The share of the messages that it lets through: one number, or one for each arc."""
        return 1.0

    def always_drops(self) -> bool | np.ndarray:
        """Whether it is sure, for any seed, to drop every message: on all arcs, or on each."""
        return np.equal(self.success_rate(), 0)

    def mean_delay(self) -> float:
        """The rounds by which it holds a message up, on average."""
        return 0.0

    def outage_length(self) -> float:
        """The mean number of rounds for which it keeps a link down, where that is longest."""
        return 0.0


def poisson_stream(seed: int, stream: int, signal: int = 0) -> np.random.Generator:
    """A stream on Poisson clocks. Draws are much of the cost there, and SFC64 is the quickest."""
    return np.random.Generator(np.random.SFC64([seed, _POISSON_STREAMS, stream, signal]))


def check_range(value: Any, name: str, is_valid: Callable[[Any], bool], rule: str) -> float:
    """A number, its text or a percentage, as a float. The `rule` puts `is_valid` into words.

    >>> check_range("25%", "sleep", lambda p: p < 1, "a probability: it must be below 1")
    0.25
    """
    if isinstance(value, str) and value.rstrip().endswith("%"):
        value = check_number(value.rstrip()[:-1], name) / 100
    number = check_number(value, name)
    if not is_valid(number):
        raise InputError(f"{name} is {rule}, not {format_number(number)}.")
    return float(number)
