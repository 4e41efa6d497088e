"""The compiled loops for large networks, against the plain code that serves small ones."""

import subprocess
import sys

import numpy as np
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.engines import compiled_rounds
from spectralgossip.networks import csr
from spectralgossip.networks.spectra import spectrum

IRREGULAR = "percolation:24x24,p=0.7"
MEASURES = ["x", "error", "max_error", "bias", "disagreement", "messages"]


@pytest.fixture
def as_if_large(monkeypatch):
    """Call it, and any network counts as large, and has several blocks of rows."""

    def switch():
        monkeypatch.setattr(compiled_rounds, "LARGE_NETWORK", 0)
        monkeypatch.setattr(compiled_rounds, "_LEAST_WORK", 0)
        monkeypatch.setattr(spectrum, "LARGE_NETWORK", 0)
        monkeypatch.setattr(csr, "_ROWS_PER_BLOCK", 100)

    return switch


def noise(network, *signals):
    return 5 + np.random.default_rng(0).standard_normal((len(network), *signals))


@pytest.mark.parametrize("signals", [(), (3,)])
@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "simple"},
        {"algorithm": "fitted"},
        {"algorithm": "jacobi", "restart": 7},
        {"algorithm": "jacobi", "link_failure": 0.2, "restart": 10, "seed": 3},
        {"algorithm": "simple", "link_failure": 0.01},
        {"algorithm": "simple", "faults": "sleep=0.1"},
        {"algorithm": "optimal"},
        {"algorithm": "flows", "link_failure": 0.1},
    ],
    ids=str,
)
def test_a_compiled_run_is_that_of_the_algorithms_own_update(as_if_large, options, signals):
    network = sg.network(IRREGULAR)
    x = noise(network, *signals)
    plain = sg.average(network, x, 30, **options)
    as_if_large()
    found = sg.average(network, x, 30, **options)
    for name in MEASURES:
        np.testing.assert_allclose(found[name], plain[name], rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("rate", [1e-5, 0.01, 0.4, 0.99999])
def test_the_same_links_fail_in_compiled_rounds(as_if_large, rate):
    network = sg.network("ring:10001")
    options = {"algorithm": "simple", "link_failure": rate}
    plain = sg.average(network, noise(network), 60, **options)
    as_if_large()
    np.testing.assert_allclose(sg.average(network, noise(network), 60, **options).x, plain.x, 1e-12)


@pytest.mark.parametrize("weights", ["max-degree", "degree"])
def test_evolve_gives_the_same_iterates_on_a_large_network(as_if_large, weights):
    network = sg.network(IRREGULAR, weights=weights)
    x = noise(network, 2)
    plain = sg.evolve(network, x, [0, 1, 12], alpha=1)
    as_if_large()
    np.testing.assert_allclose(sg.evolve(network, x, [0, 1, 12], alpha=1), plain, rtol=1e-12)


def test_threads_change_no_bit(as_if_large):
    as_if_large()
    x = noise(sg.network(IRREGULAR), 2)
    one, three = (
        sg.average(IRREGULAR, x, 40, link_failure=0.01, algorithm="fitted", workers=workers)
        for workers in (1, 3)
    )
    assert one.equals(three)


def test_a_compiled_run_that_overflows_has_diverged(as_if_large):
    as_if_large()
    with pytest.warns(UserWarning, match="diverged"), pytest.warns(UserWarning, match="eigenvalue"):
        ds = sg.average("ring:300", range(300), 9, recurrence="a = 1e200; c = 0")
    assert ds.error[-1] == np.inf


@pytest.mark.parametrize("share", [1, 0.01])
@pytest.mark.parametrize("spec", [IRREGULAR, "torus:30x30", "hypercube:9", "star:400"])
def test_compiled_lanczos_steps_find_the_ends_of_the_spectrum(as_if_large, spec, share):
    as_if_large()
    matrix = sg.network(spec).lazier(share).matrix
    exact = scipy.linalg.eigvalsh(matrix.toarray())
    lowest, gap = spectrum.Spectrum(matrix).bounds
    assert gap == pytest.approx(1 - exact[-2], rel=1e-3)
    assert exact[0] - 0.01 * share < lowest <= exact[0] + 1e-14


def test_a_small_run_does_not_load_numba():
    program = (
        "import sys, spectralgossip as sg\n"
        "sg.average('torus:40x40', range(1600))\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
