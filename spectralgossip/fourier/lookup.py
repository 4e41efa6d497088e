"""P_n(cos θ) at many angles, for a cost per angle that does not grow with n.

It is a function of one variable, θ, with no wave faster than exp(inθ), so it is tabulated once.
There are two ways to fill the table:

- by FFT from the cosine series, in O(n log n). Rounding then spreads evenly over [0, π], which
  matters only where the polynomial is far below its largest value and that part counts;
- by sampling the polynomial at every node, in O(n²). Each cell is accurate to its own size.

With few angles for each wave, as on a line, the table would be most of the work and the memory,
and a non-uniform FFT takes its place.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.special

from ..continuum.profiles import log_root_determinant
from ..inputs.arrays import Floats
from ..inputs.threads import run_each
from ..lattices.filters import Lattice
from ..polynomials.base import Polynomial, Power
from ..polynomials.jacobi import JacobiPolynomial
from ..polynomials.piecewise import Table, cell_nodes, choose_size, node_positions
from .frequencies import Angles, Axis, Block, FrequencyGrid
from .series import SmoothedGrid, sum_series

Multiplier = Callable[[Angles], Floats]

# Rough costs in nanoseconds. Only their ratios matter, and only for speed.
_COST_OF_TERM = 1.0
_COST_OF_FFT_SAMPLE = 60.0
_COST_OF_ROUND = 2.5
_COST_OF_KERNEL = 60.0
_SAMPLES_TO_START_A_GRID = 20_000

_LARGEST_TAME_BOUND = 1e3


def is_tabulable(polynomial: Polynomial) -> bool:
    """Whether a table resolves it.

    A user's polynomial may be tuned to this lattice's spectrum, and explode just outside of it.
    """
    known = isinstance(polynomial, JacobiPolynomial | Power)
    return known or polynomial.log_bound <= math.log(_LARGEST_TAME_BOUND)


def prepare(polynomial: Polynomial, lattice: Lattice, points: int) -> Multiplier:
    """The fastest accurate way to evaluate `polynomial` at about `points` angles."""
    if isinstance(polynomial, Power) or not is_tabulable(polynomial):
        return partial(_sample_each, polynomial)
    phase, cost_of_term = math.pi * polynomial.degree, points * _COST_OF_TERM
    if series_is_accurate(polynomial, lattice):
        terms, cells = choose_size(phase, _COST_OF_FFT_SAMPLE, cost_of_term)
        if terms * cells * _COST_OF_FFT_SAMPLE > _cost_of_smoothing(polynomial.degree, points):
            return partial(_look_up, SmoothedGrid(polynomial.cosine_series))
        cells = scipy.fft.next_fast_len(cells)
        samples = sum_series(polynomial.cosine_series, cell_nodes(terms), cells)
    else:
        terms, cells = choose_size(phase, _COST_OF_ROUND * polynomial.degree, cost_of_term)
        if terms * cells >= points:
            return partial(_sample_each, polynomial)
        with np.errstate(over="ignore", invalid="ignore"):
            samples = polynomial.sample_angles(node_positions(terms, cells), cells)
    with np.errstate(over="ignore", invalid="ignore"):
        return partial(_look_up, Table(samples))


def series_is_accurate(polynomial: Polynomial, lattice: Lattice) -> bool:
    """Whether the rounding of the cosine series is negligible beside the iterate's peak.

    A coefficient errs by about ε·bound/n, which lands on a few sites. The peak is about
    1/volume, with volume = n^d √det Q; or bound/volume, if the symbol reaches −1.
    """
    n = max(polynomial.degree, 1)
    log_bound = 0.0 if lattice.period == 2 else polynomial.log_bound
    log_spread = (lattice.dim - 1) * math.log(n) + log_root_determinant(lattice.covariance)
    log_gain = log_bound + max(log_spread, 0)
    is_ordinary = isinstance(polynomial, JacobiPolynomial) and polynomial.peaks_at_one
    return log_gain <= math.log(max(500, 4 * n) if is_ordinary else max(5000, 4 * n))


def on_blocks(
    polynomial: Polynomial, lattice: Lattice, grid: FrequencyGrid
) -> Callable[[Block], Any]:
    """P_n(ω̂(ξ)) on any block of `grid`. It is complex if the filter is asymmetric."""
    if not lattice.is_symmetric:
        return lambda block: _sample_complex(polynomial, grid.distance(block))
    multiplier = prepare(polynomial, lattice, math.prod(grid.shape))
    return lambda block: multiplier(grid.angles(block))


def evaluate(polynomial: Polynomial, lattice: Lattice, axes: Sequence[Axis], workers: int) -> Any:
    """P_n(ω̂(ξ)) on the product of `axes`."""
    grid = FrequencyGrid(lattice, axes, along=lattice.dim - 1)
    values = np.empty(grid.shape, dtype=float if lattice.is_symmetric else complex)
    multiplier = on_blocks(polynomial, lattice, grid)

    def fill(block: Block) -> None:
        values[block] = multiplier(block)

    run_each(fill, grid.blocks(), workers)
    return values.reshape([len(axis) for axis in axes])


def _cost_of_smoothing(degree: int, points: int) -> float:
    return (2 * degree + _SAMPLES_TO_START_A_GRID) * _COST_OF_FFT_SAMPLE + points * _COST_OF_KERNEL


def _look_up(table: Table | SmoothedGrid, angles: Angles) -> Floats:
    return table(*angles.locate(table.cells))


def _sample_each(polynomial: Polynomial, angles: Angles) -> Floats:
    distance, far = angles.distance, angles.far
    if far is None:
        return polynomial.sample(distance.ravel()).reshape(distance.shape)
    return polynomial.sample_ends(distance, far)


def _sample_complex(polynomial: Polynomial, distance: Any) -> Any:
    if not isinstance(polynomial, Power) or polynomial.degree == 0:
        return polynomial.sample(distance.ravel()).reshape(distance.shape)
    logarithm = scipy.special.log1p(-2 * distance)
    return np.exp(polynomial.degree * logarithm.real + 1j * polynomial.degree * logarithm.imag)
