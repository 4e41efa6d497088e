"""What the studies that take ``disorder`` share: its checks, its labels, and its effective Q."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from spectralgossip._base.arguments import check_seeds
from spectralgossip._base.errors import InputError, warn
from spectralgossip.archive.schema import (
    DISORDER,
    Q_OF,
    default_long_name,
    medium_digest,
    name_clash_error,
)
from spectralgossip.lattices.crystals import one_way
from spectralgossip.lattices.disorder import NO_DISORDER_ON_NETWORKS, Disorder, check_disorder
from spectralgossip.lattices.homogenization import EffectiveLattice, Homogenized
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.percolation import require_infinite_cluster
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.studies.outer import OuterStudy
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.networks.network import Network

CLUSTER = "cluster"
"""The variable that says which sites are on the origin's cluster."""

# An effective Q whose standard error is above this share of it gets a warning.
_DOUBTFUL_ERROR = 0.05


class Conductances(NamedTuple):
    """The field of `evolve` that holds the factor of each bond."""

    name: str = "conductance"

    def describe(self) -> str:
        """Its name, which tells it from any other field."""
        return self.name


CONDUCTANCE = Conductances()


class MediumStudy(OuterStudy):
    """A study that may run on a random medium, with one for each seed."""

    later_keys: ClassVar[tuple[str, ...]] = ("disorder", "seed")
    disorder: Disorder | None = None
    effective: EffectiveLattice | None = None
    """The lattice with the medium's effective Q. All the blocks share it."""
    seed: int = 0

    def take_disorder(self, given: Arguments, where: Lattice | Network) -> None:
        """Check ``disorder`` and ``seed`` for an infinite medium, and declare the seeds."""
        seeds = check_seeds(given.seed)
        if given.disorder is None:
            if np.ndim(seeds):
                raise InputError(
                    "nothing here is random, so every seed would give the same: leave seed out, "
                    "or give a disorder such as bonds=0.8."
                )
            return
        self.effective = check_medium(given.disorder, where)
        self.disorder = self.effective.disorder
        require_infinite_cluster(self.effective.clean, self.disorder)
        self.seed = self.along("seed", seeds)

    def label_medium(self, ds: xr.Dataset, *, with_limit: bool = True) -> xr.Dataset:
        """A block's dataset with its disorder and seed, and `with_limit` the effective Q too."""
        if (effective := self.effective) is None:
            return ds
        labels = {DISORDER: effective.disorder.spec, "seed": self.seed}
        if clashes := labels.keys() & ds.data_vars.keys():
            raise name_clash_error(min(clashes))
        for name, label in labels.items():
            ds.coords[name] = ((), label, {"long_name": default_long_name(name)})
        del ds.attrs["Q"]
        if with_limit:
            found, covariance = effective.solution, effective.covariance.ravel().tolist()
            warn_if_uncertain(found, effective, effective.disorder)
            errors = found.covariance_error.ravel().tolist()
            ds.attrs |= {"Q": covariance, "Q_error": errors, "density": found.density}
            # Unlike the dataset's attributes, those of a coordinate follow a variable.
            ds.variables[DISORDER].attrs |= {"Q": covariance, Q_OF: medium_digest(ds.coords)}
        return ds


def check_medium(disorder: object, where: Lattice | Network) -> EffectiveLattice:
    """The lattice with this disorder, not yet solved. A network is refused."""
    if not isinstance(where, Lattice):
        raise InputError(NO_DISORDER_ON_NETWORKS)
    return EffectiveLattice(where, check_disorder(disorder, where))


def warn_if_uncertain(found: Homogenized, lattice: Lattice, disorder: Disorder) -> None:
    """Warn of an effective Q that the samples do not pin down."""
    law = disorder.conductance
    is_chain = lattice.dim == 1 and len(one_way(lattice.bonds)) == lattice.sites
    if is_chain and law and min(law.numbers) == 0:
        warn(
            "on a chain the effective Q is a harmonic mean, which is 0 for conductances that reach "
            "down to 0: the Q of these finite samples is no limit."
        )
    elif (found.covariance_error > _DOUBTFUL_ERROR * found.covariance).diagonal().any():
        warn(
            f"the effective Q has a standard error of over {_DOUBTFUL_ERROR:.0%}, since the "
            "samples are small for this medium: for a better one, give homogenize a larger size."
        )


def medium_arguments(point: xr.Dataset) -> dict[str, Any]:
    """The ``disorder`` and the ``seed`` that made one sample of a dataset, if it has a disorder."""
    if DISORDER not in point.coords:
        return {}
    # The limits have no seed, and so may have been kept without one.
    seed = {"seed": point["seed"].item()} if "seed" in point.coords else {}
    return {DISORDER: point[DISORDER].item(), **seed}


def medium_variables(ds: xr.Dataset) -> list[str]:
    """The variables that describe a dataset's random medium, and so have no n, α or β."""
    names = (CLUSTER, CONDUCTANCE.name) if DISORDER in ds.variables else ()
    return [name for name in names if name in ds.data_vars]


def effective_lattice(ds: xr.Dataset | xr.DataArray) -> Lattice:
    """A dataset's lattice. On a random medium its covariance is the effective Q.

    That is read from the coordinate ``disorder``, or else the medium is solved.
    """
    lattice = make_lattice(ds)
    if DISORDER not in ds.coords:
        return lattice
    texts = np.unique(ds[DISORDER])
    if len(texts) != 1:
        raise InputError(f"the dataset holds {len(texts)} kinds of disorder: select one of them.")
    disorder, recorded = check_disorder(str(texts[0]), lattice), ds[DISORDER].attrs
    if recorded.get(Q_OF) != medium_digest(ds.coords):
        return EffectiveLattice(lattice, disorder)
    return EffectiveLattice(lattice, disorder, np.reshape(recorded["Q"], (lattice.dim, -1)))
