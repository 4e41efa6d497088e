"""What `average` and `compare` share: runs under faults, when to give up, and what to advise."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import check_count
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, unknown_name_error, warn
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip._base.numbers import parse_list
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms.base import CLOCKS, Algorithm, Setting
from spectralgossip.algorithms.selection import fastest_unbiased, require_supported
from spectralgossip.engines.channels import RunConditions
from spectralgossip.engines.rounds import iterate
from spectralgossip.engines.runs import OUTCOMES, Run, StallRule
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect
from spectralgossip.faults.faults import as_faults
from spectralgossip.faults.faulty_network import FaultyNetwork
from spectralgossip.studies.network_study import (
    NetworkStudy,
    cannot_recompute_error,
    check_round_count,
    check_work,
    default_round_limit,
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

_MOST_SEEDS = 10_000
_LARGEST_SEED = 2**63 - 1
_ARRAYS_ON_ARCS = 10
_SHORTEST_STRETCH = 100
_ROUNDING = 1e-11
_OUTAGES_TO_SIT_OUT = 100


class NetworkRuns(NetworkStudy):
    """Runs of algorithms on one network, with one set of faults, for one seed or several."""

    pools_signals = False
    """Whether the signals are samples of one noise. Each of a user's must meet the tolerance."""

    def __init__(self, given: Arguments) -> None:
        self.n = None if given.n is None else check_round_count(given.n)
        self.restart = (
            None if given.restart is None else check_count(given.restart, "restart", minimum=1)
        )
        self.link_failure = as_faults(None, given.link_failure).link_failure
        self.faults, self.clock = as_faults(given.faults), check_clock(given.clock)
        self.seed = check_seeds(given.seed)
        self.seeds = self.seed if isinstance(self.seed, list) else [self.seed]
        super().__init__(given)
        both = as_faults(self.faults, given.link_failure)
        self.setting = Setting(
            self.alpha, self.beta, self.network, both, self.clock, bool(self.restart)
        )
        self._faulty = FaultyNetwork(self.network, self.faults)
        self.fault_kinds = self.setting.fault_kinds
        self._known_to_be_cut_off: set[str] = set()

    @property
    def arguments(self) -> dict[str, Any]:
        """The rates in a column count too, since the network's digest leaves them out."""
        columns = [key for key, value in self.faults.given.items() if isinstance(value, str)]
        rates = {key: np.asarray(self._faulty.on_arcs(key)) for key in columns}
        digests = {key: hashlib.sha256(each.tobytes()).hexdigest() for key, each in rates.items()}
        return super().arguments | ({"faults": [str(self.faults), digests]} if columns else {})

    @property
    def is_classical(self) -> bool:
        """Whether the polynomial algorithms are the ones to run, unless others are named."""
        is_unusual = self.setting.is_directed or self.setting.is_changing
        return not (is_unusual or self.faults.active or self.clock == "poisson")

    def admit(self, algorithms: Sequence[Algorithm]) -> list[Algorithm]:
        """The algorithms in their form for the clock, if they can run here."""
        algorithms = [each.on(self.clock) for each in algorithms]
        for each in algorithms:
            require_supported(each, self.setting)
        if self.restart and not any(map(_restarts, algorithms)):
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
            require_memory(needed, "the run", "use fewer signals" + ", or less delay" * bool(delay))

    def slowed(self, rounds: float) -> int:
        """A limit for perfect links, with an allowance for `faults`."""
        outage = self._faulty.outage_length()
        rounds *= self._faulty.slowdown() * len(self.network.matrices)
        return min(math.ceil(rounds + _OUTAGES_TO_SIT_OUT * outage), MAX_ROUNDS)

    def run(
        self, algorithm: Algorithm, values: Floats, seed: int, limit: int, tolerance: float | None
    ) -> Run:
        """One run. Without an n, it ends with an algorithm's table, or when it stalls."""
        stall = None
        if self.n is None:
            limit = default_round_limit(algorithm, limit, self.restart)
            stall = None if self.is_classical else self._stall(algorithm)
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

    def _stall(self, algorithm: Algorithm) -> StallRule:
        """Distortion sets a floor to the error at any level. Without it, only rounding does."""
        mixing_time = (
            algorithm.advice.mixing_time(self.setting) or 1 / self.network.spectrum.bounds.gap
        )
        stretch = self.slowed(max(_SHORTEST_STRETCH, 2 * mixing_time))
        return StallRule(stretch, math.inf if self.faults.distorts else _ROUNDING)

    def caution(self, algorithms: Sequence[Algorithm], values: Floats) -> None:
        """Warn of what is doubtful before the runs."""
        for message in filter(None, (each.advice.caution(self.setting) for each in algorithms)):
            warn(message)
        span, largest = self.faults.span, max(values.max(), -values.min())
        if span and largest > span:
            warn(
                f"the values reach {largest:.3g}, and a message is cut off at the span {span:g}: "
                "set a larger span, or subtract a constant from the values."
            )
        for each in algorithms if span else ():
            if (needed := each.advice.span_needed(self.setting, values)) > max(span or 0, largest):
                self._known_to_be_cut_off.add(each.name)
                warn(
                    f"the messages of {each.name} will reach about {needed:.3g}, and are cut off "
                    f"at the span {span:g}, which can leave a large error: set a larger span."
                )

    def warn_if_cut_off(self, algorithm: Algorithm, runs: Sequence[Run]) -> None:
        """Faults can make a message for one arc larger than was foreseen."""
        is_news = (
            algorithm.requirements.sends_on_arcs and algorithm.name not in self._known_to_be_cut_off
        )
        if is_news and any(run.is_cut_off for run in runs):
            warn(
                f"the messages of {algorithm.name} were still cut off at the span "
                f"{self.faults.span:g} in the last round, which can leave a large error: set a "
                "larger span."
            )

    def complaint(self, algorithm: Algorithm, runs: Sequence[Run], tolerance: float | None) -> str:
        """How the worst of an algorithm's runs failed, and what would help."""
        outcome = worst_outcome(runs, tolerance)
        alike = [run for run in runs if run.outcome(tolerance) == outcome]
        run = max(alike, key=lambda each: each.judged_error[-1])
        error, rounds = run.judged_error[-1], len(run.error) - 1
        share = f" for {len(alike)} of {len(runs)} seeds" * (len(runs) > 1)
        where = " in the worst signal" * bool(error != run.error[-1])
        other = None if algorithm.advice.is_safe(self.setting) else fastest_unbiased(self.setting)
        instead = f"use {other.name!r}, which reaches the true mean here" if other else None
        if outcome == "diverged":
            remedy = "check its parameters, or use 'fitted'"
            if instead and self.fault_kinds:
                remedy = instead + ", and needs no restart" * _restarts(algorithm)
            elif self.faults.distorts:
                remedy = "its messages are too distorted, so " + (
                    "set a larger span, or more bits"
                    if self.faults.bits
                    else f"lower the {self._distortions}"
                )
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
            cause = self._distortions
            remedy = f"With {cause} the error has a floor: set a tolerance above it"
            remedy += ", or try more bits or a larger span" * bool(self.faults.bits)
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

    def over_seeds(self, dims: Sequence[str], values: Any, long_name: str) -> tuple[Any, Any, str]:
        """A variable from values whose first axis is the seed. One plain seed is no dimension."""
        if isinstance(self.seed, list):
            return ["seed", *dims], np.asarray(values), long_name
        return dims, values[0], long_name

    @property
    def seed_coordinates(self) -> dict[str, Any]:
        """``seed``, if a sequence was given."""
        is_listed = isinstance(self.seed, list)
        return {"seed": ("seed", self.seed, "seed of all that is random")} if is_listed else {}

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
            "seed": None if isinstance(self.seed, list) else self.seed,
            "restart": self.restart if any(map(_restarts, algorithms)) else None,
        }
        return {name: value for name, value in attributes.items() if value is not None}


