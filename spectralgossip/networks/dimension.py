"""The spectral dimension d: the share of eigenvalues within E of 1 scales as E^(d/2)."""

from typing import NamedTuple

import numpy as np

from ..inputs.arrays import Floats
from .spectra import Spectrum

LARGEST_DIMENSION = 20.0
"""Stands for no power law at all, as on a complete graph."""

_LEAST_SHARE = 0.003
_LEAST_EIGENVALUES = 4
_WINDOW_RATIO = 16
_POINTS = 40


class PowerLaw(NamedTuple):
    """share ≈ factor · E^(dimension/2), fitted for E in the window."""

    dimension: float
    factor: float
    window: tuple[float, float]


def fit_power_law(spectrum: Spectrum) -> PowerLaw:
    """Least squares on logarithmic axes, over the shares from 0.3% to 4.8%.

    On a small network the window starts at the fourth eigenvalue, and ends by the median.
    """
    least = min(max(_LEAST_SHARE, _LEAST_EIGENVALUES / spectrum.size), 1 / 8)
    shares = np.geomspace(least, min(_WINDOW_RATIO * least, 1 / 2), _POINTS)
    distances = _distances_at(spectrum, shares)
    slope = np.polyfit(np.log(shares), np.log(distances), 1)[0]
    dimension = 2 / max(float(slope), 2 / LARGEST_DIMENSION)
    factor = np.exp(np.mean(np.log(shares) - dimension / 2 * np.log(distances)))
    return PowerLaw(dimension, float(factor), (float(distances[0]), float(distances[-1])))


def spectral_curve(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """Distances E from 1, and the share of the eigenvalues that are within each."""
    shares = np.geomspace(max(1 / spectrum.size, _LEAST_SHARE / 2), 1, _POINTS)
    return _distances_at(spectrum, shares), shares


def _distances_at(spectrum: Spectrum, shares: Floats) -> Floats:
    """The quantiles of 1 − λ. Half of a node's weight counts as nearer than the node."""
    rules = [
        (np.log(np.maximum(1 - nodes[::-1], np.finfo(float).eps)), weights[::-1])
        for nodes, weights in spectrum.quadratures()
    ]
    grid = np.sort(np.hstack([nodes for nodes, _ in rules]))
    within = np.mean([np.interp(grid, x, np.cumsum(w) - w / 2) for x, w in rules], axis=0)
    return np.exp(np.interp(shares, within, grid))
