"""The compiled stencil: iterations on an infinite random medium, on the sites that they reach.

A box of cells is kept as lines along its last axis. Each line knows the span in which the wave is
not negligible, and a round updates only the spans and their neighbours. The box is widened, and its
medium drawn, as the wave comes near its edge.

Several rounds make a batch, so that the threads seldom wait and the lines stay in cache. Each
thread takes a slab of lines, which narrows with every round since its neighbours lag behind. The
wedges between the slabs are then filled in. The result does not depend on how they are cut.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.compiling import compiled
from spectralgossip._base.context import advance_progress, thread_count
from spectralgossip._base.resources import require_memory
from spectralgossip._base.thread_pool import ThreadPool
from spectralgossip.engines.cost import Cost
from spectralgossip.lattices.disorder import Disorder
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.lattices.windows import Window
from spectralgossip.polynomials.base import Steps

# A value is negligible below this over n^d, which is about this share of the iterate's peak.
_NEGLIGIBLE = 1e-18
# By dimension, the most cells that a wave may advance in a batch, and the factor by which the box
# grows. The first keeps a batch's lines in cache, and the second bounds the box by the wave.
_ADVANCE = {1: 512, 2: 32, 3: 4}
_GROWTH = {1: 2.0, 2: 1.5, 3: 1.25}
# A batch of fewer updates than this is not worth a thread's waking.
_LEAST_SHARED_UPDATES = 300_000
_EMPTY_SPAN = (2**62, -(2**62))


class Iterate(NamedTuple):
    """x_n over (site of the cell, window). It is 0 outside the window."""

    window: Window
    values: Floats


def medium_iterates(
    medium: Medium, iterations: Sequence[Steps], rounds: Sequence[int], start: int = 0
) -> Iterator[list[Iterate]]:
    """For each n of `rounds`, the x_n of every iteration, from a unit mass on the site `start`.

    The arrays are valid until the next are asked for. Each round of each iteration is reported
    through `advance_progress`.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.polynomials.base import Power
    >>> clean = Medium(lattice("line"), Disorder(), seed=0)
    >>> [[iterate]] = medium_iterates(clean, [Power(2).steps], [2])
    >>> iterate.values
    array([[0.25, 0.  , 0.5 , 0.  , 0.25]])
    """
    lattice = medium.lattice
    batch = max(1, _ADVANCE[lattice.dim] // max(lattice.reach))
    box, done = _Box(medium, (0,) * lattice.dim), 0
    waves = [_Wave(steps, box, start) for steps in iterations]
    with ThreadPool() as pool:
        for n in rounds:
            while done < n:
                count = min(batch, n - done)
                reached = np.max([wave.window().radii for wave in waves], axis=0)
                # The last round reads two bonds beyond the sites that it finds reached.
                needed = reached + np.multiply(lattice.reach, count + 1)
                if (needed > box.window.radii).any():
                    ever = reached + np.multiply(lattice.reach, rounds[-1] - done + 1)
                    radii = np.minimum(ever, _GROWTH[lattice.dim] * needed).astype(int)
                    radii = np.maximum(radii, box.window.radii)
                    box = _Box(medium, tuple(radii.tolist()), len(waves))
                    for wave in waves:
                        wave.move_to(box)
                _run_batch(waves, done, count, pool)
                advance_progress(count * len(waves))
                done += count
            yield [wave.iterate(n) for wave in waves]


def medium_cost(lattice: Lattice, disorder: Disorder, n: int, iterations: int = 1) -> Cost:
    """What so many iterations take, were every bond of mean strength. A true wave is slower."""
    speeds = np.sqrt(disorder.mean_factor * lattice.covariance.diagonal())
    cells = Window.centred(tuple(math.ceil(n * speed) for speed in speeds)).size
    updates = iterations * n * cells // (lattice.dim + 1)
    return Cost(cells * _bytes_per_cell(lattice, iterations), updates * len(lattice.bonds) // 4)


def _bytes_per_cell(lattice: Lattice, iterations: int) -> int:
    """Two states of each iteration and the bonds' factors, and room to move them to a new box."""
    return 16 * lattice.sites * (iterations + 1) + 6 * len(lattice.bonds)


