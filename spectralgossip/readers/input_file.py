"""A network's file with the user's options, and what a format must provide to read one."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.resources import require_memory
from spectralgossip.networks.edge_list import EdgeList
from spectralgossip.readers.guessing.edge_columns import is_clear_header
from spectralgossip.readers.guessing.table_layout import Row
from spectralgossip.readers.tables import TextTable, parse_table, table_of_rows
from spectralgossip.readers.text import Decoded, decode

PRINTED_ATTRIBUTES = re.compile(r"^(?>(.*?)[ \t,;](?=\{['}]))\{(?:'.*)?\}$", re.MULTILINE)
"""The dictionary that NetworkX prints after each edge of a list."""

_OPENING = 10**5  # Characters: room for a long preamble of comments, yet quick to search.


@dataclass(frozen=True)
class InputFile:
    """The content of a file, which is decoded and split at most once, and how to read it."""

    name: str
    """The file's name as it stands in messages."""
    data: bytes = field(repr=False)
    suffix: str = ""
    with_weights: bool = False
    columns: tuple[str | int, ...] = ()
    join_within: float | None = None
    format: str | None = None
    """The format that the user named, which then needs no warning of another reading."""
    rows: Sequence[Row] | None = field(default=None, repr=False)
    """The cells of a table that needs no splitting, such as a DataFrame. `data` is then empty."""
    keeps_spaces: bool = False
    """Whether spaces around a label in `rows` belong to it, as they do inside quotes."""

    @cached_property
    def _decoded(self) -> Decoded:
        return decode(self.data, self.name)

    @property
    def text(self) -> str:
        """The decoded content."""
        return self._decoded.text

    @property
    def encoding(self) -> str | None:
        """The encoding of `text`, or None if no reader has asked for it, as in a binary format."""
        return self._decoded.encoding if "_decoded" in vars(self) else None

    @property
    def opening(self) -> str:
        """Enough of the text to tell its format."""
        return self.text[:_OPENING]

    @cached_property
    def table(self) -> TextTable:
        """The text as a table. It has a header only if that clearly names the ends of edges."""
        if self.rows is not None:
            return table_of_rows(
                self.rows, self.name, is_clear_header, keeps_spaces=self.keeps_spaces
            )
        text = PRINTED_ATTRIBUTES.sub(r"\1", self.text) if "{" in self.text else self.text
        return parse_table(text, self.name, is_clear_header)

    def first_line(self, comment_marks: str) -> str:
        """The first line that is neither blank nor a comment."""
        found = re.search(rf"^[ \t]*([^\s{comment_marks}].*)", self.opening, re.MULTILINE)
        return found[1].rstrip() if found else ""

    def bad_line(self, number: int, line: str, expected: str) -> InputError:
        """The refusal of a line that is not what the format expects there."""
        return InputError(
            f"{self.name}, line {number}: {quoted(line.strip())} is not {expected}. Correct it, "
            "or name the file's format with format."
        )

    def require_memory(self, n_bytes: int, remedy: str = "save it as an edge list") -> None:
        """Refuse the file if parsing it needs more memory than there is."""
        require_memory(n_bytes, f"reading {self.name}", remedy)

    def check_count(self, declared: int, found: int) -> None:
        """Warn if the file has another number of edges than it says, counted once or twice."""
        if declared not in (found, 2 * found, found / 2):
            warn(
                f"{self.name} declares {declared:,} edges, and has {found:,}: check that the file "
                "is complete, or correct the count."
            )


@dataclass(frozen=True)
class Format:
    """A way in which a network is saved."""

    title: str
    """Its name in messages."""
    recognises: Callable[[InputFile], object]
    """Whether a file's content is in this format, given that no earlier format has claimed it."""
    read: Callable[[InputFile], EdgeList]
    """Parse a file. Any error that it raises becomes an `InputError` with the same cause, and the
    title is put before the result's `reading`."""
    suffixes: tuple[str, ...] = ()
    """A file with such a name is read in this format, sooner than as a table."""
    has_columns: bool = False
    """Whether `read` heeds the option `columns`."""
