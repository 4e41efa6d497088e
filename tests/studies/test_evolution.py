import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import spectralgossip as sg
from tests.reference import LOPSIDED, OBLIQUE, SKEW, error_over_peak, jacobi_round, recomputed

NESTEROV = sg.Recurrence("nesterov", lambda n, alpha: (1 + n / (n + 4), 0, n / (n + 4)))
ROUNDS = {
    "jacobi": lambda n: jacobi_round(n, 1.25, 0.5),
    "simple": lambda n: (1, 0, 0),
    NESTEROV: lambda n: NESTEROV.coefficients(n, None),
}


def by_rolling(lattice, x0, n, algorithm):
    previous, current = 0, x0
    for k in range(n):
        a, b, c = ROUNDS[algorithm](k)
        mean = sum(w * np.roll(current, v, range(x0.ndim)) for v, w in lattice.weights.items())
        previous, current = current, a * mean + b * current - c * previous
    return current


@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("spec", ["line", LOPSIDED, SKEW, "1,0:1/3 0,1:1/3 -1,-1:1/3", OBLIQUE])
@settings(max_examples=15)
@given(st.integers(0, 9), st.sampled_from(list(ROUNDS)), st.integers(0, 1000))
def test_it_is_the_iteration_on_boxes_of_any_size(spec, periodic, n, algorithm, seed):
    lattice, random = sg.lattice(spec), np.random.default_rng(seed)
    x0 = random.normal(size=random.integers(1, 7, lattice.dim))
    x = sg.evolve(lattice, x0, n, alpha=1.25, beta=0.5, algorithm=algorithm, periodic=periodic)
    start = x0 if periodic else np.pad(x0, [(n * reach,) * 2 for reach in lattice.reach])
    expected = by_rolling(lattice, start, n, algorithm)
    assert x.shape[-lattice.dim :] == expected.shape
    assert np.abs(x.values.reshape(expected.shape) - expected).max() < 1e-12 * max(
        np.abs(expected).max(), 1
    )


def test_a_centred_point_gives_the_fundamental_solution():
    x = sg.evolve("triangular", np.pad([[1]], 1), [0, 3, 150], alpha=[1, 2])
    expected = sg.simulate("triangular", [0, 3, 150], alpha=[1, 2], fields="jacobi", radius=151)
    xr.testing.assert_allclose(x, expected.jacobi, rtol=0, atol=1e-15)


def test_simple_gossip_moves_with_the_offsets_and_stays_non_negative():
    x = sg.evolve(LOPSIDED, xr.DataArray([3.0], {"v": [10]}), [1, 200], algorithm="simple")
    assert x.dims == ("n", "v")
    assert x.sel(n=1, v=[9, 12]).values == pytest.approx([2, 1])
    assert x.min() == 0


def test_a_data_arrays_sites_go_by_name_in_any_order():
    values = np.random.default_rng(0).normal(size=(3, 4))
    x0 = xr.DataArray(values, {"v1": [5, 6, 7], "v2": [-9, -8, -7, -6]})
    x = sg.evolve(SKEW, x0, [0, 2])
    assert (x.sel(n=0, alpha=1, v1=x0.v1, v2=x0.v2) == x0).all()
    xr.testing.assert_identical(sg.evolve(SKEW, x0.T[::-1, [1, 2, 0]], [0, 2]), x)
    xr.testing.assert_identical(sg.evolve(SKEW, x0.rename(v1="row", v2="column"), [0, 2]), x)


def test_our_own_result_can_be_continued():
    half = sg.simulate("king", 4, fields="simple").simple
    whole = sg.simulate("king", 9, fields="simple").simple
    assert error_over_peak(sg.evolve(half, half, 5, algorithm="simple"), whole.values) < 1e-13


