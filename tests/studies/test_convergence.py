import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import spectralgossip as sg
from tests.reference import LOPSIDED, OBLIQUE, SKEW, jacobi_round, real_space


def by_gauss_legendre(lattice, n, alpha, beta):
    """Theorem 4's sum, from one plain rule over all of [−π, π]^d."""
    roots, weights = special.roots_legendre(4 * n * max(lattice.reach) + 30)
    xi = np.stack(np.meshgrid(*[np.pi * roots] * lattice.dim, indexing="ij"), axis=-1)
    symbol = np.exp(1j * xi @ lattice.offsets.T) @ lattice.masses
    previous, current = 0, np.ones_like(symbol)
    for k in range(n):
        a, b, c = jacobi_round(k, alpha, beta)
        previous, current = current, (a * symbol + b) * current - c * previous
    limit = special.hyp0f1(alpha + 1, -(n**2) * ((xi @ lattice.covariance) * xi).sum(-1) / 4)
    total = np.abs(current - limit) ** 2
    for _ in range(lattice.dim):
        total = total @ weights / 2
    return total


@pytest.mark.parametrize(
    ("lattice", "n", "theorem_4", "remark_1"),
    [
        ("triangular", 10, 0.054893, 0.066393),
        ("triangular", 100, 0.010234, 0.011545),
        ("triangular", 1000, 0.002163, 0.002304),
        ("square", 100, 0.011515, 0.013842),
        ("square", 1000, 0.002263, 0.002462),
    ],
)
def test_reference_values(lattice, n, theorem_4, remark_1):
    ds = sg.errors(lattice, n)
    assert n**2 * ds.epd_sinc_sq_error.item() == pytest.approx(theorem_4, abs=5e-7)
    assert n**2 * ds.epd_sq_error.item() == pytest.approx(remark_1, abs=5e-7)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize(
    ("spec", "n", "alpha", "beta"),
    [
        ("lazy-line", 400, 0.25, 0),
        ("line", 200, 0.5, 2),
        ("triangular", 160, 1, 0),
        ("square", 30, 1, 1),
        (SKEW, 20, 2.5, 4),
        (OBLIQUE, 4, 1.5, 0),
    ],
)
def test_theorem_4_matches_an_independent_quadrature(spec, n, alpha, beta):
    actual = sg.errors(spec, n, alpha=alpha, beta=beta).epd_sinc_sq_error.item()
    expected = by_gauss_legendre(sg.lattice(spec), n, alpha, beta)
    assert actual == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
@given(
    st.sampled_from(["lazy-line", "king", SKEW, LOPSIDED, "1,0:1/3 0,1:1/3 -1,-1:1/3"]),
    st.integers(1, 9),
    st.sampled_from([1.25, 2, 4]),
    st.sampled_from([-0.5, 0, 3]),
)
def test_all_three_match_their_definitions(spec, n, alpha, beta):
    lattice = sg.lattice(spec)
    ds = sg.errors(lattice, n, alpha=alpha, beta=beta)
    axes = [range(-n * reach - 5, n * reach + 6) for reach in lattice.reach]
    sites = np.array(list(itertools.product(*axes)))
    jacobi, simple = (np.pad(real_space(lattice, n, a, beta), 5).ravel() for a in (alpha, None))
    epd = sg.continuum.epd_density(n, sites.squeeze(), lattice, alpha)
    heat = stats.multivariate_normal(cov=n * lattice.covariance).pdf(sites)
    expected = [
        by_gauss_legendre(lattice, n, alpha, beta),
        ((jacobi - epd) ** 2).sum(),
        np.abs(simple - heat).max(),
    ]
    np.testing.assert_allclose([ds[name].item() for name in ds][:3], expected, rtol=1e-9)


