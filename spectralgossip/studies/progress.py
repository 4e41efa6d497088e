"""The progress bar of a long call."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, shown: bool, unit: str = "slice") -> Iterator[Callable[[int], None]]:
    """A function that counts finished units, from any thread, on standard error if `shown`."""
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    lock = threading.Lock()
    with tqdm(total=total, unit=unit, leave=False) as bar:

        def advance(count: int) -> None:
            with lock:
                bar.update(count)

        yield advance
