"""An `Averager`: a node on each process of a job, planned once and called in every step."""

from __future__ import annotations

import sys
import traceback
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.errors import InputError, unknown_name_error, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.messages import Array, array_namespace
from spectralgossip.deploy.local_run import LocalRun, cast
from spectralgossip.deploy.program import FIRST_ORDER, RESOLUTIONS, Program
from spectralgossip.deploy.transports import TRANSPORTS, Transport
from spectralgossip.deploy.values import (
    Form,
    Value,
    description,
    dtype_name,
    first_difference,
    flattened,
    require_finite,
)

if TYPE_CHECKING:
    from spectralgossip.algorithms.base import Algorithm
    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
    from spectralgossip.readers.networks import NetworkLike


@fill_docstring
class Averager:
    """Average a value over the ranks of a job, again and again. All ranks make it together.

    ``averager(value)`` runs `n` rounds from the ranks' values, and gives this rank's estimate of
    their mean, as a new value of the same form. A value is anything that a `Node` takes. It travels
    through the host's memory, in one message for each neighbour and round. Rank k is the k-th node
    of the network, and rank 0 plans the rounds, from its own arguments.

    On a changing network, a call goes on in the cycle where the last one stopped. One that meets
    the tolerance, or runs a whole cycle of ``one-peer``, skips the rest of its last cycle, so that
    the next call is as accurate.

    The first call checks the values of all ranks, and if one is bad or has another shape or type,
    all raise `InputError`. Later calls talk to neighbours only. A value of another shape or type
    then aborts the job, naming its rank, and NaN spreads as it does in an all-reduce.

    Args:
        network: $network It may also be this rank's own `Program`, which fixes the rounds. Any
            argument that would shape them is then ignored, with a warning.
        n: The number of rounds in each call. By default, enough to meet the tolerance.
        transport: ``mpi`` for mpi4py, or ``torch`` for ``torch.distributed``.
        group: The communicator, or a process group with a backend for the CPU, such as gloo. By
            default it is the whole job. Its size must be the number of nodes.
        algorithm: A polynomial one such as fitted, fitted-exact, chebyshev or simple; or flows or
            push-sum. By default it is the one that `average` chooses.
        recurrence: $recurrence
        alpha: $network_alpha
        beta: $beta
        tolerance: The error to reach from any values, relative to the first. Without `n` it is
            1e-6 by default, or what the values' type can resolve.
        restart: $restart
        dtype: The type for which rank 0 makes the `programs`. By default, that of the first values.

    Raises:
        InputError: On every rank, if the network does not fit the job, if `programs` refuses the
            arguments of rank 0, or if the transport's library is missing.

    Example:
        >>> import spectralgossip as sg
        >>> mix = sg.deploy.Averager("one-peer:64", 1, transport="torch")  # doctest: +SKIP
        >>> model.load_state_dict(mix(model.state_dict()))  # doctest: +SKIP
    """

    def __init__(
        self,
        network: NetworkLike | Program,
        n: int | None = None,
        *,
        transport: str | Transport = "mpi",
        group: Any = None,
        algorithm: str | Algorithm | None = None,
        recurrence: RecurrenceLike | None = None,
        alpha: float | None = None,
        beta: float = 0.0,
        tolerance: float | None = None,
        restart: int | None = None,
        dtype: str | None = None,
    ) -> None:
        if not isinstance(transport, Transport):
            if transport not in tuple(TRANSPORTS):
                raise unknown_name_error("transport", transport, TRANSPORTS)
            transport = TRANSPORTS[transport](group)
        self._transport, self._network = transport, network
        self._options: dict[str, Any] = {
            "n": n,
            "tolerance": tolerance,
            "algorithm": algorithm,
            "recurrence": recurrence,
            "alpha": alpha,
            "beta": beta,
            "restart": restart,
        }
        self._layout: object = None
        self._first_phase = 0
        is_given = isinstance(network, Program)
        self._require_alike("one kind of network", ["a program" if is_given else "a network"])
        of_rank_0 = transport.allgather((dtype is None and not is_given, n))[0]
        self._plans_for_values, self._asked_rounds = of_rank_0
        self._program: Program | None = None
        if isinstance(network, Program):
            transport.collectively(lambda: _check_given_program(network, **self._options))
            self._adopt(network)
        elif not (transport.size == 1 and _names_one_node(network)):
            self._plan("float64" if dtype is None else dtype)

    def __call__(self, value: Value) -> Value:
        """This rank's estimate of the mean of all the ranks' values. Every rank must call it."""
        if self._layout is None:
            self._agree_on(value)
        try:
            row, form = flattened(value, "float64")
            if form.layout != self._layout:
                self._require_first_form(form)
            if self._program is None or not self._rounds:
                return form.restore(cast(row, row.dtype, copy=True))
            if type(row) is np.ndarray:
                return form.restore(self._run_rounds(row))
            mean = self._run_rounds(_on_host(row))
            return form.restore(array_namespace(row).asarray(mean, device=row.device))
        except BaseException:
            # The neighbours would wait for ever, and there is no way to tell the other ranks.
            report = f"{traceback.format_exc()}rank {self._transport.rank} aborts the job."
            print(report, file=sys.stderr, flush=True)
            self._transport.abort()

    def _plan(self, dtype: str) -> None:
        """Let rank 0 make the programs, and hand them out."""
        transport = self._transport

        def make() -> list[Program]:
            from spectralgossip.deploy.planning import programs  # Only rank 0 needs SciPy.

            made = programs(self._network, dtype=dtype, **self._options)
            self._require_ranks(len(made))
            return list(made.values())

        made = transport.collectively(lambda: None if transport.rank else make())
        self._adopt(transport.scatter(made))

    def _adopt(self, program: Program) -> None:
        """Check that the ranks' programs go together, and find each neighbour's rank."""
        self._require_alike("programs that were made together", [f"the plan {program.plan}"])
        self._require_ranks(program.node_count)
        rank_of = {node: rank for rank, node in enumerate(self._transport.allgather(program.node))}
        if len(rank_of) < self._transport.size:
            raise InputError("two ranks have the same node's program: give each its own.")
        self._program, self._rounds = program, program.rounds or 0
        self._ranks = [rank_of[label] for label in program.neighbours]
        # Such rounds are known to be enough only from the start of the cycle.
        is_to_tolerance = program is not self._network and self._rounds != self._asked_rounds
        is_exact = program.rule == "one-peer" and self._rounds >= len(program.weights)
        self._phases_in_a_call = 0 if is_to_tolerance or is_exact else self._rounds

    def _agree_on(self, value: Value) -> None:
        """Check the first values of all the ranks, and prepare for values of their form."""
        row, form = self._transport.collectively(lambda: checked(value))
        self._require_alike("values of one shape and type", description(form))
        if self._program is not None:
            if self._plans_for_values and self._program.dtype != dtype_name(row.dtype):
                self._plan(dtype_name(row.dtype))
            program = _without_unused_state(self._program)
            self._run = self._transport.collectively(lambda: LocalRun(program, _on_host(row)))
        self._layout, self._description = form.layout, description(form)

    def _require_first_form(self, form: Form) -> None:
        if difference := first_difference(description(form), self._description):
            raise InputError(
                f"rank {self._transport.rank} has {difference[0]}, and had {difference[1]} in the "
                "first call: make another Averager for values of another shape or type."
            )

    def _run_rounds(self, row: Array) -> Array:
        """The estimate after a call's rounds, from a row in the host's memory."""
        run, ranks, exchange = self._run, self._ranks, self._transport.exchange
        # The first-order rule never changes the value, so it can send the caller's own memory.
        is_shared = run.rule is FIRST_ORDER and type(row) is np.ndarray and row.flags.carray
        run.start(row if is_shared else cast(row, run.state_type, copy=True), self._first_phase)
        self._first_phase += self._phases_in_a_call
        on_arcs = run.rule.requirements.sends_on_arcs
        for _ in range(self._rounds):
            sent, arcs = run.outgoing(), run.arcs
            own = sent[:1] if on_arcs else sent
            rows, outgoing, incoming = {}, [], []
            for index in arcs.receivers:
                outgoing.append((ranks[index], _buffer(sent[index] if on_arcs else own)))
            for index in arcs.senders:
                rows[index] = _empty_like(own)
                incoming.append((ranks[index], _buffer(rows[index])))
            exchange(outgoing, incoming)
            run.advance(rows, may_overwrite=True)
        mean = run.rule.estimate(run.state)
        run.state = None  # It may be as large as a model.
        return cast(mean, row.dtype, copy=mean is row)

    def _require_alike(self, what: str, own: list[str]) -> None:
        """Raise an error on all ranks unless they all give the same description `own`."""
        first, *others = self._transport.allgather(own)
        for rank, other in enumerate(others, start=1):
            if difference := first_difference(first, other):
                raise InputError(
                    f"rank 0 has {difference[0]}, and rank {rank} has {difference[1]}: give them "
                    f"{what}."
                )

    def _require_ranks(self, nodes: int) -> None:
        if nodes != (ranks := self._transport.size):
            fitting = "one node, such as ring:1" if ranks == 1 else f"{ranks} nodes"
            raise InputError(
                f"the network has {nodes:,} nodes, and the number of ranks is {ranks:,}: start the "
                f"job with {self._transport.launcher} {nodes}, or give a network of {fitting}."
            )


