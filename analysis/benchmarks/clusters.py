"""Sweeps on Dask: what a second worker gains, and a field that no worker could hold."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from dask_processes import dask_cluster
from sweeps import fresh_path, sweep
from timing import Row, median_seconds, peak_in

import spectralgossip as sg
from spectralgossip.archive.blocks import read_blocks
from spectralgossip.archive.reading import open_lazily


def rows() -> Iterator[Row]:
    """Each measurement, with its files removed before the next."""
    for measure in (_two_workers, _large_field):
        with tempfile.TemporaryDirectory() as folder:
            yield measure(folder)


def _two_workers(folder: str) -> Row:
    def on_cluster(workers: int) -> None:
        line = (
            f"--lattice triangular --fields jacobi --n 12000:12039 --radius 20 --cluster {workers}"
        )
        sweep(line, fresh_path(folder, "sweep.zarr"))

    one, two = median_seconds(lambda: on_cluster(1), lambda: on_cluster(2), least_turns=2)
    return Row(
        "two one-thread workers against one: triangular, 40 slices, n ≈ 12,000, radius 20",
        f"{one / two:.2f}× ({two:.0f} s against {one:.0f} s, start-up included)",
        "≥ 1.6×",
        one >= 1.6 * two,
    )


def _large_field(folder: str) -> Row:
    path = Path(folder, "cubic.zarr")
    with dask_cluster(Path(folder), workers=2, memory_limit="1.5GB") as (address, workers):
        start = time.perf_counter()
        sweep(f"--lattice cubic --fields jacobi --n 400 --scheduler {address}", path)
        seconds = time.perf_counter() - start
        peak = max(peak_in(Path(f"/proc/{worker.pid}/status").read_text()) for worker in workers)
    with open_lazily(path) as ds:
        sums = [(block.sum(), (block**2).sum()) for _, block in read_blocks(ds.jacobi.variable)]
    mass, norm = map(sum, zip(*sums, strict=True))
    mass_error = abs(mass - 1)
    norm_error = abs(norm / sg.rates("cubic", 400).jacobi_sq_norm.item() - 1)
    return Row(
        "one field of 4 GB on two workers of 1.5 GB: cubic, n = 400",
        f"{seconds:.0f} s, {peak:.0f} MB a worker; Σx off by {mass_error:.0e}, "
        f"Σx² by {norm_error:.0e} of `rates`",
        "completes, with both sums right",
        bool(peak < 1500 and max(mass_error, norm_error) < 1e-10),
    )
