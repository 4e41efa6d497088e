"""The distribution of W's eigenvalues, from weighted samples of them."""

from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats

RESOLUTION = 1 / 200
"""The half-width of the triangle by which a density is smoothed."""

# An eigenvalue this little above λ is λ but for rounding, as those of a flat band are.
_ROUNDING = 1e-11


class DensityOfStates(NamedTuple):
    """How W's spectrum is distributed, at some real numbers λ.

    >>> states = DensityOfStates.of_samples(np.array([0.5, 1, 0.5, 0]), 1 / 4, np.array([0.4, 0.5]))
    >>> states.cumulative.tolist(), states.density.round(6).tolist(), states.least
    ([0.25, 0.75], [0.0, 100.0], 0.0)
    """

    cumulative: Floats
    """The share of the spectrum at or below each λ."""
    density: Floats
    """Its derivative, smoothed by a triangle of half-width `RESOLUTION`."""
    least: float
    """The least eigenvalue."""

    @classmethod
    def of_samples(cls, samples: Floats, weights: Floats | float, at: Floats) -> "DensityOfStates":
        """The distribution that has these weights at the `samples`, evaluated `at` some numbers."""
        if np.ndim(weights):
            order = samples.argsort()
            samples, weights = samples[order], np.asarray(weights)[order]
            shares = np.append(0, np.cumsum(weights))
        else:
            samples, shares = np.sort(samples), np.arange(len(samples) + 1) * weights
        moments = np.append(0, np.cumsum(weights * samples))
        left, middle, right = samples.searchsorted([at - RESOLUTION, at, at + RESOLUTION])
        # The triangle rises over the samples from left to middle, and falls from there to right.
        rising = moments[middle] - moments[left]
        rising -= (at - RESOLUTION) * (shares[middle] - shares[left])
        falling = (at + RESOLUTION) * (shares[right] - shares[middle])
        falling -= moments[right] - moments[middle]
        return cls(
            np.minimum(shares[samples.searchsorted(at + _ROUNDING)], 1),
            np.maximum(rising + falling, 0) / RESOLUTION**2,
            float(samples[0]),
        )
