"""TNTP, the format of road networks in traffic assignment. Each link is an arc."""

import re

from spectralgossip._base.errors import InputError
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_START = re.compile(r"<(NUMBER OF|FIRST THRU|END OF METADATA)", re.IGNORECASE)
_COUNT = re.compile(r"<NUMBER OF LINKS>\s*([0-9]+)", re.IGNORECASE)
_COLUMNS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")


def read(source: InputFile) -> EdgeList:
    """The nodes are those that have a link, since real files leave gaps in their numbers."""
    builder = GraphBuilder()
    for number, line in enumerate(source.text.split("\n"), 1):
        cells = line.partition("~")[0].replace(";", " ").split()
        if not cells or cells[0].startswith("<"):
            continue
        if cells[0].lower() in ("origin", "node"):
            raise InputError(
                f"{source.name} holds TNTP's trips or nodes, and no links: give the file whose "
                "name ends in _net.tntp."
            )
        if len(cells) > 1 and cells[0].isdecimal() and cells[1].isdecimal():
            builder.add_edge(cells[0], cells[1], dict(zip(_COLUMNS, cells[2:], strict=False)), True)
        elif builder.edge_count or any(map(str.isdecimal, cells)):
            raise source.bad_line(number, line, "a TNTP link, which starts with two nodes")
    if count := _COUNT.search(source.opening):
        source.check_count(int(count[1]), builder.edge_count)
    return builder.numbered_edge_list()


FORMAT = Format("TNTP", lambda source: _START.match(source.first_line("~")), read, (".tntp",))
