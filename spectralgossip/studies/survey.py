"""Tell which of several networks averages fastest, and at what cost in messages.

For each network it finds the algorithm and the weights that need the fewest rounds on white noise.
With --n it finds those that leave the least error after so many rounds. Under faults it tries only
those that reach the true mean.

Examples:
  spectralgossip survey ring:64 torus:8x8 hypercube:6 exponential:64 one-peer:64 --plot survey.png
  spectralgossip survey ring:64 torus:8x8 one-peer:64 --faults message_loss=0.1
  spectralgossip survey ring:64 torus:8x8 one-peer:64 --n 3
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, KeysView, Mapping, ValuesView
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectralgossip._base.arguments import check_number, format_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.context import advance_progress, progress_bar
from spectralgossip._base.errors import GossipWarning, InputError, quoted, silencing, warn
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.polynomial.fitted import FITTED
from spectralgossip.algorithms.polynomial.fitted_exact import FITTED_EXACT
from spectralgossip.algorithms.selection import select_algorithm, unbiased_algorithms
from spectralgossip.archive.schema import build_dataset
from spectralgossip.faults.faults import FaultsLike, as_faults
from spectralgossip.lattices.disorder import NO_DISORDER_ON_NETWORKS
from spectralgossip.networks.neighbours import effective_neighbours, peers_in_each_round
from spectralgossip.networks.network import Network
from spectralgossip.networks.time_varying import is_graph_sequence
from spectralgossip.readers.networks import NetworkLike, is_generator
from spectralgossip.readers.networks import network as make_network
from spectralgossip.studies.average import Average
from spectralgossip.studies.network_study import (
    SeededRuns,
    cannot_recompute_error,
    check_round_count,
    check_tolerance,
    white_noise,
)
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

# Up to these nodes, and nodes × entries of W, the worst case is found by a run from every unit
# vector, which takes seconds at most.
_MOST_SOLVED_NODES = 1024
_MOST_SOLVED_VALUES = 2**23
# Errors below this are rounding, and count as equal.
_ROUNDING = 1e-13
# Errors after n rounds that differ by less than this share are a tie, which the first tried wins.
_TIE = 1e-3
# The best for n rounds gets so many times the rounds of the fastest, to meet the tolerance.
_MOST_SLOWDOWN = 100
_FACTS = ("nodes", "max_degree", "weights", "gap", "effective_neighbours")
_COUNTS = ("rounds", "messages", "busiest_node_messages")
_NAMES = ("best", "best_algorithm", "best_weights")

_LONG_NAMES = {
    "nodes": "number of nodes",
    "max_degree": "most nodes to which one node sends in a round",
    "weights": "weights as given",
    "gap": "spectral gap, for the weights as given",
    "effective_neighbours": "effective neighbours, for the weights as given",
    "best": "best algorithm, with its weights if they are not those given",
    "best_algorithm": "best algorithm",
    "best_weights": "best weights",
    "rounds": "rounds until the error is in tolerance",
    "messages": "messages sent until the error is in tolerance",
    "busiest_node_messages": "messages that the busiest node has sent by then",
    "error": "relative error on white noise after n rounds",
    "worst_case": "largest relative error from any values after n rounds",
}


@fill_docstring
def survey(
    networks: Iterable[NetworkLike] | Mapping[str, NetworkLike] | NetworkLike,
    *,
    tolerance: float = 1e-6,
    n: int | None = None,
    gamma: float = 0.9,
    faults: FaultsLike | None = None,
    seed: int | str | Iterable[int] = 0,
    disorder: None = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Compare networks by what it costs to average on them, along the dimension ``network``.

    On each network it finds the algorithm, and the weights, that take the fewest rounds to the
    `tolerance` on white noise; or with `n`, that leave the least error after n rounds. It tries
    every algorithm that nodes can run there in rounds, and that reaches the true mean under the
    `faults`. With `n`, the fastest to the tolerance still wins if its error is within 0.1% of the
    least; or, with a warning, if the other would take over 100 times its rounds.

    The effective number of neighbours is (1 − γ)⁻¹ / mean(λ² / (1 − γλ²)), over all the
    eigenvalues λ of W (Vogels, Hendrikx and Jaggi, "Beyond spectral gap", 2022).

    Args:
        networks: A list of networks, or a mapping from your own names to them. Each is a file, a
            generator's text such as ring:100, or a `Network`.
        tolerance: Count the rounds to this error, relative to the first.
        n: Find the best for so many rounds, and give its error on white noise and at worst.
        gamma: The decay at which the effective neighbours are counted: at least 0, and below 1.
        faults: $faults
        seed: Seeds the faults and the white noise. Several, such as 0:9, give a spread.
        disorder: $no_disorder
        workers: $workers
        progress: $progress

    Returns:
        A Dataset over ``network``. ``nodes``, ``max_degree``, ``weights``, ``gap`` and
        ``effective_neighbours`` describe each network as it was given. ``best_algorithm`` and
        ``best_weights`` name the winner, and ``best`` joins the two. It took ``rounds`` to the
        tolerance, in which all nodes sent ``messages``, and the busiest ``busiest_node_messages``.
        With `n`, ``error`` is its error after n rounds, and ``worst_case`` the largest that any
        values could give: for a polynomial, the largest |P_n(λ)| over the λ below 1. A sequence of
        seeds adds the leading dimension ``seed`` to all that describe the winner. The counts are
        NaN, with a warning, where no algorithm met the tolerance.

    Raises:
        InputError: If there is no network, if one can't be read, or if the faults don't fit one.

    Example:
        >>> ds = survey(["ring:16", "hypercube:4", "one-peer:16"])
        >>> ds.best.values.tolist()
        ['fitted-exact', 'fitted-exact', 'one-peer']
        >>> ds.rounds.values, ds.messages.values
        (array([8., 4., 4.]), array([256., 256.,  64.]))
    """
    return Survey.call(**locals())


