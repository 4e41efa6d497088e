"""The gossip matrix W, whose entry (i, j) is the weight that node i gives to node j's value."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.edge_list import EdgeList, Indices, quoted_node

_NOISE = 1e-6
_TYPED_ROUNDING = 2.5e-3
_OR_COMPUTE = "or use Metropolis weights"


def _metropolis(links: EdgeList) -> csr_array:
    """1 / (1 + max(deg i, deg j)) on each edge."""
    edges = _adjacency(links)
    degrees = np.diff(edges.indptr)
    edges.data = 1 / (1 + np.maximum(np.repeat(degrees, degrees), degrees[edges.indices]))
    return edges


def _max_degree(links: EdgeList) -> csr_array:
    """1 / the largest degree on each edge."""
    edges = _adjacency(links)
    edges.data = np.full(edges.nnz, 1 / max(np.diff(edges.indptr).max(), 1))
    return edges


def _degree(links: EdgeList) -> csr_array:
    """1 / deg i on each edge from i: the random walk."""
    edges = _adjacency(links)
    degrees = np.diff(edges.indptr)
    edges.data = 1 / np.repeat(degrees, degrees)
    return edges


def _given(links: EdgeList) -> csr_array:
    """The user's own weights, checked. A list of edges may leave out the whole diagonal."""
    if links.weights is None:
        raise InputError(f"this network has no weights of its own: give a matrix, {_OR_COMPUTE}.")
    matrix = _given_entries(links, links.weights)
    _check_symmetry(links, matrix)
    sums = matrix.sum(axis=1)
    is_whole = links.is_matrix or (links.sources == links.targets).any()
    sums = sums if is_whole else np.maximum(sums, 1)
    if not links.is_matrix and sums.max() > 1 + _TYPED_ROUNDING:
        _refuse_one_way_list(links, links.weights)
    _check_sums(links, sums)
    edges = (matrix + matrix.T) / 2 - diags_array(matrix.diagonal())
    return csr_array(edges / max(1, edges.sum(axis=1).max()))


WEIGHTS: dict[str, Callable[[EdgeList], csr_array]] = {
    "metropolis": _metropolis,
    "max-degree": _max_degree,
    "degree": _degree,
    "given": _given,
}


def gossip_matrix(links: EdgeList, weights: str) -> csr_array:
    """W, with the named weights on the edges, and the rest of each row on the diagonal."""
    edges = WEIGHTS[weights](links)
    return edges.sorted_indices() if weights == "degree" else _completed(edges)


def directed_matrix(links: EdgeList) -> csr_array:
    """The W in which a node keeps one share of its value, and sends an equal one along each arc."""
    reached = csr_array(adjacency_matrix(links) + eye_array(len(links.nodes), dtype=bool))
    shares = np.diff(reached.indptr)
    reached.data = 1 / np.repeat(shares, shares)
    return csr_array(reached.T).sorted_indices()


def matrix_of_a_round(links: EdgeList, weights: str, *, directed: bool) -> csr_array:
    """W for one graph of a cycle. It need not be symmetric, but its columns must sum to 1 too."""
    if weights == "given" and links.weights is not None and (directed or links.is_matrix):
        entries = _given_entries(dataclasses.replace(links, is_matrix=True), links.weights)
        if (entries != entries.T).nnz:
            entries = entries if links.is_matrix else csr_array(entries.T)
            if links.is_matrix or entries.diagonal().any():
                _check_sums(links, entries.sum(axis=1))
            edges = csr_array(entries - diags_array(entries.diagonal()))
            _check_sums(links, np.maximum(edges.sum(axis=1), 1))
            return _keeping_the_mean(links, _completed(edges))
    if directed and weights != "given":
        return _keeping_the_mean(links, directed_matrix(links))
    return gossip_matrix(links, weights)


def warn_of_replaced_weights(links: EdgeList, matrix: csr_array) -> None:
    """Point out that a matrix which could be W itself has been read only for its edges."""
    if not links.is_matrix or "weight" not in links.attributes:
        return
    entries = links.attribute("weight")
    sums = np.bincount(links.sources, entries, len(links.nodes))
    if np.abs(sums - 1).max() > _TYPED_ROUNDING or entries.min() < -_NOISE or entries.min() == 1:
        return
    own = _sparse(links, links.sources, links.targets, entries)
    if abs(own - own.T).max() <= _NOISE < abs(own - matrix).max():
        warn(
            "the matrix is symmetric and doubly stochastic, but its entries are replaced by "
            "Metropolis weights: keep them with --weights given (weights='given' in Python)."
        )


