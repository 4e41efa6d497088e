"""Nodes that exchange messages by hand, against the simulation and the true mean."""

import json
import subprocess
import sys
from pathlib import Path

import array_api_strict
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.deploy import Node, Program, programs

ONE_WAY = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)])
CYCLE = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2), (3, 0)]), nx.path_graph(4)]
CASES = {
    "fitted": ("grid:3x4", {}),
    "simple": ("ring:6", {"algorithm": "simple"}),
    "restarts": ("grid:3x4", {"algorithm": "jacobi", "alpha": 0.75, "restart": 4}),
    "recurrence": ("ring:6", {"recurrence": "mine: a = 1 + n/(n+3); c = n/(n+3)"}),
    "flows": ("grid:3x4", {"algorithm": "flows"}),
    "fitted-exact": ("grid:3x4", {"algorithm": "fitted-exact"}),
    "degree, flows": (lambda: sg.network("star:6", weights="degree"), {"algorithm": "flows"}),
    "push-sum": ("grid:3x4", {"algorithm": "push-sum"}),
    "directed": (lambda: sg.network(ONE_WAY, directed=True), {}),
    "cycle": (CYCLE, {}),
    "one-peer": ("one-peer:11", {}),
    "degree": (lambda: sg.network(nx.lollipop_graph(4, 3), weights="degree"), {}),
    "degree, restarts": (lambda: sg.network("star:6", weights="degree"), {"restart": 3}),
    "tuple labels": (nx.grid_2d_graph(2, 3), {}),
}


def case(name):
    spec, options = CASES[name]
    return sg.network(spec() if callable(spec) else spec), options


def run(plan, values, carry=lambda message: message, loss=0.0):
    """The last estimates, with each program passed through JSON."""
    nodes = {
        label: Node(Program.from_json(program.to_json()), value)
        for (label, program), value in zip(plan.items(), values, strict=True)
    }
    random = np.random.default_rng(1)
    for _ in range(next(iter(plan.values())).rounds):
        inboxes = {label: {} for label in nodes}
        for label, node in nodes.items():
            for neighbour, message in node.send().items():
                if random.random() >= loss:
                    inboxes[neighbour][label] = carry(message)
        for label, node in nodes.items():
            node.receive(inboxes[label])
    return [node.estimate for node in nodes.values()]


def noise(*shape):
    return np.random.default_rng(3).standard_normal(shape) + 2


def error(estimates, values):
    mean = values.mean(axis=0, dtype=float)
    return np.linalg.norm(np.array(estimates, float) - mean) / np.linalg.norm(values - mean)


@pytest.mark.parametrize("n", [0, 1, 2, 9])
@pytest.mark.parametrize("name", CASES)
def test_nodes_give_the_numbers_of_average(name, n):
    network, options = case(name)
    values = noise(len(network), 2, 3)
    expected = sg.average(network, values.reshape(-1, 6), n, **options).x.values
    kept = values.copy()
    found = run(programs(network, n, **options), values)
    np.testing.assert_allclose(found, expected.reshape(-1, 2, 3), rtol=1e-10)
    assert (values == kept).all()


@pytest.mark.parametrize("name", ["fitted", "flows", "directed", "one-peer", "degree"])
def test_numbers_travel_as_json_and_arrays_keep_their_library(name):
    network, options = case(name)
    plan, values = programs(network, **options), noise(len(network))
    numbers = run(plan, values.tolist(), lambda message: json.loads(json.dumps(message)))
    assert {type(x) for x in numbers} == {float} and error(numbers, values) <= 1e-6
    device = array_api_strict.Device("device1")
    strict = [
        array_api_strict.asarray([x], dtype=array_api_strict.float32, device=device) for x in values
    ]
    for found in run(plan, strict):
        assert (type(found), found.dtype, found.device) == (
            type(strict[0]),
            strict[0].dtype,
            device,
        )
        assert float(found[0]) == pytest.approx(values.mean(), rel=1e-5)


def test_the_rounds_are_the_least_that_meet_the_tolerance_from_any_values():
    network = sg.network("path:20")
    rounds = programs(network, algorithm="simple", tolerance=1e-3)[0].rounds
    assert (1 - network.gap) ** rounds <= 1e-3 < (1 - network.gap) ** (rounds - 1)
    assert programs("one-peer:100")[0].rounds == 7
    ramp, large = np.arange(400.0), sg.network("grid:20x20")
    assert sg.average(large, ramp, programs(large)[0].rounds).error[-1] <= 1e-6


