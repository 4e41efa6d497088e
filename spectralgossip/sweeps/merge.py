"""Joining results, from Python or for the command."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import PathLike
from spectralgossip.archive.destinations import Destination
from spectralgossip.archive.merging import MergeSource, merge_archives
from spectralgossip.archive.selection import Selection
from spectralgossip.studies.merging import StudyMergePlan
from spectralgossip.sweeps.recomputation import is_derived


def merge(
    sources: Iterable[MergeSource],
    output: PathLike | None = None,
    *,
    fields: str | Sequence[str] | None = None,
    radius: int | None = None,
    overwrite: bool = False,
    compress: bool = True,
    verify: bool = True,
) -> Any:
    """Join results along ``n``, ``alpha``, ``beta``, ``seed``, ``lattice`` or their samples.

    Results that each have one seed, β or lattice gain that dimension. Numbers that label a joined
    dimension are sorted, and text keeps its order. Samples without labels follow one another,
    unless the sources differ along some other dimension.

    Values that several sources hold must agree. A smaller window of sites is padded only where the
    value is known to be 0. An attribute on which the sources differ is left out, so that a
    selection from the result says nothing that is true only of the first.

    Args:
        sources: Paths of archives, Datasets or DataArrays, which together hold every combination
            of the joined labels.
        output: Where to write the result, as `save` would, but a block at a time. By default it is
            returned.
        fields: Keep only these variables.
        radius: Keep only the sites within this distance of 0 along each axis.
        overwrite: Replace a file that is already there.
        compress: Compress the values in `output`, without loss.
        verify: Refuse an archive that differs from its digests.

    Returns:
        The Dataset, with the sources' variables; or with `output`, the path that was written.

    Raises:
        InputError: If a source can't be read; if the sources are unlike, leave a gap, or disagree
            where they overlap; or if the result does not fit in memory, or can't be written.

    Example:
        >>> import spectralgossip as sg
        >>> parts = [sg.rates(lattice, [2, 4]) for lattice in ("line", "lazy-line")]
        >>> sg.merge(parts).jacobi_sq_norm.dims
        ('lattice', 'n', 'alpha')
        >>> path = sg.merge([sg.rates("line", 8), sg.save(parts[0], "early.nc")], "all.nc")
        >>> sg.load(path).n.values
        array([2, 4, 8])
    """
    is_one = isinstance(sources, str | bytes | os.PathLike | xr.Dataset | xr.DataArray)
    if is_one or not isinstance(sources, Iterable) or not (sources := list(sources)):
        raise InputError("there is nothing to join: give a list of archives or of datasets.")
    if not isinstance(fields, str | Iterable | None):
        raise InputError(f"fields is {quoted(fields)}: give the names of variables.")
    names = fields if isinstance(fields, str | None) else ",".join(map(str, fields))
    to = None if output is None else Destination(output, overwrite, compress)
    return merge_results(sources, to, Selection(names, radius=radius), {}, verify=verify)


def merge_results(
    sources: Sequence[MergeSource],
    to: Destination | None,
    selection: Selection,
    origin: Mapping[str, Any],
    *,
    verify: bool,
) -> Any:
    """What `merge` gives, with `origin`, the command that asked for it, in the provenance."""
    plan = partial(StudyMergePlan, is_derived=is_derived)
    return merge_archives(sources, to, selection, origin, make_plan=plan, verify=verify)
