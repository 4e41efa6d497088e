"""Graphs from NumPy, SciPy, NetworkX and PyGSP objects."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.networks.edge_list import EdgeList, as_labels, check_size
from spectralgossip.readers.records import edge_numbers, positions_of, with_attributes


def edges_of_array(spec: Any, *, with_weights: bool) -> EdgeList:
    """The graph of a square matrix, dense or sparse. A table's columns label its nodes."""
    matrix = _square_matrix(spec)
    stored = matrix.nnz if scipy.sparse.issparse(matrix) else np.count_nonzero(matrix)
    check_size(matrix.shape[0], int(stored) // 2)
    if hasattr(spec, "dims"):  # A DataArray's coordinates become the labels of a DataFrame.
        spec = spec.to_pandas()
    # The way through CSR sorts the entries, and adds up those that repeat.
    entries = scipy.sparse.coo_array(matrix, dtype=float, copy=True).tocsr().tocoo()
    labels = list(getattr(spec, "columns", ()))
    if labels and (labels != list(spec.index) or len(set(labels)) < len(labels)):
        raise InputError(
            "a table is read as a matrix: give its rows and columns the same distinct labels."
        )
    nodes = as_labels(labels) if labels else np.arange(matrix.shape[0])
    return edges_of_entries(entries, nodes, with_weights=with_weights)


def edges_of_entries(entries: Any, nodes: np.ndarray, *, with_weights: bool) -> EdgeList:
    """The graph with an edge for each entry of a COO matrix that is not 0."""
    if not np.isfinite(entries.data).all():
        at = np.isfinite(entries.data).argmin()
        raise InputError(
            f"the matrix holds {entries.data[at]} in row {nodes[entries.row[at]]}, column "
            f"{nodes[entries.col[at]]}: write 0 where there is no edge."
        )
    present = entries.data != 0
    weights = entries.data[present].astype(float, copy=False)
    pairs = entries.row[present], entries.col[present]
    given = weights if with_weights else None
    return EdgeList(
        nodes, *pairs, given, is_matrix=True, attributes={"weight": partial(np.asarray, weights)}
    )


def _square_matrix(spec: Any) -> Any:
    if np.ma.is_masked(spec):
        raise InputError("the matrix has masked entries: write 0 where there is no edge.")
    try:
        matrix = spec if scipy.sparse.issparse(spec) else np.asarray(spec)
    except ValueError:  # Rows of different lengths are refused below, like any other object.
        matrix = np.array(None)
    if matrix.dtype.kind not in "biuf" or matrix.ndim == 0:
        raise InputError(
            f"{quoted(spec)} is not a network: give a file, a generator such as 'torus:64x64', "
            "a real square matrix, or a NetworkX or PyGSP graph."
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"a network's matrix must be square, not of shape {matrix.shape}: for a list of "
            "edges, pass networkx.Graph(edges)."
        )
    return matrix


def is_pygsp_graph(spec: Any) -> bool:
    """Whether `spec` is a graph of PyGSP, which need not be imported to tell."""
    return hasattr(type(spec), "compute_fourier_basis")


def edges_of_pygsp_graph(graph: Any, *, with_weights: bool) -> EdgeList:
    """The graph of any PyGSP class. Its matrix lists weighted edges, and is no gossip matrix."""
    coords = getattr(graph, "coords", None)
    return dataclasses.replace(
        edges_of_array(graph.W, with_weights=with_weights),
        positions=None if coords is None else np.array(coords, float).reshape(graph.N, -1),
        is_matrix=False,
        is_directed=bool(graph.is_directed()),
    )


def edges_of_graph(nx_graph: Any, *, with_weights: bool) -> EdgeList:
    """The graph of any NetworkX class."""
    check_size(len(nx_graph), nx_graph.number_of_edges())
    index = {node: position for position, node in enumerate(nx_graph)}
    edges = list(nx_graph.edges(data=True))
    pairs = np.array([(index[source], index[target]) for source, target, _ in edges], dtype=int)
    sources, targets = pairs.reshape(-1, 2).T
    positions = positions_of(list(nx_graph.nodes.values()))
    graph = EdgeList(as_labels(list(nx_graph)), sources, targets, None, positions)
    attributes = [dict(data) for _, _, data in edges]  # Copies, since they are read later.
    graph = with_attributes(graph, attributes)
    weights = edge_numbers(graph, attributes, "weight") if with_weights else None
    return dataclasses.replace(graph, weights=weights, is_directed=nx_graph.is_directed())
