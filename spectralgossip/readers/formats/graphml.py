"""GraphML, with nested graphs and the defaults of keys. The nodes are labelled by their ids."""

from typing import Any
from xml.etree.ElementTree import Element

from spectralgossip._base.errors import warn
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder
from spectralgossip.readers.xml_trees import has_root, parse_xml


def read(source: InputFile) -> EdgeList:
    """A node that holds a graph is a group, which counts only if it has edges of its own."""
    root, builder = parse_xml(source), GraphBuilder()
    keys = root.findall("key")
    names = {key.get("id"): key.get("attr.name", key.get("id")) for key in keys}
    defaults = {
        kind: {
            names[key.get("id")]: key.findtext("default")
            for key in keys
            if key.get("for", "all") in (kind, "all") and key.findtext("default")
        }
        for kind in ("node", "edge")
    }
    # Each node and edge gets a copy of each default, at about 100 bytes.
    copies = sum(len(defaults[kind]) * len(root.findall(f".//{kind}")) for kind in defaults)
    source.require_memory(100 * copies, "remove the defaults of its keys")
    graphs = root.findall("graph")
    if not graphs:
        raise ValueError("it has no graph")
    if len(graphs) > 1:
        warn(
            f"{source.name} holds {len(graphs)} graphs, which were read as one, joined where their "
            "nodes have the same id. To use one alone, save it in a file of its own."
        )
    # yEd calls every graph directed, whether or not it has arrows.
    is_from_yed = any("yfiles.type" in key.attrib for key in keys)
    for graph_tag in root.iter("graph"):
        are_arcs = graph_tag.get("edgedefault", graphs[0].get("edgedefault")) == "directed"
        for item in graph_tag:
            if item.tag == "hyperedge":
                raise ValueError("it has a hyperedge, and an edge must join two nodes")
            if item.tag not in defaults:
                continue
            attributes = _attributes(item, names, defaults[item.tag])
            if item.tag == "edge":
                directed = item.get("directed", str(are_arcs)).lower() in ("true", "1")
                ends = item.get("source"), item.get("target")
                builder.add_edge(*ends, attributes, None if is_from_yed and directed else directed)
            elif (name := item.get("id")) in builder.nodes:
                builder.nodes[name] = {**builder.nodes[name], **attributes}
            else:
                builder.add_node(name, attributes)
                if item.find("graph") is not None:
                    builder.groups.add(str(name))
    return builder.edge_list()


def _attributes(item: Element, names: dict[Any, Any], defaults: dict[Any, Any]) -> dict[Any, Any]:
    attributes = dict(defaults)
    for data in item.findall("data"):
        key = data.get("key")
        if not len(data):
            attributes[names.get(key, key)] = data.text
        elif (geometry := data.find("*/Geometry")) is not None:
            # This is where yEd keeps a node's position.
            attributes["graphics"] = geometry.attrib
    return attributes


FORMAT = Format("GraphML", lambda source: has_root(source, "graphml"), read, (".graphml",))
