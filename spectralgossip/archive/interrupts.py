"""Ctrl-C and SIGTERM, held back while xarray is inside a file.

Python raises a signal's exception once a long read or write has returned, which is just as xarray
is releasing its lock. The lock then stays taken, and closing the file waits on it for ever.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


@contextmanager
def deferred_interrupts() -> Iterator[None]:
    """Run the block to its end, and only then act on an interruption that came meanwhile.

    >>> previous = signal.signal(signal.SIGINT, lambda *_: print("interrupted"))
    >>> with deferred_interrupts():
    ...     signal.raise_signal(signal.SIGINT)
    ...     print("finished")
    finished
    interrupted
    >>> _ = signal.signal(signal.SIGINT, previous)
    """
    received: list[int] = []
    # Only the main thread is ever interrupted, and only by handlers written in Python.
    is_main = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, lambda number, frame: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if is_main and callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def deferred_unless_lazy(ds: xr.Dataset) -> AbstractContextManager[None]:
    """For writing `ds`. Dask works on other threads, perhaps for hours, and stays interruptible.

    >>> import xarray as xr
    >>> with deferred_unless_lazy(ds := xr.Dataset()):
    ...     ds.to_netcdf("empty.nc")
    """
    is_lazy = any(variable.chunks for variable in ds.variables.values())
    return nullcontext() if is_lazy else deferred_interrupts()
