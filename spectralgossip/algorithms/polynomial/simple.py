"""Simple gossip: each node takes the weighted mean of its neighbours, x_{n+1} = W x_n."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from spectralgossip.algorithms.base import Advice, PolynomialAlgorithm, Setting
from spectralgossip.polynomials.base import Polynomial, Power, Steps


class _SimpleAdvice(Advice):
    rank = 1

    def is_safe(self, setting: Setting) -> bool:
        """It keeps the mean as long as both ends of a link act on the same two numbers."""
        if setting.is_directed:
            return set(setting.fault_kinds) <= {"bits"}
        return not {"message_loss", "delay", "noise"}.intersection(setting.fault_kinds)

    def mixing_time(self, setting: Setting) -> float:
        lowest, gap = setting.network.spectrum.bounds
        return -1 / math.log1p(-min(max(min(gap, 1 + lowest), 1e-16), 0.9))


@dataclass(frozen=True)
class Simple(PolynomialAlgorithm):
    """The polynomial λⁿ."""

    name = "simple"
    label = "simple gossip"
    is_first_order = True
    requirements = replace(PolynomialAlgorithm.requirements, runs_changing=True)
    advice = _SimpleAdvice()

    def steps(self, setting: Setting, count: int) -> Steps:
        return Power(count).steps

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        return [Power(int(n)) for n in degrees]


SIMPLE = Simple()
