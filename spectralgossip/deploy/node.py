"""A `Node`: one program and one value, with no transport."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, Setting
from spectralgossip.algorithms.messages import Array, Inbox, array_namespace
from spectralgossip.deploy.program import RULES, Program
from spectralgossip.faults import FAULTS
from spectralgossip.faults.faults import Faults

_LOSSY = Setting(faults=Faults(message_loss=0.5))


def precisions(rule: Algorithm, xp: Any, dtype: Any) -> tuple[Any, Any]:
    """The types of a node's state and of its messages, for values of this type.

    Inertia amplifies rounding, so the state has at least 32 bits. A rule whose messages can't be
    quantised, such as running sums, has 64 throughout.
    """
    if not FAULTS["bits"].is_in(rule.requirements.supported_faults):
        return xp.float64, xp.float64
    return xp.float32 if xp.finfo(dtype).bits < 32 else dtype, dtype


class Node:
    """One node of a network. In each round, carry what `send` gives, and hand `receive` what came.

    The node knows nothing of the transport. It runs the same algorithm code as the simulation, and
    imports no SciPy, xarray or Numba. Leave out a message that is lost. Only ``flows`` and
    ``push-sum`` make up for it, so a node of any other algorithm warns at its first loss.

    Args:
        program: This node's `Program`, from `programs` or from `Program.from_json`.
        value: What this node contributes to the mean: a number, or an array of PyTorch or of any
            library that follows the array API. The `estimate` and the messages keep its type.

    Raises:
        InputError: If `program` is no `Program`, or if `value` is empty, masked, or anything but
            finite real numbers.

    Example:
        >>> import spectralgossip as sg
        >>> programs = sg.deploy.programs("path:3", tolerance=1e-9)
        >>> nodes = {label: Node(programs[label], value) for label, value in enumerate([3, 0, 9])}
        >>> while not nodes[0].is_done:
        ...     sent = {label: node.send() for label, node in nodes.items()}
        ...     for label, node in nodes.items():
        ...         node.receive({other: sent[other][label] for other in node.senders})
        >>> [round(node.estimate, 6) for node in nodes.values()]
        [4.0, 4.0, 4.0]
    """

    def __init__(self, program: Program, value: float | Array) -> None:
        if not isinstance(program, Program):
            raise InputError(
                f"{quoted(program)} is not a Program: take one node's from deploy.programs, or "
                "from Program.from_json."
            )
        self.program = program
        self.round = 0
        """The number of rounds that are over."""
        self._rule = RULES.get(program.rule) or ALGORITHMS.find(program.rule)
        self._is_number = isinstance(value, int | float) and not isinstance(value, np.generic)
        value = np.asarray(value, float) if self._is_number else value
        value = checked_value(value, program.dtype)
        self._xp, self._dtype, self._shape = array_namespace(value), value.dtype, tuple(value.shape)
        if program.is_fragile and self._xp.finfo(value.dtype).bits < np.finfo(program.dtype).bits:
            warn(
                f"{program.algorithm} was checked in {program.dtype}, and can diverge on values of "
                "less precision: make the programs with the dtype of the values."
            )
        state_type, self._sent_type = precisions(self._rule, self._xp, value.dtype)
        x = self._xp.reshape(self._cast(value, state_type, copy=True), (1, -1))
        self._phases = [
            _Arcs(x, *phase) for phase in zip(program.weights, program.sends, strict=True)
        ]
        self._index_of = {label: index for index, label in enumerate(program.neighbours)}
        self._state = self._rule.start(x, self._phases[0])
        self._sent: Array | None = None
        self._warns_of_loss = not self._rule.advice.is_safe(_LOSSY)

    @property
    def estimate(self) -> float | Array:
        """What this node now takes the mean to be, in the shape and the type of its value."""
        x = self._rule.estimate(self._state)
        return self._like_value(self._cast(x, self._dtype, copy=True))

    @property
    def is_done(self) -> bool:
        """Whether the program's rounds are over."""
        return self.round >= self.program.rounds

    @property
    def senders(self) -> list[Hashable]:
        """The neighbours that send to this node in this round."""
        return [label for label, index in self._index_of.items() if self._arcs.weight_list[index]]

    def send(self) -> dict[Hashable, float | Array]:
        """This round's messages. Asking again in the same round gives the same ones.

        Returns:
            A mapping from the label of each neighbour that gets a message to that message. It has
            the value's shape, unless the algorithm adds a number of its own, and is then flat.

        Raises:
            InputError: If the program's rounds are over.

        Example:
            >>> import spectralgossip as sg
            >>> Node(sg.deploy.programs("path:3", 5)[1], 7.0).send()
            {0: 7.0, 2: 7.0}
        """
        return self._messages(self._cast(self._outgoing_rows(), self._sent_type, copy=True))

    def receive(self, messages: Mapping[Hashable, float | Array]) -> None:
        """End the round: update the estimate with the messages that came.

        Args:
            messages: A mapping from the label of each of the `senders` to what its `send` gave for
                this node. Leave out a message that was lost.

        Raises:
            InputError: If a message is from a node that is not among the `senders`, has the wrong
                shape, or is not finite; or if the rounds are over. The node is then unchanged.

        Example:
            >>> import spectralgossip as sg
            >>> node = Node(sg.deploy.programs("path:3", 5, algorithm="simple")[1], 0.0)
            >>> node.receive({0: 3.0, 2: 9.0})
            >>> node.round, node.estimate
            (1, 4.0)
        """
        if not isinstance(messages, Mapping):
            raise InputError(f"messages must map neighbours to messages, not {quoted(messages)}.")
        rows = self._rows_by_index(messages)
        for label, message in messages.items():
            if _is_masked(message) or not self._xp.all(
                self._xp.isfinite(rows[self._index_of[label]])
            ):
                raise InputError(
                    f"node {quoted(self.program.node)} got a message from {quoted(label)} with a "
                    "NaN, infinite or masked entry, which would reach every node: have it sent "
                    "again, or leave it out as lost."
                )
        if self._warns_of_loss and (
            lost := [each for each in self.senders if each not in messages]
        ):
            warn(
                f"node {quoted(self.program.node)} got no message from {quoted(lost)} in round "
                f"{self.round}. {self.program.algorithm} does not make up for that, so the nodes "
                "may agree on a wrong mean: deliver every message, or make the programs with the "
                "algorithm 'flows' or 'push-sum'."
            )
            self._warns_of_loss = False
        self._update(rows, may_overwrite=False)

    def _send_without_copy(self) -> dict[Hashable, Any]:
        """Like `send`, for a transport that is done with the messages before the next update."""
        return self._messages(self._outgoing_rows())

    def _empty_message(self) -> Array:
        return self._xp.empty(
            self._message_shape(self._outgoing_rows().shape[1]), dtype=self._sent_type
        )

    @property
    def _arcs(self) -> _Arcs:
        return self._phases[self.round % len(self._phases)]

    def _step(self) -> Any:
        """This round's step. A program stores a step with several fields as a plain tuple."""
        return self._rule.step_from(self.program.step(self.round))

    def _outgoing_rows(self) -> Array:
        """What is sent in this round, as rounded: one row for all, or a row for each neighbour."""
        if self.is_done:
            raise InputError(
                f"the program's {self.program.rounds:,} rounds are over: read the estimate, or "
                "make programs with a larger n."
            )
        if self._sent is None:
            sent = self._rule.send(self._state, self._step(), self._arcs)
            self._sent = self._cast(sent, self._sent_type)
        return self._sent

    def _messages(self, rows: Array) -> dict[Hashable, Any]:
        return {
            label: self._like_value(rows[index if self._rule.requirements.sends_on_arcs else 0, :])
            for label, index in self._index_of.items()
            if self._arcs.sends[index]
        }

    def _rows_by_index(self, messages: Mapping[Hashable, Any]) -> dict[int, Array]:
        """The checked messages as rows, by the sender's index among the neighbours."""
        own = self._outgoing_rows()[:1, :]
        return dict(self._incoming_row(label, message, own) for label, message in messages.items())

    def _update(self, rows: dict[int, Array], *, may_overwrite: bool) -> None:
        own, state_type = self._outgoing_rows()[:1, :], self._arcs.weights.dtype
        inbox = _Inbox(self._arcs, self._cast(own, state_type), rows, may_overwrite)
        self._state = self._rule.update(self._state, self._step(), inbox)
        self.round += 1
        self._sent, restart = None, self.program.restart
        if restart and self.round % restart == 0:
            self._state = self._rule.restarted(self._state, self._arcs)

    def _incoming_row(self, label: Hashable, message: Any, own: Array) -> tuple[int, Array]:
        """The neighbour's index, and its message as a row like the one that this node sent."""
        index, name = self._index_of.get(label), f"node {quoted(self.program.node)}"
        if index is None or not self._arcs.weight_list[index]:
            raise InputError(
                f"{name} got a message from {quoted(label)}, which is not a neighbour that sends "
                f"to it in round {self.round}: those are {quoted(self.senders)}."
            )
        try:
            row = self._xp.asarray(message, dtype=self._arcs.weights.dtype, device=own.device)
        except (TypeError, ValueError, RuntimeError):
            row = None
        expected = self._message_shape(own.shape[1])
        if row is None or message is None or tuple(row.shape) != expected:
            found = quoted(message) if row is None or message is None else tuple(row.shape)
            raise InputError(
                f"{name} expects a message of the shape {expected} from {quoted(label)}, and got "
                f"{found}: give all nodes values of one shape, and pass on what send gave."
            )
        return index, self._xp.reshape(row, own.shape)

    def _message_shape(self, size: int) -> tuple[int, ...]:
        """The value's shape, or a flat one if the rule adds numbers of its own."""
        return self._shape if size == math.prod(self._shape) else (size,)

    def _like_value(self, row: Array) -> Any:
        shaped = self._xp.reshape(row, self._message_shape(row.shape[-1]))
        if self._is_number:
            return shaped.tolist()
        return shaped if shaped.ndim else shaped[()]

    def _cast(self, array: Array, dtype: Any, *, copy: bool = False) -> Array:
        return self._xp.asarray(array, dtype=dtype, copy=copy or None)


