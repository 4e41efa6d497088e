"""Checking archives under a `Watchdog`, since a damaged file can hang or crash its reader."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, check_path
from spectralgossip.archive.damage import damage_error
from spectralgossip.archive.watchdog import ReaderFailedError, ReaderUnavailableError, Watchdog

PATIENCE = 15
"""Seconds that opening a file, or reading one block of it, may take. A block is up to 134 MB."""


class ArchiveStatus(NamedTuple):
    """The state of an archive, true if whole. An ``unchecked`` one is missing or not ours, say."""

    file: str
    state: Literal["whole", "damaged", "unchecked"]
    message: str

    def __bool__(self) -> bool:
        return self.state == "whole"


def check_archives(
    paths: Sequence[PathLike], *, patience: float = PATIENCE
) -> Iterator[ArchiveStatus]:
    """Compare each archive with its digests. A reader that hangs or crashes counts as damage."""
    files = [str(check_path(path)) for path in paths]
    # Only the child imports the reader, and with it xarray, which is slow to load.
    watchdog = Watchdog("spectralgossip.archive.reading:archive_state")
    try:
        for file in files:
            try:
                state, message = watchdog.run(file, patience)
            except ReaderFailedError as error:
                state, message = "damaged", str(damage_error(file, str(error)))
            yield ArchiveStatus(file, state, message)
    except ReaderUnavailableError:
        raise InputError("the process that reads archives did not start: reinstall.") from None
    finally:
        watchdog.stop()
