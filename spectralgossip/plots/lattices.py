"""A lattice or a crystal itself: its sites, links and weights."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.lattices.crystals import Bond, reverse
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.plots.canvas import axes_or_new, label_panel, matplotlib_lock
from spectralgossip.plots.labels import number_label
from spectralgossip.plots.style import BLUES, GREY, ORANGE, apply_style
from spectralgossip.plots.typesetting import escape_text
from spectralgossip.readers.lattices import LatticeLike
from spectralgossip.readers.lattices import lattice as make_lattice

# Where a step along each axis leads on the page, by dimension. A third axis recedes obliquely.
_PROJECTIONS = {1: [[1, 0]], 2: [[1, 0], [0, 1]], 3: [[1, 0], [0, 1], [0.37, 0.26]]}
# By dimension, the cells drawn on each side of the origin: more would hide each other.
_LEAST_RADIUS = {1: 4, 2: 2, 3: 1}
# More links than this are slow to draw, and can't be told apart.
_MOST_LINKS = 20_000
# The height of a curved link, as a share of its length.
_BEND = 0.25
_SITE_STYLES = ((BLUES[2], "o"), (BLUES[1], "s"), (GREY, "^"), ("black", "D"))
_LABEL_BOX = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


@matplotlib_lock()
@fill_docstring
def lattice_graph(lattice: LatticeLike, *, ax: Axes | None = None, **style: Any) -> LineCollection:
    """Draw the sites near the origin of a lattice of up to three dimensions, and their links.

    The origin's own links are orange, and each site v that it reaches is marked with its weight
    ω(v). A link that would pass through other sites is curved. A crystal is drawn at its Cartesian
    positions, with a mark of its own for each site of the cell.

    Args:
        lattice: $lattice It may also be a `Lattice`, or a dataset that was made on one.
        ax: $ax
        **style: Properties of Matplotlib's LineCollection for the links, such as color.

    Returns:
        The links.

    Raises:
        InputError: If the lattice has more than three dimensions, or too many links to draw.

    Example:
        >>> import spectralgossip as sg
        >>> links = sg.plots.lattice_graph("triangular")
        >>> [text.get_text() for text in links.axes.texts]
        ['1/6', '1/6', '1/6', '1/6', '1/6', '1/6']
    """
    lattice = make_lattice(lattice)
    radius = _radius(lattice)
    projection = np.array(_PROJECTIONS[lattice.dim], dtype=float)
    projection = lattice.basis @ projection if lattice.sites > 1 else projection
    cells = np.array(list(itertools.product(range(-radius, radius + 1), repeat=lattice.dim)))
    places = lattice.positions @ projection
    every_link, own_links = [], []
    for source, target, offset in dict.fromkeys(map(_undirected, lattice.bonds)):
        chord = offset @ projection + places[target] - places[source]
        is_curved = source == target and np.gcd.reduce(offset) > 1
        link = places[source] + _arc(chord, _BEND if is_curved else 0)
        if source != target or any(offset):
            every_link += [
                link + cell @ projection for cell in cells[abs(cells + offset).max(1) <= radius]
            ]
        if source == 0 and (source, target, offset) in lattice.bonds:
            own_links.append(link)
        if target == 0 and reverse((source, target, offset)) in lattice.bonds:
            own_links.append(link - offset @ projection)

    ax = axes_or_new(ax)
    links = LineCollection(every_link, colors=BLUES[0], linewidths=1.2, zorder=1)
    apply_style(links, style)
    ax.add_collection(links)
    ax.add_collection(LineCollection(own_links, colors=ORANGE, linewidths=2.6, zorder=2))
    size = min(7, 28 / radius / lattice.sites**0.5)
    for place, (colour, marker) in zip(places, itertools.cycle(_SITE_STYLES)):
        ax.plot(*(cells @ projection + place).T, marker, color=colour, markersize=size, zorder=3)
    _mark_weights(ax, lattice, projection)
    _label_axes(ax, lattice)
    return links


def _radius(lattice: Lattice) -> int:
    """How many cells to draw on each side of the origin."""
    if lattice.dim not in _PROJECTIONS:
        raise InputError(f"can't draw a lattice of {lattice.dim} dimensions: give one of up to 3.")
    radius = max(_LEAST_RADIUS[lattice.dim] // min(lattice.sites, 2), *lattice.reach)
    if (2 * radius + 1) ** lattice.dim * len(lattice.bonds) > _MOST_LINKS:
        raise InputError("this filter has too many links to draw: give one of a shorter reach.")
    return radius


def _undirected(bond: Bond) -> Bond:
    """The same one of a bond and its reverse, whichever is given."""
    return max(bond, reverse(bond))


def _arc(chord: Floats, bend: float) -> Floats:
    """Points on a parabola from the origin to `chord`, whose height is `bend` times its length."""
    shares = np.linspace(0, 1, 17)[:, None]
    return shares * chord + 4 * bend * shares * (1 - shares) * np.array([-chord[1], chord[0]])


def _mark_weights(ax: Axes, lattice: Lattice, projection: Floats) -> None:
    for (source, target, offset), weight in lattice.exact_bonds.items():
        if source != 0:
            continue
        ax.annotate(
            str(weight) if weight.denominator < 100 else number_label(round(float(weight), 4)),
            tuple((offset + lattice.positions[target]) @ projection),
            xytext=(0, -8) if lattice.dim == 1 else (15, -6),
            textcoords="offset points",
            ha="center",
            va="top",
            bbox=_LABEL_BOX,
        )


def _label_axes(ax: Axes, lattice: Lattice) -> None:
    ax.set_aspect("equal")
    ax.margins(0.08)
    ax.spines[:].set_visible(False)
    ax.locator_params(integer=True)
    ax.tick_params(length=0)
    names = (
        ("site v₁", "site v₂", "v₃") if lattice.sites == 1 else ("position x", "position y", "z")
    )
    across, up = names[0] + (f"   ({names[2]} recedes)" if lattice.dim == 3 else ""), names[1]
    if lattice.dim == 1:
        ax.set(yticks=[], ylim=(-0.45, 0.1 + _BEND * lattice.reach[0]))
        across, up = across.removesuffix("₁"), ""
    label_panel(ax, escape_text(lattice.title, 45), across, up)
