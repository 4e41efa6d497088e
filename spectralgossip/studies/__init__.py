"""The public calculations, in which plain arrays become labelled datasets.

Each is a file here, under the name of its call, and an entry in `STUDIES`. Its command, its
recipe keys, its recomputation and its picture all derive from that file.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip._base.registry import Registry, Summarised

if TYPE_CHECKING:
    from spectralgossip.studies.study import Study

_STUDIES = {
    "simulate": Summarised(
        "spectralgossip.studies.simulate:Simulate",
        "Simulate gossip on a lattice, from 1 at the origin, beside its heat and EPD limits.",
    ),
    "multipliers": Summarised(
        "spectralgossip.studies.multipliers:Multipliers",
        "Compute the iterates and their limits in Fourier space, as functions of the frequency.",
    ),
    "evolve": Summarised(
        "spectralgossip.studies.evolve:Evolve",
        "Compute the iterates from your own initial values, on a lattice or on a NETWORK.",
    ),
    "rates": Summarised(
        "spectralgossip.studies.rates:Rates",
        "Measure the sum of x_n^2 over the whole lattice, beside its sharp rate (Corollary 1).",
    ),
    "errors": Summarised(
        "spectralgossip.studies.errors:Errors",
        "Measure how far the iterates are from their limits (Theorems 2 and 4, and Remark 1).",
    ),
    "verify": Summarised(
        "spectralgossip.studies.verify.verify:Verify",
        "Measure each statement of the paper at n = 1, 2, 4, ..., and print a verdict on it.",
    ),
    "equation": Summarised(
        "spectralgossip.studies.equation:Equation",
        "Find the equation that an iteration tends to, and where it is stable.",
    ),
    "noise": Summarised(
        "spectralgossip.studies.noise:Noise",
        "Compute exactly what added noise, and failing links, do to the iterations on a lattice.",
    ),
    "homogenize": Summarised(
        "spectralgossip.studies.homogenize:Homogenize",
        "Predict the effective covariance Q of a lattice with random bonds, sites or conductances.",
    ),
    "spectrum": Summarised(
        "spectralgossip.studies.spectrum:Spectrum",
        "Compute the density of states of a lattice or a NETWORK, and a lattice's bands.",
    ),
    "average": Summarised(
        "spectralgossip.studies.average:Average",
        "Average values over a network by gossip, and print how near to their mean they came.",
    ),
    "compare": Summarised(
        "spectralgossip.studies.compare:Compare",
        "Count the rounds that each algorithm needs to average on a network.",
    ),
    "coefficients": Summarised(
        "spectralgossip.studies.coefficients:Coefficients",
        "Export an algorithm's coefficients on a network, for a loop of your own.",
    ),
    "survey": Summarised(
        "spectralgossip.studies.survey:Survey",
        "Tell which of several networks averages fastest, and at what cost in messages.",
    ),
}
_ALIASES = {"fields": "simulate", "run": "simulate", "verification": "verify"}

STUDIES: Registry[type[Study]] = Registry("study", _STUDIES, aliases=_ALIASES)
