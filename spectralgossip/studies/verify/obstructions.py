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


ObstructionFinder: TypeAlias = Callable[[Iteration], Iterable[Obstruction]]


def no_obstructions(iteration: Iteration) -> Iterable[Obstruction]:
    """For a statement that is proved for every input."""
    return ()


def against_heat(iteration: Iteration) -> Iterator[Obstruction]:
    """Against the local limit of simple gossip."""
    if iteration.lattice.period * iteration.lattice.sublattice_index > 1:
        yield Obstruction("a share of the sites holds no mass", is_decisive=True)


def against_bessel_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against P_n → Λ_α near 1, on which every limit of a second-order iterate rests."""
    if not iteration.is_custom:
        return
    limits = iteration.limits
    if mismatch := limits.mismatch(iteration.damping):
        yield Obstruction(mismatch, is_decisive=True)
    elif not (
        limits.equation.is_hyperbolic
        and limits.has_unit_speed
        and limits.has_damping(iteration.damping)
    ):
        yield Obstruction("the coefficients don't show that a -> 2 and n(1 - c) -> 2 alpha + 1")
    yield from _from_irregularity(iteration)


def against_bounded_mass(iteration: Iteration) -> Iterator[Obstruction]:
    """Against a bound on Σ |x_n|. Dispersion makes it grow like n^((d−1)/2 − α)."""
    lattice, alpha = iteration.lattice, iteration.effective_alpha
    yield from _from_asymmetry(lattice)
    yield from _from_instability(iteration)
    if iteration.is_custom:
        limits = iteration.limits
        yield from _from_irregularity(iteration)
        if not (limits.is_stable or (limits.has_unit_speed and lattice.period == 1)):
            yield Obstruction("the late coefficients may let short waves grow")
        if math.isnan(alpha):
            if not (limits.drifts_from(iteration.damping) and limits.is_stable):
                yield Obstruction("the coefficients show no limit of n(1 - c)")
            return
    elif lattice.period == 2 and iteration.beta > alpha:
        yield Obstruction("|P_n(-1)| grows without bound", is_decisive=True)
    least = (lattice.dim - 1) / 2 if _disperses(lattice) else -0.5
    if alpha < least - _ROUNDING:
        yield Obstruction(f"the waves behind the front grow if alpha < {least:g}")


def against_weak_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Theorem 3."""
    yield from against_bessel_limit(iteration)
    yield from against_bounded_mass(iteration)


def against_local_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Theorem 4."""
    yield from against_bessel_limit(iteration)
    yield from _from_unbounded_norm(iteration)
    yield from _from_other_peaks(iteration)


def against_unfiltered_limit(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Remark 1. In one dimension, one site at the front may add n^(1 − 4α) to its sum."""
    yield from against_local_limit(iteration)
    if iteration.lattice.dim == 1 and iteration.alpha <= 1 / 4 and _disperses(iteration.lattice):
        yield Obstruction("the sum jumps at each n for which a site lies just inside the front")


def against_bare_rate(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Corollary 1."""
    misses = list(_from_wrong_constant(iteration))
    peaks = list(_from_other_peaks(iteration))
    # A wrong constant and a further peak might make up for each other.
    is_mixed = bool(misses and peaks)
    yield from (Obstruction(each.reason) if is_mixed else each for each in misses + peaks)
    yield from _from_unbounded_norm(iteration)


def against_rate(iteration: Iteration) -> Iterator[Obstruction]:
    """Against Corollary 1 with its factor for the symbol's other peaks."""
    is_factor_known = (
        iteration.lattice.period == 1
        or not iteration.is_custom
        or iteration.limits.has_parity
        or iteration.limits.damps_minus_one
    )
    if is_factor_known:
        yield from _from_wrong_constant(iteration)
    else:
        yield Obstruction("the limit of P_n(-1) is not known, and the filter is periodic")
    yield from _from_unbounded_norm(iteration)


def may_be_transient(iteration: Iteration, known: list[Obstruction], *, has_exploded: bool) -> bool:
    """Whether a recurrence's measurements may look false only because its limits are far off."""
    if not (iteration.is_custom and iteration.lattice.is_symmetric):
        return False
    limits = iteration.limits
    if not known:
        return True
    is_approaching = math.isnan(limits.alpha) and not limits.drifts_from(iteration.damping)
    return limits.is_smooth and is_approaching and not has_exploded


def _from_wrong_constant(iteration: Iteration) -> Iterator[Obstruction]:
    """The wrong α or speed gives the wrong K, unless by chance: K(α) is not monotonic."""
    for obstruction in against_bessel_limit(iteration):
        limits, lattice = iteration.limits, iteration.lattice
        alphas = (limits.alpha, iteration.alpha)
        if limits.step_size.value > 0 and all(
            is_square_integrable(each, lattice.dim) for each in alphas
        ):
            found = log_epd_sq_norm(lattice.covariance * limits.step_size.value / 2, limits.alpha)
            gap = abs(found - log_epd_sq_norm(lattice.covariance, iteration.alpha))
            if gap <= 10 * (limits.damping.error + limits.step_size.error):
                yield Obstruction(obstruction.reason)
                continue
        yield obstruction


def _from_unbounded_norm(iteration: Iteration) -> Iterator[Obstruction]:
    yield from _from_asymmetry(iteration.lattice)
    yield from _from_instability(iteration)
    if not is_square_integrable(iteration.alpha, iteration.lattice.dim):
        yield Obstruction("the EPD solution is not square-integrable")


def _from_other_peaks(iteration: Iteration) -> Iterator[Obstruction]:
    """Wherever else the symbol is 1, or is −1 and P_n does not die out, x_n has a second wave."""
    lattice = iteration.lattice
    is_sure = not any(_from_unbounded_norm(iteration))
    if lattice.sublattice_index > 1:
        yield Obstruction("a share of the sites holds no mass", is_sure)
    if lattice.period != 2:
        return
    is_custom = iteration.is_custom
    is_undamped = iteration.limits.has_parity if is_custom else iteration.beta >= iteration.alpha
    if is_undamped:
        yield Obstruction("P_n(-1) does not tend to 0, and the filter is periodic", is_sure)
    elif is_custom and not iteration.limits.damps_minus_one:
        yield Obstruction("P_n(-1) may not tend to 0, and the filter is periodic")


def _from_asymmetry(lattice: Lattice) -> Iterator[Obstruction]:
    if not lattice.is_symmetric:
        yield Obstruction("an asymmetric filter may explode after any number of rounds")


def _from_irregularity(iteration: Iteration) -> Iterator[Obstruction]:
    if not iteration.limits.is_smooth:
        yield Obstruction("the coefficients are too few, or too rough, for their limits to count")


def _from_instability(iteration: Iteration) -> Iterator[Obstruction]:
    if iteration.is_custom and iteration.is_unstable:
        yield Obstruction("the iteration is unstable on this lattice")


def _disperses(lattice: Lattice) -> bool:
    """Only on the line, with steps of one length and no rest, are all waves equally fast."""
    return lattice.dim > 1 or lattice.sites > 1 or len(lattice.offsets) > 2
