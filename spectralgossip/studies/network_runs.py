"""What `average` and `compare` share: seeded runs under faults, their warnings and labels."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import check_count
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, unknown_name_error, warn
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms.base import CLOCKS, Algorithm, Setting
from spectralgossip.algorithms.selection import fastest_unbiased, require_supported
from spectralgossip.engines.channels import RunConditions
from spectralgossip.engines.rounds import iterate
from spectralgossip.engines.runs import Run
from spectralgossip.engines.stability import warn_if_run_is_unstable
from spectralgossip.engines.stopping import (
    OUTCOMES,
    rounds_under_faults,
    rounds_within_table,
    stall_test,
)
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect
from spectralgossip.faults.faults import as_faults
from spectralgossip.faults.faulty_network import FaultyNetwork
from spectralgossip.studies.network_study import (
    NetworkStudy,
    SeededRuns,
    cannot_recompute_error,
    check_round_count,
    check_work,
)
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

MEASURES = {
    "error": "root mean square deviation from the mean, relative to its value at n = 0",
    "bias": "distance of the nodes' mean from the true mean, on the scale of error",
    "disagreement": "root mean square deviation from the nodes' own mean, on the scale of error",
    "messages": "messages sent so far",
}
"""The long name of each variable that both studies have for every n."""

# About so many arrays on arcs are alive at once: the algorithm's, the channel's, and temporaries.
_ARRAYS_ON_ARCS = 10


class NetworkRuns(NetworkStudy, SeededRuns):
    """Runs of algorithms on one network, with one set of faults, for one seed or several."""

    ragged = "n"
    pools_signals = False
    """Whether the signals are samples of one noise. Each of a user's must meet the tolerance."""

    def __init__(self, given: Arguments) -> None:
        self.n = None if given.n is None else check_round_count(given.n)
        self.restart = (
            None if given.restart is None else check_count(given.restart, "restart", minimum=1)
        )
        self.link_failure = as_faults(None, given.link_failure).link_failure
        self.faults, self.clock = as_faults(given.faults), check_clock(given.clock)
        self.declare_seeds(given.seed)
        super().__init__(given)
        both = as_faults(self.faults, given.link_failure)
        self.setting = Setting(
            self.alpha, self.beta, self.network, both, self.clock, bool(self.restart)
        )
        self.fault_kinds = self.setting.fault_kinds
        self._warned_of_cut_off: set[str] = set()

    @property
    def arguments(self) -> dict[str, Any]:
        """The rates in a column count too, since the network's digest leaves them out."""
        columns = [key for key, value in self.faults.given.items() if isinstance(value, str)]
        faulty = FaultyNetwork(self.network, self.faults)
        rates = {key: np.asarray(faulty.on_arcs(key)) for key in columns}
        digests = {key: hashlib.sha256(each.tobytes()).hexdigest() for key, each in rates.items()}
        return super().arguments | ({"faults": [str(self.faults), digests]} if columns else {})

    @property
    def entry_count(self) -> int:
        return int(self.network.matrix.nnz)

    def attributes_after(self, ds: xr.Dataset, algorithms: Sequence[Algorithm]) -> dict[str, Any]:
        """The network's attributes, and any recurrence for as many rounds as the longest run."""
        length = ds.sizes["n"]
        return self.attributes(algorithms, min(length - 1, self.restart or length))

    @property
    def is_classical(self) -> bool:
        """Whether the polynomial algorithms are the ones to run, unless others are named."""
        is_unusual = self.setting.is_directed or self.setting.is_changing
        return not (is_unusual or self.faults.active or self.clock == "poisson")

    def supported_variants(self, algorithms: Sequence[Algorithm]) -> list[Algorithm]:
        """Each algorithm's variant for the clock. One that can't run here is refused."""
        algorithms = [each.on(self.clock) for each in algorithms]
        for each in algorithms:
            require_supported(each, self.setting)
        if self.restart and not any(map(_takes_restart, algorithms)):
            raise InputError(
                f"{algorithms[0].name} neither needs nor allows restarts: leave out restart, or "
                "name an algorithm with inertia, such as 'fitted'."
            )
        return algorithms

    def check_work(self, algorithms: Sequence[Algorithm], signals: int, rounds: int) -> None:
        """Refuse runs that would not fit in memory, or not end."""
        check_work(self.network, signals, rounds * len(self.seeds))
        delay, arcs = self.faults.delay, 2 * self.network.edge_count
        if self.faults.active or any(each.requirements.sends_on_arcs for each in algorithms):
            needed = 8 * arcs * (signals + 1) * (_ARRAYS_ON_ARCS + delay)
            remedy = "use fewer signals, or less delay" if delay else "use fewer signals"
            require_memory(needed, "the run", remedy)

    def rounds_under_faults(self, rounds: float) -> int:
        """The rounds to allow under `faults`, for what takes so many on perfect links."""
        return rounds_under_faults(rounds, self.network, self.faults)

    def run(
        self, algorithm: Algorithm, values: Floats, seed: int, limit: int, tolerance: float | None
    ) -> Run:
        """One run. Without an n, it ends with an algorithm's table, or when it stalls."""
        stall = None
        if self.n is None:
            limit = rounds_within_table(limit, algorithm, self.restart)
            stall = None if self.is_classical else stall_test(algorithm, self.setting, self.faults)
        conditions = RunConditions(self.restart, seed)
        return iterate(
            algorithm,
            self.setting,
            values,
            conditions,
            limit=limit,
            tolerance=tolerance,
            stall=stall,
            pooled=self.pools_signals,
        )

    def warn_before_runs(self, algorithms: Sequence[Algorithm], values: Floats) -> None:
        """Give the algorithms' own warnings, and warn of messages that the span will cut off."""
        for each in algorithms:
            if message := each.advice.caution(self.setting):
                warn(message)
            warn_if_run_is_unstable(each, self.setting, self.n, self.restart)
        span = self.faults.span
        if span is None:
            return
        largest = max(values.max(), -values.min())
        if largest > span:
            warn(
                f"the values reach {largest:.3g}, and a message is cut off at the span {span:g}: "
                "set a larger span, or subtract a constant from the values."
            )
        for each in algorithms:
            if (needed := each.advice.span_needed(self.setting, values)) > max(span, largest):
                self._warned_of_cut_off.add(each.name)
                warn(
                    f"the messages of {each.name} will reach about {needed:.3g}, and are cut off "
                    f"at the span {span:g}, which can leave a large error: set a larger span."
                )

    def warn_if_cut_off(self, algorithm: Algorithm, runs: Sequence[Run]) -> None:
        """Warn of messages on arcs that faults made larger than `warn_before_runs` foresaw."""
        if not algorithm.requirements.sends_on_arcs or algorithm.name in self._warned_of_cut_off:
            return
        if any(run.is_cut_off for run in runs):
            warn(
                f"the messages of {algorithm.name} were still cut off at the span "
                f"{self.faults.span:g} in the last round, which can leave a large error: set a "
                "larger span."
            )

    def failure_message(
        self, algorithm: Algorithm, runs: Sequence[Run], tolerance: float | None
    ) -> str:
        """How the worst of an algorithm's runs failed, and what would help."""
        outcome = worst_outcome(runs, tolerance)
        alike = [run for run in runs if run.outcome(tolerance) == outcome]
        run = max(alike, key=lambda each: each.judged_error[-1])
        error, rounds = run.judged_error[-1], len(run.error) - 1
        share = f" for {len(alike)} of {len(runs)} seeds" if len(runs) > 1 else ""
        where = " in the worst signal" if error != run.error[-1] else ""
        other = None if algorithm.advice.is_safe(self.setting) else fastest_unbiased(self.setting)
        instead = f"use {other.name!r}, which reaches the true mean here" if other else None
        if outcome == "diverged":
            remedy = "check its parameters, or use 'fitted'"
            if instead and self.fault_kinds:
                remedy = (
                    f"{instead}, and needs no restart" if _takes_restart(algorithm) else instead
                )
            elif self.faults.bits:
                remedy = "its messages are too distorted, so set a larger span, or more bits"
            elif self.faults.distorts:
                remedy = f"its messages are too distorted, so lower the {self._distortions}"
            return (
                f"{algorithm.name} diverged{share}, to {error:.3g} times its first error{where} by "
                f"round {rounds:,}: {remedy}."
            )
        if outcome == "agreed on a wrong value":
            return (
                f"{algorithm.name} agreed on a wrong value{share}, off the true mean by "
                f"{run.bias[-1]:.3g} times its first error, since it does not keep the mean under "
                f"these faults: {instead or 'no algorithm is known to keep it here'}."
            )
        remedy = f"Set a larger n or tolerance, or {instead or 'use another algorithm'}"
        if self.faults.distorts and (run.has_stalled or other is None):
            remedy = f"With {self._distortions} the error has a floor: set a tolerance above it"
            if self.faults.bits:
                remedy += ", or try more bits or a larger span"
        elif run.has_stalled:
            remedy = "It has reached the level of rounding: set a larger tolerance"
        return (
            f"{algorithm.name} never met the tolerance {tolerance:g}{share}: its error is "
            f"{error:.3g}{where} after {rounds:,} rounds. {remedy}."
        )

    @property
    def _distortions(self) -> str:
        """The faults that distort the messages, as a sentence names them."""
        faults = (FAULTS[name] for name in self.faults.active)
        return " and ".join(fault.label for fault in faults if fault.effect is Effect.DISTORTS)

    def condition_attributes(self, algorithms: Sequence[Algorithm]) -> dict[str, Any]:
        """``faults`` and ``clock``, and those of ``link_failure``, ``seed`` and ``restart``."""
        faults = self.setting.faults
        mappings = {
            key: [[*link, rate] for link, rate in rates.items()]
            for key, rates in faults.given.items()
            if isinstance(rates, Mapping)
        }
        attributes = {
            "faults": str(faults) or "none",
            "faults_by_link": json.dumps(mappings, default=str) if mappings else None,
            "clock": " and ".join(dict.fromkeys(each.requirements.clock for each in algorithms)),
            "link_failure": faults.link_failure if isinstance(faults.link_failure, float) else None,
            "seed": self.seed,
            "restart": self.restart if any(map(_takes_restart, algorithms)) else None,
        }
        return {name: value for name, value in attributes.items() if value is not None}


