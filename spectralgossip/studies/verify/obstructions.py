"""What is known against a statement, from the lattice and the coefficients alone.

A falling sequence need not tend to 0: it may level off, or turn, after any n that can be measured.
But the ways in which that happens are few, and each shows in the input. So a statement is said to
hold only if its measurements bear it out and no function here objects.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from spectralgossip.continuum.solutions import is_square_integrable, log_epd_sq_norm
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.studies.verify.quantities import Iteration

_ROUNDING = 1e-12


class Obstruction(NamedTuple):
    """A reason to withhold "holds". If it `is_decisive`, the statement is false."""

    reason: str
    is_decisive: bool = False


Objections: TypeAlias = Callable[[Iteration], Iterable[Obstruction]]


def none(iteration: Iteration) -> Iterable[Obstruction]:
    """For a statement that is proved for every input."""
    return ()


def to_heat(iteration: Iteration) -> Iterator[Obstruction]:
    """Against the local limit of simple gossip."""
    if iteration.lattice.period * iteration.lattice.sublattice_index > 1:
        yield Obstruction("a share of the sites holds no mass", is_decisive=True)


def to_bessel_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against P_n → Λ_α near 1, on which every limit of a second-order iterate rests."""
    if not iteration.is_custom:
        return
    late = iteration.late
    if mismatch := late.mismatch(iteration.damping):
        yield Obstruction(mismatch, is_decisive=True)
    elif not (late.has_unit_speed and late.has_damping(iteration.damping)):
        yield Obstruction("the coefficients don't show that a -> 2 and n(1 - c) -> 2 alpha + 1")
    yield from _of_irregularity(iteration)


def to_bounded_mass(iteration: Iteration) -> Iterator[Obstruction]:
    """Against a bound on Σ |x_n|. Dispersion makes it grow like n^((d−1)/2 − α)."""
    lattice, alpha = iteration.lattice, iteration.effective_alpha
    yield from _of_asymmetry(lattice)
    if iteration.is_custom:
        late = iteration.late
        yield from _of_irregularity(iteration)
        if not (late.is_stable or (late.has_unit_speed and lattice.period == 1)):
            yield Obstruction("the late coefficients may let short waves grow")
        if math.isnan(alpha):
            if not (late.drifts_from(iteration.damping) and late.is_stable):
                yield Obstruction("the coefficients show no limit of n(1 - c)")
            return
    elif lattice.period == 2 and iteration.beta > alpha:
        yield Obstruction("|P_n(-1)| grows without bound", is_decisive=True)
    least = (lattice.dim - 1) / 2 if _disperses(lattice) else -0.5
    if alpha < least - _ROUNDING:
        yield Obstruction(f"the waves behind the front grow if alpha < {least:g}")


def to_weak_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Theorem 3."""
    yield from to_bessel_limit(iteration)
    yield from to_bounded_mass(iteration)


def to_local_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Theorem 4."""
    yield from to_bessel_limit(iteration)
    yield from _of_norm(iteration)
    yield from _of_other_peaks(iteration)


def to_unfiltered_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Remark 1. In one dimension, one site at the front may add n^(1 − 4α) to its sum."""
    yield from to_local_limit(iteration)
    if iteration.lattice.dim == 1 and iteration.alpha <= 1 / 4 and _disperses(iteration.lattice):
        yield Obstruction("the sum jumps at each n for which a site lies just inside the front")


def to_bare_rate(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Corollary 1."""
    misses = list(_of_constant(iteration))
    peaks = list(_of_other_peaks(iteration))
    # A wrong constant and a further peak might make up for each other.
    is_mixed = bool(misses and peaks)
    yield from (Obstruction(each.reason) if is_mixed else each for each in misses + peaks)
    yield from _of_norm(iteration)


def to_rate(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Corollary 1 with its factor for the symbol's other peaks."""
    is_factor_known = (
        iteration.lattice.period == 1
        or not iteration.is_custom
        or iteration.late.has_parity
        or iteration.late.damps_minus_one
    )
    if is_factor_known:
        yield from _of_constant(iteration)
    else:
        yield Obstruction("the limit of P_n(-1) is not known, and the filter is periodic")
    yield from _of_norm(iteration)


def may_be_transient(iteration: Iteration, known: list[Obstruction], *, has_exploded: bool) -> bool:
    """Whether a recurrence's measurements may look false only because its limits are far off."""
    if not (iteration.is_custom and iteration.lattice.is_symmetric):
        return False
    late = iteration.late
    if not known:
        return True
    is_approaching = math.isnan(late.alpha) and not late.drifts_from(iteration.damping)
    return late.is_smooth and is_approaching and not has_exploded


def _of_constant(iteration: Iteration) -> Iterator[Obstruction]:
    """The wrong α or speed gives the wrong K, unless by chance: K(α) is not monotonic."""
    for objection in to_bessel_limit(iteration):
        late, lattice = iteration.late, iteration.lattice
        alphas = (late.alpha, iteration.alpha)
        if late.a.value > 0 and all(is_square_integrable(each, lattice.dim) for each in alphas):
            found = log_epd_sq_norm(lattice.covariance * late.a.value / 2, late.alpha)
            gap = abs(found - log_epd_sq_norm(lattice.covariance, iteration.alpha))
            if gap <= 10 * (late.damping.error + late.a.error):
                yield Obstruction(objection.reason)
                continue
        yield objection


def _of_norm(iteration: Iteration) -> Iterator[Obstruction]:
    yield from _of_asymmetry(iteration.lattice)
    if not is_square_integrable(iteration.alpha, iteration.lattice.dim):
        yield Obstruction("the EPD solution is not square-integrable")


def _of_other_peaks(iteration: Iteration) -> Iterator[Obstruction]:
    """Wherever else the symbol is 1, or is −1 and P_n does not die out, x_n has a second wave."""
    lattice = iteration.lattice
    is_sure = not any(_of_norm(iteration))
    if lattice.sublattice_index > 1:
        yield Obstruction("a share of the sites holds no mass", is_sure)
    if lattice.period != 2:
        return
    if iteration.late.has_parity if iteration.is_custom else iteration.beta >= iteration.alpha:
        yield Obstruction("P_n(-1) does not tend to 0, and the filter is periodic", is_sure)
    elif iteration.is_custom and not iteration.late.damps_minus_one:
        yield Obstruction("P_n(-1) may not tend to 0, and the filter is periodic")


def _of_asymmetry(lattice: Lattice) -> Iterator[Obstruction]:
    if not lattice.is_symmetric:
        yield Obstruction("an asymmetric filter may explode after any number of rounds")


def _of_irregularity(iteration: Iteration) -> Iterator[Obstruction]:
    if not iteration.late.is_smooth:
        yield Obstruction("the coefficients are too few, or too rough, for their limits to count")
    if iteration.strays:
        yield Obstruction("the formulas leave their limits after the rounds that can be measured")


def _disperses(lattice: Lattice) -> bool:
    """Only on the line, with steps of one length and no rest, are all waves equally fast."""
    return lattice.dim > 1 or lattice.sites > 1 or len(lattice.offsets) > 2
