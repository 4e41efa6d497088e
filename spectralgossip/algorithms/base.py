"""What an algorithm is: how a node's state starts, is updated and gives an estimate.

In each round the engine calls `Algorithm.send`, lets a channel deliver the messages, and calls
`Algorithm.update`. What takes knowledge of the whole network is worked out beforehand, by
`Algorithm.schedule`. So an algorithm knows nothing of topologies, faults or datasets, and its
rounds can run on a single device, for which this module imports no SciPy.
"""

from __future__ import annotations

import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS, SAFEST
from spectralgossip.algorithms.messages import Arcs, Array, Inbox
from spectralgossip.faults.faults import KINDS, NO_FAULTS, Faults

if TYPE_CHECKING:
    from spectralgossip.networks.network import Network
    from spectralgossip.polynomials.base import Polynomial, Steps

State: TypeAlias = tuple[Array, ...]
"""What the nodes remember, as arrays on nodes or on arcs. The first is their values."""

CLOCKS = {"rounds": "in rounds", "poisson": "on Poisson clocks"}
"""When nodes act, and how a sentence says so."""

_FIRST_BATCH = 1024
# A user's recurrence may bear any other name, and then wins over the built-in algorithm.
_RESERVED = ("chebyshev", "fitted", "optimal")


@dataclass(frozen=True)
class Setting:
    """What an algorithm may know in advance: α and β, and any network with its faults."""

    chosen_alpha: float | None = None
    beta: float = 0.0
    finite: Network | None = None
    faults: Faults = NO_FAULTS
    clock: str | None = None
    """One of `CLOCKS`, or None if each algorithm keeps its own."""
    restarts: bool = False
    """Whether restarts are asked for."""

    @property
    def network(self) -> Network:
        """The network, for an algorithm that `needs_spectrum`."""
        assert self.finite is not None
        return self.finite

    @property
    def alpha(self) -> float:
        """The α that was chosen, or else half the network's spectral dimension."""
        chosen = self.chosen_alpha
        return self.network.spectral_dimension / 2 if chosen is None else chosen

    @cached_property
    def fault_kinds(self) -> tuple[str, ...]:
        """The keys of the faults in force. A link whose own rate of failure is 1 is ``dead``."""
        if not self.faults.active:
            return ()
        from spectralgossip.faults.link_rates import kinds_on  # It imports SciPy.

        return kinds_on(self.faults, self.network)

    @property
    def is_directed(self) -> bool:
        """Whether some link carries messages one way only."""
        return self.finite is not None and self.finite.is_directed

    @property
    def is_changing(self) -> bool:
        """Whether the network differs from round to round."""
        return self.finite is not None and bool(self.finite.phases)


