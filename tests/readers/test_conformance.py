"""What every format must do, on invented samples of the files that people have."""

import gzip
import json
import pickle
import random
import warnings
from pathlib import Path

import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.readers.formats import FORMATS
from spectralgossip.readers.network_files import read_network

FOLDER = Path(__file__).parent / "samples"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
DOUBTS = {"contacts-tij.txt": "an id or a time.*columns", "two-graphs.graphml": "2 graphs"}
SAMPLES = {
    "npy": "dense.npy",
    "npz": "sparse.npz",
    "xlsx": "edges.xlsx",
    "mat": "suitesparse.mat",
    "graphml": "key-default.graphml",
    "gexf": "plain.gexf",
    "sndlib": "sndlib.txt",
    "matrix-market": "duplicates.mtx",
    "json": "node-link.json",
    "tntp": "valley_net.tntp",
    "pajek": "pajek.net",
    "dot": "plain.dot",
    "gml": "underscore-key.gml",
    "dimacs": "dimacs.col",
    "matpower": "case6ridge.m",
    "konect": "out.dynamic-huts",
    "metis-mesh": "triangles.mesh",
    "metis": "metis.graph",
    "tgf": "trivial.tgf",
    "neighbours": "huts.adjlist",
    "positions": "positions-only.csv",
    "adjacency": "adjacency-pandas.csv",
    "incidence": "incidence-labelled.csv",
    "edges": "units-row.csv",
}
PIECES = [*b'01-.,;"#%[]{}()<> \n\0\xff', *b"99999999999 1e999 nan -- * e".split()]


def options_for(name):
    return {"join_within": 4} if name == "positions" else {}


def edges_of(network):
    entries, nodes = network.matrix.tocoo(), list(map(str, network.nodes.tolist()))
    listed = zip(entries.row, entries.col, entries.data, strict=True)
    return {frozenset((nodes[i], nodes[j])): weight for i, j, weight in listed if i != j}


@pytest.mark.parametrize("file", [file for file in EXPECTED if EXPECTED[file]["edges"]])
def test_each_sample_gives_its_network(file, recwarn):
    expected = EXPECTED[file]
    network = sg.network(FOLDER / file, weights="given" if "weights" in expected else "metropolis")
    found, edges = edges_of(network), list(map(frozenset, expected["edges"]))
    assert (len(network), set(found)) == (expected["nodes"], set(edges))
    if "weights" in expected:
        np.testing.assert_allclose([found[edge] for edge in edges], expected["weights"])
    assert len(recwarn) == (file in DOUBTS)


@pytest.mark.parametrize("file", DOUBTS)
def test_a_doubtful_sample_names_the_doubt(file):
    with pytest.warns(sg.GossipWarning, match=DOUBTS[file]):
        sg.network(FOLDER / file)


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_told_by_its_content_and_by_its_name(name, saved):
    path, options = FOLDER / SAMPLES[name], options_for(name)
    needs_suffix = name in ("neighbours", "metis-mesh")
    hidden = saved(gzip.compress(path.read_bytes()), f"a{path.suffix}.gz" if needs_suffix else "a")
    found = [read_network(hidden, **options), read_network(path, format=name.upper(), **options)]
    for links in map(pickle.loads, map(pickle.dumps, found)):
        assert links.reading.startswith(FORMATS[name].title)
        np.testing.assert_equal(links.nodes, found[0].nodes)
        np.testing.assert_equal(links.targets, found[0].targets)


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        at, piece = chance.randrange(len(content) + 1), chance.choice(PIECES)
        end = at + chance.choice([0, 1, 1, 8, len(content)])
        content[at:end] = bytes([piece]) if isinstance(piece, int) else piece
    return bytes(content)


@pytest.mark.parametrize("name", FORMATS)
def test_damage_gives_a_network_or_one_line(name, saved):
    chance, content = random.Random(name), (FOLDER / SAMPLES[name]).read_bytes()
    others = [(FOLDER / file).read_bytes() for file in chance.sample(sorted(EXPECTED), 5)]
    for case in [*others, *(damaged(content, chance) for _ in range(40))]:
        named = name if case in others else chance.choice([None, name])
        weights = chance.choice(["metropolis", "given"])
        options = {"format": named, "weights": weights, **options_for(name)}
        try:
            with warnings.catch_warnings(action="ignore", category=sg.GossipWarning):
                network = sg.network(saved(case), largest_component=True, **options)
        except sg.InputError as error:
            assert "\n" not in str(error)
        else:
            np.testing.assert_allclose(network.matrix.sum(axis=1), 1)
