"""The reports of the studies on networks."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np

from spectralgossip.cli.reports.advice import advice
from spectralgossip.cli.reports.report import Report, ReportTable
from spectralgossip.cli.tables import format_cell
from spectralgossip.engines.stopping import OUTCOMES
from spectralgossip.studies.average import Average
from spectralgossip.studies.coefficients import Coefficients
from spectralgossip.studies.compare import Compare
from spectralgossip.studies.network_runs import MEASURES
from spectralgossip.studies.survey import Survey

_COUNTS = ("rounds", "messages", "busiest_node_messages")
_NETWORK_FACTS = ("network", "node_count", "edge_count", "weights", "gap", "spectral_dimension")
_SURVEY_HEADINGS = {
    "network": "network",
    "nodes": "nodes",
    "max_degree": "degree",
    "gap": "gap",
    "effective_neighbours": "effective",
    "best": "best",
    "rounds": "rounds",
    "messages": "messages",
    "busiest_node_messages": "busiest",
    "error": "error",
    "worst_case": "worst case",
}


class AverageReport(Report[Average]):
    """How the run ended, and the true mean of each signal."""

    silenced_by = ()

    def blocks(self) -> list[ReportTable | str]:
        summary = self.json()
        means = ReportTable(["signal", "mean"], summary.pop("mean").items())
        if self.study.is_classical:
            for name in ("bias", "disagreement", "messages"):
                del summary[name]
        if summary.pop("seed", None) is not None:
            del summary["max_error"]
            for name in summary.keys() - {"algorithm", "outcome"}:
                summary[name] = _over_seeds(name, summary[name])
        return [ReportTable(list(summary), [list(summary.values())]), "", means]

    def json(self) -> dict[str, Any]:
        """The measures after the last round, as lists over any seeds."""
        ds, study = self.ds, self.study
        rounds = ds.error.count("n") - 1
        last = {"rounds": rounds}
        last |= {name: ds[name].isel(n=rounds) for name in ("error", "max_error", *MEASURES)}
        means = dict(zip(study.signal_names, study.values.array.mean(axis=0), strict=True))
        if study.moving:
            means = {"last round": ds.true_mean[-1].item()}
        return {
            "algorithm": ds.algorithm.item(),
            "outcome": ds.attrs["outcome"],
            **{name: ds[name].values.tolist() for name in study.outer},
            **{
                name: each.values.astype(int if name in _COUNTS else float).tolist()
                for name, each in last.items()
            },
            "mean": means,
        }


class CompareReport(Report[Compare]):
    """The network and the conditions, any advice, and each algorithm's rounds to each tolerance."""

    silenced_by = ()

    def blocks(self) -> list[ReportTable | str]:
        return [*self._conditions(), "", *advice(self.study.network, self.ds), self._table()]

    def _conditions(self) -> list[str]:
        ds, study = self.ds, self.study
        name, nodes, edges, weights, gap, dimension = (ds.attrs[key] for key in _NETWORK_FACTS)
        low, high = ds.attrs["power_law_window"]
        lines = [
            f"{format_cell(name)}: {nodes} nodes, {edges} edges, {weights} weights",
            f"gap {gap:.4g}, spectral dimension {dimension:.2f} "
            f"(fitted on eigenvalues {low:.2g} to {high:.2g} below 1)",
        ]
        if study.faults.active:
            lines.append(f"faults: {study.setting.faults}")
        if "poisson" in ds.attrs["clock"]:
            lines.append("Poisson clocks: a round is one exchange per edge")
        if "seed" in ds.dims:
            lines.append(f"median and range over {ds.sizes['seed']} seeds")
        return lines

    def _table(self) -> ReportTable:
        summary = self.json()
        header = ["rounds to", *(f"{tolerance:g}" for tolerance in summary["tolerance"])]
        if not self.study.is_classical:
            header += ["error", "bias", "outcome"]
        rows = []
        for name, counts in summary["rounds"].items():
            row = [name, *(_over_seeds("rounds", count) for count in counts)]
            if not self.study.is_classical:
                row += [float(f"{np.max(summary[key][name]):.2g}") for key in ("error", "bias")]
                row.append(summary["outcome"][name])
            rows.append(row)
        return ReportTable(header, rows)

    def json(self) -> dict[str, Any]:
        """For each algorithm its rounds and its last measures: lists over any seeds, innermost."""
        ds = self.ds.transpose("algorithm", "tolerance", ...)
        last = ds[list(MEASURES)].isel(n=ds.error.count("n") - 1)
        worst = [str(max(np.ravel(row), key=OUTCOMES.index)) for row in ds["outcome"].values]
        columns = {
            "rounds": _as_counts(ds.rounds.values),
            **{key: last[key].values.tolist() for key in MEASURES},
            "outcome": worst,
        }
        names = ds.algorithm.values.tolist()
        facts = (*_NETWORK_FACTS, "power_law_window", "faults", "clock")
        return {
            **{name: ds.attrs[name] for name in facts},
            **{name: ds[name].values for name in ("tolerance", *self.study.outer)},
            **{key: dict(zip(names, column, strict=True)) for key, column in columns.items()},
        }


