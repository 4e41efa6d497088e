"""`spectrum`, against closed forms and dense eigenvalues."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.networks.spectra import spectrum as spectra
from spectralgossip.sweeps.recomputation import recompute

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


def line_share(x):
    return 1 - np.arccos(np.clip(x, -1, 1)) / np.pi


def triangular_share(x):
    """λ = (cos s + 2 cos(s/2) cos t) / 3, which is a line's in t."""
    s = (np.arange(20_000) + 0.5) * (np.pi / 20_000)
    return line_share((3 * x[:, None] - np.cos(s)) / (2 * np.cos(s / 2))).mean(axis=1)


def test_the_line_has_the_arcsine_law_and_one_speed():
    ds = sg.spectrum("line")
    np.testing.assert_allclose(ds["cumulative"], line_share(ds.eigenvalue), atol=1e-5)
    np.testing.assert_allclose(ds.group_speed, 1, atol=1e-6)
    np.testing.assert_allclose(ds.frequency[0], ds.path_length, atol=1e-14)
    assert ds.density.sum() * 0.005 == pytest.approx(1)


def test_the_square_lattice_has_the_elliptic_density():
    ds = sg.spectrum("square", eigenvalues="1/4,1/2,0.9")
    np.testing.assert_allclose(ds["cumulative"], [0.6916876, 0.8152185, 0.9673382], atol=1e-4)
    exact = 2 / np.pi**2 * scipy.special.ellipk(1 - ds.eigenvalue**2)
    np.testing.assert_allclose(ds.density, exact, rtol=3e-3)
    assert ds.path_length[-1] == pytest.approx(np.pi * (2 + 2**0.5))


def test_the_triangular_lattice_and_the_crystals_that_are_built_on_it():
    x = np.arange(-20, 21) / 20
    triangular, honeycomb, kagome = (
        sg.spectrum(name, eigenvalues=x) for name in ("triangular", "honeycomb", "kagome")
    )

    def honeycomb_share(x):  # λ² = (1 + 2 λ_triangular) / 3
        return 0.5 + np.sign(x) * triangular_share((3 * x**2 - 1) / 2) / 2

    np.testing.assert_allclose(triangular["cumulative"], triangular_share(x), atol=1e-4)
    np.testing.assert_allclose(honeycomb["cumulative"], honeycomb_share(x), atol=1e-4)
    expected = (x >= -0.5) / 3 + 2 / 3 * honeycomb_share((4 * x - 1) / 3)
    np.testing.assert_allclose(kagome["cumulative"], expected, atol=1e-4)
    assert triangular.least_eigenvalue == pytest.approx(-0.5, abs=1e-12)
    assert abs(kagome.group_speed[2]).max() < 1e-6
    assert kagome.group_speed[0, 0] == pytest.approx(1)


def test_a_larger_cell_of_one_lattice_has_the_same_spectrum():
    ds = sg.spectrum("0-1@0:1/2 1-2@0:1/2 2-3@0:1/2 3-0@1:1/2", eigenvalues="-1:1:0.1")
    np.testing.assert_allclose(ds["cumulative"], line_share(ds.eigenvalue), atol=1e-5)
    np.testing.assert_allclose(ds.group_speed, 1, atol=1e-5)


@pytest.mark.parametrize("name", ["king", "lieb"])
def test_the_group_speed_is_the_gradient_of_the_frequency(name):
    lattice, xi, step = sg.lattice(name), np.array([0.7, -1.9]), 1e-5

    def angles(xi):
        return np.arccos(np.linalg.eigvalsh(np.atleast_2d(lattice.symbol(xi)))[::-1])

    slopes = np.array([angles(xi + h) - angles(xi - h) for h in step * np.eye(2)]) / (2 * step)
    speeds = np.sqrt((slopes * np.linalg.solve(lattice.covariance, slopes)).sum(axis=0))
    ds = sg.spectrum(lattice, eigenvalues=0, band_path=[xi, [0, 0]]).isel(path_length=0)
    np.testing.assert_allclose(ds.frequency, angles(xi), atol=1e-12)
    np.testing.assert_allclose(ds.group_speed, speeds, atol=1e-6)


def test_a_network_with_known_eigenvalues_is_exact():
    ds = sg.spectrum("hypercube:12", eigenvalues=(2 * np.arange(13) - 11) / 13)
    np.testing.assert_allclose(ds["cumulative"], scipy.stats.binom.cdf(range(13), 12, 0.5))
    assert ds.method == "exact" and ds.least_eigenvalue == pytest.approx(-11 / 13)


def test_an_estimate_counts_the_repeated_eigenvalues_of_a_tree(monkeypatch):
    monkeypatch.setattr(spectra, "_MAX_CHEAP_NODES", 0)
    monkeypatch.setattr("spectralgossip.networks.spectra.density._STEPS", 150)
    monkeypatch.setattr("spectralgossip.networks.spectra.density._PROBE_ENTRIES", 2**16)
    network = sg.network(nx.barabasi_albert_graph(1200, 1, seed=0), weights="degree")
    ds = sg.spectrum(network)
    exact = np.searchsorted(network.spectrum.eigenvalues, ds.eigenvalue + 1e-9) / 1200
    assert ds.method == "estimated" and np.diff(exact).max() > 0.3
    np.testing.assert_allclose(ds["cumulative"], exact, atol=1e-2)


@pytest.mark.parametrize(
    ("topology", "given", "reason"),
    [
        ("-1:2/3 2:1/3", {}, "not symmetric"),
        (sg.network("ring:5", directed=True), {}, "is directed"),
        ("one-peer:8", {}, "changes from round to round"),
        ("ring:5", {"band_path": [0, 1]}, "has no bands"),
        ("square", {"band_path": [0, 1, 2]}, "each of length 2"),
        ("square", {"band_path": "0,0 0,0"}, "twice in a row"),
        ("square", {"eigenvalues": [np.nan]}, "eigenvalues"),
    ],
)
def test_what_has_no_answer_is_refused(topology, given, reason):
    with pytest.raises(sg.InputError, match=reason):
        sg.spectrum(topology, **given)


def test_the_command_prints_the_corners_and_its_archives_recompute(cli):
    line = "spectrum --lattice square --eigenvalues 0.5 --band-path '0,0 pi/2,pi/2 pi,-pi'"
    rows = [row.split() for row in cli(line).out.splitlines()]
    assert ["(π/2,", "π/2)", "0", "0", "1.5708", "1"] in rows
    assert cli(f"{line} -o a.nc").status == 0
    assert cli("spectrum ring:9 --weights max-degree -o b.nc --plot b.png").status == 0
    Path("c.toml").write_text('study = "spectrum"\nnetwork = "star:5"\noutput = "c.nc"')
    sg.generate("c.toml")
    assert [recompute(f"{name}.nc").state for name in "abc"] == ["whole"] * 3


def test_a_graph_is_taken_for_a_network():
    graph = nx.cycle_graph(4)
    assert sg.spectrum(graph).least_eigenvalue == pytest.approx(-1 / 3)
    after = sg.evolve(graph, [3, 0, 0, 0], 1, algorithm="simple")
    np.testing.assert_allclose(after.squeeze(), [1, 1, 0, 1], atol=1e-15)


def test_spectra_merge_along_the_lattice():
    ds = sg.merge([sg.spectrum(name, eigenvalues=0.5) for name in ("line", "lazy-line")])
    shares = ds["cumulative"].sel(lattice=["line", "lazy-line"]).squeeze()
    np.testing.assert_allclose(shares, [2 / 3, 1 / 2], atol=1e-4)
