"""Networks that change in each round, going through a cycle of graphs."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy.sparse import csr_array

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip.networks.edge_list import EdgeList, as_labels

_MATRIX_ENTRY_TYPES = (numbers.Number, np.bool_, type(None))
# Up to this size the cycle's dense product costs less than an iterative solver.
_MAX_DENSE_NODES = 256


def is_graph_sequence(spec: Any) -> bool:
    """Whether `spec` lists whole networks. A list of rows is one matrix.

    >>> is_graph_sequence([np.eye(2), np.eye(2)]), is_graph_sequence([[0, 1], [1, 0]])
    (True, False)
    """
    if isinstance(spec, np.ndarray):
        return spec.ndim == 3 and len(spec) > 0
    if not isinstance(spec, list | tuple) or not all(map(_is_network, spec)):
        return False
    # Pairs of labels are a list of edges, and not cycles within a cycle.
    return not all(isinstance(item, list | tuple) and isinstance(item[0], str) for item in spec)


def _is_network(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return len(item) > 0 and not isinstance(item[0], _MATRIX_ENTRY_TYPES)
    return getattr(item, "ndim", 2) == 2 and not isinstance(item, _MATRIX_ENTRY_TYPES)


def on_common_nodes(graphs: Sequence[EdgeList]) -> list[EdgeList]:
    """The graphs, each on the union of their nodes, which are matched by label."""
    first = graphs[0].nodes
    if all(np.array_equal(each.nodes, first) for each in graphs):
        return list(graphs)
    if len(sizes := {len(each.nodes) for each in graphs if each.is_matrix}) > 1:
        raise InputError(
            f"the matrices of the cycle have {min(sizes):,} to {max(sizes):,} rows: give each a "
            "row for every node."
        )
    labels = dict.fromkeys(label for each in graphs for label in each.nodes.tolist())
    nodes, index = as_labels(list(labels)), {label: at for at, label in enumerate(labels)}
    relabelled = []
    for each in graphs:
        new_index = np.array([index[label] for label in each.nodes.tolist()])
        sources, targets = new_index[each.sources], new_index[each.targets]
        relabelled.append(
            replace(each, nodes=nodes, sources=sources, targets=targets, positions=None)
        )
    return relabelled


def union(graphs: Sequence[EdgeList]) -> EdgeList:
    """The graph of every pair that is linked in some round."""
    present = [each if each.weights is None else each.take(each.weights != 0) for each in graphs]
    sources = np.hstack([each.sources for each in present])
    targets = np.hstack([each.targets for each in present])
    return EdgeList(graphs[0].nodes, sources, targets, positions=graphs[0].positions)


def gap_of_cycle(phases: Sequence[csr_array]) -> float:
    """The gap per round, 1 − s^(1/k), of a cycle of k matrices.

    s is the largest singular value of their product on vectors of mean 0, so that a cycle
    multiplies the error by at most s.
    """
    size = phases[0].shape[0]

    def error_after(x: Floats, matrices: Sequence[Any] = phases) -> Floats:
        x = x - x.mean(axis=0)
        for matrix in matrices:
            x = matrix @ x
        return x - x.mean(axis=0)

    start = np.random.default_rng(0).standard_normal(size)
    # A cycle that averages exactly leaves only rounding, on which ARPACK would fail.
    if np.linalg.norm(error_after(start)) < 1e-14 * math.sqrt(size):
        return 1.0
    if size <= _MAX_DENSE_NODES:
        squared_norm = np.linalg.norm(error_after(np.eye(size)), 2) ** 2
    else:
        transposed = [matrix.T for matrix in reversed(phases)]
        gram = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda x: error_after(error_after(x), transposed), dtype=float
        )
        # ncv is three times ARPACK's default, as the largest singular values lie close together.
        (squared_norm,) = scipy.sparse.linalg.eigsh(
            gram, k=1, v0=start, ncv=60, tol=1e-9, return_eigenvectors=False
        )
    return max(1 - float(squared_norm) ** (1 / (2 * len(phases))), np.finfo(float).eps.item())
