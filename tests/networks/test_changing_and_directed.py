import math

import networkx as nx
import numpy as np
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.sweeps.recomputation import recompute

ODD, EVEN = nx.Graph([("a", "b"), ("c", "d")]), nx.Graph([("c", "b")])
PAIRS = np.kron(np.eye(2), np.full((2, 2), 0.5))
MIDDLE = scipy.linalg.block_diag(1, np.full((2, 2), 0.5), 1)
VALUES = np.array([1.0, 5, 0, 2])


def shift(size, by):
    return (np.eye(size) + np.roll(np.eye(size), by, axis=0)) / 2


@pytest.mark.parametrize("size", [2, 3, 6, 17, 64, 100, 1000])
def test_one_peer_is_exact_in_the_fewest_rounds_and_stays_so(size):
    rounds, values = math.ceil(math.log2(size)), np.random.default_rng(size).random(size)
    ds = sg.average(f"one-peer:{size}", values, 3 * rounds + 1)
    assert ds.algorithm == "one-peer" and ds.messages[rounds] == size * rounds
    assert ds.error[rounds - 1] > 1e-3 and ds.error[rounds:].max() < 1e-14
    np.testing.assert_allclose(ds.x, values.mean(), rtol=1e-14)


def test_one_peer_needs_its_network_and_a_polynomial_needs_a_fixed_one():
    with pytest.raises(sg.InputError, match="such as one-peer:64"):
        sg.average("ring:4", VALUES, algorithm="one-peer")
    with pytest.raises(sg.InputError, match="this network changes"):
        sg.average("one-peer:4", VALUES, algorithm="fitted")


@pytest.mark.parametrize(
    ("spec", "weights"),
    [
        ([ODD, EVEN], "metropolis"),
        ([PAIRS > 0, scipy.sparse.csr_array(MIDDLE > 0)], "metropolis"),
        ([PAIRS.tolist(), MIDDLE.tolist()], "given"),
        (np.array([PAIRS, MIDDLE]), "given"),
    ],
)
def test_a_cycle_takes_its_graphs_in_turn(spec, weights):
    network = sg.network(spec, weights=weights)
    np.testing.assert_allclose(sg.average(network, VALUES, 3).x, PAIRS @ MIDDLE @ PAIRS @ VALUES)
    np.testing.assert_allclose(sg.average(network, VALUES).x, 2, rtol=1e-5)
    assert (1 - network.gap) ** 2 == pytest.approx(np.linalg.norm(MIDDLE @ PAIRS - 1 / 4, 2))


def test_a_cycle_of_given_matrices_need_not_be_symmetric():
    network = sg.network([shift(4, 1), shift(4, 2)], weights="given")
    np.testing.assert_allclose(sg.average(network, VALUES, 1).x, shift(4, 1) @ VALUES)
    assert network.is_directed and network.gap == 1


def test_the_gap_of_a_large_cycle():
    network = sg.network("one-peer:300")
    product = np.linalg.multi_dot([each.toarray() for each in network.phases[::-1]])
    assert (1 - network.gap) ** 9 == pytest.approx(np.linalg.norm(product - 1 / 300, 2))


@pytest.mark.usefixtures("in_a_scratch_folder")
def test_a_cycle_has_a_text_form_and_is_recomputed(cli):
    nx.write_edgelist(ODD, "odd.txt", data=False)
    nx.write_edgelist(EVEN, "even.txt", data=False)
    assert sg.network("changing:odd.txt+even.txt").digest == sg.network([ODD, EVEN]).digest
    for spec in ("changing:ring:6+star:6", "one-peer:6", "ring:6 --directed"):
        cli(f"compare {spec} --n 5 --tolerance 1 -o out.nc --force")
        assert recompute("out.nc").state == "whole"


def test_an_arc_goes_from_its_row_to_its_column():
    arcs = np.array([[0, 1, 1], [0, 0, 1], [1, 0, 0]])
    for spec in (arcs, nx.DiGraph(arcs)):
        network = sg.network(spec, directed=True)
        np.testing.assert_array_equal(network.adjacency.toarray(), arcs)
        np.testing.assert_allclose(network.matrix @ [1, 0, 0], 1 / 3)
        assert network.edge_count == 4
        np.testing.assert_allclose(sg.average(network, [3, 0, 9]).x, 4, rtol=1e-5)
        with pytest.warns(sg.GossipWarning, match=r"one-way edges \(2, such as 0 to 1.*directed"):
            assert sg.network(spec).edge_count == 3


def test_edges_that_go_both_ways_are_read_in_silence():
    for spec in ("ring:5", nx.cycle_graph(5), nx.cycle_graph(5).to_directed()):
        assert sg.network(spec).edge_count == 5
        assert sg.network(spec, directed=True).edge_count == 10


def test_the_largest_component_of_a_directed_network_is_strongly_connected():
    graph = nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 3)])
    with pytest.raises(sg.InputError, match=r"not strongly connected.*node 3.*3 of the 5"):
        sg.network(graph, directed=True)
    network = sg.network(graph, directed=True, largest_component=True)
    assert (network.nodes.tolist(), network.dropped.tolist()) == ([0, 1, 2], [3, 4])


@pytest.mark.parametrize(
    ("spec", "options", "cause"),
    [
        (nx.DiGraph([(0, 1), (1, 2)]), {"directed": True}, "not strongly connected"),
        ("ring:4", {"directed": "no"}, "True or False"),
        ("ring:4", {"directed": True, "weights": "degree"}, "can't have degree weights"),
        ([ODD, EVEN], {"weights": "degree"}, "can't have degree weights"),
        ([ODD, ODD], {}, "disconnected"),
        ([PAIRS, np.ones((3, 3))], {}, "3 to 4 rows"),
        ([nx.DiGraph([(0, 1)]), nx.DiGraph([(1, 0)])], {"directed": True}, "doubly stochastic"),
        ([[[1, 0], [0.5, 0.5]], np.eye(2)], {"weights": "given"}, "doubly stochastic"),
        ("ring:4", {"columns": "a,b"}, "how to read a file"),
    ],
)
def test_refusals_name_the_cause(spec, options, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.network(spec, **options)


def test_cycles_within_cycles_never_exhaust_the_stack():
    deep = "changing:" * 2001
    flat = sg.network(["ring:4", "star:4"])
    assert sg.network(f"{deep}ring:4 + {deep}star:4").digest == flat.digest
    endless = [ODD]
    endless.append(endless)
    with pytest.raises(sg.InputError, match="nested too deeply"):
        sg.network(endless)
    for call in (sg.network, lambda spec: sg.evolve(spec, "0:1", 1)):
        with pytest.raises(sg.InputError, match=r"lacks a network|unknown lattice"):
            call(deep)
