import numpy as np
import pytest

import spectralgossip as sg

LOCAL = ["simple", "shift-register", "jacobi", "jacobi-gap", "chebyshev", "fitted"]


@pytest.mark.filterwarnings("ignore:.*never met")
@pytest.mark.parametrize(
    "spec",
    [
        "ring:100",
        "path:40",
        "grid:18x18",
        "torus:24x24",
        "percolation:20x20,seed=1",
        "geometric:400,seed=2",
        "regular:400,seed=3",
    ],
)
def test_fitted_keeps_up_with_the_best_local_algorithm(spec):
    network = sg.network(spec)
    values = np.random.default_rng(7).standard_normal((len(network), 16))
    rounds = sg.compare(network, 230, values=values, algorithms=LOCAL).rounds
    best = rounds.drop_sel(algorithm="fitted").min("algorithm")
    assert (rounds.sel(algorithm="fitted") <= 1.05 * best + 1).all()


def test_fitted_sees_the_wave_that_comes_round_a_long_ring():
    network = sg.network("ring:2001", weights="max-degree")
    values = np.random.default_rng(7).standard_normal((2001, 4))
    rounds = sg.compare(network, values=values, algorithms="jacobi,fitted", tolerance=1e-3).rounds
    assert rounds.sel(algorithm="fitted") <= 1.05 * rounds.sel(algorithm="jacobi") + 1


def test_each_stops_at_the_least_tolerance_or_at_ten_times_chebyshev():
    with pytest.warns(sg.GossipWarning, match="simple, jacobi never met the tolerance 1e-06"):
        ds = sg.compare("ring:100")
    least = ds.rounds.sel({"tolerance": 1e-6})
    assert ds.n[-1] == 10 * least.sel(algorithm="chebyshev")
    assert (ds.error.count("n") == least.fillna(ds.n.values[-1]) + 1).all()
    assert (ds.error.sel(algorithm="optimal") <= ds.error.min("algorithm") + 1e-12)[:40].all()


def test_it_repeats_average_with_the_same_failures():
    values = np.arange(36.0) ** 2
    run = {"link_failure": 0.2, "restart": 5, "seed": 3, "alpha": 1}
    own = sg.Recurrence("lazy", lambda n, alpha: (alpha / 2, 1 - alpha / 2, 0))
    ds = sg.compare("grid:6x6", 60, algorithms=["jacobi", own], values=values, tolerance=0.5, **run)
    for name, algorithm in (("jacobi", "jacobi"), ("lazy", own)):
        error = sg.average("grid:6x6", values, 60, algorithm=algorithm, **run).error
        np.testing.assert_equal(ds.error.sel(algorithm=name).values, error.values)
        assert ds.rounds.sel(algorithm=name).item() == np.flatnonzero(error <= 0.5)[0]


def test_divergence_warns():
    wild = sg.Recurrence("wild", lambda n, alpha: (9, -8, 0))
    with pytest.warns(sg.GossipWarning, match="wild diverge") as warned:
        assert sg.compare("ring:20", algorithms=wild).rounds.isnull().all()
    before, after = (str(each.message) for each in warned)
    assert "at the eigenvalue -0.333333" in before and "wild diverged" in after


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sg.compare("ring:5", algorithms=[]), "empty"),
        (lambda: sg.compare("ring:5", algorithms="fitted,fitted"), "twice"),
        (lambda: sg.compare("ring:5", tolerance=[]), "empty"),
        (lambda: sg.compare("ring:5", tolerance="0.1,-1"), "positive"),
        (lambda: sg.compare("ring:5", 10**7, values=np.ones((5, 10**6))), "operations"),
        (lambda: sg.coefficients("ring:5", 3, algorithm="optimal"), "global sums"),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises(sg.InputError, match=cause):
        call()
