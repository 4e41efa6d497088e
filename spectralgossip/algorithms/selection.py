"""Choosing an algorithm: the default for a setting, and the one to suggest in a refusal.

Every registered algorithm is a candidate. Its `Requirements` say whether it can run, and its
`Advice` says whether it reaches the true mean, and how fast.
"""

import math
from dataclasses import replace

from spectralgossip._base.errors import InputError
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, Setting
from spectralgossip.algorithms.messages import Array

_BIASED = "loses the mean"


def select_algorithm(setting: Setting, values: Array | None = None) -> Algorithm:
    """The `default_algorithm`. Where there is none, raise an error that gives the reasons.

    >>> from spectralgossip import Faults, network
    >>> select_algorithm(Setting(network=network("ring:50"), faults=Faults(delay=1))).name
    'flows'
    """
    if chosen := default_algorithm(setting, values):
        return chosen
    # An algorithm without a rank is not meant for faults, so its reason would only be noise.
    name_by_reason: dict[str, str] = {}
    for each in _by_rank(setting.clock):
        if each.advice.rank < math.inf and each.requirements.clock == (setting.clock or "rounds"):
            name_by_reason.setdefault(each.unsupported_reason(setting) or _BIASED, each.name)
    reasons = "; ".join(f"{name} {reason}" for reason, name in name_by_reason.items())
    anyway = ", or name an algorithm to run all the same" if _BIASED in name_by_reason else ""
    remedy = suggestion(setting) or f" Leave a fault out{anyway}."
    raise InputError(f"no algorithm is sure to reach the true mean here: {reasons}.{remedy}")


def default_algorithm(setting: Setting, values: Array | None = None) -> Algorithm | None:
    """The usual algorithm or, if that is unsafe, `fastest_unbiased`.

    The usual one is ``flows`` for moving values, and else the network's own, or ``fitted``.
    """
    usual = ALGORITHMS[setting.network.default_algorithm or "fitted"]
    if setting.moving:
        usual = ALGORITHMS["flows"].on(setting.clock)
    return usual if _is_unbiased(usual, setting) else fastest_unbiased(setting, values)


def unbiased_algorithms(setting: Setting) -> list[Algorithm]:
    """The registered algorithms that can run here and reach the true mean, by rank."""
    return [each for each in _by_rank(setting.clock) if _is_unbiased(each, setting)]


def fastest_unbiased(setting: Setting, values: Array | None = None) -> Algorithm | None:
    """The one of `unbiased_algorithms` with the least mixing time, or None if there is none.

    Given the `values`, it prefers one whose messages fit in the span of the quantisation.
    """
    candidates, span = unbiased_algorithms(setting), setting.faults.span
    if len(candidates) > 1 and values is not None and span:
        fitting = [each for each in candidates if each.advice.span_needed(setting, values) <= span]
        candidates = fitting or candidates
    # Mixing times are known only on a fixed, undirected network.
    if len(candidates) < 2 or setting.is_directed or setting.is_changing:
        return next(iter(candidates), None)
    best, *rivals = candidates
    least_time = best.advice.mixing_time(setting) or 0
    for rival in rivals:
        is_comparable = rival.requirements.clock == best.requirements.clock
        is_allowed = rival.requirements.can_restart or not setting.restarts
        if is_comparable and is_allowed and rival.advice.least_mixing_time(setting) < least_time:
            time = rival.advice.mixing_time(setting)
            if time and time < least_time:
                best, least_time = rival, time
    return best


def require_supported(algorithm: Algorithm, setting: Setting) -> None:
    """Raise an error if the algorithm can't run in the setting, and name one that can."""
    if reason := algorithm.unsupported_reason(setting):
        remedy = "" if setting.network is None else suggestion(setting)
        raise InputError(f"{algorithm.name} {reason}.{remedy}")


def suggestion(setting: Setting) -> str:
    """A sentence to end a refusal with, which names an algorithm that works if there is one."""
    if other := default_algorithm(setting):
        return f" The algorithm {other.name!r} works here."
    in_rounds = replace(setting, clock="rounds")
    if setting.clock == "poisson" and (other := default_algorithm(in_rounds)):
        return f" Use rounds, where the algorithm {other.name!r} works."
    return ""


def _is_unbiased(algorithm: Algorithm, setting: Setting) -> bool:
    return not algorithm.unsupported_reason(setting) and algorithm.advice.is_safe(setting)


def _by_rank(clock: str | None) -> list[Algorithm]:
    """Every registered algorithm that nodes can run, in its variant for the clock."""
    variants = (each.on(clock) for each in ALGORITHMS.values() if each.requirements.is_local)
    return sorted(variants, key=lambda each: each.advice.rank)
