"""Boxes at a large n against a small one, and the exact mean squares of `noise`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import Row, duration, median_seconds

import spectralgossip as sg

SIDE = 256
CASES = [
    *(("square", boundary, "jacobi") for boundary in ("reflecting", "absorbing", "periodic")),
    *(("square", "reflecting", name) for name in ("simple", "chebyshev", "fitted")),
    ("honeycomb", "periodic", "jacobi"),
]
LARGEST_RATIO = 3


def rows() -> Iterator[Row]:
    """A row for all the boxes, and one for `noise`."""
    times = []
    for spec, boundary, algorithm in CASES:
        sites = sg.lattice(spec).sites
        x0 = np.random.default_rng(0).normal(size=(sites, SIDE, SIDE)).squeeze()
        evolve = partial(sg.evolve, spec, x0, algorithm=algorithm, boundary=boundary)
        times.append(median_seconds(partial(evolve, 10**3), partial(evolve, 10**7)))
    few, many = np.transpose(times)
    worst = (many / few).max()
    yield Row(
        f"`evolve` in {len(CASES)} kinds of box of {SIDE}², n = 10⁷ over 10³",
        f"at most {worst:.1f}× ({duration(many.min())} to {duration(many.max())})",
        f"≤ {LARGEST_RATIO}×",
        worst <= LARGEST_RATIO,
    )
    (seconds,) = median_seconds(lambda: sg.noise("triangular", "1:1000", link_failure=0.01))
    work = "`noise`, triangular, with failing links, every n to 1000"
    yield Row(work, f"{seconds:.2f} s", "≤ 2 s", seconds <= 2)
