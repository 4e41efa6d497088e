"""Find the equation that an iteration tends to, and where it is stable.

The regime is heat, superdiffusive, epd or wave; or unknown, if the coefficients don't show it.

Examples:
  spectralgossip equation --lattice triangular --algorithm nesterov
  spectralgossip equation --lattice square --recurrence 'c = 1 - 1/sqrt(n + 1); a = 1 + c' --json
  spectralgossip equation --lattice line --alpha 1 --beta 2 --plot stability.png
  spectralgossip equation --lattice line --alpha 0:2:1/2 --beta 0,1
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import Numbers
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import ANALYSED_ROUNDS, Algorithm, Setting
from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike, recurrence_attributes
from spectralgossip.archive.schema import build_dataset
from spectralgossip.engines.stability import instability, known_eigenvalues
from spectralgossip.polynomials.limit_equation import LimitEquation
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.lattice_study import LatticeStudy
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

_LONG_NAMES = {
    "diffusivity": "D in u_t = (D/2) div(Q grad u)",
    "exponent": "power of n with which the variance grows",
    "effective_alpha": "alpha that the iteration's damping tends to",
    "speed_squared": "factor of div(Q grad u) in u_tt",
    "viscosity": "factor of div(Q grad u_t) in u_tt",
    "stable_from": "least eigenvalue that the iteration can bear",
}


@fill_docstring
def equation(
    lattice: LatticeLike,
    *,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    alpha: Numbers | None = None,
    beta: Numbers = 0.0,
    disorder: None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """The continuum limit of an iteration, and the eigenvalues that it can bear.

    Write a round as Δ_{n+1} = m_n Δ_n + (W − I)(s_n x_n + e_n Δ_n), with the change Δ, the inertia
    m = c + e and the step s = a − e. On long waves W − I is L/2, where L = ∇·(Q∇). If s_n → s > 0
    and e_n → e, the inertia decides the regime:

    - ``heat``, if m_n → m with −1 < m < 1: u_t = (D/2) L u, with D = s / (1 − m);
    - ``superdiffusive``, if 1 − m_n ∼ γ / n^p with 0 < p < 1: the heat equation, at a time that
      grows as n^(1+p);
    - ``epd``, if 1 − m_n ∼ γ / n with γ > −1: u_tt + (γ/t) u_t = (s/2) L u + (e/2) L u_t. For
      s = 2 and e = 0 it is the Euler–Poisson–Darboux equation of Berthier and Li;
    - ``wave``: the same with γ = 0.

    The limits are extrapolated as in `verify`, from 8193 rounds. Formulas are also read up to
    n = 4·10⁹, and their numbers are right to 1e-3. The regime is ``unknown`` in any other case, and
    where the coefficients don't show it: if they oscillate, or are a table of under 128 rounds.

    Args:
        lattice: $lattice
        algorithm: $lattice_algorithm
        recurrence: $recurrence It takes the place of `algorithm`.
        alpha: $alpha
        beta: $betas
        disorder: $no_disorder
        workers: $workers

    Returns:
        A Dataset with the attributes ``regime`` and ``equation``, as text, and these scalars. A
        number is NaN where it does not apply, or is not known. Several α or β add the dimensions
        ``alpha`` and ``beta``, and then each text is kept only if it is the same throughout.

        - ``diffusivity`` is D, and ``exponent`` the power of n with which the variance grows.
        - ``effective_alpha`` is (γ − 1)/2, ``speed_squared`` is s/2, and ``viscosity`` is e/2.
        - ``stable_from`` is the eigenvalue below which the iterates grow exponentially. It is 1 if
          they always do. ``least_eigenvalue`` is the lattice's, or NaN for an asymmetric filter.
        - ``is_stable`` says whether the iteration can bear this lattice. At the bound itself the
          growth of P_n decides, and γ < 0 without viscosity makes every wave grow. With no bound,
          or with complex eigenvalues, it is true if no wave grows a hundredfold in the rounds read.

    Raises:
        InputError: If an argument is invalid, or the algorithm can't run on an infinite lattice.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.equation("triangular", algorithm="nesterov")
        >>> ds.regime, ds.equation
        ('epd', 'u_tt + (3/t) u_t = 0.5 div(Q grad u) + 0.5 div(Q grad u_t)')
        >>> round(ds.stable_from.item(), 4), ds.least_eigenvalue.item(), ds.is_stable.item()
        (-0.3333, -0.5, False)
    """
    return Equation.call(**locals())


class Equation(LatticeStudy):
    """The checked arguments of `equation`."""

    picture = "spectralgossip.plots.equation:EQUATION"
    without_beta = ("least_eigenvalue",)
    why_no_disorder = (
        "a random medium changes only the Q in the equation, if the conjecture holds. Get that "
        "from homogenize."
    )

    def __init__(self, given: Arguments) -> None:
        given.n, given.start = ANALYSED_ROUNDS, 0
        super().__init__(given)

    @cached_property
    def equations(self) -> list[LimitEquation]:
        """The limit at each α, and within that at each β."""
        return [self.algorithm.limit_equation(setting) for setting in self._settings]

    @property
    def _settings(self) -> list[Setting]:
        betas = np.ravel(self.outer.get("beta", self.beta)).tolist()
        return [Setting(alpha, beta) for alpha in self.alpha.tolist() for beta in betas]

    def compute_block(self) -> xr.Dataset:
        is_symmetric, found = self.lattice.is_symmetric, self.equations
        least = known_eigenvalues(self.lattice)[0] if is_symmetric else math.nan
        is_stable = list(map(self._is_stable, self._settings, found))
        variables: dict[str, tuple[Any, Any, str]] = {
            **{
                name: ("alpha", [getattr(each, name) for each in found], text)
                for name, text in _LONG_NAMES.items()
            },
            "least_eigenvalue": ((), least, "least eigenvalue of W"),
            "is_stable": ("alpha", is_stable, "whether the iteration can bear the lattice"),
        }
        ds = build_dataset(
            self.kind,
            variables,
            {"alpha": self.alpha},
            lattice=self.lattice,
            beta=self.beta,
            title="The continuum limit of an iteration",
            attrs={
                "algorithm": self.algorithm.name,
                **recurrence_attributes([self.algorithm], self.n, self.alpha),
            },
        )
        return ds.squeeze("alpha") if len(self.alpha) == 1 else ds

    def _is_stable(self, setting: Setting, found: LimitEquation) -> bool:
        has_bound = self.lattice.is_symmetric and not math.isnan(found.stable_from)
        rounds = () if has_bound else range(self.algorithm.analysed_rounds + 1)
        return not instability(self.algorithm, setting, self.lattice, rounds)

    def completed(self, ds: xr.Dataset) -> xr.Dataset:
        """`ds` with the regime and the equation, each if it is the same at every α and β."""
        texts = {
            "regime": {each.regime for each in self.equations},
            "equation": set(map(str, self.equations)),
        }
        return ds.assign_attrs({name: each.pop() for name, each in texts.items() if len(each) == 1})