def checked_value(value: Any, dtype: str) -> Array:
    """A node's value as an array of finite floats. Integers take the program's type."""
    if _is_masked(value):
        raise InputError("a node's value has masked entries: fill them first.")
    try:
        value = value if hasattr(value, "__dlpack__") else np.asarray(value)
        if isinstance(value, np.ndarray):
            value = np.asarray(value, value.dtype.newbyteorder("="))
        xp = array_namespace(value)
        if "int" in str(value.dtype) or value.dtype == xp.bool:
            value = xp.asarray(value, dtype=getattr(xp, dtype))
        is_real = "float" in str(value.dtype) and math.prod(value.shape) > 0
    except (TypeError, ValueError):
        is_real = False
    if not is_real:
        raise InputError(f"a node's value must be one or more real numbers, not {quoted(value)}.")
    if not xp.all(xp.isfinite(value)):
        raise InputError(
            "a node's value is NaN or infinite, which would reach every node: mend it."
        )
    return value


def _is_masked(value: Any) -> bool:
    """Whether an array, or one of a list's rows, has masked entries, which a conversion unmasks."""
    return any(map(np.ma.is_masked, value if isinstance(value, list | tuple) else [value]))


class _Arcs:
    """One node's arcs in one round of the cycle, in the library of its value x."""

    def __init__(self, x: Array, weights: tuple[float, ...], sends: tuple[bool, ...]) -> None:
        self._x, self.xp = x[:, :0], array_namespace(x)  # Only its type and device are needed.
        self.weight_list, self.sends = weights, sends
        self.weights, self.outgoing = self.column(weights), self.column(sends)

    def column(self, numbers: Any) -> Array:
        rows = [[float(number)] for number in numbers]
        return self.xp.asarray(rows, dtype=self._x.dtype, device=self._x.device)

    def spread(self, on_nodes: Array) -> Array:
        return self.xp.broadcast_to(on_nodes, (len(self.weight_list), on_nodes.shape[1]))

    def total(self, on_arcs: Array) -> Array:
        return self.xp.sum(on_arcs, axis=0, keepdims=True)


class _Inbox(Inbox):
    """The rows that came, by the sender's index, and the node's `own` row as it was sent."""

    arcs: _Arcs

    def __init__(
        self, arcs: _Arcs, own: Array, rows: dict[int, Array], may_overwrite: bool
    ) -> None:
        self.arcs, self._own, self._rows, self._may_overwrite = arcs, own, rows, may_overwrite

    @cached_property
    def messages(self) -> Array:
        indices = range(len(self.arcs.weight_list))
        return self.arcs.xp.concat([self._rows.get(index, self._own) for index in indices], axis=0)

    @cached_property
    def heard(self) -> Array:
        return self.arcs.column(index in self._rows for index in range(len(self.arcs.weight_list)))

    def pull(self, x: Array, a: float, onto: Array | None = None, keep: float = 1.0) -> Array:
        """Both ends of a link form the same difference of rounded values, which keeps the mean."""
        if onto is None or onto is x:
            onto = (0.0 if onto is None else keep) * x
        else:
            onto *= keep
        for index, row in sorted(self._rows.items()):
            if self._may_overwrite:
                row -= self._own
            else:
                row = row - self._own
            row *= a * self.arcs.weight_list[index]
            onto += row
        return onto
