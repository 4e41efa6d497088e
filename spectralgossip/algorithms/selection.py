"""Which algorithm to run in a setting, when the user names none."""

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS, IN_ROUNDS, ON_CLOCKS, SAFEST
from spectralgossip.algorithms.base import Algorithm, Setting, default_algorithm, suggestion
from spectralgossip.algorithms.messages import Array

_UNSAFE = "loses the mean"


def select_algorithm(setting: Setting, values: Array | None = None) -> Algorithm:
    """The algorithm that is `default_algorithm` to the setting, and to any values. Or a refusal.

    >>> from spectralgossip import Faults, network
    >>> select_algorithm(Setting(finite=network("ring:50"), faults=Faults(delay=1))).name
    'flows'
    """
    if chosen := default_algorithm(setting, values):
        return chosen
    first_with: dict[str, str] = {}
    for each in (ALGORITHMS[name].on(setting.clock) for name in SAFEST):
        if each.clock == (setting.clock or "rounds"):
            first_with.setdefault(each.unsupported_reason(setting) or _UNSAFE, each.name)
    reasons = [f"{name} {reason}" for reason, name in first_with.items()]
    anyway = ", or name an algorithm to run all the same" * (_UNSAFE in first_with)
    remedy = suggestion(setting) or f" Leave a fault out{anyway}."
    raise InputError(
        f"no algorithm is sure to reach the true mean here: {'; '.join(reasons)}.{remedy}"
    )


def algorithms_to_compare(setting: Setting) -> list[str]:
    """The names of those to try under faults, on clocks, or on an unusual network."""
    own = setting.network.default_algorithm
    return [*(ON_CLOCKS if setting.clock == "poisson" else IN_ROUNDS), *filter(None, [own])]
