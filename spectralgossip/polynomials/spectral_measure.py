"""The spectral measure σ of a topology: how the eigenvalues of its W are distributed.

On a lattice it is the law of the symbol ω̂(ξ) for a uniform ξ. On a network it is the share of the
eigenvalues other than 1. Either way, ∫ P² dσ is what remains of white noise after P(W).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats


class SpectralMeasure(NamedTuple):
    """A quadrature rule for σ: points of [−1, 1], and their weights.

    A point is λ = 1 − 2·distance, or λ = −1 + 2·distance where it is `far`. That is how a
    `Polynomial` takes points, since rounding λ itself near ±1 would cost n²ε.

    >>> measure = SpectralMeasure.of_eigenvalues(np.array([-1.0, 0.5]), np.array([0.5, 0.5]))
    >>> measure.distance.tolist(), measure.eigenvalues.tolist()
    ([0.0, 0.25], [-1.0, 0.5])
    """

    distance: Floats
    far: NDArray[np.bool_]
    weights: Floats

    @classmethod
    def of_eigenvalues(cls, eigenvalues: Floats, weights: Floats) -> SpectralMeasure:
        """The measure with these atoms."""
        return cls((1 - np.abs(eigenvalues)) / 2, eigenvalues < 0, weights)

    @property
    def eigenvalues(self) -> Floats:
        """The points λ."""
        return np.where(self.far, -1, 1) * (1 - 2 * self.distance)