class Algorithm(ABC):
    """A way for nodes to average their values."""

    name: str
    uses_alpha: ClassVar[bool] = False
    """Whether it depends on α, so that its results on a lattice have that dimension."""
    uses_beta: ClassVar[bool] = False
    needs_spectrum: ClassVar[bool] = False
    """Whether it must know the eigenvalues of W, and so runs only where there is a gap."""
    is_local: ClassVar[bool] = True
    """Whether a node needs nothing but its neighbours' messages."""
    sends_on_arcs: ClassVar[bool] = False
    """Whether each neighbour gets a message of its own, so that `send` gives an array on arcs."""
    has_steps_on_arcs: ClassVar[bool] = False
    """Whether each link is told something of its own in each round, which no `Program` holds."""
    low_precision_fallback: ClassVar[str | None] = None
    """If rounding coarser than float64's can ruin it, the algorithm that then takes its place."""
    clock: ClassVar[str] = "rounds"
    asynchronous_variant: ClassVar[str | None] = None
    """Where the algorithm of the same name for the other clock is, as ``module:attribute``."""
    needs_positions: ClassVar[bool] = False
    needs_symmetry: ClassVar[bool] = True
    """Whether it rests on W_ij = W_ji, and so can't take degree weights."""
    runs_directed: ClassVar[bool] = False
    runs_changing: ClassVar[bool] = False
    can_restart: ClassVar[bool] = True
    """Whether the estimates always have the right mean, so that it can start afresh from them."""
    cannot_bear: ClassVar[Mapping[str, str]] = {}
    """For each of the `KINDS` of fault under which it is refused, the reason as a clause."""

    def schedule(self, setting: Setting, count: int) -> Iterator[Any]:
        """For each of `count` rounds, the *step*: what all nodes are told. By default it is n."""
        return iter(range(count))

    def start(self, x: Array, arcs: Arcs) -> State:
        """The state of nodes that hold the values x. It may keep x, and change it later."""
        return (x,)

    def restarted(self, state: State, arcs: Arcs) -> State:
        """The state of nodes that start afresh: by default they keep only their estimates."""
        return self.start(self.estimate(state), arcs)

    def send(self, state: State, step: Any, arcs: Arcs) -> Array:
        """What the nodes tell their neighbours: by default their values."""
        return state[0]

    def update(self, state: State, step: Any, inbox: Any) -> State:
        """The next state, given the round's `Inbox`. It may reuse the arrays of this one."""
        raise NotImplementedError(f"{self.name} does not run in rounds")

    def estimate(self, state: State) -> Array:
        """What each node takes the mean to be."""
        return state[0]

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return self.name

    @property
    def rounds(self) -> int | None:
        """How many rounds it can run without a restart, or None if there is no limit."""
        return None

    def on(self, clock: str | None) -> Algorithm:
        """Its form for this clock, if it has two."""
        if self.asynchronous_variant is None or clock in (None, self.clock):
            return self
        other: Algorithm = pkgutil.resolve_name(self.asynchronous_variant)
        return other

    def unsupported_reason(self, setting: Setting) -> str | None:
        """Why it can't run in this setting, as the end of a sentence. It may add a remedy."""
        if setting.finite is None:
            if self.needs_spectrum or not isinstance(self, PolynomialAlgorithm):
                return "runs only on a finite network: use 'jacobi' or 'simple', or give a network"
            return None
        if setting.clock not in (None, self.clock):
            return f"runs {CLOCKS[self.clock]}, and the clock is {setting.clock!r}: leave it out"
        if setting.is_changing and not self.runs_changing:
            return "needs the same links in every round, and this network changes"
        if setting.is_directed and not (self.runs_directed or setting.is_changing):
            return "needs links that work both ways, and this network is directed"
        if self.needs_symmetry and setting.network.weights == "degree":
            return "needs a symmetric W, which degree weights don't give: use Metropolis weights"
        positions = setting.network.positions
        if self.needs_positions and (positions is None or not math.isfinite(positions.sum())):
            return (
                "needs the position of every node, and the network lacks "
                f"{'them' if positions is None else 'some'}: give the nodes attributes x and y"
            )
        for kind in (kind for kind in setting.fault_kinds if kind in self.cannot_bear):
            return f"can't run with {KINDS[kind]}, as {self.cannot_bear[kind]}"
        return None

    def require(self, setting: Setting) -> None:
        """Refuse a setting in which it can't run, and name an algorithm that can."""
        if unsupported_reason := self.unsupported_reason(setting):
            remedy = "" if setting.finite is None else suggestion(setting)
            raise InputError(f"{self.name} {unsupported_reason}.{remedy}")

    def caution(self, setting: Setting) -> str | None:
        """A warning about a setting in which it does run, as a whole sentence."""
        return None

    def is_safe(self, setting: Setting) -> bool:
        """Whether it is known to reach the true mean there, as nearly as any distortion allows."""
        return not setting.faults.active

    def mixing_time(self, setting: Setting) -> float | None:
        """Roughly the rounds in which its error falls by a factor e on perfect links, if known."""
        return None

    def least_pace(self, setting: Setting) -> float:
        """A lower bound on `mixing_time`, which needs no search for an eigenvalue."""
        return 0.0

    def span_needed(self, setting: Setting, values: Array) -> float:
        """The size of the messages that must not be cut off: by default that of the values."""
        return float(max(values.max(), -values.min()))

    def describe(self) -> object:
        """Plain data that tells it from any other algorithm."""
        return self.name


