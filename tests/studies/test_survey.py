import json

import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.networks.spectra import spectrum
from spectralgossip.studies.survey import Survey
from spectralgossip.sweeps.recomputation import recompute


def test_the_costs_of_the_usual_topologies():
    ds = sg.survey(["ring:64", "torus:8x8", "hypercube:6", "one-peer:64", "star:64"])
    assert ds.best.values.tolist() == [*["fitted-exact"] * 3, "one-peer", "fitted-exact"]
    assert ds.max_degree.values.tolist() == [2, 4, 6, 1, 63] and (ds.nodes == 64).all()
    assert ds.rounds.values.tolist() == [32, 12, 6, 6, 2]
    assert ds.messages.values.tolist() == [32 * 128, 12 * 256, 6 * 384, 6 * 64, 2 * 126]
    np.testing.assert_array_equal(ds.busiest_node_messages, ds.rounds * ds.max_degree)
    np.testing.assert_allclose(ds.gap[2:], [2 / 7, 1, 1 / 64])


@pytest.mark.parametrize(
    ("gamma", "expected"),
    [(0, [3, 5]), (0.9, [6.632115, 19.109304]), (0.99, [17.075527, 50.168590])],
)
def test_effective_neighbours_on_fixed_and_changing_networks(gamma, expected):
    ds = sg.survey(["ring:32", "torus:8x8", ["ring:32"] * 2], gamma=gamma, tolerance=0.5)
    np.testing.assert_allclose(ds.effective_neighbours, [*expected, expected[0]], rtol=1e-6)


def test_effective_neighbours_are_estimated_on_a_large_network(monkeypatch):
    exact = sg.survey("regular:400", tolerance=0.5).effective_neighbours
    monkeypatch.setattr(spectrum, "MAX_SOLVED_NODES", 0)
    monkeypatch.setattr(spectrum, "_MAX_CHEAP_NODES", 0)
    estimate = sg.survey("regular:400", tolerance=0.5).effective_neighbours
    np.testing.assert_allclose(estimate, exact, rtol=0.05)


@pytest.mark.parametrize("spec", ["torus:5x5", "one-peer:20", nx.karate_club_graph()], ids=str)
def test_the_best_is_what_compare_and_average_find(spec):
    row = sg.survey(spec, n=3).squeeze()
    network, name = sg.network(spec, weights=row.best_weights.item()), row.best_algorithm.item()
    ds = sg.compare(network, algorithms=name, tolerance=1e-6).squeeze()
    assert (row.rounds, row.error) == (ds.rounds, ds.error[3])
    x = sg.average(network, np.eye(len(network)), 3, algorithm=name).x.values
    assert row.worst_case == pytest.approx(np.linalg.norm(x - 1 / len(network), 2))


@pytest.mark.parametrize(("n", "best"), [(1, "push-sum"), (10, "flows")])
def test_with_n_the_best_has_the_least_error_after_n_rounds(n, best):
    faults, names = "link_failure=0.2", ["simple", "flows", "push-sum"]
    row = sg.survey("ring:32", n=n, faults=faults).squeeze()
    errors = sg.compare("ring:32", algorithms=names, faults=faults, tolerance=0.1).error.sel(n=n)
    assert row.best == best
    assert (row.best, row.error) == (errors.idxmin("algorithm"), errors.min())
    first = sg.plots.overview(row).axes[0]
    assert first.patches[0].get_width() == row.error and f"after round {n}" in first.get_xlabel()


def test_with_n_a_near_tie_goes_to_the_fastest():
    row = sg.survey("ring:32", n=1).squeeze()
    assert (row.best, row.rounds, row.messages) == ("fitted-exact", 16, 1024)


def test_with_n_the_counts_stay_finite_where_the_best_is_too_slow_to_count(monkeypatch):
    monkeypatch.setattr("spectralgossip.studies.survey._MOST_SLOWDOWN", 2)
    with pytest.warns(sg.GossipWarning, match=r"push-sum is best for n, .* flows is reported"):
        row = sg.survey("ring:32", n=1, faults="link_failure=0.2").squeeze()
    plain = sg.survey("ring:32", faults="link_failure=0.2").squeeze()
    assert (row.best, row.rounds, row.messages) == (plain.best, plain.rounds, plain.messages)


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_an_archive_whose_n_did_not_choose_the_best_is_still_recomputed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Survey, "ranks_by_error", False)
        old = sg.survey("ring:16", n=1, faults="link_failure=0.2")
    assert old.best == "flows" and recompute(sg.save(old, "a.nc")).state == "whole"


