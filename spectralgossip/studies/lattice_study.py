"""What the studies on lattices share: their arguments and labels, and the distance of a site."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from spectralgossip._base.arguments import (
    check_alphas,
    check_betas,
    check_rounds,
)
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import (
    may_hold,
    recurrence_attributes,
    recurrences_in,
)
from spectralgossip.algorithms.polynomial.recurrence import recurrence as make_recurrence
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.algorithms.selection import require_supported
from spectralgossip.archive.schema import SITE, START, build_dataset, field_dims
from spectralgossip.engines.cost import Cost
from spectralgossip.engines.fields import variable_name
from spectralgossip.engines.medium_stencil import medium_cost
from spectralgossip.engines.stability import warn_if_unstable
from spectralgossip.lattices.lattice import Lattice, check_start
from spectralgossip.lattices.windows import Ellipsoid
from spectralgossip.polynomials.base import Polynomial
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.studies.disordered import MediumStudy, effective_lattice, medium_arguments
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr


class LatticeStudy(MediumStudy):
    """A study of an iteration on a lattice, at several n and α. By default it is Jacobi's."""

    later_keys: ClassVar[tuple[str, ...]] = ("algorithm", *MediumStudy.later_keys)

    def __init__(self, given: Arguments) -> None:
        self.lattice, self.n = make_lattice(given.lattice), check_rounds(given.n)
        self.start = check_start(given.start, self.lattice)
        self.alpha = check_alphas(given.alpha, self.lattice.dim / 2)
        if hasattr(given, "seed"):
            self.take_disorder(given, self.lattice)
        self.beta: float = self.along("beta", check_betas(given.beta))
        self.recurrence = None if given.recurrence is None else make_recurrence(given.recurrence)
        self.algorithm = _check_algorithm(getattr(given, "algorithm", None), self.recurrence)

    @property
    def block_bytes(self) -> int:
        return 16 * len(self.n) * (len(self.alpha) + 1)

    @property
    def medium_cost(self) -> Cost:
        """What running each α and simple gossip on the random medium takes, if there is one."""
        if not self.disorder:
            return Cost()
        return medium_cost(self.lattice, self.disorder, int(self.n[-1]), len(self.alpha) + 1)

    def depends_on(self, variable: str, dim: str) -> bool:
        if dim == "seed":
            return not variable.endswith("_predicted")
        return super().depends_on(variable, dim)

    def polynomials(self, algorithm: PolynomialAlgorithm, alpha: float) -> list[Polynomial]:
        """An algorithm's P_n for each of the study's n."""
        return algorithm.polynomials(Setting(alpha, self.beta), self.n.tolist())

    def warn_if_unstable(self, algorithm: PolynomialAlgorithm) -> None:
        """Warn if an algorithm is unstable on the lattice, at one of the study's α and β."""
        needs = algorithm.requirements
        alphas = self.alpha.tolist()[: None if needs.uses_alpha else 1]
        betas = np.ravel(self.outer.get("beta", self.beta))[: None if needs.uses_beta else 1]
        settings = (Setting(alpha, beta) for beta in betas.tolist() for alpha in alphas)
        warn_if_unstable(algorithm, settings, self.effective or self.lattice, self.n.tolist())

    def label_series(self, title: str, variables: Mapping[str, tuple[Floats, str]]) -> xr.Dataset:
        """The dataset of `variables`. Each is its values, over n or (n, alpha), and a long name."""
        ds = build_dataset(
            self.kind,
            {
                name: (("n", "alpha")[: values.ndim], values, long_name)
                for name, (values, long_name) in variables.items()
            },
            {"n": self.n, "alpha": self.alpha},
            lattice=self.lattice,
            beta=self.beta,
            start=self.start if START in self.parameters() else None,
            title=title,
            attrs={
                "algorithm": self.algorithm.name,
                **recurrence_attributes([self.algorithm], self.n, self.alpha),
            },
        )
        return self.label_medium(ds)

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        known = algorithms_in(point)
        if "algorithm" in point.attrs:
            # A dataset may name a recurrence without holding it. Then nothing can be compared.
            names = [name for name in known if name == point.attrs["algorithm"]]
        else:
            # Every run gives simple gossip and the limits, so Jacobi's is made in any case.
            others = [name for name in known if name not in (JACOBI.name, SIMPLE.name)]
            names = [JACOBI.name, *(name for name in others if _has_variable(point, known[name]))]
        for name in names:
            yield point, cls.of(**cls.arguments_in(point), algorithm=known[name]).compute()

    @classmethod
    def arguments_in(cls, point: xr.Dataset) -> dict[str, Any]:
        names = [name for name in ("n", "alpha", "beta", START) if name in cls.parameters()]
        needed = ("n", START) if make_lattice(point).sites > 1 else ("n",)
        require_coordinates(point, [name for name in names if name in needed])
        found = {name: point[name].item() for name in names if name in point.coords}
        return {"lattice": make_lattice(point), **found, **medium_arguments(point)}


def lattice_algorithms() -> dict[str, PolynomialAlgorithm]:
    """The registered algorithms that can run on an infinite lattice, by name."""
    return {
        name: each
        for name, each in ALGORITHMS.items()
        if isinstance(each, PolynomialAlgorithm) and not each.unsupported_reason(Setting())
    }


