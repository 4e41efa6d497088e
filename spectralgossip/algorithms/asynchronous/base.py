"""The interface of an algorithm on Poisson clocks: what two neighbours do in an exchange.

Each edge has a clock of rate 1, which activates it. An algorithm gives two plain functions,
`on_exchange` and `read_estimates`, on the state of one signal. The engine compiles them, with the
functions that they call, so they keep to what Numba knows and make no arrays. Nothing here imports
Numba.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from spectralgossip._base.arrays import Floats
from spectralgossip.algorithms.base import Algorithm, Requirements, Setting, State
from spectralgossip.faults.base import Effect
from spectralgossip.faults.batches import Levels, quantised


class Exchange(NamedTuple):
    """One activation of the edge (i, j), with i < j.

    `i_hears` and `j_hears` say which messages arrived. At least one did.
    """

    time: float
    edge: int
    i: int
    j: int
    i_hears: bool
    j_hears: bool
    row: int
    """Its row in the arrays of the `MessageDistortion`."""


class MessageDistortion(NamedTuple):
    """The `Distortion` of a batch of exchanges, as Numba takes it.

    Each array has a row for each exchange, and columns for the messages of i and of j. An empty
    one has no effect.
    """

    factors: Floats
    errors: Floats
    offsets: Floats
    levels: Levels


def transmit(
    distortion: MessageDistortion, row: int, of_i: float, of_j: float
) -> tuple[float, float]:
    """The message that a node receives minus the one that it sent: for i, and for j.

    A node knows how its own message was quantised, so quantisation alone leaves the two opposite.
    """
    factors, errors, offsets, levels = distortion
    if len(offsets):
        of_i = quantised(of_i, levels, offsets[row, 0])
        of_j = quantised(of_j, levels, offsets[row, 1])
    to_j, to_i = of_i, of_j
    if len(factors):
        to_j, to_i = to_j * factors[row, 0], to_i * factors[row, 1]
    if len(errors):
        to_j, to_i = to_j + errors[row, 0], to_i + errors[row, 1]
    return to_i - of_i, to_j - of_j


def _read_values(state: State, time: float, estimates: Floats) -> None:
    for v in range(len(estimates)):
        estimates[v] = state.x[v]


class AsynchronousAlgorithm(Algorithm):
    """Two neighbours act when their edge is activated: about once in a unit of time.

    The state of a signal is a `NamedTuple`. By default the estimates are its field ``x``.
    """

    requirements = Requirements(
        clock="poisson",
        can_restart=False,
        needs_symmetry=False,
        supported_faults={Effect.DROPS_BOTH_WAYS, Effect.DROPS_ONE_WAY, Effect.DISTORTS},
        fault_refusals={Effect.DELAYS: "an exchange takes no time"},
    )

    on_exchange: ClassVar[Callable[..., None]]
    """Given the state, an `Exchange` and the `MessageDistortion`, change the state."""
    read_estimates: ClassVar[Callable[..., None]] = staticmethod(_read_values)
    """Given the state, a time and an array, fill that with the estimates."""
    uses_time: ClassVar[bool] = True
    """Whether `on_exchange` reads the time of an exchange, which otherwise need not be drawn."""
    picks_its_links: ClassVar[bool] = False
    """Whether an activation only grants it an exchange, whose link and failure it draws itself."""

    @abstractmethod
    def initialiser(self, setting: Setting, seed: int) -> Callable[[Floats], State]:
        """The function from one signal's values to its state. What signals share is made once."""
