"""`faults=`, `clock=` and several seeds, in `average` and `compare`."""

import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.studies import STUDIES

GRID = sg.network("grid:6x6")
VALUES = 2 + np.random.default_rng(0).standard_normal(36)
EACH_FAULT = [
    *("link_failure=0.1", "link_failure=0.1,burst=5", "message_loss=0.1", "delay=2", "sleep=0.1"),
    *("noise=1e-9", "bits=40,span=64", "dead=0.1"),
]
quiet = pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")


def test_an_object_a_mapping_and_text_say_the_same():
    faults = sg.Faults(message_loss=0.1, delay=2, bits=20, span=8, dither=True)
    first, *others = (
        sg.average(GRID, VALUES, 5, faults=spec)
        for spec in (
            faults,
            pickle.loads(pickle.dumps(faults)),
            str(faults),
            {"message_loss": "1/10", "delay": np.int64(2), "bits": 20, "span": 8, "dither": 1},
            " Message-Loss = 10%; delay=2 bits=20, span=8, dither,",
        )
    )
    for other in others:
        xr.testing.assert_identical(other, first)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"faults": "message_loss=1"}, "below 1"),
        ({"faults": "sleep=-0.1"}, "at least 0"),
        ({"faults": "noise=nan"}, "noise"),
        ({"faults": "link_failure=nan"}, "link_failure"),
        ({"faults": "mesage_loss=0.1"}, "did you mean 'message_loss'"),
        ({"faults": "delay=1e9"}, "at most 10,000"),
        ({"faults": "delay=0.5"}, "whole number"),
        ({"faults": "delay=1,delay=2"}, "twice"),
        ({"faults": "sleep=0,1"}, "decimal points"),
        ({"faults": 0.1}, "must be a Faults"),
        ({"faults": "burst=5"}, "set link_failure too"),
        ({"faults": "link_failure=0.9,burst=2"}, "at least 9"),
        ({"faults": {"link_failure": {(0, 1): 0.9}, "burst": 2}}, "at least 9"),
        ({"faults": "bits=8"}, "needs a span"),
        ({"faults": "dither=true"}, "set bits"),
        ({"faults": "link_failure=0.1", "link_failure": 0.2}, "twice"),
        ({"faults": "message_loss=quality"}, "no column 'quality'"),
        ({"faults": {"message_loss": {(0, 7): 0.1}}}, r"link \(0, 7\), which"),
        ({"faults": {"message_loss": {(0, 99): 0.1}}}, "node 99"),
        ({"faults": {"message_loss": {0: 0.1}}}, "pair of labels"),
        ({"faults": {"message_loss": {(0, 1): 2}}}, "from 0 to 1"),
        ({"faults": {"link_failure": {(0, 1): 0.1, (1, 0): 0.2}}}, "two values"),
        ({"faults": {"link_failure": {(0, 1): 1, (0, 6): 1}}}, "node 0 is outside"),
        ({"faults": "delay=1", "restart": 5}, "leave out restart"),
        ({"faults": "bits=8,span=9", "algorithm": "push-sum"}, "outgrow.*'flows' works"),
        ({"faults": {"link_failure": {(0, 1): 1}}, "algorithm": "push-sum"}, "dead links"),
        ({"faults": "delay=1", "clock": "poisson"}, "Use rounds"),
        ({"clock": "poison"}, "did you mean 'poisson'"),
        ({"clock": "poisson", "algorithm": "fitted"}, "runs in rounds"),
        ({"seed": []}, "empty"),
        ({"seed": range(10**12)}, "too long"),
        ({"seed": [0, 0.5]}, "whole"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.average(GRID, VALUES, **arguments)


@pytest.mark.parametrize(("cell", "cause"), [("12", "from 0 to 1"), ("", "loss")])
def test_a_bad_rate_in_a_file_is_refused(tmp_path, cell, cause):
    (tmp_path / "links.csv").write_text(f"from,to,loss\na,b,0.1\nb,c,{cell}\n")
    with pytest.raises(sg.InputError, match=cause):
        sg.compare(tmp_path / "links.csv", faults="message_loss=loss")


def test_a_recipe_is_out_of_date_once_a_column_of_rates_has_changed(tmp_path):
    seen = []
    for rate in (0.1, 0.1, 0.2):
        (tmp_path / "links.csv").write_text(f"from,to,loss\na,b,0.1\nb,c,{rate}\n")
        study = STUDIES["compare"].of(network=tmp_path / "links.csv", faults="message_loss=loss")
        seen.append(json.dumps(study.arguments))
    assert seen[0] == seen[1] != seen[2]


@quiet
@pytest.mark.parametrize("faults", EACH_FAULT)
def test_each_algorithm_runs_or_names_one_that_does(faults):
    assert sg.average(GRID, VALUES, faults=faults).attrs["outcome"] == "converged"
    ran = sg.compare(GRID, 3, algorithms="all", faults=faults).algorithm.values
    for name in (name for name in ALGORITHMS if ALGORITHMS[name].requirements.clock == "rounds"):
        if name not in (*ran, "nesterov"):  # "all" leaves that out where it is unstable.
            with pytest.raises(sg.InputError, match=r"The algorithm '(flows|simple)' works here"):
                sg.average(GRID, VALUES, 3, algorithm=name, faults=faults)


def test_the_default_is_the_best_that_is_safe():
    def default(network, **arguments):
        return sg.average(network, np.arange(len(sg.network(network))), 1, **arguments).algorithm

    assert (
        default(GRID, faults=sg.Faults()) == default(GRID, link_failure=0.1, restart=9) == "fitted"
    )
    assert default(GRID, faults="link_failure=0.1") == default(GRID, link_failure=0.1) == "flows"
    assert default("complete:9", faults="link_failure=0.1") == "simple"
    assert default("complete:9", faults="message_loss=0.1") == "push-sum"
    assert default(sg.network(nx.cycle_graph(4, nx.DiGraph), directed=True)) == "push-sum"
    compared = sg.compare(GRID, 1, faults="delay=1", tolerance=1).algorithm
    assert compared.values.tolist() == ["simple", "fitted", "flows", "push-sum"]


def test_link_failure_gives_the_same_failures_and_choice_either_way():
    old, new = (
        sg.average(GRID, VALUES, 9, algorithm="fitted", **given)
        for given in ({"link_failure": 0.2}, {"faults": "link_failure=0.2"})
    )
    xr.testing.assert_identical(old, new)
    ds = sg.average("ring:36", VALUES, link_failure=0.4)
    assert ds.attrs["outcome"] == "converged" and ds.error.max() <= 1
    with pytest.warns(sg.GossipWarning, match="fitted diverged.*flows was run"):
        xr.testing.assert_equal(ds, sg.average("ring:36", VALUES, link_failure=0.4, restart=900))
    xr.testing.assert_identical(ds, sg.average("ring:36", VALUES, faults="link_failure=0.4"))
    with pytest.warns(sg.GossipWarning, match="fitted diverged.*use 'flows'"):
        ds = sg.average("ring:36", VALUES, algorithm="fitted", link_failure=0.4)
    assert ds.attrs["outcome"] == "diverged"


def test_agreeing_on_a_wrong_value_is_told_from_converging_and_ends_the_run():
    with pytest.warns(sg.GossipWarning, match="simple agreed on a wrong value.*use 'flows'"):
        ds = sg.average(GRID, VALUES, algorithm="simple", faults="message_loss=0.2")
    assert ds.attrs["outcome"] == "agreed on a wrong value"
    assert ds.disagreement[-1] <= 1e-6 < ds.disagreement[-2]
    expected = np.array([abs(ds.x.mean() - VALUES.mean()), ds.x.std()]) / VALUES.std()
    np.testing.assert_allclose([ds.bias[-1], ds.disagreement[-1]], expected, rtol=1e-6)
    assert (ds.messages == 120 * ds.n).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"faults": "noise=1e-3"}, "With noise the error has a floor"),
        ({"faults": "bits=8,span=9"}, "more bits"),
        ({"faults": "delay=1", "tolerance": 1e-30}, "level of rounding"),
    ],
)
def test_a_run_ends_soon_after_it_meets_a_floor(arguments, cause):
    with pytest.warns(sg.GossipWarning, match=cause):
        ds = sg.average(GRID, VALUES, **arguments)
    assert ds.attrs["outcome"] == "tolerance not met" and ds.n[-1] < 1000 and ds.error[-1] < 0.1


