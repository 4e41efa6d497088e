"""The continuum limits of the iterates, on the sites of a lattice. Each is an entry of `LIMITS`."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices, parallel_for
from spectralgossip.continuum.solutions import epd_profile, has_epd_density, heat_profile
from spectralgossip.engines.cost import Cost
from spectralgossip.engines.fourier.refined import (
    fill_refined,
    refined_cost,
    refined_unsupported_reason,
)
from spectralgossip.engines.fourier.sinc import (
    RadialSolution,
    epd_solution,
    fill_sinc,
    heat_solution,
    sinc_cost,
)
from spectralgossip.lattices.crystals import Point
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Ellipsoid, Window, cell_extent, shifted

# Beyond this many times n in the squared distance, the Gaussian underflows to 0.
_HEAT_UNDERFLOW = 1500

Solutions = Callable[[int, float, float], RadialSolution]
"""A solution as a function of n, α and β."""


class Slice(NamedTuple):
    """One n and α of a field, at the points v + `shift` for the v of a `window`."""

    lattice: Lattice
    n: int
    alpha: float
    beta: float
    window: Window
    shift: Point = ()


class ContinuumLimit(NamedTuple):
    """A field that is given by a formula, and so has no engine.

    ``fill(zeros, slice)`` writes the density for n ≥ 1, and ``cost(slice)`` is what that takes
    beside the slice. `caveat` gives a warning, if there is one, for a lattice and the least α.
    `unsupported_reason` says why there is no such field, for a lattice, the largest α and β.
    A limit that is `sinc_filtered` has ``solution(n, alpha, beta)``, and can start from any x_0.
    """

    name: str
    long_name: str
    fill: Callable[[Floats, Slice], None]
    uses_alpha: bool = True
    cost: Callable[[Slice], Cost] | None = None
    caveat: Callable[[Lattice, float], str | None] | None = None
    unsupported_reason: Callable[[Lattice, float, float], str | None] | None = None
    solution: Solutions | None = None

    def describe(self) -> str:
        """Its name, which tells it from any other field."""
        return self.name


def _fill_heat(target: Floats, at: Slice) -> None:
    ellipsoid, covariance = Ellipsoid(at.lattice), at.lattice.covariance

    def profile(cells: Sequence[Floats]) -> Floats:
        return heat_profile(at.n, ellipsoid.sq_distance(shifted(cells, at.shift)), covariance)

    _fill_within(math.sqrt(_HEAT_UNDERFLOW * at.n), profile, target, at)


def _fill_epd(target: Floats, at: Slice) -> None:
    ellipsoid, covariance = Ellipsoid(at.lattice), at.lattice.covariance

    def profile(cells: Sequence[Floats]) -> Floats:
        return epd_profile(at.n, ellipsoid.depth(cells, at.n, at.shift), covariance, at.alpha)

    if has_epd_density(at.alpha, at.lattice.dim):
        _fill_within(at.n, profile, target, at)
    else:
        target[...] = np.nan


def _epd_caveat(lattice: Lattice, alpha: float) -> str | None:
    if has_epd_density(alpha, lattice.dim):
        return None
    return (
        f"epd is NaN for alpha <= {lattice.dim / 2 - 1:g}, where the EPD solution has no "
        "density: use epd_sinc there."
    )


def _fill_within(distance: float, profile: Callable[..., Floats], field: Floats, at: Slice) -> None:
    """Write `profile` into `field`. It must be even, and 0 where √⟨y,Q⁻¹y⟩ exceeds `distance`."""
    radii = distance * np.sqrt(at.lattice.covariance.diagonal()) + cell_extent(at.lattice)
    inner = at.window.within(tuple(int(radius) + 1 for radius in radii))
    target = field[at.window.index_of(inner)]
    rows = inner.rows if any(at.shift) else inner.folded_rows

    def fill(part: slice) -> None:
        planes = profile(np.ix_(*Window(inner.radii, rows[part]).axes))
        if any(at.shift):
            target[part] = planes
        else:
            inner.write_mirrored(target, rows[part].start, planes)

    parallel_for(fill, block_slices(len(rows), math.prod(inner.shape[1:])))


def sinc_filtered(
    name: str, long_name: str, solution: Solutions, *, uses_alpha: bool = True
) -> ContinuumLimit:
    """The limit that is a solution's transform, inverted over [−π, π]^d alone."""
    fill, cost = partial(_fill_sinc, solution), partial(_sinc_cost, solution)
    return ContinuumLimit(name, long_name, fill, uses_alpha, cost, solution=solution)


def _fill_sinc(solution: Solutions, target: Floats, at: Slice) -> None:
    fill_sinc(target, at.lattice, solution(at.n, at.alpha, at.beta), at.window, at.shift)


def _sinc_cost(solution: Solutions, at: Slice) -> Cost:
    return sinc_cost(at.lattice, solution(at.n, at.alpha, at.beta).reach, at.window)


def _epd_solution(n: int, alpha: float, beta: float) -> RadialSolution:
    return epd_solution(n, alpha)


def _heat_solution(n: int, alpha: float, beta: float) -> RadialSolution:
    return heat_solution(n)


def _fill_refined(target: Floats, at: Slice) -> None:
    fill_refined(target, at.lattice, at.n, at.alpha, at.beta, at.window)


def _refined_cost(at: Slice) -> Cost:
    return refined_cost(at.lattice, at.n, at.alpha, at.beta, at.window)


EPD_SINC = sinc_filtered("epd_sinc", "sinc-filtered EPD solution", _epd_solution)
EPD = ContinuumLimit("epd", "EPD solution", _fill_epd, caveat=_epd_caveat)
HEAT = ContinuumLimit("heat", "heat solution", _fill_heat, uses_alpha=False)
EPD_REFINED = ContinuumLimit(
    "epd_refined",
    "EPD solution with the lattice's dispersion",
    _fill_refined,
    cost=_refined_cost,
    unsupported_reason=refined_unsupported_reason,
)
LIMITS = {limit.name: limit for limit in (EPD_SINC, EPD, HEAT, EPD_REFINED)}

HEAT_SINC = sinc_filtered("heat", "sinc-filtered heat solution", _heat_solution, uses_alpha=False)
"""The ``heat`` of `evolve`. Unlike the sampled Gaussian, it keeps the mass of any x_0."""
