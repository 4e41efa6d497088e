import errno
import tracemalloc
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.archive.reading import inspect_archive
from spectralgossip.studies import partitions as parts
from spectralgossip.sweeps.jobs import Workspace
from spectralgossip.sweeps.parts import Part
from spectralgossip.sweeps.recipes import read_recipe

pytestmark = pytest.mark.usefixtures("small_parts")
SWEEP = {"lattice": "triangular", "n": "0:12:2", "alpha": [0.75, 1]}
either_format = pytest.mark.parametrize("output", ["a.nc", "a.zarr"])


class Counter:
    """Counts the parts that are computed, and may fail in place of one."""

    def __init__(self, monkeypatch):
        self.count, self.limit, self.failure = 0, None, KeyboardInterrupt()
        monkeypatch.setattr(Part, "_compute", lambda part: self.compute(part))

    def compute(self, part):
        if self.count == self.limit:
            raise self.failure
        self.count += 1
        return part.task.values()

    def interrupt(self, path, after, **options):
        self.count, self.limit = 0, after
        with pytest.raises(KeyboardInterrupt):
            sg.generate(path, **options)
        self.count, self.limit = 0, None


@pytest.fixture
def counter(monkeypatch):
    return Counter(monkeypatch)


def assert_is_the_sweep(path, **changes):
    xr.testing.assert_allclose(sg.load(path), sg.simulate(**SWEEP | changes), rtol=0, atol=1e-14)
    assert inspect_archive(path)


def names():
    return sorted(path.name for path in Path().iterdir())


@either_format
@pytest.mark.parametrize("lattice", ["line", "triangular", "cubic"])
def test_a_slice_in_slabs_of_sites_is_the_same_slice(lattice, output, recipe, monkeypatch, counter):
    monkeypatch.setattr(parts, "_SLAB_VALUES", 9 ** sg.lattice(lattice).dim // 2)
    changes = {"lattice": lattice, "n": [0, 4], "alpha": 1}
    assert_is_the_sweep(*sg.generate(recipe(**changes, output=output)), **changes)
    assert counter.count == 5 * 2 * 3


@either_format
def test_an_interrupted_sweep_goes_on_and_redoes_only_spoilt_parts(output, recipe, counter):
    (unbroken,) = sg.generate(recipe(**SWEEP, output=output))
    total, expected = counter.count, sg.load(unbroken)
    unbroken.rename("unbroken")
    counter.interrupt(path := recipe(**SWEEP, output=output), after=5)
    assert not Path(output).exists()
    spoilt = next(Path(f"{output}.partial").rglob("*.chunks"))
    spoilt.write_bytes(spoilt.read_bytes()[:-9] + b"different")
    xr.testing.assert_identical(sg.load(*sg.generate(path)), expected)
    assert counter.count == total - 5 + 1
    assert_is_the_sweep(output)
    assert names() == [output, "sweep.toml", "unbroken"]


def test_a_full_disk_gets_one_line_and_keeps_the_parts(recipe, counter):
    counter.limit, counter.failure = 3, OSError(errno.ENOSPC, "No space left on device")
    with pytest.raises(sg.InputError, match="No space left"):
        sg.generate(recipe(**SWEEP, output="a.nc"))
    assert len(list(Path("a.nc.partial").rglob("*.done"))) == 3


def test_other_parameters_take_up_nothing_and_users_files_stay(recipe, counter):
    counter.interrupt(recipe(**SWEEP, output="a.nc"), after=5)
    Path("a.nc.partial/notes.txt").write_text("mine")
    with pytest.warns(sg.GossipWarning, match="other parameters"):
        sg.generate(recipe(**SWEEP, beta=0.5, output="a.nc"))
    assert_is_the_sweep("a.nc", beta=0.5)
    assert [path.name for path in Path("a.nc.partial").iterdir()] == ["notes.txt"]


def test_a_forced_recipe_goes_on_after_its_finished_outputs(recipe, counter):
    sg.generate(path := recipe(**SWEEP, output=["a.csv", "b.nc"]))
    each = counter.count // 2
    counter.interrupt(path, after=each + 2, overwrite=True)
    sg.generate(path, overwrite=True)
    assert counter.count == each - 2 and names() == ["a.csv", "b.nc", "sweep.toml"]
    table = pd.read_csv("a.csv", converters={"jacobi": float})
    assert table.jacobi.tolist() == sg.load("b.nc").jacobi.values.ravel().tolist()


def test_a_second_command_on_one_output_is_refused(recipe):
    (job,) = read_recipe(path := recipe(**SWEEP, output="a.nc"))
    with Workspace(job).claimed(), pytest.raises(sg.InputError, match="another command"):
        sg.generate(path)
    assert names() == ["sweep.toml"]


def test_memory_follows_a_part(recipe):
    sg.generate(recipe(**SWEEP, output="warm.nc"))
    path = recipe(lattice="square", n="1:100", radius=100, fields="heat", output="a.nc")
    tracemalloc.start()
    sg.generate(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sg.load("a.nc").nbytes / 4


def test_the_archive_says_how_its_parts_were_evaluated(recipe):
    given = {"lattice": "square", "n": "1:16", "fields": "jacobi"}
    assert "real space" in sg.simulate(**given).jacobi_evaluation
    (path,) = sg.generate(recipe(**given, output="a.nc"))
    assert sg.load(path).jacobi_evaluation == "scipy.special.eval_jacobi"


def test_lazy_fields_are_computed_on_demand_and_can_be_saved():
    lazy = sg.simulate(**SWEEP, lazy=True)
    assert all(len(field.chunks[0]) > 1 for field in lazy.values())
    for name in ("a.nc", "a.zarr"):
        assert_is_the_sweep(sg.save(lazy, name))


def test_a_recurrence_may_be_lazy():
    plain = sg.Recurrence("plain", lambda n, alpha: (1, 0, 0))
    ds = sg.simulate("line", [3, 4], fields=[plain, "simple"], lazy=True)
    assert float(abs(ds.plain - ds.simple).max()) < 1e-14


@pytest.mark.parametrize("output", ["a.nc", "a.zarr", "a.csv"])
def test_no_other_writer_takes_the_output_of_a_sweep(output, recipe):
    (job,) = read_recipe(recipe(**SWEEP, output=output))
    with Workspace(job).claimed(), pytest.raises(sg.InputError, match="another command"):
        sg.save(sg.simulate("line", 2), output, overwrite=True)
    assert names() == ["sweep.toml"]


def test_the_lock_of_a_killed_sweep_stops_no_other_writer():
    Path("a.nc.partial").mkdir()
    Path("a.nc.partial/spectralgossip.lock").touch()
    sg.save(sg.simulate("line", 2), "a.nc")
    assert names() == ["a.nc"]


@pytest.mark.parametrize("output", ["a.nc", "a.csv"])
def test_the_disk_figure_covers_the_parts_beside_the_output(output, recipe):
    path = recipe("compress = false", **SWEEP, radius=30, output=output)
    (job,) = read_recipe(path)
    (written,) = sg.generate(path)
    assert job.study.result_bytes + written.stat().st_size < 1.05 * job.disk_bytes
