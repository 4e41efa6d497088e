"""Each format's own rules, and files that other programs have written."""

import io
import json
import struct
import zipfile
import zlib

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy

import spectralgossip as sg
from spectralgossip.readers.network_files import read_network

PAW = nx.Graph([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
MATRIX = nx.to_numpy_array(PAW)
LETTERS, FROM_0, FROM_1 = "ab ac bc cd", "01 02 12 23", "12 13 23 34"
BANNER = "%%MatrixMarket matrix coordinate real "


def pairs_of(links):
    nodes = list(map(str, links.nodes.tolist()))
    return [nodes[i] + nodes[j] for i, j in zip(links.sources, links.targets, strict=True)]


def read(spec, **options):
    """The edges as text, such as "ab bc", with every node in one of them."""
    links = read_network(spec, **options)
    assert len({*links.sources, *links.targets}) == len(links.nodes)
    edges = {"".join(sorted(pair)) for pair in pairs_of(links) if len(set(pair)) > 1}
    return " ".join(sorted(edges))


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("node,a,b,c,d\na,0,1,1,0\nb,1,0,1,0\nc,1,1,0,1\nd,0,0,1,0\n", LETTERS),
        ("Our links\n;d;c;b;a\na;;0,5;1;-\nb;;2;-;1\nc;1;-;2;0,5\nd;-;1;;\n", LETTERS),
        (",a,b,c,d\na,NA\nb,1,NA\nc,1,1,NA\nd,0,0,1,NA\n", LETTERS),
        ("a b c d\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", LETTERS),
        ("a 0 1 1 0\nb 1 0 1 0\nc 1 1 0 1\nd 0 0 1 0\n", LETTERS),
        (pd.DataFrame(MATRIX > 0, columns=list("abcd")).to_csv(), LETTERS),
        ("2 -1 -1 0\n-1 2 -1 0\n-1 -1 3 -1\n0 0 -1 1\n", FROM_0),
        ("0 5 7 0\n5 0 9 0\n7 9 0 3\n0 0 3 0\n", FROM_0),
        ('"","X1","X2","X4"\n"1",0,1,0\n"2",1,0,1\n"4",0,1,0\n', "12 24"),
        (",p,q,r,s\na,1,1,0,0\nb,1,0,1,0\nc,0,1,1,1\nd,0,0,0,1\n", LETTERS),
        (",a,b,c,d\ne1,-1,1,0,0\ne2,0,-1,1,0\ne3,0,0,-1,1\n", "ab bc cd"),
        ("4\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", FROM_0),
        (r'graph [node [id 1 label "\"q\" b"] node [id 2] edge [source 1 target 2]]', "12"),
        ("7,a,b\n8,b,c\n9,c,a\n10,c,d\n", LETTERS),
        ("% c\n4 4 011 2\n7 7 2 1 3 1\n7 7 1 1 3 2\n% c\n7 7 1 1 2 2 4 5\n7 7 3 5\n\n", FROM_1),
        ("4 4 100\n9 2 3\n9 1 3\n9 1 2 4\n9 3", FROM_1),
        ("c\nc roads\np sp 4 4\na 1 2 0\na 2 3 4\na 3 1 4\na 3 4 1\n", FROM_1),
        ("p tw 4 4\n1 2\n2 3\n3 1\n3 4\n", FROM_1),
        ("% c\n*Network x\n*Vertices 4\n*Arcslist\n1 2 -3\n*Edgeslist\n3 2 4\n", FROM_1),
        ("*vertices 4\n*matrix\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", FROM_1),
        ("*Vertices 4 1\n*Matrix\n1 1 1\n*Partition p\n*Vertices 4\n1\n2\n2\n2\n", "12 13 14"),
        ('*Vertices 3\n1 "x y"\n2 "x y"\n3 z\n*Edges :1 "r"\n1 2 1 c Red\n2 3\n1 3 0', "12 23"),
        (
            '/* " */ strict graph "G" {a:p:n -- b -- c [label=<<b>x</b>>]; c -- {a "d"} // }\n}',
            LETTERS,
        ),
        ("digraph{rank=same\n# c\nsubgraph s{a b} subgraph s->c; a->b [weight=0]; c->d}", LETTERS),
        ('graph { edge [label="a -- z; }"]; a, b -- c; a -- b; c -- "" + "d" }', LETTERS),
        ("a\nb\nc\nd\n#\na b knows well\nb c\nc a\nc d\n", LETTERS),
        ("1 2\n2 3\n3 4\n#\n1 3\n", FROM_1),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}', "ab"),
        (
            '{"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}}',
            "ab",
        ),
        ('[["a", "b"], ["b", "c"], ["c", "a"], ["c", "d"]]', LETTERS),
        (json.dumps(nx.cytoscape_data(PAW)), LETTERS),
        (json.dumps(nx.adjacency_data(PAW)), LETTERS),
        (
            "mpc.bus = [1 3; 2 1; 3 1; 9 4];\n%{\nmpc.branch = [1 3];\n%}\nmpc.branch = [ % c ]\n"
            "1, 2, 0 0 0 0 0 0 ...\n 0 0 1; 2 3 0 0 0 0 0 0 0 0 1\n1 3 0 0 0 0 0 0 0 0 0\n"
            "3 9 0 0 0 0 0 0 0 0 1];",
            "12 23",
        ),
        (
            '<network xmlns="http://example.org/n"><networkStructure><nodes><node id="a"/>'
            '<node id="b"/></nodes><links><link><source>a</source><target>b</target></link>'
            "</links></networkStructure></network>",
            "ab",
        ),
        (
            '<gexf><graph><nodes><node id="g"><nodes><node id="0" label="a"/></nodes></node>'
            '<node id="1" label="b" pid="h"/><node id="h"/></nodes>'
            '<edges><edge source="0" target="1"/></edges></graph></gexf>',
            "ab",
        ),
        (
            'graph [ # "\nnode [ id 1 label "#" ] node [ id 2 label "&#93;" ] '
            "edge [ source 1 target 2 ] ]",
            "#]",
        ),
        (BANNER + "general\n3 3 5\n1 3 0.1\n1 3 0.2\n1 3 -0.3\n1 2 1\n2 3 1\n", "12 23"),
    ],
    ids=lambda value: value[:16],
)
def test_the_forms_that_a_format_allows(saved, text, edges):
    assert read(saved(text)) == edges


