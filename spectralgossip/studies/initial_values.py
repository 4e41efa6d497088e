"""A user's x_0: an array, a mapping, text or a file, placed on a lattice or a network."""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeGuard

import numpy as np

from spectralgossip._base.arguments import check_count, check_number
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.json_data import to_json_data
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.schema import PARAMETER_DIMS, field_dims, is_space_dim
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.networks.edge_list import Labels
from spectralgossip.networks.network import Network
from spectralgossip.readers.guessing.table_layout import Row, looks_like_number
from spectralgossip.readers.networks import is_generator
from spectralgossip.readers.tables import read_table
from spectralgossip.readers.values import Signals, signals_on
from spectralgossip.studies.random_starts import PREFIX

if TYPE_CHECKING:
    import xarray as xr

DIGEST = "x0_sha256"
"""The attribute that identifies a large x_0, or the coordinate that identifies each sample."""

LONE_SAMPLE = "x0_sample"
"""The attribute that holds the labels and the digest of a batch's only sample, as JSON."""

ENTRIES = re.compile(r"\s*(\S+:[-+]?[0-9.][0-9.eE/+-]*(\s+|$))+")
"""The text of x_0 as pairs of a site or a node, and its value."""

_LARGEST_SITE = 2**52  # Coordinates pass through float64, which is exact up to here.
_MOST_RECORDED_VALUES = 256  # More would bloat an attribute, so only their digest is kept.


