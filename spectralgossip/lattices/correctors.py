"""The covariance Q of a periodic graph, be it a crystal's cell or a sample of a random medium.

Move each site a by a vector p_a, so that the step along a bond (a, b, o) is δ = o + p_b − p_a. The
p that put each site at the weighted mean of its neighbours are a crystal's harmonic positions, and
a medium's corrector. They solve (I − W) p = Σ w o, and Q is then the mean of Σ w δ δᵀ.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class PeriodicGraph(NamedTuple):
    """Sites, and a row for each bond, which is listed one way. Numbers are floats or fractions.

    >>> chain = PeriodicGraph(2, *map(np.array, ([0, 1], [1, 0], [0.5, 0.125], [[0], [1]])))
    >>> harmonic = np.array([[0], [0.2]])
    >>> chain.drifts(harmonic).tolist(), chain.covariance(harmonic).round(12).tolist()
    ([[0.0], [0.0]], [[0.1]])
    """

    size: int
    sources: Integers
    targets: Integers
    weights: NDArray[Any]
    offsets: NDArray[Any]

    def links(self) -> csr_array:
        """The weights of the bonds, one way. They must be floats."""
        places = self.sources, self.targets
        return scipy.sparse.csr_array((self.weights, places), shape=(self.size, self.size))

    def laplacian(self) -> csr_array:
        """I − W."""
        links = self.links()
        return scipy.sparse.csr_array(scipy.sparse.csgraph.laplacian(links + links.T))

    def drifts(self, positions: NDArray[Any]) -> NDArray[Any]:
        """Each site's mean step Σ w δ, over (site, axis). It is 0 at the harmonic positions."""
        drifts = np.zeros_like(positions)
        for total, flows in zip(drifts.T, self._steps(positions).T * self.weights, strict=True):
            np.add.at(total, self.sources, flows)
            np.subtract.at(total, self.targets, flows)
        return drifts

    def covariance(self, positions: NDArray[Any]) -> NDArray[Any]:
        """The mean over the sites of Σ w δ δᵀ. It is least, and is Q, at the harmonic positions."""
        steps = self._steps(positions)
        products = (steps.T * self.weights) @ steps
        return (products + products.T) / self.size

    def _steps(self, positions: NDArray[Any]) -> NDArray[Any]:
        return self.offsets + positions[self.targets] - positions[self.sources]
