"""MATLAB's level 5 files, which it writes by default. Real matrices are read, wherever they are.

SciPy's reader unpacks and allocates whatever sizes a file declares, so it can't keep the limits.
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
_TYPES = {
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
_CELL, _STRUCT, _SPARSE, _NUMERIC = 1, 2, 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def read(source: InputFile) -> EdgeList:
    """A matrix's nodes are numbered from 0. A MATPOWER case has its own numbers."""
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(source.data[124:_HEADER_BYTES])
    if order is None:
        raise InputError(
            f"{source.name} is not a MATLAB file of version 5 to 7: save it with the option -v7."
        )
    variables: dict[str, Any] = {}
    room = MAX_UNPACKED_BYTES
    for kind, content in _elements(memoryview(source.data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(content, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise too_much_unpacked(source.name)
            kind, content = next(_elements(memoryview(unpacked), order), (0, content))
        if kind == _MATRIX:
            variables.update(_variables(content, order, ""))
    for name in variables:
        if name.endswith("branch") and name[:-6] + "bus" in variables and not source.columns:
            buses, branches = (variables[key].tolist() for key in (name[:-6] + "bus", name))
            return edges_of_case(buses, branches)
    return edges_of_variables(variables, source)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element. A short one shares eight bytes with its tag."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
        elif not kind or at + 8 + size > len(data):
            raise ValueError("it is damaged or cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variables(content: memoryview, order: str, path: str) -> Iterator[tuple[str, Any]]:
    """The matrices in a variable, named as in MATLAB: ``Problem.A``, ``sets{1}`` or ``G(2).W``."""
    parts = _elements(content, order)

    def part() -> tuple[int, memoryview]:
        if (found := next(parts, None)) is None:
            raise ValueError("a variable is incomplete")
        return found

    def numbers() -> np.ndarray:
        kind, data = part()
        return np.frombuffer(data, order + _TYPES.get(kind, "u1"))

    flags = int(numbers()[0]) if len(content) else 0
    if flags & _COMPLEX or flags & 0xFF not in (_CELL, _STRUCT, _SPARSE, *_NUMERIC):
        return
    shape, own_name = tuple(numbers().tolist()), bytes(part()[1]).decode("latin-1")
    name = path or own_name
    if flags & 0xFF in _NUMERIC:
        yield name, numbers().reshape(shape, order="F")
    elif flags & 0xFF == _SPARSE:
        rows, starts, values = numbers(), numbers().astype(int), part()
        if starts[0] or (np.diff(starts) < 0).any() or starts[-1] > len(rows):
            raise ValueError("a sparse matrix is damaged")
        # MATLAB declares a logical matrix's bytes to be doubles.
        dtype = "u1" if flags & _LOGICAL else order + _TYPES.get(values[0], "u1")
        entries = np.frombuffer(values[1], dtype)[: starts[-1]].astype(float)
        columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        ends = rows[: starts[-1]].astype(int), columns
        yield name, scipy.sparse.coo_array((entries, ends), shape=shape)
    elif flags & 0xFF == _CELL:
        for place, (_, cell) in enumerate(parts, 1):
            yield from _variables(cell, order, f"{name}{{{place}}}"[-200:])
    else:
        length, names = int(numbers()[0]), bytes(part()[1])
        count = math.prod(shape) if names else 0
        for place in range(1, count + 1):
            owner = name if count == 1 else f"{name}({place})"
            for at in range(0, len(names), max(length, 1)):
                field = names[at : at + length].partition(b"\0")[0].decode("latin-1")
                yield from _variables(part()[1], order, f"{owner}.{field}"[-200:])


def recognises(source: InputFile) -> bool:
    """Whether the file has MATLAB's header, of any version."""
    return source.data[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM")


FORMAT = Format("MATLAB file", recognises, read, has_columns=True)