class _Attempt(NamedTuple):
    """A run of an algorithm from white noise, on a network with some weights, and how it ended."""

    network: Network
    algorithm: Algorithm
    rounds: float
    """The rounds that it took to meet the tolerance, or infinity if it did not."""
    rounds_run: int
    error: float
    messages: float


class Survey(SeededRuns):
    """The study `survey`: for each network, a search for the fastest algorithm and weights."""

    why_no_disorder = NO_DISORDER_ON_NETWORKS
    picture = "spectralgossip.plots.survey:SURVEY"
    ranks_by_error = True
    """Whether `n` decides the winner. It did not in 0.2.0, whose archives are still recomputed."""

    def __init__(self, given: Arguments) -> None:
        self.tolerance, self.faults = check_tolerance(given.tolerance), as_faults(given.faults)
        self.n = None if given.n is None else check_round_count(given.n)
        self.gamma = _check_gamma(given.gamma)
        self.declare_seeds(given.seed)
        self.labels, self.networks = _labelled_networks(given.networks)

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | {"labels": self.labels}

    @property
    def entry_count(self) -> int:
        return sum(int(network.matrix.nnz) for network in self.networks)

    def depends_on(self, variable: str, dim: str) -> bool:
        return variable not in _FACTS

    def compute_block(self) -> xr.Dataset:
        facts, costs = [], []
        with progress_bar(len(self.networks), "network"):
            for label, network in zip(self.labels, self.networks, strict=True):
                facts.append(self._facts(network))
                costs.append([self._costs(label, network, seed) for seed in self.seeds])
                advance_progress()
        variables: dict[str, Any] = {}
        for name, long_name in _LONG_NAMES.items():
            if name in _FACTS:
                variables[name] = ("network", np.array([row[name] for row in facts]), long_name)
            elif name in costs[0][0]:
                table = np.array([[each[name] for each in row] for row in costs]).T
                variables[name] = self.over_seeds(["network"], table, long_name)
        digests = [network.digest for network in self.networks]
        coordinates: dict[str, Any] = {
            "network": ("network", self.labels, "network"),
            "network_sha256": ("network", digests, "digest of the network"),
            **({} if self.n is None else {"n": self.n}),
        }
        attributes = {name: getattr(self, name) for name in ("tolerance", "gamma", "seed")}
        attributes["faults"] = str(self.faults) or "none"
        if self.n is not None and self.ranks_by_error:
            attributes["ranked_by"] = "error"
        title = "What it costs to average on each network"
        return build_dataset("survey", variables, coordinates, title=title, attrs=attributes)

    def _facts(self, network: Network) -> dict[str, Any]:
        """The variables that describe a network as it was given."""
        # No algorithm multiplies by the W of any other directed network, so its gap means nothing.
        has_gap = network.is_doubly_stochastic or not network.is_directed
        return {
            "nodes": len(network),
            "max_degree": int(peers_in_each_round(network).max()),
            "weights": network.weights,
            "gap": network.gap if has_gap else math.nan,
            "effective_neighbours": (
                effective_neighbours(network, self.gamma) if has_gap else math.nan
            ),
        }

    def _costs(self, label: str, given: Network, seed: int) -> dict[str, Any]:
        """The variables that describe the best algorithm on a network, for one seed."""
        setting = Setting(network=given, faults=self.faults)
        _ = setting.fault_kinds  # Faults that don't fit the network are refused here.
        try:
            default = select_algorithm(setting)
        except InputError:
            warn(
                f"on {quoted(label)} no algorithm reaches the true mean under these faults: leave "
                "a fault out, or run average on it for the reasons."
            )
            numbers = (*_COUNTS, *(() if self.n is None else ("error", "worst_case")))
            return dict.fromkeys(numbers, math.nan) | dict.fromkeys(_NAMES, "none")
        best = self._best_attempt(given, default, seed)
        if self.n is not None and self.ranks_by_error:
            best = self._best_for_n(label, given, best, seed)
        name, weights = best.algorithm.name, best.network.weights
        costs: dict[str, Any] = {
            "best": name if weights == given.weights else f"{name}, {weights} weights",
            "best_algorithm": name,
            "best_weights": weights,
        }
        if math.isinf(best.rounds):
            warn(
                f"on {quoted(label)} no algorithm met the tolerance {self.tolerance:g}, and {name} "
                f"came to {best.error:.3g} in {best.rounds_run:,} rounds: set a larger tolerance."
            )
            costs |= dict.fromkeys(_COUNTS, math.nan)
        else:
            peers = peers_in_each_round(given)
            sent = (best.rounds - np.arange(len(peers)) - 1) // len(peers) + 1
            by_node = sent @ peers
            # Nodes that sleep send less, all by the same share.
            busiest = np.round(best.messages * by_node.max() / (by_node.sum() or 1))
            costs |= {
                "rounds": best.rounds,
                "messages": best.messages,
                "busiest_node_messages": busiest,
            }
        if self.n is not None:
            last = self._average(
                best.network, best.algorithm, white_noise(given, seed), seed, n=self.n
            )
            # A worst case from the eigenvalues leaves out rounding, so the run's may be larger.
            costs["error"] = last.error[-1].item()
            costs["worst_case"] = np.maximum(self._worst_case(best, self.n, seed), costs["error"])
        return costs

    def _best_attempt(self, given: Network, default: Algorithm, seed: int) -> _Attempt:
        """The attempt with the fewest rounds, over the algorithms and the rules for weights.

        The likely winners go first, so that every other run can be cut short. Among equals the
        given weights win, and then any algorithm over the fragile ``fitted-exact``.
        """
        variants = _weight_variants(given)
        attempts: dict[tuple[Network, str], _Attempt] = {}

        def attempt(network: Network, algorithm: Algorithm) -> None:
            if (network, algorithm.name) not in attempts:
                least = min((each.rounds for each in attempts.values()), default=math.inf)
                limit = None if math.isinf(least) else int(least)
                attempts[network, algorithm.name] = self._attempt(network, algorithm, seed, limit)

        def rank(each: _Attempt) -> tuple[float, ...]:
            miss = each.error if math.isinf(each.rounds) else 0
            return each.rounds, miss, variants.index(each.network), each.algorithm == FITTED_EXACT

        if self.faults.active or given.is_directed or given.phases:
            attempt(given, default)
            for network in variants:
                for algorithm in self._candidates(network, given):
                    attempt(network, algorithm)
            return min(attempts.values(), key=rank)
        # Exact eigenvalues are costly, so other weights get them only if they win with `fitted`.
        for network in variants:
            if network is given or network.spectrum.cheap_eigenvalues is not None:
                attempt(network, FITTED_EXACT)
        for network in variants:
            attempt(network, FITTED)
        attempt(min(attempts.values(), key=rank).network, FITTED_EXACT)
        best = min(attempts.values(), key=rank)
        for network in dict.fromkeys([given, best.network]):
            for algorithm in self._candidates(network, given):
                if (network, algorithm.name) not in attempts:
                    best = self._challenged(best, network, algorithm, seed)
        return best

    def _best_for_n(self, label: str, given: Network, fastest: _Attempt, seed: int) -> _Attempt:
        """The attempt with the least error after n rounds, or the `fastest` if that is too slow."""
        if (better := self._better_after_n(given, fastest, seed)) is None:
            return fastest
        limit = min(_MOST_SLOWDOWN * max(fastest.rounds_run, 10), MAX_ROUNDS)
        best = self._attempt(*better, seed, limit)
        if math.isinf(best.rounds) and math.isfinite(fastest.rounds):
            warn(
                f"on {quoted(label)} {best.algorithm.name} is best for n, but misses the tolerance "
                f"even after {best.rounds_run:,} rounds, so {fastest.algorithm.name} is reported: "
                "set a larger tolerance to let it win."
            )
            return fastest
        return best

    def _better_after_n(
        self, given: Network, fastest: _Attempt, seed: int
    ) -> tuple[Network, Algorithm] | None:
        """The weights and algorithm with the least error after n rounds, if not the `fastest`."""
        start = white_noise(given, seed)

        def error(network: Network, algorithm: Algorithm) -> float:
            ds = self._average(network, algorithm, start, seed, n=self.n)
            return max(ds.error[-1].item(), _ROUNDING)

        best, least = None, error(fastest.network, fastest.algorithm)
        for network in _weight_variants(given):
            network = fastest.network if network.weights == fastest.network.weights else network
            has_lines = network in (given, fastest.network) or (
                network.spectrum.cheap_eigenvalues is not None
            )
            for algorithm in self._candidates(network, given):
                if least > _ROUNDING and (algorithm != FITTED_EXACT or has_lines):
                    with suppress(InputError):  # It needs too much memory or work.
                        if (its := error(network, algorithm)) < least * (1 - _TIE):
                            best, least = (network, algorithm), its
        return best

    def _candidates(self, network: Network, given: Network) -> list[Algorithm]:
        """The algorithms to try. With other weights than those given, only those that rest on W."""
        setting = Setting(network=network, faults=self.faults, clock="rounds")
        return [
            each
            for each in unbiased_algorithms(setting)
            if network is given
            or each.requirements.needs_spectrum
            or isinstance(each, PolynomialAlgorithm)
        ]

    def _challenged(
        self, best: _Attempt, network: Network, algorithm: Algorithm, seed: int
    ) -> _Attempt:
        """The algorithm's attempt if it meets the tolerance in fewer rounds, and else `best`."""
        if best.rounds_run <= 1:
            return best
        try:
            challenger = self._attempt(network, algorithm, seed, best.rounds_run - 1)
        except InputError:  # It needs more memory or work than the best, and is refused for that.
            return best
        return challenger if challenger.rounds < best.rounds else best

    def _attempt(
        self, network: Network, algorithm: Algorithm, seed: int, limit: int | None
    ) -> _Attempt:
        start = white_noise(network, seed)
        ds = self._average(network, algorithm, start, seed, n=limit, tolerance=self.tolerance)
        n, error, messages = (float(ds[name][-1]) for name in ("n", "error", "messages"))
        rounds = n if error <= self.tolerance else math.inf
        return _Attempt(network, algorithm, rounds, int(n), error, messages)

    def _average(
        self, network: Network, algorithm: Algorithm, values: Floats, seed: int, **stop: Any
    ) -> xr.Dataset:
        given = {"algorithm": algorithm, "faults": self.faults, "seed": seed, **stop}
        study = Average.of(network=network, values=values, **given)
        study.pools_signals = True
        with silencing(GossipWarning):
            return study.compute()

    def _worst_case(self, best: _Attempt, n: int, seed: int) -> float:
        """The norm of the map from the first error to the last. NaN if that is unknown."""
        network, algorithm, size = best.network, best.algorithm, len(best.network)
        is_small = size <= _MOST_SOLVED_NODES and size * network.matrix.nnz <= _MOST_SOLVED_VALUES
        is_plain = not (self.faults.active or network.phases or network.is_directed)
        is_polynomial = is_plain and (network.is_symmetric or not is_small)
        if is_polynomial and isinstance(algorithm, PolynomialAlgorithm):
            points = network.spectrum.eigenvalues
            if points is None:
                points = network.spectrum.measures()[0].eigenvalues
            values, change = np.ones_like(points), np.zeros_like(points)
            for a, c, *rest in algorithm.schedule(Setting(network=network), n):
                e = sum(rest)
                change = (a - e) * (points - 1) * values + (c + e * points) * change
                values += change
            return float(np.abs(values).max())
        if self.faults.distorts or not is_small:
            return math.nan
        last = self._average(network, algorithm, np.eye(size) - 1 / size, seed, n=n).x.values
        return float(np.linalg.norm(last, 2))

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        settings = {"tolerance", "gamma", "seed", "faults"}
        known = point.attrs | ({"seed": point["seed"].values.tolist()} if "seed" in point else {})
        if not ({"network_sha256", "weights"} <= set(point.variables) and settings <= {*known}):
            raise cannot_recompute_error(
                "its networks, and one tolerance, gamma, seed and set of faults"
            )
        if "<" in point.attrs["faults"]:
            raise cannot_recompute_error("the rates of its links")
        stored = point if "network" in point.dims else point.expand_dims("network")
        networks = {}
        columns = (
            np.ravel(stored[name]).tolist() for name in ("network", "weights", "network_sha256")
        )
        for label, weights, digest in zip(*columns, strict=True):
            spec = label.partition(" (")[0]
            if is_generator(spec):
                networks[label] = make_network(spec, weights=weights)
            if label not in networks or networks[label].digest != digest:
                raise cannot_recompute_error(f"its network {quoted(label)}")
        given = {name: known[name] for name in settings}
        n = point["n"].item() if "n" in point.coords else None
        study = cls.of(networks=networks, n=n, **given)
        study.ranks_by_error = "ranked_by" in point.attrs
        yield stored, study.compute()


