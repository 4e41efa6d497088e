"""The cost of an exchange on Poisson clocks, against a bare Numba loop."""

import functools
from collections.abc import Iterator

import numba
import numpy as np
import scipy
from timing import Row, median_seconds, peak_megabytes

import spectralgossip as sg

ALGORITHMS = ("pairwise", "continuized", "continuized-epd", "flows", "geographic")
EXCHANGES = 2 * 10**7


@numba.njit
def bare_loop(
    x: np.ndarray, first: np.ndarray, second: np.ndarray, count: int, random: np.random.Generator
) -> None:
    """Pairwise gossip, with no clock, no faults and no measurements.

    NumPy's generator makes it twice as fast as Numba's own would.
    """
    for _ in range(count):
        edge = int(random.random() * len(first))
        i, j = first[edge], second[edge]
        x[i] = x[j] = (x[i] + x[j]) / 2


def exchange_row(spec: str, exchanges: int = EXCHANGES) -> Row:
    """A whole call of `average`, once the loop is compiled and the network's gap is known."""
    network = sg.network(spec)
    edges = scipy.sparse.triu(network.matrix, k=1, format="coo")
    random = np.random.default_rng(0)
    x, n = random.standard_normal(len(network)), exchanges // edges.nnz
    calls = [lambda n: bare_loop(x.copy(), edges.row, edges.col, n * edges.nnz, random)] + [
        functools.partial(sg.average, network, x, algorithm=name, clock="poisson")
        for name in ALGORITHMS
    ]
    for call in calls:
        call(1)
    bare, *times = median_seconds(*(functools.partial(call, n) for call in calls))
    ratios = (f"`{name}` {each / bare:.1f}×" for name, each in zip(ALGORITHMS, times, strict=True))
    work = f"an exchange on `{spec}`, over a bare loop's {1e9 * bare / (n * edges.nnz):.0f} ns"
    return Row(work, ", ".join(ratios))


def memory_row() -> Row:
    """Twenty times the exchanges must take no more memory."""
    call = "sg.average('torus:500x500', range(500**2), {}, algorithm='continuized-epd')"
    # The first call may compile.
    _, short, long = (peak_megabytes(call.format(n))[0] for n in (1, 5, 100))
    measured = f"{long:.0f} MB for n = 100, and {short:.0f} MB for n = 5"
    return Row("peak memory on clocks, `torus:500x500`", measured, "the same", long <= 1.1 * short)


def rows() -> Iterator[Row]:
    yield exchange_row("torus:100x100")
    yield exchange_row("torus:1000x1000")
    yield memory_row()
