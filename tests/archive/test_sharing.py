"""Archives that are replaced, locked or rewritten by others, or used by several threads."""

import errno
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr

import spectralgossip as sg
from spectralgossip.archive import checking, handles, probe, writing
from spectralgossip.archive.checking import check_archives
from spectralgossip.archive.reading import inspect_archive
from spectralgossip.archive.watchdog import Watchdog

both_formats = pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and signals")


@posix
@pytest.mark.parametrize("hold", [xr.open_dataset, lambda path: sg.load(path, lazy=True)])
def test_a_replaced_file_is_read_anew_while_the_old_one_is_held(hold, fields, tmp_path):
    with hold(path := sg.save(fields, tmp_path / "a.nc")) as old:
        sg.save(fields * 2, path, overwrite=True)
        xr.testing.assert_equal(sg.load(path), fields * 2)
        np.testing.assert_array_equal(old.jacobi, fields.jacobi)


@both_formats
@pytest.mark.parametrize("verify", [True, False])
def test_a_lazy_dataset_does_not_follow_its_replaced_archive(name, verify, fields, tmp_path):
    with sg.load(path := sg.save(fields, tmp_path / name), lazy=True, verify=verify) as old:
        sent = pickle.dumps(old)
    sg.save(fields * 2, path, overwrite=True)
    for ds in (old, pickle.loads(sent)):
        with pytest.raises(sg.InputError, match=r"has been replaced.*load it again"):
            ds.compute()


@both_formats
def test_a_lazy_dataset_can_replace_its_own_archive(name, fields, tmp_path):
    def derive(ds):
        return (ds * 2).assign(side=xr.where(ds.simple > 0.5, "high", "low"))

    with sg.load(path := sg.save(fields, tmp_path / name), lazy=True) as old:
        sg.save(derive(old), path, overwrite=True)
    xr.testing.assert_equal(sg.load(path), derive(fields))


THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np, xarray as xr, spectralgossip as sg

def work(k):
    values = np.random.default_rng(k).random((3, 9000))
    ds = xr.Dataset({"large": (("n", "v"), values), "small": ("n", values[:, 0])}, {"n": [1, 2, 3]})
    path = sg.save(ds, f"{k}.nc", compress=k % 3 > 0)
    assert sg.load(path).equals(ds)
    with sg.load(path, lazy=True) as lazy:
        assert sg.load(sg.save(lazy * 2, f"twice-{k}.nc")).equals(ds * 2)
    assert sg.load(path, lazy=True).compute().equals(ds)

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    list(pool.map(work, range(16)))
"""


def test_threads_save_load_and_read_lazily_at_once(tmp_path):
    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}\n{THREADS}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")


@posix
def test_a_file_that_is_open_for_writing_is_not_called_damaged(fields, tmp_path):
    path = sg.save(fields, tmp_path / "a.nc")
    hold = "import sys, netCDF4; f = netCDF4.Dataset(sys.argv[1], 'a'); print(flush=True); input()"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(sg.InputError, match="is open for writing"):
            sg.load(path)
        (finding,) = check_archives([path])
    assert finding.state == "unchecked" and "is open for writing" in finding.message
    assert inspect_archive(path) == 10


def fail_to_open(monkeypatch):
    class Unopenable:
        def __init__(self, *arguments, **options):
            raise OSError(-101, "NetCDF: HDF error")

    monkeypatch.setattr(netCDF4, "Dataset", Unopenable)


@posix
def test_a_file_system_without_locks_is_named(fields, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    path = sg.save(fields, tmp_path / "a.nc")
    fail_to_open(monkeypatch)
    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    for call in (lambda: sg.load(path), lambda: sg.save(fields, tmp_path / "b.nc")):
        with pytest.raises(sg.InputError, match=r"has no locks.*HDF5_USE_FILE_LOCKING=FALSE"):
            call()
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "FALSE")
    with pytest.raises(sg.InputError, match="damaged"):
        sg.load(path)


def test_a_path_that_windows_cannot_open_is_named(fields, tmp_path, monkeypatch):
    path = sg.save(fields, tmp_path / "a.nc").rename(tmp_path / "zoë.nc")
    fail_to_open(monkeypatch)
    monkeypatch.setattr(handles, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(sg.InputError, match="the path is not ASCII"):
        sg.load(path)


SUSPENDED = """
import os, signal, time

def state(path):
    if not os.path.exists(path):
        with open(path, "w") as file:
            print(os.getpid(), file=file)
        os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(60)
    return "whole", "read at the second try"
