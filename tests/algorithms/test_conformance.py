"""What every registered algorithm must do, and that new kinds need no change to an engine."""

import json
import pickle
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import (
    Advice,
    Algorithm,
    PolynomialAlgorithm,
    Requirements,
    Setting,
)
from spectralgossip.algorithms.messages import Inbox
from spectralgossip.networks.arcs import arcs_of
from spectralgossip.studies.survey import Survey

NETWORK = sg.network("geometric:24,seed=1")
VALUES = 3 + np.random.default_rng(0).standard_normal((len(NETWORK), 2))


class Accounts(NamedTuple):
    x: np.ndarray
    first: np.ndarray
    flows: np.ndarray


class Ledger(Algorithm):
    """Keeps what has flowed along each arc, and sends each neighbour a message of its own."""

    name = "ledger"
    requirements = Requirements(sends_on_arcs=True)

    def start(self, x, arcs):
        return Accounts(x, x, 0.0 * arcs.spread(x))

    def send(self, state, step, arcs):
        x, _, flows = state
        return flows - arcs.weights * arcs.spread(x)

    def update(self, state, step, inbox):
        _, first, flows = state
        own = self.send(state, step, inbox.arcs)
        flows = flows + inbox.heard * ((own - inbox.messages) / 2 - flows)
        return Accounts(first + inbox.arcs.total(flows), first, flows)


class Spelt(PolynomialAlgorithm):
    """Jacobi from the messages on the arcs, without the engine's product."""

    name = "spelt"
    steps = staticmethod(ALGORITHMS["jacobi"].steps)

    def update(self, state, step, inbox):
        plain = Inbox()
        plain.arcs, plain.messages, plain.heard = inbox.arcs, inbox.messages, inbox.heard
        return super().update(state, step, plain)


@pytest.fixture(params=[*ALGORITHMS, "ledger"])
def name(request, monkeypatch):
    monkeypatch.setitem(ALGORITHMS.entries, "ledger", Ledger())
    return request.param


def home_of(name):
    """A network on which the algorithm can run."""
    if ALGORITHMS[name].unsupported_reason(Setting(network=NETWORK)):
        return sg.network(f"{name}:{len(NETWORK)}")
    return NETWORK


def test_it_has_its_name_and_can_be_described_and_sent(name):
    algorithm = ALGORITHMS[name]
    assert algorithm.name == name
    copy = pickle.loads(pickle.dumps(algorithm))
    assert json.dumps(copy.describe()) == json.dumps(algorithm.describe())


def test_it_reaches_the_mean_and_leaves_the_values_alone(name):
    values = VALUES.copy()
    ds = sg.average(home_of(name), values, algorithm=name, tolerance=1e-3)
    assert ds.attrs["outcome"] == "converged"
    assert np.abs(ds.x - VALUES.mean(axis=0)).max() < 1e-2
    assert (values == VALUES).all()


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
def test_the_studies_agree_on_it(name):
    algorithm, network = ALGORITHMS[name], home_of(name)
    run = {"link_failure": 0.2, "seed": 5, "clock": algorithm.requirements.clock}
    if algorithm.unsupported_reason(Setting(network=network, faults=sg.Faults(link_failure=0.2))):
        del run["link_failure"]
    ds = sg.average(network, VALUES, 9, algorithm=name, **run)
    compared = sg.compare(network, 9, algorithms="all", values=VALUES, tolerance=1, **run)
    for measure in ("error", "bias", "disagreement", "messages"):
        np.testing.assert_array_equal(compared[measure].sel(algorithm=name), ds[measure])
    for x in sg.evolve(network, VALUES, [0, 1, 7], algorithm=name):
        np.testing.assert_allclose(x, sg.average(network, VALUES, x.n, algorithm=name).x)


def test_it_keeps_the_mean_through_restarts_or_refuses_them(name):
    algorithm, run = ALGORITHMS[name], {"algorithm": name, "restart": 4}
    if algorithm.requirements.can_restart and algorithm.requirements.clock == "rounds":
        ds = sg.average(home_of(name), VALUES, 9, **run)
        np.testing.assert_allclose(ds.x.mean("node"), VALUES.mean(axis=0), rtol=1e-13)
    else:
        with pytest.raises(sg.InputError, match="restart"):
            sg.average(home_of(name), VALUES, 9, **run)


