"""The report of `spectrum`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip.archive.schema import path_corners
from spectralgossip.cli.reports.report import Report, ReportTable, table_of_points

if TYPE_CHECKING:
    from spectralgossip.studies.spectrum import Spectrum  # noqa: F401 (in a base class)

# Of the default eigenvalues, one in this many is printed: those a tenth apart.
_PRINTED_STEP = 20
# What is below this many decimals is rounding.
_DECIMALS = 6


class SpectrumReport(Report["Spectrum"]):
    """The distribution, the least eigenvalue, and the bands at the corners of their path."""

    def blocks(self) -> list[ReportTable | str]:
        ds = self.ds.round(_DECIMALS) + 0.0
        step = 1 if self.study.has_own_eigenvalues else _PRINTED_STEP
        curves = ds[["cumulative", "density"]].isel(eigenvalue=slice(None, None, step))
        least = f"The least eigenvalue is {float(ds['least_eigenvalue'].min()):.6g}."
        if self.ds.attrs["method"] == "estimated":
            least += " It is an estimate, and so are the shares, to within 0.01."
        blocks: list[ReportTable | str] = [table_of_points(curves), f"\n{least}"]
        if "bands" in ds:
            names = ["bands", "frequency", "group_speed"]
            corners = {label: at for at, label in path_corners(self.ds)}
            rows = [
                [label, band, *(ds[name].values[band, at].item() for name in names)]
                for label, at in corners.items()
                for band in range(ds.sizes["band"])
            ]
            blocks += ["", ReportTable(["xi", "band", "eigenvalue", *names[1:]], rows)]
        return blocks

    def json(self) -> object:
        """Every coordinate and variable, by its name."""
        return {str(name): each.values.tolist() for name, each in self.ds.variables.items()}
