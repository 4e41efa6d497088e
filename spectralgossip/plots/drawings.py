"""A lattice as a graph: the sites around the origin, and the links that the filter makes."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from spectralgossip.inputs.arrays import Floats, Integers
from spectralgossip.inputs.exceptions import InputError
from spectralgossip.lattices.filters import Lattice
from spectralgossip.lattices.specs import lattice as make_lattice
from spectralgossip.plots.style import BLUES, ORANGE, axes_or_new, literal, number_label

# The page's coordinates of each axis, by dimension. A third axis recedes obliquely.
_PROJECTIONS = {1: [[1, 0]], 2: [[1, 0], [0, 1]], 3: [[1, 0], [0, 1], [0.37, 0.26]]}
_LEAST_RADIUS = {1: 4, 2: 2, 3: 1}
_MOST_LINKS = 20_000
_BEND = 0.25
_LABEL_BOX = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


def lattice_graph(lattice: Any, *, ax: Axes | None = None) -> LineCollection:
    """Draw the sites near the origin of a lattice of up to three dimensions, and their links.

    The origin's own links are orange, and each site v that it reaches is marked with ω(v). A link
    that would pass through other sites is curved. `lattice` is anything that `sg.lattice` takes.

    >>> import spectralgossip as sg
    >>> links = sg.plots.lattice_graph("triangular")
    >>> [text.get_text() for text in links.axes.texts]
    ['1/6', '1/6', '1/6', '1/6', '1/6', '1/6']
    """
    lattice = make_lattice(lattice)
    radius = _radius(lattice)
    projection = np.array(_PROJECTIONS[lattice.dim], dtype=float)
    sites = np.array(list(itertools.product(range(-radius, radius + 1), repeat=lattice.dim)))
    steps = lattice.offsets[lattice.offsets.any(axis=1)]
    every_link = [
        _link(site, step, projection)
        for step in np.unique([max(tuple(step), tuple(-step)) for step in steps], axis=0)
        for site in sites[np.abs(sites + step).max(axis=1) <= radius]
    ]
    own_links = [_link(0 * step, step, projection) for step in steps]

    ax = axes_or_new(ax)
    links = LineCollection(every_link, colors=BLUES[0], linewidths=1.2, zorder=1)
    ax.add_collection(links)
    ax.add_collection(LineCollection(own_links, colors=ORANGE, linewidths=2.6, zorder=2))
    ax.plot(*(sites @ projection).T, "o", color=BLUES[2], markersize=min(7, 28 / radius), zorder=3)
    _mark_weights(ax, lattice, projection)
    _label_axes(ax, lattice)
    return links


def _radius(lattice: Lattice) -> int:
    if lattice.dim not in _PROJECTIONS:
        raise InputError(f"can't draw a lattice of {lattice.dim} dimensions: give one of up to 3.")
    radius = max(_LEAST_RADIUS[lattice.dim], *lattice.reach)
    if (2 * radius + 1) ** lattice.dim * len(lattice.offsets) > _MOST_LINKS:
        raise InputError("this filter has too many links to draw: give one of a shorter reach.")
    return radius


def _link(site: Integers, step: Integers, projection: Floats) -> Floats:
    """Points along a link. It is the same curve from either end."""
    chord, shares = step @ projection, np.linspace(0, 1, 17)[:, None]
    bend = _BEND * (np.gcd.reduce(step) > 1) * (1 if tuple(step) > tuple(-step) else -1)
    bulge = 4 * bend * shares * (1 - shares) * np.array([-chord[1], chord[0]])
    return site @ projection + shares * chord + bulge


def _mark_weights(ax: Axes, lattice: Lattice, projection: Floats) -> None:
    for offset, weight in lattice.exact_weights.items():
        ax.annotate(
            str(weight) if weight.denominator < 100 else number_label(round(float(weight), 4)),
            tuple(np.array(offset) @ projection),
            xytext=(0, -8) if lattice.dim == 1 else (15, -6),
            textcoords="offset points",
            ha="center",
            va="top",
            bbox=_LABEL_BOX,
        )


def _label_axes(ax: Axes, lattice: Lattice) -> None:
    ax.set_title(literal(lattice.spec, 45), fontsize="medium")
    ax.set_aspect("equal")
    ax.margins(0.08)
    ax.spines[:].set_visible(False)
    ax.locator_params(integer=True)
    ax.tick_params(length=0)
    if lattice.dim == 1:
        ax.set(xlabel="site v", yticks=[], ylim=(-0.45, 0.1 + _BEND * lattice.reach[0]))
    else:
        depth = "   (v₃ recedes)" if lattice.dim == 3 else ""
        ax.set(xlabel=f"site v₁{depth}", ylabel="site v₂")
