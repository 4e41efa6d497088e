"""Comparing what is read from an archive with its digests, and remembering what has changed."""

import math
import threading
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from spectralgossip._base.errors import warn
from spectralgossip._base.paths import PathLike, quoted_path
from spectralgossip.archive.blocks import (
    BLOCK_VALUES,
    CHUNK_VALUES,
    box_shape,
    read_blocks,
    read_values,
)
from spectralgossip.archive.damage import DamagedArchiveError, reporting_damage
from spectralgossip.archive.digests import (
    CHECKSUM,
    DIGEST_BYTES,
    SliceDigests,
    checksum,
    describe_point,
    layout_digest,
    slice_dims,
    values_per_digest,
)
from spectralgossip.archive.watchdog import heartbeat

MARK = "spectralgossip_source"
"""The key, in the encoding of a loaded variable, of the token of its `ExpectedDigests`."""

LAYOUT_HAS_CHANGED = "its coordinates, or the names or shapes of its variables, have changed"

_SMALL_VARIABLE = 2**16
# Why each variable that has been found to differ is in doubt, under its token.
_doubts: dict[str, str] = {}


@dataclass(frozen=True)
class ExpectedDigests:
    """A variable as it is stored, and the digests that it should have. It can be pickled.

    Attributes:
        labels: The archive's coordinates.
        token: Stands for this variable of this opening of the file, in any process.
    """

    path: PathLike
    name: str
    variable: xr.Variable
    table: xr.Variable
    labels: xr.Dataset
    token: str = field(default_factory=lambda: f"archive-{uuid.uuid4().hex}")

    def changed_rows(self, values: np.ndarray | None = None) -> np.ndarray:
        """The digests that differ. Unless all the `values` are given, they are read in blocks."""
        known = self.table.attrs.get(CHECKSUM)
        if values is not None and known and checksum(self.table.values, checksum(values)) == known:
            return np.arange(0)
        blocks = (block for _, block in read_blocks(self.variable)) if values is None else [values]
        found = self._digests(blocks)
        if found.shape != self.table.shape:
            return np.arange(len(found))
        return np.flatnonzero((found != self.table.values).any(axis=1))

    def describe(self, rows: np.ndarray) -> str:
        """Where the first of these changed `rows` lies, and how many others there are."""
        variable, dims = self.variable, slice_dims(self.variable)
        first = np.unravel_index(rows[0] * values_per_digest(variable), variable.shape or (1,))
        labels = self.labels.assign_coords(
            {dim: np.arange(variable.sizes[dim]) for dim in dims if dim not in self.labels.dims}
        )
        point = describe_point(labels, dict(zip(dims, map(int, first), strict=False)))
        is_shared = variable.size > 1 and self._slice_size == 1
        others = f", and in {len(rows) - 1:,} more places" if len(rows) > 1 else ""
        return f"{self.name} has changed{point}{' or soon after' if is_shared else ''}{others}"

    def verify(self, key: tuple[Any, ...], values: np.ndarray, *, again: bool = True) -> None:
        """Warn if the `values`, read at `key`, touch a slice that has changed.

        A digest covers a whole slice, so the rest of a slice is read too, but only once.
        Only the first change in the variable is warned of, unless `again`.
        """
        shape = self.variable.shape
        leading = shape[: len(slice_dims(self.variable))]
        chosen = [
            np.atleast_1d(np.arange(size)[at]) for size, at in zip(leading, key, strict=False)
        ]
        rows = np.ravel(np.ravel_multi_index(np.ix_(*chosen), leading) if leading else 0)
        is_shared = self._slice_size == 1
        if is_shared:
            rows = np.unique(rows // values_per_digest(self.variable))
        is_whole = [_is_all(at, size) for at, size in zip(key, shape, strict=True)]
        count = -(-self.variable.size // values_per_digest(self.variable))
        lock, seen, changed = _findings(self.token, count)
        with lock:
            unseen = rows[~seen[rows]]
            if len(unseen) and (all(is_whole) or is_shared or self._is_compared_whole(count)):
                changed[self.changed_rows(values if all(is_whole) else None)] = True
                seen[:] = True
            elif len(unseen):
                has_slices = all(is_whole[len(leading) :])
                new, blocks = (rows, [values]) if has_slices else (unseen, self._slices(unseen))
                changed[new] = (self._digests(blocks) != self.table.values[new]).any(axis=1)
                seen[new] = True
        if changed[rows].any() and (again or not is_corrupt(self.token)):
            warn(
                _doubts.setdefault(
                    self.token, _doubt(self.path, self.describe(rows[changed[rows]]))
                )
            )

    @property
    def _slice_size(self) -> int:
        return math.prod(self.variable.shape[len(slice_dims(self.variable)) :])

    def _is_compared_whole(self, count: int) -> bool:
        return self.variable.size <= _SMALL_VARIABLE or self.table.shape != (count, DIGEST_BYTES)

    def _slices(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The blocks of these slices. Those that follow one another are read together."""
        leading = self.variable.shape[: len(slice_dims(self.variable))] or (1,)
        breaks = np.flatnonzero((np.diff(rows) != 1) | (rows[1:] % leading[-1] == 0)) + 1
        for run in np.split(rows, breaks):
            *outer, last = np.unravel_index(run[0], leading)
            key = (*outer, slice(last, last + len(run))) if slice_dims(self.variable) else ...
            yield from (block for _, block in read_blocks(self.variable[key]))

    def _digests(self, blocks: Iterable[np.ndarray]) -> np.ndarray:
        found = SliceDigests(values_per_digest(self.variable))
        for block in blocks:
            found.add(block)
            heartbeat()
        return found.table


def expected_digests(
    path: PathLike, stored: xr.Dataset, digests: xr.Dataset
) -> dict[str, ExpectedDigests]:
    """What is expected of each variable that has values. One that lacks digests has changed."""
    labels = xr.Dataset(coords={dim: stored.variables[dim] for dim in stored.indexes})
    absent = xr.Variable(("digest", "byte"), np.zeros((0, DIGEST_BYTES), np.uint8))
    return {
        str(name): ExpectedDigests(
            path, str(name), variable, digests.variables.get(f"{name}_sha256", absent), labels
        )
        for name, variable in stored.data_vars.variables.items()
        if variable.size
    }


def has_its_layout(stored: xr.Dataset, digests: xr.Dataset) -> bool:
    """Whether the coordinates, and the names and shapes of the variables, are as written."""
    return layout_digest(stored) == digests.attrs.get("layout_sha256")


def mark_corrupt(path: PathLike, cause: str) -> str:
    """Warn of a change that concerns a whole archive, and return a token for that doubt."""
    token = uuid.uuid4().hex
    warn(_doubts.setdefault(token, _doubt(path, cause)))
    return token


def is_corrupt(token: str) -> bool:
    """Whether a change has been found in what this token stands for."""
    return token in _doubts


def raise_if_corrupt(ds: xr.Dataset) -> None:
    """Refuse values that were found to differ from their digests, which new ones would hide."""
    for variable in ds.variables.values():
        # Arithmetic drops the encoding, but a lazy array still names the arrays that it comes from.
        sources = getattr(getattr(variable.data, "dask", None), "layers", ())
        for token in filter(is_corrupt, [variable.encoding.get(MARK, ""), *sources]):
            way_on = "" if sources else " Or save ds.drop_encoding(), to keep it as it is now."
            raise DamagedArchiveError(f"nothing was saved, since {_doubts[token]}{way_on}")


class VerifiedArray(xr.backends.BackendArray):
    """A variable in a file, as an array that verifies what is read if anything is `expected`."""

    def __init__(
        self, path: PathLike, variable: xr.Variable, expected: ExpectedDigests | None
    ) -> None:
        self.shape, self.dtype = variable.shape, variable.dtype
        self._path, self._variable, self._expected = path, variable, expected

    def unread(self) -> Any:
        """The values as xarray holds them before they are read."""
        return indexing.LazilyIndexedArray(self)

    def in_dask(self) -> Any:
        """The values as a Dask array, in the file's chunks, or in whole slices to verify them."""
        import dask.array

        preferred = self._variable.encoding.get("preferred_chunks", {})
        chunks = tuple(preferred.get(dim, -1) for dim in self._variable.dims)
        if self._expected:
            most = min(max(values_per_digest(self._variable), CHUNK_VALUES), BLOCK_VALUES)
            is_cut = values_per_digest(self._variable) > most
            chunks = box_shape(self.shape, most, unit=chunks if is_cut and preferred else ())
        return dask.array.from_array(
            self,
            chunks,
            name=self._expected.token if self._expected else False,
            fancy=False,
            asarray=False,
            meta=np.empty((0,) * self.ndim, self.dtype),
        )

    def __getitem__(self, key: Any) -> Any:
        # A command reads through xarray, many times, and should warn once. Dask's keys are tuples.
        if isinstance(key, indexing.ExplicitIndexer):
            support = indexing.IndexingSupport.OUTER
            return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)
        return self._read(key, again=True)

    def _read(self, key: tuple[Any, ...], *, again: bool = False) -> Any:
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        with reporting_damage(self._path):
            part = self._variable[key]
            # Some versions of netCDF4 give an empty selection the wrong shape.
            values = read_values(part) if part.size else np.empty(part.shape, self.dtype)
            if self._expected and values.size:
                self._expected.verify(key, values, again=again)
        return values


def _is_all(at: object, size: int) -> bool:
    return range(size)[at] == range(size) if isinstance(at, slice) else False


@lru_cache(maxsize=1024)
def _findings(token: str, count: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """A lock, which digests have been compared, and which differ: a process's tasks share them."""
    return threading.Lock(), np.zeros(count, bool), np.zeros(count, bool)


def _doubt(path: PathLike, cause: str) -> str:
    return (
        f"{quoted_path(path)} differs from its digests ({cause}): copy it or make it again. If you "
        "edited it on purpose, load it with verify=False, or convert it with --no-verify."
    )
