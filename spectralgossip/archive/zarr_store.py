"""Encoded datasets to and from Zarr stores of format 2, and checks for damage that Zarr ignores."""

import asyncio
import json
import math
import re
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
import zarr
from zarr.storage import LocalStore, MemoryStore

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import exists, quoted_path
from spectralgossip.archive.blocks import (
    BLOCK_VALUES,
    Blocks,
    Box,
    box_shape,
    deferred_interrupts,
    write_uninterrupted,
    zarr_chunk_shape,
)
from spectralgossip.archive.chunks import CompressedBlock, Shape, chunk_offsets, uncompressed_chunks
from spectralgossip.archive.damage import FileIdentity, damage_error
from spectralgossip.archive.destinations import DIGESTS_GROUP, is_file_manager_file
from spectralgossip.archive.encoding import DURATIONS

# Every chunk is written, so that one that is absent is known to be lost.
_EVERY_CHUNK: Any = {"write_empty_chunks": True}
# Only one thread drains Zarr's tasks at a time: two would wait for each other.
_DRAIN_LOCK = threading.Lock()
# A store names the code that decodes it, and one of the choices is pickle.
_SAFE_CODECS = ("zlib", "shuffle", "blosc", "zstd", "lz4", "gzip", "vlen-utf8")
_CHUNK = re.compile(r"\d+(\.\d+)*")


