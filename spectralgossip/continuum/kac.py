"""The Kac walk, whose law solves the EPD equation in one dimension.

It reverses infinitely often near t = 0, so it can't be started there. But in log t the reversals
are a Poisson process of constant rate, which reads the same backwards. So the walk is drawn from
the last time down, until what is left is too short to change a position in floating point.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_count, check_seeds
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory, require_time
from spectralgossip.continuum.solutions import (
    CovarianceLike,
    check_alpha,
    check_covariance,
    check_times,
)

# The walk before this share of the first time is lost to rounding, and is not drawn.
_LOG_ROUNDING = math.log(2**-53)
_OPERATIONS_PER_REVERSAL = 30  # A rough count, used only to refuse a walk that would take days.


@fill_docstring
def kac_walk(
    t: ArrayLike,
    size: int,
    covariance: CovarianceLike = 1.0,
    alpha: float | None = None,
    *,
    seed: int | str | Iterable[int] = 0,
) -> Floats:
    """Draw random walkers whose law is the EPD solution in one dimension.

    Each starts at 0, moves at the speed √Q, and reverses at the rate (α + ½)/t. This is Kac's
    telegraph process with a rate that falls in time, and its law at time t is `epd_density`. The
    reversals are drawn exactly, with no time step. The work grows as size·(α + ½).

    Args:
        t: The times, in an array of any shape. Each walker follows one path through them all.
        size: The number of independent walkers.
        covariance: Q, the squared speed: a number, or a Lattice of one dimension.
        alpha: The damping, at least −½. By default it is ½.
        seed: The seed of the random numbers. Several, such as ``"0:9"``, add a leading axis.

    Returns:
        The positions, of shape ``(*t.shape, size)``.

    Raises:
        InputError: If a time is negative, Q has more than one dimension, α < −½, or the walk needs
            too much memory or time.

    Example:
        >>> import spectralgossip as sg
        >>> early, late = sg.continuum.kac_walk([1, 3], size=10_000)
        >>> round(float(late.var())), bool(np.abs(late - early).max() <= 2 + 1e-12)
        (3, True)
    """
    matrix, times, size = check_covariance(covariance), check_times(t), check_count(size, "size")
    if len(matrix) != 1:
        raise InputError(f"the Kac walk is 1-D, and covariance is {len(matrix)}-D: give a number.")
    rate = check_alpha(alpha, 1) + 0.5
    if rate < 0:
        raise InputError("the Kac walk reverses at the rate (alpha + 1/2)/t: give alpha >= -1/2.")
    seeds = check_seeds(seed)
    needed = 8 * size * ((2 * np.size(seeds) + 1) * times.size + 8)
    require_memory(needed, "the walk", "give a smaller size or fewer t")

    ends = np.unique(times[times > 0])
    spans = np.diff(np.log(ends), prepend=np.log(ends[:1]) + _LOG_ROUNDING)
    reversals = int(np.size(seeds) * size * rate * spans.sum())
    require_time(_OPERATIONS_PER_REVERSAL * reversals, "the walk", "give a smaller size or alpha")

    def walk(seed: int) -> Floats:
        random = np.random.default_rng(seed)
        directions = random.choice([-1.0, 1.0], size)
        moves = np.zeros((len(ends) + 1, size))
        for leg in reversed(range(len(ends))):
            moves[leg + 1] = ends[leg] * _walk_back(directions, spans[leg], rate, random)
        positions = np.cumsum(moves, axis=0, out=moves)[np.searchsorted(ends, times, side="right")]
        return positions * math.sqrt(matrix[0, 0])

    return walk(seeds) if isinstance(seeds, int) else np.stack([walk(each) for each in seeds])


def _walk_back(directions: Floats, span: float, rate: float, random: np.random.Generator) -> Floats:
    """The displacements over the times [exp(−span), 1]. `directions` become those at the start."""
    start = math.exp(-span)
    if rate == 0:
        return directions * (1 - start)
    moves = np.zeros_like(directions)
    walkers, now = np.arange(len(directions)), np.ones_like(directions)
    while walkers.size:
        reversal = now * np.exp(random.standard_exponential(walkers.size) / -rate)
        moves[walkers] += directions[walkers] * (now - np.maximum(reversal, start))
        reverses = reversal > start
        walkers, now = walkers[reverses], reversal[reverses]
        directions[walkers] *= -1
    return moves