def test_flows_reaches_the_mean_when_half_the_messages_are_lost():
    values = noise(12)
    assert error(run(programs("grid:3x4", 200, algorithm="flows"), values, loss=0.5), values) < 1e-8


@pytest.mark.parametrize("algorithm", ["fitted", "flows", "push-sum"])
@pytest.mark.parametrize("dtype", ["float32", "float16"])
def test_a_narrow_type_keeps_the_mean_and_the_program_knows_its_error(dtype, algorithm):
    values = (noise(10, 20) - 1).astype(dtype)
    plan = programs(
        "path:10" if algorithm != "push-sum" else "ring:10", algorithm=algorithm, dtype=dtype
    )
    found = np.array(run(plan, values))
    assert found.dtype == dtype
    drift = found.mean(axis=0, dtype=float) - values.mean(axis=0, dtype=float)
    assert np.abs(drift).max() < 4 * np.finfo(dtype).eps
    assert plan[0].error / 3 < error(found, values) < 3 * plan[0].error


def test_a_tolerance_beyond_the_type_is_warned_of():
    with pytest.warns(sg.GossipWarning, match="in float16, .* an error of only"):
        assert programs("ring:8", tolerance=1e-9, dtype=np.float16)[0].error > 1e-5


@pytest.mark.filterwarnings("ignore:the recurrence .* diverges here")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "optimal"}, "global sums"),
        ({"algorithm": "pairwise"}, "Poisson clocks"),
        ({"algorithm": "flows", "restart": 5}, "restart"),
        ({"dtype": "int8"}, "unknown dtype"),
        ({"recurrence": "a = 3; c = 2"}, "does not meet the tolerance"),
        ({"tolerance": 1e-40}, "does not meet the tolerance"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(options, cause):
    with pytest.raises(sg.InputError, match=cause):
        programs("ring:8", **options)


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ({2: np.ones(3)}, "from 2, which is not a neighbour"),
        ({1: np.ones(3), 3: np.ones(4)}, r"shape \(3,\) from 3, and got \(4,\)"),
        ({1: 1.0}, "shape"),
        ({1: "text"}, "got 'text'"),
        ({1: None}, "got None"),
        ([np.ones(3)], "must map"),
        ({1: np.ones(3), 3: [0, np.nan, 0]}, "from 3 with a NaN"),
        ({1: np.full(3, np.inf)}, "infinite"),
        ({1: [0, None, 0]}, "from 1 with a NaN"),
        ({1: np.ma.masked_equal([1.0, 2, 3], 2)}, "masked"),
    ],
)
def test_a_bad_message_is_refused_and_changes_nothing(messages, cause):
    node = Node(programs("ring:4", 1)[0], np.zeros(3))
    with pytest.raises(sg.InputError, match=cause):
        node.receive(messages)
    assert node.round == 0 and not node.estimate.any()
    node.receive({1: np.ones(3), 3: np.ones(3)})
    with pytest.raises(sg.InputError, match="1 rounds are over"):
        node.send()


@pytest.mark.parametrize("value", ["1", None, [], 1j, np.nan, [1, [2]], np.array([np.inf])])
def test_a_bad_value_is_refused(value):
    with pytest.raises(sg.InputError, match="a node's value"):
        Node(programs("ring:4", 1)[0], value)


@given(st.data())
def test_a_changed_character_is_refused_or_changes_nothing(data):
    program = programs("ring:4", 3)[1]
    text = program.to_json()
    at = data.draw(st.integers(0, len(text) - 1))
    changed = text[:at] + data.draw(st.sampled_from(["", "7", '"', "[", "x"])) + text[at + 1 :]
    try:
        assert Program.from_json(changed) == program
    except sg.InputError as refusal:
        assert "damaged" in str(refusal) or "format version" in str(refusal)


