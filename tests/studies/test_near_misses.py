"""`verify` on inputs whose measurements look, for as long as they last, like those of a truth."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectralgossip as sg
from spectralgossip.polynomials.base import Steps
from spectralgossip.polynomials.coefficient_limits import CoefficientLimits
from spectralgossip.studies.verify import quantities

LOCAL = {"theorem_4", "remark_1", "remark_3", "corollary_1"}
WEAK = {"theorem_3", "assumptions"}
LIMITS = LOCAL | WEAK | {"corollary_1_factor", "proposition_3_limit"}
RESTING = "a = 1 + c - 1/(n + 2)"


def verdicts(lattice, **arguments):
    """The statements under each verdict. None may fail within its assumptions."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*NaN stands")
        ds = sg.verify(lattice, **arguments)
    assert not (ds.assumptions_met & (ds.verdict == "fails")).any()
    names = ("holds", "fails", "inconclusive")
    return {name: set(ds.statement.values[ds.verdict == name]) for name in names}


@pytest.fixture
def quickly(monkeypatch):
    """Shorter sequences are quicker, and make a miss harder to see."""
    monkeypatch.setattr(quantities.Iteration, "longest_run", 128)


def damped(excess, rest=RESTING):
    return f"c = n/(n + 2*alpha + 1 + {excess}); {rest}"


def table(rounds, excess, digits=17):
    n = np.arange(rounds)
    c = n / (n + 2 + excess)
    return {"n": n, "a": (1 + c - 1 / (n + 2)).round(digits), "c": c.round(digits)}


def test_a_sum_that_falls_towards_a_floor_fails():
    ds = sg.verify("triangular", recurrence=damped(0.1))
    assert set(ds.statement.values[ds.verdict == "fails"]) == LIMITS
    row = ds.sel(statement="theorem_4")
    assert (row.sequence.dropna("n").diff("n")[-4:] < 0).all()
    assert row.reason == "the effective alpha is 1.05, not 1"


@pytest.mark.parametrize(
    ("lattice", "alpha", "recurrence"),
    [
        ("lazy-line", None, damped(-0.1)),
        ("lazy-line", 2, damped(0.001)),
        ("lazy-line", 1, damped("0.02 + 1/sqrt(n + 1)")),
        ("square", 1.5, damped(-0.01)),
        ("lazy-line", None, damped(0, "a = 1 + c - 0.00001")),
        ("lazy-line", None, f"c = 0.99999999*n/(n + 2); {RESTING}"),
        ("lazy-line", None, table(300, 0.01)),
        ("lazy-line", None, table(1000, -0.1, digits=6)),
    ],
)
def test_a_wrong_damping_or_speed_fails(quickly, lattice, alpha, recurrence):
    found = verdicts(lattice, alpha=alpha, recurrence=recurrence)
    # K(α) is least at d/2, so that it may change too little to tell.
    assert found["fails"] >= LIMITS - {"corollary_1", "corollary_1_factor"}
    assert not found["holds"] & LIMITS


def resonant(n, alpha):
    """It meets Remark 3's conditions, and yet P_n(0) grows like exp(√n/500)."""
    c = n / (n + 2)
    rest = 0.002 * (-1) ** n / math.sqrt(n + 1)
    return 1 + c - rest, rest, c


def turning(n, alpha):
    c = n / (n + (2 if n < 6000 else 2.5))
    return 1 + c, 0, c


@pytest.mark.filterwarnings("ignore:Jacobi diverges here")
@pytest.mark.parametrize(
    ("lattice", "arguments", "false"),
    [
        ("lazy-line", {"recurrence": damped(1e-6)}, LIMITS),
        ("lazy-line", {"recurrence": damped("0.001*n**0.25")}, LIMITS),
        ("lazy-line", {"recurrence": damped("(n/1e6)**8/(1 + (n/1e6)**8)")}, LIMITS),
        ("lazy-line", {"recurrence": damped(0, "a = 1 + c + (n/1e7)**6")}, LIMITS),
        ("lazy-line", {"recurrence": sg.Recurrence("turning", turning)}, LIMITS),
        ("lazy-line", {"recurrence": sg.Recurrence("resonant", resonant)}, LOCAL | WEAK),
        ("lazy-line", {"recurrence": table(128, 0.02, digits=4)}, LIMITS),
        ("line", {"recurrence": damped(0, "a = 1 + c - 0.4/(n + 1)**4")}, LOCAL),
        ("line", {"beta": 0.501}, WEAK | {"theorem_3_bounded", "theorem_4"}),
        ("lazy-line", {"alpha": -0.01}, WEAK | LOCAL | {"theorem_3_bounded"}),
        ("lazy-line", {"alpha": 0.25}, {"remark_1"}),
    ],
)
def test_what_is_false_never_holds(quickly, lattice, arguments, false):
    assert not verdicts(lattice, **arguments)["holds"] & false


def alternating(n, alpha):
    c = math.exp(-(2 * alpha + 1) * (1 + (-1) ** n / math.sqrt(n)) / n) if n else 0
    return 1 + c, 0, c


@pytest.mark.parametrize(
    ("lattice", "recurrence"),
    [
        ("line", damped(0)),
        ("lazy-line", damped("1/sqrt(n + 1)")),
        ("lazy-line", sg.Recurrence("alternating", alternating)),
        ("lazy-line", table(1100, 0, digits=8)),
    ],
)
def test_true_recurrences_hold(monkeypatch, lattice, recurrence):
    monkeypatch.setattr(quantities.Iteration, "longest_run", 1024)
    assert verdicts(lattice, recurrence=recurrence)["holds"] >= LOCAL | WEAK


@pytest.mark.parametrize("delay", [300, 100_000])
def test_a_true_recurrence_that_settles_late_does_not_fail(quickly, delay):
    recurrence = f"c = (n + {delay})/(n + {delay} + 2); a = 1 + c"
    assert not verdicts("lazy-line", recurrence=recurrence)["fails"]


def test_an_exact_case_holds_although_no_theorem_covers_it(quickly):
    assert verdicts("line", alpha=-0.5, beta=-0.5)["holds"] >= WEAK | {"theorem_4"}


@given(st.floats(0, 6), st.floats(-2, 2), st.floats(0.05, 2), st.sampled_from([0, 0.01, -0.3]))
def test_the_limit_of_a_damping_is_never_mistaken(damping, size, power, miss):
    n = np.arange(8193.0)
    c = (n + 3) / (n + 3 + damping + miss + size * (n + 1) ** -power)
    late = CoefficientLimits(Steps(1 + c, 0 * c, c))
    assert not late.has_damping(damping) if miss else late.mismatch(damping) is None
