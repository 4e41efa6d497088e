"""What an operator acts on: a network or a box, with its engine, its axes and its eigenvalues."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from spectralgossip._base.arrays import Integers
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.archive.schema import field_dims
from spectralgossip.engines.boxes import BoxEngine
from spectralgossip.engines.cost import WORKING_COPIES_OF_A_BOX
from spectralgossip.engines.eigenbases import PlaneWaves
from spectralgossip.engines.real_space import NetworkEngine
from spectralgossip.lattices.boxes import ABSORBING, Box
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectrum import Spectrum
from spectralgossip.operators.contraction import Disc, Eigenvalues, Enclosure, Interval
from spectralgossip.operators.products import InEigenbasis, InRounds, Product
from spectralgossip.polynomials.base import Power
from spectralgossip.readers.values import rows_of_nodes
from spectralgossip.studies.network_study import check_work

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# All eigenvalues of an asymmetric W are found up to this size, in about a second.
_MOST_SOLVED_ASYMMETRIC_NODES = 1024


class Domain(ABC):
    """The nodes or the sites on which an operator acts."""

    title: str
    shape: tuple[int, ...]
    """The shape of one set of values."""
    dims: tuple[str, ...]
    """The names of those axes in a DataArray."""
    is_symmetric: bool

    @abstractmethod
    def network_for(self, algorithm: PolynomialAlgorithm) -> Network | None:
        """The network of the algorithm's `Setting`."""

    @abstractmethod
    def product(self, algorithm: PolynomialAlgorithm, setting: Setting, n: int) -> Product:
        """The way in which `evolve` applies P_n(W) here."""

    @property
    @abstractmethod
    def engine(self) -> BoxEngine | NetworkEngine:
        """An engine for what does not depend on the algorithm."""

    @property
    @abstractmethod
    def enclosure(self) -> Enclosure:
        """What is known, at a modest cost, of the eigenvalues of W other than the mean's."""

    @abstractmethod
    def order(self, labels: Any) -> Integers:
        """The indices that put a DataArray's coordinate into the order of the operator's axis."""


class NetworkDomain(Domain):
    """The nodes of a network, in the order of its `nodes`."""

    dims = ("node",)

    def __init__(self, network: Network) -> None:
        if network.phases:
            raise InputError(
                "an operator is a polynomial of one W, and this network changes from round to "
                "round: use evolve or average."
            )
        self.network, self.title, self.shape = network, network.name, (len(network),)
        self.is_symmetric = network.is_symmetric

    def network_for(self, algorithm: PolynomialAlgorithm) -> Network:
        return self.network

    def product(self, algorithm: PolynomialAlgorithm, setting: Setting, n: int) -> Product:
        check_work(self.network, 1, n)
        return InRounds(self.engine.pull, algorithm.steps(setting, n))

    @cached_property
    def engine(self) -> NetworkEngine:
        return NetworkEngine(self.network, SIMPLE)

    @cached_property
    def enclosure(self) -> Enclosure:
        network = self.network
        if not network.is_directed:
            return _of_spectrum(network.spectrum)
        return _of_small_matrix(network.matrix, has_mean=True) or Disc(1 - network.gap)

    def order(self, labels: Any) -> Integers:
        return rows_of_nodes(self.network, labels.tolist(), lambda _: "x", "x", partial=False)


class BoxDomain(Domain):
    """The sites of a box, in C order."""

    def __init__(self, box: Box) -> None:
        require_memory(8 * WORKING_COPIES_OF_A_BOX * box.size, "the box", "give a smaller shape")
        self.box, self.shape, self.dims = box, box.shape, field_dims(box.lattice)
        self.title = f"{box.lattice.title}, {box.boundary} box of {'x'.join(map(str, box.cells))}"
        if box.medium:
            self.title += f" with {box.medium.disorder.spec}, seed {box.medium.seed}"
        self.is_symmetric = box.lattice.is_symmetric

    def network_for(self, algorithm: PolynomialAlgorithm) -> Network | None:
        return BoxEngine(self.box, algorithm).network

    def product(self, algorithm: PolynomialAlgorithm, setting: Setting, n: int) -> Product:
        engine = BoxEngine(self.box, algorithm)
        engine.require_resources(setting, n)
        if n == 0 or not engine.uses_eigenbasis(n):
            return InRounds(self.engine.pull, algorithm.steps(setting, n))
        basis = self.engine.eigenbasis
        with np.errstate(over="ignore", invalid="ignore"):
            multiplier = basis.multiplier(*engine.polynomials(setting, [n]))
        if not np.isfinite(multiplier).all():
            raise InputError(f"{algorithm.name} overflows float64 at n = {n}: give a smaller n.")
        return InEigenbasis(basis, multiplier)

    @cached_property
    def engine(self) -> BoxEngine:
        return BoxEngine(self.box, SIMPLE)

    @cached_property
    def enclosure(self) -> Enclosure:
        box, engine = self.box, self.engine
        has_mean = box.boundary != ABSORBING
        if not self.is_symmetric:
            if box.has_transform:
                return Eigenvalues(PlaneWaves(box).multiplier(Power(1)).ravel()[1:] + 0j)
            return _of_small_matrix(box.matrix, has_mean=has_mean) or Disc(1.0)
        if (known := engine.eigenvalues) is not None:
            return Eigenvalues(known[:-1] if has_mean else known)
        pieces, _ = scipy.sparse.csgraph.connected_components(box.matrix, directed=False)
        if has_mean and pieces > 1:
            return Interval(-1.0, 1.0)
        return _of_spectrum(Spectrum(box.matrix, is_leaky=not has_mean))

    def order(self, labels: Any) -> Integers:
        return np.argsort(labels, kind="stable")


def _of_spectrum(spectrum: Spectrum) -> Enclosure:
    if (known := spectrum.cheap_eigenvalues) is not None:
        return Eigenvalues(known)
    # Lanczos approaches λ₂ from below, so its estimate is raised by twice the accuracy.
    lowest, gap = spectrum.bounds
    return Interval(lowest, 1 - gap * (1 - 2 * spectrum.gap_accuracy))


def _of_small_matrix(matrix: csr_array, *, has_mean: bool) -> Eigenvalues | None:
    if matrix.shape[0] > _MOST_SOLVED_ASYMMETRIC_NODES:
        return None
    values = np.linalg.eigvals(matrix.toarray()) + 0j
    return Eigenvalues(np.delete(values, abs(values - 1).argmin()) if has_mean else values)
