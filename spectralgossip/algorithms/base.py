"""The interface of an algorithm: how a node's state starts, is updated and gives an estimate.

In each round the engine calls `Algorithm.send`, lets a channel deliver the messages, and calls
`Algorithm.update`. Anything that needs knowledge of the whole network is computed beforehand, by
`Algorithm.schedule`. So the update knows nothing of topologies, faults or datasets, and can run on
a small device. For that reason this module does not import SciPy.
"""

from __future__ import annotations

import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.messages import Arcs, Array, Inbox
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import AllowedFaults, Effect
from spectralgossip.faults.faults import NO_FAULTS, Faults

if TYPE_CHECKING:
    from spectralgossip.networks.network import Network
    from spectralgossip.polynomials.base import Polynomial, Steps
    from spectralgossip.polynomials.coefficient_limits import CoefficientLimits
    from spectralgossip.polynomials.limit_equation import LimitEquation

State: TypeAlias = Any
"""What the nodes remember: an algorithm's own `NamedTuple` of arrays on nodes or on arcs."""

CLOCKS = {"rounds": "in rounds", "poisson": "on Poisson clocks"}
"""The names of the clocks, each with the phrase for it in a message."""

ANALYSED_ROUNDS = 2**13 + 1
"""The most rounds that are read to find the limits of an iteration's coefficients."""

# A table of this many rounds takes well under a millisecond, and is enough for most runs.
_FIRST_BATCH = 1024
# This list never grows: a user's recurrence may have any other algorithm's name, and then wins.
_RESERVED_NAMES = ("chebyshev", "fitted", "optimal")


@dataclass(frozen=True)
class Setting:
    """What an algorithm may know in advance: α and β, and any network with its faults."""

    chosen_alpha: float | None = None
    beta: float = 0.0
    network: Network | Any = None
    """None on a lattice. It is typed so that an algorithm which needs one may use it unchecked."""
    faults: Faults = NO_FAULTS
    clock: str | None = None
    """One of `CLOCKS`, or None if each algorithm keeps its own."""
    restarts: bool = False
    """Whether restarts are asked for."""
    moving: bool = False
    """Whether the nodes' own values change during the run."""

    @property
    def alpha(self) -> float:
        """The α that was chosen, or else half the network's spectral dimension."""
        chosen = self.chosen_alpha
        return self.network.spectral_dimension / 2 if chosen is None else chosen

    @cached_property
    def fault_kinds(self) -> tuple[str, ...]:
        """The keys of the faults in force. A link whose own rate of failure is 1 is ``dead``."""
        if self.network is None or not self.faults.active:
            return self.faults.active
        from spectralgossip.faults.faulty_network import FaultyNetwork  # It imports SciPy.

        return FaultyNetwork(self.network, self.faults).checked_names()

    @property
    def is_directed(self) -> bool:
        """Whether some link carries messages one way only."""
        return self.network is not None and self.network.is_directed

    @property
    def is_changing(self) -> bool:
        """Whether the network differs from round to round."""
        return self.network is not None and bool(self.network.phases)


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """What an algorithm needs from the setting and from the engine, and what it allows."""

    clock: str = "rounds"
    """The one of `CLOCKS` on which it runs."""
    uses_alpha: bool = False
    """Whether it depends on α, so that its results on a lattice have that dimension."""
    uses_beta: bool = False
    needs_spectrum: bool = False
    """Whether it must know the eigenvalues of W, and so runs only where there is a gap."""
    needs_positions: bool = False
    needs_symmetry: bool = True
    """Whether it relies on W_ij = W_ji, and so can't take degree weights."""
    runs_directed: bool = False
    runs_changing: bool = False
    """Whether it runs on a time-varying network."""
    is_local: bool = True
    """Whether a node needs nothing but its neighbours' messages."""
    sends_on_arcs: bool = False
    """Whether each neighbour gets a message of its own, so that `send` gives an array on arcs."""
    has_steps_on_arcs: bool = False
    """Whether a step has a number for each arc, which a node's `Program` can't hold."""
    can_restart: bool = True
    """Whether the estimates always have the right mean, so that it can start afresh from them."""
    follows_moving_mean: bool = False
    """Whether it has `Algorithm.with_new_values`, by which the nodes' own values may change."""
    supported_faults: AllowedFaults = frozenset(Effect)
    """The faults under which it may be run, by effect or by name. Any other is refused."""
    fault_refusals: Mapping[Effect | str, str] = field(default_factory=dict)
    """For a fault or an effect that is not supported, the reason as a clause."""

    def unmet_reason(self, setting: Setting) -> str | None:
        """The first requirement that a setting with a network fails, as the end of a sentence."""
        if setting.clock not in (None, self.clock):
            return f"runs {CLOCKS[self.clock]}, and the clock is {setting.clock!r}: leave it out"
        if setting.moving and not self.follows_moving_mean:
            return "can't follow a moving mean"
        if setting.is_changing and not self.runs_changing:
            return "needs the same links in every round, and this network changes"
        # Whatever bears a W that changes needs only that each W keeps the mean.
        takes_any_w = self.runs_changing and setting.network.is_doubly_stochastic
        if setting.is_directed and not (self.runs_directed or takes_any_w):
            return "needs links that work both ways, and this network is directed"
        if self.needs_symmetry and setting.network.weights == "degree":
            return "needs a symmetric W, which degree weights don't give: use Metropolis weights"
        positions = setting.network.positions
        if self.needs_positions and (positions is None or not math.isfinite(positions.sum())):
            return (
                "needs the position of every node, and the network lacks "
                f"{'them' if positions is None else 'some'}: give the nodes attributes x and y"
            )
        for name in setting.fault_kinds:
            fault = FAULTS[name]
            if not fault.is_in(self.supported_faults):
                reason = self.fault_refusals.get(name) or self.fault_refusals.get(fault.effect)
                return f"can't run with {fault.label}, as {reason or 'it was not made for that'}"
        return None


