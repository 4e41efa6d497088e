"""`fitted-exact`: the polynomial of least expected error on the true eigenvalues of W.

With k distinct eigenvalues below 1, that of degree k vanishes on them all. But it is so steep at
the outer ones that rounding can make it diverge. So each eigenvalue is blurred a little, and the
table is tried on the network itself before it is used. One that fails gives way to `fitted`.
"""

import itertools
import math
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import single_threaded_blas
from spectralgossip._base.errors import warn
from spectralgossip.algorithms.base import Advice, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.chebyshev import chebyshev_rounds
from spectralgossip.algorithms.polynomial.fitted import FITTED
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectral_lines import SpectralLines
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.base import Steps

_BLURS = (2e-14, 1e-12, 1e-10)
_AIM = 1e-13
_EXACT = 1e-10
_TOLERANCES = (1e-6, 1e-9)
_ASTRAY = 1e3
_WEAK_GAP = 1e-5
_PROBED_VALUES = 2**13
_MOST_PROBES = 16
_MOST_RITZ_VALUES = 2500
_MOST_PASSES = 30
_MOST_WORK = 10**10

Pair = tuple[float, float]

_known: weakref.WeakKeyDictionary[Spectrum, Floats | None] = weakref.WeakKeyDictionary()


class _FittedExactAdvice(Advice):
    low_precision_fallback = FITTED.name

    def caution(self, setting: Setting) -> str | None:
        if not setting.faults.active:
            return None
        return (
            "fitted-exact is for perfect links, and one fault in ten thousand can make it diverge: "
            "leave out the algorithm, and one that is safe with these faults is chosen."
        )


@dataclass(frozen=True)
class FittedExact(PolynomialAlgorithm):
    """The table that has passed its trial, over and over."""

    name = "fitted-exact"
    requirements = replace(PolynomialAlgorithm.requirements, needs_spectrum=True)
    advice = _FittedExactAdvice()

    def steps(self, setting: Setting, count: int) -> Steps:
        spectrum = setting.network.spectrum
        if spectrum not in _known:
            lines = _lines(spectrum)
            with single_threaded_blas():
                _known[spectrum] = None if lines is None else _tried_table(setting, lines)
        if (table := _known[spectrum]) is None:
            return FITTED.steps(setting, count)
        a, c = (np.resize(column, count) for column in table.T)
        return Steps(a, 1 - a + c, c)


FITTED_EXACT = FittedExact()


def predicted_rounds(lines: SpectralLines, spectrum: Spectrum, tolerance: float) -> int:
    """The rounds in which it should meet the tolerance on white noise, found without a trial."""
    degree = _degree(lines, spectrum)
    errors = (error for _, error in _least_squares(*lines.rule(_BLURS[0], degree), degree))
    return next((n for n, error in enumerate(errors, 1) if error <= tolerance), degree)


def _lines(spectrum: Spectrum) -> SpectralLines | None:
    """The eigenvalues, or else Ritz values. Fewer of those than rounds would be of no use."""
    if spectrum.eigenvalues is not None:
        return SpectralLines.of_eigenvalues(spectrum.eigenvalues)
    if chebyshev_rounds(spectrum.bounds, _TOLERANCES[0]) > _MOST_RITZ_VALUES:
        return None
    steps = 2 * chebyshev_rounds(spectrum.bounds, _AIM)
    return SpectralLines.of_ritz_values(spectrum, min(steps, _MOST_RITZ_VALUES))


def _degree(lines: SpectralLines, spectrum: Spectrum) -> int:
    """The most rounds that a table may need. Each pass over the lines gains a digit or more."""
    return min(chebyshev_rounds(spectrum.bounds, _AIM) + 1, _MOST_PASSES * len(lines.distances))


