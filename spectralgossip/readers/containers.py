"""Zip archives and Excel workbooks, unpacked within the limits on size."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable

from spectralgossip._base.errors import InputError, quoted, silencing, warn
from spectralgossip._base.limits import MAX_UNPACKED_BYTES, MAX_WORKBOOK_CELLS
from spectralgossip._base.resources import format_bytes, require_memory

ZIP_MAGIC = b"PK\x03\x04"

# A cell with any possible delimiter is quoted. A space is one too, except in a comment.
_NEEDS_QUOTES = re.compile(r'[,;|"\t\n]|^[^#%].* ')
_XML_DECLARATION = re.compile(rb"<!(ENTITY|ATTLIST)")
_BYTES_PER_XML_BYTE = 20  # A rough size of the objects that openpyxl makes.


def too_much_unpacked(source: str, limit: int = MAX_UNPACKED_BYTES) -> InputError:
    """The error for a compressed file that unpacks to more than `limit` bytes."""
    return InputError(
        f"{source} unpacks to more than the limit of {format_bytes(limit)}: check that it is the "
        "file you mean, and save it without compression, or as text."
    )


def unzipped(data: bytes, source: str, limit: int = MAX_UNPACKED_BYTES) -> dict[str, bytes]:
    """The files in a zip archive, by name. They may hold `limit` bytes, or as many as the archive.

    An archive that passes has the sizes that it declares, so a library may then be given it.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > max(limit, len(data)):
                raise too_much_unpacked(source, limit)
            return {member.filename: _unpacked(archive, member) for member in members}
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            f"{source} is a zip archive or a workbook that is damaged, or packed in an unusual "
            "way: save it again, or as CSV."
        ) from None


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """A member's content. One byte more is asked for, to see that it ends where it declares."""
    # With any other method, zipfile unpacks all that there is, however little is asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    member.file_size += 1
    content = archive.open(member).read(member.file_size)
    if len(content) == member.file_size:
        raise zipfile.BadZipFile
    return content


def sheets_of(data: bytes, source: str, limit: int = MAX_UNPACKED_BYTES) -> dict[str, str]:
    """Each visible sheet that is not empty, as the text of a CSV file with a line for each row."""
    members = unzipped(data, source, limit)
    if "xl/workbook.xml" not in members:
        raise InputError(
            f"{source} is a zip archive, and not an .xlsx workbook: unpack it, or save the table "
            "as CSV."
        )
    if any(_XML_DECLARATION.search(part.replace(b"\0", b"")) for part in members.values()):
        raise InputError(f"{source} declares XML entities, which are never expanded: use CSV.")
    needed = _BYTES_PER_XML_BYTE * sum(map(len, members.values()))
    require_memory(needed, f"reading {source}", "save it as CSV")
    try:
        with silencing():
            sheets = _read_sheets(io.BytesIO(data), source)
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(f"{source} is a damaged workbook: save it again, or as CSV.") from None
    if not sheets:
        raise InputError(f"{source} is empty: it should hold a table.")
    return sheets


def first_sheet(names: Iterable[str], source: str) -> str:
    """The first of the sheets that could be meant, with a warning if there are others."""
    first, *others = names
    if others:
        warn(
            f"{source}: the sheet {quoted(first)} was read, and {quoted(others[0])} was not. To "
            "choose, save the sheet alone, or hide the others."
        )
    return first


def _read_sheets(stream: io.BytesIO, source: str) -> dict[str, str]:
    import openpyxl  # Slow to import, and most files never get here.

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    sheets, cells = {}, 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        # Programs often declare a wrong size, and rows beyond it would be lost.
        sheet.reset_dimensions()
        lines = []
        for row in sheet.iter_rows(values_only=True):
            cells += len(row) + 1
            if cells > MAX_WORKBOOK_CELLS:
                raise InputError(
                    f"{source} has more than {MAX_WORKBOOK_CELLS:,} cells: save it as CSV."
                )
            lines.append(",".join(map(_cell_text, row)).rstrip(","))
        if any(lines):
            # Empty columns to the left of the table are dropped.
            margin = min(len(line) - len(line.lstrip(",")) for line in lines if line)
            sheets[sheet.title] = "".join(line[margin:] + "\n" for line in lines)
    return sheets


def _cell_text(value: object) -> str:
    """A cell as CSV, written as Excel shows it: 1 for 1.0, and a date without midnight."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, datetime.datetime):
        value = value.isoformat().removesuffix("T00:00:00")
    text = "" if value is None else str(value).strip().replace("\r", "")
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
