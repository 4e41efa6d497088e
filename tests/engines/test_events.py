"""Gossip on Poisson clocks, against nodes written out in plain Python, and its invariants."""

import math
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip._base.context import call_context, single_threaded_blas
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.asynchronous.geographic import ROUTE_STREAM
from spectralgossip.algorithms.base import Setting
from spectralgossip.engines import clocks
from spectralgossip.engines.events import estimate_blocks
from spectralgossip.faults.faults import as_faults
from spectralgossip.networks.laplacian import gap_and_resistance

NAMES = ["pairwise", "continuized", "continuized-epd", "flows", "geographic"]
NETWORK = sg.network("geometric:24,seed=1")
VALUES = 1 + np.random.default_rng(0).standard_normal((len(NETWORK), 2))
W = NETWORK.matrix.toarray()
EDGES = [tuple(edge) for edge in np.argwhere(np.triu(W, 1)).tolist()]
UNEVEN = {edge: (k % 4) / 5 for k, edge in enumerate(EDGES)} | {EDGES[3]: 1.0}


def setting_of(faults=None, network=NETWORK):
    return Setting(network=network, faults=as_faults(faults), clock="poisson")


def course(name, count, faults=None, *, network=NETWORK, values=VALUES, seed=0):
    """The estimates over (n, node, signal), and the messages."""
    algorithm = ALGORITHMS[name].on("poisson")
    blocks = estimate_blocks(algorithm, setting_of(faults, network), values.copy(), seed, count)
    return tuple(map(np.concatenate, zip(*blocks, strict=True)))


@single_threaded_blas()
def laplacian_facts(edges, rates, size):
    incidence = np.eye(size)[[i for i, _ in edges]] - np.eye(size)[[j for _, j in edges]]
    laplacian = incidence.T @ (rates[:, None] * incidence)
    resistances = (incidence @ np.linalg.pinv(laplacian, hermitian=True) * incidence).sum(axis=1)
    return np.linalg.eigvalsh(laplacian)[1], resistances[rates > 0].max()


class PairwiseNode:
    def __init__(self, i, x, rates):
        self.x = x

    def value(self, t):
        return self.x

    def send(self, t, j):
        return self.x

    def hear(self, t, j, excess):
        self.x += excess / 2


class ContinuizedNode:
    def __init__(self, i, x, rates):
        self.x, self.z, self.last = x, x, 0.0
        self.gap, self.resistance = laplacian_facts(EDGES, rates, len(W))
        self.squared_speed = 0.45 * rates[rates > 0].min()

    def kept(self, t):
        return math.exp(-math.sqrt(2 * self.gap / self.resistance) * (t - self.last))

    def gamma(self, t):
        return (2 * self.gap * self.resistance) ** -0.5

    def value(self, t):
        return (self.x + self.z) / 2 + self.kept(t) * (self.x - self.z) / 2

    def send(self, t, j):
        x = self.value(t)
        self.x, self.z, self.last = x, self.x + self.z - x, t
        return x

    def hear(self, t, j, excess):
        self.x += excess / 2
        self.z += self.gamma(t) * excess


class GapFreeNode(ContinuizedNode):
    def kept(self, t):
        return (self.last / t) ** 14

    def gamma(self, t):
        return self.squared_speed * t / 7


class FlowsNode:
    def __init__(self, i, x, rates):
        self.first, self.weights, self.flows = x, W[i], {}

    def p(self, t):
        strength = 1 - W.diagonal().mean()
        return min(t + 1, math.sqrt(strength / 2 / NETWORK.gap)) / strength

    def value(self, t):
        return self.first + sum(self.flows.values())

    def send(self, t, j):
        return self.value(t) - self.flows.get(j, 0) / (self.p(t) * self.weights[j])

    def hear(self, t, j, excess):
        message, flow = self.send(t, j) + excess, self.flows.setdefault(j, 0)
        penalties = {k: self.p(t) * self.weights[k] for k in self.flows}
        d = 0.9 * (penalties[j] * (message - self.value(t)) - flow)
        self.flows[j] += d
        for k, penalty in penalties.items():
            self.flows[k] -= penalty * d / (1 + sum(penalties.values()))


NODES = dict(zip(NAMES, [PairwiseNode, ContinuizedNode, GapFreeNode, FlowsNode], strict=False))
FAULTS = [
    {},
    {"link_failure": UNEVEN, "sleep": 0.1},
    {"link_failure": 0.2, "burst": 3, "message_loss": 0.3},
    {"noise": 0.01, "bits": 6, "span": 2, "dither": True},
    {"bits": 4, "span": 2},
]
CASES = [
    (name, faults)
    for name in NODES
    for faults in FAULTS
    if not ALGORITHMS[name].on("poisson").unsupported_reason(setting_of(faults))
]


