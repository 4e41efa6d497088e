"""The operator against the dense recurrence, its contraction, and its refusals."""

import pickle

import networkx as nx
import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, cg, eigsh

import spectralgossip as sg
from spectralgossip.lattices.boxes import Box

SKEW = {-1: 2 / 3, 2: 1 / 3}
IGNORE_ASYMMETRY = pytest.mark.filterwarnings("ignore:the filter is not symmetric")
BOXES = [
    ("square", (6, 5), "periodic"),
    ("square", (40, 30), "periodic"),
    ("square", (30, 21), "reflecting"),
    ("square", (30, 21), "absorbing"),
    ("triangular", (7, 6), "reflecting"),
    ("honeycomb", (20, 15), "periodic"),
    ("kagome", (3, 4), "absorbing"),
    (SKEW, (600,), "periodic"),
    (SKEW, (9,), "reflecting"),
]


def jacobi_by_matrix(matrix, n, alpha):
    """Horner's rule for the hypergeometric sum, which shares nothing with the recurrence."""
    identity = scipy.sparse.eye_array(matrix.shape[0])
    total = identity
    for k in range(n, 0, -1):
        factor = (k - 1 - n) * (n + alpha + k) / (k * (alpha + k))
        total = identity + factor * (identity - matrix) / 2 @ total
    return total.toarray()


@IGNORE_ASYMMETRY
@pytest.mark.parametrize(("spec", "cells", "boundary"), BOXES, ids=str)
def test_a_box_agrees_with_its_matrix_and_with_evolve(spec, cells, boundary):
    box = Box(sg.lattice(spec), cells, boundary)
    op = sg.operator(spec, 5, shape=cells, boundary=boundary, alpha=0.75)
    expected = jacobi_by_matrix(box.matrix, 5, 0.75)
    x = np.random.default_rng(0).normal(size=(box.size, 2)) @ [1, 1j]
    for each in (op, pickle.loads(pickle.dumps(op))):
        np.testing.assert_allclose(each @ x, expected @ x, atol=1e-11)
        np.testing.assert_allclose(each.T @ x, expected.T @ x, atol=1e-11)
        np.testing.assert_allclose(each.rmatvec(x), expected.T @ x, atol=1e-11)
    np.testing.assert_allclose(op.T.toarray(), expected.T, atol=1e-11)
    field = x.real.reshape(box.shape)
    evolved = sg.evolve(spec, field, 5, boundary=boundary, alpha=0.75)
    np.testing.assert_allclose(op.apply(field), evolved.values[0, 0], atol=1e-12)


@pytest.mark.parametrize("name", ["simple", "jacobi", "chebyshev", "fitted", "fitted-exact"])
@pytest.mark.parametrize("spec", ["grid:5x4", "geometric:300,radius=0.12,seed=0"])
def test_a_network_agrees_with_its_eigenvectors_and_with_average(spec, name):
    graph = sg.network(spec)
    op = pickle.loads(pickle.dumps(sg.operator(graph, 7, algorithm=name)))
    values, vectors = np.linalg.eigh(graph.matrix.toarray())
    np.testing.assert_allclose(op @ vectors, vectors * op.response(values), atol=1e-12)
    assert op.contraction == pytest.approx(abs(op.response(values[:-1])).max())
    x = np.random.default_rng(1).normal(size=len(graph))
    np.testing.assert_allclose(op @ x, sg.average(graph, x, 7, algorithm=name).x, atol=1e-12)


def test_degree_weights_give_the_polynomial_of_the_random_walk():
    graph = sg.network(nx.lollipop_graph(4, 3), weights="degree")
    op, expected = (
        sg.operator(graph, 4, algorithm="jacobi", alpha=1),
        jacobi_by_matrix(graph.matrix, 4, 1),
    )
    np.testing.assert_allclose(op.T.toarray(), expected.T, atol=1e-12)
    assert op.T.T is op
    assert op.contraction == pytest.approx(np.sort(abs(np.linalg.eigvals(expected)))[-2])


def one_way(size, weights):
    """The doubly stochastic W in which node i takes these weights from the nodes i + offset."""
    return sum(each * np.roll(np.eye(size), offset, axis=1) for offset, each in weights.items())


def test_a_one_way_matrix_has_its_transpose_and_its_contraction():
    shuffle = np.eye(40)[np.random.default_rng(0).permutation(40)]
    matrix = one_way(40, {0: 0.5, 1: 0.3}) + 0.2 * shuffle
    graph = sg.network(matrix, weights="given", directed=True)
    op, power = sg.operator(graph, 5), np.linalg.matrix_power(matrix, 5)
    np.testing.assert_allclose(op.toarray(), power, atol=1e-14)
    np.testing.assert_allclose(op.T.apply(np.eye(40)), power.T, atol=1e-14)
    assert op.contraction == pytest.approx(abs(np.linalg.eigvals(power - 1 / 40)).max())
    with pytest.raises(sg.InputError, match=r"both ways.*use 'simple'"):
        sg.operator(graph, 5, algorithm="chebyshev")


