"""Messages that are lost one at a time."""

from functools import cached_property

from spectralgossip._base.arrays import Floats
from spectralgossip.faults.base import Effect, Fault
from spectralgossip.faults.batches import Delivery


class MessageLoss(Fault[Delivery]):
    """Each message is lost with this probability, whatever happens to the opposite one."""

    name = "message_loss"
    label = "one-way loss"
    effect = Effect.DROPS_ONE_WAY
    is_per_link = True
    streams = {"rounds": 4, "poisson": 4}

    @cached_property
    def _rates(self) -> float | Floats:
        return self.network.on_arcs(self.name)

    def apply(self, batch: Delivery) -> None:
        draws = self.random.random(batch.message_shape)
        batch.drop_messages(draws < batch.for_messages(self._rates))

    def success_rate(self) -> float | Floats:
        return 1 - self._rates
