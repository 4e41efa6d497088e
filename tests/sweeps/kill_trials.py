"""Kill a sweep with SIGKILL and run it again, each time in a fork that needs no new imports.

Prints for each trial its output, whether it was killed, and whether the output existed then.
"""

import importlib
import itertools
import os
import random
import signal
import sys
import time
from pathlib import Path

from spectralgossip.cli.main import main
from spectralgossip.studies import partitions as parts
from spectralgossip.studies.simulate import Simulate

LINE = "run --lattice triangular --n 15:60:15 --alpha 1,2 --fields jacobi,heat --workers 1 -q -o"


def run(output, *, after=None, cleanups=None):
    """Whether the command was killed: `after` some seconds, or while it tidies up."""
    if not (child := os.fork()):
        steps = itertools.count()

        def die(event, arguments):
            if event in ("os.remove", "os.rmdir") and output.exists() and next(steps) == cleanups:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(die)
        try:
            main([*LINE.split(), str(output)])
        except SystemExit as stop:
            os._exit(stop.code)
        finally:
            os._exit(1)
    if after is not None:
        time.sleep(after)
        os.kill(child, signal.SIGKILL)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def prepare():
    for module in ("sweeps.streaming", "sweeps.generate", "archive.zarr_store"):
        importlib.import_module(f"spectralgossip.{module}")
    for module in ("dask.array", "distributed", "filelock"):
        importlib.import_module(module)
    importlib.import_module("xarray").backends.list_engines()
    Simulate.is_quick, parts.OPERATIONS_PER_SECOND = False, 0


def run_trials(ending):
    moments = random.Random(ending)
    start = time.monotonic()
    run(Path(f"unbroken{ending}"))
    seconds = time.monotonic() - start
    trials = [{"after": moments.uniform(0, seconds)} for _ in range(10)]
    for number, moment in enumerate([*trials, {"cleanups": 0}, {"cleanups": 9}]):
        output = Path(f"{number}{ending}")
        was_killed = run(output, **moment)
        print(output, was_killed, output.exists(), flush=True)
        run(output)


if __name__ == "__main__":
    prepare()
    run_trials(sys.argv[1])