def test_the_result_can_be_saved(tmp_path):
    x = sg.evolve("square", np.eye(4), 3, periodic=True)
    loaded = sg.load(sg.save(x, tmp_path / "x.nc")).jacobi
    xr.testing.assert_equal(loaded, x)
    assert (x.attrs["kind"], x.attrs["boundary"]) == ("evolve", "periodic")
    assert sg.lattice(loaded) == sg.lattice("square")


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize(
    ("x0", "options", "message"),
    [
        ([1, np.nan], {}, "NaN"),
        (np.ma.masked_equal([1, 2], 2), {}, "masked"),
        ([1j], {}, "real numbers"),
        ([], {}, "at least one"),
        ([[1, 2]], {}, "lattice is 1-D"),
        (xr.Dataset(), {}, "pick one"),
        (xr.DataArray([1, 2], {"x": [0.5, 1.5]}), {}, "'x' of x0 must hold whole"),
        (xr.DataArray([1, 2], {"x": [0, 2]}), {}, "'x' of x0 skips"),
        (xr.DataArray([1, 2], {"v": [3, 3]}), {}, "'v' of x0 skips or repeats"),
        (xr.DataArray([1, 2], {"x": ["a", "b"]}), {}, "'x' of x0 must hold real"),
        ([1], {"algorithm": "jacoby"}, "did you mean 'jacobi'"),
        ([1], {"periodic": "no"}, "True or False"),
        ([1], {"n": range(0, 10**7, 100)}, "memory"),
        ([1.7e308] * 300, {"n": 30, "alpha": -0.9}, "x0 is too near to the largest float"),
        ([1], {"n": 900, "beta": 900}, "overflows .* smaller n or beta"),
    ],
)
def test_bad_input_is_named(x0, options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.evolve("line", x0, **{"n": 2, **options})


def test_labels_of_pandas_are_not_ignored_in_silence():
    with pytest.warns(sg.GossipWarning, match="index of x0 is ignored"):
        sg.evolve("line", pd.Series([1.0, 2.0], index=[5, 6]), 0)
    assert sg.evolve("line", pd.Series([1.0, 2.0]), 0).v.values.tolist() == [-1, 0]


def test_on_a_network_it_is_a_power_of_w_from_one_node():
    network = sg.network("geometric:30")
    x = sg.evolve(network, {4: 2}, [0, 1, 9], algorithm="simple")
    assert x.dims == ("n", "node") and x.attrs["kind"] == "evolve"
    np.testing.assert_array_equal(x.position2, network.positions[:, 1])
    for each in x:
        power = np.linalg.matrix_power(network.matrix.toarray(), int(each.n))
        np.testing.assert_allclose(each, 2 * power[network.nodes == 4][0], atol=1e-15)
    assert sg.evolve(network, "4:2", 3).dims == ("n", "node")
    several = sg.evolve(network, {4: [1, 2]}, 3, alpha=[1, 2])
    assert several.dims == ("n", "alpha", "node", "signal")
    single = sg.evolve(network, "4:2", 3, alpha=2)
    np.testing.assert_array_equal(several.sel(alpha=2, signal=1), single)


def test_every_form_of_x0_gives_the_same_on_a_lattice(tmp_path):
    array = np.zeros((3, 5))
    array[0, 4], array[2, 0] = 1, 0.5
    np.save(tmp_path / "x.npy", array)
    (tmp_path / "plain.txt").write_text("-1 2 1\n1 -2 0.5\n")
    (tmp_path / "named.csv").write_text("Value;v2;v1\n1;2;-1\n0,5;-2;1\n")
    sg.save(sg.evolve(SKEW, array, 0), tmp_path / "x.nc")
    for x0 in ("-1,2:1 1,-2:1/2", {(-1, 2): 1, "1,-2": 0.5}, *map(str, tmp_path.iterdir())):
        xr.testing.assert_identical(sg.evolve(SKEW, x0, 2), sg.evolve(SKEW, array, 2))


def test_every_form_of_x0_gives_the_same_on_a_network(tmp_path):
    ring, array = sg.network("ring:5"), np.array([0, 1, 0, 0.5, 0])
    np.save(tmp_path / "x.npy", array)
    (tmp_path / "x.csv").write_text("node,value\n3,0.5\n1,1\n")
    sg.save(sg.evolve(ring, array, 0), tmp_path / "x.nc")
    for x0 in ("3:.5 1:1", {"3": 0.5, 1: 1}, *tmp_path.iterdir()):
        xr.testing.assert_identical(sg.evolve(ring, x0, 2), sg.evolve(ring, array, 2))


@pytest.mark.parametrize(
    ("where", "x0", "message"),
    [
        ("square", "0:1", "lattice is 2-D"),
        ("line", "0:1 0:2", "twice"),
        ("line", "0.5:1", "whole number"),
        ("line", "0=1", "site:value"),
        ("line", {}, "empty"),
        ("line", "0:1 1e15:1", "memory"),
        ("line", "pickled.npy", "numpy.save"),
        ("line", "plane.csv", "columns v, value"),
        ("ring:5", "7:1", "no node '7'"),
        ("ring:5", "1:1 1:2", "twice"),
        ("ring:5", {}, "empty"),
        ("ring:5", [1, 2], "5 nodes"),
    ],
)
def test_a_bad_x0_is_named(where, x0, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("pickled.npy", np.array([1, None]))
    (tmp_path / "plane.csv").write_text("v1,v2,value\n0,0,1\n")
    with pytest.raises(sg.InputError, match=message):
        sg.evolve(where, x0, 1)


@pytest.mark.parametrize("scale", [2.0**1020, 2.0**-1000])
@pytest.mark.parametrize(
    ("where", "boundary"), [("line", None), ("line", "reflecting"), ("ring:300", None)]
)
def test_values_of_any_size_only_scale_the_result(where, boundary, scale):
    x0 = np.random.default_rng(0).uniform(1, 2, 300)
    x, plain = (sg.evolve(where, x0 * each, [0, 5], boundary=boundary) for each in (scale, 1))
    np.testing.assert_allclose(x / scale, plain, atol=1e-14)


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@pytest.mark.parametrize(
    ("spec", "made", "options"),
    [
        ("star:6", {"weights": "degree"}, {"algorithm": "simple"}),
        ("path:6", {"weights": "degree"}, {"algorithm": "jacobi"}),
        ("one-peer:6", {}, {"algorithm": "simple"}),
        (np.roll(np.eye(6), 1, 1), {"directed": True}, {"algorithm": "push-sum"}),
        ("path:6", {}, {"algorithm": "flows"}),
        ("path:6", {}, {"algorithm": "fitted-exact"}),
        ("path:6", {}, {"algorithm": "flows", "clock": "poisson", "seed": 3}),
        ("path:6", {}, {"algorithm": "pairwise", "seed": 3}),
    ],
)
def test_on_any_network_it_gives_what_average_ends_with(spec, made, options):
    network, x0 = sg.network(spec, **made), np.arange(6.0) ** 2
    x = sg.evolve(network, x0, [0, 4], **options)
    np.testing.assert_allclose(x[1], sg.average(network, x0, n=4, **options).x, atol=1e-12)


def test_clocks_run_in_a_box_and_are_recomputed():
    options = {"algorithm": "flows", "clock": "poisson", "seed": 5}
    x = sg.evolve("line", "0:4 3:0", [3, 200], boundary="reflecting", **options)
    assert x[1].values == pytest.approx(1) and x.attrs["seed"] == 5
    assert recomputed(x.to_dataset().assign_attrs(kind="evolve").isel(n=0)) == {"flows"}
    with pytest.raises(sg.InputError, match="no form for that clock"):
        sg.evolve("line", [1], 3, clock="poisson")
