"""The reader of long, regular tables gives what the careful one gives."""

import random
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spectralgossip import InputError
from spectralgossip.readers.guessing.edge_columns import is_clear_header
from spectralgossip.readers.plain_tables import parse_plain_table
from spectralgossip.readers.tables import parse_table

KINDS = ["{}", "n{}", "0.{}", '"é {}"', "{}e-3", '"{}"']
ODD = [
    "007",
    "-1",
    "+1",
    " a",
    '" a"',
    "",
    "#a",
    "# a",
    "'=a",
    '"a',
    "a,b",
    "a\tb",
    "from",
    "1.",
    "\n",
]
TOPS = [[], ["from", "to", "w"], ["# note"], ["u", "v", "w"], ["Title"]]


def text_of(delimiter, kinds, top, seed, odd=()):
    chance = random.Random(seed)
    rows = [[kind.format(chance.randrange(30)) for kind in kinds] for _ in range(110)]
    for cell in odd:
        chance.choice(rows[chance.choice([0, 100]) :])[chance.randrange(len(kinds))] = cell
    if seed % 10 == 9:
        rows.insert(105, top[: len(kinds)])
    return "\n".join(map(delimiter.join, [top[: len(kinds)], *rows])) + "\n" * (seed % 3)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("kinds", [["{}", "{}"], ["n{}", '"{}"', "0.{}"]])
def test_usual_tables_are_plain(delimiter, kinds):
    assert parse_plain_table(text_of(delimiter, kinds, TOPS[1], 1), "", is_clear_header)


@settings(max_examples=60)
@given(
    st.sampled_from(",;|\t "),
    st.lists(st.sampled_from(KINDS), min_size=2, max_size=3),
    st.sampled_from(TOPS),
    st.integers(0, 1000),
    st.lists(st.sampled_from(ODD), max_size=1),
)
def test_the_two_readers_agree(delimiter, kinds, top, seed, odd):
    text = text_of(delimiter, kinds, top, seed, odd)
    plain = parse_plain_table(text, "", is_clear_header)
    try:
        with warnings.catch_warnings(action="error" if plain else "ignore"):
            careful = parse_table(text, "", is_clear_header)
    except InputError:
        assert plain is None
    if plain is None:
        return
    assert (plain.titles, plain.delimiter) == (careful.titles, careful.delimiter)
    plain, careful = plain.from_row(seed % 2), careful.from_row(seed % 2)
    assert (list(plain.rows), list(plain.line_numbers)) == (careful.rows, careful.line_numbers)
    assert (plain.rows[-1], plain.rows[98:103]) == (careful.rows[-1], careful.rows[98:103])
    np.testing.assert_equal(plain.widths(), careful.widths())
    for column in range(4):
        assert plain.labels(column).tolist() == careful.labels(column).tolist()
        np.testing.assert_equal(plain.numbers(column), careful.numbers(column))
    for cell in ("1", "n1", "from", *odd):
        assert plain.count(cell) == careful.count(cell)
