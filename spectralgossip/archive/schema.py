"""The layout that all our datasets share, and the provenance that their files add."""

from __future__ import annotations

import json
import platform
import re
import sys
import zlib
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip import __version__
from spectralgossip._base.errors import InputError
from spectralgossip._base.json_data import to_json_data
from spectralgossip.algorithms.polynomial.recurrence import RECURRENCES
from spectralgossip.lattices.names import name_attributes

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.lattices.lattice import Lattice

FORMAT_VERSION = 1

PARAMETER_DIMS = ("n", "alpha", "beta", "lattice")
"""A slice is a variable's values at one choice of these."""

COMPLEX_DIM = "complex"
"""In a file, the last dimension of a complex variable: its real and imaginary parts."""

LATTICE_NAME = "lattice_name"
"""The coordinate that holds the name of a filter, if the user gave it one."""

SITE = "site"
"""On a crystal, the dimension of the sites in a cell. It stands before those of the cell."""

BAND = "band"
"""On a crystal, the dimension of the symbol's eigenvalues."""

START = "start"
"""On a crystal, the scalar coordinate that says which site of the cell 0 held the mass."""

BOND = "bond"
"""On a random medium, the dimension of the bonds that leave a cell."""

DISORDER = "disorder"
"""On a random medium, the scalar coordinate that holds the disorder's text."""

Q_OF = "Q_of"
"""The attribute of that coordinate which says to which medium its attribute ``Q`` belongs."""

PROVENANCE = "spectralgossip_provenance"
"""The attribute of a file that says, as JSON, what made it."""

_LIBRARIES = ("numpy", "scipy", "xarray", "netCDF4", "zarr")
_PARAMETER_NAMES = {
    "n": "number of rounds",
    "alpha": "Jacobi parameter alpha",
    "beta": "Jacobi parameter beta",
    "seed": "seed of all that is random",
    "lattice": "gossip filter",
    LATTICE_NAME: "name of the gossip filter",
    SITE: "site in the cell",
    BAND: "band, from the highest down",
    DISORDER: "law of the random medium",
    START: "site that holds the mass at first",
}
_AXIS_NAMES = {"v": "lattice site", "xi": "frequency"}
_AXIS = re.compile(r"(v|xi)(\d*)")


def site_dims(dim: int, prefix: str = "v") -> tuple[str, ...]:
    """The names of the `dim` dimensions of a site, or with ``prefix="xi"`` of a frequency."""
    return (prefix,) if dim == 1 else tuple(f"{prefix}{axis}" for axis in range(1, dim + 1))


def field_dims(lattice: Lattice, prefix: str = "v") -> tuple[str, ...]:
    """The dimensions of one slice of a field: `site_dims`, after ``site`` on a crystal."""
    dims = site_dims(lattice.dim, prefix)
    return (SITE, *dims) if lattice.sites > 1 else dims


def is_site_dim(name: object) -> bool:
    """Whether `name` is one of the dimensions of a site."""
    axis = _AXIS.fullmatch(str(name))
    return axis is not None and axis[1] == "v"


def is_space_dim(name: object) -> bool:
    """Whether `name` runs over the sites, the nodes or the frequencies of one field."""
    return name in (SITE, BAND, "node", COMPLEX_DIM) or bool(_AXIS.fullmatch(str(name)))


def sample_axes(dims: Iterable[Hashable]) -> int:
    """How many leading dimensions choose a sample, or 0 if a variable has no samples.

    Samples lie along the first dimension that is no parameter, unless it is space or the last.

    >>> sample_axes(["seed", "n", "v"]), sample_axes(["n", "run", "x"]), sample_axes(["n", "v"])
    (1, 2, 0)
    """
    for count, dim in enumerate(list(dims)[:-1], 1):
        if dim not in PARAMETER_DIMS:
            return 0 if is_space_dim(dim) else count
    return 0


def format_attributes() -> dict[str, Any]:
    """The attributes that mark a dataset as ours, and those that the CF conventions ask for."""
    return {
        "format_version": FORMAT_VERSION,
        "spectralgossip_version": __version__,
        "Conventions": "CF-1.11",
        "history": default_history(__version__),
    }


def default_history(version: object) -> str:
    """The attribute ``history`` of a dataset that this `version` has made."""
    return f"made by spectralgossip {version}"


