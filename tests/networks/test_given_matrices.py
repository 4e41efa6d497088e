"""Given matrices with negative entries or one-way links, against dense linear algebra."""

import networkx as nx
import numpy as np
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import PolynomialAlgorithm

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def signed_ring(size=12, near=0.52, far=-0.04):
    column = np.zeros(size)
    column[[1, -1]], column[[3, -3]], column[0] = near, far, 1 - 2 * (near + far)
    return scipy.linalg.circulant(column)


def exponential(size):
    """Node i gives an equal share to itself and to each i + 2^k."""
    column = np.zeros(size)
    column[[0, *(2 ** np.arange(size.bit_length() - 1))]] = 1
    return scipy.linalg.circulant(column / column.sum())


def mixture(size=10):
    """A doubly stochastic matrix that is not normal."""
    rng, identity = np.random.default_rng(0), np.eye(size)
    return 0.3 * identity + 0.5 * np.roll(identity, 1, 0) + 0.2 * rng.permutation(identity)


SIGNED, ONE_WAY = signed_ring(), mixture(12)
VALUES = np.eye(12)[0] * 12
NETWORKS = {
    "signed": (SIGNED, sg.network(SIGNED, weights="given")),
    "one-way": (ONE_WAY, sg.network(ONE_WAY, weights="given", directed=True)),
}
both_kinds = pytest.mark.parametrize(("matrix", "network"), NETWORKS.values(), ids=NETWORKS)


@both_kinds
def test_a_round_is_the_given_matrix(matrix, network):
    np.testing.assert_allclose(network.matrix.toarray(), matrix, atol=1e-15)
    power = np.linalg.matrix_power(matrix, 3)
    simple = {"algorithm": "simple"}
    np.testing.assert_allclose(
        sg.evolve(network, VALUES, 3, **simple)[0], power @ VALUES, atol=1e-14
    )
    np.testing.assert_allclose(
        sg.average(network, VALUES, 3, **simple).x, power @ VALUES, atol=1e-14
    )
    np.testing.assert_allclose(sg.operator(network, 3, **simple).toarray(), power, atol=1e-15)


@both_kinds
@pytest.mark.parametrize("algorithm", ["simple", "push-sum", None])
def test_nodes_that_run_apart_agree_with_the_simulation(matrix, network, algorithm):
    plan = sg.deploy.programs(network, 4, algorithm=algorithm)
    nodes = {label: sg.deploy.Node(program, VALUES[label]) for label, program in plan.items()}
    for _ in range(4):
        sent = {label: node.send() for label, node in nodes.items()}
        for label, node in nodes.items():
            node.receive({j: each[label] for j, each in sent.items() if label in each})
    expected = sg.average(network, VALUES, 4, algorithm=algorithm).x
    np.testing.assert_allclose([node.estimate for node in nodes.values()], expected, atol=1e-13)


@both_kinds
def test_each_algorithm_reaches_the_mean_or_is_refused(matrix, network):
    ran = set()
    for name, algorithm in ALGORITHMS.items():
        if algorithm.requirements.clock == "rounds" and name != "nesterov":
            try:
                ds = sg.average(network, VALUES, algorithm=name, tolerance=1e-2)
            except sg.InputError as error:
                assert "works here" in str(error)
            else:
                assert np.linalg.norm(ds.x - 1) < 0.011 * np.linalg.norm(VALUES - 1), name
                ran.add(name)
    polynomials = {
        name for name, each in ALGORITHMS.items() if isinstance(each, PolynomialAlgorithm)
    }
    assert (
        ran == {"simple", "push-sum"} if network.is_directed else ran > polynomials - {"nesterov"}
    )


@both_kinds
@pytest.mark.parametrize(
    "faults", ["link_failure=0.3", "link_failure=0.2,burst=4", "message_loss=0.2", "delay=2"]
)
def test_the_default_under_faults_reaches_the_mean(matrix, network, faults):
    np.testing.assert_allclose(sg.average(network, VALUES, faults=faults).x, 1, atol=2e-5)


