"""`mpi_average`: a `Node` on each rank, with MPI as the transport."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.messages import Array, array_namespace
from spectralgossip.deploy.node import Node, checked_value
from spectralgossip.deploy.program import DTYPES, Program

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from spectralgossip.algorithms.base import Algorithm
    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
    from spectralgossip.readers.networks import NetworkLike

Result = TypeVar("Result")

_DEFAULT_TOLERANCE = 1e-6


@fill_docstring
def mpi_average(
    value: float | Array,
    network: NetworkLike | Program,
    *,
    tolerance: float | None = 1e-6,
    comm: Intracomm | None = None,
    n: int | None = None,
    algorithm: str | Algorithm | None = None,
    recurrence: RecurrenceLike | None = None,
    alpha: float | None = None,
    beta: float = 0.0,
    restart: int | None = None,
) -> float | Array:
    """This rank's estimate of the mean of all the ranks' values. Every rank must call it.

    Rank k is the k-th node of the `network`. Rank 0 makes the `programs`, from its own arguments
    and for the type of the values, and hands them out. To average many times, make them once, and
    pass each rank its own `Program` in the network's place. That fixes the rounds, so any argument
    that would shape them is ignored, with a warning.

    Args:
        value: This rank's number or array, of the same shape and type on every rank. An array of
            another library than NumPy travels through the host's memory.
        network: $network It may also be this rank's own `Program`.
        tolerance: The error to reach from any values, relative to the first. The default gives way
            to `n`, and to the resolution of the values' type if that is coarser.
        comm: The communicator, by default ``COMM_WORLD``. Its size must be the number of nodes.
        n: Run so many rounds, unless a `tolerance` other than the default is met first.
        algorithm: A polynomial one such as fitted, fitted-exact, chebyshev or simple; or flows or
            push-sum. By default it is fitted, or on a directed or changing network one that suits.
        recurrence: $recurrence
        alpha: $network_alpha
        beta: $beta
        restart: $restart

    Returns:
        The estimate, with the value's shape, type, library and device.

    Raises:
        InputError: On every rank, if the input on any of them is bad; or if mpi4py is missing. A
            rank that fails during the rounds aborts the job.

    Example:
        >>> import spectralgossip as sg
        >>> sg.deploy.mpi_average(np.ones(1000), "ring:4")  # doctest: +SKIP
    """
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "mpi_average needs mpi4py and an MPI library: install spectralgossip[mpi], and mpich "
            "if the machine has no MPI."
        ) from error

    def make_programs(dtype: str) -> list[Program]:
        from spectralgossip.deploy.planning import programs  # Only rank 0 needs SciPy.

        made = programs(
            network,
            n,
            algorithm=algorithm,
            recurrence=recurrence,
            alpha=alpha,
            beta=beta,
            # Left to itself, `programs` lowers the default to what the type can resolve.
            tolerance=None if tolerance == _DEFAULT_TOLERANCE else tolerance,
            restart=restart,
            dtype=dtype,
        )
        _require_ranks(len(made), ranks.size)
        return list(made.values())

    def warn_of_ignored(program: Program) -> None:
        is_ignored = {
            "n": n not in (None, program.rounds),
            "tolerance": tolerance not in (None, _DEFAULT_TOLERANCE),
            "algorithm": algorithm not in (None, program.algorithm),
            "recurrence": recurrence is not None,
            "alpha": alpha is not None,
            "beta": beta != 0,
            "restart": restart not in (None, program.restart),
        }
        if names := ", ".join(name for name, ignored in is_ignored.items() if ignored):
            warn(
                f"the program runs its own {program.rounds:,} rounds of {program.algorithm}, and "
                f"ignores {names}: give that to deploy.programs instead."
            )

    # A communicator of our own keeps these messages apart from the caller's.
    ranks = (MPI.COMM_WORLD if comm is None else comm).Dup()
    try:
        own = _collectively(ranks, lambda: _host_array(value))
        is_given = isinstance(network, Program)
        _require_alike(ranks, "values of one shape and type", f"{own.dtype} {own.shape}")
        _require_alike(ranks, "one kind of network", "a program" if is_given else "a network")
        program: Any = network
        if is_given:
            _collectively(ranks, lambda: warn_of_ignored(program))
        elif ranks.size == 1 and _names_one_node(network):
            return _like_value(value, own.copy()[()])
        else:
            made = _collectively(
                ranks, lambda: None if ranks.rank else make_programs(own.dtype.name)
            )
            program = ranks.scatter(made)
        _require_alike(ranks, "programs that were made together", f"the plan {program.plan}")
        _require_ranks(program.node_count, ranks.size)
        rank_of = {label: rank for rank, label in enumerate(ranks.allgather(program.node))}
        if len(rank_of) < ranks.size:
            raise InputError("two ranks have the same node's program: give each its own.")
        mean = _run_rounds(_collectively(ranks, lambda: Node(program, own)), ranks, rank_of)
    finally:
        ranks.Free()
    return _like_value(value, mean)


def _names_one_node(network: object) -> bool:
    """Whether it is text such as ``ring:1``, which only a job of one rank may give."""
    from spectralgossip.networks.generators import names_one_node  # It imports SciPy.

    return isinstance(network, str) and names_one_node(network)


def _like_value(value: Any, mean: Any) -> float | Array:
    """The mean as a number or as an array of the value's library."""
    if isinstance(value, int | float) and not isinstance(value, np.generic):
        return float(mean)
    if _is_foreign(value):
        return array_namespace(value).asarray(np.asarray(mean), device=value.device)
    return mean


