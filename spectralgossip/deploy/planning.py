"""Write the program that each node of a network runs, as a small JSON file.

The files are named 0.json, 1.json, ... in the order of the nodes, and each holds its node's label.
Without --n, the programs have enough rounds to meet the tolerance from any values.

Examples:
  spectralgossip deploy exponential:64 -o programs
  spectralgossip deploy grid.mtx --algorithm flows --n 300 --dtype float32 -o sensors
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.arguments import check_count, check_exponent
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import single_threaded_blas
from spectralgossip._base.errors import InputError, unknown_name_error, warn
from spectralgossip._base.limits import MAX_PROGRAM_ROUNDS, MAX_ROUNDS
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, Setting, State
from spectralgossip.algorithms.messages import Array, Inbox
from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
from spectralgossip.algorithms.rounds.ratio_consensus import with_ratio_consensus
from spectralgossip.algorithms.selection import require_supported, select_algorithm, suggestion
from spectralgossip.deploy.node import precisions
from spectralgossip.deploy.program import DTYPES, Program, digest, rule_name
from spectralgossip.engines.channels import RunConditions
from spectralgossip.engines.rounds import iterates, rounds
from spectralgossip.networks.arcs import NetworkArcs, arcs_of
from spectralgossip.readers.networks import NetworkLike
from spectralgossip.readers.networks import network as make_network
from spectralgossip.studies.network_study import (
    check_algorithm,
    check_round_count,
    check_tolerance,
    check_work,
)

_TOLERANCE = 1e-6
_PROBES = 8
_MOST_EXACT_NODES = 256
_DIVERGED = 1e6
_LEAST_PATIENCE = 1000
_ROUNDING_FLOOR = 100
_CLEARLY_BETTER = 2


class _Plan(NamedTuple):
    algorithm: Algorithm
    rounds: int
    steps: list[Any]
    error: float


@fill_docstring
def programs(
    network: NetworkLike,
    n: int | None = None,
    *,
    algorithm: str | Algorithm | None = None,
    recurrence: RecurrenceLike | None = None,
    alpha: float | None = None,
    beta: float = 0.0,
    tolerance: float | None = None,
    restart: int | None = None,
    dtype: str = "float64",
) -> dict[Hashable, Program]:
    """The `Program` of each node, by its label, in the order of the network's nodes.

    A node can't see the error, so the number of rounds is fixed here. It is `n` or, if that is not
    given or is more than enough, the least that meets the `tolerance` from any values. The default
    tolerance is 1e-6, or the resolution of `dtype` if that is coarser. The programs are then run on
    white noise in that type, and each holds the `error` that was reached.

    Args:
        network: $network
        n: The number of rounds. By default, enough to meet the tolerance from any values.
        algorithm: A polynomial one such as fitted, fitted-exact, chebyshev or simple; or flows or
            push-sum. By default it is the one that `average` chooses.
        recurrence: $recurrence
        alpha: $network_alpha
        beta: $beta
        tolerance: The error to reach, relative to the first. By default it is 1e-6, or what the
            type can resolve.
        restart: $restart
        dtype: The type of the values, in which the programs are checked: float64, float32 or
            float16.

    Example:
        >>> plan = programs("hypercube:6", algorithm="chebyshev", dtype="float32")
        >>> len(plan), plan[0].neighbours, plan[0].error < 1e-6
        (64, (1, 2, 4, 8, 16, 32), True)
    """
    count = None if n is None else check_round_count(n)
    period = None if restart is None else check_count(restart, "restart", minimum=1)
    asked = None if tolerance is None else check_tolerance(tolerance)
    dtype = _check_dtype(dtype)
    resolution = float(np.finfo(dtype).eps)
    chosen = check_algorithm(algorithm, recurrence, "fitted")
    alpha = None if alpha is None else check_exponent(alpha, "alpha")
    setting = Setting(alpha, check_exponent(beta, "beta"), make_network(network))
    if algorithm is None and recurrence is None:
        chosen = select_algorithm(setting)
    _require_deployable(chosen, setting, period)
    enough = asked or max(_TOLERANCE, _ROUNDING_FLOOR * resolution)

    def planned(algorithm: Algorithm) -> _Plan:
        length = count
        if length is None or asked is not None:
            aim = asked or max(_TOLERANCE, resolution)
            length = _rounds_needed(algorithm, setting, period, aim, count)
        if length == count and length > MAX_PROGRAM_ROUNDS:
            raise InputError(
                f"n is {length:,}, and a program can be asked for at most {MAX_PROGRAM_ROUNDS:,} "
                "rounds: give a smaller n, or leave it out to get as many as the tolerance needs."
            )
        rule = with_ratio_consensus(algorithm, setting)
        steps = list(rule.schedule(setting, min(period or length, length)))
        error = _rehearse(rule, setting, steps, period, length, dtype)
        return _Plan(algorithm, length, steps, math.inf if math.isnan(error) else error)

    plan = planned(chosen)
    if chosen.advice.low_precision_fallback and plan.error > enough and dtype != "float64":
        other = planned(ALGORITHMS[chosen.advice.low_precision_fallback])
        if other.error < plan.error / _CLEARLY_BETTER:
            warn(
                f"rounding to {dtype} spoils {chosen.name} on this network, so the programs run "
                f"{chosen.advice.low_precision_fallback} in its place: use float64 to keep it."
            )
            plan = other
    chosen, count, steps, error = plan
    if not error < _DIVERGED or (n is None and error > 1):
        raise InputError(f"{chosen.name} diverges in {dtype}: use 'fitted', or a wider dtype.")
    if error > enough and (asked or n is None):
        warn(
            f"in {dtype}, {count:,} rounds of {chosen.name} reach an error of only {error:.2g}: "
            "use a wider dtype, another algorithm, or a larger n."
        )
    shared: dict[str, Any] = {
        "algorithm": chosen.name,
        "rounds": count,
        "restart": period,
        "dtype": dtype,
        "node_count": len(setting.network),
        "rule": rule_name(with_ratio_consensus(chosen, setting)),
        "is_fragile": chosen.advice.low_precision_fallback is not None,
        "steps": _shortened(steps),
    }
    shared |= {"plan": digest([shared, setting.network.digest]), "error": float(f"{error:.3g}")}
    return {own["node"]: Program(**own, **shared) for own in _neighbourhoods(setting)}


def _check_dtype(dtype: Any) -> str:
    """The name of a type, which may be given as any library's."""
    name = getattr(dtype, "__name__", str(dtype)).rpartition(".")[2]
    if name not in DTYPES:
        raise unknown_name_error("dtype", dtype, DTYPES)
    return name


