"""The time and memory of gossip on large networks. Run it to print them."""

import functools
import time
from collections.abc import Iterator

import numpy as np
from timing import Row, median_seconds, peak_megabytes

import spectralgossip as sg

LARGE = "torus:1000x1000"
ROUNDS = 100


def round_row(spec: str) -> Row:
    """A whole call, with its checks and its errors, against as many bare products."""
    network = sg.network(spec)
    x = np.random.default_rng(0).standard_normal(len(network))

    def products() -> None:
        for _ in range(ROUNDS):
            network.matrix @ x

    gossip = functools.partial(sg.average, network, x, ROUNDS, algorithm="jacobi", alpha=1)
    ours, bare = median_seconds(gossip, products, repeats=5)
    measured = f"{1000 * ours / ROUNDS:.1f} ms, {ours / bare:.2f}× a bare sparse product"
    return Row(f"a round of `average`, `{spec}`", measured, "≤ 3×", ours <= 3 * bare)


def memory_row() -> Row:
    """The peak of a fresh process, less that of one with a tiny network."""
    sides = (4, 500, 1000)
    call = "sg.average('torus:{0}x{0}', range({0}**2), 10, algorithm='jacobi', alpha=1)"
    base, *peaks = (peak_megabytes(call.format(side))[0] for side in sides)
    small, large = (
        1e6 * (peak - base) / (2 * side**2) for peak, side in zip(peaks, sides[1:], strict=True)
    )
    measured = (
        f"{peaks[-1]:.0f} MB: {large:.0f} bytes an edge, and {small:.0f} at a quarter the size"
    )
    return Row(f"peak memory of `average`, `{LARGE}`", measured, "linear", large <= 1.25 * small)


def preparation_row(spec: str) -> Row:
    """What `fitted` costs once, in rounds of the run that it prepares."""
    network = sg.network(spec)
    x = np.random.default_rng(0).standard_normal(len(network))
    start = time.perf_counter()
    sg.coefficients(network, 1)
    prepared = time.perf_counter()
    rounds = sg.average(network, x, tolerance=1e-6).n.values[-1]
    preparing, running = prepared - start, time.perf_counter() - prepared
    measured = f"{preparing:.1f} s; then {rounds} rounds to 1e-6 in {running:.1f} s"
    return Row(f"gap and coefficients of `fitted`, `{spec}`", measured, "–", True)


def rows() -> Iterator[Row]:
    yield round_row(LARGE)
    yield round_row("torus:100x100x100")
    yield memory_row()
    yield preparation_row(LARGE)


if __name__ == "__main__":
    for row in rows():
        print(
            row.work, row.measured, row.goal, "" if row.is_met else "MISSED", sep=" | ", flush=True
        )
