"""Graphviz's DOT language, with its chains of edges, its subgraphs and its default attributes."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from spectralgossip._base.errors import quoted
from spectralgossip._base.limits import MAX_ATTRIBUTES, MAX_NESTING
from spectralgossip.networks.edge_list import EdgeList, check_size
from spectralgossip.readers.input_file import Format, InputFile
from spectralgossip.readers.records import Attributes, GraphBuilder

# Whitespace and comments.
_SKIPPED = r"(?:\s+|//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z))*+"
_STRING = r'"(?:[^"\\]|\\.)*+"'
_WORD = r"(?:\w|[^\x00-\x7f])+"
_START = re.compile(
    rf"{_SKIPPED}(?:strict\s+)?(?:di)?graph\b{_SKIPPED}(?:{_STRING}|[^\s{{]+)?{_SKIPPED}\{{(?!['}}])",
    re.IGNORECASE | re.DOTALL,
)
_TOKEN = re.compile(
    rf"{_SKIPPED}(--|->|{_STRING}|-?(?:[0-9]*\.[0-9]+|[0-9]+\.)|-?{_WORD}|.|\Z)", re.DOTALL
)
_ANGLE = re.compile(r"[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_NAME, _END = "a name", "the end"


class _Token(NamedTuple):
    """`kind` is `_NAME`, `_END`, or else the keyword in lower case or the sign itself."""

    kind: str
    text: str


def _tokens(text: str) -> Iterator[_Token]:
    """The tokens of the text, followed by `_END` for ever. An HTML label ``<…>`` is one name."""
    at = 0
    while (match := _TOKEN.match(text, at)) and (word := match[1]):
        at = match.end()
        if word == "<":
            start, depth = at, 1
            while depth:
                if not (angle := _ANGLE.search(text, at)):
                    raise ValueError("a '<' is never closed")
                at, depth = angle.end(), depth + (1 if angle[0] == "<" else -1)
            yield _Token(_NAME, text[start : at - 1])
        elif len(word) > 1 and word[0] == '"':
            yield _Token(_NAME, word[1:-1].replace("\\\n", "").replace('\\"', '"'))
        elif word in ("--", "->") or word.lower() in _KEYWORDS or not re.search(_WORD, word):
            yield _Token(word.lower(), word)
        else:
            yield _Token(_NAME, word)
    yield from itertools.repeat(_Token(_END, _END))


def _merged(old: Attributes, new: dict[str, str]) -> dict[str, str]:
    if len(old) + len(new) > MAX_ATTRIBUTES:
        raise ValueError(f"a node or an edge has more than {MAX_ATTRIBUTES} attributes")
    return {**old, **new}


class _Parser:
    """A recursive-descent parser, which fills `builder`. Its dicts of None are ordered sets."""

    def __init__(self, source: InputFile) -> None:
        # In DOT, a weight is a hint for the layout, and an edge of weight 0 is still drawn.
        self.builder = GraphBuilder(keeps_zeros=True)
        self._tokens = _tokens(source.text)
        self._next = next(self._tokens)
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._accept("strict")
        self._is_directed = self._accept("digraph")
        if not self._is_directed:
            self._expect("graph")
        self._accept(_NAME)
        self._block({}, 0)
        self._accept(";")
        if self._next.kind in _KEYWORDS:
            raise ValueError("it holds several graphs, and a file must hold one")
        self._expect(_END)

    def _accept(self, *kinds: str) -> bool:
        """Consume the next token if it is of one of these kinds, and say whether it was."""
        if self._next.kind not in kinds:
            return False
        self._next = next(self._tokens)
        return True

    def _expect(self, kind: str) -> str:
        """Consume a token of this kind, and return its text. ``+`` joins names."""
        text = self._next.text
        if not self._accept(kind):
            raise ValueError(f"it has {quoted(text)} where {kind} should be")
        while kind == _NAME and self._accept("+"):
            text += self._expect(_NAME)
        return text

    def _block(self, defaults: dict[str, str], depth: int) -> dict[str, None]:
        """Read the statements between braces, and return the nodes that they name."""
        if depth > MAX_NESTING:
            raise RecursionError
        self._expect("{")
        members: dict[str, None] = {}
        while not self._accept("}"):
            if self._accept("edge"):
                defaults = _merged(defaults, self._attributes())
            elif self._accept("node", "graph"):
                self._attributes()
            elif not self._accept(";"):
                members.update(self._statement(defaults, depth))
        return members

    def _statement(self, defaults: dict[str, str], depth: int) -> dict[str, None]:
        """Read a node or a chain of edges, with its attributes, and return the nodes in it."""
        chain = [self._nodes(defaults, depth)]
        while self._accept("--", "->"):
            chain.append(self._nodes(defaults, depth))
        own = self._attributes()
        if len(chain) == 1 and own:
            for name in chain[0]:
                self.builder.nodes[name] = _merged(self.builder.nodes[name], own)
        attributes = _merged(defaults, own)
        is_directed = self._is_directed and attributes.get("dir") not in ("both", "none")
        for tails, heads in itertools.pairwise(chain):
            # An edge between two subgraphs joins all their nodes, so a short line can make very
            # many. Asking for the free memory is too slow to do for every edge.
            if (count := len(tails) * len(heads)) > 1000:
                check_size(len(tails) + len(heads), self.builder.edge_count + count)
            for tail, head in itertools.product(tails, heads):
                self.builder.add_edge(tail, head, attributes, is_directed)
        return dict.fromkeys(itertools.chain.from_iterable(chain))

    def _nodes(self, defaults: dict[str, str], depth: int) -> dict[str, None]:
        """One side of an edge: a subgraph, or nodes between commas. ``key = value`` has none."""
        if self._accept("subgraph") or self._next.kind == "{":
            name = self._expect(_NAME) if self._next.kind == _NAME else ""
            members = self._subgraphs.setdefault(name, {}) if name else {}
            if self._next.kind == "{":
                members.update(self._block(defaults, depth + 1))
            return members
        names: dict[str, None] = {}
        while not names or self._accept(","):
            name = self._expect(_NAME)
            if self._accept("="):
                self._expect(_NAME)
                break
            while self._accept(":"):
                self._expect(_NAME)
            names[name] = None
            self.builder.nodes.setdefault(name, {})
        return names

    def _attributes(self) -> dict[str, str]:
        """Read any lists ``[key=value, …]`` that come next."""
        found = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._expect(_NAME)
                found[key] = self._expect(_NAME) if self._accept("=") else "true"
                self._accept(",", ";")
        return found


def read(source: InputFile) -> EdgeList:
    """The nodes are labelled by their ids."""
    return _Parser(source).builder.edge_list()


FORMAT = Format("DOT", lambda source: _START.match(source.opening), read, (".dot", ".gv"))
