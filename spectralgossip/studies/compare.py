"""Count the rounds that each algorithm needs to average on a network.

Examples:
  spectralgossip compare grid.mtx
  spectralgossip compare torus:64x64 --algorithms jacobi,chebyshev,fitted --plot torus.png
  spectralgossip compare grid.mtx --faults link_failure=0.1,burst=20 --seed 0:4
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip._base.numbers import parse_list
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, Setting, as_algorithm
from spectralgossip.algorithms.polynomial.chebyshev import CHEBYSHEV, chebyshev_rounds
from spectralgossip.algorithms.polynomial.nesterov import NESTEROV
from spectralgossip.algorithms.selection import select_algorithm
from spectralgossip.archive.schema import build_dataset
from spectralgossip.engines.channels import RunConditions
from spectralgossip.engines.rounds import iterate
from spectralgossip.engines.runs import Run
from spectralgossip.engines.stability import instability
from spectralgossip.faults.faults import FaultsLike
from spectralgossip.lattices.disorder import NO_DISORDER_ON_NETWORKS
from spectralgossip.readers.networks import NetworkLike
from spectralgossip.readers.values import ValuesLike, signals_on
from spectralgossip.studies.network_runs import (
    MEASURES,
    NetworkRuns,
    conditions_in,
    padded_with_nan,
    worst_outcome,
)
from spectralgossip.studies.network_study import (
    algorithm_in,
    cannot_recompute_error,
    check_algorithm,
    check_tolerance,
    network_in,
    scalars_in,
    spectrum_attributes,
    white_noise,
)
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike

# What runs unless algorithms are named. Programs rely on these lists, so no new algorithm joins.
_DEFAULT_ALGORITHMS = {
    "classical": (
        "simple", "shift-register", "jacobi", "jacobi-gap", "chebyshev", "fitted", "optimal"
    ),
    "rounds": ("simple", "fitted", "flows", "push-sum"),
    "poisson": ("pairwise", "continuized", "continuized-epd", "flows", "geographic"),
}  # fmt: skip

# A run without n gives up after this many times the rounds that `chebyshev` takes.
_LIMIT_FACTOR = 10
# Where `chebyshev` takes fewer rounds than this, faults and clocks still need their time.
_FEWEST_ROUNDS = 30


@fill_docstring
def compare(
    network: NetworkLike,
    n: int | None = None,
    *,
    algorithms: str | Algorithm | Iterable[str | Algorithm] | None = None,
    recurrence: RecurrenceLike | None = None,
    values: ValuesLike | None = None,
    alpha: float | None = None,
    beta: float = 0.0,
    tolerance: float | str | Iterable[float] = (1e-1, 1e-2, 1e-3, 1e-6),
    restart: int | None = None,
    link_failure: float = 0.0,
    seed: int | str | Iterable[int] = 0,
    faults: FaultsLike | None = None,
    clock: str | None = None,
    disorder: None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run several algorithms from the same values and with the same faults, and count the rounds.

    The error is ‖x_n − mean‖ / ‖x_0 − mean‖. Without `n`, each algorithm stops at the least
    tolerance, or at ten times the rounds that ``chebyshev`` needs for it on perfect links, with an
    allowance for `faults`. `restart` applies to the algorithms that can restart.

    Select a tolerance with a dictionary, since ``sel(tolerance=…)`` is xarray's own keyword.

    Args:
        network: $network
        n: Run so many rounds. By default, run to the least tolerance, or for ten times Chebyshev's
            rounds.
        algorithms: Any of $algorithm_names; or all, which has nesterov only where it is stable. By
            default simple, shift-register, jacobi, jacobi-gap, chebyshev, fitted and optimal; or
            those that suit the faults, the clock and the network.
        recurrence: $recurrence It is added to the algorithms.
        values: A table with a column of node labels, and a column for each signal. By default white
            noise.

            $values_in_python
        alpha: $network_alpha
        beta: $beta
        tolerance: Errors to count the rounds to, relative to the first.
        restart: $restart
        link_failure: $link_failure
        seed: Seeds the faults and the white noise. Several, such as 0:9, give a spread.
        faults: $faults
        clock: $clock
        disorder: $no_disorder
        workers: $workers
        progress: $progress

    Returns:
        A Dataset. ``rounds``, over (algorithm, tolerance), is the first n at which the error is
        within the tolerance, for every signal of any `values`. It is NaN, with a warning, if that
        never happens. Over (algorithm, n), and NaN once an algorithm has stopped, there are
        ``error``; ``bias``, that of the nodes' mean; ``disagreement``, with error² = bias² +
        disagreement²; and ``messages``, those sent so far. ``outcome``, over algorithm, is
        ``converged``, ``tolerance not met``, ``agreed on a wrong value`` or ``diverged``. A
        sequence of seeds adds the leading dimension ``seed``. The attributes hold the network's
        size, gap and spectral dimension.

    Raises:
        InputError: If an algorithm that is named can't run on this network with these faults and
            this clock, if the values don't match the nodes, or if the runs would not fit in memory.

    Example:
        >>> ds = compare("torus:16x16", algorithms=["simple", "fitted"], tolerance=1e-3)
        >>> simple, fitted = ds.rounds.sel({"tolerance": 1e-3}).values
        >>> bool(simple > 5 * fitted)
        True
    """
    return Compare.call(**locals())


