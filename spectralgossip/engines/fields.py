"""One field on a lattice, over n, α and the sites: which engine computes it, and at what cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.context import advance_progress, parallel_for, thread_count
from spectralgossip._base.errors import InputError
from spectralgossip._base.resources import require_memory, require_time
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.engines.continuum_limits import ContinuumLimit, Slice
from spectralgossip.engines.cost import (
    BYTES_PER_ROUND,
    OPERATIONS_PER_MATRIX_ENTRY,
    OPERATIONS_PER_POINT,
    OPERATIONS_PER_SAMPLED_ROUND,
    OPERATIONS_PER_TERM,
    OPERATIONS_TO_START_A_SLICE,
    Cost,
    operations_per_cell,
)
from spectralgossip.engines.fourier import crystal_iterates
from spectralgossip.engines.fourier.iterates import fill_direct, fill_tuned
from spectralgossip.engines.fourier.transforms import choose_transform, periodic_lengths
from spectralgossip.engines.fourier.wave_front import front_of_degree
from spectralgossip.engines.stencil import stencil_box, stencil_cost, stencil_iterates
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.windows import Window, shift_of, support
from spectralgossip.polynomials.base import Polynomial

ENGINES = ("auto", "direct", "stencil")
ALPHAS_PER_GRID = 4
"""How many α are computed together, sharing θ(ξ). Each holds a half-transformed field."""

# The stencil's rounding grows with n. Up to here it is as accurate as the Fourier path.
_LONGEST_ACCURATE_STENCIL = 256
# In more dimensions only a small n fits in memory, and the stencil is then the quicker.
_LARGEST_FOURIER_DIMENSION = 4
# One run of the stencil gives every n, which can pay only if at least this many are asked for.
_FEWEST_ROUNDS_OF_A_SWEEP = 12

FieldSource = PolynomialAlgorithm | ContinuumLimit
"""What a field holds: an algorithm's iterates, or a continuum limit."""


def uses_alpha(source: Algorithm | ContinuumLimit) -> bool:
    """Whether a source depends on α, so that its variable has that dimension."""
    return (source if isinstance(source, ContinuumLimit) else source.requirements).uses_alpha


def variable_name(source: Algorithm | ContinuumLimit) -> str:
    """The name of a source's variable, which is an identifier."""
    return source.name.replace("-", "_")


