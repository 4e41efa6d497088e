"""Batches of initial values in `evolve`, and the continuum limits from the same start."""

import itertools
import pickle

import numpy as np
import pytest
import scipy
import xarray as xr

import spectralgossip as sg
from spectralgossip._base import context
from spectralgossip.archive.schema import field_dims
from spectralgossip.lattices.boxes import Box
from spectralgossip.studies import outer
from spectralgossip.studies.evolve import Evolve
from spectralgossip.sweeps.recomputation import recompute

LIMITS = ["epd_sinc", "heat"]


def batch(spec, cells, **sizes):
    lattice = sg.lattice(spec)
    shape = (*sizes.values(), *Box(lattice, cells, "periodic").shape)
    values = np.random.default_rng(0).normal(size=shape)
    return xr.DataArray(values, dims=(*sizes, *field_dims(lattice)))


def jacobi_by_rounds(matrix, x, n, alpha, beta=0.0):
    """π_n(W) x, from the monomials of SciPy's Jacobi polynomial. The nodes are the last axis."""
    polynomial, total = scipy.special.jacobi(n, alpha, beta), np.zeros_like(x)
    for coefficient in polynomial.coeffs:
        total = total @ matrix.T + coefficient * x
    return total / polynomial(1)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing", "infinite"])
@pytest.mark.parametrize("spec", ["square", "triangular", "honeycomb"])
def test_a_batch_is_the_iteration_in_real_space(spec, boundary, monkeypatch):
    monkeypatch.setattr(context, "BLOCK_SIZE", 80)
    x0 = batch(spec, (4, 5), run=3, channel=2)
    x = sg.evolve(spec, x0.T, [0, 4], alpha=[0.5, 2], beta=[0, 1], boundary=boundary)
    assert x.dims == ("channel", "run", "n", "alpha", "beta", *x0.dims[2:])
    padded = x0.pad(v1=4, v2=4, constant_values=0) if boundary == "infinite" else x0
    box = Box(sg.lattice(spec), padded.shape[-2:], boundary.replace("infinite", "periodic"))
    for n, alpha, beta in itertools.product([0, 4], [0.5, 2], [0, 1]):
        exact = jacobi_by_rounds(box.matrix.toarray(), padded.values.reshape(6, -1), n, alpha, beta)
        found = x.sel(n=n, alpha=alpha, beta=beta).transpose(*x0.dims)
        np.testing.assert_allclose(found, exact.reshape(padded.shape), atol=1e-12)


def test_a_batch_on_a_network_keeps_its_signals_and_goes_by_label():
    graph, values = sg.network("grid:2x3"), np.random.default_rng(1).normal(size=(4, 2, 6))
    coords = {"signal": ["a", "b"], "node": graph.nodes}
    x0 = xr.DataArray(values, coords, ("sample", "signal", "node"))
    x = sg.evolve(graph, x0[..., ::-1], 3, alpha=1).sel(n=3)
    assert x.dims == ("sample", "node", "signal") and x.signal.values.tolist() == ["a", "b"]
    exact = jacobi_by_rounds(graph.matrix.toarray(), values, 3, 1)
    np.testing.assert_allclose(x.transpose(*x0.dims), exact, atol=1e-13)
    assert sg.evolve(graph, x0.rename(signal="run"), 3).dims == ("sample", "run", "n", "node")
    assert sg.evolve(graph, x0[:, 0], 3).dims == ("n", "node", "signal")


def test_samples_keep_their_coordinates_and_a_lone_one_adds_no_dimension():
    x0 = batch("line", (5,), sample=3, channel=1).assign_coords(
        sample=["c", "a", "b"], label=("sample", [7, 8, 9], {"units": "m"}), day=3
    )
    x = sg.evolve("line", x0, 2)
    assert x.dims == ("sample", "channel", "n", "alpha", "v")
    assert x.sample.values.tolist() == ["c", "a", "b"] and x.label.attrs == {"units": "m"}
    assert "channel" not in x.coords and "day" not in x.coords
    assert sg.evolve("line", x0.rename(sample="kind"), 2).attrs["kind"] == "evolve"
    assert sg.evolve("line", x0[:1], 2).dims == ("n", "alpha", "v")
    assert sg.evolve("line", x.sel(n=2), 1).dims == x.dims


