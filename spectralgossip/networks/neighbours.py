"""The number of neighbours of a node: the actual one in each round, and the effective one."""

import itertools

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.network import Network

# Up to this size a changing network is probed with the whole identity matrix, which is exact. A
# larger one gets random probes with as many entries in all.
_MAX_EXACT_NODES = 256
_PROBE_ENTRIES = _MAX_EXACT_NODES**2
# The series stops at a negligible term, or after this many if γ is next to 1 and gossip is slow.
_NEGLIGIBLE = 1e-10
_MAX_TERMS = 10**5


def peers_in_each_round(network: Network) -> Floats:
    """The number of nodes to which each node sends, with a row for each round of the cycle.

    >>> from spectralgossip import network
    >>> peers_in_each_round(network("star:4")).tolist()
    [[3, 1, 1, 1]]
    """
    return np.array([(each != 0).sum(axis=0) - (each.diagonal() != 0) for each in network.matrices])


def effective_neighbours(network: Network, gamma: float) -> float:
    """The effective number of neighbours: (1 − γ)⁻¹ / mean(λ² / (1 − γλ²)), over W's eigenvalues.

    It is the factor by which gossip lowers the variance of a random walk that decays at the rate γ
    (Vogels, Hendrikx and Jaggi, 2022). That defines it on a changing network too.

    >>> from spectralgossip import network
    >>> round(effective_neighbours(network("ring:32"), 0.9), 6)
    6.632115
    """
    size = len(network)
    # The variance is summed over the N − 1 modes other than the mean.
    if network.phases or network.has_one_way_weights:
        phases = range(len(network.matrices))
        variance = np.mean([_variance(network, gamma, first) for first in phases])
    else:
        if (eigenvalues := network.spectrum.eigenvalues) is not None:
            rules = [(eigenvalues, np.full(size - 1, 1 / (size - 1)))]
        else:
            rules = [(each.eigenvalues, each.weights) for each in network.spectrum.measures()]
        variance = (size - 1) * np.mean([w @ (x**2 / (1 - gamma * x**2)) for x, w in rules])
    return float(size / (1 + (1 - gamma) * variance))


def _variance(network: Network, gamma: float, first: int) -> float:
    """Σ_k γ^k ‖W_(first+k) ⋯ W_first − 1/N‖², from seeded probes if the network is large."""
    size = len(network)
    if size <= _MAX_EXACT_NODES:
        x = np.eye(size)
    else:
        count = max(1, _PROBE_ENTRIES // size)
        x = np.random.default_rng(0).choice([-1.0, 1.0], (size, count)) / np.sqrt(count)
    x, total = x - x.mean(axis=0), 0.0
    matrices = itertools.islice(itertools.cycle(network.matrices), first, first + _MAX_TERMS)
    for k, matrix in enumerate(matrices):
        x = matrix @ x
        term = gamma**k * float(np.vdot(x, x))
        total += term
        if term < _NEGLIGIBLE:
            break
    return total
