"""SNDlib's networks, in its native format or in XML. Links are edges, and demands are not."""

import re

from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder
from spectralgossip.readers.xml_trees import has_root, parse_xml

_SECTION = re.compile(r"([A-Z_]+) \(( \))?")
_COLUMNS = ("capacity", "capacity_cost", "routing_cost", "setup_cost")


def recognises(source: InputFile) -> bool:
    """Whether the file starts with SNDlib's own line, or with its nodes, or has its XML root."""
    if has_root(source, "network"):
        return b"networkStructure" in source.data
    return bool(re.match(r"\?SNDlib|NODES\s*\($", source.first_line("#")))


def read(source: InputFile) -> EdgeList:
    """The nodes have their names as labels, and their coordinates as positions."""
    builder = _read_xml(source) if has_root(source, "network") else _read_native(source)
    if not builder.edge_count:
        raise ValueError("it has no links, and may be a file of demands")
    builder.require_declared_ends()
    return builder.edge_list()


def _read_native(source: InputFile) -> GraphBuilder:
    builder, section = GraphBuilder(), ""
    for number, line in enumerate(source.text.split("\n"), 1):
        words = re.findall(r"[()]|[^\s()]+", line.partition("#")[0])
        if section not in ("NODES", "LINKS"):
            start = _SECTION.fullmatch(" ".join(words))
            section = start[1] if start and not start[2] else ""
        elif words == [")"]:
            section = ""
        elif words and section == "NODES":
            builder.add_node(words[0], {"pos": words[2:4]})
        elif words[1:2] == ["("] and words[4:5] == [")"]:
            builder.add_edge(words[2], words[3], dict(zip(_COLUMNS, words[5:], strict=False)))
        elif words:
            raise source.bad_line(number, line, "an SNDlib link, such as 'L1 ( A B )'")
    if section in ("NODES", "LINKS"):
        raise ValueError(f"its section {section} is never closed")
    return builder


def _read_xml(source: InputFile) -> GraphBuilder:
    root, builder = parse_xml(source), GraphBuilder()
    for node in root.findall("networkStructure/nodes/node"):
        position = {axis: node.findtext(f"coordinates/{axis}") for axis in "xy"}
        builder.add_node(node.get("id"), position)
    for link in root.findall("networkStructure/links/link"):
        first, second = (link.findtext(end, "").strip() for end in ("source", "target"))
        capacity = link.findtext("preInstalledModule/capacity", "0")
        builder.add_edge(first, second, {"capacity": capacity})
    return builder


FORMAT = Format("SNDlib", recognises, read)
