"""A pool of threads for the steps of a loop, which are too brief to start new threads for."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from spectralgossip._base.context import thread_count


class ThreadPool(ThreadPoolExecutor):
    """A pool of the call's `thread_count` threads, of which the calling thread is one.

    >>> with ThreadPool() as pool:
    ...     pool.results([lambda: 1, lambda: 2])
    [1, 2]
    """

    def __init__(self) -> None:
        self._size = thread_count()
        super().__init__(max(1, self._size - 1))

    def results(self, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """What each task returns. They are begun in order, by whichever thread is free."""
        results, queue = [None] * len(tasks), iter(range(len(tasks)))

        def work() -> None:
            for index in queue:
                results[index] = tasks[index]()

        helpers = [self.submit(work) for _ in range(min(self._size, len(tasks)) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return results
