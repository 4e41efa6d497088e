"""The coordinates and attributes that describe a network in a dataset."""

from collections.abc import Iterable
from typing import Any

from ..networks.algorithms import Method, Setting
from ..networks.dimension import spectral_curve
from ..networks.graphs import Network
from ..networks.iteration import Conditions

ERROR_NAME = "root mean square deviation from the mean, relative to its value at n = 0"


def node_coordinates(network: Network) -> dict[str, Any]:
    """``node`` and, where they are known, ``position1``, ``position2``, …."""
    coordinates = {"node": ("node", network.nodes, "node label")}
    for axis, values in enumerate(() if network.positions is None else network.positions.T, 1):
        coordinates[f"position{axis}"] = ("node", values.copy(), f"node position, axis {axis}")
    return coordinates


def jacobi_coordinates(setting: Setting, methods: Iterable[Method]) -> dict[str, float]:
    """The scalars ``alpha`` and ``beta``, if an algorithm used them."""
    is_used = any(method.uses_alpha for method in methods)
    return {"alpha": setting.alpha, "beta": setting.beta} if is_used else {}


def network_attributes(network: Network) -> dict[str, Any]:
    """Its name, size and weights."""
    return {
        "network": network.name,
        "node_count": len(network),
        "edge_count": network.edge_count,
        "weights": network.weights,
    }


def spectrum_attributes(network: Network) -> dict[str, Any]:
    """Its gap and spectral dimension, and enough of its spectral measure to draw."""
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


def condition_attributes(conditions: Conditions) -> dict[str, Any]:
    """``link_failure``, ``seed`` and, if there is one, ``restart``."""
    return {name: value for name, value in conditions._asdict().items() if value is not None}
