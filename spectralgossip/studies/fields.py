"""The arrays of a simulation plan."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from ..continuum.profiles import epd_profile, has_epd_density, heat_profile
from ..fourier.iterates import fill_direct, fill_tuned
from ..fourier.lookup import is_tabulable
from ..fourier.sinc import fill_sinc
from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError
from ..inputs.threads import blocks, run_each
from ..lattices.ellipsoid import Ellipsoid
from ..lattices.stencil import iterate, stencil_box
from ..lattices.windows import Window
from ..polynomials.base import Polynomial
from ..polynomials.jacobi import JacobiPolynomial
from ..polynomials.jacobi_series import peaks_at_one
from ..polynomials.recurrences import Algorithm, name_of
from .budget import SHARING_A_GRID, engine_for
from .iterations import polynomials_of
from .simulation_plan import FIRST_ORDER_FIELDS, LIMIT_FIELDS, SimulationPlan

Advance = Callable[[int], None]


def compute_field(plan: SimulationPlan, field: Algorithm, advance: Advance) -> Floats:
    """One variable of the plan. `advance` is told of each finished (n, α) slice."""
    result = np.zeros(plan.shape_of(field))
    slices = result[:, np.newaxis] if field in FIRST_ORDER_FIELDS else result
    if field in LIMIT_FIELDS:
        for row, column in np.ndindex(slices.shape[:2]):
            _fill_limit(slices[row, column], plan, str(field), row, column)
            advance(1)
    else:
        _fill_iterates(slices, plan, field, advance)
    return result


def jacobi_evaluation(plan: SimulationPlan) -> str:
    """How π_n is evaluated, in words. The largest n and the extreme α cover every case."""
    engine = engine_for(plan, "jacobi")
    if engine == "stencil":
        return "the recurrence, in real space"
    if engine == "direct":
        how = "scipy.special.eval_jacobi" if plan.lattice.is_symmetric else "the recurrence"
        return f"{how} at every frequency"
    methods = {
        JacobiPolynomial(n, alpha, plan.beta).method: None
        for n in plan.rounds[[0, -1]]
        for alpha in plan.alphas
    }
    return ", ".join(methods)


def _fill_iterates(
    slices: Floats, plan: SimulationPlan, field: Algorithm, advance: Advance
) -> None:
    alphas = plan.alphas[: slices.shape[1]]
    families = [polynomials_of(field, plan.rounds, alpha, plan.beta) for alpha in alphas]
    engine = engine_for(plan, field)
    if engine == "tuned" and not all(is_tabulable(family[-1]) for family in families):
        engine = "stencil"
        dataclasses.replace(plan, engine=engine, fields=(field,)).require_memory()
    if engine == "stencil":
        run_each(
            lambda column: _run_stencil(slices[:, column], families[column], plan, advance),
            range(len(alphas)),
            plan.workers,
        )
    else:
        step = 1 if engine == "direct" else SHARING_A_GRID
        for row, n in enumerate(plan.rounds):
            for start in range(0, len(alphas), step):
                targets = list(slices[row, start : start + step])
                # Each polynomial leaves its list here, and its cosine series is freed with it.
                polynomials = [family.pop(0) for family in families[start : start + step]]
                _fill_through_fourier(targets, polynomials, plan, int(n))
                advance(len(targets))
    if field != "simple":
        _refuse_overflow(slices, plan, field)


def _fill_through_fourier(
    targets: list[Floats], polynomials: list[Polynomial], plan: SimulationPlan, n: int
) -> None:
    if n == 0:
        for target in targets:
            _place_unit_mass(target, plan.window)
    elif plan.engine == "direct":
        fill_direct(targets[0], polynomials[0], plan.lattice, plan.window, plan.workers)
    else:
        fill_tuned(targets, polynomials, plan.lattice, plan.window, plan.workers)


def _run_stencil(
    targets: Floats, family: list[Polynomial], plan: SimulationPlan, advance: Advance
) -> None:
    box = stencil_box(plan.lattice, family[-1].degree, plan.window)
    wanted = {polynomial.degree: row for row, polynomial in enumerate(family)}
    writer = functools.cache(plan.window.writer_from)
    for n, (held, values) in enumerate(iterate(plan.lattice, family[-1].steps, box)):
        if n in wanted:
            writer(held)(targets[wanted[n]], values)
            advance(1)


def _refuse_overflow(slices: Floats, plan: SimulationPlan, field: Algorithm) -> None:
    for column, alpha in enumerate(plan.alphas):
        is_bounded = field == "jacobi" and plan.engine != "direct" and plan.lattice.is_symmetric
        if is_bounded and peaks_at_one(alpha, plan.beta):
            continue
        for n, values in zip(plan.rounds, slices[:, column], strict=True):
            if not (math.isfinite(values.min()) and math.isfinite(values.max())):
                other_engine = ", or the auto engine" if plan.engine == "direct" else ""
                raise InputError(
                    f"{name_of(field)} overflows float64 at n = {n}, alpha = {alpha:g}, "
                    f"beta = {plan.beta:g}: use a smaller n or beta{other_engine}."
                )


def _fill_limit(target: Floats, plan: SimulationPlan, field: str, row: int, column: int) -> None:
    n, alpha = int(plan.rounds[row]), float(plan.alphas[column])
    covariance, window = plan.lattice.covariance, plan.window
    if n == 0:
        _place_unit_mass(target, window)
    elif field == "epd_sinc":
        fill_sinc(target, covariance, n, alpha, window, plan.workers)
    elif field == "epd" and not has_epd_density(alpha, plan.lattice.dim):
        target[...] = np.nan
    else:
        # Beyond these radii the EPD solution is 0, and the Gaussian underflows to 0.
        extent = n if field == "epd" else math.sqrt(1500 * n)
        inner = window.within(tuple(int(extent * math.sqrt(q)) + 1 for q in covariance.diagonal()))
        target, ellipsoid = target[window.index_of(inner)], Ellipsoid(plan.lattice)

        def fill(part: slice) -> None:
            rows = inner.folded_rows[part]
            sites = np.ix_(*Window(inner.radii, rows).axes)
            if field == "heat":
                planes = heat_profile(n, ellipsoid.sq_distance(sites), covariance)
            else:
                planes = epd_profile(n, ellipsoid.depth(sites, n), covariance, alpha)
            inner.write_mirrored(target, rows.start, planes)

        run_each(fill, blocks(len(inner.folded_rows), math.prod(inner.shape[1:])), plan.workers)


def _place_unit_mass(target: Floats, window: Window) -> None:
    target[window.index_of(window.within((0,) * len(window.radii)))] = 1.0
