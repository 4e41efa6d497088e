"""Compute the iterates and their limits in Fourier space, as functions of the frequency.

With neither --output nor --plot, or with --json, print a row for each n, alpha and frequency of
--xi, or without --xi the least and the largest value of each multiplier. A complex one is printed
as its real and imaginary parts. It is the sum of x(v) exp(+i xi v) on a filter, and of
x(site, v) exp(-i xi v) on a crystal.

Examples:
  spectralgossip multipliers --lattice lazy-line --n 10 --xi 0,0.1,0.2
  spectralgossip multipliers --lattice kagome --n 10 -o bands.nc
  spectralgossip multipliers --lattice triangular --n 10,30 -o multipliers.nc
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import Numbers
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, unknown_name_error
from spectralgossip._base.numbers import parse_list
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import Algorithm
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import (
    RecurrenceLike,
)
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.archive.schema import (
    BAND,
    build_dataset,
    field_dims,
    name_clash_error,
    site_dims,
)
from spectralgossip.engines.continuum_limits import ContinuumLimit
from spectralgossip.engines.cost import Cost, operations_per_cell
from spectralgossip.engines.fields import variable_name
from spectralgossip.engines.fourier.bands import apply_polynomial, band_values
from spectralgossip.engines.fourier.frequencies import Axis
from spectralgossip.engines.fourier.lookup import evaluate_on_grid
from spectralgossip.engines.fourier.sinc import covariance_norm, site_phases
from spectralgossip.engines.own_limit import LIMIT, LIMIT_OF, iteration_attributes, limit_of
from spectralgossip.polynomials.base import Polynomial, Power
from spectralgossip.polynomials.bessel import normalised_bessel
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.lattice_study import (
    LatticeStudy,
    algorithms_in,
    iterate_name,
    lattice_algorithms,
    require_coordinates,
    warn_if_asymmetric,
)
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

# For each dimension, the points along an axis: odd, so as to include 0, and under 400,000 in all.
_DEFAULT_FREQUENCIES = {1: 1025, 2: 257, 3: 65, 4: 17, 5: 9, 6: 5, 7: 5, 8: 5}


@fill_docstring
def multipliers(
    lattice: LatticeLike,
    n: Numbers,
    *,
    alpha: Numbers | None = None,
    beta: Numbers = 0.0,
    xi: Numbers | Iterable[Numbers] | None = None,
    fields: str | Iterable[str] | None = None,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    start: int = 0,
    lazy: bool = False,
    disorder: None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """The iterates from a unit mass and their continuum limits, in Fourier space.

    A round multiplies the transform by the filter's symbol ω̂(ξ) = Σ ω(v) exp(i⟨ξ,v⟩), so that n
    rounds multiply it by a polynomial of ω̂. Berthier and Li compare these multipliers with those of
    the heat and EPD equations.

    The sign of ξ differs between the two kinds of lattice. On a filter each variable is
    Σ_v x(v) exp(+i⟨ξ,v⟩), as the symbol is, so ``numpy.fft.fftn`` inverts it, up to a factor. On a
    crystal it is Σ_v x(site, v) exp(−i⟨ξ,v⟩), which ``ifftn`` inverts. Conjugate one to compare it
    with the other. On a symmetric filter the two signs give the same real numbers.

    Args:
        lattice: $lattice
        n: $n
        alpha: $alpha
        beta: $betas
        xi: The frequencies along each axis, in radians. By default an even grid from -pi to pi.

            Give one sequence for all axes, or one for each.
        fields: Keep only the iterate and these variables. Only if you name it is there limit, the
            solution of the iteration's own equation.
        algorithm: $lattice_algorithm Its variable replaces ``jacobi``.
        recurrence: $recurrence It takes the place of `algorithm`.
        start: $start
        lazy: $lazy
        disorder: $no_disorder
        workers: $workers
        progress: $progress

    Returns:
        A Dataset over the frequencies ``xi``, or ``xi1``, ``xi2``, …. With z = n √⟨ξ, Qξ⟩, it has

        - ``symbol``: ω̂(ξ);
        - ``jacobi``, also over (n, alpha): π_n(ω̂);
        - ``simple``, also over n: ω̂ⁿ. These three are complex if the filter is asymmetric;
        - ``epd``, also over (n, alpha): Γ(α+1) (2/z)^α J_α(z);
        - ``heat``, also over n: exp(−n ⟨ξ, Qξ⟩ / 2);
        - on request ``limit``, over the iterate's dimensions: the transform of the solution of
          `equation`, which on [−π, π]^d is also that of `simulate`'s ``limit``.

        On a crystal of m sites the symbol is a matrix W(ξ), and ``bands`` is its eigenvalues, over
        ``band`` from the highest down. The other variables are complex, and over ``site``. With s
        the `start`, ``symbol`` is the column s of W, ``jacobi`` that of π_n(W) and ``simple`` that
        of Wⁿ. The limits gain the factor exp(i⟨ξ, p_site − p_s⟩)/m.

    Raises:
        InputError: If an argument is invalid, the algorithm can't run on an infinite lattice, a
            value overflows float64, or the work does not fit in memory or would never end.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.multipliers("line", 3, xi=[0, np.pi / 3])
        >>> ds.simple.sel(n=3).values.round(12).tolist()
        [1.0, 0.125]
    """
    return Multipliers.call(**locals())


class Multipliers(LatticeStudy):
    """The checked arguments of `multipliers`."""

    why_no_disorder = (
        "a random medium is not the same from cell to cell, so it has no Fourier multiplier. "
        "Use simulate or spectrum."
    )
    picture = "spectralgossip.plots.layouts:MULTIPLIERS"
    without_beta = ("symbol", "bands", "simple", "epd", "heat")
    later_keys = (*LatticeStudy.later_keys, "fields")

    def __init__(self, given: Arguments) -> None:
        names = None if given.fields is None else _check_names(given.fields)
        if given.recurrence is None and given.algorithm == JACOBI.name:
            others = lattice_algorithms().keys() - {JACOBI.name, SIMPLE.name}
            given.algorithm = next((name for name in names or () if name in others), JACOBI.name)
        super().__init__(given)
        self.fields = None if names is None else self._check_fields(names)
        is_asked = LIMIT.name in (self.fields or ()) and self.algorithm.name != LIMIT.name
        self.limit = limit_of(self.algorithm) if is_asked else None
        self.frequencies = _check_frequencies(given.xi, self.lattice.dim, self.lattice.sites)
        self.xi = None if given.xi is None else self.frequencies
        sites = (self.lattice.sites,) if self.lattice.sites > 1 else ()
        self.shape = (len(self.n), len(self.alpha), *sites, *map(len, self.frequencies))

    def _check_fields(self, names: list[str]) -> list[str]:
        """The variables to keep. The iterate takes Jacobi's place, or else comes last."""
        own, bands = variable_name(self.algorithm), ["bands"] * (self.lattice.sites > 1)
        known = ["symbol", own, "simple", "epd", "heat", LIMIT.name, *bands]
        names = [own if name in (JACOBI.name, self.algorithm.name) else name for name in names]
        if unknown := [name for name in names if name not in known]:
            raise unknown_name_error("field", unknown[0], known)
        return list(dict.fromkeys([*names, own]))

    @property
    def block_bytes(self) -> int:
        # The symbol and the iterates of an asymmetric filter are complex. The limits are real.
        width = 8 if self.lattice.is_symmetric else 16
        slices = len(self.n) * (len(self.alpha) * (2 if self.limit else 1) + 1)
        if self.lattice.sites > 1:
            return (24 + 32 * slices) * math.prod(self.shape[2:])
        return (width + (width + 8) * slices) * math.prod(self.shape[2:])

    @property
    def block_memory_bytes(self) -> int:
        return max(64 * math.prod(self.shape), self.block_bytes * 4 // 3)

    def require_block_resources(self) -> None:
        operations = operations_per_cell(self.lattice.sites) * math.prod(self.shape)
        cost = Cost(self.block_memory_bytes, operations // self.lattice.sites)
        cost.require("the result", "give fewer frequencies, n or alpha")

    def compute_block(self) -> xr.Dataset:
        lattice, algorithm, name = self.lattice, self.algorithm, variable_name(self.algorithm)
        warn_if_asymmetric(lattice, algorithm)
        self.warn_if_unstable(algorithm)
        axes = [Axis.of(values) for values in self.frequencies]
        norm = covariance_norm(lattice.covariance, np.ix_(*self.frequencies))
        is_crystal = lattice.sites > 1
        phases = site_phases(lattice, np.ix_(*self.frequencies), self.start) if is_crystal else 1.0

        def transform(polynomial: Polynomial) -> Any:
            if is_crystal:
                return apply_polynomial(polynomial, lattice, axes, self.start)
            return evaluate_on_grid(polynomial, lattice, axes)

        symbol = transform(Power(1))
        iterate = np.empty(self.shape, dtype=symbol.dtype)
        epd = np.empty(self.shape, dtype=np.result_type(phases))
        with progress_bar(len(self.n) * len(self.alpha)):
            for column, alpha in enumerate(self.alpha.tolist()):
                family = self.polynomials(algorithm, alpha)
                for row, n in enumerate(self.n.tolist()):
                    # Each polynomial leaves its list here, and its cosine series is freed with it.
                    iterate[row, column] = transform(family.pop(0))
                    epd[row, column] = phases * normalised_bessel(alpha, n * norm)
                    advance_progress()
        if not np.isfinite(iterate).all():
            raise InputError(
                f"{name} overflows float64 at these frequencies: use a smaller n or beta."
            )
        simple = np.array([transform(Power(n)) for n in self.n.tolist()])
        heat = np.array([phases * np.exp(n * (norm**2 / -2)) for n in self.n])

        dims, prefix = field_dims(lattice, "xi"), "Fourier transform of the"
        xi = dict(zip(site_dims(lattice.dim, "xi"), self.frequencies, strict=True))
        coords: dict[str, Any] = {"n": self.n, "alpha": self.alpha, **xi}
        # If the algorithm is simple gossip, the entry without alpha replaces the one with it.
        variables = {
            "symbol": (dims, symbol, "symbol of the filter"),
            name: (("n", "alpha", *dims), iterate, f"{prefix} {iterate_name(algorithm)}"),
            "simple": (("n", *dims), simple, f"{prefix} simple gossip iterate"),
            "epd": (("n", "alpha", *dims), epd, f"{prefix} EPD solution"),
            "heat": (("n", *dims), heat, f"{prefix} heat solution"),
        }
        if self.limit:
            variables[LIMIT.name] = self._limit_variable(
                self.limit, phases * np.ones_like(norm), norm
            )
        if is_crystal:
            if "bands" in variables:
                raise name_clash_error("bands")
            variables["bands"] = (
                (BAND, *xi),
                band_values(lattice, axes),
                "eigenvalues of the symbol",
            )
            if self.fields is None or "bands" in self.fields:
                coords[BAND] = np.arange(lattice.sites)
        return build_dataset(
            self.kind,
            {name: variables[name] for name in self.fields or variables},
            coords,
            lattice=lattice,
            beta=self.beta,
            start=self.start,
            title="Gossip iterates and their continuum limits, in Fourier space",
            attrs=iteration_attributes([algorithm, self.limit], self.n, self.alpha),
        )

    def _limit_variable(self, limit: ContinuumLimit, phases: Any, norm: Floats) -> Any:
        """The transform of the iteration's own limit, given the sites' phases and √⟨ξ, Qξ⟩."""
        assert limit.solution is not None
        values = np.empty(self.shape, phases.dtype)
        for row, column in np.ndindex(self.shape[:2]):
            profile, reach = limit.solution(int(self.n[row]), float(self.alpha[column]), self.beta)
            values[row, column] = phases * profile(reach * norm)
        dims = field_dims(self.lattice, "xi")
        long_name = f"Fourier transform of the {limit.long_name}"
        if self.algorithm == SIMPLE:
            return ("n", *dims), values[:, 0], long_name
        return ("n", "alpha", *dims), values, long_name

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        yield from super().recompute(point)
        if iteration := algorithms_in(point).get(point.attrs.get(LIMIT_OF, "")):
            study = cls.of(**cls.arguments_in(point), algorithm=iteration, fields=LIMIT.name)
            yield point, study.compute()

    @classmethod
    def arguments_in(cls, point: xr.Dataset) -> dict[str, Any]:
        arguments = super().arguments_in(point)
        dims = site_dims(arguments["lattice"].dim, "xi")
        require_coordinates(point, dims)
        return arguments | {"xi": [np.unique(point[dim]) for dim in dims]}


def _check_names(fields: object) -> list[str]:
    listed = fields.split(",") if isinstance(fields, str) else fields
    return [str(name).strip() for name in (listed if isinstance(listed, Iterable) else [listed])]


def _check_frequencies(xi: Any, dim: int, sites: int) -> list[Floats]:
    """The frequencies along each axis."""
    if xi is None:
        # Many sites make a wide cell, whose bands change slowly with ξ and take long to find.
        halvings = (sites.bit_length() - 1) // dim if sites > 3 else 0
        steps = max(2, (_DEFAULT_FREQUENCIES.get(dim, 3) - 1) >> halvings)
        return [np.linspace(-np.pi, np.pi, steps + 1)] * dim
    if isinstance(xi, str):
        xi = [float(value) for value in parse_list(xi, "xi")]
    elif isinstance(xi, Iterator):
        xi = list(xi)
    is_nested = np.iterable(xi) and any(map(np.iterable, itertools.islice(xi, dim)))
    axes = [np.array(check_real_array(x, "xi"), ndmin=1) for x in (xi if is_nested else [xi] * dim)]
    if len(axes) != dim or any(values.ndim != 1 or not values.size for values in axes):
        raise InputError(
            f"xi must be one sequence of frequencies, or {dim} of them, one for each axis."
        )
    if not all((np.abs(values) <= 1e6).all() for values in axes):
        raise InputError("xi must be at most 1e6 in size: the symbol has period 2π.")
    return axes
