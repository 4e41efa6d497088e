"""The Jacobi iteration of Berthier, Bach and Gaillard, without and with a known gap."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.jacobi import JacobiPolynomial, jacobi_steps
from spectralgossip.polynomials.orthogonal import Bounds, mapped_steps, monic_of_steps


@dataclass(frozen=True)
class Jacobi(PolynomialAlgorithm):
    """π_n = P_n^(α,β) / P_n^(α,β)(1), which needs no gap."""

    name = "jacobi"
    label = "Jacobi"
    requirements = replace(PolynomialAlgorithm.requirements, uses_alpha=True, uses_beta=True)

    def steps(self, setting: Setting, count: int) -> Steps:
        return jacobi_steps(count, setting.alpha, setting.beta)

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        return [JacobiPolynomial(n, setting.alpha, setting.beta) for n in degrees]


@dataclass(frozen=True)
class JacobiGap(PolynomialAlgorithm):
    """π_n, with [−1, λ₂] mapped onto [−1, 1]."""

    name = "jacobi-gap"
    requirements = replace(
        PolynomialAlgorithm.requirements, uses_alpha=True, uses_beta=True, needs_spectrum=True
    )

    def steps(self, setting: Setting, count: int) -> Steps:
        monic = monic_of_steps(JACOBI.steps(setting, count))
        return mapped_steps(monic, Bounds(-1, setting.network.gap))


JACOBI, JACOBI_GAP = Jacobi(), JacobiGap()
