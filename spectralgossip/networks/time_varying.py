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

_ENTRY = (numbers.Number, np.bool_, type(None))
_MOST_DENSE_NODES = 256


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
        return len(item) > 0 and not isinstance(item[0], _ENTRY)
    return getattr(item, "ndim", 2) == 2 and not isinstance(item, _ENTRY)


def on_common_nodes(graphs: Sequence[EdgeList]) -> list[EdgeList]:
    """The graphs on all their nodes, matched by label. A node rests in a graph that lacks it."""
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
    moved = []
    for each in graphs:
        new = np.array([index[label] for label in each.nodes.tolist()])
        sources, targets = new[each.sources], new[each.targets]
        moved.append(replace(each, nodes=nodes, sources=sources, targets=targets, positions=None))
    return moved


def union(graphs: Sequence[EdgeList]) -> EdgeList:
    """The graph of every pair that is linked in some round."""
    present = [each if each.weights is None else each.take(each.weights != 0) for each in graphs]
    sources = np.hstack([each.sources for each in present])
    targets = np.hstack([each.targets for each in present])
    return EdgeList(graphs[0].nodes, sources, targets, positions=graphs[0].positions)


def gap_of_cycle(phases: Sequence[csr_array]) -> float:
    """1 − s^(1/k), where a cycle of k rounds multiplies the error by at most s."""
    size = phases[0].shape[0]

    def through(x: Floats, matrices: Sequence[Any] = phases) -> Floats:
        x = x - x.mean(axis=0)
        for matrix in matrices:
            x = matrix @ x
        return x - x.mean(axis=0)

    start = np.random.default_rng(0).standard_normal(size)
    if np.linalg.norm(through(start)) < 1e-14 * math.sqrt(size):
        return 1.0
    if size <= _MOST_DENSE_NODES:
        square = np.linalg.norm(through(np.eye(size)), 2) ** 2
    else:
        back = [matrix.T for matrix in reversed(phases)]
        there_and_back = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda x: through(through(x), back), dtype=float
        )
        (square,) = scipy.sparse.linalg.eigsh(
            there_and_back, k=1, v0=start, ncv=60, tol=1e-9, return_eigenvectors=False
        )
    return max(1 - float(square) ** (1 / (2 * len(phases))), np.finfo(float).eps.item())
