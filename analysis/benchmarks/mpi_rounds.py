"""A round of `mpi_average` against a hand-written loop. Under mpiexec this file is the job."""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from timing import (
    Row,
    run,
)

import spectralgossip as sg

RANKS, SIZE, ROUNDS, REPEATS = 2, 10**6, 200, 7


def rows() -> Iterator[Row]:
    """The ratio, on one rank a core."""
    output = run(Path(sys.executable).with_name("mpiexec"), "-n", RANKS, sys.executable, __file__)
    ours, by_hand = map(float, output.split())
    yield Row(
        f"a round of `mpi_average`, 10⁶ float32 values on each of {RANKS} ranks, over a plain loop",
        f"{ours / by_hand:.2f}× ({1e3 * ours:.2f} ms, {1e3 * by_hand:.2f} ms)",
        "≤ 1.2×",
        ours <= 1.2 * by_hand,
    )


def job() -> None:
    """Print the seconds that a round takes, ours and by hand."""
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    # A weak link keeps the differences far from the subnormal numbers, which are slow.
    network = sg.network([[0.999, 0.001], [0.001, 0.999]], weights="given")
    mine = "mine: a = 1 + n/(n+3); c = n/(n+3)"
    program = sg.deploy.programs(network, ROUNDS, recurrence=mine, dtype="float32")[comm.rank]
    value = np.random.default_rng(comm.rank).standard_normal(SIZE, dtype=np.float32)

    def by_hand() -> np.ndarray:
        x, change, heard = value.copy(), np.zeros_like(value), np.empty_like(value)
        for a, c in program.steps:
            change *= c
            for other, weight in zip(program.neighbours, program.weights[0], strict=True):
                comm.Sendrecv(x, other, recvbuf=heard, source=other)
                heard -= x
                heard *= a * weight
                change += heard
            x += change
        return x

    def seconds(rounds: Callable[[], np.ndarray]) -> float:
        comm.Barrier()
        start = time.perf_counter()
        rounds()
        return (time.perf_counter() - start) / ROUNDS

    runs = (lambda: sg.deploy.mpi_average(value, program), by_hand)
    np.testing.assert_allclose(runs[0](), runs[1](), atol=1e-5)
    times = [[seconds(each) for each in runs] for _ in range(REPEATS)]
    if comm.rank == 0:
        print(*map(statistics.median, zip(*times, strict=True)))


if __name__ == "__main__":
    job()
