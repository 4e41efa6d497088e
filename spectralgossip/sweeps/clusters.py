"""Where the parts are computed: in this process, on a local Dask cluster, or on a running one."""

from __future__ import annotations

import logging
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING, Any

from spectralgossip._base.arguments import check_count, check_workers
from spectralgossip._base.context import advance_progress
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.limits import MAX_WORKERS
from spectralgossip.archive.blocks import deferred_interrupts
from spectralgossip.archive.destinations import require_extra

if TYPE_CHECKING:
    from spectralgossip.sweeps.parts import Part

# Shorter than Dask's own 30 s, so that a mistyped address is reported soon.
_SECONDS_TO_CONNECT = 10
# Dask has its workers return freed memory to the kernel at once, which slows each part by half.
_TRIM_THRESHOLD = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
_RESUME = "then run the same command, which goes on from the finished parts"


class Executor:
    """A context that makes parts. A cluster is started or joined only once there is work for it.

    Args:
        workers: Threads for each part. None is every core, or one on a cluster.
        cluster: The number of processes in a ``distributed.LocalCluster``.
        scheduler: The address of a running Dask scheduler.

    Attributes:
        threads_per_part: The threads on which one part is computed.
        local_threads: The threads for the rest, which this process does itself.

    >>> Executor(cluster=2).threads_per_part, Executor(workers=3).is_distributed
    (1, False)
    """

    def __init__(
        self, workers: object = None, cluster: object = None, scheduler: str | None = None
    ) -> None:
        if cluster is not None and scheduler is not None:
            raise InputError("--cluster starts a cluster and --scheduler joins one: give only one.")
        if not (scheduler is None or (isinstance(scheduler, str) and scheduler.strip())):
            raise InputError(f"{quoted(scheduler)} is no scheduler: write it like tcp://host:8786.")
        self.processes = 1 if cluster is None else check_count(cluster, "cluster", 1, MAX_WORKERS)
        self.is_distributed = cluster is not None or scheduler is not None
        if self.is_distributed:
            require_extra("a cluster", "dask", "distributed")
        self.local_threads = check_workers(workers)
        is_single_threaded = self.is_distributed and workers is None
        self.threads_per_part = 1 if is_single_threaded else self.local_threads
        self._scheduler, self._stack = scheduler, ExitStack()
        self._client: Any = None

    def __enter__(self) -> Executor:
        return self

    def __exit__(self, *failure: object) -> None:
        self._client = None
        self._stack.close()

    def make(self, parts: Sequence[Part]) -> None:
        """Make all the `parts`."""
        if not self.is_distributed:
            for part in parts:
                part.make()
                advance_progress()
        elif parts:
            self._distribute(parts)

    def _distribute(self, parts: Sequence[Part]) -> None:
        from distributed import as_completed

        self._client = self._client or self._connect()
        # The largest n goes first, so that no worker ends with a long part alone.
        ordered = sorted(parts, key=lambda part: -part.task.reach)
        with _reporting_cluster_failure():
            futures = self._client.map(_make, ordered, pure=False)
            for future in as_completed(futures, loop=self._client.loop):
                future.result()
                advance_progress()

    def _connect(self) -> Any:
        import dask
        from distributed import Client

        self._stack.enter_context(_silent_logs())
        self._stack.enter_context(dask.config.set({_TRIM_THRESHOLD: None}))
        target = self._scheduler or self._start_cluster()
        try:
            timeout = {"timeout": _SECONDS_TO_CONNECT} if self._scheduler else {}
            return self._stack.enter_context(Client(target, set_as_default=False, **timeout))
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {quoted(self._scheduler)}: check the address, or "
                "start one with 'dask scheduler'."
            ) from error

    def _start_cluster(self) -> Any:
        from distributed import LocalCluster

        self._stack.enter_context(_main_script_not_rerun())
        with deferred_interrupts(), _sigint_blocked():
            cluster = LocalCluster(
                n_workers=self.processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            return self._stack.enter_context(cluster)


def _make(part: Part) -> None:
    part.make()


@contextmanager
def _silent_logs() -> Iterator[None]:
    """Silence Dask, which logs at length each failure that we report in one line."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


@contextmanager
def _main_script_not_rerun() -> Iterator[None]:
    """Keep new worker processes from running the user's script again, as they would by default.

    `multiprocessing` does not import a main module whose spec has the name ``__main__``.
    """
    script = sys.modules["__main__"]
    spec, script.__spec__ = getattr(script, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        script.__spec__ = spec


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT for the threads and processes that start in the block.

    A terminal sends Ctrl-C to the workers too, and each would print a traceback. They are stopped
    by this process instead.
    """
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            from multiprocessing import resource_tracker

            # It frees the semaphores of a cluster that was too slow to stop, and need not say so.
            sys.warnoptions.append("ignore:resource_tracker")
            stack.callback(sys.warnoptions.pop)
            resource_tracker.ensure_running()  # If it started in the block, it would lift the mask.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


@contextmanager
def _reporting_cluster_failure() -> Iterator[None]:
    """Turn the failures of a cluster into an `InputError` that says how to go on."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise InputError(
            f"one part ended every worker that tried it: give them more memory, {_RESUME}."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise InputError(f"the scheduler has gone: start it again, {_RESUME}.") from error
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"the cluster can't run a part ({quoted(str(error), 100)}): install "
            f"spectralgossip[distributed] for the scheduler and every worker, {_RESUME}."
        ) from error
