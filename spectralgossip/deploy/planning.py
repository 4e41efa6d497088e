"""Write the program that each node of a network runs, as a small JSON file.

The files are named 0.json, 1.json, ... in the order of the nodes, and each holds its node's label.
Without --n, the programs have enough rounds to meet the tolerance from any values.

Examples:
  spectralgossip deploy exponential:64 -o programs
  spectralgossip deploy grid.mtx --algorithm flows --n 300 --dtype float32 -o sensors
  spectralgossip deploy grid.mtx --faults message_loss=0.3 --endless -o trackers
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spectralgossip._base.arguments import check_count, check_exponent, check_flag
from spectralgossip._base.errors import InputError, unknown_name_error, warn
from spectralgossip._base.limits import MAX_PROGRAM_ROUNDS
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, Requirements, Setting
from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
from spectralgossip.algorithms.rounds.ratio_consensus import with_ratio_consensus
from spectralgossip.algorithms.selection import (
    require_supported,
    select_algorithm,
    suggestion,
    unbiased_algorithms,
)
from spectralgossip.deploy.local_run import makes_up_for_loss
from spectralgossip.deploy.program import RESOLUTIONS, Program, digest, rule_name
from spectralgossip.deploy.rehearsal import (
    DIVERGED,
    error_reached,
    error_under_faults,
    rounds_needed,
)
from spectralgossip.deploy.values import dtype_name
from spectralgossip.engines.stability import warn_if_run_is_unstable
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect
from spectralgossip.faults.faults import Faults, FaultsLike, as_faults
from spectralgossip.networks.arcs import arcs_of
from spectralgossip.readers.networks import NetworkLike
from spectralgossip.readers.networks import network as make_network
from spectralgossip.studies.network_study import (
    check_algorithm,
    check_round_count,
    check_tolerance,
)

_DEFAULT_TOLERANCE = 1e-6
# An error within this many times the type's resolution is as good as rounding allows.
_ROUNDING_FLOOR = 100
# A fallback replaces the algorithm that was asked for only if its error is this many times smaller.
_CLEARLY_BETTER = 2


class _Plan(NamedTuple):
    """What all nodes will run, and the error that a test run of it reached."""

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
    faults: FaultsLike | None = None,
    endless: bool = False,
) -> dict[Hashable, Program]:
    """Plan an averaging for nodes that run apart, and give each node its `Program`.

    A node can't see the error, so the number of rounds is fixed here. It is `n` or, if that is not
    given or is more than enough, the least that meets the `tolerance` from any values. The default
    tolerance is 1e-6, or the resolution of `dtype` if that is coarser. The programs are then run on
    white noise in that type, and each holds the `error` that was reached. Above 256 nodes the
    rounds come from a random estimate of an upper bound, and are somewhat more than are needed.

    Under `faults` the algorithm must be one that reaches the true mean there, and the rounds are
    1.3 times those of the slowest of 8 simulated runs. Noise and quantisation are tried on values
    of variance 1, and need a `tolerance` above the floor that they leave, unless `endless`.

    Args:
        network: $network
        n: The number of rounds. By default, enough to meet the tolerance from any values.
        algorithm: A polynomial one such as fitted, fitted-exact, chebyshev or simple; or flows or
            push-sum. By default it is the one that `average` chooses; but where links fail, one
            that also makes up for a message lost in one direction.
        recurrence: $recurrence
        alpha: $network_alpha
        beta: $beta
        tolerance: The error to reach, relative to the first. By default it is 1e-6, or what the
            type can resolve.
        restart: $restart
        dtype: The type of the values, in which the programs are checked: float64, float32,
            float16 or bfloat16.
        faults: $faults
        endless: The programs are never done. By default they then run flows or, where that can't
            run, push-sum, which follow a moving mean. A polynomial algorithm restarts whenever it
            would have been done. n sets only the length of that run, and of the check.

    Returns:
        A mapping from each node's label to its `Program`, in the order of the network's nodes. A
        label that is no number, text or tuple of those becomes its text.

    Raises:
        InputError: If the algorithm can't run on this network or on separate nodes, if it loses
            the mean under the faults, never meets the tolerance, or diverges in `dtype`.

    Example:
        >>> plan = programs("hypercube:6", algorithm="chebyshev", dtype="float32")
        >>> len(plan), plan[0].neighbours, plan[0].error < 1e-6
        (64, (1, 2, 4, 8, 16, 32), True)
    """
    count = None if n is None else check_round_count(n)
    period = None if restart is None else check_count(restart, "restart", minimum=1)
    given_tolerance = None if tolerance is None else check_tolerance(tolerance)
    dtype = _check_dtype(dtype)
    resolution = RESOLUTIONS[dtype]
    endless = check_flag(endless, "endless")
    chosen = check_algorithm(algorithm, recurrence, "fitted")
    alpha = None if alpha is None else check_exponent(alpha, "alpha")
    beta, faults = check_exponent(beta, "beta"), as_faults(faults)
    setting = Setting(alpha, beta, make_network(network), faults, "rounds", bool(period))
    if algorithm is None and recurrence is None:
        chosen = _default_algorithm(replace(setting, moving=endless and not period))
    _require_deployable(chosen, setting, period)
    warn_if_run_is_unstable(chosen, setting, None if endless else count, period)
    acceptable_error = given_tolerance or max(_DEFAULT_TOLERANCE, _ROUNDING_FLOOR * resolution)
    if endless and faults.distorts and count is None and given_tolerance is None:
        # No number of rounds gets below the floor that distortion leaves, and none is promised.
        perfect = replace(setting, faults=Faults())
        count = rounds_needed(chosen, perfect, period, acceptable_error, None)
    is_to_tolerance = count is None

    def planned(algorithm: Algorithm) -> _Plan:
        length = count
        if length is None or given_tolerance is not None:
            aim = given_tolerance or max(_DEFAULT_TOLERANCE, resolution)
            length = rounds_needed(algorithm, setting, period, aim, count)
        if length == count and length > MAX_PROGRAM_ROUNDS:
            raise InputError(
                f"n is {length:,}, and a program can be asked for at most {MAX_PROGRAM_ROUNDS:,} "
                "rounds: give a smaller n, or leave it out to get as many as the tolerance needs."
            )
        rule = with_ratio_consensus(algorithm, setting)
        steps = list(rule.schedule(setting, min(period or length, length)))
        error = error_reached(rule, setting, steps, period, length, dtype)
        if setting.faults.active:
            error = np.maximum(error, error_under_faults(algorithm, setting, period, length))
        return _Plan(algorithm, length, steps, math.inf if math.isnan(error) else error)

    plan = planned(chosen)
    fallback = chosen.advice.low_precision_fallback
    if fallback and plan.error > acceptable_error and dtype != "float64":
        other = planned(ALGORITHMS[fallback])
        if other.error < plan.error / _CLEARLY_BETTER:
            warn(
                f"rounding to {dtype} spoils {chosen.name} on this network, so the programs run "
                f"{fallback} in its place: use float64 to keep it."
            )
            plan = other
    chosen, count, steps, error = plan
    if not error < DIVERGED or (is_to_tolerance and error > 1):
        raise InputError(f"{chosen.name} diverges in {dtype}: use 'fitted', or a wider dtype.")
    if error > acceptable_error and (given_tolerance or is_to_tolerance):
        warn(
            f"in {dtype}, {count:,} rounds of {chosen.name} reach an error of only {error:.2g}: "
            "use a wider dtype, another algorithm, or a larger n."
        )
    rule = with_ratio_consensus(chosen, setting)
    if endless:
        if chosen.requirements.can_restart:
            period = period or max(count, 1)
        steps = list(rule.schedule(setting, period or rule.settling_rounds(setting)))
    shared: dict[str, Any] = {
        "algorithm": chosen.name,
        "rounds": None if endless else count,
        "restart": period,
        "dtype": dtype,
        "node_count": len(setting.network),
        "rule": rule_name(rule),
        "is_fragile": chosen.advice.low_precision_fallback is not None,
        "steps": _stored_steps(steps),
    }
    shared |= {"plan": digest([shared, setting.network.digest]), "error": float(f"{error:.3g}")}
    return {own["node"]: Program(**own, **shared) for own in _neighbourhoods(setting)}


def _check_dtype(dtype: Any) -> str:
    """The name of a type, which may be given as any library's."""
    if (name := dtype_name(dtype)) not in RESOLUTIONS:
        raise unknown_name_error("dtype", dtype, RESOLUTIONS)
    return name


