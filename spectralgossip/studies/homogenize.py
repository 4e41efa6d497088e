"""Predict the effective covariance Q of a lattice with random bonds, sites or conductances.

With neither --output nor --plot, or with --json, print Q and the density of the infinite cluster,
each with its standard error.

Examples:
  spectralgossip homogenize --lattice square --disorder bonds=0.8
  spectralgossip homogenize --lattice kagome --disorder 'conductance=uniform(0,1)' --seed 0:31
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import Numbers, check_count, check_seeds
from spectralgossip._base.limits import MAX_RADIUS
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.archive.schema import DISORDER, build_dataset, site_dims
from spectralgossip.lattices.disorder import DisorderLike, check_disorder
from spectralgossip.lattices.homogenization import homogenized, solving_bytes
from spectralgossip.lattices.percolation import require_infinite_cluster, sample_side
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.studies.disordered import MediumStudy, warn_if_uncertain
from spectralgossip.studies.study import Arguments, Study

if TYPE_CHECKING:
    import xarray as xr


@fill_docstring
def homogenize(
    lattice: LatticeLike,
    disorder: DisorderLike,
    *,
    size: int | None = None,
    seed: Numbers = "0:7",
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """The covariance Q with which a random medium spreads mass over long distances.

    Nothing is fitted. Each seed gives a periodic sample, whose largest cluster, of N sites, is
    taken for the cell of a crystal. With the corrector χ, which makes y + χ(y) harmonic, its Q is::

        Q = (1/N) Σ_y Σ_z W_yz δ δᵀ,    where δ = z − y + χ(z) − χ(y).

    The result is the mean over the seeds. Its standard error leaves out the bias of a finite
    sample, which matters only for a small `size`, or near the percolation threshold.

    Args:
        lattice: $lattice
        disorder: $disorder
        size: The side of each periodic sample, in cells. By default it has about 65,000 sites.
        seed: The seeds of the samples, such as 0:31. The error needs at least two.
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with these variables. Its attributes ``size`` and ``seeds`` name the samples.

        - ``covariance`` and ``covariance_error``, over (axis, axis2): Q and its standard error.
        - ``density`` and ``density_error``: the share of the sites that are on the infinite
          cluster, and its standard error.

    Raises:
        InputError: If an argument is invalid, the filter is not symmetric or has more than three
            dimensions, the medium has no infinite cluster, a sample does not fit in memory, or the
            contrast is too high for float64.

    Example:
        On a line, Q is the harmonic mean of the conductances, which here is 0.8 / ln 5 = 0.497.

        >>> import spectralgossip as sg
        >>> ds = sg.homogenize("line", "conductance=uniform(0.2,1)")
        >>> round(ds.covariance.item(), 3), ds.density.item()
        (0.497, 1.0)
    """
    return Homogenize.call(**locals())


class Homogenize(Study):
    """The checked arguments of `homogenize`."""

    picture = "spectralgossip.plots.homogenize:HOMOGENIZE"
    later_keys = MediumStudy.later_keys

    def __init__(self, given: Arguments) -> None:
        self.lattice = make_lattice(given.lattice)
        self.disorder = check_disorder(given.disorder, self.lattice)
        size = sample_side(self.lattice) if given.size is None else given.size
        self.size = check_count(size, "size", 2, MAX_RADIUS)
        self.seed = np.atleast_1d(check_seeds(given.seed))
        require_infinite_cluster(self.lattice, self.disorder)

    @property
    def memory_bytes(self) -> int:
        return solving_bytes(self.lattice, self.size, len(self.seed))

    def compute(self) -> xr.Dataset:
        found = homogenized(self.lattice, self.disorder, self.size, self.seed.tolist())
        warn_if_uncertain(found, self.lattice, self.disorder)
        matrix, axes = ("axis", "axis2"), list(site_dims(self.lattice.dim))
        return build_dataset(
            self.kind,
            {
                "covariance": (matrix, found.covariance.copy(), "effective covariance Q"),
                "covariance_error": (matrix, found.covariance_error.copy(), "standard error of Q"),
                "density": ((), found.density, "share of the sites on the infinite cluster"),
                "density_error": ((), found.density_error, "standard error of the density"),
            },
            {"axis": axes, "axis2": axes, DISORDER: self.disorder.spec},
            lattice=self.lattice,
            title="Effective covariance of a random medium",
            attrs={
                "Q": found.covariance.ravel().tolist(),
                "size": self.size,
                "seeds": ",".join(map(str, self.seed)),
            },
        )

    @classmethod
    def arguments_in(cls, point: xr.Dataset) -> dict[str, Any]:
        return super().arguments_in(point.assign_attrs(seed=point.attrs.get("seeds", "0:7")))
