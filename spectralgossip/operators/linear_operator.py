"""The `Operator`: P_n(W) for SciPy's solvers, and for the arrays of any library."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from spectralgossip._base.arguments import check_count
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.resources import require_memory, require_time
from spectralgossip.operators.contraction import response
from spectralgossip.operators.domains import Domain
from spectralgossip.operators.products import Dense, InRounds, Product
from spectralgossip.polynomials.base import Polynomial

if TYPE_CHECKING:
    import xarray as xr

# An operator is made to be used again, so a dense matrix has so many products to repay its making.
_EXPECTED_PRODUCTS = 100
_MOST_DENSE_NODES = 2048  # The matrix then takes 32 MiB.


class Operator(LinearOperator):
    """P_n(W): n rounds of gossip on perfect links, as one real linear map.

    Make one with `operator`, and not with this class. It is a SciPy ``LinearOperator`` over the
    nodes, or over a box's sites in C order. So ``op @ x`` takes a real or complex vector, or a
    matrix of columns; ``op.T`` is the `Operator` of Wᵀ; sums, products and powers are linear
    operators; and ``cg`` and ``eigsh`` take it. It can be pickled.

    A product goes by a fast transform, round by round, or through the dense matrix, whichever has
    the least counted cost. They agree to rounding. Transforms run on one thread, or on those of
    ``scipy.fft.set_workers``.

    Example:
        >>> import spectralgossip as sg
        >>> op = sg.operator("ring:4", 1, algorithm="simple")
        >>> op
        <Operator: simple, n = 1, on ring:4>
        >>> op @ [3, 0, 0, 0]
        array([1., 1., 0., 1.])
    """

    n: int
    """The number of rounds."""

    def __init__(self, domain: Domain, name: str, polynomial: Polynomial, product: Product) -> None:
        size = math.prod(domain.shape)
        super().__init__(np.float64, (size, size))
        self.n, self._domain, self._polynomial = polynomial.degree, domain, polynomial
        self._title, self._is_transposed = f"{name}, n = {self.n}, on {domain.title}", False
        self._product, self._dense = product, Dense(product, size)

    def __repr__(self) -> str:
        return f"<Operator: {self._title}{', transposed' if self._is_transposed else ''}>"

    def apply(self, x: Any, axis: int = 0) -> Any:
        """P_n(W) x, for an array of any library and with any further axes.

        Args:
            x: Real or complex values: an array of NumPy, PyTorch, JAX or any library of the array
                API. From `axis` on it has the nodes, or the axes of the box after a crystal's
                sites. Its other axes are carried along.

                A DataArray goes by the names of its dimensions instead: ``node``; or ``v``, or
                ``v1``, ``v2``, …, and a crystal's ``site``. Their coordinates may be in any order.
            axis: The axis of the nodes, or the first of the box's. It may count from the end.

        Returns:
            An array with the shape, library, type and device of x, except that integers become
            floats. Gradients pass through it. NumPy's arrays are worked on in double precision,
            and others in their own, or at least in single precision.

        Raises:
            InputError: If x does not hold numbers, or has the wrong shape or labels.

        Example:
            >>> import numpy as np
            >>> import spectralgossip as sg
            >>> op = sg.operator("square", 5, shape=(8, 6))
            >>> images = np.ones((10, 8, 6, 3), np.float32)
            >>> op.apply(images, axis=1).shape, op.apply(images, axis=1).dtype
            ((10, 8, 6, 3), dtype('float32'))
        """
        if hasattr(x, "dims") and hasattr(x, "coords"):
            return self._apply_by_names(x)
        if hasattr(x, "to_xarray"):
            raise InputError(
                "x is a pandas object, whose labels would be ignored: pass a DataArray with the "
                f"dimensions {', '.join(self._domain.dims)}, or x.to_numpy() to go by position."
            )
        if isinstance(x, np.ndarray) or not is_array_api_obj(x):
            x, xp = _numbers(x, "x"), np
        else:
            xp = array_namespace(x)
        axes = self._axes_in(tuple(x.shape), axis)
        front = tuple(range(len(axes)))
        x = xp.moveaxis(x, axes, front)
        columns = xp.reshape(x, (self.shape[0], math.prod(x.shape[len(axes) :])))
        return xp.moveaxis(xp.reshape(self._times(columns), x.shape), front, axes)

    def _axes_in(self, shape: tuple[int, ...], axis: int) -> tuple[int, ...]:
        """The axes of the nodes or of the box, in an array of this shape."""
        wanted, first = self._domain.shape, check_count(axis, "axis", minimum=-64)
        first += len(shape) if first < 0 else 0
        if first < 0 or shape[first : first + len(wanted)] != wanted:
            raise InputError(
                f"x has the shape {shape}, and needs the sizes {wanted} from its axis {axis} on, "
                f"for {', '.join(self._domain.dims)}: reshape it, or give another axis."
            )
        return tuple(range(first, first + len(wanted)))

    def _apply_by_names(self, x: xr.DataArray) -> xr.DataArray:
        import xarray as xr

        dims, shape = self._domain.dims, self._domain.shape
        if isinstance(x, xr.Dataset):
            raise InputError("x is a Dataset: pick one of its variables, or use x.map(op.apply).")
        if tuple(map(x.sizes.get, dims)) != shape:
            raise InputError(
                f"x has the dimensions {dict(x.sizes)}, and needs "
                f"{dict(zip(dims, shape, strict=True))}: rename or select them, or pass x.data."
            )
        orders = {dim: self._domain.order(x[dim].values) for dim in dims if dim in x.coords}
        result = xr.apply_ufunc(
            self.apply,
            x.isel(orders),
            kwargs={"axis": -len(dims)},
            input_core_dims=[dims],
            output_core_dims=[dims],
            keep_attrs=True,
            dask="parallelized",
            output_dtypes=[x.dtype if x.dtype.kind in "fc" else np.float64],
            dask_gufunc_kwargs={"allow_rechunk": True},
        )
        return result.isel({dim: np.argsort(each) for dim, each in orders.items()}).transpose(
            *x.dims
        )

    def _times(self, x: Any) -> Any:
        """The product with columns of any type, which floats keep."""
        is_numpy = isinstance(x, np.ndarray)
        xp = np if is_numpy else array_namespace(x)
        if xp.isdtype(x.dtype, "complex floating"):
            real, imaginary = (
                xp.astype(self._times(part(x)), x.dtype) for part in (xp.real, xp.imag)
            )
            return real + 1j * imaginary
        if not xp.isdtype(x.dtype, "real floating"):
            x = xp.astype(x, xp.asarray(0.0, device=device(x)).dtype)
        if x.shape[1] == 0:
            return x
        working = np.float64 if is_numpy else xp.result_type(x.dtype, xp.float32)
        product = self._cheapest_product(x.shape[1], is_numpy)
        return xp.astype(product(xp.astype(x, working, copy=False)), x.dtype, copy=False)

    def _cheapest_product(self, columns: int, is_numpy: bool) -> Product:
        product, dense, size = self._product, self._dense, self.shape[0]
        usual = product if is_numpy or product.takes_any_library else self._in_rounds
        share_of_making = product.operations(size) / _EXPECTED_PRODUCTS
        is_cheaper = dense.operations(columns) + share_of_making < usual.operations(columns)
        return dense if is_cheaper and size <= _MOST_DENSE_NODES else usual

    @cached_property
    def _in_rounds(self) -> InRounds:
        """For the arrays that a transform can't take. Such a box has a symmetric W."""
        return InRounds(self._domain.engine.pull, self._polynomial.steps)

    def dot(self, x: Any) -> Any:
        if isinstance(x, np.ndarray) and x.ndim:
            self._require_rows(x.shape)
        return super().dot(x)

    def matvec(self, x: ArrayLike) -> Any:
        self._require_rows(np.shape(x))
        return super().matvec(x)

    def matmat(self, X: ArrayLike) -> Any:
        self._require_rows(np.shape(X))
        return super().matmat(X)

    def rmatvec(self, x: ArrayLike) -> Any:
        return self.T.matvec(x)

    def rmatmat(self, X: ArrayLike) -> Any:
        return self.T.matmat(X)

    def _require_rows(self, shape: tuple[int, ...]) -> None:
        if shape[:1] != self.shape[1:]:
            raise InputError(
                f"x has the shape {shape}, and a product needs {self.shape[1]:,} rows, one for "
                "each node or site: reshape it, or use the operator's apply."
            )

    def _matmat(self, x: Any) -> Any:
        x = _numbers(x, "x")
        return self._times(x.astype(np.promote_types(x.dtype, np.float64), copy=False))

    def _matvec(self, x: Any) -> Any:
        return self._matmat(x.reshape(-1, 1))

    def _transpose(self) -> Operator:
        return self if self._domain.is_symmetric else self._transposed

    _adjoint = _transpose

    @cached_property
    def _transposed(self) -> Operator:
        other = copy.copy(self)
        other._dense = self._dense.transposed()
        other._product = other._dense.source
        other._is_transposed, other._transposed = True, self
        return other

    def response(self, eigenvalues: ArrayLike) -> Any:
        """P_n(λ): the factor by which it multiplies an eigenvector of W with the eigenvalue λ.

        Args:
            eigenvalues: Any real or complex numbers, in an array of any shape.

        Returns:
            A NumPy array of that shape, or a number for a number.

        Raises:
            InputError: If they are not numbers.

        Example:
            >>> import spectralgossip as sg
            >>> sg.operator("ring:9", 2, algorithm="simple").response([1, 0.5, 1 + 1j])
            array([1.  +0.j, 0.25+0.j, 0.  +2.j])
        """
        values = _numbers(eigenvalues, "eigenvalues")
        points = values.astype(complex if values.dtype.kind == "c" else float).ravel()
        return response(self._polynomial, points).reshape(values.shape)[()]

    @cached_property
    def contraction(self) -> float:
        """The largest abs(P_n(λ)) over the eigenvalues λ of W other than the mean's.

        For a symmetric W, a product shrinks the distance from the mean by at least this factor.
        For any other it is the rate of many products, and a single one may do worse. An absorbing
        box keeps no mean, so all its eigenvalues count.

        Where finding all eigenvalues would take more than about a second, it is an upper bound:
        the largest value over an interval or a disc that holds them.

        Example:
            >>> import spectralgossip as sg
            >>> round(sg.operator("ring:4", 2, algorithm="simple").contraction, 6)
            0.111111
        """
        return self._domain.enclosure.largest(self._polynomial)

    def toarray(self) -> Floats:
        """The dense matrix P_n(W).

        Returns:
            A new NumPy array, with a row and a column for each node or site.

        Raises:
            InputError: If it does not fit in memory, or would take a day or more.

        Example:
            >>> import spectralgossip as sg
            >>> 9 * sg.operator("path:3", 2, algorithm="simple").toarray()
            array([[5., 3., 1.],
                   [3., 3., 3.],
                   [1., 3., 5.]])
        """
        size, remedy = self.shape[0], "use the operator's products, which need no matrix"
        require_memory(8 * size**2, "the dense matrix", remedy)
        require_time(int(self._product.operations(size)), "the dense matrix", remedy)
        return Dense(self._product, size).matrix


def _numbers(values: Any, name: str) -> np.ndarray:
    """`values` as a NumPy array of real or complex numbers."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries: fill them first.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths: give an array.") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be a dense array of numbers, not {quoted(values)}.")
    return array
