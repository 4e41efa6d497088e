"""What the pictures know about a dataset of fields: how to read it, and each field's limit."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip.archive.schema import site_dims
from spectralgossip.inputs.arrays import Floats
from spectralgossip.inputs.exceptions import InputError, quoted
from spectralgossip.inputs.parameters import check_number
from spectralgossip.lattices.specs import lattice
from spectralgossip.plots.style import axis_label, literal, number_label

_SITE = re.compile(r"v\d*")
_LABELS = {
    "jacobi": "Jacobi iteration",
    "simple": "simple gossip",
    "epd_sinc": "sinc-filtered EPD",
    "epd": "EPD solution",
    "heat": "heat solution",
}


@dataclass(frozen=True)
class Scaling:
    """How a field spreads: over distances of n to the `exponent`, towards the `limits`.

    On that scale, the predicted ellipse has radius `edge`, and nothing is left beyond `extent`.
    """

    exponent: float
    limits: tuple[str, ...]
    edge: float
    edge_label: str
    extent: float


DIFFUSIVE = Scaling(0.5, ("heat",), 2.0, "heat, 2σ", 4.5)
BALLISTIC = Scaling(1.0, ("epd_sinc", "epd"), 1.0, "EPD front", 1.2)


def scaling_of(field: Hashable) -> Scaling:
    """Simple gossip diffuses. Every other iteration is compared with the EPD solution."""
    return DIFFUSIVE if field in ("simple", "heat") else BALLISTIC


def field_label(field: Hashable) -> str:
    """A field's name in a title or a legend."""
    return _LABELS.get(str(field), literal(field, 30))


def as_fields(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The fields in `data`, checked to be those of one lattice and one β."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="value" if data.name is None else data.name)
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"can't draw a {type(data).__name__}: give a dataset from simulate or load."
        )
    kind = data.attrs.get("kind", "fields")
    if kind != "fields":
        raise InputError(
            f"this picture needs a dataset of kind 'fields', not {quoted(kind)}: "
            "make one with simulate or the command run."
        )
    for dim, size in data.sizes.items():
        if size == 0:
            raise InputError(f"nothing is left along {quoted(dim)}: select values that exist.")
        if dim in ("n", "alpha") or _SITE.fullmatch(str(dim)):
            continue
        if size > 1:
            raise InputError(
                f"a picture shows one {dim}, not {size}: choose it with isel({dim}=0)."
            )
        data = data.squeeze(dim)
    return _over_sites(data)


def _over_sites(ds: xr.Dataset) -> xr.Dataset:
    sites = free_sites(ds)
    names = [name for name, array in ds.data_vars.items() if set(sites) <= set(array.dims)]
    if not (sites and names and {"n", "lattice", *sites} <= set(ds.coords)):
        raise InputError(
            "this picture needs values over lattice sites, with the coordinates 'n' and "
            "'lattice': give a dataset from simulate, and keep at least one axis of sites."
        )
    return ds[names]


def free_sites(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The site dimensions that no selection has fixed, in the lattice's order."""
    names = [str(dim) for dim in data.dims if _SITE.fullmatch(str(dim))]
    return sorted(names, key=lambda name: (len(name), name))


def choose_field(ds: xr.Dataset, field: Hashable | None) -> Hashable:
    """`field` if `ds` has it. By default the Jacobi iterate, or else the first variable."""
    if field is None:
        return "jacobi" if "jacobi" in ds.data_vars else next(iter(ds.data_vars))
    if field not in list(ds.data_vars):
        raise InputError(
            f"the dataset has no field {quoted(field)}: simulate it, "
            f"or draw one of {', '.join(map(str, ds.data_vars))}."
        )
    return field


def at_rounds(ds: xr.Dataset, n: int | None) -> xr.Dataset:
    """`ds` at one n: by default the largest."""
    return _select(ds, "n", n, default=float(ds.n.max()))


def at_alpha(ds: xr.Dataset, alpha: float | None) -> xr.Dataset:
    """`ds` at one α, if it depends on α: by default the nearest to half the dimension."""
    if "alpha" not in ds.coords:
        return ds
    return _select(ds, "alpha", alpha, default=lattice(ds).dim / 2)


def _select(ds: xr.Dataset, name: str, wanted: Any, *, default: float) -> xr.Dataset:
    values = np.atleast_1d(ds[name].values)
    gaps = np.abs(values - (default if wanted is None else float(check_number(wanted, name))))
    nearest = int(gaps.argmin())
    if wanted is not None and not gaps[nearest] <= 1e-12:
        raise InputError(
            f"the dataset has no {name} = {wanted}: the nearest that it has is {values[nearest]}."
        )
    return ds.isel({name: nearest}) if name in ds.dims else ds


def central_cut(ds: xr.Dataset, dimensions: int) -> xr.Dataset:
    """`ds` over its first site `dimensions`, with the others fixed as near to 0 as they go."""
    return ds.isel({dim: np.abs(ds[dim].values).argmin() for dim in free_sites(ds)[dimensions:]})


def parameters_label(field: xr.DataArray) -> str:
    """A field's name with its α, as a title."""
    label = field_label(field.name)
    if scaling_of(field.name) is BALLISTIC and "alpha" in field.coords:
        label += f", α = {number_label(field.alpha.item())}"
    return label[0].upper() + label[1:] if field.name in _LABELS else label


def cut_label(cut: xr.Dataset) -> str:
    """The site coordinates that are fixed, as the end of a label."""
    fixed = [
        dim for dim in site_dims(lattice(cut).dim) if dim in cut.coords and dim not in cut.dims
    ]
    places = ", ".join(f"{axis_label(dim)} = {cut[dim].item()}" for dim in fixed)
    return f"   at {places}" if fixed else ""


def cut_ellipsoid(cut: xr.Dataset, radius: float) -> tuple[Floats, Floats]:
    """Where the ellipsoid ⟨v,Q⁻¹v⟩ ≤ radius² meets the line or plane of `cut`.

    That is ``centre + shape @ u`` for |u| ≤ 1, over the free sites; returns (centre, shape).
    """
    covariance = lattice(cut).covariance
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
        for dim, middle, half_width in zip(free_sites(cut), centre, half_widths, strict=True)
    }
    return cut.isel({dim: mask for dim, mask in inside.items() if mask.any()})


def spread_out(values: Any, most: int) -> list[Any]:
    """At most `most` of the sorted `values`, evenly spaced by rank, the largest among them.

    >>> spread_out(range(1, 102), 3), spread_out([2, 1], 3)
    ([1, 51, 101], [1, 2])
    """
    ordered = np.unique(np.asarray(values))
    ranks = np.linspace(len(ordered) - 1, 0, min(most, len(ordered))).round().astype(int)
    return ordered[ranks[::-1]].tolist()
