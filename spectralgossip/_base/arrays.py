"""Short names for array types, and the check of a user's array of real numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.resources import require_memory

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_BYTES_PER_ITEM = 48  # NumPy lists a range's items as Python integers first.


def check_real_array(values: Any, name: str) -> Floats:
    """`values` as an array of finite floats, of any shape. It may share their memory."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries: fill them first.")
    if isinstance(values, range):
        length = (values.stop - values.start) // values.step
        require_memory(_BYTES_PER_ITEM * length, name, "give a shorter range")
    try:
        array = np.asarray(values)
        is_object = array.dtype == object and None not in array
        array = array.astype(np.float64, casting="unsafe" if is_object else "same_kind", copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, not {quoted(values)}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity: give finite numbers.")
    return array