class CoefficientsReport(Report[Coefficients]):
    """The coefficients as CSV, with all their digits."""

    silenced_by = ("output",)

    def blocks(self) -> list[str]:
        self.study.write_table(self.ds, text := io.StringIO())
        return [text.getvalue().removesuffix("\n")]


class SurveyReport(Report[Survey]):
    """A row for each network, with its best algorithm and what that costs."""

    silenced_by = ()

    def blocks(self) -> list[ReportTable | str]:
        ds, study = self.ds, self.study
        title = f"rounds and messages to an error of {study.tolerance:g}"
        if study.faults.active:
            title += f", with faults {study.faults}"
        if study.n is not None:
            title += f"\nthe best has the least error after round {study.n:,}"
        if "seed" in ds.dims:
            title += f"\nmedian and range over {ds.sizes['seed']} seeds"
        shown = {name: heading for name, heading in _SURVEY_HEADINGS.items() if name in ds}
        rows = [[_survey_cell(name, row[name]) for name in shown] for row in self.json()]
        blocks: list[ReportTable | str] = [title, "", ReportTable(list(shown.values()), rows)]
        if (ds.best_algorithm == "fitted-exact").any():
            blocks += [
                "",
                "average and deploy run fitted-exact only with --algorithm fitted-exact.",
            ]
        return blocks

    def json(self) -> list[dict[str, Any]]:
        """For each network its numbers, which are lists over any seeds."""
        ds = self.ds.transpose("network", ...)
        columns = {str(name): ds[name].values.tolist() for name in ("network", *ds.data_vars)}
        columns |= {name: _as_counts(ds[name].values) for name in _COUNTS}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _survey_cell(name: str, value: object) -> object:
    if isinstance(value, list) and name == "best":
        return " or ".join(dict.fromkeys(value))
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.3g}")
    return _over_seeds(name, value)


def _as_counts(values: np.ndarray) -> Any:
    """Nested lists of integers, with None for NaN."""
    as_count = np.frompyfunc(lambda value: None if math.isnan(value) else int(value), 1, 1)
    return as_count(values).tolist()


def _over_seeds(name: str, value: object) -> object:
    """The median and the range of a variable's list over seeds. A single value stays as it is.

    None or NaN stands for a run that never reached the tolerance.

    >>> _over_seeds("rounds", [12, 10, 17]), _over_seeds("rounds", [12, 10, None])
    ('12 (10 to 17)', '12 (10 to -)')
    >>> print(_over_seeds("rounds", [None, None]))
    None
    """
    if not isinstance(value, list):
        return value
    ordered = np.sort(np.array(value, float))
    # NaN sorts last, and so spoils the median only if half the runs have it.
    median = ordered[[(len(ordered) - 1) // 2, len(ordered) // 2]].mean()
    form = ".0f" if name in _COUNTS else ".2g"
    low, middle, high = (
        "-" if math.isnan(number) else format(number, form)
        for number in (ordered[0], median, ordered[-1])
    )
    if low == "-":
        return None
    return middle if low == high else f"{middle} ({low} to {high})"
