"""What the studies on networks share: their arguments, labels and messages."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import (
    check_count,
    check_exponent,
    check_number,
    check_seeds,
    format_number,
)
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.limits import MAX_OPERATIONS, MAX_ROUNDS
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, Setting, as_algorithm
from spectralgossip.algorithms.polynomial.recurrence import (
    may_hold,
    recurrence_attributes,
    recurrences_in,
)
from spectralgossip.algorithms.polynomial.recurrence import recurrence as make_recurrence
from spectralgossip.engines.cost import WORKING_ARRAYS_OF_A_RUN
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectrum import spectral_curve
from spectralgossip.readers.networks import is_generator
from spectralgossip.readers.networks import network as make_network
from spectralgossip.studies.outer import OuterStudy
from spectralgossip.studies.study import Arguments, Study

if TYPE_CHECKING:
    import xarray as xr


# A small network gets several signals of noise, so that it has about this many values in all, and
# its counts of rounds are as steady as a large one's.
_NOISE_VALUES = 8192
_MOST_SIGNALS = 16
# With the seed, this names the random stream of the noise, apart from those of the faults.
_NOISE_STREAM = 2
# Each seed is a whole run, so more than this is taken for a slip, such as a range left open.
_MOST_SEEDS = 10_000
# How long a run takes is not known. Runs are kept in parts, and so can be resumed, if one round of
# them all takes more work than this: about 30 seeds on a small network.
_QUICK_ENTRIES = 100_000
_ENTRIES_TO_START_A_ROUND = 3000


class NetworkStudy(Study):
    """A study of one network, with one α and β."""

    def __init__(self, given: Arguments) -> None:
        """Call it after the other checks, since a network may take long to read."""
        self.alpha = None if given.alpha is None else check_exponent(given.alpha, "alpha")
        self.beta = check_exponent(given.beta, "beta")
        self.network = make_network(given.network)
        self.setting = Setting(self.alpha, self.beta, self.network)

    def jacobi_coordinates(self, algorithms: Iterable[Algorithm]) -> dict[str, float]:
        """The scalars ``alpha`` and ``beta``, if an algorithm used them."""
        is_used = any(algorithm.requirements.uses_alpha for algorithm in algorithms)
        return {"alpha": self.setting.alpha, "beta": self.beta} if is_used else {}

    def attributes(self, algorithms: Sequence[Algorithm], rounds: int) -> dict[str, Any]:
        """The attributes that identify the network, and keep `rounds` of any recurrence."""
        alpha = self.jacobi_coordinates(algorithms).get("alpha")
        return network_attributes(self.network) | recurrence_attributes(algorithms, rounds, alpha)


class SeededRuns(OuterStudy):
    """A study that runs on networks once for each seed. A block is any number of seeds."""

    def declare_seeds(self, seed: Any) -> None:
        """Check the argument ``seed``. In these studies a repeated seed counts once."""
        checked = check_seeds(seed, most=_MOST_SEEDS, may_repeat=True)
        self.seed: int = self.along("seed", checked, batched=True)

    @property
    def seeds(self) -> list[int]:
        """The seeds, one or several."""
        return self.outer["seed"].tolist() if self.outer else [self.seed]

    @property
    @abstractmethod
    def entry_count(self) -> int:
        """How many entries of W one round goes over."""

    @property
    def is_quick(self) -> bool:
        work = len(self.seeds) * (self.entry_count + _ENTRIES_TO_START_A_ROUND)
        return len(self.seeds) == 1 or (super().is_quick and work <= _QUICK_ENTRIES)

    def over_seeds(self, dims: Sequence[str], values: Any, long_name: str) -> tuple[Any, Any, str]:
        """A variable from values whose first axis is the seed. One plain seed is no dimension."""
        if self.outer:
            return ["seed", *dims], np.asarray(values), long_name
        return dims, values[0], long_name


def white_noise(network: Network, seed: int) -> Floats:
    """The values that `compare` and `survey` start from, of shape (nodes, signals)."""
    signals = min(max(1, _NOISE_VALUES // len(network)), _MOST_SIGNALS)
    return np.random.default_rng([seed, _NOISE_STREAM]).standard_normal((len(network), signals))


def check_algorithm(algorithm: Any, recurrence: Any, default: str) -> Algorithm:
    """The algorithm that the argument `algorithm` or `recurrence` names, or else the default."""
    if recurrence is None:
        return as_algorithm(default if algorithm is None else algorithm)
    if algorithm is not None and algorithm != default:
        raise InputError("algorithm and recurrence both name the algorithm: give one of them.")
    return as_algorithm(make_recurrence(recurrence))


def check_round_count(n: Any) -> int:
    """Check that `n` is a single number of rounds."""
    return check_count(n, "n", maximum=MAX_ROUNDS)


def check_tolerance(tolerance: Any) -> float:
    """Check that `tolerance` is a single positive number, also once it is a float."""
    number = check_number(tolerance, "tolerance")
    if not 0 < number < 1e300 or not float(number):
        raise InputError(f"tolerance must be positive, such as 1e-3, not {format_number(number)}.")
    return float(number)


def check_work(graph: Network, signals: int, rounds: int) -> None:
    """Refuse a run that would not fit in memory, or not end."""
    require_memory(
        8 * WORKING_ARRAYS_OF_A_RUN * len(graph) * signals, "the run", "use fewer signals"
    )
    if 2 * int(graph.matrix.nnz) * signals * rounds > MAX_OPERATIONS:
        raise InputError(
            f"{rounds:,} rounds on this network would take more than {MAX_OPERATIONS:.0e} "
            "operations: set a smaller n, or use fewer signals."
        )


def node_coordinates(network: Network) -> dict[str, Any]:
    """The coordinates ``node`` and, where they are known, ``position1``, ``position2``, …."""
    coordinates = {"node": ("node", network.nodes, "node label")}
    for axis, values in enumerate(() if network.positions is None else network.positions.T, 1):
        coordinates[f"position{axis}"] = ("node", values.copy(), f"node position, axis {axis}")
    return coordinates


def network_attributes(network: Network) -> dict[str, Any]:
    """A network's name, size, weights and digest, as a dataset's attributes."""
    return {
        "network": network.name,
        "node_count": len(network),
        "edge_count": network.edge_count,
        "weights": network.weights,
        "network_sha256": network.digest,
    }


def network_in(ds: xr.Dataset) -> Network:
    """The network on which a dataset was made, if a generator gives it again."""
    name, weights, digest = (ds.attrs.get(key) for key in ("network", "weights", "network_sha256"))
    if digest and is_generator(name):
        network = make_network(str(name), weights=str(weights))
        if network.digest == digest:
            return network
    raise cannot_recompute_error(f"its network {quoted(name)}")


def cannot_recompute_error(what: str) -> InputError:
    """The refusal to recompute a dataset that lacks something."""
    return InputError(f"it does not hold {what}. Leave out --recompute.")


def algorithm_in(ds: xr.Dataset, name: str) -> Algorithm:
    """The algorithm of this name with which a dataset was made."""
    own = recurrences_in(ds)
    if name not in own and not (name in ALGORITHMS and may_hold(ds, name)):
        raise cannot_recompute_error(f"the recurrence {quoted(name)}")
    return own[name] if name in own else ALGORITHMS[name]


def scalars_in(ds: xr.Dataset, *names: str) -> dict[str, Any]:
    """The values of those of these coordinates that a dataset has."""
    return {name: ds[name].item() for name in names if name in ds.coords}


def spectrum_attributes(network: Network) -> dict[str, Any]:
    """A network's gap and spectral dimension, and enough of its spectral measure to draw."""
    distances, shares = spectral_curve(network.spectrum)
    return {
        "gap": network.gap,
        "lowest_eigenvalue": network.spectrum.bounds.lowest,
        "spectral_dimension": network.spectral_dimension,
        "power_law_factor": network.power_law.factor,
        "power_law_window": list(network.power_law.window),
        "spectrum_distances": [float(f"{value:.4g}") for value in distances],
        "spectrum_shares": [float(f"{value:.4g}") for value in shares],
    }
