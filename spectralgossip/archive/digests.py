"""Digests of an archive's values as xarray reads them, whatever the format.

Each slice has a SHA-256, which is all that releases up to 0.2.0 know. One slice may hold thousands
of samples, so each sample has a CRC-32 as well, by which it is verified alone.
"""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from isal import isal_zlib

from spectralgossip._base.context import BLOCK_SIZE, block_slices, parallel_for, thread_count
from spectralgossip.archive.blocks import SAMPLE_VALUES, SMALLEST_SLICE, read_blocks, read_values
from spectralgossip.archive.schema import PARAMETER_DIMS, sample_axes

CHECKSUM = "crc32"
"""The attribute of a table of digests that holds the `checksum` of the values, then of itself."""
LEADING = "leading_dimensions"
"""The attribute of a table of samples' digests that says how many dimensions choose a row."""

# Part of the format. A digest for each single number would be four times as large as the data.
_NUMBERS_SHARING_A_DIGEST = 64
# Python hashes less than this without letting other threads run.
_VALUES_WORTH_A_THREAD = 2**10


class Crc32:
    """CRC-32, with the interface of `hashlib`."""

    digest_size = 4

    def __init__(self, data: Any = b"") -> None:
        self._crc = isal_zlib.crc32(data)

    def update(self, data: Any) -> None:
        """Take in more bytes."""
        self._crc = isal_zlib.crc32(data, self._crc)

    def digest(self) -> bytes:
        """The checksum so far, with its most significant byte first."""
        return self._crc.to_bytes(self.digest_size, "big")


class SliceDigests:
    """Collects the digests of one variable, each of `length` values, from its blocks in order."""

    def __init__(self, length: int, new_hash: Callable[..., Any] = hashlib.sha256) -> None:
        self._length, self._new_hash = length, new_hash
        self._finished = bytearray()
        self._hash, self._count = new_hash(), 0

    def add(self, values: np.ndarray) -> None:
        """Digest the values that come next in C order. Whole slices are shared among threads."""
        flat, length = values.ravel(), self._length
        start = min(len(flat), -self._count % length)
        stop = len(flat) - (len(flat) - start) % length
        self._add_to_open_slice(flat[:start])
        rows = flat[start:stop].reshape(-1, length)
        found = [b""] * len(rows)

        def digest(batch: slice) -> None:
            if length > BLOCK_SIZE:
                found[batch] = [
                    _hash_in_blocks(self._new_hash(), row).digest() for row in rows[batch]
                ]
            else:
                canonical = _canonical(rows[batch]).reshape(-1, length)
                found[batch] = [self._new_hash(_as_bytes(row)).digest() for row in canonical]

        workers = 1 if length < _VALUES_WORTH_A_THREAD else thread_count()
        parallel_for(digest, block_slices(len(rows), length), workers)
        self.extend(b"".join(found))
        self._add_to_open_slice(flat[stop:])

    def extend(self, digests: bytes) -> None:
        """Take the digests of the next whole slices, which are known already."""
        self._finished += digests

    @property
    def table(self) -> np.ndarray:
        """A row of bytes for each digest."""
        last = self._hash.digest() if self._count else b""
        return np.frombuffer(self._finished + last, np.uint8).reshape(-1, self._hash.digest_size)

    def _add_to_open_slice(self, piece: np.ndarray) -> None:
        _hash_in_blocks(self._hash, piece)
        self._count += len(piece)
        if self._count == self._length:
            self.extend(self._hash.digest())
            self._hash, self._count = self._new_hash(), 0


class VariableDigests:
    """Collects all that an archive keeps about one variable, from its blocks in order.

    Attributes:
        slices: The SHA-256 of each slice.
        samples: The CRC-32 of each sample, or None if the variable has no samples.
        checksum: That of all the values, if the writer keeps one.
    """

    def __init__(self, variable: xr.Variable) -> None:
        self._leading = _sample_digest_axes(variable)
        sample_size = math.prod(variable.shape[self._leading :])
        self.slices = SliceDigests(values_per_digest(variable))
        self.samples = SliceDigests(sample_size, Crc32) if self._leading else None
        self.checksum: int | None = None

    def add(self, values: np.ndarray) -> None:
        """Digest the values that come next in C order."""
        self.slices.add(values)
        if self.samples:
            self.samples.add(values)

    def tables(self, name: str) -> dict[str, xr.Variable]:
        """The tables as they are stored, for a variable of this name."""
        if not len(table := self.slices.table):
            return {}
        attrs: dict[str, object] = {"long_name": f"SHA-256 of each slice of {name}"}
        if self.checksum is not None:
            attrs[CHECKSUM] = checksum(table, self.checksum)
        tables = {f"{name}_sha256": xr.Variable((f"{name}_digest", "byte"), table, attrs)}
        if self.samples:
            attrs = {"long_name": f"CRC-32 of each sample of {name}", LEADING: self._leading}
            dims = (f"{name}_sample", "crc_byte")
            tables[f"{name}_crc32"] = xr.Variable(dims, self.samples.table, attrs)
        return tables


