"""`mpi_average` on four real processes."""

import subprocess
import sys
from pathlib import Path

JOB = """
import warnings

import array_api_strict as strict
import numpy as np
from mpi4py import MPI

import spectralgossip as sg
from spectralgossip.deploy import mpi_average

rank = MPI.COMM_WORLD.rank
values = np.random.default_rng(0).standard_normal((4, 2, 3))
mean = values.mean(axis=0)


def refused(cause, *arguments):
    try:
        mpi_average(*arguments)
    except sg.InputError as error:
        return cause in str(error)


for algorithm in (None, "flows", "push-sum"):
    assert abs(mpi_average(values[rank], "path:4", algorithm=algorithm) - mean).max() < 1e-5
assert mpi_average(rank, "one-peer:4") == 1.5
# After one simple round on a ring, a rank has the mean of itself and its two neighbours.
once = mpi_average(float(rank), "ring:4", n=1, algorithm="simple")
assert abs(once - (6 - (rank + 2) % 4) / 3) < 1e-14
half = mpi_average(values[rank].astype("float16"), "ring:4")
assert half.dtype == "float16" and abs(half - mean).max() < 1e-2
foreign = mpi_average(strict.asarray(values[rank]), "ring:4")
assert foreign.dtype == strict.float64 and abs(np.from_dlpack(foreign) - mean).max() < 1e-5
pairs = MPI.COMM_WORLD.Split(rank // 2)
assert abs(mpi_average(rank, "path:2", comm=pairs) - (rank // 2 * 2 + 0.5)) < 1e-6

plan = sg.deploy.programs("ring:4")
assert abs(mpi_average(rank, plan[rank]) - 1.5) < 1e-5
with warnings.catch_warnings(record=True) as said:
    warnings.simplefilter("always", sg.GossipWarning)
    mpi_average(rank, plan[rank], n=plan[rank].rounds)
    mpi_average(rank, plan[rank], n=1, alpha=2)
assert ["ignores n, alpha:" in str(each.message) for each in said] == [True]
assert refused("mpiexec -n 5", 1.0, "ring:5")
assert refused("did you mean 'ring'", 1.0, "rung:4")
assert refused("rank 2 has float64 (3,)", np.ones(3 if rank == 2 else 2), "ring:4")
assert refused("on rank 1, a node's value is NaN", np.nan if rank == 1 else 1.0, "ring:4")
assert refused("same node's program", 1.0, plan[0])
assert refused("rank 3 has a network", 1.0, "ring:4" if rank == 3 else plan[rank])
assert refused("made together", 1.0, sg.deploy.programs("ring:4", rank)[rank])
print("done")
"""


def test_four_ranks_agree_on_the_mean_and_all_refuse_bad_input():
    mpiexec = Path(sys.executable).with_name("mpiexec")
    command = [mpiexec, "-n", "4", sys.executable, "-m", "mpi4py", "-c", JOB]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("done") == 4


ALONE = """
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.deploy import mpi_average

value = np.array([2, 7], "float32")
for spec in ("one-peer:1", "ring:1", "torus:1x1", "hypercube:0"):
    mean = mpi_average(value, spec)
    assert mean is not value and mean.dtype == "float32" and mean.tolist() == [2, 7]
assert repr(mpi_average(3, "ring:1")) == "3.0"
for _ in range(2100):  # MPICH has 2048 communicators.
    mpi_average(value, "ring:1")
with pytest.raises(sg.InputError, match="mpiexec -n 4"):
    mpi_average(value, "ring:4")
with pytest.raises(sg.InputError, match="masked"):
    mpi_average(np.ma.masked_equal(value, 7), "ring:1")
"""


def test_a_job_of_one_rank_keeps_its_value():
    done = subprocess.run(
        [sys.executable, "-c", ALONE], capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr
