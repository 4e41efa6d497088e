"""One field from a batch of initial values: on the whole lattice, in a box, or on a network.

A field is an algorithm's iterates, or a sinc-filtered solution. Each of its slices is made a few
samples at a time, so that they stay in cache from the product to the place where they are stored.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_time
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.engines.boxes import BoxEngine
from spectralgossip.engines.continuum_limits import ContinuumLimit
from spectralgossip.engines.cost import OPERATIONS_PER_SAMPLED_ROUND
from spectralgossip.engines.eigenbases import Eigenbasis, eigenbasis_of
from spectralgossip.engines.fourier.sinc import RadialSolution, fill_sinc, sinc_cost
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.engines.fourier.zone import phases_between_sites, sample_zone
from spectralgossip.engines.real_space import NetworkEngine
from spectralgossip.lattices.boxes import PERIODIC, Box
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Window, shift_of
from spectralgossip.networks.network import Network
from spectralgossip.polynomials.base import Polynomial

Source = Algorithm | ContinuumLimit
"""What a field holds."""

Samples = Callable[[slice], Floats]
"""One slice of a field, as a function that gives its values for a run of samples."""


class Evolution(ABC):
    """How one field comes from x_0, at each of the ascending `degrees`."""

    network: Network | None = None
    """The finite network that the algorithm may know of."""

    def __init__(self, source: Any, degrees: Sequence[int]) -> None:
        self.source, self.degrees = source, degrees

    def require_resources(self, setting: Setting, samples: int) -> None:  # noqa: B027
        """Refuse work that does not fit in memory beside the result, or would never end."""

    @abstractmethod
    def slices(self, settings: Sequence[Setting], x0: Floats) -> Iterator[Samples]:
        """The field for each setting, and within it at each n. The first axis of x0 is the sample.

        A slice is valid until the next is asked for. It may leave out a margin of zeros.
        """


class OnNetwork(Evolution):
    """Round by round. A sample is over (node, signal)."""

    def __init__(self, network: Network, source: Source, degrees: Sequence[int], seed: int) -> None:
        if isinstance(source, ContinuumLimit):
            raise InputError(f"{source.name} needs a lattice: on a network, leave that field out.")
        super().__init__(source, degrees)
        self.network, self._engine = network, NetworkEngine(network, source, seed)

    def slices(self, settings: Sequence[Setting], x0: Floats) -> Iterator[Samples]:
        for setting in settings:
            for x in self._engine.iterates(setting, x0.swapaxes(1, 2), self.degrees):
                yield x.swapaxes(1, 2).__getitem__


class _Multiplier(NamedTuple):
    """A slice as a `product` with a spectrum. On the whole lattice it widens x_0 by `margins`."""

    basis: Eigenbasis
    product: Callable[[Any], Any]
    margins: Sequence[int] = ()


class _ByMultipliers(Evolution):
    """Through Fourier space, or another basis of eigenvectors."""

    def __init__(self, source: Source, degrees: Sequence[int], *, is_reused: bool) -> None:
        """If it `is_reused` for many batches, it keeps its multipliers."""
        super().__init__(source, degrees)
        self._is_reused = is_reused
        self._kept: dict[tuple[float | None, float], list[_Multiplier]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    @abstractmethod
    def _new_multipliers(self, setting: Setting, samples: int) -> Iterator[_Multiplier]:
        """The multiplier at each n."""

    def _multipliers(self, settings: Sequence[Setting], samples: int) -> Iterator[_Multiplier]:
        for setting in settings:
            key, new = (setting.chosen_alpha, setting.beta), self._new_multipliers(setting, samples)
            if self._is_reused and key not in self._kept:
                self._kept[key] = list(new)
            yield from self._kept.get(key, new)

    def _product(self, basis: Eigenbasis, polynomial: Polynomial, samples: int) -> Any:
        if samples > 1 or self._is_reused:
            return partial(basis.times, basis.multiplier(polynomial))
        return partial(basis.times_polynomial, polynomial)

    def _solutions(self, setting: Setting) -> Iterable[RadialSolution]:
        alpha = setting.alpha if self.source.uses_alpha else 0.0
        return (self.source.solution(n, alpha, setting.beta) for n in self.degrees)


class InBox(_ByMultipliers):
    """In a box. A limit is its transform at the box's frequencies, and so needs to have those."""

    def __init__(
        self, box: Box, source: Source, degrees: Sequence[int], seed: int, *, is_reused: bool
    ) -> None:
        super().__init__(source, degrees, is_reused=is_reused)
        self.box, self._engine = box, None
        if isinstance(source, Algorithm):
            self._engine = BoxEngine(box, source, seed)
            self.network = self._engine.network
        elif not box.has_transform:
            raise InputError(
                f"{source.name} needs a box that has a transform, and this filter has none between "
                f"{box.boundary} walls: use a periodic box, or leave that field out."
            )

    def require_resources(self, setting: Setting, samples: int) -> None:
        if self._engine:
            self._engine.require_resources(setting, self.degrees[-1], samples)

    def slices(self, settings: Sequence[Setting], x0: Floats) -> Iterator[Samples]:
        engine = self._engine
        if engine and not engine.uses_eigenbasis(self.degrees[-1]):
            for setting in settings:
                yield from (x.__getitem__ for x in engine.iterates(setting, x0, self.degrees))
            return
        spectra = self._basis().forward(x0)
        for multiplier in self._multipliers(settings, len(x0)):
            yield partial(_from_spectra, multiplier, spectra)

    def _basis(self) -> Eigenbasis:
        return self._engine.eigenbasis if self._engine else eigenbasis_of(self.box)

    def _new_multipliers(self, setting: Setting, samples: int) -> Iterator[_Multiplier]:
        basis = self._basis()
        if self._engine:
            for polynomial in self._engine.polynomials(setting, self.degrees):
                yield _Multiplier(basis, self._product(basis, polynomial, samples))
        else:
            for solution in self._solutions(setting):
                yield _Multiplier(basis, partial(basis.times, _at_frequencies(solution, basis)))