def _require_deployable(algorithm: Algorithm, setting: Setting, restart: int | None) -> None:
    reasons = {
        "needs global sums": not algorithm.requirements.is_local,
        "runs on Poisson clocks": algorithm.requirements.clock != "rounds",
        "changes the weight of each link as it goes": algorithm.requirements.has_steps_on_arcs,
    }
    for reason in filter(reasons.get, reasons):
        raise InputError(f"{algorithm.name} {reason}, so it has no programs.{suggestion(setting)}")
    require_supported(algorithm, setting)
    if restart and not algorithm.requirements.can_restart:
        raise InputError(f"{algorithm.name} would lose the mean in a restart: leave restart out.")


def _rounds_needed(
    algorithm: Algorithm, setting: Setting, restart: int | None, tolerance: float, n: int | None
) -> int:
    """The rounds after which the norm of the map from the first error to the last is in tolerance.

    A small network runs from every unit vector, which gives that map itself. On a larger one, white
    noise estimates its Frobenius norm, which is no smaller.
    """
    network, size = setting.network, len(setting.network)
    is_exact = size <= _MOST_EXACT_NODES
    start = np.eye(size) - 1 / size if is_exact else _noise(size) * math.sqrt(size / _PROBES)
    simple = 10 * math.log(size / min(max(tolerance, 1e-16), 1)) / network.gap
    limit = min(max(math.ceil(simple), _LEAST_PATIENCE), MAX_ROUNDS) if n is None else n
    if algorithm.rounds is not None and (restart or limit) > algorithm.rounds and n is None:
        limit = algorithm.rounds
    check_work(network, start.shape[1], n or math.ceil(math.sqrt(limit)))
    least, least_at = math.inf, 0
    with single_threaded_blas():
        for count, x in enumerate(
            iterates(algorithm, setting, start, RunConditions(restart), limit)
        ):
            norm = float(np.linalg.norm(x))
            if is_exact and tolerance < norm <= tolerance * math.sqrt(size):
                norm = float(np.linalg.norm(x, 2))
            if norm <= tolerance:
                return count
            least, least_at = min((least, least_at), (norm, count))
            has_stalled = norm < 1e-9 and count > 2 * least_at + _LEAST_PATIENCE
            if has_stalled or not norm < _DIVERGED:
                break
    if n is not None:
        return n
    raise InputError(
        f"{algorithm.name} does not meet the tolerance {tolerance:g} from all values: its least "
        f"error is {least:.2g}. Give n, a larger tolerance, or another algorithm."
    )


