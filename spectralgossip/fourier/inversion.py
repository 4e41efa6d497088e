"""From a symmetric multiplier to the iterate: x(v) = (2π)^−d ∫ P_n(ω̂(ξ)) exp(−i⟨ξ,v⟩) dξ.

A grid of N frequencies gives Σ_k x(v + kN), so N must exceed the wave front's radius plus the
window's. The multiplier is real and even. Half the grid is enough, or one orthant if the filter is
even in each axis, and it is never stored: each block of it is transformed along the first axis
while it is in cache. The other axes follow, a few planes of constant v_1 ≥ 0 at a time.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft

from ..inputs.arrays import Floats
from ..inputs.threads import blocks, run_each
from ..lattices.filters import Lattice
from ..lattices.windows import Window
from .frequencies import Axis, FrequencyGrid
from .lookup import Multiplier


class HalfGrid:
    """Real FFTs, for any symmetric filter in two dimensions or more."""

    dtype: type = np.complex128
    itemsize = 16

    def __init__(self, front: Sequence[int], window: Window) -> None:
        self.lengths = periodic_lengths(front, window)
        self.shape = (*self.lengths[:-1], self.lengths[-1] // 2 + 1)
        self._radii = window.radii

    def axes(self) -> list[Axis]:
        """The frequencies."""
        *whole, last = self.lengths
        return [*map(Axis.periodic, whole), Axis.periodic(last, half=True)]

    def first_axis(self, values: Floats) -> Any:
        """Transform each row. The result is indexed by v_1 ≥ 0."""
        return scipy.fft.rfft(values, norm="forward")

    def other_axes(self, planes: Any) -> Floats:
        """Finish a stack of planes, and crop them to the window."""
        for axis, radius in enumerate(self._radii[1:-1], start=1):
            planes = scipy.fft.fft(planes, axis=axis, norm="forward")
            planes = planes.take(np.arange(-radius, radius + 1), axis=axis)
        # irfft has the opposite sign in its exponent, so the last axis is read backwards.
        values, radius = scipy.fft.irfft(planes, self.lengths[-1]), self._radii[-1]
        return np.concatenate([values[..., radius::-1], values[..., : -radius - 1 : -1]], axis=-1)


class Orthant:
    """Cosine transforms, for a filter that is even in each axis."""

    dtype: type = np.float64
    itemsize = 8

    def __init__(self, front: Sequence[int], window: Window) -> None:
        self.shape = tuple(
            scipy.fft.next_fast_len((reach + radius) // 2 + 1, real=True)
            for reach, radius in zip(front, window.radii, strict=True)
        )
        self._radii = window.radii

    def axes(self) -> list[Axis]:
        """The frequencies."""
        return [Axis.midpoints(count) for count in self.shape]

    def first_axis(self, values: Floats) -> Any:
        """Transform each row. The result is indexed by v_1 ≥ 0."""
        return scipy.fft.dct(values, norm="forward", overwrite_x=True)

    def other_axes(self, planes: Any) -> Floats:
        """Finish a stack of planes, and unfold them onto the window."""
        planes = scipy.fft.dctn(planes, axes=range(1, planes.ndim), norm="forward")
        for axis in range(planes.ndim - 1, 0, -1):
            radius = self._radii[axis]
            planes = planes.take(np.abs(np.arange(-radius, radius + 1)), axis=axis)
        return planes


def periodic_lengths(front: Sequence[int], window: Window) -> list[int]:
    """Fast FFT lengths on which nothing within `front` wraps around into `window`."""
    return [
        scipy.fft.next_fast_len(reach + radius + 1, real=True)
        for reach, radius in zip(front, window.radii, strict=True)
    ]


def choose_transform(lattice: Lattice, front: Sequence[int], window: Window) -> HalfGrid | Orthant:
    """The smallest grid that the filter's symmetry allows. `window` lies within `front`."""
    return (Orthant if _is_even_in_each_axis(lattice) else HalfGrid)(front, window)


def invert(
    lattice: Lattice,
    transform: HalfGrid | Orthant,
    multipliers: Sequence[Multiplier],
    rows: range,
    store: Callable[[int, int, Floats], None],
    workers: int,
) -> None:
    """Call ``store(which multiplier, first v_1, planes)`` until every v_1 in `rows` is done.

    The multipliers share the grid, and θ on it.
    """
    grid = FrequencyGrid(lattice, transform.axes())
    kept = slice(rows.start, rows.stop)
    if lattice.dim == 1:
        lines = np.empty((len(multipliers), *grid.shape))

        def evaluate_part(block: tuple[slice, slice]) -> None:
            angles = grid.angles(block)
            for line, multiplier in zip(lines, multipliers, strict=True):
                line[block] = multiplier(angles)

        run_each(evaluate_part, grid.blocks(), workers)
        for which, line in enumerate(lines):
            store(which, rows.start, transform.first_axis(line)[0, kept])
        return

    halfway: Any = np.empty((len(multipliers), len(rows), grid.shape[0]), dtype=transform.dtype)

    def start(block: tuple[slice, slice]) -> None:
        angles = grid.angles(block)
        for target, multiplier in zip(halfway, multipliers, strict=True):
            target[:, block[0]] = transform.first_axis(multiplier(angles))[:, kept].T

    def finish(item: tuple[int, slice]) -> None:
        which, part = item
        planes = halfway[which, part].reshape(-1, *transform.shape[1:])
        store(which, rows.start + part.start, transform.other_axes(planes))

    run_each(start, grid.blocks(), workers)
    parts = blocks(len(rows), 2 * math.prod(transform.shape[1:]))
    run_each(finish, [(which, part) for which in range(len(halfway)) for part in parts], workers)


def _is_even_in_each_axis(lattice: Lattice) -> bool:
    weights = lattice.exact_weights
    return all(
        weights.get((*offset[:axis], -offset[axis], *offset[axis + 1 :])) == mass
        for offset, mass in weights.items()
        for axis in range(lattice.dim)
    )
