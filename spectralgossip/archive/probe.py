"""A trial opening of a NetCDF file in another process, before this one risks it.

HDF5 has no checksum on some of its structures. If one is damaged, the library may loop for ever, in
C and deaf to Ctrl-C, or crash. The other process imports only netCDF4, and stays for the next file.
"""

import atexit
import faulthandler
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

PATIENCE = 10
"""Seconds that one step of the trial may take."""

_STARTED = "started\n"
_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]);"
    "from spectralgossip.archive.probe import _serve; _serve()"
)


class Probe:
    """The other process, which is started when it is first needed, and again after a failure."""

    def __init__(self) -> None:
        self.is_needed = True
        self.forget()

    def forget(self) -> None:
        """Start afresh, as a fork must, since the process belongs to its parent."""
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None

    def fault_in(self, path: Path) -> str | None:
        """Why the file at this absolute path can't be opened, or None if it can."""
        if not self.is_needed:
            return None
        with self._lock:
            # A process that was suspended seems to have been stuck, so a file has two tries.
            return self._try(path) and self._try(path)

    def _try(self, path: Path) -> str | None:
        fault: str | None = f"the reader crashed, or was stuck for {PATIENCE:g} s"
        try:
            # A process that has gone since the last file is replaced.
            if not (self._hand_over(path) or self._hand_over(path)):
                # Python can't be started from here, as in an application that embeds it.
                self.is_needed = False
                return None
            if answer := self._answer():
                fault = json.loads(answer)
            return fault
        finally:
            if fault:
                self.stop()

    def stop(self) -> None:
        """End the process, if there is one."""
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def _hand_over(self, path: Path) -> bool:
        with suppress(OSError):
            self._process = self._process or _start()
            print(json.dumps([str(path), PATIENCE]), file=self._process.stdin, flush=True)
            if self._answer() == _STARTED:
                return True
        self.stop()
        return False

    def _answer(self) -> str:
        assert self._process and self._process.stdout
        return self._process.stdout.readline()


PROBE = Probe()
atexit.register(PROBE.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=PROBE.forget)


def _start() -> "subprocess.Popen[str]":
    modules = json.dumps([str(Path(entry).absolute()) for entry in sys.path])
    return subprocess.Popen(
        [sys.executable or "", "-P", "-c", _PROGRAM, modules],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        cwd=Path(sys.prefix),
        env=os.environ | {"HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
    )


def _serve() -> None:
    """Try each file that is named. The watchdog is in C, and so ends even a loop in HDF5."""
    # A library's own printing must not get among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    import netCDF4

    def beat() -> None:
        faulthandler.dump_traceback_later(patience, exit=True)

    for line in sys.stdin:
        path, patience = json.loads(line)
        answers.write(_STARTED)
        beat()
        fault = None
        try:
            with netCDF4.Dataset(path) as file:
                _visit(file, beat)
        except Exception as error:
            fault = " ".join(str(getattr(error, "strerror", None) or repr(error)).split())[:200]
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(fault), file=answers)


def _visit(group: Any, beat: Callable[[], None]) -> None:
    """Read all that describes a group, and the first value of each of its variables.

    An error is left for whoever asks for that item, since the others may still be of use.
    """
    group.set_auto_maskandscale(False)
    group.set_auto_chartostring(False)
    with suppress(Exception):
        vars(group)
    for variable in group.variables.values():
        beat()
        with suppress(Exception):
            vars(variable)
        with suppress(Exception):
            # Text of variable length is kept in the same heap as the links to dimensions.
            variable[... if variable.dtype is str else (0,) * variable.ndim]
    for inner in group.groups.values():
        _visit(inner, beat)