def test_dead_links_are_borne_with_negative_weights_and_refused_one_way():
    (_, signed), (_, one_way) = NETWORKS.values()
    np.testing.assert_allclose(sg.average(signed, VALUES, faults="dead=0.2").x, 1, atol=2e-5)
    with pytest.raises(sg.InputError, match="push-sum can't run with dead links"):
        sg.average(one_way, VALUES, faults="dead=0.2")


def test_the_bounds_of_a_large_signed_matrix_hold():
    order = np.random.default_rng(0).permutation(300)
    other = signed_ring(300)[order][:, order]
    matrix = (signed_ring(300) + other) / 2
    exact, bounds = np.linalg.eigvalsh(matrix), sg.network(matrix, weights="given").spectrum.bounds
    assert exact[0] - 1e-2 < bounds.lowest <= exact[0] + 1e-12
    assert bounds.gap == pytest.approx(1 - exact[-2])


def test_a_list_of_optimal_weights_gets_its_negative_diagonal():
    star = nx.star_graph(6)
    nx.set_edge_attributes(star, 2 / 8, "weight")
    network = sg.network(star, weights="given")
    assert network.matrix[0, 0] == -0.5 and network.gap == pytest.approx(0.25)


def test_the_gap_of_a_one_way_matrix_is_from_its_second_singular_value():
    assert sg.network(exponential(64), weights="given", directed=True).gap == pytest.approx(2 / 7)
    matrix = mixture(300)
    network = sg.network(matrix, weights="given", directed=True)
    assert network.gap == pytest.approx(1 - np.linalg.svd(matrix, compute_uv=False)[1])
    assert sg.survey([NETWORKS["one-way"][1]]).gap == pytest.approx(NETWORKS["one-way"][1].gap)


def test_a_list_of_arcs_goes_from_sender_to_receiver_and_reads_back(cli):
    graph = nx.from_numpy_array(ONE_WAY.T, create_using=nx.DiGraph)
    network = sg.network(graph, weights="given", directed=True)
    np.testing.assert_allclose(network.matrix.toarray(), ONE_WAY, atol=1e-15)
    np.save("w.npy", ONE_WAY)
    cli("coefficients w.npy --weights given --directed --algorithm simple --n 1 --matrix w.csv")
    again = sg.network("w.csv", weights="given", directed=True)
    np.testing.assert_allclose(again.matrix.toarray(), ONE_WAY[again.nodes][:, again.nodes])


def test_rounded_one_way_weights_are_balanced():
    matrix = ONE_WAY * (1 + 1e-8 * np.random.default_rng(0).standard_normal(ONE_WAY.shape))
    balanced = sg.network(matrix, weights="given", directed=True).matrix.toarray()
    np.testing.assert_allclose([balanced.sum(0), balanced.sum(1)], 1, rtol=0, atol=2e-12)
    np.testing.assert_allclose(balanced, ONE_WAY, atol=1e-7)


def test_a_permutation_is_averaged_by_push_sum():
    network = sg.network(np.roll(np.eye(5), 1, 0), weights="given", directed=True)
    assert network.gap < 1e-12 and sg.average(network, range(5)).algorithm == "push-sum"


@pytest.mark.parametrize(
    ("spec", "directed", "reason"),
    [
        (signed_ring(near=0.3, far=-0.1), False, "eigenvalue of 1 or more"),
        (signed_ring(near=0.7, far=-0.05), False, "-1.6, below -1"),
        (SIGNED, True, "only the W of a fixed, undirected network"),
        ([SIGNED, SIGNED], False, "only the W of a fixed, undirected network"),
        ([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.9, 0, 0.1]], True, "doubly stochastic"),
        (ONE_WAY, False, "directed=True"),
    ],
)
def test_a_matrix_that_cannot_average_is_refused(spec, directed, reason):
    with pytest.raises(sg.InputError, match=reason):
        sg.network(spec, weights="given", directed=directed)


def test_a_pygsp_graph_is_a_network():
    graph = pytest.importorskip("pygsp").graphs.Grid2d(3, 4)
    network = sg.network(graph)
    assert (network.matrix != sg.network("grid:3x4").matrix).nnz == 0
    np.testing.assert_array_equal(network.positions, graph.coords)