def success_rates(faults):
    down = np.array(list(UNEVEN.values())) if faults.get("link_failure") is UNEVEN else 0
    return np.ones(len(EDGES)) * (1 - down) * (1 - faults.get("sleep", 0)) ** 2


@pytest.mark.parametrize(("name", "faults"), CASES)
def test_it_does_what_separate_nodes_do_on_the_same_rings(name, faults):
    setting, signal = setting_of(faults), 1
    nodes = [NODES[name](i, x, success_rates(faults)) for i, x in enumerate(VALUES[:, signal])]
    source = clocks.PoissonClocks(setting, 7, with_times=True, with_links=True)
    distortion = source.distorting_faults(signal)
    estimates, _ = course(name, 12, faults, seed=7)
    for n in range(1, 13):
        rings, _ = source.advance(1)
        drawn = clocks.draw_distortion(distortion, len(rings.edges))
        for k, (t, edge) in enumerate(zip(rings.times, rings.edges, strict=True)):
            i, j = EDGES[edge]
            sent = np.array([nodes[i].send(t, j), nodes[j].send(t, i)])
            if "bits" in faults:
                levels = np.linspace(-2, 2, 2 ** faults["bits"])
                place = np.interp(sent, levels, range(len(levels)))
                sent = levels[(place + drawn.offsets[k]).astype(int)]
            arrived = sent + (drawn.errors[k] if "noise" in faults else 0)
            for end, (v, other) in enumerate([(i, j), (j, i)]):
                if not len(rings.hears) or rings.hears[k, end]:
                    nodes[v].hear(t, other, arrived[1 - end] - sent[end])
        expected = [node.value(n) for node in nodes]
        np.testing.assert_allclose(estimates[n, :, signal], expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("faults", FAULTS[:2])
def test_path_averaging_does_what_a_plain_router_does(faults):
    estimates, messages = course("geographic", 6, faults, seed=7)
    random, x = np.random.default_rng([7, ROUTE_STREAM]), VALUES.copy()
    rates = dict(zip(EDGES, success_rates(faults), strict=True))
    graph = nx.Graph([(*edge, {"rate": rate}) for edge, rate in rates.items() if rate])
    hops = 0
    while True:
        source, target = (int(random.random() * len(x)) for _ in range(2))
        path, distance = (
            [source],
            np.linalg.norm(NETWORK.positions - NETWORK.positions[target], axis=1),
        )
        while (step := min([path[-1], *sorted(graph[path[-1]])], key=distance.__getitem__)) != path[
            -1
        ]:
            for _ in range(16):
                hops += 1
                if not faults or random.random() < graph[path[-1]][step]["rate"]:
                    path.append(step)
                    break
            else:
                break
        if 2 * hops > messages[-1]:
            break
        x[path] = x[path].mean(axis=0)
    np.testing.assert_allclose(estimates[-1], x, rtol=0, atol=1e-13)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    name=st.sampled_from(NAMES),
    size=st.integers(2, 12),
    seed=st.integers(0, 99),
    failure=st.sampled_from([0, 0.5]),
    sleep=st.sampled_from([0, 0.2]),
)
def test_it_is_affine_keeps_the_sum_and_reaches_the_mean(name, size, seed, failure, sleep):
    network = sg.network(f"geometric:{size},radius=0.9,seed={seed}", largest_component=True)
    a, b = np.random.default_rng(seed).standard_normal((2, len(network)))
    values, faults = (
        np.column_stack([a, b, 2 * a - b + 5]),
        {"link_failure": failure, "sleep": sleep},
    )
    x, messages = course(name, 600, faults, network=network, values=values, seed=seed)
    np.testing.assert_allclose(x[..., 2], 2 * x[..., 0] - x[..., 1] + 5, atol=1e-9)
    np.testing.assert_allclose(x[-1] - values.mean(axis=0), 0, atol=1e-5)
    assert messages[0] == 0 and (np.diff(messages) >= 0).all()
    if name != "flows":
        np.testing.assert_allclose(x.sum(axis=1) - values.sum(axis=0), 0, atol=1e-9)
    if name in ("pairwise", "geographic"):
        assert (np.diff(x.max(axis=1), axis=0) <= 1e-14).all()


