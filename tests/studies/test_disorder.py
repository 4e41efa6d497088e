"""Disorder in the studies, against the clean lattice, and a plain loop on the same medium."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy
import xarray as xr

import spectralgossip as sg
from spectralgossip.engines import medium_stencil
from spectralgossip.engines.stability import known_eigenvalues
from spectralgossip.lattices import homogenization, percolation
from spectralgossip.lattices.disorder import check_disorder
from spectralgossip.lattices.homogenization import EffectiveLattice
from spectralgossip.lattices.windows import Window
from spectralgossip.sweeps.recipes import read_recipe
from spectralgossip.sweeps.recomputation import recompute

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder", "small_samples")

MIXED = "bonds=0.9,sites=0.9,conductance=uniform(0.2,1)"
KNIGHT = "1,2:1/8 -1,-2:1/8 2,-1:1/8 -2,1:1/8 0,1:1/8 0,-1:1/8 0,0:1/4"
WITH_MEMORY = "mine: a = (1 + n/(n + 3))/2; c = n/(n + 3)/2; e = n/(n + 3)/2"


@pytest.fixture(scope="module")
def small_samples():
    """A medium is solved on samples of a few thousand sites, which takes milliseconds."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(percolation, "SAMPLE_SITES", 2**12)
        yield
    percolation.rooted_medium.cache_clear()
    percolation.require_infinite_cluster.cache_clear()


def plain_matrix(name, disorder, seed, radius):
    """W − I on a box of the medium of `simulate`, built bond by bond, and its sites' numbers."""
    lattice = sg.lattice(name)
    medium = percolation.rooted_medium(lattice, check_disorder(disorder, lattice), seed, 0)
    box = Window.centred((radius,) * lattice.dim)
    index = np.arange(lattice.sites * box.size).reshape(-1, *box.shape)
    cells, matrix = np.indices(box.shape), 0
    for (a, b, offset), factors in zip(medium.bonds, medium.factors(box.axes), strict=True):
        ends = (cells.T + offset).T
        inside = ((ends >= 0) & (ends <= 2 * radius)).all(axis=0) & (factors > 0)
        places = index[a][inside], index[b][*ends[:, inside]]
        weights = lattice.bonds[a, b, offset] * factors[inside]
        matrix += scipy.sparse.csr_array((weights, places), shape=(index.size,) * 2)
    matrix += matrix.T
    return matrix - scipy.sparse.diags_array(matrix.sum(axis=1)), index


def plain_loop(matrix, x, rows):
    before = x
    for a, c, e in rows:
        x, before = x + matrix @ (a * x - e * before) + (c + e) * (x - before), x
    return x