class Advice:
    """What is known of how well an algorithm does. `selection` reads it to choose among them.

    These defaults claim only that it finds the mean on perfect links.
    """

    rank: ClassVar[float] = math.inf
    """Among algorithms that are equally fast under faults, that of the least rank is chosen."""
    low_precision_fallback: ClassVar[str | None] = None
    """If rounding coarser than float64's can ruin it, the algorithm that then takes its place."""
    safe_faults: ClassVar[AllowedFaults] = frozenset()
    """The faults under which it reaches the true mean, by effect or by name."""

    def is_safe(self, setting: Setting) -> bool:
        """Whether it is known to reach the true mean there, as nearly as any distortion allows."""
        return all(FAULTS[name].is_in(self.safe_faults) for name in setting.fault_kinds)

    def mixing_time(self, setting: Setting) -> float | None:
        """Roughly the rounds in which its error falls by a factor e on perfect links, if known."""
        return None

    def least_mixing_time(self, setting: Setting) -> float:
        """A lower bound on `mixing_time` that is cheap, as it needs no eigenvalue."""
        return 0.0

    def span_needed(self, setting: Setting, values: Array) -> float:
        """The size of its largest message, which quantisation must not clip."""
        return float(max(values.max(), -values.min()))

    def caution(self, setting: Setting) -> str | None:
        """A warning about a setting in which it does run, as a whole sentence."""
        return None


def mixing_time_for(gap: float) -> float:
    """The rounds in which an error that shrinks by 1 − gap in each of them falls by a factor e."""
    # The bounds keep the time finite at a gap of 0, and positive at a gap of 1.
    return -1 / math.log1p(-min(max(gap, 1e-16), 0.9))


class Values(NamedTuple):
    """The state of nodes that remember nothing but their values."""

    x: Array


