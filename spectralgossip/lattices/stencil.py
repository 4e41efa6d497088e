"""The iteration itself, in real space.

The box of sites is kept flat, so that each offset of the filter is one contiguous shift. Each
round touches only the part that the iterate has reached and, for a symmetric filter, half of it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.threads import blocks
from ..polynomials.recurrences import Steps
from .filters import Lattice
from .windows import Window


def stencil_box(lattice: Lattice, n: int, window: Window) -> Window:
    """A box whose edge can't be felt in `window` within n rounds."""
    return Window.centred(
        tuple(
            min(n * reach, (n * reach + radius) // 2 + reach)
            for reach, radius in zip(lattice.reach, window.radii, strict=True)
        )
    )


def stencil_cost(lattice: Lattice, n: int, box: Window) -> tuple[int, int]:
    """The bytes and the operations that n rounds take."""
    return 24 * box.size, n * box.size * (len(lattice.offsets) + 6) // 4


def iterate(lattice: Lattice, steps: Steps, box: Window) -> Iterator[Floats]:
    """x_0, x_1, … on `box`. Each is valid until the next is asked for."""
    strides = [math.prod(box.shape[axis + 1 :]) for axis in range(lattice.dim)]
    groups = defaultdict(list)
    for mass, shift in zip(lattice.masses, lattice.offsets @ strides, strict=True):
        groups[float(mass)].append(int(shift))
    margin = max(abs(shift) for shifts in groups.values() for shift in shifts)
    centre = margin + box.size // 2
    current, following, velocity = (np.zeros(2 * centre + 1) for _ in range(3))
    current[centre] = 1.0
    has_inertia = steps.c.any()

    for done, (a, b, c) in enumerate(zip(*steps, strict=True), start=1):
        yield current[margin:-margin].reshape(box.shape)
        extent = min(done * margin, box.size // 2)
        start = centre if lattice.is_symmetric else centre - extent
        for block in blocks(centre + extent + 1 - start, size_of_item=2):
            part = slice(start + block.start, start + block.stop)
            if has_inertia:
                # x + c(x − x_prev) + a(ω∗x − x): rounding a, b, c or ω can't make the mass drift.
                velocity[part] *= c
                _add_neighbours(velocity[part], current, part, groups, a, minus_centre=True)
                np.add(current[part], velocity[part], out=following[part])
            else:
                np.multiply(current[part], b, out=following[part])
                _add_neighbours(following[part], current, part, groups, a, minus_centre=False)
        if lattice.is_symmetric:
            following[centre - extent : centre] = following[centre + extent : centre : -1]
        current, following = following, current
    yield current[margin:-margin].reshape(box.shape)


def _add_neighbours(
    target: Floats,
    values: Floats,
    part: slice,
    groups: dict[float, list[int]],
    factor: float,
    *,
    minus_centre: bool,
) -> None:
    """Add factor·(ω∗x) to `target`, or factor·(ω∗x − x). Equal weights share a multiplication."""
    for mass, shifts in groups.items():
        total = values[part] * (-len(shifts) if minus_centre else 0)
        for shift in shifts:
            total += values[part.start - shift : part.stop - shift]
        total *= factor * mass
        target += total
