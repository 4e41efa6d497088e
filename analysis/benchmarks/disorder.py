"""Random media: the stencil against a plain one, several α against one, and `homogenize`."""

import math
import time
from collections.abc import Iterator
from functools import partial
from itertools import count

import numba
import numpy as np
from timing import WORKERS, Row, duration, peak_megabytes, ratio_row

import spectralgossip as sg
from spectralgossip.lattices.disorder import Disorder
from spectralgossip.lattices.percolation import rooted_medium

ROUNDS = 600
EXACT_CASES = [
    ("line", "uniform(0.2,1)", 0.8 / math.log(5)),
    ("square", "choice(1,0.1)", math.sqrt(0.1) / 2),
    ("square", "loguniform(0.01,1)", 0.05),
]


@numba.njit(parallel=True)
def plain_round(x, before, across, down, a, c, low, high):  # noqa: ANN001, ANN201
    """One round of a three-term recurrence on a square of sites, written over `before`.

    The inner loop runs over slices from 0, so that the compiler uses vector instructions.
    """
    for i in numba.prange(low, high):
        row, above, below = x[i, low - 1 :], x[i - 1, low:], x[i + 1, low:]
        sideways, upwards, downwards = across[i, low - 1 :], down[i - 1, low:], down[i, low:]
        new = before[i, low:high]
        for j in range(len(new)):
            own = row[j + 1]
            flows = sideways[j] * (row[j] - own) + sideways[j + 1] * (row[j + 2] - own)
            flows += upwards[j] * (above[j] - own) + downwards[j] * (below[j] - own)
            new[j] = own + a * flows + c * (own - new[j])


def plain_stencil(across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """The Jacobi iterate for α = 1, on the square that it can have reached, with ready weights."""
    x, before = np.zeros((2, *across.shape))
    x[ROUNDS + 1, ROUNDS + 1] = 1
    for n in range(ROUNDS):
        a = (2 * n + 2) * (2 * n + 3) / (2 * (n + 2) ** 2)
        c = n**2 * (2 * n + 3) / ((n + 2) ** 2 * (2 * n + 1))
        plain_round(x, before, across, down, a, c, ROUNDS - n, ROUNDS + n + 3)
        x, before = before, x
    return x[1:-1, 1:-1]


def rows() -> Iterator[Row]:
    """The stencil's speed and memory, and the accuracy of the effective Q."""
    numba.set_num_threads(min(WORKERS, numba.config.NUMBA_NUM_THREADS))
    given = {"disorder": "bonds=0.8", "workers": WORKERS}
    medium = rooted_medium(sg.lattice("square"), Disorder(bonds=0.8), 0, 0)
    plain = partial(plain_stencil, *medium.factors([np.arange(-ROUNDS - 1, ROUNDS + 2)] * 2) / 4)
    x = sg.simulate("square", ROUNDS, fields="jacobi", **given).jacobi.squeeze()
    np.testing.assert_allclose(x, plain(), rtol=0, atol=1e-12 * x.max().item())
    seeds = count(1)

    def simulate(alpha: object = 1) -> object:
        return sg.simulate(
            "square", ROUNDS, alpha=alpha, fields="jacobi", seed=next(seeds), **given
        )

    work = f"`simulate`, square with `bonds=0.8`, n = {ROUNDS}, against a plain Numba stencil"
    yield ratio_row(work, simulate, plain, 0.7, is_headline=True)
    yield ratio_row(
        "`simulate` with `bonds=0.8`, three α over one",
        partial(simulate, [1, 1.5, 2]),
        simulate,
        2.5,
    )

    call = "sg.rates('square', {}, disorder='bonds=0.8', workers=" + str(WORKERS) + ")"
    small, large = (peak_megabytes(call.format(n))[0] for n in (1500, 3000))
    work = "peak memory of `rates` there, at n = 1500 and 3000"
    measured = f"{small:.0f} and {large:.0f} MB"
    yield Row(work, measured, "≤ 4×, as the sites reached", large <= 4 * small)

    for name, law, exact in EXACT_CASES:
        start = time.perf_counter()
        found = sg.homogenize(name, f"conductance={law}", workers=WORKERS).covariance
        seconds, miss = time.perf_counter() - start, abs(np.diag(found) / exact - 1).max()
        measured = f"within {miss:.2%}, in {duration(seconds)}"
        yield Row(
            f"`homogenize`, {name} with `{law}`",
            measured,
            "≤ 1%, ≤ 5 s",
            miss <= 0.01 and seconds <= 5,
        )