def _check_gamma(gamma: Any) -> float:
    number = check_number(gamma, "gamma")
    if not (0 <= number < 1 and float(number) < 1):
        raise InputError(
            f"gamma is a decay: it must be at least 0 and below 1, not {format_number(number)}."
        )
    return float(number)


def _labelled_networks(specs: Any) -> tuple[list[str], list[Network]]:
    """A label for each network, and the networks. A repeated name gains its weights or a number."""
    is_named = isinstance(specs, Mapping)
    is_listed = isinstance(specs, Iterator | KeysView | ValuesView)
    if is_named or is_listed or is_graph_sequence(specs):
        listed = list(specs.values() if is_named else specs)
    else:
        listed = [] if isinstance(specs, list | tuple) and not specs else [specs]
    if not listed:
        raise InputError("networks is empty: give at least one, such as ['ring:64', 'torus:8x8'].")
    networks = [make_network(spec) for spec in listed]
    names = list(map(str, specs)) if is_named else [each.name for each in networks]
    labels: list[str] = []
    for name, each in zip(names, networks, strict=True):
        is_other = name in labels and each.weights != networks[labels.index(name)].weights
        offered = (f"{name} ({count})" for count in range(2, len(names) + 2))
        first = f"{name} ({each.weights})" if is_other else name
        labels.append(next(label for label in (first, *offered) if label not in labels))
    return labels, networks


def _weight_variants(given: Network) -> list[Network]:
    """The network, and then itself with each rule for weights that may do better.

    Where all degrees are equal, the rules differ only by a laziness that a polynomial can undo.
    """
    if given.is_directed or given.phases:
        return [given]
    is_regular = np.ptp(peers_in_each_round(given)) == 0
    rules = ["metropolis"] if is_regular else ["metropolis", "degree", "max-degree"]
    return [given, *(given.reweighted(rule) for rule in rules if rule != given.weights)]
