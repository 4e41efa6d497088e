"""``fitted-exact``: the polynomial of least expected error on the true eigenvalues of W.

With k distinct eigenvalues below 1, that of degree k vanishes on them all. But it is so steep at
the outer ones that rounding can make it diverge. So each eigenvalue is blurred a little, and the
table is tried on the network itself before it is used. One that fails gives way to `fitted`.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import single_threaded_blas
from spectralgossip._base.errors import warn
from spectralgossip._base.weak_cache import weak_cache
from spectralgossip.algorithms.base import Advice, PolynomialAlgorithm, PolynomialStep, Setting
from spectralgossip.algorithms.polynomial.chebyshev import chebyshev_rounds
from spectralgossip.algorithms.polynomial.fitted import FITTED
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectral_lines import SpectralLines
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.base import Steps

# The widths to which each eigenvalue is blurred, tried in turn: a wider one is safer, and slower.
_BLURS = (2e-14, 1e-12, 1e-10)
# A table ends at this error, which is about the level of rounding.
_FINAL_ERROR = 1e-13
# After a round for each distinct eigenvalue, this error counts as the exact mean.
_EXACT_ERROR = 1e-10
# A table must reach these errors no later than `fitted` does.
_TOLERANCES = (1e-6, 1e-9)
# Rounding has taken over once a test run's error is this many times the predicted one.
_MOST_EXCESS = 1e3
# Below this gap, forming W x − x by subtraction cancels the digits that a weak link carries.
_WEAK_GAP = 1e-5
# A test run has enough signals for about this many values, so that its error is steady.
_PROBED_VALUES = 2**13
_MOST_PROBES = 16
# The cost of the Ritz values grows as the square of their number, or faster.
_MOST_RITZ_VALUES = 2500
# Each pass over the eigenvalues gains a digit or more, so this is twice what float64 can use.
_MOST_PASSES = 30
# The most nodes × rounds in a test run, which then takes minutes.
_MOST_WORK = 10**10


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
    """``fitted-exact``: ``fitted`` for the exact spectrum, restarted periodically. ::

        x_n = P_n(W) x_0,    where P_n minimises Σ P_n(λ)² over W's eigenvalues, with P_n(1) = 1

    With k distinct eigenvalues below 1, the mean is exact after k rounds, which the literature
    calls finite-time consensus. The coefficients are those of the conjugate residual method
    (Stiefel, 1955) on the eigenvalues. They are tested on the network first, and if that run
    diverges or is slower, those of ``fitted`` are used.

    Use it for the fewest rounds on perfect links, in float64. Even rare faults make it diverge.
    """

    name = "fitted-exact"
    requirements = replace(PolynomialAlgorithm.requirements, needs_spectrum=True)
    advice = _FittedExactAdvice()

    def steps(self, setting: Setting, count: int) -> Steps:
        if (table := _tested_table(setting.network)) is None:
            return FITTED.steps(setting, count)
        a, c = (np.resize(column, count) for column in table.T)
        return Steps(a, 1 - a + c, c)


FITTED_EXACT = FittedExact()


def predicted_rounds(lines: SpectralLines, spectrum: Spectrum, tolerance: float) -> int:
    """The rounds in which it should meet the tolerance on white noise, found without a test run."""
    degree = _degree(lines, spectrum)
    errors = (error for _, error in _least_squares(*lines.rule(_BLURS[0], degree), degree))
    return next((n for n, error in enumerate(errors, 1) if error <= tolerance), degree)


def _lines(spectrum: Spectrum) -> SpectralLines | None:
    """The eigenvalues, or else Ritz values; or None if a run needs more rounds than those."""
    if spectrum.eigenvalues is not None:
        return SpectralLines.of_eigenvalues(spectrum.eigenvalues)
    if chebyshev_rounds(spectrum.bounds, _TOLERANCES[0]) > _MOST_RITZ_VALUES:
        return None
    steps = 2 * chebyshev_rounds(spectrum.bounds, _FINAL_ERROR)
    return SpectralLines.of_ritz_values(spectrum, min(steps, _MOST_RITZ_VALUES))


def _degree(lines: SpectralLines, spectrum: Spectrum) -> int:
    """The most rounds that a table may need."""
    return min(
        chebyshev_rounds(spectrum.bounds, _FINAL_ERROR) + 1, _MOST_PASSES * len(lines.distances)
    )


@weak_cache
def _tested_table(network: Network) -> Floats | None:
    """The rows (a, c) of the least blurred table that converges, or None if `fitted` is faster."""
    if (lines := _lines(network.spectrum)) is None:
        return None
    distinct = len(lines.distances)
    degree = _degree(lines, network.spectrum)
    if len(network) * (degree if lines.widths.any() else min(degree, distinct)) > _MOST_WORK:
        warn("this network is too large for fitted-exact to try its table, so it runs as fitted.")
        return None
    with single_threaded_blas():
        test = _TestRun(network)
        for blur in _BLURS:
            plan = _least_squares(*lines.rule(blur, degree), degree)
            table, errors = test.follow(plan, distinct)
            if errors[-1] <= _TOLERANCES[-1]:
                fitted_steps = FITTED.schedule(Setting(network=network), len(table))
                fitted_errors = itertools.chain([1.0], test.errors(fitted_steps))
                return table if _is_never_behind(errors, fitted_errors) else None
    return None


def _is_never_behind(errors: Floats, rival_errors: Iterable[float]) -> bool:
    """Whether the errors meet each tolerance no later than the rival's."""
    return not any(
        rival <= tolerance < own
        for own, rival in zip(np.minimum.accumulate(errors), rival_errors, strict=True)
        for tolerance in _TOLERANCES
    )


