import itertools

import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip._base.context import single_threaded_blas
from tests.reference import LOPSIDED, SKEW, jacobi_round, recomputed

MINE = "mine: a = 1 + c; c = n/(n + 3)"
# It is tuned to the triangular lattice's spectrum, and explodes at −1.
TUNED = "mine: a = 2.2; c = 0.8"
ROUNDS = {
    "jacobi": lambda k: jacobi_round(k, 1.25, 0.5),
    "simple": lambda k: (1, 0, 0),
    MINE: lambda k: (1 + k / (k + 3), 0, k / (k + 3)),
    TUNED: lambda k: (2.2, -0.4, 0.8) if k else (2.2, -1.2, 0),
}


@pytest.fixture(autouse=True)
def small_products_on_one_thread():
    with single_threaded_blas():
        yield


def torus(spec, side):
    """W on a torus. Site a of cell 0 has the index a."""
    lattice = sg.lattice(spec)
    shape = (side,) * lattice.dim + (lattice.sites,)
    index = np.arange(np.prod(shape)).reshape(shape)
    arcs = [
        (index[(*cell, a)], index[(*np.add(cell, offset) % side, b)], weight)
        for cell, ((a, b, offset), weight) in itertools.product(
            np.ndindex(*shape[:-1]), lattice.bonds.items()
        )
    ]
    sources, targets, weights = map(np.array, zip(*arcs, strict=True))
    matrix = np.zeros((index.size,) * 2)
    np.add.at(matrix, (targets, sources), weights)
    return matrix


def covariance(matrix, n, rounds, first, disturbance):
    """E x xᵀ in real space, from the joint moments of x and the previous x."""
    now, mixed, before = first, 0 * first, 0 * first
    for k in range(n):
        a, b, c = rounds(k)
        step = a * matrix + b * np.eye(len(matrix))
        now, crossed = (now + now.T) / 2, step @ mixed
        following = step @ now @ step.T - c * (crossed + crossed.T) + c * c * before
        now, mixed, before = following + a * a * disturbance(now), step @ now - c * mixed.T, now
    return now


def failing(matrix, n, rounds, start, p):
    identity, squares = np.eye(len(matrix)), (matrix - np.diag(matrix.diagonal())) ** 2

    def disturbance(now):
        across = p * (1 - p) * squares * (np.add.outer(now.diagonal(), now.diagonal()) - 2 * now)
        return np.diag(across.sum(axis=1)) - across

    mean = (1 - p) * matrix + p * identity
    return covariance(mean, n, rounds, np.diag(identity[start]), disturbance).trace()


@pytest.mark.parametrize(
    ("spec", "jacobi", "simple"),
    [
        ("lazy-line", 29.4009494606, 2.82923787698),
        ("triangular", 8.05037135603, 1.41136621515),
        ("lazy-cubic", 7.36097876858, 1.64040105295),
    ],
)
def test_known_variances(spec, jacobi, simple):
    ds = sg.noise(spec, [0, 10])
    assert list(ds) == ["jacobi_variance", "simple_variance"]
    assert (ds.jacobi_variance.dims, ds.simple_variance.dims) == (("n", "alpha"), ("n",))
    assert ds.jacobi_variance.values.ravel() == pytest.approx([0, jacobi], rel=1e-11)
    assert ds.simple_variance.values == pytest.approx([0, simple], rel=1e-11)


def test_known_mean_squares_under_failing_links():
    ds = sg.noise("line", [0, 4], link_failure="1/10")
    assert ds.simple_mean_sq_norm.values == pytest.approx([1, 0.203679293359], rel=1e-11)
    assert ds.jacobi_mean_sq_norm.values.ravel() == pytest.approx([1, 0.184570520862], rel=1e-11)
    assert sg.noise("square", 0, link_failure=0.5).jacobi_mean_sq_norm.item() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.filterwarnings("ignore:the filter is not symmetric")
@pytest.mark.filterwarnings("ignore:the recurrence mine diverges")
@pytest.mark.parametrize(
    ("spec", "n", "start"),
    [
        *[(spec, 4, 0) for spec in ("square", "triangular", "king", "honeycomb")],
        *[("line", 30, 0), (LOPSIDED, 30, 0), ("-2:1/4 -1:1/4 1:1/4 2:1/4", 30, 0), (SKEW, 2, 0)],
        *[("lieb", 3, 0), ("lieb", 3, 1), ("kagome", 3, 2), ("0-1@0:1/2 0-1@-1:1/4", 25, 1)],
    ],
)
def test_it_is_the_covariance_in_real_space(spec, n, start):
    lattice = sg.lattice(spec)
    matrix, p = torus(spec, 2 * n * max(lattice.reach) + 1), 0.2 if lattice.is_symmetric else None
    for key, rounds in ROUNDS.items():
        own, name = (key, "mine") if ":" in key else (None, key)
        ds = sg.noise(spec, n, alpha=1.25, beta=0.5, recurrence=own, link_failure=p, start=start)
        exact = covariance(matrix, n, rounds, 0 * matrix, lambda now: np.eye(len(now)))
        assert ds[f"{name}_variance"].item() == pytest.approx(exact[start, start], rel=1e-11)
        if p:
            exact = failing(matrix, n, rounds, start, p)
            assert ds[f"{name}_mean_sq_norm"].item() == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize("name", ["jacobi", "simple"])
