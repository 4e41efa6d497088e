import tracemalloc

import numpy as np
import pytest
import scipy
import xarray as xr

import spectralgossip as sg
from spectralgossip import measure
from spectralgossip.measure import stacks

MEASURES = [measure.moments, measure.radial_profile, measure.front]


@pytest.fixture(scope="module")
def triangular():
    return sg.simulate("triangular", [20, 40], alpha=[1, 1.5], fields="jacobi,simple")


@pytest.mark.parametrize(
    ("lattice", "start"), [("lazy-line", 0), ("triangular", 0), ("cubic", 0), ("kagome", 2)]
)
def test_the_moments_are_the_polynomials_derivative_times_q(lattice, start):
    n, alpha = np.array([0, 5, 12]), 0.75
    ds = sg.simulate(lattice, n, alpha=alpha, start=start, fields="jacobi")
    found = measure.moments(ds.jacobi).squeeze("alpha")
    slope = n * (n + alpha + 1) / (2 * alpha + 2)
    expected = np.multiply.outer(slope, sg.lattice(lattice).covariance)
    assert found.covariance.dims == ("n", "axis", "axis2")
    np.testing.assert_allclose(found.mass, 1, atol=1e-12)
    np.testing.assert_allclose(found.centre, 0, atol=1e-12)
    np.testing.assert_allclose(found.sq_norm, (ds.jacobi**2).values.reshape(3, -1).sum(axis=1))
    # A crystal's starting site has a spread of its own, which fades.
    np.testing.assert_allclose(found.covariance, expected, atol=0.1 if start else 1e-10)


def test_the_moments_of_your_own_values_far_from_the_origin():
    x0 = xr.DataArray([1.0, 0, 3], {"v": 10**9 + np.arange(3)})
    found = measure.moments(sg.evolve("line", x0, 6, algorithm="simple")).squeeze()
    assert (found.mass, found.centre - 10**9) == pytest.approx((4, 1.5))
    assert found.covariance == pytest.approx(0.75 + 6)


def test_without_mass_there_is_no_centre(triangular):
    found = measure.moments(triangular.jacobi - triangular.simple)
    assert found.centre.isnull().all()
    assert (found.sq_norm > 0).all()


@pytest.mark.parametrize(
    "cut", [{}, {"v2": 3}, {"site": 1, "v1": slice(0, None)}, {"v1": [4, -2, 0]}]
)
def test_sums_are_over_the_selected_sites_at_their_positions(cut):
    x = sg.simulate("honeycomb", 12, fields="jacobi", start=1).jacobi.squeeze().sel(cut)
    r = sg.distance(x).broadcast_like(x).transpose(*x.dims)
    expected, edges, _ = scipy.stats.binned_statistic(
        r.values.ravel(), x.values.ravel(), bins=7, range=(0, r.max().item())
    )
    profile = measure.radial_profile(x, bins=7)
    np.testing.assert_allclose(profile, expected, atol=1e-15)
    np.testing.assert_allclose(profile.radius, (edges[1:] + edges[:-1]) / 2)
    centre = (x * (x.v2 + (x.site - 1) / 3)).sum() / x.sum()
    assert measure.moments(x).centre.sel(axis="v2") == pytest.approx(centre.item(), abs=1e-12)


def test_the_default_shells_on_the_line_are_its_sites():
    x = sg.simulate("lazy-line", 9, fields="jacobi").jacobi.squeeze()
    profile = measure.radial_profile(x)
    np.testing.assert_allclose(profile, x.sel(v=slice(0, None)), atol=1e-15)
    np.testing.assert_allclose(profile.radius, np.sqrt(2) * np.arange(10), atol=1e-14)


