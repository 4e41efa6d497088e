"""Links that are down for a whole run."""

from functools import cached_property

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.faults.base import Effect, Fault
from spectralgossip.faults.batches import Delivery

_STREAM = 3


class DeadLinks(Fault[Delivery]):
    """Each link is dead with this probability, unless the network needs it to stay connected."""

    name = "dead"
    label = "dead links"
    effect = Effect.DROPS_BOTH_WAYS
    is_per_link = True

    @cached_property
    def _is_dead(self) -> np.ndarray:
        """Whether each edge is dead. A seed kills the same links on both clocks."""
        network = self.network
        draws = np.random.default_rng([self.seed, _STREAM]).random(network.edge_count)
        is_drawn = draws < network.on_edges(self.name)
        # A minimum spanning tree takes a drawn link only where it must, and that one is spared.
        # Links that never work cost the most, so it takes none of those.
        costs = 1 + is_drawn * (1 + draws) + 3 * network.cut_edges()
        return is_drawn & ~network.spanning_tree(costs)

    def apply(self, batch: Delivery) -> None:
        batch.drop_edges(batch.for_edges(self._is_dead))

    def success_rate(self) -> Floats:
        return 1.0 - self._is_dead[self.network.arcs.edge_of]

    def always_drops(self) -> bool | np.ndarray:
        return np.equal(self.network.on_arcs(self.name), 1)
