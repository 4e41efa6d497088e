"""A user's file as bytes or as text: packed or not, in any common encoding, of a bounded size."""

import codecs
import gzip
import io
import os
import stat
import zlib

from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip._base.resources import format_bytes
from spectralgossip.readers.containers import ZIP_MAGIC, first_sheet, sheets_of

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK = 2**20
_MARKUP_PER_BYTE = 10  # A workbook's XML is about this much longer than the same table as CSV.
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"
_NETCDF_MAGICS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def read_text(path: PathLike, *, max_bytes: int = MAX_FILE_BYTES) -> str:
    r"""The file's text, with every line ending in ``\n``.

    A byte-order mark decides the encoding. Without one it is UTF-16 if every other byte is zero,
    else UTF-8, else Windows-1252. An Excel workbook gives its first sheet, as CSV.

    >>> _ = check_path("saved.csv").write_bytes(b"Z\xfcrich\r\n")
    >>> read_text("saved.csv")
    'Zürich\n'
    """
    data, source = read_bytes(path, max_bytes=max_bytes), quoted_path(path)
    if not data.startswith(ZIP_MAGIC):
        return decode_text(data, source)
    sheets = sheets_of(data, source, min(_MARKUP_PER_BYTE * max_bytes, MAX_UNPACKED_BYTES))
    return sheets[first_sheet(sheets, source)]


def decode_text(data: bytes, source: str) -> str:
    """The text of a file's content, as `read_text` gives it."""
    if data.startswith(_OLD_WORKBOOK_MAGIC):
        raise InputError(f"{source} is an old or locked workbook: save it as .xlsx, or as CSV.")
    if data.startswith(_NETCDF_MAGICS):
        raise InputError(
            f"{source} is a NetCDF or HDF5 file, and a table is needed here: save one as CSV, as "
            "xarray.load_dataset(FILE).to_dataframe().to_csv('table.csv') does in Python."
        )
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{source} is not a text file: save it as UTF-8 text.")
    # DOS tools end a file with Ctrl-Z, and joined files have a byte-order mark inside.
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def read_bytes(path: PathLike, *, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip, whatever its name."""
    file = check_path(path)
    try:
        if file.is_dir():
            raise InputError(f"{quoted_path(path)} is a folder: name a file in it.")
        with file.open("rb") as stream:
            return _read_stream(stream, quoted_path(path), max_bytes)
    except FileNotFoundError:
        raise InputError(f"the file {quoted_path(path)} does not exist: check its path.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            f"{quoted_path(path)} is a damaged or incomplete gzip file: fetch or pack it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"can't read {quoted_path(path)} ({error.strerror}): check its path and permissions."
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
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            raise InputError(
                f"{subject} more than the limit of {format_bytes(limit)}: check that it is the "
                "file you mean, and give it as a plain file."
            )
    return b"".join(chunks)


def _decode(data: bytes) -> str | None:
    for encoding in _likely_encodings(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = data[start:1000:2]
        if 2 * high_bytes.count(0) > len(high_bytes):
            return [encoding]
    return ["utf-8", "cp1252"]
