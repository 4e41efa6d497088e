"""Choosing what to draw of a dataset: the field and its limits, n and α, and a cut of the sites."""

import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm
from spectralgossip.algorithms.polynomial.recurrence import RECURRENCES
from spectralgossip.archive.schema import BAND, SITE, site_dims, text_attribute
from spectralgossip.plots.style import axis_label, number_label
from spectralgossip.plots.typesetting import escape_text
from spectralgossip.readers.lattices import lattice

Data = xr.Dataset | xr.DataArray
"""One of our datasets, or one of its variables."""

_MAKERS = {"fields": "simulate"}
_AXIS = re.compile(r"(v|xi)\d*")
_LABELS = {
    "epd_sinc": "sinc-filtered EPD",
    "epd": "EPD solution",
    "epd_refined": "refined EPD",
    "heat": "heat solution",
    "symbol": "symbol of the filter",
}


class Scaling(NamedTuple):
    """How a field spreads: over distances of n to the `exponent`, towards the `limits`.

    On that scale, the predicted ellipse has radius `edge`, and nothing is left beyond `extent`.
    """

    exponent: float
    limits: tuple[str, ...]
    edge: float
    edge_label: str
    extent: float


DIFFUSIVE = Scaling(0.5, ("heat",), 2.0, "heat, 2σ", 4.5)
BALLISTIC = Scaling(1.0, ("epd_sinc", "epd_refined", "epd"), 1.0, "EPD front", 1.2)


def as_dataset(data: Data) -> xr.Dataset:
    """`data` as a dataset. A DataArray's attributes, and so its kind, become the dataset's."""
    if isinstance(data, xr.DataArray):
        name = "value" if data.name is None or data.name in data.coords else data.name
        return data.to_dataset(name=name, promote_attrs=True)
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"can't draw a {type(data).__name__}: give a dataset from simulate or load."
        )
    return data


def kind_of(ds: xr.Dataset) -> str:
    """The attribute ``kind``. Arithmetic may drop it, and it is then told from the variables."""
    if (kind := text_attribute(ds, "kind")) is not None:
        return kind
    if free_axes(ds):
        return "multipliers" if _is_over_frequencies(ds) else "fields"
    if "statement" in ds.coords:
        return "verify"
    if "node" in ds.dims and "n" in ds.coords:
        return "average" if "error" in ds else "evolve"
    for kind, ending in (("rates", "_sq_norm"), ("errors", ("_sq_error", "_max_error"))):
        if any(str(name).endswith(ending) for name in ds.data_vars):
            return kind
    return "fields"


def as_kind(data: Data, kind: str, coords: Iterable[str]) -> xr.Dataset:
    """`data`, checked to be of this `kind`, to have `coords`, and to be of one lattice and β."""
    ds, maker = as_dataset(data), _MAKERS.get(kind, kind)
    if (found := kind_of(ds)) != kind:
        raise InputError(
            f"this picture needs a dataset of kind {kind!r}, not {quoted(found)}: "
            f"make one with {maker}, or draw this one with overview."
        )
    drawn = {
        "n",
        "alpha",
        "statement",
        SITE,
        BAND,
        *(("node", "signal") if "node" in ds.dims else free_axes(ds)),
    }
    for dim, size in ds.sizes.items():
        if size == 0:
            raise InputError(f"nothing is left along {quoted(dim)}: select values that exist.")
        if dim in drawn:
            continue
        if size > 1:
            raise InputError(
                f"a picture shows one {dim}, not {size}: choose it with isel({dim}=0)."
            )
        ds = ds.squeeze(dim)
    for name in coords if "node" in ds.dims else ("lattice", *coords):
        if name not in ds.coords:
            raise InputError(
                f"this picture needs the coordinate {name!r}: give a dataset from {maker}, "
                "and keep it."
            )
    return ds.assign_attrs(kind=kind)


