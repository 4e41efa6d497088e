"""Merging along seeds, samples, beta and lattices, and what a selection then says of itself."""

import itertools

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.archive import blocks
from spectralgossip.sweeps.recomputation import recompute

MINE, OTHER = sg.lattice("-1:1/2 1:1/2", name="mine"), sg.lattice("-1:1/4 0:1/2 1:1/4", name="b")


def is_recomputed(ds, tmp_path):
    return recompute(str(sg.save(ds, tmp_path / "again.nc", overwrite=True))).state == "whole"


def samples(labels=None, size=5):
    values = np.random.default_rng(0).random((size, 2, 3))
    ds = xr.Dataset(
        {
            "u": (("sample", "time", "x"), values),
            "z": (("sample", "x"), values[:, 0] * 1j),
            "odd": ("sample", np.arange(size) % 2 == 1),
            "grid": ("x", [4, 5, 6]),
        },
        {"word": ("sample", ["é" * (k + 1) for k in range(size)]), "time": [0.0, 0.5]},
    )
    return ds if labels is None else ds.assign_coords(sample=labels)


@pytest.mark.parametrize("output", [None, "all.nc", "all.zarr"])
@pytest.mark.parametrize("labels", [None, [3, 5, 8, 9, 20], list("ecadb")])
def test_shards_of_a_users_dataset_are_joined(labels, output, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 16)
    whole = samples(labels)
    first = sg.save(whole.isel(sample=slice(2)), tmp_path / "first.nc")
    found = sg.merge([first, whole.isel(sample=slice(2, 5)).chunk()], output and tmp_path / output)
    xr.testing.assert_equal(sg.load(found) if output else found, whole)


