"""The eigenvectors of W in a box, in whose basis P_n(W) is a multiplier.

Values have any leading batch axes, and then a crystal's site and the box's cells. So

    spectrum = basis.forward(x)                          # once
    basis.backward(basis.times(multiplier, spectrum))    # for each multiplier

applies any function of W, and the only cost which can grow with n is that of P_n itself.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import (
    block_slices,
    parallel_for,
    single_threaded_blas,
    thread_count,
)
from spectralgossip._base.resources import require_memory
from spectralgossip.engines.fourier.bands import BandGrid, apply_polynomial, band_values
from spectralgossip.engines.fourier.frequencies import Angles, Axis, Block, FrequencyGrid, real_axes
from spectralgossip.engines.fourier.lookup import evaluate_on_grid, fastest_evaluator
from spectralgossip.lattices.boxes import ABSORBING, PERIODIC, Box
from spectralgossip.polynomials.base import Polynomial

_ROUNDING = 1e-14  # A row of W whose sum is this near to 1 loses no mass.


def eigenbasis_of(box: Box) -> "Eigenbasis":
    """A transform if the box has one. Otherwise W must be symmetric, and is diagonalised."""
    if not box.has_transform:
        return ComputedBasis(box)
    if box.boundary != PERIODIC:
        return TrigonometricBasis(box)
    return PlaneWaves(box) if box.lattice.sites == 1 else BlochWaves(box)


class Eigenbasis(ABC):
    """A change of basis that makes W diagonal, or on a crystal block-diagonal.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.polynomials.base import Power
    >>> basis = eigenbasis_of(Box(lattice("line"), (3,), "periodic"))
    >>> spectrum = basis.forward(np.array([[0, 4.0, 0], [2, 0, 0]]))
    >>> abs(basis.backward(basis.times(basis.multiplier(Power(1)), spectrum))).round(9).tolist()
    [[2.0, 0.0, 2.0], [0.0, 1.0, 1.0]]
    """

    def __init__(self, box: Box) -> None:
        self.box = box
        self.cell_axes = tuple(range(-box.lattice.dim, 0))

    @abstractmethod
    def forward(self, x: Floats) -> Any:
        """The *spectrum* of x: its components along the eigenvectors."""

    @abstractmethod
    def backward(self, spectrum: Any) -> Floats:
        """The values that have this spectrum, which it may overwrite."""

    @abstractmethod
    def multiplier(self, polynomial: Polynomial) -> Any:
        """P_n(W) in this basis, as `times` takes it."""

    @abstractmethod
    def eigenvalues(self) -> Floats:
        """All eigenvalues of a symmetric W, in no order."""

    @property
    def axes(self) -> list[Axis]:
        """The frequencies of a spectrum along each axis of the cells. A computed basis has none."""
        raise NotImplementedError

    @property
    def frequencies(self) -> list[Floats]:
        """The `axes` as numbers ξ in [−π, π], for a multiplier that is a function of ξ."""
        turns = (axis.numerators / axis.denominator for axis in self.axes)
        return [2 * math.pi * (each - (each > 0.5)) for each in turns]

    def times(self, multiplier: Any, spectrum: Any) -> Any:
        """The spectrum after the multiplier has acted, as a new array."""
        return multiplier * spectrum

    def times_polynomial(self, polynomial: Polynomial, spectrum: Any) -> Any:
        """The same as `times`, for a polynomial whose multiplier is not needed again."""
        return self.times(self.multiplier(polynomial), spectrum)


class PlaneWaves(Eigenbasis):
    """The real FFT, in a periodic box.

    The symbol has exp(+i⟨ξ,v⟩) and the forward FFT exp(−i⟨ξ,v⟩), so the FFT of ω ∗ x is that of x
    times the conjugate of the symbol. On a torus smaller than the filter, offsets that wrap onto
    one site add up, which the symbol at the torus's frequencies does by itself.
    """

    @property
    def axes(self) -> list[Axis]:
        return real_axes(self.box.cells)

    def forward(self, x: Floats) -> Any:
        return scipy.fft.rfftn(x, axes=self.cell_axes, workers=thread_count())

    def backward(self, spectrum: Any) -> Floats:
        return scipy.fft.irfftn(
            spectrum, self.box.cells, self.cell_axes, overwrite_x=True, workers=thread_count()
        )

    def multiplier(self, polynomial: Polynomial) -> Any:
        return evaluate_on_grid(polynomial, self.box.lattice, self.axes).conj()

    def eigenvalues(self) -> Floats:
        return band_values(self.box.lattice, list(map(Axis.periodic, self.box.cells))).ravel()


class BlochWaves(PlaneWaves):
    """The real FFT of each site of a periodic crystal. A multiplier is over (site, site, ξ)."""

    def multiplier(self, polynomial: Polynomial) -> Any:
        lattice, sites = self.box.lattice, self.box.lattice.sites
        grid = BandGrid(lattice, self.axes, along=lattice.dim - 1)
        points = sites * math.prod(grid.shape)
        require_memory(16 * sites * points, "the crystal's multiplier", "use a smaller box")
        evaluator = fastest_evaluator(polynomial, lattice, points)
        matrices = np.empty((sites, sites, *grid.shape), dtype=complex)

        def fill(block: Block) -> None:
            bands = grid.bands(block)
            for site in range(sites):
                bands.apply([evaluator], site, [matrices[:, site, *block]])

        parallel_for(fill, grid.blocks())
        return matrices.reshape(sites, sites, *map(len, self.axes))

    def times(self, multiplier: Any, spectrum: Any) -> Any:
        """A multiplier that is over ξ alone acts on each site."""
        dim = self.box.lattice.dim
        if multiplier.ndim <= dim:
            return multiplier * spectrum
        # Only indexing and arithmetic are used, so the arrays may be of any library.
        cells = (slice(None),) * dim
        product = multiplier[:, 0, ...] * spectrum[..., 0:1, *cells]
        for site in range(1, self.box.lattice.sites):
            product += multiplier[:, site, ...] * spectrum[..., site : site + 1, *cells]
        return product

    def times_polynomial(self, polynomial: Polynomial, spectrum: Any) -> Any:
        """A single field is cheaper to split into bands than the unit vector of every site."""
        lattice = self.box.lattice
        if math.prod(spectrum.shape[: -lattice.dim]) > lattice.sites:
            return super().times_polynomial(polynomial, spectrum)
        return apply_polynomial(polynomial, lattice, self.axes, spectrum).reshape(spectrum.shape)


class _RealBasis(Eigenbasis):
    """Real eigenvectors, with each eigenvalue kept by its distance from the nearer of ±1."""

    _angles: Angles

    def eigenvalues(self) -> Floats:
        assert self._angles.far is not None
        distance = self._angles.distance
        return np.where(self._angles.far, 2 * distance - 1, 1 - 2 * distance).ravel()

    def multiplier(self, polynomial: Polynomial) -> Floats:
        evaluator = fastest_evaluator(polynomial, self.box.lattice, self.box.size)
        assert self._angles.far is not None
        distance, far = self._angles.distance.ravel(), self._angles.far.ravel()
        values = np.empty_like(distance)

        def fill(part: slice) -> None:
            values[part] = evaluator(Angles(distance[part], far[part]))

        parallel_for(fill, block_slices(len(values), size_of_item=4))
        return values.reshape(self._angles.distance.shape)


class TrigonometricBasis(_RealBasis):
    """The cosines of DCT-II, at ξ = πk/L; or the sines of DST-I, at ξ = π(k+1)/(L+1).

    The cosines are those of a reflecting box, and the sines those of an absorbing one.
    """

    @property
    def axes(self) -> list[Axis]:
        first = int(self.box.boundary == ABSORBING)
        return [Axis(np.arange(float(size)) + first, 2 * (size + first)) for size in self.box.cells]

    def forward(self, x: Floats) -> Floats:
        if self.box.boundary == ABSORBING:
            return scipy.fft.dstn(x, 1, axes=self.cell_axes, workers=thread_count())
        return scipy.fft.dctn(x, 2, axes=self.cell_axes, workers=thread_count())

    def backward(self, spectrum: Floats) -> Floats:
        options = {"axes": self.cell_axes, "overwrite_x": True, "workers": thread_count()}
        if self.box.boundary == ABSORBING:
            return scipy.fft.idstn(spectrum, 1, **options)
        return scipy.fft.idctn(spectrum, 2, **options)

    @cached_property
    def _angles(self) -> Angles:  # type: ignore[override]
        grid = FrequencyGrid(self.box.lattice, self.axes, along=self.box.lattice.dim - 1)
        distance, far = np.empty(grid.shape), np.zeros(grid.shape, bool)

        def fill(block: Block) -> None:
            angles = grid.angles(block)
            distance[block] = angles.distance
            far[block] = False if angles.far is None else angles.far

        parallel_for(fill, grid.blocks())
        return Angles(distance.reshape(self.box.cells), far.reshape(self.box.cells))


class ComputedBasis(_RealBasis):
    """The eigenvectors of a small, symmetric W, from a dense solver.

    A solver's eigenvalue errs by ε, which P_n would magnify by n² near ±1. With s its sign and φ
    its eigenvector, 1 − |λ| = Σ_{i<j} W_ij (φ_i − s φ_j)² + Σ_i (loss_i + (1 − s) W_ii) φ_i² has
    no such error.
    """

    def __init__(self, box: Box) -> None:
        super().__init__(box)
        matrix = box.matrix
        with single_threaded_blas():
            eigenvalues, vectors = np.linalg.eigh(matrix.toarray())
        far, edges = eigenvalues < 0, scipy.sparse.triu(matrix, k=1, format="coo")
        loss = 1 - matrix.sum(axis=1)
        loss[loss < _ROUNDING] = 0
        from_end = (loss @ vectors**2) + 2 * far * (matrix.diagonal() @ vectors**2)
        for part in block_slices(edges.nnz, box.size):
            differences = vectors[edges.row[part]] - np.where(far, -1, 1) * vectors[edges.col[part]]
            from_end += edges.data[part] @ differences**2
        # What is left of an eigenvalue that is exactly ±1 is the square of a rounding error.
        from_end[from_end < 1e-22] = 0
        self.vectors, self._angles = vectors, Angles(from_end / 2, far)

    def forward(self, x: Floats) -> Floats:
        return x.reshape(*x.shape[: -len(self.box.shape)], self.box.size) @ self.vectors

    def backward(self, spectrum: Floats) -> Floats:
        return (spectrum @ self.vectors.T).reshape(*spectrum.shape[:-1], *self.box.shape)
