"""Measuring time and memory."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """A line of the performance page."""

    work: str
    measured: str
    goal: str
    is_met: bool


def median_seconds(*calls: Callable[[], object], repeats: int) -> list[float]:
    """The median time of each call. They take turns, so that a busy spell slows them alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, record in zip(calls, times, strict=True):
            start = time.perf_counter()
            result = call()
            record.append(time.perf_counter() - start)
            del result
    return [statistics.median(record) for record in times]


def peak_megabytes(expression: str) -> tuple[float, float]:
    """The peak memory of a fresh process that evaluates a dataset, and that dataset's size."""
    program = (
        "import spectralgossip as sg\n"
        f"ds = {expression}\n"
        "status = open('/proc/self/status').read()\n"
        "print(1024 * int(status.split('VmHWM:')[1].split()[0]), ds.nbytes)"
    )
    output = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    peak, size = output.stdout.split()
    return int(peak) / 1e6, int(size) / 1e6
