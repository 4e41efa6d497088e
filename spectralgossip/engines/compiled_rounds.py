"""The rounds of a polynomial algorithm on a large network, each as one threaded pass over memory.

A compiled loop does the work of `PolynomialAlgorithm.update`, of `PerfectChannel`, and of the sums
that a `RunRecorder` takes. It forms the differences x_j − x_i, so a weak link loses no accuracy.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip._base.compiling import compiled
from spectralgossip._base.thread_pool import ThreadPool
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.engines.channels import has_plain_links, plain_link_failure
from spectralgossip.engines.runs import RoundStatistics
from spectralgossip.faults.link_failure import LinkFailure
from spectralgossip.networks.csr import LARGE_NETWORK, CsrArrays

# So many products of a weight and a value take about as long as Numba does to load.
_LEAST_WORK = 2 * 10**8
_METHODS_OF_A_ROUND = ("start", "restarted", "send", "update", "estimate")


def is_worth_compiling(algorithm: Algorithm, setting: Setting, signals: int, count: int) -> bool:
    """Whether `compiled_rounds` can do this run, and would save time."""
    network = setting.network
    return (
        len(network) > LARGE_NETWORK
        and int(network.matrix.nnz) * signals * count >= _LEAST_WORK
        and network.is_symmetric
        and has_plain_links(setting)
        and all(
            getattr(type(algorithm), name) is getattr(PolynomialAlgorithm, name)
            for name in _METHODS_OF_A_ROUND
        )
    )


def compiled_rounds(
    setting: Setting,
    x: Floats,
    steps: Iterable[tuple[float, ...]],
    restart: int | None,
    seed: int,
) -> Iterator[tuple[Floats, int, RoundStatistics | None]]:
    """x_0, x_1, … of shape (nodes, signals), with the messages sent so far, and their sums.

    It may change x, and each is valid until the next is asked for.
    """
    yield x, 0, None
    network = setting.network
    rows, loop = CsrArrays.of(network.matrix), compiled(_round)
    current = np.ascontiguousarray(x.T)
    following, change = np.empty_like(current), np.zeros_like(current)
    pulls: list[Floats | None] = [None] * len(current)  # Only steps with an e need them.
    failure = plain_link_failure(setting, seed)
    draw = partial(_working_edges, failure)
    is_up = draw()
    edge_of = None if failure is None else _edges_of_entries(rows)
    with ThreadPool() as pool:
        for n, (a, c, *rest) in enumerate(steps):
            if rest and pulls[0] is None:
                pulls = list(np.zeros_like(current))
            e = float(sum(rest))
            memory = (0.0, 0.0) if restart and n % restart == 0 else (c + e, e)
            tasks = [
                task
                for signal in zip(current, change, pulls, following, strict=True)
                for task in rows.tasks(loop, rows, edge_of, is_up, a, *memory, *signal)
            ]
            # One thread draws the next round's failures, while the others begin this round.
            is_up, *sums = pool.results([draw, *tasks])
            current, following = following, current
            totals, squares, largest = np.reshape(sums, (len(current), -1, 3)).transpose(2, 0, 1)
            square = float(squares.sum())
            # A value that is not a number is never the largest, but shows in the squares.
            worst = square if math.isnan(square) else float(largest.max())
            measured = RoundStatistics(
                totals.sum(axis=1) / len(network), squares.sum(axis=1), worst
            )
            yield current.T, 2 * network.edge_count * (n + 1), measured


def _round(
    start: int,
    stop: int,
    rows: CsrArrays,
    edge_of: NDArray[np.uint32] | None,
    is_up: NDArray[np.uint8] | None,
    a: float,
    inertia: float,
    e: float,
    x: Floats,
    change: Floats,
    pulls: Floats | None,
    following: Floats,
) -> tuple[float, float, float]:
    """Update a block of nodes. Give the sum, the sum of squares and the largest of their sizes."""
    starts, columns, weights = rows
    total = square = largest = 0.0
    for i in range(start, stop):
        value, pull = x[i], 0.0
        for k in range(starts[i], starts[i + 1]):
            weight = weights[k]
            if is_up is not None and edge_of is not None:
                weight *= is_up[edge_of[k]]
            pull += weight * (x[columns[k]] - value)
        step = inertia * change[i] + a * pull
        if pulls is not None:
            step -= e * pulls[i]
            pulls[i] = pull
        change[i] = step
        following[i] = value = value + step
        total += value
        square += value * value
        largest = max(largest, abs(value))
    return total, square, largest


def _working_edges(failure: LinkFailure | None) -> NDArray[np.uint8] | None:
    """For the next round, 1 for each edge that is up and else 0. None if the links are perfect."""
    if failure is None:
        return None
    is_up = np.ones(failure.network.edge_count, np.uint8)
    is_up[failure.failed_edges()] = 0
    return is_up


def _edges_of_entries(rows: CsrArrays) -> NDArray[np.uint32]:
    """The edge of each entry of W, as `NetworkArcs.edges` numbers them. Any will do for W_ii."""
    edge_of = np.zeros_like(rows.columns)
    compiled(_number_edges)(rows, rows.starts.copy(), edge_of)
    return edge_of


def _number_edges(
    rows: CsrArrays, unnumbered: NDArray[np.uint32], edge_of: NDArray[np.uint32]
) -> None:
    """The rows are sorted, so the mirror of (i, j) is the first entry of row j with no number."""
    starts, columns, _ = rows
    edge = 0
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            if j > i:
                edge_of[k] = edge_of[unnumbered[j]] = edge
                unnumbered[j] += 1
                edge += 1
