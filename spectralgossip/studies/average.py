"""Average values over a network by gossip, and print how near to their mean they came.

The exit status is 1 if the iteration diverges, agrees on a wrong value, or never meets the
tolerance.

Examples:
  spectralgossip average grid.mtx --values readings.csv --tolerance 1e-3 -o averaged.csv
  spectralgossip average grid.mtx --values readings.csv --faults message_loss=0.1,delay=2
  spectralgossip average grid.mtx --values readings.csv --clock poisson --plot clocks.png
  spectralgossip average grid.mtx --values readings.csv --moving --n 200 --plot moving.png
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, TextIO

import numpy as np

from spectralgossip._base.arguments import check_flag
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm
from spectralgossip.algorithms.polynomial.chebyshev import chebyshev_rounds
from spectralgossip.algorithms.selection import fastest_unbiased, select_algorithm
from spectralgossip.archive.schema import build_dataset
from spectralgossip.engines.rounds import follow
from spectralgossip.engines.runs import Run, moving_means
from spectralgossip.engines.stopping import DEFAULT_TOLERANCE, OUTCOMES
from spectralgossip.faults.faults import FaultsLike, as_faults
from spectralgossip.lattices.disorder import NO_DISORDER_ON_NETWORKS
from spectralgossip.readers.networks import NetworkLike
from spectralgossip.readers.values import ValuesLike, signals_on
from spectralgossip.studies.network_runs import (
    MEASURES,
    NetworkRuns,
    padded_with_nan,
    worst_outcome,
)
from spectralgossip.studies.network_study import (
    cannot_recompute_error,
    check_algorithm,
    check_tolerance,
    node_coordinates,
)
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike

# A run without n goes on for at least so many rounds before it gives up.
_LEAST_LIMIT = 1000
# The user is warned before a run that is likely to take more rounds than this.
_LONG_RUN = 100_000
# Poisson clocks and directed links can be this much slower than simple gossip in rounds.
_UNUSUALLY_SLOW = 10
_GOOD_OUTCOMES = ("converged", "finished")
_MOVING_MEASURES = {
    "error": "root mean square distance from that round's true mean",
    "max_error": "largest distance from that round's true mean",
    "bias": "distance of the nodes' mean from that round's true mean",
    "disagreement": "root mean square distance from the nodes' own mean",
    "messages": MEASURES["messages"],
}


@fill_docstring
def average(
    network: NetworkLike,
    values: ValuesLike,
    n: int | None = None,
    *,
    algorithm: str | Algorithm | None = None,
    recurrence: RecurrenceLike | None = None,
    alpha: float | None = None,
    beta: float = 0.0,
    tolerance: float | None = None,
    restart: int | None = None,
    link_failure: float = 0.0,
    seed: int | str | Iterable[int] = 0,
    faults: FaultsLike | None = None,
    clock: str | None = None,
    moving: bool = False,
    disorder: None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Average `values` over a network by gossip, and follow the error in each round.

    By default it runs ``fitted``, one of the iterations x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1}
    of Berthier, Bach and Gaillard (2020). It stops after `n` rounds or at the `tolerance`,
    whichever comes first. Each signal must meet the tolerance, relative to its own first error. On
    Poisson clocks, n counts the exchanges per edge.

    With `faults` or `link_failure`, an algorithm is chosen that reaches the true mean under them.
    But if `link_failure` is given with `restart`, ``fitted`` is tried first.

    With `moving`, the nodes follow the mean of values that change. x_0 is the first column, and a
    node takes the column n, as by `deploy.Node.update`, just before the round that gives x_n. The
    algorithm is ``flows`` or, where that can't run, ``push-sum``.

    Args:
        network: $network
        values: A table with a column of node labels, and a column for each signal.

            $values_in_python
        n: Stop after so many rounds.
        algorithm: One of $algorithm_names. By default it is fitted; but with faults, Poisson clocks
            or a directed network, the best one that is safe there.

            It may also be a `Recurrence`.
        recurrence: $recurrence
        alpha: $network_alpha
        beta: $beta
        tolerance: Stop when each signal's error is this share of its first. By default it is 1e-6,
            unless n is given.
        restart: $restart
        link_failure: $link_failure
        seed: Seeds the faults. Several, such as 0:9, give a run for each.
        faults: $faults
        clock: $clock
        moving: The values change: their columns are the rounds 0, 1, and so on. The run ends with
            the last column, unless n is given. Beyond that column the values stay as they are.
        disorder: $no_disorder
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with the last values ``x``, over ``node``, and ``signal`` if there are several.
        Over ``n`` it has ``error``, which is ‖x_n − mean‖ / ‖x_0 − mean‖, and ``messages``, those
        sent so far. On the scale of the error it has ``max_error``, the worst node's; ``bias``,
        that of the nodes' mean; and ``disagreement``, with error² = bias² + disagreement². A
        sequence of seeds adds the leading dimension ``seed``. The coordinate ``algorithm`` names
        the one that ran. The attribute ``outcome`` is ``converged``, ``finished`` or, with a
        warning, ``tolerance not met``, ``agreed on a wrong value`` or ``diverged``.

        With `moving`, ``x`` is over (``n``, ``node``), and ``true_mean`` over ``n``. ``error`` is
        the root mean square distance from that round's true mean, in the values' own units.

    Raises:
        InputError: If the values don't match the nodes, if the algorithm can't run on this network
            with these faults and this clock, if none is named and none is safe there, or if the run
            would not fit in memory.

    Example:
        >>> ds = average("path:3", {0: 3, 1: 0, 2: 9}, tolerance=1e-9)
        >>> ds.x.values.round(6), ds.attrs["outcome"]
        (array([4., 4., 4.]), 'converged')
        >>> ds = average("path:3", [3, 0, 9], faults="message_loss=0.3,delay=2")
        >>> ds.algorithm.item(), ds.x.values.round(3)
        ('push-sum', array([4., 4., 4.]))
        >>> ds = average("path:3", [[3, 6], [0, 0], [9, 9]], n=60, moving=True)
        >>> ds.true_mean.values[:3], ds.x.values[-1].round(6)
        (array([4., 5., 5.]), array([5., 5., 5.]))
    """
    return Average.call(**locals())


