"""`lattice`: from a name, a filter's text, a file, a stencil or a dataset to the `Lattice`."""

import functools
import itertools
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arguments import Number, check_count
from spectralgossip._base.errors import InputError, quoted, unknown_name_error, warn
from spectralgossip._base.limits import MAX_DIMENSION, MAX_FILTER_BYTES, MAX_NAME_LENGTH
from spectralgossip._base.numbers import TO_ASCII, parse_number
from spectralgossip._base.paths import PathLike, check_path, quoted_path
from spectralgossip._base.resources import format_bytes
from spectralgossip.lattices.crystals import NAMED_CRYSTALS, add_bond, rounded_row
from spectralgossip.lattices.filters import (
    Offset,
    add_weight,
    check_filter_size,
)
from spectralgossip.lattices.lattice import Lattice, build_lattice, renamed
from spectralgossip.lattices.names import names_in, texts_in
from spectralgossip.readers.guessing.filter_columns import (
    COLUMNS_ADVICE,
    end_columns,
    is_filter_header,
    named_columns,
    unnamed_columns,
)
from spectralgossip.readers.guessing.table_layout import Row, is_comment, normalised_names
from spectralgossip.readers.tables import TextTable, parse_table
from spectralgossip.readers.text import read_text


class _Labelled(Protocol):
    """A Dataset or a DataArray, told by its coordinates so that xarray need not be imported."""

    @property
    def coords(self) -> Mapping[Any, Any]: ...


class _Tabular(Protocol):
    """A DataFrame."""

    @property
    def columns(self) -> Iterable[object]: ...


LatticeLike: TypeAlias = (
    Lattice
    | PathLike
    | Mapping[Any, Number | Sequence[Number] | NDArray[Any]]
    | NDArray[Any]
    | Sequence[Any]
    | _Labelled
    | _Tabular
)
"""Whatever `lattice` takes."""

_LAZY = "lazy-"
_GRID = "grid:"
# The first offset of a filter's text, or the first bond of a crystal's, up to its colon.
_FIRST_ENTRY = re.compile(r"(?:\s*[0-9][-0-9 ]*@)?[\s(]*[+-]?\.?[0-9][-+0-9eE.,\s)]*:")
_BOND = re.compile(r"([0-9]+)-([0-9]+)@\(?(.+?),?\)?")
# Two entries, which are too many for a name such as "1:2 mixture".
_TWO_ENTRIES = re.compile(r"[0-9)] ?: ?[0-9.][^:]*[ ;\n][^:]*[0-9)] ?: ?[0-9.]")
_PADDING = re.compile(r" (?=[,:/)@])|(?<=[,:/(@]) ")
# A comma between entries, as in "1:1/2, -1:1/2": it follows a weight and precedes a space.
_COMMA_AFTER_WEIGHT = re.compile(r"(: ?[^ ,:]+), ")