def test_a_file_that_plain_xarray_wrote_is_an_x0(tmp_path):
    x0 = batch("square", (3, 4), sample=2).assign_coords(sample=["b", "a"], v1=[5, 6, 7])
    for number, each in enumerate([x0, x0[0].rename(v1="x", v2="y")]):
        each.to_netcdf(path := tmp_path / f"{number}.nc")
        xr.testing.assert_equal(sg.evolve("square", path, 2), sg.evolve("square", each, 2))


def test_a_lazy_result_does_not_follow_later_changes_of_x0():
    pytest.importorskip("dask")
    x0 = batch("line", (5,), sample=3)
    eager, lazy = (sg.evolve("line", x0, 2, lazy=lazy) for lazy in (False, True))
    x0[...] = 0
    xr.testing.assert_allclose(lazy.compute(), eager)


def test_each_sample_has_its_own_scale_and_sign():
    x0 = xr.DataArray([[1e308, 1e308, 0], [1e-300, 0, 0], [-1, 0, 0]], dims=("sample", "v"))
    x = sg.evolve("lazy-line", x0, 30, algorithm="simple")
    for sample, start in zip(x, x0, strict=True):
        np.testing.assert_array_equal(sample, sg.evolve("lazy-line", start, 30, algorithm="simple"))
    assert x[:2].min() == 0
    with pytest.raises(sg.InputError, match="overflows float32"):
        sg.evolve("lazy-line", x0, 30, dtype="float32")


@pytest.mark.parametrize("spec", ["triangular", "honeycomb"])
def test_from_a_point_the_epd_limit_is_that_of_simulate(spec):
    start = sg.lattice(spec).sites - 1
    x0 = {(start, 0, 0)[-len(field_dims(sg.lattice(spec))) :]: 1}
    found = sg.evolve(spec, x0, [0, 3, 6], alpha=[1, 2], fields="epd_sinc").epd_sinc
    known = sg.simulate(spec, [0, 3, 6], alpha=[1, 2], fields="epd_sinc", start=start).epd_sinc
    np.testing.assert_allclose(found, known, atol=1e-13)


def test_on_the_whole_line_heat_is_the_integral_over_the_zone():
    x0 = batch("line", (4,), sample=2)
    heat = sg.evolve("lazy-line", x0, [1, 20], fields="heat").heat
    xi, weights = (np.pi * each for each in np.polynomial.legendre.leggauss(200))
    waves = np.cos(np.subtract.outer(heat.v.values, np.arange(-2, 2))[..., None] * xi)
    for n in (1, 20):
        kernel = waves @ (weights * np.exp(-n * xi**2 / 4)) / (2 * np.pi)
        np.testing.assert_allclose(heat.sel(n=n), x0.values @ kernel.T, atol=1e-13)