class Compare(NetworkRuns):
    """The study `compare`: runs of several algorithms from the same values."""

    why_no_disorder = NO_DISORDER_ON_NETWORKS
    picture = "spectralgossip.plots.layouts:COMPARE"

    def __init__(self, given: Arguments) -> None:
        own = [] if given.recurrence is None else [check_algorithm(None, given.recurrence, "")]
        self.tolerance = _check_tolerances(given.tolerance)
        super().__init__(given)
        self.algorithms = self.supported_variants(self._algorithms_to_run(given.algorithms, own))
        self.recurrence = None
        self.values = None if given.values is None else signals_on(self.network, given.values)
        self.pools_signals = given.values is None

    def _algorithms_to_run(self, named: Any, own: list[Algorithm]) -> list[Algorithm]:
        """The algorithms to run. The user's `own` comes last, and replaces a default namesake."""
        if named is None or (isinstance(named, str) and named.strip().lower() == "all"):
            names = self._default_names() if named is None else ALGORITHMS
            setting = replace(self.setting, clock=self.clock or "rounds")
            taken = [each.name for each in own]
            offered = [ALGORITHMS[name].on(self.clock) for name in names if name not in taken]
            named = [each for each in offered if not each.unsupported_reason(setting)]
            if NESTEROV in named and instability(NESTEROV, setting, self.network):
                named.remove(NESTEROV)
            if not named and not own:
                named = [select_algorithm(self.setting)]
        elif isinstance(named, str):
            named = named.split(",")
        algorithms = [*map(as_algorithm, named if isinstance(named, Iterable) else [named]), *own]
        if not algorithms or len({each.name for each in algorithms}) < len(algorithms):
            raise InputError("algorithms is empty, or has a name twice: list each algorithm once.")
        return algorithms

    def _default_names(self) -> list[str]:
        if self.is_classical:
            return list(_DEFAULT_ALGORITHMS["classical"])
        names, own = _DEFAULT_ALGORITHMS[self.clock or "rounds"], self.network.default_algorithm
        return [*names, own] if own else list(names)

    @property
    def block_bytes(self) -> int:
        return 8 * len(MEASURES) * len(self.seeds) * len(self.algorithms) * (self.n or 0)

    def compute_block(self) -> xr.Dataset:
        runs: dict[str, list[Run]] = {each.name: [] for each in self.algorithms}
        stop = self.tolerance[-1] if self.n is None else None
        with progress_bar(len(self.algorithms) * len(self.seeds), "run"):
            for seed in self.seeds:
                start = (
                    white_noise(self.network, seed) if self.values is None else self.values.array
                )
                limit = self._round_limit(start) if self.n is None else self.n
                self.check_work(self.algorithms, start.shape[1], limit)
                if seed == self.seeds[0]:
                    self.warn_before_runs(self.algorithms, start)
                for each in self.algorithms:
                    with progress_bar(limit, "round"):
                        run = self.run(each, start, seed, limit, stop)
                    runs[each.name].append(run._replace(values=np.empty(0)))
                    advance_progress()
        self._warn_of_failures(runs)
        return self._dataset(runs)

    def _round_limit(self, start: Floats) -> int:
        """Ten times the rounds of ``chebyshev`` on perfect links, or else of simple gossip."""
        least, bounds = self.tolerance[-1], self.network.spectrum.bounds
        enough = min(chebyshev_rounds(bounds, least), MAX_ROUNDS)
        self.check_work(self.algorithms, start.shape[1], _LIMIT_FACTOR * enough)
        perfect = Setting(self.alpha, self.beta, self.network)
        if CHEBYSHEV.unsupported_reason(perfect):
            return self.rounds_under_faults(
                _LIMIT_FACTOR
                * max(enough, -math.log(max(least, 1e-16)) / self.network.limiting_gap)
            )
        pooled = self.pools_signals
        run = iterate(
            CHEBYSHEV, perfect, start, RunConditions(), limit=enough, tolerance=least, pooled=pooled
        )
        rounds = max(1 if self.is_classical else _FEWEST_ROUNDS, len(run.error) - 1)
        return self.rounds_under_faults(_LIMIT_FACTOR * rounds)

    def _warn_of_failures(self, runs: dict[str, list[Run]]) -> None:
        slow, least = {}, self.tolerance[-1]
        for each in self.algorithms:
            own = runs[each.name]
            self.warn_if_cut_off(each, own)
            if worst_outcome(own, least) in ("diverged", "agreed on a wrong value"):
                warn(self.failure_message(each, own, least))
            elif short := [len(run.error) - 1 for run in own if math.isnan(run.rounds_to(least))]:
                slow[each.name] = max(short)
        if slow:
            remedy = "set a larger n to count further"
            if self.faults.distorts:
                remedy = "distorted messages put a floor under the error, so set a larger tolerance"
            warn(
                f"{', '.join(slow)} never met the tolerance {least:g} in "
                f"{max(slow.values()):,} rounds: {remedy}."
            )

    def _dataset(self, runs: dict[str, list[Run]]) -> xr.Dataset:
        length = max(len(run.error) for own in runs.values() for run in own)
        by_seed, least = list(zip(*runs.values(), strict=True)), self.tolerance[-1]
        variables = {
            name: self.over_seeds(
                ["algorithm", "n"],
                [padded_with_nan(row, name, length) for row in by_seed],
                long_name,
            )
            for name, long_name in MEASURES.items()
        }
        rounds = [[list(map(run.rounds_to, self.tolerance)) for run in row] for row in by_seed]
        variables["rounds"] = self.over_seeds(
            ["algorithm", "tolerance"], np.array(rounds), "rounds until the error is in tolerance"
        )
        outcomes = [[run.outcome(least) for run in row] for row in by_seed]
        variables["outcome"] = self.over_seeds(
            ["algorithm"], np.array(outcomes), "how the run ended, for the least tolerance"
        )
        coordinates = {
            "algorithm": ("algorithm", list(runs), "averaging algorithm"),
            "n": np.arange(length),
            "tolerance": ("tolerance", self.tolerance, "tolerance on the relative error"),
            **self.jacobi_coordinates(self.algorithms),
        }
        attributes = {
            **spectrum_attributes(self.network),
            **self.condition_attributes(self.algorithms),
            "start": "white noise" if self.values is None else "given values",
            "restarts": "periodic" if self.restart else "none",
        }
        title = "Gossip algorithms compared on a network"
        return build_dataset("compare", variables, coordinates, title=title, attrs=attributes)

    def completed(self, ds: xr.Dataset) -> xr.Dataset:
        return ds.assign_attrs(self.attributes_after(ds, self.algorithms))

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        """The errors at one n, of the local algorithms that had not stopped by then."""
        network = network_in(point)
        if point.attrs.get("start") != "white noise":
            raise cannot_recompute_error("the values that it started from")
        given = conditions_in(point) | scalars_in(point, "n", "alpha", "beta")
        if not {"algorithm", "n"} <= set(point.coords) or "error" not in point:
            raise cannot_recompute_error("the error of each algorithm at each n")
        measures = [name for name in MEASURES if name in point]
        stored = point[measures]
        stored = stored if "algorithm" in stored.dims else stored.expand_dims("algorithm")
        names = stored.error.dropna("algorithm", how="all").algorithm.values
        # An algorithm with global sums is too sensitive to rounding to be recomputed.
        named = (algorithm_in(point, name) for name in names)
        if local := [each for each in named if each.requirements.is_local]:
            if not any(each.requirements.can_restart for each in local):
                given.pop("restart", None)
            fresh = cls.of(network=network, algorithms=local, **given).compute()[measures]
            stored = stored.sel(algorithm=fresh.algorithm)
            yield stored, fresh.reindex(n=[given["n"]]).isel(n=0).where(stored.error.notnull())


def _check_tolerances(tolerance: Any) -> list[float]:
    if isinstance(tolerance, str):
        tolerance = parse_list(tolerance, "tolerance")
    listed = list(tolerance) if np.iterable(tolerance) else [tolerance]
    if not listed:
        raise InputError("tolerance is empty: give at least one value.")
    return sorted(set(map(check_tolerance, listed)), reverse=True)
