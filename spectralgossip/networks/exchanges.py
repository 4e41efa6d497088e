"""One exchange between neighbours: the change W x − x, over the links that work."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, triu

from ..inputs.arrays import Floats

Exchange = Callable[[Floats], Floats]
"""From values of shape (nodes, signals), a new array with their change."""


def exchange_over(matrix: csr_array, link_failure: float, seed: int) -> Exchange:
    """In each call, each link fails with the given probability, and its weight stays at home."""
    change = csr_array(matrix - eye_array(matrix.shape[0]))
    if not link_failure:
        return lambda values: change @ values
    incidence = _incidence(matrix)
    random = np.random.default_rng([seed, 1])

    def exchange(values: Floats) -> Floats:
        links = incidence.shape[0]
        failed = incidence[random.choice(links, random.binomial(links, link_failure), False)]
        return change @ values + failed.T @ (failed @ values)

    return exchange


def _incidence(matrix: csr_array) -> csr_array:
    """The B with a row for each link, and Bᵀ B = I − W."""
    links = triu(matrix, k=1, format="coo")
    roots, rows = np.sqrt(links.data), np.tile(np.arange(links.nnz), 2)
    entries = (np.hstack([roots, -roots]), (rows, np.hstack([links.row, links.col])))
    return coo_array(entries, shape=(links.nnz, matrix.shape[0])).tocsr()
