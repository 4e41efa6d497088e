"""Reading files in a child process, which is ended if the reader hangs.

HDF5 has no checksum on some of its structures. If one is damaged, the library may crash, or loop
for ever in C, where Ctrl-C can't reach it. So a risky read runs in a child, under `faulthandler`'s
timer, which is also in C. The two processes exchange one line of JSON each way for each file.
"""

import faulthandler
import json
import os
import pkgutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

_READY = "ready\n"
_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]);"
    "from spectralgossip.archive.watchdog import _serve; _serve(sys.argv[2])"
)

# The seconds allowed between two heartbeats. It is set only in a child process.
_timeout: float | None = None


class ReaderFailedError(Exception):
    """The child crashed, hung or raised an error on a file. The message is the cause."""


class ReaderUnavailableError(Exception):
    """The child can't be started, as in an application that embeds Python."""


class Watchdog:
    """A child process that calls one function on files. It starts when it is first needed.

    Args:
        task: The function, as ``"module:name"``. It takes a path and returns data for JSON.
        options: Further arguments of `subprocess.Popen`.
    """

    _child: "subprocess.Popen[str] | None"

    def __init__(self, task: str, **options: Any) -> None:
        self._task, self._options = task, options
        self._unusable_programs: set[str] = set()
        self.forget()

    def run(self, path: str, timeout: float) -> Any:
        """Return the task's result, allowing it `timeout` seconds between two `heartbeat` calls."""
        with self._lock:
            # A child that was suspended, or upset by an earlier file, fails too: so try twice.
            with suppress(ReaderFailedError):
                return self._attempt(path, timeout)
            return self._attempt(path, timeout)

    def stop(self) -> None:
        """End the child, if there is one."""
        child, self._child = self._child, None
        if child:
            with suppress(OSError), child:
                child.kill()

    def forget(self) -> None:
        """Drop the child without ending it. A fork must, since the child is its parent's."""
        self._lock = threading.Lock()
        self._child = None

    def _attempt(self, path: str, timeout: float) -> Any:
        reply: dict[str, Any] = {"error": f"the reader crashed, or was stuck for {timeout:g} s"}
        try:
            if self._child is None or self._child.poll() is not None:
                self._start()
            assert self._child
            with suppress(OSError):
                print(json.dumps([path, timeout]), file=self._child.stdin, flush=True)
            if line := self._read_line():
                reply = json.loads(line)
        finally:
            # After a failure or Ctrl-C, the child's state is unknown.
            if "error" in reply:
                self.stop()
        if "error" in reply:
            raise ReaderFailedError(reply["error"])
        return reply["result"]

    def _start(self) -> None:
        self.stop()
        modules = json.dumps([str(Path(entry).absolute()) for entry in sys.path])
        # In an application that embeds Python, this may be the application: start it only once.
        program = sys.executable or ""
        if program in self._unusable_programs:
            raise ReaderUnavailableError
        with suppress(OSError):
            self._child = subprocess.Popen(
                [program, "-P", "-c", _PROGRAM, modules, self._task],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                **self._options,
            )
        if self._child is None or self._read_line() != _READY:
            self._unusable_programs.add(program)
            raise ReaderUnavailableError

    def _read_line(self) -> str:
        assert self._child and self._child.stdout
        return self._child.stdout.readline()


def is_watched() -> bool:
    """Whether this process is the child of a `Watchdog`."""
    return _timeout is not None


def heartbeat() -> None:
    """Restart the timer, to show that a read is making progress. Only a child has a timer."""
    if _timeout is not None:
        faulthandler.dump_traceback_later(_timeout, exit=True)


def _serve(task_name: str) -> None:
    """The child's main loop: run the task on each file that the parent names."""
    global _timeout
    # A library's own printing must not get among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    task = pkgutil.resolve_name(task_name)
    replies.write(_READY)
    for line in sys.stdin:
        path, _timeout = json.loads(line)
        heartbeat()
        try:
            reply = {"result": task(path)}
        except Exception as error:
            cause = str(getattr(error, "strerror", None) or repr(error))
            reply = {"error": " ".join(cause.split())[:200]}
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(reply), file=replies)
