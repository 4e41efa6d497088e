"""Sweeps that outgrow memory: their speed, peak memory and growth, and what a second worker gains.

It takes some minutes, 17 GB in the folder for temporary files, and a clone with its history.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from dask_processes import dask_cluster
from timing import Row

import spectralgossip as sg
from spectralgossip.archive.blocks import read_blocks
from spectralgossip.archive.reading import open_lazily

_LAST_RELEASE = "edfc99ae01b18466957b94d96aef7c14273e366e"
_COMMAND = """
import atexit
from spectralgossip.cli.main import main
atexit.register(lambda: print(open("/proc/self/status").read()))
main()
"""


def rows() -> Iterator[Row]:
    """Each measurement, with its files removed before the next."""
    for measure in (_large_sweep, _two_workers, _large_field):
        with tempfile.TemporaryDirectory() as folder:
            yield from measure(Path(folder))


def _large_sweep(folder: Path) -> Iterator[Row]:
    line = "--lattice triangular --fields jacobi --n"
    short, _ = _run(f"{line} 40:1000:40", folder / "short.nc")
    long, peak = _run(f"{line} 4:1000:4", folder / "long.nc")
    work = "a sweep of 8 GB to NetCDF: triangular, 250 slices, n ≤ 1000"
    yield Row(f"{work}, peak memory", f"{peak:.0f} MB", "< 1 GB", peak < 1000)
    measured = f"{long / short:.1f}× ({long:.0f} s against {short:.1f} s)"
    yield Row("that sweep against a tenth of its slices", measured, "≤ 12×", long <= 12 * short)
    old, _ = _run(f"{line} 4:1000:4", folder / "old.nc", _last_release(folder / "release"))
    measured = f"{old / long:.1f}× as fast ({long:.0f} s against {old:.0f} s)"
    yield Row("that sweep against the last release", measured, "≥ 2.5×", old >= 2.5 * long)


def _last_release(folder: Path) -> Path:
    """A folder with the package as it was released."""
    command = ["git", "archive", _LAST_RELEASE, "spectralgossip"]
    clone = Path(__file__).resolve().parents[2]
    packed = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=clone).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as files:
        files.extractall(folder, filter="data")
    return folder


def _two_workers(folder: Path) -> Iterator[Row]:
    line = "--lattice triangular --fields jacobi --n 12000:12039 --radius 20 --cluster"
    one, two = (_run(f"{line} {count}", folder / f"{count}.zarr")[0] for count in (1, 2))
    yield Row(
        "two one-thread workers against one: triangular, 40 slices, n ≈ 12,000, radius 20",
        f"{one / two:.2f}× ({two:.0f} s against {one:.0f} s, start-up included)",
        "≥ 1.6×",
        one >= 1.6 * two,
    )


def _large_field(folder: Path) -> Iterator[Row]:
    path = folder / "cubic.zarr"
    with dask_cluster(folder, workers=2, memory_limit="1.5GB") as (address, workers):
        seconds, _ = _run(f"--lattice cubic --fields jacobi --n 400 --scheduler {address}", path)
        peak = max(_peak(Path(f"/proc/{worker.pid}/status").read_text()) for worker in workers)
    with open_lazily(path) as ds:
        sums = [(block.sum(), (block**2).sum()) for _, block in read_blocks(ds.jacobi.variable)]
    mass, norm = map(sum, zip(*sums, strict=True))
    mass_error = abs(mass - 1)
    norm_error = abs(norm / sg.rates("cubic", 400).jacobi_sq_norm.item() - 1)
    yield Row(
        "one field of 4 GB on two workers of 1.5 GB: cubic, n = 400",
        f"{seconds:.0f} s, {peak:.0f} MB a worker; Σx off by {mass_error:.0e}, "
        f"Σx² by {norm_error:.0e} of `rates`",
        "completes, with both sums right",
        bool(peak < 1500 and max(mass_error, norm_error) < 1e-10),
    )


def _run(line: str, output: Path, code: Path | None = None) -> tuple[float, float]:
    """The seconds and the peak megabytes of ``spectralgossip run``, as a process of its own.

    The package is the one in the folder `code`, if that is given.
    """
    command = [sys.executable, "-c", _COMMAND, "run", *line.split(), "-q", "-o", str(output)]
    start = time.perf_counter()
    status = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=code).stdout
    return time.perf_counter() - start, _peak(status)


def _peak(status: str) -> float:
    return 1024 * int(status.split("VmHWM:")[1].split()[0]) / 1e6


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ", flush=True)