def conditions_in(ds: xr.Dataset) -> dict[str, Any]:
    """The arguments ``seed``, ``restart``, ``faults`` and ``clock`` that made a dataset."""
    known = {**ds.attrs, **({"seed": ds.seed.values.tolist()} if "seed" in ds.coords else {})}
    # Merging drops the attributes on which archives differ.
    period = "restart" if known.get("restarts") != "none" else "restarts"
    source = "faults" if "clock" in known or "bias" in ds else "link_failure"
    if not {"seed", source, period} <= set(known):
        raise cannot_recompute_error("one seed, restart and set of faults")
    given = {key: known[key] for key in ("seed", "restart", source) if key in known}
    if known.get("clock") in CLOCKS:
        given["clock"] = known["clock"]
    if "<" in str(given.get("faults")):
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


def _restarts(algorithm: Algorithm) -> bool:
    return algorithm.requirements.can_restart and algorithm.requirements.clock == "rounds"


def check_clock(clock: object) -> str | None:
    """One of the `CLOCKS`, or None."""
    if clock is None:
        return None
    if not isinstance(clock, str) or clock.strip().lower() not in CLOCKS:
        raise unknown_name_error("clock", clock, CLOCKS)
    return clock.strip().lower()


def check_seeds(seed: Any) -> int | list[int]:
    """One seed, or a sorted list of several."""
    if isinstance(seed, str) and {",", ":"} & set(seed):
        seed = parse_list(seed, "seed", _LARGEST_SEED, whole=True)
    if isinstance(seed, str | bytes | Mapping) or not np.iterable(seed):
        return check_count(seed, "seed")
    seeds = [
        check_count(each, "seed") for each, _ in zip(seed, range(_MOST_SEEDS + 1), strict=False)
    ]
    if not 0 < len(seeds) <= _MOST_SEEDS:
        raise InputError(f"seed is empty or too long: give from 1 to {_MOST_SEEDS:,} seeds.")
    return sorted(set(seeds))
