"""Choosing what to draw of a dataset: the field and its limits, and the sites.

A *cut* is a dataset at one n, α and β, along a line or in a plane of its sites or frequencies.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm
from spectralgossip.algorithms.polynomial.recurrence import RECURRENCES
from spectralgossip.archive.schema import site_dims, text_attribute
from spectralgossip.engines.own_limit import LIMIT, LIMIT_OF
from spectralgossip.plots.datasets import free_axes
from spectralgossip.plots.outer import at_one
from spectralgossip.studies.disordered import effective_lattice, medium_variables


class Scaling(NamedTuple):
    """How a field spreads with n, and what it is compared with.

    Attributes:
        exponent: The field covers distances of n to this power. These are the units below.
        limits: The names of the fields that it tends to, the closest first.
        front: The radius of the ellipse that a map marks.
        front_label: That ellipse's name in the legend.
        extent: The radius beyond which the field is too small to see.
    """

    exponent: float
    limits: tuple[str, ...]
    front: float
    front_label: str
    extent: float


DIFFUSIVE = Scaling(0.5, ("heat",), 2.0, "heat, 2σ", 4.5)
BALLISTIC = Scaling(1.0, ("epd_sinc", "epd_refined", "epd"), 1.0, "EPD front", 1.2)


def choose_field(ds: xr.Dataset, field: Hashable | None) -> Hashable:
    """`field` if `ds` has it. By default an iterate with inertia, or else the first variable."""
    if field is None:
        names = evolving_fields(ds)
        fast = [name for name in names if scaling_of(ds, name) is BALLISTIC]
        iterates = [name for name in fast if not _is_limit(ds, name)]
        built_in = [name for name in iterates if algorithm_of(ds, name)]
        return next(iter(built_in or iterates or names))
    if not isinstance(field, Hashable):
        raise InputError(f"field is a {type(field).__name__}: give a name, such as 'jacobi'.")
    if field not in ds.data_vars:
        raise InputError(
            f"the dataset has no field {quoted(field)}: compute it, "
            f"or draw one of {', '.join(map(str, ds.data_vars))}."
        )
    return field


def evolving_fields(ds: xr.Dataset) -> list[Hashable]:
    """The variables of `ds` without those of its medium, unless it has no other."""
    return [name for name in ds.data_vars if name not in medium_variables(ds)] or list(ds.data_vars)


def cut_at(ds: xr.Dataset, n: int | None, alpha: float | None, axes: int) -> xr.Dataset:
    """`ds` `at_one` n, α and β, and over its first `axes` axes.

    The other axes are fixed as near to 0 as they go.
    """
    ds = at_one(at_one(at_one(ds, "n", n), "alpha", alpha), "beta")
    return near_origin(ds, free_axes(ds)[axes:])


def near_origin(ds: xr.Dataset, dims: Iterable[str]) -> xr.Dataset:
    """`ds` with each of `dims` fixed at its coordinate nearest to 0."""
    return ds.isel({dim: np.abs(ds[dim].values).argmin() for dim in dims})


def algorithm_of(ds: xr.Dataset, field: Hashable) -> Algorithm | None:
    """The registered algorithm that made `field`. None if a user's recurrence has its name."""
    is_own = f'"{field}":' in (text_attribute(ds, RECURRENCES) or "")
    return None if is_own else ALGORITHMS.get(str(field).replace("_", "-"))


def scaling_of(ds: xr.Dataset, field: Hashable) -> Scaling:
    """An algorithm without inertia diffuses. Every other is compared with the EPD solution."""
    algorithm = algorithm_of(ds, ds.attrs.get(LIMIT_OF, field) if field == LIMIT.name else field)
    is_first_order = isinstance(algorithm, PolynomialAlgorithm) and algorithm.is_first_order
    return DIFFUSIVE if is_first_order or field in (*DIFFUSIVE.limits, "symbol") else BALLISTIC


def _is_limit(ds: xr.Dataset, field: Hashable) -> bool:
    return field in scaling_of(ds, field).limits or (field == LIMIT.name and LIMIT_OF in ds.attrs)


def defined_limits(cut: xr.Dataset, field: Hashable) -> list[str]:
    """The limits of `field` that `cut` holds, and that are not NaN throughout."""
    has_own = str(cut.attrs.get(LIMIT_OF)).replace("-", "_") == field
    return [
        limit
        for limit in (*([LIMIT.name] if has_own else []), *scaling_of(cut, field).limits)
        if limit != field and limit in cut and cut[limit].notnull().any()
    ]


def cut_ellipsoid(cut: xr.Dataset, radius: float) -> tuple[Floats, Floats]:
    """Where the ellipsoid ⟨v,Q⁻¹v⟩ ≤ radius² meets the line or plane of `cut`.

    That is ``centre + shape @ u`` for |u| ≤ 1, over the free sites; returns (centre, shape).
    """
    covariance = effective_lattice(cut).covariance
    precision = np.linalg.inv(covariance)
    dims = site_dims(len(covariance))
    free = np.array([dim in cut.dims for dim in dims])
    point = np.array(
        [float(cut.coords.get(dim, 0)) if dim not in cut.dims else 0.0 for dim in dims]
    )
    spread = np.linalg.inv(precision[np.ix_(free, free)])
    point[free] = -spread @ (precision @ point)[free]
    remaining = max(radius**2 - point @ precision @ point, 0.0)
    return point[free], np.sqrt(remaining) * np.linalg.cholesky(spread)


def crop(cut: xr.Dataset, radius: float) -> xr.Dataset:
    """`cut` within two sites of the box around an ellipsoid, unless that would leave nothing."""
    centre, shape = cut_ellipsoid(cut, radius)
    half_widths = np.linalg.norm(shape, axis=1) + 2
    inside = {
        dim: np.abs(cut[dim].values - middle) <= half_width
        for dim, middle, half_width in zip(free_axes(cut), centre, half_widths, strict=True)
    }
    return cut.isel({dim: mask for dim, mask in inside.items() if mask.any()})


def iterations_in(ds: xr.Dataset) -> list[Hashable]:
    """The names of the iterates in `ds`, those without inertia first.

    Where `ds` has no iterate of one scaling, the closest of its limits takes that place.
    """
    names: list[Hashable] = []
    for scaling in (DIFFUSIVE, BALLISTIC):
        alike = [name for name in evolving_fields(ds) if scaling_of(ds, name) is scaling]
        iterates = [name for name in alike if not _is_limit(ds, name)]
        names += iterates or [name for name in (LIMIT.name, *scaling.limits) if name in alike][:1]
    return names
