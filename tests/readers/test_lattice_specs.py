import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import spectralgossip as sg

TRIANGULAR = list(sg.lattice("triangular").weights)


@pytest.mark.parametrize(
    "spec",
    [
        "1:1/2 -1:1/2",
        "1:0.5, −1:0.5",
        "(1) : 1 / 2;\n(-1) : .5; 7:0",
        {1: 0.5, -1: "1/2"},
        {(1,): Fraction(1, 2), (np.int64(-1),): np.float32(0.5)},
        xr.Dataset(coords={"lattice": "line"}),
        xr.DataArray([0, 0], dims="run", coords={"lattice": ("run", [b"line", b"line"])}),
    ],
)
def test_ways_to_say_the_line(spec):
    assert sg.lattice(spec) == sg.lattice("line")


def test_floats_become_their_fractions_silently():
    assert sg.lattice(dict.fromkeys(TRIANGULAR, 1 / 6)) == sg.lattice("triangular")
    assert sg.lattice({-1: 0.1, 0: 1 - 0.1 - 0.1, 1: 0.1}).spec == "-1:1/10 0:4/5 1:1/10"


def test_computed_weights_are_mended_silently():
    sites = np.arange(-30, 31)
    weights = np.exp(-(sites**2) / 2) * (1 + 4e-16 * (sites > 0))
    lattice = sg.lattice(dict(zip(sites, weights / weights.sum(), strict=True)))
    assert lattice.is_symmetric
    assert sum(lattice.exact_weights.values()) == 1
    assert sg.lattice(lattice.spec) == lattice


@pytest.mark.parametrize(
    ("spec", "meant"),
    [
        (dict.fromkeys(TRIANGULAR, 0.1667), "triangular"),
        (dict.fromkeys(TRIANGULAR, "0.17"), "triangular"),
        (dict.fromkeys(TRIANGULAR, 0.166), "triangular"),
        ("-1:0.333 0:0.333 1:0.333", "-1:1/3 0:1/3 1:1/3"),
        ("-1:0.667 2:0.333", "-1:2/3 2:1/3"),
    ],
)
def test_rounded_weights_are_mended_with_a_warning(spec, meant):
    with pytest.warns(sg.GossipWarning, match="normalised"):
        assert sg.lattice(spec) == sg.lattice(meant)