def checked(value: Value) -> tuple[Array, Form]:
    """A value `flattened`, if it is finite and has a type that can be sent."""
    row, form = flattened(value, "float64")
    if dtype_name(row.dtype) not in RESOLUTIONS:
        raise InputError(f"its value is {row.dtype}: give one of {', '.join(RESOLUTIONS)}.")
    require_finite(row, form)
    return row, form


def _check_given_program(program: Program, **options: Any) -> None:
    """Refuse an endless program, and warn of the options that a program overrides."""
    if program.rounds is None:
        raise InputError("the program is endless, so a call would never end: give one with an n.")
    own = {"n": program.rounds, "algorithm": program.algorithm, "restart": program.restart}
    own["beta"] = 0
    given = {key: x for key, x in options.items() if x is not None}
    if names := ", ".join(key for key in given if key not in own or given[key] != own[key]):
        warn(
            f"the program runs its own {program.rounds:,} rounds of {program.algorithm}, and "
            f"ignores {names}: give that to deploy.programs instead."
        )


def _names_one_node(network: object) -> bool:
    """Whether it is text such as ``ring:1``, which only a job of one rank may give."""
    from spectralgossip.networks.generators import names_one_node  # It imports SciPy.

    return isinstance(network, str) and names_one_node(network)


def _without_unused_state(program: Program) -> Program:
    """The same rounds by the first-order rule, if they never read a node's second array.

    That holds for a polynomial with no inertia, as in any single round, and for ``one-peer`` while
    the digits are 1. It saves over half of the passes through memory.
    """
    if program.rule == "polynomial" and not any(any(step[1:]) for step in program.steps):
        return replace(program, rule=FIRST_ORDER.name)
    if program.rule == "one-peer" and all(digit for digit, *_ in program.steps):
        return replace(program, rule=FIRST_ORDER.name, steps=((1.0, 0.0),))
    return program


def _on_host(row: Array) -> Array:
    """The row as NumPy's. NumPy has no bfloat16, so a tensor keeps that, and any other widens."""
    is_bfloat16 = dtype_name(row.dtype) == "bfloat16"
    if hasattr(row, "requires_grad"):
        return row.cpu() if is_bfloat16 else row.numpy(force=True)
    if is_bfloat16:
        row = cast(row, array_namespace(row).float32)
    return row if isinstance(row, np.ndarray) else np.from_dlpack(row, device="cpu")


def _empty_like(row: Array) -> Array:
    return np.empty(row.shape, row.dtype) if type(row) is np.ndarray else row.new_empty(row.shape)


def _buffer(row: Array) -> np.ndarray:
    """The row's memory as a typed buffer. MPI has no 16-bit floats, so they travel as integers."""
    if type(row) is not np.ndarray:
        return row.view(array_namespace(row).int16).numpy()
    return row.view(np.int16) if row.itemsize == 2 else row
