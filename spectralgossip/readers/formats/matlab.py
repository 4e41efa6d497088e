"""MATLAB's level 5 files, which it writes by default. Real matrices are read, wherever they are.

`scipy.io.loadmat` is not used. It allocates whatever sizes a file declares, so it can't keep the
limits, and one wrong byte in a file can make it crash the interpreter. The layout and the codes
below are those of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_UNPACKED_BYTES
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.containers import too_much_unpacked
from spectralgossip.readers.formats.matpower import edges_of_case
from spectralgossip.readers.formats.npy import edges_of_variables
from spectralgossip.readers.input_file import Format, InputFile

_HEADER_BYTES = 128
_MAX_NAME_LENGTH = 200  # The paths of deeply nested variables are cut to their ends.
# The data types of elements.
_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
# The classes of arrays, which are the lowest byte of their flags, and two of the other bits.
_CELL, _STRUCT, _SPARSE, _NUMERIC = 1, 2, 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def read(source: InputFile) -> EdgeList:
    """The graph of a MATPOWER case, or else of the matrix that fits, with nodes from 0."""
    # The header ends with the version, and two letters that show the byte order.
    byte_order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(source.data[124:_HEADER_BYTES])
    if byte_order is None:
        raise InputError(
            f"{source.name} is not a MATLAB file of version 5 to 7: save it with the option -v7."
        )
    variables: dict[str, Any] = {}
    bytes_left = MAX_UNPACKED_BYTES
    for kind, content in _elements(memoryview(source.data)[_HEADER_BYTES:], byte_order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(content, bytes_left + 1)
            bytes_left -= len(unpacked)
            if bytes_left < 0:
                raise too_much_unpacked(source.name)
            kind, content = next(_elements(memoryview(unpacked), byte_order), (0, content))
        if kind == _MATRIX:
            variables.update(_variables(content, byte_order, ""))
    for name in variables:
        bus_name = name.removesuffix("branch") + "bus"
        if name.endswith("branch") and bus_name in variables and not source.columns:
            return edges_of_case(variables[bus_name].tolist(), variables[name].tolist())
    return edges_of_variables(variables, source)


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element. A short one shares eight bytes with its tag."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(byte_order + "II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
        elif not kind or at + 8 + size > len(data):
            raise ValueError("it is damaged or cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variables(content: memoryview, byte_order: str, path: str) -> Iterator[tuple[str, Any]]:
    """The matrices in a variable, named as in MATLAB: ``Problem.A``, ``sets{1}`` or ``G(2).W``."""
    parts = _elements(content, byte_order)

    def next_part() -> tuple[int, memoryview]:
        if (found := next(parts, None)) is None:
            raise ValueError("a variable is incomplete")
        return found

    def next_numbers() -> np.ndarray:
        kind, data = next_part()
        return np.frombuffer(data, byte_order + _DTYPES.get(kind, "u1"))

    flags = int(next_numbers()[0]) if len(content) else 0
    array_class = flags & 0xFF
    if flags & _COMPLEX or array_class not in (_CELL, _STRUCT, _SPARSE, *_NUMERIC):
        return
    shape, own_name = tuple(next_numbers().tolist()), bytes(next_part()[1]).decode("latin-1")
    name = path[-_MAX_NAME_LENGTH:] or own_name
    if array_class in _NUMERIC:
        yield name, next_numbers().reshape(shape, order="F")
    elif array_class == _SPARSE:
        rows, starts, values = next_numbers(), next_numbers().astype(int), next_part()
        if starts[0] or (np.diff(starts) < 0).any() or starts[-1] > len(rows):
            raise ValueError("a sparse matrix is damaged")
        # MATLAB declares a logical matrix's bytes to be doubles.
        dtype = "u1" if flags & _LOGICAL else byte_order + _DTYPES.get(values[0], "u1")
        entries = np.frombuffer(values[1], dtype)[: starts[-1]].astype(float)
        columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        ends = rows[: starts[-1]].astype(int), columns
        yield name, scipy.sparse.coo_array((entries, ends), shape=shape)
    elif array_class == _CELL:
        for place, (_, cell) in enumerate(parts, 1):
            yield from _variables(cell, byte_order, f"{name}{{{place}}}")
    else:
        length, names = int(next_numbers()[0]), bytes(next_part()[1])
        count = math.prod(shape) if names else 0
        for place in range(1, count + 1):
            owner = name if count == 1 else f"{name}({place})"
            for at in range(0, len(names), max(length, 1)):
                field = names[at : at + length].partition(b"\0")[0].decode("latin-1")
                yield from _variables(next_part()[1], byte_order, f"{owner}.{field}")


def recognises(source: InputFile) -> bool:
    """Whether the file has MATLAB's header, of any version."""
    return source.data[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM")


FORMAT = Format("MATLAB file", recognises, read, has_columns=True)
