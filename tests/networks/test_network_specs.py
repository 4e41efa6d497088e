import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import spectralgossip as sg


def graph_of(network):
    graph = nx.from_scipy_sparse_array(network.matrix)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("ring:7", nx.cycle_graph(7)),
        ("ring:2", nx.path_graph(2)),
        ("Path: 5", nx.path_graph(5)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("torus:3x5", nx.grid_2d_graph(3, 5, periodic=True)),
        ("torus:2x2x2", nx.hypercube_graph(3)),
        ("torus:1x4", nx.cycle_graph(4)),
        ("complete:6", nx.complete_graph(6)),
        ("star:6", nx.star_graph(5)),
        ("hypercube:4", nx.hypercube_graph(4)),
        ("exponential:11", nx.circulant_graph(11, [1, 2, 4, 8])),
        ("exponential:8", nx.circulant_graph(8, [1, 2, 4])),
        ("percolation:4x4,p=1", nx.grid_2d_graph(4, 4, periodic=True)),
    ],
)
@pytest.mark.parametrize("weights", ["metropolis", "max-degree"])
def test_generators_agree_with_networkx(spec, expected, weights):
    network = sg.network(spec, weights=weights)
    assert nx.is_isomorphic(graph_of(network), expected)
    assert network.edge_count == expected.number_of_edges()
    np.testing.assert_allclose(network.matrix.sum(axis=1), 1, atol=1e-15)
    dense = np.linalg.eigvalsh(network.matrix.toarray())[:-1]
    np.testing.assert_allclose(network.spectrum.eigenvalues, dense, atol=1e-14)


@pytest.mark.parametrize(
    "spec", ["percolation:12x12,p=0.55", "geometric:80", "regular:30,degree=4"]
)
def test_random_generators_are_seeded_and_connected(spec):
    first, again, other = (graph_of(sg.network(f"{spec},seed={seed}")) for seed in (1, 1, 2))
    assert first.edges == again.edges != other.edges
    assert nx.is_connected(first)


def test_random_generators_follow_their_options():
    assert {degree for _, degree in graph_of(sg.network("regular:30:5")).degree} == {5}
    assert sg.network("regular:30,degree=28").edge_count == 30 * 14
    assert sg.network("percolation:100x100,p=0.8").edge_count == pytest.approx(16000, rel=0.02)
    points = sg.network("geometric:200,radius=0.15")
    assert points.edge_count == (pdist(points.positions) <= 0.15).sum()


@given(st.integers(2, 12), st.integers(0, 100))
def test_weights_follow_their_definitions(size, seed):
    graph = nx.compose(nx.path_graph(size), nx.gnp_random_graph(size, 0.3, seed))
    degree, largest = graph.degree, max(count for _, count in graph.degree)
    for name, weight in (
        ("metropolis", lambda i, j: 1 / (1 + max(degree[i], degree[j]))),
        ("max-degree", lambda i, j: 1 / largest),
    ):
        expected = np.zeros((size, size))
        for i, j in graph.edges:
            expected[i, j] = expected[j, i] = weight(i, j)
        expected += np.diag(1 - expected.sum(axis=1))
        for spec in (graph, sg.network(graph)):
            matrix = sg.network(spec, weights=name).matrix
            np.testing.assert_allclose(matrix.toarray(), expected, atol=1e-15)


def test_every_kind_of_object_gives_the_same_matrix():
    graph = nx.lollipop_graph(4, 3)
    dense = nx.to_numpy_array(graph)
    many = nx.MultiDiGraph([*graph.edges, (0, 0), (1, 0), (0, 1)])
    for spec in (
        many.to_undirected(),
        dense.tolist(),
        dense.astype(bool),
        np.triu(7 * dense) + np.eye(7),
        scipy.sparse.csr_matrix(dense),
        scipy.sparse.lil_array(dense),
        pd.DataFrame(dense),
    ):
        assert (sg.network(spec).matrix != sg.network(graph).matrix).nnz == 0


def test_the_largest_component_keeps_its_labels():
    graph = nx.Graph([("x", "y"), ((0, 1), 5), (5, "z")])
    with pytest.raises(sg.InputError, match=r"2 components.*'x'.*3 of the 5"):
        sg.network(graph)
    network = sg.network(graph, largest_component=True)
    assert (network.nodes.tolist(), network.dropped.tolist()) == ([(0, 1), 5, "z"], ["x", "y"])


