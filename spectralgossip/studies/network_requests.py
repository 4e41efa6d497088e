"""Checks of the arguments that `average`, `compare` and `coefficients` share."""

from typing import Any

from ..inputs.exceptions import InputError
from ..inputs.limits import MAX_OPERATIONS, MAX_ROUNDS
from ..inputs.memory import require_memory
from ..inputs.parameters import check_count, check_exponent, check_number, format_number
from ..networks.algorithms import Setting
from ..networks.graphs import Network
from ..networks.iteration import Conditions
from ..networks.specs import network

_WORKING_ARRAYS = 5


def check_setting(spec: Any, alpha: Any, beta: Any) -> Setting:
    """The Jacobi parameters, and then the network, which may take long to read."""
    chosen = None if alpha is None else check_exponent(alpha, "alpha")
    second = check_exponent(beta, "beta")
    return Setting(network(spec), chosen, second)


def check_round_count(n: Any) -> int:
    """One number of rounds."""
    return check_count(n, "n", maximum=MAX_ROUNDS)


def check_tolerance(tolerance: Any) -> float:
    """One positive error, relative to the first."""
    number = check_number(tolerance, "tolerance")
    if not 0 < number < 1e300 or not float(number):
        raise InputError(f"tolerance must be positive, such as 1e-3, not {format_number(number)}.")
    return float(number)


def check_conditions(restart: Any, link_failure: Any, seed: Any) -> Conditions:
    """The restart period, the probability that a link fails, and the seed."""
    probability = check_number(link_failure, "link_failure")
    if not 0 <= probability < 1:
        raise InputError(
            "link_failure is a probability: it must be at least 0 and below 1, not "
            f"{format_number(probability)}."
        )
    period = None if restart is None else check_count(restart, "restart", minimum=1)
    return Conditions(period, float(probability), check_count(seed, "seed"))


def check_work(graph: Network, signals: int, rounds: int) -> None:
    """Refuse a run that would not fit in memory, or not end."""
    require_memory(8 * _WORKING_ARRAYS * len(graph) * signals, "the run", "use fewer signals")
    if 2 * int(graph.matrix.nnz) * signals * rounds > MAX_OPERATIONS:
        raise InputError(
            f"{rounds:,} rounds on this network would take more than {MAX_OPERATIONS:.0e} "
            "operations: set a smaller n, or use fewer signals."
        )
