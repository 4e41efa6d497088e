"""Pajek's networks: ``*Vertices``, and then edges and arcs as pairs, as lists or as a matrix."""

import re

from spectralgossip._base.errors import warn
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.guessing.table_layout import looks_like_number
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

# What a project file (.paj) may hold beside its networks.
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
_START = re.compile(rf"\*(vertices\s+[0-9]|(network|{'|'.join(_OTHER_OBJECTS)})\b)", re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"\\]|\\.)*+)"|"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("*edges", "*arcs", "*links", "*edgeslist", "*arcslist", "*matrix")


def read(source: InputFile) -> EdgeList:
    """The vertices have their names if these all differ, and else their numbers."""
    builder, section = GraphBuilder(default_weight=1), ""
    sizes: list[int] = []  # The number of vertices and, with two modes, of those in the first.
    matrices: list[list[str]] = []
    counts: list[str] = []  # What follows the title of each section of edges: maybe their number.
    for number, line in enumerate(source.text.split("\n"), 1):
        words = ["".join(word) for word in _WORD.findall(line)] if '"' in line else line.split()
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if line.lstrip().startswith("*"):
            previous_section, section = section, words[0].lower().partition(":")[0]
            if section == "*network" and sizes:
                warn(
                    f"{source.name} holds several networks, and the first was read: to use "
                    "another, save it alone."
                )
                break
            if section == "*vertices":
                # A partition or a vector has a line of vertices too.
                if sizes or previous_section[1:] in _OTHER_OBJECTS:
                    section = ""
                else:
                    sizes = list(map(int, words[1:3]))
            elif section == "*matrix":
                matrices.append([])
            elif section in _EDGE_SECTIONS:
                counts.append("" if section.endswith("list") else " ".join(words[1:]))
            elif section.startswith(("*edge", "*arc")):
                raise source.bad_line(number, line, "a section of Pajek")
        elif section == "*vertices":
            label = {"label": words[1].replace('\\"', '"')} if words[1:] else {}
            builder.add_node(_vertex(words[0]), label | {"pos": words[2:4]})
        elif section == "*matrix":
            matrices[-1] += words
        elif section.endswith("list"):
            for other in words[1:]:
                builder.add_edge(_vertex(words[0]), _vertex(other), {}, section == "*arcslist")
        elif section in _EDGE_SECTIONS:
            words = words[1:] if words[0].endswith(":") else words
            if len(words) < 2:
                raise source.bad_line(number, line, "a pair of Pajek's vertices")
            weight = {"weight": words[2]} if words[2:] and looks_like_number(words[2]) else {}
            is_directed = None if section == "*links" else section == "*arcs"
            builder.add_edge(_vertex(words[0]), _vertex(words[1]), weight, is_directed)
    if not sizes:
        raise ValueError("it has no network, with a line such as '*Vertices 5'")
    if counts and all(map(str.isdecimal, counts)):
        source.check_count(sum(map(int, counts)), builder.edge_count)
    for entries in matrices:
        _add_matrix(builder, entries, *sizes)
    if len(builder.nodes) < sizes[0]:
        if not builder.nodes or sizes[0] > len(source.text):
            return builder.numbered_edge_list(sizes[0])
        unnamed = {str(at): {"label": str(at)} for at in range(1, sizes[0] + 1)}
        builder.nodes = {**unnamed, **builder.nodes}
    # An edge may name a vertex by its label instead of its number.
    builder.resolve_ends({node.get("label"): name for name, node in builder.nodes.items()})
    builder.require_declared_ends()
    return builder.edge_list("label")


def _vertex(word: str) -> str:
    """A vertex's number without the sign that a list may give it, or else its name."""
    return str(abs(int(word))) if word.removeprefix("-").isdecimal() else word


def _add_matrix(builder: GraphBuilder, entries: list[str], count: int, first_mode: int = 0) -> None:
    """Add an edge for each entry of a ``*Matrix`` that is not 0.

    In a two-mode network its rows are the first `first_mode` vertices, and its columns the others.
    """
    rows, columns = first_mode or count, count - first_mode
    if len(entries) != rows * columns:
        raise ValueError(f"its matrix has {len(entries):,} entries, and not {rows} by {columns}")
    for at, entry in enumerate(entries):
        if float(entry):
            row, column = divmod(at, columns)
            ends = str(row + 1), str(first_mode + column + 1)
            builder.add_edge(*ends, {"weight": entry}, not first_mode)


FORMAT = Format("Pajek", lambda source: _START.match(source.first_line("%#/")), read, (".paj",))