@pytest.mark.parametrize(
    "text", ["A,x;B,x\nB,x;C,y\nC,y;A,x\n", "A,x B,x\nB,x C,y\nC,y A,x\n", "A,x|B,x\nB,x|C,y\n"]
)
def test_labels_may_hold_commas(saved, text):
    assert sg.network(saved(text)).nodes.tolist() == ["A,x", "B,x", "C,y"]


@pytest.mark.parametrize("write", [nx.write_gexf, nx.write_pajek, nx.write_gml, nx.write_graphml])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_weights_and_direction_are_kept(tmp_path, write, kind):
    graph = kind()
    graph.add_weighted_edges_from([("a", "b", 0.25), ("c", "b", 0.5), ("a", "c", 0.0)])
    write(graph, tmp_path / "saved")
    links = read_network(tmp_path / "saved", directed=True)
    arcs = {"ab": 0.25, "cb": 0.5} | ({"ba": 0.25, "bc": 0.5} if kind is nx.Graph else {})
    assert dict(zip(pairs_of(links), links.attribute("Weight"), strict=True)) == arcs
    assert links.is_directed == graph.is_directed()


@pytest.mark.parametrize("encoding", ["shift_jis", "koi8-r", "utf-16"])
def test_xml_is_read_in_the_encoding_that_it_declares(saved, encoding):
    text = (
        f'<?xml version="1.0" encoding="{encoding}"?>'
        '<graphml><graph><edge source="Омск" target="Тула"/></graph></graphml>'
    )
    network = sg.network(saved(text.encode(encoding)))
    assert network.nodes.tolist() == ["Омск", "Тула"]
    assert network.reading.lower() == f"graphml, {encoding}"


def test_a_symmetric_file_that_lists_both_triangles_is_not_doubled(saved):
    path = saved(BANNER + "symmetric\n2 2 4\n1 1 .75\n1 2 .25\n2 1 .25\n2 2 .75\n")
    assert sg.network(path, weights="given").matrix[0, 1] == 0.25


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_arrays(tmp_path, layout):
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.coo_array(MATRIX).asformat(layout))
    assert read(tmp_path / "a.npz") == FROM_0


EDGES = np.argwhere(np.triu(MATRIX))