def test_rounded_weights_are_normalised_with_a_warning():
    with pytest.warns(sg.GossipWarning, match="rounded"):
        network = sg.network(0.1667 * (1 - np.eye(7)), weights="given")
    np.testing.assert_allclose(network.matrix.toarray(), (1 - np.eye(7)) / 6, atol=1e-15)


@pytest.mark.parametrize(
    ("spec", "weights", "cause"),
    [
        ("torus:1000000x1000000", "metropolis", "limit is 20,000,000"),
        ("geometric:1000000,radius=1", "metropolis", "edges"),
        ("grid:" + "2x" * 50 + "2", "metropolis", "at most 12"),
        ("toros:4x4", "metropolis", "did you mean 'torus'"),
        ("torus", "metropolis", "torus:64x64"),
        ("ring:5,seed=1", "metropolis", "ring:100"),
        ("hypercube:64", "metropolis", "give the dimension"),
        ("complete:100000", "metropolis", "edges"),
        ("ring:1", "metropolis", "at least 2"),
        ("ring:2**8", "metropolis", "not a number"),
        ("percolation:4x4,p=2", "metropolis", "probability"),
        ("regular:7,3", "metropolis", "even"),
        ("missing.csv", "metropolis", "does not exist"),
        (None, "metropolis", "not a network"),
        (np.ones((3, 2)), "metropolis", "square"),
        (np.eye(3), "metropolis", "no edge"),
        ("ring:5", "uniform", "unknown weights"),
        ("ring:5", "given", "no weights"),
        (nx.path_graph(3), "given", "no 'weight'"),
        ([[0.5, 0.5], [0.4, 0.6]], "given", "not symmetric.*0.5 one way and 0.4"),
        ([[0.4, 0.5], [0.5, 0.5]], "given", "node 0 sums to 0.9"),
        ([[1.5, -0.5], [-0.5, 1.5]], "given", "from -1 to 1"),
    ],
)
def test_refusals_name_the_cause(spec, weights, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.network(spec, weights=weights)


def test_a_masked_matrix_and_a_class_are_refused():
    with pytest.raises(sg.InputError, match="masked entries"):
        sg.network(np.ma.masked_array(np.ones((3, 3)), np.eye(3)))
    with pytest.raises(sg.InputError, match="is not a network"):
        sg.network(nx.Graph)


def test_a_diagonal_that_rounding_made_negative_is_zero():
    matrix = np.full((21, 21), 1 / 20)
    np.fill_diagonal(matrix, -2e-16)
    np.testing.assert_allclose(
        sg.network(matrix, weights="given").matrix.toarray(), matrix, 0, 1e-15
    )
    with pytest.raises(sg.InputError, match=r"leaves -0\.001"):
        sg.network([[-0.001, 1.001], [1.001, -0.001]], weights="given")


def test_nodes_without_edges_are_counted_and_not_searched(saved):
    text = "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 3\n1 2\n5 7\n7 9\n"
    assert sg.network(saved(text.format(99)), largest_component=True).nodes.tolist() == [5, 7, 9]
    tracemalloc.start()
    try:
        with pytest.raises(sg.InputError, match=r"999,997 components.*node 1 is outside"):
            sg.network(saved(text.format(10**6)))
        assert tracemalloc.get_traced_memory()[1] < 12 * 10**6
    finally:
        tracemalloc.stop()


def test_a_data_array_keeps_its_labels():
    matrix = xr.DataArray(1 - np.eye(2), {"row": [1, 0], "column": [1, 0]})
    assert sg.network(matrix).nodes.tolist() == [1, 0]


def test_a_matrix_that_could_be_w_itself_warns():
    lazy = (2 * np.eye(4) + nx.to_numpy_array(nx.cycle_graph(4))) / 4
    with pytest.warns(sg.GossipWarning, match="doubly stochastic.*weights='given'"):
        metropolis = sg.network(lazy).matrix
    assert sg.network(lazy, weights="given").matrix[0, 0] == 1 / 2
    assert sg.network(metropolis).matrix[0, 0] == pytest.approx(1 / 3)
    assert sg.network([[0, 1], [1, 0]]).matrix[0, 0] == 1 / 2


def test_an_attribute_of_the_edges_is_found_by_name():
    graph = nx.MultiGraph([(0, 1, {"loss": 0.5}), (2, 1, {"loss": 0.25})])
    values = sg.network(graph).link_values("loss").toarray()
    assert values.tolist() == [[0, 0.5, 0], [0.5, 0, 0.25], [0, 0.25, 0]]
    graph.add_edge(0, 1, loss=0.1)
    with pytest.raises(sg.InputError, match="0 to 1 is listed twice"):
        sg.network(graph).link_values("loss")
