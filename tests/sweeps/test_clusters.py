import importlib.util
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import spectralgossip as sg
from analysis.benchmarks.dask_processes import dask_cluster
from spectralgossip.archive.destinations import Destination
from spectralgossip.archive.reading import inspect_archive
from spectralgossip.studies.parts import Task
from spectralgossip.sweeps import clusters
from spectralgossip.sweeps.clusters import Executor
from spectralgossip.sweeps.parts import Part
from spectralgossip.sweeps.recipes import read_recipe
from spectralgossip.sweeps.streaming import stream

pytestmark = pytest.mark.usefixtures("small_parts")
SWEEP = {"lattice": "triangular", "n": "0:70:5", "alpha": [0.75, 1]}


def refuse_to_compute(part):
    raise AssertionError("a part was left to the client")


def test_a_worker_that_is_killed_midway_changes_nothing(recipe, tmp_path, monkeypatch):
    serial = sg.load(*sg.generate(recipe(**SWEEP, output="serial.nc")))
    (job,) = read_recipe(recipe(**SWEEP, output="shared.zarr"))
    monkeypatch.setattr(Part, "_compute", refuse_to_compute)
    finished = []

    def count():
        finished.append(1)
        if len(finished) == 5:
            workers[0].kill()

    monkeypatch.setattr(clusters, "advance_progress", count)
    with dask_cluster(tmp_path, 2) as (address, workers), Executor(scheduler=address) as executor:
        stream(job.study, {}, tmp_path / "parts", Destination(job.path), {}, executor, print)
        assert workers[0].wait() != 0 and workers[1].poll() is None
    assert len(finished) > 20 and inspect_archive(job.path)
    xr.testing.assert_allclose(sg.load(job.path), serial, rtol=0, atol=1e-14)


def test_a_local_cluster_takes_up_serial_parts_and_assembles_netcdf(recipe, monkeypatch, capfd):
    path = recipe(**SWEEP, output="a.nc")
    monkeypatch.setattr(
        Part,
        "_compute",
        lambda part: part.task.values() if part.number < 2 else refuse_to_compute(part),
    )
    with pytest.raises(AssertionError):
        sg.generate(path)
    assert any(Path("a.nc.partial").rglob("*.done"))
    monkeypatch.setattr(Part, "_compute", refuse_to_compute)
    found = sg.load(*sg.generate(path, cluster=2))
    xr.testing.assert_allclose(found, sg.simulate(**SWEEP), rtol=0, atol=1e-14)
    assert capfd.readouterr() == ("", "")


def test_a_script_needs_no_main_guard_and_runs_once(recipe):
    recipe(lattice="line", n=[2, 3], fields="simple", output="a.nc")
    script = "import spectralgossip as sg\nprint('ran')\nsg.generate('sweep.toml', cluster=1)\n"
    Path("script.py").write_text(script + "assert __spec__ is None")
    result = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "ran\n", "")
    xr.testing.assert_allclose(sg.load("a.nc"), sg.simulate("line", [2, 3], fields="simple"))


def test_a_scheduler_that_does_not_answer_gets_one_line(recipe, monkeypatch):
    monkeypatch.setattr(clusters, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(sg.InputError, match="no Dask scheduler answers"):
            sg.generate(recipe(**SWEEP, output="a.nc"), scheduler=address)
    assert not Path("a.nc.partial").exists()


@pytest.mark.parametrize(
    ("changes", "cause"), [({"folder": Path("elsewhere")}, "share"), ({"version": "0"}, "same")]
)
def test_a_worker_refuses_a_part_that_it_cannot_make_alike(changes, cause):
    given = {"folder": Path(), "compression": {}, "threads": 1} | changes
    with pytest.raises(sg.InputError, match=cause):
        Part(Task({}, dict), 0, **given).make()


@pytest.mark.parametrize(
    "call",
    [
        lambda: sg.simulate("line", 1, lazy=True),
        lambda: sg.load("a.nc", lazy=True),
        lambda: sg.save(xr.Dataset(), "a.zarr"),
        lambda: sg.generate("sweep.toml", cluster=2),
    ],
)
def test_without_the_extra_the_message_says_what_to_install(call, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name in ("dask", "zarr") else find(name)
    )
    with pytest.raises(sg.InputError, match=r"spectralgossip\[distributed\], with pip install"):
        call()