def test_a_long_line_matches_the_closed_form_in_little_memory():
    """For (α, β) = (½, −½), x_n is flat on [−n, n], and u ∗ ψ is a difference of sine integrals."""
    n = 10**5
    tracemalloc.start()
    ds = sg.errors("line", n, beta=-0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    v = np.arange(20.0 * n)
    filtered = (special.sici(np.pi * (v + n))[0] - special.sici(np.pi * (v - n))[0]) / (
        2 * np.pi * n
    )
    squares = (filtered - (v <= n) / (2 * n + 1)) ** 2
    expected = 2 * squares.sum() - squares[0]
    assert ds.epd_sinc_sq_error.item() == pytest.approx(expected, rel=1e-8, abs=0)
    assert ds.epd_sq_error.item() == pytest.approx(1 / (4 * n**2 * (2 * n + 1)), rel=1e-7, abs=0)
    assert peak < 60e6


def test_a_recurrence_takes_jacobis_place(tmp_path):
    copy = sg.Recurrence("copy_of", lambda n, alpha: jacobi_round(n, alpha, 0.5))
    ds = sg.errors("triangular", [0, 7, 40], alpha=[1, 2], recurrence=copy)
    jacobi = sg.errors("triangular", [0, 7, 40], alpha=[1, 2], beta=0.5, workers=1)
    for name in jacobi.drop_vars("epd_sinc_predicted"):
        np.testing.assert_allclose(ds[name], jacobi[name], rtol=1e-9)
        assert not ds[name].sel(n=0).any()
    assert sg.load(sg.save(ds, tmp_path / "errors.nc")).identical(ds)


def test_remark_1_is_nan_without_a_density():
    with pytest.warns(sg.GossipWarning, match="no density"):
        ds = sg.errors("square", 5, alpha=[0, 1])
    assert ds.epd_sq_error.isnull().values.tolist() == [[True, False]]
    assert ds.epd_sinc_sq_error.notnull().all()


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
@pytest.mark.parametrize(
    ("lattice", "n", "message"),
    [("cubic", 10**6, "smaller n"), ("grid:12", 9, "smaller n"), (LOPSIDED, 700, "overflows")],
)
def test_impossible_jobs_are_refused(lattice, n, message):
    with pytest.raises(sg.InputError, match=message):
        sg.errors(lattice, n)


@pytest.mark.parametrize(
    ("lattice", "n", "constant", "ratio"),
    [
        ("lazy-line", 10_000, 0.183013, 0.952),
        ("triangular", 100, 0.226514, 0.973),
        ("square", 100, 0.23502, 1.056),
        ("cubic", 30, 0.8419, 1.073),
    ],
)
def test_the_sharp_rate(lattice, n, constant, ratio):
    ds = sg.errors(lattice, n)
    power = sg.lattice(lattice).dim + 2 / 3
    assert ds.epd_sinc_predicted.item() * n**power == pytest.approx(constant, rel=1e-4)
    assert (ds.epd_sinc_sq_error / ds.epd_sinc_predicted).item() == pytest.approx(ratio, abs=1e-3)


@pytest.mark.parametrize(
    ("lattice", "arguments"),
    [
        ("line", {}),
        ("lazy-line", {"n": 0}),
        ("lazy-line", {"alpha": 1}),
        ("square", {"beta": 0.8}),
        ("-2:1/4 0:1/2 2:1/4", {}),
        ("lazy-line", {"recurrence": "a = 1 + c; c = n/(n + 2)"}),
    ],
)
def test_an_unknown_sharp_rate_is_nan_without_a_warning(lattice, arguments):
    assert sg.errors(lattice, **{"n": 4} | arguments).epd_sinc_predicted.isnull().all()


@pytest.mark.parametrize(("lattice", "start"), [("honeycomb", 1), ("0-1@0:1/2 0-1@-1:1/4", 0)])
def test_on_a_crystal_the_errors_are_those_of_its_fields(lattice, start):
    ds = sg.errors(lattice, 9, start=start).squeeze()
    x = sg.simulate(lattice, 9, start=start, radius=60).squeeze()
    assert ds.start == start
    assert ds.epd_sq_error == pytest.approx(((x.jacobi - x.epd) ** 2).sum().item())
    assert ds.heat_max_error == pytest.approx(abs(x.simple - x.heat).max().item())
    # The window leaves out the tail of u ∗ ψ.
    assert 1 <= ds.epd_sinc_sq_error / ((x.jacobi - x.epd_sinc) ** 2).sum() < 1.1
    assert ds.epd_sinc_predicted.isnull()
