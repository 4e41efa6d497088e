"""Ctrl-C and SIGTERM, held back while xarray is inside a file.

Python raises a signal's exception once a long read or write has returned, which is just as xarray
is releasing its lock. The lock then stays taken, and closing the file waits on it for ever.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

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


def write_to_a_stop(ds: xr.Dataset, write: Callable[..., Any]) -> None:
    """Call `write`, a writing method of `ds`. However it ends, no thread goes on with it.

    Dask may work for hours, and so stays interruptible. But its running tasks are waited for, or
    they would bring back the temporary file after it is removed.

    >>> import functools, xarray as xr
    >>> ds = xr.Dataset({"x": ("n", [1.0, 0.5])}).chunk(1)
    >>> write_to_a_stop(ds, functools.partial(ds.to_netcdf, "x.nc"))
    >>> xr.load_dataset("x.nc").x.values
    array([1. , 0.5])
    """
    is_lazy = any(variable.chunks for variable in ds.variables.values())
    with deferred_interrupts():
        rest = write(compute=not is_lazy)
    if is_lazy:
        import dask.system

        threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        with ThreadPoolExecutor(threads) as pool:
            rest.compute(pool=pool)
