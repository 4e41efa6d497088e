"""Each registered algorithm works as `algorithm=` in the studies on lattices, or is refused."""

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.polynomials.base import Steps
from spectralgossip.studies.lattice_study import lattice_algorithms
from spectralgossip.studies.verify.verify import Verify
from spectralgossip.sweeps.recipes import read_recipe
from tests.reference import LOPSIDED, recomputed

pytestmark = pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")

STUDIES = ["rates", "errors", "noise", "multipliers", "verify"]
ROUNDS = {study: {} if study == "verify" else {"n": [1, 9, 90]} for study in STUDIES}


class Damped(PolynomialAlgorithm):
    """A newcomer with momentum, and with a hyphen in its name."""

    name = "my-damped"

    def steps(self, setting, count):
        c = np.arange(count) / (np.arange(count) + 2.0)
        return Steps(1 + c, np.zeros(count), c)


class Resting(PolynomialAlgorithm):
    """A newcomer without momentum."""

    name = "half-resting"
    is_first_order = True

    def steps(self, setting, count):
        return Steps(np.full(count, 0.5), np.full(count, 0.5), np.zeros(count))


NEWCOMERS = {each.name: each for each in (Damped(), Resting())}
RUNNING = [*lattice_algorithms(), *NEWCOMERS]


@pytest.fixture(autouse=True)
def _newcomers(monkeypatch):
    for name, algorithm in NEWCOMERS.items():
        monkeypatch.setitem(ALGORITHMS.entries, name, algorithm)
    monkeypatch.setattr("spectralgossip.studies.verify.quantities.LONGEST_RUN", 16)


def as_recurrence(name, alpha):
    """The same coefficients, of which the studies know nothing else."""
    steps = np.transpose(ALGORITHMS[name].steps(Setting(alpha), 2**13 + 1)).tolist()
    return sg.Recurrence("mine", lambda n, _: steps[n])


def assert_same_as_recurrence(study, name, lattice):
    call, variable = getattr(sg, study), name.replace("-", "_")
    ds = call(lattice, **ROUNDS[study], alpha=1, algorithm=name)
    expected = call(lattice, **ROUNDS[study], alpha=1, recurrence=as_recurrence(name, 1))
    if study == "verify":
        # Remark 3 picks another iteration if it is given Jacobi's.
        measured = ["theorem_3", "theorem_4", "remark_1", "corollary_1", "proposition_3_limit"]
        ours, theirs = (each.sel(statement=measured) for each in (ds, expected))
        np.testing.assert_allclose(ours.sequence, theirs.sequence, rtol=1e-7)
        assert name == "jacobi" or (ours.verdict == theirs.verdict).all()
        return ds
    for key, theirs in expected.items():
        if not key.endswith("_predicted"):
            ours = ds[key.replace("mine", variable)].broadcast_like(theirs)
            np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-13, err_msg=key)
    return ds


@pytest.mark.parametrize("name", RUNNING)
@pytest.mark.parametrize("study", STUDIES)
def test_it_stands_where_a_recurrence_would_and_is_recomputed(study, name):
    ds = assert_same_as_recurrence(study, name, "lazy-line")
    point = Verify.for_recomputing(ds) if study == "verify" else ds.isel(n=1, alpha=0)
    assert recomputed(point) == {key for key in ds if ds[key].dtype.kind in "fc"}


def test_the_flag_and_the_check_of_its_archive(cli, tmp_path):
    path = tmp_path / "rates.nc"
    cli(f"rates --lattice line --n 9 --algorithm my-damped -o {path}")
    ds = sg.load(path)
    xr.testing.assert_equal(ds, sg.rates("line", 9, algorithm="my-damped"))
    assert cli(f"check {path} --recompute").status == 0
    ds.my_damped_sq_norm.values *= 1.01
    assert cli(f"check {sg.save(ds, tmp_path / 'wrong.nc')} --recompute").status == 1


@pytest.mark.parametrize("lattice", ["0-1@0:1/2 0-1@-1:1/4", LOPSIDED])
def test_the_epd_solution_is_summed_beyond_a_diffusive_front(lattice):
    assert_same_as_recurrence("errors", "simple", lattice)


@pytest.mark.parametrize("study", STUDIES)
def test_it_is_drawn(study):
    ds = getattr(sg, study)("lazy-line", **ROUNDS[study], algorithm="simple")
    figure = sg.plots.overview(ds)
    assert any(ax.lines for ax in figure.axes)


def test_curves_that_differ_only_in_the_alpha_of_the_limit_say_so():
    lines = sg.plots.limit_errors(sg.errors("line", [2, 4], alpha=[1, 2], algorithm="simple"))
    assert [line.get_label() for line in lines] == ["Simple gossip, α = 1", "Simple gossip, α = 2"]


@pytest.mark.parametrize("name", sorted(ALGORITHMS.keys() - set(RUNNING)))
@pytest.mark.parametrize("study", STUDIES)
def test_any_other_is_refused_with_the_reason(study, name):
    is_polynomial = isinstance(ALGORITHMS[name], PolynomialAlgorithm)
    reason = "needs a spectral gap" if is_polynomial else "is not a polynomial iteration"
    with pytest.raises(sg.InputError, match=f"{name} {reason}"):
        getattr(sg, study)("line", **ROUNDS[study], algorithm=name)


def test_an_algorithm_and_a_recurrence_exclude_each_other():
    with pytest.raises(sg.InputError, match="give one of them"):
        sg.rates("line", 3, algorithm="simple", recurrence="a = 1; c = 0")


def test_without_momentum_the_epd_rate_is_not_predicted():
    with pytest.warns(sg.GossipWarning, match="half_resting_predicted is NaN.*without momentum"):
        assert sg.rates("line", 9, algorithm="half-resting").half_resting_predicted.isnull().all()
    simple = sg.rates("line", [9, 20], algorithm="simple")
    xr.testing.assert_equal(
        simple, sg.rates("line", [9, 20]).drop_vars(["jacobi_sq_norm", "jacobi_predicted"])
    )


def test_simple_gossip_does_not_tend_to_the_epd_solution(monkeypatch):
    monkeypatch.setattr("spectralgossip.studies.verify.quantities.LONGEST_RUN", 128)
    verdicts = sg.verify("lazy-line", algorithm="simple").verdict
    assert verdicts.sel(statement="theorem_1") == "holds"
    assert (verdicts.sel(statement=["theorem_3", "theorem_4", "corollary_1"]) == "fails").all()


def algorithms_of(recipe, tmp_path):
    (tmp_path / "recipe.toml").write_text(f'lattice = "line"\nn = 3\n{recipe}')
    return {
        job.path.stem: job.study.algorithm.name for job in read_recipe(tmp_path / "recipe.toml")
    }


def test_a_recipe_gives_an_output_for_each_algorithm(tmp_path):
    recipe = 'study = "rates"\nalgorithm = ["simple", "my-damped"]\noutput = "{algorithm}.nc"'
    assert algorithms_of(recipe, tmp_path) == {"simple": "simple", "my-damped": "my-damped"}


def test_a_key_at_the_top_stays_with_the_study_that_always_took_it(tmp_path):
    recipe = """algorithm = "simple"
    output = [
        {study = "rates", path = "before.nc"},
        {study = "evolve", x0 = "0:1", path = "evolve.nc"},
        {study = "noise", algorithm = "my-damped", path = "own.nc"},
    ]"""
    expected = {"before": "jacobi", "evolve": "simple", "own": "my-damped"}
    assert algorithms_of(recipe, tmp_path) == expected
