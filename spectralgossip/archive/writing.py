"""The one writer of archives: whole or not at all, a block at a time, with digests."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spectralgossip._base.context import thread_count
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import atomic_folder, atomic_output
from spectralgossip.archive.blocks import (
    CHUNK_VALUES,
    Blocks,
    Box,
    aligned_blocks,
    chunk_shape,
    placeholder,
    read_values,
    tile,
    zarr_chunk_shape,
)
from spectralgossip.archive.chunks import CompressedBlock, Shape, compress_block
from spectralgossip.archive.csv_tables import export_csv
from spectralgossip.archive.damage import reporting_write_errors
from spectralgossip.archive.destinations import Destination, format_of
from spectralgossip.archive.digests import VariableDigests, checksum, collect_digests
from spectralgossip.archive.encoding import decode, with_plain_text
from spectralgossip.archive.handles import release_file_locks
from spectralgossip.archive.reading import ORDER_ATTRIBUTE, backend, open_archive
from spectralgossip.archive.schema import PROVENANCE, format_provenance


@dataclass(frozen=True)
class Contents:
    """What goes into an archive.

    Attributes:
        stored: An encoded dataset. It may hold `placeholder` values for the variables that are in
            `readers` or in `compressed`.
        origin: What the provenance says, beside the versions.
        readers: For a variable that comes from elsewhere, what gives its values in a box.
        compressed: For a variable that is so already, its chunks' shape, and its blocks in C order.
        chunks: For a variable whose chunks the user has chosen, their shape.
        last_check: May refuse the archive once it is written, before it takes its name.
    """

    stored: xr.Dataset
    origin: Mapping[str, Any] = field(default_factory=dict)
    readers: Mapping[str, Callable[[Box], np.ndarray]] = field(default_factory=dict)
    compressed: Mapping[str, tuple[Shape, Iterable[CompressedBlock]]] = field(default_factory=dict)
    chunks: Mapping[str, Shape] = field(default_factory=dict)
    last_check: Callable[[], None] = lambda: None


def write_archive(contents: Contents, to: Destination) -> Path:
    """Write `contents` in the format that the path names, and return the path."""
    path = to.check()
    if format_of(path) == "csv":
        return _write_table(contents, to)
    _check_names(contents.stored)
    atomically = atomic_folder if format_of(path) == "zarr" else atomic_output
    with (
        atomically(path, overwrite=to.overwrite, scratch=to.scratch) as temporary,
        reporting_write_errors(path),
    ):
        _fill(temporary, contents, compress=to.compress)
        contents.last_check()
    return path


def _fill(path: Path, contents: Contents, *, compress: bool) -> None:
    """Write into an empty file or folder: small variables at once, and large ones in blocks."""
    stored, writer = contents.stored, backend(is_zarr=path.is_dir())
    streamed = [
        name
        for name in map(str, stored.data_vars)
        if name in {*contents.readers, *contents.compressed}
        or _is_worth_streaming(stored.variables[name], contents.chunks.get(name))
    ]
    writer.write(
        _unstreamed_part(contents, streamed, path), path, contents.chunks, compress=compress
    )
    known = {}
    for name in streamed:
        variable = _with_its_coordinates(stored, name)
        known[name] = digests = VariableDigests(variable)
        chunks, blocks = contents.compressed.get(name) or _chunks_and_blocks(
            contents, name, is_zarr=path.is_dir()
        )
        if compress and variable.ndim and variable.size:
            writer.add_compressed(
                path, name, variable, chunks, _compressed_blocks(blocks, chunks, digests)
            )
        else:
            plain, is_chunked = _uncompressed_blocks(blocks, digests), name in contents.chunks
            writer.add_uncompressed(path, name, variable, chunks, plain, is_chunked=is_chunked)
    # xarray may convert the small variables, so they are digested as they are read back.
    with writer.open_dataset(path)[0] as written:
        collected = collect_digests(written, known)
        release_file_locks(path)
    writer.finish(path, collected)


def _chunks_and_blocks(contents: Contents, name: str, *, is_zarr: bool) -> tuple[Shape, Blocks]:
    """The chunks of a variable, and its values in blocks that hold a whole number of them."""
    variable = contents.stored.variables[name]
    preferred = (zarr_chunk_shape if is_zarr else chunk_shape)(variable.sizes)
    edges, chunks = aligned_blocks(variable.shape, contents.chunks.get(name, preferred))
    read = contents.readers.get(name, lambda box: read_values(variable[box]))
    native = variable.dtype.newbyteorder("=")
    return chunks, ((box, np.asarray(read(box), native)) for box in tile(variable.shape, edges))


def _compressed_blocks(
    blocks: Blocks | Iterable[CompressedBlock], chunks: Shape, digests: VariableDigests
) -> Iterator[CompressedBlock]:
    """Compress the blocks that are not yet so, and add each to `digests`."""
    for block in blocks:
        if not isinstance(block, CompressedBlock):
            block = compress_block(*block, chunks, on_values=digests.add)
        elif block.digests and not digests.samples:
            digests.slices.extend(block.digests)
        else:
            digests.add(block.values())
        yield block


def _uncompressed_blocks(
    blocks: Blocks | Iterable[CompressedBlock], digests: VariableDigests
) -> Blocks:
    """Decompress the blocks that are compressed, and add each to `digests` and their checksum.

    With a thread to spare, a block is digested while it is written and the next one is read.
    """

    def digest(values: np.ndarray) -> None:
        digests.add(values)
        digests.checksum = checksum(values, digests.checksum or 0)

    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(lambda: None)
        for block in blocks:
            box, values = (
                (block.box, block.values()) if isinstance(block, CompressedBlock) else block
            )
            pending.result()
            pending = pool.submit(copy_context().run, digest, values)
            if thread_count() == 1:
                pending.result()
            yield box, values
        pending.result()


def _is_worth_streaming(variable: xr.Variable, chunks: Shape | None) -> bool:
    """Whether it is large, and made of floats that xarray would store and read as they are.

    The `chunks` that a user has chosen must also fit in a block.
    """
    return (
        variable.size > CHUNK_VALUES
        and variable.dtype in (np.float32, np.float64)
        and not variable.chunks
        and (not chunks or aligned_blocks(variable.shape, chunks)[1] == chunks)
    )


def _unstreamed_part(contents: Contents, streamed: list[str], path: Path) -> xr.Dataset:
    """The attributes, coordinates and small variables, which xarray writes in one go."""
    stored = contents.stored
    rest = stored.drop_vars(streamed)
    variables, coords = (
        {name: with_plain_text(rest.variables[name]).drop_encoding() for name in names}
        for names in (rest.data_vars, rest.coords)
    )
    attrs = {name: value for name, value in stored.attrs.items() if name != ORDER_ATTRIBUTE}
    attrs[PROVENANCE] = format_provenance(contents.origin)
    if path.is_dir() or [*variables, *streamed] != list(stored.data_vars):
        attrs[ORDER_ATTRIBUTE] = json.dumps(list(stored.variables))
    return xr.Dataset(variables, coords, attrs)


def _with_its_coordinates(stored: xr.Dataset, name: str) -> xr.Variable:
    """A variable without its values, and with CF's list of its auxiliary coordinates."""
    variable = stored.variables[name]
    auxiliary = " ".join(
        sorted(str(each) for each in stored[name].coords if each not in stored.dims)
    )
    attrs = variable.attrs | ({"coordinates": auxiliary} if auxiliary else {})
    return xr.Variable(
        variable.dims, placeholder(variable.shape, variable.dtype.newbyteorder("=")), attrs
    )


def _check_names(stored: xr.Dataset) -> None:
    for name in stored.variables:
        if (
            not isinstance(name, str)
            or not name
            or name.startswith(".")
            or "/" in name
            or "\\" in name
        ):
            raise InputError(
                f"a variable can't be saved under the name {quoted(name)}: "
                "rename it, with text that has no slash, and no dot at its start."
            )


def _write_table(contents: Contents, to: Destination) -> Path:
    if not (contents.readers or contents.compressed):
        ds = decode(contents.stored)
        return export_csv(ds, to.path, overwrite=to.overwrite, scratch=to.scratch)
    # A row has a cell from each variable, while blocks come one variable after another.
    with to.temporary_folder() as folder:
        whole = write_archive(contents, Destination(folder / "whole.nc", compress=False))
        with open_archive(whole, verify=False) as stored:
            return _write_table(Contents(stored), to)
