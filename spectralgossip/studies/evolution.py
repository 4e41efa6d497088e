"""`evolve`: the iterates from a user's own x_0."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..archive.schema import build_dataset, site_dims
from ..fourier.convolution import inner_box, on_lattice, on_torus
from ..fourier.wave_front import wave_front
from ..inputs.arrays import Floats
from ..inputs.exceptions import InputError, quoted, unknown_name
from ..inputs.memory import require_memory, require_time
from ..polynomials.base import Polynomial
from ..polynomials.recurrences import Algorithm, Recurrence, name_of
from .initial_values import check_initial_values
from .iterations import polynomials_of
from .measurement_plan import MeasurementPlan, plan_measurement
from .progress import progress_bar
from .simulation_plan import warn_if_asymmetric

if TYPE_CHECKING:
    import xarray as xr

_BUILT_IN = ("jacobi", "simple")
_WORKING_COPIES = 6
_OPERATIONS_PER_ROUND = 10


def evolve(
    lattice: Any,
    x0: Any,
    n: Any,
    *,
    alpha: Any = None,
    beta: float = 0.0,
    algorithm: Algorithm = "jacobi",
    periodic: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> xr.DataArray:
    """The iterates from your own x_0, over (n, alpha, site): x̂_n = P_n(ω̂) x̂_0.

    Args:
        x0: An array or a DataArray, with an axis for each of the lattice's. A DataArray's
            coordinates are its sites: consecutive integers, in any order. An axis with no
            coordinate is centred, with its entry ``size // 2`` at the site 0.
        algorithm: ``"jacobi"``, ``"simple"``, whose result has no alpha, or a `Recurrence`.
        periodic: If false, x_0 is 0 outside its box, and the result covers every site that the
            largest n can reach. If true, the box is a torus.

    The other arguments are those of `simulate`.

    >>> import spectralgossip as sg
    >>> x = sg.evolve("line", [4, 0, 8], n=1, algorithm="simple").sel(n=1)
    >>> x.v.values.tolist(), x.values.round(12).tolist()
    ([-2, -1, 0, 1, 2], [2.0, 0.0, 6.0, 0.0, 4.0])
    """
    plan = replace(
        plan_measurement(lattice, n, alpha=alpha, beta=beta, workers=workers),
        algorithm=_check_algorithm(algorithm),
    )
    if not isinstance(periodic, bool | np.bool_):
        raise InputError(f"periodic must be True or False, not {quoted(periodic)}.")
    if algorithm == "simple":
        plan = replace(plan, alphas=plan.alphas[:1])
    values, firsts = check_initial_values(x0, plan.lattice.dim)
    margins = [0 if periodic else int(plan.rounds[-1]) * reach for reach in plan.lattice.reach]
    shape = [size + 2 * margin for size, margin in zip(values.shape, margins, strict=True)]
    _require_resources(plan, math.prod(shape))
    if algorithm != "simple":
        warn_if_asymmetric(plan.lattice, algorithm)

    result = np.zeros((len(plan.rounds), len(plan.alphas), *shape))
    with progress_bar(len(plan.rounds) * len(plan.alphas), progress) as advance:
        for column, exponent in enumerate(plan.alphas):
            family = polynomials_of(algorithm, plan.rounds, exponent, plan.beta)
            for target in result[:, column]:
                _fill(target, values, family.pop(0), plan, periodic)
                advance(1)
    slices = result.reshape(*result.shape[:2], -1)
    plan.refuse_overflow(np.maximum(slices.max(axis=-1), -slices.min(axis=-1)))
    if algorithm == "simple" and values.min() >= 0:
        np.maximum(result, 0.0, out=result)
    return _label(plan, result, np.subtract(firsts, margins).tolist(), periodic)


def _check_algorithm(algorithm: Any) -> Algorithm:
    if isinstance(algorithm, Recurrence) or (isinstance(algorithm, str) and algorithm in _BUILT_IN):
        return algorithm
    raise unknown_name("algorithm", algorithm, [*_BUILT_IN, "or a Recurrence"])


def _require_resources(plan: MeasurementPlan, sites: int) -> None:
    copies = len(plan.rounds) * len(plan.alphas) + _WORKING_COPIES
    require_memory(8 * sites * copies, "the result", "give a smaller n or x0, or fewer n or alpha")
    n = int(plan.rounds[-1])
    if plan.algorithm == "simple" or (plan.algorithm == "jacobi" and plan.lattice.is_symmetric):
        return
    points = n if plan.lattice.is_symmetric else sites
    require_time(_OPERATIONS_PER_ROUND * n * points, "one slice", "give a smaller n")


def _fill(
    target: Floats, values: Floats, polynomial: Polynomial, plan: MeasurementPlan, periodic: bool
) -> None:
    """Write the iterate in the middle of `target`, which holds zeros."""
    lattice, workers = plan.lattice, plan.workers
    if polynomial.degree == 0:
        iterate = values
    elif periodic:
        iterate = on_torus(polynomial, lattice, values, workers)
    else:
        radii = wave_front(polynomial, lattice)
        iterate = on_lattice(polynomial, lattice, values, radii, workers)
    margins = [(outer - size) // 2 for outer, size in zip(target.shape, iterate.shape, strict=True)]
    target[inner_box(target.shape, margins)] = iterate


def _label(
    plan: MeasurementPlan, result: Floats, firsts: list[int], periodic: bool
) -> xr.DataArray:
    name = name_of(plan.algorithm)
    coords: dict[str, Any] = {"n": plan.rounds, "alpha": plan.alphas}
    for dim, first, size in zip(site_dims(len(firsts)), firsts, result.shape[2:], strict=True):
        coords[dim] = np.arange(first, first + size, dtype=np.int64)
    if name == "simple":
        del coords["alpha"]
        result = result[:, 0]
    ds = build_dataset(
        "evolve",
        {name: (tuple(coords), result, f"{name} iterate from given initial values")},
        coords,
        lattice=plan.lattice,
        beta=plan.beta,
        title="Gossip iterates from given initial values",
        attrs={"algorithm": name, "boundary": "periodic" if periodic else "infinite"},
    )
    return ds[name].assign_attrs(ds.attrs)
