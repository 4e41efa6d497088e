"""The speed of the main lattice calls, beside their peers and the floor."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import peers
import xarray as xr
from timing import COMMAND, WORKERS, Row, duration, median_seconds, ratio_row, run

import spectralgossip as sg
from spectralgossip._base.arrays import Floats

TRIANGULAR = sg.lattice("triangular")
SKEW = sg.lattice(
    {
        (sign * v1, sign * v2): f"{weight}/156"
        for weight, (v1, v2) in enumerate(
            [(v1, v2) for v1 in range(3) for v2 in range(-2, 3) if (v1, v2) > (0, 0)], start=1
        )
        for sign in (1, -1)
    }
)
"""All 24 offsets of reach 2, each opposite pair with a weight of its own."""


def ours(
    lattice: object, n: object, field: str = "jacobi", **options: object
) -> Callable[[], Floats]:
    """A fresh call of `simulate`, which builds its dataset too."""
    call = partial(sg.simulate, lattice, n, fields=field, **{"workers": WORKERS} | options)
    return lambda: call()[field].values


def triangular_peers(n: int) -> dict[str, Callable[[], Callable[[], Floats]]]:
    """For each peer, what prepares its call at α = 1."""
    return {
        "eval_jacobi, ifftn": lambda: partial(peers.definition, TRIANGULAR, n, 1),
        "numpy.roll": lambda: partial(peers.roll, TRIANGULAR, n, 1),
        "PyGSP": lambda: peers.pygsp_filter(TRIANGULAR, n, 1),
        "Numba stencil": lambda: partial(peers.numba_triangular, n, 1),
    }


def require_agreement(name: str, values: Floats, expected: Floats) -> None:
    """Stop unless a peer gives our numbers. The peers' own rounding grows like n²."""
    error = np.abs(values - expected).max() / np.abs(expected).max()
    if not error < 1e-8:
        sys.exit(f"{name} differs from spectralgossip by {error:.1e} of the peak")


def rows() -> Iterator[Row]:
    yield from _against_peers()
    yield from _against_the_floor()
    yield from _commands()
    work = "a line with weights ∝ (1 + abs(v))^−2.5, n = 50: a reach of 4000, over 400"
    yield ratio_row(work, ours(_power_law(4000), 50), ours(_power_law(400), 50), 15)
    small = partial(sg.simulate, TRIANGULAR, 16, fields="jacobi", workers=WORKERS)
    work = "triangular, n = 16, over building its `xarray.Dataset` by hand"
    yield ratio_row(work, small, _by_hand(small()))
    yield _second_worker()


def _speed_up(
    n: int, name: str, peer: Callable[[], Floats], goal: float, *, is_headline: bool = False
) -> Row:
    """A peer takes seconds, so it gets few turns, and it is the timed result that is checked."""
    mine, result = ours(TRIANGULAR, n), {}
    expected = mine()
    fast, slow = median_seconds(
        mine, lambda: result.update(values=peer()), least_turns=3 if is_headline else 2
    )
    require_agreement(name, result["values"], expected)
    work = f"triangular, n = {n}, against {name}"
    measured = f"{slow / fast:.0f}× faster ({duration(fast)}, {duration(slow)})"
    return Row(work, measured, f"≥ {goal:g}×", slow >= goal * fast, is_headline)


def _against_peers() -> Iterator[Row]:
    makers = triangular_peers(500)
    yield _speed_up(
        500, "eval_jacobi, ifftn", makers["eval_jacobi, ifftn"](), 200, is_headline=True
    )
    yield _speed_up(500, "the `direct` engine", ours(TRIANGULAR, 500, engine="direct"), 200)
    for name in ("numpy.roll", "PyGSP"):
        yield _speed_up(500, name, makers[name](), 200)
    peers.numba_triangular(2, 1)  # This compiles it.
    yield _speed_up(2000, "Numba", partial(peers.numba_triangular, 2000, 1), 40)
    alphas = [0.75, 1, 1.5]
    sweep = ours(TRIANGULAR, range(201), alpha=alphas)
    stencil = partial(peers.numba_triangular_sweep, 200, alphas)
    require_agreement("Numba's sweep", stencil(), sweep())
    work = "triangular, every n ≤ 200, three α, over Numba"
    yield ratio_row(work, sweep, stencil, 1, is_headline=True)


