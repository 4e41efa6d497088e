"""The bands of a symmetric lattice at any wave vectors, with their frequencies and group speeds."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices
from spectralgossip.lattices.lattice import Lattice

# Where bands meet, or θ is 0 or π, θ has no gradient. So it is taken this far to one side.
_ASIDE = 1e-8
# Even there sin θ stays below this only on a band that is flat at −1.
_LEAST_SINE = 1e-13
_ROUNDING = 1e-9


class Dispersion(NamedTuple):
    """Arrays over (band, point), from the highest band down."""

    bands: Floats
    """The eigenvalues λ of W(ξ)."""
    frequency: Floats
    """θ = arccos λ."""
    group_speed: Floats
    """√⟨∇θ, Q⁻¹∇θ⟩."""


def dispersion(lattice: Lattice, xi: Floats) -> Dispersion:
    """The bands at the rows of `xi`.

    >>> import spectralgossip as sg
    >>> np.round(dispersion(sg.lattice("line"), np.array([[0], [np.pi / 3]])), 4).tolist()
    [[[1.0, 0.5]], [[0.0, 1.0472]], [[1.0, 1.0]]]
    """
    result = np.empty((3, len(xi), lattice.sites))
    aside = _ASIDE / np.sqrt(np.arange(2, lattice.dim + 2))
    inverse = np.linalg.inv(lattice.covariance)
    for block in block_slices(len(xi), lattice.sites * len(lattice.bonds)):
        values, angles, _ = _bloch_waves(lattice, xi[block])
        _, near, slopes = _bloch_waves(lattice, xi[block] + aside)
        lengths, sines = np.sqrt(((slopes @ inverse) * slopes).sum(axis=-1)), np.sin(near)
        speeds = np.divide(lengths, sines, out=np.zeros_like(sines), where=sines > _LEAST_SINE)
        result[:, block] = values, angles, speeds
    return Dispersion(*result.transpose(0, 2, 1)[:, ::-1].copy())


def lowest_band_near(lattice: Lattice, start: Floats) -> float:
    """The minimum of the lowest band that a descent from the wave vector `start` reaches."""

    def value_and_slope(xi: Floats) -> tuple[float, Floats]:
        values, _, slopes = _bloch_waves(lattice, xi[np.newaxis])
        return values[0, 0], slopes[0, 0]

    return float(scipy.optimize.minimize(value_and_slope, start, jac=True, tol=1e-10).fun)


def _bloch_waves(lattice: Lattice, xi: Floats) -> tuple[Floats, Floats, Floats]:
    """λ and θ over (point, band), in ascending order of λ; and ∇λ along a further axis.

    With the eigenvector φ, 1 ∓ λ = ½ Σ w |φ_a ∓ exp(i⟨ξ,o⟩) φ_b|² over the bonds, which has no
    cancellation, and ∇λ = φᴴ ∇W φ (Hellmann and Feynman).
    """
    sources, targets, offsets, masses, _ = lattice.bond_arrays
    phases = np.exp(1j * (xi @ offsets.T))
    matrix = np.zeros((len(xi), lattice.sites, lattice.sites), dtype=complex)
    np.add.at(matrix.transpose(1, 2, 0), (sources, targets), (masses * phases).T)
    values, vectors = np.linalg.eigh(matrix)
    here, there = vectors[:, sources], phases[..., np.newaxis] * vectors[:, targets]
    sines, cosines = (np.sqrt(masses @ np.abs(here - sign * there) ** 2) for sign in (1, -1))
    slopes = (here * there.conj()).imag.transpose(0, 2, 1) @ (masses[:, np.newaxis] * offsets)
    return np.clip(values, -1, 1), 2 * np.arctan2(sines, cosines), slopes


def symmetry_path(lattice: Lattice) -> Floats:
    """Wave vectors from 0 to the nearest face of the Brillouin zone, on to a corner, and back.

    Each step goes to the nearest face that it is not yet on. That gives Γ X M Γ on the square
    lattice, Γ M K Γ on the triangular one, and Γ X M R Γ on the cubic one.

    >>> import spectralgossip as sg
    >>> (symmetry_path(sg.lattice("square")) / np.pi).tolist()
    [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0]]
    """
    dim, root = lattice.dim, np.linalg.cholesky(lattice.covariance)
    # The face half-way to a point g of the reciprocal lattice is ⟨k, g⟩ = |g|²/2, with k = ξ·root.
    normals = np.array(list(itertools.product((0, 1, -1), repeat=dim)))[1:, ::-1] @ root
    heights, free = (normals**2).sum(axis=1) / 2, normals.copy()
    points = [np.zeros(dim)]
    for _ in range(dim):
        lengths = np.linalg.norm(free, axis=1)
        faces = np.flatnonzero(lengths > _ROUNDING * np.sqrt(heights))
        distances = (heights - normals @ points[-1])[faces] / lengths[faces]
        nearest = np.argmax(distances <= distances.min() + _ROUNDING * np.sqrt(heights.min()))
        direction = free[faces[nearest]] / lengths[faces[nearest]]
        points.append(points[-1] + distances[nearest] * direction)
        free -= np.outer(free @ direction, direction)
    turns = np.round(np.array(points) @ np.linalg.inv(root), 14) + 0.0
    turns = turns[np.append(True, np.abs(np.diff(turns, axis=0)).max(axis=1) > _ROUNDING)]
    return 2 * math.pi * (turns if dim == 1 else np.vstack([turns, turns[0]]))
