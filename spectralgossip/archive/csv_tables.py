"""CSV that keeps every digit and that no spreadsheet evaluates, for rows or for a whole dataset."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from spectralgossip._base.paths import PathLike, atomic_output, check_path
from spectralgossip.archive.blocks import box_shape, read_values, shape_of, tile
from spectralgossip.archive.schema import LATTICE_NAME
from spectralgossip.lattices.names import names_in
from spectralgossip.readers.guessing.table_layout import FORMULA, GUARD

if TYPE_CHECKING:
    import xarray as xr

Dims = tuple[Hashable, ...]

_ROWS_AT_A_TIME = 2**16  # As Python objects, these take some megabytes for each column.
# Text that other tools would split, or take for a comment. All the text in its row is quoted.
_NEEDS_QUOTES = re.compile(r'[,;|"\s]|^[#%]|^sep=', re.IGNORECASE)


def write_csv(stream: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table. Floats read back exactly, and None is an empty cell.

    Text that starts with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe before it, which the
    table reader takes off again.
    """
    plain = csv.writer(stream, lineterminator="\n")
    quoting = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in itertools.chain([header], rows):
        cells = list(map(_guarded, row))
        needs_quotes = any(isinstance(cell, str) and _NEEDS_QUOTES.search(cell) for cell in cells)
        (quoting if needs_quotes else plain).writerow(cells)


def _guarded(value: object) -> object:
    """A number as it is, and anything else as text that no spreadsheet takes for a formula."""
    if isinstance(value, float | np.floating):
        return float(value)
    if value is None or isinstance(value, int | np.integer):
        return value
    text = str(value)
    return GUARD + text.lstrip() if FORMULA.match(text.lstrip()) else text


def export_csv(
    ds: xr.Dataset, path: PathLike, *, overwrite: bool = False, scratch: Path | None = None
) -> Path:
    """Write `ds` with a column for each coordinate and variable, and a row for each point.

    A variable that lacks a dimension is repeated along it. Variables over unrelated dimensions get
    rows of their own, where the other cells are empty. A complex ``x`` becomes ``x_real`` and
    ``x_imag``. Values are read a few at a time, and the file appears whole or not at all.
    """
    ds = _with_series_as_columns(_with_lattices_by_name(ds))
    grids = _grids(ds)
    dims = list(dict.fromkeys(dim for grid in grids for dim in grid))
    ds = ds.assign_coords({dim: np.arange(ds.sizes[dim]) for dim in dims if dim not in ds.coords})
    labels = [name for name, coord in ds.coords.items() if set(coord.dims) <= set(dims)]
    columns = {name: ds.variables[name] for name in [*dims, *labels, *ds.data_vars]}
    header = [
        f"{name}{end}" for name, column in columns.items() for end in _column_suffixes(column)
    ]
    rows = (row for grid in grids for row in _rows(list(columns.values()), grid, ds))
    with (
        atomic_output(path, overwrite=overwrite, scratch=scratch) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as stream,
    ):
        write_csv(stream, header, rows)
    return check_path(path)


def _with_lattices_by_name(ds: xr.Dataset) -> xr.Dataset:
    """`ds` with each filter's name in place of its text, unless two filters share a name."""
    if not {"lattice", LATTICE_NAME} <= set(ds.coords) or ds.lattice.dims != ds[LATTICE_NAME].dims:
        return ds
    specs = ds.lattice.values.ravel().tolist()
    labels = [name or spec for name, spec in zip(names_in(ds.coords), specs, strict=True)]
    if len(set(labels)) < len(set(specs)):
        return ds
    column = ds.lattice.dims, np.reshape(labels, ds.lattice.shape)
    return ds.drop_vars(LATTICE_NAME).assign_coords(lattice=column)


def _with_series_as_columns(ds: xr.Dataset) -> xr.Dataset:
    """`ds` with a column for each value of the dimension that a variable's ``csv_across`` names."""
    for name, series in list(ds.data_vars.items()):
        if (dim := str(series.attrs.get("csv_across"))) in series.dims:
            labels = enumerate(series[dim].values.tolist())
            columns = {f"{name}_{label}": series.isel({dim: k}, drop=True) for k, label in labels}
            ds = ds.drop_vars([name]).assign(columns)
    return ds


def _grids(ds: xr.Dataset) -> list[Dims]:
    """The grids that get rows: each variable's dimensions, unless another's include them all."""
    variables = ds.data_vars.values() or ds.coords.values()
    distinct: dict[frozenset[Hashable], Dims] = {}
    for variable in variables:
        distinct.setdefault(frozenset(variable.dims), variable.dims)
    return [dims for key, dims in distinct.items() if not any(key < other for other in distinct)]


def _column_suffixes(variable: xr.Variable) -> list[str]:
    return ["_real", "_imag"] if variable.dtype.kind == "c" else [""]


def _rows(columns: list[xr.Variable], grid: Dims, ds: xr.Dataset) -> Iterator[tuple[Any, ...]]:
    shape = [ds.sizes[dim] for dim in grid]
    for box in tile(shape, box_shape(shape, _ROWS_AT_A_TIME)):
        where, sizes = dict(zip(grid, box, strict=True)), shape_of(box)
        cells: list[list[Any]] = []
        for column in columns:
            if set(column.dims) <= set(grid):
                part = column.isel(where, missing_dims="ignore").to_base_variable()
                part = part.copy(deep=False, data=read_values(part))
                cells += _cells(part.set_dims(dict(zip(grid, sizes, strict=True))).values.ravel())
            else:
                cells += [[None] * int(np.prod(sizes))] * len(_column_suffixes(column))
        yield from zip(*cells, strict=True)


def _cells(values: np.ndarray) -> list[list[Any]]:
    if values.dtype.kind == "c":
        return [values.real.tolist(), values.imag.tolist()]
    return [(values.astype(str) if values.dtype.kind in "SMm" else values).tolist()]