class PolynomialAlgorithm(Algorithm):
    """x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1}, so that x_n is a polynomial of W on x_0."""

    is_first_order: ClassVar[bool] = False
    """Whether it has no inertia. It then diffuses, and is stable on an asymmetric filter too."""
    needs_symmetry = False

    @abstractmethod
    def steps(self, setting: Setting, count: int) -> Steps:
        """The coefficients of the first `count` rounds. A longer table starts with a shorter."""

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        """P_n for each n in `degrees`, as the Fourier engine takes them."""
        from spectralgossip.polynomials.base import Polynomial  # It imports SciPy.

        degrees = [int(n) for n in degrees]
        steps = self.steps(setting, max(degrees))
        return [Polynomial(steps.first(n)) for n in degrees]

    def schedule(self, setting: Setting, count: int) -> Iterator[tuple[float, float]]:
        """The pairs (a, c). They are worked out in growing batches, as a run may stop early."""
        done = 0
        while done < count:
            a, _, c = self.steps(setting, min(count, max(_FIRST_BATCH, 4 * done)))
            yield from zip(map(float, a[done:]), map(float, c[done:]), strict=True)
            done = len(a)

    def start(self, x: Array, arcs: Arcs) -> State:
        """The values and, with inertia, their last change."""
        return (x,) if self.is_first_order else (x, 0.0 * x)

    def update(self, state: State, step: tuple[float, float], inbox: Inbox) -> State:
        """x + a (W x − x) + c (x − x_prev), which keeps the mean however a and c are rounded."""
        x, (a, c) = state[0], step
        if len(state) == 1:
            return (inbox.pull(x, a, x),)
        change = inbox.pull(x, a, state[1], c)
        x += change
        return x, change


def fastest_unbiased(setting: Setting, values: Array | None = None) -> Algorithm | None:
    """The fastest algorithm that reaches the true mean in this setting, if there is one.

    Given the `values`, it prefers one whose messages fit in the span of the quantisation.
    """
    offered = (ALGORITHMS[name].on(setting.clock) for name in SAFEST)
    safe = [
        each for each in offered if not each.unsupported_reason(setting) and each.is_safe(setting)
    ]
    if len(safe) > 1 and values is not None and (span := setting.faults.span):
        safe = [each for each in safe if each.span_needed(setting, values) <= span] or safe
    if len(safe) < 2 or setting.is_directed or setting.is_changing:
        return next(iter(safe), None)
    best, least = safe[0], safe[0].mixing_time(setting) or 0
    for each in safe[1:]:
        is_rival = each.clock == best.clock and (each.can_restart or not setting.restarts)
        may_win = is_rival and each.least_pace(setting) < least
        if may_win and (mixing_time := each.mixing_time(setting)) and mixing_time < least:
            best, least = each, mixing_time
    return best


def default_algorithm(setting: Setting, values: Array | None = None) -> Algorithm | None:
    """The network's own algorithm, or ``fitted``; or if that is unsafe, `fastest_unbiased`."""
    first = ALGORITHMS[setting.network.default_algorithm or "fitted"]
    is_fine = not first.unsupported_reason(setting) and first.is_safe(setting)
    return first if is_fine else fastest_unbiased(setting, values)


def suggestion(setting: Setting) -> str:
    """A sentence to end a refusal with, which names an algorithm that works if there is one."""
    if other := default_algorithm(setting):
        return f" The algorithm {other.name!r} works here."
    if setting.clock == "poisson" and (
        other := default_algorithm(replace(setting, clock="rounds"))
    ):
        return f" Use rounds, where the algorithm {other.name!r} works."
    return ""


def as_algorithm(spec: str | Algorithm) -> Algorithm:
    """The algorithm that a name stands for. A user's `Recurrence` stands for itself.

    >>> as_algorithm("Jacobi").uses_alpha
    True
    """
    if not isinstance(spec, Algorithm):
        return ALGORITHMS.find(spec)
    if spec.name in _RESERVED and spec != ALGORITHMS[spec.name]:
        raise InputError(
            f"{spec.name!r} is a built-in algorithm: give the Recurrence another name."
        )
    return spec
