"""The rounds of an iteration. Each generator updates the deviations in place, and then yields."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.blas import daxpy

from ..inputs.arrays import Floats
from ..polynomials.recurrences import Steps
from .exchanges import Exchange

_FIRST_BATCH = 1024


def local_rounds(
    deviations: Floats, exchange: Exchange, steps: Callable[[int], Steps], count: int
) -> Iterator[None]:
    """`count` rounds of x + a (W x − x) + c (x − x_prev), which keeps the mean for any a and c.

    `steps` gives the first so many coefficients. They are asked for in growing batches.
    """
    flat = deviations.reshape(-1)
    velocity, done = np.zeros_like(flat), 0
    while done < count:
        batch = steps(min(count, max(_FIRST_BATCH, 4 * done)))
        for a, c in zip(batch.a[done:], batch.c[done:], strict=True):
            velocity *= c
            daxpy(exchange(deviations).reshape(-1), velocity, a=a)
            flat += velocity
            yield
        done = len(batch.a)


def optimal_rounds(deviations: Floats, exchange: Exchange, count: int) -> Iterator[None]:
    """Conjugate residuals on I − W: the least error that any polynomial gives, for each signal."""
    direction, energy = np.zeros_like(deviations), np.zeros(deviations.shape[1])
    for _ in range(count):
        change = exchange(deviations)
        before, energy = energy, _inner(deviations, change)
        direction *= _ratio(energy, before)
        direction += change
        # The mean is left to rounding once the rest has gone, and must not be minimised.
        direction -= np.einsum("ij->j", direction) / len(direction)
        deviations -= direction * _ratio(
            _inner(deviations, direction), _inner(direction, direction)
        )
        yield


def _inner(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->j", first, second)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=np.abs(below) > 1e-100)