@pytest.mark.parametrize("clock", ["rounds", "poisson"])
def test_flows_says_when_its_messages_outgrow_the_span(clock):
    def error(span):
        run = {"algorithm": "flows", "faults": {"bits": 12, "span": span}, "clock": clock}
        return sg.average("path:30", np.repeat([-1, 1], 15), 200, **run).error[-1]

    with pytest.warns(
        sg.GossipWarning, match=r"flows will reach about [23]\.\d+, .* 1.5"
    ) as caught:
        assert error(1.5) > 0.1
    assert len(caught) == 1 and error(6) < 0.01


def test_flows_says_so_too_if_a_dead_link_makes_them_larger():
    faults = {"bits": 12, "span": 3.2, "dead": {(0, 19): 1}}
    with pytest.warns(sg.GossipWarning, match="flows were still cut off at the span 3.2"):
        sg.average("ring:20", np.repeat([-1, 1], 10), 200, algorithm="flows", faults=faults)


@quiet
@pytest.mark.parametrize(
    "call",
    [
        lambda seed: sg.average(GRID, np.c_[VALUES, VALUES**2], faults="sleep=0.3", seed=seed),
        lambda seed: sg.compare("ring:9", faults="message_loss=0.2", tolerance=1e-3, seed=seed),
    ],
)
def test_several_seeds_are_the_single_runs_side_by_side(call):
    ds = call("4,1")
    assert ds.seed.values.tolist() == [1, 4] and "seed" not in ds.attrs
    assert all(variable.dims[0] == "seed" for variable in ds.data_vars.values())
    for seed in (1, 4):
        single = call(seed)
        xr.testing.assert_equal(ds.sel(seed=seed, drop=True).dropna("n", how="all"), single)


