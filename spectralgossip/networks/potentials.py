"""The flows that carry values to their mean, as differences of a potential."""

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.arcs import arcs_of
from spectralgossip.networks.network import Network


def steepest_drop(network: Network, values: Floats) -> Floats:
    """For each signal, the largest |φ_i − φ_j| over the edges, where (I − W) φ = x − mean.

    W must be symmetric. The flows W_ij (φ_i − φ_j) are then those of least energy that bring every
    node to the mean. The result is good to a few digits.

    >>> from spectralgossip import network
    >>> steepest_drop(network("path:3"), np.array([[1.0], [0.0], [-1.0]])).round(6)
    array([3.])
    """
    arcs, linalg = arcs_of(network), scipy.sparse.linalg
    deviations = values - values.mean(axis=0)
    # A second pass removes what rounding left of a large mean, for which there is no solution.
    deviations -= deviations.mean(axis=0)
    scales = np.abs(deviations).max(axis=0)
    deviations /= np.where(scales, scales, 1)
    laplacian = linalg.LinearOperator(
        (values.size,) * 2, lambda x: -(arcs.change @ x.reshape(values.shape)).ravel(), dtype=float
    )
    potential = linalg.cg(laplacian, deviations.ravel(), rtol=1e-4)[0].reshape(values.shape)
    return scales * np.abs(potential[arcs.edges.row] - potential[arcs.edges.col]).max(axis=0)
