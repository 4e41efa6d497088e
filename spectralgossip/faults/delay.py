"""Messages that arrive late."""

from typing import Any

from spectralgossip._base.arguments import check_count
from spectralgossip.faults.base import Effect, Fault
from spectralgossip.faults.batches import Delivery

# The engine keeps what was sent in so many rounds, so this bounds its memory.
_LONGEST_DELAY = 10_000


class Delay(Fault[Delivery]):
    """Each message is late by 0, 1, … or this many rounds, with equal chances."""

    name = label = "delay"
    effect = Effect.DELAYS
    default = 0
    streams = {"rounds": 5}

    @classmethod
    def check(cls, key: str, value: Any) -> int:
        return check_count(value, key, maximum=_LONGEST_DELAY)

    def apply(self, batch: Delivery) -> None:
        rounds = self.random.integers(self.value + 1, size=batch.message_shape)
        batch.delay_messages(rounds, longest=self.value)

    def mean_delay(self) -> float:
        return float(self.value / 2)
