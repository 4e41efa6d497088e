"""The gossip matrix W, whose entry (i, j) is the weight that node i gives to node j's value."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, sparray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, warn
from spectralgossip.networks.edge_list import EdgeList, Indices, quoted_node

# Weights that were stored in single precision, or printed with 7 digits, are off by less than this.
_FLOAT_ROUNDING = 1e-6
# A row of five weights that were typed with three decimals can miss 1 by this much.
_TYPED_ROUNDING = 2.5e-3
# A sum that should be exact is off by less than this.
_SUM_ROUNDING = 1e-12
_MAX_BALANCING_STEPS = 1000
_OR_USE_METROPOLIS = "or use Metropolis weights"


def _metropolis(graph: EdgeList) -> csr_array:
    """1 / (1 + max(deg i, deg j)) on each edge."""
    edges = _undirected_adjacency(graph)
    degrees = np.diff(edges.indptr)
    edges.data = 1 / (1 + np.maximum(np.repeat(degrees, degrees), degrees[edges.indices]))
    return edges


def _max_degree(graph: EdgeList) -> csr_array:
    """1 / the largest degree on each edge."""
    edges = _undirected_adjacency(graph)
    edges.data = np.full(edges.nnz, 1 / max(np.diff(edges.indptr).max(), 1))
    return edges


def _degree(graph: EdgeList) -> csr_array:
    """1 / deg i on each edge from i: the random walk."""
    edges = _undirected_adjacency(graph)
    degrees = np.diff(edges.indptr)
    edges.data = 1 / np.repeat(degrees, degrees)
    return edges


def _given(graph: EdgeList) -> csr_array:
    """The user's own weights, checked. A list of edges may leave out the whole diagonal."""
    if graph.weights is None:
        raise InputError(
            f"this network has no weights of its own: give a matrix, {_OR_USE_METROPOLIS}."
        )
    matrix = _given_entries(graph, graph.weights)
    _check_symmetry(graph, matrix)
    sums = matrix.sum(axis=1)
    has_diagonal = graph.is_matrix or (graph.sources == graph.targets).any()
    is_overfull = sums.max() > 1 + _TYPED_ROUNDING
    if not graph.is_matrix and is_overfull:
        _refuse_one_way_list(graph, graph.weights)
    edges = csr_array((matrix + matrix.T) / 2 - diags_array(matrix.diagonal()))
    if matrix.data.min(initial=0) < 0 or (is_overfull and not has_diagonal):
        if has_diagonal:
            _check_sums(graph, sums)
        return edges
    # A diagonal that was left out will make up whatever a row lacks.
    _check_sums(graph, sums if has_diagonal else np.maximum(sums, 1))
    return csr_array(edges / max(1, edges.sum(axis=1).max()))


WEIGHTS: dict[str, Callable[[EdgeList], csr_array]] = {
    "metropolis": _metropolis,
    "max-degree": _max_degree,
    "degree": _degree,
    "given": _given,
}


def gossip_matrix(graph: EdgeList, weights: str) -> csr_array:
    """W, with the named weights on the edges, and the rest of each row on the diagonal."""
    edges = WEIGHTS[weights](graph)
    return edges.sorted_indices() if weights == "degree" else _with_diagonal(edges)


def directed_matrix(graph: EdgeList) -> csr_array:
    """The W in which a node keeps one share of its value, and sends an equal one along each arc."""
    reached = csr_array(adjacency_matrix(graph) + eye_array(len(graph.nodes), dtype=bool))
    shares = np.diff(reached.indptr)
    reached.data = 1 / np.repeat(shares, shares)
    return csr_array(reached.T).sorted_indices()


def doubly_stochastic_matrix(graph: EdgeList, weights: str, *, directed: bool) -> csr_array:
    """A non-negative W that need not be symmetric, but whose columns sum to 1 as its rows do.

    It is that of one round of a changing network, or of a directed one with given weights.
    """
    if directed and weights != "given":
        return _checked_doubly_stochastic(graph, directed_matrix(graph))
    if weights == "given" and graph.weights is not None and (directed or graph.is_matrix):
        entries = _given_entries(dataclasses.replace(graph, is_matrix=True), graph.weights)
        if (entries != entries.T).nnz:
            # The arc from i to j is the entry (j, i) of W.
            entries = _checked_non_negative(graph, entries if graph.is_matrix else entries.T)
            if graph.is_matrix or entries.diagonal().any():
                _check_sums(graph, entries.sum(axis=1))
            edges = csr_array(entries - diags_array(entries.diagonal()))
            _check_sums(graph, np.maximum(edges.sum(axis=1), 1))
            return _checked_doubly_stochastic(graph, _balanced(_with_diagonal(edges).maximum(0)))
    return _checked_non_negative(graph, gossip_matrix(graph, weights))


