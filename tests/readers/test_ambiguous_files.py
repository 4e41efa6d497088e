"""Files that could be read in two ways are read in the right one, or with a warning."""

import json
import warnings

import networkx as nx
import pandas as pd
import pytest

import spectralgossip as sg

STAR = [(1, leaf) for leaf in range(2, 8)]
NAMED_STAR = [("hub", leaf) for leaf in ("ash", "elm", "fir", "oak", "yew")]
BIPARTITE = [(left, right) for left in (1, 2, 3) for right in (4, 5, 6, 7)]
KITE = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5)]
CHORDED_RING = sorted([(0, 7), (2, 5), *((at, at + 1) for at in range(7))])
LETTERS = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d")]


def rows(pattern, edges):
    """A line for each edge, from its ends a and b, its number n from 1, and a time t."""
    cells = ({"a": a, "b": b, "n": n, "t": 20 * n} for n, (a, b) in enumerate(edges, 1))
    return "".join(pattern.format(**each) + "\n" for each in cells)


def read(path, edges):
    """Whether the file gives these edges, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = sg.network(path)
    found = nx.relabel_nodes(nx.Graph(network.matrix), dict(enumerate(network.nodes.tolist())))
    pairs = {frozenset(edge) for edge in found.edges if edge[0] != edge[1]}
    return pairs == set(map(frozenset, edges)), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("pattern", "edges"),
    [
        ("{n},{a},{b}", STAR),
        ("{n},{a},{b}", NAMED_STAR),
        ("{n},{a},{b}", BIPARTITE),
        ("{n},{a},{b}", CHORDED_RING),
        ("L{n},{a},{b}", STAR),
        ("{t} {a} {b}", STAR * 2),
        ("{t}.5 {a} {b}", BIPARTITE),
        ("{t} CONN {a} {b} up", KITE * 2),
        ("2021-03-04 10:{n:02}:00 {a} {b}", KITE),
        ("{n},16000000{n:02},{a},{b}", KITE),
        ("e {a} {b}", KITE),
        ("20 {a} {b}", KITE),
    ],
)
def test_what_stands_before_the_ends_is_passed_over_with_a_warning(saved, pattern, edges):
    is_right, warned = read(saved(rows(pattern, edges)), edges)
    assert is_right
    assert "columns" in warned


def test_layers_that_are_numbered_like_the_nodes_are_passed_over(saved):
    text = rows("1 {a} {b} 1", KITE) + rows("2 {a} {b} 1", KITE)
    assert read(saved(text), KITE)[0]


@pytest.mark.parametrize(
    "text",
    [
        rows("10{n},{a},{b}", STAR),
        rows("L{n},{a},{b}", NAMED_STAR),
        "1 1745 1637\n2 1745 1598\n3 1745 1670\n4 1745 1417\n",
        rows("{a} pp {b}", NAMED_STAR),
        "u,v,km,connected\n" + rows("{a},{b},3,True", KITE) + "1,5,3,False\n",
        "u,v,rssi,link_quality\n" + rows("{a},{b},-50,.5", KITE) + "1,5,-99,0\n",
        "0,1,2\n" + rows("{a},{b},0.5", KITE),
        "1 0\n2 1\n3 2\n4 3\n#\n1 2\n2 4\n",
        "*Vertices 5\n*Edges 7\n" + rows("{a} {b}", KITE),
    ],
)
def test_a_reading_that_may_be_wrong_warns(saved, text):
    with pytest.warns(sg.GossipWarning, match="[Gg]ive columns|give the format|declares 7 edges"):
        sg.network(saved(text))


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (rows("2021-03-0{n},{a},{b}", STAR), STAR),
        (rows("{t} 1 {b} A B", STAR[:3] * 2) + rows("9{t:03} 1 {b} A A", STAR[3:]), STAR),
        ("Nr;Von;Nach\n" + rows("{n};{a};{b}", STAR), STAR),
        ("0,1\n" + rows("{a},{b}", LETTERS), LETTERS),
        (rows("{b},{a},{t}", STAR), STAR),
        (rows("{a},{b},{n}", BIPARTITE[::-1]), BIPARTITE),
        ("0,2,19\n0,3,16\n0,4,3\n1,2,13\n1,3,5\n1,4,18\n", nx.complete_bipartite_graph(2, 3).edges),
        ("1.1,1.2,5\n1.2,2.1,7\n2.1,2.2,9\n", [("1.1", "1.2"), ("1.2", "2.1"), ("2.1", "2.2")]),
        (",a,b,c,d\na,NA,1,1,NA\nb,1,NA,1,NA\nc,1,1,NA,1\nd,NA,NA,1,NA\n", LETTERS),
        ("1: 2 3\n2: 1 3\n3: 4\n4: 3 5\n5:\n", KITE),
        ("p graph 5 5\n" + rows("e {a} {b}", KITE), KITE),
        ("*Vertices 5\n*Links 5\n" + rows("{a} {b} 1", KITE), KITE),
        ("from,to,weight\n" + rows("{a},{b},50%", KITE) + "1,5,0%\n", KITE),
        ("Doe,J;Ash,K\nDoe,J;Elm,K\n", [("Doe,J", "Ash,K"), ("Doe,J", "Elm,K")]),
        (json.dumps([{"Source": a, "Target": b} for a, b in KITE]), KITE),
    ],
)
def test_a_clear_file_is_read_without_a_word(saved, text, edges):
    assert read(saved(text), edges) == (True, "")


@pytest.mark.parametrize("header", ["id,friend,years", "name,peer,cost"])
def test_a_column_called_id_may_be_an_end(saved, header):
    assert read(saved(header + "\n" + rows("{a},{b},3", KITE)), KITE)[0]


def test_counts_of_zero_beside_row_numbers_are_no_links(saved):
    pairs = [(a, b) for a in "abcd" for b in "abcd"]
    table = pd.DataFrame([(*pair, int(pair in LETTERS)) for pair in pairs])
    text = table.to_csv(header=["Var1", "Var2", "Freq"])
    assert read(saved(text), LETTERS)[0]


def test_the_names_tell_the_edges_of_a_ring_from_its_nodes(saved):
    ring = nx.cycle_graph(["ash", "elm", "fir", "oak", "yew"])
    table = pd.DataFrame(nx.incidence_matrix(ring).toarray().T, columns=list(ring), dtype=int)
    assert read(saved(table.rename(index="e{}".format).to_csv()), ring.edges) == (True, "")
    assert "incidence" in read(saved(table.set_axis(list("vwxyz")).to_csv()), ring.edges)[1]


def test_positions_take_their_labels_from_a_later_column_of_names(saved):
    network = sg.network(saved("x,y,station\n0,0,ash\n1,0,elm\n"), join_within=1)
    assert network.nodes.tolist() == ["ash", "elm"]


def test_column_numbers_above_positions_warn(saved):
    with pytest.warns(sg.GossipWarning, match="'0,1' was read as a point"):
        sg.network(saved("0,1\n" + rows("{a}.5,{b}.5", KITE)), join_within=9)


def test_a_netjson_link_may_name_another_address_of_its_node(saved):
    nodes = [{"id": name, "local_addresses": [name * 2]} for name in "abcd"]
    links = [{"source": a, "target": b * 2, "cost": 1} for a, b in LETTERS]
    text = json.dumps({"type": "NetworkGraph", "nodes": nodes, "links": links})
    assert read(saved(text), LETTERS) == (True, "")


@pytest.mark.parametrize(
    ("text", "remedy"),
    [(rows("e{n},n{a},n{b}", BIPARTITE), "'1,2'"), ("0 1 2 3\n1\n2\n3\n", "'neighbours'")],
)
def test_a_refusal_names_the_other_reading(saved, text, remedy):
    with pytest.raises(sg.InputError, match=remedy):
        sg.network(saved(text))


def test_a_frame_that_was_read_back_keeps_its_header_and_its_cells(saved):
    text = pd.DataFrame([("a;1", "# b"), ("# b", "c, d")]).to_csv()
    network = sg.network(pd.read_csv(saved(text)), format="edges")
    assert network.nodes.tolist() == ["a;1", "# b", "c, d"]