def _is_foreign(value: Any) -> bool:
    """Whether it is an array of another library than NumPy."""
    return hasattr(value, "__dlpack__") and not isinstance(value, np.ndarray)


def _host_array(value: Any) -> Any:
    own = np.from_dlpack(value, device="cpu") if _is_foreign(value) else value
    array = checked_value(own, "float64")
    if array.dtype.name not in DTYPES:
        raise InputError(f"its value is {array.dtype}: give one of {', '.join(DTYPES)}.")
    return array


def _collectively(ranks: Intracomm, action: Callable[[], Result]) -> Result:
    """The result of `action`. If it fails on any rank, all raise, and so none is left waiting."""
    result, failure = None, None
    try:
        result = action()
    except Exception as error:
        failure = error
    for rank, message in enumerate(ranks.allgather(failure and (str(failure) or repr(failure)))):
        if message:
            raise InputError(f"on rank {rank}, {message}") from failure
    return result  # type: ignore[return-value]


def _require_alike(ranks: Intracomm, what: str, own: str) -> None:
    """Raise an error on all ranks unless they all give the same description `own`."""
    first, *others = ranks.allgather(own)
    for rank, other in enumerate(others, start=1):
        if other != first:
            raise InputError(f"rank 0 has {first}, and rank {rank} has {other}: give them {what}.")


def _require_ranks(nodes: int, ranks: int) -> None:
    if nodes != ranks:
        raise InputError(
            f"the network has {nodes:,} nodes, and the number of ranks is {ranks:,}: start the job "
            f"with mpiexec -n {nodes}, or give a network of {ranks} nodes."
        )


def _run_rounds(node: Node, ranks: Intracomm, rank_of: dict[Any, int]) -> Array:
    """Run all the rounds. A rank that fails now could tell no other, so it ends the whole job."""
    buffers: dict[Any, Any] = {}
    try:
        while not node.is_done:
            messages, senders = node._send_without_copy(), node.senders
            for label in set(senders) - buffers.keys():
                buffers[label] = node._empty_message()
            requests = [ranks.Irecv(_bytes(buffers[label]), rank_of[label]) for label in senders]
            requests += [ranks.Isend(_bytes(x), rank_of[label]) for label, x in messages.items()]
            for request in requests:
                request.Wait()
            rows = node._rows_by_index({label: buffers[label] for label in senders})
            node._update(rows, may_overwrite=True)
    except BaseException:
        traceback.print_exc()
        ranks.Abort(1)
    return node.estimate


def _bytes(array: Any) -> Any:
    """MPI has no type for float16, so every message travels as bytes."""
    return np.asarray(array).reshape(-1).view(np.uint8)
