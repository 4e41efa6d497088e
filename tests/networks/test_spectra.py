import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.algorithms.polynomial.fitted import _levinson
from spectralgossip.networks.spectra import spectrum as spectra
from spectralgossip.polynomials.orthogonal import monic_of_reflections


@pytest.mark.parametrize("weights", ["metropolis", "max-degree"])
@pytest.mark.parametrize(
    "spec",
    [
        "ring:2",
        "ring:4",
        "path:700",
        nx.random_labeled_tree(400, seed=1),
        "torus:20x20",
        "regular:600",
        "geometric:500",
        "percolation:28x28,p=0.55",
        nx.star_graph(300),
        nx.complete_graph(260),
        nx.complete_bipartite_graph(130, 130),
        nx.hypercube_graph(9),
        nx.barbell_graph(130, 0),
    ],
    ids=str,
)
def test_bounds_agree_with_a_dense_decomposition(spec, weights):
    network = sg.network(spec, weights=weights)
    exact = np.linalg.eigvalsh(network.matrix.toarray())
    assert network.gap == pytest.approx(1 - exact[-2], rel=1e-7)
    assert exact[0] - 0.005 <= network.spectrum.bounds.lowest <= exact[0] + 1e-12
    assert 0 < network.spectral_dimension <= 20
    assert sg.average(network, np.arange(len(network)), tolerance=1e-9).error[-1] <= 1e-9


def test_the_gap_of_a_long_ring():
    assert sg.network("ring:30000").gap == pytest.approx(4 / 3 * np.sin(np.pi / 30000) ** 2, 1e-6)


def test_a_gap_that_has_not_settled_warns(monkeypatch):
    monkeypatch.setattr(spectra, "_MAX_STEPS", 300)
    with pytest.warns(sg.GossipWarning, match="not settled"):
        assert sg.network("grid:20x600").gap > 2 / 5 * (1 - np.cos(np.pi / 600))


def test_small_weights_only_scale_the_gap():
    graph = nx.grid_2d_graph(20, 20, periodic=True)
    nx.set_edge_attributes(graph, 1e-12, "weight")
    gap = sg.network(graph, weights="given").gap
    # The gap is 1e-13, and the rounding of 300 products adds up to about 1e-14.
    assert gap == pytest.approx(4e-12 * np.sin(np.pi / 20) ** 2, abs=3e-14)


def test_a_gap_below_rounding_is_refused():
    with pytest.raises(sg.InputError, match=r"too small.*all its weights.*at most 1e-30"):
        sg.coefficients(sg.network([[1, 1e-30], [1e-30, 1]], weights="given"), 3)
    weak = nx.Graph([(0, 1, {"weight": 0.5}), (1, 2, {"weight": 1e-30})])
    with pytest.raises(sg.InputError, match=r"too small.*weakest links"):
        sg.coefficients(sg.network(weak, weights="given"), 3)


@pytest.mark.parametrize(
    ("spec", "dimension"), [("ring:15000", 1), ("torus:70x70", 2), ("torus:20x20x20", 3)]
)
def test_the_spectral_dimension_of_a_torus_is_near_its_dimension(spec, dimension):
    assert sg.network(spec).spectral_dimension == pytest.approx(dimension, rel=0.12)


def test_probed_moments_are_near_the_exact_ones():
    network = sg.network("percolation:30x30")
    bounds, exact = network.spectrum.bounds, np.linalg.eigvalsh(network.matrix.toarray())[:-1]
    expected = np.polynomial.chebyshev.chebvander((exact - bounds.centre) / bounds.half_width, 199)
    np.testing.assert_allclose(network.spectrum.chebyshev_moments(200), expected.mean(0), atol=0.03)


def test_legendre_moments_give_legendre_polynomials():
    moments = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(41)])
    shifts, couplings = monic_of_reflections(_levinson(moments), 20)
    n = np.arange(20)
    np.testing.assert_allclose(shifts, 0, atol=1e-14)
    np.testing.assert_allclose(couplings, n**2 / (4 * n**2 - 1), atol=1e-14)


def test_no_answer_depends_on_the_order_of_the_questions():
    first, second = sg.network("grid:20x45"), sg.network("grid:20x45")
    dimension, table = first.spectral_dimension, sg.coefficients(first, 50)
    assert sg.coefficients(second, 3000).isel(n=slice(50)).identical(table)
    assert second.spectral_dimension == dimension


@pytest.mark.parametrize("spec", ["torus:6x6", "ring:30", "hypercube:5", "star:20", "torus:18x18"])
def test_the_dimension_does_not_depend_on_the_order_of_the_nodes(spec):
    network = sg.network(spec)
    links = network.adjacency.toarray().astype(int)
    for seed in range(4):
        order = np.random.default_rng(seed).permutation(len(links))
        shuffled = sg.network(links[order][:, order])
        assert shuffled.spectral_dimension == pytest.approx(network.spectral_dimension, rel=1e-9)


def test_the_dimension_of_a_torus_is_the_fit_to_its_distinct_eigenvalues():
    waves = np.array([0, 1, 3, 4, 3, 1])  # 2 − 2 cos(2πk / 6)
    distances, counts = np.unique(np.add.outer(waves, waves).ravel()[1:], return_counts=True)
    shares = np.geomspace(4 / 36, 1 / 2, 40)
    quantiles = np.interp(shares, (np.cumsum(counts) - counts / 2) / 35, np.log(distances))
    slope = np.polyfit(np.log(shares), quantiles, 1)[0]
    assert sg.network("torus:6x6").spectral_dimension == pytest.approx(2 / slope, rel=1e-10)
