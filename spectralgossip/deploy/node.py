"""A `Node`: one program and one value, with no transport."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip.algorithms.messages import Array, array_namespace
from spectralgossip.deploy.local_run import LocalRun, cast, makes_up_for_loss
from spectralgossip.deploy.program import Program
from spectralgossip.deploy.values import (
    ArrayForm,
    MappingForm,
    Value,
    description,
    detached,
    first_difference,
    flattened,
    is_masked,
    require_finite,
)


class Node:
    """One node of a network. In each round, carry what `send` gives, and hand `receive` what came.

    The node knows nothing of the transport. It runs the same algorithm code as the simulation, and
    imports no SciPy, xarray or Numba. Leave out a message that is lost. Only ``flows`` and
    ``push-sum`` make up for it, so a node of any other algorithm warns at its first loss.
    A node can be pickled between rounds.

    Args:
        program: This node's `Program`, from `programs` or from `Program.from_json`.
        value: What this node contributes to the mean: a number, or an array of PyTorch or of any
            library that follows the array API. The `estimate` and the messages keep its type, and
            have no history of gradients. It may also be a mapping of arrays, such as a model's
            ``state_dict``, whose integer and boolean entries are passed through.

    Raises:
        InputError: If `program` is no `Program`; if `value` is empty, masked, or anything but
            finite real numbers; or if ``push-sum`` finds no float64 in the value's library.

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

    def __init__(self, program: Program, value: Value) -> None:
        if not isinstance(program, Program):
            raise InputError(
                f"{quoted(program)} is not a Program: take one node's from deploy.programs, or "
                "from Program.from_json."
            )
        self.program = program
        row, self._form = flattened(value, program.dtype)
        require_finite(row, self._form)
        self._run = LocalRun(program, row)
        self._run.start(cast(row, self._run.state_type, copy=True))
        self._index_of = {label: index for index, label in enumerate(program.neighbours)}
        self._warns_of_loss = not makes_up_for_loss(self._run.rule)

    @property
    def round(self) -> int:
        """The number of rounds that are over."""
        return self._run.round

    @round.setter
    def round(self, n: int) -> None:
        self._run.go_to(n)

    @property
    def estimate(self) -> Value:
        """What this node now takes the mean to be, in the form and the type of its value."""
        x = self._run.rule.estimate(self._run.state)
        return self._form.restore(cast(x, x.dtype, copy=True))

    @property
    def is_done(self) -> bool:
        """Whether the program's rounds are over. Those of an endless program never are."""
        return self.program.rounds is not None and self.round >= self.program.rounds

    @property
    def senders(self) -> list[Hashable]:
        """The neighbours that send to this node in this round."""
        return [self.program.neighbours[index] for index in self._run.arcs.senders]

    def update(self, value: Value) -> None:
        """Change this node's own value. The estimates then follow the new mean.

        Args:
            value: The new value, of the same shape as the first.

        Raises:
            InputError: If the algorithm is not one that follows a moving mean, as ``flows`` and
                ``push-sum`` do; if the value is bad or has another shape; or if the rounds are
                over. The node is then unchanged.

        Example:
            >>> import spectralgossip as sg
            >>> node = Node(sg.deploy.programs("path:3", endless=True)[1], 7.0)
            >>> node.update(7.5)
            >>> node.program.algorithm, node.estimate
            ('flows', 7.5)
        """
        run = self._run
        if not run.rule.requirements.follows_moving_mean:
            raise InputError(
                f"{self.program.algorithm} can't follow a moving mean: make the programs with "
                "endless=True and the algorithm 'flows', or on a directed network 'push-sum'."
            )
        self._require_running()
        row, form = flattened(value, self.program.dtype)
        shapes = (description(each, with_types=False) for each in (form, self._form))
        if difference := first_difference(*shapes):
            raise InputError(
                f"the new value has {difference[0]}, where the first had {difference[1]}: keep "
                "the shape."
            )
        x = run.rule.estimate(run.state)
        row = array_namespace(x).asarray(row, dtype=x.dtype, device=x.device, copy=True)
        require_finite(row, form)
        run.state = run.rule.with_new_values(run.state, row)
        if isinstance(form, MappingForm) and isinstance(self._form, MappingForm):
            self._form = MappingForm(self._form.entries, form.others)

    def send(self) -> dict[Hashable, float | Array]:
        """This round's messages. Asking again in the same round gives the same ones.

        Returns:
            A mapping from the label of each neighbour that gets a message to that message. It has
            the value's shape. It is one flat array if the value is a mapping, or if the algorithm
            adds a number of its own.

        Raises:
            InputError: If the program's rounds are over.

        Example:
            >>> import spectralgossip as sg
            >>> Node(sg.deploy.programs("path:3", 5)[1], 7.0).send()
            {0: 7.0, 2: 7.0}
        """
        self._require_running()
        run = self._run
        rows = cast(run.outgoing(), run.sent_type, copy=True)
        form, on_arcs = self._message_form(), run.rule.requirements.sends_on_arcs
        return {
            self.program.neighbours[index]: form.restore(rows[index if on_arcs else 0, :])
            for index in run.arcs.receivers
        }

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
        self._require_running()
        rows = dict(self._incoming_row(label, message) for label, message in messages.items())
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
        self._run.advance({index: rows[index] for index in sorted(rows)}, may_overwrite=False)

    def _require_running(self) -> None:
        if self.is_done:
            raise InputError(
                f"the program's {self.program.rounds:,} rounds are over: read the estimate, or "
                "make programs with a larger n, or endless ones."
            )

    def _message_form(self) -> ArrayForm:
        """The value's form, or a flat one for a mapping or if the rule adds numbers of its own."""
        sent, form = self._run.outgoing(), self._form
        if isinstance(form, MappingForm):
            return ArrayForm((sent.shape[1],), sent.dtype, type(sent))
        shape = form.shape if sent.shape[1] == math.prod(form.shape) else (sent.shape[1],)
        return ArrayForm(shape, sent.dtype, form.kind)

    def _incoming_row(self, label: Hashable, message: Any) -> tuple[int, Array]:
        """The neighbour's index, and its checked message as a row of the state's type."""
        run, name = self._run, f"node {quoted(self.program.node)}"
        index, sent = self._index_of.get(label), run.outgoing()
        if index is None or not run.arcs.weight_list[index]:
            raise InputError(
                f"{name} got a message from {quoted(label)}, which is not a neighbour that sends "
                f"to it in round {self.round}: those are {quoted(self.senders)}."
            )
        xp, expected = array_namespace(sent), self._message_form().shape
        try:
            row = xp.asarray(detached(message), dtype=run.state_type, device=sent.device)
        except (TypeError, ValueError, RuntimeError):
            row = None
        if row is None or message is None or tuple(row.shape) != expected:
            found = quoted(message) if row is None or message is None else tuple(row.shape)
            raise InputError(
                f"{name} expects a message of the shape {expected} from {quoted(label)}, and got "
                f"{found}: give all nodes values of one shape, and pass on what send gave."
            )
        if is_masked(message) or not xp.all(xp.isfinite(row)):
            raise InputError(
                f"{name} got a message from {quoted(label)} with a NaN, infinite or masked entry, "
                "which would reach every node: have it sent again, or leave it out as lost."
            )
        return index, xp.reshape(row, (1, -1))