def test_it_has_coefficients_or_says_why_not(name):
    if not isinstance(ALGORITHMS[name], PolynomialAlgorithm):
        with pytest.raises(sg.InputError, match="no coefficients, as it"):
            sg.coefficients(NETWORK, 5, algorithm=name)
        return
    short, long = (sg.coefficients(NETWORK, n, algorithm=name) for n in (5, 40))
    np.testing.assert_allclose(long.a + long.b - long.c - long.get("e", 0), 1)
    assert long.c[0] == 0 and short.equals(long.isel(n=slice(5)))


@pytest.mark.filterwarnings("ignore:Nesterov diverges here")
def test_it_runs_on_a_lattice_or_says_why_not(name):
    if ALGORITHMS[name].unsupported_reason(Setting(1.0)):
        with pytest.raises(sg.InputError, match="finite network"):
            sg.evolve("line", [1], 3, algorithm=name)
        return
    ring, x0 = sg.network("ring:9", weights="max-degree"), np.arange(9.0)
    on_lattice = sg.evolve("line", x0, 6, algorithm=name, alpha=1, periodic=True)
    on_ring = sg.evolve(ring, x0, 6, algorithm=name, alpha=1)
    np.testing.assert_allclose(on_lattice.values.ravel(), on_ring.values.ravel())


@pytest.mark.filterwarnings("ignore:Nesterov diverges here")
def test_it_is_a_field_of_simulate_or_says_why_not(name):
    if ALGORITHMS[name].unsupported_reason(Setting(1.0)):
        with pytest.raises(sg.InputError, match="finite network"):
            sg.simulate("line", 3, fields=name)
        return
    (field,) = sg.simulate("line", 4, alpha=1, fields=name).values()
    ring = sg.network("ring:9", weights="max-degree")
    on_ring = sg.evolve(ring, np.eye(9)[4], 4, algorithm=name, alpha=1)
    np.testing.assert_allclose(field.values.ravel(), on_ring.values.ravel(), atol=1e-14)


def test_its_nodes_agree_with_average_or_it_says_why_it_has_none(name):
    network, needs = home_of(name), ALGORITHMS[name].requirements
    if not needs.is_local or needs.clock != "rounds" or needs.has_steps_on_arcs:
        with pytest.raises(sg.InputError, match="so it has no programs"):
            sg.deploy.programs(network, 4, algorithm=name)
        return
    programs = sg.deploy.programs(network, 4, algorithm=name).values()
    nodes = {
        each.node: sg.deploy.Node(sg.deploy.Program.from_json(each.to_json()), value)
        for each, value in zip(programs, VALUES, strict=True)
    }
    for _ in range(4):
        sent = {label: node.send() for label, node in nodes.items()}
        for label, node in nodes.items():
            node.receive({other: sent[other][label] for other in node.senders})
    expected = sg.average(network, VALUES, 4, algorithm=name).x
    np.testing.assert_allclose([node.estimate for node in nodes.values()], expected, rtol=1e-12)


def test_its_state_and_its_steps_have_named_fields(name):
    algorithm, network = ALGORITHMS[name], home_of(name)
    if algorithm.requirements.clock != "rounds":
        assert algorithm.step_type is None
        return
    assert algorithm.start(VALUES.copy(), arcs_of(network))._fields
    (step,) = algorithm.schedule(Setting(network=network), 1)
    assert algorithm.step_type == (type(step) if isinstance(step, tuple) else None)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_manual_shows_its_docstring(name):
    reference = (Path(__file__).parents[2] / "docs" / "api.rst").read_text("utf-8")
    for kind in {type(ALGORITHMS[name]), type(ALGORITHMS[name].on("poisson"))}:
        assert f"autoclass:: {kind.__module__}.{kind.__name__}()" in reference


def test_survey_tries_every_algorithm_that_nodes_can_run_in_rounds(monkeypatch):
    monkeypatch.setitem(ALGORITHMS.entries, "ledger", Ledger())
    tried, run = set(), Survey._attempt

    def noted(self, network, algorithm, *rest):
        tried.add(algorithm.name)
        return run(self, network, algorithm, *rest)

    monkeypatch.setattr(Survey, "_attempt", noted)
    sg.survey([NETWORK, home_of("one-peer")], tolerance=1e-2)
    in_rounds = {name for name, each in ALGORITHMS.items() if each.requirements.clock == "rounds"}
    assert tried == in_rounds - {"optimal"}


