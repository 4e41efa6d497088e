"""Joining several archives or datasets, in memory or a block at a time."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip._base.resources import require_memory
from spectralgossip.archive.blocks import (
    BLOCK_VALUES,
    Box,
    box_shape,
    placeholder,
    read_values,
    shape_of,
    tile,
)
from spectralgossip.archive.destinations import Destination, require_disk_space
from spectralgossip.archive.digests import describe_point
from spectralgossip.archive.encoding import NOTES_ATTRIBUTE, decode, encode, with_plain_text
from spectralgossip.archive.mergeable import MergeInput, MergePlan
from spectralgossip.archive.reading import open_stored, raise_if_damaged
from spectralgossip.archive.schema import (
    LATTICE_NAME,
    PARAMETER_DIMS,
    attribute_text,
    default_long_name,
    format_attributes,
    is_site_dim,
    join_methods,
    read_provenance,
    sample_axes,
)
from spectralgossip.archive.selection import Selection, as_index
from spectralgossip.archive.storage import as_dataset
from spectralgossip.archive.verification import raise_if_corrupt
from spectralgossip.archive.writing import Contents, write_archive
from spectralgossip.lattices.names import name_attributes, names_in

MergeSource = PathLike | xr.Dataset | xr.DataArray

# Two slices agree if they differ by at most this share of their largest magnitude.
_RELATIVE_TOLERANCE = 1e-9
# Rounding noise scales with a field's peak, at most about 1, even in a window without the peak.
_NOISE_OF_A_FIELD = 1e-14
# These attributes list the methods that were used, and a merged archive lists them all.
_LISTS_OF_METHODS = ("engine", "jacobi_evaluation")


def merge_archives(
    inputs: Sequence[MergeSource],
    to: Destination | None,
    selection: Selection | None = None,
    origin: Mapping[str, Any] | None = None,
    *,
    make_plan: Callable[[Sequence[MergeInput]], MergePlan] = MergePlan,
    verify: bool = True,
) -> Path | xr.Dataset:
    """Join archives or datasets that together hold every slice of the merged one.

    Values that several of them hold must agree. An attribute on which they differ moves into the
    provenance.

    Args:
        inputs: The archives and datasets.
        to: Where the merged archive goes, whose path is returned. With None the dataset is.
        selection: The part of each input that is kept.
        origin: What the provenance says, beside the sources' own.
        make_plan: Checks that the inputs belong together, and says which may be padded.
        verify: Refuse an input that differs from its digests.
    """
    if to:
        to.check()
    with ExitStack() as stack:
        opened = [stack.enter_context(_opened(each, at)) for at, each in enumerate(inputs)]
        select = (selection or Selection()).apply
        plan = make_plan([MergeInput(name, select(stored)) for name, stored, _ in opened])
        sources = plan.sources
        names = list(sources[0].stored.data_vars)
        for name in names:
            plan.check_complete(name)
        merged = _outline(plan)
        if to:
            require_disk_space(to.least_bytes(merged.nbytes), to.path, "merge less")
        else:
            require_memory(merged.nbytes, "the merged dataset", "give an output")

        def refuse_changed_datasets() -> None:
            for each in inputs:
                if verify and isinstance(each, xr.Dataset | xr.DataArray):
                    raise_if_corrupt(as_dataset(each))

        for _, stored, path in opened:
            if verify and path:
                raise_if_damaged(path, stored, names)
        for source, name in product(sources, names):
            if source.stored[name].size and plan.missing_sites(source, name):
                plan.check_padding(source, name)
        readers = {}
        for name in map(str, names):
            variable = merged.variables[name]
            if to and variable.dtype.kind == "f":
                readers[name] = partial(_merged_block, plan, name, variable.dtype)
            else:
                variable.data = _gathered(plan, name).data
        if not to:
            refuse_changed_datasets()
            return decode(merged)
        provenances = [_provenance(plan, source, merged) for source in sources]
        origin = {**(origin or {}), "sources": provenances}
        # Lazy values are verified only as they are read.
        contents = Contents(merged, origin, readers, last_check=refuse_changed_datasets)
        return write_archive(contents, to)


@contextmanager
def _opened(given: MergeSource, at: int) -> Iterator[tuple[str, xr.Dataset, PathLike | None]]:
    """An input's name in messages, its stored form, and its path if it has one."""
    if isinstance(given, xr.Dataset | xr.DataArray):
        yield f"sources[{at}]", encode(as_dataset(given)), None
    else:
        with open_stored(check_path(given)) as stored:
            yield quoted_path(given), stored, given


