"""Comparing a sample of an archive's slices with a fresh computation."""

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from spectralgossip._base.context import call_context
from spectralgossip._base.errors import GossipWarning, InputError, silencing
from spectralgossip._base.paths import quoted_path
from spectralgossip.archive.blocks import read_values
from spectralgossip.archive.checking import ArchiveStatus
from spectralgossip.archive.merging import disagreements
from spectralgossip.archive.reading import open_lazily
from spectralgossip.archive.schema import text_attribute
from spectralgossip.studies import STUDIES

_SAMPLES = 3  # The first, the middle and the last.


def recompute(file: str, workers: int | None = None) -> ArchiveStatus:
    """Compute the first, a middle and the last slice of each variable again, and compare them.

    Of a very large slice, the planes nearest to the origin are compared.

    >>> import spectralgossip as sg
    >>> ds = sg.simulate("line", n=[2, 4], fields="simple")
    >>> recompute(str(sg.save(ds, "line.nc"))).state, recompute(str(sg.save(2 * ds, "2.nc"))).state
    ('whole', 'damaged')
    """
    try:
        with call_context(workers), open_lazily(file, verify=False) as ds:
            outcomes = _outcomes(ds)
        if not outcomes:
            raise InputError(
                f"that takes the built-in variables of {', '.join(STUDIES)}. Leave out --recompute."
            )
    except InputError as error:
        return ArchiveStatus(file, "unchecked", f"{quoted_path(file)} can't be recomputed: {error}")
    if differing := [where for where, agrees in outcomes.items() if not agrees]:
        return ArchiveStatus(
            file,
            "damaged",
            f"{quoted_path(file)} differs from a fresh computation in {differing[0]}: "
            "unless it holds derived values, make it again.",
        )
    agree = "1 slice agrees" if len(outcomes) == 1 else f"{len(outcomes):,} slices agree"
    return ArchiveStatus(file, "whole", f"{agree} with a fresh computation")


def is_derived(ds: xr.Dataset) -> bool:
    """Whether a built-in variable has been changed since its study computed it, by a sample.

    >>> import spectralgossip as sg
    >>> ds = sg.simulate("line", n=[2, 4], fields="simple")
    >>> is_derived(ds), is_derived(ds + 1)
    (False, True)
    """
    # All the engines agree, so the fastest will do.
    return not all(_outcomes(ds.assign_attrs(engine="auto")).values())


def _outcomes(ds: xr.Dataset) -> dict[str, bool]:
    """Whether each sampled slice, by its description, agrees with a fresh computation."""
    with silencing(GossipWarning):
        return dict(_compare_samples(ds))


def _compare_samples(ds: xr.Dataset) -> Iterator[tuple[str, bool]]:
    try:
        study = STUDIES.find(text_attribute(ds, "kind"))
    except InputError:
        return
    if 0 in ds.sizes.values():
        return
    whole = study.for_recomputing(ds)
    dims = study.sampled_dims(whole)
    for point in _samples(whole, dims):
        for stored, fresh in study.recompute(point):
            for name, variable in _comparable(stored, fresh):
                labels = (key for key in dims if key in ds[name].dims)
                where = ", ".join(f"{key} = {point[key].item()}" for key in labels)
                pair = read_values(stored.variables[name]), variable.values
                if variable.dtype == bool:
                    differs = not np.array_equal(*pair)
                else:
                    differs = bool(disagreements(*pair, 0))
                yield f"{name} at {where}" if where else str(name), not differs


def _samples(ds: xr.Dataset, dims: list[Hashable]) -> Iterator[xr.Dataset]:
    """The dataset at a few points along the diagonal of `dims`, such as seed, n and α."""
    ds = ds.assign_coords({dim: ds[dim] for dim in dims if dim not in ds.coords})
    positions = (np.linspace(0, ds.sizes[dim] - 1, _SAMPLES).round().astype(int) for dim in dims)
    for position in dict.fromkeys(zip(*positions, strict=True)) or [()]:
        yield ds.isel(dict(zip(dims, position, strict=True)))


def _comparable(stored: xr.Dataset, fresh: xr.Dataset) -> Iterator[tuple[Hashable, xr.Variable]]:
    """The fresh values of each numeric or boolean variable that both have, at the stored labels."""
    try:
        fresh = fresh.sel(
            {dim: stored[dim].variable for dim in fresh.indexes if dim in stored.coords}
        )
    except KeyError:
        raise InputError("its labels have been changed. Leave out --recompute.") from None
    fresh = fresh.squeeze(
        [dim for dim, size in fresh.sizes.items() if size == 1 and dim not in stored.dims]
    )
    for name, variable in fresh.data_vars.variables.items():
        is_comparable = name in stored and set(stored[name].dims) == set(variable.dims)
        if is_comparable and variable.dtype.kind in "bfc":
            yield name, variable.transpose(*stored[name].dims)
