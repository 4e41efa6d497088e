"""GML: keys with values, where a value is a number, a string, or more keys between brackets."""

import html
import re
from typing import Any

from spectralgossip._base.errors import quoted
from spectralgossip._base.limits import MAX_NESTING
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_START = re.compile(
    r'^[ \t]*(?:(?:Creator|Version)[ \t]+(?:"[^"\n]*"|[0-9.]+)[ \t]*)*graph\s*\[', re.MULTILINE
)
# Whitespace and comments.
_SKIPPED = r"(?:\s+|#.*)*+"
# A key followed by '[', a string or a bare word; or ']'; or anything else, which is an error.
_ITEM = re.compile(
    rf'{_SKIPPED}(?:([^\W0-9][\w.:-]*+(?!\\)){_SKIPPED}(?:(\[)|"([^"]*)"|([^\s\[\]"]+))|(\])|(\S+)|\Z)'
)
_HTML_ENTITY = re.compile(r"&#?\w{1,30};")
_BYTES_PER_CHARACTER = 30  # A rough size of the parsed lists and dicts.

Entries = dict[str, list[Any]]


def read(source: InputFile) -> EdgeList:
    """The nodes are labelled by their labels or names if each has its own, else by their ids."""
    source.require_memory(_BYTES_PER_CHARACTER * len(source.text))
    try:
        graphs = _parse(source.text).get("graph", [])
    except ValueError:
        # A backslash has no meaning in GML, but some programs put one before a quote.
        graphs = _parse(source.text.replace('\\"', "&quot;")).get("graph", [])
    if len(graphs) != 1 or not isinstance(top := graphs[0], dict):
        raise ValueError(f"it holds {len(graphs)} graphs, and a file must hold one")
    builder, is_directed = GraphBuilder(), top.get("directed") == ["1"]
    for node in map(_attributes, top.get("node", [])):
        name = _id(node.pop("id", None))
        builder.add_node(name, node)
        if node.get("isGroup") == "1":
            builder.groups.add(str(name))
    for edge in map(_attributes, top.get("edge", [])):
        ends = _id(edge.pop("source", None)), _id(edge.pop("target", None))
        builder.add_edge(*ends, edge, is_directed)
    builder.require_declared_ends()
    return builder.edge_list("label", "name")


def _parse(text: str) -> Entries:
    """The values of each key, in their order."""
    level: Entries = {}
    outer: list[Entries] = []
    for item in _ITEM.finditer(text):
        key, opens, string, word, closes, stray = item.groups()
        if opens:
            outer.append(level)
            level = {}
            outer[-1].setdefault(key, []).append(level)
            if len(outer) > MAX_NESTING:
                raise RecursionError
        elif key:
            value = word or _HTML_ENTITY.sub(lambda match: html.unescape(match[0]), string)
            level.setdefault(key, []).append(value)
        elif closes and outer:
            level = outer.pop()
        elif closes or stray:
            line = text.count("\n", 0, item.end()) + 1
            raise ValueError(f"line {line} has {quoted(closes or stray)} where a key should be")
    if outer:
        raise ValueError("a '[' is never closed")
    return level


def _attributes(entries: Entries | str) -> dict[str, Any]:
    """A node's or an edge's attributes. A repeated key, as in NetworkX's ``pos``, gives a list."""
    if not isinstance(entries, dict):
        raise ValueError(f"a node or an edge is {quoted(entries)}, and not a list in brackets")
    found: dict[str, Any] = {
        key: values if len(values) > 1 else values[0] for key, values in entries.items()
    }
    if isinstance(found.get("graphics"), dict):
        found["graphics"] = _attributes(found["graphics"])
    return found


def _id(value: Any) -> str | None:
    """An id as text, in which ``+01`` and ``1`` are the same. None if it is missing or a list."""
    if not isinstance(value, str):
        return None
    return str(int(value)) if value.removeprefix("+").isdecimal() else value


FORMAT = Format("GML", lambda source: _START.search(source.opening), read, (".gml",))
