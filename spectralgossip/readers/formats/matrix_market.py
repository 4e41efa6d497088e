"""Matrix Market, by coordinates or as an array. The nodes are numbered from 1, as in the file."""

import dataclasses
import io
import re
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.errors import InputError, quoted
from spectralgossip.networks.edge_list import EdgeList, check_size
from spectralgossip.readers.graph_objects import edges_of_entries
from spectralgossip.readers.input_file import Format, InputFile

_BANNER = re.compile(r"\s*%%?[ \t]*MatrixMarket(.*)", re.IGNORECASE)
_INTEGER = re.compile(r"(unsigned-)?integer")
_SIZES = re.compile(r"([0-9]{1,12})[ \t]+\1[ \t]+([0-9]{1,12})")
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|nan|inf(?:inity)?)"
_MALFORMED_LINE = re.compile(rf"\n(?![ \t]*+(?:{_NUMBER}(?:[ \t]+|$))*+$)(.*)", re.I | re.MULTILINE)
_FROM_FORTRAN = str.maketrans("dD", "ee", "+")


def recognises(source: InputFile) -> bool:
    """Whether the file has the banner, or else a line of sizes that counts the entries below it."""
    if _BANNER.match(source.opening):
        return True
    sizes = _SIZES.fullmatch(source.first_line("%"))
    if not sizes or source.columns:
        return False
    rows = re.findall(r"^[ \t]*([0-9]{1,12})[ \t]+([0-9]{1,12})\b", source.text, re.MULTILINE)
    fit = (0 < int(end) <= int(sizes[1]) for row in rows for end in row)
    return len(rows) == int(sizes[2]) + 1 and int(sizes[2]) + 1 >= int(sizes[1]) > 2 and all(fit)


def read(source: InputFile) -> EdgeList:
    """Entries that are listed more than once add up."""
    banner = _BANNER.match(source.text)
    body = "\n" + re.sub(r"%.*", "", source.text).rstrip()
    # SciPy cuts an entry short at the first character that it does not expect: 0,5 becomes 0, and
    # so does 0.5 in a file that declares integers.
    if malformed := _MALFORMED_LINE.search(body):
        line = body.count("\n", 0, malformed.start()) + 1
        raise InputError(
            f"{source.name}, line {line}: {quoted(malformed[1])} is not a Matrix Market entry. "
            "Separate the numbers with spaces, and write them with decimal points."
        )
    has_values = len(body.rpartition("\n")[2].split()) > 2
    # What the banner leaves unsaid gets a default.
    words = ["matrix", "coordinate", "real" if has_values else "pattern", "general"]
    declared = _INTEGER.sub("real", banner[1].lower()).split()[:4] if banner else []
    words[: len(declared)] = declared
    symmetry, is_coordinate = words[3], words[1] == "coordinate"
    if is_coordinate and symmetry in ("symmetric", "skew-symmetric", "hermitian"):
        # SciPy would double the entries of a file that lists both triangles. `_mirrored` does not.
        words[3] = "general"
    lines = body[1:].translate(_FROM_FORTRAN)
    if banner:
        lines = lines.partition("\n")[2]
    entries = _entries(f"%%MatrixMarket {' '.join(words)}\n{lines}\n".encode(), source.name)
    is_triangle = (entries.row >= entries.col).all() or (entries.row <= entries.col).all()
    if words[3] != symmetry or (is_triangle and not banner):
        entries = _mirrored(entries, -1 if symmetry == "skew-symmetric" else 1)
    nodes = np.arange(1, entries.shape[0] + 1)
    is_pattern = words[2] == "pattern"
    graph = edges_of_entries(entries, nodes, with_weights=source.with_weights and not is_pattern)
    return dataclasses.replace(
        graph,
        is_directed=None if symmetry == "general" else False,
        attributes={} if is_pattern else graph.attributes,
    )


def _entries(content: bytes, name: str) -> Any:
    """The matrix in COO form, with repeated entries added up. Its size is checked first."""
    rows, columns, count, _, field, _ = scipy.io.mminfo(io.BytesIO(content))
    if rows != columns or field == "complex":
        raise InputError(
            f"{name} holds a {rows} by {columns} {field} matrix, which is not real and square: "
            "give one with a row and a column for each node."
        )
    check_size(rows, count // 2)
    if count > len(content):
        raise ValueError(f"it is too short for {count:,} entries")
    entries = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(content), spmatrix=False))
    places = entries.row.astype(np.int64) * rows + entries.col
    _, first, group = np.unique(places, return_index=True, return_inverse=True)
    sums, sizes = (
        np.bincount(group, each, len(first)) for each in (entries.data, abs(entries.data))
    )
    # Entries that cancel in decimals leave a trace in floats.
    sums[np.abs(sums) < 1e-15 * sizes] = 0
    return scipy.sparse.coo_array((sums, (entries.row[first], entries.col[first])), entries.shape)


def _mirrored(entries: Any, sign: int) -> Any:
    """The matrix with the mirror image of each entry, unless the file lists that as well."""
    rows, columns = (axis.astype(np.int64) for axis in entries.coords)
    size = entries.shape[0]
    lacks_mirror = ~np.isin(columns * size + rows, rows * size + columns, assume_unique=True)
    ends = np.hstack([rows, columns[lacks_mirror]]), np.hstack([columns, rows[lacks_mirror]])
    values = np.hstack([entries.data, sign * entries.data[lacks_mirror]])
    return scipy.sparse.coo_array((values, ends), entries.shape)


FORMAT = Format("Matrix Market", recognises, read, (".mtx",))
