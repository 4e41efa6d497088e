"""Random media: their draws, and their effective Q against exact values."""

import math

import numpy as np
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.lattices import homogenization
from spectralgossip.lattices.disorder import check_disorder
from spectralgossip.lattices.media import Medium


def medium(name, disorder, seed=0):
    lattice = sg.lattice(name)
    return Medium(lattice, check_disorder(disorder, lattice), seed)


@pytest.mark.parametrize(
    ("law", "distribution"),
    [
        ("uniform(0.2,0.7)", scipy.stats.uniform(0.2, 0.5)),
        ("loguniform(0.001,0.5)", scipy.stats.loguniform(0.001, 0.5)),
    ],
)
def test_conductances_have_their_law(law, distribution):
    factors = medium("square", f"conductance={law}").factors([np.arange(-50, 50)] * 2)
    assert scipy.stats.kstest(factors.ravel(), distribution.cdf).pvalue > 0.01


def test_draws_are_independent_between_cells_bonds_and_seeds():
    axes = [np.arange(-100, 100)] * 2
    first, second = (medium("square", "bonds=0.3", seed).factors(axes) for seed in (0, 1))
    moved = [np.roll(first[0], 1, 0), np.roll(first[0], 1, 1), first[0].T, np.flip(first[0])]
    draws = np.reshape([*first, *second, *moved], (8, -1))
    assert abs(draws.mean() - 0.3) < 0.005
    assert abs(np.corrcoef(draws) - np.eye(8)).max() < 0.025


def test_a_missing_site_loses_all_its_bonds():
    matrix = medium("king", "sites=0.7").matrix((60, 50))
    alive = matrix.diagonal() < 1
    clean = medium("king", "sites=1").matrix((60, 50))
    assert alive.mean() == pytest.approx(0.7, abs=0.03)
    assert (scipy.sparse.triu(matrix - clean, 1).tocsr()[alive][:, alive] != 0).nnz == 0


def test_the_hash_is_splitmix64_so_that_stored_media_stay_the_same():
    def absorb(state, counter):
        bits = (state + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    state = 0
    for counter in (7, 0, 3 * 1 + 2, -4, 9):  # The seed, the attempt, the stream, and the cell.
        state = absorb(state, counter)
    factors = medium("square", "conductance=uniform(0,1)", 7).factors(np.array([[-4], [9]]))
    assert factors[1].item() == pytest.approx(state / 2**64, abs=1e-15)


@pytest.mark.parametrize(
    ("name", "law", "exact"),
    [
        ("line", "uniform(0.2,1)", 0.8 / math.log(5)),
        ("square", "choice(1,0.1)", math.sqrt(0.1) / 2),
        ("square", "loguniform(0.1,0.9)", 0.3 / 2),
    ],
)
def test_the_default_size_gives_the_exact_cases(name, law, exact):
    ds = sg.homogenize(name, f"conductance={law}")
    miss = abs(ds.covariance - exact * np.eye(ds.sizes["axis"]))
    assert (miss < 0.01 * exact).all() and (miss < 4 * ds.covariance_error).all()


def test_the_error_is_the_scatter_of_independent_estimates():
    seeds = np.arange(120).reshape(30, 4)
    found = [sg.homogenize("line", "conductance=uniform(0.2,1)", size=500, seed=it) for it in seeds]
    misses = np.ravel([each.covariance - 0.8 / math.log(5) for each in found])
    errors = np.ravel([each.covariance_error for each in found])
    assert np.linalg.norm(misses) / np.linalg.norm(errors) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("most_steps", [1, 1000])
@pytest.mark.parametrize(
    ("name", "size"), [("kagome", 6), ("diamond", 3), ("1,1:1/4 -1,-1:1/4 1,-1:1/4 -1,1:1/4", 8)]
)
def test_a_sample_has_the_curvature_of_its_top_band(name, size, most_steps, monkeypatch):
    """With phases exp(i⟨ξ, o⟩) on the bonds, the top eigenvalue is 1 − ⟨ξ, Qξ⟩/2 + O(ξ⁴)."""
    monkeypatch.setattr(homogenization, "_MOST_STEPS", dict.fromkeys((2, 3), most_steps))
    disorder, seed = "bonds=0.8,conductance=uniform(0.3,1)", most_steps
    ds = sg.homogenize(name, disorder, size=size, seed=seed)
    sample, dim = medium(name, disorder, seed), ds.sizes["axis"]
    graph, matrix = sample.graph((size,) * dim), sample.matrix((size,) * dim).toarray()
    labels = scipy.sparse.csgraph.connected_components(matrix)[1]
    kept, xi = labels == np.bincount(labels).argmax(), 1e-4 * np.array([3, -2, 1][:dim])
    twist = np.zeros(matrix.shape, complex)
    phases = graph.weights * np.expm1(1j * graph.offsets @ xi)
    np.add.at(twist, (graph.sources, graph.targets), phases)
    top = np.linalg.eigvalsh((matrix + twist + twist.conj().T)[np.ix_(kept, kept)])[-1]
    assert xi @ ds.covariance.values @ xi / 2 == pytest.approx(1 - top, rel=1e-5)
    assert ds["density"] == kept.mean() * sample.lattice.sublattice_index
    assert ds.covariance_error.isnull().all()


@pytest.mark.parametrize("weak", [1e-4, 1e-8, 1e-11])
def test_a_high_contrast_gives_the_harmonic_mean_of_the_sample(weak):
    disorder = f"conductance=choice(1,{weak})"
    factors = medium("line", disorder).factors([np.arange(500)])
    found = sg.homogenize("line", disorder, size=500, seed=0).covariance.item()
    assert found == pytest.approx(scipy.stats.hmean(factors, axis=None), rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("name", "law"), [("line", "choice(1,1e-17)"), ("square", "loguniform(1e-40,1)")]
)
def test_a_contrast_beyond_float64_is_refused(name, law):
    with pytest.raises(sg.InputError, match="lost to rounding"):
        sg.homogenize(name, f"conductance={law}", size=64)


def test_a_chain_whose_conductances_reach_zero_has_no_limit():
    with pytest.warns(sg.GossipWarning, match="harmonic mean"):
        sg.homogenize("line", "conductance=uniform(0,1)", size=100)
    with pytest.warns(sg.GossipWarning, match="standard error"):
        sg.homogenize("square", "conductance=loguniform(1e-4,1)", size=4)
