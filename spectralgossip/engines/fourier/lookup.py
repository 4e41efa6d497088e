"""P_n(cos θ) at many angles, for a cost per angle that does not grow with n.

It is a function of one variable, θ, with no wave faster than exp(inθ), so it is tabulated once.
There are two ways to fill the table:

- by FFT from the cosine series, in O(n log n). Rounding then spreads evenly over [0, π], which
  matters only where the polynomial is far below its largest value and that part counts;
- by sampling the polynomial at every node, in O(n²), or in O(n) where its asymptotic form holds.
  Each cell is accurate to its own size.

With few angles for each wave, as on a line, the table would be most of the work and the memory,
and a non-uniform FFT takes its place.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices, parallel_for, single_threaded_blas
from spectralgossip.continuum.solutions import log_root_determinant
from spectralgossip.engines.cost import (
    TIME_OF_ASYMPTOTIC_FORM,
    TIME_OF_FFT_SAMPLE,
    TIME_OF_KERNEL,
    TIME_OF_ROUND,
    TIME_OF_TABLE_TERM,
    TIME_TO_START_A_GRID,
    TIME_TO_START_A_ROUND,
    TIME_TO_START_A_TABLE,
)
from spectralgossip.engines.fourier.frequencies import Angles, Axis, Block, FrequencyGrid
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.polynomials.base import Polynomial, from_nearer_end
from spectralgossip.polynomials.lookup_tables import (
    LookupTable,
    cell_nodes,
    choose_size,
    node_positions,
)

Multiplier = Callable[[Angles], Floats]
"""A function of the angle θ = arccos λ, such as P_n(cos θ)."""

# Shorter FFTs don't repay a thread, and longer ones would each hold too much memory.
_CELLS_FOR_THREADS = range(2**12, 2**19)


def fastest_evaluator(polynomial: Polynomial, lattice: Lattice, points: int) -> Multiplier:
    """The fastest accurate way to evaluate `polynomial` at about `points` angles."""
    by_rounds = polynomial.degree * (TIME_TO_START_A_ROUND + points * TIME_OF_ROUND)
    is_quick = polynomial.has_closed_form or by_rounds < TIME_TO_START_A_TABLE
    if is_quick or not polynomial.is_tabulable:
        return partial(_sample_each, polynomial)
    phase, cost_of_term = math.pi * polynomial.degree, points * TIME_OF_TABLE_TERM
    if series_is_accurate(polynomial, lattice):
        terms, cells = choose_size(phase, TIME_OF_FFT_SAMPLE, cost_of_term)
        if terms * cells * TIME_OF_FFT_SAMPLE > _cost_of_smoothing(polynomial.degree, points):
            return partial(_look_up, SmoothedGrid(polynomial.cosine_series))
        cells = scipy.fft.next_fast_len(cells)
        samples = sum_series(polynomial.cosine_series, cell_nodes(terms), cells)
    else:
        if polynomial.has_asymptotic_form(polynomial.degree):
            sample, cost_of_sample = partial(_asymptotic, polynomial), TIME_OF_ASYMPTOTIC_FORM
        else:
            sample = partial(_sample_each, polynomial)
            cost_of_sample = TIME_OF_ROUND * polynomial.degree
        terms, cells = choose_size(phase, cost_of_sample, cost_of_term)
        if terms * cells >= points:
            return sample
        with np.errstate(over="ignore", invalid="ignore"):
            samples = sample(Angles(*from_nearer_end(node_positions(terms, cells), cells)))
    with np.errstate(over="ignore", invalid="ignore"):
        return partial(_look_up, LookupTable(samples))


def series_is_accurate(polynomial: Polynomial, lattice: Lattice) -> bool:
    """Whether the rounding of the cosine series is negligible beside the iterate's peak.

    A coefficient errs by about ε·bound/n, which lands on a few sites. The peak is about
    1/volume, with volume = n^d √det Q cells; or bound/volume, if the symbol reaches −1.
    """
    n = max(polynomial.degree, 1)
    log_bound = 0.0 if lattice.period == 2 else polynomial.log_bound
    log_spread = (lattice.dim - 1) * math.log(n) + log_root_determinant(lattice.covariance)
    log_gain = log_bound + max(log_spread + math.log(lattice.sites), 0)
    # An iteration with no known bound may have no quick way but the series, so it gets more slack.
    # A gain of 500 is an error of about 1e-13 of the peak.
    largest_gain = 500 if polynomial.peaks_at_one else 5000
    return log_gain <= math.log(max(largest_gain, 4 * n))


def block_evaluator(
    polynomial: Polynomial, lattice: Lattice, grid: FrequencyGrid
) -> Callable[[Block], Any]:
    """P_n(ω̂(ξ)) on any block of `grid`. It is complex if the filter is asymmetric."""
    if not lattice.is_symmetric:
        return lambda block: _sample_each(polynomial, Angles(grid.distance(block), None))
    multiplier = fastest_evaluator(polynomial, lattice, math.prod(grid.shape))
    return lambda block: multiplier(grid.angles(block))


def evaluate_on_grid(polynomial: Polynomial, lattice: Lattice, axes: Sequence[Axis]) -> Any:
    """P_n(ω̂(ξ)) on the product of `axes`."""
    grid = FrequencyGrid(lattice, axes, along=lattice.dim - 1)
    values = np.empty(grid.shape, dtype=float if lattice.is_symmetric else complex)
    multiplier = block_evaluator(polynomial, lattice, grid)

    def fill(block: Block) -> None:
        values[block] = multiplier(block)

    parallel_for(fill, grid.blocks())
    return values.reshape([len(axis) for axis in axes])


def _cost_of_smoothing(degree: int, points: int) -> float:
    return TIME_TO_START_A_GRID + 2 * degree * TIME_OF_FFT_SAMPLE + points * TIME_OF_KERNEL


def _look_up(table: LookupTable | SmoothedGrid, angles: Angles) -> Floats:
    return table(*angles.locate(table.cells))


def _sample_each(polynomial: Polynomial, angles: Angles) -> Floats:
    distance, far = angles.distance, angles.far
    if far is None:
        return polynomial.sample(distance.ravel()).reshape(distance.shape)
    return polynomial.sample_ends(distance, far)


def _asymptotic(polynomial: Polynomial, angles: Angles) -> Floats:
    return polynomial.sample_asymptotic(angles.distance, angles.far)


# A Kaiser–Bessel kernel this many steps wide, on a grid twice as fine as the series needs, aliases
# about 1e-14 of each wave.
_WIDTH = 16
_SHARPNESS = 0.75 * math.pi * _WIDTH
_TERMS_OF_KERNEL = 16  # A polynomial with so many terms gives the kernel to rounding on each step.


def sum_series(series: Floats, nodes: Floats, cells: int) -> Floats:
    """The sums at θ = π(j + node)/cells, a row for each node and a column for each j ≤ cells.

    `nodes` is symmetric about 0, and one FFT serves each pair of opposite nodes.
    """
    length = 2 * cells
    samples = np.empty((len(nodes), cells + 1))
    mirrored = -np.arange(cells + 1) % length
    filled = min(length, len(series))
    side = math.isqrt(filled) + 1
    shifts = nodes[: (len(nodes) + 1) // 2]

    def fill(row: int) -> None:
        node, folded = shifts[row], np.zeros(length, dtype=complex)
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

    parallel_for(fill, range(len(shifts)), workers=0 if cells in _CELLS_FOR_THREADS else 1)
    return samples


class SmoothedGrid:
    """A cosine series at any angle, by a non-uniform FFT. It is called as a `LookupTable` is.

    It keeps two values for each wave, where a table keeps nine or more, and a look-up costs more.
    The waves are divided by the kernel's transform, so that smoothing the grid restores them.
    """

    def __init__(self, series: Floats) -> None:
        groups = scipy.fft.next_fast_len(2 * len(series) // _WIDTH + 1)
        self.cells = _WIDTH * groups
        sharpened = np.empty_like(series)
        for part in block_slices(len(series)):
            frequencies = np.arange(part.start, part.stop) * (math.pi / self.cells)
            sharpened[part] = series[part] / _kernel_transform(frequencies)
        steps = np.arange(_WIDTH) - (_WIDTH - 1) / 2
        grid = sum_series(sharpened, steps / _WIDTH, groups).T.ravel()
        self._around = np.lib.stride_tricks.sliding_window_view(grid, _WIDTH)
        self._kernel = LookupTable(
            _kernel(cell_nodes(_TERMS_OF_KERNEL)[:, np.newaxis] - steps)
        ).powers

    def __call__(self, cells: NDArray[np.intp], offsets: Floats) -> Floats:
        """The sums at θ = π(cells + offsets)/`self.cells`."""
        values = np.empty(cells.size)
        with single_threaded_blas():
            for part in block_slices(cells.size, 2 * _WIDTH):
                powers = self._kernel @ self._around[cells.ravel()[part]].T
                values[part] = np.polyval(powers[::-1], offsets.ravel()[part])
        return values.reshape(cells.shape)


def _kernel(steps: Floats) -> Floats:
    """I_0(b √(1 − u²)) / exp(b), with b the sharpness, and u = ±1 at the kernel's ends."""
    squares = (2 * steps / _WIDTH) ** 2
    root = np.sqrt(1 - squares)
    return scipy.special.i0e(_SHARPNESS * root) * np.exp(-_SHARPNESS * squares / (1 + root))


def _kernel_transform(frequencies: Floats) -> Floats:
    """The kernel's Fourier transform, for up to π/2 radians a step."""
    squares = (frequencies * (_WIDTH / 2)) ** 2
    root = np.sqrt(_SHARPNESS**2 - squares)
    return _WIDTH / (2 * root) * np.exp(-squares / (_SHARPNESS + root))