def test_on_a_network_the_positions_are_the_nodes():
    network = sg.network("geometric:60,radius=0.4")
    x = sg.evolve(network, np.arange(60), [2, 5], algorithm="simple")
    found, values, places = measure.moments(x).sel(n=5), x.values[1], network.positions
    np.testing.assert_allclose(found.centre, np.average(places, axis=0, weights=values))
    np.testing.assert_allclose(found.covariance, np.cov(places.T, aweights=values, ddof=0))
    means = scipy.stats.binned_statistic(np.hypot(*places.T), values, bins=[0, 0.6, 1])[0]
    np.testing.assert_allclose(measure.radial_profile(x, [0, 0.6, 1]).sel(n=5), means)
    unplaced = measure.moments(x.drop_vars(["position1", "position2"]))
    assert (unplaced.mass.values, unplaced.centre.size) == (pytest.approx([1770, 1770]), 0)


def test_nan_is_skipped_unless_there_is_nothing_else(triangular):
    x = triangular.jacobi
    masked = x.where((x.v1 > 0) & (x.n == 40))
    for call in (measure.moments, lambda x: measure.radial_profile(x, [0, 9, 30]).to_dataset()):
        xr.testing.assert_allclose(call(masked).sel(n=40), call(x.sel(n=40, v1=slice(1, None))))
        assert call(masked).sel(n=20).to_dataarray().isnull().all()


@pytest.mark.parametrize("call", MEASURES)
def test_every_form_of_a_field_gives_the_same(call, triangular, tmp_path, monkeypatch):
    pytest.importorskip("dask")
    x = triangular.jacobi
    whole = call(x)
    assert tuple(whole.dims)[:2] == ("n", "alpha")
    xr.testing.assert_allclose(call(x.sel(n=40, alpha=1.5)), whole.sel(n=40, alpha=1.5))
    xr.testing.assert_allclose(call(x.transpose("v2", "n", "v1", "alpha")), whole)
    monkeypatch.setattr(stacks, "_BLOCK_VALUES", 3000)
    xr.testing.assert_allclose(call(x.chunk(v1=30, v2=50, n=1)), whole, atol=1e-11)
    with sg.load(sg.save(triangular, tmp_path / "x.nc"), lazy=True) as stored:
        xr.testing.assert_allclose(call(stored.jacobi), whole, atol=1e-11)


@pytest.mark.parametrize("call", MEASURES)
def test_each_lattice_of_a_merged_field_has_its_own_distance(call):
    parts = [sg.simulate(name, 30, fields="jacobi").jacobi for name in ("triangular", "king")]
    options = {"bins": [0, 20, 40]} if call is measure.radial_profile else {}
    merged = call(xr.concat(parts, "lattice"), **options)
    for part in parts:
        xr.testing.assert_allclose(merged.sel(lattice=part.lattice.item()), call(part, **options))


