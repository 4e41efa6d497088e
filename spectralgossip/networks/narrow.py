"""Long, narrow networks, on which banded solvers beat any number of products."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, eigvals_banded
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh

from ..inputs.arrays import Floats

_WIDEST_BAND = 16
_MOST_WORK = 3 * 10**8


def narrow_eigenvalues(matrix: csr_array) -> Floats | None:
    """All eigenvalues of W, ascending. None unless a narrow band makes that a matter of seconds."""
    widest = min(_WIDEST_BAND, _MOST_WORK // matrix.shape[0] ** 2)
    band = _band(matrix, widest) if widest else None
    return None if band is None else 1 - eigvals_banded(band, lower=True)[::-1]


def narrow_gap(matrix: csr_array) -> float | None:
    """1 / the norm of the pseudo-inverse of I − W. None unless the nodes fit in a narrow band."""
    band = _band(matrix, _WIDEST_BAND)
    if band is None:
        return None
    try:
        # Without its last node, the matrix is invertible.
        factor = (cholesky_banded(band[:, :-1], lower=True), True)
    except np.linalg.LinAlgError:
        return None

    def solve(vector: Floats) -> Floats:
        solution = np.append(cho_solve_banded(factor, vector[:-1] - vector.mean()), 0)
        return solution - solution.mean()

    inverse = LinearOperator(matrix.shape, solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    largest = eigsh(inverse, k=1, v0=start, ncv=12, tol=1e-10, return_eigenvectors=False)
    return 1 / float(largest[0])


def _band(matrix: csr_array, widest: int) -> Floats | None:
    """The lower band of I − W, with the nodes reordered to make it narrow. None if too wide."""
    rank = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    entries = matrix.tocoo()
    rows, columns = rank[entries.row], rank[entries.col]
    width = int((rows - columns).max())
    if width > widest:
        return None
    band, lower = np.zeros((width + 1, len(rank))), rows >= columns
    band[(rows - columns)[lower], columns[lower]] = -entries.data[lower]
    band[0] += 1
    return band