class Algorithm(ABC):
    """A rule by which nodes average their values.

    A subclass gives `update`, and overrides `start`, `send`, `estimate` and `schedule` where the
    defaults don't fit. Its state is a `NamedTuple`, whose field ``x`` those defaults read.
    """

    name: str
    requirements: ClassVar[Requirements] = Requirements()
    advice: ClassVar[Advice] = Advice()
    step_type: ClassVar[type | None] = None
    """The `NamedTuple` that `schedule` yields, if any. A node rebuilds its steps with it."""
    asynchronous_variant: ClassVar[str | None] = None
    """The algorithm of the same name for Poisson clocks, as ``module:attribute``."""

    def schedule(self, setting: Setting, count: int) -> Iterator[Any]:
        """The *step* of each of `count` rounds: the parameters that all nodes use. By default n."""
        return iter(range(count))

    def settling_rounds(self, setting: Setting) -> int:
        """If it can't restart, the length of a `schedule` whose last step may repeat for ever."""
        return 1

    def step_from(self, numbers: Sequence[Any]) -> Any:
        """A step again, from the plain numbers that a node's program keeps of it."""
        return numbers if self.step_type is None else self.step_type(*numbers)

    def start(self, x: Array, arcs: Arcs) -> State:
        """The state of nodes that hold the values x. It may keep x, and change it later."""
        return Values(x)

    def send(self, state: State, step: Any, arcs: Arcs) -> Array:
        """What the nodes tell their neighbours: by default their values."""
        return state.x

    def update(self, state: State, step: Any, inbox: Any) -> State:
        """The next state, given the round's `Inbox`. It may reuse the arrays of this one."""
        raise NotImplementedError(f"{self.name} does not run in rounds")

    def estimate(self, state: State) -> Array:
        """What each node takes the mean to be: by default its value."""
        return state.x

    def restarted(self, state: State, arcs: Arcs) -> State:
        """The state of nodes that start afresh: by default they keep only their estimates."""
        return self.start(self.estimate(state), arcs)

    def with_new_values(self, state: State, x: Array) -> State:
        """The state of nodes whose own values have become x, which it may keep but not change."""
        raise NotImplementedError(f"{self.name} can't follow a moving mean")

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return self.name

    @property
    def rounds(self) -> int | None:
        """How many rounds it can run without a restart, or None if there is no limit."""
        return None

    def describe(self) -> object:
        """Plain data that tells it from any other algorithm."""
        return self.name

    def on(self, clock: str | None) -> Algorithm:
        """Its variant for this clock if it has one, and otherwise itself."""
        if self.asynchronous_variant is None or clock in (None, self.requirements.clock):
            return self
        variant: Algorithm = pkgutil.resolve_name(self.asynchronous_variant)
        return variant

    def unsupported_reason(self, setting: Setting) -> str | None:
        """Why it can't run in this setting, as the end of a sentence, or None if it can."""
        if setting.network is not None:
            return self.requirements.unmet_reason(setting)
        if self.requirements.needs_spectrum or not isinstance(self, PolynomialAlgorithm):
            return "runs only on a finite network: use 'jacobi' or 'simple', or give a network"
        return None


class PolynomialStep(NamedTuple):
    """The coefficients of one round, x + a (W x − x) + c (x − x_prev)."""

    a: float
    c: float


class StepWithMemory(NamedTuple):
    """A `PolynomialStep` with the further term e (x − W x_prev)."""

    a: float
    c: float
    e: float


class ValuesWithMomentum(NamedTuple):
    """The state of a second-order iteration."""

    x: Array
    change: Array
    """x − x_prev."""


class ValuesWithMemory(NamedTuple):
    """The state of an iteration with the term W x_prev, which then needs no second exchange."""

    x: Array
    change: Array
    pull: Array
    """W x_prev − x_prev, as the last round's messages gave it."""


