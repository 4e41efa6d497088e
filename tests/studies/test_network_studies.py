"""What the studies on networks share: recurrences, plain arguments and recomputation."""

import json

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms.polynomial.recurrence import recurrences_in
from spectralgossip.studies import STUDIES

MINE = "mine: a = 1 + c; c = n/(n + 3)"
FUNCTION = sg.Recurrence("mine", lambda n, alpha: (1 + n / (n + 3), 0, n / (n + 3)))
TABLE = {"n": [0, 1, 2], "a": [1, 1.25, 1.4], "c": [0, 0.25, 0.4]}
VALUES = np.arange(20.0)
CALLS = {
    "average": lambda **own: sg.average("ring:20", VALUES, 6, **own),
    "coefficients": lambda **own: sg.coefficients("ring:20", 6, **own),
    "evolve": lambda **own: sg.evolve(sg.network("ring:20"), VALUES, 6, **own),
    "lattice": lambda **own: sg.evolve("line", VALUES, 6, **own),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_recurrence_names_the_algorithm_and_is_kept(call):
    result = call(recurrence=MINE)
    xr.testing.assert_allclose(result, call(algorithm=FUNCTION))
    for kept in (result, call(recurrence=FUNCTION)):
        xr.testing.assert_allclose(call(recurrence=recurrences_in(kept)["mine"]), result)
    with pytest.raises(sg.InputError, match="both"):
        call(recurrence=MINE, algorithm="simple")


def test_compare_adds_a_recurrence():
    ds = sg.compare("ring:20", 6, values=VALUES, recurrence=MINE, tolerance=1)
    assert ds.algorithm.values.tolist()[6:] == ["optimal", "mine"]
    np.testing.assert_array_equal(ds.error[-1], CALLS["average"](recurrence=MINE).error)


def test_a_run_with_no_n_stops_at_the_end_of_a_table():
    with pytest.warns(sg.GossipWarning, match="after 3 rounds"):
        sg.average("ring:20", VALUES, recurrence=TABLE)
    with pytest.warns(sg.GossipWarning, match="custom never met .* in 3 rounds"):
        sg.compare("ring:20", algorithms="fitted", recurrence=TABLE)
    restarted = sg.average("ring:20", VALUES, recurrence=TABLE, restart=3)
    assert restarted.attrs["outcome"] == "converged"
    with pytest.raises(sg.InputError, match="3"):
        sg.average("ring:20", VALUES, 4, recurrence=TABLE)


@pytest.mark.parametrize(("study", "key"), [("average", "values"), ("evolve", "x0")])
def test_the_arguments_change_with_the_content_of_a_file(study, key, tmp_path):
    edges, values, seen = tmp_path / "edges.txt", tmp_path / "values.csv", []
    for links, value in [("0 1\n1 2", 1), ("0 1\n1 2", 1), ("0 1\n0 2", 1), ("0 1\n1 2", 2)]:
        edges.write_text(links)
        values.write_text(f"node,value\n0,{value}\n1,0\n2,0\n")
        where = {"lattice" if study == "evolve" else "network": sg.network(edges)}
        seen.append(json.dumps(STUDIES[study].of(**where, **{key: values}, n=2).arguments))
    assert seen[0] == seen[1] and len(set(seen)) == 3


@pytest.mark.filterwarnings("ignore:.*never met")
@pytest.mark.parametrize(
    "make",
    [
        lambda: sg.coefficients(sg.network("grid:4x4", weights="max-degree"), 9),
        lambda: sg.coefficients("ring:9", 9, algorithm="jacobi-gap", beta=0.5),
        lambda: sg.compare("grid:4x4", recurrence=FUNCTION, restart=3, link_failure=0.1, seed=4),
        lambda: sg.compare("grid:4x4", algorithms="simple,fitted").sel(algorithm="simple"),
        lambda: sg.evolve("ring:9", {2: 1}, [3, 5], algorithm="jacobi-gap")[:, 1:5],
        lambda: sg.evolve("square", "0,0:1 3,4:0.1", [1, 3, 5], recurrence=FUNCTION),
        lambda: sg.evolve("line", [0, 0, 1, 2, 0], [2, 9], periodic=True)[..., ::2],
    ],
)
def test_an_archive_that_holds_enough_is_recomputed(make, tmp_path):
    made = make()
    ds = sg.load(sg.save(made, tmp_path / "saved.nc"))
    for n in (0, ds.sizes["n"] // 2, -1):
        point = ds.isel(n=n, alpha=0, missing_dims="ignore")
        ((stored, fresh),) = STUDIES[made.attrs["kind"]].recompute(point)
        assert set(stored.data_vars) == set(fresh.data_vars)
        for name, values in stored.data_vars.items():
            np.testing.assert_allclose(values, fresh[name], rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize(
    ("make", "lacking"),
    [
        (lambda: sg.average("ring:20", VALUES, 2), "values"),
        (lambda: sg.compare("ring:20", 2, values=VALUES, tolerance=1), "values"),
        (lambda: sg.coefficients(nx.Graph([(0, 1), (1, 2)], name="ring:3"), 2), "network"),
        (lambda: sg.evolve("line", np.ones(1000), 2).to_dataset(), "x0"),
    ],
)
def test_one_that_does_not_is_refused_with_the_reason(make, lacking):
    ds = make()
    kind = ds.attrs.get("kind", "evolve")
    with pytest.raises(sg.InputError, match=f"does not hold .*{lacking}"):
        list(STUDIES[kind].recompute(ds.isel(n=0)))


@pytest.mark.parametrize(
    ("where", "shape"), [("square", (20, 15)), ("ring:300", (300,)), ("ring:5", (5, 2))]
)
def test_a_dense_x0_is_taken_from_the_slice_at_0_if_that_is_whole(where, shape, tmp_path):
    x = sg.evolve(where, np.random.default_rng(0).normal(size=shape), [0, 4])
    study, ds = STUDIES["evolve"], sg.load(sg.save(x, tmp_path / "x.nc"))
    point = {"n": 1, "alpha": 0, "missing_dims": "ignore"}
    ((stored, fresh),) = study.recompute(study.for_recomputing(ds).isel(**point))
    np.testing.assert_allclose(stored.jacobi, fresh.jacobi, atol=1e-14)
    cut = ds.isel(v1=slice(9), node=slice(3), missing_dims="ignore")
    with pytest.raises(sg.InputError, match="does not hold its x0"):
        list(study.recompute(study.for_recomputing(cut).isel(**point)))


@pytest.mark.parametrize("other", [{"restart": 2}, {"seed": 1}, {"link_failure": 0.1}])
def test_runs_under_different_conditions_are_not_recomputed_as_one(other):
    first, second = (sg.compare("ring:9", 4, tolerance=1, **run) for run in ({}, other))
    merged = xr.concat([first, second], "run", combine_attrs="drop_conflicts").isel(run=1, n=4)
    merged.attrs.pop("restart", None)
    with pytest.raises(sg.InputError, match="does not hold one seed"):
        list(STUDIES["compare"].recompute(merged))


def test_a_changing_network_has_no_fitted_coefficients():
    with pytest.raises(sg.InputError, match="this network changes"):
        sg.coefficients("one-peer:8", 3)
