"""A real Dask scheduler and workers on loopback, started by Dask's own commands."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Client

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_SECONDS_TO_START = 180


@contextmanager
def dask_cluster(
    folder: Path, workers: int, memory_limit: str = "0"
) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The scheduler's address, and its one-thread workers. Nothing restarts a worker that dies."""
    file = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(*words: str) -> subprocess.Popen[bytes]:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *_LOOPBACK, "--scheduler-file", str(file)],
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)},
                stderr=subprocess.DEVNULL,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        options = ("--nthreads", "1", "--no-nanny", "--memory-limit", memory_limit)
        processes = [start("worker", *options) for _ in range(workers)]
        address = _wait_for_address(file)
        with Client(address, timeout=_SECONDS_TO_START, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=_SECONDS_TO_START)
        yield address, processes


def _wait_for_address(file: Path) -> str:
    deadline = time.monotonic() + _SECONDS_TO_START
    while time.monotonic() < deadline:
        try:
            return json.loads(file.read_text())["address"]
        except (FileNotFoundError, ValueError):
            time.sleep(0.05)
    raise TimeoutError("the Dask scheduler did not start")