def as_fields(data: Data, kind: str = "fields") -> xr.Dataset:
    """The variables of `data` over sites or nodes or, for ``multipliers``, frequencies."""
    ds = as_dataset(data)
    if ds.data_vars and set(ds.data_vars) <= {"symbol", "bands"}:
        # The symbol has no n, but it is the multiplier of one round.
        ds = ds.drop_vars("n", errors="ignore").assign_coords(n=1)
    ds = as_kind(ds, kind, ["n"])
    axes = ["node"] if "node" in ds.dims else free_axes(ds)
    names = [name for name, array in ds.data_vars.items() if set(axes) <= set(array.dims)]
    if not (axes and names and set(axes) <= set(ds.coords)):
        places = "frequencies" if kind == "multipliers" else "lattice sites"
        raise InputError(
            f"this picture needs values over {places}: give a dataset from "
            f"{_MAKERS.get(kind, kind)}, and keep at least one axis of them."
        )
    if kind != "multipliers" and any(ds[name].dtype.kind not in "biuf" for name in names):
        raise InputError("this picture needs real numbers: draw a real part, or a modulus.")
    return ds.drop_vars([name for name in ds.data_vars if name not in names])


def free_axes(data: Data) -> list[str]:
    """The dimensions of a site, or of a frequency, that no selection has fixed, in their order."""
    axes = filter(_AXIS.fullmatch, map(str, data.dims))
    return sorted(axes, key=lambda name: (len(name), name))


def _is_over_frequencies(data: Data) -> bool:
    return any(dim.startswith("xi") for dim in free_axes(data))


def choose_field(ds: xr.Dataset, field: Hashable | None) -> Hashable:
    """`field` if `ds` has it. By default an iterate with inertia, or else the first variable."""
    if field is None:
        fast = [name for name in ds.data_vars if scaling_of(ds, name) is BALLISTIC]
        iterates = [name for name in fast if name not in BALLISTIC.limits]
        built_in = [name for name in iterates if _algorithm_of(ds, name)]
        return next(iter(built_in or iterates or ds.data_vars))
    if not isinstance(field, Hashable):
        raise InputError(f"field is a {type(field).__name__}: give a name, such as 'jacobi'.")
    if field not in ds.data_vars:
        raise InputError(
            f"the dataset has no field {quoted(field)}: compute it, "
            f"or draw one of {', '.join(map(str, ds.data_vars))}."
        )
    return field


def cut_at(ds: xr.Dataset, n: int | None, alpha: float | None, axes: int) -> xr.Dataset:
    """`ds` at one α and one n, by default the largest, and over its first `axes` axes.

    The other axes are fixed as near to 0 as they go.
    """
    ds = at_alpha(_select(ds, "n", n, default=float(ds.n.max())), alpha)
    return ds.isel({dim: np.abs(ds[dim].values).argmin() for dim in free_axes(ds)[axes:]})


def at_alpha(ds: xr.Dataset, alpha: float | None) -> xr.Dataset:
    """`ds` at one α, if it depends on α: by default the nearest to half the dimension."""
    if "alpha" not in ds.coords:
        return ds
    dimension = lattice(ds).dim if "lattice" in ds.coords else ds.attrs.get("spectral_dimension", 2)
    return _select(ds, "alpha", alpha, default=dimension / 2)


def _select(ds: xr.Dataset, name: str, wanted: float | None, *, default: float) -> xr.Dataset:
    values = np.atleast_1d(ds[name].values)
    gaps = np.abs(values - (default if wanted is None else float(check_number(wanted, name))))
    nearest = int(gaps.argmin())
    if wanted is not None and not gaps[nearest] <= 1e-12:
        raise InputError(
            f"the dataset has no {name} = {wanted}: the nearest that it has is {values[nearest]}."
        )
    return ds.isel({name: nearest}) if name in ds.dims else ds


def drawn_alphas(field: xr.DataArray, most: int) -> list[float | None]:
    """Up to `most` of the α of `field`, or None alone if it has no such dimension."""
    return evenly_spaced(field.alpha, most) if "alpha" in field.dims else [None]


