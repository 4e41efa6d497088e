"""Nodes whose radio is off."""

from spectralgossip.faults.base import Effect, Fault
from spectralgossip.faults.batches import Delivery


class Sleep(Fault[Delivery]):
    """Each node is asleep with this probability, and then neither sends nor hears."""

    name = "sleep"
    label = "sleeping nodes"
    effect = Effect.DROPS_BOTH_WAYS
    streams = {"rounds": 6, "poisson": 5}

    def apply(self, batch: Delivery) -> None:
        batch.silence_nodes(self.random.random(batch.node_shape) < self.value)

    def success_rate(self) -> float:
        return float((1 - self.value) ** 2)
