"""A crystal in Fourier space: the bands of the matrix W(ξ), and polynomials of it.

P_n(W(ξ)) x = Σ_j P_n(λ_j) x_j, where x_j is the part of x in the band j. With two or three sites
the λ_j have closed forms, and the parts follow from Lagrange's formula. Otherwise, and where two
bands nearly meet, they come from `eigh`.

An eigenvalue near σ = ±1 must not be rounded, as that would cost n²ε. But I − σW = BᴴB, where Bφ
lists √w (φ_a − σ exp(i⟨ξ,o⟩) φ_b) over the bonds. So 1 − |λ| is the square of a singular value
of B, which has no cancellation.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices, parallel_for, single_threaded_blas
from spectralgossip.engines.fourier.frequencies import FAR_BEYOND, Angles, Axis, Block, Grid
from spectralgossip.engines.fourier.lookup import Multiplier, fastest_evaluator
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.polynomials.base import Polynomial

Complex = NDArray[np.complex128]

_NEAR_AN_END = 0.99  # Beyond this |λ|, rounding λ would cost 1 − |λ| more than two digits.
_SMALLEST_GAP = 1e-3  # Lagrange's formula divides by the gaps between bands, and loses as much.
_MOST_SITES_IN_CLOSED_FORM = 3


def apply_polynomial(
    polynomial: Polynomial, lattice: Lattice, axes: Sequence[Axis], vectors: Any
) -> Complex:
    """P_n(W(ξ)) x on the product of `axes`, with the sites first.

    `vectors` is x: the number of a site for its unit vector, one vector of sites, or one for each
    frequency. The signs are those of `rfftn` and `irfftn`.

    >>> import spectralgossip as sg
    >>> from spectralgossip.polynomials.base import Power
    >>> axes = [Axis.of(np.array([0.0, np.pi])), Axis.of(np.array([0.0]))]
    >>> abs(apply_polynomial(Power(1), sg.lattice("honeycomb"), axes, 0)[1]).round(4).tolist()
    [[1.0], [0.3333]]
    """
    grid = BandGrid(lattice, axes, along=lattice.dim - 1)
    multiplier = fastest_evaluator(polynomial, lattice, lattice.sites * math.prod(grid.shape))
    values = np.empty((lattice.sites, *grid.shape), dtype=complex)
    varying = np.reshape(vectors, values.shape) if np.ndim(vectors) > 1 else None

    def fill(block: Block) -> None:
        x = vectors if varying is None else varying[:, *block]
        grid.bands(block).apply([multiplier], x, [values[:, *block]])

    parallel_for(fill, grid.blocks())
    return values.reshape(-1, *map(len, axes))


def band_values(lattice: Lattice, axes: Sequence[Axis]) -> Floats:
    """The eigenvalues of W(ξ) on the product of `axes`. The bands come first, highest first."""
    grid = BandGrid(lattice, axes, along=lattice.dim - 1)
    values = np.empty((lattice.sites, *grid.shape))

    def fill(block: Block) -> None:
        target = values[:, *block]
        target[...] = grid.bands(block).values[::-1].reshape(target.shape)

    parallel_for(fill, grid.blocks())
    return values.reshape(-1, *map(len, axes))


def eigenvalues_of(matrix: Complex) -> Floats:
    """From Hermitian matrices over (site, site, point), ascending values over (band, point)."""
    if len(matrix) == 1:
        return matrix[0].real
    if len(matrix) > _MOST_SITES_IN_CLOSED_FORM:
        return np.asarray(np.linalg.eigvalsh(matrix.transpose(2, 0, 1)).T, float)
    values = _two_roots(matrix) if len(matrix) == 2 else _three_roots(matrix)
    is_close = ~(np.diff(values, axis=0).min(axis=0) > _SMALLEST_GAP)
    values[:, is_close] = np.linalg.eigvalsh(matrix[..., is_close].transpose(2, 0, 1)).T
    return values


class BandGrid(Grid):
    """A grid of frequencies for a symmetric lattice of any number of sites."""

    def __init__(self, lattice: Lattice, axes: Sequence[Axis], *, along: int = 0) -> None:
        sources, targets, offsets, masses, _ = lattice.bond_arrays
        offsets, which = np.unique(offsets, axis=0, return_inverse=True)
        super().__init__(axes, along, 2 * offsets)
        self._sites, self._which = lattice.sites, which.ravel()
        self._bonds = (sources, targets, np.sqrt(masses / 2))
        self._places = (sources * self._sites + targets, self._step_of[self._which])
        self._masses = masses[:, np.newaxis]
        self._point_size = max(self._sites**2, len(masses) // 2)

    def strips(self) -> list[Block]:
        """Whole rows, a few at a time; or parts of the only row."""
        return super().blocks()

    def pieces(self, strip: Block) -> list[Block]:
        """A strip in blocks that are small enough for `bands`."""
        rows, columns = strip
        parts = block_slices(columns.stop - columns.start, self._point_size)
        return [(rows, slice(columns.start + p.start, columns.start + p.stop)) for p in parts]

    def blocks(self) -> list[Block]:
        """The pieces of every strip."""
        return [piece for strip in self.strips() for piece in self.pieces(strip)]

    def bands(self, block: Block) -> "Bands":
        """The bands at the frequencies of a block, in C order."""
        across, along = self.phases(block)
        height, width = across.shape[1], along.shape[1]
        factors = np.zeros((self._sites**2, len(along), height), dtype=complex)
        np.add.at(factors, self._places, self._masses * across[self._which])
        sources, targets, roots = self._bonds

        def residuals(points: NDArray[np.intp], vectors: Complex, sign: int) -> Complex:
            """B times the columns of `vectors`, which has a matrix for each of the `points`."""
            phases = across[:, points // width] * along[:, points % width][self._step_of]
            turned = sign * phases[self._which].T[..., np.newaxis] * vectors[:, targets]
            return roots[:, np.newaxis] * (vectors[:, sources] - turned)

        with single_threaded_blas():
            matrix = factors.transpose(0, 2, 1).reshape(-1, len(along)) @ along
            return Bands(matrix.reshape(self._sites, self._sites, -1), residuals)


class Bands:
    """The eigenvalues of W(ξ) at some points: `values` and their `angles`, over (band, point)."""

    def __init__(self, matrix: Complex, residuals: Callable[..., Complex]) -> None:
        self._matrix, sites = matrix, len(matrix)
        self._has_closed_form = 1 < sites <= _MOST_SITES_IN_CLOSED_FORM
        if self._has_closed_form:
            values = _two_roots(matrix) if sites == 2 else _three_roots(matrix)
            is_well_separated = (values[0] > -_NEAR_AN_END) & (values[-1] < _NEAR_AN_END)
            is_well_separated &= np.diff(values, axis=0).min(axis=0) > _SMALLEST_GAP
            self._by_eigh = by_eigh = np.flatnonzero(~is_well_separated)
        else:
            values = np.empty(matrix.shape[1:])
            self._by_eigh = by_eigh = np.arange(matrix.shape[2])
        found, self._vectors = np.linalg.eigh(matrix[..., by_eigh].transpose(2, 0, 1))
        values[:, by_eigh] = found.T
        distance = 0.5 - 0.5 * values
        far = distance > FAR_BEYOND
        is_any_far = bool(far.any())
        if is_any_far:
            np.subtract(1, distance, out=distance, where=far)
        for sign in (1, -1):
            counts = np.count_nonzero(sign * found > _NEAR_AN_END, axis=1)
            for count in np.unique(counts[counts > 0]).tolist():
                at, near = counts == count, slice(-count, None) if sign > 0 else slice(count)
                sizes, self._vectors[at, :, near] = _refined_near_end(
                    self._vectors[at, :, near], by_eigh[at], residuals, sign
                )
                distance[near, by_eigh[at]] = sizes.T / 2
        self.values, self.angles = values, Angles(distance, far if is_any_far else None)

    def split(self, x: Any) -> Complex:
        """The part of x in each band, over (band, site, point).

        x is the number of a site, for its unit vector; one vector of sites; or one for each point.
        """
        matrix, by_eigh = self._matrix, self._by_eigh
        sites = len(matrix)
        image = None
        if np.ndim(x) == 0:
            x, image = np.arange(sites) == x, matrix[:, x]
        x = np.broadcast_to(1.0 * np.reshape(x, (sites, -1)), self.values.shape)
        parts = np.empty(matrix.shape, dtype=complex)
        if self._has_closed_form:
            with np.errstate(divide="ignore", invalid="ignore"):
                self._interpolate(x, _times(matrix, x) if image is None else image, parts)
        amounts = np.einsum("paj,ap->pj", self._vectors.conj(), x[:, by_eigh])
        parts[..., by_eigh] = (self._vectors * amounts[:, np.newaxis]).transpose(2, 1, 0)
        return parts

    def shares(self, site: int) -> Floats:
        """|φ_j(site)|², over (band, point): how much of a site lies in each band."""
        return self.split(site)[:, site].real

    def apply(
        self,
        multipliers: Sequence[Multiplier],
        x: Any,
        targets: Sequence[Complex],
        sites: slice = slice(None),
    ) -> None:
        """Write f(W) x at these `sites` into a target for each multiplier f."""
        parts = self.split(x)[:, sites]
        for multiplier, target in zip(multipliers, targets, strict=True):
            values = multiplier(self.angles).astype(complex)
            target[...] = np.einsum("jp,jap->ap", values, parts).reshape(target.shape)

    def _interpolate(self, x: Any, image: Complex, parts: Complex) -> None:
        """Lagrange's formula, given Wx. Band 1 takes the rest, so that the parts sum to x."""
        low, middle, *highest = self.values
        y = image - middle * x
        if highest:
            high, z = highest[0], _times(self._matrix, y)
            np.multiply(z - high * y, 1 / ((middle - low) * (high - low)), out=parts[0])
            np.multiply(z - low * y, 1 / ((high - middle) * (high - low)), out=parts[2])
            x = x - parts[2]
        else:
            np.multiply(y, 1 / (low - middle), out=parts[0])
        np.subtract(x, parts[0], out=parts[1])