@pytest.mark.parametrize(
    ("name", "disorder", "n"),
    [
        ("square", "bonds=0.6", 90),
        ("line", "conductance=choice(0.25,1)", 700),
        ("kagome", MIXED, 40),
        ("lieb", "sites=0.9", 21),
        (KNIGHT, MIXED, 25),
        ("diamond", MIXED, 11),
    ],
)
def test_iterates_are_those_of_a_plain_loop(name, disorder, n, monkeypatch):
    monkeypatch.setattr(medium_stencil, "_LEAST_SHARED_UPDATES", 0)
    lattice = sg.lattice(name)
    radius, start = n * max(lattice.reach), lattice.sites - 1
    given = {"disorder": disorder, "seed": 3, "radius": radius, "start": start, "alpha": 0.5}
    given |= {"beta": -0.5, "fields": ["jacobi", "simple", sg.recurrence(WITH_MEMORY)]}
    ds = sg.simulate(name, [n // 2, n], workers=3, **given)
    matrix, index = plain_matrix(name, disorder, 3, radius)
    x0 = 1.0 * (index.ravel() == index[start, *(radius,) * lattice.dim])
    k = np.arange(n)
    ratios = {
        # For (α, β) = (1/2, −1/2), P_n(cos θ) = sin((n + 1/2) θ) / ((2n + 1) sin(θ/2)).
        "jacobi": (2 * (2 * k + 1) / (2 * k + 3), np.maximum(2 * k - 1, 0) / (2 * k + 3), 0 * k),
        "simple": (1 + 0 * k, 0 * k, 0 * k),
        "mine": ((1 + k / (k + 3)) / 2, k / (k + 3) / 2, k / (k + 3) / 2),
    }
    for field, columns in ratios.items():
        expected = plain_loop(matrix, x0, zip(*columns, strict=True))
        assert abs(ds[field][-1].values.ravel() - expected).max() < 1e-12 * abs(expected).max()
    alone = sg.simulate(name, n // 2, workers=1, **given | {"radius": 5})
    for field in ratios:
        xr.testing.assert_equal(alone[field], ds[field].sel(alone[field].indexes))


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@pytest.mark.parametrize("name", ["line", "square", "honeycomb", "cubic", "-2:1/2 2:1/2"])
@pytest.mark.parametrize("study", [sg.simulate, sg.rates, sg.errors])
def test_with_nothing_removed_it_is_the_clean_lattice(study, name):
    given = {"n": [0, 1, 12], "alpha": [0.5, 1.5], "beta": 0.5}
    found = study(name, disorder="bonds=1", **given)
    expected = study(name, **given)
    xr.testing.assert_allclose(found.drop_vars(["seed", "disorder"]), expected, 1e-9, 1e-14)
    assert found.Q == expected.Q and found.density == 1


@pytest.mark.parametrize(("name", "disorder"), [("square", "bonds=0.6"), ("kagome", "sites=0.8")])
def test_the_cluster_is_the_origins_in_a_much_larger_box(name, disorder):
    ds = sg.simulate(name, 12, disorder=disorder, seed="0:2", fields="jacobi")
    for seed in ds.seed.values.tolist():
        matrix, index = plain_matrix(name, disorder, seed, 100)
        labels = scipy.sparse.csgraph.connected_components(matrix)[1][index]
        expected = (labels == labels[0, 100, 100])[:, 88:113, 88:113]
        assert (ds.cluster.sel(seed=seed).values == expected).all()
        assert 0.5 < expected.mean() < 1 and expected[:, 12, 12].all()
    assert ds.cluster.dtype == bool and not ds.jacobi.where(~ds.cluster, 0).any()


def test_rates_and_errors_measure_the_fields_against_the_limits_on_the_cluster():
    given = {"n": [8, 30], "alpha": [1, 2], "disorder": "sites=0.8", "seed": [4, 9]}
    ds = sg.simulate("square", radius=200, **given)
    rates, errors = sg.rates("square", **given), sg.errors("square", **given)
    found = sg.homogenize("square", "sites=0.8")
    assert ds.Q == found.covariance.values.ravel().tolist() == rates.Q == errors.Q
    assert ds.density == found.density and ds.Q_error[0] == found.covariance_error[0, 0]
    assert (
        ds.jacobi.dims == ("seed", "n", "alpha", "v1", "v2") and ds.epd.dims == ds.jacobi.dims[1:]
    )
    assert rates.jacobi_predicted.dims == ("n", "alpha") == errors.epd_sinc_predicted.dims

    def gap(iterate, limit):
        return ds[iterate] - ds[limit] * ds.cluster / ds.density

    space = ["v1", "v2"]
    np.testing.assert_allclose(rates.jacobi_sq_norm, (ds.jacobi**2).sum(space), 1e-12)
    np.testing.assert_allclose(rates.simple_sq_norm, (ds.simple**2).sum(space), 1e-12)
    np.testing.assert_allclose(errors.epd_sq_error, (gap("jacobi", "epd") ** 2).sum(space), 1e-12)
    np.testing.assert_allclose(errors.heat_max_error, abs(gap("simple", "heat")).max(space), 1e-12)
    # The window lacks the far tail of the filtered solution.
    filtered = (gap("jacobi", "epd_sinc") ** 2).sum(space)
    np.testing.assert_allclose(errors.epd_sinc_sq_error, filtered, 5e-3)
    area = np.pi * np.linalg.det(found.covariance) ** 0.5 * ds.n**2
    np.testing.assert_allclose(rates.jacobi_predicted.sel(alpha=1), 1 / (area * ds.density), 1e-12)


def test_the_wave_has_the_predicted_speed_and_norm():
    given = {"n": 100, "disorder": "sites=0.8", "seed": "0:7"}
    x = sg.simulate("square", fields="jacobi", **given).jacobi
    spread = (x * sg.distance(x) ** 2).sum(["v1", "v2"]).mean()
    assert spread / (100 * 102 / 2) == pytest.approx(1, abs=0.05)
    ds = sg.rates("square", **given)
    assert (ds.jacobi_sq_norm / ds.jacobi_predicted).mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("study", ["simulate", "rates", "errors"])
def test_results_are_streamed_recomputed_and_lazy(study, cli):
    given = {"n": [3, 9], "beta": [0, 0.5], "disorder": {"sites": 0.9}, "seed": "1:3"}
    ds = getattr(sg, study)("kagome", **given)
    words = "--lattice kagome --n 3,9 --beta 0,1/2 --disorder sites=0.9 --seed 1:3 -o a.nc"
    assert cli(f"{study} {words}").status == 0
    xr.testing.assert_equal(sg.load("a.nc"), ds)
    assert recompute("a.nc").state == "whole"
    relabelled = sg.save(ds.assign_coords(seed=[5, 6, 7]), "b.nc")
    assert recompute(str(relabelled)).state == "damaged"
    pytest.importorskip("dask")
    lazy = pickle.loads(pickle.dumps(getattr(sg, study)("kagome", lazy=True, **given)))
    xr.testing.assert_equal(lazy.compute(), ds)


def test_recomputing_finds_a_wrong_cluster():
    ds = sg.simulate("square", 5, fields="simple", disorder="sites=0.8")
    ds.cluster[0, 0] = ~ds.cluster[0, 0]
    assert "in cluster" in recompute(str(sg.save(ds, "a.nc"))).message


def test_a_power_spectrum_needs_no_infinite_cluster():
    x = sg.evolve("line", [1, 0, 0, 0], 3, periodic=True, disorder="bonds=0")
    np.testing.assert_allclose(sg.measure.power_spectrum(x), 1)


def test_a_single_seed_is_cut_into_fields():
    pytest.importorskip("dask")
    given = {"n": [3, 9], "disorder": "sites=0.9", "seed": 2, "fields": "jacobi,epd"}
    ds = sg.simulate("honeycomb", lazy=True, **given).compute()
    xr.testing.assert_identical(ds, sg.simulate("honeycomb", **given))
    assert ds.cluster.dims == ("site", "v1", "v2") and ds.seed == 2


def test_a_medium_is_solved_once_and_the_solution_travels(monkeypatch):
    lattice = sg.lattice("square")
    effective = homogenization.EffectiveLattice(lattice, check_disorder("bonds=0.7", lattice))
    expected = effective.covariance
    monkeypatch.setattr(homogenization, "_corrector", None)
    assert expected.ravel().tolist() == sg.rates("square", 2, disorder={"bonds": "7/10"}).Q
    monkeypatch.setattr(homogenization, "homogenized", None)
    assert (pickle.loads(pickle.dumps(effective)).covariance == expected).all()


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"disorder": "bonds=1.2"}, r"bonds must be in \[0, 1\]"),
        ({"disorder": {"sites": float("nan")}}, "finite"),
        ({"disorder": "conductance=uniform(0.5,2)"}, r"conductance must be in \[0, 1\]"),
        ({"disorder": "conductance=uniform(1,0.5)"}, "the least first"),
        ({"disorder": "conductance=loguniform(0,1)"}, "can't start at 0"),
        ({"disorder": "conductance=normal(0,1)"}, "unknown law"),
        ({"disorder": "bond=0.5"}, "did you mean 'bonds'"),
        ({"disorder": "bonds=0.9,bonds=0.8"}, "twice"),
        ({"disorder": 0.8}, "keys with values"),
        ({"disorder": "bonds=0.5"}, "no infinite cluster"),
        ({"disorder": "conductance=choice(0,0,1)"}, "no infinite cluster"),
        ({"lattice": "line", "disorder": "bonds=0.999999"}, "in one dimension"),
        ({"lattice": "-1:2/3 2:1/3"}, "symmetric"),
        ({"lattice": "grid:4"}, "one to three"),
        ({"fields": "epd_refined"}, "dispersion"),
        ({"engine": "direct"}, "Fourier space"),
        ({"recurrence": "cluster: a = 1; c = 0"}, "another name"),
        ({"disorder": None, "seed": "0:3"}, "nothing here is random"),
        ({"n": 10**7, "radius": 1, "fields": "jacobi"}, "memory"),
    ],
)
def test_refusals(given, reason):
    with pytest.raises(sg.InputError, match=reason):
        sg.simulate(**{"lattice": "square", "n": 4, "disorder": "bonds=0.8"} | given)


