"""Checking archives in another process, since a damaged file can hang or crash its reader."""

import faulthandler
import json
import os
import subprocess
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Literal, NamedTuple

from spectralgossip._base.errors import InputError
from spectralgossip._base.paths import PathLike, check_path
from spectralgossip.archive.damage import DamagedArchiveError, damage_error
from spectralgossip.archive.probe import PROBE

PATIENCE = 15
"""Seconds that opening a file, or reading one block of it, may take."""

_READY = "ready"
_READER = (
    "import json, sys; request = json.load(sys.stdin); sys.path[:] = request.pop('modules');"
    "from spectralgossip.archive.checking import _serve; _serve(**request)"
)


class ArchiveStatus(NamedTuple):
    """The state of an archive. One that is ``unchecked`` is missing, not ours, or too new."""

    file: str
    state: Literal["whole", "damaged", "unchecked"]
    message: str


def check_archives(
    paths: Sequence[PathLike], *, patience: float = PATIENCE
) -> Iterator[ArchiveStatus]:
    """Compare each archive with its digests. A reader that hangs or crashes counts as damage."""
    waiting = [str(check_path(path)) for path in paths]
    has_failed = False
    while waiting:
        with closing(_ask_reader(list(waiting), patience)) as findings:
            for finding in findings:
                waiting.pop(0)
                has_failed = False
                yield finding
        # The reader may have been suspended, or upset by an earlier file, so a file has two tries.
        if has_failed:
            file = waiting.pop(0)
            cause = f"the reader crashed, or was stuck for {patience:g} s"
            yield ArchiveStatus(file, "damaged", str(damage_error(file, cause)))
        has_failed = not has_failed


def _ask_reader(files: list[str], patience: float) -> Generator[ArchiveStatus, None, None]:
    request = json.dumps(
        {"modules": list(map(str, sys.path)), "files": files, "patience": patience}
    )
    command, pipe = [sys.executable, "-P", "-c", _READER], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
    ) as reader:
        assert reader.stdin and reader.stdout
        try:
            reader.stdin.write(request)
            reader.stdin.close()
            if reader.stdout.readline().strip() != _READY:
                raise InputError("the process that reads archives did not start: reinstall.")
            yield from (ArchiveStatus(*json.loads(line)) for line in reader.stdout)
        finally:
            reader.kill()


def _serve(files: list[str], patience: float) -> None:
    """Check files in the other process. Its watchdog is in C, and so ends even a loop in HDF5."""
    # Only this process needs xarray, which is slow to import.
    from spectralgossip.archive.reading import inspect_archive

    PROBE.is_needed = False  # This process has a watchdog of its own.

    def beat() -> None:
        faulthandler.dump_traceback_later(patience, exit=True)

    # A library's own printing must not get among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    print(_READY, file=answers)
    for file in files:
        beat()
        try:
            finding = ArchiveStatus(file, "whole", f"{inspect_archive(file, beat):,} digests match")
        except DamagedArchiveError as error:
            finding = ArchiveStatus(file, "damaged", str(error))
        except InputError as error:
            finding = ArchiveStatus(file, "unchecked", str(error))
        print(json.dumps(finding), file=answers)
