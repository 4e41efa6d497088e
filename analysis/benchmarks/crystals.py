"""The speed and the memory of crystals, against bare inverse FFTs."""

from collections.abc import Iterator
from functools import partial

import peers
from timing import (
    WORKERS,
    Row,
    median_seconds,
    simulate_memory_row,
)

import spectralgossip as sg


def rows() -> Iterator[Row]:
    """Measure each line of the table."""
    for name, goal in {"honeycomb": 1.5, "kagome": 2.5}.items():
        crystal = sg.lattice(name)
        call = partial(sg.simulate, crystal, 1000, fields="jacobi", workers=WORKERS)
        floor = peers.floor(crystal, 1000, WORKERS)
        mine, one = median_seconds(call, floor)
        ratio = mine / (crystal.sites * one)
        yield Row(
            f"{name}, n = 1000, over a floor for each of its {crystal.sites} sites",
            f"{ratio:.2f}× ({1000 * mine:.0f} ms, {crystal.sites} × {1000 * one:.0f} ms)",
            f"≤ {goal:g}×",
            ratio <= goal,
        )
    for label, arguments in {
        "honeycomb, n = 2000": "'honeycomb', 2000, fields='jacobi'",
        "kagome, n = 1000, all five fields": "'kagome', 1000",
        "diamond, n = 150": "'diamond', 150, fields='jacobi'",
        "a chain of two sites, n = 10⁷": "'0-1@0:1/2 0-1@-1:1/4', 10**7, fields='jacobi'",
    }.items():
        yield simulate_memory_row(label, arguments)
