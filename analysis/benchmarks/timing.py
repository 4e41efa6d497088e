"""Measuring time and memory, and the rows that report them."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

WORKERS = 2
COMMAND = Path(sys.executable).with_name("spectralgossip")

_MOST_TURNS = 7
# Once the least number of turns is done, no other starts after this many seconds.
_SECONDS_FOR_A_ROW = 2.0
# A quick call is repeated for this long in each turn, since its first run finds the caches cold.
_SECONDS_FOR_A_TURN = 0.08


class Row(NamedTuple):
    """One measurement.

    Attributes:
        work: What was measured.
        measured: The figures.
        goal: What they should be, or nothing if they are only reported.
        is_met: Whether they are.
        is_headline: Whether it is among the few rows that open the page, with their goals.
    """

    work: str
    measured: str
    goal: str = ""
    is_met: bool = True
    is_headline: bool = False


def median_seconds(*calls: Callable[[], object], least_turns: int = 3) -> list[float]:
    """The median time of each call. They take turns, so that a busy spell slows them alike.

    With three turns, the median leaves out a first one that compiles or imports. Give fewer only
    for calls that take many seconds, and that are warm.
    """
    times: list[list[float]] = [[] for _ in calls]
    deadline = time.perf_counter() + _SECONDS_FOR_A_ROW
    for turn in range(_MOST_TURNS):
        if turn >= least_turns and time.perf_counter() > deadline:
            break
        for call, record in zip(calls, times, strict=True):
            record.append(_seconds_in_one_turn(call))
    return [statistics.median(record) for record in times]


def _seconds_in_one_turn(call: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < _SECONDS_FOR_A_TURN:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
        del result  # Freeing it is not timed.
    return statistics.median(times)


def ratio_row(
    work: str,
    call: Callable[[], object],
    unit: Callable[[], object],
    at_most: float | None = None,
    *,
    is_headline: bool = False,
    least_turns: int = 3,
) -> Row:
    """The time of `call` over that of `unit`. Its goal, if it has one, is to be `at_most` this."""
    seconds, other = median_seconds(call, unit, least_turns=least_turns)
    measured = f"{seconds / other:.2f}× ({duration(seconds)}, {duration(other)})"
    if at_most is None:
        return Row(work, measured, is_headline=is_headline)
    return Row(work, measured, f"≤ {at_most:g}×", seconds <= at_most * other, is_headline)


def duration(seconds: float) -> str:
    """A time in seconds, milliseconds or microseconds, to two or three digits."""
    if seconds >= 1:
        return f"{seconds:.1f} s"
    if seconds < 0.001:
        return f"{1e6 * seconds:.0f} µs"
    return f"{1000 * seconds:.1f} ms" if seconds < 0.01 else f"{1000 * seconds:.0f} ms"


def run(*words: object) -> str:
    """Run a program to its end, and return what it prints."""
    return subprocess.check_output(list(map(str, words)), text=True)


def peak_in(status: str) -> float:
    """The peak memory in megabytes, from the text of a process's ``/proc/PID/status``."""
    return 1024 * int(status.split("VmHWM:")[1].split()[0]) / 1e6


def peak_megabytes(expression: str) -> tuple[float, float]:
    """The peak memory of a fresh process that evaluates a dataset, and that dataset's size."""
    program = (
        "import spectralgossip as sg\n"
        f"ds = {expression}\n"
        "print(ds.nbytes, open('/proc/self/status').read())"
    )
    size, status = run(sys.executable, "-c", program).split(maxsplit=1)
    return peak_in(status), int(size) / 1e6


def simulate_memory_row(label: str, arguments: str) -> Row:
    """The peak memory of `simulate` with these `arguments`, against the size of its result."""
    peak, size = peak_megabytes(f"sg.simulate({arguments}, workers={WORKERS})")
    measured = f"{peak:.0f} MB, for a dataset of {size:.0f} MB"
    return Row(f"peak memory, {label}", measured, "≤ 2.5× + 200 MB", peak <= 2.5 * size + 200)