@dataclass(frozen=True, eq=False)
class GivenStart:
    """One x_0, or a batch of them. The `array` has the samples' axes, and then those of `shape`."""

    array: Floats
    firsts: list[int] | None = None
    """On a lattice, the first site along each axis. A crystal's site comes before the cell."""
    signals: Labels | None = None
    """On a network a sample is over (node, signal). These are the labels, if it has several."""
    samples: xr.DataArray | None = None
    """In a batch, the digest of each sample, with the user's dimensions and coordinates."""
    lone_sample: xr.DataArray | None = None
    """The same if there is only one. That adds no dimension, but `merge` needs its labels."""

    adjective: ClassVar[str] = "given"

    @property
    def sizes(self) -> Mapping[Hashable, int]:
        """The dimensions of the samples."""
        return {} if self.samples is None else self.samples.sizes

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one sample."""
        return self.array.shape[len(self.sizes) :]

    def select(self, positions: Mapping[Any, slice]) -> GivenStart:
        """Some of the samples, with no copy."""
        if self.samples is None:
            return self
        index = tuple(positions[dim] for dim in self.sizes)
        return replace(self, array=self.array[index], samples=self.samples[index])

    def draw(self, seeds: Sequence[int]) -> Floats:
        """All the samples along the first axis, whatever the seeds are."""
        return self.array.reshape(-1, *self.shape)

    def describe(self) -> dict[str, object]:
        """Plain data that tells them from any other values."""
        if self.firsts is None:
            described = Signals(self.array, self.signals).describe()
        else:
            described = {"firsts": self.firsts, "values": self.array}
        if (samples := self.lone_sample if self.samples is None else self.samples) is not None:
            labels = {str(name): each.values.astype(str) for name, each in samples.coords.items()}
            described |= {"dims": list(map(str, samples.dims)), "coords": labels}
        return described

    def attributes(self, network: Network | None, dtype: str) -> dict[str, Any]:
        """The attributes that record a single x_0: its site:value pairs as text, if they are few.

        Otherwise they hold its digest and its box, by which it is found in the slice n = 0.
        """
        array, places = self.array, None
        box = {} if self.firsts is None else {"x0_box": [*self.firsts, *self.shape]}
        if self.samples is not None:
            return box
        lone = {}
        if self.lone_sample is not None:
            record = self.lone_sample.to_dict() | {"attrs": box}
            lone[LONE_SAMPLE] = json.dumps(to_json_data(record))
        if np.count_nonzero(array) <= _MOST_RECORDED_VALUES:
            # The two corners give the extent of a box.
            flat = np.union1d(np.flatnonzero(array), [0, array.size - 1])
            if self.firsts is not None:
                places = np.transpose(np.unravel_index(flat, array.shape)) + self.firsts
            elif network is not None and is_generator(network.name) and self.signals is None:
                places = network.nodes[flat, None]
        if places is None:
            return {DIGEST: digest_of(array, dtype), **box, **lone}
        pairs = zip(places, array.flat[flat].tolist(), strict=True)
        text = " ".join(f"{','.join(map(str, at))}:{value!r}" for at, value in pairs)
        return {"x0": text, **lone}


def is_random_start(x0: object) -> TypeGuard[str]:
    """Whether x0 asks for random values, and is no file, nor a value at a node called "random"."""
    if not isinstance(x0, str) or not x0.strip().lower().startswith(PREFIX):
        return False
    return not (ENTRIES.fullmatch(x0) or os.path.exists(x0))  # noqa: PTH110


def given_start(x0: Any, topology: Lattice | Network, dtype: str) -> GivenStart:
    """The values on a lattice, in the least box that holds their sites; or on a network.

    Whatever is left out is 0. The samples' digests are of their values as `dtype` stores them.
    """
    x0 = given = _parse_or_load(x0)
    space = field_dims(topology) if isinstance(topology, Lattice) else ("node",)
    dims, leading = [], []
    if not hasattr(x0, "data_vars") and set(space) <= set(getattr(x0, "dims", ())):
        dims = _sample_dims(x0, space)
        leading = dims if any(x0.sizes[dim] > 1 for dim in dims) else []
        kept = {*space, *leading, "signal"} if leading else space
        x0 = x0.squeeze([dim for dim, size in x0.sizes.items() if size == 1 and dim not in kept])
    if isinstance(topology, Lattice):
        start = _on_sites(x0, topology, leading)
    else:
        start = _on_nodes(x0, topology, leading)
    if not dims:
        return start
    samples = _digests(start.array, given, dims, dtype)
    return replace(start, samples=samples) if leading else replace(start, lone_sample=samples)


def _digests(array: Floats, x0: Any, dims: Sequence[Hashable], dtype: str) -> Any:
    """The digest of each sample in `array`, with the coordinates that x0 has along `dims`."""
    first = x0.isel({dim: 0 for dim in x0.dims if dim not in dims})
    scalars = [name for name, each in x0.coords.items() if not each.dims]
    in_space = [name for name, each in x0.coords.items() if set(each.dims) - set(dims)]
    samples = first.drop_vars([*scalars, *in_space, DIGEST], errors="ignore")
    digests = [digest_of(sample, dtype) for sample in array.reshape(samples.size, -1)]
    return samples.copy(data=np.reshape(digests, samples.shape))


def _sample_dims(x0: Any, space: Sequence[str]) -> list[Hashable]:
    """The dimensions along which a DataArray is a batch.

    On a network a single further dimension, whatever its name, is that of the signals.
    """
    others = {dim: size for dim, size in x0.sizes.items() if dim not in space}
    long = [dim for dim, size in others.items() if size != 1]
    if "node" in space and len(long) == 1 and long != ["signal"]:
        return []
    for dim, size in others.items():
        if not size:
            raise InputError(f"x0 has no samples along {quoted(dim)}: give at least one.")
        if dim in PARAMETER_DIMS and size > 1:
            raise InputError(
                f"x0 has the dimension {quoted(dim)}, which is a parameter of the result: select "
                "one label, or rename it."
            )
        if is_space_dim(dim) and size > 1:
            raise InputError(
                f"x0 has the dimension {quoted(dim)}, and space here is {', '.join(space)}: select "
                "one label, or rename it if it counts samples."
            )
    apart = (*PARAMETER_DIMS, "signal") if "node" in space else PARAMETER_DIMS
    return [dim for dim in others if dim not in apart and not is_space_dim(dim)]


def _on_nodes(x0: Any, network: Network, dims: Sequence[Hashable]) -> GivenStart:
    if dims:
        x0 = x0.transpose("node", *dims, ...)
        table = x0.variable.stack(column=x0.dims[1:])
        nodes = {"node": x0["node"].values} if "node" in x0.coords else {}
        columns = signals_on(network, type(x0)(table, nodes), partial=True).array
        array = columns.reshape(len(network), *x0.shape[1 : 1 + len(dims)], -1)
        signals = x0["signal"].values if "signal" in x0.dims else None
        return GivenStart(np.ascontiguousarray(np.moveaxis(array, 0, -2)), signals=signals)
    if isinstance(x0, _Entries):
        labels = [label for label, _ in x0]
        if len(set(labels)) < len(labels):
            raise InputError("x0 names a node twice: keep one value.")
        x0 = dict(x0)
    if isinstance(x0, Mapping) and not x0:
        raise InputError("x0 is empty: give at least one value.")
    found = signals_on(network, x0, partial=True)
    return GivenStart(found.array, signals=found.names)


def _on_sites(x0: Any, lattice: Lattice, dims: Sequence[Hashable]) -> GivenStart:
    if hasattr(x0, "data_vars"):
        raise InputError("x0 is a Dataset: pick one of its variables, such as ds.jacobi.")
    if isinstance(x0, str | os.PathLike):
        return _from_entries(_table_entries(x0, lattice), lattice)
    if isinstance(x0, _Entries | Mapping):
        return _from_entries(x0.items() if isinstance(x0, Mapping) else x0, lattice)
    return _from_array(x0, lattice, dims)


def digest_of(array: Floats, dtype: str) -> str:
    """The digest of one x_0, as `dtype` stores it."""
    with np.errstate(over="ignore"):
        stored = array.astype(dtype, copy=False)
    # Adding 0 makes −0 and 0 the same.
    return hashlib.sha256(np.ascontiguousarray(stored + 0.0, "<f8").data).hexdigest()


class _Entries(list[tuple[str, float]]):
    """The pairs of a text such as ``0:1 3:0.5``."""


def _parse_or_load(x0: Any) -> Any:
    """The entries of a text, or the array of a binary file. A table stays a path."""
    if not isinstance(x0, str | os.PathLike):
        return x0
    if isinstance(x0, str) and not os.path.exists(x0) and ENTRIES.fullmatch(x0):  # noqa: PTH110
        pairs = (entry.rsplit(":", 1) for entry in x0.split())
        return _Entries((at, float(check_number(value, "a value of x0"))) for at, value in pairs)
    path = check_path(x0)
    if isinstance(x0, str) and not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(
            f"can't read x0 {quoted(x0)}: give a file, or site:value pairs such as 0:1."
        )
    if path.suffix.lower() == ".npy":
        try:
            # Mapping the file refuses pickles, and a header that promises more than is there.
            return np.lib.format.open_memmap(path, mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise InputError(
                f"can't read {quoted_path(path)} ({quoted(error, 80)}): give an array of numbers "
                "that numpy.save wrote."
            ) from None
    return _last_iterate(path) if path.suffix.lower() in (".nc", ".zarr") else x0


def _last_iterate(path: PathLike) -> Any:
    """The one field of an archive or of a user's own dataset, at its largest n."""
    from spectralgossip.archive.storage import load_any

    variables = list(load_any(path).data_vars.values())
    fields = [each for each in variables if {"node", "v", "v1"} & set(each.dims)]
    if not fields and len(variables) == 1 and "n" not in variables[0].dims:
        fields = variables  # Its dimensions go by position.
    if len(fields) != 1:
        raise InputError(
            f"{quoted_path(path)} has {len(fields)} variables over sites or nodes: give an archive "
            "with one, as --fields jacobi makes it."
        )
    (field,) = fields
    if field.sizes.get("alpha", 1) > 1:
        raise InputError(f"{quoted_path(path)} has several alpha: give an archive with one.")
    return field.sel(n=field.n.max()) if "n" in field.dims else field


