"""The averaging algorithms. Each is a file here, and a line in `ALGORITHMS`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spectralgossip._base.parameter_text import PARAMETERS
from spectralgossip._base.registry import Registry

if TYPE_CHECKING:
    from spectralgossip.algorithms.base import Algorithm

ALGORITHMS: Registry[Algorithm] = Registry(
    "algorithm",
    {
        "simple": "spectralgossip.algorithms.polynomial.simple:SIMPLE",
        "shift-register": "spectralgossip.algorithms.polynomial.chebyshev:SHIFT_REGISTER",
        "jacobi": "spectralgossip.algorithms.polynomial.jacobi:JACOBI",
        "jacobi-gap": "spectralgossip.algorithms.polynomial.jacobi:JACOBI_GAP",
        "chebyshev": "spectralgossip.algorithms.polynomial.chebyshev:CHEBYSHEV",
        "fitted": "spectralgossip.algorithms.polynomial.fitted:FITTED",
        "optimal": "spectralgossip.algorithms.rounds.optimal:OPTIMAL",
        "flows": "spectralgossip.algorithms.rounds.flows:FLOWS",
        "push-sum": "spectralgossip.algorithms.rounds.push_sum:PUSH_SUM",
        "advection": "spectralgossip.algorithms.rounds.advection:ADVECTION",
        "pairwise": "spectralgossip.algorithms.asynchronous.pairwise:PAIRWISE",
        "continuized": "spectralgossip.algorithms.asynchronous.continuized:CONTINUIZED",
        "continuized-epd": "spectralgossip.algorithms.asynchronous.continuized:CONTINUIZED_EPD",
        "geographic": "spectralgossip.algorithms.asynchronous.geographic:GEOGRAPHIC",
        "fitted-exact": "spectralgossip.algorithms.polynomial.fitted_exact:FITTED_EXACT",
        "one-peer": "spectralgossip.algorithms.rounds.one_peer:ONE_PEER",
        "nesterov": "spectralgossip.algorithms.polynomial.nesterov:NESTEROV",
    },
)

# For docstrings and help. The table lies in a lower layer, and can't import this registry.
PARAMETERS["algorithm_names"] = ", ".join(ALGORITHMS)
