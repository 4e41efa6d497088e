"""Checks of the arguments that the continuum's public functions share."""

import math
from typing import Any

import numpy as np

from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError, quoted
from ..inputs.memory import require_memory
from ..inputs.parameters import check_exponent
from ..inputs.real_arrays import check_real_array

_ASYMMETRY = 1e-12
_BYTES_PER_VALUE = 48


def check_covariance(covariance: Any) -> Floats:
    """Q as a matrix, from a matrix, a number, or anything that has a `covariance`."""
    if isinstance(covariance, str):
        raise InputError(f"covariance is text: give a matrix, or sg.lattice({quoted(covariance)}).")
    matrix = np.atleast_2d(
        check_real_array(getattr(covariance, "covariance", covariance), "covariance")
    )
    if matrix.shape != (len(matrix),) * 2 or not matrix.size:
        raise InputError(
            f"covariance has the shape {np.shape(covariance)}: give a square matrix, a number or "
            "a Lattice."
        )
    if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
        raise InputError("covariance is not symmetric: give Q with Q[i, j] = Q[j, i].")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "covariance is not positive definite: give Q with eigenvalues above 0."
        ) from None
    return matrix


def check_alpha(alpha: Any, dim: int) -> float:
    """One α. None is half the dimension."""
    return check_exponent(dim / 2 if alpha is None else alpha, "alpha")


def check_times(t: Any) -> Floats:
    """Times from 0 on."""
    times = check_real_array(t, "t")
    if (times < 0).any():
        raise InputError(f"t must be non-negative, not {times.min():g}.")
    return times


def check_points(points: Any, name: str, dim: int, times: Floats) -> Floats:
    """Points of R^d along the last axis, whose other axes broadcast against `times`."""
    array = check_real_array(points, name)
    if dim == 1:
        array = array[..., np.newaxis]
    if array.shape[-1:] != (dim,):
        raise InputError(
            f"{name} has the shape {array.shape}: its last axis must have length {dim}, the "
            "covariance's dimension."
        )
    try:
        shape = np.broadcast_shapes(times.shape, array.shape[:-1])
    except ValueError:
        raise InputError(
            f"t has the shape {times.shape} and the points {array.shape[:-1]}, which do not "
            "broadcast: add an axis to t, as in t[:, None]."
        ) from None
    require_memory(_BYTES_PER_VALUE * math.prod(shape), "the result", "give fewer times or points")
    return array
