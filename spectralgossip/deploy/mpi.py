"""`mpi_average`: one checked average over MPI."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.deploy.averager import Averager, checked
from spectralgossip.deploy.program import Program
from spectralgossip.deploy.transports import MpiTransport
from spectralgossip.deploy.values import Value, dtype_name

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from spectralgossip.algorithms.base import Algorithm
    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
    from spectralgossip.readers.networks import NetworkLike

_DEFAULT_TOLERANCE = 1e-6


@fill_docstring
def mpi_average(
    value: Value,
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
) -> Value:
    """This rank's estimate of the mean of all the ranks' values. Every rank must call it.

    It makes an `Averager` and calls it once, so every call plans the rounds and checks the values
    of all ranks. To average many times, keep an `Averager`.

    Args:
        value: This rank's number, array or mapping of arrays, of one shape and type on all ranks.
        network: $network It may also be this rank's own `Program`, which fixes the rounds. Any
            argument that would shape them is then ignored, with a warning.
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
        >>> import numpy as np
        >>> import spectralgossip as sg
        >>> sg.deploy.mpi_average(np.ones(1000), "ring:4")  # doctest: +SKIP
    """
    transport = MpiTransport(comm)
    averager = Averager(
        network,
        n,
        transport=transport,
        algorithm=algorithm,
        recurrence=recurrence,
        alpha=alpha,
        beta=beta,
        # Left to itself, `programs` lowers the default to what the type can resolve.
        tolerance=None if tolerance == _DEFAULT_TOLERANCE else tolerance,
        restart=restart,
        dtype=transport.collectively(lambda: dtype_name(checked(value)[0].dtype)),
    )
    return averager(value)
