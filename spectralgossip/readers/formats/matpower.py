"""A MATPOWER case. Its two matrices are parsed, and none of its code is run."""

import re
from collections.abc import Sequence

from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_START = r"^[ \t]*(?:\w+\.)?{}[ \t]*=[ \t]*(?:\.\.\.\s*)?\["
_BLOCK_COMMENT = re.compile(
    r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL
)
_COLUMNS = ("r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "status")
_ISOLATED = 4  # The type of a bus that is out of service.


def recognises(source: InputFile) -> bool:
    """Whether a line starts the matrix of branches."""
    return "branch" in source.text and bool(re.search(_START.format("branch"), source.text, re.M))


def read(source: InputFile) -> EdgeList:
    """The buses are the nodes, and the branches the edges."""
    text = re.sub(r"[%#].*", "", _BLOCK_COMMENT.sub("", source.text))
    return edges_of_case(_matrix(text, "bus"), _matrix(text, "branch"))


def edges_of_case(
    buses: Sequence[Sequence[str | float]], branches: Sequence[Sequence[str | float]]
) -> EdgeList:
    """The graph of the buses and branches that are in service."""
    if any(len(row) < 2 for row in (*buses, *branches)):
        raise ValueError("a bus or a branch has fewer than two columns")
    builder = GraphBuilder()
    for bus in buses:
        builder.add_node(_bus_number(bus[0]))
    isolated = {_bus_number(bus[0]) for bus in buses if float(bus[1]) == _ISOLATED}
    for branch in branches:
        ends = list(map(_bus_number, branch[:2]))
        columns = dict(zip(_COLUMNS, branch[2:], strict=False))
        if float(columns.get("status", 1)) and isolated.isdisjoint(ends):
            builder.add_edge(ends[0], ends[1], columns)
    builder.groups = isolated  # Like groups, they have no edges and so are left out.
    builder.require_declared_ends()
    unused = len(branches) - builder.edge_count
    reading = f"without {unused:,} branches that are out of service" if unused else ""
    return builder.edge_list().read_as(reading)


def _bus_number(cell: str | float) -> str:
    if not float(cell).is_integer():
        raise ValueError(f"the bus number {cell} is not whole")
    return str(int(float(cell)))


def _matrix(text: str, name: str) -> list[list[str]]:
    """The rows of cells in the assignment ``mpc.NAME = [ … ]``."""
    starts = list(re.finditer(_START.format(name), text, re.MULTILINE))
    if len(starts) != 1:
        raise ValueError(f"it sets mpc.{name} {len(starts)} times, and not once")
    body, bracket, _ = text[starts[0].end() :].partition("]")
    if not bracket:
        raise ValueError(f"mpc.{name} is never closed")
    rows = re.split(r"[;\n]", re.sub(r"\.\.\..*\n?", " ", body).replace(",", " "))
    return [cells for row in rows if (cells := row.split())]


FORMAT = Format("MATPOWER", recognises, read, (".m",))
