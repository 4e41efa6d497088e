"""What each study's command prints: tables for people, or data for ``--json``.

A study that has no entry in `REPORTS` prints a row for each point of its result.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip._base.registry import Registry

if TYPE_CHECKING:
    from typing import Any

    from spectralgossip.cli.reports.report import Report

REPORTS: Registry[type[Report[Any]]] = Registry(
    "report",
    {
        "simulate": "spectralgossip.cli.reports.lattices:SlicesReport",
        "evolve": "spectralgossip.cli.reports.lattices:SlicesReport",
        "multipliers": "spectralgossip.cli.reports.lattices:MultipliersReport",
        "verify": "spectralgossip.cli.reports.lattices:VerifyReport",
        "homogenize": "spectralgossip.cli.reports.lattices:HomogenizeReport",
        "spectrum": "spectralgossip.cli.reports.spectrum:SpectrumReport",
        "equation": "spectralgossip.cli.reports.lattices:EquationReport",
        "average": "spectralgossip.cli.reports.networks:AverageReport",
        "compare": "spectralgossip.cli.reports.networks:CompareReport",
        "coefficients": "spectralgossip.cli.reports.networks:CoefficientsReport",
        "survey": "spectralgossip.cli.reports.networks:SurveyReport",
    },
)