def test_weights_rounded_to_sum_to_one_stay_symmetric():
    with pytest.warns(sg.GossipWarning, match="centred"):
        lattice = sg.lattice(dict(zip(TRIANGULAR, [0.1667] * 4 + [0.1666] * 2, strict=True)))
    assert lattice.is_symmetric


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 9), st.integers(3, 12))
def test_any_rounded_centred_filter_is_accepted(left, right, rest, places):
    total = left + right + rest
    exact = {-left: right / total, 0: rest / total, right: left / total}
    lattice = sg.lattice({v: round(weight, places) for v, weight in exact.items()})
    assert sum(v * weight for (v,), weight in lattice.exact_weights.items()) == 0
    assert all(abs(w - exact[v]) < 3 * 10**-places for (v,), w in lattice.weights.items())


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("triangualr", "did you mean 'triangular'"),
        ("lazy-sqare", "did you mean 'lazy-square'"),
        ("", "unknown lattice"),
        ("grid:50", "at most 12"),
        ("grid:0", "at least 1"),
        ("missing.csv", "does not exist"),
        ("-1:0.501 1:0.499", "drift"),
        ("-1:1/4 1:3/4", "drift"),
        ("1:1", "drift"),
        ("-1:0.4 1:0.4", "sum to 0.8"),
        ("-1:0.49 1:0.49", "sum to 0.98"),
        ("-1:0.5 1:0.49", "sum to 0.99"),
        ("-1:1 1:1", "sum to 2"),
        ("-1:1 0:-1 1:1", "negative"),
        ("1,1:1/2 -1,-1:1/2", "singular"),
        ("0:1", "singular"),
        ("1:1/4 1:1/4 -1:1/2", "repeated"),
        ("1:1/2 -1,0:1/2", "dimension"),
        ("1:1/2 -1", "offset:weight"),
        ("0.5:1/2 -0.5:1/2", "whole"),
        ("1000000000:1/2 -1000000000:1/2", "at most 10,000"),
        ({1: np.nan, -1: 0.5}, "NaN"),
        ({1: 10**400, -1: 0.5}, "sum to 1"),
        ({v: Fraction(1, v) for v in range(1, 3000)}, "denominator"),
        (dict.fromkeys(range(30_000), 0), "30,000 offsets"),
        ({}, "no positive weight"),
        (None, "not a lattice"),
        (xr.Dataset(), "no 'lattice'"),
        (xr.Dataset(coords={"lattice": ["line", "king"]}), "select one"),
    ],
)
def test_refusals_name_the_cause(spec, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.lattice(spec)


def test_a_dataset_never_names_a_file(tmp_path):
    path = tmp_path / "filter.csv"
    path.write_text("v,weight\n1,0.5\n-1,0.5\n")
    assert sg.lattice(str(path)) == sg.lattice("line")
    with pytest.raises(sg.InputError, match="unknown lattice"):
        sg.lattice(xr.Dataset(coords={"lattice": str(path)}))


@pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")
@given(st.text("012-,:/. ;()e\n\0", max_size=20))
def test_any_text_gives_a_lattice_or_one_line(text):
    try:
        assert sum(sg.lattice(text).exact_weights.values()) == 1
    except sg.InputError as error:
        assert "\n" not in str(error)


SKEW = "-1:2/3 2:1/3"


@pytest.mark.parametrize("name", ["skew", "square", "p = 0.3", "=1+1", "1:2, $x$ é", "007"])
@pytest.mark.parametrize("spec", [SKEW, "lazy-king"])
def test_a_name_is_kept_as_text_and_changes_nothing_else(spec, name):
    plain, named = sg.lattice(spec), sg.lattice(spec, name=name)
    assert (plain.name, plain.title, plain.describe()) == (None, spec, spec)
    assert named == plain
    assert hash(named) == hash(plain)
    assert repr(name) in repr(named)
    stored = xr.Dataset(coords={"lattice": spec, "lattice_name": name})
    for copy in (named, pickle.loads(pickle.dumps(named)), named.describe(), stored):
        found = sg.lattice(copy)
        assert (found.name, found.title, found.spec) == (name, name, spec)


def test_a_name_given_to_the_class_does_not_become_the_spec():
    named = sg.Lattice({-1: 2 / 3, 2: 1 / 3}, name="square")
    assert (named.name, named.spec) == ("square", SKEW)


def test_a_file_may_name_its_filter_and_have_an_equals_sign_in_its_path(tmp_path):
    path = tmp_path / "lattice=line"
    path.write_text("# A comment\nskew =\n-1:2/3\n2:1/3\n")
    assert sg.lattice(str(path)).describe() == f"skew = {SKEW}"
    assert sg.lattice(path, name="other").name == "other"


@pytest.mark.parametrize("name", [3, "two\nlines", "a\0", "\ud800", "x" * 201], ids=range(5))
def test_bad_names_are_refused(name):
    with pytest.raises(sg.InputError, match="the filter's name"):
        sg.lattice("line", name=name)


@pytest.mark.parametrize(
    ("stencil", "spec"),
    [
        (np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]]) / 6, "triangular"),
        ([[0, 0.25, 0], [0.25, 0, 0.25], [0, 0.25, 0]], "square"),
        (np.array([0, 2, 0, 0, 1], dtype=np.float32) / 3, SKEW),
        ((0, "2/3", 0, "0", 1 / 3), SKEW),
        (np.pad(scipy.ndimage.generate_binary_structure(3, 1), 1) / 7, None),
    ],
)
def test_stencils_give_exact_weights(stencil, spec):
    sevenths = dict.fromkeys([*sg.lattice("cubic").weights, (0, 0, 0)], "1/7")
    assert sg.lattice(stencil) == sg.lattice(spec or sevenths)


def test_a_stencil_is_the_picture_of_one_round():
    stencil = np.outer([0, 2, 0, 0, 1], [1, 2, 1]) / 12
    after_one = sg.simulate(stencil, 1, fields="simple").simple
    np.testing.assert_allclose(after_one.squeeze(), stencil, atol=1e-15)
    assert sg.lattice(after_one) == sg.lattice(stencil)


@pytest.mark.parametrize(
    ("stencil", "cause"),
    [
        ([0.5, 0.5], "no centre"),
        ([], "no centre"),
        (np.ones((3, 3)), "sum to 9"),
        ([[0.5], [0, 0.5], [0]], "differ in length"),
        ([0.5, np.nan, 0.5], "finite"),
        ([0.5, None, 0.5], "real number"),
        ([1, -1, 1], "negative"),
        ([0.75, 0, 0.25], "drift"),
        ([[0.5, 0, 0.5]], "singular"),
        (np.ma.masked_equal([0.5, 9, 0.5], 9), "masked"),
        (np.ones((1001, 1001)), "at most 20,000"),
    ],
)
def test_bad_stencils_are_refused(stencil, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.lattice(stencil)


@pytest.mark.parametrize(
    "text", [f"a = {SKEW}; b = {SKEW}", f"{SKEW}\nb = line", "a = line\nb = king"]
)
def test_a_first_filter_is_not_taken_for_the_name_of_a_second(text, tmp_path):
    (path := tmp_path / "filters.txt").write_text(text)
    for spec in (text, path):
        with pytest.raises(sg.InputError, match=r"more than one filter|one line"):
            sg.lattice(spec)