def lattice(spec: LatticeLike, *, name: str | None = None) -> Lattice:
    """The averaging filter ω on Z^d, or the crystal, that `spec` describes.

    `spec` is one of:

    - a name: ``line``, ``square``, ``cubic``, ``grid:D``, ``triangular`` or ``king``, with
      ``lazy-`` before it to keep half the weight at the origin;
    - a filter's text, such as ``"1,0:1/4 -1,0:1/4 0,1:1/4 0,-1:1/4"``, which may start with a
      name for it, as in ``"skew = -1:2/3 2:1/3"``;
    - a table with the columns ``v1, …, vd, weight``: a file, a DataFrame or a mapping of columns;
    - a mapping ``{offset: weight}``;
    - a stencil: an array or nested list with odd sides, in which ω(v) stands at the index
      centre + v, so that it is the picture of one round of gossip from a unit mass;
    - a Dataset or DataArray from this package, or a `Lattice`.

    A round of simple gossip is x ← ω * x. The weights must be non-negative with Σ ω(v) = 1 and
    Σ ω(v) v = 0, and the covariance Q = Σ ω(v) v vᵀ must not be singular, as in Berthier and Li,
    "Acceleration of Gossip Algorithms through the Euler–Poisson–Darboux Equation". Rounded
    weights, such as 0.1667 six times, are normalised with a warning.

    A *crystal* has several sites in each cell, numbered from 0. It is given by a name
    (``honeycomb``, ``kagome``, ``lieb`` or ``diamond``, also with ``lazy-``), or by its bonds from
    a site a to the site b of the cell at an offset:

    - a mapping ``{(a, b, offset): weight}``, in which each offset is a tuple;
    - text such as ``"0-1@0,0:1/3 0-1@-1,0:1/3 0-1@0,-1:1/3"``;
    - a table with the columns ``from, to, v1, …, vd, weight``.

    A bond works both ways, and may be given once or both ways. A site keeps what its bonds leave
    of 1. The crystal must be connected, and may have up to 256 sites in a cell.

    Args:
        spec: The filter or the crystal, in one of the forms above.
        name: What titles and tables call the lattice. It replaces any name that `spec` has.

    Returns:
        The `Lattice`, whose weights are exact fractions. Every study on a lattice takes it.

    Raises:
        InputError: If the name is unknown, the file or the text can't be read, or the weights
            break one of the conditions above.

    Example:
        >>> lattice("triangular")
        <Lattice 'triangular': 2-D, 6 offsets, symmetric, period 1>
        >>> lattice({-1: 2 / 3, 2: 1 / 3})
        <Lattice '-1:2/3 2:1/3': 1-D, 2 offsets, asymmetric, period 3>
        >>> lattice([0, 2 / 3, 0, 0, 1 / 3], name="skew")
        <Lattice 'skew': 1-D, 2 offsets, asymmetric, period 3>
        >>> lattice("-1:1/2 1:1/2") == lattice("line")
        True
        >>> lattice({(0, 1, (0,)): 1 / 2, (0, 1, (-1,)): 1 / 4})
        <Lattice '0-1@-1:1/4 0-1@0:1/2': 1-D, 2 sites, 2 bonds, symmetric, period 1>
    """
    found = _from_spec(spec)
    return found if name is None else renamed(found, name)


def _from_spec(spec: Any) -> Lattice:
    if isinstance(spec, Lattice):
        return spec
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and _names_a_file(spec)):
        return read_filter(spec)
    if isinstance(spec, str):
        return _from_text(spec)
    if isinstance(spec, list | tuple) or (isinstance(spec, np.ndarray) and spec.ndim):
        return _from_stencil(spec)
    if isinstance(getattr(spec, "coords", None), Mapping):
        return _from_dataset(spec.coords)
    if hasattr(spec, "columns") or (
        isinstance(spec, Mapping) and is_filter_header(_column_names(spec))
    ):
        return _from_columns(spec)
    if isinstance(spec, Mapping):
        return Lattice(spec)
    raise InputError(
        f"{quoted(spec)} is not a lattice: give a name such as 'square', a filter's text or "
        "file, an {offset: weight} mapping, a NumPy stencil, or a dataset from this package."
    )


def _names_a_file(text: str) -> bool:
    """Whether the text means a file: it is no lattice, and it exists or looks like a path."""
    if not text or is_name(text):
        return False
    if is_filter_text(text):
        # A path such as "runs/lattice=line" reads like a named filter.
        return "=" in text and os.path.isfile(text)  # noqa: PTH113 (never raises)
    looks_like_a_path = ":" not in text[2:] and any(mark in text for mark in "./\\")
    return looks_like_a_path or os.path.isfile(check_path(text))  # noqa: PTH113 (never raises)


def _from_text(text: str) -> Lattice:
    return parse_filter(text) if is_filter_text(text) or "@" in text else named_lattice(text)


