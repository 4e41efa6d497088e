"""Simple gossip: each node takes the weighted mean of its neighbours, x_{n+1} = W x_n."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from spectralgossip.algorithms.base import Advice, PolynomialAlgorithm, Setting, mixing_time_for
from spectralgossip.faults.base import Effect
from spectralgossip.polynomials.base import Polynomial, Power, Steps
from spectralgossip.polynomials.limit_equation import LimitEquation


class _SimpleAdvice(Advice):
    rank = 1
    # It keeps the mean as long as both ends of a link act on the same two numbers.
    safe_faults = frozenset({Effect.DROPS_BOTH_WAYS, "bits"})

    def is_safe(self, setting: Setting) -> bool:
        """On a directed network, a link that fails takes a message with no opposite one.

        With negative weights, the W that is left when links fail may have eigenvalues above 1.
        """
        network = setting.network
        if network is not None and network.is_signed and setting.fault_kinds:
            return False
        if setting.is_directed and network.has_one_way_weights and not network.is_contracting:
            return False
        if setting.is_directed:
            return set(setting.fault_kinds) <= {"bits"}
        return super().is_safe(setting)

    def mixing_time(self, setting: Setting) -> float:
        network = setting.network
        return mixing_time_for(min(network.limiting_gap, 1 + network.spectrum.bounds.lowest))


@dataclass(frozen=True)
class Simple(PolynomialAlgorithm):
    """``simple``: in each round, every node takes the weighted mean of its neighbours. ::

        x_{n+1} = W x_n

    It is also called plain gossip, average consensus, or the distributed linear iteration (Xiao and
    Boyd, "Fast linear iterations for distributed averaging", 2004). Its polynomial is λⁿ, so values
    diffuse as heat does, and it needs about 1 / gap rounds.

    Use it as a baseline, when nothing is known of the network, or when the network changes. It
    keeps the mean when links fail both ways, but not when single messages are lost.
    """

    name = "simple"
    label = "simple gossip"
    is_first_order = True
    requirements = replace(PolynomialAlgorithm.requirements, runs_changing=True)
    advice = _SimpleAdvice()

    def steps(self, setting: Setting, count: int) -> Steps:
        return Power(count).steps

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        return [Power(int(n)) for n in degrees]

    def limit_equation(self, setting: Setting) -> LimitEquation:
        return LimitEquation(stable_from=-1.0).as_heat(1.0)


SIMPLE = Simple()
