"""A user's recurrence, or any registered algorithm, in the studies on lattices."""

import json
import pickle

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm
from spectralgossip.cli.reports.lattices import MultipliersReport
from spectralgossip.polynomials.base import Steps
from spectralgossip.studies.multipliers import Multipliers
from spectralgossip.studies.simulate import Simulate
from tests.reference import LOPSIDED, recomputed

# With α = β = 1/2 this is Jacobi's iteration: U_n(λ)/(n + 1).
FORMULAS = "mine: a = 1 + n/(n + 2*alpha + 1); c = n/(n + 2*alpha + 1)"


def function(n, alpha):
    c = n / (n + 2 * alpha + 1)
    return 1 + c, 0, c


def table(rounds):
    a, _, c = function(np.arange(rounds), 0.5)
    return {"name": "mine", "n": np.arange(rounds), "a": a, "c": c}


SPECS = {"formulas": FORMULAS, "table": table(40), "function": sg.Recurrence("mine", function)}


class Resting(PolynomialAlgorithm):
    """((1 + λ)/2)ⁿ."""

    name = "half-resting"
    is_first_order = True

    def steps(self, setting, count):
        return Steps(np.full(count, 0.5), np.full(count, 0.5), np.zeros(count))


@pytest.mark.parametrize("form", SPECS)
@pytest.mark.parametrize("study", [sg.simulate, sg.multipliers, sg.rates, sg.errors])
def test_a_recurrence_replaces_jacobi_and_is_recomputed_from_its_archive(study, form, tmp_path):
    ds = study("lazy-line", [1, 9, 30], alpha=0.5, recurrence=SPECS[form])
    jacobi = study("lazy-line", [1, 9, 30], alpha=0.5, beta=0.5)
    assert list(ds.data_vars) == [name.replace("jacobi", "mine") for name in jacobi.data_vars]
    for ours, theirs in zip(ds.values(), jacobi.values(), strict=True):
        if ours.name != "epd_sinc_predicted":
            np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-14)
    loaded = sg.load(sg.save(ds, tmp_path / "mine.nc"))
    assert recomputed(loaded.sel(n=9, alpha=0.5)) == set(ds.data_vars)


def test_a_dataset_that_only_names_its_recurrence_is_not_compared_with_jacobi():
    ds = sg.errors("lazy-line", 9, recurrence=FORMULAS)
    del ds.attrs["recurrences"]
    assert recomputed(ds.squeeze()) == set()


@pytest.mark.parametrize(
    ("fields", "names"),
    [
        ("epd,jacobi", ["epd", "mine"]),
        ("mine,jacobi", ["mine", "jacobi"]),
        ("heat", ["heat", "mine"]),
        ("all", ["mine", "simple", "epd_sinc", "epd", "heat"]),
    ],
)
def test_a_recurrence_among_the_fields(fields, names):
    assert list(sg.simulate("line", 0, fields=fields, recurrence=FORMULAS).data_vars) == names


@pytest.mark.parametrize("form", SPECS)
def test_a_recurrence_in_parts(form):
    given = {"lattice": "lazy-line", "n": [0, 3, 20], "alpha": 0.5, "recurrence": SPECS[form]}
    study, whole = Simulate.of(**given), sg.simulate(**given)
    layout, tasks = study.cut()
    assembled = layout.copy(deep=True)
    for task in pickle.loads(pickle.dumps(tasks)):
        for name, values in task.values().items():
            assembled[name].values[task.boxes[name]] = values
    xr.testing.assert_identical(assembled, whole)
    assert json.loads(json.dumps(study.arguments))["recurrence"]["name"] == "mine"
    pytest.importorskip("dask")
    xr.testing.assert_identical(sg.simulate(**given, lazy=True).compute(), whole)


def test_verify_goes_as_far_as_a_table_does():
    ds = sg.verify("lazy-line", recurrence=table(300))
    assert ds.rounds.sel(statement="theorem_4") == 256
    assert ds.unmet.sel(statement="remark_3") == "coefficients up to n = 8192"


@pytest.mark.parametrize("engine", ["auto", "direct", "stencil"])
@pytest.mark.parametrize("name", ["triangular", LOPSIDED])
def test_a_registered_algorithm_is_a_field(name, engine, monkeypatch):
    monkeypatch.setitem(ALGORITHMS.entries, "half-resting", Resting())
    ds = sg.simulate(name, [0, 1, 2], alpha=[1, 2], fields="half-resting,simple", engine=engine)
    assert ds.half_resting.dims == ds.simple.dims
    binomial = np.tensordot([1 / 4, 1 / 2, 1 / 4], ds.simple.values, axes=1)
    np.testing.assert_allclose(ds.half_resting.sel(n=2), binomial, atol=1e-15)
    assert recomputed(ds.isel(n=2, alpha=0)) == {"half_resting", "simple"}


def test_an_algorithm_that_cannot_run_is_refused_with_the_reason():
    class OnEdges(Algorithm):
        name = "on_edges"

        def update(self, state, step, inbox):
            return state

    with pytest.raises(sg.InputError, match="chebyshev runs only on a finite network"):
        sg.simulate("line", 3, fields="chebyshev")
    with pytest.raises(sg.InputError, match="on_edges runs only on a finite network"):
        sg.simulate("line", 3, fields=OnEdges())


def test_the_report_of_multipliers():
    study = Multipliers.of(lattice="-1:2/3 2:1/3", n=1, xi=[np.pi / 2])
    with pytest.warns(sg.GossipWarning, match="not symmetric"):
        (row,) = MultipliersReport(study, study.compute()).json()
    assert (row["simple_real"], row["simple_imag"]) == pytest.approx((-1 / 3, -2 / 3))
    study = Multipliers.of(lattice="line", n=2)
    symbol = MultipliersReport(study, study.compute()).json()[0]
    assert symbol == {"field": "symbol", "n": None, "alpha": None, "min": -1, "max": 1}


def test_a_streamed_sweep_keeps_its_recurrence(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Simulate, "is_quick", False)
    path = tmp_path / "mine.nc"
    cli(f"run --lattice lazy-line --n 3,20 --recurrence '{FORMULAS}' -o {path}")
    xr.testing.assert_equal(sg.load(path), sg.simulate("lazy-line", [3, 20], recurrence=FORMULAS))
    assert sg.recurrence(sg.load(path)).describe() == sg.recurrence(FORMULAS).describe()
