"""A network's spectrum as lines: its distinct eigenvalues, or as much of them as can be known."""

from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.spectra.spectrum import Spectrum

_SAME = 2e-14
_FEWEST_POINTS = 4


class SpectralLines(NamedTuple):
    """Intervals that hold the eigenvalues below 1, by ascending distance 1 − λ.

    >>> lines = SpectralLines.of_eigenvalues(np.array([-0.5, 0.25, 0.25, 0.25]))
    >>> lines.distances.tolist(), lines.shares.tolist()
    ([0.75, 1.5], [0.75, 0.25])
    """

    distances: Floats
    shares: Floats
    """The share of the eigenvalues that each stands for."""
    widths: Floats
    """How far from its centre they may lie."""

    @classmethod
    def of_eigenvalues(cls, eigenvalues: Floats) -> "SpectralLines":
        """A line for each distinct one of these ascending eigenvalues."""
        distances = 1 - eigenvalues[::-1]
        is_apart = np.diff(distances) > np.minimum(_SAME, distances[1:] / 4)
        starts = np.flatnonzero(np.hstack([True, is_apart]))
        counts = np.diff(starts, append=len(distances))
        centres = distances[starts + counts // 2]
        return cls(centres, counts / len(distances), np.zeros(len(starts)))

    @classmethod
    def of_ritz_values(cls, spectrum: Spectrum, steps: int) -> "SpectralLines":
        """A line for each Ritz value: sharp if it has converged, and else as wide as its cell."""
        values, shares, residuals = (each[::-1] for each in spectrum.ritz_values(steps))
        distances = np.maximum(1 - values, spectrum.bounds.gap / 2)
        spaces = np.diff(distances)
        cells = np.maximum(np.hstack([0, spaces]), np.hstack([spaces, 0]))
        # A probe may by chance be nearly blind to one eigenvalue, which other values are not.
        return cls(distances, shares + 1 / spectrum.size, np.minimum(residuals, cells))

    def rule(self, blur: float, degree: int) -> tuple[Floats, Floats]:
        """Distances and weights that stand for the lines, each widened by `blur`.

        A polynomial of this degree comes back to a lone line again and again. So a line has more
        points than it could be given roots: by its share of the arcsine law of the whole range.
        """
        if not blur and not self.widths.any():
            return self.distances, self.shares
        widths = np.minimum(self.widths + blur, self.distances / 4)
        low, high = self.distances[0] - widths[0], self.distances[-1] + widths[-1]
        angles = np.arccos(np.clip((low + high - 2 * self.distances) / (high - low or 1), -1, 1))
        padded = np.hstack([0, angles, np.pi])
        counts = _FEWEST_POINTS + (degree * (padded[2:] - padded[:-2]) / np.pi).astype(int)
        line = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        offsets = np.cos(np.pi * (place + 0.5) / counts[line])
        return self.distances[line] + widths[line] * offsets, (self.shares / counts)[line]