@pytest.mark.parametrize("bits", [6, 11], ids=["eigenvalues", "singular value"])
def test_the_exponential_graph_contracts_by_its_closed_form(bits):
    offsets = [0, *(2**k for k in range(bits))]
    matrix = scipy.sparse.csr_array(one_way(2**bits, dict.fromkeys(offsets, 1 / (bits + 1))))
    op = sg.operator(sg.network(matrix, weights="given", directed=True), contraction=0.01)
    rate = (bits - 1) / (bits + 1)
    assert op.contraction == pytest.approx(rate**op.n)
    assert rate**op.n <= 0.01 < rate ** (op.n - 1)


@pytest.mark.parametrize("name", ["simple", "chebyshev", "fitted"])
def test_a_matrix_with_negative_entries(name):
    matrix = one_way(12, {0: -0.1, 1: 0.3, -1: 0.3, 2: 0.25, -2: 0.25})
    op = sg.operator(sg.network(matrix, weights="given"), contraction=0.01, algorithm=name)
    assert op.contraction == pytest.approx(np.linalg.norm(op.toarray() - 1 / 12, 2))
    assert op.contraction <= 0.01


@pytest.mark.parametrize(
    "options", [{"topology": "ring:700"}, {"topology": "lazy-line", "shape": 700}]
)
def test_nesterov_has_its_term_in_the_earlier_iterate(options):
    op, x = sg.operator(n=9, algorithm="nesterov", alpha=1, **options), np.arange(700.0) ** 0.5
    matrix = sg.operator(n=1, algorithm="simple", **options)
    table = sg.coefficients("ring:700", 9, algorithm="nesterov", alpha=1)
    value = before = x
    for a, b, c, e in zip(*(table[key].values[:9] for key in "abce"), strict=True):
        value, before = matrix @ (a * value - e * before) + b * value - c * before, value
    np.testing.assert_allclose(op @ x, value, atol=1e-11)


def test_an_unstable_iteration_warns_and_names_the_eigenvalue():
    with pytest.warns(sg.GossipWarning, match=r"diverges here, at the eigenvalue -0\.5 "):
        op = sg.operator("triangular", 30, shape=(9, 9), algorithm="nesterov")
    assert op.contraction == pytest.approx(abs(op.response(-0.5))) and op.contraction > 1


@pytest.mark.parametrize("options", [{"n": 9}, {"contraction": 0.01}])
def test_the_contraction_in_a_random_medium(options):
    op = sg.operator("square", shape=(9, 8), disorder="conductance=uniform(0.1,1)", **options)
    assert op.contraction == pytest.approx(np.linalg.norm(op.toarray() - 1 / 72, 2))


def test_the_defaults():
    assert "fitted" in repr(sg.operator("ring:9", 2))
    assert "jacobi" in repr(sg.operator("line", 2, shape=9))
    assert "chebyshev" in repr(sg.operator("line", shape=9, contraction=0.1))
    assert sg.operator("honeycomb", 2, shape=(2, 4, 3)).shape == (24, 24)


@pytest.mark.parametrize("options", [{"topology": "ring:900"}, {"topology": "line", "shape": 900}])
def test_no_rounds_give_a_copy(options):
    op, x = sg.operator(n=0, **options), np.arange(900.0)
    assert (op @ x == x).all() and not np.shares_memory(op @ x, x) and op.contraction == 1


def test_a_recurrence_from_a_local_function_pickles():
    mine = sg.Recurrence("mine", lambda n, alpha: (0.5, 0.5, 0))
    op = pickle.loads(pickle.dumps(sg.operator("ring:7", 3, recurrence=mine)))
    assert op.response(0.2) == pytest.approx(0.6**3)


def test_it_preconditions_cg_and_composes():
    graph = sg.network("ring:200")
    mix = sg.operator(graph, contraction=0.2)
    assert isinstance(mix, LinearOperator) and mix.dtype == np.float64
    dense, identity = mix.toarray(), scipy.sparse.eye_array(200)
    x = np.random.default_rng(2).normal(size=200)
    np.testing.assert_allclose(
        (2 * mix @ mix - mix.T + mix**3) @ x,
        (2 * dense @ dense - dense + dense @ dense @ dense) @ x,
    )
    np.testing.assert_allclose(x @ mix, x @ dense)
    assert eigsh(mix, k=1, v0=x)[0] == pytest.approx(1)

    system, steps = (1 + 1e-4) * identity - graph.matrix, []
    lazy = sg.operator(graph, 40, algorithm="simple")
    preconditioner = 100 * lazy + scipy.sparse.linalg.aslinearoperator(identity)
    for options in ({}, {"M": preconditioner}):
        steps.append([])
        solution, info = cg(system, x, rtol=1e-9, callback=steps[-1].append, **options)
        assert info == 0 and abs(system @ solution - x).max() < 1e-7
    assert len(steps[1]) < len(steps[0]) / 2


