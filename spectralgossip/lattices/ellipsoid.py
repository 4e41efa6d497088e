"""The radial coordinate ⟨v, Q⁻¹v⟩ of lattice sites, exact where it decides a side."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..inputs.arrays import Floats
from .filters import Lattice

_EXACT_BELOW = 1e-4


class Ellipsoid:
    """The quadratic form of Q⁻¹, as a sum of squares: Σ_i (Σ_{j≤i} M_ij v_j)² / D_i."""

    def __init__(self, lattice: Lattice) -> None:
        # Gaussian elimination in fractions: M Q Mᵀ = D.
        dim = lattice.dim
        rows = [
            [*row, *(Fraction(i == j) for j in range(dim))]
            for i, row in enumerate(lattice.exact_covariance)
        ]
        for i, pivot in enumerate(rows):
            for row in rows[i + 1 :]:
                ratio = row[i] / pivot[i]
                row[:] = [entry - ratio * other for entry, other in zip(row, pivot, strict=True)]
        self._squares = [(1 / row[i], row[dim : dim + i + 1]) for i, row in enumerate(rows)]

    def sq_distance(self, sites: Sequence[Any]) -> Floats:
        """⟨v, Q⁻¹v⟩, for v given as d arrays that broadcast."""
        total: Any = 0.0
        for weight, mix in self._squares:
            combination = sum(float(m) * v for m, v in zip(mix, sites, strict=False) if m)
            total = total + float(weight) * combination**2
        return total

    def depth(self, sites: Sequence[Any], n: int) -> Floats:
        """1 − ⟨v, Q⁻¹v⟩/n². Sites lie exactly on the ellipsoid, so near it this uses integers."""
        depth = 1 - self.sq_distance(sites) / n**2
        close = np.nonzero(np.abs(depth) < _EXACT_BELOW)
        exact = [np.broadcast_to(v, depth.shape)[close].astype(object) for v in sites]
        terms = []
        for weight, mix in self._squares:
            scale = math.lcm(*(m.denominator for m in mix))
            combination = sum(int(m * scale) * v for m, v in zip(mix, exact, strict=False))
            terms.append((weight / scale**2, combination**2))
        common = math.lcm(*(weight.denominator for weight, _ in terms))
        total = sum(int(weight * common) * square for weight, square in terms)
        depth[close] = (common * n**2 - total) / (common * n**2)
        return depth