@pytest.mark.parametrize("cells", [(4, 6), (5, 4)])
@pytest.mark.parametrize("spec", ["triangular", "kagome"])
def test_in_a_periodic_box_a_limit_is_a_sum_over_the_frequencies(spec, cells):
    lattice, x0 = sg.lattice(spec), batch(spec, cells, sample=2)
    ds = sg.evolve(spec, x0, 2, alpha=0.5, periodic=True, fields=LIMITS).squeeze()
    turns = np.array(
        list(itertools.product(*(np.arange(-(L // 2), L // 2 + 1) / L for L in cells)))
    )
    xi, weights = 2 * np.pi * turns, np.where(abs(turns) == 0.5, 0.5, 1).prod(axis=1)
    places = (lattice.positions[:, None] + np.array(list(np.ndindex(cells)))).reshape(-1, 2)
    waves = np.cos((places[:, None] - places) @ xi.T) * weights / len(places)
    z = 2 * np.sqrt(np.einsum("ki,ij,kj->k", xi, lattice.covariance, xi))
    for name, transform in (("epd_sinc", np.sinc(z / np.pi)), ("heat", np.exp(-(z**2) / 4))):
        exact = x0.values.reshape(2, -1) @ (waves @ transform)
        np.testing.assert_allclose(ds[name], exact.reshape(x0.shape), atol=1e-13)


@pytest.mark.parametrize("boundary", ["reflecting", "absorbing"])
def test_between_walls_a_limit_is_that_of_the_mirror_images(boundary):
    x0 = images = batch("square", (5, 4), sample=2)
    for dim in ("v1", "v2"):
        mirror, wall = images.isel({dim: slice(None, None, -1)}), 0 * images.isel({dim: [0]})
        pieces = [images, mirror] if boundary == "reflecting" else [images, wall, -mirror, wall]
        images = xr.concat(pieces, dim)
    found = sg.evolve("square", x0, [1, 4], boundary=boundary, fields=LIMITS)
    wrapped = sg.evolve("square", images, [1, 4], periodic=True, fields=LIMITS)
    for name in LIMITS:
        np.testing.assert_allclose(found[name], wrapped[name][..., :5, :4], atol=1e-13)


def test_fields_have_only_the_dimensions_that_they_depend_on():
    fields = "jacobi,simple,chebyshev,epd_sinc,heat"
    call = {"n": [0, 3], "seed": [4, 9], "periodic": True, "dtype": "float32"}
    ds = sg.evolve("line", "random:white,shape=7", beta=[0, 1], fields=fields, **call)
    assert ds.jacobi.dims == ("seed", "n", "alpha", "beta", "v") and ds.jacobi.dtype == "float32"
    assert ds.epd_sinc.dims == ("seed", "n", "alpha", "v")
    assert ds.heat.dims == ds.simple.dims == ("seed", "n", "v")
    alone = sg.evolve("line", "random:white,shape=7", algorithm="chebyshev", **call)
    np.testing.assert_array_equal(ds.chebyshev.sel(beta=0), alone)
    np.testing.assert_array_equal(ds.heat.sel(n=0), alone.sel(n=0))


def test_each_seed_has_its_own_clocks():
    call = {"x0": "0:1", "n": 3, "algorithm": "pairwise"}
    x = sg.evolve("ring:8", seed=[2, 5], **call)
    np.testing.assert_array_equal(x.sel(seed=5), sg.evolve("ring:8", seed=5, **call))
    assert (x[0] != x[1]).any()


@pytest.mark.parametrize(
    "x0", ["random:steps,shape=4x4,length=1", batch("kagome", (4, 4), a=3, b=2)]
)
def test_parts_give_the_values_of_the_whole(x0, monkeypatch):
    pytest.importorskip("dask")
    monkeypatch.setattr(outer, "_BATCH_BYTES", 4000)
    call = {"n": [0, 2], "beta": [0, 1], "periodic": True, "fields": ["jacobi", "heat"]}
    call |= {"seed": "0:4"} if isinstance(x0, str) else {}
    whole, lazy = sg.evolve("kagome", x0, **call), sg.evolve("kagome", x0, lazy=True, **call)
    assert lazy.jacobi.data.npartitions > 2
    xr.testing.assert_identical(lazy.compute(), whole)
    _, tasks = Evolve.of(lattice="kagome", x0=x0, **call).cut()
    last = pickle.loads(pickle.dumps(tasks[-1]))
    np.testing.assert_array_equal(last.values()["jacobi"], whole.jacobi[last.boxes["jacobi"]])


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("x0", ["random:power,shape=6,exponent=-1", batch("line", (6,), sample=3)])
def test_samples_are_recomputed(x0, dtype, tmp_path):
    seeds = {"seed": "3:5"} if isinstance(x0, str) else {}
    ds = sg.evolve("line", x0, [0, 2], fields=["jacobi", *LIMITS], dtype=dtype, **seeds)
    assert recompute(str(sg.save(ds, tmp_path / "whole.nc"))).state == "whole"
    assert (
        recompute(str(sg.save(ds.jacobi[1].assign_attrs(ds.attrs), tmp_path / "1.nc"))).state
        == "whole"
    )
    ds.heat[-1, -1] *= 1.01
    assert recompute(str(sg.save(ds, tmp_path / "changed.nc"))).state == "damaged"


@pytest.mark.parametrize(
    ("lattice", "x0", "options", "message"),
    [
        ("line", batch("line", (3,), alpha=2), {}, "parameter of the result"),
        ("line", batch("line", (3,), sample=0), {}, "no samples"),
        ("square", batch("cubic", (3, 3, 3)), {}, "space here is v1, v2"),
        ("line", batch("line", (3,), heat=2), {"fields": "heat"}, "rename"),
        ("line", np.ones((2, 3)), {}, "A batch is a DataArray"),
        ("line", [1], {"seed": [0, 1]}, "nothing here is random"),
        ("line", [1], {"fields": "epd"}, "unknown field"),
        ("line", [1], {"fields": "chebyshev"}, "needs a gap"),
        ("ring:4", "0:1", {"fields": "heat"}, "needs a lattice"),
        ("ring:4", "0:1", {"fields": "simple,pairwise"}, "Poisson clocks"),
        ("triangular", np.eye(3), {"fields": "heat", "boundary": "absorbing"}, "has a transform"),
    ],
)
def test_what_cannot_work_is_refused(lattice, x0, options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.evolve(lattice, x0, 2, **options)