def _against_the_floor() -> Iterator[Row]:
    work, floor = "triangular, n = 2000, over the floor", peers.floor(TRIANGULAR, 2000, WORKERS)
    yield ratio_row(work, ours(TRIANGULAR, 2000), floor, 1.5, is_headline=True)
    rates = partial(sg.rates, TRIANGULAR, range(1, 2001), workers=WORKERS)
    yield ratio_row("`rates`, triangular, every n ≤ 2000, over the floor", rates, floor, 10)
    work = "triangular, n = 1000, all five fields, over the floor"
    all_fields = partial(sg.simulate, TRIANGULAR, 1000, workers=WORKERS)
    yield ratio_row(work, all_fields, peers.floor(TRIANGULAR, 1000, WORKERS), 3, is_headline=True)
    for label, lattice, n, field, goal in [
        ("cubic", sg.lattice("cubic"), 200, "jacobi", 1),
        ("24 offsets of reach 2, no mirror", SKEW, 1000, "jacobi", 0.7),
        ("`epd_sinc`, triangular", TRIANGULAR, 1000, "epd_sinc", 1.5),
    ]:
        floor = peers.floor(lattice, n, WORKERS)
        yield ratio_row(f"{label}, n = {n}, over the floor", ours(lattice, n, field), floor, goal)


def _power_law(reach: int) -> sg.Lattice:
    steps = np.arange(-reach, reach + 1)
    weights = (1 + np.abs(steps)) ** -2.5
    return sg.lattice(dict(zip(steps.tolist(), weights / weights.sum(), strict=True)))


def _commands() -> Iterator[Row]:
    """Whole commands, over a Python that only imports what they can't do without."""
    python = partial(run, sys.executable, "-c")
    with tempfile.TemporaryDirectory() as folder:
        line = "run --lattice triangular --n 15,50,200 --alpha 3/4,1,3/2 --force -q -o"
        yield ratio_row(
            "the README's `run`, without its picture, over importing xarray, netCDF4 and SciPy",
            partial(run, COMMAND, *line.split(), Path(folder, "triangular.nc")),
            partial(python, "import xarray, netCDF4, scipy.fft, scipy.special"),
            1.8,
            is_headline=True,
        )
    work = "`spectralgossip --help`, over importing NumPy"
    yield ratio_row(work, partial(run, COMMAND, "--help"), partial(python, "import numpy"), 3)


def _by_hand(ds: xr.Dataset) -> Callable[[], xr.Dataset]:
    """The same dataset, from arrays that are ready."""
    variables, coords = (
        {name: (each.dims, each.values, each.attrs) for name, each in group.items()}
        for group in (ds.data_vars, ds.coords)
    )
    return partial(xr.Dataset, variables, coords, ds.attrs)


def _second_worker() -> Row:
    """What a second worker gains, beside what it gains for a bare FFT in the same turns."""
    calls = [ours(TRIANGULAR, 2000, workers=workers) for workers in (1, 2)]
    calls += [peers.floor(TRIANGULAR, 2000, workers) for workers in (1, 2)]
    one, two, bare_one, bare_two = median_seconds(*calls, least_turns=7)
    gain, bare = one / two, bare_one / bare_two
    return Row(
        "triangular, n = 2000, two workers against one",
        f"{gain:.2f}× faster ({duration(two)}, {duration(one)}); a bare FFT gains {bare:.2f}×",
        "≥ 1.6×, or what the FFT gains",
        gain >= min(1.6, bare),
    )
