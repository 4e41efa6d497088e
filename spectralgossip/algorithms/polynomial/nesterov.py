"""Nesterov's accelerated gradient method, as gossip."""

from dataclasses import dataclass

import numpy as np

from spectralgossip.algorithms.base import PolynomialAlgorithm, Setting, StepWithMemory
from spectralgossip.polynomials.base import Steps


@dataclass(frozen=True)
class Nesterov(PolynomialAlgorithm):
    """``nesterov``: simple gossip from a point that lies ahead, along the last change. ::

        x_{n+1} = W (x_n + m_n (x_n − x_{n−1})),    m_n = n / (n + 3)

    It is Nesterov's accelerated gradient method (1983) for the energy ⟨x, (I − W) x⟩ / 2, with the
    inertia of Su, Boyd and Candès (2016). On a lattice it tends to the EPD solution with α = 1 and
    half of the covariance Q, so its front is √2 times slower than that of ``jacobi``.

    Use it for comparison. It diverges if W has an eigenvalue below −1/3.
    """

    name = "nesterov"
    label = "Nesterov"
    step_type = StepWithMemory

    def steps(self, setting: Setting, count: int) -> Steps:
        n = np.arange(count)
        inertia = n / (n + 3)
        return Steps(1 + inertia, np.zeros(count), np.zeros(count), inertia)


NESTEROV = Nesterov()