def _noise(size: int) -> Floats:
    """Columns of white noise, each of mean 0 and norm 1."""
    noise = np.random.default_rng(0).standard_normal((size, _PROBES))
    noise -= noise.mean(axis=0)
    return noise / np.linalg.norm(noise, axis=0)


def _rehearse(
    algorithm: Algorithm,
    setting: Setting,
    steps: list[Any],
    restart: int | None,
    count: int,
    dtype: str,
) -> float:
    """The relative error after all the rounds, in the arithmetic of nodes of this type."""
    size = len(setting.network)
    check_work(setting.network, _PROBES, count)
    # Real values have a mean, and that sets the size of the rounding errors.
    values = (1 + math.sqrt(size) * _noise(size)).astype(dtype)
    devices = _Devices(arcs_of(setting.network), algorithm, dtype)
    every = itertools.islice(itertools.cycle(steps), count)
    with np.errstate(over="ignore", invalid="ignore"):
        for x in rounds(algorithm, devices, devices, values.astype(devices.held), every, restart):
            last = x
        means = values.mean(axis=0, dtype=float)
        return float(np.linalg.norm(last.astype(dtype) - means) / np.linalg.norm(values - means))


class _Devices(Inbox):
    """All the nodes at once, rounding as a `Node` does. It is topology, arcs, channel and inbox."""

    def __init__(self, network: NetworkArcs, algorithm: Algorithm, dtype: str) -> None:
        self._network, self._on_arcs, self.arcs = (
            network,
            algorithm.requirements.sends_on_arcs,
            self,
        )
        self.held, self._sent_type = precisions(algorithm, np, dtype)

    def in_round(self, n: int, state: State) -> tuple[_Devices, State]:
        phase = self._network.in_round(n, state)[0]
        self.weights, self.outgoing = (x.astype(self.held) for x in (phase.weights, phase.outgoing))
        self.heard = (self.weights != 0).astype(self.held)
        return self, state

    def spread(self, on_nodes: Array) -> Array:
        return self._network.spread(on_nodes)

    def total(self, on_arcs: Array) -> Array:
        return self._network.total(on_arcs).astype(self.held)

    def deliver(self, arcs: _Devices, sent: Array) -> Inbox:
        self._sent = sent.astype(self._sent_type).astype(self.held)
        network = self._network
        self.messages = self._sent[network.opposite if self._on_arcs else network.neighbours]
        return self

    def pull(self, x: Array, a: float, onto: Array | None = None, keep: float = 1.0) -> Array:
        return super().pull(self._sent, a, onto, keep)


def _shortened(steps: list[Any]) -> tuple[Any, ...]:
    """The steps as a `Program` keeps them: none if they only count, and the last one only once."""
    if steps == list(range(len(steps))):
        return ()
    kept = len(steps)
    while kept > 1 and steps[kept - 1] == steps[kept - 2]:
        kept -= 1
    return tuple(tuple(step) if isinstance(step, tuple) else step for step in steps[:kept])


def _neighbourhoods(setting: Setting) -> Iterator[dict[str, Any]]:
    """The part of the program that is each node's own."""
    network, arcs = setting.network, arcs_of(setting.network)
    labels = [_plain(label) for label in network.nodes.tolist()]
    if len(set(labels)) < len(labels):
        raise InputError("two nodes have labels that are the same as text: give them other labels.")
    phases = [arcs.in_round(n, ())[0] for n in range(len(network.matrices))]
    weights = [phase.weights.ravel().tolist() for phase in phases]
    sends = [(phase.outgoing.ravel() != 0).tolist() for phase in phases]
    neighbours = [labels[index] for index in arcs.neighbours.tolist()]
    ends = np.searchsorted(arcs.nodes, np.arange(len(labels) + 1)).tolist()
    for label, part in zip(labels, map(slice, ends, ends[1:]), strict=True):
        yield {
            "node": label,
            "neighbours": tuple(neighbours[part]),
            "weights": tuple(tuple(row[part]) for row in weights),
            "sends": tuple(tuple(row[part]) for row in sends),
        }


def _plain(label: Any) -> Hashable:
    """A label that JSON gives back as it was. One of any other type becomes its text."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    is_plain = isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))
    return label if is_plain else str(label)