@pytest.mark.parametrize("array", [MATRIX > 0, MATRIX.astype(">f4").T, EDGES, EDGES.T * 1.0])
def test_dense_arrays(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.savez_compressed(tmp_path / "a.npz", values=np.arange(4), mine=array)
    assert read(tmp_path / "a.npy") == read(tmp_path / "a.npz") == FROM_0


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX > 0, scipy.sparse.csc_array(MATRIX > 0)])
def test_matlab_files(tmp_path, matrix, compress):
    variables = {"title": "paw", "s": {"n": 4, "mine": matrix}, "xy": np.ones((4, 2))}
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=compress)
    assert read(tmp_path / "a.mat") == FROM_0


def test_one_of_several_matrices_must_be_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"first": np.ones((4, 4)), "second": MATRIX})
    with pytest.raises(sg.InputError, match=r"several matrices.*columns"):
        read(tmp_path / "a.mat")
    assert read(tmp_path / "a.mat", columns="second") == FROM_0


def test_spaces_in_an_array_belong_to_a_label_unless_its_whole_column_has_them(tmp_path):
    np.save(tmp_path / "a.npy", [[" a", "b, c"], ["b, c", "a"], ["a", "#d"]])
    assert sg.network(tmp_path / "a.npy").nodes.tolist() == [" a", "b, c", "a", "#d"]
    np.save(tmp_path / "a.npy", [["a", " b"], ["b", " c"], ["c", " d"]])
    assert sg.network(tmp_path / "a.npy").nodes.tolist() == list("abcd")


def test_objects_are_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[0, 1], [1, None]]))
    with pytest.raises(sg.InputError, match="never unpickled"):
        read(tmp_path / "a.npy")


def test_compressed_files_obey_the_limit(saved):
    archive = bytearray(zipped({"a.npy": bytes(100)}))
    struct.pack_into("<I", archive, archive.index(b"PK\1\2") + 24, 10**9)
    packed = zlib.compress(bytes(129 * 10**6), 1)
    matlab = b" " * 124 + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    for content in (bytes(archive), matlab):
        with pytest.raises(sg.InputError, match="unpacks to more than"):
            read(saved(content))


def test_a_member_that_holds_more_than_it_declares_is_refused(saved):
    """Its checksum fits the declared part, so only its length gives it away."""
    archive = bytearray(zipped({"xl/workbook.xml": bytes(100)}))
    entry = archive.index(b"PK\1\2")
    struct.pack_into("<I", archive, entry + 24, 10)
    for length in (10, 11):
        struct.pack_into("<I", archive, entry + 16, zlib.crc32(bytes(length)))
        with pytest.raises(sg.InputError, match="zip archive or a workbook that is damaged"):
            read(saved(bytes(archive)))


@pytest.mark.parametrize(("dtype", "side"), [("<f8", 5), ("<f8", 10**8), ("<U0", 10**8)])
def test_an_array_with_less_than_its_shape_is_refused(saved, dtype, side):
    stream, header = io.BytesIO(), {"descr": dtype, "fortran_order": False, "shape": (side, side)}
    np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(sg.InputError, match="not valid NumPy array"):
        read(saved(stream.getvalue() + bytes(16)))


def test_a_workbook_with_entities_is_refused(saved):
    with pytest.raises(sg.InputError, match="entities"):
        read(saved(zipped({"xl/workbook.xml": '<!DOCTYPE a [<!ENTITY a "a">]>'.encode("utf-16")})))


def test_a_workbook_holds_networks_values_and_filters(saved):
    rows = [["Our links"], [], [None, "From", "To"], [None, 1.0, "a; b, c"], [None, 1, "007"]]
    network = sg.network(saved(workbook(notes=[["hello"]], mine=rows)))
    assert network.nodes.tolist() == ["1", "a; b, c", "007"]
    values = workbook(a=[["node", "value"], ["007", 1.234], [1, 987], ["a; b, c", -1e-7]])
    start = sg.average(network, saved(values, "values.xlsx"), 0)
    assert start.equals(sg.average(network, [987, -1e-7, 1.234], 0))
    weights = workbook(a=[["v", "weight"], [-1, 2 / 3], [2, 1 / 3]])
    assert sg.lattice(saved(weights, "filter.xlsx")).spec == "-1:2/3 2:1/3"


def test_sheets_that_could_each_be_meant_warn(saved):
    matrix = [[None, *PAW], *([name, *row] for name, row in zip(PAW, MATRIX.tolist(), strict=True))]
    with pytest.warns(sg.GossipWarning, match="sheet 'one' was read, and 'two' was not"):
        assert read(saved(workbook(one=matrix, two=[[1, 2]]))) == LETTERS