def _default_algorithm(setting: Setting) -> Algorithm:
    """That of `average`; but where links fail, one that makes up for any loss, if there is one.

    A real link can fail between its two messages, and neither node can tell.
    """
    usual = select_algorithm(setting)
    do_links_fail = any(
        FAULTS[name].effect is Effect.DROPS_BOTH_WAYS for name in setting.fault_kinds
    )
    if not do_links_fail or setting.restarts:
        return usual
    return next(filter(makes_up_for_loss, [usual, *unbiased_algorithms(setting)]), usual)


def _require_deployable(algorithm: Algorithm, setting: Setting, restart: int | None) -> None:
    if reason := _undeployable_reason(algorithm.requirements):
        raise InputError(f"{algorithm.name} {reason}, so it has no programs.{suggestion(setting)}")
    require_supported(algorithm, setting)
    if not algorithm.advice.is_safe(setting):
        raise InputError(
            f"{algorithm.name} is not sure to reach the true mean under these faults."
            f"{suggestion(setting)}"
        )
    if restart and not algorithm.requirements.can_restart:
        raise InputError(f"{algorithm.name} would lose the mean in a restart: leave restart out.")


def _undeployable_reason(requirements: Requirements) -> str | None:
    if not requirements.is_local:
        return "needs global sums"
    if requirements.clock != "rounds":
        return "runs on Poisson clocks"
    if requirements.has_steps_on_arcs:
        return "changes the weight of each link as it goes"
    return None


def _stored_steps(steps: list[Any]) -> tuple[Any, ...]:
    """The steps as a `Program` keeps them: none if they are just n, and no repeats at the end."""
    if steps == list(range(len(steps))):
        return ()
    kept = len(steps)
    while kept > 1 and steps[kept - 1] == steps[kept - 2]:
        kept -= 1
    return tuple(tuple(step) if isinstance(step, tuple) else step for step in steps[:kept])


def _neighbourhoods(setting: Setting) -> Iterator[dict[str, Any]]:
    """For each node, the fields of its `Program` that differ from node to node."""
    network, arcs = setting.network, arcs_of(setting.network)
    labels = [_json_label(label) for label in network.nodes.tolist()]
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


def _json_label(label: Any) -> Hashable:
    """A label that JSON gives back as it was. One of any other type becomes its text."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, tuple):
        return tuple(map(_json_label, label))
    is_plain = isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))
    return label if is_plain else str(label)
