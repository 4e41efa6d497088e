"""Iterates on a window, through Fourier space: the tuned path, and the plain definition."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
from scipy.special import eval_jacobi

from ..inputs.arrays import Floats
from ..lattices.filters import Lattice
from ..lattices.hull import Hull
from ..lattices.windows import Window
from ..polynomials.base import Polynomial, Power
from ..polynomials.jacobi import JacobiPolynomial
from .frequencies import Axis
from .inversion import invert
from .lookup import evaluate, prepare
from .transforms import choose_transform, periodic_lengths
from .wave_front import wave_front


def fill_tuned(
    fields: Sequence[Floats],
    polynomials: Sequence[Polynomial],
    lattice: Lattice,
    window: Window,
    workers: int,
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
            multiplier = evaluate(polynomial, lattice, axes, workers)
            _invert_whole(field, multiplier, polynomial, lattice, inner, workers)
        return
    if len(lattice.offsets) == 2 and not isinstance(polynomials[0], Power):
        for field, polynomial in zip(fields, polynomials, strict=True):
            _copy_series(field, polynomial.cosine_series, lattice.reach[0], inner)
        return

    rows = inner.folded_rows
    hull = Hull(lattice, widest.degree, Window(inner.radii, rows))

    def store(which: int, first: int, planes: Floats) -> None:
        _tidy(planes, polynomials[which], hull, first - rows.start)
        inner.write_mirrored(fields[which], first, planes)

    transform = choose_transform(lattice, front, inner)
    multipliers = [prepare(p, lattice, math.prod(transform.shape)) for p in polynomials]
    invert(transform, multipliers, rows, store, workers)


def fill_direct(
    field: Floats, polynomial: Polynomial, lattice: Lattice, window: Window, workers: int
) -> None:
    """The definition: the polynomial of ω̂(ξ) at every frequency, then an inverse FFT."""
    support = tuple(polynomial.degree * reach for reach in lattice.reach)
    inner = window.within(support)
    if not inner.rows:
        return
    frequencies = [2 * np.pi * np.fft.fftfreq(size) for size in periodic_lengths(support, inner)]
    symbol = lattice.symbol(np.stack(np.meshgrid(*frequencies, indexing="ij"), axis=-1))
    n = polynomial.degree
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(polynomial, Power):
            multiplier = symbol**n
        elif isinstance(polynomial, JacobiPolynomial) and lattice.is_symmetric:
            parameters = (n, polynomial.alpha, polynomial.beta)
            multiplier = eval_jacobi(*parameters, symbol) / eval_jacobi(*parameters, 1.0)
        else:
            multiplier = polynomial.sample((1 - symbol.ravel()) / 2).reshape(symbol.shape)
    _invert_whole(field[window.index_of(inner)], multiplier, polynomial, lattice, inner, workers)


def _invert_whole(
    field: Floats,
    multiplier: Any,
    polynomial: Polynomial,
    lattice: Lattice,
    window: Window,
    workers: int,
) -> None:
    """Invert a multiplier given on a whole periodic grid, and crop the result to `window`."""
    values = scipy.fft.fftn(multiplier, norm="forward", overwrite_x=True, workers=workers).real
    field[...] = values[np.ix_(*window.axes)]
    _tidy(field, polynomial, Hull(lattice, polynomial.degree, window))


def _copy_series(field: Floats, series: Floats, step: int, window: Window) -> None:
    """For steps of ±r on a line θ is rξ itself, so x_n(kr) is the k-th cosine coefficient."""
    rows = window.folded_rows
    first = -(-rows.start // step)
    half = np.zeros(len(rows))
    half[first * step - rows.start :: step] = series[first : rows[-1] // step + 1]
    window.write_mirrored(field, rows.start, half)


def _tidy(values: Floats, polynomial: Polynomial, hull: Hull, skipped: int = 0) -> None:
    """Remove the rounding noise that contradicts what is known exactly."""
    if isinstance(polynomial, Power):
        np.maximum(values, 0.0, out=values)
    hull.clear_outside(values, skipped)
