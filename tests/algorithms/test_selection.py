"""Which algorithm is chosen, and which is named in a refusal."""

import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Setting
from spectralgossip.algorithms.selection import select_algorithm
from spectralgossip.faults.faults import as_faults
from spectralgossip.networks.spectra import unweighted

PATH = sg.network("path:20")
RAMPS = np.linspace([-1, 0], [1, 3], 20)


def quantised(span, clock):
    return Setting(network=PATH, faults=sg.Faults(bits=16, span=span), clock=clock)


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@pytest.mark.parametrize("values", [RAMPS[:, :1], RAMPS])
@pytest.mark.parametrize(("clock", "plain"), [("rounds", "simple"), ("poisson", "pairwise")])
def test_flows_is_chosen_just_where_its_messages_fit_in_the_span(clock, plain, values):
    needed = ALGORITHMS["flows"].on(clock).advice.span_needed(quantised(1, clock), values)
    for share, name in ((1.02, "flows"), (0.9, plain)):
        setting = quantised(share * needed, clock)
        assert select_algorithm(setting, values).name == name
        ds = sg.average(PATH, values, 300, algorithm="flows", faults=setting.faults, clock=clock)
        assert (ds.error[-1] < 2e-3) == (name == "flows")


@pytest.mark.parametrize("algorithm", [None, "pairwise"])
@pytest.mark.parametrize(
    ("network", "faults", "other"),
    [
        (PATH, "delay=1", "flows"),
        (sg.network(nx.cycle_graph(20, nx.DiGraph), directed=True), None, "push-sum"),
        ("one-peer:20", None, "one-peer"),
    ],
)
def test_where_nothing_runs_on_clocks_one_in_rounds_is_named(network, faults, other, algorithm):
    with pytest.raises(sg.InputError, match=f"Use rounds, where the algorithm '{other}' works"):
        sg.average(network, RAMPS, algorithm=algorithm, faults=faults, clock="poisson")


def test_average_finds_the_mean_with_a_span_that_just_holds_the_values():
    ds = sg.average(PATH, RAMPS[:, 0], tolerance=1e-2, faults="bits=12,span=1")
    assert (ds.algorithm, ds.attrs["outcome"]) == ("simple", "converged")


@pytest.mark.parametrize(
    ("graph", "faults", "clock", "rivals"),
    [
        ("complete:100", "message_loss=0.1", None, "flows push-sum"),
        (nx.gnp_random_graph(60, 0.5, 1), "delay=2", None, "flows push-sum"),
        (nx.star_graph(40), "sleep=0.3", None, "flows push-sum"),
        (nx.complete_bipartite_graph(30, 30), "message_loss=0.001", None, "flows push-sum"),
        ("grid:6x6", "message_loss=0.1", None, "flows push-sum"),
        (nx.wheel_graph(60), None, "poisson", "flows pairwise continuized"),
        (nx.wheel_graph(60), "link_failure=0.3", "poisson", "flows pairwise"),
        ("ring:40", "link_failure=0.3", "poisson", "flows pairwise"),
    ],
)
def test_the_choice_is_about_as_fast_as_the_best(graph, faults, clock, rivals):
    network = sg.network(graph)
    values = np.random.default_rng(0).standard_normal(len(network))
    chosen, *others = (
        sg.average(network, values, algorithm=name, faults=faults, clock=clock).n[-1]
        for name in (None, *rivals.split())
    )
    assert chosen <= 1.2 * min(others)


@pytest.mark.parametrize(
    "faults", ["link_failure=0.1,burst=200,delay=1", "noise=0.01", {"message_loss": {(0, 1): 0.99}}]
)
def test_push_sum_is_not_chosen_where_a_link_can_hold_or_distort_its_share(faults):
    assert (
        select_algorithm(Setting(network=sg.network("complete:9"), faults=as_faults(faults))).name
        == "flows"
    )


def test_restarts_rule_out_a_faster_algorithm_that_allows_none():
    graph, run = nx.gnp_random_graph(60, 0.5, 1), {"faults": "link_failure=0.3"}
    assert sg.average(graph, np.arange(60), **run).algorithm == "push-sum"
    assert sg.average(graph, np.arange(60), restart=5, **run).algorithm == "simple"


@pytest.mark.parametrize("weights", ["metropolis", "max-degree", "degree"])
@pytest.mark.parametrize("size", [30, 300])
def test_the_gaps_of_the_bare_links_are_those_of_dense_matrices(weights, size):
    network = sg.network(nx.barabasi_albert_graph(size, 3, seed=1), weights=weights)
    links = network.adjacency.toarray().astype(float)
    degrees = links.sum(axis=1)
    gap = np.linalg.eigvalsh(np.diag(degrees) - links)[1]
    walk = np.linalg.eigvalsh((links + np.eye(size)) / np.sqrt(np.outer(degrees + 1, degrees + 1)))
    assert unweighted.laplacian_gap(network) == pytest.approx(gap)
    assert unweighted.walk_bounds(network) == pytest.approx((walk[0], 1 - walk[-2]), rel=1e-2)
    assert unweighted.laplacian_gap_upper_bound(network) >= gap - 1e-9
    assert unweighted.walk_gap_upper_bound(network) >= 1 - walk[-2]
