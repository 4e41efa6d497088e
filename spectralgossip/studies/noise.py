"""Compute exactly what added noise, and failing links, do to the iterations on a lattice.

The variance is that of one site, when unit white noise is added to every average in every round.
With neither --output nor --plot, or with --json, print a row for each n and alpha.

Examples:
  spectralgossip noise --lattice triangular --n 10,100,1000
  spectralgossip noise --lattice square --n 1:200 --link-failure 0.1 --plot noise.png
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import Number, Numbers, check_number, format_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.engines.fields import variable_name
from spectralgossip.engines.second_moments import SecondMoments, least_cost
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.lattice_study import LatticeStudy, iterate_name, warn_if_asymmetric
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr


@fill_docstring
def noise(
    lattice: LatticeLike,
    n: Numbers,
    *,
    alpha: Numbers | None = None,
    beta: Numbers = 0.0,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    link_failure: Number | None = None,
    start: int = 0,
    lazy: bool = False,
    disorder: None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """What added noise and failing links do to an iteration, exactly and with no sampling.

    With η fresh white noise of variance 1 in each round, the noisy iteration from x_0 = 0 is::

        x_{k+1} = a_k (ω ∗ x_k + η) + b_k x_k − c_k x_{k−1}.

    At each eigenvalue of W its second moments follow a closed recursion, which is integrated over
    the spectral measure.

    Args:
        lattice: $lattice
        n: $n
        alpha: $alpha
        beta: $betas
        algorithm: $lattice_algorithm Its name replaces ``jacobi`` in the variables' names.
        recurrence: $recurrence It takes the place of `algorithm`.
        link_failure: Also give the mean sum of x_n^2 from a unit mass, with no noise, when each
            link is down with this probability in each round.

            The weight of a link that is down stays at home. The variances do not depend on it.
        start: On a crystal, the site whose variance is given, and which holds the unit mass.
        lazy: $lazy
        disorder: $no_disorder
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with these variables. With ``algorithm="simple"`` it has only simple gossip's.

        - ``jacobi_variance``, over (n, alpha), and ``simple_variance``, over n: a site's variance.
        - With `link_failure`, also ``jacobi_mean_sq_norm``, over (n, alpha), and
          ``simple_mean_sq_norm``, over n: E Σ x_n² from a unit mass.

    Raises:
        InputError: If an argument is invalid, the algorithm can't run on an infinite lattice, a
            value overflows float64, or the work does not fit in memory or would never end.
            Also if `link_failure` is given with an asymmetric filter.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.noise("triangular", 200).squeeze()
        >>> round(ds.jacobi_variance.item(), 1), round(ds.simple_variance.item(), 2)
        (229.5, 1.83)
        >>> round(sg.noise("line", 4, link_failure=0.1).jacobi_mean_sq_norm.item(), 6)
        0.184571
    """
    return Noise.call(**locals())


class Noise(LatticeStudy):
    """The checked arguments of `noise`."""

    why_no_disorder = (
        "its exact variances are integrals in Fourier space, which a random medium does not "
        "have. The variance left of white noise is in rates."
    )
    picture = "spectralgossip.plots.layouts:NOISE"
    without_beta = ("simple_variance", "simple_mean_sq_norm")

    def __init__(self, given: Arguments) -> None:
        super().__init__(given)
        self.link_failure = (
            None if given.link_failure is None else _check_probability(given.link_failure)
        )
        if given.link_failure is not None and not self.lattice.is_symmetric:
            raise InputError(
                "link_failure needs a symmetric filter, whose links have one weight both ways: "
                "leave it out, or give such a filter."
            )

    def require_block_resources(self) -> None:
        super().require_block_resources()
        cost = least_cost(self.lattice, int(self.n[-1]), len(self.alpha) + 1)
        cost.require("the mean square", "give a smaller n, or fewer alpha")

    def compute_block(self) -> xr.Dataset:
        warn_if_asymmetric(self.lattice, self.algorithm)
        self.warn_if_unstable(self.algorithm)
        cases = [(self.algorithm, alpha) for alpha in self.alpha.tolist()]
        if self.needs("simple_variance"):
            cases.append((SIMPLE, 0.0))
        last = [each.polynomials(Setting(at, self.beta), self.n[-1:])[0] for each, at in cases]
        moments = SecondMoments(self.lattice, self.start, last)
        names = {"variance": "variance of a site of the {}, under unit noise"}
        if self.link_failure is not None:
            names["mean_sq_norm"] = "mean squared norm of the {}, under failing links"
        mean_squares = np.empty((len(names), len(self.n), len(cases)))
        with progress_bar(len(cases), "iteration"), np.errstate(over="ignore", invalid="ignore"):
            for column, (case, polynomial) in enumerate(zip(cases, last, strict=True)):
                steps = polynomial.steps
                # Failing links cost the most, so they come first, to be refused before any work.
                if self.link_failure is not None:
                    mean_squares[1, :, column] = moments.under_failures(
                        steps, self.n, self.link_failure
                    )
                mean_squares[0, :, column] = moments.variance(steps, self.n)
                self._refuse_overflow(mean_squares[..., column], *case)
                advance_progress()
        # If the algorithm is simple gossip, the second entry, over n alone, replaces the first.
        variables = {
            f"{variable_name(algorithm)}_{name}": (
                values.copy(),
                text.format(iterate_name(algorithm)),
            )
            for (name, text), table in zip(names.items(), mean_squares, strict=True)
            for algorithm, values in (
                (self.algorithm, table[:, : len(self.alpha)]),
                (SIMPLE, table[:, -1]),
            )
            if self.needs(f"{variable_name(algorithm)}_{name}")
        }
        ds = self.label_series("Mean squares of gossip iterates under noise", variables)
        if self.link_failure is not None:
            label = {"long_name": "probability that a link is down in a round"}
            ds.coords["link_failure"] = ((), self.link_failure, label)
        return ds

    def _refuse_overflow(
        self, mean_squares: Floats, algorithm: PolynomialAlgorithm, alpha: float
    ) -> None:
        overflowed = self.n[~np.isfinite(mean_squares).all(axis=0)]
        if overflowed.size:
            raise InputError(
                f"{algorithm.name} diverges at alpha = {alpha:g}, beta = {self.beta:g}, and its "
                f"mean square overflows float64 by n = {overflowed[0]}: use a smaller n."
            )

    @classmethod
    def arguments_in(cls, point: xr.Dataset) -> dict[str, Any]:
        failure = point["link_failure"].item() if "link_failure" in point.coords else None
        return super().arguments_in(point) | {"link_failure": failure}


def _check_probability(value: Number) -> float:
    number = check_number(value, "link_failure")
    if not 0 <= number < 1:
        raise InputError(
            "link_failure is a probability: it must be at least 0 and below 1, not "
            f"{format_number(number)}."
        )
    return float(number)