def test_the_outcome_of_several_seeds_is_the_worst():
    run = {"faults": "message_loss=0.5", "tolerance": 1e-3, "seed": range(6)}
    rounds = sg.average(GRID, VALUES, **run).error.count("n") - 1
    with pytest.warns(sg.GossipWarning, match="for [1-5] of 6 seeds"):
        ds = sg.average(GRID, VALUES, rounds.min(), **run)
    assert ds.attrs["outcome"] == "tolerance not met"


@quiet
def test_compare_restarts_only_those_that_can():
    run = {"faults": "link_failure=0.1", "algorithms": "fitted,flows"}
    plain, restarted = (sg.compare(GRID, 9, restart=period, **run).error for period in (None, 3))
    assert (plain == restarted).all("n").values.tolist() == [False, True]


@quiet
@pytest.mark.usefixtures("in_a_scratch_folder")
def test_a_call_a_command_and_a_recipe_agree_and_are_recomputed(cli):
    called = sg.compare("ring:9", 30, faults="message_loss=0.1,delay=2", seed=[0, 1, 2])
    line = "compare ring:9 --n 30 --faults message_loss=0.1,delay=2 --seed 0:2"
    assert " to " in cli(f"{line} -o a.nc").out.splitlines()[-2]
    printed = json.loads(cli(f"{line} --json").out)
    assert printed["bias"]["flows"] == called.bias.sel(algorithm="flows", n=30).values.tolist()
    recipe = 'study = "compare"\nnetwork = "ring:9"\nn = 30\nseed = [0, 1, 2]\noutput = "{}"\n'
    Path("b.toml").write_text(recipe.format("b.nc") + "faults = {message_loss = 0.1, delay = 2}")
    Path("c.toml").write_text(recipe.format("c.nc") + 'faults = {message_loss = {"0 1" = 0.5}}')
    sg.generate("b.toml"), sg.generate("c.toml")
    for path in ("a.nc", "b.nc"):
        xr.testing.assert_equal(sg.load(path), called)
    sg.save(called.assign(bias=called.bias + 1), "wrong.nc")
    findings = json.loads(cli("check a.nc c.nc wrong.nc --recompute --json").out)
    assert [finding["state"] for finding in findings] == ["whole", "whole", "damaged"]


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_the_command_fails_on_a_wrong_value_and_writes_each_seed(cli):
    Path("values.csv").write_text("node,value\n0,1\n1,5\n2,0\n")
    line = "average path:3 --values values.csv --faults message_loss=0.3"
    assert cli(f"{line} --algorithm simple").status == 1
    assert cli(f"{line} --seed 3,4 -o out.csv").status == 0
    expected = [[node, 2, seed] for seed in (3, 4) for node in range(3)]
    np.testing.assert_allclose(
        np.loadtxt("out.csv", delimiter=",", skiprows=1), expected, atol=1e-4
    )