"""


@posix
def test_a_check_that_was_suspended_finds_no_damage(tmp_path, monkeypatch):
    # This reader imports nothing, so that only its suspension can use up its time.
    (tmp_path / "suspended.py").write_text(SUSPENDED)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(checking, "Watchdog", lambda task: Watchdog("suspended:state"))
    marker = tmp_path / "a.nc"
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(sg.check, marker, timeout=2)
        while not (report.done() or (marker.exists() and marker.read_text())):
            time.sleep(0.01)
        reader = int(marker.read_text())
        os.waitpid(reader, os.WUNTRACED)
        time.sleep(2)
        os.kill(reader, signal.SIGCONT)
        assert report.result().state == "whole"


@posix
@pytest.mark.parametrize("compress", [True, False])
def test_a_child_that_shares_the_files_descriptor_does_not_stop_a_save(
    compress, make_fields, tmp_path, monkeypatch
):
    children, release = [], handles.release_file_locks

    def start_a_child_and_release(path):
        shared = [at for at in range(3, 1000) if is_descriptor_of(at, path)]
        children.append(subprocess.Popen(["sleep", "60"], pass_fds=shared))
        assert shared
        release(path)

    for module in (handles, writing):
        monkeypatch.setattr(module, "release_file_locks", start_a_child_and_release)
    ds = make_fields(radius=40)
    try:
        xr.testing.assert_equal(sg.load(sg.save(ds, tmp_path / "a.nc", compress=compress)), ds)
        assert len(children) > 3
    finally:
        for child in children:
            child.kill()
            child.wait()


def is_descriptor_of(number, path):
    with suppress(OSError):
        return os.path.samestat(os.fstat(number), path.stat())


def test_a_trial_opening_that_was_cut_off_is_made_again(fields, tmp_path, monkeypatch):
    path, trial = sg.save(fields, tmp_path / "a.nc"), probe._WATCHDOG
    trial.stop()
    read, cut_off = trial._read_line, [False, True]
    monkeypatch.setattr(trial, "_read_line", lambda: "" if cut_off and cut_off.pop(0) else read())
    assert probe.failure_to_open(path) is None and not cut_off


def test_without_a_second_python_a_file_loads_and_is_not_checked(fields, tmp_path, monkeypatch):
    path = sg.save(fields, tmp_path / "a.nc")
    probe._WATCHDOG.stop()
    monkeypatch.setattr(sys, "executable", None)
    xr.testing.assert_identical(sg.load(path), fields)
    with pytest.raises(sg.InputError, match="did not start"):
        list(check_archives([path]))


@pytest.fixture
def blank(fields):
    return fields.assign(simple=fields.simple * np.nan)


def test_a_store_that_xarray_wrote_needs_no_chunks_of_fill_values(blank, tmp_path):
    xr.load_dataset(sg.save(blank, tmp_path / "a.zarr")).to_zarr(tmp_path / "b.zarr", zarr_format=2)
    assert not list(tmp_path.glob("b.zarr/simple/0*"))
    xr.testing.assert_equal(sg.load(tmp_path / "b.zarr"), blank)


def test_digests_tell_a_chunk_that_was_left_out_from_a_lost_one(blank, tmp_path):
    store = sg.save(blank, tmp_path / "a.zarr")
    (store / "simple/0.0.0").unlink()
    assert inspect_archive(store) == 10
    xr.testing.assert_identical(sg.load(store), blank)
    (store / "jacobi/0.0.0.0").unlink()
    with pytest.raises(sg.InputError, match="jacobi has 1 of its 1 chunks missing"):
        sg.load(store)
    shutil.rmtree(store / "spectralgossip_digests")
    with pytest.raises(sg.InputError, match="chunks missing"):
        sg.load(store)


@pytest.mark.filterwarnings("error:Object at")
def test_a_file_managers_own_files_are_passed_over(fields, tmp_path):
    store = sg.save(fields, tmp_path / "a.zarr")
    for name in (".DS_Store", "._jacobi", "Thumbs.db", "spectralgossip_digests/.DS_Store"):
        (store / name).write_bytes(b"\0")
    assert inspect_archive(store) == 10
    xr.testing.assert_equal(sg.load(sg.save(fields * 2, store, overwrite=True)), fields * 2)


@both_formats
def test_only_durations_come_back_as_durations(name, tmp_path):
    seconds = ("n", [0.5, 2.0], {"units": "seconds"})
    ds = xr.Dataset({"time": seconds, "wait": ("n", np.array([1, 2], "m8[s]"))}, {"at": seconds})
    loaded = sg.load(sg.save(ds, tmp_path / name))
    xr.testing.assert_identical(loaded, ds)
    assert (loaded.time.dtype, loaded.wait.dtype) == (ds.time.dtype, ds.wait.dtype)
