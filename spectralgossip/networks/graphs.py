"""A finite network, with its gossip matrix."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..inputs.arrays import Floats
from ..inputs.exceptions import quoted
from .dimension import PowerLaw, fit_power_law
from .labels import Labels
from .spectra import Spectrum


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected network, and the matrix of one round of simple gossip on it, x ← W x.

    Make one with `network`. Its spectrum is measured when first needed, and then kept.

    >>> import spectralgossip as sg
    >>> ring = sg.network("ring:4")
    >>> ring
    <Network 'ring:4': 4 nodes, 4 edges, metropolis weights>
    >>> ring.nodes.tolist(), round(ring.gap, 6)
    ([0, 1, 2, 3], 0.666667)
    """

    nodes: Labels
    """The labels, in the order of the rows of `matrix`."""
    matrix: csr_array
    """W: sparse, symmetric and non-negative, with rows that sum to 1."""
    name: str
    weights: str
    """``metropolis``, ``max-degree`` or ``given``."""
    positions: Floats | None = None
    """A row of coordinates for each node, with NaN where they are not known."""
    dropped: Labels = field(default_factory=lambda: np.array([]))
    """The labels of the nodes that were outside the largest component."""

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        size = f"{len(self):,} nodes, {self.edge_count:,} edges"
        return f"<Network {quoted(self.name)}: {size}, {self.weights} weights>"

    @cached_property
    def edge_count(self) -> int:
        """The number of pairs of neighbours."""
        return (int(self.matrix.nnz) - int(np.count_nonzero(self.matrix.diagonal()))) // 2

    @cached_property
    def spectrum(self) -> Spectrum:
        """What is known of the eigenvalues of W."""
        return Spectrum(self.matrix)

    @property
    def gap(self) -> float:
        """1 − λ₂, where λ₂ is the largest eigenvalue of W after 1."""
        return self.spectrum.bounds.gap

    @cached_property
    def power_law(self) -> PowerLaw:
        """The fit behind `spectral_dimension`, with its window."""
        return fit_power_law(self.spectrum)

    @property
    def spectral_dimension(self) -> float:
        """The d for which the share of eigenvalues within E of 1 grows most nearly as E^(d/2)."""
        return self.power_law.dimension
