"""The Jacobi iteration of Berthier, Bach and Gaillard, without and with a known gap."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting
from spectralgossip.polynomials.base import Polynomial, Steps
from spectralgossip.polynomials.jacobi import JacobiPolynomial, jacobi_steps
from spectralgossip.polynomials.limit_equation import LimitEquation
from spectralgossip.polynomials.orthogonal import Bounds, mapped_steps, monic_of_steps


@dataclass(frozen=True)
class Jacobi(PolynomialAlgorithm):
    """``jacobi``: gossip with an inertia that grows, so that values spread as a wave. ::

        x_n = π_n(W) x_0,    π_n = P_n^(α,β) / P_n^(α,β)(1)

    P_n^(α,β) is the Jacobi polynomial, and α is by default half the spectral dimension. It is the
    Jacobi polynomial iteration of Berthier, Bach and Gaillard, "Accelerated gossip in networks of
    given dimension using Jacobi polynomial iterations" (2020). It has nothing to do with Jacobi's
    method for linear systems. Berthier and Li show that on a lattice it tends to the solution of
    the Euler–Poisson–Darboux equation.

    Use it on a lattice, or for the first rounds on a large network: it needs no gap. Its error
    falls only as a power of n, so ``fitted`` is faster to a small tolerance.
    """

    name = "jacobi"
    label = "Jacobi"
    requirements = replace(PolynomialAlgorithm.requirements, uses_alpha=True, uses_beta=True)

    def steps(self, setting: Setting, count: int) -> Steps:
        return jacobi_steps(count, setting.alpha, setting.beta)

    def polynomials(self, setting: Setting, degrees: Iterable[int]) -> list[Polynomial]:
        return [JacobiPolynomial(n, setting.alpha, setting.beta) for n in degrees]

    def limit_equation(self, setting: Setting) -> LimitEquation:
        """The EPD equation of Berthier and Li."""
        equation = LimitEquation(stable_from=-1.0).as_wave(2 * setting.alpha + 1, step=2.0, e=0.0)
        return equation._replace(effective_alpha=setting.alpha)


@dataclass(frozen=True)
class JacobiGap(PolynomialAlgorithm):
    """``jacobi-gap``: the Jacobi iteration for a network whose gap is known. ::

        x_n = π_n(φ(W)) x_0 / π_n(φ(1)),    where φ maps [−1, λ₂] onto [−1, 1]

    It is the Jacobi polynomial iteration with spectral gap of Berthier, Bach and Gaillard (2020).
    It starts as fast as ``jacobi``, and then converges exponentially.

    Use it when you know the spectral dimension and λ₂, but not all of W.
    """

    name = "jacobi-gap"
    requirements = replace(
        PolynomialAlgorithm.requirements, uses_alpha=True, uses_beta=True, needs_spectrum=True
    )

    def steps(self, setting: Setting, count: int) -> Steps:
        monic = monic_of_steps(JACOBI.steps(setting, count))
        return mapped_steps(monic, Bounds(-1, setting.network.gap))


JACOBI, JACOBI_GAP = Jacobi(), JacobiGap()
