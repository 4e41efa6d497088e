"""Comparing an archive with its digests, in this process."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np
import xarray as xr

from spectralgossip.archive.blocks import read_blocks
from spectralgossip.archive.damage import damaged, reporting_damage
from spectralgossip.archive.digests import (
    SliceDigests,
    layout_digest,
    slice_dims,
    table_name,
    values_per_digest,
)
from spectralgossip.archive.reading import is_store, open_archive, read_digests
from spectralgossip.archive.zarr_files import check_index
from spectralgossip.inputs.paths import PathLike, check_path


def inspect_archive(path: PathLike, beat: Callable[[], None] = lambda: None) -> int:
    """Read all of an archive, and return how many digests match. Any other outcome is an error.

    `beat` is called after each block.

    >>> import spectralgossip as sg
    >>> inspect_archive(sg.save(sg.simulate("line", n=[2, 4], fields="heat"), "line.nc"))
    3
    """
    with open_archive(path) as stored:
        digests = read_digests(check_path(path))
        if digests is None:
            raise damaged(path, "it has no digests, which happens if another program rewrites it")
        if is_store(check_path(path)):
            check_index(check_path(path))
        _compare(path, stored, list(stored.data_vars), digests, beat)
    return 1 + sum(len(table) for table in digests.data_vars.values())


def require_intact(path: PathLike, stored: xr.Dataset, names: list[Hashable]) -> None:
    """Refuse to copy damage in these variables, which the copy's new digests would hide.

    >>> import spectralgossip as sg
    >>> with open_archive(sg.save(sg.simulate("line", n=2), "line.nc")) as stored:
    ...     require_intact("line.nc", stored, ["jacobi"])
    """
    with reporting_damage(path):
        if (digests := read_digests(check_path(path))) is not None:
            _compare(path, stored, names, digests, lambda: None)


def describe_point(ds: xr.Dataset, position: dict[Hashable, int]) -> str:
    """A position along some dimensions, by its labels.

    >>> describe_point(xr.Dataset(coords={"n": [5, 7], "alpha": [0.5]}), {"n": 1, "alpha": 0})
    ' at n = 7, alpha = 0.5'
    """
    labels = ", ".join(f"{dim} = {ds[dim].values[at]}" for dim, at in position.items())
    return f" at {labels}" if labels else ""


def _compare(
    path: PathLike,
    stored: xr.Dataset,
    names: list[Hashable],
    digests: xr.Dataset,
    beat: Callable[[], None],
) -> None:
    if layout_digest(stored) != digests.attrs["layout_sha256"]:
        raise damaged(
            path, "its coordinates, or the names or shapes of its variables, have changed"
        )
    if changes := list(_changes(stored, names, digests, beat)):
        raise damaged(path, "; ".join(changes))


def _changes(
    stored: xr.Dataset, names: list[Hashable], digests: xr.Dataset, beat: Callable[[], None]
) -> Iterator[str]:
    for name in names:
        variable = stored.variables[name]
        if not variable.size:
            continue
        found = SliceDigests(variable)
        for _ in found.watch(read_blocks(variable)):
            beat()
        (rows,) = np.nonzero((found.table != digests[table_name(name)].values).any(axis=1))
        if len(rows):
            others = f", and in {len(rows) - 1:,} more places" if len(rows) > 1 else ""
            yield f"{name} has changed{_where(stored, variable, int(rows[0]))}{others}"


def _where(stored: xr.Dataset, variable: xr.Variable, row: int) -> str:
    dims = slice_dims(variable)
    first = np.unravel_index(row * values_per_digest(variable), variable.shape or (1,))
    point = describe_point(stored, dict(zip(dims, map(int, first), strict=False)))
    is_shared = variable.size > 1 and all(size == 1 for size in variable.shape[len(dims) :])
    return point + (" or soon after" if is_shared else "")