def _sample_digest_axes(variable: xr.Variable) -> int:
    """How many leading dimensions choose a sample, or a piece of a large one. 0 if none do."""
    shape, leading = variable.shape, sample_axes(variable.dims)
    if not (leading and variable.size) or math.prod(shape[leading:]) < SMALLEST_SLICE:
        return 0
    while math.prod(shape[leading:]) > SAMPLE_VALUES and (
        math.prod(shape[leading + 1 :]) >= _VALUES_WORTH_A_THREAD
    ):
        leading += 1
    return leading


def checksum(values: np.ndarray, earlier: int = 0) -> int:
    """The CRC-32 of some numbers' bytes, continuing from the CRC-32 `earlier`.

    It lets `load` skip SHA-256, which takes longer than reading uncompressed values.
    """
    flat = values.ravel().astype(values.dtype.newbyteorder("<"), copy=False)
    pieces = np.array_split(flat, 1 + len(flat) // (8 * BLOCK_SIZE))
    found = [0] * len(pieces)

    def take(at: int) -> None:
        found[at] = isal_zlib.crc32(pieces[at].data)

    parallel_for(take, range(len(pieces)))
    for piece, crc in zip(pieces, found, strict=True):
        earlier = isal_zlib.crc32_combine(earlier, crc, piece.nbytes)
    return earlier


def slice_dims(variable: xr.Variable) -> tuple[Hashable, ...]:
    """The leading dimensions that choose a slice."""
    return tuple(itertools.takewhile(PARAMETER_DIMS.__contains__, variable.dims))


def values_per_digest(variable: xr.Variable) -> int:
    """How many values one digest covers: a slice. Slices that are single numbers share a digest."""
    size = math.prod(variable.shape[len(slice_dims(variable)) :])
    return size if size > 1 else _NUMBERS_SHARING_A_DIGEST


def layout_digest(stored: xr.Dataset) -> str:
    """One digest of the coordinates, and of the name and shape of every variable."""
    digest = hashlib.sha256()
    for name in sorted(stored.variables, key=str):
        variable = stored.variables[name]
        digest.update(json.dumps([name, variable.dims, variable.shape]).encode())
        if name in stored.coords:
            digest.update(_as_bytes(_canonical(read_values(variable))))
    return digest.hexdigest()


def collect_digests(stored: xr.Dataset, known: Mapping[str, VariableDigests]) -> xr.Dataset:
    """The digests of an archive, as they are stored. Variables that are not `known` are read."""
    tables: dict[str, xr.Variable] = {}
    for name in map(str, stored.data_vars):
        variable = stored.variables[name]
        digests = known.get(name) or VariableDigests(variable)
        if name not in known:
            for _, values in read_blocks(variable):
                digests.add(values)
        tables |= digests.tables(name)
    return xr.Dataset(tables, attrs={"layout_sha256": layout_digest(stored)})


def _hash_in_blocks(digest: Any, flat: np.ndarray) -> Any:
    """Feed the values to `digest`, in pieces that stay in the cache, and return it."""
    for part in block_slices(len(flat)):
        digest.update(_as_bytes(_canonical(flat[part])))
    return digest


def _canonical(values: np.ndarray) -> np.ndarray:
    """The values as they are digested: flat and little-endian, with one bit pattern for NaN."""
    if values.dtype.kind in "Mm":
        values = values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64)
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        values = np.where(missing, np.nan, values)
    if values.dtype.kind in "biuf":
        values = values.astype(values.dtype.newbyteorder("<"), copy=False)
    return values.ravel()


def _as_bytes(values: np.ndarray) -> bytes | memoryview:
    if values.dtype.kind in "biuf":
        return values.data
    return "".join(f"{item}\0" for item in values.tolist()).encode(errors="surrogatepass")


def describe_point(ds: xr.Dataset, position: dict[Hashable, int]) -> str:
    """A position as it stands in a message, such as `` at n = 5, alpha = 1.0``."""
    labels = ", ".join(f"{dim} = {ds[dim].values[at]}" for dim, at in position.items())
    return f" at {labels}" if labels else ""
