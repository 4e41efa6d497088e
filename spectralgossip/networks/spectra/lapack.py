"""LAPACK's symmetric eigensolvers, called so that other threads go on meanwhile.

SciPy's own wrappers hold the GIL, for minutes on a large matrix, and then no thread can act on
Ctrl-C. NumPy's release it, but have no banded solver and copy a dense matrix.
"""

import ctypes
from typing import Any

import numpy as np
from scipy.linalg import cython_lapack

from spectralgossip._base.arrays import Floats

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def dense_eigenvalues(matrix: Floats) -> Floats:
    """The ascending eigenvalues of a symmetric matrix. One in Fortran's order is overwritten.

    >>> dense_eigenvalues(np.array([[2.0, 1], [1, 2]]))
    array([1., 3.])
    """
    size, values = len(matrix), np.empty(len(matrix))
    _solve("dsyevd", b"N", b"L", size, np.asfortranarray(matrix, float), size, values)
    return values


def banded_eigenpairs(band: Floats, *, with_vectors: bool) -> tuple[Floats, Floats]:
    """The ascending eigenvalues of a symmetric matrix, given its diagonal and those below it.

    The eigenvectors are the columns of the second array, which has none unless they are asked for.

    >>> values, vectors = banded_eigenpairs(np.array([[2.0, 2], [1, 0]]), with_vectors=True)
    >>> values, vectors[0] ** 2
    (array([1., 3.]), array([0.5, 0.5]))
    """
    rows, size = band.shape
    job, columns = (b"V", size) if with_vectors else (b"N", 0)
    values, vectors = np.empty(size), np.empty((size, columns), order="F")
    copy = np.array(np.asarray_chkfinite(band), float, order="F")
    _solve("dsbevd", job, b"L", size, rows - 1, copy, rows, values, vectors, size)
    return values, vectors


def _solve(routine: str, *arguments: Any) -> None:
    """Run a routine, after a query for the sizes of its two workspaces."""
    floats, integers = np.zeros(1), np.zeros(1, np.intc)
    _call(routine, *arguments, floats, -1, integers, -1)
    floats, integers = np.empty(int(floats[0])), np.empty(integers[0], np.intc)
    _call(routine, *arguments, floats, len(floats), integers, len(integers))


def _call(routine: str, *arguments: Any) -> None:
    """Call a routine. Fortran takes each argument by address, and a last one for the status."""
    capsule, status = vars(cython_lapack)["__pyx_capi__"][routine], np.zeros(1, np.intc)
    arrays = [np.asarray(x, np.intc if isinstance(x, int) else None) for x in (*arguments, status)]
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))
    prototype(_address_of(capsule, _name_of(capsule)))(*(each.ctypes.data for each in arrays))
    if status[0]:
        raise np.linalg.LinAlgError(f"{routine} failed with status {status[0]}")
