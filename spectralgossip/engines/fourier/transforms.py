"""The grid and the FFTs that invert a real, even multiplier, chosen by the filter's symmetry.

N frequencies along an axis give Σ_k ±x(v + kN), so N must exceed the wave front's radius plus the
window's. Each transform goes along the first axis, onto v_1 ≥ 0, and then along the others.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices, parallel_for
from spectralgossip.engines.fourier.frequencies import Axis, Block, FrequencyGrid, real_axes
from spectralgossip.engines.fourier.lookup import Multiplier
from spectralgossip.lattices.lattice import (
    Lattice,
    is_even_in_each_axis,
    mirror_slope,
    sheared_to_mirror,
)
from spectralgossip.lattices.windows import Window

Front = Callable[[Lattice], tuple[int, ...]]
"""The radii of the wave front, for a lattice."""


class Transform(ABC):
    """An inverse Fourier transform that makes use of one kind of symmetry.

    Its multiplier is sampled for `lattice`, on the product of `axes`, whose lengths are `shape`.
    """

    lattice: Lattice
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @abstractmethod
    def axes(self) -> list[Axis]:
        """The frequencies."""

    @abstractmethod
    def first_axis(self, values: Floats) -> Any:
        """Transform each row. The result, of `dtype`, is indexed by v_1 ≥ 0."""

    @abstractmethod
    def other_axes(self, planes: Any, first: int) -> Floats:
        """Finish the planes v_1 = first, first + 1, …, and give them the window's shape."""

    def memory(self, window: Window) -> int:
        """The bytes that `inverse_transform` holds for each multiplier."""
        length, *others = self.shape
        return self.dtype.itemsize * len(window.folded_rows) * math.prod(others) + 16 * length


def choose_transform(lattice: Lattice, front: Front, window: Window) -> Transform:
    """The smallest grid that the filter's symmetry allows. `window` lies within the front."""
    if is_even_in_each_axis(lattice):
        return Orthant(lattice, front, window)
    if slope := mirror_slope(lattice):
        return ShearedQuadrant(lattice, front, window, slope)
    return HalfGrid(lattice, front, window)


def periodic_lengths(front: tuple[int, ...], window: Window) -> list[int]:
    """Fast FFT lengths on which nothing within `front` wraps around into `window`."""
    pairs = zip(front, window.radii, strict=True)
    return [_fast_length_above(reach + radius) for reach, radius in pairs]