def build_dataset(
    kind: str,
    variables: Mapping[str, tuple[Any, Any, str]],
    coords: Mapping[str, Any],
    *,
    lattice: Lattice | None = None,
    beta: float | None = None,
    start: int | None = None,
    title: str,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Label arrays as a dataset of the given `kind`, without copying them.

    A variable is ``(dims, array, long_name)``. So is a coordinate, but for ``n``, ``alpha``, the
    sites and the frequencies an array or a scalar is enough. `lattice` and `beta` become scalar
    coordinates, and the lattice's covariance the flat attribute ``Q``. On a crystal `start` does
    too, and the dimension ``site`` is labelled 0, 1, ….
    """
    import xarray as xr

    coords = dict(coords)
    attributes: dict[str, Any] = {"title": title, "kind": kind}
    if beta is not None:
        coords["beta"] = float(beta)
    if lattice is not None:
        coords["lattice"] = lattice.spec
        attributes["Q"] = lattice.covariance.ravel().tolist()
        if lattice.name is not None and LATTICE_NAME not in variables:
            coords[LATTICE_NAME] = lattice.name
        if lattice.sites > 1 and start is not None:
            coords[START] = start
        if lattice.sites > 1 and any(SITE in tuple(dims) for dims, _, _ in variables.values()):
            coords.setdefault(SITE, list(range(lattice.sites)))
    if clashes := variables.keys() & coords.keys():
        raise name_clash_error(min(clashes))
    ds = xr.Dataset(
        {name: _labelled(name, entry) for name, entry in variables.items()},
        {name: _labelled(name, entry) for name, entry in coords.items()},
        {**attributes, **(attrs or {}), **format_attributes()},
    )
    if lattice is not None and lattice.name is not None and LATTICE_NAME in ds.coords:
        ds.variables[LATTICE_NAME].attrs |= name_attributes(lattice.name, lattice.spec)
    # A variable that is taken out loses the dataset's attributes, so it keeps its own recurrence.
    for name, entry in json.loads(ds.attrs.get(RECURRENCES, "{}")).items():
        if name in ds.data_vars:
            ds.variables[name].attrs[RECURRENCES] = json.dumps({name: entry})
    return ds


def medium_digest(coords: Mapping[Any, Any]) -> str:
    """A digest of the lattice and the disorder that these coordinates name.

    `xarray.concat` hands the first medium's attributes on to the others, and this tells them apart.
    """
    texts = [np.unique(coords[name]).tolist() for name in ("lattice", DISORDER) if name in coords]
    return f"{zlib.crc32(repr(texts).encode()):08x}"


def name_clash_error(name: str) -> InputError:
    """The refusal of a recurrence that bears the name of something else in its dataset."""
    return InputError(f"this dataset has a {name!r} of its own: give the recurrence another name.")


def _labelled(name: str, entry: Any) -> tuple[Any, Any, dict[str, str]]:
    """An entry of `build_dataset` as xarray's ``(dims, values, attrs)``."""
    if isinstance(entry, tuple):
        dims, values, long_name = entry
        return dims, values, {"long_name": long_name}
    return (name,) if np.ndim(entry) else (), entry, {"long_name": default_long_name(name)}


def default_long_name(name: str) -> str:
    """The long name of one of our coordinates. Any other name describes itself."""
    if axis := _AXIS.fullmatch(name):
        prefix, number = axis.groups()
        return f"{_AXIS_NAMES[prefix]}, axis {number}" if number else _AXIS_NAMES[prefix]
    return _PARAMETER_NAMES.get(name, name)


def text_attribute(ds: xr.Dataset, name: str) -> str | None:
    """A text attribute of `ds` or else of a variable, which is where a saved DataArray has it."""
    holders = (ds, *ds.data_vars.values())
    return next((attribute_text(it.attrs[name]) for it in holders if name in it.attrs), None)


def attribute_text(value: Any) -> str:
    """An attribute as text, which is the same whether or not it has been through a file."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return str(value[0] if isinstance(value, list) and len(value) == 1 else value)


def join_methods(lists: Iterable[str]) -> str:
    """One list of the distinct methods in several, such as the parts' ``jacobi_evaluation``."""
    return ", ".join({method: None for text in lists for method in text.split(", ")})


def format_provenance(origin: Mapping[str, Any]) -> str:
    """The attribute's text: `origin`, and the versions of the libraries that are in use."""
    versions = {"spectralgossip": __version__, "python": platform.python_version()}
    versions |= {
        name: sys.modules[name].__version__ for name in _LIBRARIES if sys.modules.get(name)
    }
    return json.dumps(to_json_data({**origin, "versions": versions}))


def read_provenance(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The provenance among a file's attributes."""
    return dict(json.loads(attrs.get(PROVENANCE, "{}")))


def path_corners(ds: xr.Dataset) -> list[tuple[int, str]]:
    """Where a dataset's band path is at one of its corners, with a label such as ``(π, 0)``."""
    names = [name for name in ds.coords if (axis := _AXIS.fullmatch(str(name))) and axis[1] == "xi"]
    names.sort(key=lambda name: (len(str(name)), str(name)))
    xi = np.column_stack([ds[name] for name in names])
    corners = np.reshape(ds.attrs.get("band_path", []), (-1, len(names)))
    is_corner = (xi[:, np.newaxis] == corners).all(axis=2).any(axis=1)
    form = "{}" if len(names) == 1 else "({})"
    return [
        (int(at), form.format(", ".join(map(_angle_label, xi[at]))))
        for at in np.flatnonzero(is_corner)
    ]


def _angle_label(angle: float) -> str:
    """An angle as a simple multiple of π, if it is one.

    >>> _angle_label(-2 * np.pi / 3), _angle_label(np.pi), _angle_label(0.5)
    ('-2π/3', 'π', '0.5')
    """
    turns = Fraction(angle / np.pi).limit_denominator(12)
    if not turns or abs(turns - angle / np.pi) > 1e-9:
        return f"{angle:.3g}"
    factor = {1: "", -1: "-"}.get(turns.numerator, turns.numerator)
    return f"{factor}π/{turns.denominator}".removesuffix("/1")