def _times(matrix: Complex, x: Any) -> Complex:
    return np.einsum("abp,bp->ap", matrix, x)


def _refined_near_end(
    vectors: Complex, points: NDArray[np.intp], residuals: Callable[..., Complex], sign: int
) -> tuple[Floats, Complex]:
    """1 − |λ| and better eigenvectors, for the bands near one end, in ascending order of λ."""
    errors = residuals(points, vectors, sign)
    if vectors.shape[2] == 1:
        return _sq_abs(errors).sum(axis=1), vectors
    # Eigenvalues that differ by less than `eigh` can tell have mixed their vectors.
    _, sizes, turns = np.linalg.svd(errors, full_matrices=False)
    return sizes[:, ::sign] ** 2, vectors @ turns[:, ::sign].conj().transpose(0, 2, 1)


def _two_roots(matrix: Complex) -> Floats:
    first, second = matrix[0, 0].real, matrix[1, 1].real
    mean, radius = (first + second) / 2, np.sqrt((first - second) ** 2 / 4 + _sq_abs(matrix[0, 1]))
    return np.stack([mean - radius, mean + radius])


def _three_roots(matrix: Complex) -> Floats:
    """The trigonometric solution of the cubic, in ascending order. A triple root is NaN."""
    mean = (matrix[0, 0].real + matrix[1, 1].real + matrix[2, 2].real) / 3
    a, b, c = (matrix[i, i].real - mean for i in range(3))
    bc, ca, ab = (_sq_abs(matrix[i, j]) for i, j in ((1, 2), (2, 0), (0, 1)))
    radius = np.sqrt((a * a + b * b + c * c) / 6 + (ab + bc + ca) / 3)
    loop = (matrix[0, 1] * matrix[1, 2] * matrix[2, 0]).real
    half_determinant = loop + (a * (b * c - bc) - b * ca - c * ab) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        angle = np.arccos(np.clip(half_determinant / (radius * radius * radius), -1, 1)) / 3
    along, across = radius * np.cos(angle), math.sqrt(3) * radius * np.sin(angle)
    return np.stack([mean - along - across, mean - along + across, mean + 2 * along])


def _sq_abs(values: Complex) -> Floats:
    return values.real**2 + values.imag**2
