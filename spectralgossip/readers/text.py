"""A user's file as bytes or as text: packed or not, in any common encoding, of a bounded size."""

import gzip
import io
import os
import stat
import zlib
from contextlib import suppress
from typing import NamedTuple

from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip._base.resources import format_bytes
from spectralgossip.readers.containers import ZIP_MAGIC, first_sheet, sheets_of

_GZIP_MAGIC = b"\x1f\x8b"
_MARKUP_PER_BYTE = 10  # A workbook's XML is about this much longer than the same table as CSV.
# The encodings that a file may have, with their names in messages. A short table has too little
# text to tell Windows-1252 from other code pages, so those are left out.
_ENCODINGS = {
    "ascii": "UTF-8",
    "utf-8": "UTF-8",
    "utf-8-sig": "UTF-8",
    "utf-16": "UTF-16",
    "utf-16-le": "UTF-16",
    "utf-16-be": "UTF-16",
    "utf-32": "UTF-32",
    "cp1252": "Windows-1252",
}
_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"
_NETCDF_MAGICS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


class Decoded(NamedTuple):
    """A file's text, and the name of the encoding in which it was read."""

    text: str
    encoding: str


def read_text(path: PathLike, *, max_bytes: int = MAX_FILE_BYTES) -> str:
    r"""The file's text, with every line ending in ``\n``.

    It may be in UTF-8, UTF-16, UTF-32 or Windows-1252. A workbook gives its first sheet, as CSV.

    >>> _ = check_path("saved.csv").write_bytes(b"Z\xfcrich,Bern\r\n")
    >>> read_text("saved.csv")
    'Zürich,Bern\n'
    """
    data, source = read_bytes(path, max_bytes=max_bytes), quoted_path(path)
    if not data.startswith(ZIP_MAGIC):
        return decode(data, source).text
    sheets = sheets_of(data, source, min(_MARKUP_PER_BYTE * max_bytes, MAX_UNPACKED_BYTES))
    return sheets[first_sheet(sheets, source)]


def decode(data: bytes, source: str) -> Decoded:
    """Turn bytes into text, and refuse what is no text. `source` names the file in messages."""
    if data.startswith(_OLD_WORKBOOK_MAGIC):
        raise InputError(f"{source} is an old or locked workbook: save it as .xlsx, or as CSV.")
    if data.startswith(_NETCDF_MAGICS):
        raise InputError(
            f"{source} is a NetCDF or HDF5 file, and a table is needed here: save one as CSV, as "
            "xarray.load_dataset(FILE).to_dataframe().to_csv('table.csv') does in Python."
        )
    import chardet  # Slow to import, and most calls read no file.

    data = data.rstrip(b"\x1a")  # DOS tools end a file with Ctrl-Z.
    sample = data.replace(b"\x1b", b" ")  # chardet takes a terminal's colour codes for binary data.
    encoding = chardet.detect(
        sample, include_encodings=_ENCODINGS, max_bytes=len(data) + 1, compat_names=False
    )["encoding"]
    with suppress(UnicodeDecodeError):
        if encoding and "\0" not in (text := data.decode(encoding)):
            # Files that were joined have a byte-order mark inside.
            text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
            return Decoded(text, _ENCODINGS[encoding])
    raise InputError(f"{source} is not a text file: save it as UTF-8 text.")


def read_bytes(path: PathLike, *, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip, whatever its name."""
    file, name = check_path(path), quoted_path(path)
    try:
        if file.is_dir():
            raise InputError(f"{name} is a folder: name a file in it.")
        with file.open("rb") as stream:
            return _read_stream(stream, name, max_bytes)
    except FileNotFoundError:
        raise InputError(f"the file {name} does not exist: check its path.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            f"{name} is a damaged or incomplete gzip file: fetch or pack it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"can't read {name} ({error.strerror}): check its path and permissions."
        ) from None


def _read_stream(stream: io.BufferedReader, name: str, max_bytes: int) -> bytes:
    status = os.fstat(stream.fileno())
    if status.st_size > max_bytes:
        raise InputError(
            f"{name} is too large, at {format_bytes(status.st_size)}: the limit for this kind of "
            f"file is {format_bytes(max_bytes)}. Check that it is the file you mean."
        )
    limit = min(max_bytes, MAX_UNPACKED_BYTES)
    if stream.peek(2).startswith(_GZIP_MAGIC):
        with gzip.GzipFile(fileobj=stream) as unpacked:
            return _read_up_to(unpacked, limit, f"{name} unpacks to")
    if stat.S_ISREG(status.st_mode):
        return stream.read()
    return _read_up_to(stream, limit, f"{name} gives")


def _read_up_to(stream: io.BufferedIOBase, limit: int, subject: str) -> bytes:
    """Read a stream whose length is not known beforehand."""
    data = stream.read(limit + 1)
    if len(data) > limit:
        raise InputError(
            f"{subject} more than the limit of {format_bytes(limit)}: check that it is the "
            "file you mean, and give it as a plain file."
        )
    return data
