"""The reports of the studies on lattices."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip.archive.blocks import read_blocks
from spectralgossip.archive.schema import BAND
from spectralgossip.cli.reports.report import Report, ReportTable, table_of_points

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.studies.multipliers import Multipliers  # noqa: F401 (in a base class)


class SlicesReport(Report[Any]):
    """The sum, the least and the largest value of each field, at each n and α."""

    def blocks(self) -> list[ReportTable]:
        header = ["field", "n", "alpha", "sum", "min", "max"]
        return [ReportTable(header, _summarise_slices(self.ds))]


class MultipliersReport(Report["Multipliers"]):
    """A row for each frequency that was asked for, or else the range of each multiplier."""

    def blocks(self) -> list[ReportTable]:
        columns: dict[str, xr.DataArray] = {}
        for name, each in self.ds.data_vars.items():
            parts = {f"{name}_real": each.real, f"{name}_imag": each.imag}
            columns |= parts if each.dtype.kind == "c" else {str(name): each}
        ds = self.ds.drop_vars(list(self.ds.data_vars)).assign(columns)
        if self.study.xi is None:
            rows = ([*labels, low, high] for *labels, _, low, high in _summarise_slices(ds))
            return [ReportTable(["field", "n", "alpha", "min", "max"], rows)]
        if BAND in ds.dims:
            # A column for each band keeps the rows from multiplying.
            bands = columns.pop("bands")
            columns |= {f"band_{j}": bands.isel({BAND: j}, drop=True) for j in ds[BAND].values}
            ds = ds.assign(columns)
        # The variables with the most dimensions come first, so that the rows go by n and α.
        return [table_of_points(ds[sorted(columns, key=lambda name: -ds[name].ndim)])]


class VerifyReport(Report[Any]):
    """A row for each statement, and a line for each reason that decided a verdict."""

    silenced_by = ()

    def blocks(self) -> list[ReportTable | str]:
        header = [
            "statement", "quantity", "n", "measured", "predicted", "trend", "verdict", "assumptions"
        ]  # fmt: skip
        statements = self.json()
        decided: dict[str, list[str]] = defaultdict(list)
        for row in statements:
            if row["reason"]:
                why = f"{row['verdict'].capitalize()}, since {row['reason']}"
                decided[why].append(row["statement"])
        notes = [f"{why}: {', '.join(names)}." for why, names in decided.items()]
        return [ReportTable(header, map(_verdict_cells, statements)), *notes]

    def json(self) -> list[dict[str, Any]]:
        """Each statement's variables. Its sequence, at n = 1, 2, 4, …, ends at its last round."""
        names = ["statement", *map(str, self.ds.data_vars)]
        rows = zip(*(self.ds[name].values.tolist() for name in names), strict=True)
        found = [dict(zip(names, row, strict=True)) for row in rows]
        return [row | {"sequence": row["sequence"][: row["rounds"].bit_length()]} for row in found]


def _verdict_cells(row: dict[str, Any]) -> list[object]:
    predicted = None if math.isnan(row["predicted"]) else row["predicted"]
    return [
        row["statement"] + (" (open)" if row["is_open"] else ""),
        row["quantity"],
        row["rounds"],
        row["measured"] if row["rounds"] else None,
        "bounded" if predicted == math.inf else predicted,
        f"n^{row['trend']:z.2f}" if row["rounds"] > 1 else None,
        row["verdict"],
        "met" if row["assumptions_met"] else f"needs {row['unmet']}",
    ]


def _summarise_slices(ds: xr.Dataset) -> Iterator[list[object]]:
    """The variable, n, α, sum, least and largest value of each slice, read a block at a time."""
    for name, field in ds.data_vars.items():
        rounds = ds.n.values.tolist() if "n" in field.dims else [None]
        alphas = ds.alpha.values.tolist() if "alpha" in field.dims else [None]
        labels = list(itertools.product(rounds, alphas))
        pieces = []
        for _, values in read_blocks(field.variable):
            rows = values.reshape(-1, min(values.size, field.size // len(labels)))
            pieces.append([rows.sum(axis=1), rows.min(axis=1), rows.max(axis=1)])
        # A block is several slices, or one of the equally many pieces of each.
        sums, least, most = np.concatenate(pieces, axis=1).reshape(3, len(labels), -1)
        for (n, alpha), *found in zip(labels, sums.sum(1), least.min(1), most.max(1), strict=True):
            yield [name, n, alpha, *found]