def conditions_in(ds: xr.Dataset) -> dict[str, Any]:
    """The arguments ``seed``, ``restart``, ``faults`` and ``clock`` that made a dataset."""
    known = {**ds.attrs, **({"seed": ds.seed.values.tolist()} if "seed" in ds.coords else {})}
    # Merging drops the attributes on which archives differ.
    # A run without restarts says so in ``restarts``, and one of 0.1.0 has only ``link_failure``.
    period = "restart" if known.get("restarts") != "none" else "restarts"
    source = "faults" if "clock" in known or "bias" in ds else "link_failure"
    if not {"seed", source, period} <= set(known):
        raise cannot_recompute_error("one seed, restart and set of faults")
    given = {key: known[key] for key in ("seed", "restart", source) if key in known}
    if known.get("clock") in CLOCKS:
        given["clock"] = known["clock"]
    if "<" in str(given.get("faults")):  # A mapping of links stands in the text as <its digest>.
        faults = dict(item.partition("=")[::2] for item in given["faults"].split(","))
        try:
            for key, rows in json.loads(known["faults_by_link"]).items():
                faults[key] = {(str(u), str(v)): rate for u, v, rate in rows}
        except (LookupError, ValueError, TypeError, AttributeError):
            raise cannot_recompute_error("the rates of its links") from None
        given["faults"] = faults
    return given


def worst_outcome(runs: Iterable[Run], tolerance: float | None) -> str:
    """The outcome of the run that ended worst."""
    return max((run.outcome(tolerance) for run in runs), key=OUTCOMES.index)


def padded_with_nan(runs: Sequence[Run], name: str, length: int) -> Floats:
    """A measure, with a row for each run, and NaN once that has stopped."""
    table = np.full((len(runs), length), np.nan)
    for row, run in zip(table, runs, strict=True):
        row[: len(run.error)] = getattr(run, name)
    return table


def _takes_restart(algorithm: Algorithm) -> bool:
    """Whether the argument ``restart`` applies to it."""
    return algorithm.requirements.can_restart and algorithm.requirements.clock == "rounds"


def check_clock(clock: object) -> str | None:
    """One of the `CLOCKS`, or None."""
    if clock is None:
        return None
    if not isinstance(clock, str) or clock.strip().lower() not in CLOCKS:
        raise unknown_name_error("clock", clock, CLOCKS)
    return clock.strip().lower()
