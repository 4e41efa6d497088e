"""A trial opening of a NetCDF file under a `Watchdog`, before this process risks it.

The child imports only netCDF4, and stays for the next file, so that a trial is quick.
"""

import atexit
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4

from spectralgossip.archive.watchdog import (
    ReaderFailedError,
    ReaderUnavailableError,
    Watchdog,
    heartbeat,
    is_watched,
)

TIMEOUT = 10
"""Seconds that one step of the trial may take. On a sound file it takes milliseconds."""

# The child outlives a call. So it holds no file's lock and no user's folder, and has a session of
# its own, where Ctrl-C at the terminal does not reach it.
_WATCHDOG = Watchdog(
    "spectralgossip.archive.probe:_open_on_trial",
    cwd=sys.prefix,
    env=os.environ | {"HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"},
    start_new_session=True,
)
atexit.register(_WATCHDOG.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_WATCHDOG.forget)


def failure_to_open(path: Path) -> str | None:
    """Why the file at this absolute path can't be opened, or None if it can or no trial can run."""
    if is_watched():
        return None
    try:
        with suppress(ReaderUnavailableError):
            _WATCHDOG.run(str(path), TIMEOUT)
    except ReaderFailedError as error:
        return str(error)
    return None


def _open_on_trial(path: str) -> None:
    with netCDF4.Dataset(path) as file:
        _visit(file)


def _visit(group: Any) -> None:
    """Read the metadata of a group, and the first value of each of its variables.

    An error is left for whoever asks for that item, since the others may still be of use.
    """
    group.set_auto_maskandscale(False)
    group.set_auto_chartostring(False)
    with suppress(Exception):
        vars(group)
    for variable in group.variables.values():
        heartbeat()
        with suppress(Exception):
            vars(variable)
        with suppress(Exception):
            # Text of variable length is kept in the same heap as the links to dimensions.
            variable[... if variable.dtype is str else (0,) * variable.ndim]
    for inner in group.groups.values():
        _visit(inner)
