"""Checks of an `Averager` that each of four ranks runs. They end with a mismatch that aborts.

The arguments are the transport and a folder. Under ``torch`` this process forks the ranks, so that
PyTorch is imported once.
"""

import multiprocessing
import sys
import time
from pathlib import Path

import numpy as np

import spectralgossip as sg
from spectralgossip.deploy import Averager

VALUES = np.random.default_rng(0).standard_normal((4, 2, 3))
MEAN = VALUES.mean(axis=0)


def averager(*arguments, **options):
    return Averager(*arguments, transport=TRANSPORT, **options)


def refusal(action):
    try:
        action()
    except sg.InputError as error:
        return str(error)
    return ""


def wait_for(*names):
    deadline = time.monotonic() + 100
    while not all((FOLDER / name).exists() for name in names):
        assert time.monotonic() < deadline, names
        time.sleep(0.02)


def check_numbers(rank):
    own = VALUES[rank].copy()
    for options in ({}, {"algorithm": "flows"}, {"algorithm": "push-sum"}):
        assert abs(averager("path:4", **options)(own) - MEAN).max() < 1e-5
    once = averager("ring:4", 1, algorithm="simple")
    for value in (own, np.asfortranarray(own), own.repeat(2, axis=1)[:, ::2]):
        assert abs(once(value) - (4 * MEAN - VALUES[rank - 2]) / 3).max() < 1e-14
    assert (own == VALUES[rank]).all()

    mix = averager("one-peer:4", 1)
    assert mix(mix(float(rank))) == 1.5
    assert mix(float(rank)) == (rank + (rank - 1) % 4) / 2
    assert mix(float(rank)) == (rank + (rank - 2) % 4) / 2

    mean = averager("ring:4")({"w": own.astype("float16"), "step": rank})
    assert mean["w"].dtype == "float16" and abs(mean["w"] - MEAN).max() < 1e-2
    assert mean["step"] == rank


def check_groups(rank, pair, alone):
    assert abs(averager("path:2", group=pair)(rank) - (rank // 2 * 2 + 0.5)) < 1e-6
    own = VALUES[rank]
    mean = averager("one-peer:1", 1, group=alone)(own)
    assert (mean == own).all() and not np.shares_memory(mean, own)


def check_refusals(rank):
    assert " 5, or give a network of 4" in refusal(lambda: averager("ring:5"))
    mix = averager("path:4", 1)
    assert "rank 2 has float64 (3,)" in refusal(lambda: mix(np.ones(3 if rank == 2 else 2)))
    assert "under the key 'b'" in refusal(lambda: mix({"b" if rank == 3 else "a": 1.0}))
    assert "on rank 1, a node's value is NaN" in refusal(lambda: mix([1, np.nan, 1, 1][rank]))
    assert abs(mix(1.0) - 1) < 1e-15


def check_a_late_rank(rank):
    """Rank 0 starts its second call only once the ranks 2 and 3 have finished theirs."""
    mix = averager("path:4", 1)
    first = mix(float(rank))
    if rank == 0:
        wait_for("through2", "through3")
    assert mix(float(rank)) == first
    (FOLDER / f"through{rank}").touch()


def check_tensors(rank):
    import torch

    model = torch.nn.Sequential(torch.nn.Linear(2, 3), torch.nn.BatchNorm1d(3))
    for entry in model.state_dict().values():
        entry.fill_(rank)
    mix = averager("one-peer:4", 1)
    for _ in range(2):
        model.load_state_dict(mix(model.state_dict()))
    assert (model[0].weight == 1.5).all() and model[1].num_batches_tracked == rank
    for options in ({"network": "one-peer:4"}, {"network": "ring:4", "algorithm": "flows"}):
        own = torch.nn.Parameter(torch.from_numpy(VALUES[rank]).bfloat16())
        mean = averager(**options)(own)
        assert mean.dtype == torch.bfloat16 and not mean.requires_grad
        assert abs(mean.double().numpy() - MEAN).max() < 0.03


def check_all(rank, pair, alone):
    check_numbers(rank)
    check_groups(rank, pair, alone)
    check_refusals(rank)
    check_a_late_rank(rank)
    if TRANSPORT == "torch":
        check_tensors(rank)
    else:
        assert "torch" not in sys.modules
    mix = averager("ring:4", 2)
    mix(np.ones(6))
    (FOLDER / f"done{rank}").touch()
    wait_for(*(f"done{each}" for each in range(4)))
    mix(np.ones((2, 3) if rank == 2 else 6))
    (FOLDER / f"survived{rank}").touch()


def torch_rank(rank):
    import torch.distributed as dist

    store = (FOLDER / "store").as_uri()
    dist.init_process_group("gloo", init_method=store, rank=rank, world_size=4)
    check_all(rank, dist.new_subgroups(2)[0], dist.new_subgroups(1)[0])


def mpi_job():
    from mpi4py.MPI import COMM_SELF, COMM_WORLD

    check_all(COMM_WORLD.rank, COMM_WORLD.Split(COMM_WORLD.rank // 2), COMM_SELF)


def torch_job():
    assert "init_process_group" in refusal(lambda: averager("ring:4"))
    fork = multiprocessing.get_context("fork")
    ranks = [fork.Process(target=torch_rank, args=[rank]) for rank in range(4)]
    for process in ranks:
        process.start()
    for process in ranks:
        process.join()
    sys.exit(min(process.exitcode for process in ranks))


if __name__ == "__main__":
    TRANSPORT, FOLDER = sys.argv[1], Path(sys.argv[2])
    {"mpi": mpi_job, "torch": torch_job}[TRANSPORT]()
