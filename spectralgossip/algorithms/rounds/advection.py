"""``advection``: simple gossip in a fluid that is stirred."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.weak_cache import weak_cache
from spectralgossip.algorithms.base import Algorithm, Requirements, Setting, Values
from spectralgossip.algorithms.messages import Inbox
from spectralgossip.networks.arcs import NetworkArcs
from spectralgossip.networks.network import Network

# The number of eddies along x and along y, in the two patterns.
_EDDIES = ((2, 1), (1, 2))
# The largest |F_ij| / W_ij. Up to 1 no weight is negative, and so the iteration can't diverge.
_STRENGTHS = (1.0, 1.5, 2.0, 2.5)
# A pattern lasts for this many times 1 / √gap rounds: the time that the fluid takes to cross.
_TURN = 2.5
# A strength is chosen by a test run of this many turns, unless that takes too many rounds.
_TURNS_OF_A_TEST = 8
_LONGEST_TEST = 20_000
# An edge that is this many times the median length, as round a torus, jumps over the eddies.
_JUMP = 5


@dataclass(frozen=True)
class Advection(Algorithm):
    """``advection``: gossip with an added divergence-free flow. ::

        x_{n+1} = (W + F) x_n

    F is antisymmetric, lies on the edges of W, and has rows that sum to 0, so it keeps the mean.
    It follows the velocity (l sin kπx cos lπy, −k cos kπx sin lπy) on the unit square, less the
    gradient that takes its sources out. The eddies (k, l) = (2, 1) and (1, 2) take turns, at the
    strength that mixes white noise best. That folds the values into thin layers, which W evens out.
    The idea is from Sardellitti, Giona and Barbarossa, "Fast distributed average consensus
    algorithms based on advection-diffusion processes" (2010).

    Use it to study acceleration without memory, on perfect links. It needs positions in a plane.
    """

    name = "advection"
    requirements = Requirements(needs_spectrum=True, needs_positions=True, has_steps_on_arcs=True)

    def unsupported_reason(self, setting: Setting) -> str | None:
        if reason := super().unsupported_reason(setting):
            return reason
        if setting.network.is_signed:
            return "bounds its flow by the weights, and some are negative: use Metropolis weights"
        assert setting.network.positions is not None
        if (axes := setting.network.positions.shape[1]) != 2:
            return f"needs positions in a plane, and these are in dimension {axes}"
        return None

    def schedule(self, setting: Setting, count: int) -> Iterator[Floats]:
        """For each round, W_ij + F_ij on each arc."""
        patterns, turn = _best_weights(setting.network), _rounds_in_a_turn(setting.network)
        in_turns = (weights for weights in itertools.cycle(patterns) for _ in range(turn))
        return itertools.islice(in_turns, count)

    def update(self, state: Values, step: Floats, inbox: Inbox) -> Values:
        differences = inbox.messages - inbox.arcs.spread(state.x)
        return Values(state.x + inbox.arcs.total(inbox.heard * step * differences))


ADVECTION = Advection()


def _rounds_in_a_turn(network: Network) -> int:
    return math.ceil(_TURN / math.sqrt(network.gap))


@weak_cache
def _best_weights(network: Network) -> list[Floats]:
    """W + F for each pattern, at the strength that mixes a sample of white noise best."""
    arcs = NetworkArcs(network.matrix)
    flows, size, turn = _flows(network, arcs), len(network), _rounds_in_a_turn(network)
    candidates = [[arcs.weights + strength * flow for flow in flows] for strength in _STRENGTHS]
    if turn * _TURNS_OF_A_TEST > _LONGEST_TEST:
        return candidates[0]

    def log_error_left(patterns: list[Floats]) -> float:
        """The logarithm of what the second half of a test run leaves of the error."""
        x, gains = np.random.default_rng(0).standard_normal(size), []
        for weights in patterns * (_TURNS_OF_A_TEST // len(patterns)):
            entries = weights[:, 0], (arcs.nodes, arcs.neighbours)
            matrix = scipy.sparse.csr_array(entries, shape=(size, size))
            matrix += scipy.sparse.diags_array(1 - matrix.sum(axis=1))
            for _ in range(turn):
                x = matrix @ x
            x -= x.mean()
            gains.append(float(np.sqrt(x @ x)) + 1e-14)
            x /= gains[-1]
        return float(np.nan_to_num(np.log(gains[len(gains) // 2 :]).sum(), nan=np.inf))

    with np.errstate(all="ignore"):
        return min(candidates, key=log_error_left)


def _flows(network: Network, arcs: NetworkArcs) -> list[Floats]:
    """F on the arcs for each pattern, as a column, with the largest |F_ij| / W_ij at 1."""
    assert network.positions is not None
    extent = np.ptp(network.positions, axis=0)
    points = (network.positions - network.positions.min(axis=0)) / np.where(extent, extent, 1)
    here, there, weights = points[arcs.nodes], points[arcs.neighbours], arcs.weights[:, 0]
    lengths = np.hypot(*(there - here).T)
    along = (there - here) * (lengths <= _JUMP * np.median(lengths))[:, None]
    across, up = np.pi / 2 * (here + there).T
    solve = scipy.sparse.linalg.factorized(scipy.sparse.csc_array(-arcs.change[1:, 1:]))
    flows = []
    for k, m in _EDDIES:
        flow = weights * (
            m * np.sin(k * across) * np.cos(m * up) * along[:, 0]
            - k * np.cos(k * across) * np.sin(m * up) * along[:, 1]
        )
        # A gradient takes the sources out. The second pass takes out the rounding of the first.
        for _ in range(2):
            potential = np.hstack([0.0, solve(arcs.total(flow)[1:])])
            flow -= weights * (potential[arcs.nodes] - potential[arcs.neighbours])
        # On a tree nothing can circulate, and only rounding is left.
        largest = np.abs(flow / weights).max()
        circulates = largest > 1e-6 * np.median(lengths) > 0
        flows.append(flow[:, None] * (1 / largest if circulates else 0))
    return flows
