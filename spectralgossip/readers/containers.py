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

_NEEDS_QUOTES = re.compile(r'[,;|"\t\n]|^[^#%].* ')
_DEFINITION = re.compile(rb"<!(ENTITY|ATTLIST)")


def too_much_unpacked(source: str, limit: int = MAX_UNPACKED_BYTES) -> InputError:
    """The refusal of a compressed file that holds too much."""
    return InputError(
        f"{source} unpacks to more than the limit of {format_bytes(limit)}: check that it is the "
        "file you mean, and save it without compression, or as text."
    )


def unzipped(data: bytes, source: str, limit: int = MAX_UNPACKED_BYTES) -> dict[str, bytes]:
    """The files in a zip archive. It may hold `limit` bytes, or its own size if that is more."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > max(limit, len(data)):
                raise too_much_unpacked(source, limit)
            # Only these two methods stop at the size that a member declares.
            if any(member.compress_type not in (0, zipfile.ZIP_DEFLATED) for member in members):
                raise NotImplementedError
            return {each.filename: archive.open(each).read(each.file_size) for each in members}
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            f"{source} is a zip archive or a workbook that is damaged, or packed in an unusual "
            "way: save it again, or as CSV."
        ) from None


def sheets_of(data: bytes, source: str, limit: int = MAX_UNPACKED_BYTES) -> dict[str, str]:
    """Each visible sheet that is not empty, as the text of a CSV file with a line for each row."""
    members = unzipped(data, source, limit)
    if "xl/workbook.xml" not in members:
        raise InputError(
            f"{source} is a zip archive, and not an .xlsx workbook: unpack it, or save the table "
            "as CSV."
        )
    if any(_DEFINITION.search(part.replace(b"\0", b"")) for part in members.values()):
        raise InputError(f"{source} declares XML entities, which are never expanded: use CSV.")
    require_memory(20 * sum(map(len, members.values())), f"reading {source}", "save it as CSV")
    checked = io.BytesIO()
    with zipfile.ZipFile(checked, "w") as archive:
        for name, part in members.items():
            archive.writestr(name or "unnamed", part)
    try:
        with silencing():
            sheets = _read_sheets(checked, source)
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
    for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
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
            margin = min(len(line) - len(line.lstrip(",")) for line in lines if line)
            sheets[sheet.title] = "".join(line[margin:] + "\n" for line in lines)
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, datetime.datetime):
        value = value.isoformat().removesuffix("T00:00:00")
    text = "" if value is None else str(value).strip().replace("\r", "")
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