def _table_entries(path: PathLike, lattice: Lattice) -> Iterable[tuple[object, object]]:
    """The rows of a table with a column for each axis and one of values, by name or in order."""

    def is_header(names: Row) -> bool:
        return len(names) > 1 and not any(map(looks_like_number, names))

    table, names, dim = read_table(path, is_header), [*field_dims(lattice), "value"], lattice.dim
    header = ["v" if name == "v1" and dim == 1 else name for name in table.header]
    if set(names) <= set(header) and not {"v2", f"v{dim + 1}"} & (set(header) - set(names)):
        columns = [header.index(name) for name in names]
    elif len(header or table.rows[0]) == len(names) and all(
        name == expected or name not in names for name, expected in zip(header, names, strict=False)
    ):
        columns = list(range(len(names)))
    else:
        raise InputError(f"{table.source} needs the columns {', '.join(names)} on this lattice.")
    table.check_width(len(header) or len(names))
    sites = zip(*map(table.number_column, columns[:-1]), strict=True)
    return zip(sites, table.float_column(columns[-1], "the value"), strict=True)


def _from_entries(entries: Iterable[tuple[Any, Any]], lattice: Lattice) -> GivenStart:
    dim, is_crystal = len(field_dims(lattice)), lattice.sites > 1
    values: dict[tuple[int, ...], float] = {}
    for key, value in entries:
        parts = key.split(",") if isinstance(key, str) else key if np.iterable(key) else [key]
        if is_crystal and isinstance(key, tuple) and len(key) == 2 and isinstance(key[1], tuple):
            parts = (key[0], *key[1])
        site = tuple(check_count(at, "a site of x0", -_LARGEST_SITE, _LARGEST_SITE) for at in parts)
        if len(site) != dim:
            raise InputError(
                f"x0 has the site {quoted(key)}, and {_describe_axes(lattice)}: write a site like "
                f"{','.join('0' * dim)}."
            )
        if is_crystal and not 0 <= site[0] < lattice.sites:
            raise InputError(
                f"x0 has the site {quoted(key)}, and a cell has only {lattice.sites} sites: start "
                f"with one of 0 to {lattice.sites - 1}, and then give the cell."
            )
        if site in values:
            raise InputError(f"x0 has the site {quoted(key)} twice: keep one value.")
        values[site] = float(check_number(value, "a value of x0"))
    if not values:
        raise InputError("x0 is empty: give at least one value.")
    sites = np.array(list(values))
    firsts, shape = sites.min(axis=0), (np.ptp(sites, axis=0) + 1).tolist()
    if is_crystal:
        firsts[0], shape[0] = 0, lattice.sites
    require_memory(8 * math.prod(shape), "the box of x0", "give sites that lie closer together")
    array = np.zeros(shape)
    array[tuple((sites - firsts).T)] = list(values.values())
    return GivenStart(array, firsts.tolist())


