"""The term −e W x_{n−1}: how it is given and kept, and that every engine applies it."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import spectralgossip as sg
from spectralgossip.algorithms.base import Setting
from spectralgossip.algorithms.polynomial.recurrence import join_recurrences
from spectralgossip.deploy import Node, Program
from spectralgossip.engines import compiled_rounds

MIXED = "mixed: a = 1/2 + e; c = n/(4*n + 4); e = n/(2*n + 6)"
NESTEROV = [(1 + n / (n + 3), 0, 0, n / (n + 3)) for n in range(40)]
TABLE = pd.DataFrame(NESTEROV, columns=list("abce")).rename_axis("n")


def mixed(n, alpha=None):
    c, e = n / (4 * n + 4), n / (2 * n + 6)
    return (0.5 + e, 0.5 + c, c, e) if n else (0.5, 0.5, 0)


def by_definition(averages, x):
    """x_n, where round k finds its average of x with ``averages[k]``, and remembers it."""
    previous = remembered = 0 * x
    for n, average in enumerate(averages):
        a, b, c, e, *_ = *mixed(n), 0
        found = average(x)
        x, previous, remembered = a * found + b * x - c * previous - e * remembered, x, found
    return x


def torus(lattice, side):
    """The dense W of a periodic box, over (site, cell…) in C order."""
    lattice = sg.lattice(lattice)
    index = np.arange(lattice.sites * side**lattice.dim).reshape(-1, *[side] * lattice.dim)
    matrix = np.zeros((index.size, index.size))
    for (a, b, offset), weight in lattice.bonds.items():
        moved = np.roll(index[b], np.negative(offset), range(lattice.dim))
        matrix[moved.ravel(), index[a].ravel()] += weight
    return matrix


@pytest.mark.parametrize("engine", ["auto", "direct", "stencil"])
def test_nesterov_has_the_values_of_rational_arithmetic(engine):
    x = previous = np.array([Fraction(v == 0) for v in range(-41, 42)])
    for n in range(40):
        ahead = x + Fraction(n, n + 3) * (x - previous)
        x, previous = (np.roll(ahead, 1) + 2 * ahead + np.roll(ahead, -1)) / 4, x
    assert x @ np.arange(-41, 42) ** 2 == Fraction(235, 2)
    known = [3.0324474407127586e-02, 1.9858689760836296e-02, 2.481478533102509e-02]
    assert [x[41], x[56], x @ x] == pytest.approx(known, rel=1e-15)
    found = sg.simulate("lazy-line", 40, fields="nesterov", engine=engine).nesterov
    np.testing.assert_allclose(found.squeeze(), x[1:-1].astype(float), rtol=0, atol=2e-15)
    norm = sg.rates("lazy-line", 40, algorithm="nesterov").nesterov_sq_norm
    assert norm.item() == pytest.approx(known[2], rel=1e-13)


@pytest.mark.parametrize(
    "spec",
    [
        "e = n/(n + 3); a = 1 + e",
        "b = 0; e_n = exp(log(n + 1e-300) - log(n + 3 + 2β))",
        "a = (2n + 3)/(n + 3); b = 0; e = a - 1",
        {"a": "1 + e", "e": "n/(n+3)"},
        sg.Recurrence("function", lambda n, alpha: NESTEROV[n]),
        TABLE,
        TABLE[["a", "e"]],
        TABLE[["a", "b", "e"]],
        TABLE.to_xarray(),
        TABLE[["a", "e"]].to_csv().replace("0,1.0,0.0", "0,1.0,", 1),
    ],
    ids=range(10),
)
def test_every_way_to_write_nesterov(spec):
    steps = sg.recurrence(spec).steps(Setting(1), 40)
    np.testing.assert_allclose(np.transpose(steps), NESTEROV, rtol=0, atol=2e-15)


def test_without_e_nothing_changes_its_form():
    assert sg.recurrence("a = 1/2").coefficients(3, 1) == (0.5, 0.5, 0)
    assert sg.recurrence("n,a,b\n0,1,0\n1,1.5,0\n").coefficients(1, 1) == (1.5, 0, 0.5)
    assert list(sg.coefficients("ring:8", 3)) == ["a", "b", "c"]
    assert sg.polynomials.jacobi_coefficients(2, 1)._fields == ("a", "b", "c")
    assert json.loads(sg.deploy.programs("ring:8", 5)[0].to_json())["version"] == 1


def test_formulas_take_beta():
    mine = "mine: a = 1/(2 + beta)"
    ds = sg.simulate("line", 1, beta=[0, 2], recurrence=mine, fields="mine")
    np.testing.assert_allclose(ds.mine.sel(v=0).squeeze(), [1 / 2, 3 / 4])
    table = sg.coefficients("ring:8", 3, recurrence=mine, beta=2)
    assert (table.a == 1 / 4).all() and sg.recurrence(table) == sg.recurrence(mine)


@pytest.mark.parametrize("lattice", ["line", "triangular", "honeycomb", "-1:2/3 2:1/3"])
@pytest.mark.parametrize("engine", ["auto", "direct", "stencil"])
@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
def test_lattices_and_boxes(lattice, engine):
    field = sg.simulate(lattice, 6, recurrence=MIXED, fields="mixed", engine=engine).mixed
    matrix = torus(lattice, field.shape[-1])
    x0 = np.eye(len(matrix))[len(matrix) // sg.lattice(lattice).sites // 2]
    exact = by_definition([matrix.dot] * 6, x0)
    np.testing.assert_allclose(field.values.ravel(), exact, rtol=0, atol=1e-14)
    box = sg.evolve(lattice, x0.reshape(field.shape[2:]), 6, recurrence=MIXED, periodic=True)
    np.testing.assert_allclose(box.values.ravel(), exact, rtol=0, atol=1e-14)


def test_a_random_medium():
    medium = {"disorder": "conductance=uniform(0.2,1)", "seed": 1}
    field = sg.simulate("square", 4, recurrence=MIXED, fields="mixed", **medium).mixed
    powers = sg.simulate("square", range(5), fields="simple", **medium).simple.values
    polynomial = by_definition([lambda x: np.roll(x, 1)] * 4, np.eye(5)[0])
    np.testing.assert_allclose(field.squeeze(), np.tensordot(polynomial, powers, 1), atol=1e-14)


@pytest.mark.parametrize("is_compiled", [False, True])
def test_networks(is_compiled, monkeypatch):
    if is_compiled:
        monkeypatch.setattr(compiled_rounds, "LARGE_NETWORK", 0)
        monkeypatch.setattr(compiled_rounds, "_LEAST_WORK", 0)
    network, x0 = sg.network("grid:4x5"), np.random.default_rng(0).random(20)
    exact = by_definition([network.matrix.dot] * 9, x0)
    for spec in (MIXED, sg.Recurrence("mixed", mixed)):
        np.testing.assert_allclose(sg.evolve(network, x0, 9, recurrence=spec)[0], exact)
        np.testing.assert_allclose(sg.average(network, x0, 9, recurrence=spec).x, exact)


def test_an_e_that_begins_late_has_the_last_average():
    late = sg.Recurrence("late", lambda n, _: (1e-3, 0.999, 0) if n < 1024 else (1.5, 0, 0, 0.5))
    run = sg.average("ring:30", np.arange(30), 1026, recurrence=late)
    np.testing.assert_allclose(run.x, sg.evolve("ring:30", np.arange(30), 1026, recurrence=late)[0])


@pytest.mark.parametrize("lattice", ["line", "honeycomb", "-1:2/3 2:1/3"])
@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
def test_a_node_remembers_its_noisy_average(lattice):
    matrix, n = torus(lattice, 17 if "/" in lattice else 11), 5
    size = len(matrix)
    noises = np.eye(n * size).reshape(n, size, -1)  # A column for each independent number.
    x = by_definition(
        [lambda x, noise=noise: matrix @ x + noise for noise in noises], 0 * noises[0]
    )
    found = sg.noise(lattice, n, recurrence=MIXED).mixed_variance
    assert found.item() == pytest.approx(x[0] @ x[0], rel=1e-12)


@pytest.mark.parametrize(
    ("lattice", "weights"),
    [("line", [0.5, 0.5]), ({(0, 1, (0,)): 0.5, (1, 0, (1,)): 0.25}, [0.5, 0.25])],
)
def test_failing_links_against_every_outcome(lattice, weights):
    def average(first, is_up):
        def apply(x):
            flows = np.diff(x) * np.pad(is_up, first) * np.tile(weights[::-1], 3)
            return x + np.diff(np.pad(flows, 1))

        return apply

    total = 0.0
    for links in itertools.product([0, 1], repeat=12):
        rounds = [average(2, links[:2]), average(1, links[2:6]), average(0, links[6:])]
        x = by_definition(rounds, np.eye(7)[3])
        total += 0.75 ** sum(links) * 0.25 ** (12 - sum(links)) * (x @ x)
    found = sg.noise(lattice, 3, recurrence=MIXED, link_failure=0.25)
    assert found.mixed_mean_sq_norm.item() == pytest.approx(total, rel=1e-12)


def test_failing_links_keep_the_mean():
    faults = sg.Faults(link_failure=0.2)
    run = sg.average("torus:5x5", np.arange(25), 300, recurrence=MIXED, faults=faults)
    np.testing.assert_allclose(run.x, 12, atol=1e-10)


@pytest.mark.parametrize("weights", ["metropolis", "degree"])
def test_nodes_run_a_program_that_older_nodes_refuse(weights):
    network = sg.network("grid:3x3", weights=weights)
    texts = [each.to_json() for each in sg.deploy.programs(network, 12, recurrence=MIXED).values()]
    assert {json.loads(text)["version"] for text in texts} == {2}
    nodes = [Node(Program.from_json(text), float(i)) for i, text in enumerate(texts)]
    for _ in range(12):
        sent = {node.program.node: node.send() for node in nodes}
        for node in nodes:
            node.receive({j: sent[j][node.program.node] for j in node.program.neighbours})
    expected = sg.average(network, np.arange(9), 12, recurrence=MIXED).x
    np.testing.assert_allclose([node.estimate for node in nodes], expected)


def test_archives_and_exports_keep_e(tmp_path):
    function, setting = sg.Recurrence("mixed", mixed), Setting(0.5)
    path = sg.save(sg.simulate("line", 8, fields=function), tmp_path / "run.nc")
    table = sg.coefficients("ring:8", 8, recurrence=MIXED)
    for spec in (sg.load(path), table, sg.save(table, tmp_path / "table.csv")):
        steps = sg.recurrence(spec).steps(setting, 8)
        np.testing.assert_allclose(steps, function.steps(setting, 8), atol=1e-15)
    first = sg.recurrence(sg.simulate("line", 1, fields=function))  # Its one round has no e.
    assert join_recurrences(first, sg.recurrence(sg.load(path))) == sg.recurrence(sg.load(path))


@pytest.mark.parametrize("name", ["nesterov", "limit"])
def test_a_recurrence_keeps_a_name_that_is_built_in(name, tmp_path):
    (path := tmp_path / f"{name}.txt").write_text("a = 1/2; c = 0")
    for fields in (None, name, "all"):
        ds = sg.simulate("line", 1, recurrence=path, fields=fields)
        np.testing.assert_allclose(ds[name].squeeze(), [0.25, 0.5, 0.25])
    assert sg.average("ring:4", [4, 0, 0, 0], 1, recurrence=path).x[0] == pytest.approx(8 / 3)
