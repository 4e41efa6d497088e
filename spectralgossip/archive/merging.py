"""Writing several archives as one, a block at a time."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, quoted_path
from spectralgossip.archive.blocks import Box, read_values, shape_of
from spectralgossip.archive.destinations import Destination, require_disk_space
from spectralgossip.archive.digests import describe_point, slice_dims
from spectralgossip.archive.encoding import encode
from spectralgossip.archive.mergeable import MergeInput, MergePlan
from spectralgossip.archive.reading import open_stored, raise_if_damaged
from spectralgossip.archive.schema import (
    LATTICE_NAME,
    format_attributes,
    join_methods,
    read_provenance,
)
from spectralgossip.archive.selection import Selection, as_index
from spectralgossip.archive.writing import Contents, placeholder, write_archive

# Two slices agree if they differ by at most this share of their largest magnitude.
_RELATIVE_TOLERANCE = 1e-9
# Rounding noise scales with a field's peak, at most about 1, even in a window without the peak.
_NOISE_OF_A_FIELD = 1e-14
# These attributes list the methods that were used, and a merged archive lists them all.
_LISTS_OF_METHODS = ("engine", "jacobi_evaluation")


def merge_archives(
    paths: Sequence[PathLike],
    to: Destination,
    selection: Selection | None = None,
    origin: Mapping[str, Any] | None = None,
    *,
    make_plan: Callable[[Sequence[MergeInput]], MergePlan] = MergePlan,
    verify: bool = True,
) -> Path:
    """Join archives that together hold every slice of the merged one, and return its path.

    Values that several archives hold must agree. An attribute on which they differ moves into the
    provenance.

    Args:
        paths: The archives.
        to: Where the merged archive goes.
        selection: The part of each archive that is kept.
        origin: What the provenance says, beside the sources' own.
        make_plan: Checks that the archives belong together, and says which may be padded.
        verify: Refuse an archive that differs from its digests.
    """
    with ExitStack() as stack:
        archives = [stack.enter_context(open_stored(path)) for path in paths]
        sources = [
            MergeInput(quoted_path(path), (selection or Selection()).apply(stored))
            for path, stored in zip(paths, archives, strict=True)
        ]
        plan = make_plan(sources)
        attrs = _shared_attributes(plan) | plan.joint_attributes(sources[0].stored)
        names = list(sources[0].stored.data_vars)
        for name in names:
            plan.check_complete(name)
        merged = _outline(plan, attrs)
        require_disk_space(to.least_bytes(merged.nbytes), to.path, "merge less")
        if verify:
            for path, stored in zip(paths, archives, strict=True):
                raise_if_damaged(path, stored, names)
        for source, name in product(sources, names):
            if source.stored[name].size and plan.missing_sites(source, name):
                plan.check_padding(source, name)
        provenances = [_provenance(plan, source, attrs, merged) for source in sources]
        origin = {**(origin or {}), "sources": provenances}
        readers = {str(name): partial(_merged_block, sources, merged, name) for name in names}
        return write_archive(Contents(merged, origin, readers), to)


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


def _shared_attributes(plan: MergePlan) -> dict[str, Any]:
    """The attributes on which all the sources agree, and the first one's title."""
    first, *others = every = [source.labels.attrs for source in plan.sources]
    attrs = {
        name: value
        for name, value in first.items()
        if name not in plan.joined_attributes
        and (name == "title" or all(_has_attribute(other, name, value) for other in others))
    }
    for name in _LISTS_OF_METHODS:
        if lists := [str(each[name]) for each in every if name in each]:
            attrs[name] = join_methods(lists)
    return attrs | format_attributes() | {"history": attrs.get("history", "merged archives")}


