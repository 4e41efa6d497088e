"""A product with `operator`, against the code that one would write by hand."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy
from timing import Row, ratio_row

import spectralgossip as sg

SIDE = 256
SPARSE_CASES = [
    # The network, the rounds, the shape of the values, and the goal.
    ("torus:250x400", 20, (10**5,), 1),
    ("torus:8x8", 8, (64, 100), 0.5),
]


def sparse_loop(graph: sg.Network, n: int) -> Callable[[np.ndarray], np.ndarray]:
    """n rounds of the Jacobi iteration, with ready coefficients."""
    table, matrix = sg.coefficients(graph, n, algorithm="jacobi", alpha=1), graph.matrix
    rows = np.transpose([table.a, table.b, table.c])[:n].tolist()

    def loop(x: np.ndarray) -> np.ndarray:
        before = x
        for a, b, c in rows:
            x, before = a * (matrix @ x) + b * x - c * before, x
        return x

    return loop


def rows() -> Iterator[Row]:
    """A row for a periodic box, and one for each network."""
    random = np.random.default_rng(0)
    op, x = sg.operator("square", 100, shape=(SIDE, SIDE)), random.normal(size=(SIDE, SIDE))
    cosines = np.cos(2 * np.pi * np.fft.fftfreq(SIDE))
    multiplier = op.response((cosines[:, None] + cosines[: SIDE // 2 + 1]) / 2)

    def by_fft() -> np.ndarray:
        return scipy.fft.irfft2(multiplier * scipy.fft.rfft2(x), x.shape).ravel()

    np.testing.assert_allclose(op @ x.ravel(), by_fft(), atol=1e-10)
    work = f"`operator`, periodic box of {SIDE}², against an FFT with a ready multiplier"
    yield ratio_row(work, partial(op.dot, x.ravel()), by_fft, 1.2, is_headline=True)

    for spec, n, shape, goal in SPARSE_CASES:
        graph, values = sg.network(spec), random.normal(size=shape)
        op, loop = sg.operator(graph, n, algorithm="jacobi", alpha=1), sparse_loop(graph, n)
        np.testing.assert_allclose(op @ values, loop(values), atol=1e-10)
        work = f"`operator`, {n} rounds on `{spec}`, values of shape {shape}, against a sparse loop"
        yield ratio_row(work, partial(op.dot, values), partial(loop, values), goal)