@dataclass(frozen=True, eq=False)
class FieldSpec:
    """One variable to compute. A copy with fewer rounds, α, sites or rows is a part of it.

    >>> from spectralgossip import lattice
    >>> from spectralgossip.algorithms.polynomial.simple import SIMPLE
    >>> one = np.array([1])
    >>> field = FieldSpec(SIMPLE, lattice("line"), one, one / 2, 0.0, Window.centred((1,)))
    >>> field.compute().round(9)
    array([[0.5, 0. , 0.5]])
    """

    source: FieldSource
    lattice: Lattice
    rounds: Integers
    alphas: Floats
    beta: float
    window: Window
    engine: str = "auto"
    start: int = 0
    chosen_sites: range | None = None
    """The sites of a crystal's cell that it holds, or None for all."""

    @property
    def sites(self) -> range:
        """The sites of the cell that it holds."""
        return self.chosen_sites or range(self.lattice.sites)

    @property
    def name(self) -> str:
        """Its variable."""
        return variable_name(self.source)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of its array: n, α if it depends on α, a crystal's sites, and the cells."""
        alphas = (len(self.alphas),) if uses_alpha(self.source) else ()
        sites = (len(self.sites),) if self.lattice.sites > 1 else ()
        return (len(self.rounds), *alphas, *sites, *self.window.shape)

    @property
    def slices(self) -> int:
        """The number of its pairs (n, α)."""
        return len(self.rounds) * len(self._alphas)

    @property
    def progress_units(self) -> int:
        """How much `compute` reports through `advance_progress`."""
        return self.slices

    @property
    def result_bytes(self) -> int:
        """The size of its array."""
        return 8 * math.prod(self.shape)

    @cached_property
    def method(self) -> str:
        """How it is computed.

        A continuum limit is a ``"formula"``. An iterate is ``"tuned"`` (FFTs that use look-up
        tables, the filter's symmetry and the wave front), ``"direct"`` (a plain FFT of the
        definition) or ``"stencil"`` (round by round in real space).
        """
        if isinstance(self.source, ContinuumLimit):
            return "formula"
        if self.engine != "auto":
            return self.engine
        lattice, alpha = self.lattice, self.alphas[0]
        if not lattice.is_symmetric and not self._prototype.is_diffusive:
            return "stencil"
        is_accurate = self._prototype.is_diffusive or (self.beta < alpha and alpha >= 0)
        if self._largest_n > _LONGEST_ACCURATE_STENCIL or not is_accurate:
            return "tuned"
        if lattice.dim > _LARGEST_FOURIER_DIMENSION:
            return "stencil"
        if len(self.rounds) < _FEWEST_ROUNDS_OF_A_SWEEP and lattice.sites == 1:
            return "tuned"
        # One run of the stencil passes through every n, and the Fourier path starts anew for each.
        cells = (Window.centred(support(lattice, n)).size for n in self.rounds.tolist())
        at_each = operations_per_cell(lattice.sites)
        fourier = sum(at_each * count / 2 + OPERATIONS_TO_START_A_SLICE for count in cells)
        return "stencil" if self._stencil_cost().operations < fourier else "tuned"

    @property
    def evaluation(self) -> str | None:
        """How its polynomials are evaluated, in words, if they record that."""
        if isinstance(self.source, ContinuumLimit) or self._prototype.method is None:
            return None
        if self.method == "stencil":
            return "the recurrence, in real space"
        if self.method == "direct":
            how = self._prototype.direct_method if self.lattice.is_symmetric else "the recurrence"
            return f"{how} at every frequency"
        # The least and the largest n cover every case.
        ends = (self._polynomials(a, [n])[0] for n in self.rounds[[0, -1]] for a in self._alphas)
        return ", ".join({p.method: None for p in ends if p.method})

    def cost(self) -> Cost:
        """The bytes that it needs beside its array, and the operations on its costliest slice."""
        lattice, n = self.lattice, self._largest_n
        if isinstance(self.source, ContinuumLimit):
            at = Slice(lattice, n, self._alphas[-1], self.beta, self.window)
            each = self.source.cost(at) if self.source.cost else Cost(operations=self.window.size)
            return Cost(each.bytes, each.operations * len(self.sites))
        if self.method == "stencil":
            return self._stencil_cost()
        if self.method == "tuned":
            return self._tuned_cost()
        points = self._periodic_points(support(lattice, n))
        at_each = lattice.sites * (
            1 if self._prototype.has_closed_form else OPERATIONS_PER_SAMPLED_ROUND * n
        )
        if lattice.sites > 1:
            at_each += OPERATIONS_PER_MATRIX_ENTRY * lattice.sites**2
        return Cost(8 * (2 * lattice.dim + 5 + len(self.sites)) * points, at_each * points)

    def compute(self) -> Floats:
        """Its array. Each finished slice is reported through `advance_progress`."""
        result = np.zeros(self.shape)
        slices = result.reshape(len(self.rounds), -1, len(self.sites), *self.window.shape)
        if not isinstance(self.source, ContinuumLimit):
            self._fill_iterates(slices)
            return result
        for n, row in zip(self.rounds.tolist(), slices, strict=True):
            for alpha, target in zip(self._alphas, row, strict=True):
                if n == 0:
                    self._place_unit_mass(target)
                else:
                    self._fill_limit(self.source, target, n, alpha)
                advance_progress()
        return result

    @property
    def _largest_n(self) -> int:
        return int(self.rounds[-1])

    @property
    def _alphas(self) -> list[float]:
        return self.alphas[: None if uses_alpha(self.source) else 1].tolist()

    @cached_property
    def _prototype(self) -> Polynomial:
        """P_0, which is free to make, and says what the algorithm's polynomials can do."""
        return self._polynomials(self._alphas[0], [0])[0]

    def _polynomials(self, alpha: float, degrees: list[int]) -> list[Polynomial]:
        assert not isinstance(self.source, ContinuumLimit)
        return self.source.polynomials(Setting(alpha, self.beta), degrees)

    def _stencil_cost(self) -> Cost:
        box = stencil_box(self.lattice, self._largest_n, self.window)
        memory, operations = stencil_cost(self.lattice, self._largest_n, box)
        return Cost(memory * min(thread_count(), len(self._alphas)), operations)

    def _tuned_cost(self) -> Cost:
        lattice, n, prototype = self.lattice, self._largest_n, self._prototype
        front = cache(partial(front_of_degree, n=n, is_diffusive=prototype.is_diffusive))
        if not lattice.is_symmetric:
            points = self._periodic_points(front(lattice))
            return Cost(24 * points, OPERATIONS_PER_POINT * points)
        inner = self.window.within(front(lattice))
        if lattice.sites > 1:
            length, *others = periodic_lengths(front(lattice), inner)
            halfway = (len(inner.rows) if others else length) * math.prod(others)
            memory = 8 * len(self.sites) * halfway + 16 * length * (1 + len(self.sites))
            points = length * math.prod(others) // 2
        else:
            transform = choose_transform(lattice, front, inner)
            memory, points = transform.memory(inner), math.prod(transform.shape)
        memory += BYTES_PER_ROUND * n
        operations = points * (operations_per_cell(lattice.sites) + 2 * len(lattice.bonds))
        has_accurate_series = prototype.has_quick_series and prototype.growth_at_minus_one <= 0
        if not (
            prototype.has_closed_form or has_accurate_series or prototype.has_asymptotic_form(n)
        ):
            operations += OPERATIONS_PER_TERM * n * n  # It may have to be sampled round by round.
        return Cost(min(len(self._alphas), ALPHAS_PER_GRID) * memory, operations)

    def _periodic_points(self, front: tuple[int, ...]) -> int:
        return math.prod(periodic_lengths(front, self.window.within(front)))

    def _fill_limit(self, limit: ContinuumLimit, targets: Floats, n: int, alpha: float) -> None:
        """The sites of a cell share its mass, and each has the density at its own position."""
        for site, target in zip(self.sites, targets, strict=True):
            shift = shift_of(self.lattice, site, self.start)
            limit.fill(target, Slice(self.lattice, n, alpha, self.beta, self.window, shift))
            if self.lattice.sites > 1:
                np.divide(target, self.lattice.sites, out=target, where=target != 0)

    def _fill_iterates(self, slices: Floats) -> None:
        families = [self._polynomials(alpha, self.rounds.tolist()) for alpha in self._alphas]
        unbounded = [i for i, family in enumerate(families) if not self._is_bounded(family[-1])]
        method = self.method
        if method == "tuned" and not all(family[-1].is_tabulable for family in families):
            method = "stencil"
            require_resources([replace(self, engine=method)])
        if method == "stencil":
            parallel_for(
                lambda i: self._run_stencil(slices[:, i], families[i]), range(len(families))
            )
        else:
            step = 1 if method == "direct" else ALPHAS_PER_GRID
            for row in slices:
                for start in range(0, len(families), step):
                    # Each polynomial leaves its list here, and its cosine series is freed with it.
                    polynomials = [family.pop(0) for family in families[start : start + step]]
                    self._run_fourier(list(row[start : start + step]), polynomials)
        for column in unbounded:
            self._check_growth(slices[:, column], self.alphas[column])

    def _run_fourier(self, targets: list[Floats], polynomials: list[Polynomial]) -> None:
        """Fill the slices of one n, for a few α that share a grid of frequencies."""
        if polynomials[0].degree == 0:
            for target in targets:
                self._place_unit_mass(target)
        elif self.lattice.sites > 1:
            where = (self.lattice, self.window, self.start, self.sites)
            if self.method == "direct":
                crystal_iterates.fill_direct(targets[0], polynomials[0], *where)
            else:
                crystal_iterates.fill_tuned(targets, polynomials, *where)
        elif self.method == "direct":
            fill_direct(targets[0][0], polynomials[0], self.lattice, self.window)
        else:
            fill_tuned([target[0] for target in targets], polynomials, self.lattice, self.window)
        advance_progress(len(targets))

    def _run_stencil(self, targets: Floats, family: list[Polynomial]) -> None:
        """Fill the slices of one α."""
        box = stencil_box(self.lattice, self._largest_n, self.window)
        wanted = {polynomial.degree: row for row, polynomial in enumerate(family)}
        writer = cache(self.window.writer_from)
        iterates = stencil_iterates(self.lattice, family[-1].steps, box, self.start)
        for n, (held, values) in enumerate(iterates):
            if n in wanted:
                for site, target in zip(self.sites, targets[wanted[n]], strict=True):
                    writer(held)(target, values[site] if self.lattice.sites > 1 else values)
                advance_progress()

    def _place_unit_mass(self, target: Floats) -> None:
        if self.start in self.sites:
            origin = self.window.index_of(self.window.within((0,) * self.lattice.dim))
            target[self.sites.index(self.start)][origin] = 1.0

    def _is_bounded(self, polynomial: Polynomial) -> bool:
        """Whether its iterate can't overflow, which saves a pass over the result."""
        # The direct engine divides by P_n^(α,β)(1), which may itself overflow.
        is_safe = self.lattice.is_symmetric and self.engine != "direct"
        return polynomial.is_diffusive or (polynomial.peaks_at_one and is_safe)

    def _check_growth(self, iterates: Floats, alpha: float) -> None:
        """Refuse iterates that have overflowed."""
        sizes = [np.maximum(values.max(), -values.min()) for values in iterates]
        for n, size in zip(self.rounds, sizes, strict=True):
            if not math.isfinite(size):
                other_engine = ", or the auto engine" if self.engine == "direct" else ""
                raise InputError(
                    f"{self.source.name} overflows float64 at n = {n}, alpha = {alpha:g}, "
                    f"beta = {self.beta:g}: use a smaller n or beta{other_engine}."
                )


def require_resources(fields: list[FieldSpec]) -> None:
    """Refuse fields that do not fit in memory together, or of which one would never end."""
    if not fields:
        return
    results = sum(field.result_bytes for field in fields)
    # This comes first, since it is quick, whereas the costs need SciPy.
    require_memory(results, "the result", "give a smaller radius, or fewer n, alpha or fields")
    costs = {field: field.cost() for field in fields}
    largest = max(fields, key=lambda field: costs[field].bytes)
    remedy = "give a smaller n or radius"
    if isinstance(largest.source, ContinuumLimit) and costs[largest].bytes:
        remedy += f", or leave {largest.source.name} out of the fields"
    elif largest.engine != "auto":
        remedy += ", or use the auto engine"
    require_memory(results + costs[largest].bytes, "computing the result", remedy)
    require_time(max(cost.operations for cost in costs.values()), "one slice", remedy)
