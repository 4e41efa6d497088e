"""A user's own iteration, from formulas, tables and datasets."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms.base import Setting
from spectralgossip.algorithms.polynomial.recurrence import recurrence, recurrence_attributes

TEXT = "mine: a = 1 + n/(n+3); c = n/(n+3)"
TABLE = {"n": [0, 1, 2], "a": [0.75, 1.25, 1.5], "c": [0, 0.125, 0.5]}
ROUNDS = [(0.75, 0.25, 0), (1.25, -0.125, 0.125), (1.5, 0, 0.5)]


def heavy_ball(n, alpha):
    c = n / (n + 2 * alpha + 1)
    return 1 + c, 0, c


def rounds_of(found, count=3, alpha=1):
    return [found.coefficients(n, alpha) for n in range(count)]


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "c = n/(n + 2α + 1), a = 1 + c",
        "mine:\n  a_n = 1 + c_n  # inertia\n  c_n = n × (n + 3)^(−1)\n",
        "A(n) = (2n + 3)/(n + 3); b = 0; C(n) = √(n²)/(n + 3);",
        "b = 0; c = 1/(1 + 3/n)",
        "a = 2 - 3/(n + 3); b = 0",
        {"name": "mine", "a": "1 + c", "c": "n/(n+3)"},
    ],
)
def test_formulas_as_people_type_them(text):
    inertia = [Fraction(n, n + 3) for n in range(50)]
    expected = [(float(1 + c), 0, float(c)) for c in inertia]
    np.testing.assert_allclose(rounds_of(recurrence(text), 50), expected, rtol=1e-14, atol=0)


def test_powers_and_signs_bind_as_in_mathematics():
    found = recurrence("a = -2^2 + 2^3^2 - 8/4/2 - 2*-n + 2^-1; c = 0")
    assert found.coefficients(3, 1)[0] == -4 + 512 - 1 + 6 + 0.5


def test_b_is_zero_where_only_rounding_says_otherwise():
    assert not recurrence(TEXT).steps(Setting(1), 10**5).b.any()
    assert recurrence("a = 1 - 1e-12; c = 0").coefficients(5, 1)[1] == pytest.approx(1e-12, 1e-3, 0)


def test_formulas_give_the_field_that_the_function_gives():
    both = [
        recurrence("text: a = 1 + c; c = n/(n + 2*alpha + 1)"),
        sg.Recurrence("code", heavy_ball),
    ]
    ds = sg.simulate("line", 20, alpha=[0.5, 2], fields=both)
    np.testing.assert_allclose(ds.text, ds.code, atol=1e-14)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("a = 9**9**9; c = 0", "too large"),
        ("a = 1 + 1/9**9**9; c = 0", "too large"),
        ("a = 1" + "0" * 400 + "; c = 0", "too large"),
        ("a = 1; c = sqrt(-1)", "not a finite"),
        ("a = 1/n; c = 0", "a is not a finite real number at n = 0"),
        ("a = 1; c = 1/(n - 1)", "c is not a finite real number at n = 1"),
        ("a = " + "(" * 300 + "1" + ")" * 300 + "; c = 0", "too deeply"),
        ("a = " + "-" * 1500 + "1; c = 0", "too deeply"),
        ("a = 1" + "+n" * 10**5 + "; c = 0", "too long"),
        ("a = __import__('os'); c = 0", "'__import__' in it"),
        ("a = n.real; c = 0", "'.' in it"),
        ("a = 1 if n else 2; c = 0", "'if' in it"),
        ("a = 1j; c = 0", "'j' in it"),
        ("a = 1,5; c = 0", "',' in it"),
        ("a = n // 2; c = 0", "not plain arithmetic"),
        ("a = sqrt; c = 0", "not plain arithmetic"),
        ("a = 1; c = 1/2n", "lacks an operator"),
        ("a = 1; c = 2^2n", "lacks an operator"),
        ("a = (1 + n; c = 0", "malformed"),
        ("c = 1/2", "must give a,"),
        ("a = 1; c = e**-n", r"Euler's number as exp"),
        ("a = 1 + 2e; e = 1", "lacks an operator"),
        ("a = 1; c = 2log(n + 1)", "lacks an operator"),
        ("a = 1; c = log(n - 1)", "c is not a finite real number at n = 1"),
        ("a = 1; b = 0; c = 0; e = 1/2", "a \\+ b - c - e is not 1"),
        (TABLE | {"e": [0, np.nan, 0]}, "finite a or c or e at n = 1"),
        ("a = 1; c = 0; a = 2", "once each"),
        ("a = 1 + c; c = a - 1", "rests on itself"),
        ("a = 1; b = 1; c = 0", "is not 1"),
        ("two words: a = 1; c = 0", "identifier"),
        ("jacobi: a = 1; c = 0", "built-in"),
        ("nesterov", "neither a file nor formulas"),
        (heavy_ball, r"Recurrence\(name, coefficients\)"),
        (TABLE | {"n": [1, 2, 3]}, "n = 1 where n = 0 is due"),
        (TABLE | {"n": [0, 1, 1]}, "n = 1 where n = 2 is due"),
        (TABLE | {"a": [1, np.inf, 1]}, "finite a or c at n = 1"),
        (TABLE | {"b": [0.25, 0, 0]}, "a \\+ b - c = 1.125 at n = 1"),
        (TABLE | {"a": [1, 1]}, "a number in each row"),
        ({"n": [0], "c": [1]}, "columns n, a and c"),
        (xr.Dataset(), "records no recurrence"),
    ],
    ids=lambda value: getattr(value, "__name__", str(value))[:30],
)
def test_a_bad_recurrence_is_refused_with_its_cause(spec, cause):
    with pytest.raises(sg.InputError, match=cause):
        recurrence(spec)


def test_a_formula_is_refused_in_the_round_where_it_fails():
    late = recurrence("late: a = 1; c = 1/(n - 7*alpha)")
    with pytest.raises(sg.InputError, match="at n = 14 and alpha = 2"):
        sg.simulate("line", 20, alpha=2, fields=late)


@pytest.mark.parametrize(
    "content",
    [
        "n,a,c\n0,0.75,0\n1,1.25,0.125\n2,1.5,0.5\n",
        "\ufeffRounds, to a = 1 + c\r\nC;A;N\r\n0,5;1,5;2\r\n0;0,75;0\r\n1/8;1,25;1",
        "k\ta_k\tb_k\tc_k\n0\t0.75\t0.25\n1\t1.25\t−0.125\t0.125\n2\t1.5\t0\t0.5\n",
    ],
)
def test_tables_as_people_save_them(content, tmp_path):
    (path := tmp_path / "my-rounds.csv").write_bytes(content.encode())
    found = recurrence(path)
    assert (found.name, found.rounds, rounds_of(found)) == ("my_rounds", 3, ROUNDS)


def test_a_file_of_formulas_is_named_after_the_file(tmp_path):
    (path := tmp_path / "mine.txt").write_text("# Polyak's\na = 1 + n/(n + 3)\nc = n/(n + 3)\n")
    assert recurrence(str(path)) == recurrence(TEXT)


def test_a_frame_may_have_n_as_its_index_and_no_first_c():
    frame = pd.DataFrame(TABLE | {"c": [None, 0.125, 0.5]}).set_index("n")
    assert rounds_of(recurrence(frame)) == ROUNDS


def test_a_table_may_hold_several_alphas():
    found = recurrence({"n": [0, 0], "alpha": [1, 2], "a": [0.5, 0.25], "c": [0, 0]})
    assert [found.coefficients(0, alpha) for alpha in (1, 2)] == [(0.5, 0.5, 0), (0.25, 0.75, 0)]


def test_the_coefficients_of_a_network_come_back(tmp_path):
    ds = sg.coefficients("torus:8x8", 12, algorithm="jacobi", alpha=1)
    found = recurrence(ds)
    assert found == recurrence(sg.save(ds, tmp_path / "table.csv"))
    fields = sg.simulate("square", 12, alpha=1, fields=["jacobi", found])
    np.testing.assert_allclose(fields.jacobi_table, fields.jacobi, atol=1e-14)
    with pytest.raises(sg.InputError, match="for 12 rounds, and 13 are needed"):
        sg.simulate("square", 13, fields=found)


def test_coefficients_give_their_formulas_back_unless_they_were_edited():
    mine = recurrence("mine: a = 1 + c; c = n/(n + 3*alpha)")
    ds = sg.coefficients("torus:8x8", 5, algorithm=mine, alpha=2)
    assert recurrence(ds) == mine
    edited = recurrence(ds.drop_vars("b").assign(c=ds.c / 2))
    assert edited.coefficients(2, 1) == (1.25, -0.125, 0.125)


@pytest.mark.parametrize("spec", [TEXT, TABLE])
def test_one_definition_is_one_recurrence(spec):
    found = recurrence(spec)
    assert {found, recurrence(spec), pickle.loads(pickle.dumps(found))} == {found}
    assert json.loads(json.dumps(found.describe())) == recurrence(spec).describe()
    for other in ("mine: a = 1; c = 0", TABLE | {"a": [1, 1, 1]}):
        assert found != recurrence(other)
        assert found.describe() != recurrence(other).describe()


def test_a_dataset_and_its_variables_give_their_recurrences_back():
    mine, table = recurrence(TEXT), recurrence(TABLE)
    ds = sg.simulate("line", 3, fields=[mine, table, "jacobi"])
    assert (recurrence(ds.mine), recurrence(ds[["custom"]])) == (mine, table)
    assert recurrence(sg.evolve("line", [1], 2, algorithm=mine)) == mine
    with pytest.raises(sg.InputError, match="choose one"):
        recurrence(ds)


@pytest.mark.parametrize("ending", ["nc", "zarr"])
def test_an_archive_keeps_a_function_as_its_exact_coefficients(ending, tmp_path):
    attrs = recurrence_attributes([sg.Recurrence("mine", heavy_ball)], [5, 10**5], [0.3])
    found = recurrence(sg.load(sg.save(xr.Dataset(attrs=attrs), tmp_path / f"run.{ending}")))
    assert found.rounds == 10**5
    assert found.coefficients(99_999, 0.3) == heavy_ball(99_999, 0.3)
    with pytest.raises(sg.InputError, match="no coefficients for alpha = 1"):
        found.coefficients(0, 1)


def with_table(**changes):
    kept = json.loads(recurrence_attributes([recurrence(TABLE)], 3, None)["recurrences"])
    kept["custom"]["tables"][0] |= changes
    return json.dumps(kept)


@pytest.mark.parametrize(
    "attribute",
    [
        7,
        "[" * 10**5,
        "[1]",
        '{"mine": {}}',
        '{"mine": {"tables": []}}',
        '{"mine": {"formulas": "a = 9**9**9; c = 0"}}',
        '{"../up": {"formulas": "a = 1; c = 0"}}',
        with_table(rounds=2),
        with_table(rounds=10**15),
        with_table(abc="AAAA"),
        with_table(alpha="one"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_damaged_attribute_is_bad_input(attribute):
    with pytest.raises(sg.InputError, match="'recurrences' is damaged"):
        recurrence(xr.Dataset(attrs={"recurrences": attribute}))


def test_an_unknown_column_is_not_lost_in_silence(tmp_path):
    frame = pd.DataFrame(TABLE | {"d": [0, 0.1, 0.2], "beta": [0, 0.3, 0.4]})
    frame.to_csv(path := tmp_path / "third.csv")
    for spec in (path, frame, frame.to_dict("list"), frame.set_index("n").to_xarray()):
        with pytest.warns(sg.GossipWarning, match=r"columns \['d', 'beta'\], which are ignored"):
            assert rounds_of(recurrence(spec)) == ROUNDS
    with pytest.raises(sg.InputError, match=r"\['c', 'C_n'\] of the table all name c"):
        recurrence(TABLE | {"C_n": [0, 0, 0]})


def test_row_numbers_and_empty_columns_are_no_unknown_columns(tmp_path):
    pd.DataFrame(TABLE | {"remark": ""}).to_csv(path := tmp_path / "saved.csv")
    assert rounds_of(recurrence(path)) == ROUNDS


@pytest.mark.filterwarnings("ignore:.*is NaN")
@pytest.mark.parametrize(
    "study",
    [
        sg.simulate,
        sg.multipliers,
        sg.rates,
        sg.errors,
        sg.noise,
        lambda where, n, **own: sg.evolve(where, [1e-30], n, **own),
        lambda where, n, **own: sg.evolve(where, [1e30, 0, 0], n, periodic=True, **own),
        lambda _, n, **own: sg.evolve("ring:8", {0: 1}, n, **own),
    ],
)
def test_a_recurrence_that_diverges_is_warned_of(study, recwarn):
    def warnings_of(formulas):
        recwarn.clear()
        study("lazy-line", [1, 60], recurrence=formulas)
        return sum("the recurrence mine diverges" in str(each.message) for each in recwarn)

    assert warnings_of("mine: a = 7; c = 0") and not warnings_of(TEXT)
