"""Comparing what is read from an archive with its digests, and remembering what has changed."""

import hashlib
import math
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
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
    LEADING,
    Crc32,
    SliceDigests,
    checksum,
    describe_point,
    layout_digest,
    slice_dims,
    values_per_digest,
)
from spectralgossip.archive.watchdog import heartbeat

TOKEN_KEY = "spectralgossip_source"
"""The key, in the encoding of a loaded variable, of the token of its `ExpectedDigests`."""

LAYOUT_HAS_CHANGED = "its coordinates, or the names or shapes of its variables, have changed"

# A variable of up to this many values is verified whole, since that is a single short read.
_SMALL_VARIABLE = 2**16
# The message for each variable or archive that has been found corrupt, under its token.
_corruptions: dict[str, str] = {}


@dataclass(frozen=True)
class ExpectedDigests:
    """A variable as it is stored, and the digests that it should have. It can be pickled.

    Here a slice is whatever one row of the `table` covers, and so may be a sample.

    Attributes:
        labels: The archive's coordinates.
        leading: How many leading dimensions choose a slice.
        new_hash: Starts a digest of the table's kind.
        token: Stands for this variable of this opening of the file, in any process.
    """

    path: PathLike
    name: str
    variable: xr.Variable
    table: xr.Variable
    labels: xr.Dataset
    leading: int
    new_hash: Callable[..., Any] = hashlib.sha256
    token: str = field(default_factory=lambda: f"archive-{uuid.uuid4().hex}")

    def changed_rows(self, values: np.ndarray | None = None) -> np.ndarray:
        """The rows of the table of digests that the variable does not match.

        `values` are all of the variable's, if they are in memory. Otherwise it is read in blocks.
        """
        known = self.table.attrs.get(CHECKSUM)
        if values is not None and known and checksum(self.table.values, checksum(values)) == known:
            return np.arange(0)
        blocks = (block for _, block in read_blocks(self.variable)) if values is None else [values]
        return self.differing_rows(self._digests(blocks))

    def differing_rows(self, found: np.ndarray) -> np.ndarray:
        """The rows in which a table that was `found` for the whole variable differs from ours."""
        if found.shape != self.table.shape:
            return np.arange(len(found))
        return np.flatnonzero((found != self.table.values).any(axis=1))

    def describe(self, rows: np.ndarray) -> str:
        """Where the first of these changed `rows` lies, and how many others there are."""
        variable, dims = self.variable, self.variable.dims[: self.leading]
        first = np.unravel_index(rows[0] * self.length, variable.shape or (1,))
        labels = self.labels.assign_coords(
            {dim: np.arange(variable.sizes[dim]) for dim in dims if dim not in self.labels.dims}
        )
        point = describe_point(labels, dict(zip(dims, map(int, first), strict=False)))
        shares_digests = variable.size > 1 and self._slice_size == 1
        others = f", and in {len(rows) - 1:,} more places" if len(rows) > 1 else ""
        return f"{self.name} has changed{point}{' or soon after' if shares_digests else ''}{others}"

    def verify(self, key: tuple[Any, ...], values: np.ndarray, *, always_warn: bool = True) -> None:
        """Warn if the `values`, read at `key`, touch a slice that has changed.

        A digest covers a whole slice, so the rest of a slice is read too, but only once. Unless
        `always_warn`, only the first change in the variable gives a warning.
        """
        shape = self.variable.shape
        leading = shape[: self.leading]
        chosen = [
            np.atleast_1d(np.arange(size)[at]) for size, at in zip(leading, key, strict=False)
        ]
        rows = np.ravel(np.ravel_multi_index(np.ix_(*chosen), leading) if leading else 0)
        shares_digests = self._slice_size == 1
        if shares_digests:
            rows = np.unique(rows // self.length)
        is_whole = [_selects_all(at, size) for at, size in zip(key, shape, strict=True)]
        count = -(-self.variable.size // self.length)
        lock, seen, changed = _comparison_state(self.token, count)
        with lock:
            unseen = rows[~seen[rows]]
            if len(unseen) and (all(is_whole) or shares_digests or self._is_compared_whole(count)):
                changed[self.changed_rows(values if all(is_whole) else None)] = True
                seen[:] = True
            elif len(unseen):
                has_slices = all(is_whole[len(leading) :])
                new, blocks = (rows, [values]) if has_slices else (unseen, self._slices(unseen))
                changed[new] = (self._digests(blocks) != self.table.values[new]).any(axis=1)
                seen[new] = True
        if changed[rows].any() and (always_warn or not is_corrupt(self.token)):
            mark_corrupt(self.path, self.describe(rows[changed[rows]]), self.token)

    @property
    def length(self) -> int:
        """How many values one digest covers."""
        return self._slice_size if self._slice_size > 1 else values_per_digest(self.variable)

    @property
    def _slice_size(self) -> int:
        return math.prod(self.variable.shape[self.leading :])

    def _is_compared_whole(self, count: int) -> bool:
        is_misshapen = self.table.shape != (count, self.new_hash().digest_size)
        return self.variable.size <= _SMALL_VARIABLE or is_misshapen

    def _slices(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The blocks of these slices. Those that follow one another are read together."""
        leading = self.variable.shape[: self.leading] or (1,)
        breaks = np.flatnonzero((np.diff(rows) != 1) | (rows[1:] % leading[-1] == 0)) + 1
        for run in np.split(rows, breaks):
            *outer, last = np.unravel_index(run[0], leading)
            key = (*outer, slice(last, last + len(run))) if self.leading else ...
            yield from (block for _, block in read_blocks(self.variable[key]))

    def _digests(self, blocks: Iterable[np.ndarray]) -> np.ndarray:
        found = SliceDigests(self.length, self.new_hash)
        for block in blocks:
            found.add(block)
            heartbeat()
        return found.table


def expected_digests(
    path: PathLike, stored: xr.Dataset, digests: xr.Dataset
) -> dict[str, list[ExpectedDigests]]:
    """The tables of digests of each variable that has values, the finest first.

    A variable without digests counts as changed.
    """
    labels = xr.Dataset(coords={dim: stored.variables[dim] for dim in stored.indexes})
    absent = xr.Variable(("digest", "byte"), np.zeros((0, 0), np.uint8))
    expected: dict[str, list[ExpectedDigests]] = {}
    for name in map(str, stored.data_vars):
        if not (variable := stored.variables[name]).size:
            continue
        table, leading = digests.variables.get(f"{name}_sha256", absent), len(slice_dims(variable))
        expected[name] = [ExpectedDigests(path, name, variable, table, labels, leading)]
        if (samples := digests.variables.get(f"{name}_crc32")) is not None:
            leading = int(samples.attrs[LEADING])
            finer = ExpectedDigests(path, name, variable, samples, labels, leading, Crc32)
            expected[name].insert(0, finer)
    return expected


def describe_change(tables: Sequence[ExpectedDigests]) -> str:
    """Read a variable once, and say where it differs from any of its tables. Empty if nowhere."""
    collectors = [SliceDigests(each.length, each.new_hash) for each in tables]
    for _, block in read_blocks(tables[0].variable):
        for collector in collectors:
            collector.add(block)
        heartbeat()
    for expected, collector in zip(tables, collectors, strict=True):
        if len(rows := expected.differing_rows(collector.table)):
            return expected.describe(rows)
    return ""


def layout_matches(stored: xr.Dataset, digests: xr.Dataset) -> bool:
    """Whether the coordinates, and the names and shapes of the variables, are as written."""
    return layout_digest(stored) == digests.attrs.get("layout_sha256")


def mark_corrupt(path: PathLike, cause: str, token: str | None = None) -> str:
    """Warn of a change, and record it under `token`, or else a new one, which is returned."""
    token = token or uuid.uuid4().hex
    message = (
        f"{quoted_path(path)} differs from its digests ({cause}): copy it or make it again. If you "
        "edited it on purpose, load it with verify=False, or convert it with --no-verify."
    )
    warn(_corruptions.setdefault(token, message))
    return token


def is_corrupt(token: str) -> bool:
    """Whether a change has been found in what this token stands for."""
    return token in _corruptions


def raise_if_corrupt(ds: xr.Dataset) -> None:
    """Refuse values that were found to differ from their digests, which new ones would hide."""
    for variable in ds.variables.values():
        # Arithmetic drops the encoding, but a lazy array still names the arrays that it comes from.
        sources = getattr(getattr(variable.data, "dask", None), "layers", ())
        for token in filter(is_corrupt, [variable.encoding.get(TOKEN_KEY, ""), *sources]):
            remedy = "" if sources else " Or save ds.drop_encoding(), to keep it as it is now."
            raise DamagedArchiveError(f"nothing was saved, since {_corruptions[token]}{remedy}")


class VerifiedArray(xr.backends.BackendArray):
    """A variable in a file, as a lazy array. Each read is verified, unless `expected` is None."""

    def __init__(
        self, path: PathLike, variable: xr.Variable, expected: ExpectedDigests | None
    ) -> None:
        self.shape, self.dtype = variable.shape, variable.dtype
        self._path, self._variable, self._expected = path, variable, expected

    def to_lazy(self) -> Any:
        """The values as xarray's own lazy array, which needs no Dask."""
        return indexing.LazilyIndexedArray(self)

    def to_dask(self) -> Any:
        """The values as a Dask array, in the file's chunks, or in whole slices to verify them."""
        import dask.array

        preferred = self._variable.encoding.get("preferred_chunks", {})
        chunks = tuple(preferred.get(dim, -1) for dim in self._variable.dims)
        if self._expected:
            most = min(max(self._expected.length, CHUNK_VALUES), BLOCK_VALUES)
            is_cut = self._expected.length > most
            edges = box_shape(self.shape, most, unit=chunks if is_cut and preferred else ())
            chunks = tuple(map(max, edges, chunks))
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
        return self._read(key, always_warn=True)

    def _read(self, key: tuple[Any, ...], *, always_warn: bool = False) -> Any:
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        with reporting_damage(self._path):
            part = self._variable[key]
            # Some versions of netCDF4 give an empty selection the wrong shape.
            values = read_values(part) if part.size else np.empty(part.shape, self.dtype)
            if self._expected and values.size:
                self._expected.verify(key, values, always_warn=always_warn)
        return values


def _selects_all(at: object, size: int) -> bool:
    return range(size)[at] == range(size) if isinstance(at, slice) else False


@lru_cache(maxsize=1024)
def _comparison_state(token: str, count: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """A lock, a mask of the digests compared so far, and a mask of those that differ.

    They are kept by token, so that all the unpickled copies of a variable in a process share them.
    """
    return threading.Lock(), np.zeros(count, bool), np.zeros(count, bool)