@pytest.mark.parametrize(
    "columns", ["Left,right,g", "2,1,3", ["left", 1, "G"], np.array([2, 1, 3])]
)
def test_columns_settle_a_table(saved, columns):
    path = saved("Links\nn,right,left,g,km\n1,a,b,.5,7\n2,b,c,.25,8\n3,a,c,0,9\n")
    links = read_network(path, columns=columns)
    assert (pairs_of(links), links.attribute("KM").tolist()) == (["ba", "cb"], [7, 8])
    assert "columns 'left' and 'right'" in links.reading
    assert sg.network(path, columns=columns, weights="given").matrix[0, 1] == 0.5


def test_options_override_a_guess(saved):
    square = saved("0,1,1\n1,0,1\n1,1,0\n")
    assert read(square) == "01 02 12"
    assert read(square, format="edges") == read(square, columns=(0, 1)) == "01"
    assert read(saved("5 1 2\n6 2 3\n7 3 1\n"), columns="1,2") == "12 13 23"
    assert read(saved("1 2 3\n2 3\n3 4\n"), format="neighbours") == FROM_1
    assert read(nx.to_pandas_edgelist(PAW), columns="source,target") == LETTERS


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("from,to\na,b\n", {"columns": "from,too"}, "did you mean 'to'"),
        ("1,2\n2,3\n", {"columns": "from,to"}, "no header with the column 'from'"),
        ("1,2\n2,3\n", {"columns": "0,5"}, "positions from 0 to 1"),
        ("1,2\n2,3\n", {"columns": "0,0"}, "only once"),
        ("1,2\n2,3\n", {"columns": "0"}, "two ends"),
        ("1,2\n2,3\n", {"columns": (0, -1)}, "position from 0"),
        ("1,2\n2,3\n", {"format": "gefx"}, "did you mean 'gexf'"),
        ("1,2\n2,3\n", {"join_within": 0}, "above 0"),
        ("graph {a -- b}", {"columns": "0,1"}, "DOT, which has no columns"),
        ("graph {a -- b}", {"join_within": 1}, "table of positions"),
        ("graph {a -- b} graph {c -- d}", {}, "several graphs"),
        ("graph {a -- b", {}, "not valid DOT"),
        ("graph " + "{" * 10**4, {}, "nested too deeply"),
        ('{"a": ' * 10**5, {}, "nested too deeply"),
        ("p edge 3 2\ne 1 2\ne 2 4\n", {}, "nodes are 1 to 3"),
        ("*Vertices 99999999999\n*Edges\n1 2\n", {}, "limit"),
        ("3 2\n2\n1 3\n1\n", {"format": "metis"}, "only one of its ends"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n", {}, "trips"),
        ("id,x,y\na,0,0\na,1,1\n", {"join_within": 2}, "line 3: 'a' has a position already"),
        ("<graphml><graph><hyperedge/></graph></graphml>", {}, "hyperedge"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(saved, text, options, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.network(saved(text), **options)


def test_a_file_that_is_cut_short_warns(saved):
    with pytest.warns(sg.GossipWarning, match="declares 3 edges, and has 2"):
        sg.network(saved("p edge 3 3\ne 1 2\ne 2 3\n"))


POINTS = np.random.default_rng(0).random((9, 3)).round(3)
NAMED = pd.DataFrame(POINTS, list("abcdefghi"), ["X (m)", "Y (m)", "Z (m)"])


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (NAMED.to_csv(), None),
        (NAMED.assign(volts=1.5).rename_axis("sensor").to_csv(sep=";", decimal=","), None),
        (NAMED.to_csv(header=False, sep=" "), None),
        (NAMED.reset_index(drop=True).to_csv(header=False), None),
        (NAMED.to_csv(header=False, index=False), None),
        (NAMED.set_axis(list("pqr"), axis=1).to_csv(index_label="who"), "who,p,q,r"),
        (NAMED.to_csv(header=False), "1,2,3"),
    ],
    ids=range(7),
)
def test_positions_are_joined_within_a_distance(saved, text, columns):
    near = np.linalg.norm(POINTS[:, None] - POINTS, axis=2) <= 0.7
    for spec in (saved(text), *([] if columns else [NAMED, POINTS])):
        network = sg.network(spec, join_within="0.7", columns=columns)
        np.testing.assert_equal(network.matrix.toarray() > 0, near)
        np.testing.assert_equal(network.positions, POINTS)
    assert sg.network(NAMED, join_within=0.7).nodes.tolist() == list("abcdefghi")