def write(
    stored: xr.Dataset,
    path: Path,
    chosen: Mapping[str, Shape],
    *,
    compress: bool,
    group: str | None = None,
) -> None:
    """Write an encoded dataset into the folder `path`. Some variables may have `chosen` chunks."""
    stored, encoding = stored.copy(), {}
    for name, variable in list(stored.variables.items()):
        chunks = chosen.get(str(name)) or zarr_chunk_shape(variable.sizes)
        encoding[name] = {"chunks": chunks, **_codecs(variable.dtype, compress=compress)}
        if name in stored.coords:
            encoding[name]["_FillValue"] = None
        if variable.chunks:
            # No two of Dask's tasks may write to one chunk.
            edges = box_shape(variable.shape, BLOCK_VALUES // 4, unit=chunks)
            stored[name] = variable.chunk(dict(zip(variable.dims, edges, strict=True)))
    options = {"zarr_format": 2, "consolidated": False, **_EVERY_CHUNK}
    to_zarr = partial(
        stored.to_zarr, _store(path), mode="a", group=group, encoding=encoding, **options
    )
    with _draining_on_failure():
        write_uninterrupted(stored, to_zarr)


def add_compressed(
    path: Path, name: str, variable: xr.Variable, chunks: Shape, blocks: Iterable[CompressedBlock]
) -> None:
    """Add floats that are compressed already. `variable` gives all but the values."""
    _create_array(path / name, variable, chunks, compress=True)
    for block in blocks:
        _write_chunks(path / name, block.box, chunks, block.pieces)


def add_uncompressed(
    path: Path, name: str, variable: xr.Variable, chunks: Shape, blocks: Blocks, *, is_chunked: bool
) -> None:
    """Add floats without compression. A store has chunks whether or not `is_chunked`."""
    _create_array(path / name, variable, chunks, compress=False)
    for box, values in blocks:
        _write_chunks(path / name, box, chunks, uncompressed_chunks(values, chunks))


def finish(path: Path, digests: xr.Dataset) -> None:
    """Add the digests, in a group that other readers pass over, and index the metadata."""
    write(digests, path, {}, compress=False, group=DIGESTS_GROUP)
    with deferred_interrupts(), _draining_on_failure():
        zarr.consolidate_metadata(_store(path), zarr_format=2)


def open_dataset(path: Path) -> tuple[xr.Dataset, Callable[[], xr.Dataset | None]]:
    """Open a store lazily. Returns its dataset, and a function that reads its digests, if any."""
    store = _UnchangedStore(path.resolve(), read_only=True)
    return _open_group(store), partial(_read_digests, store)


class _UnchangedStore(LocalStore):
    """A store that refuses reads once it has been replaced.

    Zarr finds each chunk by its path, and would silently read those of the new store.
    """

    def __init__(self, root: Path, *, read_only: bool) -> None:
        super().__init__(root, read_only=read_only)
        self.identity = FileIdentity.of(root, ".zgroup")

    async def get(self, *arguments: Any, **options: Any) -> Any:
        found = await super().get(*arguments, **options)
        self.identity.require_unchanged()
        return found

    def get_sync(self, *arguments: Any, **options: Any) -> Any:
        found = super().get_sync(*arguments, **options)
        self.identity.require_unchanged()
        return found

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        async for name in super().list_dir(prefix):
            if not is_file_manager_file(name):
                yield name


def _read_digests(store: _UnchangedStore) -> xr.Dataset | None:
    group = store.root / DIGESTS_GROUP
    if not exists(group):
        store.identity.require_unchanged()
        return None
    require_openable(group)
    if causes := list(absent_chunks(group).values()):
        raise damage_error(group, causes[0])
    return _open_group(store, DIGESTS_GROUP).load()


def _open_group(store: Any, group: str | None = None) -> xr.Dataset:
    options: Any = {"zarr_format": 2, "consolidated": False, "decode_timedelta": DURATIONS}
    stored = xr.open_dataset(store, engine="zarr", group=group, **options)
    parts: list[Any] = [stored, *stored.variables.values()]
    for part in parts:
        # Zarr gives back lists where NetCDF gives arrays, and both should read alike.
        part.attrs = {
            name: np.array(value) if isinstance(value, list) else value
            for name, value in part.attrs.items()
        }
    return stored


def _store(path: Path) -> LocalStore:
    """The folder itself. Given as text, a path with ``::`` in it would be taken for a URL."""
    return LocalStore(path.resolve())


def _create_array(path: Path, variable: xr.Variable, chunks: Shape, *, compress: bool) -> None:
    attrs = {name: np.asarray(value).tolist() for name, value in variable.attrs.items()}
    with deferred_interrupts(), _draining_on_failure():
        zarr.create_array(
            _store(path),
            shape=variable.shape,
            chunks=chunks,
            dtype=variable.dtype,
            fill_value=np.nan,
            zarr_format=2,
            attributes={**attrs, "_ARRAY_DIMENSIONS": list(map(str, variable.dims))},
            **_codecs(variable.dtype, compress=compress),
        )


def _write_chunks(array: Path, box: Box, chunks: Shape, pieces: Iterable[bytes]) -> None:
    for corner, piece in zip(chunk_offsets(box, chunks), pieces, strict=True):
        key = ".".join(str(start // edge) for start, edge in zip(corner, chunks, strict=True))
        (array / key).write_bytes(piece)


@contextmanager
def _draining_on_failure() -> Iterator[None]:
    """After a failure, wait for Zarr's other writes, which would bring back a removed store."""
    try:
        yield
    except BaseException:
        with _DRAIN_LOCK:
            recorder = _LoopRecorder()
            zarr.create_group(recorder)
            asyncio.run_coroutine_threadsafe(_other_tasks(), recorder.loop).result()
        raise


class _LoopRecorder(MemoryStore):
    """A store that notes the event loop on which Zarr does its writing."""

    async def set(self, *arguments: Any, **options: Any) -> None:
        self.loop = asyncio.get_running_loop()
        await super().set(*arguments, **options)


async def _other_tasks() -> None:
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.gather(*others, return_exceptions=True)


def _codecs(dtype: Any, *, compress: bool) -> dict[str, Any]:
    is_shuffled = compress and np.dtype(dtype).kind in "iuf"
    return {
        "compressors": [numcodecs.Zlib(level=1)] if compress else None,
        "filters": [numcodecs.Shuffle(np.dtype(dtype).itemsize)] if is_shuffled else None,
    }


def require_openable(path: Path) -> None:
    """Refuse a store that names a codec that could run code."""
    for file in [*path.glob(".zarray"), *path.glob("*/.zarray")]:
        metadata = _read_json(file)
        for codec in filter(None, [metadata.get("compressor"), *(metadata.get("filters") or [])]):
            if codec["id"] not in _SAFE_CODECS:
                raise InputError(
                    f"{quoted_path(path)} asks for the codec {quoted(codec['id'])}, which "
                    "spectralgossip neither writes nor runs: give an archive that it wrote."
                )


def stale_metadata(path: Path, *names: str) -> str | None:
    """Say which metadata file of these `names`, if any, differs from its consolidated copy."""
    index = _read_json(path / ".zmetadata")["metadata"]
    for name in names:
        for file in [*path.glob(name), *path.glob(f"*/{name}")]:
            key = file.relative_to(path).as_posix()
            if _canonical_json(index.get(key)) != _canonical_json(_read_json(file)):
                return f"{key} differs from its copy in .zmetadata"
    return None


def absent_chunks(path: Path) -> dict[str, str]:
    """A message for each array that lacks chunks. Zarr reads such a chunk as all fill values."""
    absent = {}
    for file in path.glob("*/.zarray"):
        array, metadata = file.parent, _read_json(file)
        edges = zip(metadata["shape"], metadata["chunks"], strict=True)
        expected = math.prod(-(-size // max(edge, 1)) for size, edge in edges)
        missing = expected - sum(bool(_CHUNK.fullmatch(each.name)) for each in array.iterdir())
        if missing > 0:
            absent[array.name] = f"{array.name} has {missing:,} of its {expected:,} chunks missing"
    return absent


def lists_digests(path: Path) -> bool:
    """Whether the store was written with digests, even if it has lost them."""
    index = path / ".zmetadata"
    return index.is_file() and f"{DIGESTS_GROUP}/.zgroup" in _read_json(index)["metadata"]


def _read_json(file: Path) -> Any:
    return json.loads(file.read_bytes())


def _canonical_json(metadata: Any) -> str:
    return json.dumps(metadata, sort_keys=True)