@pytest.mark.parametrize("faults", ["message_loss=0.9", "dead=0.2", "link_failure=0.3,burst=10"])
def test_flows_finds_the_true_mean_and_is_told_nothing(faults):
    ds = sg.average(NETWORK, VALUES, algorithm="flows", clock="poisson", faults=faults)
    assert ds.attrs["outcome"] == "converged"
    np.testing.assert_allclose(ds.x - VALUES.mean(axis=0), 0, atol=1e-5)


def test_pairwise_says_that_it_agrees_on_a_wrong_value_under_loss():
    with pytest.warns(sg.GossipWarning):
        ds = sg.average(NETWORK, VALUES, algorithm="pairwise", faults="message_loss=0.3")
    assert ds.attrs["outcome"] == "agreed on a wrong value"


@pytest.mark.parametrize(
    ("name", "usual"),
    [
        ("pairwise", 2152),
        ("continuized", 164),
        ("continuized-epd", 274),
        ("flows", 224),
        ("geographic", 57),
    ],
)
def test_the_exchanges_that_a_grid_takes(name, usual):
    values = np.random.default_rng(0).standard_normal(1024)
    ds = sg.average("grid:32x32", values, algorithm=name, clock="poisson")
    assert ds.attrs["outcome"] == "converged" and ds.n[-1] <= 1.25 * usual
    assert ds.messages[-1] == pytest.approx(2 * 1984 * int(ds.n[-1]), rel=0.02)


@pytest.mark.parametrize("name", ["continuized", "continuized-epd"])
def test_the_continuized_pair_survives_failures_on_a_ring(name):
    values = np.random.default_rng(0).standard_normal(200)
    ds = sg.average("ring:200", values, algorithm=name, faults="link_failure=0.3,sleep=0.1")
    assert ds.attrs["outcome"] == "converged"


def test_the_mean_of_pairwise_diffuses_on_a_network_of_several_batches():
    # Exchanges at the rate r take the expected values to exp(−r t L / 2) x.
    ring, signs = sg.network("ring:140000"), (-1.0) ** np.arange(140_000)
    for failure in (0, 0.5):
        x, messages = course(
            "pairwise", 2, {"link_failure": failure}, network=ring, values=signs[:, None]
        )
        expected = np.exp(-2 * (1 - failure) * np.arange(3))
        np.testing.assert_allclose(x[..., 0] @ signs / len(signs), expected, atol=0.006)
        np.testing.assert_allclose(messages, 2 * len(signs) * np.arange(3), rtol=0.01)


def test_the_gap_free_one_spreads_as_its_equation_says():
    # The variance solves v″ + 15 v′ / t = 2c² + 8 / t. The ring takes several batches a unit.
    sites = np.arange(70_000) % 200 - 100
    values = (sites == 0)[:, None] * 1.0
    x, _ = course("continuized-epd", 40, network=sg.network("ring:70000"), values=values)
    variance = x[-1, :, 0] @ sites**2 / values.sum()
    assert variance == pytest.approx(0.45 * 40**2 / 16 + 8 * 40 / 15, rel=0.03)


def test_the_clocks_and_the_faults_have_their_rates():
    ring = sg.network("ring:3")
    faults = {"link_failure": {(0, 1): 0.5}, "message_loss": {(1, 2): 0.4, (2, 1): 0}, "sleep": 0.1}
    source = clocks.PoissonClocks(setting_of(faults, ring), 0, with_times=True, with_links=True)
    rings, messages = source.advance(40_000)
    heard = [rings.hears[rings.edges == edge].sum(axis=0) / 40_000 for edge in range(3)]
    np.testing.assert_allclose(heard, 0.81 * np.array([[0.5, 0.5], [1, 1], [1, 0.6]]), rtol=0.03)
    assert messages[-1] == pytest.approx(6 * 0.9 * 40_000, rel=0.01)
    waits = np.diff(rings.times[rings.edges == 1])
    assert scipy.stats.kstest(0.81 * waits, "expon").pvalue > 1e-3


def test_outages_have_their_share_and_their_length():
    setting = setting_of("link_failure=0.25,burst=8", sg.network("path:2"))
    rings, _ = clocks.PoissonClocks(setting, 0, with_times=False, with_links=True).advance(200_000)
    counts = np.diff(rings.stops)
    assert counts.mean() == pytest.approx(0.75, rel=0.02)
    # The state of the link forgets itself at the rate 1 / (8 × 0.75).
    assert np.cov(counts[6:], counts[:-6])[0, 1] == pytest.approx(0.25 * 0.75 / math.e, rel=0.12)


