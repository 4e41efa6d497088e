"""P_n(W) x round by round, for a sparse W and perfect links: on a network, or in a box."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.weak_cache import weak_cache
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.engines.channels import WEAK_LINK, RunConditions
from spectralgossip.engines.compiled_rounds import is_worth_compiling
from spectralgossip.engines.rounds import iterates
from spectralgossip.networks.arcs import NetworkArcs
from spectralgossip.networks.network import Network
from spectralgossip.polynomials.base import Steps

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def recurrence_iterates(
    pull: Callable[[Any], Any], steps: Steps, x: Any, degrees: Sequence[int]
) -> Iterator[Any]:
    """x_n for each of the ascending `degrees`, where ``pull(x)`` is (W − I) x as a new array.

    A round adds a (W − I) x_n + (c + e)(x_n − x_{n−1}) − e (W − I) x_{n−1}, which keeps the mean
    however the coefficients are rounded. The arrays may be of any library, and no iterate is
    changed afterwards.
    """
    wanted = set(degrees)
    if 0 in wanted:
        yield x
    change: Any = None
    earlier: Any = 0.0
    for n, row in enumerate(zip(*steps.first(degrees[-1]), strict=True), start=1):
        a, _, c, *rest = map(float, row)
        pulled, e = pull(x), sum(rest)
        if steps.has_e:
            pulled, earlier = a * pulled - e * earlier, pulled
        elif a != 1:
            pulled *= a
        if change is None or not (c or e):
            change = pulled
        else:
            change *= c + e
            change += pulled
        if n == 1 or n - 1 in wanted:
            x = x + change
        else:
            x += change  # The caller has never seen this array.
        if n in wanted:
            yield x


class Pull:
    """x ↦ (W − I) x on columns, as a product of sparse `factors`, of which the first acts first."""

    def __init__(self, *factors: csr_array) -> None:
        self.factors = factors

    @classmethod
    def of(cls, matrix: csr_array) -> Pull:
        """The one matrix W − I."""
        return cls(matrix - scipy.sparse.eye_array(matrix.shape[0], format="csr"))

    @classmethod
    def by_differences(cls, matrix: csr_array) -> Pull:
        """Σ_j W_ij (x_j − x_i), in which a weak link is not lost. The rows of W must sum to 1."""
        arcs, identity = matrix.tocoo(), scipy.sparse.eye_array(matrix.shape[0], format="csr")
        places = (arcs.row, np.arange(arcs.nnz))
        sums = scipy.sparse.csr_array((arcs.data, places), shape=(matrix.shape[0], arcs.nnz))
        return cls(identity[arcs.col] - identity[arcs.row], sums)

    def __call__(self, x: Floats) -> Floats:
        for factor in self.factors:
            x = factor @ x
        return x


@weak_cache
def _pull_on(network: Network) -> Pull:
    """W − I. It is kept, since making it takes as long as ten rounds."""
    matrix = network.matrix
    # The rows of a directed network's W need not sum to 1.
    if network.is_directed or NetworkArcs(matrix).least_weight >= WEAK_LINK:
        return Pull.of(matrix)
    return Pull.by_differences(matrix)


def as_columns(x: Floats, size: int) -> Floats:
    """Values with leading batch axes as a new array over (node, sample), as a sparse W takes it."""
    return np.array(x.reshape(-1, size).T, order="C")


class NetworkEngine:
    """Runs one algorithm on one network, as a `BoxEngine` does in a box.

    >>> from spectralgossip import network
    >>> from spectralgossip.algorithms.polynomial.simple import SIMPLE
    >>> ring = network("ring:4")
    >>> (x,) = NetworkEngine(ring, SIMPLE).iterates(Setting(network=ring), 3 * np.eye(4)[:2], [1])
    >>> x.round(9).tolist()
    [[1.0, 1.0, 0.0, 1.0], [1.0, 1.0, 1.0, 0.0]]
    """

    def __init__(self, network: Network, algorithm: Algorithm, seed: int = 0) -> None:
        self.network, self.algorithm, self._seed = network, algorithm, seed

    @property
    def pull(self) -> Pull:
        """W − I."""
        return _pull_on(self.network)

    def iterates(self, setting: Setting, x0: Floats, degrees: Sequence[int]) -> Iterator[Floats]:
        """x_n for each of the ascending `degrees`, from an x0 whose last axis is the nodes.

        Each is valid until the next is asked for.
        """
        algorithm, network, last = self.algorithm, self.network, degrees[-1]
        x = as_columns(x0, len(network))
        if (
            isinstance(algorithm, PolynomialAlgorithm)
            # On degree weights the nodes divide two signals, which is no polynomial of W.
            and not (network.phases or network.weights == "degree")
            and not is_worth_compiling(algorithm, setting, x.shape[1], last)
        ):
            chosen = recurrence_iterates(self.pull, algorithm.steps(setting, last), x, degrees)
        else:
            every = iterates(algorithm, setting, x, RunConditions(seed=self._seed), last)
            wanted = set(degrees)
            chosen = (x for n, x in enumerate(every) if n in wanted)
        return (x.T.reshape(x0.shape) for x in chosen)
