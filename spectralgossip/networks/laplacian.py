"""The Laplacian L of a network whose edges have rates: its gap, and its effective resistances."""

from __future__ import annotations

import hashlib
import weakref
from typing import TYPE_CHECKING

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices, single_threaded_blas
from spectralgossip._base.errors import InputError
from spectralgossip.networks.arcs import arcs_of
from spectralgossip.networks.spectra.spectrum import Spectrum

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from spectralgossip.networks.network import Network

# With k random currents, an estimated resistance is off by about √(2/k): 9% here. That is enough
# to pick the edges whose resistances are then solved exactly, at one solve each.
_SKETCHES = 256
_SOLVED_EDGES = 512
# Beyond these, factoring L and solving with it would take more than a few seconds.
_MAX_FACTOR_OPERATIONS = 3e9
_MAX_FACTORED_ENTRIES = 2 * 10**5

_cache: weakref.WeakKeyDictionary[Network, dict[bytes, tuple[float, float]]]
_cache = weakref.WeakKeyDictionary()


def gap_and_resistance(network: Network, rates: Floats) -> tuple[float, float]:
    """μ, the second eigenvalue of L = Σ_e rate_e b_e b_eᵀ, and R, the largest b_eᵀ L⁺ b_e.

    b_e is e_i − e_j for the edge (i, j), and edges of rate 0 are left out. R is exact on a small
    network, and else errs on the high side, as `_largest_resistance` explains.

    >>> from spectralgossip import network
    >>> np.round(gap_and_resistance(network("ring:4"), np.ones(4)), 9)
    array([2.  , 0.75])
    """
    fastest = float(rates.max()) or 1.0
    rates = rates / fastest
    by_rates, key = _cache.setdefault(network, {}), hashlib.sha256(rates.data).digest()
    if key not in by_rates:
        by_rates[key] = _compute_gap_and_resistance(network, rates)
    gap, resistance = by_rates[key]
    return gap * fastest, resistance / fastest


def _compute_gap_and_resistance(network: Network, rates: Floats) -> tuple[float, float]:
    edges, is_live = arcs_of(network).edges, rates > 0
    identity = scipy.sparse.eye_array(len(network), format="csr")
    incidence, rates = identity[edges.row[is_live]] - identity[edges.col[is_live]], rates[is_live]
    laplacian = scipy.sparse.csr_array(incidence.T @ (incidence * rates[:, None]))
    if scipy.sparse.csgraph.connected_components(laplacian, return_labels=False) > 1:
        raise InputError(
            "the links that always fail cut the network in pieces, so no gossip finds its mean: "
            "give some of them a rate below 1."
        )
    with single_threaded_blas():
        if network.is_symmetric and is_live.all() and np.ptp(edges.data) == np.ptp(rates) == 0:
            # L is a multiple of I − W, whose gap may be known already.
            gap = network.gap / float(edges.data[0])
        else:
            # With this scale, I − L / scale is a gossip matrix, whose gap `Spectrum` can find.
            scale = 2 * float(laplacian.diagonal().max())
            gap = scale * Spectrum(scipy.sparse.csr_array(identity - laplacian / scale)).bounds.gap
        return gap, _largest_resistance(laplacian, incidence, rates)


def _largest_resistance(laplacian: csr_array, incidence: csr_array, rates: Floats) -> float:
    """The largest effective resistance across an edge, or an estimate that errs on the high side.

    No edge's resistance exceeds 1 / its rate, and that bound is returned if L is too costly to
    factor. Otherwise all resistances are estimated from random currents (Spielman and Srivastava,
    "Graph sparsification by effective resistances", 2011), and the largest are solved exactly.
    """
    bound = 1 / float(rates.min())
    if not _is_cheap_to_factor(laplacian):
        return bound
    # With its last node grounded, L is positive definite.
    incidence, size = incidence[:, :-1], max(incidence.shape)
    factor = scipy.sparse.linalg.splu(
        laplacian[:-1, :-1].tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    resistances, rng = np.zeros(len(rates)), np.random.default_rng(0)
    if len(rates) > _SOLVED_EDGES:
        for block in block_slices(_SKETCHES, size):
            signs = rng.choice([-1.0, 1.0], (len(rates), block.stop - block.start))
            potentials = factor.solve(incidence.T @ (np.sqrt(rates)[:, None] * signs))
            resistances += np.square(incidence @ potentials).sum(axis=1) / _SKETCHES
    largest = np.argsort(resistances)[-_SOLVED_EDGES:]
    for block in block_slices(len(largest), size):
        currents = incidence[largest[block]].T.toarray()
        resistances[largest[block]] = (currents * factor.solve(currents)).sum(axis=0)
    return min(float(resistances.max()), bound)


def _is_cheap_to_factor(laplacian: csr_array) -> bool:
    """Whether factoring L takes seconds at most, judged by the cost of a banded solver."""
    if laplacian.nnz > _MAX_FACTORED_ENTRIES:
        return False
    order = scipy.sparse.csgraph.reverse_cuthill_mckee(laplacian, symmetric_mode=True)
    ordered = laplacian[order][:, order]
    widths = np.arange(len(order)) - np.minimum.reduceat(ordered.indices, ordered.indptr[:-1])
    return bool(np.square(widths, dtype=float).sum() <= _MAX_FACTOR_OPERATIONS)