def _least_squares(
    distances: Floats, weights: Floats, count: int
) -> Iterator[tuple[PolynomialStep, float]]:
    """Each round's (a, c) for the P_n that minimise Σ weight·P_n(1 − distance)², and the error.

    This is the method of conjugate residuals on a diagonal matrix.
    """
    residual, direction = np.sqrt(weights / weights.sum()), np.zeros_like(distances)
    a, last_energy = 1.0, math.inf
    for _ in range(count):
        slope = distances * residual
        energy = float(slope @ residual)
        direction *= energy / last_energy
        direction += slope
        if not (length := float(direction @ direction)) or not energy:
            return
        a, c = energy / length, energy / length * energy / last_energy / a
        last_energy = energy
        residual -= a * direction
        yield PolynomialStep(a, c), math.sqrt(residual @ residual)


class _TestRun:
    """Runs on the network itself, rounding included, from seeded white noise with no mean."""

    def __init__(self, network: Network) -> None:
        spectrum, size = network.spectrum, len(network)
        count = min(max(1, _PROBED_VALUES // size), _MOST_PROBES)
        probes = np.random.default_rng(20220222).standard_normal((size, count))
        if not spectrum.is_leaky:
            shares = None if spectrum.stationary is None else spectrum.stationary**2
            probes -= np.average(probes, axis=0, weights=shares)
        self._probes, self._pull = probes / np.linalg.norm(probes), _pull(network)

    def errors(self, steps: Iterable[PolynomialStep]) -> Iterator[float]:
        """The relative error after each of these rounds."""
        x, change = self._probes.copy(), np.zeros_like(self._probes)
        for a, c in steps:
            change *= c
            change += a * self._pull(x)
            x += change
            yield float(np.linalg.norm(x))

    def follow(
        self, plan: Iterator[tuple[PolynomialStep, float]], distinct: int
    ) -> tuple[Floats, Floats]:
        """The planned rounds as far as they help, and the errors after 0, 1, … of them."""
        planned, run = itertools.tee(plan)
        measured = self.errors(step for step, _ in run)
        table, errors = [], [1.0]
        for (step, predicted), error in zip(planned, measured, strict=True):
            if not error <= _MOST_EXCESS * max(predicted, min(errors[-1], _EXACT_ERROR)):
                break
            table.append(step)
            errors.append(error)
            if error <= (_EXACT_ERROR if len(table) >= distinct else _FINAL_ERROR):
                break
        best = int(np.argmin(errors))
        return np.array(table[:best]), np.array(errors[: best + 1])


def _pull(network: Network) -> Callable[[Floats], Floats]:
    """The map x → W x − x. With a weak link it sums differences, as nodes do, to keep digits."""
    identity = scipy.sparse.eye_array(len(network), format="csr")
    if network.gap > _WEAK_GAP or network.spectrum.is_leaky:
        return (network.matrix - identity).dot
    arcs = network.matrix.tocoo()
    differences = identity[arcs.col] - identity[arcs.row]
    weighted = (identity[arcs.row] * arcs.data[:, None]).T.tocsr()
    return lambda x: weighted @ (differences @ x)
