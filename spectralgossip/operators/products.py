"""The ways to multiply by P_n(W). Each takes real values over (node, column).

On NumPy's arrays they run the code of the engines, as `evolve` does. On those of another library
they use only the array API, so that the values stay on their device and gradients pass.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from array_api_compat import array_namespace, device

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import block_slices, call_context
from spectralgossip.engines.cost import OPERATIONS_PER_POINT, OPERATIONS_TO_START_A_ROUND
from spectralgossip.engines.eigenbases import Eigenbasis, PlaneWaves
from spectralgossip.engines.real_space import Pull, recurrence_iterates
from spectralgossip.polynomials.base import Steps

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# BLAS multiplies an entry into about so many columns in the time that it takes to read it.
_COLUMNS_PER_OPERATION = 8


class Product(ABC):
    """One way to multiply by P_n(W)."""

    takes_any_library = True
    """Whether it can work on arrays other than NumPy's."""

    @abstractmethod
    def __call__(self, x: Any) -> Any:
        """P_n(W) x. It leaves x as it is."""

    @abstractmethod
    def operations(self, columns: int) -> float:
        """The counted cost of a product with so many columns."""

    @abstractmethod
    def transposed(self) -> Product:
        """The product with P_n(Wᵀ)."""


@dataclass(eq=False)
class InEigenbasis(Product):
    """A transform, a multiplier, and the inverse transform. Its cost is free of n."""

    basis: Eigenbasis
    multiplier: Any

    def __post_init__(self) -> None:
        self.takes_any_library = isinstance(self.basis, PlaneWaves)

    def __call__(self, x: Any) -> Any:
        basis, (size, columns) = self.basis, x.shape
        if isinstance(x, np.ndarray):
            with call_context(workers=scipy.fft.get_workers()):
                fields = x.T.reshape(columns, *basis.box.shape)
                spectrum = basis.times(self.multiplier, basis.forward(fields))
                return basis.backward(spectrum).reshape(columns, size).T
        xp, axes = array_namespace(x), basis.cell_axes
        spectrum = xp.fft.rfftn(xp.reshape(x.T, (columns, *basis.box.shape)), axes=axes)
        spectrum = basis.times(_like(spectrum, self.multiplier), spectrum)
        return xp.reshape(xp.fft.irfftn(spectrum, s=basis.box.cells, axes=axes), (columns, size)).T

    def operations(self, columns: int) -> float:
        box = self.basis.box
        per_site = (
            OPERATIONS_PER_POINT / 2 if box.has_transform else 2 * box.size / _COLUMNS_PER_OPERATION
        )
        return 4 * OPERATIONS_TO_START_A_ROUND + per_site * box.size * columns

    def transposed(self) -> InEigenbasis:
        """Only a filter can be asymmetric, and its mirror image has the conjugate symbol."""
        return replace(self, multiplier=self.multiplier.conj())


@dataclass(eq=False)
class InRounds(Product):
    """The iteration itself, with a sparse product in each round."""

    pull: Pull
    steps: Steps

    def __call__(self, x: Any) -> Any:
        if isinstance(x, np.ndarray):
            pull: Any = self.pull
            x = np.ascontiguousarray(x)
        else:
            pull = Pull(*(each.like(x) for each in self._padded_factors))
        (result,) = recurrence_iterates(pull, self.steps, x, [len(self.steps.a)])
        return 1.0 * x if result is x else result

    @cached_property
    def _padded_factors(self) -> list[PaddedRows]:
        return [PaddedRows.of(factor) for factor in self.pull.factors]

    def operations(self, columns: int) -> float:
        per_column = sum(2 * factor.nnz + 4 * factor.shape[0] for factor in self.pull.factors)
        return len(self.steps.a) * (OPERATIONS_TO_START_A_ROUND + per_column * columns)

    def transposed(self) -> InRounds:
        return replace(self, pull=Pull(*(each.T.tocsr() for each in self.pull.factors[::-1])))


@dataclass(eq=False)
class Dense(Product):
    """The matrix P_n(W) itself, which another product forms when it is first needed."""

    source: Product
    size: int

    def __call__(self, x: Any) -> Any:
        return (self.matrix if isinstance(x, np.ndarray) else _like(x, self.matrix)) @ x

    @cached_property
    def matrix(self) -> Floats:
        """The source's product with the identity."""
        matrix = np.empty((self.size, self.size))
        for part in block_slices(self.size, self.size):
            matrix[:, part] = self.source(np.eye(self.size, part.stop - part.start, -part.start))
        return matrix

    def operations(self, columns: int) -> float:
        return self.size**2 * math.ceil(columns / _COLUMNS_PER_OPERATION)

    def transposed(self) -> Dense:
        return replace(self, source=self.source.transposed())


@dataclass(eq=False)
class PaddedRows:
    """A sparse matrix for the array API, which can gather values but can't scatter them.

    Rows whose lengths are within a factor of 2 form a group, and are padded with zeros to one
    length. So a hub does not make every row long.

    >>> matrix = scipy.sparse.csr_array([[1.0, 2, 3], [0, 0, 0], [0, 4, 0]])
    >>> (PaddedRows.of(matrix) @ np.array([[1.0], [10], [100]])).tolist()
    [[321.0], [0.0], [40.0]]
    """

    groups: list[tuple[Any, Any]]
    """For each group, its entries' columns in a flat array, and their weights over (row, entry)."""
    places: Any
    """Where each row is, among those of all the groups."""

    @classmethod
    def of(cls, matrix: csr_array) -> PaddedRows:
        """The groups of a SciPy matrix, as NumPy's arrays."""
        lengths = np.diff(matrix.indptr)
        _, group_of_row = np.frexp(lengths)
        groups = []
        for group in np.unique(group_of_row):
            rows = np.flatnonzero(group_of_row == group)[:, None]
            entries = np.arange(lengths[rows].max())
            at = matrix.indptr[rows] + np.minimum(entries, lengths[rows] - 1)
            weights = matrix.data[at] * (entries < lengths[rows])
            groups.append((matrix.indices[at].ravel().astype(np.intp), weights))
        return cls(groups, np.argsort(np.argsort(group_of_row, kind="stable")))

    def like(self, x: Any) -> PaddedRows:
        """The same matrix in the library of x, and with its type and device."""
        xp, where = array_namespace(x), device(x)
        groups = [(xp.asarray(at, device=where), _like(x, weights)) for at, weights in self.groups]
        return PaddedRows(groups, xp.asarray(self.places, device=where))

    def __matmul__(self, x: Any) -> Any:
        xp, sums = array_namespace(x), []
        for at, weights in self.groups:
            gathered = xp.reshape(xp.take(x, at, axis=0), (*weights.shape, x.shape[1]))
            sums.append(xp.sum(weights[..., None] * gathered, axis=1))
        return sums[0] if len(sums) == 1 else xp.take(xp.concat(sums), self.places, axis=0)


def _like(x: Any, constant: Any) -> Any:
    """A NumPy array in the library of x, and with its type and device.

    The result is never kept: one that was made while a library traces, or while it records no
    gradients, would not serve a later call.
    """
    return array_namespace(x).asarray(constant, dtype=x.dtype, device=device(x))
