"""Boxes at a large n against a small one, and the exact mean squares of `noise`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import (
    Row,
    median_seconds,
)

import spectralgossip as sg

SIDE = 256
CASES = [
    *(("square", boundary, "jacobi") for boundary in ("reflecting", "absorbing", "periodic")),
    *(("square", "reflecting", name) for name in ("simple", "chebyshev", "fitted")),
    ("honeycomb", "periodic", "jacobi"),
]
LARGEST_RATIO = 3


def rows() -> Iterator[Row]:
    """A row for each box, and one for `noise`."""
    for spec, boundary, algorithm in CASES:
        sites = sg.lattice(spec).sites
        x0 = np.random.default_rng(0).normal(size=(sites, SIDE, SIDE)).squeeze()
        evolve = partial(sg.evolve, spec, x0, algorithm=algorithm, boundary=boundary)
        few, many = median_seconds(partial(evolve, 10**3), partial(evolve, 10**7))
        work = f"`evolve`, {algorithm}, {boundary} {spec} box of {SIDE}², n = 10⁷"
        measured = f"{1000 * many:.0f} ms, {many / few:.1f}× the time of n = 10³"
        yield Row(work, measured, f"≤ {LARGEST_RATIO}×", many <= LARGEST_RATIO * few)
    (seconds,) = median_seconds(lambda: sg.noise("triangular", "1:1000", link_failure=0.01))
    work = "`noise`, triangular, with failing links, every n to 1000"
    yield Row(work, f"{seconds:.2f} s", "≤ 2 s", seconds <= 2)
