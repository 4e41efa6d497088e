"""How the time of the lattice calls grows with their size, and their peak memory."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from timing import WORKERS, Row, peak_megabytes, ratio_row, simulate_memory_row

import spectralgossip as sg

TRIANGULAR = sg.lattice("triangular")


def rows() -> Iterator[Row]:
    yield from _growth()
    yield from _memory()


def _growth() -> Iterator[Row]:
    """Each study at ten times a usual size, over that size. In the plane, n grows by √10."""
    simulate, rates, multipliers, evolve, errors, noise = (
        partial(study, workers=WORKERS)
        for study in (sg.simulate, sg.rates, sg.multipliers, sg.evolve, sg.errors, sg.noise)
    )
    jacobi = partial(simulate, fields="jacobi")
    image = np.random.default_rng(0).random((1581, 1581))
    cases: list[tuple[str, Callable[[int], object], int, int]] = [
        ("line, n", partial(jacobi, "line"), 10**5, 10**6),
        ("lazy-line, n", partial(jacobi, "lazy-line"), 10**5, 10**6),
        (
            "lazy-line, α = ½, β = 2, all five fields, n",
            partial(simulate, "lazy-line", alpha=0.5, beta=2),
            5000,
            50_000,
        ),
        (
            "lazy-line, α = ½, β = 2, n",
            partial(jacobi, "lazy-line", alpha=0.5, beta=2),
            50_000,
            500_000,
        ),
        (
            "`rates`, lazy-line, every n up to N",
            lambda n: rates("lazy-line", range(1, n + 1)),
            5000,
            50_000,
        ),
        ("`rates`, triangular, n", partial(rates, TRIANGULAR), 1000, 3162),
        ("`multipliers`, lazy-line, n", partial(multipliers, "lazy-line"), 10**4, 10**5),
        ("`multipliers`, triangular, n", partial(multipliers, TRIANGULAR), 200, 632),
        (
            "`evolve`, triangular, n = 100, a square's side",
            lambda side: evolve(TRIANGULAR, image[:side, :side], 100),
            500,
            1581,
        ),
        ("`errors`, lazy-line, n", partial(errors, "lazy-line"), 10**4, 10**5),
        ("`errors`, triangular, n", partial(errors, TRIANGULAR), 200, 632),
        ("`noise`, lazy-line, n", partial(noise, "lazy-line"), 1000, 10**4),
        ("`noise`, triangular, n", partial(noise, TRIANGULAR), 200, 632),
    ]
    for label, call, usual, large in cases:
        call(usual)
        work = f"{label} = {large:,} over {usual:,}"
        yield ratio_row(work, partial(call, large), partial(call, usual), 15, least_turns=2)


def _memory() -> Iterator[Row]:
    for label, arguments in {
        "triangular, n = 2000": "'triangular', 2000, fields='jacobi'",
        "triangular, n = 1000, all five fields": "'triangular', 1000",
        "cubic, n = 200": "'cubic', 200, fields='jacobi'",
        "lazy-line, n = 10⁷": "'lazy-line', 10**7, fields='jacobi'",
        "line, n = 10⁷, `epd_sinc`": "'line', 10**7, fields='epd_sinc'",
    }.items():
        yield simulate_memory_row(label, arguments)
    peak, _ = peak_megabytes(f"sg.rates('triangular', range(1, 2001), workers={WORKERS})")
    yield Row("peak memory, `rates`, every n ≤ 2000", f"{peak:.0f} MB", "< 500 MB", peak < 500)