@pytest.mark.parametrize("name", NAMES)
def test_a_seed_gives_one_result_whatever_the_threads_the_length_and_the_signals(name):
    grid, faults = sg.network("grid:8x8"), "link_failure=0.1"
    values = np.random.default_rng(0).standard_normal((64, 3))
    with call_context(workers=1):
        alone, _ = course(name, 530, faults, network=grid, values=values[:, 2:])
    with call_context(workers=3):
        together, _ = course(name, 700, faults, network=grid, values=values)
    np.testing.assert_array_equal(together[:531, :, 2:], alone)
    assert (course(name, 1, faults, network=grid, values=values, seed=1)[0] != together[:2]).any()


@pytest.mark.parametrize(
    "spec", ["ring:9", "geometric:300,seed=0", "percolation:20x20,p=0.8,seed=0"]
)
def test_the_gap_and_the_largest_resistance_are_those_of_the_dense_laplacian(spec):
    network = sg.network(spec, largest_component=True)
    edges = np.argwhere(np.triu(network.matrix.toarray(), 1))
    for rates in (np.full(len(edges), 0.7), np.random.default_rng(0).uniform(0.1, 1, len(edges))):
        expected = laplacian_facts(edges, rates, len(network))
        np.testing.assert_allclose(gap_and_resistance(network, rates), expected, rtol=0.01)


def test_the_resistance_errs_on_the_high_side_where_it_is_not_solved():
    assert 0.5 <= gap_and_resistance(sg.network("torus:24x24"), np.ones(1152))[1] < 0.6
    expander = sg.network("regular:12000,degree=3,seed=0")
    assert gap_and_resistance(expander, np.full(18_000, 0.5))[1] == 2


@pytest.mark.parametrize("name", ["pairwise", "continuized", "continuized-epd", "geographic"])
def test_the_weights_do_not_matter(name):
    walk = sg.network("geometric:24,seed=1", weights="degree")
    runs = (
        sg.average(each, VALUES, 9, algorithm=name, faults="dead=0.1") for each in (NETWORK, walk)
    )
    np.testing.assert_allclose(*(ds.x for ds in runs))


def placed(*positions):
    graph = nx.path_graph(len(positions))
    for node, position in enumerate(positions):
        graph.nodes[node].update({} if position is None else {"x": position, "y": 0.0})
    return graph


@pytest.mark.parametrize(
    ("name", "network", "arguments", "reason"),
    [
        ("geographic", placed(None, None, None), {}, "position"),
        ("geographic", placed(0.0, None, 1.0), {}, "position.*some"),
        ("geographic", placed(1.0, 1.0, 1.0), {}, "all the same"),
        ("geographic", "path:3", {"faults": "message_loss=0.1"}, "come back.*push-sum"),
        ("continuized", "path:3", {"faults": "link_failure=0.1,burst=5"}, "outage.*flows"),
        ("continuized-epd", "path:3", {"faults": "noise=0.1"}, "noise.*flows"),
        ("flows", "path:3", {"faults": "delay=1", "clock": "poisson"}, "takes no time"),
        ("pairwise", "path:3", {"restart": 5}, "restart"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(name, network, arguments, reason):
    with pytest.raises(sg.InputError, match=reason):
        sg.average(network, [1, 2, 3], algorithm=name, **arguments)


@pytest.mark.parametrize("scale", [1.0, 1e300, 1e-300])
def test_path_averaging_reaches_nodes_that_share_a_place(scale):
    graph = placed(*(scale * np.array([0, 0, 1, 1, 0.5])))
    ds = sg.average(graph, [1, 2, 3, 4, 10], algorithm="geographic")
    np.testing.assert_allclose(ds.x, 4, atol=1e-4)


SECOND_PROCESS = """
import sys
import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS

[algorithm.on("poisson") for algorithm in ALGORITHMS.values()]
import spectralgossip.engines.events
assert "numba" not in sys.modules

from numba.core.event import install_recorder
with install_recorder("numba:compile") as compilations:
    for name in sys.argv[1:]:
        sg.average("grid:2x3", range(6), 2, algorithm=name, clock="poisson")
assert not compilations.buffer
"""


def test_numba_waits_until_it_is_needed_and_a_second_process_compiles_nothing():
    for name in NAMES:
        course(name, 1)
    subprocess.run([sys.executable, "-c", SECOND_PROCESS, *NAMES], check=True, env=os.environ)
