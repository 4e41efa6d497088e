"""Measuring about an origin and with a Q, and the power spectrum."""

import itertools

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip import measure

MEASURES = [measure.moments, measure.radial_profile, measure.front]
EDGES = np.arange(0.013, 30, 1.7)


def plain(field):
    return field.drop_vars("lattice").drop_attrs()


def binned(values, distances, edges):
    sums, counts = (np.histogram(distances, edges, weights=each)[0] for each in (values, None))
    return sums / np.where(counts, counts, np.nan)


@pytest.mark.parametrize("call", MEASURES)
@pytest.mark.parametrize(
    ("lattice", "at_zero", "x0", "origin"),
    [("triangular", "0,0", "30,-7", (30, -7)), ("honeycomb", "1,0,0", "1,9,2", (1, (9, 2)))],
)
def test_a_moved_wave_about_its_start_is_the_wave_at_zero(call, lattice, at_zero, x0, origin):
    moved = sg.evolve(lattice, f"{x0}:1", 25)
    expected = call(sg.evolve(lattice, f"{at_zero}:1", 25), origin=at_zero)
    for given in (origin, x0):
        xr.testing.assert_allclose(call(moved, origin=given), expected, atol=1e-6)


def test_a_start_that_is_not_the_origin_gets_a_warning(tmp_path):
    ds = sg.evolve("square", "30,0:1", 60, fields="jacobi,simple")
    for field in (ds.jacobi, sg.load(sg.save(ds, tmp_path / "a.nc")).jacobi):
        with pytest.warns(sg.GossipWarning, match="began at 30,0.*origin='30,0'"):
            measure.front(field)
        assert measure.front(field, origin=(30, 0)).position.item() == pytest.approx(61, abs=0.6)
    with pytest.warns(sg.GossipWarning, match="began at 30,0"):
        measure.radial_profile(ds.jacobi, origin=(0, 30))
    np.testing.assert_allclose(measure.moments(ds.simple).centre[0], [30, 0], atol=1e-9)
    measure.radial_profile(sg.evolve("square", "30,0:1 0,0:1", 2))


@pytest.mark.parametrize("call", MEASURES)
def test_a_plain_array_needs_only_its_q(call):
    field = sg.simulate("triangular", 30, fields="jacobi").jacobi
    options = {"bins": EDGES} if call is measure.radial_profile else {}
    expected = call(field, **options).drop_vars("lattice")
    found = call(plain(field), covariance=[[2 / 3, 1 / 3], [1 / 3, 2 / 3]], **options)
    xr.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-9)


def test_axes_without_labels_count_from_zero():
    field = xr.DataArray(np.add.outer(np.arange(5.0), np.zeros(3)), dims=("v1", "v2"))
    assert measure.radial_profile(field, [0, 0.5, 1.1], origin=(4, 1)).values.tolist() == [
        4,
        11 / 3,
    ]


@pytest.mark.parametrize(("lattice", "shape"), [("square", "9x12"), ("triangular", "20x3")])
def test_on_a_torus_the_distance_is_that_of_the_nearest_image(lattice, shape):
    start = f"random:white,shape={shape}"
    field = sg.evolve(lattice, start, 0, periodic=True, fields="simple").simple.sel(n=0)
    precision = np.linalg.inv(sg.lattice(lattice).covariance)
    shifts = np.array(list(itertools.product(range(-6, 7), repeat=2))) * field.shape
    for part in (field, field.isel(v1=slice(0, 4))):
        sites = np.array(list(itertools.product(part.v1.values, part.v2.values))) - [4, 1]
        images = sites[:, None] + shifts
        r = np.sqrt(np.einsum("ski,ij,skj->sk", images, precision, images).min(axis=1))
        found = measure.radial_profile(part, EDGES, origin=(4, 1))
        np.testing.assert_allclose(found, binned(part.values.ravel(), r, EDGES))


