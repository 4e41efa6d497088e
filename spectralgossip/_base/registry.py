"""Registries: tables of algorithms, studies or formats by name, each imported on first use."""

import pkgutil
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar, cast

from spectralgossip._base.errors import unknown_name_error

Entry = TypeVar("Entry")


class Summarised(NamedTuple):
    """An entry's ``"module:attribute"``, and a line that help can show without importing it."""

    location: str
    summary: str


class Registry(Mapping[str, Entry]):
    """Entries by name. An entry may be given as ``"module:attribute"``, which imports nothing yet.

    `what` is the word for an entry in messages, and `aliases` are further names for entries.

    >>> means = Registry("mean", {"geometric-mean": "statistics:geometric_mean"})
    >>> means.find("Geometric_Mean")([2, 8])
    4.0
    """

    def __init__(
        self,
        what: str,
        entries: Mapping[str, Entry | str | Summarised],
        aliases: Mapping[str, str] = {},
    ) -> None:
        self.what, self._aliases = what, aliases
        self.entries: dict[str, Entry | str] = {}
        self.summaries: dict[str, str] = {}
        for name, entry in entries.items():
            if isinstance(entry, Summarised):
                self.register(name, entry.location, entry.summary)
            else:
                self.register(name, entry)

    def register(self, name: str, entry: Entry | str, summary: str = "") -> None:
        """Add an entry."""
        self.entries[name], self.summaries[name] = entry, summary

    def name_of(self, spelling: object) -> str:
        """The name that a user means, in any case and with ``_`` for ``-``."""
        text = spelling.strip().lower() if isinstance(spelling, str) else ""
        for name in (self._aliases.get(text, text), text.replace("_", "-")):
            if name in self.entries:
                return name
        raise unknown_name_error(self.what, spelling, self.entries)

    def find(self, spelling: object) -> Entry:
        """The entry that a user means."""
        return self[self.name_of(spelling)]

    def __getitem__(self, name: str) -> Entry:
        entry = self.entries[name]
        return cast("Entry", pkgutil.resolve_name(entry) if isinstance(entry, str) else entry)

    def __contains__(self, name: object) -> bool:
        return name in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)
