import mpmath
import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from spectralgossip.polynomials.bessel import normalised_bessel
from spectralgossip.polynomials.jacobi import JacobiPolynomial
from spectralgossip.polynomials.lookup_tables import (
    LookupTable,
    choose_size,
    nearest_cells,
    node_positions,
)
from tests.reference import jacobi_round

exponents = st.floats(-0.99, 30)


def exact_value(n, alpha, beta, point):
    previous, current = 0, 1
    for k in range(n):
        a, b, c = jacobi_round(k, mpmath.mpf(alpha), mpmath.mpf(beta))
        previous, current = current, (a * point + b) * current - c * previous
    return current


@given(st.integers(0, 200), exponents, exponents, st.floats(0, 0.5), st.booleans())
def test_samples_agree_with_mpmath(n, alpha, beta, distance, far):
    polynomial = JacobiPolynomial(n, alpha, beta)
    with mpmath.workdps(60):
        point = (1 - 2 * mpmath.mpf(distance)) * (-1 if far else 1)
        exact = float(exact_value(n, alpha, beta, point))
    bound = np.exp(polynomial.log_bound)
    assert abs(exact) <= bound * (1 + 1e-11)
    assert abs(polynomial.sample(np.array([distance]), far)[0] - exact) <= 1e-12 * bound


@pytest.mark.parametrize(("alpha", "beta"), [(1, 0), (0.3, -0.4), (200, 0), (9000, 5), (1, 12)])
@pytest.mark.parametrize("n", [1, 100, 5000])
def test_cosine_series_sums_to_the_polynomial(n, alpha, beta):
    series = JacobiPolynomial(n, alpha, beta).cosine_series
    for theta in (1 / n, 3.125):
        total = 2 * series @ np.cos(np.arange(n + 1) * theta) - series[0]
        with mpmath.workdps(30):
            exact = float(exact_value(n, alpha, beta, mpmath.cos(theta)))
        assert abs(total - exact) < 1e-12 * np.abs(series).sum()


@pytest.mark.parametrize(("n", "is_called"), [(100, True), (1000, False)])
def test_scipy_samples_small_degrees_only(monkeypatch, n, is_called):
    calls, real = [], scipy.special.eval_jacobi
    monkeypatch.setattr("scipy.special.eval_jacobi", lambda *given: calls.append(1) or real(*given))
    polynomial = JacobiPolynomial(n, 1, 0)
    assert len(polynomial.cosine_series) == n + 1
    assert bool(calls) == is_called == ("eval_jacobi" in polynomial.method)


@pytest.mark.parametrize("alpha", [-0.999, -0.5, 0, 0.5, 3.3, 101, 150, 151, 200, 10**4])
def test_normalised_bessel_agrees_with_mpmath(alpha):
    z = np.concatenate([[0, 1e-200], np.geomspace(1e-3, 3000, 60)])
    with mpmath.workdps(30):
        exact = [mpmath.hyp0f1(alpha + 1, -(mpmath.mpf(x) ** 2) / 4, maxprec=10**5) for x in z]
    exact = np.array(exact, dtype=float)
    assert np.abs(normalised_bessel(alpha, z) - exact).max() < 1e-13 * np.abs(exact).max()


@pytest.mark.parametrize("cost_of_term", [0, 1e3, 1e9])
def test_a_table_resolves_its_fastest_wave(cost_of_term):
    terms, cells = choose_size(40.0, 1.0, cost_of_term)
    table = LookupTable(np.cos(node_positions(terms, cells) * (40 / cells)))
    positions = np.random.default_rng(0).uniform(0, cells, 2000)
    exact = np.cos(positions * (40 / cells))
    assert np.abs(table(*nearest_cells(positions)) - exact).max() < 5e-14