def test_shuffled_and_overlapping_shards_are_sorted(tmp_path):
    whole = samples([0, 1, 2, 3, 4])
    first = sg.save(whole.isel(sample=[4, 0, 3]), tmp_path / "first.nc")
    parts = [first, whole.isel(sample=[3, 1]), whole.isel(sample=2)]
    xr.testing.assert_equal(sg.merge(parts), whole)


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        (lambda ds: [ds, ds.assign(u=ds.u + 1)], r"u at sample = 0 in sources\[1\] .* apart"),
        (lambda ds: [ds, ds.assign(grid=ds.grid + 1)], "grid in .* disagrees"),
        (lambda ds: [ds, ds.isel(sample=[1, 1])], "repeats a label"),
        (lambda ds: [ds, samples(list("abcde"))], "different types of sample"),
        (lambda ds: [ds, samples()], "different dimensions of sample"),
        (lambda ds: [ds, samples(range(5, 10)).isel(x=[0])], "different sizes of x"),
        (lambda ds: ds, "give a list"),
        (lambda ds: "a.nc", "give a list"),
        (lambda ds: [], "give a list"),
        (lambda ds: [ds, 3], "3 is not a path"),
    ],
)
def test_shards_that_do_not_fit_are_refused(sources, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.merge(sources(samples(range(5))))


@pytest.mark.parametrize("study", [sg.simulate, sg.rates])
def test_results_for_each_beta_are_those_of_one_call(study, tmp_path):
    found = sg.merge(study("lazy-line", [2, 3], beta=beta) for beta in (0.5, 0, [0.25, 1]))
    whole = study("lazy-line", [2, 3], beta=[0, 0.25, 0.5, 1])
    xr.testing.assert_allclose(found, whole)
    xr.testing.assert_allclose(
        sg.merge(study("lazy-line", [2, 3], beta=beta) for beta in whole.beta.values), whole
    )
    assert is_recomputed(found, tmp_path)


def test_each_lattice_keeps_its_own_name_and_window(tmp_path):
    lattices = [MINE, sg.lattice("-2:1/4 -1:1/4 1:1/4 2:1/4"), OTHER]
    parts = [sg.simulate(each, [1, 3], fields="jacobi") for each in lattices]
    found = sg.merge([sg.merge(parts[:2]), parts[2]])
    assert found.lattice_name.values.tolist() == ["mine", "", "b"] and "Q" not in found.attrs
    for at, (lattice, part) in enumerate(zip(lattices, parts, strict=True)):
        one = found.isel(lattice=at)
        assert (sg.lattice(one), sg.lattice(one).name) == (lattice, lattice.name)
        np.testing.assert_array_equal(one.jacobi, part.jacobi.reindex(v=one.v, fill_value=0))
    assert is_recomputed(found, tmp_path)


@pytest.mark.parametrize("other", ["lazy-line", OTHER])
def test_a_name_that_concat_hands_on_is_not_believed(other, tmp_path):
    parts = [sg.simulate(each, 2, fields="simple") for each in (MINE, other)]
    joined = xr.concat(parts, "lattice", coords="minimal", compat="override")
    first, second = (
        sg.load(sg.save(joined, tmp_path / "a.nc", overwrite=True)).isel(lattice=k) for k in (0, 1)
    )
    assert (sg.lattice(first).name, sg.lattice(second).name) == ("mine", None)
    assert "mine" not in sg.save(second, tmp_path / "a.csv").read_text()
    assert "mine" not in sg.plots.overview(second).get_suptitle()
    assert sg.lattice(second.assign_coords(lattice_name="mine")).name == "mine"


@pytest.mark.parametrize(
    "study",
    [
        lambda seed: sg.survey(["ring:6"], seed=seed),
        lambda seed: sg.evolve(
            "ring:6", {0: 1}, 3, algorithm="continuized", clock="poisson", seed=seed
        ),
    ],
    ids=["survey", "evolve"],
)
def test_a_seed_that_was_an_attribute_becomes_the_dimension(study, tmp_path):
    found = sg.merge([study(7), study(2)])
    assert found.seed.values.tolist() == [2, 7]
    assert not any("seed" in each.attrs for each in (found, *found.data_vars.values()))
    assert is_recomputed(found, tmp_path) and is_recomputed(found.sel(seed=7), tmp_path)


def test_shards_of_random_starts_are_one_call_and_are_recomputed(tmp_path):
    def run(seed):
        start, fields = "random:white,shape=8x8", ["jacobi", "heat"]
        return sg.evolve("square", start, [0, 2], seed=seed, fields=fields, dtype="float32")

    found = sg.merge([run("3:5"), run(2), run("0:1")])
    xr.testing.assert_identical(found, run("0:5"))
    assert is_recomputed(found, tmp_path)


def test_shards_of_a_batch_are_one_call_and_are_recomputed(tmp_path):
    x0 = xr.DataArray(np.random.default_rng(0).random((5, 9)), dims=["sample", "v"])
    first, second, whole = (sg.evolve("line", each, [0, 2]) for each in (x0[:2], x0[2:], x0))
    found = sg.merge([first, second])
    xr.testing.assert_allclose(found.jacobi, whole)
    assert is_recomputed(found, tmp_path)
    with pytest.raises(sg.InputError, match="different values of x0_sha256"):
        sg.merge([first, sg.evolve("line", x0[2:4], 3)])


@pytest.mark.parametrize("fields", [None, ["jacobi", "simple"]])
@pytest.mark.parametrize("cuts", [[0, 2, 3], [0, 1, 3], [0, 1, 2, 3]])
@pytest.mark.parametrize("where", ["line", "labelled", "ring:300"])
def test_a_shard_of_one_sample_takes_its_place_among_the_others(where, cuts, fields, tmp_path):
    x0 = xr.DataArray(np.random.default_rng(0).random((3, 300, 2)), dims=["case", "node", "signal"])
    if where != "ring:300":
        x0 = x0[:, :9, 0].rename(node="v")
    if where == "labelled":
        where, x0 = "line", x0.assign_coords(case=[3, 5, 8], word=("case", ["a", "bb", "c"]))
    shards = [sg.evolve(where, x0[a:b], [0, 2], fields=fields) for a, b in itertools.pairwise(cuts)]
    found = sg.merge([sg.save(shards[0], tmp_path / "first.nc"), *shards[1:]])
    whole = sg.evolve(where, x0, [0, 2], fields=fields)
    xr.testing.assert_allclose(found if fields else found.jacobi, whole)
    assert set((found if fields else found.jacobi).attrs) == set(whole.attrs)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_shards_of_samples_and_of_rounds_are_padded_on_the_whole_lattice(dtype):
    x0 = xr.DataArray(np.random.default_rng(0).random((4, 9)), {"case": range(4), "v": range(9)})
    shards = [sg.evolve("line", x, n, dtype=dtype) for x in (x0[:2], x0[2:]) for n in (1, 3)]
    xr.testing.assert_allclose(
        sg.merge(shards).jacobi, sg.evolve("line", x0, [1, 3], dtype=dtype), atol=1e-7
    )
    with pytest.raises(sg.InputError, match="another total"):
        sg.merge([each.copy(data=each + 1) for each in shards])


def test_a_lone_sample_gives_its_dimension_to_no_medium():
    def run(x0):
        options = {"disorder": "bonds=0.9", "fields": "simple,conductance", "seed": [1, 2]}
        return sg.evolve("square", x0, 2, periodic=True, **options)

    x0 = xr.DataArray(np.random.default_rng(0).random((3, 4, 4)), dims=["case", "v1", "v2"])
    xr.testing.assert_allclose(sg.merge([run(x0[:1]), run(x0[1:])]), run(x0))


def test_one_sample_at_several_n_gains_no_dimension():
    x0 = xr.DataArray([[1.0, 2.0]], {"case": [4], "v": [0, 1]})
    found = sg.merge([sg.evolve("line", x0, n) for n in (1, 3)])
    xr.testing.assert_allclose(found.jacobi, sg.evolve("line", x0[0], [1, 3]))
    with pytest.raises(sg.InputError, match="has 'jacobi', and so has its result"):
        sg.merge([sg.evolve("line", k * x0.rename(case="jacobi"), 1) for k in (1, 2)])


def test_a_saved_selection_keeps_nothing_that_concat_took_from_the_first(tmp_path):
    def second(parts, dim):
        options = {"coords": "minimal", "compat": "override", "join": "outer", "data_vars": "all"}
        selection = xr.concat(parts, dim, **options)
        selection = selection.isel({getattr(dim, "name", dim): 1})
        return selection, sg.load(sg.save(selection, tmp_path / "a.nc", overwrite=True))

    alone = sg.rates("lazy-line", 2)
    selection, saved = second([sg.rates(MINE, 2), alone], "lattice")
    xr.testing.assert_identical(saved, alone)
    assert selection.attrs["Q"] == [1.0]

    runs = [sg.compare("ring:6", algorithms="simple", seed=seed) for seed in (1, 2)]
    _, saved = second(runs, xr.Variable("seed", [1, 2]).to_index())
    assert saved.attrs["seed"] == 2

    names = ["ring:6", "path:7"]
    runs = [sg.compare(name, algorithms="simple") for name in names]
    selection, saved = second(runs, xr.Variable("network", names).to_index())
    assert saved.attrs["network"] == "path:7" and not {"gap", "node_count"} & saved.attrs.keys()
    assert recompute(str(tmp_path / "a.nc")).state == "unchecked"
    assert sg.plots.overview(saved).get_suptitle() == sg.plots.overview(selection).get_suptitle()


def test_runs_that_stop_in_different_rounds_are_padded_as_in_one_call():
    def run(seed):
        return sg.average("ring:6", range(6), tolerance=1e-3, clock="poisson", seed=seed)

    parts = [run(0), run([1, 2]), run(3)]
    assert len({part.sizes["n"] for part in parts}) > 1
    xr.testing.assert_equal(sg.merge(parts), run([0, 1, 2, 3]))


def test_seeds_that_concat_has_joined_are_recomputed_only_by_their_labels(tmp_path):
    parts = [sg.evolve("line", "random:white,shape=8", 2, seed=seed) for seed in (4, 9)]
    assert is_recomputed(xr.concat(parts, "run", coords="all"), tmp_path)
    unlabelled = xr.concat(parts, "seed", coords="minimal").drop_vars("seed")
    assert "have no labels" in recompute(str(sg.save(unlabelled, tmp_path / "a.nc"))).message


def test_runs_under_different_conditions_are_not_joined():
    def run(seed, network="ring:6", **options):
        return sg.average(network, range(6), 4, algorithm="simple", seed=seed, **options)

    with pytest.raises(sg.InputError, match="different networks"):
        sg.merge([run(0), run(1, "path:6")])
    with pytest.raises(sg.InputError, match="different faults"):
        sg.merge([run(0), run(1, faults="link_failure=0.1")])
    with pytest.raises(sg.InputError, match="different values of restart"):
        sg.merge([run(0).assign_attrs(restart=2), run(1).assign_attrs(restart=3)])


def test_an_archive_and_a_dataset_have_the_same_start_and_attributes(tmp_path):
    early, late = (sg.evolve("line", np.arange(300), n, periodic=True) for n in (2, 4))
    assert sg.merge([sg.save(early, tmp_path / "a.nc"), late]).jacobi.attrs == late.attrs


def test_the_report_of_check_is_true_only_of_a_whole_archive(tmp_path):
    path = sg.save(2 * sg.rates("line", 2), tmp_path / "a.nc")
    reports = [sg.check(path), sg.check(path, recompute=True), sg.check(tmp_path / "none.nc")]
    assert [each.state for each in reports] == ["whole", "damaged", "unchecked"]
    assert list(map(bool, reports)) == [True, False, False]
