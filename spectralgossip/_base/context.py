"""The threads that a call may use, and its progress bar.

A public call opens a context with `call_context`. The code below it asks the context for threads
and tells it of finished work, so neither is passed from function to function.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arguments import check_workers
from spectralgossip._base.errors import silencing
from spectralgossip._base.loading import load_libraries

Item = TypeVar("Item")

BLOCK_SIZE = 2**17
"""Values in a block: few enough to stay in cache, and enough that threads seldom want the GIL."""


class _Context(NamedTuple):
    threads: int | None = None
    shows_progress: bool = False
    advance: Callable[[int], None] | None = None


_current = ContextVar("spectralgossip", default=_Context())  # noqa: B039 (it is immutable)


@contextmanager
def _using(context: _Context) -> Iterator[None]:
    token = _current.set(context)
    try:
        yield
    finally:
        _current.reset(token)


def call_context(workers: object = None, progress: bool = False) -> AbstractContextManager[None]:
    """Run a block on `workers` threads, by default every core, and with a bar if `progress`.

    >>> with call_context(workers=3):
    ...     thread_count()
    3
    """
    if _current.get().threads is None:
        load_libraries()
    return _using(_Context(check_workers(workers), progress))


def thread_count() -> int:
    """The threads that the running call may use."""
    return _current.get().threads or check_workers(None)


@contextmanager
def progress_bar(total: int, unit: str = "slice") -> Iterator[None]:
    """Count `total` units of work, which the block reports through `advance_progress`.

    Only the outermost count is shown, on standard error. An inner one keeps its units out of it.
    """
    context = _current.get()
    if not context.shows_progress:
        with _using(context._replace(advance=None)):
            yield
        return
    # In a notebook without widgets, tqdm warns before it falls back on a bar of text.
    with silencing():
        from tqdm.auto import tqdm

    lock = threading.Lock()
    with tqdm(total=total, unit=unit, leave=False) as bar:

        def update(count: int) -> None:
            with lock:
                bar.update(count)

        with _using(context._replace(shows_progress=False, advance=update)):
            yield


def advance_progress(count: int = 1) -> None:
    """Tell the innermost `progress_bar` of finished units, from any thread of `parallel_for`."""
    if update := _current.get().advance:
        update(count)


def block_slices(count: int, size_of_item: int = 1) -> list[slice]:
    """Cut ``range(count)`` into slices of about `BLOCK_SIZE` values, at `size_of_item` an item."""
    step = max(1, BLOCK_SIZE // size_of_item)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def unravel_block(part: slice, shape: Sequence[int], new_axes: int = 0) -> list[NDArray[np.intp]]:
    """The indices of the `part` of a flattened array: an array for each axis, plus `new_axes`."""
    # The axes are added afterwards: NumPy 2.4 unravels a column of over 8192 numbers wrongly.
    indices = np.unravel_index(np.arange(part.start, part.stop), tuple(shape) or 1)
    return [index.reshape(-1, *(1,) * new_axes) for index in indices[: len(shape)]]


def parallel_for(task: Callable[[Item], None], items: Sequence[Item], workers: int = 0) -> None:
    """Call `task` on every item, on the context's threads, the caller's among them.

    An exception or Ctrl-C stops them all after their current item. Overflow is silent here: the
    caller looks at the result.
    """
    queue = iter(list(items))

    def work() -> None:
        try:
            with np.errstate(over="ignore", invalid="ignore", under="ignore"):
                for item in queue:
                    task(item)
        finally:
            # After an error, empty the queue, so that the other threads stop too.
            for _ in queue:
                pass

    helpers = min(workers or thread_count(), len(items)) - 1
    if helpers < 1:
        work()
        return
    with ThreadPoolExecutor(helpers) as pool:
        futures = [pool.submit(copy_context().run, work) for _ in range(helpers)]
        work()
    for future in futures:
        future.result()


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep matrix products on the thread that calls them, so that `workers` means what it says.

    The setting is the process's. Calls may overlap, so the last to leave restores what the first
    one found.
    """
    with _blas_lock:
        _blas_limits.append(_thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop().restore_original_limits()


@cache
def _thread_pools() -> Any:
    # The controller knows only the libraries that are loaded, and SciPy has a BLAS of its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