def evenly_spaced(values: ArrayLike, most: int) -> list[Any]:
    """At most `most` of the sorted `values`, evenly spaced by rank, the largest among them.

    >>> evenly_spaced(range(1, 102), 3), evenly_spaced([2, 1], 3)
    ([1, 51, 101], [1, 2])
    """
    ordered = np.unique(np.asarray(values))
    ranks = np.linspace(len(ordered) - 1, 0, min(most, len(ordered))).round().astype(int)
    return ordered[ranks[::-1]].tolist()


def _algorithm_of(ds: xr.Dataset, field: Hashable) -> Algorithm | None:
    """The registered algorithm behind a variable. A user's recurrence may have taken its name."""
    is_own = f'"{field}":' in (text_attribute(ds, RECURRENCES) or "")
    return None if is_own else ALGORITHMS.get(str(field).replace("_", "-"))


def scaling_of(ds: xr.Dataset, field: Hashable) -> Scaling:
    """An algorithm without inertia diffuses. Every other is compared with the EPD solution."""
    is_first_order = getattr(_algorithm_of(ds, field), "is_first_order", False)
    return DIFFUSIVE if is_first_order or field in (*DIFFUSIVE.limits, "symbol") else BALLISTIC


def defined_limits(cut: xr.Dataset, field: Hashable) -> list[str]:
    """The limits of `field` that `cut` holds, and that are not NaN throughout."""
    return [
        limit
        for limit in scaling_of(cut, field).limits
        if limit != field and limit in cut and cut[limit].notnull().any()
    ]


def field_label(ds: xr.Dataset, field: Hashable) -> str:
    """A field's name in a legend. An algorithm that bears a person's name is their iteration."""
    if algorithm := _algorithm_of(ds, field):
        return escape_text(algorithm.label) + (" iteration" if algorithm.label.istitle() else "")
    return _LABELS.get(str(field), escape_text(field, 30))


def field_title(cut: xr.Dataset, field: Hashable) -> str:
    """A field's name as a title, with its α if it has one. A user's name keeps its spelling."""
    label, algorithm = field_label(cut, field), _algorithm_of(cut, field)
    uses_alpha = (
        algorithm.requirements.uses_alpha if algorithm else scaling_of(cut, field) is BALLISTIC
    )
    if uses_alpha and "alpha" in cut.coords:
        label += f", α = {number_label(cut.alpha.item())}"
    return label[0].upper() + label[1:] if algorithm or field in _LABELS else label


def cut_title(cut: xr.Dataset, field: Hashable) -> str:
    """The title of a field of `cut`, with its α and n."""
    return field_title(cut, field) + ("" if field == "symbol" else f", n = {cut.n.item()}")


def cut_labels(cut: xr.Dataset) -> list[str]:
    """A label for each free axis of `cut`. The first also says where the others are fixed."""
    word = "frequency" if _is_over_frequencies(cut) else "site"
    first, *others = (f"{word} {axis_label(dim)}" for dim in free_axes(cut))
    if lattice(cut).sites > 1 and (word == "site" or others):
        names = ("position x", "position y") if word == "site" else ("frequency k₁", "frequency k₂")
        first, *others = names[: 1 + len(others)]
    return [first + fixed_label(cut), *others]


def fixed_label(cut: xr.Dataset) -> str:
    """The coordinates of a site, or of a frequency, that are fixed, as the end of a label."""
    dims = site_dims(lattice(cut).dim, "xi" if _is_over_frequencies(cut) else "v")
    fixed = [dim for dim in dims if dim in cut.coords and dim not in cut.dims]
    places = ", ".join(f"{axis_label(dim)} = {round(cut[dim].item(), 3):.10g}" for dim in fixed)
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
        for dim, middle, half_width in zip(free_axes(cut), centre, half_widths, strict=True)
    }
    return cut.isel({dim: mask for dim, mask in inside.items() if mask.any()})
