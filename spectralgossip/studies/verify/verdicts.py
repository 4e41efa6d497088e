"""From measurements at n = 1, 2, 4, … to a verdict. Nothing here knows what was measured.

So "holds" here says only that the values behave as if it did. `obstructions` has the rest.
"""

import math
from collections.abc import Sequence

import numpy as np

from spectralgossip._base.arrays import Floats

HOLDS, FAILS, INCONCLUSIVE = "holds", "fails", "inconclusive"

EXPLODED = 1e30
"""A measurement beyond this ends its series, before it overflows."""

_POINTS = 4  # The last values that are judged: the fewest that give two extrapolations.
_ROUNDING = 1e-9  # A smaller deviation counts as 0.
_EXPLOSION_PER_DOUBLING = 1e5  # Growth faster than n^16 is taken to be exponential.
# Over a few doublings, a smaller power of n can't be told from a constant or a logarithm.
_SLOWEST_VISIBLE_POWER = 0.2
_FLAT = 0.02  # Values within this share of each other count as constant.
# The sharp rate's relative error must be below `_BAND`·n^(−1/3), and at last below `_WIDEST_BAND`.
_BAND, _WIDEST_BAND = 1.5, 0.2


def trend(deviations: Sequence[float]) -> float:
    """The power p in |deviation| ∝ n^p, over the last two doublings. NaN for a single point."""
    logs = np.log2(np.maximum(np.abs(deviations[-3:]), np.finfo(float).tiny))
    return float(logs[-1] - logs[0]) / (len(logs) - 1) if len(logs) > 1 else math.nan


def tends_to_zero(deviations: Sequence[float], is_late: bool) -> str:
    """Whether the deviations tend to 0. Until n `is_late`, only an explosion counts against it."""
    if explodes(deviations):
        return FAILS
    if len(deviations) < _POINTS:
        return INCONCLUSIVE
    values = np.array(deviations[-_POINTS:])
    sizes = np.abs(values)
    if sizes[-2:].max() <= _ROUNDING or _falls_to_zero(values):
        return HOLDS
    # A flat band adds a term that swings with n, and at n = 1, 2, 4, … often makes a zigzag.
    halves = [np.array(deviations[first::2]) for first in (-6, -5)]
    if len(deviations) >= 6 and all(_falls_to_zero(half, doublings=2) for half in halves):
        return HOLDS
    if not is_late or len(set(np.sign(values))) > 1:
        return INCONCLUSIVE
    is_flat = np.ptp(sizes) <= _FLAT * sizes[-1]
    return FAILS if is_flat or _levels_off(sizes) or (np.diff(sizes) > 0).all() else INCONCLUSIVE


def stays_bounded(values: Sequence[float], is_late: bool) -> str:
    """Whether the values stay bounded. Until n `is_late`, only an explosion counts against it."""
    if explodes(values):
        return FAILS
    if len(values) < _POINTS:
        return INCONCLUSIVE
    last = np.array(values[-_POINTS:])
    steps = np.diff(last)
    has_stopped = last[-2:].max() <= (1 + _FLAT) * max(values[:-2])
    if has_stopped or (steps[1:] <= 2**-_SLOWEST_VISIBLE_POWER * steps[:-1]).all():
        return HOLDS
    speeds_up = (steps > 0).all() and (steps[1:] >= 2**_SLOWEST_VISIBLE_POWER * steps[:-1]).all()
    return FAILS if is_late and speeds_up else INCONCLUSIVE


def keeps_near(deviations: Sequence[float]) -> str:
    """Whether relative deviations of the order of n^(−1/3) are as small as that.

    They fall too slowly and unevenly to extrapolate, so nothing counts against their limit.
    """
    sizes = np.abs(deviations)
    is_inside = sizes <= _BAND * 2 ** (-np.arange(len(sizes)) / 3)
    is_near = len(sizes) > _POINTS and is_inside[-3:].all() and sizes[-1] <= _WIDEST_BAND
    return HOLDS if is_near else INCONCLUSIVE


def explodes(values: Sequence[float]) -> bool:
    """Whether they outgrow every power of n that a bounded multiplier can give."""
    sizes = [1.0, *np.abs(values)]
    has_jumped = len(values) > 1 and sizes[-1] > _EXPLOSION_PER_DOUBLING * max(sizes[-2], 1.0)
    return has_jumped or not sizes[-1] < EXPLODED


def _falls_to_zero(values: Floats, doublings: int = 1) -> bool:
    """Whether they fall like a visible power of n or faster, and show no floor ahead."""
    sizes = np.abs(values)
    falls = (sizes[1:] <= 2 ** -(doublings * _SLOWEST_VISIBLE_POWER) * sizes[:-1]).all()
    return bool(
        falls and -sizes[-2] <= _aitken_limit(values[-3:] * np.sign(values[-1])) <= sizes[-1] / 2
    )


def _levels_off(sizes: Floats) -> bool:
    """Whether they have stopped falling visibly, and two extrapolations agree on a floor."""
    low, high = sorted([_aitken_limit(sizes[:-1]), _aitken_limit(sizes[1:])])
    has_slowed = sizes[-1] > 2**-_SLOWEST_VISIBLE_POWER * sizes[-2]
    return has_slowed and low >= 2 / 3 * sizes[-1] and high - low <= 0.1 * high


def _aitken_limit(values: Floats) -> float:
    """Aitken's limit of three values, exact for L + C n^−p. It is −∞ unless they settle."""
    first, second = np.diff(values).tolist()
    if abs(second) >= 2**-_SLOWEST_VISIBLE_POWER * abs(first):
        return -math.inf
    return float(values[-1]) + second**2 / (first - second)
