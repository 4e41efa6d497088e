"""What the command `compare` adds when other weights, or `fitted-exact`, would do much better."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from spectralgossip.algorithms.polynomial.chebyshev import chebyshev_rounds
from spectralgossip.algorithms.polynomial.fitted import FITTED
from spectralgossip.algorithms.polynomial.fitted_exact import FITTED_EXACT, predicted_rounds
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.spectral_lines import SpectralLines

if TYPE_CHECKING:
    import xarray as xr

# The predictions are rough, so advice is given only where it should save this factor in rounds.
_MUCH_BETTER = 1.6
# A hub has more than this many times the mean degree.
_HUB = 2
# Beyond this many operations, the count of distinct eigenvalues stands in for a prediction.
_MOST_WORK = 2 * 10**7


def advice(network: Network, ds: xr.Dataset) -> list[str]:
    """Sentences on what would take far fewer rounds than `fitted`. They cost no further run."""
    is_perfect = ds.attrs["faults"] == "none" and ds.attrs["clock"] == "rounds"
    if not is_perfect or network.is_directed or network.phases:
        return []
    tolerance = float(ds.tolerance.min())
    counts = ds.rounds.sel({"tolerance": tolerance})
    bound = chebyshev_rounds(network.spectrum.bounds, tolerance)
    counted = float(counts.reindex(algorithm=[FITTED.name]).max())
    fitted_rounds = bound if math.isnan(counted) else counted
    options = {}
    if _has_hubs(network):
        degree_bounds = network.reweighted("degree").spectrum.bounds
        options["The network has hubs: with --weights degree, fitted"] = math.ceil(
            fitted_rounds * chebyshev_rounds(degree_bounds, tolerance) / bound
        )
    if FITTED_EXACT.name not in ds.algorithm and network.spectrum.cheap_eigenvalues is not None:
        lines = SpectralLines.of_eigenvalues(network.spectrum.cheap_eigenvalues)
        rounds = distinct = len(lines.distances)
        if distinct * min(distinct, fitted_rounds) <= _MOST_WORK:
            rounds = predicted_rounds(lines, network.spectrum, tolerance)
        options["On perfect links, the algorithm fitted-exact"] = rounds
    sentences = [
        f"{option} should reach {tolerance:g} in about {rounds:,} rounds."
        for option, rounds in options.items()
        if is_much_better(rounds, fitted_rounds)
    ]
    return [*sentences, ""] if sentences else []


def is_much_better(rounds: float, usual_rounds: float) -> bool:
    """Whether so few rounds, in the place of the usual ones, are worth a sentence."""
    return max(_MUCH_BETTER * rounds, rounds + 2) <= usual_rounds


def _has_hubs(network: Network) -> bool:
    degrees = network.adjacency.sum(axis=1)
    return network.weights != "degree" and bool(degrees.max() > _HUB * degrees.mean())
