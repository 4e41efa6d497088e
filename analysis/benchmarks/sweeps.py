"""A sweep that outgrows memory: its peak memory, and how its time grows with its slices.

It needs 17 GB in the folder for temporary files.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import Row, peak_in, ratio_row, run

_PROGRAM = """
import atexit
from spectralgossip.cli.main import main
atexit.register(lambda: print(open("/proc/self/status").read()))
main()
"""


def rows() -> Iterator[Row]:
    line, peaks = "--lattice triangular --fields jacobi --n", []
    with tempfile.TemporaryDirectory() as folder:
        yield ratio_row(
            "a sweep of 8 GB to NetCDF, triangular, 250 slices, n ≤ 1000, over a tenth of them",
            lambda: peaks.append(sweep(f"{line} 4:1000:4", fresh_path(folder, "long.nc"))),
            lambda: sweep(f"{line} 40:1000:40", fresh_path(folder, "short.nc")),
            12,
            least_turns=2,
        )
    yield Row("peak memory of that sweep", f"{max(peaks):.0f} MB", "< 1 GB", max(peaks) < 1000)


def sweep(line: str, output: Path) -> float:
    """Run ``spectralgossip run`` as a process of its own, and return its peak megabytes."""
    return peak_in(run(sys.executable, "-c", _PROGRAM, "run", *line.split(), "-q", "-o", output))


def fresh_path(folder: str, name: str) -> Path:
    """A new path for each turn, so that deleting the last turn's archive is not timed."""
    return Path(tempfile.mkdtemp(dir=folder), name)
