"""The base class of reports, which is also the default report."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

import click

from spectralgossip.cli.tables import print_json, print_table
from spectralgossip.studies.study import Study

if TYPE_CHECKING:
    import xarray as xr

StudyType = TypeVar("StudyType", bound=Study)


class ReportTable(NamedTuple):
    """Rows for a command to print. A cell that does not apply is None."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


@dataclass(frozen=True)
class Report(Generic[StudyType]):
    """What a command prints of the result `ds` of its `study`."""

    study: StudyType
    ds: xr.Dataset

    silenced_by: ClassVar[tuple[str, ...]] = ("output", "plot")
    """The report is printed unless the command is given one of these options."""

    def blocks(self) -> Iterable[ReportTable | str]:
        """The tables and lines of text, in order."""
        return [table_of_points(self.ds)]

    def json(self) -> object:
        """The data for ``--json``: by default the rows of the first table."""
        header, rows = next(block for block in self.blocks() if isinstance(block, ReportTable))
        return [dict(zip(header, row, strict=True)) for row in rows]

    def show(self, *, as_json: bool) -> None:
        """Print the report. A study that exports JSON files prints that same JSON."""
        if as_json and ".json" in self.study.exports:
            self.study.exports[".json"](self.study, self.ds, sys.stdout)
        elif as_json:
            print_json(self.json())
        else:
            for block in self.blocks():
                if isinstance(block, str):
                    click.echo(block)
                else:
                    print_table(*block)
        sys.stdout.flush()


def table_of_points(ds: xr.Dataset) -> ReportTable:
    """A row for each point of a dataset, with its coordinates and then its variables."""
    sizes = {dim: ds.sizes[dim] for each in ds.data_vars.values() for dim in each.dims}
    names = [*map(str, sizes), *map(str, ds.data_vars)]
    columns = (ds[name].variable.set_dims(sizes).values.ravel().tolist() for name in names)
    return ReportTable(names, zip(*columns, strict=True))