class _OracleAdvice(Advice):
    def is_safe(self, setting):
        return True

    def mixing_time(self, setting):
        return 0.1


class Oracle(Algorithm):
    """Cheats, so that it beats every true algorithm."""

    name = "oracle"
    advice = _OracleAdvice()

    def update(self, state, step, inbox):
        return state._replace(x=np.ones_like(state.x) * state.x.mean(axis=0))


@pytest.mark.parametrize("faults", [None, "message_loss=0.1"])
def test_a_registered_algorithm_that_is_faster_wins_the_survey(faults, monkeypatch):
    monkeypatch.setitem(ALGORITHMS.entries, "oracle", Oracle())
    ds = sg.survey(NETWORK, faults=faults).squeeze()
    assert (ds.best, ds.rounds) == ("oracle", 1)


def test_a_registered_algorithm_that_is_safe_and_faster_is_chosen_under_faults(monkeypatch):
    monkeypatch.setitem(ALGORITHMS.entries, "oracle", Oracle())
    assert sg.average(NETWORK, VALUES, faults="message_loss=0.1").algorithm == "oracle"
    assert sg.average(NETWORK, VALUES).algorithm == "fitted"


def test_compare_keeps_its_seven_when_more_are_registered(monkeypatch):
    monkeypatch.setitem(ALGORITHMS.entries, "ledger", Ledger())
    assert sg.compare(NETWORK, 1, tolerance=1).sizes["algorithm"] == 7


def test_the_arcs_see_the_failures_that_the_product_does():
    run = {"alpha": 1, "link_failure": 0.3, "seed": 2}
    spelt, fused = (sg.average(NETWORK, VALUES, 9, algorithm=a, **run) for a in (Spelt(), "jacobi"))
    np.testing.assert_allclose(spelt.x, fused.x, rtol=1e-12)


def test_state_on_edges_gives_the_iteration_that_it_stands_for():
    lazy = (NETWORK.matrix.toarray() + np.eye(len(NETWORK))) / 2
    x = sg.average(NETWORK, VALUES, 6, algorithm=Ledger()).x
    np.testing.assert_allclose(x, np.linalg.matrix_power(lazy, 6) @ VALUES)


NODES_APART = """
import json, sys
from types import SimpleNamespace
import numpy as np
from spectralgossip.algorithms.base import PolynomialAlgorithm
from spectralgossip.algorithms.messages import Inbox

class Deployed(PolynomialAlgorithm):
    steps = None

matrix, values, steps = json.load(sys.stdin)
rule, inboxes, states = Deployed(), [], []
for i, row in enumerate(np.float32(matrix)):
    inbox = Inbox()
    inbox.sources = [j for j in np.flatnonzero(row) if j != i]
    inbox.heard, inbox.arcs = 1, SimpleNamespace(
        weights=row[inbox.sources, None], spread=lambda x: x, total=lambda y: y.sum(axis=0)
    )
    inboxes.append(inbox)
    states.append(rule.start(np.float32(values[i]), inbox.arcs))
for step in map(rule.step_type._make, steps):
    sent = np.array([rule.send(s, step, inbox.arcs) for s, inbox in zip(states, inboxes)])
    for i, inbox in enumerate(inboxes):
        inbox.messages = sent[inbox.sources]
        states[i] = rule.update(states[i], step, inbox)
assert not {"scipy", "xarray"} & set(sys.modules)
assert rule.estimate(states[0]).dtype == np.float32
print([rule.estimate(state).tolist() for state in states])
"""


def test_nodes_that_run_apart_need_no_scipy_and_agree_with_average():
    steps = list(ALGORITHMS["fitted"].schedule(Setting(network=NETWORK), 8))
    given = json.dumps([NETWORK.matrix.toarray().tolist(), VALUES.tolist(), steps])
    printed = subprocess.check_output([sys.executable, "-c", NODES_APART], input=given, text=True)
    np.testing.assert_allclose(json.loads(printed), sg.average(NETWORK, VALUES, 8).x, rtol=1e-5)