def algorithms_in(ds: xr.Dataset) -> dict[str, PolynomialAlgorithm]:
    """The iterations that a dataset's names may stand for. A user's recurrence wins its name."""
    registered = {name: each for name, each in lattice_algorithms().items() if may_hold(ds, name)}
    return registered | recurrences_in(ds)


def _check_algorithm(spec: Any, recurrence: PolynomialAlgorithm | None) -> PolynomialAlgorithm:
    """The iteration that one of the two arguments names, if it can run on an infinite lattice."""
    if spec is None:
        spec = JACOBI
    algorithm = spec if isinstance(spec, Algorithm) else ALGORITHMS.find(spec)
    if recurrence is not None:
        if algorithm != JACOBI:
            raise InputError("algorithm and recurrence both name the algorithm: give one of them.")
        return recurrence
    if not isinstance(algorithm, PolynomialAlgorithm):
        reason = "is not a polynomial iteration, and so runs only on a finite network"
    elif algorithm.requirements.needs_spectrum:
        reason = "needs a spectral gap, which an infinite lattice does not have"
    else:
        require_supported(algorithm, Setting())
        return algorithm
    names = ", ".join(map(repr, lattice_algorithms()))
    raise InputError(f"{algorithm.name} {reason}: use {names} or a recurrence.")


def _has_variable(ds: xr.Dataset, algorithm: PolynomialAlgorithm) -> bool:
    """Whether a variable bears the algorithm's name, as ``mine`` or ``mine_sq_norm`` would."""
    return any(f"{name}_".startswith(f"{variable_name(algorithm)}_") for name in ds.data_vars)


def require_coordinates(point: xr.Dataset, names: Iterable[str]) -> None:
    """Refuse to recompute a dataset that has lost one of these coordinates."""
    for name in names:
        if name not in point.coords:
            raise InputError(f"it has no coordinate {name}. Leave out --recompute.")


def iterate_name(algorithm: Algorithm) -> str:
    """The long name of an algorithm's iterate.

    >>> iterate_name(JACOBI)
    'Jacobi iterate'
    """
    label = algorithm.label
    return f"iterate of {label}" if label.startswith("the ") else f"{label} iterate"


def warn_if_asymmetric(lattice: Lattice, algorithm: PolynomialAlgorithm) -> None:
    """Warn of momentum on an asymmetric filter, whose complex symbol can make it diverge."""
    if not (lattice.is_symmetric or algorithm.is_first_order):
        warn(f"the filter is not symmetric, so {algorithm.name} may grow exponentially with n.")


def start_of(ds: xr.Dataset | xr.DataArray) -> int:
    """The site that held the mass at first. It is 0 if the dataset names none."""
    starts = np.unique(ds.coords.get(START, 0))
    if len(starts) != 1:
        raise InputError(f"the dataset holds {len(starts)} starting sites: select one of them.")
    return check_start(starts[0], make_lattice(ds))


def distance(ds: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """The distance of each site from the start, in the metric in which the wave front is round.

    It is √⟨v, Q⁻¹v⟩, where Q is the filter's covariance. The EPD solution after n rounds is 0
    beyond the distance n (Berthier and Li). On a crystal v is the vector from the starting site to
    the site, at their harmonic positions. On a random medium Q is the effective one.

    Args:
        ds: A result of `simulate`, or one of its fields. Only its coordinates are read.

    Returns:
        The DataArray ``distance``, over the dimensions of the sites: ``v``, or ``v1``, ``v2``, …,
        after a crystal's ``site``.

    Raises:
        InputError: If `ds` has no lattice or no sites, or holds several starting sites.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.simulate("square", 10, fields="jacobi")
        >>> float(sg.distance(ds).sel(v1=5, v2=5))
        10.0
    """
    import xarray as xr

    if not isinstance(ds, xr.Dataset | xr.DataArray):
        raise InputError(f"distance takes a dataset from simulate, not {quoted(ds)}.")
    lattice = effective_lattice(ds)
    names = field_dims(lattice)
    if missing := [name for name in names if name not in ds.coords]:
        raise InputError(
            f"the dataset has no coordinate {missing[0]!r}: distance needs the sites, as "
            "simulate gives them."
        )
    sites = xr.broadcast(*(ds[name] for name in names))
    cells = [site.values for site in sites[-lattice.dim :]]
    if lattice.sites > 1:
        if not np.isin(ds[SITE], range(lattice.sites)).all():
            raise InputError(
                f"the sites are not among 0 to {lattice.sites - 1}: restore their labels."
            )
        shifts = lattice.positions[sites[0].values.astype(int)] - lattice.positions[start_of(ds)]
        cells = [cell + shifts[..., axis] for axis, cell in enumerate(cells)]
    values = np.sqrt(Ellipsoid(lattice).sq_distance(cells))
    attrs = {"long_name": "distance from the origin, in the metric of the covariance"}
    return xr.DataArray(values, sites[0].coords, sites[0].dims, name="distance", attrs=attrs)
