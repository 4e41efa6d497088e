"""Pairwise gossip: when their clock rings, two neighbours both take their mean.

It is from Boyd, Ghosh, Prabhakar and Shah, "Randomized gossip algorithms" (2006).
"""

from collections.abc import Callable
from dataclasses import dataclass

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.asynchronous.base import (
    AsynchronousAlgorithm,
    Exchange,
    MessageDistortion,
    transmit,
)
from spectralgossip.algorithms.base import Advice, Setting, State
from spectralgossip.networks.spectra.unweighted import laplacian_gap, laplacian_gap_upper_bound


def _meet(state: State, exchange: Exchange, wire: MessageDistortion) -> None:
    x, i, j = state[0], exchange.i, exchange.j
    at_i, at_j = transmit(wire, exchange.row, x[i, 0], x[j, 0])
    if exchange.i_hears:
        x[i, 0] += at_i / 2
    if exchange.j_hears:
        x[j, 0] += at_j / 2


class _PairwiseAdvice(Advice):
    rank = 4

    def is_safe(self, setting: Setting) -> bool:
        """What one end gains the other loses, unless one alone hears, or mishears."""
        return not (setting.faults.message_loss or setting.faults.noise)

    def mixing_time(self, setting: Setting) -> float:
        return 2 / laplacian_gap(setting.network)

    def least_mixing_time(self, setting: Setting) -> float:
        return 2 / laplacian_gap_upper_bound(setting.network)


@dataclass(frozen=True)
class Pairwise(AsynchronousAlgorithm):
    """x_i, x_j ← (x_i + x_j) / 2. Its mean diffuses, as exp(−t L / 2) x_0."""

    name = "pairwise"
    label = "pairwise gossip"
    on_exchange = staticmethod(_meet)
    uses_time = False
    advice = _PairwiseAdvice()

    def starter(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        return lambda x: (x[:, None].copy(),)


PAIRWISE = Pairwise()
