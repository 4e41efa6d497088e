"""Each format's less usual rules, and refusals whose remedies are tried."""

import io

import numpy as np
import pytest
import scipy

import spectralgossip as sg

RING = {(1, 2), (2, 3), (3, 4), (1, 4)}
RING_FROM_0 = {(0, 1), (1, 2), (2, 3), (0, 3)}
RING_MATRIX = np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)
DIMACS_EDGES = "e 1 2\ne 2 3\ne 3 4\ne 4 1\n"


def edges_of(network):
    nodes, pairs = network.nodes.tolist(), zip(*network.adjacency.nonzero(), strict=True)
    return {tuple(sorted((nodes[i], nodes[j]))) for i, j in pairs}


def packed(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "# Chaco's comment\n4 4\n2 4\n1 3\n# and another\n2 4\n3 1\n",
        f"p edge 4 4\ns 2\nb 2\nl 1 1\n{DIMACS_EDGES}",
        "%%MatrixMarket matrix coordinate unsigned-integer symmetric\n"
        "4 4 4\n2 1 7\n3 2 7\n4 3 7\n4 1 7\n",
        "*Partition kinds\n*Vertices 4\n1\n1\n2\n2\n"
        "*Network ring\n*Vertices 4\n*Edges\n1 2\n2 3\n3 4\n4 1\n",
    ],
)
def test_what_a_format_allows_is_read_without_a_warning(saved, recwarn, text):
    assert edges_of(sg.network(saved(text))) == RING
    assert not recwarn


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Edges\n1 2 2.5\n2 3\n",
        '<gexf><graph><nodes><node id="1"/><node id="2"/><node id="3"/></nodes><edges>'
        '<edge source="1" target="2" weight="2.5"/><edge source="2" target="3"/>'
        "</edges></graph></gexf>",
    ],
)
def test_a_missing_weight_is_1_in_pajek_and_gexf(saved, text):
    weights = sg.network(saved(text)).link_values("weight").toarray()
    assert weights.tolist() == [[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]]


def test_dimacs_without_its_counts_says_which_line_to_add(saved, recwarn):
    with pytest.warns(sg.GossipWarning, match=r"DIMACS.*line 3.*'p edge 4 4'"):
        assert edges_of(sg.network(saved(f"2\n4 4\n{DIMACS_EDGES}", "ring.col"))) == RING
    assert edges_of(sg.network(saved(f"p edge 4 4\n{DIMACS_EDGES}", "ring.col"))) == RING
    assert not recwarn


def test_dimacs_under_another_name_is_pointed_to_its_format(saved):
    path = saved(f"4\n4 4\n{DIMACS_EDGES}")
    with pytest.warns(sg.GossipWarning) as caught:
        sg.network(path)
    assert any("'dimacs'" in str(each.message) for each in caught)
    with pytest.warns(sg.GossipWarning, match="DIMACS"):
        assert edges_of(sg.network(path, format="dimacs")) == RING


def test_a_mesh_with_a_second_count_is_refused_until_that_is_removed(saved):
    with pytest.raises(sg.InputError, match=r"METIS mesh.*remove it"):
        sg.network(saved("2 1\n1 2 3\n2 3 4\n", "a.mesh"))
    assert sg.network(saved("2\n1 2 3\n2 3 4\n", "a.mesh")).edge_count == 5


@pytest.mark.parametrize(
    "save", [np.savez, lambda stream, **variables: scipy.io.savemat(stream, variables)]
)
def test_columns_name_a_vector_for_each_end(saved, save):
    path = saved(packed(save, tail=[1, 2, 3, 4], head=[2, 3, 4, 1], w=[0.25] * 4, short=[1, 2]))
    with pytest.raises(sg.InputError, match="a vector for each end"):
        sg.network(path)
    assert edges_of(sg.network(path, columns="tail,head")) == RING
    given = sg.network(path, columns="tail,head,w", weights="given")
    np.testing.assert_array_equal(given.matrix.toarray(), RING_MATRIX / 4 + np.eye(4) / 2)
    with pytest.raises(sg.InputError, match="vectors of one length"):
        sg.network(path, columns="tail,short")


def test_matrices_are_found_inside_matlab_s_cells(saved):
    cells = np.empty(2, object)
    cells[:] = {"W": scipy.sparse.csc_array(RING_MATRIX), "N": 4}, "a note"
    assert edges_of(sg.network(saved(packed(scipy.io.savemat, {"sets": cells})))) == RING_FROM_0
    cells[1] = np.ones((3, 3))
    path = saved(packed(scipy.io.savemat, {"sets": cells}))
    assert len(sg.network(path, columns="sets{2}")) == 3
    outside = saved(packed(scipy.io.savemat, {"sets": cells, "mine": np.ones((5, 5))}))
    assert len(sg.network(outside)) == 5


@pytest.mark.parametrize("weights", ["given", "metropolis"])
@pytest.mark.filterwarnings("ignore:the matrix is symmetric")
def test_a_saved_stack_is_the_changing_network_of_its_array(saved, weights):
    pair, same = np.full((2, 2), 0.5), np.eye(2)
    stack = np.array([np.kron(same, pair), np.kron(pair, same)])
    read = sg.network(saved(packed(np.save, stack)), weights=weights)
    assert (read.name, len(read.phases)) == ("changing:file.txt", 2)
    assert read.digest == sg.network(stack, weights=weights).digest


def test_a_one_way_w_is_called_not_symmetric(saved):
    path = saved(
        "from,to,weight\n" + "".join(f"{i},{i},.5\n{i},{(i + 1) % 4},.5\n" for i in range(4))
    )
    with pytest.raises(sg.InputError, match=r"not symmetric.*directed=True"):
        sg.network(path, weights="given")
    expected = (np.eye(4) + np.roll(np.eye(4), 1, 0)) / 2
    np.testing.assert_array_equal(sg.network(path, directed=True).matrix.toarray(), expected)


def test_json_of_another_schema_is_still_called_json(saved):
    with pytest.raises(sg.InputError, match="is JSON, but no known kind of graph") as refusal:
        sg.network(saved('{"topology": [{"here": "a", "there": "b"}]}'))
    example = str(refusal.value).partition("as in ")[2].partition(", or save")[0]
    assert edges_of(sg.network(saved(example))) == {("a", "b")}


def test_positions_whose_names_repeat_are_labelled_by_their_codes(saved):
    path = saved("code,name,x,y\nA,Mill,0,0\nB,Weir,0,1\nC,Mill,0,2\n")
    with pytest.warns(sg.GossipWarning, match=r"names repeat.*'code'"):
        assert edges_of(sg.network(path, join_within=1)) == {("A", "B"), ("B", "C")}
    assert sg.network(path, join_within=1, columns="code,x,y").nodes.tolist() == ["A", "B", "C"]


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
def test_positions_under_unknown_names_get_the_advice_to_join_them(saved):
    path = saved("unit x_place y_place\n1 0.5 0\n2 1.5 0\n3 1.5 1\n4 0.5 1\n")
    with pytest.raises(sg.InputError, match=r"positions.*join_within"):
        sg.network(path)
    assert edges_of(sg.network(path, join_within=1)) == RING


def test_a_blank_probability_is_pointed_out(saved):
    text = "1 2 .5\n1 3 0\n1 4 .5\n2 3 .5\n3 4 .5\n2 4 "
    with pytest.warns(sg.GossipWarning) as caught:
        assert edges_of(sg.network(saved(text))) == RING | {(2, 4)}
    assert any("line 6: the row has no number" in str(each.message) for each in caught)
    assert edges_of(sg.network(saved(text + "0"))) == RING
