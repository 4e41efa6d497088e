"""Compute the iterates from your own initial values, on a lattice or on a NETWORK.

Without --output or --plot, print the sum, the least and the largest value of each.

Examples:
  spectralgossip evolve --lattice square --x0 "0,0:1 3,4:0.5" --n 10,20 -o two.nc
  spectralgossip evolve --lattice square --x0 "0,0:1 39,29:0" --n 30,60 --boundary reflecting
  spectralgossip evolve grid:32x32 --x0 528:1 --n 5,10,15 --plot wave.png
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import check_alphas, check_count, check_exponent, check_rounds
from spectralgossip._base.arrays import Floats, Integers
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory, require_time
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.recurrence import (
    RecurrenceLike,
    recurrence_attributes,
    warn_if_diverging,
)
from spectralgossip.algorithms.selection import require_supported
from spectralgossip.archive.schema import build_dataset, field_dims
from spectralgossip.engines.boxes import BoxEngine
from spectralgossip.engines.cost import OPERATIONS_PER_SAMPLED_ROUND, WORKING_COPIES_OF_A_BOX
from spectralgossip.engines.fourier.iterates import apply_on_lattice, inner_box
from spectralgossip.engines.fourier.wave_front import wave_front
from spectralgossip.engines.real_space import NetworkEngine
from spectralgossip.lattices.boxes import INFINITE, PERIODIC, Box, check_boundary
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.networks.network import Network
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.readers.networks import is_generator, network
from spectralgossip.readers.values import ValuesLike
from spectralgossip.studies.initial_values import (
    values_on_nodes,
    values_on_sites,
    x0_attributes,
    x0_in,
)
from spectralgossip.studies.lattice_study import (
    require_coordinates,
    warn_if_asymmetric,
)
from spectralgossip.studies.network_runs import check_clock
from spectralgossip.studies.network_study import (
    algorithm_in,
    cannot_recompute_error,
    check_algorithm,
    check_work,
    network_attributes,
    network_in,
    node_coordinates,
    scalars_in,
)
from spectralgossip.studies.study import Arguments, Study

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip._base.arguments import Numbers
    from spectralgossip.readers.lattices import LatticeLike

# Values beyond 2^±64 are rescaled by a power of two, which is exact, lest their sums overflow.
_LARGEST_UNSCALED_EXPONENT = 64
_ARGUMENTS_IN_ATTRIBUTES = ("boundary", "clock", "seed")


@fill_docstring
def evolve(
    lattice: LatticeLike | Network,
    x0: ValuesLike,
    n: Numbers,
    *,
    alpha: Numbers | None = None,
    beta: float = 0.0,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    periodic: bool = False,
    boundary: str | None = None,
    clock: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> xr.DataArray:
    """The iterates x_n = P_n(W) x_0 from your own x_0, on a lattice or on a network.

    W is one round of simple gossip, and P_n the algorithm's polynomial. On a lattice P_n(W) is
    applied as a Fourier multiplier, and on a network round by round.

    Args:
        lattice: $lattice

            It may also be a `Network`.
        x0: The initial values: pairs site:value such as "0,0:1 3,4:0.5", or node:value. Or a file:
            a table with the columns v1 ... vd, value, or node, value; an array in .npy; or an
            archive with one field, whose last iterate is taken. Whatever is left out is 0. On a
            crystal the site in the cell comes first, as a number or as the column site.

            It may also be a mapping or an array. On a lattice an array has an axis for each of the
            lattice's, after a crystal's ``site``. A DataArray's coordinates are its sites:
            consecutive integers, in any order. An axis with no coordinate is centred, with its
            entry ``size // 2`` at site 0.
        n: $n
        alpha: $alpha On a network it is by default half the spectral dimension, and a dimension of
            the result only if you give several.
        beta: $beta
        algorithm: jacobi, or simple, whose result has no alpha. In a box or on a network, any of
            $algorithm_names.

            It may also be a `Recurrence`.
        recurrence: $recurrence It takes the place of `algorithm`.
        periodic: The same as the boundary ``periodic``.
        boundary: Make the box of x0 the whole world. A step out of it wraps round (``periodic``),
            is lost (``absorbing``), or comes back (``reflecting``): it is mirrored if the filter is
            even in each axis, and else it is not taken. To make the box larger, give its corners
            the value 0. By default x0 is 0 outside its box, and the result covers every site that
            the largest n can reach.
        clock: $clock
        seed: Seeds the Poisson clocks.
        workers: $workers
        progress: $progress

    Returns:
        A DataArray, named after the algorithm. It is over ``n``; then ``alpha``, if the algorithm
        uses it; and then the sites ``v``, or ``v1``, ``v2``, …, after a crystal's ``site``. On a
        network it is over ``node`` instead, and also ``signal`` if `x0` has several.

    Raises:
        InputError: If an argument is invalid, `x0` does not fit the lattice or the network, the
            algorithm can't run there, an iterate overflows float64, or the work does not fit in
            memory or would never end.

    Example:
        >>> import spectralgossip as sg
        >>> x = sg.evolve("line", [4, 0, 8], n=1, algorithm="simple").sel(n=1)
        >>> x.v.values.tolist(), x.values.round(12).tolist()
        ([-2, -1, 0, 1, 2], [2.0, 0.0, 6.0, 0.0, 4.0])
        >>> x = sg.evolve("line", [4, 0, 8], 1, algorithm="simple", boundary="reflecting")
        >>> x.values.round(12)
        array([[2., 6., 4.]])
        >>> sg.evolve(sg.network("ring:5"), {0: 9}, n=[1, 2], algorithm="simple").values.round(12)
        array([[3., 3., 0., 0., 3.],
               [3., 2., 1., 1., 2.]])
    """
    ds = Evolve.call(**locals())
    (result,) = ds.data_vars.values()
    return result.assign_attrs(ds.attrs)


class Evolve(Study):
    """The iterates from a user's x_0: on a lattice, in a box of one, or on a network."""

    picture = "spectralgossip.plots.layouts:EVOLVE"

    def __init__(self, given: Arguments) -> None:
        self.clock, self.seed = check_clock(given.clock), check_count(given.seed, "seed")
        self.algorithm = check_algorithm(given.algorithm, given.recurrence, "jacobi").on(self.clock)
        self.recurrence = None
        self.n, self.beta = check_rounds(given.n), check_exponent(given.beta, "beta")
        is_network = isinstance(given.lattice, Network) or is_generator(given.lattice)
        self.lattice = where = network(given.lattice) if is_network else make_lattice(given.lattice)
        self.boundary = check_boundary(given.boundary, given.periodic)
        self.periodic = self.boundary == PERIODIC
        if is_network and (given.periodic or given.boundary is not None):
            raise InputError(
                f"{'periodic' if given.periodic else 'boundary'} is for lattices: leave it out, "
                "and use a network such as a grid or a torus."
            )
        alphas = check_alphas(
            given.alpha, where.dim / 2 if isinstance(where, Lattice) else 1
        ).tolist()
        has_no_alpha = not self.algorithm.requirements.uses_alpha or (
            is_network and given.alpha is None
        )
        self.alpha: list[float | None] = [None] if has_no_alpha else alphas
        self.box_engine: BoxEngine | None = None
        finite = where if isinstance(where, Network) else None
        if isinstance(where, Network):
            self.x0: Any = values_on_nodes(given.x0, where)
            self.shape = self.x0.array.shape
        else:
            self.x0 = values_on_sites(given.x0, where)
            sites, cells = np.split(self.x0.array.shape, [-where.dim])
            margins = np.multiply(where.reach, self.n[-1] if self.boundary == INFINITE else 0)
            self.shape = (*sites.tolist(), *(cells + 2 * margins).tolist())
            if self.boundary != INFINITE:
                box = Box(where, tuple(cells.tolist()), self.boundary)
                self.box_engine = BoxEngine(box, self.algorithm, self.seed)
                finite = self.box_engine.network
            elif self.algorithm.requirements.needs_spectrum:
                raise InputError(
                    f"{self.algorithm.name} needs a gap, and so runs only on a finite network or "
                    "in a box: give a boundary, or use 'jacobi' or 'simple'."
                )
        if finite is None and self.clock not in (None, self.algorithm.requirements.clock):
            raise InputError(f"{self.algorithm.name} has no form for that clock: leave clock out.")
        self.settings = [Setting(each, self.beta, finite, clock=self.clock) for each in self.alpha]
        require_supported(self.algorithm, self.settings[0])

    @property
    def result_bytes(self) -> int:
        return 8 * len(self.n) * len(self.alpha) * math.prod(self.shape)

    @property
    def memory_bytes(self) -> int:
        return self.result_bytes + 8 * WORKING_COPIES_OF_A_BOX * math.prod(self.shape)

    def require_resources(self) -> None:
        require_memory(
            self.memory_bytes, "the result", "give a smaller n or x0, or fewer n or alpha"
        )
        n, algorithm = int(self.n[-1]), self.algorithm
        if isinstance(self.lattice, Network):
            check_work(self.lattice, self.shape[1], n * len(self.alpha))
        elif self.box_engine:
            for setting in self.settings:
                self.box_engine.require_resources(setting, n)
        elif isinstance(algorithm, PolynomialAlgorithm) and not algorithm.is_first_order:
            # A polynomial with no closed form is sampled round by round.
            if not self.lattice.is_symmetric:
                points = math.prod(self.shape)
            else:
                points = n if algorithm.polynomials(self.settings[0], [0])[0].has_only_steps else 0
            require_time(OPERATIONS_PER_SAMPLED_ROUND * n * points, "one slice", "give a smaller n")

    def compute(self) -> xr.Dataset:
        self.require_resources()
        result = np.zeros((len(self.n), len(self.alpha), *self.shape))
        algorithm, is_diffusive = self.algorithm, False
        if isinstance(algorithm, PolynomialAlgorithm):
            is_diffusive = algorithm.is_first_order
            if isinstance(self.lattice, Lattice):
                warn_if_asymmetric(self.lattice, algorithm)
        if caution := algorithm.advice.caution(self.settings[0]):
            warn(caution)
        x0, powers = self._scaled_x0()
        with (
            progress_bar(len(self.n) * len(self.alpha)),
            np.errstate(over="ignore", invalid="ignore"),
        ):
            for column, setting in enumerate(self.settings):
                for target, x in zip(result[:, column], self._iterates(setting, x0), strict=True):
                    _place(x, target)
                    advance_progress()
            self._refuse_overflow(result, "use a smaller n or beta")
            warn_if_diverging(algorithm, max(result.max(), -result.min()) / (abs(x0).max() or 1))
            if powers.any():
                np.ldexp(result, powers, out=result)
                self._refuse_overflow(
                    result, "x0 is too near to the largest float, so scale it down"
                )
        if is_diffusive and self.x0.array.min() >= 0:
            np.maximum(result, 0.0, out=result)
        if self.n[0] == 0:
            for target in result[0]:
                _place(self.x0.array, target)
        return self._labelled(result)

    def _scaled_x0(self) -> tuple[Floats, Integers]:
        """x_0 in a unit in which its sums can't overflow, and that unit's power of two."""
        x0, axis = self.x0.array, 0 if isinstance(self.lattice, Network) else None
        _, powers = np.frexp(np.maximum(x0.max(axis=axis), -x0.min(axis=axis)))
        powers = np.where(abs(powers) > _LARGEST_UNSCALED_EXPONENT, powers, 0)
        return np.ldexp(x0, -powers) if powers.any() else x0, powers

    def _iterates(self, setting: Setting, x0: Floats) -> Iterator[Floats]:
        """The iterate at each n. On the whole lattice it may leave out a margin of zeros."""
        where = self.lattice
        if isinstance(where, Network):
            engine = NetworkEngine(where, self.algorithm, self.seed)
            yield from (x.T for x in engine.iterates(setting, x0.T, self.n.tolist()))
            return
        if self.box_engine:
            yield from self.box_engine.iterates(setting, x0, self.n.tolist())
            return
        assert isinstance(self.algorithm, PolynomialAlgorithm)
        family = self.algorithm.polynomials(setting, self.n)
        while family:
            # Each polynomial leaves the list here, and its cosine series is freed with it.
            polynomial = family.pop(0)
            if polynomial.degree == 0:
                yield x0
            else:
                yield apply_on_lattice(polynomial, where, x0, wave_front(polynomial, where))

    def _refuse_overflow(self, result: Floats, remedy: str) -> None:
        slices = result.reshape(*result.shape[:2], -1)
        sizes = np.maximum(slices.max(axis=-1), -slices.min(axis=-1))
        if not np.isfinite(sizes).all():
            row, column = np.argwhere(~np.isfinite(sizes))[0]
            alpha = "" if self.alpha[column] is None else f", alpha = {self.alpha[column]:g}"
            raise InputError(
                f"{self.algorithm.name} overflows float64 at n = {self.n[row]}{alpha}, "
                f"beta = {self.beta:g}: {remedy}."
            )

    def _labelled(self, result: Floats) -> xr.Dataset:
        where, name = self.lattice, self.algorithm.name
        alphas = (
            [each.alpha for each in self.settings] if self.algorithm.requirements.uses_alpha else []
        )
        dims, coords = ["n"], dict[str, Any](n=self.n)
        # On a network a single α is a scalar coordinate, and no dimension.
        if len(alphas) > 1 or (alphas and isinstance(where, Lattice)):
            dims.append("alpha")
        if alphas:
            coords["alpha"] = np.array(alphas) if "alpha" in dims else alphas[0]
        attrs: dict[str, Any] = {"algorithm": name}
        if self.algorithm.requirements.clock != "rounds":
            attrs |= {"clock": self.algorithm.requirements.clock, "seed": self.seed}
        if isinstance(where, Network):
            dims.append("node")
            coords |= node_coordinates(where)
            if self.x0.names is not None:
                dims.append("signal")
                coords["signal"] = ("signal", self.x0.names, "signal")
            attrs |= network_attributes(where)
        else:
            dims += field_dims(where)
            axes = zip(
                field_dims(where), self.x0.firsts, self.x0.array.shape, self.shape, strict=True
            )
            for dim, first, given, size in axes:
                coords[dim] = np.arange(size, dtype=np.int64) + (first - (size - given) // 2)
            attrs["boundary"] = self.boundary
        attrs |= recurrence_attributes([self.algorithm], self.n, alphas)
        attrs |= x0_attributes(self.x0, where if isinstance(where, Network) else None)
        sizes = {"n": len(self.n), "alpha": len(alphas)}
        shape = [*(sizes[dim] for dim in dims if dim in sizes), *self.shape][: len(dims)]
        long_name = f"{name} iterate from given initial values"
        return build_dataset(
            "evolve",
            {name.replace("-", "_"): (dims, result.reshape(shape), long_name)},
            coords,
            lattice=where if isinstance(where, Lattice) else None,
            beta=self.beta,
            title="Gossip iterates from given initial values",
            attrs=attrs,
        )

    @classmethod
    def for_recomputing(cls, ds: xr.Dataset) -> xr.Dataset:
        """The dataset, with x_0 as an attribute if its slice at n = 0 holds that."""
        for field in ds.data_vars.values():
            if (x0 := x0_in(field, ds.attrs | field.attrs)) is not None:
                return ds.assign_attrs(x0=x0)
        return ds

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        for name, stored in point.data_vars.items():
            # A saved DataArray has the attributes on its variable.
            part = stored.to_dataset().assign_attrs(point.attrs | stored.attrs)
            where = network_in(part) if "network" in part.attrs else make_lattice(part)
            axes = ("node",) if isinstance(where, Network) else field_dims(where)
            require_coordinates(part, ["n", *axes])
            if not {"x0", "algorithm"} <= set(part.attrs):
                raise cannot_recompute_error("its x0, in an attribute or in a whole slice at n = 0")
            if isinstance(where, Lattice) and "boundary" not in part.attrs:
                raise cannot_recompute_error("its boundary")
            fresh = cls.of(
                lattice=where,
                x0=part.attrs["x0"],
                algorithm=algorithm_in(part, part.attrs["algorithm"]),
                **{key: part.attrs[key] for key in _ARGUMENTS_IN_ATTRIBUTES if key in part.attrs},
                **scalars_in(part, "n", "alpha", "beta"),
            ).compute()
            if name in fresh and ("signal" in fresh.dims) == ("signal" in part.dims):
                fresh = fresh.squeeze([dim for dim in ("n", "alpha") if dim in fresh.dims])
                fresh = fresh.reindex({dim: np.unique(part[dim]) for dim in axes}, fill_value=0.0)
                yield part, fresh.sel({dim: part[dim].variable for dim in axes})


def _place(x: Floats, target: Floats) -> None:
    """Write x into the middle of a box that may be larger."""
    margins = (np.subtract(target.shape, x.shape) // 2).tolist()
    target[inner_box(target.shape, margins)] = x
