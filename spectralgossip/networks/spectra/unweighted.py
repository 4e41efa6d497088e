"""The gaps of the unweighted graph, which set the speed of algorithms that ignore W.

With hubs they are far from the gap of W. Each has an upper bound that needs only the gap of W.
"""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.arcs import arcs_of
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.orthogonal import Bounds

if TYPE_CHECKING:
    from spectralgossip.networks.network import Network

_laplacian_gaps: weakref.WeakKeyDictionary[Network, float] = weakref.WeakKeyDictionary()
_walk_bounds: weakref.WeakKeyDictionary[Network, Bounds] = weakref.WeakKeyDictionary()


def laplacian_gap(network: Network) -> float:
    """The algebraic connectivity: the second smallest eigenvalue of the Laplacian D − A.

    >>> from spectralgossip import network
    >>> round(laplacian_gap(network("star:9")), 9)
    1.0
    """
    if network.is_symmetric and np.ptp(arcs_of(network).edges.data) == 0:
        return laplacian_gap_upper_bound(network)
    if network not in _laplacian_gaps:
        adjacency, degrees = _adjacency_and_degrees(network)
        scale = 2 * float(degrees.max())
        lazy = csr_array(adjacency / scale + diags_array(1 - degrees / scale))
        _laplacian_gaps[network] = scale * Spectrum(lazy).bounds.gap
    return _laplacian_gaps[network]


def laplacian_gap_upper_bound(network: Network) -> float:
    """An upper bound on `laplacian_gap`. It is exact if all edges have the same weight."""
    entries = network.matrix.tocoo()
    least = float(entries.data[(entries.row != entries.col) & (entries.data != 0)].min())
    return network.gap / least if least > 0 else laplacian_gap(network)


def walk_bounds(network: Network) -> Bounds:
    """The bounds on the eigenvalues of the random walk (D + I)⁻¹ (A + I)."""
    if network not in _walk_bounds:
        adjacency, degrees = _adjacency_and_degrees(network)
        roots = np.sqrt(1 + degrees)
        scale = diags_array(1 / roots)
        symmetric = csr_array(scale @ (adjacency + eye_array(len(network))) @ scale)
        _walk_bounds[network] = Spectrum(symmetric, stationary=roots).bounds
    return _walk_bounds[network]


def walk_gap_upper_bound(network: Network) -> float:
    """An upper bound on the gap of the random walk (D + I)⁻¹ (A + I)."""
    return laplacian_gap_upper_bound(network) / (
        1 + float(_adjacency_and_degrees(network)[1].min())
    )


def _adjacency_and_degrees(network: Network) -> tuple[csr_array, Floats]:
    adjacency = csr_array(network.adjacency, dtype=float)
    return adjacency, adjacency.sum(axis=1)
