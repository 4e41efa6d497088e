"""Which algorithm to run in a setting, when the user names none."""

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS, IN_ROUNDS, ON_CLOCKS, SAFEST
from spectralgossip.algorithms.base import Algorithm, Setting, alternative, suited
from spectralgossip.algorithms.messages import Array

_UNSAFE = "loses the mean"


def best_for(setting: Setting, values: Array | None = None) -> Algorithm:
    """The algorithm that is `suited` to the setting, and to any values. Or a refusal.

    >>> from spectralgossip import Faults, network
    >>> best_for(Setting(finite=network("ring:50"), faults=Faults(delay=1))).name
    'flows'
    """
    if chosen := suited(setting, values):
        return chosen
    first_with: dict[str, str] = {}
    for each in (ALGORITHMS[name].on(setting.clock) for name in SAFEST):
        if each.clock == (setting.clock or "rounds"):
            first_with.setdefault(each.obstacle(setting) or _UNSAFE, each.name)
    reasons = [f"{name} {reason}" for reason, name in first_with.items()]
    anyway = ", or name an algorithm to run all the same" * (_UNSAFE in first_with)
    remedy = alternative(setting) or f" Leave a fault out{anyway}."
    raise InputError(
        f"no algorithm is sure to reach the true mean here: {'; '.join(reasons)}.{remedy}"
    )


def worth_comparing(setting: Setting) -> list[str]:
    """The names of those to try under faults, on clocks, or on an unusual network."""
    own = setting.network.default_algorithm
    return [*(ON_CLOCKS if setting.clock == "poisson" else IN_ROUNDS), *filter(None, [own])]
