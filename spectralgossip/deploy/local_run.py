"""The arithmetic of one node: its program's rule, run on flat rows with no checks."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from spectralgossip._base.errors import InputError, warn
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm
from spectralgossip.algorithms.messages import Array, Inbox, array_namespace
from spectralgossip.deploy.program import RESOLUTIONS, RULES, Program
from spectralgossip.faults import FAULTS


def needs_float64(rule: Algorithm) -> bool:
    """Whether its messages can't be rounded, as running sums can't."""
    return not FAULTS["bits"].is_in(rule.requirements.supported_faults)


def makes_up_for_loss(rule: Algorithm) -> bool:
    """Whether it keeps the mean when a message is lost, though the opposite one arrives."""
    return FAULTS["message_loss"].is_in(rule.advice.safe_faults)


class LocalRun:
    """One node's state, for rows of shape (1, size) that are `like` this one.

    Inertia amplifies rounding, so the state has at least 32 bits. The messages have the row's type,
    unless the rule `needs_float64` throughout.
    """

    def __init__(self, program: Program, like: Array) -> None:
        self.rule = RULES.get(program.rule) or ALGORITHMS.find(program.rule)
        # A program stores a step with several fields as a plain tuple.
        self.program = replace(program, steps=tuple(map(self.rule.step_from, program.steps)))
        xp = array_namespace(like)
        precision = xp.finfo(like.dtype)
        if program.is_fragile and precision.eps > RESOLUTIONS[program.dtype]:
            warn(
                f"{program.algorithm} was checked in {program.dtype}, and can diverge on values of "
                "less precision: make the programs with the dtype of the values."
            )
        self.state_type = xp.float32 if precision.bits < 32 else like.dtype
        self.sent_type = like.dtype
        if needs_float64(self.rule):
            self.state_type = self.sent_type = _float64_for(like, program.algorithm)
        empty = cast(like[:, :0], self.state_type, copy=True)
        self._phases = [
            NodeArcs(empty, *phase) for phase in zip(program.weights, program.sends, strict=True)
        ]

    def start(self, row: Array, first_phase: int = 0) -> None:
        """Begin with this value, which may be changed, in this round of the network's cycle."""
        self._first_phase = first_phase
        self.go_to(0)
        self.state = self.rule.start(cast(row, self.state_type), self.arcs)

    def go_to(self, n: int) -> None:
        """Stand at the start of round n, with the present state."""
        self.round, self.arcs = n, self._phases[(self._first_phase + n) % len(self._phases)]
        self._sent: Array | None = None

    def outgoing(self) -> Array:
        """What is sent in this round, as rounded: one row for all, or a row for each neighbour."""
        if self._sent is None:
            self._step = self.program.step(self.round)
            self._sent = cast(self.rule.send(self.state, self._step, self.arcs), self.sent_type)
        return self._sent

    def advance(self, rows: dict[int, Array], *, may_overwrite: bool) -> None:
        """End the round with the rows that came, by the senders' indices in rising order."""
        inbox = _Inbox(self.arcs, cast(self.outgoing(), self.state_type), rows, may_overwrite)
        self.state = self.rule.update(self.state, self._step, inbox)
        self.go_to(self.round + 1)
        if self.program.restart and self.round % self.program.restart == 0:
            self.state = self.rule.restarted(self.state, self.arcs)


def cast(array: Array, dtype: Any, *, copy: bool = False) -> Array:
    """The array in this type of its own library."""
    if not copy and array.dtype == dtype:
        return array
    return array_namespace(array).asarray(array, dtype=dtype, copy=copy or None)


def _float64_for(like: Array, algorithm: str) -> Any:
    """The type float64 of an array's library. Some refuse it, and JAX gives float32 instead."""
    with suppress(AttributeError, TypeError, ValueError):
        xp = array_namespace(like)
        dtype = xp.zeros(1, dtype=xp.float64, device=like.device).dtype
        if xp.finfo(dtype).bits == 64:
            return dtype
    raise InputError(
        f"{algorithm} sends running sums, which need float64, and the value's library has none on "
        "this device: give a NumPy array, use 'flows', or in JAX set jax_enable_x64."
    )


class NodeArcs:
    """One node's arcs in one round of the cycle, in the type and on the device of `like`."""

    def __init__(self, like: Array, weights: tuple[float, ...], sends: tuple[bool, ...]) -> None:
        self._like, self.weight_list = like, weights
        self.senders = [index for index, weight in enumerate(weights) if weight]
        self.receivers = [index for index, is_sent in enumerate(sends) if is_sent]
        self.weights, self.outgoing = self.column(weights), self.column(sends)

    def column(self, numbers: Any) -> Array:
        """An array on arcs, with one of these numbers for each."""
        rows, like = [[float(number)] for number in numbers], self._like
        return array_namespace(like).asarray(rows, dtype=like.dtype, device=like.device)

    def spread(self, on_nodes: Array) -> Array:
        shape = len(self.weight_list), on_nodes.shape[1]
        return array_namespace(on_nodes).broadcast_to(on_nodes, shape)

    def total(self, on_arcs: Array) -> Array:
        return array_namespace(on_arcs).sum(on_arcs, axis=0, keepdims=True)


class _Inbox(Inbox):
    """The rows that came, by the sender's index, and the node's `own` rows as they were sent."""

    arcs: NodeArcs

    def __init__(
        self, arcs: NodeArcs, own: Array, rows: dict[int, Array], may_overwrite: bool
    ) -> None:
        self.arcs, self._own, self._rows, self._may_overwrite = arcs, own, rows, may_overwrite

    @cached_property
    def messages(self) -> Array:
        indices, own = range(len(self.arcs.weight_list)), self._own[:1, :]
        rows = [cast(self._rows.get(index, own), own.dtype) for index in indices]
        return array_namespace(own).concat(rows, axis=0)

    @cached_property
    def heard(self) -> Array:
        return self.arcs.column(index in self._rows for index in range(len(self.arcs.weight_list)))

    def pull(self, x: Array, a: float, onto: Array | None = None, keep: float = 1.0) -> Array:
        """Both ends of a link form the same difference of rounded values, which keeps the mean.

        It never changes x: a sum onto x takes the place of the first difference.
        """
        if onto is not None and keep != 1:
            if onto is x:
                onto = keep * x
            else:
                onto *= keep
        for index, row in self._rows.items():
            row = cast(row, x.dtype)
            if self._may_overwrite:
                row -= self._own
            else:
                row = row - self._own
            row *= a * self.arcs.weight_list[index]
            if onto is None:
                onto = row
            elif onto is x:
                row += x
                onto = row
            else:
                onto += row
        return 0.0 * x if onto is None else onto
