"""Ctrl-C and SIGTERM end a command promptly, wherever it is, and leave no unfinished file."""

import _thread
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from spectralgossip._base.paths import run_pending_cleanups

GRACE = 1.5
"""Seconds that a command has to unwind by itself, within the 3 s that the manual promises."""


def status_after(number: int) -> int:
    """The exit status that a shell gives to a command that this signal has ended."""
    return 128 + number


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """Let SIGTERM raise, as Ctrl-C does, and end the process if the block is slow to unwind.

    Python raises only once compiled code has returned, which in an eigensolver may take minutes.
    But it writes the signal's number to a socket at once, where a thread waits for it.
    """

    def stop(number: int, frame: Any) -> NoReturn:
        raise SystemExit(status_after(number))

    def watch() -> None:
        with receiver:
            while received := receiver.recv(1):
                if received[0] in (signal.SIGINT, signal.SIGTERM) and not has_ended.wait(GRACE):
                    run_pending_cleanups()
                    os._exit(status_after(received[0]))

    has_ended, (receiver, sender) = threading.Event(), socket.socketpair()
    sender.setblocking(False)
    # `load_libraries` imports everything at once if `threading` counts a second thread, which would
    # slow each command's start. So this thread is started below that module.
    _thread.start_new_thread(watch, ())
    handler, wakeup = signal.signal(signal.SIGTERM, stop), signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        has_ended.set()
        signal.set_wakeup_fd(wakeup)
        signal.signal(signal.SIGTERM, handler)
        sender.close()
