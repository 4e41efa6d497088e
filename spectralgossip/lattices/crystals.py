"""Crystals, which have several sites in a cell: their bonds, and where their sites lie.

A bond (a, b, o) joins the site a of every cell v to the site b of the cell v + o. A filter ω is
the crystal of one site, with the bonds (0, 0, v).
"""

import operator
from collections import defaultdict
from collections.abc import Collection, Mapping
from fractions import Fraction

import numpy as np

from spectralgossip._base.arguments import check_count, format_number
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.lattices.correctors import PeriodicGraph
from spectralgossip.lattices.filters import (
    NOISE,
    Offset,
    check_filter_size,
    check_offset,
    check_same_dimension,
    check_weight,
    format_offset,
    mirrored,
    over_common_denominator,
    second_moments,
    subgroup_index,
)

Bond = tuple[int, int, Offset]
Bonds = Mapping[Bond, Fraction]
Point = tuple[Fraction, ...]

MAX_SITES = 256
"""The most sites in a cell."""

# A position is tried as a fraction with a denominator up to this. Floats tell all such apart.
_POSITION_DENOMINATOR = 10**6
# A weight within rounding noise of a fraction with a denominator up to this becomes that fraction.
_WEIGHT_DENOMINATOR = 10**4
# Solves for the positions. Each after the first corrects the one before from its exact residual.
_REFINEMENTS = 3
# A row that falls short of 1 by up to this probably has weights rounded to three decimals or more.
_ROUNDED_REST = Fraction(1, 1000)

_LIEB: list[Bond] = [(0, 1, (0, 0)), (0, 1, (-1, 0)), (0, 2, (0, 0)), (0, 2, (0, -1))]
NAMED_CRYSTALS: dict[str, tuple[Fraction, list[Bond]]] = {
    "honeycomb": (Fraction(1, 3), [(0, 1, o) for o in ((0, 0), (-1, 0), (0, -1))]),
    "kagome": (Fraction(1, 4), [*_LIEB, (1, 2, (0, 0)), (1, 2, (1, -1))]),
    "lieb": (Fraction(1, 4), _LIEB),
    "diamond": (
        Fraction(1, 4),
        [(0, 1, o) for o in ((0, 0, 0), (-1, 0, 0), (0, -1, 0), (0, 0, -1))],
    ),
}
"""The weight of each bond, and the bonds."""


def is_bond(key: object) -> bool:
    """Whether a key is meant as a bond and not as an offset: it ends in an offset of its own."""
    return isinstance(key, tuple | list) and any(isinstance(each, tuple | list) for each in key)


def reverse(bond: Bond) -> Bond:
    """The same bond, seen from its other end."""
    return bond[1], bond[0], mirrored(bond[2])


def one_way(bonds: Collection[Bond]) -> list[Bond]:
    """Each bond between two sites once: towards the later site of the cell, or the later cell."""
    return [(a, b, o) for a, b, o in bonds if a < b or (a == b and o > mirrored(o))]


def format_bond(bond: Bond) -> str:
    """A bond as it stands in a crystal's text, such as ``0-1@-1,0``."""
    return f"{bond[0]}-{bond[1]}@{format_offset(bond[2])}"


def count_sites(bonds: Collection[Bond]) -> int:
    """The number of sites in a cell."""
    return 1 + max(max(a, b) for a, b, _ in bonds)


def add_bond(bonds: dict[Bond, Fraction], key: object, value: object) -> None:
    """Check one bond and its weight, and add it both ways to those gathered so far."""
    if not (isinstance(key, tuple | list) and len(key) == 3 and isinstance(key[2], tuple | list)):
        raise InputError(
            f"{quoted(key)} is not a bond: write each as (from, to, offset), where the offset is a "
            "tuple, as in (0, 1, (-1, 0)) or (0, 1, (-1,))."
        )
    a, b = (check_count(site, "the number of a site", 0, MAX_SITES - 1) for site in key[:2])
    bond = (a, b, check_offset(key[2]))
    check_same_dimension(next(iter(bonds), bond)[2], bond[2])
    weight = check_weight(value, f"the weight of the bond {format_bond(bond)}")
    # A spreadsheet's 0.333333333333333 is 1/3, or else three of them would lose mass.
    if abs((simple := weight.limit_denominator(_WEIGHT_DENOMINATOR)) - weight) <= NOISE * weight:
        weight = simple
    earlier = bonds.setdefault(bond, weight)
    if abs(earlier - weight) > NOISE * weight:
        raise InputError(
            f"the bond {format_bond(bond)} is given twice, with the weights "
            f"{format_number(earlier)} and {format_number(weight)}: a bond works both ways with "
            "one weight, so give it once."
        )
    bonds[reverse(bond)] = earlier