def test_a_recipe_takes_several_disorders_as_texts_or_tables():
    Path("r.toml").write_text(
        'study = "rates"\nlattice = "square"\nn = 5\nseed = "0:1"\noutput = "{disorder}.nc"\n'
        'disorder = ["sites=0.9", {bonds = 0.9, conductance = "choice(1,0.5)"}]'
    )
    expected = sg.rates("square", 5, seed=[0, 1], disorder="conductance=choice(1,.5),bonds=.9")
    paths = sg.generate("r.toml")
    assert [path.stem for path in paths] == ["sites-0.9", "bonds-0.9-conductance-choice-1-0.5"]
    xr.testing.assert_equal(sg.load(paths[1]), expected)


def matrix_from(ds):
    """W, from nothing but the field `conductance` of one sample and its labels."""
    lattice, factors = sg.lattice(ds), ds.conductance.values
    index = np.arange(lattice.sites * factors[0].size).reshape(-1, *factors.shape[1:])
    matrix = np.zeros((index.size, index.size))
    for label, values in zip(ds.bond.values, factors, strict=True):
        ends, _, step = label.partition("@")
        (a, b), offset = map(int, ends.split("-")), tuple(map(int, step.split(",")))
        for cell in np.ndindex(values.shape):
            other = index[b, *np.add(cell, offset) % values.shape]
            matrix[index[a, *cell], other] += lattice.bonds[a, b, offset] * values[cell]
    matrix += matrix.T
    return matrix + np.diag(1 - matrix.sum(axis=1))


