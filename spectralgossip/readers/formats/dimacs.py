"""DIMACS: a line ``p edge 5 7`` with the counts, and then a line for each edge or arc."""

import re

from spectralgossip._base.errors import warn
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import GraphBuilder

_PROBLEM = re.compile(r"p[ \t]+([a-zA-Z]+)[ \t]+([0-9]+)[ \t]+([0-9]+)")
_EDGE = re.compile(r"^[ea][ \t]+[0-9]+[ \t]+[0-9]", re.MULTILINE)
# The numbers after an arc's ends, in each kind of problem.
_COLUMNS = {
    "sp": ("length",),
    "max": ("capacity",),
    "min": ("lower", "capacity", "cost"),
    "asn": ("cost",),
}
# The kinds in which the only such number is a weight.
_OTHER_KINDS = ("edge", "edges", "col", "clq", "clique", "tw", "td", "ds", "cep", "cnf")
_SUFFIXES = (".col", ".clq", ".dimacs")
# The tags of lines without an edge: a comment; a node, its geometry and parameters; a solution,
# its bound, colours and flows.
_OTHER_TAGS = ("c", "n", "d", "v", "x", "s", "b", "l", "f")


def recognises(source: InputFile) -> bool:
    """Whether the line of counts comes first, after any comments, or the file's name says so."""
    if problem := _PROBLEM.match(source.first_line("c%#")):
        is_known = problem[1].lower() in (*_COLUMNS, *_OTHER_KINDS)
        return is_known or bool(_EDGE.search(source.opening))
    return source.suffix in _SUFFIXES and not source.columns and bool(_EDGE.search(source.opening))


def read(source: InputFile) -> EdgeList:
    """The nodes are numbered from 1. A line ``e`` or a bare pair is an edge, and ``a`` an arc."""
    problem = _PROBLEM.match(source.first_line("c%#"))
    if not problem and _EDGE.search(source.opening):
        return _without_problem_line(source)
    if not problem or problem[1] == "cnf":
        raise ValueError("it does not start with a line such as 'p edge 5 7'")
    builder = _parse_edges(source, _COLUMNS.get(problem[1].lower(), ("weight",)))
    source.check_count(int(problem[3]), builder.edge_count)
    return builder.numbered_edge_list(int(problem[2]))


def _without_problem_line(source: InputFile) -> EdgeList:
    """Read a file that lacks its line ``p``, from its first edge on, with a warning."""
    start = next(at for at, line in enumerate(source.text.split("\n")) if _EDGE.match(line))
    builder = _parse_edges(source, ("weight",), start)
    graph = builder.numbered_edge_list()
    warn(
        f"{source.name} does not start with DIMACS's line of counts, so it was read from its "
        f"first edge, in line {start + 1}, and has only the nodes that have edges. Put a line such "
        f"as 'p edge {graph.nodes.max()} {builder.edge_count}', and only comments, above that."
    )
    return graph


def _parse_edges(source: InputFile, columns: tuple[str, ...], start: int = 0) -> GraphBuilder:
    builder = GraphBuilder()
    for number, line in enumerate(source.text.split("\n")[start:], start + 1):
        tag, *cells = line.split() or ["c"]
        if tag in _OTHER_TAGS or tag[0] in "c%#" or (tag == "p" and not builder.edge_count):
            continue
        if tag.isdecimal():
            tag, cells = "e", [tag, *cells]
        if tag not in ("e", "a") or len(cells) < 2 or not (cells[0] + cells[1]).isdecimal():
            raise source.bad_line(number, line, "a DIMACS edge, such as 'e 1 2'")
        attributes = dict(zip(columns, cells[2:], strict=False))
        builder.add_edge(cells[0], cells[1], attributes, directed=tag == "a")
    return builder


FORMAT = Format("DIMACS", recognises, read)