def test_hubs_get_degree_weights():
    ds = sg.survey({"club": nx.karate_club_graph()}).sel(network="club")
    assert ds.best == "fitted-exact, degree weights" and ds.weights == "metropolis"


def test_under_faults_only_safe_algorithms_count():
    ds = sg.survey(["ring:16"], faults="message_loss=0.2", seed=3).squeeze()
    run = sg.compare("ring:16", algorithms=ds.best.item(), faults="message_loss=0.2", seed=3)
    assert ds.best == "flows" and ds.rounds == run.rounds[0, -1]
    asleep = sg.survey("ring:16", faults="sleep=0.5").squeeze()
    assert asleep.busiest_node_messages.item() == pytest.approx(asleep.rounds.item(), rel=0.1)


def test_a_network_that_never_gets_there_warns_and_has_no_counts():
    with pytest.warns(sg.GossipWarning, match="on 'ring:6' no algorithm met the tolerance"):
        ds = sg.survey(["ring:6"], faults="noise=0.01", n=2)
    assert ds.rounds.isnull().all() and ds.worst_case.isnull().all() and ds.error < 1
    with pytest.warns(sg.GossipWarning, match="no algorithm reaches the true mean"):
        ds = sg.survey(sg.network("ring:6", directed=True), faults="bits=8,span=4")
    assert ds.best == "none" and ds.gap.isnull().all()


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_namesakes_are_told_apart_and_recomputed():
    ds = sg.survey(["path:5", sg.network("path:5", weights="degree"), "path:5"], n=2)
    assert ds.network.values.tolist() == ["path:5", "path:5 (degree)", "path:5 (2)"]
    sg.save(ds, "a.nc"), sg.save(ds.assign(rounds=ds.rounds + 1), "b.nc")
    assert (recompute("a.nc").state, recompute("b.nc").state) == ("whole", "damaged")


@pytest.mark.parametrize(
    ("networks", "options", "cause"),
    [([], {}, "empty"), ("ring:4", {"gamma": 1}, "below 1"), (["ring:4", "rign:4"], {}, "'ring'")],
)
def test_refusals_name_the_cause(networks, options, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.survey(networks, **options)


@pytest.mark.parametrize(
    ("arguments", "of_weights", "of_exact"),
    [
        ("ring:64", None, "about 32 rounds"),
        ("star:200", "about 7 rounds", "about 2 rounds"),
        ("star:200 --weights degree", None, "about 2 rounds"),
        ("regular:300", None, None),
        ("ring:64 --link-failure 1e-9", None, None),
    ],
)
def test_compare_says_what_would_do_much_better(cli, arguments, of_weights, of_exact):
    lines = cli(f"compare {arguments} --algorithms fitted").out.splitlines()
    for word, figure in (("--weights degree", of_weights), ("fitted-exact", of_exact)):
        assert [figure in line for line in lines if word in line] == [True] * bool(figure)


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_several_seeds_give_a_race_for_each(cli):
    networks, run = ["ring:8", "star:6"], {"faults": "message_loss=0.3", "n": 3}
    ds = sg.survey(networks, seed="0:2", **run)
    assert ds.rounds.dims == ("seed", "network") and ds.gap.dims == ("network",)
    assert ds.sel(seed=1, drop=True).equals(sg.survey(networks, seed=1, **run))
    low, middle, high = np.sort(ds.rounds[:, 0]).astype(int)
    line = "survey ring:8 star:6 --faults message_loss=0.3 --seed 0:2"
    result = cli(f"{line} --n 3 -o seeds.nc --plot seeds.png")
    assert result.status == 0 and f"{middle} ({low} to {high})" in result.out
    assert (
        json.loads(cli(f"{line} --n 3 --json").out)[0]["rounds"] == ds.rounds[:, 0].values.tolist()
    )
    assert cli("check seeds.nc --recompute").status == 0
