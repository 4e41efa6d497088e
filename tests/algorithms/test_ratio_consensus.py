import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip._base.context import single_threaded_blas
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import PolynomialAlgorithm

KARATE = nx.karate_club_graph()
WALK = sg.network(KARATE, weights="degree")
VALUES = 5 + np.random.default_rng(0).standard_normal((34, 3))
ADJACENCY = nx.to_numpy_array(KARATE, weight=None)
DEGREES = ADJACENCY.sum(axis=1, keepdims=True)
POLYNOMIALS = [name for name in ALGORITHMS if isinstance(ALGORITHMS[name], PolynomialAlgorithm)]
POLYNOMIALS.remove("nesterov")  # It diverges on these networks.


@pytest.mark.parametrize("name", POLYNOMIALS)
def test_the_estimate_is_the_ratio_of_two_runs_of_the_random_walk(name):
    table = sg.coefficients(WALK, 9, algorithm=name)
    pair = before = np.hstack([VALUES, np.ones((34, 1))]) / DEGREES
    for a, b, c in zip(table.a.values, table.b.values, table.c.values, strict=True):
        pair, before = a * (ADJACENCY / DEGREES) @ pair + b * pair - c * before, pair
    x = sg.average(WALK, VALUES, 9, algorithm=name).x
    np.testing.assert_allclose(x, pair[:, :-1] / pair[:, -1:], rtol=1e-11)


@pytest.mark.parametrize("spec", [KARATE, "star:30", "path:9", "ring:2"], ids=str)
@pytest.mark.parametrize("name", POLYNOMIALS)
def test_each_polynomial_reaches_the_plain_mean_on_bipartite_networks_too(name, spec):
    network = sg.network(spec, weights="degree")
    values = VALUES[: len(network)]
    ds = sg.average(network, values, algorithm=name, alpha=2, tolerance=1e-4)
    assert ds.attrs["outcome"] == "converged"
    assert np.abs(ds.x - values.mean(axis=0)).max() < 1e-3


@pytest.mark.parametrize("spec", ["geometric:400", "path:400", "grid:4x150", "hypercube:9"])
def test_the_gap_is_that_of_the_random_walk(spec):
    network = sg.network(spec, weights="degree")
    graph = nx.from_scipy_sparse_array(network.adjacency.astype(float))
    laplacian = nx.normalized_laplacian_matrix(graph).toarray()
    with single_threaded_blas():
        assert network.gap == pytest.approx(np.linalg.eigvalsh(laplacian)[1], rel=1e-7)


def test_hubs_are_no_longer_throttled():
    for graph, most in ((nx.star_graph(199), 9), (KARATE, 26)):
        network = sg.network(graph, weights="degree")
        assert sg.compare(network, algorithms="chebyshev,fitted").rounds.max() <= most


def test_a_denominator_that_passes_through_zero_does_no_harm():
    network = sg.network(nx.barabasi_albert_graph(250, 1, seed=1), weights="degree")
    table, walk = sg.coefficients(network, 30, algorithm="chebyshev"), network.matrix
    below = before = 1 / network.adjacency.sum(axis=1)
    least = []
    for a, b, c in zip(table.a.values, table.b.values, table.c.values, strict=True):
        below, before = a * (walk @ below) + b * below - c * before, below
        least.append(below.min())
    assert min(least) < 0
    assert sg.compare(network, algorithms="chebyshev").error.max() < 2


@pytest.mark.parametrize(
    "run", [{"restart": 3}, {"link_failure": 0.2, "algorithm": "simple"}, {"faults": "delay=2"}]
)
def test_restarts_and_faults_keep_the_plain_mean(run):
    ds = sg.average(WALK, VALUES, tolerance=1e-9, **run)
    assert np.abs(ds.x - VALUES.mean(axis=0)).max() < 1e-7


def test_an_algorithm_that_needs_symmetry_is_refused():
    with pytest.raises(sg.InputError, match="symmetric W"):
        sg.average(WALK, VALUES, algorithm="optimal")
    assert "optimal" not in sg.compare(WALK, 1, tolerance=1).algorithm


@pytest.mark.parametrize("clock", ["rounds", "poisson"])
def test_under_faults_flows_runs_with_one_penalty_on_all_links(clock):
    tree, values = nx.barabasi_albert_graph(30, 1, seed=1), np.arange(30.0)
    walk, even = (
        sg.average(sg.network(tree, weights=each), values, faults="message_loss=0.2", clock=clock)
        for each in ("degree", "max-degree")
    )
    assert walk.algorithm == "flows" and walk.attrs["outcome"] == "converged"
    np.testing.assert_allclose(walk.error, even.error, rtol=1e-6)
