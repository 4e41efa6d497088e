import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.studies.verify import quantities
from spectralgossip.studies.verify.verdicts import stays_bounded, tends_to_zero, trend
from spectralgossip.sweeps.recomputation import recompute
from tests.reference import LOPSIDED, real_space

LOCAL = {"theorem_4", "remark_1", "remark_2", "corollary_1"}
WEAK = {"theorem_3", "theorem_3_bounded", "assumptions"}
N = 2.0 ** np.arange(12)

verify = functools.cache(sg.verify)


def having(verdict, ds):
    return set(ds.statement.values[ds.verdict == verdict])


def damped(excess):
    def coefficients(n, alpha):
        c = n / (n + 2 * alpha + 1 + excess)
        return 1 + c, 0, c

    return sg.Recurrence("damped", coefficients)


def test_everything_holds_within_the_assumptions(tmp_path):
    ds = verify("triangular")
    assert (ds.verdict == "holds").all()
    assert ds.assumptions_met.all()
    assert ds.trend.sel(statement="theorem_4") == pytest.approx(-2 / 3, abs=0.02)
    assert sg.load(sg.save(ds, tmp_path / "verdicts.nc")).identical(ds)


@pytest.mark.parametrize(
    ("statement", "study", "name"),
    [("theorem_4", sg.errors, "epd_sinc_sq_error"), ("corollary_1", sg.rates, "jacobi_sq_norm")],
)
def test_rows_are_the_measurements_of_rates_and_errors(statement, study, name):
    row = verify("triangular").sel(statement=statement)
    n = row.rounds.item()
    assert row.measured == pytest.approx(n**2 * study("triangular", n)[name].item())


def test_theorem_1_sums_the_iterate_against_its_test_functions():
    row = verify("lazy-line", alpha=0.05).sel(statement="theorem_1")
    n, waves = row.rounds.item(), np.array([0.5, 1, 2, 4])
    x = sg.simulate("lazy-line", n, fields="simple").simple.squeeze()
    sums = np.cos(np.outer(waves, x.v) / np.sqrt(n / 2)) @ x.values
    assert row.measured == pytest.approx(np.abs(sums - np.exp(-(waves**2) / 2)).max(), rel=1e-6)


@pytest.mark.parametrize(
    ("lattice", "parameters", "failing"),
    [
        ("square", {}, {"theorem_2"}),
        ("cubic", {}, {"theorem_2"}),
        ("line", {"beta": 0.5}, {"theorem_2", *LOCAL}),
        ("-2:1/4 0:1/2 2:1/4", {}, {"theorem_2", "remark_3", *LOCAL}),
        ("lazy-line", {"beta": 3}, set()),
        ("lazy-line", {"alpha": 300}, set()),
        ("-1:0.499 0:0.002 1:0.499", {}, set()),
        ("-1:0.49999 0:0.00002 1:0.49999", {"beta": 0.5}, set()),
    ],
)
def test_what_fails_is_outside_its_assumptions(lattice, parameters, failing):
    ds = verify(lattice, **parameters)
    assert having("fails", ds) == failing
    assert not ds.assumptions_met.sel(statement=list(failing)).any()
    assert having("holds", ds) >= {"theorem_1", "proposition_3_limit", "proposition_3_bound"}


def test_the_square_lattice_obeys_theorem_4_although_it_is_periodic():
    row = verify("square").sel(statement="theorem_4")
    assert (row.verdict, row.unmet) == ("holds", "aperiodic")


def test_the_factor_mends_corollary_1():
    rows = verify("line", beta=0.5).sel(statement=["corollary_1", "corollary_1_factor"])
    assert rows.verdict.values.tolist() == ["fails", "holds"]
    assert rows.predicted.values == pytest.approx([0.5, 1])


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize(("lattice", "beta"), [("line", 1), ("-1:1/2 0:1/4 2:1/4", 0)])
def test_a_growing_mass_breaks_weak_convergence(lattice, beta):
    with pytest.warns(sg.GossipWarning, match="corollary_1_factor: NaN"):
        ds = sg.verify(lattice, beta=beta)
    assert having("fails", ds) >= WEAK | LOCAL
    assert not (ds.assumptions_met & (ds.verdict == "fails")).any()


def test_an_explosion_is_measured_before_it_overflows():
    with pytest.warns(sg.GossipWarning):
        row = sg.verify(LOPSIDED).sel(statement="theorem_3_bounded")
    expected = np.abs(real_space(sg.lattice(LOPSIDED), row.rounds.item(), 0.5)).sum()
    assert row.measured == pytest.approx(expected)


def test_a_slight_asymmetry_that_explodes_late_never_holds():
    with pytest.warns(sg.GossipWarning, match="NaN stands"):
        ds = sg.verify("-1:1/4 0:501/1000 1:248/1000 2:1/1000")
    assert not having("holds", ds) & (WEAK | LOCAL)
    assert having("holds", ds) >= {"theorem_1", "theorem_2", "proposition_3_limit"}


@pytest.mark.filterwarnings("ignore:Jacobi swells here")
def test_the_early_swelling_of_a_large_beta_is_no_failure():
    ds = sg.verify("lazy-line", beta=10_000)
    assert having("inconclusive", ds) >= {"corollary_1_factor", "proposition_3_limit"}
    assert not having("fails", ds)


