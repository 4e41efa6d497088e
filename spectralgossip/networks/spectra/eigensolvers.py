"""Eigenvalues of a large W: from a Lanczos process, or by banded solvers if it is narrow."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh_tridiagonal
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import single_threaded_blas
from spectralgossip._base.resources import require_memory
from spectralgossip.networks.spectra.lapack import banded_eigenpairs, dense_eigenvalues

Tridiagonal = tuple[Floats, Floats]
"""The diagonal, and as many entries below it. The last of these bounds the residuals."""

# Rings, paths and thin strips fit in a band of this half-width. Their gaps are tiny, so the Lanczos
# process is slow on them, while a banded solver is quick.
_MAX_BANDWIDTH = 16
# All eigenvalues of a band cost about N² · its width operations. This many take seconds.
_MAX_BAND_OPERATIONS = 3 * 10**8
# The banded solver does less work than the dense one, but at a far lower rate. It is used if the
# band is at least this many times narrower than the matrix.
_SIZE_PER_BANDWIDTH = 20
# Within this many hops, a network of two or more dimensions has more nodes than a narrow band can.
_HOPS = 64


def ritz_value(tridiagonal: Tridiagonal, rank: int) -> tuple[float, float]:
    """The lowest (rank 0) or highest (−1) Ritz value, and how far an eigenvalue can be from it."""
    diagonal, below = tridiagonal
    index = rank % len(diagonal)
    value, vector = eigh_tridiagonal(diagonal, below[:-1], select="i", select_range=(index, index))
    return float(value[0]), float(abs(below[-1] * vector[-1, 0]))


def ritz_rule(tridiagonal: Tridiagonal) -> tuple[Floats, Floats, Floats]:
    """The Gauss rule of the probe's spectral measure: Ritz values, weights and residuals."""
    diagonal, below = tridiagonal
    # The quick tridiagonal solver can fail on Ritz values that repeat, and the safe one is slow.
    with single_threaded_blas():
        nodes, vectors = banded_eigenpairs(np.array([diagonal, below]), with_vectors=True)
    return nodes, vectors[0] ** 2, np.abs(below[-1] * vectors[-1])


def narrow_band(matrix: csr_array) -> Floats | None:
    """I − W in LAPACK's band storage, or None if its eigenvalues would take over a few seconds."""
    max_width = min(_MAX_BANDWIDTH, _MAX_BAND_OPERATIONS // matrix.shape[0] ** 2)
    return _band(matrix, max_width) if max_width else None


def band_eigenvalues(band: Floats) -> Floats:
    """All eigenvalues of W, ascending, from the band of I − W."""
    return 1 - banded_eigenpairs(band, with_vectors=False)[0][::-1]


def all_eigenvalues(matrix: csr_array) -> Floats:
    """All eigenvalues of W, ascending, in a time that may grow as the cube of its size."""
    size = matrix.shape[0]
    if (band := _band(matrix, size // _SIZE_PER_BANDWIDTH)) is not None:
        return band_eigenvalues(band)
    require_memory(9 * size**2, "finding all the eigenvalues", "use the algorithm 'fitted'")
    return dense_eigenvalues(matrix.toarray(order="F"))


def narrow_gap(matrix: csr_array, stationary: Floats | None = None) -> float | None:
    """The gap, as 1 / ‖(I − W)⁺‖, or None unless the nodes can be ordered into a narrow band.

    `stationary` is W's eigenvector for 1, by default the constants.
    """
    # A band of half-width w has at most 2wh + 1 nodes within h hops of any one. Counting them rules
    # out most networks sooner than reordering would.
    hops = dijkstra(abs(matrix), indices=0, unweighted=True, limit=_HOPS)
    is_wide = np.isfinite(hops).sum() > 2 * _MAX_BANDWIDTH * _HOPS + 1
    band = None if is_wide else _band(matrix, _MAX_BANDWIDTH)
    if band is None:
        return None
    try:
        # With its last node grounded, I − W is positive definite.
        factor = (cholesky_banded(band[:, :-1], lower=True), True)
    except np.linalg.LinAlgError:
        return None

    direction = (
        None
        if stationary is None
        else stationary[_narrow_order(matrix)] / np.linalg.norm(stationary)
    )

    def project(vector: Floats) -> Floats:
        """Remove the component along the eigenvector of 1."""
        return vector - (vector.mean() if direction is None else direction * (direction @ vector))

    def solve(vector: Floats) -> Floats:
        return project(np.append(cho_solve_banded(factor, project(vector)[:-1]), 0))

    inverse = LinearOperator(matrix.shape, solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    largest = eigsh(inverse, k=1, v0=start, ncv=12, tol=1e-10, return_eigenvectors=False)
    return 1 / float(largest[0])


def _narrow_order(matrix: csr_array) -> np.ndarray:
    return reverse_cuthill_mckee(matrix, symmetric_mode=True)


def _band(matrix: csr_array, max_width: int) -> Floats | None:
    """The lower band of I − W, with the nodes reordered to make it narrow. None if too wide."""
    rank = np.argsort(_narrow_order(matrix))
    entries = matrix.tocoo()
    rows, columns = rank[entries.row], rank[entries.col]
    width = int((rows - columns).max())
    if width > max_width:
        return None
    band, lower = np.zeros((width + 1, len(rank))), rows >= columns
    band[(rows - columns)[lower], columns[lower]] = -entries.data[lower]
    band[0] += 1
    return band
