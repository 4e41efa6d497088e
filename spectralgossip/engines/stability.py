"""Whether an iteration stays bounded on a lattice, in a box or on a network, and where it does not.

The limits of its coefficients give the least eigenvalue that it can bear. Near that bound, or where
there are no limits, P_n itself is followed at some of the eigenvalues of W.
"""

import contextlib
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from spectralgossip._base.errors import warn
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.engines.boxes import BoxEngine
from spectralgossip.engines.fourier.dispersion import lowest_band_near
from spectralgossip.lattices.boxes import Box
from spectralgossip.lattices.homogenization import EffectiveLattice
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.limit_equation import LimitEquation

Topology: TypeAlias = Lattice | Box | Network

_MOST_GROWTH = 100  # A wave that has grown to this many times its start is taken to diverge.
_SLOWEST_GROWTH = 5e-4  # A smaller power of n can't be told from a constant.
_ERROR_OF_A_BOUND = 1e-2  # That of `stable_from`, even for a table of rounded numbers.
_ROUNDING = 1e-9  # That of an eigenvalue, and of P_n there.
_PROBES = 256  # P_n is followed at about this many eigenvalues,
_MOST_FOLLOWED_ROUNDS = 2**16  # and for at most this many rounds, which take half a second.
# The least eigenvalue of a lattice is sought from the lowest few of this many.
_SAMPLED_EIGENVALUES, _DESCENTS = 2**13, 4


def warn_if_unstable(
    algorithm: object, settings: Iterable[Setting], where: Topology, rounds: Sequence[int]
) -> None:
    """Warn once, and name the eigenvalue, if an iteration is unstable in one of the settings.

    `rounds` are the ascending n of the results.
    """
    if not _may_be_unstable(algorithm) or rounds[-1] == 0:
        return
    for setting in settings:
        if reason := instability(algorithm, setting, where, rounds):
            _warn(algorithm, setting, reason)
            return


def warn_if_run_is_unstable(
    algorithm: Algorithm, setting: Setting, n: int | None, restart: int | None
) -> None:
    """The same for a run on the setting's network, which ends after n rounds, or else on its own.

    Restarts raise one polynomial to a power. They can save an iteration, if that is below 1.
    """
    if restart is None or (n is not None and n <= restart):
        warn_if_unstable(algorithm, [setting], setting.network, [1 if n is None else n])
    elif _may_be_unstable(algorithm) and len(eigenvalues := known_eigenvalues(setting.network)):
        eigenvalue, size = _largest_wave(algorithm, setting, eigenvalues, [restart])
        if size > 1 + _ROUNDING:
            reason = (
                f"diverges {_at(eigenvalue, setting.network)}: from one restart to the next a wave "
                f"grows by a factor of {size:.6g}, so use a lazier W, or another restart"
            )
            _warn(algorithm, setting, reason)


def _may_be_unstable(algorithm: object) -> TypeGuard[PolynomialAlgorithm]:
    """An algorithm that knows the spectrum is stable on it."""
    return isinstance(algorithm, PolynomialAlgorithm) and not algorithm.requirements.needs_spectrum


def _warn(algorithm: Algorithm, setting: Setting, reason: str) -> None:
    condition = "without faults, " if setting.faults.active else ""
    warn(f"{condition}{algorithm.label} {reason}.")


def instability(
    algorithm: PolynomialAlgorithm, setting: Setting, where: Topology, rounds: Sequence[int] = ()
) -> str | None:
    """Where and how an iteration grows, in the long run or by one of `rounds`; or else None.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.algorithms import ALGORITHMS
    >>> instability(ALGORITHMS["nesterov"], Setting(), lattice("triangular"))[:80]
    'diverges here, at the eigenvalue -0.5 of W: it is stable only down to -0.333333,'
    """
    (prototype,) = algorithm.polynomials(setting, [0])
    if prototype.is_diffusive or (prototype.peaks_at_one and _has_real_spectrum(where)):
        return None
    eigenvalues, equation = known_eigenvalues(where), LimitEquation()
    if not len(eigenvalues):
        return None
    # A user's function need not be defined beyond the rounds that are run, and may fail in any way.
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        equation = algorithm.limit_equation(setting)
    if np.isrealobj(eigenvalues):
        least, bound = float(eigenvalues[0]), equation.stable_from
        if least < bound - _ERROR_OF_A_BOUND or (
            least < bound + _ERROR_OF_A_BOUND
            and _grows_at(algorithm.steps(setting, algorithm.analysed_rounds), least)
        ):
            return f"diverges {_at(least, where)}: {_advice(least, bound)}"
        inner = eigenvalues[(eigenvalues > bound + _ROUNDING) & (eigenvalues < 1 - _ROUNDING)]
        if equation.effective_alpha < -0.5 and equation.viscosity == 0 and len(inner):
            return (
                f"diverges {_at(inner[0], where)}: its damping is negative, so this wave and all "
                f"longer ones grow as n^{-0.5 - equation.effective_alpha:.3g}"
            )
    eigenvalue, size = _largest_wave(algorithm, setting, eigenvalues, rounds)
    if size <= _MOST_GROWTH:
        return None
    # Above a known bound, the growth will end.
    is_passing = np.isrealobj(eigenvalues) and not math.isnan(equation.stable_from)
    return (
        f"{'swells' if is_passing else 'diverges'} {_at(eigenvalue, where)}: a wave grows to more "
        f"than {_MOST_GROWTH} times its size, so check the coefficients"
    )


