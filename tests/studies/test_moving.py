"""`average(moving=True)`: following the mean of values that change."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg


def drifting(nodes, rounds):
    random = np.random.default_rng(0)
    offsets, rates = random.standard_normal((2, nodes, 1))
    return offsets + 0.01 * (1 + rates) * np.arange(rounds)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"faults": "message_loss=0.3"},
        {"faults": "link_failure=0.2,delay=2,sleep=0.1"},
        {"faults": "dead=0.1"},
        {"faults": "message_loss=0.3", "clock": "poisson"},
        {"faults": "message_loss=0.3", "algorithm": "push-sum"},
    ],
    ids=str,
)
def test_the_error_falls_again_once_the_values_stop(options):
    values = drifting(16, 100)
    ds = sg.average("grid:4x4", values, 600, moving=True, **options)
    assert ds.algorithm == options.get("algorithm", "flows") and ds.attrs["outcome"] == "finished"
    assert ds.x.dims == ("n", "node") and (ds.x[0] == values[:, 0]).all()
    means = np.pad(values.mean(axis=0), (0, 501), "edge")
    distances = ds.x.values - means[:, None]
    np.testing.assert_allclose(ds.error, np.sqrt((distances**2).mean(axis=1)), atol=1e-14)
    np.testing.assert_allclose(ds.true_mean, means)
    assert 1e-4 < ds.error[99] < 0.2 and ds.error[-1] < 1e-6


@pytest.mark.parametrize("clock", ["rounds", "poisson"])
def test_values_that_stand_still_give_the_plain_run(clock):
    values = drifting(9, 1)
    run = {"algorithm": "flows", "faults": "message_loss=0.2", "clock": clock, "seed": "0:1"}
    moving = sg.average("grid:3x3", values.repeat(21, axis=1), moving=True, **run)
    plain = sg.average("grid:3x3", values[:, 0], 20, **run)
    assert moving.x.dims == ("seed", "n", "node") and moving.messages.equals(plain.messages)
    np.testing.assert_allclose(moving.x[:, -1], plain.x, atol=1e-12)
    np.testing.assert_allclose(moving.error / values.std(), plain.error, atol=1e-12)


def test_drift_is_followed_ten_times_better_than_by_restarts():
    values, n = drifting(36, 400), np.arange(200, 400)

    def restarted(period):
        """The error of nodes that show the result of their last whole run."""
        ds = sg.average("grid:6x6", values[:, (n // period - 1) * period], period)
        return np.sqrt(((ds.x.values - values[:, n].mean(axis=0)) ** 2).mean())

    best = min(map(restarted, (2, 4, 6, 8, 10, 12, 16, 24, 32)))
    assert sg.average("grid:6x6", values, moving=True).error[200:].max() < best / 10


def test_a_directed_network_gets_push_sum():
    network = sg.network(nx.DiGraph([(0, 1), (1, 2), (2, 0), (0, 2)]), directed=True)
    ds = sg.average(network, drifting(3, 10), 100, moving=True)
    assert ds.algorithm == "push-sum" and ds.error[-1] < 1e-9


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "fitted"}, "fitted can't follow a moving mean. The algorithm 'flows'"),
        ({"algorithm": "pairwise"}, "can't follow a moving mean"),
        ({"tolerance": 1e-3}, "does not stop at a tolerance"),
        ({"restart": 5}, "no restarts"),
        ({"values": [1, 2, 3]}, "a column for each round"),
        ({"moving": "no"}, "true or false"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.average("path:3", **{"values": drifting(3, 4), "moving": True} | options)


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_the_command_and_a_recipe_give_the_same_archive(cli):
    Path("v.csv").write_text("node,mon,tue,wed\n2,9,9,9\n0,3,6,9\n1,0,0,0\n")
    expected = sg.average("path:3", [[3, 6, 9], [0, 0, 0], [9, 9, 9]], moving=True)
    line = "average path:3 --values v.csv --moving"
    assert json.loads(cli(f"{line} -o a.nc --plot a.png --json").out)["mean"] == {"last round": 6}
    recipe = 'study = "average"\nnetwork = "path:3"\nvalues = "v.csv"\nmoving = true\n'
    Path("r.toml").write_text(recipe + 'output = "b.nc"')
    assert sg.load("a.nc").equals(expected) and sg.load(*sg.generate("r.toml")).equals(expected)
    assert cli("check a.nc").status == cli(f"{line} -o a.csv").status == 0
    header, first, *_ = Path("a.csv").read_text().split()
    assert header == "node,mon,tue,wed"
    assert list(map(float, first.split(","))) == [2, *expected.x.values[:, 2]]
    cli(f"{line} --n 4 --seed 0:1 -o b.csv")
    assert Path("b.csv").read_text().startswith("node,0,1,2,3,4,seed\n0,3.0,")
    _, estimates = sg.plots.overview(expected).axes
    assert estimates.lines[0].get_ydata().tolist() == [4, 5, 6]
