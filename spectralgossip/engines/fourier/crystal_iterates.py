"""A crystal's iterates from a unit mass, through Fourier space.

x_n(a, v) = (2π)^−d ∫ (P_n(W(ξ)) e_s)_a exp(+i⟨ξ,v⟩) dξ. It is real, so half the frequencies are
enough. It is not even in v, so the sign matters, and no mirror shrinks the grid further.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import (
    block_slices,
    parallel_for,
    single_threaded_blas,
    thread_count,
)
from spectralgossip.engines.fourier.bands import BandGrid
from spectralgossip.engines.fourier.frequencies import Block, real_axes
from spectralgossip.engines.fourier.iterates import remove_rounding_noise
from spectralgossip.engines.fourier.lookup import fastest_evaluator
from spectralgossip.engines.fourier.transforms import periodic_lengths
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Hull, Window, shift_of, support
from spectralgossip.polynomials.base import Polynomial


def fill_tuned(
    fields: Sequence[Floats],
    polynomials: Sequence[Polynomial],
    lattice: Lattice,
    window: Window,
    start: int,
    sites: range,
) -> None:
    """Write the iterates of polynomials of one degree, at these `sites`, into `fields` of zeros.

    The polynomials share the bands. Each strip of frequencies is transformed along the first axis
    while it is in cache, and the other axes follow, a few planes of constant v_1 at a time.
    """
    widest = max(polynomials, key=lambda polynomial: polynomial.log_bound)
    front = wave_front(widest, lattice)
    inner = window.within(front)
    if not inner.rows:
        return
    lengths = periodic_lengths(front, inner)
    axes = real_axes(lengths)
    grid, is_line = BandGrid(lattice, axes), lattice.dim == 1
    points = lattice.sites * math.prod(grid.shape)
    multipliers = [fastest_evaluator(polynomial, lattice, points) for polynomial in polynomials]
    rows, chosen = inner.rows, slice(sites.start, sites.stop)
    plane = (1, grid.shape[1]) if is_line else (len(rows), grid.shape[0])
    half_transformed = np.empty((len(polynomials), len(sites), *plane), dtype=complex)

    def transform_strip(strip: Block) -> None:
        shape = (*half_transformed.shape[:2], strip[0].stop - strip[0].start, grid.shape[1])
        values = half_transformed if is_line else np.empty(shape, dtype=complex)
        for piece in grid.pieces(strip):
            grid.bands(piece).apply(multipliers, start, list(values[..., piece[1]]), chosen)
        if not is_line:
            values = scipy.fft.ifft(values, overwrite_x=True)
            half_transformed[..., strip[0]] = values[..., inner.axes[0]].swapaxes(-1, -2)

    hulls = [Hull(lattice, widest.degree, inner, shift_of(lattice, site, start)) for site in sites]

    def transform_planes(item: tuple[int, int, slice]) -> None:
        which, site, part = item
        planes = half_transformed[which, site, part].reshape(-1, *map(len, axes[1:] or axes))
        for axis, radius in enumerate(inner.radii[1:-1], start=1):
            planes = scipy.fft.ifft(planes, axis=axis, overwrite_x=True)
            planes = planes.take(np.arange(-radius, radius + 1), axis=axis)
        values = scipy.fft.irfft(planes, lengths[-1], overwrite_x=True)
        target = fields[which][site][window.index_of(inner)]
        if is_line:
            _unwrap(target, values[0], rows.start)
        else:
            target = target[part]
            _unwrap(target, values, -inner.radii[-1])
        remove_rounding_noise(target, polynomials[which], hulls[site], part.start)

    parallel_for(transform_strip, grid.strips())
    parts = block_slices(plane[0], 2 * plane[1])
    parallel_for(
        transform_planes, list(itertools.product(range(len(fields)), range(len(sites)), parts))
    )


def _unwrap(target: Floats, values: Floats, first: int) -> None:
    """Copy the sites first, first + 1, … from one period of `values` along the last axis."""
    first %= values.shape[-1]
    count = min(target.shape[-1], values.shape[-1] - first)
    target[..., :count] = values[..., first : first + count]
    target[..., count:] = values[..., : target.shape[-1] - count]


def fill_direct(
    field: Floats,
    polynomial: Polynomial,
    lattice: Lattice,
    window: Window,
    start: int,
    sites: range,
) -> None:
    """The definition: the polynomial of each eigenvalue of W(ξ), then an inverse FFT."""
    radii = support(lattice, polynomial.degree)
    inner = window.within(radii)
    if not inner.rows:
        return
    *whole, last = lengths = periodic_lengths(radii, inner)
    frequencies = np.meshgrid(*map(np.fft.fftfreq, whole), np.fft.rfftfreq(last), indexing="ij")
    xi = 2 * np.pi * np.stack(frequencies, axis=-1).reshape(-1, lattice.dim)
    spectra = np.empty((len(sites), len(xi)), dtype=complex)

    def sample(part: slice) -> None:
        values, vectors = np.linalg.eigh(lattice.symbol(xi[part]))
        with np.errstate(over="ignore", invalid="ignore"):
            amounts = polynomial(values) * vectors[:, start].conj()
        spectra[:, part] = np.einsum("paj,pj->ap", vectors[:, sites], amounts)

    with single_threaded_blas():
        parallel_for(sample, block_slices(len(xi), lattice.sites**2))
    for target, spectrum, site in zip(field, spectra, sites, strict=True):
        spectrum = spectrum.reshape(frequencies[0].shape)
        target = target[window.index_of(inner)]
        target[...] = scipy.fft.irfftn(spectrum, lengths, workers=thread_count())[
            np.ix_(*inner.axes)
        ]
        hull = Hull(lattice, polynomial.degree, inner, shift_of(lattice, site, start))
        remove_rounding_noise(target, polynomial, hull)
