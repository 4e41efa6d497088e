"""The equation that an iteration tends to on long waves, and the eigenvalues that it can bear."""

import math
from typing import NamedTuple, Self

import numpy as np

_SAME = 1e-3  # Numbers that differ by a smaller share describe the same equation.


class LimitEquation(NamedTuple):
    """The continuum limit of Δ_{n+1} = m_n Δ_n + (W − I)(s_n x_n + e_n Δ_n).

    On long waves W − I is L/2, with L = ∇·(Q∇). So if s_n → s > 0 and e_n → e, the inertia decides:

    - ``heat``, if m_n → m with |m| < 1: u_t = (D/2) L u, with D = s / (1 − m);
    - ``superdiffusive``, if 1 − m_n ∼ γ / n^p with 0 < p < 1: the same at a time ∝ n^(1+p);
    - ``epd``, if 1 − m_n ∼ γ / n with γ > −1: u_tt + (γ/t) u_t = (s/2) L u + (e/2) L u_t;
    - ``wave``: the same with γ = 0.

    Anything else is ``unknown``. A number that does not apply is NaN.
    """

    regime: str = "unknown"
    diffusivity: float = math.nan
    exponent: float = math.nan
    """The power of n with which the variance of an iterate grows."""
    effective_alpha: float = math.nan
    speed_squared: float = math.nan
    viscosity: float = math.nan
    stable_from: float = math.nan
    """Below this eigenvalue the iterates grow exponentially. It may be known in any regime."""

    def as_heat(self, diffusivity: float) -> Self:
        """A copy in the regime ``heat``."""
        return self._replace(regime="heat", diffusivity=diffusivity, exponent=1.0)

    def as_superdiffusion(self, power: float) -> Self:
        """A copy in the regime ``superdiffusive``, for this p."""
        return self._replace(regime="superdiffusive", exponent=1 + power)

    def as_wave(self, damping: float, step: float, e: float) -> Self:
        """A copy in the regime ``epd`` or ``wave``, for this γ, s and e."""
        return self._replace(
            regime="epd" if damping else "wave",
            exponent=2.0,
            effective_alpha=(damping - 1) / 2,
            speed_squared=step / 2,
            viscosity=e / 2,
        )

    @property
    def is_hyperbolic(self) -> bool:
        """Whether values spread behind a front of finite speed."""
        return self.regime in ("epd", "wave")

    def resembles(self, other: Self) -> bool:
        """Whether two estimates describe the same equation."""
        return self.regime == other.regime and np.allclose(
            self[1:], other[1:], _SAME, _SAME / 10, equal_nan=True
        )

    def __str__(self) -> str:
        if self.regime == "heat":
            return f"u_t = {_times(self.diffusivity / 2)}div(Q grad u)"
        if self.regime == "superdiffusive":
            return f"u_V = 0.5 div(Q grad u), where the time V grows as t^{self.exponent:.6g}"
        if not self.is_hyperbolic:
            return "unknown"
        damping, viscosity = 2 * self.effective_alpha + 1, self.viscosity
        friction = f" {_sign(damping)} ({abs(damping):.6g}/t) u_t" if damping else ""
        drag = f" {_sign(viscosity)} {_times(abs(viscosity))}div(Q grad u_t)" if viscosity else ""
        return f"u_tt{friction} = {_times(self.speed_squared)}div(Q grad u){drag}"


def least_stable_eigenvalue(inertia: float, step: float, e: float) -> float:
    """The least λ down to which an iteration with these constant coefficients is stable.

    With μ = 1 − λ, a solution zⁿ has z² − (1 + m − μ (s + e)) z + (m − μ e) = 0. By Jury's test the
    roots stay in the unit disc while μ s ≥ 0, μ (s + 2e) ≤ 2 (1 + m) and |m − μ e| ≤ 1.

    >>> least_stable_eigenvalue(1, 2, 0), least_stable_eigenvalue(1, 1, 1)
    (-1.0, -0.3333333333333333)
    """
    if step < 0 or abs(inertia) > 1:
        return 1.0
    conditions = [(step + 2 * e, 2 * (1 + inertia)), (-e, 1 - inertia)]
    return max(((rate - room) / rate for rate, room in conditions if rate > 0), default=-math.inf)


def _times(factor: float) -> str:
    return "" if f"{factor:.6g}" == "1" else f"{factor:.6g} "


def _sign(number: float) -> str:
    return "-" if number < 0 else "+"