def check_signed_spectrum(graph: EdgeList, matrix: csr_array, eigenvalues: Floats) -> None:
    """Refuse a W with negative entries unless its `eigenvalues`, but the mean's, are in [−1, 1)."""
    if eigenvalues.max() > 1 - _SUM_ROUNDING:
        fault = "an eigenvalue of 1 or more besides the mean's"
    elif eigenvalues.min() < -1 - _SUM_ROUNDING:
        fault = f"an eigenvalue of {eigenvalues.min():.7g}, below -1"
    else:
        return
    raise InputError(
        f"W has {fault}, so gossip with it would not converge: {_least_entry(graph, matrix)}. "
        f"Give weights that are nearer to 0, {_OR_USE_METROPOLIS}."
    )


def warn_of_replaced_weights(graph: EdgeList, matrix: csr_array) -> None:
    """Point out that a matrix which could be W itself has been read only for its edges."""
    if not graph.is_matrix or "weight" not in graph.attributes:
        return
    entries = graph.attribute("weight")
    sums = np.bincount(graph.sources, entries, len(graph.nodes))
    if np.abs(sums - 1).max() > _TYPED_ROUNDING or entries.min() == 1:
        return
    given = _sparse(graph, graph.sources, graph.targets, entries)
    if abs(given - given.T).max() <= _FLOAT_ROUNDING < abs(given - matrix).max():
        warn(
            "the matrix is symmetric and doubly stochastic, but its entries are replaced by "
            "Metropolis weights: keep them with --weights given (weights='given' in Python)."
        )


def _with_diagonal(edges: csr_array) -> csr_array:
    """W from its entries off the diagonal: each node keeps what its row lacks of 1."""
    rest = 1 - edges.sum(axis=1)
    rest[(rest > -_SUM_ROUNDING) & (rest < 0)] = 0
    matrix = csr_array(edges + diags_array(rest))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def _balanced(matrix: csr_array) -> csr_array:
    """W, with its rows and columns scaled in turn if they miss 1 by rounding (Sinkhorn)."""
    for _ in range(_MAX_BALANCING_STEPS):
        rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
        if not _SUM_ROUNDING < np.abs(np.append(rows, columns) - 1).max() <= _TYPED_ROUNDING:
            break
        matrix = matrix / columns
        matrix = csr_array(matrix / matrix.sum(axis=1)[:, np.newaxis])
    return matrix


def _checked_doubly_stochastic(graph: EdgeList, matrix: csr_array) -> csr_array:
    """The matrix, which is refused unless each column has the same sum as its row."""
    imbalance = np.abs(matrix.sum(axis=0) - matrix.sum(axis=1))
    if imbalance.max() > _SUM_ROUNDING:
        raise InputError(
            f"node {quoted_node(graph.nodes, imbalance.argmax())} sends and receives different "
            "weights in one round, so the mean would be lost: make each W doubly stochastic, or "
            "use undirected graphs. A fixed directed network needs no weights."
        )
    return matrix


def _checked_non_negative(graph: EdgeList, matrix: sparray) -> csr_array:
    matrix = csr_array(matrix)
    if matrix.data.min(initial=0) < 0:
        raise InputError(
            f"{_least_entry(graph, matrix)}, and only the W of a fixed, undirected network may "
            f"have negative entries: give weights from 0 to 1, {_OR_USE_METROPOLIS}."
        )
    return matrix


def _least_entry(graph: EdgeList, matrix: csr_array) -> str:
    """The most negative entry of W, as a clause."""
    entries = matrix.tocoo()
    at = entries.data.argmin()
    row, column, weight = entries.row[at], entries.col[at], entries.data[at]
    if row != column:
        return f"the weight {_edge_phrase(graph, row, column)} is {weight:g}"
    return (
        f"the row of W for node {quoted_node(graph.nodes, row)} sums to {1 - weight:.7g} off the "
        f"diagonal, which leaves {weight:.7g} on it"
    )


