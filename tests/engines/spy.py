"""An algorithm that only notes what the channel delivers."""

import numpy as np

import spectralgossip as sg
from spectralgossip.algorithms.base import Algorithm, Requirements


class Spy(Algorithm):
    """Sends its values or, with `stamps`, the number of the round."""

    name = "spy"
    requirements = Requirements(runs_directed=True, runs_changing=True)

    def __init__(self, stamps):
        self.stamps, self.log = stamps, []

    def send(self, state, step, arcs):
        return np.full_like(state.x, step) if self.stamps else state.x

    def update(self, state, step, inbox):
        self.arcs = list(
            zip(inbox.arcs.nodes.tolist(), inbox.arcs.neighbours.tolist(), strict=True)
        )
        self.log.append(np.where(inbox.heard, inbox.messages, np.nan)[:, 0])
        return state


def deliveries(network, rounds, faults, seed=0, values=None):
    """For each pair (receiver, sender), what came in each round, or NaN.

    That is the sender's value, or without `values` the round in which the message was sent.
    """
    network, spy = sg.network(network), Spy(stamps=values is None)
    values = np.arange(len(network)) if values is None else values
    sg.average(network, values, rounds, algorithm=spy, faults=faults, seed=seed)
    return dict(zip(spy.arcs, np.transpose(spy.log), strict=True))
