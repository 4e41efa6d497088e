"""The least error that any polynomial gives from these values: a bound, and not gossip."""

from dataclasses import dataclass

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import Algorithm, Requirements, State
from spectralgossip.algorithms.messages import Arcs, Array, Inbox
from spectralgossip.faults.faults import KINDS


@dataclass(frozen=True)
class Optimal(Algorithm):
    """Conjugate residuals on I − W for each signal, with sums over all nodes in each round."""

    name = "optimal"
    requirements = Requirements(
        is_local=False,
        cannot_bear=dict.fromkeys(
            KINDS.keys() - {"link_failure"}, "it takes exact sums over all nodes, which no node has"
        ),
    )

    def start(self, x: Floats, arcs: Arcs) -> State:
        return x, np.zeros_like(x), np.zeros(x.shape[1])

    def estimate(self, state: State) -> Array:
        return state[0]

    def send(self, state: State, step: int, arcs: Arcs) -> Array:
        return state[0]

    def update(self, state: State, step: int, inbox: Inbox) -> State:
        x, direction, before = state
        change = inbox.pull(x, 1.0)
        energy = _inner(x, change)
        direction *= _ratio(energy, before)
        direction += change
        # The mean is left to rounding once the rest has gone, and must not be minimised.
        direction -= np.einsum("ij->j", direction) / len(direction)
        x -= direction * _ratio(_inner(x, direction), _inner(direction, direction))
        return x, direction, energy


OPTIMAL = Optimal()


def _inner(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->j", first, second)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=np.abs(below) > 1e-100)
