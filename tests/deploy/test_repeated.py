"""Nodes that go on: moving values, endless programs, faults, mappings, tensors and pickles."""

import copy
import pickle
from collections import OrderedDict

import array_api_strict as strict
import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.deploy import Node, Program, programs

VALUES = np.random.default_rng(0).standard_normal((16, 120)).cumsum(axis=1)


def nodes_of(plan, values):
    return [Node(Program.from_json(plan[k].to_json()), values[k]) for k in plan]


def exchange(nodes, rounds=1, loss=0.0, seed=0):
    random = np.random.default_rng(seed)
    for _ in range(rounds):
        sent = [node.send() for node in nodes]
        for k, node in enumerate(nodes):
            node.receive({j: sent[j][k] for j in node.senders if random.random() >= loss})
    return [node.estimate for node in nodes]


@pytest.mark.parametrize(
    ("network", "algorithm"), [("path:6", "flows"), ("one-peer:6", "push-sum")]
)
def test_nodes_follow_a_moving_mean_with_the_numbers_of_average(network, algorithm):
    values, plan = VALUES[:6], programs(network, endless=True)
    expected, nodes = sg.average(network, values, moving=True), nodes_of(plan, values[:, 0])
    assert plan[0].algorithm == expected.algorithm == algorithm
    for n in range(1, 120):
        for node, value in zip(nodes, values[:, n], strict=True):
            node.update(value)
        np.testing.assert_allclose(exchange(nodes), expected.x[n], atol=1e-11)
    np.testing.assert_allclose(exchange(nodes, 120, 0.3), values[:, -1].mean(), atol=1e-6)
    assert not nodes[0].is_done


def test_an_endless_program_has_every_step_of_a_long_one():
    endless = programs("ring:100", tolerance=0.1, endless=True)[0]
    long = programs("ring:100", 1000, algorithm="flows")[0]
    assert endless.steps == long.steps and len(long.steps) > 100 and endless.rounds is None
    assert '"version": 2' in endless.to_json() and '"version": 1' in long.to_json()


@pytest.mark.parametrize(
    ("network", "algorithm"),
    [("path:6", "fitted"), ("path:6", "fitted-exact"), ("one-peer:6", "one-peer")],
)
def test_other_endless_programs_stay_at_the_mean_and_refuse_a_new_value(network, algorithm):
    nodes = nodes_of(programs(network, algorithm=algorithm, endless=True), VALUES[:, 0])
    np.testing.assert_allclose(exchange(nodes, 61), VALUES[:6, 0].mean(), atol=1e-9)
    with pytest.raises(sg.InputError, match=f"{algorithm} can't follow a moving mean"):
        nodes[0].update(1.0)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(np.ones(3), r"shape \(3,\), where .* \(2,\)"), ([1, np.nan], "NaN"), ({"a": 1.0}, "key")],
)
def test_a_bad_new_value_changes_nothing(value, cause):
    node = Node(programs("path:3", endless=True)[0], np.zeros(2))
    with pytest.raises(sg.InputError, match=cause):
        node.update(value)
    assert not node.estimate.any()


@pytest.mark.parametrize("keeps_mail", [False, True])
def test_flows_converges_with_mailboxes_at_unequal_rates_and_heals_after_a_reboot(keeps_mail):
    plan, values = programs("grid:2x4", endless=True), VALUES[:8, 0]
    nodes, mail = nodes_of(plan, values), [{} for _ in values]
    rates, random = np.geomspace(1, 10, 8), np.random.default_rng(0)

    def error_after_turns():
        for k in random.choice(8, 3000, p=rates / rates.sum()):
            nodes[k].receive(mail[k])
            mail[k] = mail[k] if keeps_mail else {}
            for j, message in nodes[k].send().items():
                mail[j][k] = message
        return max(abs(node.estimate - values.mean()) for node in nodes)

    assert error_after_turns() < 1e-6
    values = values + 5 * (np.arange(8) == 2)
    nodes[2] = Node(plan[2], values[2])
    assert error_after_turns() < 1e-6


