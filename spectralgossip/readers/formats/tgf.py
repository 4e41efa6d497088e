"""The Trivial Graph Format: a line for each node, a line ``#``, and a line for each edge."""

import re

from spectralgossip._base.errors import warn
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_DIVIDER = re.compile(r"\n[ \t]*#[ \t]*\n")


def recognises(source: InputFile) -> bool:
    """Whether the lines above a lone ``#`` declare the nodes below it, and are no edges."""
    if "#" not in source.text or source.columns or source.opening.lstrip().startswith("#"):
        return False
    try:
        builder = _parse(source)
    except ValueError:
        return False
    rows = [(name, *node.get("label", "").split()[:1]) for name, node in builder.nodes.items()]
    names = [row[1] for row in rows if len(set(row)) > 1]
    # If a node's name is another's id, the lines are more likely edges, with a comment between.
    is_tgf = not any(word in builder.nodes for word in names)
    is_numbered = len(set(names)) == len(rows) and all(map(str.isdecimal, names))
    # Names that count from 0 beside ids that count from 1 look like the edges of a path.
    if is_numbered and (is_tgf or names[0] == "0") and source.suffix != ".tgf":
        warn(
            f"{source.name}: the pairs above the line '#' were read as "
            f"{'nodes with their names' if is_tgf else 'edges'}. To choose, give the format 'tgf' "
            "or 'edges'."
        )
    return is_tgf


def read(source: InputFile) -> EdgeList:
    """The nodes have their names if these all differ, and else their ids."""
    return _parse(source).edge_list("label")


def _parse(source: InputFile) -> GraphBuilder:
    if not (divider := _DIVIDER.search(source.text)):
        raise ValueError("no line '#' stands between its nodes and its edges")
    builder = GraphBuilder()
    for line in filter(str.strip, source.text[: divider.start()].split("\n")):
        name, *label = line.strip().split(maxsplit=1)
        builder.add_node(name, {"label": label[0]} if label else {})
    for line in filter(str.strip, source.text[divider.end() :].split("\n")):
        first, *rest = line.strip().split(maxsplit=2)
        attributes = {"label": rest[1]} if rest[1:] else {}
        builder.add_edge(first, rest[0] if rest else None, attributes, None)
    if not builder.edge_count:
        raise ValueError("it has no edges")
    builder.require_declared_ends()
    return builder


FORMAT = Format("TGF", recognises, read, (".tgf",))
