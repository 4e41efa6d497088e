"""Any value becomes data that JSON holds."""

import json
from pathlib import PurePosixPath

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spectralgossip._base.json_data import to_json_data

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@given(JSON)
def test_what_json_holds_already_stays_as_it_is(value):
    assert json.dumps(to_json_data(value)) == json.dumps(value)


def test_arrays_become_lists_and_other_objects_text():
    value = (np.eye(2, dtype=int), {3: np.bool_(True)}, PurePosixPath("a/b"), np.array([1j]))
    assert json.dumps(to_json_data(value)) == '[[[1, 0], [0, 1]], {"3": true}, "a/b", ["1j"]]'


def test_the_substitute_sees_the_numbers_inside_arrays():
    def negated(value):
        return -value if type(value) is float else value

    assert to_json_data({"x": np.array([1.0, 2.0]), "y": np.float32(3)}, negated) == {
        "x": [-1, -2],
        "y": -3,
    }
