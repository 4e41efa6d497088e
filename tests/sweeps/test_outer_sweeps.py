"""Any study with an outer dimension is written in parts, and equals the call in memory."""

import json
from pathlib import Path

import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.cli.main import main
from spectralgossip.studies.network_study import SeededRuns
from spectralgossip.studies.outer import OuterStudy
from spectralgossip.sweeps.parts import Part
from spectralgossip.sweeps.recomputation import recompute

SERIES = {"lattice": "lazy-line", "n": [1, 4], "alpha": [0.5, 1], "beta": [0, 0.5]}
RUNS = {"network": "ring:7", "faults": "message_loss=0.2", "tolerance": 1e-3, "seed": "0:3"}
CALLS = {
    "simulate": SERIES | {"dtype": "float32"},
    "multipliers": SERIES | {"lattice": "-1:2/3 2:1/3"},
    "rates": SERIES,
    "errors": SERIES,
    "noise": SERIES,
    "average": RUNS | {"values": [3, 0, 9, 1, 1, 5, 2]},
    "compare": RUNS | {"algorithms": ["simple", "push-sum"]},
    "evolve": SERIES | {"x0": "random:white,shape=70", "seed": "0:2", "fields": "jacobi,heat"},
    "survey": {"networks": ["ring:5", "star:4"], "seed": [2, 5]},
}
pytestmark = pytest.mark.filterwarnings("ignore::spectralgossip.GossipWarning")


@pytest.fixture
def computed(small_parts, monkeypatch):
    """Streams every study, and lists the parts that are computed."""
    for study in (OuterStudy, SeededRuns):
        monkeypatch.setattr(study, "is_quick", False)
    numbers = []
    monkeypatch.setattr(
        Part, "_compute", lambda part: numbers.append(part.number) or part.task.values()
    )
    return numbers


@pytest.mark.parametrize("name", CALLS)
def test_a_study_in_parts_is_the_study(name, recipe, computed):
    (path,) = sg.generate(recipe(study=name, **CALLS[name], output="a.nc"))
    assert len(computed) > 1
    stored, whole = sg.load(path), getattr(sg, name)(**CALLS[name])
    del stored.attrs["recipe"]
    xr.testing.assert_identical(stored, whole)
    assert [each.dtype for each in stored.values()] == [each.dtype for each in whole.values()]
    assert recompute(str(path)).state == ("unchecked" if name == "average" else "whole")


@pytest.mark.parametrize("output", ["a.zarr", "a.nc"])
def test_runs_that_end_apart_resume_and_a_spoilt_part_is_redone(output, recipe, computed):
    path = recipe("compress = false", study="compare", **CALLS["compare"], output=output)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Part, "warnings", lambda part: (_ for _ in ()).throw(KeyboardInterrupt))
        sg.generate(path)
    spoilt = next(Path(f"{output}.partial").rglob("2-0.npy"))
    spoilt.write_bytes(spoilt.read_bytes()[:-9] + b"different")
    ds = sg.load(*sg.generate(path))
    assert computed == [0, 1, 2, 3, 2]
    assert len(set(ds.error.count("n").values.ravel())) > 2
    xr.testing.assert_equal(ds, sg.compare(**CALLS["compare"]))


def test_the_warnings_of_many_parts_come_once(recipe, computed):
    given = CALLS["average"] | {"algorithm": "simple"}
    with pytest.warns(sg.GossipWarning, match="wrong value.*one part") as caught:
        (path,) = sg.generate(recipe(study="average", **given, output="a.nc"))
    assert len(caught) == 1
    assert sg.load(path).attrs["outcome"] == "agreed on a wrong value"


def test_recompute_finds_a_wrong_sample():
    ds = sg.compare("ring:7", 5, algorithms="simple", seed="0:4")
    ds["error"][2] *= 2
    assert "seed = 2" in recompute(str(sg.save(ds, "a.nc"))).message


@pytest.mark.parametrize(
    ("beta", "output", "shapes"),
    [([0, 0.5], "{ Beta }.nc", [(), ()]), ([0.5], "a.nc", [()]), ("0,1/2", "a.nc", [(2,)])],
)
def test_a_list_of_beta_is_a_dimension_unless_it_named_outputs(beta, output, shapes, recipe):
    paths = sg.generate(recipe(study="rates", **SERIES | {"beta": beta}, output=output))
    assert [sg.load(path).beta.shape for path in paths] == shapes


@pytest.mark.parametrize("output", ["a.nc", "a.zarr"])
def test_samples_are_the_same_whatever_the_workers(output, recipe, computed):
    given = CALLS["evolve"] | {"beta": 0, "dtype": "float32"}
    path = recipe(study="evolve", **given, output=output)
    for workers in (1, 2):
        ds = sg.load(*sg.generate(path, workers=workers, overwrite=True))
        xr.testing.assert_equal(ds, sg.evolve(**given, lazy=True).compute())
        assert ds.jacobi.dtype == "float32" and sg.check(output, recompute=True)


def test_a_report_has_a_row_for_each_seed_and_beta(capsys, computed):
    line = "evolve --lattice line --x0 random:points,shape=3 --n 2 --seed 4:5 --beta 0,1 --json"
    with pytest.raises(SystemExit):
        main([*line.split(), "-o", "a.nc"])
    rows = json.loads(capsys.readouterr().out)
    assert [(row["seed"], row["beta"]) for row in rows] == [(4, 0), (4, 1), (5, 0), (5, 1)]
    assert [row["sum"] for row in rows] == pytest.approx([1] * 4)
