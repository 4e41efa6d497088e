"""What carries an `Averager`'s messages: the interface, and its forms for MPI and PyTorch."""

from __future__ import annotations

import os
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np

from spectralgossip._base.errors import InputError

Result = TypeVar("Result")
Parcels: TypeAlias = Sequence[tuple[int, np.ndarray]]
"""Ranks, each with a contiguous array of float64, float32 or int16."""

# PyTorch tells these messages from the caller's by this tag.
_TAG = 0x5347


class Transport(ABC):
    """A group of processes. Only `exchange` is needed once they have agreed on their work."""

    rank: int
    size: int
    launcher: str
    """The command that starts a job, up to the number of its processes."""

    @abstractmethod
    def allgather(self, item: Any) -> list[Any]:
        """The small Python objects of all the ranks."""

    @abstractmethod
    def scatter(self, items: list[Any] | None) -> Any:
        """This rank's item, of those that rank 0 gives."""

    @abstractmethod
    def exchange(self, outgoing: Parcels, incoming: Parcels) -> None:
        """Send the `outgoing` arrays, and fill the `incoming` ones. It waits for no other rank."""

    def abort(self) -> NoReturn:
        """End the job. By default this process exits, and its launcher ends the others."""
        os._exit(1)

    def collectively(self, action: Callable[[], Result]) -> Result:
        """The result of `action`. If it fails on any rank, all raise, so none is left waiting."""
        result, failure = None, None
        try:
            result = action()
        except Exception as error:
            failure = error
        for rank, message in enumerate(self.allgather(failure and (str(failure) or repr(failure)))):
            if message:
                raise InputError(f"on rank {rank}, {message}") from failure
        return result  # type: ignore[return-value]


class MpiTransport(Transport):
    """mpi4py, on a copy of the communicator, which keeps these messages from the caller's."""

    launcher = "mpiexec -n"

    def __init__(self, group: Any) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(
                "averaging over MPI needs mpi4py and an MPI library: install spectralgossip[mpi], "
                "and mpich if the machine has no MPI."
            ) from error
        group = MPI.COMM_WORLD if group is None else group
        if not isinstance(group, MPI.Intracomm) or group == MPI.COMM_NULL:
            raise InputError("the group must be an MPI communicator that this rank belongs to.")
        self._comm, self._wait_for_all = group.Dup(), MPI.Request.Waitall
        weakref.finalize(self, self._comm.free)  # MPI has only a few thousand communicators.
        self.rank, self.size = group.rank, group.size

    def allgather(self, item: Any) -> list[Any]:
        return self._comm.allgather(item)

    def scatter(self, items: list[Any] | None) -> Any:
        return self._comm.scatter(items)

    def exchange(self, outgoing: Parcels, incoming: Parcels) -> None:
        comm, requests = self._comm, []
        if len(outgoing) == len(incoming) == 1:  # With one peer a round, one call does it all.
            ((receiver, sent),), ((sender, heard),) = outgoing, incoming
            comm.Sendrecv(sent, receiver, 0, heard, sender)
            return
        for rank, array in incoming:
            requests.append(comm.Irecv(array, rank))
        for rank, array in outgoing:
            requests.append(comm.Isend(array, rank))
        self._wait_for_all(requests)

    def abort(self) -> NoReturn:
        self._comm.Abort(1)


class TorchTransport(Transport):
    """``torch.distributed``, on a process group that carries tensors in the host's memory."""

    launcher = "torchrun --nproc-per-node"

    def __init__(self, group: Any) -> None:
        try:
            import torch.distributed
        except ImportError as error:
            raise InputError(
                "the transport 'torch' needs PyTorch: install spectralgossip[torch]."
            ) from error
        self._dist, self._tensor = torch.distributed, torch.from_numpy
        if not self._dist.is_initialized():
            raise InputError("there is no process group: call init_process_group first.")
        self._group: Any = self._dist.group.WORLD if group is None else group
        if not isinstance(self._group, self._dist.ProcessGroup):
            raise InputError("the group must be a process group that this rank belongs to.")
        if "cpu:" not in self._dist.get_backend_config(self._group):
            raise InputError(
                "the values travel through the host's memory, which this group's backend can't "
                "reach: give group=torch.distributed.new_group(backend='gloo')."
            )
        self.rank, self.size = self._group.rank(), self._group.size()

    def allgather(self, item: Any) -> list[Any]:
        items = [None] * self.size
        self._dist.all_gather_object(items, item, self._group)
        return items

    def scatter(self, items: list[Any] | None) -> Any:
        own = [None]
        self._dist.scatter_object_list(own, items, group=self._group, group_src=0)
        return own[0]

    def exchange(self, outgoing: Parcels, incoming: Parcels) -> None:
        group, tensor = self._group, self._tensor
        requests = [group.recv([tensor(array)], rank, _TAG) for rank, array in incoming]
        requests += [group.send([tensor(array)], rank, _TAG) for rank, array in outgoing]
        for request in requests:
            request.wait()


TRANSPORTS: dict[str, Callable[[Any], Transport]] = {"mpi": MpiTransport, "torch": TorchTransport}
