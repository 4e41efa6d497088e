"""``optimal``: the least error that any polynomial gives from these values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import Algorithm, Requirements
from spectralgossip.algorithms.messages import Arcs, Inbox
from spectralgossip.faults.base import Effect


class OptimalState(NamedTuple):
    """The state of the conjugate residual method."""

    x: Floats
    direction: Floats
    energy: Floats
    """For each signal, x · (W x − x) in the last round."""


@dataclass(frozen=True)
class Optimal(Algorithm):
    """``optimal``: the least error that any polynomial of W gives from these very values. ::

        x_n = P_n(W) x_0,    where P_n minimises ‖P_n(W) x_0 − mean‖ with P_n(1) = 1

    It is the conjugate residual method (Stiefel, 1955) on I − W for each signal, whose iterates are
    those of MINRES. Each round takes sums over all nodes, so it is not gossip.

    Use it in `compare`, as a bound on what any polynomial algorithm can do on perfect links.
    """

    name = "optimal"
    requirements = Requirements(
        is_local=False,
        supported_faults={"link_failure"},
        fault_refusals=dict.fromkeys(
            Effect, "it takes exact sums over all nodes, which no node has"
        ),
    )

    def start(self, x: Floats, arcs: Arcs) -> OptimalState:
        return OptimalState(x, np.zeros_like(x), np.zeros(x.shape[1]))

    def update(self, state: OptimalState, step: int, inbox: Inbox) -> OptimalState:
        x, direction, last_energy = state
        change = inbox.pull(x, 1.0)
        energy = _inner(x, change)
        direction *= _ratio(energy, last_energy)
        direction += change
        # Rounding gives the direction a mean, along which the method would shrink the true one.
        direction -= np.einsum("ij->j", direction) / len(direction)
        x -= direction * _ratio(_inner(x, direction), _inner(direction, direction))
        return OptimalState(x, direction, energy)


OPTIMAL = Optimal()


def _inner(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->j", first, second)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 for a signal that has converged so far that it would be 0 / 0."""
    is_defined = np.abs(denominator) > 1e-100
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=is_defined)
