"""How many neighbours a node has: in a round, and in effect."""

import itertools

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.network import Network

_MOST_EXACT_NODES = 256
_PROBED_VALUES = 2**16
_NEGLIGIBLE = 1e-10
_MOST_TERMS = 10**5


def peers_in_each_round(network: Network) -> Floats:
    """The number of nodes to which each node sends, with a row for each round of the cycle.

    >>> from spectralgossip import network
    >>> peers_in_each_round(network("star:4")).tolist()
    [[3, 1, 1, 1]]
    """
    return np.array([(each != 0).sum(axis=0) - (each.diagonal() != 0) for each in network.matrices])


def effective_neighbours(network: Network, gamma: float) -> float:
    """(1 − γ)⁻¹ over the mean of λ² / (1 − γλ²), for all N eigenvalues of W.

    It is the factor by which gossip lowers the variance of a random walk that decays at the rate γ
    (Vogels, Hendrikx and Jaggi, 2022). That defines it on a changing network too.

    >>> from spectralgossip import network
    >>> round(effective_neighbours(network("ring:32"), 0.9), 6)
    6.632115
    """
    size = len(network)
    if network.phases:
        rest = np.mean([_variance(network, gamma, first) for first in range(len(network.phases))])
    else:
        known = network.spectrum.eigenvalues
        rules = (
            [(known, np.full(size - 1, 1 / (size - 1)))]
            if known is not None
            else [(each.eigenvalues, each.weights) for each in network.spectrum.measures()]
        )
        rest = (size - 1) * np.mean([w @ (x**2 / (1 - gamma * x**2)) for x, w in rules])
    return float(size / (1 + (1 - gamma) * rest))


def _variance(network: Network, gamma: float, first: int) -> float:
    """Σ_k γ^k ‖W_(first+k) ⋯ W_first − 1/N‖², from seeded probes if the network is large."""
    size = len(network)
    if size <= _MOST_EXACT_NODES:
        x = np.eye(size)
    else:
        count = max(1, _PROBED_VALUES // size)
        x = np.random.default_rng(0).choice([-1.0, 1.0], (size, count)) / np.sqrt(count)
    x, total = x - x.mean(axis=0), 0.0
    matrices = itertools.islice(itertools.cycle(network.phases), first, first + _MOST_TERMS)
    for k, matrix in enumerate(matrices):
        x = matrix @ x
        total += (term := gamma**k * float(np.vdot(x, x)))
        if term < _NEGLIGIBLE:
            break
    return total
