"""Tables of a band-limited function: a short polynomial on each of many equal cells.

Cell j is centred on the position j, and covers j ± ½. Its polynomial interpolates the function at
the cell's Chebyshev nodes, so the error is a small multiple of the function's size nearby.
"""

import math
from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats

_TOLERANCE = 1e-14  # The error of interpolation, relative to the size of the wave.
# Fewer terms need a huge table. With more, converting them to powers would lose digits.
_TERM_COUNTS = range(6, 22)
_COLUMNS_IN_CACHE = 2**12  # So many cells are converted at once, and stay in the processor's cache.


def choose_size(phase: float, cost_of_sample: float, cost_of_term: float) -> tuple[int, int]:
    """The cheapest (terms, cells) that resolve a wave which turns by `phase` over the table.

    Fewer terms need more cells. The costs are those of one sample of the function, and of one
    more term at every point that is looked up.
    """

    def cells(terms: int) -> int:
        # Interpolating exp(ixt) on |t| ≤ 1 errs by at most 2 (x/2)^terms / terms!.
        turn_in_half_cell = 2 * (_TOLERANCE / 2 * math.factorial(terms)) ** (1 / terms)
        return math.ceil(phase / (2 * turn_in_half_cell)) + 1

    terms = min(_TERM_COUNTS, key=lambda k: k * (cells(k) * cost_of_sample + cost_of_term))
    return terms, cells(terms)


def cell_nodes(terms: int) -> Floats:
    """The offsets from a cell's centre at which the function is sampled, in descending order."""
    return np.sin(np.arange(terms - 1, -terms, -2) * (np.pi / (2 * terms))) / 2


def node_positions(terms: int, cells: int) -> Floats:
    """Where a table over the positions [0, cells] is sampled, of shape (terms, cells + 1)."""
    return cell_nodes(terms)[:, np.newaxis] + np.arange(cells + 1)


def nearest_cells(positions: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each position's cell, and its offset from the centre. `positions` is overwritten."""
    centres = np.rint(positions)
    positions -= centres
    return centres.astype(np.intp), positions


def node_weights(moments: Floats) -> Floats:
    """Weights at `node_positions` whose sum against a function equals that of weighted points.

    This is the transpose of a look-up in a `LookupTable`. ``moments[p, j]`` is Σ weight·offset^p
    over the points in cell j.
    """
    chebyshev = np.einsum("pk,pj->kj", _chebyshev_to_powers(len(moments)), moments)
    chebyshev[0] *= 2
    return scipy.fft.dct(chebyshev, type=3, axis=0)


class LookupTable:
    """A function, from its samples at `node_positions`. The samples are overwritten.

    ``powers[p, j]`` is the coefficient of offset^p in cell j.
    """

    def __init__(self, samples: Floats) -> None:
        self.cells = samples.shape[1] - 1
        self.powers = samples
        to_powers = _chebyshev_to_powers(len(samples))
        for start in range(0, self.cells + 1, _COLUMNS_IN_CACHE):
            part = samples[:, start : start + _COLUMNS_IN_CACHE]
            # One matrix for both steps would have a large norm, and so magnify rounding errors.
            part[:] = np.einsum("pk,kj->pj", to_powers, scipy.fft.dct(part, axis=0))

    def __call__(self, cells: NDArray[np.intp], offsets: Floats) -> Floats:
        """The function at the positions ``cells + offsets``."""
        # No index is out of range: the mode "wrap" is used because it is NumPy's fastest.
        values = self.powers[-1].take(cells, mode="wrap")
        coefficient = np.empty_like(values)
        for power in self.powers[-2::-1]:
            values *= offsets
            values += power.take(cells, mode="wrap", out=coefficient)
        return values


@cache
def _chebyshev_to_powers(terms: int) -> Floats:
    """From the DCT of a cell's samples to the coefficients of the powers of the offset."""
    matrix = np.zeros((terms, terms))
    for k, basis in enumerate(np.eye(terms)):
        matrix[: k + 1, k] = np.polynomial.chebyshev.cheb2poly(basis)
    matrix[:, 0] /= 2
    return matrix * 2.0 ** np.arange(terms)[:, np.newaxis] / terms