@pytest.mark.parametrize("faults", ["message_loss=0.3", "link_failure=0.3,delay=2", "sleep=0.3"])
def test_programs_have_enough_rounds_for_their_faults(faults):
    program = programs("grid:4x4", faults=faults)[0]
    run = {"algorithm": program.algorithm, "faults": faults, "seed": "100:119"}
    errors = sg.average("grid:4x4", np.arange(16), program.rounds, **run).error
    assert errors[:, -1].max() < 1e-6 < errors[:, program.rounds // 3].min()
    assert program.error < 1e-6


def test_programs_under_faults_are_safe_or_refused():
    plan = programs("path:6", faults="message_loss=0.3")
    estimates = exchange(nodes_of(plan, VALUES[:, 0]), plan[0].rounds, loss=0.3)
    np.testing.assert_allclose(estimates, VALUES[:6, 0].mean(), atol=1e-6)
    assert 1e-4 < programs("ring:8", faults="noise=0.001", tolerance=0.01)[0].error < 0.01
    with pytest.raises(sg.InputError, match="does not meet the tolerance 1e-06"):
        programs("ring:8", faults="noise=0.001")
    with pytest.raises(sg.InputError, match=r"fitted is not sure to .* 'flows' works"):
        programs("ring:32", faults="message_loss=0.3", algorithm="fitted")


@pytest.mark.parametrize("faults", ["link_failure=0.3", "sleep=0.3"])
def test_programs_for_failing_links_make_up_for_a_loss_in_one_direction(faults):
    plan = programs("torus:4x4", faults=faults)
    estimates = exchange(nodes_of(plan, VALUES[:, 0]), plan[0].rounds, loss=0.2)
    np.testing.assert_allclose(estimates, VALUES[:, 0].mean(), atol=1e-5)


def test_endless_programs_need_no_tolerance_in_noise():
    program = programs("ring:8", faults="noise=0.01", endless=True)[0]
    assert program.algorithm == "flows" and 1e-3 < program.error < 0.02


def test_tensors_that_are_no_value_are_refused_with_a_remedy():
    torch = pytest.importorskip("torch")
    program, model = programs("path:3", 1)[0], torch.nn.Linear(2, 2)
    for value in (model.parameters(), list(model.parameters())):
        with pytest.raises(sg.InputError, match="one mapping"):
            Node(program, value)
    with pytest.raises(sg.InputError, match=r"the entry 'w' .* sparse"):
        Node(program, {"w": torch.eye(2).to_sparse()})


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_the_command_names_fitted_exact_where_it_takes_far_fewer_rounds(cli):
    assert "fitted-exact the programs take 32 rounds, and not 128" in cli("deploy ring:64 -o a").err
    assert "fitted-exact" not in cli("deploy regular:300 -o b").err
    assert "endless" in cli("deploy ring:8 --faults message_loss=0.1 --endless -o c").out


def test_a_mapping_keeps_its_form_and_travels_in_one_message():
    def model(k):
        weights = np.full((2, 3), k, "float32")
        entries = [
            ("w", weights),
            ("b", np.float64(10 * k)),
            ("step", np.array([k])),
            ("c", -k / 2),
        ]
        return OrderedDict(entries if k % 2 else entries[::-1])

    nodes = nodes_of(programs("path:3", endless=True), list(map(model, range(3))))
    assert nodes[1].send()[0].shape == (8,)
    nodes[0].update(model(6))
    for k, mean in zip((6, 1, 2), exchange(nodes, 50), strict=True):
        assert type(mean) is OrderedDict and list(mean) == list(model(k)) and mean["step"] == [k]
        np.testing.assert_allclose(mean["w"], np.full((2, 3), 3, "float32"), strict=True)
        assert (mean["b"], mean["c"], type(mean["c"])) == (*map(pytest.approx, (30, -1.5)), float)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"a": 1}, "no floats"),
        ({"a": 1.0, "name": "text"}, "the entry 'name'"),
        ({"a": np.ones(2), "b": strict.ones(2)}, "two libraries"),
        ({"a": np.ones(2), "mask": np.array([0, -np.inf])}, "the entry 'mask' .* infinite"),
    ],
)
def test_a_bad_mapping_is_refused(value, cause):
    with pytest.raises(sg.InputError, match=cause):
        Node(programs("path:3", 1)[0], value)


@pytest.mark.parametrize("algorithm", ["fitted", "flows", "push-sum"])
def test_a_pickled_node_goes_on_as_it_would_have(algorithm):
    network = sg.network(nx.path_graph(4), weights="degree")
    nodes = nodes_of(programs(network, 9, algorithm=algorithm), [{"a": row} for row in VALUES])
    exchange(nodes, 3)
    nodes[0].send()
    copies = pickle.loads(pickle.dumps(nodes))
    np.testing.assert_equal(exchange(copies, 6), exchange(nodes, 6))
    assert copies[0].is_done


def test_push_sum_says_that_it_needs_float64():
    value = strict.ones(2, dtype=strict.float32, device=strict.Device("no_float64"))
    with pytest.raises(sg.InputError, match="push-sum sends running sums, which need float64"):
        Node(programs("path:3", algorithm="push-sum")[0], value)


@pytest.mark.parametrize("algorithm", ["fitted", "flows", "push-sum"])
def test_tensors_as_training_has_them(algorithm):
    torch = pytest.importorskip("torch")

    class Tagged(torch.Tensor):
        pass

    values = torch.from_numpy(1 + VALUES[:4] / VALUES.std(axis=0)).float()
    plan = programs("path:4", algorithm=algorithm, dtype=torch.float32)
    for make, kind in ((torch.nn.Parameter, torch.Tensor), (Tagged, Tagged)):
        nodes = nodes_of(plan, [make(row) for row in values])
        assert not nodes[0].send()[1].requires_grad
        for mean in exchange(nodes, plan[0].rounds):
            assert type(mean) is kind and not mean.requires_grad
            np.testing.assert_allclose(mean, values.mean(0), atol=1e-5)

    plan, narrow = programs("path:4", algorithm=algorithm, dtype="bfloat16"), values.bfloat16()
    means = torch.stack(exchange(copy.deepcopy(nodes_of(plan, narrow)), plan[0].rounds))
    exact = narrow.double().mean(0)
    error = (means - exact).norm() / (narrow - exact).norm()
    assert means.dtype == torch.bfloat16 and plan[0].error / 4 < error < 4 * plan[0].error
