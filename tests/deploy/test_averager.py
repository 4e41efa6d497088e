"""`Averager` on four real processes of each transport. The checks are in ``averager_job.py``."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import spectralgossip as sg

LAUNCHERS = {
    "mpi": [Path(sys.executable).with_name("mpiexec"), "-n", "4", sys.executable, "-m", "mpi4py"],
    "torch": [sys.executable],
}


@pytest.mark.parametrize("transport", LAUNCHERS)
def test_four_ranks_pass_every_check_and_then_a_mismatch_aborts_the_job(transport, tmp_path):
    if transport == "torch" and not find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    job = Path(__file__).with_name("averager_job.py")
    command = [*LAUNCHERS[transport], job, transport, tmp_path]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert len(list(tmp_path.glob("done*"))) == 4, ended.stderr
    assert ended.returncode != 0 and not list(tmp_path.glob("survived*"))
    assert "rank 2 has float64 (2, 3), and had float64 (6,) in the first call" in ended.stderr


def test_an_unknown_transport_is_refused():
    with pytest.raises(sg.InputError, match="did you mean 'torch'"):
        sg.deploy.Averager("ring:4", transport="pytorch")
