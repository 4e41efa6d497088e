"""A network's spectrum as lines: its distinct eigenvalues, or intervals around Ritz values."""

from typing import NamedTuple

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip.networks.spectra.spectrum import Spectrum

# A dense solver's copies of one repeated eigenvalue differ by less than this: 100 roundings.
_SAME_EIGENVALUE = 2e-14
# A few points for each line make the polynomial small across its width, and not just at its centre.
_MIN_POINTS_PER_LINE = 4


class SpectralLines(NamedTuple):
    """Intervals that hold the eigenvalues below 1, by ascending distance 1 − λ.

    >>> lines = SpectralLines.of_eigenvalues(np.array([-0.5, 0.25, 0.25, 0.25]))
    >>> lines.distances.tolist(), lines.shares.tolist()
    ([0.75, 1.5], [0.75, 0.25])
    """

    distances: Floats
    """1 − λ at the centre of each line."""
    shares: Floats
    """The share of the eigenvalues that each line holds."""
    widths: Floats
    """The half-width of each line: how far from its centre the eigenvalues may lie."""

    @classmethod
    def of_eigenvalues(cls, eigenvalues: Floats) -> "SpectralLines":
        """A line for each distinct one of these ascending eigenvalues."""
        distances = 1 - eigenvalues[::-1]
        is_apart = np.diff(distances) > np.minimum(_SAME_EIGENVALUE, distances[1:] / 4)
        starts = np.flatnonzero(np.hstack([True, is_apart]))
        counts = np.diff(starts, append=len(distances))
        centres = distances[starts + counts // 2]
        return cls(centres, counts / len(distances), np.zeros(len(starts)))

    @classmethod
    def of_ritz_values(cls, spectrum: Spectrum, steps: int) -> "SpectralLines":
        """A line for each Ritz value, as wide as its residual, or as the spacing if less."""
        values, shares, residuals = (each[::-1] for each in spectrum.ritz_values(steps))
        distances = np.maximum(1 - values, spectrum.bounds.gap / 2)
        spacings = np.diff(distances)
        widest_spacing = np.maximum(np.hstack([0, spacings]), np.hstack([spacings, 0]))
        # The probe may by chance almost miss an eigenvector that the user's values contain, so each
        # line gets at least the share of one eigenvalue.
        return cls(distances, shares + 1 / spectrum.size, np.minimum(residuals, widest_spacing))

    def rule(self, blur: float, degree: int) -> tuple[Floats, Floats]:
        """A quadrature rule for the lines, each widened by `blur`: its points 1 − λ, and weights.

        A line must have more points than a polynomial of this degree can put roots in it, or the
        polynomial would vanish on the points and be large between them. Roots follow the arcsine
        law of the whole range, so each line gets its share of `degree` under that law, and a few
        more. Within a line they are Chebyshev points.
        """
        if not blur and not self.widths.any():
            return self.distances, self.shares
        widths = np.minimum(self.widths + blur, self.distances / 4)
        low, high = self.distances[0] - widths[0], self.distances[-1] + widths[-1]
        angles = np.arccos(np.clip((low + high - 2 * self.distances) / (high - low or 1), -1, 1))
        padded = np.hstack([0, angles, np.pi])
        counts = _MIN_POINTS_PER_LINE + (degree * (padded[2:] - padded[:-2]) / np.pi).astype(int)
        line = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        offsets = np.cos(np.pi * (place + 0.5) / counts[line])
        return self.distances[line] + widths[line] * offsets, (self.shares / counts)[line]
