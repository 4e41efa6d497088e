"""A cosine series Σ f_|k| exp(ikθ) at many angles: on shifted grids by FFT, or anywhere."""

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.special import i0e

from ..inputs.arrays import Floats
from ..inputs.threads import blocks, single_threaded_blas
from ..polynomials.piecewise import Table, cell_nodes

# A Kaiser–Bessel kernel this many steps wide, on a grid twice as fine as the series needs, aliases
# about 1e-14 of each wave.
_WIDTH = 16
_SHARPNESS = 0.75 * math.pi * _WIDTH
_TERMS_OF_KERNEL = 16


def sum_series(series: Floats, nodes: Floats, cells: int) -> Floats:
    """The sums at θ = π(j + node)/cells, a row for each node and a column for each j ≤ cells.

    `nodes` is symmetric about 0, and one FFT serves each pair of opposite nodes.
    """
    length = 2 * cells
    samples = np.empty((len(nodes), cells + 1))
    mirrored = -np.arange(cells + 1) % length
    filled = min(length, len(series))
    side = math.isqrt(filled) + 1
    for row, node in enumerate(nodes[: (len(nodes) + 1) // 2]):
        folded = np.zeros(length, dtype=complex)
        for turn, start in enumerate(range(0, len(series), length)):
            stretch = series[start : start + length]
            folded[: len(stretch)] += stretch * np.exp(2j * math.pi * node * turn)
        folded[0] -= series[0] / 2
        # exp(ikx) for all k, from two short tables.
        phases = np.arange(side) * (1j * math.pi * node / cells)
        folded[:filled] *= np.outer(np.exp(phases * side), np.exp(phases)).ravel()[:filled]
        values = scipy.fft.ifft(folded, norm="forward", overwrite_x=True).real
        np.multiply(values[: cells + 1], 2, out=samples[row])
        np.multiply(values[mirrored], 2, out=samples[-1 - row])
    return samples


class SmoothedGrid:
    """A cosine series at any angle, by a non-uniform FFT. It is called as a `Table` is.

    It keeps two values for each wave, where a table keeps nine or more, and a look-up costs more.
    The waves are divided by the kernel's transform, so that smoothing the grid restores them.
    """

    def __init__(self, series: Floats) -> None:
        groups = scipy.fft.next_fast_len(2 * len(series) // _WIDTH + 1)
        self.cells = _WIDTH * groups
        sharpened = np.empty_like(series)
        for part in blocks(len(series)):
            frequencies = np.arange(part.start, part.stop) * (math.pi / self.cells)
            sharpened[part] = series[part] / _kernel_transform(frequencies)
        steps = np.arange(_WIDTH) - (_WIDTH - 1) / 2
        grid = sum_series(sharpened, steps / _WIDTH, groups).T.ravel()
        self._around = np.lib.stride_tricks.sliding_window_view(grid, _WIDTH)
        self._kernel = Table(_kernel(cell_nodes(_TERMS_OF_KERNEL)[:, np.newaxis] - steps)).powers

    def __call__(self, cells: NDArray[np.intp], offsets: Floats) -> Floats:
        """The sums at θ = π(cells + offsets)/`self.cells`."""
        values = np.empty(cells.size)
        with single_threaded_blas():
            for part in blocks(cells.size, 2 * _WIDTH):
                powers = self._kernel @ self._around[cells.ravel()[part]].T
                values[part] = np.polyval(powers[::-1], offsets.ravel()[part])
        return values.reshape(cells.shape)


def _kernel(steps: Floats) -> Floats:
    """I_0(b √(1 − u²)) / exp(b), with b the sharpness, and u = ±1 at the kernel's ends."""
    squares = (2 * steps / _WIDTH) ** 2
    root = np.sqrt(1 - squares)
    return i0e(_SHARPNESS * root) * np.exp(-_SHARPNESS * squares / (1 + root))


def _kernel_transform(frequencies: Floats) -> Floats:
    """The kernel's Fourier transform, for up to π/2 radians a step."""
    squares = (frequencies * (_WIDTH / 2)) ** 2
    root = np.sqrt(_SHARPNESS**2 - squares)
    return _WIDTH / (2 * root) * np.exp(-squares / (_SHARPNESS + root))
