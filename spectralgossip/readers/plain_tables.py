"""Long, regular tables, which are read by whole columns and never split into rows.

The opening lines go through `parse_table`. If each later line has the same number of simple cells,
those lines are kept as one text. The result is the table that `parse_table` would give.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory
from spectralgossip.readers.guessing.table_layout import WHITESPACE, HeaderTest, Row, is_comment
from spectralgossip.readers.tables import TextTable, as_numbers, parse_table

_OPENING = re.compile(r"(?:.*\n){100}")
_FEWEST_ROWS = 60
_MOST_COLUMNS = 32
_CHUNK = 2**16
_INTEGER = r"(?:[1-9][0-9]{0,17}|0)"
_DECIMAL = r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?(?:[eE][-+]?[0-9]{1,2})?"
_TYPES = {_INTEGER: np.int64, _DECIMAL: np.float64}


@dataclass(frozen=True)
class _Body:
    """Lines that each end in a line break, with one separator between cells, and no quotes."""

    text: str = field(repr=False)
    separator: str
    kinds: tuple[str, ...]
    """The pattern that the cells of each column match."""
    shared: dict[str, str] = field(default_factory=dict, repr=False)
    """Equal cells share one string, which saves most of the memory."""

    @cached_property
    def size(self) -> int:
        return self.text.count("\n")

    @cached_property
    def numbers(self) -> dict[int, NDArray[Any]]:
        """The columns of integers and of decimals."""
        columns = [at for at, kind in enumerate(self.kinds) if kind in _TYPES]
        dtype = [(str(at), _TYPES[self.kinds[at]]) for at in columns]
        load = partial(
            np.loadtxt, delimiter=self.separator, comments=None, usecols=columns, ndmin=1
        )
        parts: list[Any] = [
            load(chunk.split("\n"), dtype) for chunk in (self.chunks() if columns else ())
        ]
        return {at: np.hstack([part[str(at)] for part in parts]) for at in columns}

    def chunks(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):
            end = self.text.find("\n", start + _CHUNK) + 1 or len(self.text)
            yield self.text[start : end - 1]
            start = end

    def rows(self) -> Iterator[Row]:
        for chunk in self.chunks():
            yield from (tuple(line.split(self.separator)) for line in chunk.split("\n"))

    def cells(self, index: int) -> list[str]:
        if index >= len(self.kinds):
            return [""] * self.size
        cells: list[str] = []
        for chunk in self.chunks():
            found = chunk.replace("\n", self.separator).split(self.separator)
            found = found[index :: len(self.kinds)]
            cells += map(self.shared.setdefault, found, found)
        return cells


@dataclass(frozen=True)
class _Rows(Sequence[Row]):
    """The opening rows, and then those of the body, which are split when they are asked for."""

    opening: Sequence[Row]
    body: _Body

    def __len__(self) -> int:
        return len(self.opening) + self.body.size

    def __iter__(self) -> Iterator[Row]:
        return itertools.chain(self.opening, self.body.rows())

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(itertools.islice(self, *index.indices(len(self))))
        at = range(len(self))[index]
        if at < len(self) - 1:
            return next(itertools.islice(self, at, None))
        text = self.body.text
        return tuple(text[text.rfind("\n", 0, -1) + 1 : -1].split(self.body.separator))


@dataclass(frozen=True)
class _PlainTable(TextTable):
    rows: _Rows = field(repr=False)

    @property
    def _opening(self) -> TextTable:
        return TextTable(self.source, self.delimiter, self.titles, self.rows.opening, (), {})

    def from_row(self, start: int) -> TextTable:
        rows = _Rows(self.rows.opening[start:], self.rows.body)
        return replace(self, rows=rows, line_numbers=self.line_numbers[start:])

    def widths(self) -> NDArray[np.integer]:
        body = self.rows.body
        return np.hstack([self._opening.widths(), np.full(body.size, len(body.kinds))])

    def count(self, cell: str) -> int:
        body, word = self.rows.body, re.escape(cell)
        inside = rf"[^{re.escape(body.separator)}\n]"
        whole = rf"{word}(?<!{inside}{word})(?!{inside})"
        found = len(re.findall(whole, body.text)) if cell and body.separator not in cell else 0
        return self._opening.count(cell) + found

    def cells(self, index: int) -> list[str]:
        return self._opening.cells(index) + self.rows.body.cells(index)

    def labels(self, index: int) -> NDArray[Any]:
        opening, body = self._opening.labels(index), self.rows.body
        if opening.dtype != object and body.kinds[index : index + 1] == (_INTEGER,):
            return np.hstack([opening, body.numbers[index]])
        return super().labels(index)

    def numbers(self, index: int) -> Floats:
        body = self.rows.body
        rest = body.numbers[index] if index in body.numbers else as_numbers(body.cells(index))
        return np.hstack([self._opening.numbers(index), rest])


def parse_plain_table(text: str, source: str, is_header: HeaderTest) -> TextTable | None:
    """The table in this text, or None if it is short, or not regular enough."""
    opening = _OPENING.match(text)
    if not opening or not re.compile(".").search(text, opening.end()):
        return None
    lines = [line for line in opening[0].split("\n") if not is_comment(line)]
    if any(re.search(r"^\s*[#%]|[,;]$", line) for line in lines):
        return None
    try:
        table = parse_table(opening[0], source, is_header)
    except InputError:
        return None
    is_long = len(table.rows) >= _FEWEST_ROWS
    body = _plain_body(text[opening.end() :].rstrip("\n") + "\n", table) if is_long else None
    if body is None:
        return None
    require_memory(8 * len(text) + 60 * body.size, f"reading {source}", "use less data")
    numbers = np.hstack([table.line_numbers, np.arange(body.size) + opening[0].count("\n") + 1])
    rows = _Rows(table.rows, body)
    return _PlainTable(source, table.delimiter, table.titles, rows, numbers, table.skipped)


def _plain_body(text: str, opening: TextTable) -> _Body | None:
    last, separator = opening.rows[-1], opening.delimiter
    if separator == WHITESPACE and "\t" in text:
        separator = "\t"
    if not 1 < len(last) <= _MOST_COLUMNS or separator not in ",;|\t ":
        return None
    solid = rf"""[^\s"'#%`{separator}]"""
    inner = solid if opening.delimiter == WHITESPACE else rf'[^\n"{separator}]'
    word = rf"{solid}(?:{inner}{{0,999}}{solid})?"
    sample = replace(opening, rows=opening.rows[-_FEWEST_ROWS // 2 :])
    guessed = tuple(
        next(kind for kind in (_INTEGER, _DECIMAL, word) if kind == word or _all(kind, cells))
        for cells in map(sample.cells, range(len(last)))
    )
    has_quotes = '"' in text
    for kinds in (guessed, (word,) * len(last)):
        cells = (f'(?:{kind}|"{kind}")' if has_quotes else kind for kind in kinds)
        line = re.escape(separator).join(cells) + r"\n"
        if re.match(line, text) and not re.search(rf"\n(?!{line}|\Z)", text):
            text, header = text.replace('"', ""), separator.join(opening.titles) + "\n"
            repeats_header = text.startswith(header) or f"\n{header}" in text
            return None if repeats_header else _Body(text, separator, kinds)
    return None


def _all(pattern: str, cells: list[str]) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in cells)