class _Links(NamedTuple):
    """The bonds of each site of a cell, as shifts in flat arrays, and padded to an even number."""

    starts: Integers
    """Where the links of each site begin, and where the last end."""
    weights: Floats
    neighbours: Integers
    """From a cell to the value at the link's other end."""
    factors: Integers
    """From a cell to the link's factor."""
    moves: Integers
    """The distinct (lines, columns) from a cell to a neighbour's."""


class _Box:
    """The medium within a box."""

    def __init__(self, medium: Medium, radii: tuple[int, ...], iterations: int = 1) -> None:
        self.lattice, self.window = medium.lattice, Window.centred(radii)
        size, shape = self.window.size, self.window.shape
        memory = size * _bytes_per_cell(self.lattice, iterations)
        require_memory(memory, "following the wave", "give a smaller n, or fewer alpha")
        self.factors = medium.factors(self.window.axes).ravel()
        strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
        by_site: list[list[tuple[float, int, int]]] = [[] for _ in range(self.lattice.sites)]
        for index, (a, b, offset) in enumerate(medium.bonds):
            weight, shift = self.lattice.bonds[a, b, offset], int(strides @ offset)
            by_site[a].append((weight, b * size + shift, index * size))
            by_site[b].append((weight, a * size - shift, index * size - shift))
        for links in by_site:
            if len(links) % 2:
                links.append((0.0, *links[0][1:]))
        offsets = self.lattice.bond_arrays.offsets
        moves = np.column_stack([offsets[:, :-1] @ strides[:-1] // shape[-1], offsets[:, -1]])
        starts = np.cumsum([0, *map(len, by_site)])
        weights, neighbours, factors = map(np.array, zip(*itertools.chain(*by_site), strict=True))
        self.links = _Links(starts, weights, neighbours, factors, np.unique(moves, axis=0))
        self.skew = int(moves[:, 0].max())
        """How many lines ahead a round reads."""


class _Wave:
    """One iteration's last states, and the spans of its lines. Round n reads those at n's turn."""

    def __init__(self, steps: Steps, box: _Box, start: int) -> None:
        self.steps, self.box = steps, box
        # A round overwrites x_(n−1) as it goes, unless it needs that at the neighbours too.
        self.states = np.zeros((3 if steps.has_e else 2, box.lattice.sites, *box.window.shape))
        self.states[0, start] = 1.0
        self.spans = np.full((2, *box.window.shape[:-1], 2), (0, 1))
        self.turn = 0

    def move_to(self, box: _Box) -> None:
        """Go on in a wider box."""
        inner = box.window.index_of(self.box.window)
        states = np.zeros((*self.states.shape[:2], *box.window.shape))
        states[:, :, *inner] = self.states
        spans = np.full((2, *box.window.shape[:-1], 2), _EMPTY_SPAN)
        spans[:, *inner[:-1]] = self.spans + inner[-1].start
        self.box, self.states, self.spans = box, states, spans

    def window(self) -> Window:
        """The least box around the origin that holds the spans."""
        first, stop = np.moveaxis(self.spans[self.turn], -1, 0)
        lines = np.nonzero(first < stop) if first.ndim else ()
        ends = [*((v.min(), v.max()) for v in lines), (first.min(), stop.max() - 1)]
        centred = zip(ends, self.box.window.radii, strict=True)
        return Window.centred(tuple(int(max(r - low, high - r)) for (low, high), r in centred))

    def iterate(self, n: int) -> Iterate:
        window = self.window()
        state = self.states[n % len(self.states)]
        return Iterate(window, state[:, *self.box.window.index_of(window)])

    def tasks(self, first: int, count: int, most_slabs: int) -> tuple[list[Any], list[Any]]:
        """The calls that run `count` rounds from the round `first`: on slabs, and on wedges."""
        box, steps, part = self.box, self.steps, slice(first, first + count)
        spans = self.spans.reshape(2, -1, 2)
        negligible = _NEGLIGIBLE / np.arange(first + 1.0, first + count + 1) ** box.lattice.dim
        table = np.column_stack([steps.a[part], steps.inertia[part], steps.e[part], negligible])
        states = self.states.reshape(len(self.states), -1)
        sweep = partial(compiled(_sweep), states, spans, box.factors, box.links, table, first)
        # The wave spreads by up to one skew a round, from the lines that it is on.
        widths = np.diff(spans[self.turn]).ravel().clip(0)
        lines, skew = np.flatnonzero(widths), box.skew
        low, high = int(lines[0]) - count * skew, int(lines[-1]) + 1 + count * skew
        slabs = min(most_slabs, (high - low) // max(2, 2 * count * skew))
        if widths.sum() * count * box.lattice.sites < _LEAST_SHARED_UPDATES:
            slabs = 1
        cuts = np.linspace(low, high, max(1, slabs) + 1).astype(int).tolist()
        return (
            [
                partial(sweep, skew, a, b, skew if a > low else 0, -skew if b < high else 0)
                for a, b in itertools.pairwise(cuts)
            ],
            [partial(sweep, skew, cut, cut, -skew, skew) for cut in cuts[1:-1]],
        )


def _run_batch(waves: list[_Wave], first: int, count: int, pool: ThreadPool) -> None:
    most_slabs = 1 if thread_count() == 1 else 2 * thread_count()
    for stage in zip(*(wave.tasks(first, count, most_slabs) for wave in waves), strict=True):
        pool.results(list(itertools.chain(*stage)))
    for wave in waves:
        wave.turn = (first + count) % 2


def _sweep(
    states: Floats,
    spans: Integers,
    factors: NDArray[Any],
    links: _Links,
    table: Floats,
    first: int,
    skew: int,
    low: int,
    high: int,
    low_slope: int,
    high_slope: int,
) -> None:
    """Run the rounds in `table` on the lines from `low` to `high`, bounds that move by the slopes.

    Each round follows `skew` lines behind the one before, and so finds its inputs in cache.
    """
    for lead in range(low, high + len(table) * (skew + max(high_slope, 0))):
        for step in range(len(table)):
            line = lead - step * skew
            if low + step * low_slope <= line < high + step * high_slope:
                _update_line(states, spans, factors, links, table[step], first + step, line)


def _update_line(
    states: Floats,
    spans: Integers,
    factors: NDArray[Any],
    links: _Links,
    row: Floats,
    n: int,
    line: int,
) -> None:
    """x_(n+1) = x_n + m (x_n − x_(n−1)) + a (W − I) x_n − e (W − I) x_(n−1), around a span."""
    a, inertia, e, negligible = row[0], row[1], row[2], row[3]
    known, turns, sites = spans[n % 2], len(states), len(links.starts) - 1
    left, right = known[line, 0], known[line, 1]
    begin, end = left, right
    for move in links.moves:
        begin = min(begin, known[line + move[0], 0] - move[1])
        end = max(end, known[line + move[0], 1] - move[1])
    if begin >= end:
        return
    now, before, after = states[n % turns], states[(n - 1) % turns], states[(n + 1) % turns]
    cells = len(now) // sites
    cell, count = line * (cells // len(known)) + begin, end - begin
    for site in range(sites):
        own = site * cells + cell
        new = after[own : own + count]
        if turns == 3:
            for j in range(count):
                new[j] = before[own + j]
        for link in range(links.starts[site], links.starts[site + 1], 2):
            kept = inertia if link == links.starts[site] else -1.0
            _add_flows(new, kept, a, now, own, cell, factors, links, link)
            if turns == 3:
                _add_flows(new, -1.0, -e, before, own, cell, factors, links, link)
        # The span takes in the values that now count. An overflow counts too.
        for column in range(begin, min(left, end)):
            if not abs(new[column - begin]) <= negligible:
                left = column
                break
        for column in range(end, max(right, begin), -1):
            if not abs(new[column - 1 - begin]) <= negligible:
                right = column
                break
    spans[(n + 1) % 2, line, 0], spans[(n + 1) % 2, line, 1] = left, right


def _add_flows(
    new: Floats,
    kept: float,
    scale: float,
    state: Floats,
    own: int,
    cell: int,
    factors: NDArray[Any],
    links: _Links,
    link: int,
) -> None:
    """new ← x + kept·(x − new) + what flows in along two links. At −1, `new` keeps its value.

    The loop runs over slices from 0, which lets the compiler use vector instructions.
    """
    x = state[own:]
    y, z = state[cell + links.neighbours[link] :], state[cell + links.neighbours[link + 1] :]
    f, g = factors[cell + links.factors[link] :], factors[cell + links.factors[link + 1] :]
    v, w = scale * links.weights[link], scale * links.weights[link + 1]
    for j in range(len(new)):
        flows = v * f[j] * (y[j] - x[j]) + w * g[j] * (z[j] - x[j])
        new[j] = x[j] + (kept * (x[j] - new[j]) + flows)
