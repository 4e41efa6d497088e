"""The gap of a long, narrow network, where a banded factorisation beats any number of products."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh

from ..inputs.arrays import Floats

_WIDEST_BAND = 16


def narrow_gap(matrix: csr_array) -> float | None:
    """1 / the norm of the pseudo-inverse of I − W. None unless the nodes fit in a narrow band."""
    band = _grounded_band(matrix)
    if band is None:
        return None
    try:
        factor = (cholesky_banded(band, lower=True), True)
    except np.linalg.LinAlgError:
        return None

    def solve(vector: Floats) -> Floats:
        solution = np.append(cho_solve_banded(factor, vector[:-1] - vector.mean()), 0)
        return solution - solution.mean()

    inverse = LinearOperator(matrix.shape, solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(matrix.shape[0])
    largest = eigsh(inverse, k=1, v0=start, ncv=12, tol=1e-10, return_eigenvectors=False)
    return 1 / float(largest[0])


def _grounded_band(matrix: csr_array) -> Floats | None:
    """The lower band of I − W, reordered, and without the last node so that it is invertible."""
    rank = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    entries = matrix.tocoo()
    rows, columns = rank[entries.row], rank[entries.col]
    width = int((rows - columns).max())
    if width > _WIDEST_BAND:
        return None
    band, lower = np.zeros((width + 1, len(rank))), rows >= columns
    band[(rows - columns)[lower], columns[lower]] = -entries.data[lower]
    band[0] += 1
    return band[:, :-1]