class OnLattice(_ByMultipliers):
    """On the whole lattice: in a periodic box, so wide that nothing wraps round."""

    def __init__(
        self,
        lattice: Lattice,
        cells: Sequence[int],
        source: Source,
        degrees: Sequence[int],
        *,
        is_reused: bool,
    ) -> None:
        if isinstance(source, Algorithm) and source.requirements.needs_spectrum:
            raise InputError(
                f"{source.name} needs a gap, and so runs only on a finite network or in a box: "
                "give a boundary, or use 'jacobi' or 'simple'."
            )
        super().__init__(source, degrees, is_reused=is_reused)
        self.lattice, self.cells = lattice, cells
        self.margins = [reach * degrees[-1] for reach in lattice.reach]
        # The steps from any site of x_0 to any site of the result.
        self._steps = Window.centred(
            tuple(a + b - 1 for a, b in zip(cells, self.margins, strict=True))
        )

    def require_resources(self, setting: Setting, samples: int) -> None:
        source, lattice, n = self.source, self.lattice, self.degrees[-1]
        if isinstance(source, ContinuumLimit):
            *_, last = self._solutions(setting)
            cost = sinc_cost(lattice, last.reach, self._steps)
            kernels = 8 * 4 * lattice.sites**2 * self._steps.size  # And their transforms.
            cost._replace(bytes=cost.bytes + kernels).require(source.name, "give a smaller n or x0")
        elif not source.is_first_order:
            # A polynomial with no closed form is sampled round by round.
            if not lattice.is_symmetric:
                points = lattice.sites * math.prod(_widened(self.cells, self.margins))
            else:
                points = n if source.polynomials(setting, [0])[0].has_only_steps else 0
            require_time(OPERATIONS_PER_SAMPLED_ROUND * n * points, "one slice", "give a smaller n")

    def slices(self, settings: Sequence[Setting], x0: Floats) -> Iterator[Samples]:
        return (partial(_from_padded, each, x0) for each in self._multipliers(settings, len(x0)))

    def _new_multipliers(self, setting: Setting, samples: int) -> Iterator[_Multiplier]:
        if not isinstance(self.source, PolynomialAlgorithm):
            basis = self._torus(self._steps.shape)
            for solution in self._solutions(setting):
                kernel = basis.forward(self._kernel(solution, basis.box.cells))
                yield _Multiplier(basis, partial(basis.times, kernel), self.margins)
            return
        family = self.source.polynomials(setting, self.degrees)
        while family:
            # Each polynomial leaves the list here, and its cosine series is freed with it.
            polynomial = family.pop(0)
            margins = wave_front(polynomial, self.lattice)
            basis = self._torus(_widened(self.cells, margins))
            yield _Multiplier(basis, self._product(basis, polynomial, samples), margins)

    def _torus(self, least: Sequence[int]) -> Eigenbasis:
        cells = tuple(scipy.fft.next_fast_len(size, real=True) for size in least)
        return eigenbasis_of(Box(self.lattice, cells, PERIODIC))

    def _kernel(self, solution: RadialSolution, cells: Sequence[int]) -> Floats:
        """The sinc-filtered solution at each step, on a torus. A crystal's is over (a, b) too."""
        lattice, steps, sites = self.lattice, self._steps, self.lattice.sites
        kernel, values = np.zeros((sites, sites, *cells)), np.empty(steps.shape)
        for a, b in itertools.product(range(sites), repeat=2):
            if a == b > 0:
                kernel[a, a] = kernel[0, 0]
            else:
                fill_sinc(values, lattice, solution, steps, shift_of(lattice, a, b))
                kernel[a, b][np.ix_(*steps.axes)] = values / sites
        return kernel if sites > 1 else kernel[0, 0]


def _at_frequencies(solution: RadialSolution, basis: Eigenbasis) -> Any:
    """A solution's multiplier in a box. The sites of a crystal's cell share its mass."""
    lattice = basis.box.lattice
    transform = partial(solution.transform, lattice.covariance)
    if basis.box.boundary != PERIODIC:
        return transform(np.ix_(*basis.frequencies))
    if lattice.sites == 1:
        return sample_zone(transform, basis.box.cells)
    return sample_zone(
        lambda xi: transform(xi) / lattice.sites * phases_between_sites(lattice.positions, xi),
        basis.box.cells,
    )


def _from_spectra(multiplier: _Multiplier, spectra: Any, part: slice) -> Floats:
    return multiplier.basis.backward(multiplier.product(spectra[part]))


def _from_padded(multiplier: _Multiplier, x0: Floats, part: slice) -> Floats:
    basis, product, margins = multiplier
    x0, dim = x0[part], len(margins)
    padded = np.zeros((*x0.shape[:-dim], *basis.box.cells))
    window: tuple[Any, ...] = (..., *map(slice, _widened(x0.shape[-dim:], margins)))
    middle(padded[window], x0.shape)[...] = x0
    return basis.backward(product(basis.forward(padded)))[window]


def _widened(cells: Sequence[int], margins: Sequence[int]) -> list[int]:
    return [size + 2 * margin for size, margin in zip(cells, margins, strict=True)]


def middle(array: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """The view of this shape in the middle of an array."""
    sides = zip(array.shape, shape, strict=True)
    return array[tuple(slice((whole - size) // 2, (whole + size) // 2) for whole, size in sides)]
