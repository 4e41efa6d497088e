"""The density of states of a symmetric lattice, by counting its eigenvalues at many frequencies.

The frequencies are those of a shifted rank-1 lattice rule, ξ_k = 2π k z / N + shift. They fill the
torus evenly in any dimension, with none of a grid's rows, and counting needs no special care at a
flat band or where bands cross. Since ⟨ξ_k, v⟩ is linear in k, W(ξ_k) is one FFT over k, whatever
the reach of the lattice.
"""

import math
from functools import partial

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.context import (
    advance_progress,
    progress_bar,
    single_threaded_blas,
    thread_count,
)
from spectralgossip._base.thread_pool import ThreadPool
from spectralgossip.engines.fourier.bands import eigenvalues_of
from spectralgossip.engines.fourier.dispersion import lowest_band_near
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.polynomials.density_of_states import DensityOfStates

# The error of a count falls as N^(−1/2 − 1/2d). With 2 to these powers of eigenvalues, in 1, 2, …
# dimensions, it is below 1e-4. The last serves all higher dimensions.
_LOG2_SAMPLES = (20, 22, 23, 25, 26, 26, 27)
_ENTRIES_AT_ONCE = 2**17
# The least eigenvalue is sought from the lowest samples of this many parts.
_DESCENTS = 4


def lattice_states(lattice: Lattice, at: Floats) -> DensityOfStates:
    """The distribution of the eigenvalues of W(ξ) for a uniform ξ, `at` some numbers.

    >>> import spectralgossip as sg
    >>> states = lattice_states(sg.lattice("line"), np.array([0.5]))
    >>> states.cumulative.round(4).tolist(), round(states.least, 9)
    ([0.6667], -1.0)
    """
    sources, targets, offsets, masses, _ = lattice.bond_arrays
    sites, samples = lattice.sites, 2 ** _LOG2_SAMPLES[: lattice.dim][-1]
    count = _power_of_two_below(samples / sites * 1.5)
    length = _power_of_two_below(_ENTRIES_AT_ONCE / sites**2)
    generator, parts = _generating_vector(lattice.dim, count), count // length
    shift = np.random.default_rng(0).uniform(0, 2 * math.pi, lattice.dim)
    places = (sources, targets, offsets @ generator % length)

    def frequency(k: int) -> Floats:
        return shift + (2 * math.pi / count) * (k * generator % count)

    def count_part(part: int) -> tuple[DensityOfStates, int]:
        """The states at each k that is `part` modulo `parts`, and the k of the least."""
        series = np.zeros((sites, sites, length), dtype=complex)
        np.add.at(series, places, masses * np.exp(1j * (offsets @ frequency(part))))
        values = eigenvalues_of(scipy.fft.ifft(series, norm="forward", overwrite_x=True))
        states = DensityOfStates.of_samples(values.ravel(), 1 / (count * sites), at)
        return states, part + parts * int(values[0].argmin())

    cumulative, density, lowest = np.zeros(len(at)), np.zeros(len(at)), []
    with progress_bar(parts, "part"), single_threaded_blas(), ThreadPool() as pool:
        for batch in np.array_split(range(parts), math.ceil(parts / thread_count())):
            for states, k in pool.results([partial(count_part, part) for part in batch]):
                cumulative += states.cumulative
                density += states.density
                lowest.append((states.least, k))
                advance_progress()
        least = min(lowest_band_near(lattice, frequency(k)) for _, k in sorted(lowest)[:_DESCENTS])
    return DensityOfStates(np.minimum(cumulative, 1), density, least)


def _generating_vector(dim: int, count: int) -> Integers:
    """z = (1, Nφ⁻¹, Nφ⁻², …), rounded to odd numbers, where φ^d = φ + 1.

    In the plane φ is the golden ratio. Fractions approximate its powers badly, so no short v has
    ⟨z, v⟩ = 0 modulo N, which would keep all the points on a few planes.
    """
    ratio = scipy.optimize.brentq(lambda x: x ** max(dim, 2) - x - 1, 1, 2, xtol=1e-15)
    return (count * ratio ** -np.arange(dim)).astype(np.int64) % count | 1


def _power_of_two_below(number: float) -> int:
    return 1 << int(math.log2(number))
