import numpy as np
import pytest

import spectralgossip as sg
from tests.reference import LOPSIDED, OBLIQUE, SKEW, jacobi_round, real_space


@pytest.mark.parametrize(
    ("lattice", "n", "alpha", "beta", "expected"),
    [
        ("line", 50, 0.25, 0, 1.208455131958013e-02),
        ("triangular", 30, 1, 0, 5.849668878408688e-04),
        ("cubic", 12, 1.5, 0.5, 5.709410387811320e-04),
    ],
)
def test_values_from_rational_arithmetic(lattice, n, alpha, beta, expected):
    ds = sg.rates(lattice, n, alpha=alpha, beta=beta)
    assert ds.jacobi_sq_norm.item() == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("spec", "n"), [("lazy-line", 300), ("king", 40), (SKEW, 25), (OBLIQUE, 9)]
)
def test_norms_match_the_real_space_iteration(spec, n):
    lattice = sg.lattice(spec)
    ds = sg.rates(lattice, [1, n], alpha=[1.25, 3], beta=0.5).sel(n=n)
    expected = [(real_space(lattice, n, alpha, 0.5) ** 2).sum() for alpha in (1.25, 3, None)]
    np.testing.assert_allclose([*ds.jacobi_sq_norm, ds.simple_sq_norm], expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("lattice", "ratios"),
    [("triangular", [0.87423241, 0.98607436, 0.99860174]), ("square", [0.98564548, 0.99855250])],
)
def test_the_ratio_to_the_prediction(lattice, ratios):
    ds = sg.rates(lattice, [10, 100, 1000][-len(ratios) :]).sel(alpha=1)
    np.testing.assert_allclose(ds.jacobi_sq_norm / ds.jacobi_predicted, ratios, atol=6e-9, rtol=0)


@pytest.mark.parametrize(
    ("lattice", "beta"),
    [
        ("line", 0),
        ("line", 1.5),
        ("lazy-line", 1.5),
        ("lazy-line", 3),
        ("-2:1/2 2:1/2", 0),
        ("-2:1/2 2:1/2", 1.5),
        ("-3:1/3 0:1/3 3:1/3", 1.5),
        ("1,1:1/4 -1,-1:1/4 1,-1:1/4 -1,1:1/4", 1.5),
    ],
)
def test_predictions_carry_the_factor_of_period_and_sublattice(lattice, beta):
    ds = sg.rates(lattice, 1000, alpha=1.5, beta=beta)
    assert (ds.jacobi_sq_norm / ds.jacobi_predicted).item() == pytest.approx(1, abs=0.02)
    assert (ds.simple_sq_norm / ds.simple_predicted).item() == pytest.approx(1, abs=0.002)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize(
    ("lattice", "parameters", "reason"),
    [
        ("triangular", {"alpha": 0.5}, "square-integrable"),
        ("square", {"beta": 2}, "beta > alpha"),
        (LOPSIDED, {}, "asymmetric"),
    ],
)
def test_nothing_is_predicted_without_a_reason(lattice, parameters, reason):
    with pytest.warns(sg.GossipWarning, match=reason):
        ds = sg.rates(lattice, 60, **parameters)
    assert ds.jacobi_predicted.isnull().all()
    expected = (real_space(sg.lattice(lattice), 60, ds.alpha.item(), ds.beta.item()) ** 2).sum()
    assert ds.jacobi_sq_norm.item() == pytest.approx(expected, rel=1e-10, abs=0)
    assert (ds.simple_sq_norm / ds.simple_predicted).item() == pytest.approx(1, abs=0.02)


def test_at_the_start_the_norm_is_one_and_no_rate_applies():
    with pytest.warns(sg.GossipWarning, match="n = 0"):
        ds = sg.rates("line", [0, 1])
    assert ds.simple_sq_norm.values == pytest.approx([1, 0.5])
    assert ds.simple_predicted.isnull().values.tolist() == [True, False]


@pytest.mark.parametrize("beta", [0, 1])
def test_a_recurrence_takes_jacobis_place_and_names_its_variables(beta, tmp_path):
    copy = sg.Recurrence("copy_of", lambda n, alpha: jacobi_round(n, alpha, beta))
    ds = sg.rates("square", [5, 40], recurrence=copy)
    jacobi = sg.rates("square", [5, 40], beta=beta)
    assert list(ds) == ["copy_of_sq_norm", "copy_of_predicted", *list(jacobi)[2:]]
    np.testing.assert_allclose(ds.copy_of_sq_norm, jacobi.jacobi_sq_norm, rtol=1e-10)
    np.testing.assert_allclose(ds.copy_of_predicted, jacobi.jacobi_predicted)
    assert sg.load(sg.save(ds, tmp_path / "rates.nc")).identical(ds)


def test_bad_input_is_named():
    with pytest.raises(sg.InputError, match="neither a file nor formulas"):
        sg.rates("line", 5, recurrence="jacobi")
    with pytest.raises(sg.InputError, match="memory"):
        sg.rates("line", range(1, 10**5), alpha=range(10**4))
