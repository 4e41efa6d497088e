"""The lattices that have a name."""

import functools
import itertools
from fractions import Fraction

from ..inputs.exceptions import unknown_name
from ..inputs.limits import MAX_DIMENSION
from ..inputs.parameters import check_count
from .filters import Lattice
from .moments import Offset

_LAZY = "lazy-"
_GRID = "grid:"


def _nearest_neighbours(dim: int) -> list[Offset]:
    return [
        tuple(sign * (axis == moved) for axis in range(dim))
        for moved in range(dim)
        for sign in (1, -1)
    ]


_NEIGHBOURS: dict[str, list[Offset]] = {
    "line": _nearest_neighbours(1),
    "square": _nearest_neighbours(2),
    "cubic": _nearest_neighbours(3),
    "triangular": [*_nearest_neighbours(2), (1, 1), (-1, -1)],
    "king": [offset for offset in itertools.product((-1, 0, 1), repeat=2) if any(offset)],
}

NAMES = tuple(prefix + name for prefix in ("", _LAZY) for name in (*_NEIGHBOURS, f"{_GRID}D"))
"""Every name, with D standing for a dimension."""


def is_name(text: str) -> bool:
    """Whether the text has the form of a name, in any case.

    >>> is_name("Lazy-Square"), is_name("grid:4"), is_name("filter.csv")
    (True, True, False)
    """
    base = text.strip().lower().removeprefix(_LAZY)
    return base in _NEIGHBOURS or base.startswith(_GRID)


@functools.lru_cache(maxsize=64)
def named_lattice(text: str) -> Lattice:
    """Equal weights on the named neighbours. ``lazy-`` keeps half the weight at the origin.

    >>> named_lattice("lazy-line").weights
    mappingproxy({(-1,): 0.25, (0,): 0.5, (1,): 0.25})
    """
    if not is_name(text):
        raise unknown_name("lattice", text, NAMES)
    name = text.strip().lower()
    prefix = _LAZY if name.startswith(_LAZY) else ""
    base, neighbours = _neighbours(name.removeprefix(prefix))
    at_origin = Fraction(1, 2) if prefix else Fraction(0)
    weights = dict.fromkeys(neighbours, (1 - at_origin) / len(neighbours))
    weights[(0,) * len(neighbours[0])] = at_origin
    return Lattice(weights, name=prefix + base)


def _neighbours(base: str) -> tuple[str, list[Offset]]:
    """The name in its standard spelling, and its offsets."""
    if base in _NEIGHBOURS:
        return base, _NEIGHBOURS[base]
    dim = check_count(base.removeprefix(_GRID), "the dimension D of grid:D", 1, MAX_DIMENSION)
    return f"{_GRID}{dim}", _nearest_neighbours(dim)
