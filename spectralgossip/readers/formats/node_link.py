"""JSON with lists of nodes and links: NetworkX's and D3's, NetJSON, Cytoscape's, and their kin."""

import json
import re
from typing import Any

from spectralgossip._base.errors import InputError
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("Source", "Target"))
# The keys of inner objects in which a node or an edge may keep its attributes.
_NESTED = ("data", "attributes", "properties", "metadata", "position", "location")
_BYTES_PER_CHARACTER = 40  # A rough size of the parsed lists and dicts.


def read(source: InputFile) -> EdgeList:
    """An edge names its ends by their ids, or else by their indices in the list of nodes."""
    source.require_memory(_BYTES_PER_CHARACTER * len(source.text))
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
    may_be_indices = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    names = _ids(nodes, may_be_indices)
    for name, node in zip(names, nodes, strict=True):
        builder.add_node(name, node)
    builder.groups = {_label(node["parent"]) for node in nodes if node.get("parent") is not None}
    has_ids = all("id" in node for node in nodes)
    by_index = may_be_indices and not (has_ids and all(str(end) in builder.nodes for end in ends))
    directed = top.get("directed") if isinstance(top.get("directed"), bool) else None
    for first, second, attributes in edges:
        pair = (names[first], names[second]) if by_index else (_label(first), _label(second))
        builder.add_edge(pair[0], pair[1], attributes, directed)
    is_netjson = top.get("type") == "NetworkGraph"
    if is_netjson:
        # A link may name a router by another of its addresses.
        owners = {
            _label(address): name
            for name, node in builder.nodes.items()
            for address in node.get("local_addresses") or ()
        }
        builder.resolve_ends(owners)
    elif nodes:
        builder.require_declared_ends()
    graph = builder.edge_list()
    return graph.read_as("NetJSON" if is_netjson else "nodes and links", graph.reading)


def _graph_in(top: Any) -> dict[str, Any]:
    """The object that holds the edges, inside whatever wraps it."""
    if isinstance(top, list):
        if top and isinstance(top[0], list) and any(len(row) != 2 for row in top):
            raise ValueError("a list must hold pairs of nodes: save a matrix as CSV")
        items = list(map(_flattened, top))
        nodes = [item for item in items if "id" in item and not _has_ends(item) and len(item) > 1]
        if not nodes:
            return {"edges": top}
        # Cytoscape may list its nodes and its edges together.
        return {"nodes": nodes, "edges": [each for each in top if _has_ends(each)]}
    if not isinstance(top, dict):
        raise ValueError("it has no list of 'links' or 'edges'")
    if any(isinstance(top.get(key), list) for key in ("links", "edges", "adjacency")):
        return top
    if graphs := top.get("graphs") or top.get("collection"):
        if len(graphs) > 1:
            raise ValueError(f"it holds {len(graphs)} graphs, and a file must hold one")
        return _graph_in(graphs[0])
    return {"directed": top.get("directed")} | _graph_in(top.get("elements", top.get("graph")))


def _nodes_in(top: dict[str, Any]) -> list[dict[str, Any]]:
    nodes = top.get("nodes") or []
    if isinstance(nodes, dict):
        nodes = [_flattened(node) | {"id": name} for name, node in nodes.items()]
    return list(map(_flattened, nodes))


def _edges_in(top: dict[str, Any], nodes: list[dict[str, Any]]) -> list[Any]:
    """The list of edges, or those of NetworkX's ``adjacency``, which has a list for each node."""
    if "adjacency" not in top:
        return max((top.get(key) or [] for key in ("links", "edges")), key=len)
    rows = zip(nodes, top["adjacency"], strict=True)
    return [{**to, "source": node["id"], "target": to["id"]} for node, row in rows for to in row]


def _ids(nodes: list[dict[str, Any]], may_be_indices: bool) -> list[str]:
    """The nodes' ids: the first of the usual keys that all have, or else their indices.

    If the edges' ends may be indices, a key whose values repeat is passed over.
    """
    for key in ("id", "key", "name", "label"):
        if all(key in node for node in nodes):
            names = [_label(node[key]) for node in nodes]
            if not may_be_indices or len(set(names)) == len(names):
                return names
    return list(map(str, range(len(nodes))))


def _flattened(item: Any) -> dict[str, Any]:
    """An item's attributes, with those that it keeps in an inner object."""
    if not isinstance(item, dict):
        return {"id": item}
    inner = (item[key] for key in _NESTED if isinstance(item.get(key), dict))
    return {name: value for each in (*inner, item) for name, value in each.items()}


def _has_ends(item: Any) -> bool:
    return any(set(ends) <= set(_flattened(item)) for ends in _ENDS)


def _edge(item: Any) -> tuple[Any, Any, dict[str, Any]]:
    """An edge's source, target and attributes, from a list or an object."""
    if isinstance(item, list) and len(item) in (2, 3):
        rest = item[2] if len(item) == 3 else {}
        return item[0], item[1], rest if isinstance(rest, dict) else {"weight": rest}
    flat = _flattened(item)
    for first, second in _ENDS:
        if first in flat and second in flat:
            return flat.pop(first), flat.pop(second), flat
    raise ValueError("an edge has no 'source' and 'target'")


def _label(name: Any) -> str:
    """An id as a label. NetworkX writes a tuple as a list, and D3 a whole node for its id."""
    if isinstance(name, dict):
        return _label(name.get("id", name.get("name")))
    if name is None:
        raise ValueError("an id is null or missing")
    return str(tuple(name) if isinstance(name, list) else name)


FORMAT = Format("JSON", lambda source: _START.match(source.opening), read, (".json",))
