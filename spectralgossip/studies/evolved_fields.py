"""The array of one field of `evolve`: scaled against overflow, filled on threads, and checked."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import (
    advance_progress,
    block_slices,
    call_context,
    parallel_for,
    thread_count,
)
from spectralgossip._base.errors import InputError
from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.engines.evolution import Evolution, OnNetwork, Samples, middle

# Values beyond 2^±64 are rescaled by a power of two, which is exact, lest their sums overflow.
_LARGEST_UNSCALED_EXPONENT = 64


def evolved_field(
    evolution: Evolution, settings: Sequence[Setting], x0: Floats, shape: Sequence[int], dtype: str
) -> np.ndarray:
    """The field over (sample, n, setting) and then `shape`, in whose middle each x_0 lies."""
    degrees = evolution.degrees
    result = np.zeros((len(x0), len(degrees), len(settings), *shape), dtype)
    space = (1,) if isinstance(evolution, OnNetwork) else tuple(range(1, x0.ndim))
    sizes = _sizes(x0, space)
    _, powers = np.frexp(sizes)
    powers[abs(powers) <= _LARGEST_UNSCALED_EXPONENT] = 0
    is_scaled = powers.any()
    floors = None
    if _is_random_walk(evolution):
        # If x_0 has no negative values, any that come later are rounding errors.
        floors = np.where(x0.min(axis=space, keepdims=True) >= 0, 0, -np.inf)
    peaks = np.zeros((len(degrees), len(settings), *sizes.shape))
    parts = block_slices(len(x0), result[0, 0, 0].size)
    threads = max(1, thread_count() // len(parts))

    def store(samples: Samples, row: int, column: int, part: slice) -> None:
        with call_context(threads):
            x = samples(part) if degrees[row] else x0[part]
        if degrees[row]:
            peaks[row, column, part] = _sizes(x, space)
            x = np.ldexp(x, powers[part]) if is_scaled else x
            x = x if floors is None else np.maximum(x, floors[part])
        middle(result[part, row, column], x.shape)[...] = x

    with np.errstate(over="ignore", invalid="ignore"):
        slices = evolution.slices(settings, np.ldexp(x0, -powers) if is_scaled else x0)
        for (column, row), samples in zip(
            np.ndindex(len(settings), len(degrees)), slices, strict=True
        ):
            parallel_for(partial(store, samples, row, column), parts)
            advance_progress()
        refuse = partial(_refuse_overflow, evolution, settings)
        refuse(peaks, "float64", "use a smaller n or beta")
        peaks = np.ldexp(np.maximum(peaks, np.ldexp(sizes, -powers) * (degrees[0] == 0)), powers)
        refuse(peaks, "float64", "x0 is too near to the largest float, so scale it down")
        refuse(peaks, dtype, "store it as float64")
    return result


def _is_random_walk(evolution: Evolution) -> bool:
    source, network = evolution.source, evolution.network
    if not (isinstance(source, PolynomialAlgorithm) and source.is_first_order):
        return False
    return network is None or not network.is_signed


def _sizes(x: Floats, axes: tuple[int, ...]) -> Floats:
    """The largest absolute value along these axes, which is NaN if any is."""
    return np.maximum(x.max(axis=axes, keepdims=True), -x.min(axis=axes, keepdims=True))


def _refuse_overflow(
    evolution: Evolution, settings: Sequence[Setting], peaks: Floats, dtype: str, remedy: str
) -> None:
    if not (fits := peaks <= np.finfo(dtype).max).all():
        row, column, *_ = np.argwhere(~fits)[0]
        alpha, beta = settings[column].chosen_alpha, settings[column].beta
        at_alpha = "" if alpha is None else f", alpha = {alpha:g}"
        raise InputError(
            f"{evolution.source.name} overflows {dtype} at n = {evolution.degrees[row]}{at_alpha}, "
            f"beta = {beta:g}: {remedy}."
        )
