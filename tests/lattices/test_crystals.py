"""The forms in which a crystal is given, its geometry, and what is refused."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import spectralgossip as sg

HONEYCOMB = {(0, 1, (0, 0)): 1 / 3, (0, 1, (-1, 0)): 1 / 3, (0, 1, (0, -1)): 1 / 3}
BACKWARDS = {(b, a, (-v1, -v2)): weight for (a, b, (v1, v2)), weight in HONEYCOMB.items()}
COLUMNS = {
    "from": [0] * 3,
    "to": [1] * 3,
    "v1": [0, -1, 0],
    "v2": [0, 0, -1],
    "weight": [1 / 3] * 3,
}
HEXAGONAL = [[2, -1], [-1, 2]]


@pytest.mark.parametrize(
    "spec",
    [
        HONEYCOMB,
        BACKWARDS,
        HONEYCOMB | BACKWARDS,
        dict.fromkeys(HONEYCOMB, "0.333333333333333"),
        COLUMNS,
        pd.DataFrame(COLUMNS, dtype=float),
        pd.DataFrame(COLUMNS).set_index(["from", "to"]),
        " Honeycomb",
        "0-1@0,0:1/3 0-1@-1,0:1/3 0-1@0,-1:1/3",
        "graphene = 0-1@(0, 0): 1/3, 1-0 @ (1,0):1/3; 0–1@0,−1:1/3",
    ],
)
def test_every_form_gives_the_honeycomb(spec):
    found, named = sg.lattice(spec), sg.lattice("honeycomb")
    assert found == named
    assert (found.sites, found.period) == (2, 2)
    assert sg.lattice(found.describe()) == sg.lattice(found.exact_bonds) == found
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    "text",
    [
        "from,to,v1,v2,weight\n0,1,0,0,1/4\n0,1,-1,0,1/4\n0,1,0,-1,1/2\n",
        "Bonds\n\nWeight;To;From;V2;V1\n0,25;1;0;0;0\n25%;0;1;0;1\n0,5;1;0;-1;0\n0,5;0;1;1;0\n",
        "# As text\n0-1@0,0:1/4\n0-1@-1,0:1/4 0-1@0,-1:1/2\n",
    ],
)
def test_a_file_gives_the_same_crystal(text, tmp_path):
    (tmp_path / "bonds.csv").write_text(text, encoding="utf-8")
    assert sg.lattice(tmp_path / "bonds.csv").spec == "0-1@-1,0:1/4 0-1@0,-1:1/2 0-1@0,0:1/4"


def test_a_workbook_gives_the_same_crystal(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["from", "to", "v1", "v2", "weight"])
    for (a, b, offset), weight in HONEYCOMB.items():
        book.active.append([a, b, *offset, weight])
    book.save(tmp_path / "bonds.xlsx")
    assert sg.lattice(tmp_path / "bonds.xlsx") == sg.lattice("honeycomb")


def test_a_row_that_rounding_left_short_is_warned_of():
    with pytest.warns(sg.GossipWarning, match="row of site 0 falls just short"):
        assert sg.lattice(COLUMNS | {"weight": [0.3333] * 3}).period == 1


def test_a_filter_may_be_a_table_and_have_remarks():
    table = pd.DataFrame({"From": ["a book", "a guess"], "v": [-1, 2], "weight": [2 / 3, 1 / 3]})
    assert sg.lattice(table) == sg.lattice("-1:2/3 2:1/3")


@pytest.mark.parametrize(
    ("spec", "positions", "covariance", "period"),
    [
        ("honeycomb", [[1 / 3, 1 / 3]], np.divide(HEXAGONAL, 9), 2),
        ("lazy-honeycomb", [[1 / 3, 1 / 3]], np.divide(HEXAGONAL, 18), 1),
        ("lieb", [[0.5, 0], [0, 0.5]], np.eye(2) / 12, 1),
        ("kagome", [[0.5, 0], [0, 0.5]], np.divide(HEXAGONAL, 12), 1),
        ("diamond", [[0.25] * 3], (4 * np.eye(3) - 1) / 16, 2),
        ("0-1@0:1/2 0-1@-1:1/4", [[1 / 3]], [[1 / 6]], 1),
        ("0-0@1:9/20 0-1@0:1/10", [[0]], [[9 / 20]], 1),
        ("0-1@0:1/2 1-2@0:1/2 2-0@1:1/2", [[1 / 3], [2 / 3]], [[1 / 9]], 2),
    ],
)
def test_the_geometry(spec, positions, covariance, period):
    crystal = sg.lattice(spec)
    np.testing.assert_array_equal(crystal.positions[1:], positions)
    np.testing.assert_array_equal(crystal.covariance, covariance)
    assert crystal.period == period


@pytest.mark.parametrize("name", ["honeycomb", "kagome", "lieb", "diamond"])
def test_the_bonds_of_a_named_crystal_are_equally_long(name):
    crystal = sg.lattice(name)
    lengths = np.linalg.norm(crystal.bond_arrays.vectors @ crystal.basis, axis=1)
    assert np.ptp(lengths[lengths > 0]) < 1e-14


def test_a_ring_of_random_bonds_adds_their_resistances():
    weights = np.random.default_rng(0).uniform(0.01, 0.5, 256)
    crystal = sg.lattice({(a, (a + 1) % 256, (a // 255,)): w for a, w in enumerate(weights)})
    resistances = np.cumsum(1 / weights)
    np.testing.assert_allclose(crystal.positions[1:, 0], resistances[:-1] / resistances[-1])
    assert crystal.covariance.item() == pytest.approx(2 / 256 / resistances[-1], rel=1e-14)


def test_the_rest_of_a_row_is_kept():
    assert sg.lattice({(0, 0, (1,)): 0.25}) == sg.lattice("lazy-line")
    chain = sg.lattice({(0, 1, (0,)): 0.5, (0, 1, (-1,)): 0.25, (1, 1, (0,)): 0.1})
    assert chain.exact_bonds[0, 0, (0,)] == chain.exact_bonds[1, 1, (0,)] == Fraction(1, 4)
    np.testing.assert_allclose(chain.symbol(np.pi / 2)[0], [0.25, 0.5 - 0.25j])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("0-1@0:1/2 1-0@0:1/3", "bond 1-0@0 is given twice"),
        ("0-0@1:1/4 0-0@-1:1/3 0-1@0:1/4", "bond 0-0@-1 is given twice"),
        ("0-1@0:1/2 1-1@1:1/3", "row of site 1 sums to 1.16"),
        ("0-1@0:1/2 0-1@2:1/3", "disconnected: it falls into 2 copies"),
        ("0-1@0,0:1/2 0-1@1,0:1/3", "disconnected: it falls into infinitely many"),
        ("0-0@1:1/2 1-1@1:1/2", "disconnected: .* to site 1"),
        ("0-0@1:1/4 0-1@0:0", "disconnected: .* to site 1"),
        ("1-2@0:1/2 1-2@1:1/3", "number the sites 0, 1"),
        ("0-1@0:1/2 0-1@1:1e-30", "singular"),
        ("0-1@0:1/2 0-1@1,0:1/3", "differ in dimension"),
        ("0-1@0:-1/2", "bond 0-1@0 is negative"),
        ("0-256@0:1/2", "at most 255"),
        ("A-B@0:1/2", "numbers for the sites"),
        ("0-1@0:1/2 1:1/2", "from-to@offset:weight"),
        ({(0, 1, (0,)): 0.5, (0, 1, -1): 0.5}, "the offset is a tuple"),
        ({(0, 1, 0): 0.5, (0, 1, -1): 0.5}, "each offset as a tuple"),
        ({(0, 1, (0,)): 0}, "disconnected"),
        (COLUMNS | {"to": [1, 1]}, "one length"),
        (COLUMNS | {"weight": [0.25, 0.25, np.nan]}, "line 3: the weight"),
        (pd.DataFrame(np.eye(3)), "For a stencil"),
    ],
)
def test_a_fault_is_named(spec, message):
    with pytest.raises(sg.InputError, match=message):
        sg.lattice(spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,v,weight\n0,1,0,0.5\n1,0,0,0.25\n", "line 3: the bond 1-0@0 is given twice"),
        ("from,v,weight\n0,1,0.5\n0,-1,0.5\n", "skips a column"),
        ("from,to,v,weight\nA,B,0,0.5\n", "line 2: the number of a site"),
    ],
)
def test_a_fault_in_a_table_is_named(text, message, tmp_path):
    (tmp_path / "bonds.csv").write_text(text, encoding="utf-8")
    with pytest.raises(sg.InputError, match=message):
        sg.lattice(tmp_path / "bonds.csv")


def test_a_notebook_shows_the_bonds_and_keeps_the_name_as_text():
    page = sg.lattice("honeycomb", name="<b>")._repr_html_()
    assert "0-1@-1,0:1/3" in page and "2/9 -1/9" in page and "<b>" not in page
