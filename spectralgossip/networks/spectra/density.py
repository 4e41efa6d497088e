"""The density of states of a sparse W: exact, or by stochastic Lanczos quadrature."""

import math

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.spectra.eigensolvers import ritz_rule
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.polynomials.density_of_states import DensityOfStates

# With this many entries in all the probes, a share has a standard error of 1.4e-3 at most.
_PROBE_ENTRIES = 2**18
_STEPS = 500
# A Ritz value that stands for a stretch of the spectrum is spread over this many points.
_POINTS_PER_STRETCH = 16
# One that is this many times as heavy as its neighbours stands for a repeated eigenvalue.
_ATOM_RATIO = 3


def network_states(spectrum: Spectrum, at: Floats) -> DensityOfStates:
    """The distribution of all the eigenvalues of W, with the mean's, `at` some numbers.

    It is exact if the eigenvalues are cheap to find. Otherwise each random probe gives a Gauss rule
    for it, and their mean is within 1e-2.
    """
    size, ones = spectrum.size, [] if spectrum.is_leaky else [1.0]
    if (known := spectrum.cheap_eigenvalues) is not None:
        return DensityOfStates.of_samples(np.append(known, ones), 1 / size, at)
    lanczos = spectrum.lanczos(math.ceil(_PROBE_ENTRIES / size))
    rules = [ritz_rule(each) for each in lanczos.tridiagonals(_STEPS)]
    samples, weights = np.hstack([_spread(*rule) for rule in rules])
    weights *= (1 - len(ones) / size) / len(rules)
    states = DensityOfStates.of_samples(
        np.append(samples, ones), np.append(weights, np.divide(ones, size)), at
    )
    return states._replace(least=min(float(values[0]) for values, _, _ in rules))


def _spread(values: Floats, weights: Floats, residuals: Floats) -> Floats:
    """Samples and their weights, as two rows, for the eigenvalues behind a Gauss rule.

    A Ritz value stands for those up to half-way to its neighbours, or within its residual. But a
    heavy one is a repeated eigenvalue, which its neighbours have pulled aside by about their
    distance times their relative weight. It is moved down by that, to count at the eigenvalue.
    """
    spacings, padded = np.diff(values, prepend=values[0], append=values[-1]), np.pad(weights, 1)
    below, above = (np.minimum(each / 2, residuals) for each in (spacings[:-1], spacings[1:]))
    neighbours = np.maximum(padded[:-2], padded[2:])
    is_atom = weights > _ATOM_RATIO * neighbours
    pull = np.maximum(below, above)[is_atom] * neighbours[is_atom] / weights[is_atom]
    below[is_atom], above[is_atom] = pull, -pull
    places = (np.arange(_POINTS_PER_STRETCH) + 0.5) / _POINTS_PER_STRETCH
    samples = (values - below)[:, np.newaxis] + np.outer(below + above, places)
    return np.array([samples.ravel(), np.repeat(weights / len(places), len(places))])
