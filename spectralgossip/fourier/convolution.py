"""P_n(ω∗) applied to any array, on a torus or on the infinite lattice.

The symbol has exp(+i⟨ξ,v⟩) and the forward FFT exp(−i⟨ξ,v⟩), so the FFT of ω ∗ x is that of x times
the conjugate of the symbol. On a torus smaller than the filter, offsets that wrap onto one site add
up, which the symbol at the torus's frequencies does by itself.
"""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from ..inputs.arrays import Floats
from ..lattices.filters import Lattice
from ..polynomials.base import Polynomial
from .frequencies import Axis
from .lookup import evaluate


def on_torus(polynomial: Polynomial, lattice: Lattice, values: Floats, workers: int) -> Floats:
    """P_n(ω∗) applied to `values`, continued periodically."""
    *whole, last = values.shape
    axes = [*map(Axis.periodic, whole), Axis.periodic(last, half=True)]
    spectrum = scipy.fft.rfftn(values, workers=workers)
    with np.errstate(over="ignore", invalid="ignore"):
        spectrum *= evaluate(polynomial, lattice, axes, workers).conj()
    return scipy.fft.irfftn(spectrum, values.shape, overwrite_x=True, workers=workers)


def on_lattice(
    polynomial: Polynomial, lattice: Lattice, values: Floats, margins: Sequence[int], workers: int
) -> Floats:
    """The same for `values` continued by zeros, on their box widened by `margins` on each side.

    The margins must hold the iterate of a point, so that nothing wraps around.
    """
    sizes = [size + 2 * margin for size, margin in zip(values.shape, margins, strict=True)]
    padded = np.zeros([scipy.fft.next_fast_len(size, real=True) for size in sizes])
    padded[inner_box(sizes, margins)] = values
    return on_torus(polynomial, lattice, padded, workers)[tuple(map(slice, sizes))]


def inner_box(shape: Sequence[int], margins: Sequence[int]) -> tuple[slice, ...]:
    """The index of a box of this shape, less `margins` on each side."""
    return tuple(slice(margin, size - margin) for size, margin in zip(shape, margins, strict=True))
