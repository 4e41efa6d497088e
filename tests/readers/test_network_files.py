import gzip

import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg

NUMBERED = {frozenset(edge) for edge in [(1, 2), (2, 3), (3, 1), (3, 10)]}
LETTERED = {frozenset(edge) for edge in ["ab", "bc", "cd"]}
MATRIX_MARKET = "%%MatrixMarket matrix "


def edges_of(network):
    entries, nodes = network.matrix.tocoo(), network.nodes.tolist()
    pairs = zip(entries.row, entries.col, strict=True)
    return {frozenset((nodes[i], nodes[j])) for i, j in pairs if i != j}


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 1\n3 10",
        "3,10\n1,2\n2,1\n2,2\n2,3\n3,1\n1,2\n",
        "% sym unweighted\n% 4 4 4\n1 2 0\n2 3 -7\n3 1 1\n3 10 1\n",
        "# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t1\n3\t10\n",
        "Our links\n\nWeight;Target;Source;\r\n0,5;2;1;\r\n;;;\r\n1;3;2\r\n1;1;3\r\n1;10;3\r\n",
        "a,b\n1,2\n2,3\n3,1\n3,10\n",
        "Links\nleft,right\n1,2\n2,3\n3,1\n3,10\n",
        "Links from site to site\n1 2\n2 3\n3 1\n3 10\n",
        "# Links from site to site\n1,2,7,8\n2,3,7,8\n3,1,7,8\n3,10,7,8\n",
        "My network\n1 2\n2 3\n3 1\n3 10\n",
        "The links of our network\nu v\n1 2\n2 3\n3 1\n3 10\n",
        "id,site_a,site_b\n7,1,2\n8,2,3\n9,3,1\n11,3,10\n",
        ",source,target\n0,1,2\n1,2,3\n2,3,1\n3,3,10\n",
        ",sender,receiver\n0,1,2\n1,2,3\n2,3,1\n3,3,10\n",
        "Unnamed: 0,from_bus,to_bus\n0,1,2\n1,2,3\n2,3,1\n3,3,10\n",
        "% sym positive\n1 2\t1\t99\n2 3\t1\t99\n3 1\t2\t99\n3 10\t1\t99\n",
        "source,target\n1,2\n2,3\nsource,target\n3,1\n3,10\n",
        "1 2 {}\n2 3 {'weight': 2, 'a': 1}\n3 1 {'weight': 2, 'a': 1}\n3 10 {'a': 1, 'b': 2}\n",
        "1,2;\n2,3;\n3,1;\n3,10;\n",
        "1 2;\n2 3;\n3 1;\n3 10;\n",
        "source target\n1 2 3\n2 3 1\n3 1 2\n3 10 1\n",
        '"V1" "V2"\n"1" 3 10\n"2" 1 2\n"3" 3 1\n"4" 2 3\n',
        "source,target,weight\n3,10,3\n1,2,1\n3,1,1\n2,3,1\n",
        "1 -> 2\n2 -> 3\n3 -- 1\n3 - 10\n",
        '"from" "to"\n"1" 3 10\n"2" 1 2\n"3" 3 1\n"4" 2 3\n',
        "4\n1 2\n2 3\n3 1\n3 10\n",
        "4\n4\n1 2\n2 3\n3 1\n3 10\n",
        "4 4\n1 2 .5\n2 3 .5\n3 1 .5\n3 10 .5\n",
        "edge,left,right,km\n21,1,2,5\n22,2,3,6\n23,3,1,5\n24,3,10,7\n",
        "c2,c1,B,A\n1,7,2,1\n2,7,3,2\n1,8,1,3\n2,8,10,3\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,1\n3,3,10\n",
        "time,i,j\n20,1,2\n20,2,3\n40,3,1\n60,3,10\n",
        "2020-01-01,1,2\n2020-01-01,2,3\n2020-01-02,3,1\n2020-01-05,3,10\n",
        "no,fbus,tbus,x1,x2\n1,1,2,.5,.1\n2,2,3,.5,.2\n3,3,1,.5,.1\n4,3,10,.5,.1\n",
        "from_year,to_year,from_site,to_site\n7,8,1,2\n7,8,2,3\n7,9,3,1\n7,9,3,10\n",
        "u,v,length\n[-],[-],[km]\n1,2,5\n2,3,5\n3,1,5\n3,10,5\n",
        "from,to,length\nbus,bus,km\n1,2,5\n2,3,5\n3,1,5\n3,10,5\n",
        "u,v,km,Link probability\n1,2,0,1\n2,3,4,.5\n3,1,4,.5\n3,10,4,.5\n1,10,4,0.0\n",
        "from,to,failure probability\n1,2,0\n2,3,0.1\n3,1,0\n3,10,0.2\n",
        "1 2 1\n1 3 1\n1 10 0\n2 3 1\n2 10 0\n3 10 1\n",
        "1 2 0\n2 3 5\n3 1 5\n3 10 9\n",
        "1 2 {}\n2 3 {'weight': 2}\n3 1 {}\n3 10 {}\n1 10 {'weight': 0.0}\n",
        "% sym dynamic\n10 1 -1 9\n1 2 1 1\n2 3 1 1\n3 1 1 2\n3 10 1 3\n1 10 1 4\n",
        "% asym signed\n1 2 -1 9\n2 1 1 9\n2 3 1 1\n3 2 1 1\n3 1 1 2\n1 3 1 2\n3 10 1 3\n10 3 -1 4",
        '" 1"," 2"\n" 2"," 3"\n" 3"," 1"\n" 3","10"\n',
        ' "1" , "2"\n2, 3,,\n3, 1\n3, 10\n',
    ],
)
def test_every_form_of_an_edge_list_gives_the_same_network(saved, text):
    network = sg.network(saved(text))
    assert edges_of(network) == NUMBERED
    assert network.nodes.tolist() == [1, 2, 3, 10]


