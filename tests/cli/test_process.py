"""What only a process of its own can show: imports, signals and pipes."""

import os
import signal
import subprocess
import sys

import pytest

from spectralgossip.cli.main import exit_status

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "spectralgossip", *arguments]
    report = subprocess.run(command, capture_output=True, text=True).stderr
    modules = {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}
    assert "click" in modules
    return modules


@pytest.mark.parametrize("line", ["--help", "--version", "info --help"])
def test_help_and_version_import_no_numerical_library(line):
    assert not imported_by(*line.split()) & {"numpy", "scipy", "xarray", "matplotlib"}


@pytest.mark.parametrize("rest", ["--n 5 -o a.nc --plot a.jpg", "--n 20000 -o a.nc --plot a.png"])
def test_input_is_checked_before_xarray_is_imported(rest):
    assert not imported_by("run", "--lattice", "cubic", *rest.split()) & {"xarray", "matplotlib"}


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_study_on_no_cluster_does_not_load_dask(name, tmp_path):
    modules = imported_by("run", "--lattice", "line", "--n", "5", "-o", tmp_path / name)
    assert (tmp_path / name).exists()
    assert "xarray" in modules
    assert not modules & {"toolz", "distributed"}  # A failed import of dask would be listed too.


@posix_only
def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "spectralgossip", "--help"]
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")


SIGNAL_BEFORE_THE_RENAME = """
import os, signal
from spectralgossip.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
os.fsync = lambda descriptor: signal.raise_signal({number})
main("run --lattice line --n 5 -o a.nc --force".split())
"""


@posix_only
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_ends_quietly_and_leaves_the_old_file(number, status, tmp_path):
    (tmp_path / "a.nc").write_text("old")
    script = SIGNAL_BEFORE_THE_RENAME.format(number=int(number))
    result = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (result.returncode, result.stdout, result.stderr) == (status, b"", b"")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


CTRL_C_AFTER_A_PART = """
import os, signal, time
from spectralgossip.cli.main import main
from spectralgossip.sweeps import clusters
def stop_slowly(*_):
    time.sleep(1)  # The workers get their chance to complain.
    raise KeyboardInterrupt
signal.signal(signal.SIGINT, stop_slowly)
clusters.advance_progress = lambda: os.killpg(0, signal.SIGINT)
main("run --lattice line --n 5 --cluster 2 -o a.zarr".split())
"""


@posix_only
def test_ctrl_c_at_a_terminal_ends_a_local_cluster_quietly(tmp_path):
    command = [sys.executable, "-c", CTRL_C_AFTER_A_PART]
    result = subprocess.run(command, capture_output=True, start_new_session=True)
    assert (result.returncode, result.stdout, result.stderr) == (130, b"", b"")
    assert [file.name for file in tmp_path.iterdir()] == ["a.zarr.partial"]


SIGNAL_IN_AN_EIGENSOLVER = """
import os, signal, threading
import numpy as np
from spectralgossip.archive import storage
from spectralgossip.cli import interrupts
from spectralgossip.cli.main import main
from spectralgossip._base.paths import atomic_folder, atomic_output
from spectralgossip.networks.spectra import lapack
def solve(*arguments):
    matrix = np.random.default_rng(0).random({shape}).T
    with atomic_output("a.nc", overwrite=True), atomic_folder("b.zarr", overwrite=True):
        try:
            threading.Timer(0.3, os.kill, [os.getpid(), {number}]).start()
            lapack.{call}
        finally:
            os.write(1, b"the solver was waited for")
interrupts.GRACE, storage.save_with_origin = 0.05, solve
signal.signal(signal.SIGINT, signal.default_int_handler)
main("run --lattice line --n 5 -o a.nc --force".split())
"""


@posix_only
@pytest.mark.parametrize(
    ("number", "shape", "call"),
    [
        (signal.SIGINT, (5000, 5000), "dense_eigenvalues(matrix)"),
        (signal.SIGTERM, (20000, 20), "banded_eigenpairs(matrix, with_vectors=False)"),
    ],
    ids=["dense", "banded"],
)
def test_a_signal_does_not_wait_for_an_eigensolver(number, shape, call, tmp_path):
    (tmp_path / "a.nc").write_text("old")
    script = SIGNAL_IN_AN_EIGENSOLVER.format(number=int(number), shape=shape, call=call)
    result = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (result.returncode, result.stdout, result.stderr) == (128 + number, b"", b"")
    assert [file.name for file in tmp_path.iterdir()] == ["a.nc"]
    assert (tmp_path / "a.nc").read_text() == "old"


def test_running_out_of_memory_gets_one_line(capsys):
    def exhaust():
        raise MemoryError

    assert exit_status(exhaust) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: out of memory")
