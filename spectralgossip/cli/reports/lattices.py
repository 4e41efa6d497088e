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
from spectralgossip.studies.outer import with_outer_dims

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.studies.multipliers import Multipliers  # noqa: F401 (in a base class)


class SlicesReport(Report[Any]):
    """The sum, the least and the largest value of each field, in each of its slices."""

    def blocks(self) -> list[ReportTable]:
        dims = _slice_dims(self.study)
        return [
            ReportTable(["field", *dims, "sum", "min", "max"], _summarise_slices(self.ds, dims))
        ]


class MultipliersReport(Report["Multipliers"]):
    """A row for each frequency that was asked for, or else the range of each multiplier."""

    def blocks(self) -> list[ReportTable]:
        columns: dict[str, xr.DataArray] = {}
        for name, each in self.ds.data_vars.items():
            parts = {f"{name}_real": each.real, f"{name}_imag": each.imag}
            columns |= parts if each.dtype.kind == "c" else {str(name): each}
        ds = self.ds.drop_vars(list(self.ds.data_vars)).assign(columns)
        if self.study.xi is None:
            dims = _slice_dims(self.study)
            rows = ([*labels, low, high] for *labels, _, low, high in _summarise_slices(ds, dims))
            return [ReportTable(["field", *dims, "min", "max"], rows)]
        if BAND in ds.dims:
            # A column for each band keeps the rows from multiplying.
            bands = columns.pop("bands")
            columns |= {f"band_{j}": bands.isel({BAND: j}, drop=True) for j in ds[BAND].values}
            ds = ds.assign(columns)
        # The variables with the most dimensions come first, so that the rows go by n and α.
        return [table_of_points(ds[sorted(columns, key=lambda name: -ds[name].ndim)])]


class HomogenizeReport(Report[Any]):
    """Each entry of Q and the density, with its standard error and its value without disorder."""

    def blocks(self) -> list[ReportTable]:
        matrices = (self.ds.covariance, self.ds.covariance_error, self.study.lattice.covariance)
        rows = [
            [f"Q[{i + 1},{j + 1}]", *(float(matrix[i, j]) for matrix in matrices)]
            for i, j in zip(*np.triu_indices(self.study.lattice.dim), strict=True)
        ]
        rows.append(["density", float(self.ds["density"]), float(self.ds.density_error), 1.0])
        return [ReportTable(["quantity", "effective", "error", "clean"], rows)]

    def json(self) -> dict[str, Any]:
        """Each variable, by its name."""
        return {str(name): each.values.tolist() for name, each in self.ds.data_vars.items()}


class VerifyReport(Report[Any]):
    """A row for each statement, and a line for each reason that decided a verdict."""

    silenced_by = ()

    def blocks(self) -> list[ReportTable | str]:
        if "beta" in self.ds.dims:
            return [
                block
                for beta, report in self._for_each_beta()
                for block in (f"beta = {beta:g}", *report.blocks(), "")
            ][:-1]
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
        if "beta" in self.ds.dims:
            return [{"beta": at} | row for at, each in self._for_each_beta() for row in each.json()]
        names = ["statement", *map(str, self.ds.data_vars)]
        rows = zip(*(self.ds[name].values.tolist() for name in names), strict=True)
        found = [dict(zip(names, row, strict=True)) for row in rows]
        return [row | {"sequence": row["sequence"][: row["rounds"].bit_length()]} for row in found]

    def _for_each_beta(self) -> list[tuple[float, VerifyReport]]:
        betas = self.ds.beta.values.tolist()
        return [(beta, VerifyReport(self.study, self.ds.sel(beta=beta))) for beta in betas]


class EquationReport(Report[Any]):
    """The regime and the equation, the numbers that apply, and whether the lattice is safe."""

    def blocks(self) -> list[ReportTable | str]:
        if self.ds.sizes:
            header, rows = table_of_points(self.ds)
            points = zip(rows, self.study.equations, strict=True)
            cells = [(*row, each.regime, str(each)) for row, each in points]
            return [ReportTable([*header, "regime", "equation"], cells)]
        found = self.json()
        numbers = [name for name in self.ds.data_vars if name != "is_stable"]
        known = [str(name) for name in numbers if not math.isnan(found[str(name)])]
        verdict = "stable" if found["is_stable"] else "unstable"
        if found["is_stable"] and "stable_from" not in known:
            verdict = "stable as far as its rounds were followed"
        equation = found["equation"]
        if found["regime"] == "unknown":
            equation = "the coefficients are too few, or settle on no equation that is known"
        return [
            f"{found['regime']}: {equation}\n",
            *([ReportTable(known, [[found[name] for name in known]])] if known else []),
            f"\nOn this lattice, {self.study.algorithm.label} is {verdict}.",
        ]

    def json(self) -> Any:
        """The regime, the equation and each variable; or a list of these, for several α or β."""
        if self.ds.sizes:
            return super().json()
        texts = {name: self.ds.attrs[name] for name in ("algorithm", "regime", "equation")}
        return texts | {str(name): each.item() for name, each in self.ds.data_vars.items()}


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


def _slice_dims(study: Any) -> list[str]:
    """The dimensions that choose a slice, in the order in which a field has them."""
    return with_outer_dims(["n", "alpha"], list(getattr(study, "outer", ())))


def _summarise_slices(ds: xr.Dataset, dims: list[str]) -> Iterator[list[object]]:
    """The variable, labels, sum, least and largest value of each slice, read a block at a time."""
    for name, field in ds.data_vars.items():
        along = (ds[dim].values.tolist() if dim in field.dims else [None] for dim in dims)
        labels = list(itertools.product(*along))
        pieces = []
        for _, values in read_blocks(field.variable):
            rows = values.reshape(-1, min(values.size, field.size // len(labels)))
            pieces.append([rows.sum(axis=1, dtype=float), rows.min(axis=1), rows.max(axis=1)])
        # A block is several slices, or one of the equally many pieces of each.
        sums, least, most = np.concatenate(pieces, axis=1).reshape(3, len(labels), -1)
        for at, *found in zip(labels, sums.sum(1), least.min(1), most.max(1), strict=True):
            yield [name, *at, *found]