def _nearest_neighbours(dim: int) -> list[Offset]:
    """The offsets ±e_1, …, ±e_d."""
    return [
        tuple(sign if axis == moved else 0 for axis in range(dim))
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

_NAMES = (*_NEIGHBOURS, f"{_GRID}D", *NAMED_CRYSTALS)
_NAMES_WITH_LAZY = tuple(prefix + name for prefix in ("", _LAZY) for name in _NAMES)


def is_name(text: str) -> bool:
    """Whether the text has the form of a built-in lattice's name, in any case."""
    base = text.strip().lower().removeprefix(_LAZY)
    return base in _NEIGHBOURS or base in NAMED_CRYSTALS or base.startswith(_GRID)


@functools.lru_cache(maxsize=64)
def named_lattice(text: str) -> Lattice:
    """Equal weights on the named neighbours. ``lazy-`` keeps half the weight at the origin."""
    if not is_name(text):
        raise unknown_name_error("lattice", text, _NAMES_WITH_LAZY)
    name = text.strip().lower()
    prefix = _LAZY if name.startswith(_LAZY) else ""
    base = name.removeprefix(prefix)
    if base in NAMED_CRYSTALS:
        weight, bonds = NAMED_CRYSTALS[base]
        crystal = Lattice(dict.fromkeys(bonds, weight / 2 if prefix else weight))
        return build_lattice(dict(crystal.exact_bonds), name, None)
    if base in _NEIGHBOURS:
        neighbours = _NEIGHBOURS[base]
    else:
        dim = check_count(base.removeprefix(_GRID), "the dimension D of grid:D", 1, MAX_DIMENSION)
        base, neighbours = f"{_GRID}{dim}", _nearest_neighbours(dim)
    at_origin = Fraction(1, 2) if prefix else Fraction(0)
    weights = dict.fromkeys(neighbours, (1 - at_origin) / len(neighbours))
    weights[(0,) * len(neighbours[0])] = at_origin
    return build_lattice(dict(Lattice(weights).exact_bonds), prefix + base, None)


def is_filter_text(text: str) -> bool:
    """Whether the text starts with an offset and a colon, or gives a name to a lattice."""
    _, equals, body = text.rpartition("=")
    # The first entry is short, and the whole text may have megabytes.
    starts = (part[:500].translate(TO_ASCII) for part in (text, body))
    return any(map(_FIRST_ENTRY.match, starts)) or bool(equals and is_name(body))


def parse_filter(text: str) -> Lattice:
    """The lattice of a filter's text, with the name that may stand before an equals sign."""
    if len(text) > MAX_FILTER_BYTES:
        raise InputError(
            f"the filter's text is longer than {format_bytes(MAX_FILTER_BYTES)}: use fewer "
            "offsets, or shorter weights."
        )
    name, equals, body = text.rpartition("=")
    if equals and (is_name(body) or is_filter_text(body)):
        if _TWO_ENTRIES.search(name[:MAX_NAME_LENGTH]):
            raise InputError(
                f"the text holds more than one filter, starting with {quoted(name)}: give each "
                "as a lattice of its own."
            )
        return renamed(_from_text(body), name)
    check_filter_size(text.count(":"))
    spaced = " ".join(text.replace(";", " ").split()) + " "
    entries = _PADDING.sub("", _COMMA_AFTER_WEIGHT.sub(r"\1 ", spaced)).split()
    return Lattice(list(map(_split_bond if "@" in text else _split_entry, entries)))


def _split_bond(entry: str) -> tuple[object, str]:
    bond, _, weight = entry.partition(":")
    if not (match := _BOND.fullmatch(bond.translate(TO_ASCII))) or not weight or ":" in weight:
        raise InputError(
            f"the crystal has the entry {quoted(entry)}: write each as from-to@offset:weight, with "
            "numbers for the sites, as in '0-1@0,0:1/3 0-1@-1,0:1/3 0-1@0,-1:1/3'."
        )
    return (match[1], match[2], match[3].split(",")), weight


def _split_entry(entry: str) -> tuple[object, str]:
    offset, _, weight = entry.partition(":")
    if not offset or not weight or ":" in weight:
        raise InputError(
            f"the filter has the entry {quoted(entry)}: write each as offset:weight, with spaces "
            "between them, as in '1,0:1/4 -1,0:1/4 0,1:1/4 0,-1:1/4'."
        )
    return offset, weight


def read_filter(path: PathLike) -> Lattice:
    """The lattice in a filter file. Without a header, the last column is the weight."""
    text, source = read_text(path, max_bytes=MAX_FILTER_BYTES), quoted_path(path)
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    if is_filter_text(" ".join(lines)) and all(map(is_filter_text, lines[1:])):
        return parse_filter("\n".join(lines))
    return _from_table(parse_table(text, source, is_filter_header))


def _column_names(titles: Iterable[object]) -> Row:
    return normalised_names(title for title in titles if isinstance(title, str))


def _from_columns(columns: Any) -> Lattice:
    """From a DataFrame, or a mapping of columns. Its lines are counted from the first row."""
    if any(getattr(getattr(columns, "index", None), "names", ())):
        columns = columns.reset_index()
    titles = list(getattr(columns, "columns", columns))
    if not is_filter_header(_column_names(titles)):
        raise InputError(
            f"the table has the columns {quoted(titles)}: {COLUMNS_ADVICE}. For a stencil, pass "
            "a plain array."
        )
    cells = [np.asarray(columns[title], dtype=object) for title in titles]
    if any(each.shape != (cells[0].size,) or not each.size for each in cells):
        raise InputError("the table's columns must have different names, and one length above 0.")
    check_filter_size(cells[0].size)
    rows = [tuple(map(str, row)) for row in zip(*cells, strict=True)]
    lines = np.arange(1, len(rows) + 1)
    return _from_table(TextTable("the table", ",", tuple(map(str, titles)), rows, lines, {}))


def _from_table(table: TextTable) -> Lattice:
    weights = _table_weights(table)
    try:
        found = Lattice(weights)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    if found.sites > 1 and (site := rounded_row(weights)) is not None:
        warn(
            f"{table.source}: the row of site {site} falls just short of 1, as rounded weights do, "
            "and the site keeps the rest. Write fractions such as 1/3 to be exact."
        )
    return found


def _table_weights(table: TextTable) -> dict[Any, Fraction]:
    """The weights of a filter's offsets, or of a crystal's bonds."""
    check_filter_size(len(table.rows))
    ends = end_columns(table)
    positions = named_columns(table, ends) if table.header else unnamed_columns(table)
    columns = [table.number_column(position) for position in positions]
    weights: dict[Any, Fraction] = {}
    for index, (*key, weight) in enumerate(zip(*columns, strict=True)):
        try:
            if ends:
                add_bond(weights, (key[0], key[1], key[2:]), _parse_weight(weight))
            else:
                add_weight(weights, key, _parse_weight(weight))
        except InputError as error:
            raise InputError(f"{table.where(index)}: {error}") from None
    return weights


def _parse_weight(cell: str) -> Fraction:
    return parse_number(cell.removesuffix("%"), "the weight") / (100 if cell.endswith("%") else 1)


def _from_stencil(stencil: Any) -> Lattice:
    """The lattice whose weight at v is the entry at the centre plus v."""
    if np.ma.is_masked(stencil):
        raise InputError("the stencil has masked entries: fill them first, with 0 for no weight.")
    try:
        array = np.asarray(stencil)
    except ValueError:
        raise InputError(
            "the stencil's rows differ in length: pad them with zeros, or give an "
            "{offset: weight} mapping."
        ) from None
    if array.dtype.kind in "US" and isinstance(stencil, list | tuple):
        # Among text such as "1/3", NumPy would turn the numbers into text too.
        array = np.array(stencil, dtype=object)
    if not all(side % 2 for side in array.shape):
        raise InputError(
            f"the stencil has the shape {array.shape}, and so no centre: pad it with zeros until "
            "every side is odd, or give an {offset: weight} mapping."
        )
    is_used = array != 0
    check_filter_size(int(np.count_nonzero(is_used)))
    offsets = np.argwhere(is_used) - np.array(array.shape) // 2
    return Lattice(list(zip(offsets.tolist(), array[is_used], strict=True)))


def _from_dataset(coordinates: Mapping[Any, Any]) -> Lattice:
    if "lattice" not in coordinates:
        raise InputError(
            "the dataset has no 'lattice' coordinate: pass one made on a lattice by this "
            "package, or name the lattice. For a stencil, pass a plain array."
        )
    specs = {text for text in texts_in(coordinates["lattice"]) if text is not None}
    names = set(names_in(coordinates)) - {""}
    if len(specs) != 1:
        raise InputError(f"the dataset holds {len(specs)} lattices: select one of them first.")
    found = _from_stored_text(specs.pop())
    return renamed(found, names.pop()) if len(names) == 1 else found


@functools.lru_cache(maxsize=16)
def _from_stored_text(spec: str) -> Lattice:
    """Cached, since a dataset is asked for its lattice often, and a large crystal is slow."""
    return _from_text(spec)
