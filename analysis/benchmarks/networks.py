"""The time and memory of gossip on large networks."""

import dataclasses
import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy
from timing import (
    Row,
    median_seconds,
    peak_megabytes,
)

import spectralgossip as sg

LARGE = "torus:1000x1000"
ROUNDS = 100
MOST_GROWTH = 15


def noise(network: sg.Network) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(len(network))


def round_rows(spec: str, *, is_headline: bool = False) -> Iterator[Row]:
    """A whole call, with its checks and its errors, against as many bare products."""
    network = sg.network(spec)
    x = noise(network)

    def products() -> None:
        for _ in range(ROUNDS):
            network.matrix @ x

    perfect = functools.partial(sg.average, network, x, ROUNDS, algorithm="jacobi", alpha=1)
    # Without restarts, the failures would make the run diverge.
    failing = functools.partial(perfect, link_failure=0.1, restart=10)
    assert perfect().n[-1] == failing().n[-1] == ROUNDS
    bare, *times = median_seconds(products, perfect, failing)
    for links, goal, ours in zip(("", ", 10% of links failing"), (1, 4), times, strict=True):
        measured = f"{1000 * ours / ROUNDS:.1f} ms, {ours / bare:.2f}× a bare sparse product"
        work = f"a round of `average`, `{spec}`{links}"
        yield Row(work, measured, f"≤ {goal}×", ours <= goal * bare, is_headline and not links)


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
    """What `fitted` costs once, against the run that it prepares. A file has no closed form."""
    with tempfile.TemporaryDirectory() as folder:
        scipy.io.mmwrite(path := Path(folder, "edges.mtx"), sg.network(spec).adjacency.astype(int))
        network = sg.network(path)
    x, copies, rounds = noise(network), [], []
    # Numba is loaded, and the loops are compiled, before the clock starts.
    sg.average("torus:330x330", range(330**2))

    def prepare() -> None:
        copies[:] = [dataclasses.replace(network)]
        sg.coefficients(copies[0], 1)

    def run() -> None:
        rounds.append(sg.average(copies[0], x, tolerance=1e-6).n.values[-1])

    preparing, running = median_seconds(prepare, run, least_turns=2)
    measured = (
        f"{preparing:.1f} s, {preparing / running:.2f}× the {rounds[0]} rounds to 1e-6 that follow"
    )
    work = f"gap and coefficients of `fitted`, `{spec}` from a file"
    return Row(work, measured, "≤ 0.7×", preparing <= 0.7 * running)


def growth_row(work: str, study: Callable[[str], object], usual: str, tenfold: str) -> Row:
    """A whole call on a network and on one of ten times the nodes, both made afresh."""
    study(usual)
    calls = (functools.partial(study, spec) for spec in (usual, tenfold))
    small, large = median_seconds(*calls)
    measured = f"{1000 * small:.0f} ms to {1000 * large:.0f} ms, {large / small:.1f}×"
    work = f"{work}, from `{usual}` to `{tenfold}`"
    return Row(work, measured, f"≤ {MOST_GROWTH}×", large <= MOST_GROWTH * small)


def rows() -> Iterator[Row]:
    yield from round_rows("torus:700x700", is_headline=True)
    yield from round_rows("torus:100x100x100")
    yield memory_row()
    yield preparation_row(LARGE)
    table = functools.partial(sg.coefficients, n=100)
    yield growth_row("100 rounds of `coefficients`", table, "ring:1200", "ring:12000")
