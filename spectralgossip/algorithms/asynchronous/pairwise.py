"""Pairwise gossip: two neighbours both take their mean."""

from collections.abc import Callable
from dataclasses import dataclass

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
    transmit,
)
from spectralgossip.algorithms.base import Advice, Setting, Values
from spectralgossip.faults.base import Effect
from spectralgossip.networks.spectra.unweighted import laplacian_gap, laplacian_gap_upper_bound


def _on_exchange(state: Values, exchange: Exchange, distortion: MessageDistortion) -> None:
    x, i, j = state.x, exchange.i, exchange.j
    difference_i, difference_j = transmit(distortion, exchange.row, x[i], x[j])
    if exchange.i_hears:
        x[i] += difference_i / 2
    if exchange.j_hears:
        x[j] += difference_j / 2


class _PairwiseAdvice(Advice):
    rank = 4
    # What one end gains the other loses, unless only one hears, or one hears a wrong number.
    safe_faults = frozenset({Effect.DROPS_BOTH_WAYS, "bits"})

    def mixing_time(self, setting: Setting) -> float:
        return 2 / laplacian_gap(setting.network)

    def least_mixing_time(self, setting: Setting) -> float:
        return 2 / laplacian_gap_upper_bound(setting.network)


@dataclass(frozen=True)
class Pairwise(AsynchronousAlgorithm):
    """Pairwise gossip on Poisson clocks: at each exchange, x_i, x_j ← (x_i + x_j) / 2.

    The expected values diffuse, as exp(−t L / 2) x_0, where L is the graph's Laplacian. It is also
    called randomized gossip, and is from Boyd, Ghosh, Prabhakar and Shah, "Randomized gossip
    algorithms" (2006).

    A node needs to know nothing. Use it as the baseline, or on a network that is dense or has hubs.
    If messages are lost one way, it agrees on a wrong value.
    """

    name = "pairwise"
    label = "pairwise gossip"
    advice = _PairwiseAdvice()
    on_exchange = staticmethod(_on_exchange)
    uses_time = False

    def initialiser(self, setting: Setting, seed: int) -> Callable[[Floats], Values]:
        return lambda x: Values(x.copy())


PAIRWISE = Pairwise()
