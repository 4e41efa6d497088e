"""`Averager` on four real processes of each transport. The checks are in ``averager_job.py``."""

import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from queue import Queue

import networkx as nx
import numpy as np
import pytest

import spectralgossip as sg
from spectralgossip.deploy.transports import Transport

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


class Threads(Transport):
    """Ranks that are threads, with a queue from each to each."""

    def __init__(self, rank, size, queues):
        self.rank, self.size, self.queues = rank, size, queues

    def allgather(self, item):
        for other in range(self.size):
            self.queues[self.rank, other].put(item)
        return [self.queues[other, self.rank].get(timeout=60) for other in range(self.size)]

    def scatter(self, items):
        return self.allgather(items)[0][self.rank]

    def exchange(self, outgoing, incoming):
        for other, array in outgoing:
            self.queues[self.rank, other].put(array.copy())
        for other, array in incoming:
            array[...] = self.queues[other, self.rank].get(timeout=60)


@pytest.mark.parametrize(
    ("network", "n"), [("one-peer:6", 4), ([nx.complete_graph(6), nx.path_graph(6)], None)]
)
def test_every_call_that_should_reach_the_mean_does_so_on_a_changing_network(network, n):
    queues = {pair: Queue() for pair in itertools.product(range(6), repeat=2)}

    def calls(rank):
        mix = sg.deploy.Averager(network, n, transport=Threads(rank, 6, queues))
        return [mix(float(rank)) for _ in range(3)]

    with ThreadPoolExecutor(6) as pool:
        np.testing.assert_allclose(list(pool.map(calls, range(6))), 2.5, atol=1e-5)


def test_an_unknown_transport_is_refused():
    with pytest.raises(sg.InputError, match="did you mean 'torch'"):
        sg.deploy.Averager("ring:4", transport="pytorch")
