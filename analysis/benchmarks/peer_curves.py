"""The log-log picture: time against n on the triangular lattice, for us and for each peer."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import peers
from lattices import TRIANGULAR, ours, require_agreement, triangular_peers
from matplotlib.figure import Figure
from timing import (
    WORKERS,
    median_seconds,
)

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "performance.png"
ROUNDS = (8, 16, 32, 64, 125, 250, 500, 1000, 2000)
GIVE_UP_AFTER = 1.2
"""Seconds. A peer that took longer is not tried on the next n, which costs eight times as much."""

Curves = dict[str, dict[int, float]]


def rows() -> Iterator[str]:
    """Write the picture, and yield the paragraphs that show it."""
    curves = measure()
    draw(curves, PICTURE)
    yield "![Time against n, for spectralgossip and its peers](images/performance.png)"
    yield peers_ahead(curves)


def measure() -> Curves:
    """Seconds by contender and n. Every result is compared with ours."""
    curves: Curves = defaultdict(dict)
    for n in ROUNDS:
        mine = ours(TRIANGULAR, n)
        expected, calls = mine(), {"spectralgossip": mine}
        for name, prepare in triangular_peers(n).items():
            if max(curves[name].values(), default=0) < GIVE_UP_AFTER:
                calls[name] = prepare()
                require_agreement(name, calls[name](), expected)
        calls["one bare irfftn"] = peers.floor(TRIANGULAR, n, WORKERS)
        # On logarithmic axes, one warm turn of the slow peers is close enough.
        times = median_seconds(*calls.values(), least_turns=1)
        for name, seconds in zip(calls, times, strict=True):
            curves[name][n] = seconds
    return curves


def peers_ahead(curves: Curves) -> str:
    """A sentence on the n at which each peer is faster than we are."""
    mine = curves["spectralgossip"]
    wins = {
        name: [n for n, seconds in curves[name].items() if seconds < mine[n]]
        for name in triangular_peers(0)
    }
    listed = "; ".join(f"{name} up to n = {max(won)}" for name, won in wins.items() if won)
    return f"At small n a peer wins: {listed}." if listed else "No peer wins at any n tried."


def draw(curves: Curves, path: Path) -> None:
    """Write the picture."""
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    ax = figure.subplots()
    for (name, curve), marker in zip(curves.items(), "s^vDo.", strict=True):
        style = {
            "spectralgossip": {"color": "black", "linewidth": 2.5},
            "one bare irfftn": {"color": "grey", "linestyle": ":"},
        }.get(name, {})
        ax.loglog(list(curve), list(curve.values()), marker=marker, label=name, **style)
    ax.set(
        xlabel="rounds, n", ylabel="seconds", title="One Jacobi iterate on the triangular lattice"
    )
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)