def _sparse(graph: EdgeList, rows: Indices, columns: Indices, entries: np.ndarray) -> csr_array:
    # Products are faster with 32-bit indices, and the limit on nodes allows them.
    pairs = (rows.astype(np.int32), columns.astype(np.int32))
    return coo_array((entries, pairs), shape=(len(graph.nodes),) * 2).tocsr()


def adjacency_matrix(graph: EdgeList) -> csr_array:
    """The matrix whose entry (i, j) is True if a pair goes from i to another node j."""
    is_edge = graph.sources != graph.targets
    if graph.weights is not None:
        is_edge &= graph.weights != 0
    return _sparse(graph, graph.sources[is_edge], graph.targets[is_edge], is_edge[is_edge])


def _undirected_adjacency(graph: EdgeList) -> csr_array:
    one_way = adjacency_matrix(graph)
    return csr_array(one_way + one_way.T)


def _given_entries(graph: EdgeList, weights: Floats) -> csr_array:
    """The matrix of the weights. A pair that is listed again must have the same weight."""
    rows, columns = graph.sources, graph.targets
    # One minus the rest of a row can come out just below 0.
    weights = np.where(
        (rows == columns) & (weights > -_FLOAT_ROUNDING), np.maximum(weights, 0), weights
    )
    if (invalid := ~(np.abs(weights) <= 1 + _TYPED_ROUNDING)).any():
        at = invalid.argmax()
        raise InputError(
            f"the weight {_edge_phrase(graph, rows[at], columns[at])} is {weights[at]:g}: given "
            f"weights are the entries of W, from -1 to 1, in rows that sum to 1. Correct it, "
            f"{_OR_USE_METROPOLIS}."
        )
    if not graph.is_matrix:
        rows, columns = np.hstack([rows, columns]), np.hstack([columns, rows])
        weights = np.hstack([weights, weights])
    pairs = rows.astype(np.int64) * len(graph.nodes) + columns
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    earlier = weights[first][group]
    if (differs := np.abs(weights - earlier) > _FLOAT_ROUNDING * np.abs(earlier)).any():
        at = differs.argmax()
        raise InputError(
            f"the weight {_edge_phrase(graph, rows[at], columns[at])} is both {earlier[at]:g} and "
            f"{weights[at]:g}: W must be symmetric, so give each edge one weight."
        )
    return _sparse(graph, rows[first], columns[first], weights[first])


def _refuse_one_way_list(graph: EdgeList, weights: Floats) -> None:
    """Name the true cause if the list is that of a W that is stochastic but not symmetric.

    Its rows sum to more than 1 only because each pair was counted both ways.
    """
    listed = _given_entries(dataclasses.replace(graph, is_matrix=True), weights)
    if any(np.abs(listed.sum(axis=axis) - 1).max() <= _TYPED_ROUNDING for axis in (0, 1)):
        _check_symmetry(graph, listed)


def _check_symmetry(graph: EdgeList, matrix: csr_array) -> None:
    excess = (matrix - _FLOAT_ROUNDING * abs(matrix) - matrix.T).tocoo()
    if excess.nnz and excess.data.max() > np.finfo(float).eps:
        row, column = (int(axis[excess.data.argmax()]) for axis in excess.coords)
        raise InputError(
            f"W is not symmetric: the weight {_edge_phrase(graph, row, column)} is "
            f"{matrix[row, column]:.9g} one way and {matrix[column, row]:.9g} the other. Make "
            f"them equal, {_OR_USE_METROPOLIS}. For one-way links, give --directed "
            "(directed=True in Python): with a doubly stochastic W, or else with no weights, and "
            "each node then shares its value equally among its arcs."
        )


def _check_sums(graph: EdgeList, sums: Floats) -> None:
    """Refuse row sums that are far from 1, and warn of those that look rounded."""
    worst = np.abs(sums - 1).argmax()
    fact = f"the row of W for node {quoted_node(graph.nodes, worst)} sums to {sums[worst]:.7g}"
    if abs(sums[worst] - 1) > _TYPED_ROUNDING:
        raise InputError(f"{fact}: make each row sum to 1, {_OR_USE_METROPOLIS}.")
    if abs(sums[worst] - 1) > _FLOAT_ROUNDING:
        warn(f"{fact}: the weights look rounded, and were normalised so that each row sums to 1.")


def _edge_phrase(graph: EdgeList, row: object, column: object) -> str:
    return f"between nodes {quoted_node(graph.nodes, row)} and {quoted_node(graph.nodes, column)}"
