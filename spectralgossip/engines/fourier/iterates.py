"""Iterates through Fourier space: x_n is the inverse transform of P_n(ω̂(ξ)) x̂_0(ξ).

From a unit mass, `fill_tuned` is the fast way, and `fill_direct` the plain definition that checks
it. `engines.evolution` starts from any x_0.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import thread_count
from spectralgossip.engines.fourier.frequencies import Axis
from spectralgossip.engines.fourier.lookup import evaluate_on_grid, fastest_evaluator
from spectralgossip.engines.fourier.transforms import (
    choose_transform,
    inverse_transform,
    periodic_lengths,
)
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Hull, Window
from spectralgossip.polynomials.base import Polynomial


def fill_tuned(
    fields: Sequence[Floats],
    polynomials: Sequence[Polynomial],
    lattice: Lattice,
    window: Window,
) -> None:
    """Write the iterates of polynomials of one degree into `fields`, which hold zeros."""
    widest = max(polynomials, key=lambda polynomial: polynomial.log_bound)
    front = functools.cache(functools.partial(wave_front, widest))
    inner = window.within(front(lattice))
    if not inner.rows:
        return
    fields = [field[window.index_of(inner)] for field in fields]
    if not lattice.is_symmetric:
        axes = [Axis.periodic(length) for length in periodic_lengths(front(lattice), inner)]
        for field, polynomial in zip(fields, polynomials, strict=True):
            multiplier = evaluate_on_grid(polynomial, lattice, axes)
            _invert_whole(field, multiplier, polynomial, lattice, inner)
        return
    if len(lattice.offsets) == 2 and not widest.has_closed_form:
        for field, polynomial in zip(fields, polynomials, strict=True):
            _copy_series(field, polynomial.cosine_series, lattice.reach[0], inner)
        return

    rows = inner.folded_rows
    hull = Hull(lattice, widest.degree, Window(inner.radii, rows))

    def store(which: int, first: int, planes: Floats) -> None:
        remove_rounding_noise(planes, polynomials[which], hull, first - rows.start)
        inner.write_mirrored(fields[which], first, planes)

    transform = choose_transform(lattice, front, inner)
    multipliers = [fastest_evaluator(p, lattice, math.prod(transform.shape)) for p in polynomials]
    inverse_transform(transform, multipliers, rows, store)


def fill_direct(field: Floats, polynomial: Polynomial, lattice: Lattice, window: Window) -> None:
    """The definition: the polynomial of ω̂(ξ) at every frequency, then an inverse FFT."""
    support = tuple(polynomial.degree * reach for reach in lattice.reach)
    inner = window.within(support)
    if not inner.rows:
        return
    frequencies = [2 * np.pi * np.fft.fftfreq(size) for size in periodic_lengths(support, inner)]
    symbol = lattice.symbol(np.stack(np.meshgrid(*frequencies, indexing="ij"), axis=-1))
    with np.errstate(over="ignore", invalid="ignore"):
        multiplier = polynomial(symbol)
    _invert_whole(field[window.index_of(inner)], multiplier, polynomial, lattice, inner)


def _invert_whole(
    field: Floats,
    multiplier: Any,
    polynomial: Polynomial,
    lattice: Lattice,
    window: Window,
) -> None:
    """Invert a multiplier given on a whole periodic grid, and crop the result to `window`."""
    values = scipy.fft.fftn(
        multiplier, norm="forward", overwrite_x=True, workers=thread_count()
    ).real
    field[...] = values[np.ix_(*window.axes)]
    remove_rounding_noise(field, polynomial, Hull(lattice, polynomial.degree, window))


def _copy_series(field: Floats, series: Floats, step: int, window: Window) -> None:
    """For steps of ±r on a line θ is rξ itself, so x_n(kr) is the k-th cosine coefficient."""
    rows = window.folded_rows
    first = -(-rows.start // step)
    half = np.zeros(len(rows))
    half[first * step - rows.start :: step] = series[first : rows[-1] // step + 1]
    window.write_mirrored(field, rows.start, half)


def remove_rounding_noise(
    values: Floats, polynomial: Polynomial, hull: Hull, skipped: int = 0
) -> None:
    """Write exact zeros outside the iterate's support, and over a random walk's negatives."""
    if polynomial.is_diffusive:
        np.maximum(values, 0.0, out=values)
    hull.clear_outside(values, skipped)