def test_a_program_may_be_reformatted_but_not_be_of_a_later_version():
    program = programs("ring:4", 3, algorithm="simple")[1]
    content = json.loads(program.to_json().replace(".0,", ","))
    assert Program.from_json(json.dumps(content, indent=2, sort_keys=True).encode()) == program
    with pytest.raises(sg.InputError, match=r"version 3, .* upgrade"):
        Program.from_json(json.dumps(content | {"version": 3}))


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_the_command_writes_programs_that_run_without_scipy(cli):
    flags = ["ring:4", "star:4 --weights degree", "one-peer:4"]
    flags += [f"ring:4 --algorithm {name}" for name in ("flows", "push-sum")]
    for number, line in enumerate(flags):
        (row,) = json.loads(cli(f"deploy {line} -o plan{number} --json").out)
        assert row["node_count"] == 4 and row["error"] <= 1e-6
    assert Program.from_json(Path("plan0/3.json").read_text()) == programs("ring:4")[3]
    code = """
import sys, pathlib, spectralgossip as sg
for file in pathlib.Path().glob("plan*/0.json"):
    node = sg.deploy.Node(sg.deploy.Program.from_json(file.read_text()), 1.0)
    node.send(), node.receive({}), node.estimate
print({"scipy", "xarray", "numba"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    Path("plan0/notes.txt").write_text("mine")
    assert "no program" in cli("deploy ring:4 -o plan0 --force").err
    assert "--force" in cli("deploy ring:4 -o plan1").err
    assert (
        cli("deploy ring:3 -o plan1 --force").status == 0
        and len(list(Path("plan1").iterdir())) == 3
    )


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_algorithm_gives_the_simulation_or_names_one_that_does(name):
    try:
        plan = programs("grid:2x3", 3, algorithm=name)
    except sg.InputError as refusal:
        assert "The algorithm 'fitted' works here." in str(refusal)
    else:
        expected = sg.average("grid:2x3", noise(6), 3, algorithm=name).x
        np.testing.assert_allclose(run(plan, noise(6)), expected, rtol=1e-12)


@pytest.mark.parametrize("dtype", ["float32", "float16"])
def test_fitted_exact_is_kept_only_where_it_survives_the_rounding(dtype):
    kept = programs("ring:32", algorithm="fitted-exact", dtype=dtype)[0]
    assert (kept.algorithm, kept.rounds) == ("fitted-exact", 16)
    tree = sg.network(nx.barabasi_albert_graph(40, 1, seed=1))
    with pytest.warns(sg.GossipWarning, match=f"rounding to {dtype} spoils fitted-exact"):
        assert programs(tree, algorithm="fitted-exact", dtype=dtype) == programs(tree, dtype=dtype)
    with pytest.warns(sg.GossipWarning, match="checked in float64, and can diverge"):
        Node(programs(tree, algorithm="fitted-exact")[0], np.ones(2, dtype))


def test_values_may_be_big_endian_as_some_files_hold_them():
    estimates = run(programs("path:3"), np.array([[3], [0], [9]], ">f4"))
    np.testing.assert_allclose(estimates, np.full((3, 1), 4, np.float32), rtol=1e-5, strict=True)


def test_a_mask_is_never_dropped():
    program, gappy = programs("ring:4")[0], np.ma.masked_equal([4.0, -999.0], -999.0)
    for value in (gappy, [gappy, gappy], np.ma.masked):
        with pytest.raises(sg.InputError, match="masked entries"):
            Node(program, value)
    whole = Node(program, np.ma.masked_equal([4.0, 5.0], -999.0)).send()[1]
    assert type(whole) is np.ndarray and whole.tolist() == [4, 5]


@pytest.mark.parametrize("name", ["fitted", "degree", "one-peer", "cycle", "flows", "push-sum"])
def test_a_lost_message_is_made_up_for_or_warned_of_once(name, recwarn):
    network, options = case(name)
    program = programs(network, 12, **options)[0]
    node = Node(program, 1.0)
    while not node.is_done:
        node.receive({})
    said = [str(each.message) for each in recwarn if each.category is sg.GossipWarning]
    assert len(said) == (program.algorithm not in ("flows", "push-sum"))
    assert all("node 0 got no message" in each and "wrong mean" in each for each in said)


def test_too_many_rounds_are_refused_unless_the_tolerance_comes_first():
    with pytest.raises(sg.InputError, match="at most 1,000,000 rounds"):
        programs("ring:10", 10**7)
    assert programs("ring:10", 10**7, tolerance=1e-3) == programs("ring:10", tolerance=1e-3)
