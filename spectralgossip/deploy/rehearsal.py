"""Test runs of a plan: how many rounds it needs, and what error it reaches in a given precision."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import single_threaded_blas
from spectralgossip._base.errors import InputError
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip.algorithms.base import Algorithm, Setting, State
from spectralgossip.algorithms.messages import Array, Inbox
from spectralgossip.deploy.local_run import needs_float64
from spectralgossip.engines.channels import RunConditions
from spectralgossip.engines.rounds import iterate, iterates, rounds
from spectralgossip.engines.stopping import (
    StallTest,
    StoppingRule,
    rounds_under_faults,
    rounds_within_table,
    stall_test,
)
from spectralgossip.networks.arcs import NetworkArcs, arcs_of
from spectralgossip.studies.network_study import check_work

DIVERGED = 1e6
"""A run whose error has grown to this many times the first has diverged."""

# So many signals of white noise estimate a norm to within a few tens of percent.
_PROBES = 8
# Up to this size, a run from every unit vector and the norm of its matrix are quick.
_MOST_EXACT_NODES = 256
# Under faults a round costs far more, and there are several runs.
_MOST_EXACT_NODES_UNDER_FAULTS = 32
# Random faults need the rounds of the slowest of so many runs, and this factor more.
_FAULTY_RUNS, _MARGIN = 8, 1.3
_LEAST_LIMIT = 1000
# An error below 1e-9 that has stopped falling is at the level of rounding.
_STALL_TEST = StallTest(rounds=_LEAST_LIMIT // 2, below=1e-9, growth=2)


def rounds_needed(
    algorithm: Algorithm, setting: Setting, restart: int | None, tolerance: float, n: int | None
) -> int:
    """The rounds that meet the tolerance from any values, with a margin under faults; at most n."""
    if not setting.faults.active:
        return _rounds_in_one_run(algorithm, setting, RunConditions(restart), tolerance, n)
    slowest = max(
        _rounds_in_one_run(algorithm, setting, RunConditions(restart, seed), tolerance, n)
        for seed in range(_FAULTY_RUNS)
    )
    return min(math.ceil(_MARGIN * slowest), MAX_ROUNDS if n is None else n)


def _rounds_in_one_run(
    algorithm: Algorithm,
    setting: Setting,
    conditions: RunConditions,
    tolerance: float,
    n: int | None,
) -> int:
    """The rounds after which the norm of the map from the first error to the last is in tolerance.

    A small network runs from every unit vector, which gives that map itself. On a larger one, white
    noise estimates its Frobenius norm, which is no smaller. Distortion does not shrink with the
    values, so with it the error is that of white noise of variance 1.
    """
    network, size, faults = setting.network, len(setting.network), setting.faults
    most_exact = _MOST_EXACT_NODES_UNDER_FAULTS if faults.active else _MOST_EXACT_NODES
    is_exact, unit = size <= most_exact and not faults.distorts, 1.0
    start = np.eye(size) - 1 / size if is_exact else _noise(size) * math.sqrt(size / _PROBES)
    if faults.distorts:
        start, unit = _noise(size) * math.sqrt(size), math.sqrt(size * _PROBES)
    simple_rounds = 10 * math.log(size / min(max(tolerance, 1e-16), 1)) / network.gap
    limit = min(max(math.ceil(simple_rounds), _LEAST_LIMIT), MAX_ROUNDS) if n is None else n
    stall = stall_test(algorithm, setting, faults) if faults.active else _STALL_TEST
    if n is None:
        limit = rounds_under_faults(limit, network, faults) if faults.active else limit
        limit = rounds_within_table(limit, algorithm, conditions.restart)
    check_work(network, start.shape[1], n or math.ceil(math.sqrt(limit)))
    estimates = iterates(algorithm, setting, start, conditions, limit)
    stopping, norms = StoppingRule(tolerance, stall), []
    with single_threaded_blas():
        for count, x in enumerate(estimates):
            norm = float(np.linalg.norm(x)) / unit
            # The spectral norm is costly, and can be below the Frobenius norm by √size at most.
            if is_exact and tolerance < norm <= tolerance * math.sqrt(size):
                norm = float(np.linalg.norm(x, 2))
            if norm <= tolerance:
                return count
            norms.append(norm)
            if stopping.is_final(norm) or stopping.stalls(norms):
                break
    if n is not None:
        return n
    raise InputError(
        f"{algorithm.name} does not meet the tolerance {tolerance:g} from all values: its least "
        f"error is {min(norms):.2g}. Give n, a larger tolerance, or another algorithm."
    )


def _noise(size: int) -> Floats:
    """Columns of white noise, each of mean 0 and norm 1."""
    noise = np.random.default_rng(0).standard_normal((size, _PROBES))
    noise -= noise.mean(axis=0)
    return noise / np.linalg.norm(noise, axis=0)


def error_reached(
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
    values = _rounded(1 + math.sqrt(size) * _noise(size), dtype)
    nodes = _SimulatedNodes(arcs_of(setting.network), algorithm, dtype)
    every = itertools.islice(itertools.cycle(steps), count)
    with np.errstate(over="ignore", invalid="ignore"):
        for x in rounds(algorithm, nodes, nodes, values.astype(nodes.state_type), every, restart):
            last = x
        means = values.mean(axis=0, dtype=float)
        error = np.linalg.norm(_rounded(last, dtype) - means) / np.linalg.norm(values - means)
    return float(error)


def error_under_faults(
    algorithm: Algorithm, setting: Setting, restart: int | None, count: int
) -> float:
    """The relative error on white noise, in a run that had no part in choosing the rounds."""
    size, conditions = len(setting.network), RunConditions(restart, seed=_FAULTY_RUNS)
    values = math.sqrt(size) * _noise(size)
    return float(iterate(algorithm, setting, values, conditions, limit=count).error[-1])


def _rounded(x: Array, dtype: str) -> Array:
    """x in this type. NumPy has no bfloat16, so that is a float32 with 8 significant bits.

    >>> _rounded(np.array([1 + 2**-8, 1 + 3 * 2**-8]), "bfloat16")
    array([1.      , 1.015625], dtype=float32)
    """
    if dtype != "bfloat16":
        return x.astype(dtype)
    fraction, exponent = np.frexp(x.astype(np.float32))
    return np.ldexp(np.round(256 * fraction) / 256, exponent)


class _SimulatedNodes(Inbox):
    """All the nodes at once, rounding as a `Node` does.

    For the engine it plays four parts: the topology, the arcs, the channel and the inbox.
    """

    def __init__(self, network: NetworkArcs, algorithm: Algorithm, dtype: str) -> None:
        self._network, self.arcs = network, self
        self._on_arcs = algorithm.requirements.sends_on_arcs
        self._sent_type = "float64" if needs_float64(algorithm) else dtype
        self.state_type = "float64" if self._sent_type == "float64" else "float32"

    def in_round(self, n: int, state: State) -> tuple[_SimulatedNodes, State]:
        phase = self._network.in_round(n, state)[0]
        self.weights, self.outgoing = (
            x.astype(self.state_type) for x in (phase.weights, phase.outgoing)
        )
        self.heard = (self.weights != 0).astype(self.state_type)
        return self, state

    def spread(self, on_nodes: Array) -> Array:
        return self._network.spread(on_nodes)

    def total(self, on_arcs: Array) -> Array:
        return self._network.total(on_arcs).astype(self.state_type)

    def deliver(self, arcs: _SimulatedNodes, sent: Array) -> Inbox:
        self._sent = _rounded(sent, self._sent_type).astype(self.state_type)
        network = self._network
        self.messages = self._sent[network.opposite if self._on_arcs else network.neighbours]
        return self

    def pull(self, x: Array, a: float, onto: Array | None = None, keep: float = 1.0) -> Array:
        return super().pull(self._sent, a, onto, keep)
