"""SHA-256 digests of an archive's values as xarray reads them, whatever the format."""

import hashlib
import itertools
import json
import math
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr
from isal import isal_zlib

from spectralgossip._base.context import BLOCK_SIZE, block_slices, parallel_for, thread_count
from spectralgossip.archive.blocks import read_blocks, read_values
from spectralgossip.archive.schema import PARAMETER_DIMS

DIGEST_BYTES = 32
CHECKSUM = "crc32"
"""The attribute of a table of digests that holds the `checksum` of the values, then of itself."""

# Part of the format. A digest for each single number would be four times as large as the data.
_NUMBERS_SHARING_A_DIGEST = 64
# Python hashes less than this without letting other threads run.
_VALUES_WORTH_A_THREAD = 2**10


class SliceDigests:
    """Collects the digests of one variable, each of `length` values, from its blocks in order."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._finished = bytearray()
        self._hash, self._count = hashlib.sha256(), 0
        self.checksum: int | None = None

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
                    _hash_in_blocks(hashlib.sha256(), row).digest() for row in rows[batch]
                ]
            else:
                canonical = _canonical(rows[batch]).reshape(-1, length)
                found[batch] = [hashlib.sha256(_as_bytes(row)).digest() for row in canonical]

        workers = 1 if length < _VALUES_WORTH_A_THREAD else thread_count()
        parallel_for(digest, block_slices(len(rows), length), workers)
        self.extend(b"".join(found))
        self._add_to_open_slice(flat[stop:])

    def extend(self, digests: bytes) -> None:
        """Take the digests of the next whole slices, which are known already."""
        self._finished += digests

    @property
    def table(self) -> np.ndarray:
        """A row of 32 bytes for each digest."""
        last = self._hash.digest() if self._count else b""
        return np.frombuffer(self._finished + last, np.uint8).reshape(-1, DIGEST_BYTES)

    def _add_to_open_slice(self, piece: np.ndarray) -> None:
        _hash_in_blocks(self._hash, piece)
        self._count += len(piece)
        if self._count == self._length:
            self.extend(self._hash.digest())
            self._hash, self._count = hashlib.sha256(), 0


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


def collect_digests(stored: xr.Dataset, known: Mapping[str, SliceDigests]) -> xr.Dataset:
    """The digests of an archive, as they are stored. Variables that are not `known` are read."""
    tables = {}
    for name in map(str, stored.data_vars):
        variable = stored.variables[name]
        digests = known.get(name) or SliceDigests(values_per_digest(variable))
        if name not in known:
            for _, values in read_blocks(variable):
                digests.add(values)
        if len(table := digests.table):
            attrs: dict[str, object] = {"long_name": f"SHA-256 of each slice of {name}"}
            if digests.checksum is not None:
                attrs[CHECKSUM] = checksum(table, digests.checksum)
            tables[f"{name}_sha256"] = ((f"{name}_digest", "byte"), table, attrs)
    return xr.Dataset(tables, attrs={"layout_sha256": layout_digest(stored)})


def _hash_in_blocks(digest: "hashlib._Hash", flat: np.ndarray) -> "hashlib._Hash":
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