class PolynomialAlgorithm(Algorithm):
    """x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1} − e_n W x_{n−1}: a polynomial of W on x_0.

    A subclass gives only `steps`. On degree weights the engine adds `RatioConsensus`.
    """

    requirements = Requirements(needs_symmetry=False)
    step_type: ClassVar[type | None] = PolynomialStep
    is_first_order: ClassVar[bool] = False
    """Whether every c_n is 0. It then diffuses, and is stable on an asymmetric filter too."""

    @abstractmethod
    def steps(self, setting: Setting, count: int) -> Steps:
        """The coefficients of the first `count` rounds. A longer table starts with a shorter."""

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        """P_n for each n in `degrees`, as the Fourier engine takes them."""
        from spectralgossip.polynomials.base import Polynomial  # It imports SciPy.

        degrees = [int(n) for n in degrees]
        steps = self.steps(setting, max(degrees))
        return [Polynomial(steps.first(n)) for n in degrees]

    def coefficient_limits(self, setting: Setting) -> CoefficientLimits:
        """Where its coefficients tend."""
        from spectralgossip.polynomials.coefficient_limits import CoefficientLimits

        return CoefficientLimits(self.steps(setting, self.analysed_rounds))

    @property
    def analysed_rounds(self) -> int:
        """The rounds from whose coefficients their limits are extrapolated."""
        return min(ANALYSED_ROUNDS, self.rounds or ANALYSED_ROUNDS)

    def limit_equation(self, setting: Setting) -> LimitEquation:
        """The equation that its iterates tend to, on a lattice."""
        return self.coefficient_limits(setting).equation

    def schedule(self, setting: Setting, count: int) -> Iterator[Any]:
        """The rows of `steps`. They are computed in growing batches, as a run may stop early."""
        done = 0
        while done < count:
            a, _, c, *e = self.steps(setting, min(count, max(_FIRST_BATCH, 4 * done)))
            # A round must know whether the next has an e, so the last waits for the next batch.
            stop = count if len(a) == count else len(a) - 1
            columns = (map(float, column[done:stop]) for column in (a, c, *e))
            yield from map(StepWithMemory if e else PolynomialStep, *columns)
            done = stop

    def step_from(self, numbers: Sequence[float]) -> PolynomialStep | StepWithMemory:
        """The step (a, c) or (a, c, e)."""
        return PolynomialStep(*numbers) if len(numbers) == 2 else StepWithMemory(*numbers)

    def start(self, x: Array, arcs: Arcs) -> Values | ValuesWithMomentum:
        """The values, at rest."""
        return Values(x) if self.is_first_order else ValuesWithMomentum(x, 0.0 * x)

    def update(self, state: State, step: PolynomialStep | StepWithMemory, inbox: Inbox) -> State:
        """x + a (W x − x) + c (x − x_prev), which keeps the mean however a and c are rounded."""
        x = state.x
        if self.is_first_order:
            return Values(inbox.pull(x, step.a, x))
        if isinstance(step, StepWithMemory):
            pull = inbox.pull(x, 1.0)
            change = (step.c + step.e) * state.change + step.a * pull
            if isinstance(state, ValuesWithMemory):
                change -= step.e * state.pull
            return ValuesWithMemory(x + change, change, pull)
        change = inbox.pull(x, step.a, state.change, step.c)
        x += change
        return ValuesWithMomentum(x, change)


def as_algorithm(spec: str | Algorithm) -> Algorithm:
    """The algorithm that a name stands for. A user's `Recurrence` stands for itself.

    >>> as_algorithm("Jacobi").requirements.uses_alpha
    True
    """
    if not isinstance(spec, Algorithm):
        return ALGORITHMS.find(spec)
    if spec.name in _RESERVED_NAMES and spec != ALGORITHMS[spec.name]:
        raise InputError(
            f"{spec.name!r} is a built-in algorithm: give the Recurrence another name."
        )
    return spec
