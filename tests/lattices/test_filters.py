import itertools
import math
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.lattices.filters import subgroup_index


@st.composite
def centred_filters(draw):
    """Equal weights on the steps of a closed walk, and that walk's length."""
    dim = draw(st.integers(1, 3))
    step = st.tuples(*[st.integers(-2, 2)] * dim)
    steps = draw(st.lists(step, min_size=dim, max_size=dim + 1))
    assume(np.linalg.matrix_rank(steps) == dim)
    steps.append(tuple(-sum(axis) for axis in zip(*steps, strict=True)))
    return sg.lattice({v: Fraction(count, len(steps)) for v, count in Counter(steps).items()})


def gcd_of_minors(vectors, dim):
    minors = (np.linalg.det(rows) for rows in itertools.combinations(vectors, dim))
    return math.gcd(*map(round, minors))


@pytest.mark.parametrize(
    ("spec", "covariance", "period", "index"),
    [
        ("line", [[1]], 2, 1),
        ("lazy-line", [[0.5]], 1, 1),
        ("square", np.eye(2) / 2, 2, 1),
        ("cubic", np.eye(3) / 3, 2, 1),
        ("lazy-grid:12", np.eye(12) / 24, 1, 1),
        ("triangular", np.array([[2, 1], [1, 2]]) / 3, 1, 1),
        ("king", np.eye(2) * 0.75, 1, 1),
        ("-2:1/2 2:1/2", [[4]], 2, 2),
        ("1,0:1/3 0,1:1/3 -1,-1:1/3", np.array([[2, 1], [1, 2]]) / 3, 3, 1),
    ],
)
def test_known_properties(spec, covariance, period, index):
    lattice = sg.lattice(spec)
    np.testing.assert_array_equal(lattice.covariance, covariance)
    assert (lattice.period, lattice.sublattice_index) == (period, index)
    assert lattice.is_symmetric == (period != 3)


@given(centred_filters())
def test_period_is_the_gcd_of_return_times(lattice):
    # A closed walk uses each offset some number of times. Those of the last are then determined.
    *free, last = lattice.offsets
    counts = np.indices([40 if len(free) < 4 else 20] * len(free)).reshape(len(free), -1).T
    ends = counts @ np.array(free)
    times = [counts[(ends == -k * last).all(axis=1)].sum(axis=1) + k for k in range(20)]
    assert lattice.period == np.gcd.reduce(np.concatenate(times))


@given(
    st.integers(1, 4).flatmap(
        lambda d: st.lists(st.tuples(*[st.integers(-9, 9)] * d), min_size=1, max_size=6)
    )
)
def test_index_is_the_gcd_of_the_minors(vectors):
    dim = len(vectors[0])
    assert subgroup_index(vectors, dim) == gcd_of_minors(vectors, dim)


@given(centred_filters())
def test_a_lattice_is_rebuilt_from_its_spec_weights_and_pickle(lattice):
    copies = [sg.lattice(lattice.spec), sg.lattice(lattice.weights)]
    assert {lattice, *copies, pickle.loads(pickle.dumps(lattice))} == {lattice}


@given(centred_filters())
def test_symbol_is_the_fourier_series(lattice):
    xi = np.random.default_rng(0).normal(size=(4, 5, lattice.dim))
    symbol = lattice.symbol(xi)
    expected = np.exp(1j * xi @ lattice.offsets.T) @ lattice.masses
    np.testing.assert_allclose(symbol, expected, atol=1e-14)
    assert np.isrealobj(symbol) == lattice.is_symmetric


@pytest.mark.parametrize("xi", [0.5, [0.5], [0.1, 0.2], np.ones((2, 3))])
def test_symbol_takes_plain_arrays_on_the_line(xi):
    np.testing.assert_allclose(sg.lattice("line").symbol(xi), np.cos(xi), strict=True)


@pytest.mark.parametrize("xi", [0.5, [1, 2, 3], "a", [1j, 0], [np.nan, 0], [[1], [1, 2]]])
def test_bad_frequencies(xi):
    with pytest.raises(sg.InputError, match="xi"):
        sg.lattice("square").symbol(xi)


def test_a_lattice_is_immutable():
    lattice = sg.lattice("square")
    with pytest.raises(AttributeError):
        lattice.dim = 3
    with pytest.raises(TypeError):
        lattice.weights[0, 0] = 1
    for array in (lattice.offsets, lattice.masses, lattice.covariance):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_equality_is_by_weights_and_the_name_is_kept():
    grid = pickle.loads(pickle.dumps(sg.lattice(" Grid:2 ")))
    assert grid == sg.lattice("square") != sg.lattice("king")
    assert (grid.spec, grid.reach) == ("grid:2", (1, 1))
