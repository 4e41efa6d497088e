"""Compute the iterates from your own or from random initial values, on a lattice or a NETWORK.

Without --output or --plot, print the sum, the least and the largest value of each.

Examples:
  spectralgossip evolve --lattice square --x0 "0,0:1 3,4:0.5" --n 10,20 -o two.nc
  spectralgossip evolve --lattice square --x0 "0,0:1 39,29:0" --n 30,60 --boundary reflecting
  spectralgossip evolve --lattice line --x0 random:white,shape=64 --seed 0:9 --n 0:8 -o ten.nc
  spectralgossip evolve grid:32x32 --x0 528:1 --n 5,10,15 --plot wave.png
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from spectralgossip._base.arguments import (
    check_alphas,
    check_betas,
    check_dtype,
    check_rounds,
    check_seeds,
)
from spectralgossip._base.context import progress_bar
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import (
    RecurrenceLike,
    recurrences_in,
)
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.algorithms.selection import require_supported
from spectralgossip.archive.schema import (
    BOND,
    DISORDER,
    LATTICE_NAME,
    SITE,
    build_dataset,
    field_dims,
)
from spectralgossip.engines.continuum_limits import EPD_SINC, HEAT_SINC, ContinuumLimit
from spectralgossip.engines.cost import WORKING_COPIES_OF_A_BOX
from spectralgossip.engines.evolution import Evolution, InBox, OnLattice, OnNetwork, Source
from spectralgossip.engines.fields import uses_alpha, variable_name
from spectralgossip.engines.own_limit import LIMIT, LIMIT_OF, iteration_attributes, limit_of
from spectralgossip.engines.stability import warn_if_unstable
from spectralgossip.lattices.boxes import INFINITE, PERIODIC, Box, check_boundary, require_periodic
from spectralgossip.lattices.crystals import format_bond
from spectralgossip.lattices.disorder import DisorderLike
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.networks.network import Network
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.readers.networks import is_network, network
from spectralgossip.readers.values import ValuesLike
from spectralgossip.studies.disordered import (
    CONDUCTANCE,
    MediumStudy,
    check_medium,
    medium_arguments,
)
from spectralgossip.studies.evolved_fields import evolved_field
from spectralgossip.studies.field_names import FieldsLike, check_fields
from spectralgossip.studies.initial_values import DIGEST, GivenStart, given_start, is_random_start
from spectralgossip.studies.lattice_study import require_coordinates, warn_if_asymmetric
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
from spectralgossip.studies.outer import Selection
from spectralgossip.studies.random_starts import RandomStart
from spectralgossip.studies.recorded_starts import recorded_x0, with_first_slice
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip._base.arguments import Numbers
    from spectralgossip.readers.lattices import LatticeLike

_NAMED_FIELDS: dict[str, Source] = {
    each.name: each for each in (JACOBI, SIMPLE, EPD_SINC, HEAT_SINC, LIMIT)
}
_MOST_KEPT_BYTES = 64 * 10**6  # Multipliers up to this size are kept for all the blocks of samples.
_MEASURED_BY = ("boundary", "network", "x0", "x0_box")


@fill_docstring
def evolve(
    lattice: LatticeLike | Network,
    x0: ValuesLike,
    n: Numbers,
    *,
    alpha: Numbers | None = None,
    beta: Numbers = 0.0,
    fields: FieldsLike | None = None,
    algorithm: str | Algorithm = "jacobi",
    recurrence: RecurrenceLike | None = None,
    periodic: bool = False,
    boundary: str | None = None,
    clock: str | None = None,
    disorder: DisorderLike | None = None,
    seed: Numbers = 0,
    dtype: str = "float64",
    lazy: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> xr.DataArray | xr.Dataset:
    """The iterates x_n = P_n(W) x_0 from your own or a random x_0, on a lattice or on a network.

    W is one round of simple gossip, and P_n the algorithm's polynomial. On a lattice P_n(W) is
    applied as a Fourier multiplier, and on a network round by round.

    The continuum limits of Berthier and Li multiply x̂_0 by their transforms on [−π, π]^d, and so
    are sinc-filtered. With Q the filter's covariance and z = n √⟨ξ, Qξ⟩, that of ``epd_sinc`` is
    Γ(α+1) (2/z)^α J_α(z), and that of ``heat`` is exp(−n ⟨ξ, Qξ⟩ / 2). The ``heat`` of `simulate`
    is not filtered. At n = 0 every field is x_0.

    The random starts are periodic in their box, which is centred as an array is:

    - ``white``: independent normal values, of mean 0 and variance 1;
    - ``gaussian``: a normal field with the covariance exp(−r² / 2 length²), wrapped round the box;
    - ``power``: one of variance 1, whose spectrum is as ‖ξ‖^exponent, and 0 at ξ = 0;
    - ``points``: 1 on ``count`` distinct sites, by default on one;
    - ``steps``: the sign of ``gaussian``.

    On a network there are ``white`` and ``points``, with no ``shape``. A sample depends on the text
    and its seed alone.

    Args:
        lattice: $lattice

            It may also be a `Network`, or a graph of NetworkX or PyGSP.
        x0: The initial values: pairs site:value such as "0,0:1 3,4:0.5", or node:value. Or a file:
            a table with the columns v1 ... vd, value, or node, value; an array in .npy; or a
            .nc or .zarr with one field, whose last iterate is taken. Whatever is left out is 0. On
            a crystal the site in the cell comes first, as a number or as the column site. Or random
            values, such as random:gaussian,shape=64x64,length=4. The kinds are white; gaussian and
            steps, with length; power, with exponent; and points, with count.

            It may also be a mapping or an array. On a lattice an array has an axis for each of the
            lattice's, after a crystal's ``site``. A DataArray's coordinates are its sites:
            consecutive integers, in any order. An axis with no coordinate is centred, with its
            entry ``size // 2`` at site 0.

            A DataArray that has the sites' dimensions by name, and others too, is a batch. On a
            network, one dimension beside ``node`` is ``signal``, and two or more are a batch. A
            batch of a single sample adds no dimension, though `merge` restores it.
        n: $n
        alpha: $alpha On a network it is by default half the spectral dimension, and a dimension of
            the result only if you give several.
        beta: $betas
        fields: Give a Dataset of these, all from the same x0: any of jacobi, simple, epd_sinc and
            heat, or all for those four; or another algorithm; or limit, the solution of the
            iteration's own equation, as in simulate. The limits need the whole lattice, or a box
            that has a transform. An algorithm or a recurrence that you name apart takes the place
            of jacobi.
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
        disorder: $disorder It needs a periodic box. The limits then have the effective Q, and the
            field conductance holds the factor of each bond.
        seed: Seeds a random x0, the medium and the Poisson clocks, each independently. Several,
            such as 0:1999, add the leading dimension seed.
        dtype: $dtype
        lazy: $lazy
        workers: $workers
        progress: $progress

    Returns:
        A DataArray, named after the algorithm; or with `fields`, a Dataset of such variables. Each
        is over any ``seed``, and a batch's dimensions; then ``n``; then ``alpha`` and any ``beta``,
        if it uses them; and then the sites ``v``, or ``v1``, ``v2``, …, after a crystal's ``site``.
        On a network it is over ``node`` instead, and also ``signal`` if `x0` has several. A batch
        keeps its coordinates, and gains ``x0_sha256``, the digest of each sample.

        ``conductance`` is over any ``seed``, then ``bond``, and the cell that the bond leaves. A
        bond's label, such as ``0-1@-1,0``, gives its two sites and the step between their cells.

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
        >>> start, fields = "random:white,shape=16x16", ["jacobi", "heat"]
        >>> ds = sg.evolve("square", start, [0, 5], seed="0:9", periodic=True, fields=fields)
        >>> dict(ds.heat.sizes)
        {'seed': 10, 'n': 2, 'v1': 16, 'v2': 16}
    """
    ds = Evolve.call(**locals())
    if fields is not None:
        return ds
    (result,) = ds.data_vars.values()
    return result.assign_attrs(ds.attrs)


class Evolve(MediumStudy):
    """Fields from a user's or a random x_0: on a lattice, in a box of one, or on a network."""

    picture = "spectralgossip.plots.layouts:EVOLVE"
    later_keys = ("disorder", "fields", "dtype")
    without_beta = (SIMPLE.name, EPD_SINC.name, HEAT_SINC.name)
    least_batches = 8  # The samples of a batch share each call of a transform.

    def __init__(self, given: Arguments) -> None:
        self.clock, self.dtype = check_clock(given.clock), check_dtype(given.dtype)
        self.n = check_rounds(given.n)
        seeds, betas = check_seeds(given.seed), check_betas(given.beta)
        self.algorithm = check_algorithm(given.algorithm, given.recurrence, "jacobi").on(self.clock)
        self.recurrence, fields = None, self._check_sources(given.fields)
        self.fields = None if given.fields is None else fields
        self.sources: list[Source] = [each for each in fields if each is not CONDUCTANCE]
        self.has_conductance = len(self.sources) < len(fields)
        on_network = is_network(given.lattice)
        self.lattice = where = network(given.lattice) if on_network else make_lattice(given.lattice)
        self.boundary = check_boundary(given.boundary, given.periodic)
        self.periodic = self.boundary == PERIODIC
        if on_network and (given.periodic or given.boundary is not None):
            raise InputError(
                f"{'periodic' if given.periodic else 'boundary'} is for lattices: leave it out, "
                "and use a network such as a grid or a torus."
            )
        if given.disorder is not None:
            self.effective = check_medium(given.disorder, where)
            self.disorder = self.effective.disorder
            require_periodic(self.boundary)
        elif self.has_conductance:
            raise InputError("the field conductance needs a random medium: give a disorder.")
        alphas = check_alphas(given.alpha, where.dim / 2 if isinstance(where, Lattice) else 1)
        has_no_alpha = not any(map(uses_alpha, self.sources)) or (
            on_network and given.alpha is None
        )
        self.alpha: list[float | None] = [None] if has_no_alpha else alphas.tolist()
        self.x0: GivenStart | RandomStart
        if is_random_start(given.x0):
            self.x0 = RandomStart.parse(given.x0, where)
        else:
            self.x0 = given_start(given.x0, where, self.dtype)
            if given.lazy:  # The caller may change the array before the result is computed.
                self.x0 = replace(self.x0, array=self.x0.array.copy())
        self.shape = self._shape_of_a_slice()
        self._check_sample_names()
        # Samples that differ only in x_0 share their multipliers, and so are computed together.
        self.seed: int = self.along("seed", seeds, batched=not self._has_random_rounds)
        for dim, size in self.x0.sizes.items():
            self.along(str(dim), np.arange(size), batched=True)
        self.beta: float = self.along("beta", betas)
        self.evolutions = list(map(self._evolution, self.sources))
        for evolution in self.evolutions:
            self._require_supported(evolution)
        if np.ndim(seeds) and not self._is_random:
            raise InputError(
                "nothing here is random, so every seed would give the same: leave seed out, or "
                "give an x0 such as random:white."
            )

    def _check_sources(self, fields: FieldsLike | None) -> list[Any]:
        if fields is None:
            return [self.algorithm]
        own = None if self.algorithm == JACOBI.on(self.clock) else self.algorithm
        if isinstance(fields, str) and fields == "all":
            fields = "jacobi,simple,epd_sinc,heat"
        named: dict[str, Any] = {**_NAMED_FIELDS, CONDUCTANCE.name: CONDUCTANCE}
        found = check_fields(fields, own, named)
        sources = [each.on(self.clock) if isinstance(each, Algorithm) else each for each in found]
        if len({each.requirements.clock for each in sources if isinstance(each, Algorithm)}) > 1:
            raise InputError(
                "some fields run in rounds, and some on Poisson clocks: keep one kind."
            )
        return sources

    def _check_sample_names(self) -> None:
        if (samples := self.x0.samples) is not None:
            if not all(isinstance(dim, str) for dim in samples.dims):
                raise InputError(f"x0 has the dimensions {samples.dims}: name each with a text.")
            taken = {"n", "alpha", "beta", "lattice", LATTICE_NAME, *self._space_coordinates()}
            taken |= {*map(variable_name, self.sources), *(["seed"] if self._is_random else [])}
            taken |= {DISORDER} if self.disorder else set()
            taken |= {BOND, CONDUCTANCE.name} if self.has_conductance else set()
            if clashes := taken & {*samples.dims, *samples.coords}:
                raise InputError(
                    f"the samples of x0 have {quoted(min(clashes))}, and so has the result: rename "
                    "it in x0."
                )

    def _require_supported(self, evolution: Evolution) -> None:
        if isinstance(algorithm := evolution.source, Algorithm):
            if evolution.network is None and self.clock not in (None, algorithm.requirements.clock):
                raise InputError(f"{algorithm.name} has no form for that clock: leave clock out.")
            require_supported(algorithm, self._settings(evolution)[0])

    @property
    def _algorithms(self) -> list[Algorithm]:
        return [each for each in self.sources if isinstance(each, Algorithm)]

    @property
    def _has_random_steps(self) -> bool:
        """Whether the seed decides how the values move, and not only what they are at first."""
        return any(each.requirements.clock != "rounds" for each in self._algorithms)

    @property
    def _has_random_rounds(self) -> bool:
        """Whether each seed has its own clocks or its own medium, and so is run by itself."""
        return self._has_random_steps or self.disorder is not None

    @property
    def _is_random(self) -> bool:
        return isinstance(self.x0, RandomStart) or self._has_random_rounds

    @property
    def _medium(self) -> Medium | None:
        effective = self.effective
        return Medium(effective.clean, effective.disorder, self.seed) if effective else None

    def _shape_of_a_slice(self) -> tuple[int, ...]:
        where, shape = self.lattice, self.x0.shape
        if isinstance(where, Network) or self.boundary != INFINITE:
            return shape
        cells = zip(shape[-where.dim :], where.reach, strict=True)
        return (
            *shape[: -where.dim],
            *(size + 2 * reach * int(self.n[-1]) for size, reach in cells),
        )

    def _evolution(self, source: Source) -> Evolution:
        where, degrees = self.lattice, self.n.tolist()
        if isinstance(where, Network):
            return OnNetwork(where, source, degrees, self.seed)
        kept = 8 * where.sites * self._values_of_a_sample * len(self.outer.get("beta", [0]))
        cells = self.x0.shape[-where.dim :]
        is_reused = bool(self.batched) and kept <= _MOST_KEPT_BYTES
        if self.boundary == INFINITE:
            return OnLattice(where, cells, source, degrees, is_reused=is_reused)
        if isinstance(source, ContinuumLimit):
            box = Box(self.effective or where, cells, self.boundary)
        else:
            box = Box(where, cells, self.boundary, self._medium)
        return InBox(box, source, degrees, self.seed, is_reused=is_reused)

    def _settings(self, evolution: Evolution) -> list[Setting]:
        alphas = self.alpha if uses_alpha(evolution.source) else [None]
        return [Setting(each, self.beta, evolution.network, clock=self.clock) for each in alphas]

    def at(self, selection: Selection) -> Self:
        block = super().at(selection)
        block.x0 = self.x0.select(selection)
        if self._has_random_rounds and block.seed != self.seed:
            block.evolutions = list(map(block._evolution, self.sources))
        return block

    def outer_coordinates(self) -> dict[Hashable, Any]:
        coords = super().outer_coordinates()
        if (samples := self.x0.samples) is None:
            return coords
        ours = {dim: each for dim, each in coords.items() if dim not in samples.dims}
        digests = (samples.dims, samples.values, {"long_name": "digest of the initial values"})
        return {**ours, **samples.coords.variables, DIGEST: digests}

    def depends_on(self, variable: str, dim: str) -> bool:
        if self.has_conductance and variable == CONDUCTANCE.name:
            return dim == "seed"
        source = next(each for each in self.sources if variable_name(each) == variable)
        if dim == "seed" and isinstance(source, ContinuumLimit):
            return isinstance(self.x0, RandomStart) or dim in self.x0.sizes
        return super().depends_on(variable, dim)

    @property
    def _sample_sizes(self) -> dict[str, int]:
        return {dim: len(self.outer[dim]) for dim in self.batched}

    @property
    def _values_of_a_sample(self) -> int:
        needed = (each for each in self.sources if self.needs(variable_name(each)))
        slices = len(self.n) * sum(len(self.alpha) if uses_alpha(each) else 1 for each in needed)
        return slices * math.prod(self.shape)

    @property
    def block_bytes(self) -> int:
        values = math.prod(self._sample_sizes.values()) * self._values_of_a_sample
        if self.has_conductance and (medium := self._medium):
            values += len(medium.bonds) * math.prod(self.shape) // medium.lattice.sites
        return np.dtype(self.dtype).itemsize * values

    @property
    def block_memory_bytes(self) -> int:
        starts = math.prod(self._sample_sizes.values()) * math.prod(self.x0.shape)
        return self.block_bytes + 8 * WORKING_COPIES_OF_A_BOX * max(starts, math.prod(self.shape))

    def require_block_resources(self) -> None:
        samples = math.prod(self._sample_sizes.values())
        remedy = "give a smaller n or x0, or fewer n or alpha"
        if samples > 1:
            remedy = "give fewer samples, n or alpha, or write it to an archive in parts"
        require_memory(self.block_memory_bytes, "the result", remedy)
        for evolution in self.evolutions:
            settings = self._settings(evolution)
            if isinstance(self.lattice, Network):
                check_work(self.lattice, samples * self.shape[1], int(self.n[-1]) * len(settings))
            for setting in settings:
                evolution.require_resources(setting, samples)

    def compute_block(self) -> xr.Dataset:
        x0 = self.x0.draw(self.outer["seed"].tolist() if "seed" in self.outer else [self.seed])
        needed = [each for each in self.evolutions if self.needs(variable_name(each.source))]
        variables = {}
        with progress_bar(len(self.n) * sum(len(self._settings(each)) for each in needed)):
            for evolution in needed:
                source, settings = evolution.source, self._settings(evolution)
                if isinstance(source, PolynomialAlgorithm) and isinstance(self.lattice, Lattice):
                    warn_if_asymmetric(self.lattice, source)
                if isinstance(source, Algorithm) and (
                    caution := source.advice.caution(settings[0])
                ):
                    warn(caution)
                where = evolution.box if isinstance(evolution, InBox) else self.lattice
                warn_if_unstable(source, settings, where, evolution.degrees)
                values = evolved_field(evolution, settings, x0, self.shape, self.dtype)
                variables[variable_name(source)] = self._variable(source, values)
        ds = self._labelled(variables)
        if self.has_conductance and (medium := self._medium):
            cells = self._space_dims[-medium.lattice.dim :]
            factors = medium.factors([np.arange(ds.sizes[dim]) for dim in cells], periodic=True)
            ds.coords[BOND] = (BOND, list(map(format_bond, medium.bonds)), {"long_name": "bond"})
            attrs = {"long_name": "factor on the bond's weight"}
            ds[CONDUCTANCE.name] = ((BOND, *cells), factors.astype(float), attrs)
        has_limit = any(isinstance(each, ContinuumLimit) for each in self.sources)
        return self.label_medium(ds, with_limit=has_limit)

    def _variable(self, source: Source, values: np.ndarray) -> tuple[list[str], np.ndarray, str]:
        sizes = self._sample_sizes | {"n": len(self.n)}
        if uses_alpha(source) and self._has_alpha_dim:
            sizes["alpha"] = len(self.alpha)
        sizes |= dict(zip(self._space_dims, self.shape, strict=False))
        what = source.long_name if isinstance(source, ContinuumLimit) else f"{source.name} iterate"
        return (
            list(sizes),
            values.reshape(list(sizes.values())),
            f"{what} from {self.x0.adjective} initial values",
        )

    @property
    def _has_alpha_dim(self) -> bool:
        """On a network a single α is a scalar coordinate, and no dimension."""
        return len(self.alpha) > 1 or isinstance(self.lattice, Lattice)

    @property
    def _space_dims(self) -> tuple[str, ...]:
        if isinstance(self.lattice, Lattice):
            return field_dims(self.lattice)
        return ("node",) if self.x0.signals is None else ("node", "signal")

    def _space_coordinates(self) -> dict[str, Any]:
        if isinstance(self.lattice, Network):
            names = self.x0.signals
            signals = {} if names is None else {"signal": ("signal", names, "signal")}
            return node_coordinates(self.lattice) | signals
        axes = zip(self._space_dims, self.x0.firsts or (), self.x0.shape, self.shape, strict=True)
        return {
            dim: np.arange(size, dtype=np.int64) + (first - (size - given) // 2)
            for dim, first, given, size in axes
        }

    def _labelled(self, variables: dict[str, Any]) -> xr.Dataset:
        where, coords = self.lattice, dict[str, Any](n=self.n)
        graph, alphas = where if isinstance(where, Network) else None, []
        if any(map(uses_alpha, self.sources)):
            alphas = [Setting(each, network=graph).alpha for each in self.alpha]
            coords["alpha"] = np.array(alphas) if self._has_alpha_dim else alphas[0]
        coords |= self._space_coordinates()
        if isinstance(self.x0, RandomStart) and "seed" not in self.outer:
            coords["seed"] = self.seed
        attrs: dict[str, Any] = {}
        if self.algorithm in self.sources:
            attrs["algorithm"] = self.algorithm.name
        if self._has_random_steps:
            attrs |= {"clock": self._algorithms[0].requirements.clock, "seed": self.seed}
        attrs |= {"boundary": self.boundary} if graph is None else network_attributes(graph)
        attrs |= iteration_attributes(self.sources, self.n, alphas)
        ds = build_dataset(
            "evolve",
            variables,
            coords,
            lattice=where if isinstance(where, Lattice) else None,
            beta=self.beta,
            title=f"Gossip iterates from {self.x0.adjective} initial values",
            attrs=attrs | self.x0.attributes(graph, self.dtype),
        )
        if self.fields is not None:
            # A variable that is taken out loses the dataset's attributes. `measure` needs these.
            kept = {key: ds.attrs[key] for key in _MEASURED_BY if key in ds.attrs}
            for variable in ds.data_vars.variables.values():
                variable.attrs |= kept
        return ds

    def _round_covering(self, ds: xr.Dataset) -> int:
        """The least n, from the last on, at which the result has all the sites of `ds`."""
        assert isinstance(self.lattice, Lattice)
        own, more = self._space_coordinates(), 0
        for dim, reach in zip(
            self._space_dims[-self.lattice.dim :], self.lattice.reach, strict=True
        ):
            beyond = max(own[dim][0] - ds[dim].values.min(), ds[dim].values.max() - own[dim][-1])
            more = max(more, math.ceil(beyond / max(reach, 1)))
        return int(self.n[-1]) + more

    @classmethod
    def sampled_dims(cls, ds: xr.Dataset) -> list[Hashable]:
        samples = ds[DIGEST].dims if DIGEST in ds.coords else ()
        return list(dict.fromkeys([*samples, *super().sampled_dims(ds)]))

    @classmethod
    def for_recomputing(cls, ds: xr.Dataset) -> xr.Dataset:
        return with_first_slice(ds)

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        for name, stored in point.data_vars.items():
            # A saved DataArray has the attributes on its variable.
            part = stored.to_dataset().assign_attrs(point.attrs | stored.attrs)
            if not (field := _field_in(part, str(name))):
                continue
            where = network_in(part) if "network" in part.attrs else make_lattice(part)
            axes = ("node",) if isinstance(where, Network) else field_dims(where)
            axes = tuple(dim for dim in axes if dim != SITE or BOND not in part.coords)
            require_coordinates(part, ["n", *axes])
            if isinstance(where, Lattice) and "boundary" not in part.attrs:
                raise cannot_recompute_error("its boundary")
            arguments = {key: part.attrs[key] for key in ("boundary", "seed") if key in part.attrs}
            arguments |= field | scalars_in(part, "n", "alpha", "beta", "seed")
            arguments |= medium_arguments(part)
            arguments |= {"lattice": where, "x0": recorded_x0(part)}
            study = cls.of(**arguments)
            # A limit is not 0 beyond the reach of its n, so a later n makes room for all the sites.
            if "fields" in field and part.attrs.get("boundary") == INFINITE:
                study = cls.of(**arguments | {"n": [arguments["n"], study._round_covering(part)]})
            fresh = study.compute().isel(n=0, alpha=0, missing_dims="ignore")
            if name in fresh and ("signal" in fresh.dims) == ("signal" in part.dims):
                fresh = fresh.reindex({dim: np.unique(part[dim]) for dim in axes}, fill_value=0.0)
                yield part, fresh.sel({dim: part[dim].variable for dim in axes})


def _field_in(ds: xr.Dataset, name: str) -> dict[str, Any]:
    """The arguments that give a variable again. There are none for one that a user has added."""
    if name == CONDUCTANCE.name and BOND in ds.coords:
        return {"fields": name}
    if name not in recurrences_in(ds) and name == LIMIT.name:
        iteration = algorithm_in(ds, ds.attrs[LIMIT_OF]) if LIMIT_OF in ds.attrs else None
        return (
            {"fields": [limit_of(iteration)]} if isinstance(iteration, PolynomialAlgorithm) else {}
        )
    if name not in recurrences_in(ds) and isinstance(_NAMED_FIELDS.get(name), ContinuumLimit):
        return {"fields": name}
    if name not in recurrences_in(ds) and name != ds.attrs.get("algorithm"):
        name = name.replace("_", "-")
        if name not in ALGORITHMS:
            return {}
    return {"algorithm": algorithm_in(ds, name), "clock": ds.attrs.get("clock")}
