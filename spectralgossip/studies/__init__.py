"""The public calculations, in which plain arrays become labelled datasets.

Each is a file here, under the name of its call, and a line in `STUDIES`. Its command, its recipe
keys, its recomputation and its picture all derive from that file.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip._base.registry import Registry

if TYPE_CHECKING:
    from spectralgossip.studies.study import Study

STUDIES: Registry[type[Study]] = Registry(
    "study",
    {
        "simulate": "spectralgossip.studies.simulate:Simulate",
        "multipliers": "spectralgossip.studies.multipliers:Multipliers",
        "evolve": "spectralgossip.studies.evolve:Evolve",
        "rates": "spectralgossip.studies.rates:Rates",
        "errors": "spectralgossip.studies.errors:Errors",
        "verify": "spectralgossip.studies.verify.verify:Verify",
        "noise": "spectralgossip.studies.noise:Noise",
        "average": "spectralgossip.studies.average:Average",
        "compare": "spectralgossip.studies.compare:Compare",
        "coefficients": "spectralgossip.studies.coefficients:Coefficients",
        "survey": "spectralgossip.studies.survey:Survey",
    },
    aliases={"fields": "simulate", "run": "simulate", "verification": "verify"},
)