class Average(NetworkRuns):
    """The study `average`: runs of one algorithm from a user's values."""

    why_no_disorder = NO_DISORDER_ON_NETWORKS
    picture = "spectralgossip.plots.layouts:AVERAGE"
    later_keys = ("moving",)

    def __init__(self, given: Arguments) -> None:
        chosen, self.recurrence = check_algorithm(given.algorithm, given.recurrence, "fitted"), None
        default = DEFAULT_TOLERANCE if given.n is None else None
        self.tolerance = default if given.tolerance is None else check_tolerance(given.tolerance)
        may_choose = given.algorithm is None and given.recurrence is None
        self.moving = _check_moving(given)
        if may_choose and given.restart is None:
            given.faults, given.link_failure = as_faults(given.faults, given.link_failure), 0.0
        super().__init__(given)
        self.values = signals_on(self.network, given.values)
        if self.moving:
            self._prepare_moving_run()
        # Restarts are for an algorithm with inertia, so with them `fitted` is tried first.
        self._may_fall_back = may_choose and self.is_classical and bool(self.link_failure)
        if may_choose and not self._may_fall_back:
            chosen = select_algorithm(self.setting, self.values.array)
        (self.algorithm,) = self.supported_variants([chosen])

    def _prepare_moving_run(self) -> None:
        columns = self.values.array.shape[1]
        if columns == 1 and self.n is None:
            raise InputError(
                "moving values need a column for each round, and these have one: give values of "
                "the shape (nodes, rounds), or leave out moving."
            )
        self.n = columns - 1 if self.n is None else self.n
        self.setting, self.tolerance = replace(self.setting, moving=True), None

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | ({"algorithm": None} if self._may_fall_back else {})

    @property
    def is_classical(self) -> bool:
        return super().is_classical and not self.moving

    @property
    def block_bytes(self) -> int:
        in_each_round = 48 + (8 * len(self.network) if self.moving else 0)
        return len(self.seeds) * (self.values.array.nbytes + in_each_round * (self.n or 0))

    def require_block_resources(self) -> None:
        signals = 1 if self.moving else self.values.array.shape[1]
        self.check_work([self.algorithm], signals, self.n or 0)
        super().require_block_resources()

    def depends_on(self, variable: str, dim: str) -> bool:
        return variable != "true_mean"

    @property
    def has_parts(self) -> bool:
        # If one seed diverges, all are run with the other algorithm.
        return super().has_parts and not self._may_fall_back

    def compute_block(self) -> xr.Dataset:
        algorithm = self.algorithm
        self.warn_before_runs([algorithm], self.values.array)
        runs = self._runs(algorithm)
        has_diverged = worst_outcome(runs, self.tolerance) == "diverged"
        if self._may_fall_back and has_diverged and (safe := fastest_unbiased(self.setting)):
            warn(
                f"{algorithm.name} diverged with these failing links, so {safe.name} was run in "
                "its place: to go straight to it, leave out restart."
            )
            algorithm, runs = safe, self._runs(safe)
        self.warn_if_cut_off(algorithm, runs)
        return self._dataset(algorithm, runs)

    def run(
        self, algorithm: Algorithm, values: Floats, seed: int, limit: int, tolerance: float | None
    ) -> Run:
        if self.moving:
            return follow(algorithm, self.setting, values, seed, limit)
        return super().run(algorithm, values, seed, limit, tolerance)

    def _runs(self, algorithm: Algorithm) -> list[Run]:
        """A run for each seed. The bar counts the seeds, or else the rounds."""
        limit, runs = self._round_limit(algorithm) if self.n is None else self.n, []
        if len(self.seeds) == 1:
            with progress_bar(self.n or 0, "round"):
                return [
                    self.run(algorithm, self.values.array, self.seeds[0], limit, self.tolerance)
                ]
        with progress_bar(len(self.seeds), "seed"):
            for seed in self.seeds:
                with progress_bar(limit, "round"):
                    runs.append(self.run(algorithm, self.values.array, seed, limit, self.tolerance))
                advance_progress()
        return runs

    def _round_limit(self, algorithm: Algorithm) -> int:
        """The round at which a run without n gives up: no sooner than simple gossip may need."""
        assert self.tolerance is not None
        bounds = self.network.spectrum.bounds
        accelerated = chebyshev_rounds(bounds, self.tolerance)
        self.check_work([algorithm], self.values.array.shape[1], accelerated)
        if accelerated > _LONG_RUN:
            warn(
                f"the network's gap is only {bounds.gap:.2g}, so this may take {accelerated:,} "
                "rounds or more: set n, strengthen its weakest links, or try 'fitted-exact'."
            )
        elif (slowed := self.rounds_under_faults(accelerated)) > 10 * _LONG_RUN:
            warn(f"with these faults this may take {slowed:,} rounds: set n to stop it sooner.")
        simple = math.ceil(-math.log(max(self.tolerance, 1e-16)) / self.network.limiting_gap)
        is_polynomial = (
            isinstance(algorithm, PolynomialAlgorithm) or not algorithm.requirements.is_local
        )
        limit = max(_LEAST_LIMIT, 10 * accelerated, simple)
        return self.rounds_under_faults(limit if is_polynomial else _UNUSUALLY_SLOW * limit)

    def _dataset(self, algorithm: Algorithm, runs: list[Run]) -> xr.Dataset:
        length = max(len(run.error) for run in runs)
        coordinates = {
            "n": np.arange(length),
            "algorithm": ((), algorithm.name, "averaging algorithm"),
            **node_coordinates(self.network),
            **self.jacobi_coordinates([algorithm]),
        }
        if self.moving:
            measures, means = _MOVING_MEASURES, moving_means(self.values.array, length - 1)
            variables = {
                "x": self.over_seeds(["n", "node"], [run.values for run in runs], "estimate"),
                "true_mean": (["n"], means, "mean of that round's values"),
            }
        else:
            dims, last = ["node"], [run.values[:, 0] for run in runs]
            if self.values.names is not None:
                dims, last = ["node", "signal"], [run.values for run in runs]
                coordinates["signal"] = ("signal", self.values.names, "signal")
            worst = "largest deviation from the mean, on the scale of error"
            measures = {"error": "", "max_error": worst} | MEASURES
            variables = {"x": self.over_seeds(dims, last, "value after the last round")}
        for name, long_name in measures.items():
            variables[name] = self.over_seeds(["n"], padded_with_nan(runs, name, length), long_name)
        outcomes = np.array([run.outcome(self.tolerance) for run in runs])
        variables["outcome"] = self.over_seeds([], outcomes, "how the run ended")
        if worst_outcome(runs, self.tolerance) not in _GOOD_OUTCOMES:
            warn(self.failure_message(algorithm, runs, self.tolerance))
        attributes = {
            **({} if self.tolerance is None else {"tolerance": self.tolerance}),
            **self.condition_attributes([algorithm]),
        }
        title = "Values averaged over a network by gossip"
        return build_dataset("average", variables, coordinates, title=title, attrs=attributes)

    def completed(self, ds: xr.Dataset) -> xr.Dataset:
        name = ds["algorithm"].item()
        algorithm = self.algorithm if name == self.algorithm.name else ALGORITHMS[name]
        worst = max(ds.variables["outcome"].values.ravel().tolist(), key=OUTCOMES.index)
        ds.attrs |= {"outcome": worst, **self.attributes_after(ds, [algorithm])}
        return ds.drop_vars("outcome")

    def has_failed(self, ds: xr.Dataset) -> bool:
        return ds.attrs["outcome"] not in _GOOD_OUTCOMES

    @property
    def signal_names(self) -> list[str]:
        """The heading of each signal in a table."""
        _, names, table = self.values
        return (
            table.signal_names if table else ["value"] if names is None else list(map(str, names))
        )

    def write_values(self, ds: xr.Dataset, stream: TextIO) -> None:
        """Write the last values, or a moving run's estimates, as CSV in the layout of the input."""
        from spectralgossip.archive.csv_tables import write_csv

        table, seeds = self.values.table, ds.seed.values if "seed" in ds.dims else [None]
        x, names = ds.x.transpose(*self.outer, "node", ...).values, self.signal_names
        if self.moving and ds.sizes["n"] != len(names):
            table, names = None, list(map(str, ds.n.values))
        rows: list[Any] = []
        for seed, last in zip(seeds, x.reshape(len(seeds), len(self.network), -1), strict=True):
            own = table.rows_with(last) if table else zip(self.network.nodes, *last.T, strict=True)
            rows += own if seed is None else ([*row, seed] for row in own)
        header = table.header if table else ["node", *names]
        write_csv(stream, [*header, *self.outer], rows)

    output_help: ClassVar = {
        "output": "Write an archive or, for a name in .csv, a table like that of --values."
    }
    exports: ClassVar = {".csv": write_values}

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        raise cannot_recompute_error("the values that it started from")


def _check_moving(given: Arguments) -> bool:
    moving = check_flag(given.moving, "moving")
    if moving and given.tolerance is not None:
        raise InputError("a run on moving values does not stop at a tolerance: give n instead.")
    if moving and given.restart is not None:
        raise InputError("a run on moving values needs no restarts: leave restart out.")
    return moving
