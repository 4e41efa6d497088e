"""JSON with lists of nodes and links: NetworkX's and D3's, NetJSON, Cytoscape's, and their kin."""

import dataclasses
import json
import re
from typing import Any

from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("Source", "Target"))
_NESTED = ("data", "attributes", "properties", "metadata", "position", "location")
_BYTES_PER_CHARACTER = 40


def read(source: InputFile) -> EdgeList:
    """An edge names its ends by their ids, or else by their places in the list of nodes."""
    needed = _BYTES_PER_CHARACTER * len(source.text)
    require_memory(needed, f"reading {source.name}", "save it as an edge list")
    content, builder = json.loads(source.text), GraphBuilder()
    try:
        top = _graph_in(content)
        nodes = _nodes_in(top)
        edges = list(map(_edge, _edges_in(top, nodes)))
    except ValueError as error:
        raise InputError(
            f"{source.name} is JSON, but no known kind of graph ({error}): give one graph, as in "
            """{"edges": [{"source": "a", "target": "b"}]}, or save it as an edge list."""
        ) from None
    ends = [end for edge in edges for end in edge[:2]]
    are_places = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    names = _ids(nodes, are_places)
    for name, node in zip(names, nodes, strict=True):
        builder.add_node(name, node)
    builder.groups = {_text(node["parent"]) for node in nodes if node.get("parent") is not None}
    has_ids = all("id" in node for node in nodes)
    by_place = are_places and not (has_ids and all(str(end) in builder.nodes for end in ends))
    directed = top.get("directed") if isinstance(top.get("directed"), bool) else None
    for first, second, attributes in edges:
        pair = (names[first], names[second]) if by_place else (_text(first), _text(second))
        builder.add_edge(pair[0], pair[1], attributes, directed)
    is_netjson = top.get("type") == "NetworkGraph"
    if is_netjson:
        # A link may name a router by another of its addresses.
        owners = {
            _text(address): name
            for name, node in builder.nodes.items()
            for address in node.get("local_addresses") or ()
        }
        builder.ends = [
            end if end in builder.nodes else owners.get(end, end) for end in builder.ends
        ]
    if nodes and not is_netjson:
        builder.require_declared_ends()
    graph = builder.edge_list()
    reading = "NetJSON" if is_netjson else "nodes and links"
    return dataclasses.replace(graph, reading=", ".join(filter(None, (reading, graph.reading))))


def _graph_in(top: Any) -> dict[str, Any]:
    """The object that holds the edges, inside whatever wraps it."""
    if isinstance(top, list):
        if top and isinstance(top[0], list) and any(len(row) != 2 for row in top):
            raise ValueError("a list must hold pairs of nodes: save a matrix as CSV")
        items = list(map(_flat, top))
        nodes = [item for item in items if "id" in item and not _has_ends(item) and len(item) > 1]
        return (
            {"nodes": nodes, "edges": [each for each in top if _has_ends(each)]}
            if nodes
            else {"edges": top}
        )
    if not isinstance(top, dict):
        raise ValueError("it has no list of 'links' or 'edges'")
    if any(isinstance(top.get(key), list) for key in ("links", "edges", "adjacency")):
        return top
    if several := top.get("graphs") or top.get("collection"):
        if len(several) > 1:
            raise ValueError(f"it holds {len(several)} graphs, and a file must hold one")
        return _graph_in(several[0])
    return {"directed": top.get("directed")} | _graph_in(top.get("elements", top.get("graph")))


def _nodes_in(top: dict[str, Any]) -> list[dict[str, Any]]:
    nodes = top.get("nodes") or []
    if isinstance(nodes, dict):
        nodes = [_flat(node) | {"id": name} for name, node in nodes.items()]
    return list(map(_flat, nodes))


def _edges_in(top: dict[str, Any], nodes: list[dict[str, Any]]) -> list[Any]:
    if "adjacency" not in top:
        return max((top.get(key) or [] for key in ("links", "edges")), key=len)
    rows = zip(nodes, top["adjacency"], strict=True)
    return [{**to, "source": node["id"], "target": to["id"]} for node, row in rows for to in row]


def _ids(nodes: list[dict[str, Any]], are_places: bool) -> list[str]:
    """The first of the usual keys that tells the nodes apart, or else their places."""
    for key in ("id", "key", "name", "label"):
        if all(key in node for node in nodes):
            names = [_text(node[key]) for node in nodes]
            if not are_places or len(set(names)) == len(names):
                return names
    return list(map(str, range(len(nodes))))


def _flat(item: Any) -> dict[str, Any]:
    """An item's attributes, with those that it keeps in an inner object."""
    if not isinstance(item, dict):
        return {"id": item}
    inner = (item[key] for key in _NESTED if isinstance(item.get(key), dict))
    return {name: value for each in (*inner, item) for name, value in each.items()}


def _has_ends(item: Any) -> bool:
    return any(set(ends) <= set(_flat(item)) for ends in _ENDS)


def _edge(item: Any) -> tuple[Any, Any, dict[str, Any]]:
    if isinstance(item, list) and len(item) in (2, 3):
        rest = item[2] if item[2:] else {}
        return item[0], item[1], rest if isinstance(rest, dict) else {"weight": rest}
    flat = _flat(item)
    for first, second in _ENDS:
        if first in flat and second in flat:
            return flat.pop(first), flat.pop(second), flat
    raise ValueError("an edge has no 'source' and 'target'")


def _text(name: Any) -> str:
    """An id as a label. NetworkX writes a tuple as a list, and D3 a whole node for its id."""
    if isinstance(name, dict):
        return _text(name.get("id", name.get("name")))
    if name is None:
        raise ValueError("an id is null or missing")
    return str(tuple(name) if isinstance(name, list) else name)


FORMAT = Format("JSON", lambda source: _START.match(source.opening), read, (".json",))
