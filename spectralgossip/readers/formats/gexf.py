"""GEXF, as Gephi saves it. The nodes have their labels if these all differ, and else their ids."""

from typing import Any
from xml.etree.ElementTree import Element

from spectralgossip._base.errors import warn
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder
from spectralgossip.readers.xml_trees import has_root, parse_xml


def read(source: InputFile) -> EdgeList:
    """A node that is the parent of others counts only if it has edges of its own."""
    graph_tag, builder = parse_xml(source).find("graph"), GraphBuilder(default_weight=1)
    if graph_tag is None:
        raise ValueError("it has no graph")
    titles, _ = _declared_attributes(graph_tag, "node")
    for node in graph_tag.iter("node"):
        position = node.find("position")
        graphics = {} if position is None else {"graphics": position.attrib}
        label = {"label": node.get("label", "")}
        builder.add_node(node.get("id"), _attribute_values(node, titles) | graphics | label)
        parents = [node.get("pid"), *(each.get("for") for each in node.findall("parents/parent"))]
        if node.find("nodes/node") is not None:
            parents.append(node.get("id"))
        builder.groups.update(filter(None, parents))
    titles, defaults = _declared_attributes(graph_tag, "edge")
    edges = list(graph_tag.iter("edge"))
    # Each edge gets a copy of each default, at about 100 bytes.
    source.require_memory(100 * len(edges) * len(defaults), "use less data")
    for edge in edges:
        weight = {"weight": edge.get("weight")} if "weight" in edge.attrib else {}
        is_directed = edge.get("type", graph_tag.get("defaultedgetype")) == "directed"
        attributes = defaults | _attribute_values(edge, titles) | weight
        builder.add_edge(edge.get("source"), edge.get("target"), attributes, is_directed)
    if any({"end", "endopen"} & set(each.attrib) for edge in edges for each in _spells(edge)):
        warn(
            f"{source.name} has edges that end at some time, and all were read as present. To use "
            "one moment, export that alone."
        )
    builder.require_declared_ends()
    return builder.edge_list("label")


def _spells(edge: Element) -> list[Element]:
    """The elements that may say when an edge exists: itself, and its spans of time."""
    return [edge, *edge.iter("spell"), *edge.iter("slice")]


def _declared_attributes(graph_tag: Element, kind: str) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """The titles of the nodes' or the edges' attributes by id, and their defaults by title."""
    found = graph_tag.findall(f"attributes[@class='{kind}']/attribute")
    titles = {each.get("id"): each.get("title", each.get("id")) for each in found}
    defaults = {titles[each.get("id")]: each.findtext("default") for each in found}
    return titles, {title: value for title, value in defaults.items() if value}


def _attribute_values(item: Element, titles: dict[Any, Any]) -> dict[Any, Any]:
    values = (each for group in item.findall("attvalues") for each in group)
    keyed = ((each.get("for", each.get("id")), each.get("value")) for each in values)
    return {titles.get(key, key): value for key, value in keyed}


FORMAT = Format("GEXF", lambda source: has_root(source, "gexf"), read, (".gexf",))
