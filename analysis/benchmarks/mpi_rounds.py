"""A round of an `Averager` against a hand-written exchange. Given a transport, this is the job."""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import Row, run

import spectralgossip as sg

RANKS, TURNS = 2, 15
# The number of values and of rounds in a call, with the goal. One round is a training step.
CASES = {(10**6, 1): 1.2, (1000, 1): 3, (10**6, 20): 1.2, (1000, 20): 3}
LAUNCHERS = {
    "mpi": [Path(sys.executable).with_name("mpiexec"), "-n", RANKS, sys.executable],
    "torch": [
        *(sys.executable, "-m", "torch.distributed.run", "--nproc-per-node", RANKS),
        *("--rdzv-backend", "c10d", "--rdzv-endpoint", "127.0.0.1:0", "--local-addr", "127.0.0.1"),
    ],
}


def rows() -> Iterator[Row | str]:
    """The ratios, on one rank a core."""
    os.environ |= {"HYDRA_IFACE": "lo", "GLOO_SOCKET_IFNAME": "lo"}
    yield f"Each row is a round of float32 values on {RANKS} ranks, over a hand-written one."
    for transport, launcher in LAUNCHERS.items():
        times = json.loads(run(*launcher, __file__, transport))
        for ((size, rounds), goal), (ours, by_hand) in zip(CASES.items(), times, strict=True):
            yield Row(
                f"`Averager` over `{transport}`, n = {rounds}, {size:,} values",
                f"{ours / by_hand:.2f}× ({1e6 * ours:,.0f} µs, {1e6 * by_hand:,.0f} µs)",
                f"≤ {goal}×",
                ours <= goal * by_hand,
            )


def by_hand(program: sg.deploy.Program, swap: Callable[[Any], Any], value: Any) -> Any:
    """The program's rounds in the fewest passes through memory. `swap` gives the other's x."""
    (weight,), ((a, _), *later) = program.weights[0], program.steps
    change = swap(value)
    change -= value
    change *= a * weight
    if not later:
        change += value
        return change
    x = value + change
    for a, c in later:
        heard = swap(x)
        heard -= x
        heard *= a * weight
        change *= c
        change += heard
        x += change
    return x


def over_mpi() -> tuple[int, Callable[[Any], Any], Callable[[Any], Any]]:
    """The rank, the conversion of a NumPy array, and the exchange."""
    from mpi4py import MPI

    comm, other = MPI.COMM_WORLD, 1 - MPI.COMM_WORLD.rank

    def swap(x: np.ndarray) -> np.ndarray:
        heard = np.empty_like(x)
        comm.Sendrecv(x, other, recvbuf=heard, source=other)
        return heard

    return comm.rank, np.asarray, swap


def over_torch() -> tuple[int, Callable[[Any], Any], Callable[[Any], Any]]:
    """The same for ``torch.distributed``."""
    import torch
    import torch.distributed as dist

    dist.init_process_group("gloo")
    other = 1 - dist.get_rank()

    def swap(x: torch.Tensor) -> torch.Tensor:
        heard = torch.empty_like(x)
        for request in (dist.irecv(heard, other), dist.isend(x, other)):
            request.wait()
        return heard

    return dist.get_rank(), torch.from_numpy, swap


def seconds(call: Callable[[], object], repeats: int) -> float:
    """The mean time of a call. A first one lines the ranks up."""
    call()
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def job(transport: str) -> None:
    """Print the seconds that a round takes in each case, ours and by hand."""
    rank, convert, swap = over_mpi() if transport == "mpi" else over_torch()
    # A weak link keeps the differences far from the subnormal numbers, which are slow.
    network = sg.network([[0.999, 0.001], [0.001, 0.999]], weights="given")
    mine, results = "mine: a = 1 + n/(n+3); c = n/(n+3)", []
    for size, rounds in CASES:
        program = sg.deploy.programs(network, rounds, recurrence=mine, dtype="float32")[rank]
        value = convert(np.random.default_rng(rank).standard_normal(size, dtype=np.float32))
        averager = sg.deploy.Averager(program, transport=transport)
        calls = partial(averager, value), partial(by_hand, program, swap, value)
        np.testing.assert_allclose(calls[0](), calls[1](), atol=1e-5)
        repeats = (20 if size > 1000 else 200) // rounds
        times = [[seconds(each, repeats) / rounds for each in calls] for _ in range(TURNS)]
        results.append(list(map(statistics.median, zip(*times, strict=True))))
    if rank == 0:
        print(json.dumps(results))


if __name__ == "__main__":
    job(sys.argv[1])