@pytest.mark.parametrize("name", ["simple", "jacobi", "chebyshev", "shift-register", "fitted"])
def test_the_response_anywhere_is_that_of_the_coefficients(name):
    op, table = (
        sg.operator("path:9", 6, algorithm=name),
        sg.coefficients("path:9", 6, algorithm=name),
    )
    for points in (
        np.array([[-1, 0.3], [0.99, 1]]),
        np.array([-3, 0.1, 2]),
        np.array([1j, 2 - 1j]),
    ):
        value, before = np.ones_like(points), 0
        for a, b, c in zip(*(table[key].values[:6] for key in "abc"), strict=True):
            value, before = (a * points + b) * value - c * before, value
        np.testing.assert_allclose(op.response(points), value, atol=1e-13)
    assert op.response(1) == pytest.approx(1) and np.ndim(op.response(1)) == 0


@IGNORE_ASYMMETRY
@pytest.mark.parametrize(
    ("spec", "cells", "boundary"),
    [BOXES[i] for i in (0, 4, 6, 8)] + [(SKEW, 8, "periodic"), ("line", 8, "absorbing")],
    ids=str,
)
def test_the_contraction_in_a_box(spec, cells, boundary):
    op = sg.operator(spec, 4, shape=cells, boundary=boundary)
    values = np.linalg.eigvals(op.toarray())
    if boundary != "absorbing":
        values = np.delete(values, abs(values - 1).argmin())
    assert op.contraction == pytest.approx(abs(values).max())


@pytest.mark.parametrize("name", ["simple", "jacobi", "chebyshev", "shift-register", "fitted"])
@pytest.mark.parametrize("target", [0.3, 0.02])
def test_n_is_the_least_that_reaches_the_contraction(name, target):
    graph = sg.network("grid:7x4")
    op = sg.operator(graph, contraction=target, algorithm=name)
    sizes = [
        np.linalg.norm(sg.operator(graph, n, algorithm=name).toarray() - 1 / 28, 2)
        for n in range(op.n + 1)
    ]
    assert min(sizes[:-1]) > target >= sizes[-1] == pytest.approx(op.contraction)


@pytest.mark.parametrize("name", ["chebyshev", "fitted", "simple"])
def test_the_bound_holds_where_the_eigenvalues_are_not_known(name):
    graph = sg.network(nx.random_regular_graph(4, 2100, seed=0))
    op = sg.operator(graph, contraction=0.01, algorithm=name)
    assert graph.spectrum.cheap_eigenvalues is None
    deflated = LinearOperator(op.shape, lambda x: op @ (x - x.mean()), dtype=float)
    (largest,) = abs(eigsh(deflated, k=1, tol=1e-4, v0=np.arange(2100.0))[0])
    assert op.contraction / 2 < largest <= op.contraction <= 0.01
    assert sg.operator(graph, op.n - 1, algorithm=name).contraction > 0.01


@pytest.mark.parametrize(
    ("topology", "options", "message"),
    [
        ("ring:8", {}, "either n"),
        ("ring:8", {"n": 3, "contraction": 0.1}, "either n"),
        ("ring:8", {"n": [1, 2]}, "single"),
        ("ring:8", {"contraction": 0}, "above 0"),
        ("ring:8", {"contraction": 1e-30}, "rounding"),
        ("ring:8", {"n": 3, "algorithm": "optimal"}, "not a fixed polynomial"),
        ("ring:8", {"n": 3, "boundary": "absorbing"}, "give shape"),
        ("ring:8", {"n": 3, "shape": 8}, "this is a network"),
        ("one-peer:8", {"n": 3}, "changes from round to round"),
        ("square", {"n": 3}, "give shape"),
        ("square", {"n": 3, "shape": 8}, "2-D"),
        ("square", {"n": 3, "shape": (8, 0)}, "at least 1"),
        ("square", {"n": 3, "shape": (10**7, 10**7)}, "memory"),
        ("line", {"n": 3, "shape": 8, "boundary": "infinite"}, "a box needs"),
        ("line", {"shape": 8, "contraction": 0.5, "algorithm": "simple"}, "eigenvalue -1:"),
        (
            "ring:8",
            {"contraction": 0.5, "recurrence": {"n": [0, 1], "a": [1, 1], "c": [0, 0]}},
            "within 2 rounds",
        ),
    ],
)
def test_refusals(topology, options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.operator(topology, **options)


def test_a_dense_matrix_that_is_too_large_and_a_wrong_shape_are_refused():
    op = sg.operator("line", 2, shape=10**6)
    with pytest.raises(sg.InputError, match="dense matrix needs 8 TB"):
        op.toarray()
    for x in (np.ones(5), np.ones((5, 2))):
        with pytest.raises(sg.InputError, match="1,000,000 rows"):
            op @ x


@given(
    seed=st.integers(0, 99),
    size=st.integers(5, 40),
    n=st.integers(0, 30),
    name=st.sampled_from(["simple", "jacobi", "jacobi-gap", "chebyshev", "fitted"]),
)
def test_a_product_keeps_the_mean_and_contracts_the_rest(seed, size, n, name):
    op = sg.operator(nx.barabasi_albert_graph(size, 2, seed), n, algorithm=name)
    x = np.random.default_rng(seed).normal(size=size)
    y = op @ x
    assert y.mean() == pytest.approx(x.mean(), abs=1e-12)
    assert y.std() <= op.contraction * x.std() + 1e-12