def _provenance(
    plan: MergePlan, source: MergeInput, kept: Mapping[str, Any], merged: xr.Dataset
) -> dict[str, Any]:
    """The provenance of a source, with what it said that the merged archive does not."""
    lost = {
        key: value
        for key, value in source.labels.attrs.items()
        if key not in plan.joined_attributes and not _has_attribute(kept, key, value)
    }
    lost |= plan.lost_attributes(source, merged)
    name = source.labels.coords.get(LATTICE_NAME)
    if name is not None and not name.variable.equals(merged.variables[LATTICE_NAME]):
        lost[LATTICE_NAME] = name.values.tolist()
    lost |= {
        f"{owner}:{key}": value
        for owner, variable in source.stored.variables.items()
        for key, value in variable.attrs.items()
        if key not in plan.joined_attributes
        and not _has_attribute(merged.variables[owner].attrs, key, value)
    }
    return read_provenance(source.stored.attrs) | ({"attributes": lost} if lost else {})


def _has_attribute(attrs: Mapping[str, Any], name: str, value: Any) -> bool:
    return name in attrs and repr(attrs[name]) == repr(value)


def _outline(plan: MergePlan, attrs: Mapping[str, Any]) -> xr.Dataset:
    """The merged archive as it is stored, without its values."""
    sources, axes, first = plan.sources, plan.axes, plan.sources[0]
    coords = {
        name: xr.Variable(variable.dims, axes[name], variable.attrs) if name in axes else variable
        for name, variable in first.labels.variables.items()
    }
    for source in sources:
        if LATTICE_NAME in source.labels.coords:
            coords.setdefault(LATTICE_NAME, source.labels.variables[LATTICE_NAME])
    labels = encode(xr.Dataset(coords=coords, attrs=attrs))
    sizes = {**first.stored.sizes, **labels.sizes}
    variables = {}
    for name, old in first.stored.data_vars.items():
        widest = np.result_type(*(source.stored[name].dtype for source in sources))
        kept = {key: value for key, value in old.attrs.items() if key not in plan.joined_attributes}
        values = placeholder([sizes[dim] for dim in old.dims], widest)
        variables[name] = old.dims, values, kept | plan.joint_attributes(old)
    return xr.Dataset(variables, labels.coords, labels.attrs)


def _merged_block(
    sources: Sequence[MergeInput], merged: xr.Dataset, name: Hashable, box: Box
) -> np.ndarray:
    """One box of a merged variable, gathered from the sources. Sites that none holds are 0."""
    variable = merged.variables[name]
    values, is_filled = np.zeros(shape_of(box), variable.dtype), np.zeros(shape_of(box), bool)
    for source in sources:
        in_box, in_source = _overlap(merged, source.stored, variable.dims, box)
        if not all(map(len, in_box)):
            continue
        found = read_values(source.stored.variables[name][tuple(map(as_index, in_source))])
        target = np.ix_(*in_box)
        if (is_shared := is_filled[target]).any():
            earlier = np.where(is_shared, values[target], found)
            differ = disagreements(earlier, found, len(slice_dims(variable)))
            if differ.any():
                raise _disagreement_error(source, name, in_source, differ)
            found = earlier
        values[target], is_filled[target] = found, True
    return values


def _overlap(
    merged: xr.Dataset, stored: xr.Dataset, dims: Sequence[Hashable], box: Box
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Along each axis, the positions in the box and in the source of the labels that both have."""
    in_box, in_source = [], []
    for dim, part in zip(dims, box, strict=True):
        _, ours, theirs = np.intersect1d(
            merged[dim].values[part], stored[dim].values, assume_unique=True, return_indices=True
        )
        in_box.append(ours)
        in_source.append(theirs)
    return in_box, in_source


def _disagreement_error(
    source: MergeInput, name: Hashable, in_source: list[np.ndarray], differ: np.ndarray
) -> InputError:
    first = np.unravel_index(differ.argmax(), differ.shape)
    dims = source.stored.variables[name].dims
    point = {
        dim: int(positions[at]) for dim, positions, at in zip(dims, in_source, first, strict=False)
    }
    return InputError(
        f"{name}{describe_point(source.stored, point)} in {source.name} disagrees with an earlier "
        "archive: find the wrong one with check --recompute, and leave it out."
    )
