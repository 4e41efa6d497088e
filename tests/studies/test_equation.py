"""`equation`, the field ``limit``, and the warning of an unstable iteration."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Setting
from spectralgossip.engines import stability
from spectralgossip.polynomials.limit_equation import least_stable_eigenvalue
from spectralgossip.studies.verify import quantities
from spectralgossip.sweeps.recomputation import recompute

NUMBERS = ("diffusivity", "exponent", "effective_alpha", "speed_squared", "viscosity")
NESTEROV = "mine: a = 1 + e; e = n/(n + 3)"
NAN = math.nan


def ball(inertia):
    """The heavy ball whose inertia is a formula or a function."""
    if isinstance(inertia, str):
        return f"ball: a = 1 + c; c = {inertia}"
    return sg.Recurrence("ball", lambda n, _: (1 + inertia(n), 0, inertia(n)) if n else (1, 0, 0))


def jacobi_table(rounds, digits=17):
    a, _, c = sg.polynomials.jacobi_coefficients(rounds, 1.3)
    return {"n": range(rounds), "a": a.round(digits), "c": c.round(digits)}


@pytest.mark.parametrize(
    ("arguments", "regime", "numbers", "stable_from"),
    [
        ({"alpha": 40.5}, "epd", (NAN, 2, 40.5, 1, 0), -1),
        ({"alpha": -0.5, "beta": -0.5}, "wave", (NAN, 2, -0.5, 1, 0), -1),
        ({"algorithm": "simple"}, "heat", (1, 1, NAN, NAN, NAN), -1),
        ({"algorithm": "nesterov"}, "epd", (NAN, 2, 1, 0.5, 0.5), -1 / 3),
        ("a = 1 + e; e = 1/2", "heat", (2, 1, NAN, NAN, NAN), -1 / 2),
        ("a = 1; c = 1/2; e = -1/5", "heat", (12 / 7, 1, NAN, NAN, NAN), -9 / 4),
        (
            "a = sqrt(2); c = exp(-(4 + beta)/(n + 1))",
            "epd",
            (NAN, 2, 1.5, 0.5**0.5, 0),
            1 - 8**0.5,
        ),
        (ball("0.999*n/(n + 3)"), "heat", (1999, 1, NAN, NAN, NAN), -1),
        (ball("0.5 + 0.3/log(n + 3)"), "heat", (3, 1, NAN, NAN, NAN), -1),
        (ball("1 - 1/sqrt(n + 1)"), "superdiffusive", (NAN, 1.5, NAN, NAN, NAN), -1),
        (ball("1 - 3/(n + 50)**0.95"), "superdiffusive", (NAN, 1.95, NAN, NAN, NAN), -1),
        (ball(lambda n: 1 - (n + 1) ** -0.1), "superdiffusive", (NAN, 1.1, NAN, NAN, NAN), -1),
        (ball("1 - 1/(n + 1) - 1e-3/sqrt(n + 1)"), "superdiffusive", (NAN, 1.5, NAN, NAN, NAN), -1),
        (ball("(n + 1e5)/(n + 1e5 + 2)"), "epd", (NAN, 2, 0.5, 1, 0), -1),
        (ball("1 + 0.5/(n + 1)"), "epd", (NAN, 2, -0.75, 1, 0), -1),
        (ball("1 - 1/(n + 1)**1.1"), "wave", (NAN, 2, -0.5, 1, 0), -1),
        (jacobi_table(200, digits=8), "epd", (NAN, 2, 1.3, 1, 0), -1),
    ],
)
def test_regimes_and_their_numbers(arguments, regime, numbers, stable_from):
    is_call = isinstance(arguments, dict) and "n" not in arguments
    ds = sg.equation("lazy-line", **(arguments if is_call else {"recurrence": arguments}))
    assert ds.attrs["regime"] == regime
    found = [ds[name].item() for name in (*NUMBERS, "stable_from")]
    assert found == pytest.approx([*numbers, stable_from], rel=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "recurrence",
    [
        jacobi_table(3),
        jacobi_table(100),
        "a = -1",
        "a = 1/(n + 1)",
        "a = n",
        *map(ball, ["-1", "1.01", "1 + 2/(n + 1)", "1 - 1/log(n + 3)", "1 - log(n + 2)/(n + 2)"]),
        *map(
            ball, ["1 - log(n + 2)/sqrt(n + 2)/2", "0.5 + 0.1*(-1)**n", "1 - (3 + (-1)**n)/(n + 4)"]
        ),
        ball(lambda n: 0.5 + 0.1 * math.sin(n / 300)),
        ball(lambda n: (n % 3000) / (n % 3000 + 3)),
        *(ball(lambda n, p=p: 1 - (3 + math.sin(math.log(n) + p)) / (n + 4)) for p in range(3)),
    ],
)
def test_what_it_cannot_tell_is_unknown(recurrence):
    ds = sg.equation("lazy-line", recurrence=recurrence)
    assert ds.regime == ds.equation == "unknown"
    assert np.isnan([ds[name] for name in NUMBERS]).all()


@given(st.floats(-0.99, 0.99), st.floats(0.1, 3), st.floats(-1, 1))
def test_the_bound_is_where_a_root_leaves_the_unit_disc(inertia, step, e):
    def radius(mu):
        return abs(np.roots([1, mu * (step + e) - 1 - inertia, inertia - mu * e])).max()

    reach = 1 - least_stable_eigenvalue(inertia, step, e)
    assert max(map(radius, reach * np.linspace(0.01, 0.999, 9))) < 1 < radius(1.001 * reach)


@pytest.mark.parametrize(
    ("lattice", "arguments", "is_stable"),
    [
        ("triangular", {"algorithm": "nesterov"}, False),
        ("lazy-line", {"algorithm": "nesterov"}, True),
        ("-1:0.333 0:0.334 1:0.333", {"algorithm": "nesterov"}, True),
        ("-1:0.334 0:0.332 1:0.334", {"algorithm": "nesterov"}, False),
        ("kagome", {"recurrence": "a = 1.3"}, True),
        ("kagome", {"recurrence": "a = 1.34"}, False),
        ("line", {"beta": 0.5}, True),
        ("line", {"beta": 0.51}, False),
        ("triangular", {"beta": 3}, True),
        ("line", {"recurrence": ball("n/(n + 3)")}, True),
        ("line", {"recurrence": "a = 1 + c + 1/(n + 1); c = n/(n + 3)"}, False),
        ("line", {"recurrence": jacobi_table(20)}, True),
        ("line", {"recurrence": {"n": range(9), "a": [7] * 9}}, False),
        ("-1:2/3 2:1/3", {}, False),
        ("-1:2/3 2:1/3", {"algorithm": "simple"}, True),
    ],
)
def test_stability(lattice, arguments, is_stable):
    assert sg.equation(lattice, **arguments).is_stable.item() is is_stable


@pytest.mark.filterwarnings("ignore:.*(NaN|diverged)")
@pytest.mark.parametrize("own", [{"algorithm": "nesterov"}, {"recurrence": NESTEROV}])
@pytest.mark.parametrize(
    "run",
    [
        lambda **own: sg.simulate("triangular", 2, fields=own.pop("algorithm", None), **own),
        lambda **own: sg.multipliers("triangular", 2, xi=[0], **own),
        lambda **own: sg.rates("triangular", 2, **own),
        lambda **own: sg.errors("triangular", 2, **own),
        lambda **own: sg.noise("kagome", 2, **own),
        lambda **own: sg.evolve("triangular", [[1]], 2, **own),
        lambda **own: sg.evolve("line", [1, 0, 0], 2, periodic=True, **own),
        lambda **own: sg.operator("triangular", 2, shape=(3, 3), **own),
        lambda **own: sg.operator(sg.network(0.5 - np.eye(3) / 2, weights="given"), 2, **own),
        lambda **own: sg.average(
            sg.network(0.5 - np.eye(3) / 2, weights="given"), [1, 2, 3], 2, **own
        ),
    ],
)
def test_every_study_names_the_eigenvalue(run, own):
    with pytest.warns(sg.GossipWarning, match=r"eigenvalue -0.5 of W: .* down to -0.333333"):
        run(**own)


def test_jacobi_is_warned_of_at_the_bound_itself():
    with pytest.warns(sg.GossipWarning, match="Jacobi diverges here, at the eigenvalue -1 of W"):
        sg.simulate("line", 5, beta=[0, 1], fields="jacobi")


NO_REST = sg.network(0.5 - np.eye(3) / 2, weights="given")  # Its other eigenvalues are -1/2.


@pytest.mark.filterwarnings("ignore:.*(never met|diverged|wrong value)")
@pytest.mark.parametrize(
    "run",
    [
        lambda: sg.coefficients(NO_REST, 3, algorithm="nesterov"),
        lambda: sg.deploy.programs(NO_REST, 3, algorithm="nesterov"),
        lambda: sg.deploy.programs(NO_REST, 3, algorithm="nesterov", restart=50),
        lambda: sg.average(NO_REST, [1, 2, 3], 3, algorithm="nesterov", link_failure=0.01),
        lambda: sg.compare(NO_REST, 3, algorithms="nesterov", faults=sg.Faults(noise=1e-9)),
    ],
)
def test_tables_programs_and_faulty_runs_name_the_eigenvalue(run):
    with pytest.warns(sg.GossipWarning, match=r"Nesterov diverges here.* eigenvalue -0.5 of W"):
        run()


def test_restarts_are_judged_by_the_polynomial_that_they_repeat():
    def factor(restart):
        previous = value = 1.0
        for n in range(restart):
            previous, value = value, -0.5 * (value + n / (n + 3) * (value - previous))
        return abs(value)

    def error(restart):
        ds = sg.average(NO_REST, [1, 2, 3], 2 * restart, algorithm="nesterov", restart=restart)
        return ds.error[-1].item()

    assert error(4) == pytest.approx(factor(4) ** 2) and factor(4) < 1 < factor(20)
    with pytest.warns(sg.GossipWarning) as caught:
        error(20)
    assert (
        f"-0.5 of W: from one restart to the next a wave grows by a factor of {factor(20):.6g}"
        in (str(caught[0].message))
    )


def test_growth_that_ends_is_not_called_divergence():
    assert sg.equation("lazy-line", beta=50).is_stable
    with pytest.warns(sg.GossipWarning, match="Jacobi swells here, at the eigenvalue"):
        assert sg.operator("lazy-line", 500, shape=4, beta=50).contraction > 100


@pytest.mark.parametrize("rounds", [[50_000], [9, 50_000, 60_000]])
def test_the_largest_wave_at_a_late_round_is_that_of_the_jacobi_polynomial(rounds):
    eigenvalues = np.array([-1, -0.3, 0.5])
    found = stability._largest_wave(ALGORITHMS["jacobi"], Setting(0.5, 2.0), eigenvalues, rounds)
    n = rounds[-1]  # |P_n(−1)| / P_n(1), in closed form.
    assert found == pytest.approx(
        (-1, scipy.special.binom(n + 2, n) / scipy.special.binom(n + 0.5, n))
    )


def test_negative_damping_is_unstable():
    assert sg.equation("lazy-line", alpha=[-0.75, -0.5]).is_stable.values.tolist() == [False, True]
    with pytest.warns(sg.GossipWarning, match=r"eigenvalue 0 of W: .* grow as n\^0.25"):
        early, late = (sg.operator("lazy-line", n, shape=4, alpha=-0.75) for n in (120, 1920))
    assert late.contraction / early.contraction == pytest.approx(16**0.25, rel=0.01)


def test_several_alpha_and_beta_add_dimensions(tmp_path):
    ds = sg.equation("line", alpha=[0.5, 1, 2], beta=[0, 1])
    assert ds.is_stable.dims == ("alpha", "beta")
    assert (ds.is_stable == (ds.beta <= ds.alpha)).all() and (ds.effective_alpha == ds.alpha).all()
    assert ds.regime == "epd" and "equation" not in ds.attrs
    sg.save(ds, tmp_path / "scan.nc")
    assert sg.check(tmp_path / "scan.nc", recompute=True)

    recipe = (
        'study = "equation"\nlattice = "line"\nalpha = [0.5, 1, 2]\nbeta = [0, 1]\noutput = "a.nc"'
    )
    (tmp_path / "scan.toml").write_text(recipe)
    streamed = sg.load(*sg.generate(tmp_path / "scan.toml"))
    assert streamed.equals(ds) and streamed.regime == "epd"
    assert len(sg.plots.overview(ds).axes) == 6

    scan = sg.equation("line", recurrence="a = alpha; c = 0", alpha=[0.5, 1, 2])
    np.testing.assert_allclose(scan.stable_from, 1 - 2 / scan.alpha)


def test_a_function_need_not_go_beyond_its_run():
    rounds = [(0.5, 0.5, 0)] * 2
    ds = sg.simulate("line", 2, fields=sg.Recurrence("short", lambda n, _: rounds[n]))
    np.testing.assert_allclose(ds.short.squeeze(), np.array([1, 4, 6, 4, 1]) / 16)


@pytest.mark.filterwarnings("ignore:.*never met")
def test_all_algorithms_are_those_that_are_stable():
    assert "nesterov" in sg.compare("ring:7", 2, algorithms="all").algorithm
    assert "nesterov" not in sg.compare("torus:4x4", 2, algorithms="all").algorithm


@pytest.mark.filterwarnings("ignore:.*NaN")
@pytest.mark.parametrize(
    ("recurrence", "alpha", "reason"),
    [
        (NESTEROV, 1, "a - e tends to 1, not to 2"),
        ("a = 2 + e; c = n/(n + 3) - e; e = 1/4", 1, ""),
        ("a = 1.99*c + 1/(n + 1); c = n/(n + 3)", 1, "a tends to 1.99, not to 2"),
        (ball("1 - 1/sqrt(n + 1)"), 1, "the limit is superdiffusive"),
    ],
)
def test_verify_agrees(recurrence, alpha, reason, monkeypatch):
    monkeypatch.setattr(quantities.Iteration, "longest_run", 128)
    found = sg.equation("lazy-line", recurrence=recurrence, alpha=alpha)
    ds = sg.verify("lazy-line", recurrence=recurrence, alpha=alpha)
    rows = ds.sel(statement=["theorem_3", "theorem_4", "proposition_3_limit"])
    np.testing.assert_allclose(rows.effective_alpha, found.effective_alpha.item(), rtol=1e-6)
    assert ((rows.verdict == "fails") == bool(reason)).all()
    assert not reason or (rows.reason == reason).all()


def test_the_limit_of_jacobi_is_epd_sinc():
    ds = sg.simulate("honeycomb", [0, 9], alpha=[0.7, 2], fields="epd_sinc,limit")
    np.testing.assert_array_equal(ds.limit, ds.epd_sinc)
    assert "limit" not in sg.simulate("line", 2, fields="all")


@pytest.mark.parametrize(
    ("own", "transform"),
    [
        ("nesterov", lambda xi: 2 * scipy.special.j1(20 * xi) / (20 * xi)),
        ("simple", lambda xi: np.exp(-10 * xi**2)),
        # V_n = 3n − 4 (1 − 2⁻ⁿ).
        (sg.recurrence(ball("1/2")), lambda xi: np.exp(-(116 + 4 * 2**-40) * xi**2 / 4)),
    ],
)
def test_the_limit_in_each_study(own, transform):
    exact = [
        scipy.integrate.quad(lambda xi, v=v: transform(xi) * np.cos(v * xi) / np.pi, 0, np.pi)[0]
        for v in (0, 7, 21)
    ]
    fields = sg.simulate("lazy-line", 40, fields=[own, "limit"])
    evolved = sg.evolve("lazy-line", [1], 40, algorithm=own, fields="limit")
    for ds in (fields, evolved):
        np.testing.assert_allclose(ds.limit.sel(v=[0, 7, 21]).squeeze(), exact, atol=1e-12)
    ds = sg.multipliers("lazy-line", 40, xi=[0.1, 0.3], algorithm=own, fields="limit")
    np.testing.assert_allclose(ds.limit.squeeze(), transform(ds.xi), atol=1e-14)


@pytest.mark.parametrize("spec", [NESTEROV, ball("1 - 1/sqrt(n + 1)"), "a = 1/2; c = n/(n + 5)"])
def test_the_iterates_approach_their_limit(spec):
    own = sg.recurrence(spec)
    ds = sg.simulate("lazy-line", [64, 1024], recurrence=own, fields="limit").squeeze()
    early, late = ((ds[own.name] - ds.limit) ** 2).sum("v") / (ds.limit**2).sum("v")
    assert late < min(early / 5, 1e-3)


def test_the_rate_of_nesterov_is_that_of_its_own_limit():
    ds = sg.rates("lazy-line", 2000, algorithm="nesterov")
    # The limit is a semicircle of radius n/2.
    assert ds.nesterov_predicted.item() == pytest.approx(32 / (3 * np.pi**2) / 2000)
    assert ds.nesterov_sq_norm.item() == pytest.approx(ds.nesterov_predicted.item(), rel=5e-3)


def test_a_limit_that_is_not_defined_is_refused():
    with pytest.raises(sg.InputError, match="no known limit"):
        sg.simulate("line", 3, recurrence=jacobi_table(5), fields="limit")
    with pytest.raises(sg.InputError, match="jacobi and nesterov"):
        sg.simulate("lazy-line", 3, fields="jacobi,nesterov,limit")
    with pytest.raises(sg.InputError, match="no continuum limit"):
        sg.evolve("lazy-line", [1, 0, 0], 3, periodic=True, algorithm="fitted", fields="limit")


@pytest.mark.parametrize(
    "study", [sg.simulate, sg.multipliers, lambda *given, **own: sg.evolve(given[0], [1], 6, **own)]
)
def test_a_limit_is_recomputed_and_drawn(study, tmp_path):
    ds = study("lazy-line", 6, recurrence=ball(lambda n: n / (n + 4)), fields="limit")
    assert recompute(str(sg.save(ds, tmp_path / "right.nc"))).state == "whole"
    assert sg.plots.overview(ds).axes
    ds["limit"].values *= 1.001
    assert "in limit" in recompute(str(sg.save(ds, tmp_path / "wrong.nc"))).message


def test_the_first_release_had_no_nesterov_of_its_own(tmp_path):
    ds = sg.simulate("line", 4, fields=["simple", sg.recurrence("nesterov: a = 1/2")])
    del ds.attrs["recurrences"], ds.nesterov.attrs["recurrences"]
    ds.assign_attrs(spectralgossip_version="0.1.0").to_netcdf(tmp_path / "old.nc")
    assert recompute(str(tmp_path / "old.nc")).state == "whole"
