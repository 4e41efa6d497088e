"""Simulate gossip on a lattice, from 1 at the origin, beside its heat and EPD limits.

A large or long job with --output is written part by part, and after an interruption the same
command goes on from the finished parts. With neither --output nor --plot, or with --json, print
the sum, the least and the largest value of each field.

Examples:
  spectralgossip run --lattice triangular --n 15,50,200 --alpha 3/4,1,3/2 -o t.nc --plot t.png
  spectralgossip run --lattice lazy-line --n 0:200:10 --plot line.svg
  spectralgossip run --lattice cubic --n 40 --fields jacobi --radius 10 -o cubic.nc
  spectralgossip run --lattice kagome --n 30 --start 1 -o kagome.nc
  spectralgossip run --lattice '-1:1/4 0:1/2 1:1/4' --n 100 --json
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import Numbers, check_dtype, check_radius
from spectralgossip._base.context import progress_bar
from spectralgossip._base.errors import InputError, unknown_name_error, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.algorithms.polynomial.recurrence import (
    RecurrenceLike,
)
from spectralgossip.algorithms.polynomial.simple import SIMPLE
from spectralgossip.algorithms.selection import require_supported
from spectralgossip.archive.blocks import BLOCK_VALUES, chunk_shape, placeholder
from spectralgossip.archive.schema import (
    build_dataset,
    field_dims,
    join_methods,
    name_clash_error,
    site_dims,
)
from spectralgossip.engines.continuum_limits import (
    EPD,
    EPD_REFINED,
    EPD_SINC,
    HEAT,
    LIMITS,
    ContinuumLimit,
)
from spectralgossip.engines.cost import COPIES_OF_A_PART, OPERATIONS_PER_SECOND
from spectralgossip.engines.evolution import Source
from spectralgossip.engines.fields import (
    ENGINES,
    FieldSource,
    FieldSpec,
    require_resources,
    uses_alpha,
    variable_name,
)
from spectralgossip.engines.medium_fields import ClusterField, MediumField
from spectralgossip.engines.own_limit import (
    LIMIT,
    LIMIT_OF,
    iteration_attributes,
    limit_of,
)
from spectralgossip.lattices.disorder import DisorderLike
from spectralgossip.lattices.windows import Window
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.studies.disordered import CLUSTER
from spectralgossip.studies.field_names import FieldsLike, check_fields
from spectralgossip.studies.lattice_study import (
    LatticeStudy,
    algorithms_in,
    iterate_name,
    lattice_algorithms,
    require_coordinates,
    warn_if_asymmetric,
)
from spectralgossip.studies.outer import stored_as
from spectralgossip.studies.partitions import FieldPartition, require_feasible, slice_operations
from spectralgossip.studies.parts import QUICK_BYTES, Task
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

_DEFAULT_FIELDS: tuple[FieldSource, ...] = (JACOBI, SIMPLE, EPD_SINC, EPD, HEAT)
# A small result that is this quick is computed whole, since writing parts would gain nothing.
_QUICK_SECONDS = 3


@fill_docstring
def simulate(
    lattice: LatticeLike,
    n: Numbers,
    *,
    alpha: Numbers | None = None,
    beta: Numbers = 0.0,
    fields: FieldsLike | None = None,
    radius: int | None = None,
    engine: str = "auto",
    dtype: str = "float64",
    lazy: bool = False,
    recurrence: RecurrenceLike | None = None,
    start: int = 0,
    disorder: DisorderLike | None = None,
    seed: Numbers = 0,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Gossip from x_0 = 1 at the origin, and its continuum limits, over (n, alpha, site).

    With ω̂ the filter's symbol, Q its covariance and z = n √⟨ξ, Qξ⟩, the fields are those of
    Berthier and Li:

    - ``jacobi``: x̂_n = π_n(ω̂), where π_n = P_n^(α,β) / P_n^(α,β)(1);
    - ``simple``: x̂_n = ω̂ⁿ;
    - ``epd``: u(n, v), the solution of u_tt + (2α+1)/t · u_t = ∇·(Q∇u);
    - ``epd_sinc``: u ∗ ψ, the inverse transform of Γ(α+1) (2/z)^α J_α(z) over [−π, π]^d;
    - ``heat``: the Gaussian density of covariance nQ;
    - ``epd_refined``: Hilb's form of π_n(ω̂), which keeps the lattice's dispersion. It needs a
      symmetric filter of period 1, with one site a cell;
    - ``limit``: the sinc-filtered solution of the `equation` of the run's own iteration. That is
      `recurrence`, or else the one among the fields, where ``simple`` counts last; by default it is
      Jacobi's. The attribute ``limit_of`` names it.

    A crystal of m sites a cell adds the dimension ``site``. Its limits are divided by m, and taken
    at the vector from the starting site to each site.

    With a `disorder`, each seed gives one infinite random medium, whatever n and `radius` are. It
    is drawn again until the cell 0 is joined to the edge of a box of about 65,000 sites, so that
    the mass starts on the infinite cluster. The iterates are run in real space. The limits have no
    seed: they use the effective Q of `homogenize`, and the mean over seeds should tend to them.

    Args:
        lattice: $lattice
        n: $n
        alpha: $alpha
        beta: $betas
        fields: Any of jacobi, simple, epd_sinc, epd, heat and epd_refined; or all, for those that
            exist on the lattice. By default the first five, or simple and heat for an asymmetric
            filter. On request there are also nesterov, and limit, which is the iteration's own.

            The list may also hold any `Recurrence`.
        radius: $radius This crops the infinite lattice. By default it is the whole support of the
            largest n.
        engine: ``auto`` is the tuned Fourier path, ``direct`` the plain definition, and ``stencil``
            the iteration in real space, which also resolves the far tails.
        dtype: $dtype
        lazy: $lazy
        recurrence: $recurrence Its variable replaces ``jacobi``, unless `fields` names both.
        start: $start
        disorder: $disorder
        seed: $medium_seed
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with a variable for each field. ``simple`` and ``heat`` are over n and the sites,
        and the others over (n, alpha) and the sites. The sites' dimensions are ``v``, or ``v1``,
        ``v2``, …, after a crystal's ``site``. The attribute ``Q`` is the covariance, flattened.

        With a disorder, several seeds lead the iterates as ``seed``. ``Q`` is the effective one,
        ``Q_error`` its standard error, and ``density`` the share of the sites on the infinite
        cluster. If sites can be cut off, the boolean ``cluster`` marks those of the origin's.

    Raises:
        InputError: If an argument is invalid, a field does not exist on this lattice, an iterate
            overflows float64, or the work does not fit in memory or would never end.

    Example:
        >>> import spectralgossip as sg
        >>> ds = sg.simulate("triangular", n=[15, 50], alpha=[0.75, 1])
        >>> dict(ds.jacobi.sizes)
        {'n': 2, 'alpha': 2, 'v1': 101, 'v2': 101}
        >>> round(float(ds.jacobi.sel(n=50, alpha=1).sum()), 12)
        1.0
    """
    return Simulate.call(**locals())