def _completed(edges: csr_array) -> csr_array:
    matrix = csr_array(edges + diags_array(np.maximum(1 - edges.sum(axis=1), 0)))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _keeping_the_mean(links: EdgeList, matrix: csr_array) -> csr_array:
    imbalance = np.abs(matrix.sum(axis=0) - matrix.sum(axis=1))
    if imbalance.max() > 1e-12:
        raise InputError(
            f"node {quoted_node(links.nodes, imbalance.argmax())} sends and receives different "
            "weights in one round of the cycle, so the mean would be lost: make each W doubly "
            "stochastic, or use undirected graphs."
        )
    return matrix


def _sparse(links: EdgeList, rows: Indices, columns: Indices, entries: np.ndarray) -> csr_array:
    # Products are faster with 32-bit indices, and the limit on nodes allows them.
    pairs = (rows.astype(np.int32), columns.astype(np.int32))
    return coo_array((entries, pairs), shape=(len(links.nodes),) * 2).tocsr()


def adjacency_matrix(links: EdgeList) -> csr_array:
    """The matrix whose entry (i, j) is True if a pair goes from i to another node j."""
    is_edge = links.sources != links.targets
    if links.weights is not None:
        is_edge &= links.weights != 0
    return _sparse(links, links.sources[is_edge], links.targets[is_edge], is_edge[is_edge])


def _adjacency(links: EdgeList) -> csr_array:
    one_way = adjacency_matrix(links)
    return csr_array(one_way + one_way.T)


def _given_entries(links: EdgeList, weights: Floats) -> csr_array:
    """The matrix of the weights. A pair that is listed again must have the same weight."""
    rows, columns = links.sources, links.targets
    # One minus the rest of a row can come out just below 0.
    weights = np.where((rows == columns) & (weights > -_NOISE), np.maximum(weights, 0), weights)
    if (invalid := ~((weights >= 0) & (weights <= 1 + _TYPED_ROUNDING))).any():
        at = invalid.argmax()
        raise InputError(
            f"the weight {_between(links, rows[at], columns[at])} is {weights[at]:g}: given "
            f"weights are the entries of W, from 0 to 1, in rows that sum to 1. Correct it, "
            f"{_OR_COMPUTE}."
        )
    if not links.is_matrix:
        rows, columns = np.hstack([rows, columns]), np.hstack([columns, rows])
        weights = np.hstack([weights, weights])
    pairs = rows.astype(np.int64) * len(links.nodes) + columns
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    earlier = weights[first][group]
    if (differs := np.abs(weights - earlier) > _NOISE * earlier).any():
        at = differs.argmax()
        raise InputError(
            f"the weight {_between(links, rows[at], columns[at])} is both {earlier[at]:g} and "
            f"{weights[at]:g}: W must be symmetric, so give each edge one weight."
        )
    return _sparse(links, rows[first], columns[first], weights[first])


def _refuse_one_way_list(links: EdgeList, weights: Floats) -> None:
    """Rows that sum to too much only once each pair counts both ways are those of a directed W."""
    listed = _given_entries(dataclasses.replace(links, is_matrix=True), weights)
    if any(np.abs(listed.sum(axis=axis) - 1).max() <= _TYPED_ROUNDING for axis in (0, 1)):
        _check_symmetry(links, listed)


def _check_symmetry(links: EdgeList, matrix: csr_array) -> None:
    excess = (matrix * (1 - _NOISE) - matrix.T).tocoo()
    if excess.nnz and excess.data.max() > np.finfo(float).eps:
        row, column = (int(axis[excess.data.argmax()]) for axis in excess.coords)
        raise InputError(
            f"W is not symmetric: the weight {_between(links, row, column)} is "
            f"{matrix[row, column]:.9g} one way and {matrix[column, row]:.9g} the other. Make "
            f"them equal, {_OR_COMPUTE}. For one-way links, give --directed (directed=True in "
            "Python) and no weights: each node then shares its value equally among its arcs."
        )


def _check_sums(links: EdgeList, sums: Floats) -> None:
    worst = np.abs(sums - 1).argmax()
    fact = f"the row of W for node {quoted_node(links.nodes, worst)} sums to {sums[worst]:.7g}"
    if abs(sums[worst] - 1) > _TYPED_ROUNDING:
        raise InputError(f"{fact}: make each row sum to 1, {_OR_COMPUTE}.")
    if abs(sums[worst] - 1) > _NOISE:
        warn(f"{fact}: the weights look rounded, and were normalised so that each row sums to 1.")


def _between(links: EdgeList, row: object, column: object) -> str:
    return f"between nodes {quoted_node(links.nodes, row)} and {quoted_node(links.nodes, column)}"
