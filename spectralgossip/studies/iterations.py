"""Which iteration a name or a `Recurrence` stands for."""

from collections.abc import Iterable

from ..polynomials.base import Polynomial, Power
from ..polynomials.jacobi import JacobiPolynomial
from ..polynomials.recurrences import Algorithm, Recurrence, tabulate


def polynomials_of(
    algorithm: Algorithm, rounds: Iterable[int], alpha: float, beta: float
) -> list[Polynomial]:
    """P_n for each n in `rounds`, for ``"jacobi"``, ``"simple"`` or a user's recurrence."""
    degrees = [int(n) for n in rounds]
    if isinstance(algorithm, Recurrence):
        steps = tabulate(algorithm, max(degrees), alpha)
        return [Polynomial(steps.first(n)) for n in degrees]
    if algorithm == "simple":
        return [Power(n) for n in degrees]
    return [JacobiPolynomial(n, alpha, beta) for n in degrees]