def _describe_axes(lattice: Lattice) -> str:
    if lattice.sites == 1:
        return f"the lattice is {lattice.dim}-D"
    return f"the crystal's axes are {', '.join(field_dims(lattice))}"


def _from_array(x0: Any, lattice: Lattice, dims: Sequence[Hashable]) -> GivenStart:
    """An axis with no coordinate is centred: its entry ``size // 2`` is the site 0."""
    is_labelled = hasattr(x0, "dims") and hasattr(x0, "coords")
    if is_labelled:
        x0 = _in_axis_order(x0, (*dims, *field_dims(lattice)))
    elif any(list(labels) != list(range(len(labels))) for labels in getattr(x0, "axes", ())):
        warn(
            "the index of x0 is ignored, and its values are centred on 0: to make it the sites, "
            "pass xarray.DataArray(x0)."
        )
    values = check_real_array(x0, "x0")
    shape = values.shape[len(dims) :]
    if len(shape) != len(field_dims(lattice)):
        batch = f" A batch is a DataArray that has {', '.join(field_dims(lattice))} by name."
        raise InputError(
            f"x0 has the dimensions {x0.dims if is_labelled else values.shape}, and "
            f"{_describe_axes(lattice)}: give exactly one axis for each of the lattice's."
            + (batch if len(shape) > len(field_dims(lattice)) else "")
        )
    if not values.size:
        raise InputError(f"x0 has the shape {values.shape}: give at least one value.")
    firsts = [-(size // 2) for size in shape]
    if lattice.sites > 1:
        firsts[0] = 0
    for axis, name in enumerate(x0.dims[len(dims) :] if is_labelled else ()):
        if name in x0.coords:
            sites = _check_sites(x0.coords[name].values, name)
            firsts[axis] = int(sites.min())
            if (np.diff(sites) < 0).any():
                values = values.take(np.argsort(sites), len(dims) + axis)
    if lattice.sites > 1 and (firsts[0], shape[0]) != (0, lattice.sites):
        raise InputError(
            f"x0 has the sites {firsts[0]} to {firsts[0] + shape[0] - 1} along its first axis: "
            f"give all the {lattice.sites} of a cell there, from 0, with the cells after them."
        )
    return GivenStart(values, firsts)


def _in_axis_order(x0: Any, names: tuple[Any, ...]) -> Any:
    """Dimensions named as our sites go by name, and others by position."""
    if set(names) <= set(x0.dims):
        return x0.transpose(..., *names)
    for name, expected in zip(x0.dims, names, strict=False):
        if name in names and name != expected:
            raise InputError(
                f"x0 has the dimension {name!r} in the place of {expected!r}: name its dimensions "
                f"{', '.join(names)}."
            )
    return x0


def _check_sites(labels: Any, name: object) -> Floats:
    what = f"the coordinate {quoted(name)} of x0"
    sites = check_real_array(labels, what)
    if (sites != np.rint(sites)).any() or np.abs(sites).max() > _LARGEST_SITE:
        raise InputError(f"{what} must hold whole numbers below 2^52: they are lattice sites.")
    if (np.diff(np.sort(sites)) != 1).any():
        raise InputError(
            f"{what} skips or repeats a site: give consecutive integers, with 0 at empty sites."
        )
    return sites