@pytest.mark.parametrize(("name", "shape"), [("kagome", (5, 4)), (KNIGHT, (6, 2)), ("line", (9,))])
def test_evolve_and_operator_run_on_the_stored_conductances(name, shape):
    start = f"random:white,shape={'x'.join(map(str, shape))}"
    given = {"periodic": True, "disorder": MIXED, "fields": "simple,conductance,jacobi"}
    ds = sg.evolve(name, start, [0, 3, 500], seed="0:2", **given)
    assert ds.conductance.dims[:2] == ("seed", "bond") and "Q" not in ds.attrs
    assert (ds.conductance[0] != ds.conductance[1]).any()
    one = ds.sel(seed=2)
    xr.testing.assert_equal(one, sg.evolve(name, start, [0, 3, 500], seed=2, **given))
    matrix, x0 = matrix_from(one), one.simple[0].values.ravel()
    for n in (3, 500):
        expected = np.linalg.matrix_power(matrix, n) @ x0
        np.testing.assert_allclose(one.simple.sel(n=n).values.ravel(), expected, atol=1e-12)
    operator = pickle.loads(pickle.dumps(sg.operator(name, 3, shape=shape, disorder=MIXED, seed=2)))
    values, vectors = np.linalg.eigh(matrix)
    expected = vectors * operator.response(values) @ vectors.T
    np.testing.assert_allclose(operator.toarray(), expected, atol=1e-12)
    np.testing.assert_allclose(one.jacobi.sel(n=3).values.ravel(), expected @ x0, atol=1e-12)
    assert recompute(str(sg.save(ds, "a.nc"))).state == "whole"
    halved = ds.assign(conductance=ds.conductance / 2)
    assert "conductance" in recompute(str(sg.save(halved, "b.nc"))).message