def disagreements(first: np.ndarray, second: np.ndarray, leading: int) -> np.ndarray:
    """For each slice along the `leading` axes, whether the two arrays differ. NaN equals NaN."""
    within = tuple(range(leading, first.ndim))
    peak = np.abs(first).max(axis=within, keepdims=True, initial=0, where=np.isfinite(first))
    # Values that are stored in float32 may have been rounded to either side.
    rounding = (2 * np.finfo(each.dtype).eps for each in (first, second) if each.dtype.kind == "f")
    tolerance = max([_RELATIVE_TOLERANCE, *rounding]) * peak + (_NOISE_OF_A_FIELD if within else 0)
    with np.errstate(invalid="ignore"):
        agree = (np.abs(first - second) <= tolerance) | (first == second)
    return ~(agree | (np.isnan(first) & np.isnan(second))).all(axis=within)


def _shared_attributes(plan: MergePlan, every: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The attributes on which all the sources agree, and the first one's title."""
    first, *others = every
    attrs = {
        name: value
        for name, value in first.items()
        if name not in {*plan.joined_attributes, *plan.axes}
        and (
            name in ("title", NOTES_ATTRIBUTE)
            or all(_has_attribute(other, name, value) for other in others)
        )
    }
    for name in _LISTS_OF_METHODS:
        if lists := [str(each[name]) for each in every if name in each]:
            attrs[name] = join_methods(lists)
    return attrs


def _provenance(plan: MergePlan, source: MergeInput, merged: xr.Dataset) -> dict[str, Any]:
    """The provenance of a source, with what it said that the merged archive does not."""
    kept = decode(merged.drop_vars(list(merged.data_vars)))
    lost = {
        key: value
        for key, value in source.labels.attrs.items()
        if key not in plan.joined_attributes and not _has_attribute(kept.attrs, key, value)
    }
    lost |= plan.lost_attributes(source, merged)
    if names := set(names_in(source.labels.coords)) - {"", *names_in(kept.coords)}:
        lost[LATTICE_NAME] = ", ".join(sorted(names))
    holders = {**merged.data_vars.variables, **kept.variables}
    lost |= {
        f"{owner}:{key}": value
        for owner, variable in source.variables.items()
        for key, value in variable.attrs.items()
        if owner != LATTICE_NAME
        and key not in plan.joined_attributes
        and not _has_attribute(holders[owner].attrs, key, value)
    }
    return read_provenance(source.stored.attrs) | ({"attributes": lost} if lost else {})


def _has_attribute(attrs: Mapping[str, Any], name: str, value: Any) -> bool:
    return name in attrs and attribute_text(attrs[name]) == attribute_text(value)


def _outline(plan: MergePlan) -> xr.Dataset:
    """The merged archive as it is stored, without the values of its data variables."""
    sources, first = plan.sources, plan.sources[0]
    attrs = _shared_attributes(plan, [source.labels.attrs for source in sources])
    attrs |= format_attributes() | {"history": attrs.get("history", "merged archives")}
    attrs |= plan.joint_attributes(first.stored)
    labels = encode(xr.Dataset(coords=_coordinates(plan), attrs=attrs))
    variables = {}
    for name, old in first.stored.data_vars.items():
        kept = {key: value for key, value in old.attrs.items() if key not in plan.joined_attributes}
        if "kind" in kept:  # A DataArray has the attributes of its dataset.
            kept = _shared_attributes(plan, [source.variables[name].attrs for source in sources])
        values = placeholder(shape_of(_whole(plan, name)), _widest_type(plan, name))
        variables[name] = plan.dims_of(name), values, kept | plan.joint_attributes(old)
    return xr.Dataset(variables, labels.coords, labels.attrs)


def _coordinates(plan: MergePlan) -> dict[Hashable, xr.Variable]:
    first, coords = plan.sources[0], {}
    for name in dict.fromkeys([*first.labels.coords, *plan.axes]):
        if name in plan.coordinate_names:
            is_fixed = plan.axes.keys().isdisjoint(plan.dims_of(name))
            coords[name] = first.variables[name] if is_fixed else _gathered(plan, name)
        elif plan.labels_of(first, name) is not None and name in plan.axes:
            default = {"long_name": default_long_name(str(name))}
            attrs = first.variables[name].attrs if name in first.variables else default
            coords[name] = xr.Variable(name, plan.axes[name], attrs)
    # One lattice may go by several names, of which the first is kept.
    names: dict[str, str] = {}
    for source in plan.sources:
        if (specs := plan.labels_of(source, "lattice")) is not None:
            given = zip(specs.tolist(), names_in(source.labels.coords), strict=True)
            names = {spec: name for spec, name in given if name} | names
    if names:
        specs, attrs = coords["lattice"].values, {"long_name": default_long_name(LATTICE_NAME)}
        found = np.reshape([names.get(spec, "") for spec in specs.ravel().tolist()], specs.shape)
        attrs |= {} if specs.ndim else name_attributes(found.item(), specs.item())
        coords[LATTICE_NAME] = xr.Variable(coords["lattice"].dims, found, attrs)
    return coords


def _whole(plan: MergePlan, name: Hashable) -> Box:
    sizes = {**plan.sources[0].stored.sizes, **{dim: len(it) for dim, it in plan.axes.items()}}
    return tuple(slice(0, sizes[dim]) for dim in plan.dims_of(name))


def _widest_type(plan: MergePlan, name: Hashable) -> np.dtype:
    return np.result_type(*(with_plain_text(each.variables[name]).dtype for each in plan.sources))


def _gathered(plan: MergePlan, name: Hashable) -> xr.Variable:
    """All of a merged variable or coordinate, in memory."""
    shape, dtype = shape_of(_whole(plan, name)), _widest_type(plan, name)
    values = np.empty(shape, dtype)
    for box in tile(shape, box_shape(shape, BLOCK_VALUES)):
        values[box] = _merged_block(plan, name, dtype, box)
    return xr.Variable(plan.dims_of(name), values, plan.sources[0].variables[name].attrs)


def _merged_block(plan: MergePlan, name: Hashable, dtype: np.dtype, box: Box) -> np.ndarray:
    """One box of a merged variable, gathered from the sources. Sites that none holds are 0."""
    dims = plan.dims_of(name)
    values, is_filled = np.zeros(shape_of(box), dtype), np.zeros(shape_of(box), bool)
    if plan.ragged_dims.intersection(dims):
        values[...] = np.nan
    for source in plan.sources:
        in_box, in_source = _overlap(plan.positions[source], dims, box)
        if not all(map(len, in_box)):
            continue
        own = {dim: as_index(at) for dim, at in zip(dims, in_source, strict=True)}
        part = source.variables[name].isel(own, missing_dims="ignore")
        found = np.reshape(read_values(part), [len(at) for at in in_box]).astype(dtype, copy=False)
        target: Any = (*map(as_index, in_box), ...)
        if any(isinstance(at, np.ndarray) for at in target):
            target = np.ix_(*in_box)
        if (is_shared := is_filled[target]).any():
            earlier = np.where(is_shared, values[target], found)
            if (differ := _differing_slices(plan, dims, earlier, found)).any():
                first = np.unravel_index(differ.argmax(), differ.shape)
                point = {
                    dim: int(part.start + at[index])
                    for dim, part, at, index in zip(dims, box, in_box, first, strict=False)
                }
                raise _disagreement_error(plan, source, name, point)
            found = earlier
        values[target], is_filled[target] = found, True
    return values


def _overlap(
    positions: Mapping[Hashable, np.ndarray], dims: Sequence[Hashable], box: Box
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Along each axis, the positions in the box and in the source of the labels that both have."""
    in_box, in_source = [], []
    for dim, part in zip(dims, box, strict=True):
        merged = positions.get(dim, np.arange(part.stop))
        in_source.append(np.flatnonzero((part.start <= merged) & (merged < part.stop)))
        in_box.append(merged[in_source[-1]] - part.start)
    return in_box, in_source


def _differing_slices(
    plan: MergePlan, dims: Sequence[Hashable], first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """For each slice of a sample, whether two arrays differ. Only floats may differ a little."""
    outer = {*PARAMETER_DIMS, *(dim for dim in plan.axes if not is_site_dim(dim))}
    leading = max((at for at, dim in enumerate(dims, 1) if dim in outer), default=0)
    leading = max(leading, sample_axes(dims))
    if first.dtype.kind in "fc":
        return disagreements(first, second, leading)
    return np.any(first != second, axis=tuple(range(leading, first.ndim)))


def _disagreement_error(
    plan: MergePlan, source: MergeInput, name: Hashable, point: dict[Hashable, int]
) -> InputError:
    labels = xr.Dataset(coords={**source.labels.coords.variables, **plan.axes})
    where = describe_point(labels, {dim: at for dim, at in point.items() if dim in labels.indexes})
    return InputError(
        f"{name}{where} in {source.name} disagrees with an earlier archive: find the wrong one "
        "with check --recompute, and leave it out. If they are different samples, label them apart."
    )