class Simulate(LatticeStudy):
    """The checked arguments of `simulate`. Each of its `variables` is computed by itself."""

    kind = "fields"
    picture = "spectralgossip.plots.layouts:FIELDS"
    later_keys = (*LatticeStudy.later_keys, "dtype")
    without_beta = (SIMPLE.name, EPD.name, EPD_SINC.name, HEAT.name)

    def __init__(self, given: Arguments) -> None:
        super().__init__(given)
        if not isinstance(given.engine, str) or given.engine not in ENGINES:
            raise unknown_name_error("engine", given.engine, ENGINES)
        self.engine, self.radius = given.engine, check_radius(given.radius)
        if self.disorder and self.engine == "direct":
            raise InputError(
                "the direct engine works in Fourier space, which a random medium does not have: "
                "leave engine out."
            )
        self.dtype = check_dtype(given.dtype)
        self.fields = self._check_fields(given.fields)
        if self.disorder and self.disorder.cuts and CLUSTER in map(variable_name, self.fields):
            raise name_clash_error(CLUSTER)
        support = (int(self.n[-1]) * reach for reach in self.lattice.reach)
        radii = tuple(whole if self.radius is None else self.radius for whole in support)
        self.window = Window.centred(radii)
        for source in self.fields:
            if not isinstance(source, ContinuumLimit):
                warn_if_asymmetric(self.lattice, source)
                self.warn_if_unstable(source)
            elif unsupported_reason := self._unsupported_reason(source):
                raise InputError(f"{source.name} {unsupported_reason}.")
            elif source.caveat and (caveat := source.caveat(self.lattice, self.alpha[0])):
                warn(caveat)

    def _unsupported_reason(self, source: FieldSource) -> str | None:
        """Why a continuum limit does not exist on this lattice, or else None."""
        if self.disorder and source == EPD_REFINED:
            return "keeps the lattice's dispersion, and a random medium has none: use epd_sinc"
        if isinstance(source, ContinuumLimit) and source.unsupported_reason:
            beta = self.outer["beta"][-1] if "beta" in self.outer else self.beta
            return source.unsupported_reason(self.lattice, self.alpha[-1], beta)
        return None

    def _check_fields(self, fields: FieldsLike | None) -> list[FieldSource]:
        given: object = fields
        if fields is None:
            given = _DEFAULT_FIELDS if self.lattice.is_symmetric else (SIMPLE, HEAT)
        elif isinstance(fields, str) and fields == "all":
            every = (*_DEFAULT_FIELDS, *LIMITS.values())
            given = [source for source in every if not self._unsupported_reason(source)]
        return list(map(_on_lattices, check_fields(given, self.recurrence, _named_fields())))

    @cached_property
    def variables(self) -> list[FieldSpec]:
        """What is to be computed."""
        return [self._variable(each) for each in self.fields if self.needs(variable_name(each))]

    def _variable(self, source: FieldSource) -> FieldSpec:
        engine = "auto" if self.disorder else self.engine
        shared = (self.n, self.alpha, self.beta, self.window, engine)
        if self.disorder and not isinstance(source, ContinuumLimit):
            return MediumField(
                source, self.lattice, *shared, self.start, disorder=self.disorder, seed=self.seed
            )
        return FieldSpec(source, self.effective or self.lattice, *shared, self.start)

    @property
    def _cluster(self) -> ClusterField | None:
        if not (self.disorder and self.disorder.cuts and self.needs(CLUSTER)):
            return None
        return ClusterField(self.lattice, self.disorder, self.seed, self.start, self.window)

    def depends_on(self, variable: str, dim: str) -> bool:
        if dim == "seed":
            limits = (each.name for each in self.fields if isinstance(each, ContinuumLimit))
            return variable not in limits
        is_cluster = variable == CLUSTER and CLUSTER not in map(variable_name, self.fields)
        return not is_cluster and super().depends_on(variable, dim)

    @cached_property
    def partitions(self) -> list[FieldPartition]:
        return [FieldPartition.of(field) for field in self.variables]

    @property
    def block_bytes(self) -> int:
        in_float64 = sum(field.result_bytes for field in self.variables)
        return in_float64 // 8 * np.dtype(self.dtype).itemsize

    @property
    def block_memory_bytes(self) -> int:
        # A field is computed in float64 before it is converted.
        return sum(field.result_bytes for field in self.variables) + max(
            (field.cost().bytes for field in self.variables), default=0
        )

    @property
    def part_bytes(self) -> int:
        if self._is_block_kept_whole:
            return self.block_memory_bytes
        parts = (each.costliest() for each in self.partitions)
        return max(COPIES_OF_A_PART * part.result_bytes + part.cost().bytes for part in parts)

    @property
    def has_parts(self) -> bool:
        return True

    @property
    def is_quick(self) -> bool:
        operations = sum(field.slices * slice_operations(field) for field in self.variables)
        is_short = self.block_count * operations <= _QUICK_SECONDS * OPERATIONS_PER_SECOND
        return is_short and self.result_bytes <= QUICK_BYTES

    @property
    def _is_block_kept_whole(self) -> bool:
        """Whether each part is one sample, with all its fields. Else the fields are cut."""
        sample_bytes = 8 * len(self.fields) * len(self.n) * len(self.alpha) * self.window.size
        return "seed" in self.outer and sample_bytes * self.lattice.sites <= QUICK_BYTES

    def require_block_resources(self) -> None:
        require_resources(self.variables)

    def require_resources_in_parts(self) -> None:
        if self._is_block_kept_whole:
            super().require_resources_in_parts()
        else:
            require_feasible(self.partitions, self.block_count)
        if self._cluster:
            self._cluster.require_resources()

    def compute_block(self) -> xr.Dataset:
        unit = "round" if self.disorder else "slice"
        with progress_bar(sum(field.progress_units for field in self.variables), unit):
            arrays = {
                field.name: stored_as(field.compute(), self.dtype, field.name)
                for field in self.variables
            }
        if self._cluster:
            arrays[CLUSTER] = self._cluster.compute()
        return self._label(arrays, self.variables)

    def block_layout(self) -> xr.Dataset:
        if self._is_block_kept_whole:
            return super().block_layout()
        arrays = {each.name: placeholder(each.shape, self.dtype) for each in self.partitions}
        if self._cluster:
            arrays[CLUSTER] = placeholder(self._cluster.shape, "bool")
        evaluated = (each for each in self.partitions if each.field.evaluation)
        return self._label(arrays, (each.part(box) for each in evaluated for box in each.boxes()))

    def block_tasks(self) -> list[Task] | None:
        if self._is_block_kept_whole:
            return None
        tasks = [task for each in self.partitions for task in each.tasks(self.dtype)]
        if cluster := self._cluster:
            whole = tuple(slice(0, size) for size in cluster.shape)
            chunks = chunk_shape(dict(zip(field_dims(self.lattice), cluster.shape, strict=True)))
            compute = partial(_cluster_arrays, cluster)
            tasks.append(Task({CLUSTER: whole}, compute, {CLUSTER: chunks}))
        return tasks

    def _label(self, arrays: Mapping[str, Any], parts: Iterable[FieldSpec]) -> xr.Dataset:
        """The dataset. Each of the `parts` decides for itself how π_n is evaluated."""
        sites, cells = field_dims(self.lattice), site_dims(self.lattice.dim)
        variables = {
            variable_name(source): (
                ("n", "alpha", *sites) if uses_alpha(source) else ("n", *sites),
                arrays[variable_name(source)],
                source.long_name if isinstance(source, ContinuumLimit) else iterate_name(source),
            )
            for source in self.fields
            if variable_name(source) in arrays
        }
        if self._cluster:
            variables[CLUSTER] = (sites, arrays[CLUSTER], "on the origin's cluster")
        methods: dict[str, dict[str, None]] = {}
        for part in parts:
            if method := part.evaluation:
                methods.setdefault(f"{part.name}_evaluation", {})[method] = None
        ds = build_dataset(
            self.kind,
            variables,
            {"n": self.n, "alpha": self.alpha, **dict(zip(cells, self.window.axes, strict=True))},
            lattice=self.lattice,
            beta=self.beta,
            start=self.start,
            title="Gossip iterates and their continuum limits",
            attrs={
                "engine": self.engine,
                **{name: join_methods(each) for name, each in methods.items()},
                **iteration_attributes(self.fields, self.n, self.alpha),
            },
        )
        return self.label_medium(ds)

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        """One field at a time. Of a very large slice, only the planes nearest to the origin."""
        arguments = cls.arguments_in(point)
        if point.attrs.get("engine") in ENGINES:
            arguments["engine"] = point.attrs["engine"]
        axes = site_dims(arguments["lattice"].dim)
        require_coordinates(point, field_dims(arguments["lattice"]))
        if any(point[dim].dtype.kind not in "iuf" or (point[dim] % 1).any() for dim in axes):
            raise InputError("the sites are not whole numbers: give them their old labels.")
        if axes[0] in point.dims:
            plane = (2 * max(int(abs(point[dim]).max()) for dim in axes) + 1) ** (len(axes) - 1)
            plane *= arguments["lattice"].sites
            distances = np.abs(point[axes[0]].values)
            point = point.isel({axes[0]: distances <= distances.min() + BLOCK_VALUES // plane // 4})
        radii = tuple(int(abs(point[dim]).max()) for dim in axes)
        rows = range(int(point[axes[0]].min()), int(point[axes[0]].max()) + 1)
        known = algorithms_in(point)
        sources: dict[str, FieldSource] = {variable_name(each): each for each in known.values()}
        if iteration := known.get(point.attrs.get(LIMIT_OF, "")):
            sources[LIMIT.name] = limit_of(iteration)
        for name, source in (LIMITS | sources).items():
            if name in point:
                study = cls.of(**arguments, fields=[source])
                study.window = Window(radii, rows)
                yield point, study.compute()


def _cluster_arrays(cluster: ClusterField) -> dict[str, np.ndarray]:
    return {CLUSTER: cluster.compute()}


def _named_fields() -> dict[str, FieldSource]:
    """Every field that has a name, with the default ones first."""
    sources = (*_DEFAULT_FIELDS, *lattice_algorithms().values(), *LIMITS.values(), LIMIT)
    return {variable_name(each): each for each in sources}


def _on_lattices(source: Source) -> FieldSource:
    """The source itself, unless it can't run on the whole lattice."""
    if isinstance(source, Algorithm):
        require_supported(source, Setting())
    if not isinstance(source, PolynomialAlgorithm | ContinuumLimit):
        raise unknown_name_error("field", source.name, _named_fields())
    return source