def _at(eigenvalue: complex, where: Topology) -> str:
    text = f"here, at the eigenvalue {eigenvalue:z.6g} of W"
    if isinstance(where, EffectiveLattice) and not where.disorder.is_clean:
        return f"{text}, which a random medium may have only in rare patches, far from the origin"
    return text


def _largest_wave(
    algorithm: PolynomialAlgorithm, setting: Setting, eigenvalues: Any, rounds: Sequence[int]
) -> tuple[Any, float]:
    """The eigenvalue at which |P_n| is largest, over the n in `rounds`, and that size."""
    wanted = {min(int(n), _MOST_FOLLOWED_ROUNDS, algorithm.rounds or int(n)) for n in rounds}
    (prototype,) = algorithm.polynomials(setting, [0])
    late = set(filter(prototype.has_asymptotic_form, wanted if np.isrealobj(eigenvalues) else ()))
    early, sizes = wanted - late, np.zeros(len(eigenvalues))
    with np.errstate(over="ignore", invalid="ignore"):
        polynomial = Polynomial(algorithm.steps(setting, max(early, default=0)))
        for n, values in enumerate(polynomial.history((1 - eigenvalues) / 2)):
            if n in early:
                sizes = np.maximum(sizes, np.nan_to_num(np.abs(values), nan=np.inf))
        # In the asymptotic form each wave follows a power of n, so the first and last n tell all.
        for polynomial in algorithm.polynomials(setting, [min(late), max(late)]) if late else []:
            distance = (1 - np.abs(eigenvalues)).clip(0) / 2
            sizes = np.fmax(sizes, np.abs(polynomial.sample_asymptotic(distance, eigenvalues < 0)))
    return eigenvalues[sizes.argmax()], sizes.max()


def _advice(least: float, bound: float) -> str:
    if bound == 1:
        return (
            "it is stable at none below 1, so check its coefficients, and the signs of c and e in "
            "a W x_n + b x_n - c x_(n-1) - e W x_(n-1)"
        )
    extent = "above that" if math.isclose(least, bound, abs_tol=1e-6) else f"down to {bound:.6g}"
    return f"it is stable only {extent}, so use a lazier W or other coefficients"


def _grows_at(steps: Steps, eigenvalue: float) -> bool:
    """Whether |P_n| grows there, at least as a power of n."""
    values, change = [1.0], 0.0
    kept, slopes = steps.c + steps.e * eigenvalue, steps.step_size * (eigenvalue - 1)
    for inertia, slope in zip(kept.tolist(), slopes.tolist(), strict=True):
        change = inertia * change + slope * values[-1]
        values.append(values[-1] + change)
    if not math.isfinite(values[-1]):
        return True
    ends = [len(values) >> halvings for halvings in (2, 1, 0)]
    sizes = [np.abs(values[end // 2 : end]).max() for end in ends]
    earlier, later = np.diff(np.log2(np.maximum(sizes, np.finfo(float).eps)))
    # Richardson's step cancels the term in 1/n of a sequence that settles.
    return bool(min(later, 2 * later - earlier) > _SLOWEST_GROWTH)


def _has_real_spectrum(where: Topology) -> bool:
    if isinstance(where, Network):
        return not (where.is_directed or where.phases)
    return (where.lattice if isinstance(where, Box) else where).is_symmetric


def known_eigenvalues(where: Topology) -> Any:
    """Some eigenvalues of W. If they are real they ascend from the least, or from its estimate."""
    if isinstance(where, EffectiveLattice):
        # Somewhere an infinite medium has a wide patch in which every bond is of the strongest.
        # Weaker patches fill the gaps between the lattice's bands.
        law = where.disorder.conductance
        width = (max(law.numbers) if law else 1) * (1 - _of_lattice(where.clean)[0])
        return np.linspace(1 - width, 1, _PROBES)
    if isinstance(where, Lattice):
        return _of_lattice(where)
    if isinstance(where, Box):
        known = BoxEngine(where, SIMPLE).eigenvalues if where.lattice.is_symmetric else None
        if known is None and where.medium:
            return Spectrum(where.matrix).ritz_values(_PROBES)[0][:1]
        return _of_lattice(where.lattice) if known is None else _spread(known)
    if not _has_real_spectrum(where):
        return np.empty(0)
    nodes = np.sort(np.concatenate([each.eigenvalues for each in where.spectrum.measures()]))
    # Of the nodes of a quadrature, all but the outermost may lie in a gap of the spectrum.
    is_exact = len(where.spectrum.measures()) == 1 and len(nodes) == len(where) - 1
    return _spread(nodes) if is_exact else nodes[:1]


@lru_cache(maxsize=32)
def _of_lattice(lattice: Lattice) -> Any:
    count = max(_DESCENTS, _SAMPLED_EIGENVALUES // lattice.sites**2)
    xi = np.random.default_rng(0).uniform(-math.pi, math.pi, (count, lattice.dim))
    symbol = lattice.symbol(xi[:, 0] if lattice.dim == 1 else xi)
    if not lattice.is_symmetric:
        return symbol[:_PROBES]
    bands = np.linalg.eigvalsh(symbol) if lattice.sites > 1 else symbol.real[:, np.newaxis]
    starts = xi[bands[:, 0].argsort()[:_DESCENTS]]
    least = -1.0 if lattice.period == 2 else min(lowest_band_near(lattice, at) for at in starts)
    return np.append(round(least, 12), _spread(np.sort(bands, axis=None)))


def _spread(values: Any) -> Any:
    return values[np.linspace(0, len(values) - 1, min(len(values), _PROBES)).astype(int)]
