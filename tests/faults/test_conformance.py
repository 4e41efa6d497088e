"""Every registered fault acts on each clock or is refused, and a new one needs only its class."""

import itertools

import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import CLOCKS, Setting
from spectralgossip.cli.main import main
from spectralgossip.engines.clocks import PoissonClocks
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect, Fault

pytestmark = pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")

GRID = sg.network("grid:4x4")
VALUES = 2 + np.random.default_rng(0).standard_normal(16)
# A fault that is not named here is tried with the value 0.3.
SAMPLES = {"burst": {"burst": 5}, "delay": {"delay": 2}, "bits": {"bits": 3, "span": 8}}
NEEDS = {"burst": {"link_failure": 0.3}}


class SignFlip(Fault):
    name, label, effect = "sign_flip", "flipped signs", Effect.DISTORTS

    def apply(self, batch):
        batch.multiply(np.where(self.random.random(batch.shape) < self.value, -1.0, 1.0))


class Jamming(Fault):
    name, label, effect = "jamming", "jamming", Effect.DROPS_BOTH_WAYS

    def apply(self, batch):
        batch.drop_edges(self.random.random(len(batch.edges)) < self.value)


@pytest.fixture
def new_faults(monkeypatch):
    monkeypatch.setattr(FAULTS, "entries", dict(FAULTS.entries))
    for fault in (SignFlip, Jamming):
        FAULTS.register(fault.name, fault)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_off_by_default_and_its_text_reads_back(name):
    assert FAULTS[name].name == name and name not in sg.Faults().active
    faults = sg.Faults(**NEEDS.get(name, {}), **SAMPLES.get(name, {name: 0.3}))
    assert name in faults.active
    assert sg.average(GRID, VALUES, 1, algorithm="flows", faults=str(faults)).faults == str(faults)
    with pytest.raises(sg.InputError, match=name):
        sg.Faults(**{name: -1})


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("name", [*FAULTS, SignFlip.name, Jamming.name])
def test_a_fault_changes_the_result_of_each_algorithm_or_is_refused(new_faults, name, clock):
    without = NEEDS.get(name, {})
    faults = without | SAMPLES.get(name, {name: 0.3})
    changed = []
    for algorithm in (each.on(clock) for each in ALGORITHMS.values()):
        if algorithm.unsupported_reason(Setting(network=GRID, clock=clock)):
            continue
        run = {"algorithm": algorithm.name, "clock": clock}
        try:
            faulty = sg.average(GRID, VALUES, 4, faults=faults, **run)
        except sg.InputError as refusal:
            assert f"can't run with {FAULTS[name].label}, as " in str(refusal)
            continue
        assert abs(faulty.x - sg.average(GRID, VALUES, 4, faults=without, **run).x).max() > 1e-3
        changed.append(algorithm.name)
    assert changed or (FAULTS[name].effect, clock) == (Effect.DELAYS, "poisson")


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_faults_that_draw_have_streams_of_their_own(new_faults, clock):
    # Outages are the failures of `link_failure`, drawn another way.
    firsts = [FAULTS[name](None, 0, clock).random.random() for name in FAULTS if name != "burst"]
    assert len(set(firsts)) == len(firsts)


def test_the_clocks_refuse_a_delay_whatever_an_algorithm_allows():
    setting = Setting(network=GRID, faults=sg.Faults(delay=1))
    with pytest.raises(sg.InputError, match="Poisson clocks can't apply delay"):
        PoissonClocks(setting, 0, with_times=True, with_links=True)


def test_no_algorithm_counts_as_safe_under_a_distortion_that_it_does_not_know(new_faults):
    for algorithm, clock in itertools.product(ALGORITHMS.values(), CLOCKS):
        setting = Setting(network=GRID, faults=sg.Faults(sign_flip=0.1), clock=clock)
        assert not algorithm.on(clock).advice.is_safe(setting)
    with pytest.raises(sg.InputError, match="no algorithm is sure to reach the true mean"):
        sg.average(GRID, VALUES, faults="sign_flip=0.1")


@pytest.mark.parametrize("clock", CLOCKS)
def test_an_algorithm_that_is_safe_under_an_effect_is_chosen_for_a_new_fault(new_faults, clock):
    ds = sg.average(GRID, VALUES, faults="jamming=0.3", clock=clock)
    np.testing.assert_allclose(ds.x, VALUES.mean(), atol=1e-5)


@pytest.mark.parametrize(("clock", "algorithm"), [("rounds", "simple"), ("poisson", "pairwise")])
def test_signs_that_always_flip_drive_equal_values_to_zero(new_faults, clock, algorithm):
    # Each node takes the mean of its own 1 and the other's −1.
    faults = sg.Faults(sign_flip=1 - 1e-12)
    ds = sg.average("complete:2", [1, 1], 9, algorithm=algorithm, faults=faults, clock=clock)
    assert ds.x.values.tolist() == [0, 0]


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_new_fault_works_in_commands_recipes_and_archives(
    new_faults, clock, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    expected = sg.compare("ring:8", 5, algorithms="flows", faults="sign_flip=0.1", clock=clock)
    for line in (
        f"compare ring:8 --n 5 --algorithms flows --faults sign-flip=10% --clock {clock} -o a.nc",
        "check a.nc --recompute",
    ):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        assert not stop.value.code
    (tmp_path / "recipe.toml").write_text(
        f'study = "compare"\nnetwork = "ring:8"\nn = 5\nalgorithms = "flows"\nclock = "{clock}"\n'
        'faults = {sign_flip = 0.1}\noutput = "b.nc"'
    )
    for path in ("a.nc", *sg.generate("recipe.toml")):
        ds = sg.load(path)
        assert ds.attrs["faults"] == "sign_flip=0.1"
        xr.testing.assert_equal(ds.error, expected.error)
