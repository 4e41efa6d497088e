"""What Zarr would pass over in silence, seen in a store's own files before Zarr reads them."""

import json
import math
import re
from pathlib import Path
from typing import Any

from spectralgossip.archive.damage import damaged
from spectralgossip.inputs.exceptions import InputError, quoted
from spectralgossip.inputs.paths import quoted_path

# A store names the code that decodes it, and one of the choices is pickle.
_SAFE_CODECS = ("zlib", "shuffle", "blosc", "zstd", "lz4", "gzip", "vlen-utf8")
_CHUNK = re.compile(r"\d+(\.\d+)*")


def is_chunk(name: str) -> bool:
    """Whether a file in an array's folder holds values.

    >>> is_chunk("0.12.3"), is_chunk(".zarray")
    (True, False)
    """
    return _CHUNK.fullmatch(name) is not None


def check_store(path: Path, *, complete: bool) -> None:
    """Refuse a group or an array with a codec that could run code or, if `complete`, a gap.

    >>> Path("x").mkdir()
    >>> _ = Path("x/.zarray").write_text('{"shape": [4], "chunks": [2]}')
    >>> check_store(Path("x"), complete=True)
    Traceback (most recent call last):
    spectralgossip.archive.damage.DamagedArchiveError: ... (x has 2 of its 2 chunks missing): ...
    """
    for file in [*path.glob(".zarray"), *path.glob("*/.zarray")]:
        metadata = _read_json(file)
        for codec in filter(None, [metadata.get("compressor"), *(metadata.get("filters") or [])]):
            if codec["id"] not in _SAFE_CODECS:
                raise InputError(
                    f"{quoted_path(path)} asks for the codec {quoted(codec['id'])}, which "
                    "spectralgossip neither writes nor runs: give an archive that it wrote."
                )
        if complete:
            _check_chunks(path, file.parent, metadata)


def check_index(path: Path) -> None:
    """Refuse a store whose consolidated metadata, which other readers use, is out of step.

    >>> import spectralgossip as sg
    >>> check_index(sg.save(sg.simulate("line", n=2), "line.zarr"))
    """
    index = _read_json(path / ".zmetadata")["metadata"]
    for name in (".zarray", ".zattrs"):
        for file in [*path.glob(name), *path.glob(f"*/{name}")]:
            key = file.relative_to(path).as_posix()
            if _in_order(index.get(key)) != _in_order(_read_json(file)):
                raise damaged(path, f"{key} differs from its copy in .zmetadata")


def _check_chunks(path: Path, array: Path, metadata: dict[str, Any]) -> None:
    edges = zip(metadata["shape"], metadata["chunks"], strict=True)
    expected = math.prod(-(-size // max(edge, 1)) for size, edge in edges)
    missing = expected - sum(is_chunk(file.name) for file in array.iterdir())
    if missing > 0:
        raise damaged(path, f"{array.name} has {missing:,} of its {expected:,} chunks missing")


def _read_json(file: Path) -> Any:
    return json.loads(file.read_bytes())


def _in_order(metadata: Any) -> str:
    return json.dumps(metadata, sort_keys=True)