def test_a_large_field_is_never_held_whole(triangular, monkeypatch):
    monkeypatch.setattr(stacks, "_BLOCK_VALUES", 2**15)
    x = triangular.simple.sel(n=40).expand_dims(copy=1000)
    tracemalloc.start()
    mass, profile = measure.moments(x).mass, measure.radial_profile(x, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10
    np.testing.assert_allclose(mass, 1)
    assert profile.shape == (1000, 3)


@pytest.mark.parametrize(
    ("lattice", "n", "alpha", "kappa", "cut"),
    [
        ("lazy-line", 3000, 0.25, 1, {}),
        ("lazy-line", 3000, 2.5, 1, {"v": slice(2000, 2200)}),
        ("triangular", 150, 1, 0.5, {}),
        ("lazy-square", 150, 1, 3, {"v2": 0}),
    ],
)
def test_the_front_is_where_the_airy_profile_has_it(lattice, n, alpha, kappa, cut):
    found = measure.front(sg.simulate(lattice, n, alpha=alpha, fields="jacobi").jacobi.sel(cut))
    radius = n + (alpha + 1) / 2
    assert found.position.item() == pytest.approx(radius, abs=0.1)
    assert found.width.item() == pytest.approx((radius * kappa / 8) ** (1 / 3), rel=0.01)


@pytest.mark.parametrize(("lattice", "start"), [("line", 0), ("lieb", 1)])
def test_a_front_at_the_last_site_or_beside_a_spike_is_found(lattice, start):
    found = measure.front(sg.simulate(lattice, 100, start=start, fields="jacobi").jacobi)
    assert found.position.item() == pytest.approx(101, abs=1)


def test_a_front_outside_the_window_is_nan():
    x = sg.simulate("lazy-line", [0, 50, 500], radius=100, fields="jacobi").jacobi
    with pytest.warns(sg.GossipWarning, match="2 of 3 slices"):
        assert measure.front(x).position.isnull().values.ravel().tolist() == [True, False, True]


def test_a_power_law_is_the_regression_of_the_logarithms():
    n = np.array([0, 1, 3, 10, 30, 100])
    values = np.exp(np.random.default_rng(0).normal(size=6) / 10) * 3 * (n + 1e-9) ** -1.5
    rows = xr.DataArray([values, -values, np.where(n < 30, np.nan, values)], dims=("case", "t"))
    fit = measure.power_law(rows.assign_coords(t=n).T, dim="t")
    line = scipy.stats.linregress(np.log(n[1:]), np.log(values[1:]))
    np.testing.assert_allclose(fit.exponent[:2], line.slope)
    np.testing.assert_allclose(fit.exponent_error, [line.stderr, line.stderr, np.nan])
    np.testing.assert_allclose(fit.constant[:2], np.exp(line.intercept) * np.array([1, -1]))
    assert fit.exponent[2] == pytest.approx(np.log(values[5] / values[4]) / np.log(100 / 30))


@pytest.mark.parametrize("values", [[1, -1, 1], [1, 0, 1], [np.nan, np.nan, 1], [1, 2, np.inf]])
def test_what_follows_no_power_law_is_nan(values):
    with pytest.warns(sg.GossipWarning, match="no power law"):
        fit = measure.power_law(xr.DataArray(values, {"n": [1, 2, 3]}))
    assert fit.to_dataarray().isnull().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: measure.moments(ds), r"ds\['jacobi'\]"),
        (lambda ds: measure.moments(ds.jacobi.values), "variable of a dataset"),
        (lambda ds: measure.moments(ds.jacobi * 1j), "real numbers"),
        (lambda ds: measure.moments(ds.jacobi.sel(v1=0, drop=True)), "coordinate 'v1'"),
        (lambda ds: measure.moments(ds.jacobi.sel(v1=slice(99, None))), "empty"),
        (lambda ds: measure.front(ds.jacobi.drop_vars("lattice")), "'lattice'"),
        (lambda ds: measure.front(sg.evolve(sg.network("ring:5"), range(5), 2)), "no Q"),
        (lambda ds: measure.moments(ds.jacobi.sum(["v1", "v2"])), "neither sites"),
        (lambda ds: measure.radial_profile(xr.DataArray([1], dims="node")), "no positions"),
        (lambda ds: measure.radial_profile(ds.jacobi, [3, 1]), "rising edges"),
        (lambda ds: measure.radial_profile(ds.jacobi, 0), "at least 1"),
        (lambda ds: measure.radial_profile(ds.jacobi, 10**15), "fewer bins"),
        (lambda ds: measure.power_law(ds.jacobi.sel(n=20)), "no dimension 'n'"),
        (lambda ds: measure.power_law(ds.jacobi.sel(n=[20])), "two or more"),
    ],
)
def test_bad_input_is_named(call, message, triangular):
    with pytest.raises(sg.InputError, match=message):
        call(triangular)


def test_the_front_does_not_depend_on_the_size_of_the_cell():
    cells = {(a, (a + 1) % 32, (a // 31,)): 1 / 4 for a in range(32)}
    field = sg.simulate(cells, 300, fields="jacobi", engine="stencil").jacobi
    found = sg.measure.front(field)
    assert found.position.item() == pytest.approx(300.75, abs=0.1)
    assert found.width.item() == pytest.approx((300.75 / 8) ** (1 / 3), rel=0.03)