def test_the_limits_in_a_box_have_the_effective_covariance():
    wave = np.cos(2 * np.pi * np.arange(16) / 16)
    given = {"periodic": True, "disorder": "conductance=choice(1,0.25)", "fields": "heat,simple"}
    ds = sg.evolve("line", wave, 10, seed="0:1", **given)
    assert pytest.approx([0.4], rel=0.02) == ds.Q and "seed" not in ds.heat.dims
    np.testing.assert_allclose(
        ds.heat[0], wave * np.exp(-5 * ds.Q[0] * (np.pi / 8) ** 2), atol=1e-14
    )


def test_a_medium_and_a_random_start_are_independent():
    given = {"periodic": True, "disorder": "conductance=uniform(0,1)"}
    ds = sg.evolve("line", "random:white,shape=10000", 0, fields="simple,conductance", **given)
    assert abs(np.corrcoef(ds.simple[0], ds.conductance[0])[0, 1]) < 0.04


def test_the_spectrum_is_that_of_a_periodic_sample(monkeypatch):
    monkeypatch.setattr("spectralgossip.studies.spectrum.sample_side", lambda lattice: 20)
    at, medium = np.array([-0.5, 0.1, 0.9, 0.9999, 1]), {"disorder": "sites=0.8"}
    ds = sg.spectrum("square", eigenvalues=at, seed=[1, 2], **medium)
    assert ds["cumulative"].dims == ("seed", "eigenvalue") and "bands" not in ds
    matrix = sg.operator("square", 1, shape=(20, 20), algorithm="simple", seed=2, **medium)
    values = np.linalg.eigvalsh(matrix.toarray())
    np.testing.assert_allclose(ds["cumulative"][1], np.mean(values <= at[:, None] + 1e-9, axis=1))
    assert ds.least_eigenvalue[1] == pytest.approx(values[0])
    assert recompute(str(sg.save(ds, "a.nc"))).state == "whole"


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda **given: sg.evolve("square", "0,0:1", 3, **given), "periodic box"),
        (lambda **given: sg.evolve("ring:5", "0:1", 3, **given), "for lattices"),
        (lambda **given: sg.operator("ring:5", 3, **given), "for lattices"),
        (lambda **given: sg.spectrum("ring:5", **given), "for lattices"),
        (lambda **given: sg.spectrum("square", band_path="0,0 1,1", **given), "no bands"),
        (
            lambda **given: sg.operator("line", 3, shape=9, boundary="absorbing", **given),
            "periodic",
        ),
        (lambda **given: sg.operator("line", 3, shape=9, seed="0:1", **given), "single seed"),
        (lambda **given: sg.operator("line", shape=99, contraction=0.1, **given), "pieces"),
        (lambda **_: sg.evolve("line", [1], 3, periodic=True, fields="conductance"), "a disorder"),
    ],
)
def test_refusals_in_boxes_and_on_networks(call, reason):
    with pytest.raises(sg.InputError, match=reason):
        call(disorder="bonds=0.8")


@pytest.mark.parametrize("study", [sg.simulate, sg.rates])
def test_shards_merge_into_the_whole(study):
    given = {"disorder": "sites=0.9"} | ({"fields": "jacobi,epd"} if study is sg.simulate else {})
    shards = [study("square", n, seed=seed, **given) for n in (3, 6) for seed in (0, 1)]
    whole = study("square", [3, 6], seed=[0, 1], **given)
    xr.testing.assert_identical(sg.merge(shards), whole)
    for other in ("bonds=1", None):
        with pytest.raises(sg.InputError, match="different disorders"):
            sg.merge([shards[0], study("square", 3, **given | {"disorder": other})])


def test_measures_and_pictures_use_the_effective_covariance():
    ds = sg.simulate("square", [20, 40], disorder="sites=0.8", fields="jacobi,epd")
    assert ds.Q[0] < 0.3 and sg.measure.front(ds.jacobi).position[-1] == pytest.approx(41, 0.1)
    figure = sg.plots.overview(ds)
    assert figure.get_suptitle() == "Gossip on the square lattice, sites=0.8, seed = 0"
    assert figure.axes[0].lines[0].get_xdata().max() == pytest.approx(40 * ds.Q[0] ** 0.5, 1e-3)


