"""Gaussian noise on the messages."""

from typing import Any

from spectralgossip.faults.base import Effect, Fault, check_range
from spectralgossip.faults.batches import Distortion


class Noise(Fault[Distortion]):
    """Each number in a message gains a Gaussian error of this standard deviation."""

    name = label = "noise"
    effect = Effect.DISTORTS
    streams = {"rounds": 7, "poisson": 6}

    @classmethod
    def check(cls, key: str, value: Any) -> float:
        rule = "a standard deviation: it must be at least 0"
        return check_range(value, key, lambda deviation: 0 <= deviation < 1e300, rule)

    def apply(self, batch: Distortion) -> None:
        batch.add(self.random.normal(0, self.value, batch.shape))