def check_bonds(entries: Collection[tuple[object, object]]) -> Bonds:
    """Every positive entry of W, sorted, from (bond, weight) pairs. The diagonal fills each row.

    >>> for bond, weight in check_bonds([((0, 1, (0,)), 0.5), ((0, 1, (-1,)), "1/2")]).items():
    ...     print(format_bond(bond), weight)
    0-1@-1 1/2
    0-1@0 1/2
    1-0@0 1/2
    1-0@1 1/2
    """
    check_filter_size(len(entries))
    given: dict[Bond, Fraction] = {}
    for key, value in entries:
        add_bond(given, key, value)
    over_common_denominator(given)
    sites, here = count_sites(given), (0,) * len(next(iter(given))[2])
    rows = [Fraction(0)] * sites
    for (a, _, _), weight in given.items():
        rows[a] += weight
    for site, total in enumerate(rows):
        if total - 1 > NOISE:
            raise InputError(
                f"the row of site {site} sums to {format_number(total)}, which is above 1: lower "
                "the weights of its bonds. Each counts at both its ends, and fractions such as "
                "1/6 are exact."
            )
        rest = given.get((site, site, here), 0) + 1 - total
        given[site, site, here] = rest if rest > NOISE else Fraction(0)
    bonds = {bond: given[bond] for bond in sorted(given) if given[bond]}
    if sites > 1:
        _check_connected(bonds, sites)
    return bonds


def rounded_row(given: Bonds) -> int | None:
    """The first site whose weights fall short of 1 by a mere rounding error, or None.

    `given` has each bond both ways. Such a site keeps the rest of its mass, and so a crystal that
    was meant to be bipartite no longer is.
    """
    rests: dict[int, Fraction] = defaultdict(lambda: Fraction(1))
    for (a, _, _), weight in given.items():
        rests[a] -= weight
    return next((site for site, rest in rests.items() if NOISE < rest <= _ROUNDED_REST), None)


def _check_connected(bonds: Bonds, sites: int) -> None:
    reached = _spanning_tree(bonds)
    if unreached := set(range(sites)) - reached.keys():
        raise InputError(
            "the crystal is disconnected: no path of bonds leads from site 0 to site "
            f"{min(unreached)}. Add a bond, and number the sites 0, 1, … without gaps."
        )
    if (index := cell_index(bonds)) != 1:
        pieces = f"{index} copies that interlace" if index else "infinitely many pieces"
        raise InputError(
            f"the crystal is disconnected: it falls into {pieces}, as its bonds don't lead from "
            "a site to the same site of every other cell. Add bonds that do."
        )


def _spanning_tree(bonds: Bonds) -> dict[int, Offset]:
    """For each site that site 0 reaches, the cell at the end of a path and the path's length."""
    leaving = defaultdict(list)
    for a, b, offset in bonds:
        leaving[a].append((b, (*offset, 1)))
    ends, queue = {0: (0,) * (len(next(iter(bonds))[2]) + 1)}, [0]
    for a in queue:
        for b, step in leaving[a]:
            if b not in ends:
                ends[b] = tuple(map(operator.add, ends[a], step))
                queue.append(b)
    return ends


def _cycle_basis(bonds: Bonds) -> list[Offset]:
    """The (cell, length) of walks from a site to a copy of it. They generate all such walks."""
    ends = _spanning_tree(bonds)
    return [
        tuple(x + step - y for x, step, y in zip(ends[a], (*offset, 1), ends[b], strict=True))
        for a, b, offset in bonds
    ]


def cell_index(bonds: Bonds, *, timed: bool = False) -> int:
    """The index in Z^d of the subgroup of cells in which a walk can return to its own site.

    If `timed`, it is that of the pairs (cell, time) in Z^(d+1), which is the period times as large.
    """
    loops = [loop if timed else loop[:-1] for loop in _cycle_basis(bonds)]
    return subgroup_index(loops, len(loops[0]))


def harmonic_positions(bonds: Bonds) -> list[Point]:
    """The p_a, in cells and with p_0 = 0, that put each site at the mean of its neighbours.

    They are exact if they are simple fractions, and otherwise correct to rounding.
    """
    sites, dim = count_sites(bonds), len(next(iter(bonds))[2])
    positions = np.zeros((sites, dim))
    if sites == 1:
        return [(Fraction(0),) * dim]
    graph, laplacian = _exact_graph(bonds), np.zeros((sites, sites))
    for (a, b, _), weight in bonds.items():
        if a != b:
            laplacian[a, a] += float(weight)
            laplacian[a, b] -= float(weight)
    for _ in range(_REFINEMENTS):
        simple = [
            tuple(Fraction(x).limit_denominator(_POSITION_DENOMINATOR) for x in row)
            for row in positions.tolist()
        ]
        drifts = graph.drifts(np.array(simple, dtype=object))
        if not drifts.any():
            return simple
        positions = np.array(simple, dtype=float)
        try:
            positions[1:] += np.linalg.solve(laplacian[1:, 1:], drifts[1:].astype(float))
        except np.linalg.LinAlgError:
            raise InputError(
                "the crystal is disconnected but for bonds that are lost to rounding: give its "
                "weakest bonds more weight."
            ) from None
    return [tuple(map(Fraction, row)) for row in positions.tolist()]


def covariance_of(bonds: Bonds, positions: list[Point]) -> tuple[Point, ...]:
    """Q, the mean over the sites of Σ w δ δᵀ over their bonds."""
    if len(positions) == 1:
        return second_moments({offset: weight for (_, _, offset), weight in bonds.items()})
    return tuple(map(tuple, _exact_graph(bonds).covariance(np.array(positions, dtype=object))))


def _exact_graph(bonds: Bonds) -> PeriodicGraph:
    once = one_way(bonds)
    sources, targets, offsets = map(np.array, zip(*once, strict=True))
    weights = np.array([bonds[bond] for bond in once], dtype=object)
    return PeriodicGraph(count_sites(bonds), sources, targets, weights, offsets.astype(object))