@pytest.mark.parametrize("spec", ["triangular", "honeycomb"])
def test_seeded_simulations_agree(spec, name):
    n, p, runs, random = 5, 0.3, 1500, np.random.default_rng(0)
    matrix = torus(spec, 2 * n + 1)
    i, j = np.nonzero(np.triu(matrix, 1))
    incidence = np.eye(len(matrix))[i] - np.eye(len(matrix))[j]

    def noisy(x):
        return x @ matrix + random.normal(size=x.shape)

    def lossy(x):
        is_up = random.random((runs, len(i))) >= p
        return x - ((x[:, i] - x[:, j]) * matrix[i, j] * is_up) @ incidence

    def squares(average, mass):
        previous, x = 0, np.zeros((runs, len(matrix)))
        x[:, 0] = mass
        for a, b, c in map(ROUNDS[name], range(n)):
            previous, x = x, a * average(x) + b * x - c * previous
        return x**2

    ds = sg.noise(spec, n, alpha=1.25, beta=0.5, link_failure=p)
    for samples, exact in (
        (squares(noisy, 0).mean(axis=1), ds[f"{name}_variance"].item()),
        (squares(lossy, 1).sum(axis=1), ds[f"{name}_mean_sq_norm"].item()),
    ):
        assert abs(samples.mean() - exact) < 4 * samples.std() / runs**0.5 < 0.1 * exact


@pytest.mark.parametrize("spec", ["square", "king", "honeycomb"])
def test_links_that_never_fail_give_the_plain_norms(spec):
    ds, plain = sg.noise(spec, [7, 60], link_failure=0), sg.rates(spec, [7, 60])
    np.testing.assert_allclose(ds.jacobi_mean_sq_norm, plain.jacobi_sq_norm, rtol=1e-11)
    np.testing.assert_allclose(ds.simple_mean_sq_norm, plain.simple_sq_norm, rtol=1e-11)


def test_a_large_n_keeps_its_digits():
    # At α = β = −½, what enters k rounds before the end is multiplied by U_{k−1}, whose square has
    # the mean k on the line. The first round has a = 1, and the others have a = 2.
    n = 3000
    ds = sg.noise("line", n, alpha=-0.5, beta=-0.5)
    assert ds.jacobi_variance.item() == pytest.approx(n + 2 * n * (n - 1), rel=1e-12)


def test_the_spectral_measure_agrees_with_the_whole_grid():
    # The square lattice's simple walk is two independent walks on the diagonals.
    n = 400
    returns = np.cumprod([1, *(1 - 0.5 / np.arange(1, n))]) ** 2
    assert sg.noise("square", n).simple_variance.item() == pytest.approx(returns.sum(), rel=1e-12)


def test_it_is_recomputed_and_merged_only_with_its_like(tmp_path, cli):
    ds = sg.noise("lieb", [3, 5], recurrence=MINE, link_failure=0.25, start=1)
    assert recomputed(sg.load(sg.save(ds, tmp_path / "a.nc")).isel(n=1, alpha=0)) == set(ds)
    other = sg.noise("lieb", 7, recurrence=MINE, link_failure=0.5, start=1)
    sg.save(other, tmp_path / "b.nc")
    result = cli(
        [
            "merge",
            *(str(tmp_path / name) for name in ("a.nc", "b.nc")),
            "-o",
            str(tmp_path / "c.nc"),
        ]
    )
    assert result.status and "link_failure" in result.err


def test_the_picture_sets_the_iterations_side_by_side():
    figure = sg.plots.overview(sg.noise("line", "0:20", alpha=[0.5, 1], link_failure=0.1))
    assert [len(ax.lines) for ax in figure.axes] == [3, 3]


@pytest.mark.filterwarnings("ignore:the filter is not symmetric", "ignore:.* diverges here")
@pytest.mark.parametrize(
    ("spec", "n", "options", "message"),
    [
        ("line", 3, {"link_failure": 1}, "probability"),
        (LOPSIDED, 3, {"link_failure": 0.1}, "symmetric filter"),
        ("line", 10**7, {}, "a day or more"),
        ("cubic", 10**5, {}, "a day or more"),
        ("line", 300, {"recurrence": "a = 9; c = 0"}, "overflows float64 by n = 300"),
        ("honeycomb", 3, {"start": 2}, "start"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(spec, n, options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.noise(spec, n, **options)


def test_failing_links_that_cost_too_much_are_refused_before_any_variance(monkeypatch):
    monkeypatch.delattr("spectralgossip.engines.second_moments.SecondMoments.variance")
    with pytest.raises(sg.InputError, match=r"the mean square .* give a smaller n"):
        sg.noise("kagome", 10**4, link_failure=0.1)