class HalfGrid(Transform):
    """Real FFTs, for any symmetric filter in two dimensions or more."""

    dtype = np.dtype(np.complex128)

    def __init__(self, lattice: Lattice, front: Front, window: Window) -> None:
        self.lattice, self._radii = lattice, window.radii
        self._lengths = periodic_lengths(front(lattice), window)
        self.shape = (*self._lengths[:-1], self._lengths[-1] // 2 + 1)

    def axes(self) -> list[Axis]:
        return real_axes(self._lengths)

    def first_axis(self, values: Floats) -> Any:
        return scipy.fft.rfft(values, norm="forward")

    def other_axes(self, planes: Any, first: int) -> Floats:
        for axis, radius in enumerate(self._radii[1:-1], start=1):
            planes = scipy.fft.fft(planes, axis=axis, norm="forward")
            planes = planes.take(np.arange(-radius, radius + 1), axis=axis)
        # irfft has the opposite sign in its exponent, so the last axis is read backwards.
        values, radius = scipy.fft.irfft(planes, self._lengths[-1]), self._radii[-1]
        return np.concatenate([values[..., radius::-1], values[..., : -radius - 1 : -1]], axis=-1)


class Orthant(Transform):
    """Cosine transforms, for a filter that is even in each axis."""

    dtype = np.dtype(np.float64)

    def __init__(self, lattice: Lattice, front: Front, window: Window) -> None:
        self.lattice, self._radii = lattice, window.radii
        pairs = zip(front(lattice), window.radii, strict=True)
        self.shape = tuple(_fast_length_above((reach + radius) // 2) for reach, radius in pairs)

    def axes(self) -> list[Axis]:
        return [Axis.midpoints(count) for count in self.shape]

    def first_axis(self, values: Floats) -> Any:
        return scipy.fft.dct(values, norm="forward", overwrite_x=True)

    def other_axes(self, planes: Any, first: int) -> Floats:
        planes = scipy.fft.dctn(planes, axes=range(1, planes.ndim), norm="forward")
        for axis in range(planes.ndim - 1, 0, -1):
            radius = self._radii[axis]
            planes = planes.take(np.abs(np.arange(-radius, radius + 1)), axis=axis)
        return planes


class ShearedQuadrant(Orthant):
    """Cosine transforms, for a plane filter that is even in v_1 and in w = 2 v_2 − slope·v_1.

    The frequency of w needs only (0, π/2). On its midpoints, cos(wη) is a DCT-II where w is even
    and a DCT-IV where it is odd, and each row of sites has one kind.
    """

    def __init__(self, lattice: Lattice, front: Front, window: Window, slope: int) -> None:
        self.lattice = sheared_to_mirror(lattice, slope)
        self._radii, self._slope = window.radii, slope
        reach, across = front(self.lattice)
        self._widest = min(across, 2 * window.radii[1] + abs(slope) * window.radii[0])
        self.shape = (
            _fast_length_above((reach + window.radii[0]) // 2),
            _fast_length_above((across + self._widest) // 4),
        )

    def axes(self) -> list[Axis]:
        return [Axis.midpoints(self.shape[0]), Axis.midpoints(self.shape[1], up_to=1 / 2)]

    def other_axes(self, planes: Any, first: int) -> Floats:
        radius, slope = self._radii[1], self._slope
        result = np.empty((len(planes), 2 * radius + 1))
        # Each line is unfolded about its mirror, with zeros as far as any row of sites reaches.
        centre = radius + abs(slope) * (first + len(planes) + 1) // 2 + 1
        for start in range(min(2, len(planes))):
            shift, odd = divmod(slope * (first + start), 2)
            half = scipy.fft.dct(planes[start::2], type=4 if odd else 2, norm="forward")
            count = min((self._widest - odd) // 2 + 1, centre)
            lines = np.zeros((len(half), 2 * centre + 1))
            lines[:, centre + odd : centre + odd + count] = half[:, :count]
            lines[:, centre : centre - count : -1] = half[:, :count]
            # From one line to the next the mirror moves by `slope` sites.
            strides = (lines.strides[0] - slope * lines.itemsize, lines.itemsize)
            offset = (centre - radius - shift) * lines.itemsize
            result[start::2] = np.ndarray(result[start::2].shape, float, lines, offset, strides)
        return result


def _fast_length_above(count: int) -> int:
    return scipy.fft.next_fast_len(count + 1, real=True)


def inverse_transform(
    transform: Transform,
    multipliers: Sequence[Multiplier],
    rows: range,
    store: Callable[[int, int, Floats], None],
) -> None:
    """Call ``store(which multiplier, first v_1, planes)`` until every v_1 in `rows` is done.

    The planes are those of x(v) = (2π)^−d ∫ P_n(ω̂(ξ)) exp(−i⟨ξ,v⟩) dξ. The multipliers share the
    grid, and θ on it. None is ever stored: each block is transformed along the first axis while it
    is in cache, and the other axes follow, a few planes of constant v_1 ≥ 0 at a time.
    """
    grid = FrequencyGrid(transform.lattice, transform.axes())
    kept = slice(rows.start, rows.stop)
    if len(transform.shape) == 1:
        lines = np.empty((len(multipliers), *grid.shape))

        def evaluate_part(block: Block) -> None:
            angles = grid.angles(block)
            for line, multiplier in zip(lines, multipliers, strict=True):
                line[block] = multiplier(angles)

        parallel_for(evaluate_part, grid.blocks())
        for which, line in enumerate(lines):
            store(which, rows.start, transform.first_axis(line)[0, kept])
        return

    half_transformed: Any = np.empty(
        (len(multipliers), len(rows), grid.shape[0]), dtype=transform.dtype
    )

    def transform_block(block: Block) -> None:
        angles = grid.angles(block)
        for target, multiplier in zip(half_transformed, multipliers, strict=True):
            target[:, block[0]] = transform.first_axis(multiplier(angles))[:, kept].T

    def transform_planes(item: tuple[int, slice]) -> None:
        which, part = item
        planes = half_transformed[which, part].reshape(-1, *transform.shape[1:])
        first = rows.start + part.start
        store(which, first, transform.other_axes(planes, first))

    parallel_for(transform_block, grid.blocks())
    parts = block_slices(len(rows), 2 * math.prod(transform.shape[1:]))
    parallel_for(
        transform_planes,
        [(which, part) for which in range(len(half_transformed)) for part in parts],
    )
