"""Gaussian noise on the messages."""

from typing import Any

from spectralgossip.faults.base import Effect, Fault, parse_number, require_range
from spectralgossip.faults.batches import Distortion


class Noise(Fault[Distortion]):
    """Each number in a message gains a Gaussian error of this standard deviation."""

    name = label = "noise"
    effect = Effect.DISTORTS
    streams = {"rounds": 7, "poisson": 6}

    @classmethod
    def check(cls, key: str, value: Any) -> float:
        number = parse_number(value, key)
        is_valid = 0 <= number < 1e300
        return require_range(number, key, is_valid, "a standard deviation: it must be at least 0")

    def apply(self, batch: Distortion) -> None:
        batch.add(self.random.normal(0, self.value, batch.shape))