def _tried_table(setting: Setting, lines: SpectralLines) -> Floats | None:
    """The rows (a, c) of the least blurred table that converges, unless `fitted` is faster."""
    network, distinct = setting.network, len(lines.distances)
    degree = _degree(lines, network.spectrum)
    if len(network) * (degree if lines.widths.any() else min(degree, distinct)) > _MOST_WORK:
        warn("this network is too large for fitted-exact to try its table, so it runs as fitted.")
        return None
    trial = _Trial(network)
    for blur in _BLURS:
        table, errors = trial.follow(_least_squares(*lines.rule(blur, degree), degree), distinct)
        if errors[-1] <= _TOLERANCES[-1]:
            rival = itertools.chain([1.0], trial.errors(FITTED.schedule(setting, len(table))))
            return table if _is_never_behind(errors, rival) else None
    return None


def _is_never_behind(errors: Floats, rival: Iterable[float]) -> bool:
    """Whether the errors meet each tolerance no later than the rival's."""
    return not any(
        its <= tolerance < own
        for own, its in zip(np.minimum.accumulate(errors), rival, strict=True)
        for tolerance in _TOLERANCES
    )


def _least_squares(distances: Floats, weights: Floats, count: int) -> Iterator[tuple[Pair, float]]:
    """Each round's (a, c) for the P_n that minimise Σ weight·P_n(1 − distance)², and its root.

    This is the method of conjugate residuals on a diagonal matrix.
    """
    residual, direction = np.sqrt(weights / weights.sum()), np.zeros_like(distances)
    a, before = 1.0, math.inf
    for _ in range(count):
        slope = distances * residual
        energy = float(slope @ residual)
        direction *= energy / before
        direction += slope
        if not (length := float(direction @ direction)) or not energy:
            return
        a, c, before = energy / length, energy / length * energy / before / a, energy
        residual -= a * direction
        yield (a, c), math.sqrt(residual @ residual)


class _Trial:
    """Runs on the network itself, rounding included, from seeded white noise with no mean."""

    def __init__(self, network: Network) -> None:
        spectrum, size = network.spectrum, len(network)
        count = min(max(1, _PROBED_VALUES // size), _MOST_PROBES)
        probes = np.random.default_rng(20220222).standard_normal((size, count))
        if not spectrum.is_leaky:
            shares = None if spectrum.fixed is None else spectrum.fixed**2
            probes -= np.average(probes, axis=0, weights=shares)
        self._probes, self._pull = probes / np.linalg.norm(probes), _pull(network)

    def errors(self, pairs: Iterable[Pair]) -> Iterator[float]:
        """The relative error after each of these rounds."""
        x, change = self._probes.copy(), np.zeros_like(self._probes)
        for a, c in pairs:
            change *= c
            change += a * self._pull(x)
            x += change
            yield float(np.linalg.norm(x))

    def follow(self, plan: Iterator[tuple[Pair, float]], distinct: int) -> tuple[Floats, Floats]:
        """The planned rounds as far as they help, and the errors after 0, 1, … of them."""
        planned, run = itertools.tee(plan)
        measured = self.errors(pair for pair, _ in run)
        table, errors = [], [1.0]
        for (pair, foreseen), error in zip(planned, measured, strict=True):
            if not error <= _ASTRAY * max(foreseen, min(errors[-1], _EXACT)):
                break
            table.append(pair)
            errors.append(error)
            if error <= (_EXACT if len(table) >= distinct else _AIM):
                break
        best = int(np.argmin(errors))
        return np.array(table[:best]), np.array(errors[: best + 1])


def _pull(network: Network) -> Callable[[Floats], Floats]:
    """x → W x − x. Across a weak link it is summed from differences, as nodes do, or it is lost."""
    identity = scipy.sparse.eye_array(len(network), format="csr")
    if network.gap > _WEAK_GAP or network.spectrum.is_leaky:
        return (network.matrix - identity).dot
    arcs = network.matrix.tocoo()
    differences = identity[arcs.col] - identity[arcs.row]
    weighted = (identity[arcs.row] * arcs.data[:, None]).T.tocsr()
    return lambda x: weighted @ (differences @ x)
