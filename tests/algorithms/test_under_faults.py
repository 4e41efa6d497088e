"""The algorithms for imperfect links, against plain nodes that get the same messages."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Setting
from tests.engines.spy import deliveries

NETWORK = sg.network("geometric:16,radius=0.35,seed=2")
GRID = sg.network("grid:16x16")
ARCS = sg.network(nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 1)]), directed=True)
EVERYTHING = "link_failure=0.2,burst=12,message_loss=0.2,delay=2,sleep=0.1"


def noise(network, seed=0):
    return np.random.default_rng(seed).standard_normal(len(network))


class SimpleNode:
    def __init__(self, network, i, value, rounded):
        row = network.matrix.toarray()[i]
        self.weights = {j: w for j, w in enumerate(row) if w and j != i}
        self.receivers = [j for j in network.matrix.toarray()[:, i].nonzero()[0] if j != i]
        self.x, self.rounded = value, rounded

    def send(self, n):
        return dict.fromkeys(self.receivers, self.x)

    def receive(self, n, came):
        self.x += sum(self.weights[j] * (m - self.rounded(self.x)) for j, m in came.items())


class FlowsNode(SimpleNode):
    """In the variables z of relaxed ADMM, and not in flows."""

    def start(self, steps):
        self.steps, self.first, self.p = steps, self.x, 0
        self.z, self.agreed, self.silence = (dict.fromkeys(self.weights, 0.0) for _ in range(3))
        self.unmet = set(self.weights)

    def send(self, n):
        p = self.steps[n][0]
        self.z = {j: self.z[j] + (p - self.p) * w * self.x for j, w in self.weights.items()}
        self.p = p
        self.said = {j: 2 * self.x - self.z[j] / (p * w) for j, w in self.weights.items()}
        return self.said

    def receive(self, n, came):
        p, theta, _ = self.steps[n]
        self.unmet -= set(came)
        for j in self.weights:
            self.silence[j] = 0 if j in came else self.silence[j] + len(came) / len(self.weights)
        live = sum(silence < 4.0001 for silence in self.silence.values())
        for j, w in self.weights.items():
            if j in came:
                self.z[j] += theta * (p * w * came[j] - self.z[j])
                self.agreed[j] = p * w * (came[j] - self.said[j]) / 2
            elif self.silence[j] > 4.0001:
                share = 1 if live >= 2 or j in self.unmet else min(1, 0.2 / p)
                self.z[j] += share * (self.agreed[j] + p * w * self.x - self.z[j])
        self.x = (self.first + sum(self.z.values())) / (1 + p * sum(self.weights.values()))


class PushSumNode(SimpleNode):
    def start(self, steps):
        self.held, self.total, self.known = np.array([self.x, 1]), np.zeros(2), {}

    def send(self, n):
        self.held = self.held / (1 + len(self.receivers))
        self.total = self.total + self.held
        return dict.fromkeys(self.receivers, self.total)

    def receive(self, n, came):
        self.held = self.held + sum(total - self.known.get(j, 0) for j, total in came.items())
        self.known |= came
        self.x = self.held[0] / self.held[1]


def by_hand(kind, network, values, rounds, faults, steps=None, rounded=lambda x: x):
    nodes = [kind(network, i, value, rounded) for i, value in enumerate(values)]
    for node in nodes if hasattr(kind, "start") else ():
        node.start(steps)
    stamps, sent = deliveries(network, rounds, faults, seed=3), []
    for n in range(rounds):
        sent.append([{j: rounded(m) for j, m in node.send(n).items()} for node in nodes])
        for i, node in enumerate(nodes):
            due = {j: row[n] for (to, j), row in stamps.items() if to == i and row[n] >= 0}
            node.receive(n, {j: sent[int(stamp)][j][i] for j, stamp in due.items()})
    return [node.x for node in nodes]


@pytest.mark.filterwarnings("ignore:.*wrong value")
@pytest.mark.parametrize("faults", ["", "link_failure=0.3", EVERYTHING])
@pytest.mark.parametrize(
    ("name", "kind", "network"),
    [
        ("simple", SimpleNode, NETWORK),
        ("flows", FlowsNode, NETWORK),
        ("flows", FlowsNode, sg.network("ring:9")),
        ("push-sum", PushSumNode, NETWORK),
        ("push-sum", PushSumNode, ARCS),
    ],
)
def test_it_does_what_plain_nodes_do(name, kind, network, faults):
    values = 5 + noise(network)
    steps = list(ALGORITHMS[name].schedule(Setting(network=network), 30))
    ds = sg.average(network, values, 30, algorithm=name, faults=faults, seed=3)
    np.testing.assert_allclose(ds.x, by_hand(kind, network, values, 30, faults, steps), rtol=1e-7)


@pytest.mark.parametrize(("name", "kind"), [("simple", SimpleNode), ("flows", FlowsNode)])
def test_with_rounded_messages_too(name, kind):
    def rounded(x):
        return min((level - 31.5 for level in range(64)), key=lambda level: abs(level - x))

    values, faults = 5 + 4 * noise(NETWORK), sg.Faults(bits=6, span=31.5, link_failure=0.2)
    steps = list(ALGORITHMS[name].schedule(Setting(network=NETWORK, faults=faults), 12))
    expected = by_hand(kind, NETWORK, values, 12, "link_failure=0.2", steps, rounded)
    ds = sg.average(NETWORK, values, 12, algorithm=name, faults=faults, seed=3)
    np.testing.assert_allclose(ds.x, expected, rtol=1e-9)


@st.composite
def networks(draw):
    size, seed = draw(st.integers(2, 10)), draw(st.integers(0, 99))
    graph = nx.gnp_random_graph(size, draw(st.sampled_from([0, 0.3, 1])), seed)
    return sg.network(nx.compose(graph, nx.random_labeled_tree(size, seed=seed)))


RATES = st.sampled_from([0, 0.1, 0.4])
FAULTS = st.fixed_dictionaries(
    {"link_failure": st.just(0.2), "message_loss": RATES, "sleep": RATES, "dead": RATES},
    optional={"burst": st.integers(1, 30), "delay": st.integers(0, 5)},
)


@settings(max_examples=20)
@given(networks(), FAULTS, st.sampled_from(["flows", "push-sum"]), st.integers(0, 99))
def test_it_reaches_the_true_mean_under_any_faults(network, faults, name, seed):
    values = 100 + noise(network, seed)
    faults["dead"] *= name == "flows"
    ds = sg.average(network, values, algorithm=name, faults=faults, seed=seed)
    assert ds.attrs["outcome"] == "converged"
    np.testing.assert_allclose(ds.x, values.mean(), atol=1e-5 * values.std(), rtol=0)
    np.testing.assert_allclose(ds.error**2, ds.bias**2 + ds.disagreement**2, rtol=1e-9)


@settings(max_examples=15)
@given(networks(), FAULTS, st.floats(-1e3, 1e3))
def test_flows_does_not_depend_on_the_level_of_the_values(network, faults, level):
    # The least noise makes the run start from the true values, and not from centred ones.
    values, faults = noise(network), faults | {"noise": 1e-300}
    low, high = (sg.average(network, values + c, 20, faults=faults).x for c in (0, level))
    np.testing.assert_allclose(high - level, low, atol=1e-9)


@settings(max_examples=15)
@given(networks(), RATES, RATES, st.booleans())
def test_simple_gossip_keeps_the_mean_where_it_is_said_to(network, failure, sleep, dither):
    faults = sg.Faults(link_failure=failure, sleep=sleep, bits=4, span=9, dither=dither)
    assert (
        sg.average(network, noise(network), 20, algorithm="simple", faults=faults).bias.max()
        < 1e-13
    )


def test_flows_stays_fast_through_long_outages_and_dead_links():
    def rounds(faults, algorithm="flows"):
        ds = sg.average(GRID, noise(GRID), algorithm=algorithm, faults=faults)
        assert ds.attrs["outcome"] == "converged"
        return ds.n.values[-1]

    perfect = rounds(None)
    assert perfect <= 1.3 * rounds(None, "fitted")
    assert rounds("link_failure=0.1") < rounds("link_failure=0.1", "simple") / 10
    assert rounds("message_loss=0.9") < 12 * perfect
    assert rounds("dead=0.02") < 1.3 * perfect
    assert rounds("link_failure=0.05,burst=200") < 2 * perfect
    assert rounds({"message_loss": {(0, 1): 1, (1, 0): 0, (40, 56): 1}}) < 1.5 * perfect


def test_on_a_slow_network_flows_is_nearly_as_fast_as_fitted_and_bears_heavy_loss():
    ring = sg.network("ring:64")
    fitted, flows = sg.compare(ring, algorithms="fitted,flows", tolerance=1e-6).rounds
    assert flows <= 1.25 * fitted
    assert sg.average(ring, noise(ring), faults="message_loss=0.9").n[-1] < 15 * flows


def test_push_sum_keeps_the_mass_when_its_links_change():
    graphs = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2)]), nx.Graph([(1, 3), (1, 0)])]
    ds = sg.average(graphs, [1, 5, 0, 2], faults="message_loss=0.3,delay=2")
    assert (ds.algorithm, ds.attrs["outcome"]) == ("push-sum", "converged")


def test_advection_is_a_flow_without_sources_on_the_edges():
    network, size = sg.network("grid:7x7"), 49
    stirred, twice = (sg.average(network, np.eye(size), n, algorithm="advection").x for n in (1, 2))
    flow = stirred.values - network.matrix.toarray()
    np.testing.assert_allclose(flow, -flow.T, atol=1e-14)
    np.testing.assert_allclose(flow.sum(axis=1), 0, atol=1e-14)
    assert abs(flow).max() >= 0.19 and not flow[network.matrix.toarray() == 0].any()
    np.testing.assert_allclose(twice, stirred.values @ stirred.values, atol=1e-14)


@pytest.mark.filterwarnings("ignore:.*wrong value")
def test_advection_does_what_plain_nodes_do_with_its_weights():
    matrix = sg.average(NETWORK, np.eye(len(NETWORK)), 1, algorithm="advection").x.values
    x = values = noise(NETWORK)
    came = deliveries(NETWORK, 3, "message_loss=0.3")
    for n in range(3):
        x = [
            own
            + sum(
                matrix[i, j] * (x[j] - own)
                for (to, j), row in came.items()
                if to == i and row[n] >= 0
            )
            for i, own in enumerate(x)
        ]
    ds = sg.average(NETWORK, values, 3, algorithm="advection", faults="message_loss=0.3")
    np.testing.assert_allclose(ds.x, x, atol=1e-13)


def test_advection_beats_simple_gossip_and_is_simple_gossip_on_a_tree():
    simple, stirred = sg.compare(GRID, 1500, algorithms="simple,advection", tolerance=1e-5).rounds
    assert stirred < simple / 2.5
    tree = nx.balanced_tree(2, 3)
    nx.set_node_attributes(tree, {k: (k % 4, k * k % 7) for k in tree}, "pos")
    error = sg.compare(tree, 9, algorithms="simple,advection", tolerance=1).error
    np.testing.assert_allclose(*error)