def test_progress_is_told_of_every_few_rounds_and_an_interrupt_stops_the_run(monkeypatch, capsys):
    sg.rates("square", 40, alpha=[1, 2], disorder="bonds=0.8", progress=True)
    assert "/120 " in capsys.readouterr().err
    told = []

    def interrupt(count):
        told.append(count)
        raise KeyboardInterrupt

    monkeypatch.setattr(medium_stencil, "advance_progress", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sg.rates("square", 2000, disorder="bonds=0.8")
    assert told == [2 * 32]


def test_weak_bonds_make_nesterov_stable():
    """It bears eigenvalues down to −1/3, and conductances up to c give those down to 1 − 2c."""
    box = {"x0": "random:white,shape=2000", "periodic": True}
    for study, given in ((sg.simulate, {}), (sg.evolve, box)):
        study("line", n=9, fields="nesterov", disorder="conductance=uniform(0.2,0.6)", **given)
        words = "-1 of W, which .* only in rare patches" if study is sg.simulate else "diverges"
        with pytest.warns(sg.GossipWarning, match=words):
            study("line", n=9, fields="nesterov", disorder="conductance=uniform(0.8,1)", **given)


def test_a_rate_is_predicted_for_an_iteration_that_only_the_medium_makes_stable():
    momentum = "mine: a = 1 + n/(n + 3); c = n/(n + 3) - 1/(n + 3); e = 1/(n + 3)"
    rates = sg.rates("line", 9, recurrence=momentum, disorder="conductance=choice(0.4)")
    clean = sg.rates("-1:0.2 0:0.6 1:0.2", 9, recurrence=momentum)
    assert rates.mine_predicted.item() == pytest.approx(clean.mine_predicted.item())


def test_a_medium_has_eigenvalues_in_the_gaps_of_its_crystal():
    """This crystal has none between −1/4 and 3/4, and its medium fills that gap."""
    chain, disorder = sg.lattice("0-1@0:5/8 0-1@-1:1/8"), "conductance=uniform(0,1)"
    matrix, _ = plain_matrix(chain, disorder, 0, 200)
    found = 1 + np.linalg.eigvalsh(matrix.toarray())
    known = known_eigenvalues(EffectiveLattice(chain, check_disorder(disorder, chain)))
    assert np.abs(found[:, np.newaxis] - known).min(axis=1).max() < 0.01


def test_a_stored_field_is_measured_and_drawn_without_solving_its_medium(monkeypatch):
    ds, other = (sg.simulate("square", 6, disorder=f"bonds={p}") for p in (0.9, 0.7))
    sg.save(ds, "a.nc")
    second = xr.concat([ds, other], "disorder").isel(disorder=1)
    xr.testing.assert_equal(sg.distance(second.jacobi), sg.distance(other))
    sg.save(second, "b.nc")
    assert not {"Q", "Q_error", "density"} & sg.load("b.nc").attrs.keys()

    monkeypatch.delattr(homogenization, "homogenized")
    loaded = sg.load("a.nc")
    precision = np.linalg.inv(np.reshape(ds.Q, (2, 2)))
    assert sg.distance(loaded.jacobi).sel(v1=1, v2=0) == pytest.approx(precision[0, 0] ** 0.5)
    sg.measure.radial_profile(loaded.jacobi.sel(n=6))
    sg.plots.overview(loaded)


def test_a_recipes_disorder_and_seeds_reach_all_its_studies():
    Path("r.toml").write_text(
        'study = ["homogenize", "spectrum", "rates"]\nlattice = "square"\nn = 5\nseed = "3:4"\n'
        'disorder = "sites=0.9"\noutput = "{study}.nc"'
    )
    for job in read_recipe("r.toml"):
        assert job.study.arguments.items() >= {"disorder": "sites=0.9", "seed": [3, 4]}.items()