@pytest.mark.parametrize("header", ["", "u,v\n", "node1,node2\n", "From,To\n", "My links\n"])
def test_a_header_is_told_from_a_first_edge(saved, header):
    assert edges_of(sg.network(saved(header + "a,b\nb,c\nc,d\n"))) == LETTERED


@pytest.mark.parametrize("first", ["u,v", "node1,node2", "start,end"])
def test_a_first_edge_that_looks_like_a_header_is_kept(saved, first):
    network = sg.network(saved(f"{first}\n{first.split(',')[1]},x\n"))
    assert network.nodes.tolist() == [*first.split(","), "x"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_labels_are_kept_in_any_encoding_and_packed(saved, encoding):
    content = gzip.compress("007,NA\nNA,#3\n#3,7\n7,Genève\n".encode(encoding))
    assert sg.network(saved(content)).nodes.tolist() == ["007", "NA", "#3", "7", "Genève"]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Network 1\n1 2\n2 3\n3 1\n", "line 1.*read as an edge"),
        ("1 2\n2 3\n3 1\ntotal 3\n", "line 4.*read as an edge"),
        ("3 2\n0 1\n1 2\n", "line 1.*read as an edge"),
        ("Bern,Chur\nChur,Zug\nZug,BERN\n", "'Bern' and 'BERN'"),
        ("1,2\n2,3\n3,1.0\n", "'1' and '1.0'"),
        ("−1,2\n2,-1\n", "two nodes"),
        ("a knows b\nb knows c\n", "'b' is in another too"),
        ("1 pp 2\n2 pp 3\n", "'2' is in another too"),
        (" source target\n0 1 2\n1 2 0\n2 0 1\n", "first column counts the rows"),
        ("1,2,3\n2,3,4\n3,4,2\n", "first column counts the rows"),
        ("from,to\nBern,Rome\nRome, Italy,Bern\n", "line 3: the row has more cells"),
        ("from,to\n1,2\n2,NA\n3,NA\n", "line 3: 'NA' was read as a node"),
        ("1 2\t1\n2 3\t1\n", "line 1: '1 2' was read as a node"),
        ("1 2\n#1 3\n2 3\n", "line 2: '#1' was read as a node"),
        ("1,3\n1,2 # old\n2,3\n", "line 2: '2 # old' was read as a node"),
        ("1 2 3\n2 3\n3 4\n", "differ in length"),
        ("left,right,cost\n1,2,5\n2,3,5\n", "'left' and 'right' were read"),
        ("source,target\nsource,a\na,target\n", "read as the header"),
        ("20 1 2\n20 2 3\n40 3 1\n", "column 0 looks like an id or a time.*columns"),
        ("e7,a,b\ne8,b,c\ne9,c,a\n", "column 0 looks like an id"),
        ("1 2 0.5\n2 3 0\n3 1 0.5\n", "line 2: rows with 0 in column 2 were left out"),
        ("u,v,value\n1,2,3\n2,3,0\n", "line 3: rows with 0 in column 'value' were read as links"),
        ("4 3\n1 2\n2 3\n3 4\n", "line 1.*counts of nodes and edges"),
        ("id,from,to\nk,1,2\nl,2,3\nTotal,3,5\n", "line 4.*If it is a total"),
        ("u,v,w\n1,2,0\n2,3,0\n", "0 for every link"),
        ("u,v,w\n1,2,1\n2,3,n/a\n3,1,0\n", "line 3: the row has no number in column 'w'"),
        ("from,to\n# 4,a\na,b\n", "line 2.*read as a comment.*quote the label"),
        ("9\n1 2\n2 3\n", "starts with the count 9"),
        ("from,to\nA, X,B, X\nB, X,C, X\n", "line 2: the row has more cells"),
        ("from_a,to_a,from_b,to_b\n1,2,3,4\n", "'from_a' and 'to_a' were read"),
        ("a,b\nfrom,to\nb,c\nc,a\n", "line 1.*read as a title"),
    ],
)
def test_a_doubtful_row_warns(saved, text, doubt):
    with pytest.warns(sg.GossipWarning, match=doubt):
        sg.network(saved(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1,2\n2,3\n4\n3,1\n", "line 3: '4' is not an edge"),
        ("source,target\n1,2\n,3\n", "line 3"),
        ("a b\nc d\ne f\n", "3 components.*--largest-component.*line 1"),
        ("1 1\n", "fewer than two nodes"),
        ("0,1,1,1\n1,0,1,1\n1,1,0,1\n", "looks like a matrix"),
        (",p,q,r,s\na,1,1,0,1\nb,1,0,1,0\nc,1,1,1,0\n", "looks like a matrix"),
        ("0,1,1,0\n1,0,?,0\n1,1,0,1\n0,0,1,0\n", "looks like a matrix"),
        ("x,a,b,c\na,0,5,7\nb,5,0,?\nc,7,2,0\n", "looks like a matrix"),
        ("name,lat,lon\na,1.5,2\nb,2,3.5\nc,4,4\n", "positions.*join_within"),
        ("1 0.25 0.5\n2 0.5 0.1\n3 0.7 0.2\n4 0.1 0.9\n5 0.3 0.3\n", "positions.*join_within"),
        ('{"nodes": [1, 2]}', "no list of 'links'"),
        ("<!DOCTYPE html><html>", "web page"),
        ("(0, 1)\n(0, 2)\n(1, 2)\n", "line 1.*bracket"),
        ("n1,n2\nn3,n4\nn4,n5\n", "2 components"),
        ("% bip unweighted\n1 1\n1 2\n2 2\n", "bipartite KONECT"),
        (MATRIX_MARKET + "coordinate pattern general\n2 3 1\n1 2\n", "square"),
        (MATRIX_MARKET + "coordinate pattern general\n2 2 1\n1 5\n", "Line 3"),
        (MATRIX_MARKET + "coordinate real general\n2 2 1\n1 2 nan\n", "row 1, column 2"),
        (MATRIX_MARKET + "coordinate real general\n% a, b\n2 2 1\n1 2 0,5\n", "line 4: '1 2 0,5'"),
        (MATRIX_MARKET + f"coordinate pattern general\n{10**12} {10**12} 1\n1 2\n", "limit"),
        (MATRIX_MARKET + "array real general\n2000 2000\n1\n", "too short"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ("<graphml><graph>", "not valid GraphML"),
        ("graph [ " + "a [ " * 10**5, "nested too deeply"),
        ("<graphml>" + "<a>" * 10**4 + "</a>" * 10**4 + "</graphml>", "nested too deeply"),
        ('<!DOCTYPE g [<!ATTLIST node a CDATA "aa">]><graphml/>', "entities or attributes"),
        ("graph [ node [ id 0 ] edge [ source 0 target 1 ] ]", "not valid GML"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(saved, text, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.network(saved(text))


@pytest.mark.parametrize(
    "body",
    [
        "coordinate pattern symmetric\n% note\n3 3 3\n1 1\n2 1\n3 2",
        "coordinate real general\r\n3 3 3\r\n1 2 -4\r\n2 3 1e3\r\n1 3 0\r\n\r\n",
        "coordinate integer symmetric\n3 3 2\n2 1 0.5\n3 2 1\n",
        "array integer symmetric\n3 3\n0\n1\n0\n0\n1\n0\n",
    ],
)
def test_matrix_market(saved, body):
    assert edges_of(sg.network(saved(MATRIX_MARKET + body))) == set(
        map(frozenset, [(1, 2), (2, 3)])
    )


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_graph_formats_keep_labels_positions_and_weights(tmp_path, write):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("Zürich", "007", 0.25), ("007", "$x", 0.5)])
    graph.add_node("007", Longitude=8.5, Latitude=47.0)
    write(graph, tmp_path / "saved")
    network = sg.network(tmp_path / "saved", weights="given")
    assert network.nodes.tolist() == ["Zürich", "007", "$x"]
    np.testing.assert_equal(network.positions, [[np.nan] * 2, [8.5, 47], [np.nan] * 2])
    np.testing.assert_equal(network.matrix.diagonal(), [0.75, 0.25, 0.5])


def test_gml_with_repeated_labels_and_edges_is_read_by_id(saved):
    nodes = "".join(f'node [ id {id_} label "Genève" ]\n' for id_ in (5, 2))
    network = sg.network(saved(f"graph\n[\n{nodes}" + "edge [ source 5 target 2 ]\n" * 2 + "]"))
    assert (network.nodes.tolist(), network.edge_count) == ([5, 2], 1)


def test_gml_from_igraph_keeps_its_names_and_small_weights(saved):
    nodes = 'node [ id 0 name "a 1e5" ]\nnode [ id 1 name "0" ]\n'
    text = f'Creator "igraph"\ngraph\n[\n{nodes}edge [ source 1 target 0 weight 1e-05 ]\n]'
    network = sg.network(saved(text), weights="given")
    assert (network.nodes.tolist(), network.matrix[0, 1]) == (["a 1e5", "0"], 1e-5)


def test_graphml_may_mix_directed_and_undirected_edges(saved):
    edges = (
        '<edge source="a" target="b"/><edge source="c" directed="true" target="b"/>'
        '<edge source="c" target="d" directed="false"/>'
    )
    text = f'<graphml><graph edgedefault="undirected">{edges}</graph></graphml>'
    with pytest.warns(sg.GossipWarning, match="one-way edges .1, such as 'c' to 'b'"):
        assert edges_of(sg.network(saved(text))) == LETTERED


def test_arrows_join_words_and_may_carry_weights(saved):
    network = sg.network(saved("a -> b 0.5\nb -> c 0.25\nc -> d 0.5\n"), weights="given")
    assert (edges_of(network), network.matrix[1, 2]) == (LETTERED, 0.25)


@pytest.mark.parametrize("delimiter", " ,;\t")
def test_networkx_attributes_carry_the_weights(tmp_path, delimiter):
    graph = nx.Graph([(1, 2, {"km": 7, "weight": 0.25}), (2, 3, {"weight": np.float64(0.5)})])
    nx.write_edgelist(graph, tmp_path / "saved", delimiter=delimiter)
    matrix = sg.network(tmp_path / "saved", weights="given").matrix
    assert matrix.diagonal(1).tolist() == [0.25, 0.5]


@pytest.mark.parametrize("text", ["0 1 1\n1 2 1\n2 3 1\n3 0 1\n", "0 1 .5\n1 2 .5\n2 3 .5\n3 0 .5"])
def test_a_weighted_ring_is_not_taken_for_numbered_rows(saved, text):
    assert sg.network(saved(text)).edge_count == 4


def test_a_third_column_is_a_weight_only_on_request(saved):
    path = saved("a;b;0,25\nb;c;1/2\nc;b;0,5\n")
    assert sg.network(path).matrix[0, 1] == 1 / 3
    expected = [[0.75, 0.25, 0], [0.25, 0.25, 0.5], [0, 0.5, 0.5]]
    np.testing.assert_equal(sg.network(path, weights="given").matrix.toarray(), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\nb,c\n", "no column"),
        ("a,b,0.5\nb,c,high\n", "line 2: the weight is 'high'"),
        ("a,b,0.5\nb,a,0.25\n", "both 0.25 and 0.5"),
        ("a,b,0.75\nb,c,0.75\n", "node 'b' sums to 1.5"),
        ("a,b,0.5\na,a,0.5\n", "node 'b' sums to 0.5"),
        ("a,b,0.5\nb,c,0\n", "2 components"),
    ],
)
def test_given_weights_are_checked(saved, text, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.network(saved(text), weights="given")


def test_a_lattice_named_as_a_network_is_pointed_to_the_generators():
    with pytest.raises(sg.InputError, match=r"'square' is a lattice.*grid:32x32"):
        sg.network("square")