def test_a_slow_limit_is_inconclusive():
    ds = verify("lazy-line", alpha=0.05)
    assert having("inconclusive", ds) >= LOCAL
    assert not having("fails", ds)


@pytest.mark.parametrize(("excess", "verdict"), [(0, "holds"), (1, "fails"), (-1, "fails")])
def test_a_recurrence_needs_the_right_damping(monkeypatch, excess, verdict):
    monkeypatch.setattr(quantities.Iteration, "longest_run", 512)
    ds = sg.verify("lazy-line", recurrence=damped(excess))
    assert ds.effective_alpha.sel(statement="theorem_4") == pytest.approx(0.5 + excess / 2)
    assert (ds.verdict.sel(statement=["theorem_3", "theorem_4", "remark_3"]) == verdict).all()
    assert ds.assumptions_met.sel(statement="remark_3") == (excess == 0)


def test_the_sequences_end_with_what_is_reported():
    ds = verify("triangular")
    assert (ds.sequence.sel(n=ds.rounds) == ds.measured).all()
    assert (ds.sequence.notnull() == (ds.n <= ds.rounds)).all()
    early = sg.errors("triangular", [2, 16]).epd_sinc_sq_error.squeeze() * [4, 256]
    np.testing.assert_allclose(ds.sequence.sel(statement="theorem_4", n=[2, 16]), early)


@pytest.mark.parametrize(("lattice", "constant"), [("triangular", 0.226514), ("cubic", 0.8419)])
def test_the_sharp_rate_has_a_row(lattice, constant):
    row = verify(lattice).sel(statement="theorem_4_rate")
    assert (row.verdict, row.is_open) == ("holds", True)
    assert row.predicted == pytest.approx(constant, rel=1e-4)


def test_the_sequences_are_recomputed_and_keep_a_table_to_a_row_a_statement(tmp_path):
    ds = verify("line", beta=0.5)
    changed = ds.assign(sequence=ds.sequence.where(ds.n != 2, 0.5))
    states = [recompute(str(sg.save(x, tmp_path / f"{k}.nc"))) for k, x in enumerate([ds, changed])]
    assert [each.state for each in states] == ["whole", "damaged"]
    header, *rows = sg.save(ds, tmp_path / "a.csv").read_text().splitlines()
    assert (header.split(",")[-1], len(rows)) == ("sequence_8192", ds.sizes["statement"])


def test_the_sharp_rate_is_inconclusive_where_it_is_unknown():
    row = verify("line", beta=0.5).sel(statement="theorem_4_rate")
    assert (row.verdict, row.unmet) == ("inconclusive", "aperiodic or beta < alpha - 1/3")


def test_what_costs_too_much_is_left_inconclusive():
    with pytest.warns(sg.GossipWarning, match="costs too much"):
        ds = sg.verify("grid:12")
    assert having("holds", ds) >= {"theorem_1", "theorem_3"}
    assert having("inconclusive", ds) >= LOCAL


def test_one_alpha_at_a_time():
    with pytest.raises(sg.InputError, match="one alpha"):
        sg.verify("line", alpha=[1, 2])


@given(st.floats(0.3, 2), st.floats(0.1, 10))
def test_verdicts_on_powers(power, factor):
    falling = factor * N**-power
    assert trend(falling.tolist()) == pytest.approx(-power)
    assert tends_to_zero(falling.tolist(), is_late=False) == "holds"
    assert tends_to_zero((factor + falling).tolist(), is_late=True) == "fails"
    assert tends_to_zero((factor + falling).tolist(), is_late=False) == "inconclusive"
    assert stays_bounded((factor - falling).tolist(), is_late=True) == "holds"
    assert stays_bounded((1 / falling).tolist(), is_late=True) == "fails"


def test_a_zigzag_holds_only_if_both_its_edges_fall_to_zero():
    swing = (-1.0) ** np.arange(len(N))
    assert tends_to_zero((N**-0.6 * (1 + swing / 2)).tolist(), is_late=True) == "holds"
    assert tends_to_zero((N**-0.6 + (swing > 0) / 50).tolist(), is_late=True) != "holds"


def test_slow_changes_decide_nothing():
    assert tends_to_zero((N**-0.05).tolist(), is_late=True) == "inconclusive"
    assert stays_bounded(np.log(N).tolist(), is_late=True) == "inconclusive"


def test_the_statements_hold_on_a_crystal():
    ds = verify("0-1@0:1/2 0-1@-1:1/4", start=1)
    assert set(ds.statement.values) - having("holds", ds) == {"theorem_4_rate"}
    assert ds.predicted.sel(statement="corollary_1") == pytest.approx(6**0.5 / 4)
    row = ds.sel(statement="theorem_3", n=16)
    x = sg.simulate(sg.lattice(ds), 16, start=1, fields="jacobi").jacobi.squeeze()
    places, waves = (x.v + (x.site - 1) / 3) * 6**0.5 / 16, np.array([0.5, 1, 2, 4])
    sums = np.array([(x * np.exp(1j * wave * places)).sum().item() for wave in waves])
    assert row.sequence == pytest.approx(np.abs(sums - np.sin(waves) / waves).max())
