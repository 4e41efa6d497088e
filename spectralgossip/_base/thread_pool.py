"""Threads that stand by between the steps of a loop, which are too brief to start new ones for."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from spectralgossip._base.context import thread_count


class ThreadPool(ThreadPoolExecutor):
    """The context's threads, the caller's among them, for the length of a ``with`` block.

    >>> with ThreadPool() as crew:
    ...     crew.results([lambda: 1, lambda: 2])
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
