"""The three engines against exact values."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.fft
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import spectralgossip as sg
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.lattices.lattice import mirror_slope
from spectralgossip.polynomials.base import Power
from spectralgossip.polynomials.jacobi import JacobiPolynomial
from tests.reference import LOPSIDED, OBLIQUE, SKEW, error_over_peak, needs_long_double, real_space

ENGINES = ["auto", "direct", "stencil"]
ORDINARY = [(-0.5, -0.5), (0.3, -0.4), (1, 0), (1.5, 1.5), (200, 0), (200, 200)]
UNUSUAL = [(-0.9, -0.95), (-0.999, 0), (1, -0.99), (1, 5), (1, 12), (0, 50), (1000, 0)]


def tolerance(n):
    return max(1e-12, 2.2e-16 * n)


def jacobi(lattice, n, alpha, beta=0, **options):
    ds = sg.simulate(lattice, n, alpha=alpha, beta=beta, fields="jacobi", **options)
    return ds.jacobi.squeeze(["n", "alpha"])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("name", "n", "alpha", "beta", "values", "sq_norm"),
    [
        ("line", 50, 0.25, 0, {(0,): 1.037937899532182e-02, (49,): 8.007964129387105e-03},
         1.208455131958013e-02),
        ("triangular", 30, 1, 0, {(0, 0): 7.538456715818078e-04, (15, 15): 5.107474855547623e-04,
         (15, -15): 4.905515114103050e-09}, 5.849668878408688e-04),
        ("cubic", 12, 1.5, 0.5, {(0, 0, 0): 2.771854115653334e-04,
         (3, 2, 1): 5.442387193136571e-04}, 5.709410387811320e-04),
    ],
)  # fmt: skip
def test_values_from_rational_arithmetic(engine, name, n, alpha, beta, values, sq_norm):
    x = jacobi(name, n, alpha, beta, engine=engine)
    for site, value in values.items():
        assert abs(x.loc[site] - value) < 1e-12 * x.max()
    assert float((x**2).sum()) == pytest.approx(sq_norm, rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore:Jacobi (diverges|swells) here")
@needs_long_double
@pytest.mark.parametrize(("alpha", "beta"), ORDINARY + UNUSUAL)
@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("line", 100), ("line", 1500), ("lazy-line", 1500), ("2:1/2 -2:1/2", 131),
        ("triangular", 40), ("square", 41), (SKEW, 20), ("cubic", 14), (OBLIQUE, 9), ("grid:4", 5),
        ("1,2:1/4 -1,-2:1/4 2,-1:1/4 -2,1:1/4", 20),
    ],
)  # fmt: skip
def test_auto_against_extended_precision(name, n, alpha, beta):
    exact = real_space(sg.lattice(name), n, alpha, beta)
    limit = tolerance(n) if (alpha, beta) in ORDINARY else 1e-9
    assert error_over_peak(jacobi(name, n, alpha, beta), exact) < limit


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@needs_long_double
@pytest.mark.parametrize(
    ("name", "n", "alpha", "beta"),
    [
        ("triangular", 400, 1, 0), ("triangular", 200, 1, 12), ("square", 150, 1, 1),
        ("cubic", 60, 1.5, 0), ("lazy-line", 10**4, 1, 5), ("line", 10**4, -0.9, -0.95),
        ("-1:1e-9 0:0.999999998 1:1e-9", 300, 0, 3.2),
    ],
)  # fmt: skip
def test_auto_at_large_n(name, n, alpha, beta):
    exact = real_space(sg.lattice(name), n, alpha, beta)
    limit = tolerance(n) if -0.5 <= beta <= alpha else 1e-9
    assert error_over_peak(jacobi(name, n, alpha, beta), exact) < limit


@pytest.mark.parametrize("n", [7, 128, 10**5])
def test_closed_forms_on_the_line(n):
    v = np.arange(-n, n + 1)
    exact = {
        (0.5, -0.5): np.full(2 * n + 1, 1 / (2 * n + 1)),
        (0.5, 0.5): ((v + n) % 2 == 0) / (n + 1),
        (-0.5, -0.5): (abs(v) == n) / 2,
    }
    for (alpha, beta), values in exact.items():
        assert error_over_peak(jacobi("line", n, alpha, beta), values) < tolerance(n)


@pytest.mark.parametrize("alpha", [-0.3, 0.3, 200])
def test_gegenbauer_closed_form_at_large_n(alpha):
    n, sites = 10**5, [0, 2, 1000, 50_000, 99_998, 10**5]
    x = jacobi("line", n, alpha, alpha)
    with mpmath.workdps(30):
        order = mpmath.mpf(alpha) + 0.5
        exact = [
            mpmath.binomial(n, k) * mpmath.rf(order, k) * mpmath.rf(order, n - k)
            for k in ((n + v) // 2 for v in sites)
        ]
        exact = np.array([value / mpmath.rf(2 * order, n) for value in exact], dtype=float)
    assert error_over_peak(x.sel(v=sites), exact) < tolerance(n)


@needs_long_double
@pytest.mark.parametrize("beta", [-0.5, 0.5])
def test_a_lazy_line_at_large_n_against_the_dirichlet_kernel(beta):
    n, size = 10**5, 2**18
    half_xi = np.arange(1, size // 2 + 1) * (4 * np.arctan(np.longdouble(1)) / size)
    theta = 2 * np.arcsin(np.sqrt(np.sin(half_xi) ** 2 / 2))
    count, angle = (2 * n + 1, theta / 2) if beta < 0 else (n + 1, theta)
    kernel = np.append(1, np.sin(count * angle) / (count * np.sin(angle)))
    exact = scipy.fft.irfft(kernel)[np.arange(-n, n + 1)].astype(float)
    assert error_over_peak(jacobi("lazy-line", n, 0.5, beta), exact) < tolerance(n)


@st.composite
def symmetric_lattices(draw):
    dim = draw(st.integers(1, 3))
    offsets = st.tuples(*[st.integers(-2, 2)] * dim)
    drawn = draw(st.dictionaries(offsets, st.integers(1, 5), min_size=dim, max_size=5))
    weights = {}
    for v, weight in drawn.items():
        for offset in (v, tuple(-x for x in v)):
            weights[offset] = weights.get(offset, 0) + Fraction(weight, 2 * sum(drawn.values()))
    assume(np.linalg.matrix_rank(list(weights)) == dim)
    return sg.lattice(weights)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@given(
    symmetric_lattices(),
    st.integers(0, 4),
    st.fractions(-0.5, 4, max_denominator=8),
    st.fractions(-0.5, 4, max_denominator=8),
    st.integers(0, 9),
)
def test_every_engine_gives_a_crop_of_the_rational_iterate(lattice, n, alpha, beta, radius):
    for engine in ENGINES:
        options = {"alpha": alpha, "beta": beta, "fields": ["jacobi", "simple"], "engine": engine}
        whole = sg.simulate(lattice, n, **options)
        cropped = sg.simulate(lattice, n, radius=radius, **options)
        for name, parameter in (("jacobi", alpha), ("simple", None)):
            if engine == "auto":
                exact = real_space(lattice, n, parameter, beta, number=Fraction)
                assert error_over_peak(whole[name], exact) < 1e-12
            else:
                auto = sg.simulate(lattice, n, **options | {"engine": "auto"})
                assert error_over_peak(whole[name], auto[name].values) < 1e-12
            expected = whole[name].reindex_like(cropped, fill_value=0)
            assert abs(cropped[name] - expected).max() < 1e-12 * abs(whole[name]).max()


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@given(
    symmetric_lattices(),
    st.integers(20, 150),
    st.floats(-0.9, 6),
    st.floats(-0.9, 6),
    st.none() | st.integers(0, 60),
)
def test_a_grid_cut_at_the_wave_front_agrees_with_the_stencil(lattice, n, alpha, beta, radius):
    n = n if lattice.dim < 3 else n // 8
    options = {"alpha": alpha, "beta": beta, "fields": ["jacobi", "simple"]}
    auto = sg.simulate(lattice, n, radius=radius, **options)
    stencil = sg.simulate(lattice, n, engine="stencil", **options)
    for name, exact in stencil.items():
        assert abs(auto[name] - exact).max() < 1e-11 * abs(exact).max()


@pytest.mark.parametrize("radius", [0, 7, 30])
@pytest.mark.parametrize("spec", [SKEW, LOPSIDED, "1,0:1/3 0,1:1/3 -1,-1:1/3"])
def test_the_stencil_s_box_grows_up_to_a_crop_without_wrapping(spec, radius):
    lattice = sg.lattice(spec)
    exact = real_space(lattice, 30)
    crop = tuple(slice(size // 2 - radius, size // 2 + radius + 1) for size in exact.shape)
    ds = sg.simulate(lattice, [9, 30], fields="simple", radius=radius, engine="stencil")
    np.testing.assert_allclose(ds.simple.sel(n=30), exact[crop], rtol=1e-13)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["triangular", "king", "lazy-line"])
def test_a_small_radius_never_wraps_around(engine, name):
    whole, cropped = (jacobi(name, 90, 1, radius=r, engine=engine) for r in (None, 4))
    assert abs(cropped - whole).max() < 1e-12 * whole.max()
    assert cropped.shape == (9,) * whole.ndim


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["triangular", SKEW, OBLIQUE, "cubic"])
def test_mass_symmetry_and_support(engine, name):
    lattice, n = sg.lattice(name), 3
    ds = sg.simulate(lattice, n, fields=["jacobi", "simple"], engine=engine).squeeze()
    assert ds.simple.min() == 0
    constraints = np.vstack([lattice.offsets.T, np.ones(len(lattice.offsets))])
    for x in (ds.jacobi.values, ds.simple.values):
        assert x.sum() == pytest.approx(1, abs=1e-13)
        assert np.abs(x - np.flip(x)).max() <= (1e-15 if engine == "direct" else 0)
    for site in np.argwhere(ds.jacobi.values) - n * np.array(lattice.reach):
        assert linprog(constraints[-1], A_eq=constraints, b_eq=[*site, n]).success


@pytest.mark.parametrize("name", ["triangular", "lazy-square", SKEW])
def test_the_wave_front_bounds_the_tail_and_saves_work(name):
    lattice, n = sg.lattice(name), 300
    ds = sg.simulate(lattice, n, alpha=1, fields=["jacobi", "simple"], engine="stencil")
    for x, polynomial in ((ds.jacobi, JacobiPolynomial(n, 1, 0)), (ds.simple, Power(n))):
        first, second = wave_front(polynomial, lattice)
        assert first < n * lattice.reach[0]
        tail = x.where((abs(x.v1) > first) | (abs(x.v2) > second), 0)
        assert 0 < abs(tail).max() < 1e-15 * x.max()


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", [LOPSIDED, "1,0:1/3 0,1:1/3 -1,-1:1/3"])
def test_asymmetric_filters(engine, name):
    lattice = sg.lattice(name)
    ds = sg.simulate(lattice, 61, engine=engine)
    assert set(ds.data_vars) == {"simple", "heat"}
    assert error_over_peak(ds.simple, real_space(lattice, 61)) < 1e-12
    with pytest.warns(sg.GossipWarning, match="exponentially"):
        x = jacobi(lattice, 12, 1, engine=engine)
    assert error_over_peak(x, real_space(lattice, 12, 1)) < 1e-12


def test_simple_gossip_is_binomial_at_large_n():
    n = 10**5
    x = sg.simulate("line", n, fields="simple").simple.squeeze()
    sites = [0, 2, 300, 1000, 5000]
    exact = [float(mpmath.binomial(n, (n + v) // 2) / mpmath.mpf(2) ** n) for v in sites]
    assert error_over_peak(x.sel(v=sites), np.array(exact)) < 1e-12
    assert x.min() == 0


def test_the_stencil_resolves_the_tails():
    x = sg.simulate("line", 500, fields="simple", engine="stencil").simple.squeeze()
    assert float(x[-1]) == pytest.approx(2.0**-500, rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize("engine", ENGINES)
def test_overflow_is_refused(engine):
    with pytest.raises(sg.InputError, match="overflows float64"):
        jacobi("line", 2000, 0, 500, engine=engine)


@pytest.mark.parametrize("slope", [-3, -1, 1, 2])
@pytest.mark.parametrize("radius", [None, 0, 5, 70])
def test_a_sheared_mirror_is_found_and_used_rightly(slope, radius):
    offsets = [(1, 0), (1, slope), (0, 1), (2, slope)]
    lattice = sg.lattice({(s * a, s * b): "1/8" for a, b in offsets for s in (1, -1)})
    assert mirror_slope(lattice) == slope
    options = {"fields": ["jacobi", "simple"], "radius": radius}
    auto, stencil = (sg.simulate(lattice, 61, engine=e, **options) for e in ("auto", "stencil"))
    for name in auto:
        assert error_over_peak(auto[name], stencil[name].values) < 1e-12


def test_a_grid_of_many_short_lines():
    """More than 8192 lines of frequencies fall in one block."""
    lattice = sg.lattice("1,0:1/4 -1,0:1/4 0,1:1/8 0,-1:1/8 1,3000:1/8 -1,-3000:1/8")
    exact = real_space(lattice, 3, 1)
    assert error_over_peak(jacobi(lattice, 3, 1), exact) < 1e-12


@pytest.mark.parametrize("workers", [2, 3])
def test_threads_that_take_turns_give_each_alpha_its_own_sweep(workers):
    alphas, options = [0.5, 0.75, 1, 1.5, 2], {"fields": "jacobi", "engine": "stencil"}
    sweep = sg.simulate("triangular", range(17), alpha=alphas, workers=workers, **options).jacobi
    for alpha in alphas:
        alone = sg.simulate("triangular", range(17), alpha=alpha, workers=1, **options).jacobi
        assert (sweep.sel(alpha=alpha) == alone).all()
        exact = real_space(sg.lattice("triangular"), 16, alpha)
        assert error_over_peak(alone.sel(n=16).squeeze(), exact) < 1e-13


@pytest.mark.parametrize("lattice", ["lazy-line", "-2:1/8 -1:3/8 1:3/8 2:1/8"])
def test_the_asymptotic_form_serves_a_large_beta(lattice):
    n, alpha, beta = 8001, 0.5, 2
    exact = jacobi(lattice, n, alpha, beta, engine="stencil")
    assert error_over_peak(jacobi(lattice, n, alpha, beta), exact.values) < 1e-9
