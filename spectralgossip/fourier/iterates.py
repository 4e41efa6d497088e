"""Iterates on a window, through Fourier space: the tuned path, and the plain definition."""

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
from .inversion import choose_transform, invert, periodic_lengths
from .lookup import evaluate, prepare
from .wave_front import wave_front


def fill_tuned(
    fields: Sequence[Floats],
    polynomials: Sequence[Polynomial],
    lattice: Lattice,
    window: Window,
    workers: int,
) -> None:
    """Write the iterates of polynomials of one degree into `fields`, which hold zeros."""
    n = polynomials[0].degree
    front = tuple(map(max, zip(*(wave_front(p, lattice) for p in polynomials), strict=True)))
    inner = window.within(front)
    if not inner.rows:
        return
    fields = [field[window.index_of(inner)] for field in fields]
    if not lattice.is_symmetric:
        axes = [Axis.periodic(length) for length in periodic_lengths(front, inner)]
        for field, polynomial in zip(fields, polynomials, strict=True):
            multiplier = evaluate(polynomial, lattice, axes, workers)
            _invert_whole(field, multiplier, polynomial, lattice, inner, workers)
        return
    if len(lattice.offsets) == 2 and not isinstance(polynomials[0], Power):
        for field, polynomial in zip(fields, polynomials, strict=True):
            _copy_series(field, polynomial.cosine_series, lattice.reach[0], inner)
        return

    hull, other_axes = Hull(lattice), inner.slab(slice(0)).axes[1:]

    def store(which: int, first: int, planes: Floats) -> None:
        axes = [np.arange(first, first + len(planes)), *other_axes]
        _tidy(planes, polynomials[which], hull, axes, n)
        inner.write_mirrored(fields[which], first, planes)

    transform = choose_transform(lattice, front, inner)
    multipliers = [prepare(p, lattice, math.prod(transform.shape)) for p in polynomials]
    invert(lattice, transform, multipliers, inner.folded_rows, store, workers)


def fill_direct(
    field: Floats, polynomial: Polynomial, lattice: Lattice, window: Window, workers: int
) -> None:
    """The definition: the polynomial of ω̂(ξ) at every frequency, then an inverse FFT."""
    support = tuple(polynomial.degree * reach for reach in lattice.reach)
    inner = window.within(support)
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
    if inner.rows:
        _invert_whole(
            field[window.index_of(inner)], multiplier, polynomial, lattice, inner, workers
        )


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
    _tidy(field, polynomial, Hull(lattice), window.axes, polynomial.degree)


def _copy_series(field: Floats, series: Floats, step: int, window: Window) -> None:
    """For steps of ±r on a line θ is rξ itself, so x_n(kr) is the k-th cosine coefficient."""
    rows = window.folded_rows
    first = -(-rows.start // step)
    half = np.zeros(len(rows))
    half[first * step - rows.start :: step] = series[first : rows[-1] // step + 1]
    window.write_mirrored(field, rows.start, half)


def _tidy(values: Floats, polynomial: Polynomial, hull: Hull, axes: list[Any], n: int) -> None:
    """Remove the rounding noise that contradicts what is known exactly."""
    if isinstance(polynomial, Power):
        np.maximum(values, 0.0, out=values)
    hull.clear_outside(values, axes, n)
