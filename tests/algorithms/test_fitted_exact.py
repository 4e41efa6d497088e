import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.algorithms.polynomial import fitted_exact
from spectralgossip.networks.spectra import spectrum


def noise(network, signals=8):
    return np.random.default_rng(1).standard_normal((len(network), signals))


def errors(network, n, algorithm="fitted-exact"):
    return sg.average(network, noise(network), n, algorithm=algorithm).error.values


def joined(weight, length=2):
    """Two paths, end to end across a weak link."""
    graph = nx.path_graph(2 * length)
    nx.set_edge_attributes(graph, 1 / 3, "weight")
    graph.edges[length - 1, length]["weight"] = weight
    return sg.network(graph, weights="given")


@pytest.mark.parametrize(
    ("spec", "distinct"),
    [
        ("ring:256", 128),
        ("ring:301", 150),
        ("path:100", 99),
        ("torus:8x8", 12),
        ("hypercube:9", 9),
        ("star:300", 2),
        ("complete:20", 1),
        (nx.petersen_graph(), 2),
    ],
    ids=str,
)
def test_it_is_exact_after_a_round_for_each_eigenvalue_and_stays_so(spec, distinct):
    error = errors(sg.network(spec), 3 * distinct + 5)
    assert error[distinct - 1] > 1e-6
    assert error[distinct:].max() < 1e-11


def test_its_polynomial_is_that_of_least_squares_on_the_eigenvalues():
    network = sg.network("geometric:40,seed=2")
    slopes = np.linalg.eigvalsh(network.matrix.toarray())[:-1] - 1
    for n in (1, 3, 6):
        powers = slopes[:, None] ** np.arange(1, n + 1)
        least = 1 - powers @ np.linalg.lstsq(powers, np.ones_like(slopes))[0]
        x = sg.average(network, np.eye(len(network)), n, algorithm="fitted-exact").x.values
        np.testing.assert_allclose(np.linalg.eigvalsh(x)[:-1], np.sort(least), atol=1e-9)


AWKWARD = st.one_of(
    st.builds(nx.random_labeled_tree, st.integers(2, 80), seed=st.integers(0, 99)),
    st.builds(nx.barabasi_albert_graph, st.integers(3, 120), st.just(1), st.integers(0, 99)),
    st.builds(nx.star_graph, st.integers(1, 80)),
    st.builds(nx.barbell_graph, st.integers(3, 15), st.integers(0, 12)),
    st.builds(nx.complete_graph, st.integers(2, 30)),
    st.builds(joined, st.sampled_from([1e-3, 1e-5, 1e-7]), st.integers(1, 8)),
)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(AWKWARD)
def test_it_never_diverges_and_is_never_behind_fitted(spec):
    network = sg.network(spec)
    exact, smoothed = (errors(network, 300, name) for name in ("fitted-exact", "fitted"))
    assert exact.max() < 1 + 1e-9 and exact[-1] < 1e-8
    assert (exact <= 1e-6).sum() >= (smoothed <= 1e-6).sum()


def test_a_very_weak_link_takes_a_few_rounds():
    assert errors(joined(1e-12), 12)[-1] < 1e-7
    assert errors(joined(1e-12), 12, "fitted")[-1] > 0.1


def test_a_table_that_fails_its_trial_gives_way_to_fitted():
    network = sg.network("ring:40")
    vars(network.spectrum)["eigenvalues"] = np.linalg.eigvalsh(network.matrix.toarray())[:-1] / 2
    np.testing.assert_array_equal(errors(network, 50), errors(network, 50, "fitted"))


def test_ritz_values_stand_in_where_the_eigenvalues_are_out_of_reach(monkeypatch):
    monkeypatch.setattr(spectrum, "MAX_SOLVED_NODES", 0)
    monkeypatch.setattr(spectrum, "_MAX_CHEAP_NODES", 0)
    network = sg.network("geometric:400")
    assert network.spectrum.eigenvalues is None
    smoothed, exact = sg.compare(network, algorithms="fitted,fitted-exact", tolerance=1e-6).rounds
    assert exact < 0.8 * smoothed


def test_a_network_too_large_for_a_trial_warns(monkeypatch):
    monkeypatch.setattr(fitted_exact, "_MOST_WORK", 10)
    with pytest.warns(sg.GossipWarning, match="too large.*runs as fitted"):
        table = sg.coefficients("ring:20", 9, algorithm="fitted-exact")
    np.testing.assert_array_equal(table.a, sg.coefficients("ring:20", 9).a)


@pytest.mark.parametrize("fault", [{"link_failure": 1e-9}, {"faults": "noise=1e-12"}], ids=str)
def test_any_fault_warns(fault):
    with pytest.warns(sg.GossipWarning, match="perfect links"):
        sg.average("ring:8", np.arange(8), 4, algorithm="fitted-exact", **fault)