def test_a_wave_that_crosses_the_seam_is_whole_about_its_start():
    box = sg.evolve("square", "0,0:0 2,38:1 39,39:0", 6, algorithm="simple", periodic=True)
    torus = sg.evolve(sg.network("torus:40x40"), "118:1", 6, algorithm="simple")
    for field, origin, variance in ((box, (2, 38), 6 / 2), (torus, 118, 6 * 2 / 5)):
        found = measure.moments(field, origin=origin)
        np.testing.assert_allclose(found.centre, 0, atol=1e-9)
        np.testing.assert_allclose(found.covariance[0], variance * np.eye(2), atol=1e-9)
        with pytest.warns(sg.GossipWarning, match="began at"):
            measure.moments(field)


def test_a_network_with_a_q_has_a_front():
    field = sg.evolve(sg.network("ring:200"), "190:1", 60, alpha=0.5)
    found = measure.front(field, origin=190, covariance=2 / 3)
    assert found.position.item() == pytest.approx(60.75, abs=0.2)


def test_a_random_medium_is_measured_with_its_effective_q():
    ds = sg.simulate("line", 20, disorder="conductance=choice(0.25)", seed=[3, 4], fields="jacobi")
    found = measure.radial_profile(ds.jacobi, EDGES)
    assert found.seed.values.tolist() == [3, 4]
    assert np.ravel(ds.attrs["Q"]) == pytest.approx([0.25])
    xr.testing.assert_allclose(found, measure.radial_profile(ds.jacobi, EDGES, covariance=0.25))


@pytest.mark.parametrize("lattice", ["triangular", "honeycomb"])
@pytest.mark.parametrize("q", [None, [[2, 1], [1, 3]]])
def test_the_power_spectrum_is_the_direct_sum_over_true_positions(lattice, q):
    field = sg.evolve(lattice, "random:white,shape=7x5", 0, algorithm="simple", periodic=True)[0]
    cells = np.array(list(itertools.product(field.v1.values, field.v2.values)))
    y = (sg.lattice(lattice).positions[:, None] + cells).reshape(-1, 2)
    xi = 2 * np.pi * np.array(list(itertools.product(np.fft.fftfreq(7), np.fft.fftfreq(5))))
    power = np.abs(np.exp(-1j * xi @ y.T) @ field.values.ravel()) ** 2
    k = np.sqrt(np.einsum("ki,ij,kj->k", xi, np.eye(2) if q is None else q, xi))
    edges = np.arange(-0.1, 9, 0.7)
    for each in (field, field.isel(v1=slice(None, None, -1)).T):
        found = measure.power_spectrum(each, edges, covariance=q)
        np.testing.assert_allclose(found, binned(power, k, edges))


def test_samples_are_carried_along_lazily_and_show_their_exponent(tmp_path):
    start = "random:power,shape=64x64,exponent=-2"
    x = sg.evolve("square", start, 0, seed="0:19", beta=[0, 1], periodic=True)
    with sg.load(sg.save(x, tmp_path / "a.nc"), lazy=True) as stored:
        power = measure.power_spectrum(stored)
    assert power.dims == ("seed", "n", "alpha", "beta", "wavenumber")
    xr.testing.assert_allclose(power.sel(seed=7), measure.power_spectrum(x.sel(seed=7)))
    fit = measure.power_law(power.mean("seed").sel(wavenumber=slice(0.3, 3)), "wavenumber")
    np.testing.assert_allclose(fit.exponent, -2, atol=0.08)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: measure.moments(x, origin=(1, 2, 3)), "each of 2 axes"),
        (lambda x: measure.moments(x, origin="a,b"), "coordinate of origin"),
        (lambda x: measure.moments(x, origin=(np.nan, 0)), "coordinate of origin"),
        (lambda x: measure.front(x, origin=(1e15, 0)), "check origin"),
        (lambda x: measure.front(x, covariance=1), "2 coordinates"),
        (lambda x: measure.front(x, covariance=[[1, 2], [2, 1]]), "positive definite"),
        (lambda x: measure.radial_profile(plain(x)), "give its covariance"),
        (lambda x: measure.power_spectrum(x.isel(v1=[0, 2, 3])), "skips sites"),
        (lambda x: measure.power_spectrum(xr.DataArray([1], dims="node")), "no Fourier"),
        (lambda x: measure.moments(xr.DataArray([1], dims="node"), origin="a"), "no node 'a'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sg.InputError, match=message):
        call(sg.simulate("square", 3, fields="jacobi").jacobi)
