"""``fitted``: the polynomials that are orthogonal for the network's own spectral measure."""

import math
import weakref
from dataclasses import dataclass, replace

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.base import Steps
from spectralgossip.polynomials.orthogonal import mapped_steps, monic_of_reflections

# σ is smoothed by keeping this many Chebyshev moments for each 1 / √gap, which is the scale of the
# rounds in a run. More would follow σ more closely, at the cost of more products with W.
_RESOLUTION = 24
_FEWEST_MOMENTS = 64
# This much of Chebyshev's weight is added to σ, so that P_n is small where σ has little mass too.
_FLOOR = 1e-3
# An interval narrower than this share of the gap is one eigenvalue, as on a complete graph.
_NARROWEST = 1e-9

_longest_reflections: weakref.WeakKeyDictionary[Spectrum, Floats] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Fitted(PolynomialAlgorithm):
    """``fitted``: the polynomial iteration of least expected error on white noise. ::

        x_n = P_n(W) x_0,    where P_n minimises ∫ P_n² dσ with P_n(1) = 1

    σ is the distribution of W's eigenvalues, and these P_n are orthogonal for (1 − λ) dσ (Berthier,
    Bach and Gaillard, 2020). Optimisation calls this average-case acceleration. Here σ is smoothed
    and given a floor first, so that P_n is small on all of [λ_min, λ₂], and converges from any
    values.

    It is the default on a fixed network with perfect links. It needs all of W once, beforehand.
    """

    name = "fitted"
    requirements = replace(PolynomialAlgorithm.requirements, needs_spectrum=True)

    def steps(self, setting: Setting, count: int) -> Steps:
        spectrum = setting.network.spectrum
        monic = monic_of_reflections(fitted_reflections(spectrum, 2 * count), count)
        return mapped_steps(monic, spectrum.bounds)


FITTED = Fitted()


def fitted_reflections(spectrum: Spectrum, wanted: int) -> Floats:
    """The first reflection coefficients of the smoothed (1 − λ) dσ. They depend on W alone.

    Each needs only the moments before it, so a short table costs little however small the gap.
    """
    bounds = spectrum.bounds
    if bounds.half_width < _NARROWEST * bounds.gap:
        return np.empty(0)
    relative_gap = bounds.gap / bounds.half_width
    resolved = max(math.ceil(_RESOLUTION / math.sqrt(relative_gap)), _FEWEST_MOMENTS)
    total = spectrum.known_moments(resolved)
    count = min(wanted + 1, 2 * total - 1)
    reflections = _longest_reflections.get(spectrum)
    if reflections is None or len(reflections) < count - 1:
        moments = np.zeros(count + 1)
        known = min(count + 1, total)
        moments[:known] = (
            spectrum.chebyshev_moments(resolved, known) * _jackson_kernel(total)[:known]
        )
        moments[0] += _FLOOR
        # 1 − λ is a multiple of 1 + relative_gap − t, and 2 t T_k = T_{k−1} + T_{k+1}.
        padded = np.hstack([moments[1], moments])
        weighted = (1 + relative_gap) * padded[1:-1] - (padded[:-2] + padded[2:]) / 2
        reflections = _longest_reflections[spectrum] = _levinson(weighted)
    return reflections


def _jackson_kernel(count: int) -> Floats:
    """Damping factors that keep a truncated Chebyshev series positive."""
    k, angle = np.arange(count), math.pi / (count + 1)
    return ((count + 1 - k) * np.cos(k * angle) + np.sin(k * angle) / math.tan(angle)) / (count + 1)


def _levinson(moments: Floats) -> Floats:
    """The reflection coefficients of the measure with these moments, by Schur's algorithm."""
    forward, backward = moments[1:], moments[:-1]
    reflections = np.empty(len(forward))
    for k in range(len(reflections)):
        reflection = reflections[k] = forward[0] / backward[0]
        forward, backward = (
            forward[1:] - reflection * backward[1:],
            backward[:-1] - reflection * forward[:-1],
        )
    return reflections
