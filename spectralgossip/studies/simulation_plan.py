"""The checked arguments of `simulate`. Making a plan is quick, and needs no xarray."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..continuum.profiles import has_epd_density
from ..inputs.arrays import Floats, Integers
from ..inputs.exceptions import InputError, quoted, unknown_name, warn
from ..inputs.memory import require_memory
from ..inputs.parameters import (
    check_alphas,
    check_exponent,
    check_radius,
    check_rounds,
    check_workers,
)
from ..lattices.filters import Lattice
from ..lattices.specs import lattice as make_lattice
from ..lattices.windows import Window
from ..polynomials.recurrences import Algorithm, Recurrence, name_of

LONG_NAMES = {
    "jacobi": "Jacobi iterate",
    "simple": "simple gossip iterate",
    "epd_sinc": "sinc-filtered EPD solution",
    "epd": "EPD solution",
    "heat": "heat solution",
}
ENGINES = ("auto", "direct", "stencil")
FIRST_ORDER_FIELDS = ("simple", "heat")
"""These have no α, and need no symmetric filter."""
LIMIT_FIELDS = ("heat", "epd", "epd_sinc")
"""These are no iterates, and have no engine."""


@dataclass(frozen=True, eq=False)
class SimulationPlan:
    """What to compute. A copy with fewer rounds, α, fields or rows is a plan for that part."""

    lattice: Lattice
    rounds: Integers
    alphas: Floats
    beta: float
    fields: tuple[Algorithm, ...]
    window: Window
    engine: str
    workers: int

    def shape_of(self, field: Algorithm) -> tuple[int, ...]:
        """The shape of a field's variable."""
        alphas = () if field in FIRST_ORDER_FIELDS else (len(self.alphas),)
        return (len(self.rounds), *alphas, *self.window.shape)

    @property
    def result_bytes(self) -> int:
        """The size of the dataset."""
        return 8 * sum(math.prod(self.shape_of(field)) for field in self.fields)

    def require_memory(self) -> None:
        """Refuse a job that does not fit in memory, or that would never end."""
        remedy = "give a smaller radius, or fewer n, alpha or fields"
        require_memory(self.result_bytes, "the result", remedy)
        # SciPy is imported only now, so that the refusal above is quick.
        from .budget import require_resources

        require_resources(self)


def plan_simulation(
    lattice: Any,
    n: Any,
    *,
    alpha: Any = None,
    beta: Any = 0.0,
    fields: Any = None,
    radius: Any = None,
    engine: str = "auto",
    workers: Any = None,
) -> SimulationPlan:
    """Check the arguments of `simulate`, and warn of what is doubtful."""
    lattice, rounds, radius = make_lattice(lattice), check_rounds(n), check_radius(radius)
    if not isinstance(engine, str) or engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    radii = (int(rounds[-1]) * reach if radius is None else radius for reach in lattice.reach)
    plan = SimulationPlan(
        lattice=lattice,
        rounds=rounds,
        alphas=check_alphas(alpha, lattice.dim / 2),
        beta=check_exponent(beta, "beta"),
        fields=_check_fields(fields, lattice),
        window=Window.centred(tuple(radii)),
        engine=engine,
        workers=check_workers(workers),
    )
    for field in plan.fields:
        if field == "jacobi" or isinstance(field, Recurrence):
            warn_if_asymmetric(lattice, field)
    if "epd" in plan.fields and not has_epd_density(plan.alphas[0], lattice.dim):
        warn(
            f"epd is NaN for alpha <= {lattice.dim / 2 - 1:g}, where the EPD solution has no "
            "density: use epd_sinc there."
        )
    return plan


def warn_if_asymmetric(lattice: Lattice, algorithm: Algorithm) -> None:
    """An asymmetric filter's symbol leaves [−1, 1], outside of which the polynomials explode."""
    if not lattice.is_symmetric:
        warn(f"the filter is not symmetric, so {name_of(algorithm)} may grow exponentially with n.")


def _check_fields(fields: Any, lattice: Lattice) -> tuple[Algorithm, ...]:
    if fields is None:
        return tuple(LONG_NAMES) if lattice.is_symmetric else FIRST_ORDER_FIELDS
    if isinstance(fields, str):
        fields = [name.strip() for name in fields.split(",")]
    elif not isinstance(fields, Iterable):
        fields = [fields]
    by_name: dict[str, Algorithm] = {}
    for field in fields:
        if not (isinstance(field, Recurrence) or (isinstance(field, str) and field in LONG_NAMES)):
            raise unknown_name("field", field, LONG_NAMES)
        name = name_of(field)
        if by_name.setdefault(name, field) != field:
            raise InputError(f"two recurrences are named {quoted(name)}: rename one.")
    if not by_name:
        raise InputError(f"fields is empty: choose among {', '.join(LONG_NAMES)}.")
    return tuple(by_name.values())
